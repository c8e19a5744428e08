"""Irreducible infeasible subsets (IIS) of the rules, and a minimum hitting set of them."""

from collections.abc import Callable
from decimal import ROUND_CEILING, ROUND_FLOOR
from itertools import count
from typing import TypeVar

from gsc_hpc.analysis.infeasibility.changes import FeasibilityRepair
from gsc_hpc.analysis.infeasibility.feas_relax import relax_rules
from gsc_hpc.analysis.infeasibility.oracle import Oracle, Rules
from gsc_hpc.analysis.infeasibility.outlets import NoDisposal
from gsc_hpc.analysis.infeasibility.rules import Bound, in_order
from gsc_hpc.analysis.infeasibility.wording import Row, amount, exactly, listed, row

Member = TypeVar("Member")


def explain_rules(oracle: Oracle, told: Rules = frozenset()) -> tuple[list[Row], list[FeasibilityRepair]]:
    """The conflicts among the network's rules, but for those within `told`; and what would resolve them."""
    rules = oracle.rules
    conflicts, dropped = _find_conflicts(oracle, rules)
    repairs = relax_rules(oracle, rules, conflicts, dropped) if conflicts else []
    if oracle.fewest_broken(rules) == frozenset():
        return [], []  # a plan meets every rule, so the verdict hung on rounding
    conflicts = [conflict for conflict in conflicts if not conflict <= told]
    return [_conflict_row(oracle, x, 1 / (len(conflicts) - n)) for n, x in enumerate(conflicts)], repairs


def sharpened(causes: list[Row], conflicts: list[Row]) -> list[Row]:
    """A quick finding about rules stands until a sharper one covers them."""
    sharp = [found for found in conflicts if found.get("irreducible") or found.get("reachable") is not None]
    told = [rule for found in sharp for rule in found["rules"]]
    kept = [x for x in causes if "rules" not in x or not all(rule in told for rule in x["rules"])]
    return kept + (sharp if any("rules" in found for found in kept) else conflicts)


def _find_conflicts(oracle: Oracle, rules: Rules) -> tuple[list[Rules], Rules]:
    """The conflicts, and the fewest rules that have one in each. `rules` are known to be infeasible.

    Conflicts are sought among the rules that are left without those few, until no more can be proven.
    """
    conflicts: list[Rules] = []
    dropped: Rules = frozenset()
    while oracle.allows(rules - dropped) is False:
        conflicts.append(quickxplain(oracle.allows, frozenset(), in_order(rules - dropped)))
        dropped = next(found for size in count() if (found := _hitting_set(conflicts, size)) is not None)
    return conflicts, dropped


def quickxplain(
    allows: Callable[[frozenset[Member]], bool | None], kept: frozenset[Member], rules: list[Member]
) -> frozenset[Member]:
    """The part of `rules` that it takes to make `kept` infeasible, found by halving (QuickXplain)."""
    if len(rules) == 1:
        return frozenset(rules)

    def among(half: list[Member], others: frozenset[Member]) -> frozenset[Member]:
        is_enough = others and allows(kept | others) is False
        return frozenset() if is_enough else quickxplain(allows, kept | others, half)

    # Limits are split from statuses first, since statuses are many and seldom at fault.
    limits = sum(isinstance(rule, Bound) for rule in rules)
    middle = limits if 0 < limits < len(rules) else len(rules) // 2
    later = among(rules[middle:], frozenset(rules[:middle]))
    return later | among(rules[:middle], later)


def _hitting_set(conflicts: list[Rules], size: int) -> Rules | None:
    """At most `size` rules with one in each conflict, if there are such."""
    if not conflicts:
        return frozenset()
    conflicts, apart = sorted(conflicts, key=len), list[Rules]()
    for conflict in conflicts:
        if all(map(conflict.isdisjoint, apart)):
            apart.append(conflict)
    if len(apart) > size:
        return None
    for rule in in_order(conflicts[0]):
        if (rest := _hitting_set([other for other in conflicts if rule not in other], size - 1)) is not None:
            return rest | {rule}
    return None


def _conflict_row(oracle: Oracle, conflict: Rules, share: float) -> Row:
    network, rules = oracle.network, in_order(conflict)
    if len(rules) == 1 and isinstance(rules[0], Bound):
        return _unmet_row(oracle, rules[0], share)
    is_irreducible = all(oracle.allows(conflict - {rule}) for rule in rules)
    message = f"These rules cannot hold together: {listed([rule.words(network) for rule in rules])}. "
    if len(rules) == 1:
        proviso = "if the orders are to be met" if oracle.cells else "even by itself"
        message = f"This rule cannot hold, {proviso}: {rules[0].words(network)}."
    elif not is_irreducible:
        message += "Some of them may play no part."
    else:
        message += "Either can be met alone." if len(rules) == 2 else "Without any one, the rest can be met."
    if is_irreducible and (unused := [x.subject(network) for x in rules if isinstance(x, NoDisposal)]):
        message = f"Nothing can use all of {listed(unused)}. {message}"
    return row(
        "conflict", message, rules=[rule.fields(network) for rule in rules], irreducible=is_irreducible
    )


def _unmet_row(oracle: Oracle, rule: Bound, share: float) -> Row:
    network, metric = oracle.network, rule.limit.metric
    reachable, bound, is_proven = oracle.least(rule, frozenset(), share) or (None, 0.0, False)
    best, beyond = ("most", "more") if rule.column == "min" else ("least", "less")
    safe, far = (ROUND_FLOOR, ROUND_CEILING) if rule.column == "min" else (ROUND_CEILING, ROUND_FLOOR)
    facts = []
    if reachable is not None:
        figure = amount(network, reachable, metric, safe)
        facts.append(
            f"the {best} that any plan reaches is {figure}"
            if is_proven
            else f"the best plan found has {figure}"
        )
    if not is_proven and (bound < rule.value if rule.column == "min" else bound > rule.value):
        figure = exactly(bound) if metric == "sites" else amount(network, bound, metric, far)
        facts.append(f"no plan has {beyond} than {figure}")
    message = f"{rule.title(network)} cannot be met, even by itself"
    message += f": {', and '.join(facts)}." if facts else "."
    return row("limit_unmet", message, rules=[rule.fields(network)], reachable=reachable, bound=float(bound))
