"""How much work each step gives to an island or to the tree. Nothing here looks at the clock."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from gsc_hpc.config import constants
from gsc_hpc.model.gap import cutoff_below


def epoch_scale(islands: int) -> int:
    """The driver handles steps one by one, so with more islands their steps are longer."""
    return max(islands // constants.PAPER_ISLANDS, 1)


def few_tasks_scale(tasks: int) -> int:
    """Stagnation counts epochs, so one with fewer than four tasks lasts as long as if it had them."""
    return max(constants.PAPER_ISLANDS // tasks, 1)


@dataclass
class EpochSchedule:
    """An epoch lasts until every island, and every shard that had nodes at its start, has made a step."""

    epoch: int = 0
    last_gain: int = 0
    credits: list[int] = field(default_factory=list)  # the work that each island's shard owes the tree

    @property
    def stagnation(self) -> int:
        return self.epoch - self.last_gain

    @property
    def is_exhausted(self) -> bool:
        """Whether further search is unlikely to pay: half the run has passed with no gain."""
        return self.stagnation > max(constants.MAX_STAGNATION, self.last_gain)

    def island_work(self, arcs: int, islands: int, is_fast: bool, stretch: int = 1) -> int:
        """Short at first, so that small networks finish soon, and the root soon has a plan to aim at."""
        work = min(constants.FIRST_EPOCH_WORK << min(self.epoch // 2, 8), constants.FULL_EPOCH_WORK)
        work *= 2 if self.epoch >= constants.LONG_RUN else 1
        growth = constants.EPOCH_GROWTH ** min(max(self.epoch - constants.LONG_RUN, 0), 100)
        scale = min(growth, constants.LONGEST_EPOCH) if is_fast else epoch_scale(islands)
        return max(int(work * stretch * scale), constants.MIN_WORK_PER_ARC * arcs)

    def tree_share(self, is_past_root: bool, least: float, closed_share: float) -> float:
        """The root guides the islands, so it gets as much as they do.

        Then it grows as they stagnate, and as a proof comes into reach.
        """
        stagnation = self.stagnation / max(self.epoch, constants.MAX_STAGNATION)
        for_proof = constants.PROOF_TREE_SHARE * closed_share**2 * min(self.stagnation / 3, 1.0)
        return least + constants.MAX_TREE_SHARE * stagnation**2 + for_proof if is_past_root else 1.0

    def end_epoch(self, value_before: float, value: float, offset: float = 0.0) -> None:
        self.epoch += 1
        if value < cutoff_below(value_before, constants.MIN_GAIN, offset):
            self.last_gain = self.epoch


class ShardLayout(NamedTuple):
    """The first shards have an island each. Those after them are spare, and work on the tree alone."""

    islands: int
    width: int  # less the cores that are kept for sub-MIPs

    @property
    def spare(self) -> int:
        return self.width - self.islands

    @property
    def is_wide(self) -> bool:
        """Whether the tree has most of the shards, which must not wait for the islands."""
        return self.width > 2 * self.islands

    def island_credit(self, share: float) -> float:
        """The tree's work on an island's shard, for each unit of the island's.

        The tree gets `share` of the islands' work, or all of the spare shards if that is more.
        """
        return max((1 + share) * self.islands / self.width - 1, 0.0)

    def takers(self, share: float, is_past_root: bool, age: float) -> list[int]:
        """The shards that are dealt nodes.

        More shards need longer steps, and a young tree would be held up by those more than it gained.
        """
        if not is_past_root:
            return [min(self.islands, self.width - 1)]
        most = max(constants.FIRST_TREE_SHARDS, age / (constants.STEPS_PER_AGE * constants.WORK_PER_TASK))
        takers = list(range(self.islands, self.islands + min(self.spare, int(most))))
        if not takers or self.island_credit(share) >= constants.LEAST_TREE_CREDIT:
            takers += range(self.islands)
        return takers

    def tree_bytes(self) -> int:
        """For one shard's open nodes. All together grow slowly with the width, as checkpoints fetch them."""
        total = constants.TREE_BYTES * math.sqrt(max(self.width / constants.TREE_BYTES_WIDTH, 1.0))
        return int(total / self.width)


def tree_step_work(least: int, age: float, n_busy: int, n_takers: int) -> int:
    """Long enough for the driver to keep up, and short enough for nodes to go where they are needed."""
    for_driver = constants.WORK_PER_TASK * max(n_busy, 1)
    if 2 * n_busy < n_takers:  # the ramp-up
        return for_driver
    return max(least, for_driver, int(min(constants.STEP_SHARE * age, constants.LONGEST_TREE_STEP)))
