"""The fields that a report relies on, and a check that fills in those that may be absent."""

import sys
from typing import Any

from gsc_hpc.model.network import NODE_TYPES
from gsc_hpc.results import flow_file
from gsc_hpc.results.columns import NUMBER, OPTIONAL_TOTALS, TABLES, TEXT, TOTALS, IdIn, Maybe
from gsc_hpc.results.report.study import Row
from gsc_hpc.util.wording import listed


class ShapeError(ValueError):
    """Names the first field that is wrong."""

    def __init__(self, wanted: str) -> None:
        super().__init__(wanted)
        self.path = ""

    def __str__(self) -> str:
        return f"{self.path.lstrip('.')} must be {self.args[0]}"


# A shape is a type, a set of the words allowed, [the shape of each item], or {field: shape}.
# A Maybe that is absent becomes None, or empty if it is a list.
_AXES = ("periods", "scenarios")  # without a plan, their rows have no totals
_STATUS = {"optimal", "feasible", "infeasible", "no_solution"}
_METRICS = dict.fromkeys(("cost", "co2", "water"), float)
_TOTALS = _METRICS | {"objective": float}
_FREIGHT_FACTOR = {"mode": str, "name": str, "kg_co2e_per_tonne_km": float, "source": str, "year": float}
_ABOUT = {
    "seconds": NUMBER,
    "warnings": Maybe([str]),
    "network": dict.fromkeys(("name", "cost_unit", "co2_unit", "water_unit", "quantity_unit"), TEXT)
    | dict.fromkeys(("co2_price", "water_price", "discount_rate"), NUMBER)
    | {"freight_factors": Maybe([_FREIGHT_FACTOR])},
    "run": {"caps": Maybe({"co2": NUMBER, "water": NUMBER}), "caps_period": TEXT},
}
_SERVICE = {
    **{"ordered": float, "served": float, "mean_km": NUMBER},
    "by_distance": Maybe([{"km": float, "share": float}]),
    "limits": Maybe(
        [{"metric": {"service", "mean_km"}, "km": NUMBER, "bound": float, "value": float, "group": TEXT}]
    ),
}

_TODAY = {
    "serves_demand": bool,
    "reason": TEXT,
    "periods": Maybe([dict.fromkeys(("co2", "water"), float)]),
    "scenarios": Maybe([{"id": str, "value": float}]),
    "failing_probability": NUMBER,
}
_RECORDED_LANE = {
    **dict.fromkeys(("origin", "origin_type", "destination", "destination_type", "source"), str),
    **dict.fromkeys(("mode", "product"), TEXT),
    **dict.fromkeys(("weight", "cost", "co2"), float),
    **dict.fromkeys(("recorded", "paid", "difference"), NUMBER),
}
_AS_IS = _TODAY | {
    **dict.fromkeys(("rerouting", "redesign"), Maybe(_TOTALS)),
    "breaks": Maybe([str]),
    "break_count": NUMBER,
    "is_carried_forward": Maybe(bool),
    "last_year": Maybe(_METRICS),
    "filled_in": Maybe(
        [{"origin_type": set(NODE_TYPES), "destination_type": set(NODE_TYPES), "flows": float}]
    ),
    "rounding": Maybe({"lanes": float, "largest": float}),
    "freight": Maybe(
        dict.fromkeys(("lanes", "paid", "modelled", "difference", "absolute_difference"), float)
    ),
    "lanes": Maybe([_RECORDED_LANE]),
}
_LIMIT_SHARE = dict.fromkeys(("scope", "metric", "of"), str) | dict.fromkeys(
    ("share", "figure", "max"), float
)
_SOLUTION = {
    "status": _STATUS,
    **dict.fromkeys((*TOTALS, "lower_bound", "gap"), NUMBER),
    **_ABOUT,
    **dict.fromkeys(_AXES, Maybe([{"id": str}])),
    "risk": Maybe({}),
    "service": Maybe(_SERVICE),
    "today": Maybe(_TODAY),
    "as_is": Maybe(_AS_IS),
    "limit_shares": Maybe([_LIMIT_SHARE]),
    "flows_file": Maybe({flow_file.NAME}),
}
_RISK = dict.fromkeys(("weight", "level", "expected_value", "value_at_risk", "cvar"), float)
_WITH_TODAY = {
    **_TOTALS,
    "saving": _TOTALS,
    "within_limits": Maybe(_TOTALS),
    "breaks": Maybe([str]),
    "note": TEXT,
    "is_proven": Maybe(bool),
    "least_saving": NUMBER,
    "breakdown": Maybe([TABLES["breakdown"].shapes]),
}

