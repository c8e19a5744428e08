"""The multiple-choice covering knapsack of an echelon: min Σ value_c y_c with Σ capacity_c y_c ≥ required.

Its LP relaxation gives a capacity dual and reduced costs. Dynamic programming over undominated states then
solves an expanding core of sites, in order of their least reduced cost.
"""

from typing import NamedTuple

import numpy as np

from gsc_hpc.config.constants import KNAPSACK_STATES
from gsc_hpc.kernels.graph import Graph, echelon_sites
from gsc_hpc.kernels.jit import inline, internal, signed
from gsc_hpc.kernels.lagrangian.site_counts import price_site_count
from gsc_hpc.kernels.work import SPENT
from gsc_hpc.util.arrays import Floats, Ints, Longs, Records

# A set of changes to the LP's design: surplus capacity, reduced cost, the state before, and the last change.
STATE = np.dtype([("surplus", "f8"), ("reduced_cost", "f8"), ("parent", "i4"), ("choice", "i4")], align=True)
BEFORE, AFTER, MERGED = 0, 1, 2  # rows of `fronts`


class CoveringKnapsack(NamedTuple):
    value: Floats  # (choices,) inf where not allowed
    reduced_cost: Floats  # (choices,) in the LP relaxation
    design: Ints  # (sites,)
    change_cost: Floats  # (sites,) the least reduced cost of a change; inf once the site is in the core
    states: Records  # (KNAPSACK_STATES,) STATE
    fronts: Ints  # (3, KNAPSACK_STATES) indices into `states`, from most surplus to least
    work: Longs


def new_covering_knapsack(graph: Graph, work: Longs) -> CoveringKnapsack:
    (value, reduced_cost), sites = np.zeros((2, len(graph.choice_site))), len(graph.choice_start) - 1
    states, fronts = np.zeros(KNAPSACK_STATES, STATE), np.zeros((3, KNAPSACK_STATES), np.int32)
    return CoveringKnapsack(
        value, reduced_cost, np.zeros(sites, np.int32), np.zeros(sites), states, fronts, work
    )


@internal
def _choose(graph: Graph, knapsack: CoveringKnapsack, echelon: int, dual: float) -> tuple[float, float]:
    """Each site takes its least value − dual × capacity. Returns their value and surplus capacity."""
    first, last = echelon_sites(graph, echelon)
    value, surplus = 0.0, -graph.required_capacity[echelon]
    for site in range(first, last):
        best, least = graph.choice_start[site], np.inf
        for choice in range(graph.choice_start[site], graph.choice_start[site + 1]):
            net = knapsack.value[choice] - dual * graph.effective_capacity[choice]
            if net < least:
                best, least = choice, net
        knapsack.design[site] = best
        value, surplus = value + knapsack.value[best], surplus + graph.effective_capacity[best]
    return value, surplus


@internal
def _solve_lp(graph: Graph, knapsack: CoveringKnapsack, echelon: int) -> tuple[float, float, float]:
    """The capacity dual, by the secant method; and the value and surplus of a cover that is best at it."""
    low_value, low_surplus = _choose(graph, knapsack, echelon, 0.0)
    if low_surplus >= 0 or low_value == np.inf:
        return 0.0, low_value, low_surplus
    high = dual = 1e-3 * (abs(low_value) + graph.big_m * graph.flow_scale) / graph.required_capacity[echelon]
    for _ in range(60):
        value, surplus = _choose(graph, knapsack, echelon, high)
        if surplus >= 0:
            break
        low_value, low_surplus, high = value, surplus, 16 * high
    if surplus < 0:
        return 0.0, np.inf, 0.0
    for _ in range(60):
        dual = (value - low_value) / (surplus - low_surplus)
        middle_value, middle_surplus = _choose(graph, knapsack, echelon, dual)
        if not low_surplus < middle_surplus < surplus:
            break
        if middle_surplus >= 0:
            value, surplus, high = middle_value, middle_surplus, dual
        else:
            low_value, low_surplus = middle_value, middle_surplus
    _choose(graph, knapsack, echelon, high)
    return dual, value, surplus


@inline
def _set_reduced_costs(graph: Graph, knapsack: CoveringKnapsack, echelon: int, dual: float) -> None:
    (first, last), value, capacity = echelon_sites(graph, echelon), knapsack.value, graph.effective_capacity
    for site in range(first, last):
        present, knapsack.change_cost[site] = knapsack.design[site], np.inf
        base = value[present] - dual * capacity[present]
        for choice in range(graph.choice_start[site], graph.choice_start[site + 1]):
            knapsack.reduced_cost[choice] = max(value[choice] - dual * capacity[choice] - base, 0.0)
            if choice != present:
                knapsack.change_cost[site] = min(knapsack.change_cost[site], knapsack.reduced_cost[choice])


