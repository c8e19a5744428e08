"""The checks that need no solver, on each block in turn, and on the sums that pooled limits bound."""

import time
from decimal import ROUND_FLOOR
from itertools import islice

from gsc_hpc.analysis.infeasibility.block_wording import others_row, said_of_block
from gsc_hpc.analysis.infeasibility.capacity_bounds import CapacityBounds
from gsc_hpc.analysis.infeasibility.limit_bounds import lower_bound_on
from gsc_hpc.analysis.infeasibility.network_checks import NetworkChecks
from gsc_hpc.analysis.infeasibility.rules import bounds_of
from gsc_hpc.analysis.infeasibility.single_blocks import Block, SingleBlocks
from gsc_hpc.analysis.infeasibility.wording import Row, amount, row
from gsc_hpc.model.audit import TOLERANCE
from gsc_hpc.model.blocks import EACH, POOLED
from gsc_hpc.model.network import METRICS, Network

MOST_KINDS = 3  # of failure, each told by its worst block


class BlockChecks:
    """The hardest blocks come first, and one is checked however little time there is."""

    def __init__(self, network: Network) -> None:
        self.network, self.single = network, SingleBlocks(network)
        self.order = self.single.hardest_first()
        self.failures: dict[Block, list[Row]] = {}
        self._n_checked = 0
        self._worst: tuple[Block, NetworkChecks] | None = None
        # For each pooled max on a charge, and each place where it holds: a lower bound on its figure.
        self._sums: dict[int, dict[tuple[int, int], float]] = {}
        self._pooled = [
            x for x in bounds_of(network) if x.limit in self.single.pooled and x.limit.metric in METRICS
        ]

    def any_fails(self, deadline: float, most: int) -> bool:
        for block in islice(self.order, most):
            self._check(block, deadline)
            if self.failures or time.monotonic() > deadline:
                break
        return bool(self.failures or self.pooled_causes)

    def find_bottlenecks(self, deadline: float) -> None:
        for block in self.order[self._n_checked :]:
            self._check(block, deadline)
            if time.monotonic() > deadline:
                break

    @property
    def worst(self) -> Block | None:
        return self._worst[0] if self._worst else None

    @property
    def causes(self) -> list[Row]:
        return self.block_causes() + self.pooled_causes

    def block_causes(self, of_worst: list[Row] | None = None) -> list[Row]:
        """`of_worst` is a fuller account of the worst block, if there is one."""
        kinds: dict[frozenset[str], list[Block]] = {}
        for block in sorted(self.failures, key=self._rank):
            kinds.setdefault(frozenset(found["kind"] for found in self.failures[block]), []).append(block)
        groups, blocks, rows = list(kinds.values()), self.single.blocks, []
        for first, *alike in groups[:MOST_KINDS]:
            own = of_worst if of_worst and first == self.worst else self.failures[first]
            rows += said_of_block(self.single, first, own) + others_row(blocks, alike, 0)
        rest = [block for group in groups[MOST_KINDS:] for block in group]
        return rows and rows + others_row(blocks, rest, len(self.order) - self._n_checked, is_alike=False)

    @property
    def pooled_causes(self) -> list[Row]:
        network, rows = self.network, []
        for bound in self._pooled:
            sums = self._sums.get(bound.row, {(EACH, EACH): 0.0})
            when = max(sums, key=sums.__getitem__)
            if sums[when] > bound.value * (1 + 2 * TOLERANCE):
                least = amount(network, sums[when], bound.limit.metric, ROUND_FLOOR)
                why = " ".join(
                    filter(None, [f"no plan has less than {least}", self.single.blocks.name(*when)])
                )
                message = f"{bound.title(network)} cannot be met: {why}."
                fields = [bound.fields(network)]
                rows.append(row("limit_unmet", message, rules=fields, reachable=None, bound=sums[when]))
        return rows

    def repairs(self) -> list[Row]:
        return said_of_block(self.single, self._worst[0], self._worst[1].repairs()) if self._worst else []

    def _rank(self, block: Block) -> tuple[float, Block]:
        """The furthest short first, and then the earliest."""
        rows = self.failures[block]
        return -max(
            found.get("short") or found.get("needed") or found.get("bound") or 0.0 for found in rows
        ), block

    def _check(self, block: Block, deadline: float) -> None:
        checks = NetworkChecks(self.single.alone(block))
        checks.find_bottlenecks(deadline)
        if causes := checks.causes:
            self.failures[block] = causes
            if not self._worst or self._rank(block) < self._rank(self._worst[0]):
                self._worst = block, checks
        elif checks.capacities:
            self._add_to_sums(block, checks.capacities)
        self._n_checked += 1

    def _add_to_sums(self, block: Block, capacities: CapacityBounds) -> None:
        """No figure is negative, so a sum over some of the blocks is a bound too."""
        for number, limit in ((bound.row, bound.limit) for bound in self._pooled):
            if limit.period in (EACH, POOLED, block.period) and limit.scenario in (
                EACH,
                POOLED,
                block.scenario,
            ):
                weight = self.single.blocks.probability[block.scenario] if limit.scenario == POOLED else 1.0
                when = (
                    block.period if limit.period == EACH else EACH,
                    block.scenario if limit.scenario == EACH else EACH,
                )
                sums = self._sums.setdefault(number, {})
                sums[when] = sums.get(when, 0.0) + float(weight) * lower_bound_on(capacities, limit)
