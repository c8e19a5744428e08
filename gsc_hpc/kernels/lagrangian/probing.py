"""What a choice adds to the Lagrangian function, by solving its covering knapsack again.

A reduced cost counts only beyond the knapsack's integrality gain. Where a few large sites just cover the
demand, that gain exceeds the whole gap, and reduced costs fix nothing.
"""

import numpy as np

from gsc_hpc.kernels.graph import Graph, echelon_sites, n_echelons
from gsc_hpc.kernels.jit import kernel
from gsc_hpc.kernels.lagrangian.covering_knapsack import solve_cover
from gsc_hpc.kernels.lagrangian.knapsack_lp import CoveringKnapsack
from gsc_hpc.kernels.work import BUDGET, SPENT
from gsc_hpc.util.arrays import Floats, Ints


@kernel
def probe_choices(
    graph: Graph, knapsack: CoveringKnapsack, gap: float, least_gain: float, design: Ints, penalty: Floats
) -> None:
    """Fill in `penalty` for the values that an evaluation left. One above `gap` is not worked out exactly.

    `design` is scratch, and the knapsack's own design and reduced costs are spoilt.
    """
    for echelon in range(n_echelons(graph)):
        (first, last), (best, gain) = echelon_sites(graph, echelon), solve_cover(graph, knapsack, echelon)
        for site in range(first, last):
            design[site] = knapsack.design[site]
            for choice in range(graph.choice_start[site], graph.choice_start[site + 1]):
                penalty[choice] = max(knapsack.reduced_cost[choice] - gain, 0.0)
        for site in range(first, last if gain > least_gain else first):
            made, least = design[site], np.inf
            for choice in range(graph.choice_start[site], graph.choice_start[site + 1]):
                least = min(least, penalty[choice]) if choice != made else least
            if least >= gap or knapsack.work[BUDGET] < 0:
                continue
            value, knapsack.value[made] = knapsack.value[made], np.inf
            without = solve_cover(graph, knapsack, echelon)[0]
            knapsack.value[made] = value
            knapsack.work[SPENT] += 30 * (graph.choice_start[last] - graph.choice_start[first])
            for choice in range(graph.choice_start[site], graph.choice_start[site + 1]):
                if choice != made:
                    penalty[choice] = max(penalty[choice], without - best)
