"""Feasibility relaxation: how far the rules must give. Each changed network has an audited plan."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR

import numpy as np

from gsc_hpc.analysis.infeasibility.block_rules import STATUSES, BlockRule
from gsc_hpc.analysis.infeasibility.cell_rules import NOISE, CellRule
from gsc_hpc.analysis.infeasibility.changes import (
    FeasibilityRepair,
    TableEdit,
    moved_bound,
    new_disposal,
    no_status,
    set_cell,
)
from gsc_hpc.analysis.infeasibility.goods_routes import is_changed
from gsc_hpc.analysis.infeasibility.oracle import MinRelaxation, Oracle, Rules, Witness
from gsc_hpc.analysis.infeasibility.outlets import NoDisposal
from gsc_hpc.analysis.infeasibility.rules import Bound, FixedStatus, Movable, Rule, WholeRule, in_order, under
from gsc_hpc.analysis.infeasibility.wording import amount, as_typed, exactly, rounded
from gsc_hpc.model.audit import audit
from gsc_hpc.model.block_networks import figure_at
from gsc_hpc.model.blocks import EACH
from gsc_hpc.model.limit_rows import scope_of
from gsc_hpc.model.network import Network
from gsc_hpc.util.arrays import Floats

MOST_ALTERNATIVES = 6
SHARE = 0.8  # of the time that is left


def relax_rules(
    oracle: Oracle, rules: Rules, conflicts: list[Rules], dropped: Rules
) -> list[FeasibilityRepair]:
    """Each single rule that is enough, or else several together. No fewer changes than `dropped` can do."""
    # A rule that is enough by itself is in every conflict.
    candidates = in_order(rules.intersection(*conflicts))[:MOST_ALTERNATIVES]
    singles = [
        repair
        for number, rule in enumerate(candidates)
        if (repair := _repair(oracle, rules, frozenset([rule]), 1, SHARE / (len(candidates) - number)))
    ]
    if singles:
        return singles
    joint = _repair(oracle, rules, dropped, len(dropped), SHARE) if len(dropped) > 1 else None
    if not joint and (broken := oracle.fewest_broken(rules)):
        joint = _repair(oracle, rules, broken, len(dropped), SHARE)
    return [joint] if joint else []


def _repair(
    oracle: Oracle, rules: Rules, relaxed: Rules, fewest: int, share: float
) -> FeasibilityRepair | None:
    """Each figure in turn gives as little as it can, with those before it held where they ended."""
    held = rules - relaxed
    moves: dict[Movable, MinRelaxation] = {}
    for number, rule in enumerate(in_order(relaxed)):
        if len(relaxed) > fewest and oracle.allows(held | {rule}):
            held |= {rule}
        elif isinstance(rule, Movable) and _has_figure(rule):
            least = oracle.least(rule, held, share / (len(relaxed) - number))
            if least is None or least.reachable is None:
                return None
            moves[rule] = least._replace(reachable=(figure := _safe(least.reachable, rule)))
            held |= {rule.moved_to(figure)}
    if not oracle.allows(held):
        return None
    options = (_changes_for(seen, rules, moves) for seen in oracle.witnesses(held))
    if not (changes := min(filter(None, options), key=len, default=None)):
        return None
    if len(changes) > 1 or len(relaxed) > 1:
        return _joint(changes, fewest, list(moves.values()))
    if not moves:
        return FeasibilityRepair(changes, "", True)
    moved, least = moves.popitem()
    is_min = moved.column == "min"
    bound = float(min(least.bound, moved.value) if is_min else max(least.bound, moved.value))
    verdict = "No smaller change to it would do."
    if not least.is_proven:
        metric = moved.limit.metric if isinstance(moved, Bound) else "units"
        end = amount(oracle.network, bound, metric, ROUND_CEILING if is_min else ROUND_FLOOR)
        verdict = f"That would work. A smaller change might, but no figure {'above' if is_min else 'below'} "
        verdict += f"{end}."
    return FeasibilityRepair(changes, verdict, least.is_proven, bound)


def _has_figure(rule: Movable) -> bool:
    if isinstance(rule, BlockRule):
        return not rule.is_switch
    return isinstance(rule, Bound) or rule.name != "single_source"


def _joint(changes: list[TableEdit], fewest: int, moves: list[MinRelaxation]) -> FeasibilityRepair:
    if len(changes) > fewest:
        at_least = f" It takes at least {fewest}." * (fewest > 1)
        return FeasibilityRepair(
            changes, f"That would work, though fewer or smaller changes might.{at_least}", False
        )
    is_tight = all(move.is_proven for move in moves)
    verdict = "No fewer changes to the rules would do"
    if moves:
        verdict += (
            ", and none can be smaller unless another is larger"
            if is_tight
            else ", though smaller ones might"
        )
    return FeasibilityRepair(changes, f"{verdict}.", is_tight)


def _changes_for(
    witness: Witness, rules: Rules, moves: dict[Movable, MinRelaxation]
) -> list[TableEdit] | None:
    """The cells that this plan goes against, each moved to let it pass. None if the audit disagrees."""
    network = witness.network
    changes: list[TableEdit] = []
    kept: list[Rule] = []
    for rule in in_order(rules):
        if witness.meets(rule):
            kept.append(rule)
        elif isinstance(rule, NoDisposal):
            changes += [new_disposal(network, node, rule.product) for node in witness.disposes_at(rule)]
        elif isinstance(rule, BlockRule):
            changes += _moved_cells(network, rule, rule.needed(witness.reached))
        elif isinstance(rule, FixedStatus):
            if _is_counted_by_status(network, rule.node):
                return None
            changes.append(no_status(network, rule))
        elif isinstance(rule, Bound):
            figure = moves[rule].reachable
            assert figure is not None
            kept.append(rule.moved_to(figure))
            changes.append(moved_bound(network, rule, figure))
        else:
            values = rule.reached(witness.volumes, witness.readings)
            for cell in np.flatnonzero(values != rule.values).tolist():
                values[cell] = _safe(values[cell], rule)
                changes.append(_moved_cell(network, rule, cell, float(values[cell])))
            kept.append(replace(rule, values=values))
    if any(isinstance(rule, WholeRule) for rule in rules):  # the plan was audited with those lifted
        return list({change.words: change for change in changes}.values())
    return None if audit(under(network, kept), witness.plan).violations else changes


def _is_counted_by_status(network: Network, node: int) -> bool:
    """A supplier that only its status makes chosen would, without it, no longer count towards a min."""
    suppliers = network.supplier_rules
    if (
        node >= network.first_site
        or suppliers.fixed[node].any()
        or network.figure("suppliers.min_throughput")[node]
    ):
        return False
    return any(x.metric == "sites" and x.min > 0 and scope_of(network, x)[node] for x in network.limits)


def _moved_cell(network: Network, rule: CellRule, cell: int, value: float) -> TableEdit:
    owner, keys = rule.owner(network, int(rule.rows[cell]))
    old = rule.values[cell]
    verb = "raise" if value > old else "lower"
    words = f"{verb} the {rule.name} of {owner} from {exactly(old)} to {exactly(value)}"
    if rule.name == "single_source":
        words = f"set single_source to no for {owner}"
    fields = {"column": rule.name, "value": rule.as_cell(old), "to": rule.as_cell(value)}
    return TableEdit(words, keys | fields)


def _moved_cells(network: Network, rule: BlockRule, needed: Floats) -> Iterator[TableEdit]:
    """A cell that `changes` picks is set by further changes, in the blocks that need it."""
    varies = is_changed(network, rule.path, len(figure_at(network, rule.path)))
    for cell in np.flatnonzero(~np.isnan(needed).all(axis=(0, 1))).tolist():
        own = needed[:, :, cell]
        if not varies[rule.rows[cell]]:
            loosest = np.nanmax(own) if rule.column == "max" else np.nanmin(own)
            yield set_cell(network, rule, cell, _safe(loosest, rule))
            continue
        for period, scenario in np.argwhere(~np.isnan(own)).tolist():
            if not (scenario and rule.path in STATUSES):  # which change by period only
                when = period, EACH if rule.path in STATUSES else scenario
                yield set_cell(network, rule, cell, _safe(own[period, scenario], rule), when)


def _safe(figure: float, rule: Movable) -> float:
    """Rounded so that a plan with this figure keeps to it."""
    rounding = ROUND_FLOOR if rule.column == "min" else ROUND_CEILING
    return rounded(as_typed(figure * (1 - rule.sign * NOISE / 10)), rounding)
