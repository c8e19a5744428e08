"""A plan's limits over its periods and scenarios, and its emissions against them."""

import math

import numpy as np

from gsc_hpc.model.scopes import SCOPE_METRICS
from gsc_hpc.results.columns import ALL, EXPECTED, TRADE
from gsc_hpc.results.report.blocks import PlanBlocks
from gsc_hpc.results.report.study import Row
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats

EACH = "each"
_MOST_SERIES = 40


def limit_summaries(blocks: PlanBlocks) -> list[Row]:
    """One for each row of the limits table, with the figure that comes closest to it."""
    chances = dict(zip(blocks.scenarios, blocks.probability.tolist(), strict=True))
    summaries = []
    for rows in _by_limit(blocks):
        closest, binding = min(rows, key=_slack), {row.get("scenario") for row in rows if row["binds"]}
        periods, scenarios = ({row.get(name) for row in rows} for name in ("period", "scenario"))
        summaries.append(
            {name: closest[name] for name in ("name", "metric", "min", "max", "value")}
            | {
                "period": EACH if len(periods) > 1 else closest.get("period"),
                "scenario": EACH if len(scenarios) > 1 else closest.get("scenario"),
                "closest_period": closest.get("period") if len(periods) > 1 else None,
                "closest_scenario": closest.get("scenario") if len(scenarios) > 1 else None,
                "binds": bool(binding),
                "probability": sum(chances.get(key, 0.0) for key in binding) if len(scenarios) > 1 else None,
            }
            | _traded(rows, chances)
        )
    return summaries


def _traded(rows: list[Row], chances: dict[str | None, float]) -> Row:
    """Expected sums, of a soft limit only. What a limit on the expectation costs falls in every scenario."""
    if rows[0].get("trading") is None:
        return {}
    return {
        name: math.fsum(chances.get(row.get("scenario"), 1.0) * (row.get(name) or 0.0) for row in rows)
        for name in TRADE
    }


def _by_limit(blocks: PlanBlocks) -> list[list[Row]]:
    groups: dict[float, list[Row]] = {}
    for row in blocks.plan["limits"]:
        if row["value"] is not None:  # a block with no orders has no service level
            groups.setdefault(row["limit"], []).append(row)
    return list(groups.values())


def _slack(row: Row) -> float:
    above = np.inf if row["min"] is None else row["value"] - row["min"]
    return min(above, np.inf if row["max"] is None else row["max"] - row["value"])


def emission_series(blocks: PlanBlocks) -> list[Row]:
    """Total CO2, and the CO2 or water of any other scope that is capped, by period and with its limits."""
    scopes: dict[tuple[str, str], list[list[Row]]] = {("total", "co2"): []}
    for rows in _by_limit(blocks):
        if rows[0]["metric"] in ("co2", "water", *SCOPE_METRICS) and rows[0]["max"] is not None:
            scopes.setdefault((rows[0]["name"], rows[0]["metric"]), []).append(rows)
    series = (_series(blocks, name, metric, limits) for (name, metric), limits in scopes.items())
    return [one for one in series if one][:_MOST_SERIES]


def _series(blocks: PlanBlocks, name: str, metric: str, limits: list[list[Row]]) -> Row | None:
    """Of a scope but the total, a result has only the figures that its limits bound."""
    caps = [
        {"max": rows[0]["max"], "periods": list(dict.fromkeys(row.get("period") for row in rows))}
        | ({} if rows[0].get("trading") is None else {"is_soft": True})
        | {"scenario": EACH if len({row.get("scenario") for row in rows}) > 1 else rows[0].get("scenario")}
        for rows in limits
    ]
    budgets = [cap for cap in caps if cap["periods"] == [ALL]]
    series: Row = {"name": name, "metric": metric, "caps": [cap for cap in caps if cap not in budgets]}
    if name == "total":
        figures = blocks.totals(metric)
        cumulative = _spread(figures.cumsum(axis=0), blocks.probability)
        series |= {"budgets": budgets, "cumulative": cumulative, **_spread(figures, blocks.probability)}
        return series if figures.any() or limits else None
    rows = [row for rows in limits for row in rows if row.get("period") != ALL]
    if not rows or len(blocks.periods) == 1:
        return None
    figures, each = np.full(blocks.count, np.nan), [row for row in rows if row.get("scenario") != EXPECTED]
    figures[blocks.numbers_of(each)] = [row["value"] for row in each]
    spread = _spread(figures.reshape(blocks.shape), blocks.probability)
    for row in rows:
        if row.get("scenario") == EXPECTED:
            spread["mean"][blocks.periods.index(row["period"])] = row["value"]
    return series | {"budgets": [], "cumulative": None, **spread}


def _spread(figures: Floats, probability: Floats) -> dict[str, list[float | None]]:
    """Over the scenarios. Stress tests count towards the range, since the caps hold in them too."""
    columns = {
        "mean": dot(figures, probability),
        "low": np.fmin.reduce(figures, axis=1),
        "high": np.fmax.reduce(figures, axis=1),
    }
    return {name: [None if np.isnan(x) else x for x in column.tolist()] for name, column in columns.items()}
