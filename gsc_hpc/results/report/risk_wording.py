"""In sentences: the worst outcomes, the outages that hurt, and demand that goes unserved."""

import math

from gsc_hpc.model.gap import is_below
from gsc_hpc.results.columns import EXPECTED
from gsc_hpc.results.report.basis import MoneyBasis
from gsc_hpc.results.report.blocks import PlanBlocks
from gsc_hpc.results.report.figures import amount, percent, shortened, size_of_change
from gsc_hpc.results.report.income import profit_or_loss
from gsc_hpc.results.report.outages import is_clear
from gsc_hpc.results.report.study import Row
from gsc_hpc.util.wording import counted


def _tail(plan: Row) -> str:
    return f"worst {percent(1 - plan['risk']['level'])} of outcomes"


def tail_risk(plan: Row) -> list[str]:
    if len(plan["scenarios"]) < 2:
        return []
    mean, cvar = plan["risk"]["expected_value"], plan["risk"]["cvar"]
    if not is_below(mean, cvar):
        return []
    basis = MoneyBasis.of_plan(plan).bracketed("value")
    if plan.get("revenue") is not None:
        expected, worst = (profit_or_loss(plan, -value) for value in (mean, cvar))
        return [
            f"It expects a {expected}{basis}.",
            f"On the same basis, the {_tail(plan)} average a {worst}.",
        ]
    return [
        f"The expected value is {amount(plan, 'cost', mean)}{basis}.",
        f"On the same basis, the {_tail(plan)} average {amount(plan, 'cost', cvar)}, "
        f"which is {size_of_change(plan, 'cost', cvar - mean, max(mean, 0.0))} more.",
    ]


def worst_outage(blocks: PlanBlocks) -> list[str]:
    """Names one only if its effect is clear of 0."""
    if not blocks.outages or not is_clear(first := blocks.outages[0]):
        return []
    plan, others = blocks.plan, blocks.outages[1:]
    size = amount(plan, "cost", first["effect"])
    if first["method"] == "regression":
        digits = 1 - math.floor(math.log10(first["margin"]))  # no finer than the margin's second digit
        effect, margin = (amount(plan, "cost", round(first[name], digits)) for name in ("effect", "margin"))
        size = f"an estimated {effect} ± {margin}"
    size += MoneyBasis.of_plan(plan).bracketed("value")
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


def outage_verdict(blocks: PlanBlocks) -> str:
    if sentences := worst_outage(blocks):
        if any(row["binds"] and row.get("scenario") == EXPECTED for row in blocks.plan["limits"]):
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
            for row in each.get("breakdown") or ()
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
