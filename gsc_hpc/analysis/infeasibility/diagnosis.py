"""The full account of a network that is known to be infeasible: causes first, then what would work."""

import time

from gsc_hpc.analysis.infeasibility.block_repairs.explanation import BlockDiagnosis, Explanation
from gsc_hpc.analysis.infeasibility.capacity_bounds import CapacityBounds
from gsc_hpc.analysis.infeasibility.changes import FeasibilityRepair, applied, relaxation_rows
from gsc_hpc.analysis.infeasibility.feas_relax import relax_rules
from gsc_hpc.analysis.infeasibility.flow_feasibility import FlowFeasibility
from gsc_hpc.analysis.infeasibility.iis import conflict_row, find_conflicts
from gsc_hpc.analysis.infeasibility.limit_bounds import limit_rows
from gsc_hpc.analysis.infeasibility.network_checks import unchecked_rows
from gsc_hpc.analysis.infeasibility.oracle import Budget, Oracle
from gsc_hpc.analysis.infeasibility.rules import bounds_of, rules_of
from gsc_hpc.analysis.infeasibility.term_repairs.explanation import TermDiagnosis
from gsc_hpc.analysis.infeasibility.wording import Row, row
from gsc_hpc.model.network import Network
from gsc_hpc.util.clock import Clock

LEAST_SECONDS, USUAL_SECONDS = 0.1, 30.0
SHARE_OF_LIMIT = 0.1  # where that is more
_NEW_LANES = "The limits must also allow for whatever a new lane is charged."


def diagnose(network: Network, clock: Clock, solver: str = "cbc") -> tuple[list[Row], bool]:
    """The rows, and whether Ctrl-C cut them short. No failure of a solver loses what is known."""
    seconds = USUAL_SECONDS
    if (patience := clock.patience) is not None:
        seconds = min(max(patience, LEAST_SECONDS), max(seconds, SHARE_OF_LIMIT * clock.limit))
    diagnosis = _diagnosis_of(network, budget := Budget(seconds, solver))
    try:
        diagnosis.run()
    except KeyboardInterrupt:
        budget.interrupted = True
    causes, relaxations = diagnosis.causes, diagnosis.relaxations
    is_answered = bool(causes) and any(
        found["kind"] == "relaxation" or network.blocks for found in relaxations
    )
    ending = _ending(budget, is_answered, bool((network.terms or network.blocks) and causes))
    return causes + relaxations + ending, budget.interrupted


def _diagnosis_of(network: Network, budget: Budget) -> Explanation:
    if network.blocks:
        return BlockDiagnosis(network, budget, _diagnosis_of)
    return (TermDiagnosis if network.terms else _Diagnosis)(network, budget)


def _ending(budget: Budget, is_answered: bool, may_have_no_repair: bool) -> list[Row]:
    if budget.interrupted:
        why = "it was interrupted"
    elif budget.failure:
        why = f"the solver failed ({budget.failure.rstrip('.')})"
    elif budget.ran_out or time.monotonic() > budget.deadline:
        why = f"its time ran out. A --time-limit above {USUAL_SECONDS / SHARE_OF_LIMIT:.0f} gives it more"
    elif may_have_no_repair and not is_answered:
        why = "no change to a capacity, an order or a rule was found that would work"
    else:
        why = "" if is_answered else "the network is too large, or misses by no more than rounding"
    return [row("incomplete", f"This explanation is incomplete, because {why}.")] if why else []


class _Diagnosis:
    """Its rows are true at every moment, so that it can be interrupted."""

    def __init__(self, network: Network, budget: Budget) -> None:
        self.network, self.budget = network, budget
        self._feasibility: FlowFeasibility | None = None
        self._limits: list[Row] = []
        self.relaxations: list[Row] = []

    def run(self) -> None:
        network, budget = self.network, self.budget
        self._feasibility = feasibility = FlowFeasibility(CapacityBounds(network))
        self._limits = limit_rows(feasibility.capacities)
        feasibility.find_bottlenecks(budget.deadline)
        options = feasibility.capacity_repairs()
        if bounds_of(network):
            self.relaxations = unchecked_rows(options)
            budget.announce()
            if options:
                self._check_against_limits(options)
            elif not feasibility.causes and feasibility.is_examined:
                oracle = Oracle(network, budget)
                oracle.impossible.append(frozenset(rules_of(network)))
                self.relaxations = relaxation_rows(self._explain_limits(oracle))
        else:
            self.relaxations = relaxation_rows(options)
        if not (feasibility.causes or self._limits) and not budget.interrupted:
            # The solvers are stricter about rounding than the quick checks dare to be.
            feasibility.find_bottlenecks(budget.deadline, tolerance=0.0)
            self.relaxations = (unchecked_rows if network.limits else relaxation_rows)(
                feasibility.capacity_repairs()
            )

    @property
    def causes(self) -> list[Row]:
        return (self._feasibility.causes if self._feasibility else []) + self._limits

    def _check_against_limits(self, options: list[FeasibilityRepair]) -> None:
        """Keep the repairs that the limits allow. If none serves all the demand, relax the limits too."""
        first, allowed = None, list[FeasibilityRepair]()
        for option in options:
            if self.budget.remaining <= 0:
                break
            oracle = Oracle(applied(self.network, option.changes), self.budget)
            first = first or oracle
            if (works := oracle.allows(frozenset(rules_of(oracle.network)))) is None:
                break  # the others would be no easier
            if works:
                allowed.append(option)
                self._offer(allowed)
        if first is None:
            return
        if any(option.changes[0].fields["table"] != "customers" for option in allowed):
            self._limits = []
            return
        verdict = "That would work, though other changes may be smaller."
        relaxed = self._explain_limits(first, " This holds once the orders can be delivered, as below.")
        self._offer(
            [FeasibilityRepair(options[0].changes + x.changes, verdict, False) for x in relaxed] + allowed
        )

    def _offer(self, options: list[FeasibilityRepair]) -> None:
        limits = self.network.limits
        if any(limit.scope in ("total", "transport") and limit.metric != "sites" for limit in limits):
            options = [
                option._replace(verdict=f"{option.verdict} {_NEW_LANES}".lstrip())
                if any(change.new_lane for change in option.changes)
                else option
                for option in options
            ]
        self.relaxations = relaxation_rows(options) or self.relaxations

    def _explain_limits(self, oracle: Oracle, proviso: str = "") -> list[FeasibilityRepair]:
        rules = frozenset(rules_of(oracle.network))
        conflicts, dropped = find_conflicts(oracle, rules)
        options = relax_rules(oracle, rules, conflicts, dropped) if conflicts else []
        if oracle.fewest_broken(rules) == frozenset():
            return []  # a plan meets every rule, so the verdict hung on rounding
        rows = [conflict_row(oracle, found, 1 / (len(conflicts) - n)) for n, found in enumerate(conflicts)]
        rows = [found | {"message": found["message"] + proviso} for found in rows]
        # A quick finding stands until a sharper one covers its rules.
        sharp = [found for found in rows if found.get("irreducible") or found.get("reachable") is not None]
        told = [rule for found in sharp for rule in found["rules"]]
        quick = [found for found in self._limits if not all(rule in told for rule in found["rules"])]
        self._limits = quick + (sharp if quick else rows)
        return options
