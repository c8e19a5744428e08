"""Trial branchings of the root, which start the pseudocosts where fixed costs are a poor guide to them."""

import numpy as np

from gsc_hpc.bound.branching import branch, candidates
from gsc_hpc.bound.dual import LagrangianDual
from gsc_hpc.bound.open_node import Node
from gsc_hpc.config import bound_constants as constants
from gsc_hpc.config.constants import NODE_VOLUME
from gsc_hpc.kernels.graph import Graph
from gsc_hpc.kernels.work import BUDGET, SPENT
from gsc_hpc.util.arrays import Floats, Longs


def trial_pseudocosts(
    graph: Graph, dual: LagrangianDual, root: Node, reduced_cost: Floats, cutoff: float, work: Longs
) -> Floats:
    """The candidates are tried in the order of `branch`. If the first one gains, there are none."""
    none = np.zeros((len(root.allowed), 2, 2))
    observed = none.copy()
    untried = candidates(graph, root.allowed)
    params = NODE_VOLUME._replace(may_pause=False)
    most_work = work[SPENT] + constants.TRIAL_WORK
    for number in range(min(constants.MAX_TRIALS, int(untried.sum()))):
        for child in branch(graph, root, reduced_cost, none, cutoff, among=untried):
            assert child.branching
            choice, side, distance = child.branching
            bound = dual.solve(child.allowed, child.warm_start, cutoff, params).bound
            gain = max(min(bound, cutoff) - root.bound, 0.0)
            if number == 0 and gain >= constants.TRIAL_GAIN * (cutoff - root.bound):
                return none
            observed[choice, side] = gain / distance, 1
            untried[choice] = False
        if work[SPENT] > most_work or work[BUDGET] < 0:
            break
    return constants.TRIAL_WEIGHT * observed
