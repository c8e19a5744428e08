"""A node of the branch-and-bound tree, as it waits, travels and is stored."""

from dataclasses import dataclass
from operator import attrgetter

from gsc_hpc.bound.dual import DualResult, DualWarmStart
from gsc_hpc.util.arrays import Mask

BY_BOUND = attrgetter("bound")


@dataclass(eq=False)
class Node:
    bound: float
    allowed: Mask  # (choices,)
    warm_start: DualWarmStart
    # The choice branched on, 0 if down or 1 if up, and how far its y had to move. None at the root.
    # Checkpoints of format 2 may have 0 for that distance, which teaches no pseudocost.
    branching: tuple[int, int, float] | None = None
    # The root's result without the linking constraints or the cuts, while it is solved with them.
    weaker: DualResult | None = None
    # The root's bound before each round of cuts, while they go on; and whether its last solve has come.
    cut_bounds: tuple[float, ...] = ()
    is_last: bool = False

    @property
    def nbytes(self) -> int:
        """Its multipliers, its mask and y, and the objects around them."""
        return 8 * len(self.warm_start.multipliers.positions) + 5 * len(self.allowed) + 1000
