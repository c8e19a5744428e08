"""The quick checks on each block in turn, and on the sums that pooled limits bound."""

import time
from collections import defaultdict

from gsc_hpc.analysis.infeasibility.changes import relaxation_rows
from gsc_hpc.analysis.infeasibility.checks import QuickChecks
from gsc_hpc.analysis.infeasibility.goods_checks import goods_causes
from gsc_hpc.analysis.infeasibility.horizon import Block, Horizon
from gsc_hpc.analysis.infeasibility.horizon_wording import others_row, said_of_block
from gsc_hpc.analysis.infeasibility.limit_bounds import lower_bound_on, out_of_reach
from gsc_hpc.analysis.infeasibility.rules import Bound, bounds_of
from gsc_hpc.analysis.infeasibility.wording import Row
from gsc_hpc.model.blocks import EACH, POOLED
from gsc_hpc.model.income import without_income
from gsc_hpc.model.network import METRICS, Network

MOST_KINDS = 3  # of failure, each told by its worst block


class HorizonChecks:
    """The hardest blocks come first, and one is checked however little time there is."""

    def __init__(self, network: Network, **status_words: str) -> None:
        """`status_words` are those that `QuickChecks` takes."""
        self._status_words = status_words
        self.network = network = without_income(network)
        self.horizon = Horizon(network)
        self.order = self.horizon.hardest_first()
        self.failures: dict[Block, list[Row]] = {}
        self.whole_causes = goods_causes(network)
        self._n_checked = 0
        self._worst: tuple[Block, QuickChecks] | None = None
        # For each pooled max on a charge, and each place where it holds: a lower bound on its figure.
        self._sums: dict[Bound, defaultdict[Block, float]] = {
            bound: defaultdict(float)
            for bound in bounds_of(network)
            if bound.limit in self.horizon.pooled and bound.limit.metric in METRICS and bound.column == "max"
        }

    def any_fails(self, deadline: float, most: int) -> bool:
        if self.whole_causes:
            return True
        for block in self.order[:most]:
            checks = QuickChecks(
                self.horizon.alone(block), self.horizon.premises(block), **self._status_words
            )
            if not checks.causes:
                checks.find_bottlenecks(deadline)
            self._record(block, checks)
            if self.failures or time.monotonic() > deadline:
                break
        return bool(self.failures or self.pooled_causes())

    def check_all(self, deadline: float) -> None:
        cleared = self._cleared_by_peaks(deadline)
        self._n_checked += len(cleared)
        for block in (block for block in self.order if block not in cleared):
            checks = QuickChecks(
                self.horizon.alone(block), self.horizon.premises(block), **self._status_words
            )
            checks.find_bottlenecks(deadline)
            self._record(block, checks)
            if time.monotonic() > deadline:
                break

    @property
    def worst(self) -> Block | None:
        return self._worst[0] if self._worst else None

    def block_causes(self, of_worst: list[Row] | None = None) -> list[Row]:
        """`of_worst` is a fuller account of the worst block, if there is one."""
        kinds = defaultdict(list)
        for block in sorted(self.failures, key=self._rank):
            kinds[frozenset(found["kind"] for found in self.failures[block])].append(block)
        groups = list(kinds.values())
        blocks = self.network.horizon
        rows = []
        for first, *alike in groups[:MOST_KINDS]:
            own = of_worst if of_worst and first == self.worst else self.failures[first]
            rows += said_of_block(self.horizon, first, own) + others_row(blocks, alike, 0)
        rest = [block for group in groups[MOST_KINDS:] for block in group]
        return rows and rows + others_row(blocks, rest, len(self.order) - self._n_checked, is_alike=False)

    def pooled_causes(self) -> list[Row]:
        rows = []
        for bound, sums in self._sums.items():
            if sums:
                when = max(sums, key=sums.__getitem__)
                rows += out_of_reach(
                    self.network, bound, sums[when], f" {self.network.horizon.name(*when)}".rstrip()
                )
        return rows

    def repairs(self) -> list[Row]:
        if self._worst is None:
            return []
        block, checks = self._worst
        untried = "limits" if checks.network.limits else ""
        return said_of_block(self.horizon, block, relaxation_rows(checks.repairs(), untried))

    def _cleared_by_peaks(self, deadline: float) -> set[Block]:
        """Where less demand is never harder to meet, no check fails in a block if none does at the peak."""
        cleared: set[Block] = set()
        if self._sums or any(
            limit.scenario >= 0 or limit.metric not in (*METRICS, "sites")
            for limit in self.horizon.network.limits
        ):
            return cleared
        for alike in self.horizon.alike() if self.order else ():
            if time.monotonic() > deadline:
                break
            checks = QuickChecks(self.horizon.peak(alike), self.horizon.premises(alike[0]))
            if not checks.causes:
                checks.find_bottlenecks(deadline)
            if not (checks.causes or checks.needs_volume):
                cleared.update(alike)
        return cleared

    def _rank(self, block: Block) -> tuple[float, Block]:
        """The furthest short first, and then the earliest."""
        sizes = (x.get("short") or x.get("needed") or x.get("bound") or 0.0 for x in self.failures[block])
        return -max(sizes), block

    def _record(self, block: Block, checks: QuickChecks) -> None:
        if causes := checks.causes:
            self.failures[block] = causes
            if not self._worst or self._rank(block) < self._rank(self._worst[0]):
                self._worst = block, checks
        elif checks.flow_is_a_plan:
            self._add_to_sums(block, checks)
        self._n_checked += 1

    def _add_to_sums(self, block: Block, checks: QuickChecks) -> None:
        """No figure is negative, so a sum over some of the blocks is a bound too."""
        for bound, sums in self._sums.items():
            limit = bound.limit
            if limit.period in (EACH, POOLED, block.period) and limit.scenario in (
                EACH,
                POOLED,
                block.scenario,
            ):
                weight = self.network.horizon.probability[block.scenario] if limit.scenario == POOLED else 1.0
                period = block.period if limit.period == EACH else EACH
                scenario = block.scenario if limit.scenario == EACH else EACH
                sums[Block(period, scenario)] += float(weight) * lower_bound_on(checks.capacities, limit)
