"""The multipliers of groups of scenarios, put together as a start for those of all."""

import numpy as np

from gsc_hpc.bound.blocks.function import BlockFunction, vector_starts
from gsc_hpc.bound.multipliers import Multipliers
from gsc_hpc.flow.blocks.problem import BlockProblem
from gsc_hpc.util.arrays import Index
from gsc_hpc.util.deadline import stoppable


def merged_multipliers(
    problem: BlockProblem, whole: BlockFunction, found: list[tuple[Index, Multipliers]]
) -> Multipliers:
    """From each group's scenarios and multipliers. What groups share is averaged by their probabilities."""
    disaggregated = found[0][1].disaggregated
    block_of = whole.by_block.layout(disaggregated)[1]
    vector = np.zeros(whole.starts[-1] + len(block_of))
    prices, tail, timeline, own = np.split(vector, whole.starts)
    for scenarios, multipliers in stoppable(found):
        view, share = problem.view(scenarios), problem.data.risk.probability[scenarios].sum()
        # A group's blocks are in the order that they have in the whole.
        is_own = np.isin(np.arange(len(problem.whole.blocks)), view.blocks)[block_of]
        starts = vector_starts(problem, view)
        dense = np.zeros(starts[-1] + np.count_nonzero(is_own))
        dense[multipliers.positions] = multipliers.value
        of_limits, of_tail, of_timeline, own[is_own] = np.split(dense, starts)
        prices[view.row_in_whole] += of_limits * np.where(view.limits.is_expected, share, 1.0)
        timeline += share * of_timeline
        if len(tail) and len(of_tail):
            tail[scenarios] = share * of_tail
    return Multipliers.of(vector, disaggregated)
