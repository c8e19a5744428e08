"""The full account of a network that is known to be infeasible: where it fails, why, and what would work."""

import time

import numpy as np

from gsc_hpc.analysis.infeasibility.budget import Budget
from gsc_hpc.analysis.infeasibility.changes import relaxation_rows
from gsc_hpc.analysis.infeasibility.common_design import DesignOracle
from gsc_hpc.analysis.infeasibility.explanation import Explanation
from gsc_hpc.analysis.infeasibility.horizon import Block
from gsc_hpc.analysis.infeasibility.horizon_checks import HorizonChecks
from gsc_hpc.analysis.infeasibility.horizon_wording import others_row, said_of_block
from gsc_hpc.analysis.infeasibility.iis import explain_rules, sharpened
from gsc_hpc.analysis.infeasibility.oracle import Oracle, Rules
from gsc_hpc.analysis.infeasibility.rules import bounds_of, is_explained_whole
from gsc_hpc.analysis.infeasibility.whole_network import WholeExplanation
from gsc_hpc.analysis.infeasibility.wording import Row, row
from gsc_hpc.model.audit.limits import limit_violations
from gsc_hpc.model.income import without_income
from gsc_hpc.model.network import Network
from gsc_hpc.util.clock import Clock

LEAST_SECONDS = 0.1
USUAL_SECONDS = 30.0
SHARE_OF_LIMIT = 0.1  # where that is more
# Shares of the time that is left.
CHECKS_SHARE = 1 / 3
CONFLICT_SHARE = 2 / 3
BLOCK_SHARE = 1 / 2
NO_LIMITS_SHARE = 3 / 4
MOST_SOLVED_ALONE = 24  # blocks, to count those that fail


def diagnose(network: Network, clock: Clock, solver: str = "cbc") -> tuple[list[Row], bool]:
    """The rows, and whether Ctrl-C cut them short. No failure of a solver loses what is known."""
    seconds = USUAL_SECONDS
    if (patience := clock.patience) is not None:
        seconds = min(max(patience, LEAST_SECONDS), max(seconds, SHARE_OF_LIMIT * clock.limit))
    budget = Budget(seconds, solver)
    diagnosis = _Diagnosis(without_income(network), budget)
    try:
        diagnosis.run()
    except KeyboardInterrupt:
        budget.interrupted = True
    causes = diagnosis.causes()
    relaxations = diagnosis.relaxations()
    # What mends one block of several is all that can be said of a capacity.
    has_repair = any(found["kind"] == "relaxation" or network.format_version == 3 for found in relaxations)
    return causes + relaxations + _ending(budget, bool(causes), has_repair), budget.interrupted


def _ending(budget: Budget, has_cause: bool, has_repair: bool) -> list[Row]:
    if budget.interrupted:
        why = "it was interrupted"
    elif budget.failure:
        why = f"the solver failed ({budget.failure.rstrip('.')})"
    elif budget.ran_out or time.monotonic() > budget.deadline:
        why = f"its time ran out. A --time-limit above {USUAL_SECONDS / SHARE_OF_LIMIT:.0f} gives it more"
    elif has_cause and has_repair:
        return []
    elif has_cause and not budget.was_too_large:
        why = "no change to a capacity, an order or a rule was found that would work"
    else:
        why = "the network is too large, or misses by no more than rounding"
    return [row("incomplete", f"This explanation is incomplete, because {why}.")]


