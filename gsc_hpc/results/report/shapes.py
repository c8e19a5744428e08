"""The fields that a report relies on, and a check that fills in those that may be absent."""

import sys
from typing import Any, NamedTuple

from gsc_hpc.results import flow_file
from gsc_hpc.results.report.limits import ALL, EXPECTED
from gsc_hpc.results.report.study import Row
from gsc_hpc.util.wording import listed


class Maybe(NamedTuple):
    """A field that may be null or absent. It is then None, or empty if it is a list."""

    shape: Any


class ShapeError(ValueError):
    """Names the first field that is wrong."""

    def __init__(self, wanted: str) -> None:
        super().__init__(wanted)
        self.path = ""

    def __str__(self) -> str:
        return f"{self.path.lstrip('.')} must be {self.args[0]}"


# A shape is a type, a set of the words allowed, [the shape of each item], or {field: shape}.
_NUMBER, _TEXT = Maybe(float), Maybe(str)
_TYPE = {"supplier", "plant", "dc", "customer"}
_STATUS = {"optimal", "feasible", "infeasible", "no_solution"}
_METRICS = dict.fromkeys(("cost", "co2", "water"), float)
_TOTALS = _METRICS | {"objective": float}
_FIGURES = _METRICS | {"demand": float, "unserved": float}
_BREAKDOWN = {"by": str, "name": _TEXT, "quantity": float, **_METRICS}
_ABOUT = {
    "seconds": _NUMBER,
    "warnings": Maybe([str]),
    "network": dict.fromkeys(("name", "cost_unit", "co2_unit", "water_unit", "quantity_unit"), _TEXT)
    | dict.fromkeys(("co2_price", "water_price", "discount_rate"), _NUMBER),
    "run": {"caps": Maybe({"co2": _NUMBER, "water": _NUMBER})},
}
_SITE = {
    **{"id": str, "type": _TYPE - {"customer"}, "open": bool, "throughput": _NUMBER, "capacity": _NUMBER},
    **{"name": _TEXT, "option": _TEXT, "option_today": _TEXT, "option_before": _TEXT},
    "change": Maybe({"opened", "closed", "converted", "kept", "unused"}),
}
_FLOW = {
    **{"origin": str, "origin_type": _TYPE, "destination": str, "destination_type": _TYPE},
    **{"mode": _TEXT, "quantity": float, "product": _TEXT},
    **dict.fromkeys(("weight", "km", "trips", "fill"), _NUMBER),
}
_TABLES: dict[str, Row] = {
    "sites": _SITE,
    "flows": _FLOW,
    "production": {"plant": str, "energy": str, "quantity": float},
    "customers": {"id": str, "name": _TEXT, "demand": float, "unserved": _NUMBER, **_TOTALS},
    "products": {"id": str, "name": _TEXT, "weight": float},
    "made": {"site": str, "product": _TEXT, "quantity": float},
    "unserved": {"customer": str, "product": _TEXT, "quantity": float},
    "orders": {"customer": str, "product": _TEXT, "quantity": float, "unserved": _NUMBER, **_TOTALS},
    "places": {"id": str, "type": _TYPE, "name": _TEXT, "lat": _NUMBER, "lon": _NUMBER, "capacity": _NUMBER},
    "binding": {"kind": str, "name": str, "metric": str, "bound": float, "shadow_price": _NUMBER}
    | {"period": _TEXT, "scenario": _TEXT, "probability": _NUMBER},
    "history": dict.fromkeys(("seconds", "generation", "objective", "lower_bound"), _NUMBER),
    "diagnosis": {"kind": _TEXT, "message": str},
    "breakdown": _BREAKDOWN,
    "mean_flows": _FLOW,
    "totals": _FIGURES | dict.fromkeys(("objective", "co2_price", "water_price"), float),
    "limits": {"limit": float, "name": str, "metric": str, "min": _NUMBER, "max": _NUMBER}
    | {"value": _NUMBER, "binds": bool},
    "outages": {"id": str, "type": str, "open": bool, "capacity_left": _NUMBER, "share_lost": float},
}
_SERVICE = {
    **{"ordered": float, "served": float, "mean_km": _NUMBER},
    "by_distance": Maybe([{"km": float, "share": float}]),
    "limits": Maybe([{"metric": {"service", "mean_km"}, "km": _NUMBER, "bound": float, "value": float}]),
}

