"""A starting basis for a design's LP: the shortest hyperpath to each node, as if nothing were full.

It is dual feasible, so the dual simplex only has to move the flow that does not fit.
"""

import numpy as np

from gsc_hpc.mip.formulation import Formulation
from gsc_hpc.util.arrays import Floats, Index


def shortest_path_basis(formulation: Formulation, upper: Floats) -> tuple[Index, Index]:
    """The basic columns, and the balance row whose slack each replaces. `upper` bounds the columns."""
    activities, inputs = formulation.activities, formulation.problem.inputs
    cost = np.where(upper[formulation.x] > 0, formulation.program.cost[formulation.x], np.inf)
    first_handling = len(cost) - len(formulation.problem.handling.tail)
    distance, best = (
        np.full(len(formulation.balance_rows), np.inf),
        np.full(len(formulation.balance_rows), -1),
    )
    distance[formulation.problem.balances.super_source] = 0.0
    while True:
        offer = cost + distance[activities.tail]
        offer[first_handling:] += np.bincount(
            inputs.activity, inputs.amount * distance[inputs.node], len(cost) - first_handling
        )
        better = np.flatnonzero(offer < distance[activities.head] * (1 - 1e-12))
        if not len(better):
            nodes = np.flatnonzero(best >= 0)
            return formulation.x[best[nodes]], formulation.balance_rows[nodes]
        np.minimum.at(distance, activities.head[better], offer[better])
        better = better[offer[better] == distance[activities.head[better]]]
        best[activities.head[better]] = better
