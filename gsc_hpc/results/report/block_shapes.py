"""The further fields that the report of a plan with periods or scenarios relies on."""

from typing import Any

from gsc_hpc.results.flow_file import NAME
from gsc_hpc.results.report.block_limits import ALL, EXPECTED
from gsc_hpc.results.report.shapes import FLOW, Maybe, ShapeError, conform
from gsc_hpc.results.report.study import Row

_NUMBER, _TEXT = Maybe(float), Maybe(str)
_FIGURES = dict.fromkeys(("cost", "co2", "water", "demand", "unserved"), float)
_AXES = {
    "periods": Maybe([{"id": str, "discount": float, "objective": float, **_FIGURES}]),
    "scenarios": Maybe([{"id": str, "probability": float, "value": float, "tail_share": float, **_FIGURES}]),
    "network": {"discount_rate": _NUMBER},
    "flows_file": Maybe({NAME}),
}
_RISK = dict.fromkeys(("weight", "level", "expected_value", "value_at_risk", "cvar"), float)
_TODAY = {
    "periods": Maybe([dict.fromkeys(("co2", "water"), float)]),
    "scenarios": Maybe([{"id": str, "value": float}]),
    "failing_probability": _NUMBER,
}
_LIMIT = {"limit": float, "name": str, "metric": str, "min": _NUMBER, "max": _NUMBER, "value": float}
_OUTAGE = {"id": str, "type": str, "open": bool, "capacity_left": _NUMBER, "share_lost": float}


def conform_blocks(document: Row) -> None:
    """After `shapes.SOLUTION`. Raises ShapeError."""
    conform(document, _AXES)
    periods, scenarios = ([row["id"] for row in document[axis]] for axis in ("periods", "scenarios"))
    period = {"period": _one_of(periods)}
    block = period | {"scenario": _one_of(scenarios)}
    pooled = {"period": _one_of(periods, ALL), "scenario": _one_of(scenarios, EXPECTED)}
    shape = {
        **{table: [block] for table in ("flows", "production", "made", "unserved")},
        "totals": [block | _FIGURES | dict.fromkeys(("objective", "co2_price", "water_price"), float)],
        "sites": [period | {"option_before": _TEXT}],
        "mean_flows": Maybe([period | FLOW]),
        "limits": Maybe([pooled | _LIMIT | {"binds": bool}]),
        "outages": Maybe([block | _OUTAGE]),
        "binding": [{"period": _TEXT, "scenario": _TEXT, "probability": _NUMBER}],
        "risk": _RISK if scenarios else Maybe(_RISK),
        "today": Maybe(_TODAY),
    }
    conform(document, shape)
    blocks = {(row["period"], row["scenario"]) for row in document["totals"]}
    if not len(blocks) == len(document["totals"]) == (len(periods) or 1) * (len(scenarios) or 1):
        error = ShapeError("a list with one row for each period and scenario")
        error.path = "totals"
        raise error


def _one_of(ids: list[str], *others: str) -> Any:
    return {*ids, *others} if ids else Maybe(set(others))
