"""The multiple-choice covering knapsack of an echelon: min Σ value_c y_c with Σ capacity_c y_c ≥ required.

Its LP relaxation gives a capacity dual and reduced costs. Dynamic programming over undominated states then
solves an expanding core of sites, in order of their least reduced cost.

Where the LP runs 5.2 sites and no 5 are large enough, the LP also gets the row Σ y ≥ 6, as in Martello,
Pisinger and Toth's "combo". Without it the gap is most of a site's cost, and every site joins the core.
"""

import numpy as np

from gsc_hpc.config.constants import KNAPSACK_STATES, STATE_WORK
from gsc_hpc.kernels.graph import NONE, Graph, echelon_sites, echelon_totals
from gsc_hpc.kernels.jit import inline, internal, signed
from gsc_hpc.kernels.lagrangian.knapsack_lp import (
    CoveringKnapsack,
    can_cover_with,
    set_reduced_costs,
    solve_lp,
)
from gsc_hpc.kernels.lagrangian.site_counts import price_site_count
from gsc_hpc.kernels.work import SPENT

BEFORE, AFTER, MERGED = 0, 1, 2  # rows of `fronts`


@inline
def _merge(
    knapsack: CoveringKnapsack,
    sizes: tuple[int, int, int],
    change: tuple[int, float, float],
    cutoff: float,
) -> tuple[int, int]:
    """Merge into the front AFTER the states of BEFORE with a change (choice, capacity, cost).

    `sizes` are those of the two fronts and of `states`. Returns the new ones of AFTER and of `states`.
    """
    (n_before, n_after, n_states), (choice, added, extra) = sizes, change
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
            state.cost, before = states[state.parent].cost + extra, before + 1
        else:
            index, after = fronts[AFTER, after], after + 1
        cost = states[index].cost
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


@inline
def _previous_value(graph: Graph, knapsack: CoveringKnapsack, echelon: int) -> float:
    (first, last), value, capacity = echelon_sites(graph, echelon), 0.0, 0.0
    for choice in knapsack.previous[first:last]:
        value, capacity = value + knapsack.value[choice], capacity + graph.effective_capacity[choice]
    return value if capacity >= graph.required_capacity[echelon] else np.inf


@inline
def _change_sizes(graph: Graph, knapsack: CoveringKnapsack, echelon: int, gain: float) -> tuple[float, float]:
    """The least and the most capacity that one change which could pay adds or takes away."""
    (first, last), least, most = echelon_sites(graph, echelon), np.inf, graph.flow_scale
    for choice in range(graph.choice_start[first], graph.choice_start[last]):
        present = knapsack.design[graph.choice_site[choice]]
        if knapsack.reduced_cost[choice] < gain and choice != present:
            size = abs(graph.effective_capacity[choice] - graph.effective_capacity[present])
            least, most = min(least, size), max(most, size)
    return least, most


@inline
def _fewest_changes(surplus: float, spare: float, sizes: tuple[float, float]) -> float:
    """At least one, that could leave a surplus between 0 and `spare`."""
    distance, reach = max(-surplus, surplus - spare), max(surplus, spare - surplus)
    return 2.0 if reach < sizes[0] else max(np.ceil(distance / sizes[1] - 1e-9), 1.0)


@internal
def _search_core(
    graph: Graph, knapsack: CoveringKnapsack, echelon: int, dual: float, count_price: float, gain: float
) -> tuple[int, float]:
    """From state 0: the best state that costs less than `gain`, or NONE; and a bound on any cover's cost."""
    (first, last), capacity = echelon_sites(graph, echelon), graph.effective_capacity
    states, fronts, change_cost = knapsack.states, knapsack.fronts, knapsack.change_cost
    best, size, n_states, sizes = NONE, 1, 1, _change_sizes(graph, knapsack, echelon, gain)
    fronts[BEFORE, 0] = 0
    while size > 0 and gain > 0:  # an echelon with no sites has no gain
        site = first
        for other in range(first, last):
            site = other if change_cost[other] < change_cost[site] else site
        least_change, change_cost[site] = change_cost[site], np.inf
        closed, end, present = graph.choice_start[site], graph.choice_start[site + 1], knapsack.design[site]
        if least_change >= gain:
            break
        kept, lowest = 0, gain
        for index in fronts[BEFORE, :size]:
            state = states[index]
            spare = (gain - state.reduced_cost) / dual if dual > 0 else np.inf
            least = state.reduced_cost + least_change * _fewest_changes(state.surplus, spare, sizes)
            fronts[BEFORE, kept] = fronts[AFTER, kept] = index
            kept, lowest = kept + (least < gain), min(lowest, least)
        knapsack.work[SPENT] += last - first + STATE_WORK * (size + kept)
        if n_states + kept * (end - closed) >= KNAPSACK_STATES:
            return best, lowest
        size, first_new = kept, n_states
        for choice in range(closed, end):
            if choice != present and knapsack.reduced_cost[choice] < gain:
                added = capacity[choice] - capacity[present]
                opened = signed(choice != closed) - (present != closed)
                extra = knapsack.reduced_cost[choice] + dual * added + count_price * opened
                change = signed(choice), added, extra
                size, n_states = _merge(knapsack, (kept, size, n_states), change, gain)
        for index in range(first_new, n_states):
            if states[index].surplus >= 0 and states[index].cost < gain:
                best, gain = index, states[index].cost
        for rank in range(size):
            fronts[BEFORE, rank] = fronts[AFTER, rank]
    return best, gain


@internal
def solve_cover(graph: Graph, knapsack: CoveringKnapsack, echelon: int) -> tuple[float, float]:
    """A lower bound, exact unless the states run out; and its integrality gain over the LP relaxation.

    The best cover found is left in `design`.
    A cover costs the LP's value + reduced cost + dual × surplus + the count's price × the sites beyond it.
    """
    dual, (value, surplus, count_price) = solve_lp(graph, knapsack, echelon, 0)
    if value == np.inf:
        return np.inf, 0.0
    (first, last), states = echelon_sites(graph, echelon), knapsack.states
    count = echelon_totals(graph, knapsack.design, echelon)[1]
    if dual > 0 and not can_cover_with(graph, knapsack, echelon, count - 1):
        dual, (value, surplus, count_price) = solve_lp(graph, knapsack, echelon, count)
    set_reduced_costs(graph, knapsack, echelon, dual, count_price)
    rounding = dual * surplus + count_price * (echelon_totals(graph, knapsack.design, echelon)[1] - count)
    states[0].surplus, states[0].reduced_cost, states[0].cost = surplus, 0.0, rounding
    previous = _previous_value(graph, knapsack, echelon) - (value - rounding)
    best, gain = _search_core(graph, knapsack, echelon, dual, count_price, max(min(rounding, previous), 0.0))
    for site in range(first, last if best == NONE and previous < rounding else first):
        knapsack.design[site] = knapsack.previous[site]
    while best > 0:
        knapsack.design[graph.choice_site[states[best].choice]] = states[best].choice
        best = states[best].parent
    for site in range(first, last):
        knapsack.previous[site] = knapsack.design[site]
    return value - rounding + gain, gain
