"""What periods and scenarios add to the answer in sentences."""

import math

from gsc_hpc.results.report.basis import Basis
from gsc_hpc.results.report.block_limits import ALL, EXPECTED
from gsc_hpc.results.report.block_result import BlockResult
from gsc_hpc.results.report.figures import amount, percent, shortened
from gsc_hpc.results.report.outages import is_clear
from gsc_hpc.results.report.study import Row, rows_of
from gsc_hpc.util.arrays import Mask
from gsc_hpc.util.wording import counted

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
    for row in rows_of(plan, "limits"):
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
        return f"{subject} is exceeded{where}."
    if len(rows) > 1:
        return f"{subject} holds in every scenario: the plan uses up to {used}."
    return f"{subject} holds{where}: the plan uses {used}."


def _tail(plan: Row) -> str:
    return f"worst {percent(1 - plan['risk']['level'])} of outcomes"


def tail_risk(plan: Row) -> list[str]:
    if len(plan["scenarios"]) < 2:
        return []
    mean, cvar = plan["risk"]["expected_value"], plan["risk"]["cvar"]
    if mean <= 0 or cvar <= mean * (1 + 1e-9):
        return []
    basis = Basis.of_plan(plan).bracketed("value")
    return [
        f"The expected value is {amount(plan, 'cost', mean)}{basis}.",
        f"On the same basis, the {_tail(plan)} average {amount(plan, 'cost', cvar)}, "
        f"which is {percent(cvar / mean - 1)} more.",
    ]


def worst_outage(blocks: BlockResult) -> list[str]:
    """Names one only if its effect is clear of 0."""
    if not blocks.outages or not is_clear(first := blocks.outages[0]):
        return []
    plan, others = blocks.plan, blocks.outages[1:]
    size = amount(plan, "cost", first["effect"])
    if first["method"] == "regression":
        digits = 1 - math.floor(math.log10(first["margin"]))  # no finer than the margin's second digit
        effect, margin = (amount(plan, "cost", round(first[name], digits)) for name in ("effect", "margin"))
        size = f"an estimated {effect} ± {margin}"
    size += Basis.of_plan(plan).bracketed("value")
    where = shortened(first["outage"], 120)
    if not others:
        return [f"The outage at {where} adds {size} when it strikes."]
    is_partial = any(row["effect"] is None for row in others)
    subject = (
        "Of the outages whose effect can be told, the worst" if is_partial else "The outage that hurts most"
    )
    sentences = [f"{subject} is at {where}: it adds {size} when it strikes."]
    rivals = [
        row
        for row in others
        if row["effect"] is not None and row["effect"] + row["margin"] >= first["effect"] - first["margin"]
    ]
    if rivals:
        named = f"The one at {shortened(rivals[0]['outage'], 120)}"
        sentences.append(f"{named if len(rivals) == 1 else counted(len(rivals), 'other')} may hurt as much.")
    return sentences


def outage_verdict(blocks: BlockResult) -> str:
    if sentences := worst_outage(blocks):
        if any(row["binds"] and row.get("scenario") == EXPECTED for row in rows_of(blocks.plan, "limits")):
            sentences.append(
                "A limit on an expectation binds, so part of an outage's cost may fall on other scenarios."
            )
        return " ".join(sentences)
    if all(row["effect"] is None for row in blocks.outages):
        return (
            "The scenarios are too few, and differ in too much else, to say which outage hurts most. "
            "To measure one, add two scenarios of probability 0 that differ only in it."
        )
    if all(row["method"] == "pairs" for row in blocks.outages):
        return "No outage adds anything."
    return "No outage has an effect that stands out from the other differences between the scenarios."


def shortage_risk(plan: Row) -> list[str]:
    if len(plan["scenarios"]) < 2:
        return []
    short = [row for row in plan["scenarios"] if row["unserved"] > 0 and row["demand"]]
    if not short:
        return []
    worst = max(short, key=lambda row: row["unserved"] / row["demand"])
    chance = sum(row["probability"] for row in short)
    often = f"The chance that it leaves short an order that may go unserved at a price is {percent(chance)}."
    return [
        "The plan delivers every order that must be served, in every scenario.",
        often if chance else "Demand goes unserved only in stress tests.",
        f"Scenario {shortened(worst['id'])} leaves the most: {percent(worst['unserved'] / worst['demand'])}.",
    ]


def shortage_today(plan: Row) -> list[str]:
    """Today's sites may emit less only because they deliver less."""
    today = plan["today"] or {}
    if chance := today.get("failing_probability"):
        if len(plan["scenarios"]) < 2:
            return []
        return [
            "The chance that today's sites cannot deliver the orders that must be served "
            f"is {percent(chance)}. This plan delivers those in every scenario."
        ]
    short, own = (
        sum(
            row["quantity"]
            for row in rows_of(each, "breakdown")
            if (row["by"], row["name"]) == ("tier", "unserved")
        )
        for each in (today, plan)
    )
    ordered = sum(row["demand"] for row in plan["customers"])
    if not ordered or short <= own + 0.01 * ordered:
        return []
    return [
        f"Today's sites would leave {percent(short / ordered)} of demand unserved. "
        "Their cost includes the price of that, and their CO₂ and water are only for what they deliver."
    ]


def coverage(blocks: BlockResult, chosen: Mask) -> str:
    """Those of `BlockResult.blocks_within`, such as "12 of 1,000 scenarios"."""
    (periods, scenarios), count = blocks.shape, int(chosen.sum())
    if count >= periods:
        which = "the worst" if count == periods else "the worst ones, the median and the best first"
        return f"{count // periods:,} of {counted(scenarios, 'scenario')} ({which})"
    return f"the first {count:,} of {counted(periods, 'period')}" + " of the worst scenario" * (scenarios > 1)
