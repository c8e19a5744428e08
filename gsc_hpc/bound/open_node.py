"""A node of the branch-and-bound tree, as it waits, travels and is stored."""

from dataclasses import dataclass, field

from gsc_hpc.bound.dual import DualResult, DualWarmStart
from gsc_hpc.util.arrays import Mask


@dataclass(order=True)
class Node:
    bound: float
    allowed: Mask = field(compare=False)  # (choices,)
    warm_start: DualWarmStart = field(compare=False)
    # The choice branched on, 0 if down or 1 if up, and how far its y had to move or 0. None at the root.
    branching: tuple[int, int, float] | None = field(compare=False, default=None)
    # The root's result without the linking constraints or the cuts, while it is solved with them.
    weaker: DualResult | None = field(compare=False, default=None)
    # The root's bound before each round of cuts, while they go on; and whether its last solve has come.
    cut_bounds: tuple[float, ...] = field(compare=False, default=())
    is_last: bool = field(compare=False, default=False)
