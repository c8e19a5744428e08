"""The multiple-choice covering knapsack of an echelon: min Σ value_c y_c with Σ capacity_c y_c ≥ required.

Its LP relaxation gives a capacity dual and reduced costs. Dynamic programming over undominated states then
solves an expanding core of sites, in order of their least reduced cost.

Where the LP runs 5.2 sites, it is solved for at least 6 and for at most 5, after the cardinality bounds of
Martello, Pisinger and Toth's "combo". Else the gap is much of a site's cost, and every site joins the core.
"""

import numpy as np

from gsc_hpc.config.constants import KNAPSACK_STATES, STATE_WORK
from gsc_hpc.kernels.graph import NONE, Graph
from gsc_hpc.kernels.jit import inline, internal, signed
from gsc_hpc.kernels.lagrangian.knapsack_lp import (
    ANY_COUNT,
    AT_LEAST,
    AT_MOST,
    CountRow,
    CoveringKnapsack,
    FreeSites,
    can_cover_with,
    choices_of,
    count_running,
    set_reduced_costs,
    settle_fixed_sites,
    solve_lp,
)
from gsc_hpc.kernels.lagrangian.site_counts import price_site_count
from gsc_hpc.kernels.work import SPENT

BEFORE, AFTER, MERGED = 0, 1, 2  # rows of `fronts`


@inline
def _merge(
    knapsack: CoveringKnapsack,
    sizes: tuple[int, int, int],
    change: tuple[int, float, int, float],
    cutoff: float,
    count_price: float,
) -> tuple[int, int]:
    """Merge into the front AFTER the states of BEFORE with a change (choice, capacity, sites, cost).

    `sizes` are those of the two fronts and of `states`. Returns the new ones of AFTER and of `states`.
    A state dominates another only if it is as sure to meet the count's row, on which the cutoff relies.
    """
    (n_before, n_after, n_states), (choice, added, opened, extra) = sizes, change
    states, fronts = knapsack.states, knapsack.fronts
    before, after, size, cheapest, its_count = 0, 0, 0, np.inf, 0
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
            state.count = states[state.parent].count + opened
            state.cost, before = states[state.parent].cost + extra, before + 1
        else:
            index, after = fronts[AFTER, after], after + 1
        cost, count = states[index].cost, signed(states[index].count)
        if (cost < cheapest or count_price * (its_count - count) < 0) and states[index].reduced_cost < cutoff:
            cheapest, its_count, fronts[MERGED, size] = cost, count, index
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
def _previous_value(graph: Graph, knapsack: CoveringKnapsack, free: FreeSites) -> float:
    value, capacity = 0.0, 0.0
    for site in free.sites:
        choice = knapsack.previous[site]
        value, capacity = value + knapsack.value[choice], capacity + graph.effective_capacity[choice]
    return value if capacity >= free.required else np.inf


@inline
def _list_core(
    graph: Graph, knapsack: CoveringKnapsack, free: FreeSites, gain: float
) -> tuple[int, tuple[float, float]]:
    """How many sites have a change that could pay; and the least and most capacity that one makes."""
    count, least, most = 0, np.inf, graph.flow_scale
    for site in free.sites:
        if knapsack.change_cost[site] < gain:
            knapsack.core_sites[count], knapsack.scratch[count] = site, knapsack.change_cost[site]
            count, present = count + 1, knapsack.design[site]
            for choice in choices_of(graph, site):
                if knapsack.reduced_cost[choice] < gain and signed(choice) != present:
                    size = abs(graph.effective_capacity[choice] - graph.effective_capacity[present])
                    least, most = min(least, size), max(most, size)
    return count, (least, most)


@inline
def _pop_cheapest(knapsack: CoveringKnapsack, count: int) -> tuple[int, float]:
    """Of the first `count` of that list: the site and its change's reduced cost."""
    sites, costs, position, least = knapsack.core_sites, knapsack.scratch, 0, np.inf
    for index in range(count):
        position, least = index if costs[index] < least else position, min(least, costs[index])
    site, sites[position], costs[position] = signed(sites[position]), sites[count - 1], costs[count - 1]
    return site, least


@inline
def _fewest_changes(surplus: float, spare: float, sizes: tuple[float, float]) -> float:
    """At least one, that could leave a surplus between 0 and `spare`."""
    distance, reach = max(-surplus, surplus - spare), max(surplus, spare - surplus)
    return 2.0 if reach < sizes[0] else max(np.ceil(distance / sizes[1] - 1e-9), 1.0)


