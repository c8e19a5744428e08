"""How the rules of a network with terms must give. Each changed network has an audited plan."""

from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR

import numpy as np

from gsc_hpc.analysis.infeasibility.changes import FeasibilityRepair, TableEdit, moved_bound, no_status
from gsc_hpc.analysis.infeasibility.feas_relax import MOST_ALTERNATIVES
from gsc_hpc.analysis.infeasibility.oracle import Rules
from gsc_hpc.analysis.infeasibility.rules import Bound, FixedStatus, Rule, in_order
from gsc_hpc.analysis.infeasibility.term_repairs.term_oracle import TermOracle, Witness
from gsc_hpc.analysis.infeasibility.term_rules import NOISE, TermRule
from gsc_hpc.analysis.infeasibility.wording import as_typed, exactly, rounded
from gsc_hpc.model.audit import audit
from gsc_hpc.model.limit_rows import scope_of
from gsc_hpc.model.network import Network


def relax_term_rules(
    oracle: TermOracle, rules: Rules, conflicts: list[Rules], dropped: Rules
) -> list[FeasibilityRepair]:
    """Each rule that is enough by itself, which is then in every conflict; or else several together."""
    candidates = in_order(rules.intersection(*conflicts))[:MOST_ALTERNATIVES]
    singles = [
        repair
        for number, rule in enumerate(candidates)
        if (repair := _repair(oracle, rules, frozenset([rule]), 0.8 / (len(candidates) - number)))
    ]
    if singles:
        return singles
    joint = _repair(oracle, rules, dropped, 0.8) if len(dropped) > 1 else None
    if not joint and (broken := oracle.fewest_broken(rules)):
        joint = _repair(oracle, rules, broken, 0.8)
    return [joint] if joint else []


def _repair(oracle: TermOracle, rules: Rules, relaxed: Rules, share: float) -> FeasibilityRepair | None:
    """Each figure in turn gives as little as it can, with those before it held where they ended."""
    held, least = rules - relaxed, None
    for number, rule in enumerate(in_order(relaxed)):
        if len(relaxed) > 1 and oracle.allows(held | {rule}):
            held |= {rule}
        elif isinstance(rule, Bound) or (isinstance(rule, TermRule) and rule.name != "single_source"):
            least = oracle.least(rule, held, share / (len(relaxed) - number))
            if least is None or least.reachable is None:
                return None
            held |= {rule.moved_to(_safe(least.reachable, rule.column))}
    if not oracle.allows(held):
        return None
    options = [_fitted(oracle, rules, seen) for seen in oracle.witnesses(held)]
    changes = min((found for found in options if found), key=len, default=None)
    if not changes:
        return None
    if len(changes) > 1 or len(relaxed) > 1:
        return FeasibilityRepair(changes, "That would work, though fewer or smaller changes might.", False)
    if least is None:
        return FeasibilityRepair(changes, "", True)
    if least.is_proven:
        return FeasibilityRepair(changes, "No smaller change to it would do.", True, least.bound)
    is_min = changes[0].fields["to"] < changes[0].fields["value"]
    figure = exactly(rounded(as_typed(least.bound), ROUND_CEILING if is_min else ROUND_FLOOR))
    verdict = (
        f"That would work. A smaller change might, but no figure {'above' if is_min else 'below'} {figure}."
    )
    return FeasibilityRepair(changes, verdict, False, least.bound)


def _fitted(oracle: TermOracle, rules: Rules, witness: Witness) -> list[TableEdit] | None:
    """The cells that this plan goes against, each moved to the plan's figure. None if the audit disagrees."""
    network = oracle.network
    changes: list[TableEdit] = []
    kept: list[Rule] = []
    for rule in in_order(rules):
        if witness.meets(rule):
            kept.append(rule)
        elif isinstance(rule, FixedStatus):
            if _is_counted_by_status(network, rule.node):
                return None
            changes.append(no_status(network, rule))
        elif isinstance(rule, Bound):
            kept.append(moved := rule.moved_to(_safe(witness.figure(rule), rule.column)))
            changes.append(moved_bound(network, rule, moved.value))
        else:
            values = rule.reached(witness.volumes)
            for cell in np.flatnonzero(values != rule.values).tolist():
                values[cell] = _safe(values[cell], rule.column)
                changes.append(_moved_cell(network, rule, cell, float(values[cell])))
            kept.append(replace(rule, values=values))
    return None if audit(oracle.under(kept), witness.plan).violations else changes


def _is_counted_by_status(network: Network, node: int) -> bool:
    """A supplier that only its status makes chosen would, without it, no longer count towards a min."""
    assert network.terms
    suppliers = network.terms.suppliers
    if node >= network.first_site or suppliers.fixed[node].any() or suppliers.min_throughput[node]:
        return False
    return any(x.metric == "sites" and x.min > 0 and scope_of(network, x)[node] for x in network.limits)


def _moved_cell(network: Network, rule: TermRule, cell: int, value: float) -> TableEdit:
    (owner, keys), old = rule.owner(network, int(rule.rows[cell])), rule.values[cell]
    verb = "raise" if value > old else "lower"
    words = f"{verb} the {rule.name} of {owner} from {exactly(old)} to {exactly(value)}"
    if rule.name == "single_source":
        words = f"set single_source to no for {owner}"
    return TableEdit(
        words, keys | {"column": rule.name, "value": rule.as_cell(old), "to": rule.as_cell(value)}
    )


def _safe(figure: float, column: str) -> float:
    """Rounded so that a plan with this figure keeps to it."""
    if column == "min":
        return rounded(as_typed(figure * (1 + NOISE / 10)), ROUND_FLOOR)
    return rounded(as_typed(figure * (1 - NOISE / 10)), ROUND_CEILING)
