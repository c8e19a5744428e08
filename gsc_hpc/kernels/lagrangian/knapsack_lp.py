"""The arrays of an echelon's covering knapsack, and its LP relaxation, with or without a row on the count."""

from typing import NamedTuple

import numpy as np

from gsc_hpc.config.constants import KNAPSACK_STATES
from gsc_hpc.kernels.graph import Graph, echelon_sites
from gsc_hpc.kernels.jit import inline, internal, signed
from gsc_hpc.kernels.lagrangian.site_counts import kth_largest
from gsc_hpc.kernels.work import SPENT
from gsc_hpc.util.arrays import Floats, Ints, Longs, Offsets, Records

# A set of changes to the LP's design: surplus capacity, their reduced cost, the cost over the LP's bound,
# the sites that they add, the state before, and the last change.
STATE = np.dtype(
    [
        ("surplus", "f8"),
        ("reduced_cost", "f8"),
        ("cost", "f8"),
        ("count", "i2"),
        ("parent", "i2"),
        ("choice", "i4"),
    ],
    align=True,
)
assert KNAPSACK_STATES <= 2**15
ANY_COUNT, AT_LEAST, AT_MOST = 0, 1, -1
CountRow = tuple[int, int]  # its sense, and the number of sites
FIRST_DUAL_STEP = 0.01  # as a share of the last dual, in the search for two that enclose the new one
Cover = tuple[float, float, float]  # value, surplus capacity, and the price of the row on the count


class CoveringKnapsack(NamedTuple):
    value: Floats  # (choices,) inf where not allowed
    reduced_cost: Floats  # (choices,) in the LP relaxation
    design: Ints  # (sites,)
    change_cost: Floats  # (sites,) the least reduced cost of a change
    previous: Ints  # (sites,) the last cover found, which is the first to beat
    integrality_gain: Floats  # (echelons,) of the last cover over the LP
    tolerance: Floats  # (1,) by which a cover may be dearer than the best; its value is then no bound
    free_sites: Offsets  # (sites,) scratch
    core_sites: Offsets  # (sites,) scratch
    scratch: Floats  # (sites,)
    first_reduced_cost: Floats  # (choices,) scratch, for the first of two LPs
    duals: Floats  # (echelons, 3) the last capacity dual for each sense of the count's row
    states: Records  # (KNAPSACK_STATES,) STATE
    fronts: Ints  # (3, KNAPSACK_STATES) indices into `states`, from most surplus to least
    work: Longs


class FreeSites(NamedTuple):
    """What is left of an echelon's knapsack after the sites that have only one choice."""

    echelon: int
    sites: Offsets
    required: float  # capacity


def new_covering_knapsack(graph: Graph, work: Longs) -> CoveringKnapsack:
    choices, sites = len(graph.choice_site), len(graph.choice_start) - 1
    return CoveringKnapsack(
        value=np.zeros(choices),
        reduced_cost=np.zeros(choices),
        design=np.zeros(sites, np.int32),
        change_cost=np.zeros(sites),
        previous=graph.choice_start[:-1].copy(),
        integrality_gain=np.zeros(len(graph.required_capacity)),
        tolerance=np.zeros(1),
        free_sites=np.zeros(sites, np.uint32),
        core_sites=np.zeros(sites, np.uint32),
        scratch=np.zeros(sites),
        first_reduced_cost=np.zeros(choices),
        duals=np.zeros((len(graph.required_capacity), 3)),
        states=np.zeros(KNAPSACK_STATES, STATE),
        fronts=np.zeros((3, KNAPSACK_STATES), np.int32),
        work=work,
    )


@inline
def choices_of(graph: Graph, site: int) -> range:
    """The first is "closed"."""
    return range(np.uint64(graph.choice_start[site]), np.uint64(graph.choice_start[signed(site) + 1]))


@inline
def settle_fixed_sites(graph: Graph, knapsack: CoveringKnapsack, echelon: int) -> tuple[FreeSites, float]:
    """Put those with one choice into the design. Returns the others, and the value of the fixed ones."""
    (first, last), count, value, capacity = echelon_sites(graph, echelon), 0, 0.0, 0.0
    for site in range(first, last):
        n_allowed, only = 0, np.uint64(graph.choice_start[site])
        for choice in choices_of(graph, site):
            is_allowed = knapsack.value[choice] < np.inf
            n_allowed, only = n_allowed + is_allowed, choice if is_allowed else only
            knapsack.reduced_cost[choice] = 0.0 if is_allowed else np.inf
        knapsack.free_sites[count], knapsack.design[site] = site, only
        count += n_allowed > 1
        value += 0.0 if n_allowed > 1 else knapsack.value[only]
        capacity += graph.effective_capacity[only] * (n_allowed <= 1)
    return FreeSites(echelon, knapsack.free_sites[:count], graph.required_capacity[echelon] - capacity), value


@inline
def count_running(graph: Graph, knapsack: CoveringKnapsack, free: FreeSites) -> int:
    count = 0
    for site in free.sites:
        count += knapsack.design[site] != graph.choice_start[site]
    return count