class _Diagnosis:
    """Finds the block to explain, and what no block shows alone. Its rows are true at every moment."""

    def __init__(self, network: Network, budget: Budget) -> None:
        self._network = network
        self._budget = budget
        self._checks = HorizonChecks(network)
        self._horizon = self._checks.horizon
        self._designs = DesignOracle(self._horizon, budget)
        self._explained: tuple[Block, Explanation] | None = None
        self._whole = WholeExplanation(network, budget)
        self._joint: list[Row] = []
        self._others: list[Row] = []
        self._conflicts: list[Row] = []
        self._moved_limits: list[Row] = []

    def causes(self) -> list[Row]:
        own = self._explained[1].causes if self._explained else []
        if self._checks.failures:
            of_blocks = self._checks.block_causes(own)
        elif self._explained and own:
            of_blocks = said_of_block(self._horizon, self._explained[0], own)
        else:
            of_blocks = self._joint
        of_whole = self._checks.whole_causes or self._whole.causes
        return of_whole + of_blocks + self._others + sharpened(self._checks.pooled_causes(), self._conflicts)

    def relaxations(self) -> list[Row]:
        """A limit that is moved for the whole network need not be moved for one block too."""
        if whole := self._whole.relaxations:
            return whole
        if self._explained is None:
            return self._moved_limits or self._checks.repairs()
        block, explanation = self._explained
        own = [
            found
            for found in explanation.relaxations
            if not (
                self._moved_limits and all(change.get("table") == "limits" for change in found["changes"])
            )
        ]
        return self._moved_limits + said_of_block(self._horizon, block, own)

    def run(self) -> None:
        if is_explained_whole(self._network) or self._checks.whole_causes:
            return self._explain_whole()
        self._explain_by_block()
        if self._network.horizon.stages and self._joint and not self._moved_limits:
            self._explain_whole()  # what holds in one period binds the others of its stage
        return None

    def _explain_whole(self) -> None:
        """The limits, if there is a plan without them, and otherwise the cells."""
        self._checks.check_all(time.monotonic() + CHECKS_SHARE * self._budget.remaining)
        oracle = Oracle(self._network, self._budget)
        oracle.impossible.append(oracle.rules)
        has_plan = oracle.allows(frozenset(), NO_LIMITS_SHARE)
        if has_plan:
            self._conflicts, repairs = explain_rules(oracle)
            self._moved_limits = relaxation_rows(repairs)
        elif has_plan is False:
            self._whole.run()

    def _explain_by_block(self) -> None:
        checks = self._checks
        if len(checks.order) == 1:
            return self._explain(checks.order[0], 1.0)
        checks.check_all(time.monotonic() + CHECKS_SHARE * self._budget.remaining)
        limits = bounds_of(self._network)
        own: Rules = frozenset(x for x in limits if x.limit not in self._horizon.pooled)
        oracle = Oracle(self._network, self._budget)
        oracle.impossible.append(frozenset(limits))
        block = checks.worst
        if block is None and checks.order and not checks.pooled_causes():
            block = self._find_failing_blocks(oracle.allows(own))
        if block or self._joint:
            oracle.impossible.append(own)
        if block:
            self._explain(block, BLOCK_SHARE if limits else 1.0)
        if limits and oracle.allows(frozenset(), NO_LIMITS_SHARE):
            self._conflicts, repairs = explain_rules(oracle, told=own if block else frozenset())
            self._moved_limits = relaxation_rows(repairs)
        if block and not checks.failures:
            settled = self._served_blocks(oracle) | {block}
            self._count_others([other for other in checks.order if other not in settled])

    def _explain(self, block: Block, share: float) -> None:
        self._explained = block, Explanation(self._horizon.alone(block), self._budget)
        with self._budget.share(share):
            self._explained[1].run()

    def _find_failing_blocks(self, serves_all: bool | None) -> Block | None:
        """Returns a block that has no plan even with free opening and closing, if that is the conflict."""
        designs = self._designs
        designs.verdicts[frozenset(self._checks.order)] = serves_all
        with self._budget.share(CONFLICT_SHARE):
            if (conflict := designs.conflict(self._checks.order)) is None:
                return None
            self._joint = [found := designs.row_of(conflict)]
            block = min(conflict)
            if len(conflict) == 1 and (
                block.period == 0 or designs.has_plan(self._horizon.alone(block)) is False
            ):
                return block
            obstacle = designs.obstacle(conflict, found["irreducible"])
        self._joint = [found | {"message": f"{found['message']} {obstacle}".rstrip()}]
        return None

    def _served_blocks(self, oracle: Oracle) -> set[Block]:
        """Those that some plan found so far serves within their own limits."""
        network = self._network
        served = np.zeros(network.horizon.shape, bool)
        for seen in oracle.witnesses(frozenset()):
            is_within = np.ones_like(served)
            for number, period, scenario, figure, slack in seen.limit_figures:
                limit = network.limits[number]
                if limit not in self._horizon.pooled and limit_violations(network, limit, figure, slack):
                    is_within[max(period, 0), max(scenario, 0)] = False
            served |= is_within
        return set(map(Block._make, np.argwhere(served).tolist()))

    def _count_others(self, others: list[Block]) -> None:
        verdicts: dict[Block, bool | None] = {}
        for block in others[:MOST_SOLVED_ALONE]:
            if self._budget.remaining > 0:
                verdicts[block] = self._designs.allows(frozenset([block]))
            failing = [other for other, verdict in verdicts.items() if verdict is False]
            untried = len(others) - sum(verdict is not None for verdict in verdicts.values())
            self._others = others_row(self._network.horizon, failing, untried, is_alike=False)