@internal
def _search_core(
    graph: Graph, knapsack: CoveringKnapsack, free: FreeSites, dual: float, count_price: float, gain: float
) -> tuple[int, float]:
    """From state 0: the best state that costs less than `gain`, or NONE; and a bound on any cover's cost."""
    states, fronts, capacity = knapsack.states, knapsack.fronts, graph.effective_capacity
    cutoff = gain - knapsack.tolerance[0]
    best, size, n_states, (n_left, sizes) = NONE, 1, 1, _list_core(graph, knapsack, free, cutoff)
    fronts[BEFORE, 0] = 0
    while size > 0 and n_left > 0:
        (site, least_change), n_left = _pop_cheapest(knapsack, n_left), n_left - 1
        closed, end, present = graph.choice_start[site], graph.choice_start[site + 1], knapsack.design[site]
        if least_change >= cutoff:
            break
        kept, lowest = 0, gain
        for index in fronts[BEFORE, :size]:
            state = states[index]
            spare = (cutoff - state.reduced_cost) / dual if dual > 0 else np.inf
            least = state.reduced_cost + least_change * _fewest_changes(state.surplus, spare, sizes)
            fronts[BEFORE, kept] = fronts[AFTER, kept] = index
            kept, lowest = kept + (least < cutoff), min(lowest, least)
        knapsack.work[SPENT] += n_left + STATE_WORK * (size + kept)
        if n_states + kept * (end - closed) >= KNAPSACK_STATES:
            return best, lowest
        size, first_new = kept, n_states
        for choice in range(closed, end):
            if choice != present and knapsack.reduced_cost[choice] < cutoff:
                added = capacity[choice] - capacity[present]
                opened = signed(choice != closed) - (present != closed)
                extra = knapsack.reduced_cost[choice] + dual * added + count_price * opened
                change = signed(choice), added, opened, extra
                size, n_states = _merge(knapsack, (kept, size, n_states), change, cutoff, count_price)
        for index in range(first_new, n_states):
            if states[index].surplus >= 0 and states[index].cost < gain:
                best, gain, cutoff = index, states[index].cost, states[index].cost - knapsack.tolerance[0]
        for rank in range(size):
            fronts[BEFORE, rank] = fronts[AFTER, rank]
    return best, gain


@internal
def _solve_with_row(
    graph: Graph, knapsack: CoveringKnapsack, free: FreeSites, row: CountRow, best_value: float
) -> tuple[float, float, float, float]:
    """For the covers that meet the row: the LP's bound and the search's, the best value, and the row's price.

    A cover that beats `best_value` goes into `previous`.
    It costs the LP's bound + reduced cost + dual × surplus + the row's price × the sites beyond its count.
    """
    dual, (value, surplus, count_price) = solve_lp(graph, knapsack, free, row)
    if value == np.inf:
        return np.inf, np.inf, best_value, 0.0
    states = knapsack.states
    set_reduced_costs(graph, knapsack, free, dual, count_price)
    rounding = dual * surplus + count_price * (count_running(graph, knapsack, free) - row[1])
    states[0].surplus, states[0].reduced_cost, states[0].cost, states[0].count = surplus, 0.0, rounding, 0
    lp_bound = value - rounding
    gain = max(min(rounding, best_value - lp_bound), 0.0)
    best, gain = _search_core(graph, knapsack, free, dual, count_price, gain)
    if best != NONE or value <= best_value:
        best_value = value if best == NONE else lp_bound + states[best].cost
        while best > 0:
            knapsack.design[graph.choice_site[states[best].choice]] = states[best].choice
            best = signed(states[best].parent)
        for site in free.sites:
            knapsack.previous[site] = knapsack.design[site]
    return lp_bound, lp_bound + gain, best_value, count_price


@internal
def solve_cover(graph: Graph, knapsack: CoveringKnapsack, echelon: int) -> tuple[float, float]:
    """A lower bound, exact unless the states run out; and its integrality gain over the LP relaxation.

    The best cover found is left in `design`.
    """
    free, fixed_value = settle_fixed_sites(graph, knapsack, echelon)
    knapsack.integrality_gain[echelon] = 0.0
    dual, (value, _, _) = solve_lp(graph, knapsack, free, (signed(ANY_COUNT), signed(0)))
    if fixed_value + value == np.inf:
        return np.inf, 0.0
    if dual == 0:
        set_reduced_costs(graph, knapsack, free, 0.0, 0.0)
        return fixed_value + value, 0.0
    count, reduced_cost = count_running(graph, knapsack, free), knapsack.reduced_cost
    lp_bound, bound, best_value, count_price = _solve_with_row(
        graph, knapsack, free, (signed(AT_LEAST), count), _previous_value(graph, knapsack, free)
    )
    if count_price > 0 and can_cover_with(graph, knapsack, free, count - 1):
        for site in free.sites:
            for choice in choices_of(graph, site):
                knapsack.first_reduced_cost[choice] = reduced_cost[choice]
        fewer = _solve_with_row(graph, knapsack, free, (signed(AT_MOST), count - 1), best_value)
        least = min(lp_bound, fewer[0])
        for site in free.sites:
            for choice in choices_of(graph, site):
                with_more = knapsack.first_reduced_cost[choice] + (lp_bound - least)
                reduced_cost[choice] = min(with_more, reduced_cost[choice] + (fewer[0] - least))
        lp_bound, bound = least, min(bound, fewer[1])
    for site in free.sites:
        knapsack.design[site] = knapsack.previous[site]
    knapsack.integrality_gain[echelon] = max(bound - lp_bound, 0.0)
    return fixed_value + bound, knapsack.integrality_gain[echelon]
