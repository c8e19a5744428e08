"""How much work an epoch gives to the islands and to the tree. Nothing here looks at the clock."""

from dataclasses import dataclass

from gsc_hpc.config import constants
from gsc_hpc.model.gap import cutoff_below


def epoch_scale(tasks: int) -> int:
    """The driver handles tasks one by one between epochs, so with more of them epochs are longer."""
    return max(tasks // constants.PAPER_ISLANDS, 1)


def few_tasks_scale(tasks: int) -> int:
    """Stagnation counts epochs, so one with fewer than four tasks lasts as long as if it had them."""
    return max(constants.PAPER_ISLANDS // tasks, 1)


def node_task_lengths(share: float, islands: int, cores: int, open_nodes: int) -> list[float]:
    """For each of the tree's tasks, longest first, its work as a multiple of an island's.

    The tree gets `share` of the islands' work, or every core that has no island if that is more.
    Then all the cores finish together.
    """
    spare = max(cores - islands, 0)
    epoch = max((1 + share) * islands / (islands + spare), 1.0)
    lengths = [epoch] * spare + [epoch - 1] * (islands if epoch > 1 else 0)
    if 0 < open_nodes < len(lengths):  # a few long tasks keep up the share, unless cores would wait for them
        most = max(2 * constants.MAX_TREE_TASK / max(cores, 2), epoch)
        return [min(max(share * islands / open_nodes, lengths[0]), most)] * open_nodes
    return lengths[:open_nodes]


@dataclass
class EpochSchedule:
    epoch: int = 0
    last_gain: int = 0

    @property
    def stagnation(self) -> int:
        return self.epoch - self.last_gain

    @property
    def is_exhausted(self) -> bool:
        """Whether further search is unlikely to pay: half the run has passed with no gain."""
        return self.stagnation > max(constants.MAX_STAGNATION, self.last_gain)

    def island_work(self, arcs: int, tasks: int, is_fast: bool, sizes_itself: bool = False) -> int:
        """Short at first, so that small networks finish soon, and the tree soon has a node for each core."""
        work = min(constants.FIRST_EPOCH_WORK << min(self.epoch // 2, 8), constants.FULL_EPOCH_WORK)
        work *= 2 if self.epoch >= constants.LONG_RUN else 1
        growth = constants.EPOCH_GROWTH ** min(max(self.epoch - constants.LONG_RUN, 0), 100)
        scale = (
            min(growth, constants.LONGEST_EPOCH * (epoch_scale(tasks) + 1)) if is_fast else epoch_scale(tasks)
        )
        work *= few_tasks_scale(tasks) if sizes_itself else 1
        return max(int(work * scale), constants.MIN_WORK_PER_ARC * arcs)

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