_INTERVAL = {"value": float, "low": NUMBER, "high": NUMBER, "proven": bool}
WITH_LEAST_COST = {"least_cost": _INTERVAL}
_POINT = {
    **{"point": float, "status": _STATUS, "knee": bool, "sites_open": float, "folder": str, **_METRICS},
    **dict.fromkeys(("lower_bound", "gap", "marginal_cost_co2", "marginal_cost_water"), NUMBER),
    **{f"marginal_cost_{name}_{end}": NUMBER for name in ("co2", "water") for end in ("low", "high")},
    "unserved_share": NUMBER,
}
_BASE_OF_FRONT = {"serves_demand": bool, **dict.fromkeys((*_METRICS, "unserved_share"), NUMBER)}
FRONT = {
    **_ABOUT,
    "against": [{"co2", "water"}],
    "cost_axis": TEXT,
    "points": [_POINT],
    "least_cost": Maybe(_INTERVAL),
    "period": TEXT,
    **dict.fromkeys(("today", "as_is"), Maybe(_BASE_OF_FRONT)),
    "cuts": Maybe(
        [
            {"percent": float, "below": str, "point": NUMBER, "impossible": bool}
            | {"caps": {"co2": NUMBER, "water": NUMBER}}
        ]
    ),
}


def conform_solution(document: Row) -> Row:
    """The content of a solution.json of any format, completed in place. Raises ShapeError."""
    conform(document, _SOLUTION)
    ids = {axis: [row["id"] for row in document[axis]] for axis in _AXES}
    conform(document, {table: _rows_of(table, ids) for table in TABLES if table not in _AXES})
    if document["status"] not in ("optimal", "feasible"):
        document |= dict.fromkeys((*TOTALS, "today", "as_is", "risk"))
        return document
    conform(document, _TOTALS | {axis: _rows_of(axis, ids) for axis in _AXES})
    conform(document, {"risk": _RISK if ids["scenarios"] else Maybe(_RISK)})
    for key in ("today", "as_is"):
        if document[key] and document[key]["serves_demand"]:
            conform(document, {key: _WITH_TODAY})
    _conform_extras(document)
    blocks = {(row["period"], row["scenario"]) for row in document["totals"]}
    count = (len(ids["periods"]) or 1) * (len(ids["scenarios"]) or 1)
    if document["format_version"] >= 3 and not len(blocks) == len(document["totals"]) == count:
        error = ShapeError("a list with one row for each period and scenario")
        error.path = "totals"
        raise error
    return document


def _conform_extras(document: Row) -> None:
    """Unlike other fields, these stay absent if they are."""
    totals = dict.fromkeys(OPTIONAL_TOTALS, NUMBER)
    shapes: Row = _present(totals, document)
    shapes |= {key: _present(totals, document[key]) for key in ("today", "as_is") if document[key]}
    for name, table in TABLES.items():
        if table.extras and document[name]:
            shapes[name] = [_present(table.extra_shapes, document[name][0])]
    conform(document, shapes)


def _present(shapes: Row, row: Row) -> Row:
    return {name: shape for name, shape in shapes.items() if name in row}


def _rows_of(table: str, ids: dict[str, list[str]]) -> Maybe:
    row = TABLES[table].shapes
    for name, shape in row.items():
        if isinstance(shape, IdIn):
            words = {*ids[shape.table], *shape.pooled}
            row[name] = words if ids[shape.table] else Maybe(words)
    return Maybe([row])


def conform(value: Any, shape: Any) -> Any:
    """`value`, completed in place. Raises ShapeError."""
    if shape is float or shape is int:
        if type(value) not in (int, float) or not abs(value) <= sys.float_info.max:
            raise ShapeError("a number")
    elif isinstance(shape, type):
        if type(value) is not shape:
            raise ShapeError("text" if shape is str else "true or false")
    elif isinstance(shape, Maybe):
        if value is not None:
            return conform(value, shape.shape)
        return [] if isinstance(shape.shape, list) else None
    elif isinstance(shape, set):
        if not (isinstance(value, str) and value in shape):
            raise ShapeError(f"one of {listed(sorted(shape))}" if shape else "null")
    else:
        return _conform_parts({} if value is None and isinstance(shape, dict) else value, shape)
    return value


def _conform_parts(value: Any, shape: Any) -> Any:
    is_list = isinstance(shape, list)
    if type(value) is not type(shape):
        raise ShapeError("a list" if is_list else "an object")
    for key in range(len(value)) if is_list else shape:
        try:
            value[key] = conform(value[key], shape[0]) if is_list else conform(value.get(key), shape[key])
        except ShapeError as error:
            error.path = (f"[{key}]" if is_list else f".{key}") + error.path
            raise
    return value
