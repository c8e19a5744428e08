"""The full account of an infeasible network with blocks: where it fails, why, and what would work."""

import time
from collections.abc import Callable
from typing import Protocol

from gsc_hpc.analysis.infeasibility.block_checks import BlockChecks
from gsc_hpc.analysis.infeasibility.block_repairs.joint import JointOracle
from gsc_hpc.analysis.infeasibility.block_repairs.limit_oracle import LimitOracle
from gsc_hpc.analysis.infeasibility.block_wording import others_row, said_of_block
from gsc_hpc.analysis.infeasibility.changes import relaxation_rows
from gsc_hpc.analysis.infeasibility.iis import conflict_row, find_conflicts
from gsc_hpc.analysis.infeasibility.oracle import Budget, Rules
from gsc_hpc.analysis.infeasibility.rules import Bound, bounds_of
from gsc_hpc.analysis.infeasibility.single_blocks import Block
from gsc_hpc.analysis.infeasibility.term_repairs.relaxation import relax_term_rules
from gsc_hpc.analysis.infeasibility.wording import Row
from gsc_hpc.model.network import Network

# Shares of the time that is left.
CHECKS_SHARE, CONFLICT_SHARE, BLOCK_SHARE = 1 / 3, 2 / 3, 1 / 2
MOST_SOLVED_ALONE = 24  # blocks, to count those that fail


class Explanation(Protocol):
    """Its rows are true at every moment, so that it can be interrupted."""

    @property
    def causes(self) -> list[Row]: ...

    @property
    def relaxations(self) -> list[Row]: ...

    def run(self) -> None: ...


class BlockDiagnosis:
    """`diagnosis_of` gives the account of a network without blocks."""

    def __init__(
        self, network: Network, budget: Budget, diagnosis_of: Callable[[Network, Budget], Explanation]
    ) -> None:
        self.network, self.budget, self._diagnosis_of = network, budget, diagnosis_of
        self._checks = BlockChecks(network)
        self._single = self._checks.single
        self._explained: tuple[Block, Explanation] | None = None
        self._joint: list[Row] = []
        self._others: list[Row] = []
        self._of_limits: list[Row] = []
        self._repairs: list[Row] = []

    @property
    def causes(self) -> list[Row]:
        block, own = (self._explained[0], self._explained[1].causes) if self._explained else (None, [])
        if self._checks.failures:
            of_blocks = self._checks.block_causes(own)
        else:
            of_blocks = said_of_block(self._single, block, own) if block and own else self._joint
        told = [found["rules"] for found in self._of_limits]
        pooled = [found for found in self._checks.pooled_causes if found["rules"] not in told]
        return of_blocks + self._others + pooled + self._of_limits

    @property
    def relaxations(self) -> list[Row]:
        """A limit that is moved for the whole network need not be moved for one block too."""
        if self._explained is None:
            return self._repairs or self._checks.repairs()
        block, diagnosis = self._explained
        own = [
            found
            for found in diagnosis.relaxations
            if not (self._repairs and all(change.get("table") == "limits" for change in found["changes"]))
        ]
        return self._repairs + said_of_block(self._single, block, own)

    def run(self) -> None:
        budget, checks, single = self.budget, self._checks, self._single
        if len(checks.order) == 1:
            return self._explain(checks.order[0], 1.0)
        checks.find_bottlenecks(time.monotonic() + CHECKS_SHARE * budget.remaining)
        rules: Rules = frozenset(bounds_of(self.network))
        limits, joint = LimitOracle(self.network, budget), JointOracle(single, budget)
        own = frozenset(x for x in rules if isinstance(x, Bound) and x.limit not in single.pooled)
        limits.impossible.append(rules)
        block = checks.worst
        if block is None:
            budget.announce()
            if not checks.pooled_causes and (verdict := limits.allows(own)) is not True:
                joint.verdicts[frozenset(checks.order)] = verdict
                with budget.share(CONFLICT_SHARE):
                    block = self._find_conflict(joint)
        if block or self._joint:
            limits.impossible.append(own)
        if block:
            self._explain(block, BLOCK_SHARE if rules else 1.0)
        if rules and limits.allows(frozenset()):
            self._explain_limits(limits, rules, own if block else frozenset())
        if block and not checks.failures:
            served = limits.served_blocks()
            self._count_others([x for x in checks.order if x != block and not served[x]], joint)

    def _explain(self, block: Block, share: float) -> None:
        self._explained = block, self._diagnosis_of(self._single.alone(block), self.budget)
        with self.budget.share(share):
            self._explained[1].run()

    def _find_conflict(self, joint: JointOracle) -> Block | None:
        """Returns a block that has no plan even with free opening and closing, if that is the conflict."""
        if (conflict := joint.conflict(self._checks.order)) is None:
            return None
        self._joint = [found := joint.row_of(conflict)]
        block = min(conflict)
        if len(conflict) == 1 and (block.period == 0 or joint.has_plan(self._single.alone(block)) is False):
            return block
        obstacle = joint.obstacle(conflict, found["irreducible"])
        self._joint = [found | {"message": f"{found['message']} {obstacle}".rstrip()}]
        return None

    def _explain_limits(self, oracle: LimitOracle, rules: Rules, told: Rules) -> None:
        """A conflict among the limits `told` is left to the account of the block."""
        conflicts, dropped = find_conflicts(oracle, rules)
        self._repairs = relaxation_rows(
            relax_term_rules(oracle, rules, conflicts, dropped) if conflicts else []
        )
        if oracle.fewest_broken(rules) == frozenset():
            return  # a plan meets every limit, so the verdict hung on rounding
        conflicts = [conflict for conflict in conflicts if not conflict <= told]
        for number, conflict in enumerate(conflicts):
            self._of_limits.append(conflict_row(oracle, conflict, 1 / (len(conflicts) - number)))

    def _count_others(self, others: list[Block], joint: JointOracle) -> None:
        verdicts: dict[Block, bool | None] = {}
        for block in others[:MOST_SOLVED_ALONE]:
            if self.budget.remaining > 0:
                verdicts[block] = joint.allows(frozenset([block]))
            failing = [other for other, verdict in verdicts.items() if verdict is False]
            untried = len(others) - sum(verdict is not None for verdict in verdicts.values())
            self._others = others_row(self._single.blocks, failing, untried, is_alike=False)