_TODAY = {
    "serves_demand": bool,
    "reason": _TEXT,
    "periods": Maybe([dict.fromkeys(("co2", "water"), float)]),
    "scenarios": Maybe([{"id": str, "value": float}]),
    "failing_probability": _NUMBER,
}
_SOLUTION = {
    "status": _STATUS,
    **dict.fromkeys((*_TOTALS, "lower_bound", "gap"), _NUMBER),
    **_ABOUT,
    **dict.fromkeys(("periods", "scenarios"), Maybe([{"id": str}])),
    "risk": Maybe({}),
    "service": Maybe(_SERVICE),
    "today": Maybe(_TODAY),
    "flows_file": Maybe({flow_file.NAME}),
}
_WITH_PLAN = {
    **_TOTALS,
    "periods": [{"discount": float, "objective": float, **_FIGURES}],
    "scenarios": [{"probability": float, "value": float, "tail_share": float, **_FIGURES}],
}
_RISK = dict.fromkeys(("weight", "level", "expected_value", "value_at_risk", "cvar"), float)
_WITH_TODAY = {
    **_TOTALS,
    "saving": _TOTALS,
    "within_limits": Maybe(_TOTALS),
    "breaks": Maybe([str]),
    "note": _TEXT,
    "is_proven": Maybe(bool),
    "least_saving": _NUMBER,
    "breakdown": Maybe([_BREAKDOWN]),
}

_INTERVAL = {"value": float, "low": _NUMBER, "high": _NUMBER, "proven": bool}
WITH_LEAST_COST = {"least_cost": _INTERVAL}
_POINT = {
    **{"point": float, "status": _STATUS, "knee": bool, "sites_open": float, "folder": str, **_METRICS},
    **dict.fromkeys(("lower_bound", "gap", "marginal_cost_co2", "marginal_cost_water"), _NUMBER),
    **{f"marginal_cost_{name}_{end}": _NUMBER for name in ("co2", "water") for end in ("low", "high")},
    "unserved_share": _NUMBER,
}
FRONT = {
    **_ABOUT,
    "against": [{"co2", "water"}],
    "cost_axis": _TEXT,
    "points": [_POINT],
    "least_cost": Maybe(_INTERVAL),
    "today": Maybe({"serves_demand": bool, **dict.fromkeys((*_METRICS, "unserved_share"), _NUMBER)}),
    "cuts": Maybe(
        [
            {"percent": float, "below": str, "point": _NUMBER, "impossible": bool}
            | {"caps": {"co2": _NUMBER, "water": _NUMBER}}
        ]
    ),
}


def conform_solution(document: Row) -> Row:
    """The content of a solution.json of any format, completed in place. Raises ShapeError."""
    conform(document, _SOLUTION)
    periods = [row["id"] for row in document["periods"]]
    scenarios = [row["id"] for row in document["scenarios"]]
    conform(document, _table_shapes(periods, scenarios))
    if document["status"] not in ("optimal", "feasible"):
        document |= dict.fromkeys((*_TOTALS, "today", "risk"))
        return document
    conform(document, _WITH_PLAN | {"risk": _RISK if scenarios else Maybe(_RISK)})
    if document["today"] and document["today"]["serves_demand"]:
        conform(document, {"today": _WITH_TODAY})
    blocks = {(row["period"], row["scenario"]) for row in document["totals"]}
    count = (len(periods) or 1) * (len(scenarios) or 1)
    if document["format_version"] >= 3 and not len(blocks) == len(document["totals"]) == count:
        error = ShapeError("a list with one row for each period and scenario")
        error.path = "totals"
        raise error
    return document


def _table_shapes(periods: list[str], scenarios: list[str]) -> Row:
    period = {"period": _one_of(periods)}
    block = period | {"scenario": _one_of(scenarios)}
    when = {
        **dict.fromkeys(("sites", "mean_flows"), period),
        **dict.fromkeys(("flows", "production", "made", "unserved", "totals", "outages"), block),
        "limits": {"period": _one_of(periods, ALL), "scenario": _one_of(scenarios, EXPECTED)},
    }
    return {table: Maybe([row | when.get(table, {})]) for table, row in _TABLES.items()}


def _one_of(ids: list[str], *others: str) -> Any:
    return {*ids, *others} if ids else Maybe(set(others))


def conform(value: Any, shape: Any) -> Any:
    """`value`, completed in place. Raises ShapeError."""
    if shape is float:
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
