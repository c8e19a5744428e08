"""What a full site loses by taking single-sourced orders whole: a 0-1 knapsack on a core.

The continuous knapsack takes the sales above its critical price t. Any other set that fits earns less, by

    Σ_{sales added or dropped} |profit − t| × amount + (t − unit cost) × unused capacity

The core is the sales whose own term is least. A set that changes another loses at least that one's term.
"""

from typing import NamedTuple

import numpy as np

from gsc_hpc.kernels.jit import inline, internal
from gsc_hpc.kernels.work import SPENT
from gsc_hpc.util.arrays import Floats, Longs, Records

CORE_SIZE = 14


class KnapsackCore(NamedTuple):
    """(CORE_SIZE + 1,) by rising loss. The last is the first sale outside the core."""

    sale: Longs
    loss: Floats  # from adding or dropping it
    change: Floats  # in the load
    # The depth-first search, at each depth
    position: Longs
    room: Floats
    lost: Floats


def new_core() -> KnapsackCore:
    sale, position = np.zeros((2, CORE_SIZE + 1), np.int64)
    loss, change, room, lost = np.zeros((4, CORE_SIZE + 1))
    return KnapsackCore(sale, loss, change, position, room, lost)


@inline
def _select_core(sales: Records, count: int, critical: float, most: float, core: KnapsackCore) -> int:
    """An insertion sort of the sales that lose less than `most`. Returns how many it holds."""
    size = 0
    for index in range(count):
        loss = abs(sales[index].profit - critical) * sales[index].amount
        if loss >= most:
            continue
        at = min(size, CORE_SIZE)
        size = at + 1
        while at > 0 and core.loss[at - 1] > loss:
            core.loss[at] = core.loss[at - 1]
            core.sale[at] = core.sale[at - 1]
            at -= 1
        core.loss[at] = loss
        core.sale[at] = index
        if size > CORE_SIZE:
            most = core.loss[CORE_SIZE]
    for at in range(size):
        sale = sales[core.sale[at]]
        core.change[at] = -sale.amount if sale.profit > critical else sale.amount
    return size


@internal
def least_loss(
    sales: Records, count: int, room: float, critical: float, margin: float, core: KnapsackCore, work: Longs
) -> tuple[float, int]:
    """A lower bound on the loss, and the best change found, with a bit for each position in the core.

    `room` is the capacity that the sales above `critical` leave, and `margin` what a unit of it would earn.
    """
    best = margin * room
    size = _select_core(sales, count, critical, best, core)
    outside = core.loss[CORE_SIZE] if size > CORE_SIZE else np.inf
    size = min(size, CORE_SIZE)
    best_changes = changes = depth = steps = 0
    core.position[0] = 0
    core.room[0] = room
    core.lost[0] = 0.0
    while depth >= 0:
        at = core.position[depth]
        if at == size or core.lost[depth] + core.loss[at] >= best:
            depth -= 1
            if depth >= 0:
                changes ^= 1 << (core.position[depth] - 1)
            continue
        steps += 1
        lost = core.lost[depth] + core.loss[at]
        left = core.room[depth] - core.change[at]
        changes ^= 1 << at
        if left >= 0 and lost + margin * left < best:
            best = lost + margin * left
            best_changes = changes
        core.position[depth] = core.position[depth + 1] = at + 1
        depth += 1
        core.room[depth] = left
        core.lost[depth] = lost
    work[SPENT] += 60 + 4 * count + 20 * size + 8 * steps
    return min(best, outside), best_changes