@inline
def can_cover_with(graph: Graph, knapsack: CoveringKnapsack, free: FreeSites, count: int) -> bool:
    """Whether the sites that must run and the largest others, `count` in all, have the capacity."""
    total, sizes, n_sizes = 0.0, knapsack.scratch, 0
    for site in free.sites:
        largest = 0.0
        for choice in choices_of(graph, site):
            largest = max(largest, graph.effective_capacity[choice] * (knapsack.value[choice] < np.inf))
        if knapsack.value[graph.choice_start[site]] == np.inf:
            total, count = total + largest, count - 1
        else:
            sizes[n_sizes], n_sizes = largest, n_sizes + 1
    if 0 < count < n_sizes:
        kth_largest(sizes[:n_sizes], count - 1)
    for index in range(min(count, n_sizes)):
        total += sizes[index]
    return count >= 0 and total >= free.required * (1 - 1e-12)


@inline
def _least_gain(knapsack: CoveringKnapsack, free: FreeSites, row: CountRow) -> tuple[float, int, float]:
    """Of the sites that run when the row binds: the least gain and how many have it; and the row's price."""
    (sense, wanted), gains, count = row, knapsack.scratch, 0
    low, high = (-np.inf, 0.0) if sense == AT_LEAST else (0.0, 1e308)
    for site in free.sites:
        gains[count] = gain = knapsack.change_cost[site]
        count, wanted = count + ((low < gain) & (gain <= high)), wanted - (gain > high)
    above, below, tied = kth_largest(gains[:count], wanted - 1) if wanted > 0 else high, -np.inf, wanted
    for index in range(wanted, count):
        below = max(below, gains[index])
    for index in range(wanted):
        tied -= gains[index] > above
    return above, tied, -below if wanted == 0 else -above if wanted == count else -(above + below) / 2


@internal
def _choose(graph: Graph, knapsack: CoveringKnapsack, free: FreeSites, dual: float, row: CountRow) -> Cover:
    """The least Σ value − dual × capacity that meets the row, which must be possible."""
    gains, n_gaining = knapsack.change_cost, 0
    for site in free.sites:
        closed, least = np.uint64(graph.choice_start[site]), np.inf
        best = closed
        for choice in choices_of(graph, site):
            net = knapsack.value[choice] - dual * graph.effective_capacity[choice]
            if choice != closed and net < least:
                best, least = choice, net
        knapsack.design[site], gains[site] = best, knapsack.value[closed] - least
        n_gaining += gains[site] > 0
    above, tied, count_price = 0.0, 0, 0.0
    knapsack.work[SPENT] += 100 + 10 * len(free.sites)
    if row[0] * (n_gaining - row[1]) < 0:
        above, tied, count_price = _least_gain(knapsack, free, row)
    value, surplus = 0.0, -free.required
    for site in free.sites:
        is_tied = (gains[site] == above) & (tied > 0)
        closed = graph.choice_start[site]
        knapsack.design[site] = closed + (knapsack.design[site] - closed) * ((gains[site] > above) | is_tied)
        choice, tied = np.uint64(knapsack.design[site]), tied - is_tied
        value, surplus = value + knapsack.value[choice], surplus + graph.effective_capacity[choice]
    return value, surplus, count_price


@internal
def solve_lp(graph: Graph, knapsack: CoveringKnapsack, free: FreeSites, row: CountRow) -> tuple[float, Cover]:
    """The capacity dual, by the secant method from near the last one; and a cover that is best at it."""
    dual = high = knapsack.duals[free.echelon, row[0]]
    low_value, low_surplus, value, surplus, step = 0.0, 0.0, 0.0, -1.0, FIRST_DUAL_STEP
    for _ in range(60):
        cover = _choose(graph, knapsack, free, dual, row)
        if dual == 0 and cover[1] >= 0:
            knapsack.duals[free.echelon, row[0]] = 0.0
            return 0.0, cover
        if cover[1] >= 0:
            value, surplus, high, dual = cover[0], cover[1], dual, dual * max(1 - step, 0.0)
        else:
            low_value, low_surplus, dual = cover[0], cover[1], dual * (1 + step)
            if dual == 0:
                scale = abs(low_value) + graph.big_m * graph.flow_scale
                dual, step = 1e-3 * scale / free.required, 15.0
        if low_surplus < 0 <= surplus:
            break
        step = min(4 * step, 15.0)
    if surplus < 0:
        return 0.0, (np.inf, 0.0, 0.0)
    for _ in range(60):
        dual = (value - low_value) / (surplus - low_surplus)
        middle_value, middle_surplus, count_price = _choose(graph, knapsack, free, dual, row)
        if not low_surplus < middle_surplus < surplus:
            break
        if middle_surplus >= 0:
            value, surplus, high = middle_value, middle_surplus, dual
        else:
            low_value, low_surplus = middle_value, middle_surplus
    knapsack.duals[free.echelon, row[0]] = dual = max(dual, 0.0)
    if middle_surplus == surplus:
        return dual, (middle_value, surplus, count_price)
    _choose(graph, knapsack, free, high, row)
    return dual, (value, surplus, count_price)


@inline
def set_reduced_costs(
    graph: Graph, knapsack: CoveringKnapsack, free: FreeSites, dual: float, count_price: float
) -> None:
    value, capacity = knapsack.value, graph.effective_capacity
    for site in free.sites:
        closed, present, knapsack.change_cost[site] = graph.choice_start[site], knapsack.design[site], np.inf
        base = value[present] - dual * capacity[present] - count_price * (present != closed)
        for choice in choices_of(graph, site):
            net = value[choice] - dual * capacity[choice] - count_price * (choice != closed)
            knapsack.reduced_cost[choice] = max(net - base, 0.0)
            if choice != present:
                knapsack.change_cost[site] = min(knapsack.change_cost[site], knapsack.reduced_cost[choice])
