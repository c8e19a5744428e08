"""The design that minimises the Lagrangian function, by Lagrangian decomposition.

    min { (v + μ)·y : a cover row for each period and echelon } + min { transitions(y′) − μ·y′ }

The first part is covering knapsacks, and the second a shortest path through the periods for each site. The
multipliers μ ≥ 0 price y ≤ y′, which means y = y′ since both make one choice for each site and period.
"""

from typing import NamedTuple

import numpy as np

from gsc_hpc.kernels.blocks.moves import transition
from gsc_hpc.kernels.graph import Graph, n_echelons
from gsc_hpc.kernels.jit import inline, kernel, signed
from gsc_hpc.kernels.lagrangian.covering_knapsack import solve_covering_knapsack
from gsc_hpc.kernels.lagrangian.knapsack_lp import CoveringKnapsack
from gsc_hpc.kernels.lagrangian.volume import VolumeState, accept_trial, propose_trial
from gsc_hpc.util.arrays import Floats, Ints, Longs


class Timelines(NamedTuple):
    charges: Floats  # (3, periods, choices) those of RUNNING are inf where a choice is not allowed
    forward: Floats  # (periods, choices) the least cost up to and with each
    backward: Floats  # (periods, choices) and after it
    design: Ints  # (periods, sites) the result
    reduced_cost: Floats  # (periods, choices) how much dearer the best path through each is


@kernel
def solve_knapsacks(graph: Graph, knapsack: CoveringKnapsack) -> tuple[float, float]:
    """The value and the integrality gain, over all the echelons."""
    value, integrality_gain = 0.0, 0.0
    for echelon in range(n_echelons(graph)):
        bound, gain = solve_covering_knapsack(graph, knapsack, echelon)
        value, integrality_gain = value + bound, integrality_gain + gain
    return value, integrality_gain


@inline
def _best_predecessor(graph: Graph, paths: Timelines, period: int, choice: int) -> tuple[int, float]:
    site = graph.choice_site[choice]
    best, least = signed(graph.choice_start[site]), np.inf
    for before in range(graph.choice_start[site], graph.choice_start[site + 1]):
        cost = paths.forward[period - 1, before] + transition(
            graph, paths.charges, period, signed(before), choice
        )
        if cost < least:
            best, least = signed(before), cost
    return best, least


@kernel
def shortest_timelines(graph: Graph, paths: Timelines) -> float:
    """`graph` is of one period. Returns the sum of the sites' shortest paths."""
    charges, last, total = paths.charges, len(paths.design) - 1, 0.0
    for site in range(paths.design.shape[1]):
        first, end = signed(graph.choice_start[site]), signed(graph.choice_start[site + 1])
        for period in range(last + 1):
            for choice in range(first, end):
                arrival = _best_predecessor(graph, paths, period, choice)[1] if period else 0.0
                paths.forward[period, choice] = arrival + charges[0, period, choice]
        best = first
        for choice in range(first, end):
            best = choice if paths.forward[last, choice] < paths.forward[last, best] else best
        least = paths.forward[last, best]
        for period in range(last, -1, -1):
            paths.design[period, site] = best
            best = _best_predecessor(graph, paths, period, best)[0] if period else best
            for choice in range(first, end):
                onward = 0.0 if period == last else np.inf
                for after in range(first, end * (period < last)):
                    step = (
                        transition(graph, charges, period + 1, choice, after) + charges[0, period + 1, after]
                    )
                    onward = min(onward, step + paths.backward[period + 1, after])
                paths.backward[period, choice] = onward
                paths.reduced_cost[period, choice] = max(paths.forward[period, choice] + onward - least, 0.0)
        total += least
    return total


@kernel
def propose(state: VolumeState, target_gap: float, cutoff: float, work: Longs) -> bool:
    return propose_trial(state, target_gap, cutoff, work)


@kernel
def accept(state: VolumeState, value: float, design: Ints, work: Longs) -> float:
    return accept_trial(state, value, design, work)
