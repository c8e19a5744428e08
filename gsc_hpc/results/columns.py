"""The totals and tables of a result, each declared once.

solution.json, the CSV files, the DataFrames, the workbook, the checks of stored files and the manual all
follow these declarations. A new one also needs its attribute in `Result`, and its rows from `PlanTables`.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from gsc_hpc.model.scopes import SCOPE_METRICS


class Maybe(NamedTuple):
    """A field that may be null or absent."""

    shape: Any


class IdIn(NamedTuple):
    """The id of a row of that table, and null if it has none."""

    table: str
    pooled: tuple[str, ...] = ()  # words that stand for all its rows together


class ResultTable(NamedTuple):
    row: str  # what there is one row for
    keys: tuple[str, ...]  # what tells the rows of one block apart
    added: dict[int, dict[str, Any]]  # the columns that each format adds, with their shapes
    file: str | None = "{}.csv"
    is_audited: bool = False  # whether it states a part of the plan, from which the audit works
    is_optional: bool = False  # whether only a network that has such things has the table at all
    extras: tuple[str, ...] = ()  # further figures, likewise; they follow the other columns

    @property
    def shapes(self) -> dict[str, Any]:
        """Each is a type, a set of the words allowed, a Maybe or an IdIn."""
        return {name: shape for columns in self.added.values() for name, shape in columns.items()}

    @property
    def extra_shapes(self) -> dict[str, Maybe]:
        return {name: TEXT if name == "stage" else NUMBER for name in self.extras}


TOTALS = {"objective": "cost", "cost": "cost", "co2": "co2", "water": "water"}  # of `Audit`, with their units
# Of `Audit` too, and only where the network has prices, soft limits or returns.
OPTIONAL_TOTALS = {"revenue": "cost", "trading": "cost", "returned": "quantity", "collected": "quantity"}
TRADE = ("excess", "surplus", "trading")  # of a soft limit
EARNINGS = ("revenue", "margin")  # of a customer or an order, where there are prices
ALL = "all"
EXPECTED = "expected"
NUMBER = Maybe(float)
TEXT = Maybe(str)
MATERIAL_SOURCES = ("bought", "sourced", "collected", "opening_stock", "output", "assembled")
MATERIAL_USES = ("input", "component", "delivered", "closing_stock")
MATERIAL_STEPS = (*MATERIAL_SOURCES, *MATERIAL_USES, "uncollected")
_TYPE = {"supplier", "plant", "dc", "customer"}
_PERIOD = {"period": IdIn("periods")}
_BLOCK = _PERIOD | {"scenario": IdIn("scenarios")}
_METRICS = dict.fromkeys(("cost", "co2", "water"), float)
_VALUED = _METRICS | {"objective": float}
_DEMAND = {"demand": float, "unserved": float}
_LANE = ("origin_type", "origin", "destination_type", "destination", "mode", "product")
_FLOW = {"origin": str, "origin_type": _TYPE, "destination": str, "destination_type": _TYPE}
_FLOW |= {"mode": TEXT, "quantity": float}
_CARGO = {"product": TEXT, "weight": NUMBER}
_AMOUNT = {"product": TEXT, "quantity": float}
_SITE = {"site": str, "site_type": Maybe({"plant", "dc"})}


def _plan_list(row: str, since: int, keys: dict[str, Any], file: str | None = "{}.csv") -> ResultTable:
    """Quantities that the plan decides in each block."""
    added = {since: keys | {"quantity": float}}
    in_time = max(since, 3)
    added[in_time] = added.get(in_time, {}) | _BLOCK
    return ResultTable(row, tuple(keys), added, file, is_audited=True)


def _operation_list(row: str, keys: dict[str, Any], figures: dict[str, Any]) -> ResultTable:
    added = {2: keys | figures, 3: _BLOCK}
    return ResultTable(row, tuple(keys), added, is_audited=True, is_optional=True)


TABLES = {
    "sites": ResultTable(
        "plant, DC and chosen supplier",
        ("type", "id"),
        {
            1: {"id": str, "type": _TYPE - {"customer"}, "open": bool, "option": TEXT, "throughput": NUMBER}
            | {"change": Maybe({"opened", "closed", "converted", "kept", "unused"}), "name": TEXT}
            | {"capacity": NUMBER, "option_today": TEXT},
            3: _PERIOD | {"option_before": TEXT, "peak_throughput": NUMBER},
        },
        is_audited=True,
    ),
    "flows": ResultTable(
        "lane in use, and each product on it",
        _LANE,
        {1: _FLOW, 2: _CARGO | {"km": NUMBER, "trips": Maybe(int), "fill": NUMBER}, 3: _BLOCK},
        is_audited=True,
    ),
    "customers": ResultTable(
        "customer, with what it takes to serve it",
        ("id",),
        {1: {"id": str, "name": TEXT, "demand": float, **_VALUED}, 2: {"unserved": NUMBER}},
        extras=EARNINGS,
    ),
    "binding": ResultTable(
        "limit or capacity that the plan reaches",
        ("kind", "name", "metric"),
        {
            1: {"kind": str, "name": str, "metric": str, "bound": float, "shadow_price": NUMBER},
            3: {"period": TEXT, "scenario": TEXT, "probability": NUMBER},
        },
    ),
    "history": ResultTable(
        "step of the run's progress",
        (),
        {1: {"seconds": NUMBER, "generation": Maybe(int), "objective": NUMBER, "lower_bound": NUMBER}},
    ),
    "production": _plan_list("energy source in use", 1, {"plant": str, "energy": str}, file=None),
    "breakdown": ResultTable(
        "`tier`, `mode`, `energy` and `scope`, as `by` says",
        ("by", "name"),
        {1: {"by": str, "name": TEXT, "quantity": float, **_METRICS}},
        file=None,
    ),
    "places": ResultTable(
        "place; only a supplier has a `capacity`",
        ("type", "id"),
        {1: {"id": str, "type": _TYPE, "name": TEXT, "lat": NUMBER, "lon": NUMBER, "capacity": NUMBER}},
        file=None,
    ),
    "diagnosis": ResultTable(
        "reason or remedy, if there is no plan", (), {1: {"kind": TEXT, "message": str}}, file=None
    ),
    "products": ResultTable("product", ("id",), {2: {"id": str, "name": TEXT, "weight": float}}, file=None),
    "orders": ResultTable(
        "order of a product, with what it takes to serve it",
        ("customer", "product"),
        {2: {"customer": str, **_AMOUNT, "unserved": NUMBER, **_VALUED}},
        extras=EARNINGS,
    ),
    "made": _plan_list("product that a plant makes", 2, {"site": str, "product": TEXT}),
    "unserved": _plan_list("order that is not served in full", 2, {"customer": str, "product": TEXT}),
    "runs": _operation_list("recipe that a site runs", _SITE | {"recipe": str}, {"quantity": float}),
    "stock": _operation_list(
        "product that a site keeps at the end of a period",
        _SITE | {"product": TEXT},
        {"quantity": float, "waiting": NUMBER},
    ),
    "passed": _operation_list(
        "product that a site with recipes or stock passes on", _SITE | {"product": TEXT}, {"quantity": float}
    ),
    "uncollected": _operation_list(
        "return that is left with a customer", {"customer": str, "product": TEXT}, {"quantity": float}
    ),
    "machines": _operation_list(
        "machine in use", _SITE | {"machine": str}, {"hours": float, "capacity": NUMBER}
    ),
    "throughputs": _operation_list(
        "site in use, with the weight that it handles", _SITE, {"quantity": float}
    )._replace(is_audited=False),
    "materials": _operation_list(
        "source or use of a product, over all places",
        {"step": set(MATERIAL_STEPS), "process": TEXT, "product": TEXT},
        {"quantity": float},
    )._replace(is_audited=False),
    "mean_flows": ResultTable(
        "expected flow of a period, with the `probability` that there is any",
        _LANE,
        {3: {**_FLOW, **_CARGO, "probability": NUMBER, **_PERIOD}},
        file=None,
    ),
    "periods": ResultTable(
        "period, with its expected totals, not discounted",
        ("id",),
        {3: {"id": str, "discount": float, **_VALUED, **_DEMAND}},
        extras=("stage", "years", *OPTIONAL_TOTALS, *SCOPE_METRICS),
    ),
    "scenarios": ResultTable(
        "scenario, with its discounted `value`, its `tail_share` in CVaR, and its sums",
        ("id",),
        {3: {"id": str, "probability": float, "value": float, "tail_share": float, **_METRICS, **_DEMAND}},
        extras=(*OPTIONAL_TOTALS, *SCOPE_METRICS),
    ),
    "totals": ResultTable(
        "period and scenario, not discounted",
        (),
        {3: {**_BLOCK, **_VALUED, **_DEMAND, "co2_price": float, "water_price": float}},
        extras=(*OPTIONAL_TOTALS, *SCOPE_METRICS),
    ),
    "limits": ResultTable(
        "limit in each block, with its number and the `value` reached",
        ("name", "metric"),
        {
            3: {"limit": int, "scope": TEXT, "name": str, "metric": str, "min": NUMBER, "max": NUMBER}
            | {"period": IdIn("periods", (ALL,)), "scenario": IdIn("scenarios", (EXPECTED,))}
            | {"value": NUMBER, "binds": bool}
        },
        file="limits_reached.csv",
        extras=TRADE,
    ),
    "outages": ResultTable(
        "capacity that a scenario lowers",
        ("type", "id"),
        {
            3: {**_BLOCK, "id": str, "type": str, "open": bool, "capacity": NUMBER}
            | {"capacity_left": NUMBER, "share_lost": float}
        },
    ),
}
FORMAT_VERSIONS = tuple(sorted({version for table in TABLES.values() for version in table.added}))
CSV_FILES = {name: table.file.format(name) for name, table in TABLES.items() if table.file}
BY_BLOCK = tuple(name for name, table in TABLES.items() if table.shapes.get("scenario") == _BLOCK["scenario"])


def first_format(table: str) -> int:
    return min(TABLES[table].added)


def columns_of(table: str, format_version: int = FORMAT_VERSIONS[-1]) -> tuple[str, ...]:
    """A table that the format lacks has the columns of the first format that has it."""
    last = max(format_version, first_format(table))
    return tuple(name for version, added in TABLES[table].added.items() if version <= last for name in added)


def columns_with_extras(
    table: str, format_version: int, rows: Sequence[Mapping[str, Any]]
) -> tuple[str, ...]:
    """With those of its extras that these rows have."""
    extras = [name for name in TABLES[table].extras if rows and name in rows[0]]
    return (*columns_of(table, format_version), *extras)


def figures_of(table: str) -> list[str]:
    return [name for name, shape in TABLES[table].shapes.items() if type_of(shape) is float]


def type_of(shape: Any) -> type:
    """Of a cell that is not null."""
    if isinstance(shape, Maybe):
        return type_of(shape.shape)
    return shape if isinstance(shape, type) else str
