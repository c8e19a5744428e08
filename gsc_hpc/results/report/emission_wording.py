"""In sentences: how a plan's CO2 changes over time, and how much of each budget it uses."""

from gsc_hpc.results.columns import ALL, EXPECTED
from gsc_hpc.results.report.figures import amount, percent, shortened
from gsc_hpc.results.report.study import Row

MOST_BUDGETS = 3


def emissions_path(plan: Row) -> list[str]:
    periods, sentences = plan["periods"], []
    if len(periods) > 1 and plan["co2"]:
        first, last = (
            f"{amount(plan, 'co2', row['co2'])} in {shortened(row['id'])}"
            for row in periods[:: len(periods) - 1]
        )
        subject = "Expected CO₂" if len(plan["scenarios"]) > 1 else "CO₂"
        sentences.append(f"{subject} goes from {first} to {last}.")
    return sentences + budgets(plan)


def budgets(plan: Row) -> list[str]:
    """Whether each limit on the CO2 of the whole plan holds, and how much of it is used."""
    by_limit: dict[float, list[Row]] = {}
    for row in plan["limits"]:
        is_whole = row.get("period") == ALL or len(plan["periods"]) < 2
        if (row["name"], row["metric"]) == ("total", "co2") and row["max"] is not None and is_whole:
            by_limit.setdefault(row["limit"], []).append(row)
    closest_first = sorted(by_limit.values(), key=lambda rows: min(x["max"] - x["value"] for x in rows))
    return [_budget(plan, rows) for rows in closest_first[:MOST_BUDGETS]]


def _budget(plan: Row, rows: list[Row]) -> str:
    """`rows` are of one limit, in each scenario that it covers."""
    most = max(rows, key=lambda row: row["value"])
    subject = f"The CO₂ budget of {amount(plan, 'co2', most['max'])}"
    used = f"{percent(most['value'] / most['max'])} of it" if most["max"] else "none"
    if len(plan["scenarios"]) < 2:
        where = ""
    elif most["scenario"] == EXPECTED:
        where = " in expectation"
    else:
        where = f" in scenario {shortened(most['scenario'])}"
    if most["value"] > most["max"] and not most["binds"]:
        excess = f" by {amount(plan, 'co2', most['excess'])}, at a price" if most.get("excess") else ""
        return f"{subject} is exceeded{where}{excess}."
    if len(rows) > 1:
        return f"{subject} holds in every scenario: the plan uses up to {used}."
    return f"{subject} holds{where}: the plan uses {used}."
