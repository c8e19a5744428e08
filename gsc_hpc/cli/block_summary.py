"""A result over periods and scenarios in a few lines: the timeline, the spread of outcomes and the limits."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from gsc_hpc.model.audit.risk import value_at_risk
from gsc_hpc.results.report.basis import Basis
from gsc_hpc.results.report.block_wording import budgets
from gsc_hpc.results.result import Result
from gsc_hpc.results.rows import Row
from gsc_hpc.util.formatting import figure
from gsc_hpc.util.wording import counted, listed

MOST_NAMES, MOST_LIMITS = 12, 6


def for_terminal(text: str) -> str:
    """The report's words, without the characters that a console may lack."""
    return text.replace("CO₂", "CO2").replace("\xa0", " ")


def site_name(site: Row) -> str:
    name = f"{'DC' if site['type'] == 'dc' else site['type']} {site['id']}"
    return f"{name} ({site['option']})" if site["option"] else name


def timeline(result: Result) -> list[str]:
    """After the first period, only what changes."""
    by_period: dict[str, dict[str, list[str]]] = {row["id"]: defaultdict(list) for row in result.periods}
    first, was_used = result.periods[0]["id"], set[str]()
    for site in result.sites:
        change = site["change"]
        if site["type"] == "supplier" and site["open"] != (site["id"] in was_used):
            change, was_used = "chosen" if site["open"] else "dropped", was_used ^ {site["id"]}
        if change not in (None, "unused") and (change != "kept" or site["period"] == first):
            by_period[site["period"]][change].append(site_name(site))
    width, lines = max(map(len, by_period)), ["Sites by period:"]
    for period, changes in by_period.items():
        order = ("opened", "kept", "converted", "closed", "chosen", "dropped")
        told = [f"{change:<10} {listed(changes[change], MOST_NAMES)}" for change in order if changes[change]]
        lines += [
            f"  {'' if row else period:<{width}}  {text}" for row, text in enumerate(told or ["no change"])
        ]
    return lines


def outcomes(result: Result, basis: Basis) -> list[str]:
    """The best and the worst are of the scenarios that may happen."""
    if not (risk := result.risk) or len(result.scenarios) < 2:
        return []
    likely = sorted((row for row in result.scenarios if row["probability"]), key=lambda row: row["value"])
    tests = sorted((row for row in result.scenarios if not row["probability"]), key=lambda row: -row["value"])
    median = value_at_risk([row["value"] for row in likely], [row["probability"] for row in likely], 0.5)
    level, rest = (f"{100 * share:.6g} %" for share in (risk["level"], 1 - risk["level"]))
    rows = [
        ("best", likely[0]["value"], f"in {likely[0]['id']}"),
        ("median", median, ""),
        ("expected", risk["expected_value"], ""),
        ("VaR", risk["value_at_risk"], f"not exceeded with a probability of {level}"),
        ("CVaR", risk["cvar"], f"the mean of the worst {rest}, weighted {risk['weight']:g} in the objective"),
        ("worst", likely[-1]["value"], f"in {likely[-1]['id']}"),
        *(("stress", row["value"], f"in {row['id']}, of probability 0") for row in tests[:3]),
    ]
    width = max(len(figure(value)) for _, value, _ in rows)
    lines = [f"  {label:<10} {figure(value):>{width}}  {note}".rstrip() for label, value, note in rows]
    title = f"Outcomes over {counted(len(result.scenarios), 'scenario')}{basis.bracketed('value')}:"
    return [for_terminal(title), *lines]


def limits_reached(result: Result) -> list[str]:
    lines = list(_limit_lines(result))
    more = [f"  and {len(lines) - MOST_LIMITS:,} more"] * (len(lines) > MOST_LIMITS)
    plan = {name: getattr(result, name) for name in ("network", "periods", "scenarios", "limits")}
    held = [for_terminal(sentence) for sentence in budgets(plan)]
    return held + (["Limits that bind:", *lines[:MOST_LIMITS], *more] if lines else [])


def _limit_lines(result: Result) -> Iterator[str]:
    by_limit = defaultdict(list)
    for row in result.binding:
        if row["kind"] == "limit":
            by_limit[row["metric"], row["name"], row["bound"], row.get("scenario")].append(row)
    for (metric, name, bound, scenario), rows in by_limit.items():
        periods = [row["period"] for row in rows if "period" in row]
        parts = [f"{metric} of {name} at {figure(bound)}"]
        if periods:
            parts.append("over all periods" if periods == ["all"] else f"in {listed(periods)}")
        if scenario:
            parts.append("in expectation" if scenario == "expected" else f"in scenario {scenario}")
        elif result.scenarios:
            chances = np.array([row["probability"] for row in rows])
            parts.append(f"with a probability of {'up to ' * bool(np.ptp(chances))}{chances.max():.3g}")
        yield "  " + ", ".join(parts)
