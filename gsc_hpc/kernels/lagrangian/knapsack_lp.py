"""The arrays of an echelon's covering knapsack, and its LP relaxation, with or without a least count."""

from typing import NamedTuple

import numpy as np

from gsc_hpc.config.constants import KNAPSACK_STATES
from gsc_hpc.kernels.graph import Graph, echelon_sites
from gsc_hpc.kernels.jit import inline, internal
from gsc_hpc.kernels.lagrangian.site_counts import kth_largest
from gsc_hpc.util.arrays import Floats, Ints, Longs, Records

# A set of changes to the LP's design: surplus capacity, their reduced cost, the cost over the LP's bound,
# the state before, and the last change.
STATE = np.dtype(
    [("surplus", "f8"), ("reduced_cost", "f8"), ("cost", "f8"), ("parent", "i4"), ("choice", "i4")],
    align=True,
)
Cover = tuple[float, float, float]  # value, surplus capacity, and the price of the row on the count


class CoveringKnapsack(NamedTuple):
    value: Floats  # (choices,) inf where not allowed
    reduced_cost: Floats  # (choices,) in the LP relaxation
    design: Ints  # (sites,)
    change_cost: Floats  # (sites,) the least reduced cost of a change; inf once the site is in the core
    previous: Ints  # (sites,) the last cover found, which is the first to beat
    scratch: Floats  # (sites,)
    states: Records  # (KNAPSACK_STATES,) STATE
    fronts: Ints  # (3, KNAPSACK_STATES) indices into `states`, from most surplus to least
    work: Longs


def new_covering_knapsack(graph: Graph, work: Longs) -> CoveringKnapsack:
    (value, reduced_cost), sites = np.zeros((2, len(graph.choice_site))), len(graph.choice_start) - 1
    states, fronts = np.zeros(KNAPSACK_STATES, STATE), np.zeros((3, KNAPSACK_STATES), np.int32)
    design, (change_cost, scratch) = np.zeros(sites, np.int32), np.zeros((2, sites))
    previous = graph.choice_start[:-1].copy()
    return CoveringKnapsack(value, reduced_cost, design, change_cost, previous, scratch, states, fronts, work)


@inline
def can_cover_with(graph: Graph, knapsack: CoveringKnapsack, echelon: int, count: int) -> bool:
    """Whether the sites that must run and the largest others, `count` in all, have the capacity."""
    (first, last), free = echelon_sites(graph, echelon), knapsack.scratch
    total, n_free = 0.0, 0
    for site in range(first, last):
        closed, largest = graph.choice_start[site], 0.0
        for choice in range(closed + 1, graph.choice_start[site + 1]):
            largest = max(largest, graph.effective_capacity[choice] * (knapsack.value[choice] < np.inf))
        if knapsack.value[closed] == np.inf:
            total, count = total + largest, count - 1
        elif largest > 0:
            free[n_free], n_free = largest, n_free + 1
    if 0 < count < n_free:
        kth_largest(free[:n_free], count - 1)
    for index in range(min(count, n_free)):
        total += free[index]
    return count >= 0 and total >= graph.required_capacity[echelon] * (1 - 1e-12)


@inline
def _open_more(graph: Graph, knapsack: CoveringKnapsack, echelon: int, missing: int) -> float:
    """Keep running the sites that gain by it, and the `missing` that lose least. Returns the count's price.

    Every site must be at its best running choice, with its gain in `change_cost`.
    """
    (first, last), losing, count = echelon_sites(graph, echelon), knapsack.scratch, 0
    gains, above, below = knapsack.change_cost, np.inf, -np.inf
    if missing > 0:
        for site in range(first, last):
            losing[count] = gains[site]
            count += -np.inf < gains[site] <= 0
        above = kth_largest(losing[:count], missing - 1)
        for index in range(missing, count):
            below = max(below, losing[index])
    tied = missing
    for index in range(missing):
        tied -= losing[index] > above
    for site in range(first, last):
        if gains[site] == above and tied > 0:
            tied -= 1
        elif gains[site] <= min(above, 0.0):
            knapsack.design[site] = graph.choice_start[site]
    return 0.0 if missing <= 0 else -above if below == -np.inf else -(above + below) / 2


@internal
def _choose(graph: Graph, knapsack: CoveringKnapsack, echelon: int, dual: float, fewest: int) -> Cover:
    """The least Σ value − dual × capacity with at least `fewest` sites, which must be possible."""
    first, last = echelon_sites(graph, echelon)
    for site in range(first, last):
        closed, least = graph.choice_start[site], np.inf
        best = closed
        for choice in range(closed + 1, graph.choice_start[site + 1]):
            net = knapsack.value[choice] - dual * graph.effective_capacity[choice]
            if net < least:
                best, least = choice, net
        gain = knapsack.value[closed] - least if least < np.inf else -np.inf
        knapsack.design[site], knapsack.change_cost[site], fewest = best, gain, fewest - (gain > 0)
    count_price = _open_more(graph, knapsack, echelon, fewest)
    value, surplus = 0.0, -graph.required_capacity[echelon]
    for choice in knapsack.design[first:last]:
        value, surplus = value + knapsack.value[choice], surplus + graph.effective_capacity[choice]
    return value, surplus, count_price


@internal
def solve_lp(graph: Graph, knapsack: CoveringKnapsack, echelon: int, fewest: int) -> tuple[float, Cover]:
    """The capacity dual, by the secant method; and a cover that is best at it, with the count's price."""
    low_value, low_surplus, count_price = _choose(graph, knapsack, echelon, 0.0, fewest)
    if low_surplus >= 0 or low_value == np.inf:
        return 0.0, (low_value, low_surplus, count_price)
    high = dual = 1e-3 * (abs(low_value) + graph.big_m * graph.flow_scale) / graph.required_capacity[echelon]
    for _ in range(60):
        value, surplus, _ = _choose(graph, knapsack, echelon, high, fewest)
        if surplus >= 0:
            break
        low_value, low_surplus, high = value, surplus, 16 * high
    if surplus < 0:
        return 0.0, (np.inf, 0.0, 0.0)
    for _ in range(60):
        dual = (value - low_value) / (surplus - low_surplus)
        middle_value, middle_surplus, count_price = _choose(graph, knapsack, echelon, dual, fewest)
        if not low_surplus < middle_surplus < surplus:
            break
        if middle_surplus >= 0:
            value, surplus, high = middle_value, middle_surplus, dual
        else:
            low_value, low_surplus = middle_value, middle_surplus
    _choose(graph, knapsack, echelon, high, fewest)
    return dual, (value, surplus, count_price)


@inline
def set_reduced_costs(
    graph: Graph, knapsack: CoveringKnapsack, echelon: int, dual: float, count_price: float
) -> None:
    (first, last), value, capacity = echelon_sites(graph, echelon), knapsack.value, graph.effective_capacity
    for site in range(first, last):
        closed, present, knapsack.change_cost[site] = graph.choice_start[site], knapsack.design[site], np.inf
        base = value[present] - dual * capacity[present] - count_price * (present != closed)
        for choice in range(closed, graph.choice_start[site + 1]):
            net = value[choice] - dual * capacity[choice] - count_price * (choice != closed)
            knapsack.reduced_cost[choice] = max(net - base, 0.0)
            if choice != present:
                knapsack.change_cost[site] = min(knapsack.change_cost[site], knapsack.reduced_cost[choice])