@inline
def _merge(
    knapsack: CoveringKnapsack,
    sizes: tuple[int, int, int],
    change: tuple[int, float],
    dual: float,
    cutoff: float,
) -> tuple[int, int]:
    """Merge into the front AFTER the states of BEFORE with a change (choice, capacity added).

    `sizes` are those of the two fronts and of `states`. Returns the new ones of AFTER and of `states`.
    """
    (n_before, n_after, n_states), (choice, added) = sizes, change
    states, fronts = knapsack.states, knapsack.fronts
    before, after, size, cheapest = 0, 0, 0, np.inf
    while before < n_before or after < n_after:
        is_new = after == n_after or (
            before < n_before
            and states[fronts[BEFORE, before]].surplus + added > states[fronts[AFTER, after]].surplus
        )
        if is_new:
            index, state = n_states, states[n_states]
            state.parent, state.choice = fronts[BEFORE, before], choice
            state.surplus = states[state.parent].surplus + added
            state.reduced_cost = states[state.parent].reduced_cost + knapsack.reduced_cost[choice]
            before += 1
        else:
            index, after = fronts[AFTER, after], after + 1
        cost = states[index].reduced_cost + dual * states[index].surplus
        if cost < cheapest and states[index].reduced_cost < cutoff:
            cheapest, fronts[MERGED, size] = cost, index
            size, n_states = size + 1, n_states + is_new
    for rank in range(size):
        fronts[AFTER, rank] = fronts[MERGED, rank]
    return size, n_states


@internal
def solve_covering_knapsack(graph: Graph, knapsack: CoveringKnapsack, echelon: int) -> tuple[float, float]:
    """As `solve_cover`, after any limit on the number of sites has been priced into `value`."""
    priced_count = price_site_count(graph, knapsack.value, echelon, knapsack.change_cost)
    bound, gain = solve_cover(graph, knapsack, echelon)
    return bound + priced_count, gain


@internal
def solve_cover(graph: Graph, knapsack: CoveringKnapsack, echelon: int) -> tuple[float, float]:
    """A lower bound, exact unless the states run out; and its integrality gain over the LP relaxation.

    The best cover found is left in `design`. A cover costs the LP's value + reduced cost + dual × surplus.
    """
    dual, value, surplus = _solve_lp(graph, knapsack, echelon)
    if value == np.inf:
        return np.inf, 0.0
    _set_reduced_costs(graph, knapsack, echelon, dual)
    (first, last), capacity = echelon_sites(graph, echelon), graph.effective_capacity
    states, fronts, change_cost = knapsack.states, knapsack.fronts, knapsack.change_cost
    states[0].surplus, states[0].reduced_cost, fronts[BEFORE, 0] = surplus, 0.0, 0
    best, gain, size, n_states, least_change = 0, dual * surplus, 1, 1, 0.0
    while least_change < gain:
        site = first
        for other in range(first, last):
            site = other if change_cost[other] < change_cost[site] else site
        least_change, change_cost[site] = change_cost[site], np.inf
        closed, end, present = graph.choice_start[site], graph.choice_start[site + 1], knapsack.design[site]
        if least_change >= gain or n_states + size * (end - closed) >= KNAPSACK_STATES:
            break
        kept = size
        for rank in range(size):
            fronts[AFTER, rank] = fronts[BEFORE, rank]
        for choice in range(closed, end):
            if choice != present and knapsack.reduced_cost[choice] < gain:
                change = (signed(choice), capacity[choice] - capacity[present])
                kept, n_states = _merge(knapsack, (size, kept, n_states), change, dual, gain)
        knapsack.work[SPENT] += last - first + 50 * kept
        size = 0
        for rank in range(kept):
            state = states[fronts[AFTER, rank]]
            if state.surplus >= 0 and state.reduced_cost + dual * state.surplus < gain:
                best, gain = fronts[AFTER, rank], state.reduced_cost + dual * state.surplus
            if state.reduced_cost + least_change < gain:
                fronts[BEFORE, size] = fronts[AFTER, rank]
                size += 1
    while best != 0:
        knapsack.design[graph.choice_site[states[best].choice]] = states[best].choice
        best = states[best].parent
    gain = min(gain, least_change)
    return value - dual * surplus + gain, gain
