"""The tables of a result and their columns, by the format that first had them."""

_BLOCK = ("period", "scenario")
_METRICS = ("cost", "co2", "water")
_FLOW = ("origin", "origin_type", "destination", "destination_type", "mode", "quantity")
ADDED_COLUMNS: dict[int, dict[str, tuple[str, ...]]] = {
    1: {
        "sites": ("id", "type", "open", "option", "throughput", "change", "name", "capacity", "option_today"),
        "flows": _FLOW,
        "customers": ("id", "name", "demand", *_METRICS, "objective"),
        "binding": ("kind", "name", "metric", "bound", "shadow_price"),
        "history": ("seconds", "generation", "objective", "lower_bound"),
        "production": ("plant", "energy", "quantity"),
        "breakdown": ("by", "name", "quantity", *_METRICS),
        "places": ("id", "type", "name", "lat", "lon", "capacity"),
        "diagnosis": ("kind", "message"),
    },
    2: {
        "flows": ("product", "weight", "km", "trips", "fill"),
        "customers": ("unserved",),
        "products": ("id", "name", "weight"),
        "orders": ("customer", "product", "quantity", "unserved", *_METRICS, "objective"),
        "made": ("site", "product", "quantity"),
        "unserved": ("customer", "product", "quantity"),
    },
    3: {
        "sites": ("period", "option_before", "peak_throughput"),
        **dict.fromkeys(("flows", "production", "made", "unserved"), _BLOCK),
        "binding": (*_BLOCK, "probability"),
        "mean_flows": (*_FLOW, "product", "weight", "probability", "period"),
        "periods": ("id", "discount", *_METRICS, "objective", "demand", "unserved"),
        "scenarios": ("id", "probability", "value", "tail_share", *_METRICS, "demand", "unserved"),
        "totals": (*_BLOCK, *_METRICS, "objective", "demand", "unserved", "co2_price", "water_price"),
        "limits": ("limit", "scope", "name", "metric", "min", "max", *_BLOCK, "value", "binds"),
        "outages": (*_BLOCK, "id", "type", "open", "capacity", "capacity_left", "share_lost"),
    },
}
FORMAT_VERSIONS = tuple(ADDED_COLUMNS)
TABLES = tuple(dict.fromkeys(table for added in ADDED_COLUMNS.values() for table in added))


def first_format(table: str) -> int:
    return next(version for version, added in ADDED_COLUMNS.items() if table in added)


def columns_of(table: str, format_version: int) -> tuple[str, ...]:
    """A table that the format lacks has the columns of the first format that has it."""
    last = max(format_version, first_format(table))
    return tuple(name for version in range(1, last + 1) for name in ADDED_COLUMNS[version].get(table, ()))
