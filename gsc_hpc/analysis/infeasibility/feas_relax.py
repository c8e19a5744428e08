"""Feasibility relaxation: how far limits and statuses must give. Every figure is an audited plan's."""

from decimal import ROUND_CEILING, ROUND_FLOOR

from gsc_hpc.analysis.infeasibility.changes import FeasibilityRepair, TableEdit, moved_bound, no_status
from gsc_hpc.analysis.infeasibility.oracle import MinRelaxation, Oracle, Rules
from gsc_hpc.analysis.infeasibility.rules import Bound, FixedStatus, Rule, in_order
from gsc_hpc.analysis.infeasibility.wording import NOISE, amount, as_typed, rounded

MOST_ALTERNATIVES = 6


def relax_rules(
    oracle: Oracle, rules: Rules, conflicts: list[Rules], dropped: Rules
) -> list[FeasibilityRepair]:
    """Each single change that is enough, or else a joint one. No fewer changes than `dropped` can do."""
    # A rule that is enough by itself is in every conflict.
    candidates = in_order(rules.intersection(*conflicts))[:MOST_ALTERNATIVES]
    singles = [
        single
        for number, rule in enumerate(candidates)
        if (single := _single(oracle, rule, rules - {rule}, share=0.8 / (len(candidates) - number)))
    ]
    if singles:
        return singles
    if len(dropped) > 1 and (joint := _joint(oracle, rules, dropped, len(dropped))):
        return [joint]
    if (broken := oracle.fewest_broken(rules)) and (joint := _joint(oracle, rules, broken, len(dropped))):
        return [joint]
    return []


def _single(oracle: Oracle, rule: Rule, held: Rules, share: float) -> FeasibilityRepair | None:
    network = oracle.network
    if not isinstance(rule, Bound):
        assert isinstance(rule, FixedStatus)
        return FeasibilityRepair([no_status(network, rule)], "", True) if oracle.allows(held) else None
    least = oracle.least(rule, held, share)
    if least is None or (value := _figure(least)) is None:
        return None
    bound = min(least.bound, rule.value) if rule.column == "min" else max(least.bound, rule.value)
    verdict = "No smaller change to it would do."
    if not least.is_proven:
        figure = amount(network, bound, rule.limit.metric, ROUND_FLOOR)
        beyond = "above" if rule.column == "min" else "below"
        verdict = f"That would work. A smaller change might, but no figure {beyond} {figure}."
    return FeasibilityRepair([moved_bound(network, rule, value)], verdict, least.is_proven, float(bound))


def _joint(oracle: Oracle, rules: Rules, relaxed: Rules, fewest: int) -> FeasibilityRepair | None:
    """Each limit in turn gives as little as it can, with those before it held where they ended."""
    network, held, is_tight = oracle.network, rules - relaxed, True
    changes: list[TableEdit] = []
    for number, rule in enumerate(in_order(relaxed)):
        if not isinstance(rule, Bound):
            assert isinstance(rule, FixedStatus)
            changes.append(no_status(network, rule))
            continue
        least = oracle.least(rule, held, share=0.8 / (len(relaxed) - number))
        if least is None or (value := _figure(least)) is None:
            return None
        if value < rule.value if rule.column == "min" else value > rule.value:
            changes.append(moved_bound(network, rule, value))
            rule = rule.moved_to(value)
        held, is_tight = held | {rule}, is_tight and least.is_proven
    if not changes or not oracle.allows(held):
        return None
    verdict = "That would work, though fewer changes might."
    if len(changes) == fewest:
        verdict = "No fewer changes to limits and statuses would do"
        if any(change.cell is None for change in changes):
            verdict += (
                ", and none can be smaller unless another is larger"
                if is_tight
                else ", though smaller ones might"
            )
        verdict += "."
    elif fewest > 1:
        verdict += f" It takes at least {fewest}."
    return FeasibilityRepair(changes, verdict, is_tight and len(changes) == fewest)


def _figure(least: MinRelaxation) -> float | None:
    return (
        None if least.reachable is None else rounded(as_typed(least.reachable * (1 - NOISE)), ROUND_CEILING)
    )
