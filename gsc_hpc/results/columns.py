"""The columns of a result's tables, in each format."""

FORMAT_VERSIONS = (1, 2, 3)  # the second is for networks with terms, and the third for those with blocks
COLUMNS = {
    "sites": ("id", "type", "open", "option", "throughput", "change", "name", "capacity", "option_today"),
    "flows": ("origin", "origin_type", "destination", "destination_type", "mode", "quantity"),
    "customers": ("id", "name", "demand", "cost", "co2", "water", "objective"),
    "binding": ("kind", "name", "metric", "bound", "shadow_price"),
    "history": ("seconds", "generation", "objective", "lower_bound"),
}
TERMS_COLUMNS = {  # the further columns and tables of format 2
    "flows": ("product", "weight", "km", "trips", "fill"),
    "customers": ("unserved",),
    "orders": ("customer", "product", "quantity", "unserved", "cost", "co2", "water", "objective"),
    "made": ("site", "product", "quantity"),
    "unserved": ("customer", "product", "quantity"),
}
JSON_COLUMNS = {  # of the tables that have no CSV file
    "production": ("plant", "energy", "quantity"),
    "breakdown": ("by", "name", "quantity", "cost", "co2", "water"),
    "places": ("id", "type", "name", "lat", "lon", "capacity"),
    "diagnosis": ("kind", "message"),
    "products": ("id", "name", "weight"),
    "mean_flows": (*COLUMNS["flows"], "product", "weight", "probability", "period"),
}
_BLOCK, _METRICS = ("period", "scenario"), ("cost", "co2", "water")
BLOCK_COLUMNS = {  # the further columns and tables of format 3
    "sites": ("period", "option_before", "peak_throughput"),
    **dict.fromkeys(("flows", "production", "made", "unserved"), _BLOCK),
    "binding": (*_BLOCK, "probability"),
    "periods": ("id", "discount", *_METRICS, "objective", "demand", "unserved"),
    "scenarios": ("id", "probability", "value", "tail_share", *_METRICS, "demand", "unserved"),
    "totals": (*_BLOCK, *_METRICS, "objective", "demand", "unserved", "co2_price", "water_price"),
    "limits": ("limit", "scope", "name", "metric", "min", "max", *_BLOCK, "value", "binds"),
    "outages": (*_BLOCK, "id", "type", "open", "capacity", "capacity_left", "share_lost"),
}


def columns_of(table: str, format_version: int) -> tuple[str, ...]:
    """A table that the format lacks has the columns of the first format that has it."""
    parts = [
        (COLUMNS | JSON_COLUMNS).get(table, ()),
        TERMS_COLUMNS.get(table, ()),
        BLOCK_COLUMNS.get(table, ()),
    ]
    return sum(parts[:format_version], ()) or next(filter(None, parts))
