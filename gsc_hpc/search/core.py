"""A core: the few choices and lanes around the best plan that a sub-MIP may change.

The customers nearest to one site are set free, in a window of stages. Each of their orders gets its cheapest
origins among the core's sites, and so in turn do those origins. Returns and by-products get their cheapest
destinations likewise. Every other flow keeps to the lanes that it has in the plan.
"""

import math
from typing import NamedTuple

import numpy as np

from gsc_hpc.compile import presolve
from gsc_hpc.compile.problem import ProblemData
from gsc_hpc.config import constants
from gsc_hpc.flow.design_space import DesignSpace
from gsc_hpc.flow.solver import Incumbent
from gsc_hpc.model.network import Network
from gsc_hpc.util.arrays import Floats, Index, Ints, Mask


class Core(NamedTuple):
    allowed: Mask  # (choices,)
    lanes: Mask | None = None  # (the network's lanes,) or None for all
    free: Mask | None = None  # (periods, lanes) on the others, each block moves only what its plan does


def draw_core(
    problem: DesignSpace, best: Incumbent, promising: Mask, size: float, rng: np.random.Generator
) -> Core:
    """Of the `promising` choices, it has those of the sites that could serve its free customers.

    In one block `size` customers are free. In several there are fewer, by the root of their number.
    """
    network = problem.network
    horizon = network.horizon
    stage = horizon.stage
    in_window = _window(problem.n_stages, rng)
    periods = np.flatnonzero(in_window[stage])
    is_made = np.zeros(len(promising), bool)
    is_made[best.design] = True
    # A choice may be made in any stage of the window, so that an opening can come earlier or later.
    candidates = (promising | is_made).reshape(len(in_window), -1)[in_window].max(axis=0)

    period = int(rng.choice(periods))
    scenario = int(rng.integers(horizon.shape[1]))
    model = problem.milp_block(period, scenario)
    n_customers = math.ceil(size / math.sqrt(len(periods) * horizon.shape[1]))
    n_others = len(model.decisions.site) - len(candidates)  # the suppliers', where only the MILP has them
    allowed = np.append(np.ones(n_others, bool), candidates)
    used = best.plan.plans[period][scenario].lanes
    is_free, cheapest = _neighbourhood(model, allowed, used, n_customers, rng)

    lanes = cheapest | _used_lanes(network, best)
    is_held = ~is_free & (np.arange(len(is_free)) >= network.first_customer)
    free = lanes & ~is_held[network.lanes.origin] & ~is_held[network.lanes.destination]
    candidates &= is_free[model.balances.first_site + model.decisions.site[n_others:]]
    choices = (np.outer(in_window, candidates).ravel() & problem.allowed) | is_made
    return Core(choices, None if _changes_lanes(network) else lanes, np.outer(in_window[stage], free))


def _used_lanes(network: Network, best: Incumbent) -> Mask:
    is_used = np.zeros(len(network.lanes), bool)
    for row in best.plan.plans:
        for plan in row:
            is_used[plan.lanes] = True
    return is_used


def _window(n_stages: int, rng: np.random.Generator) -> Mask:
    """(stages,) a run of them. It often goes on to the end, as most changes to a design do."""
    first, last = np.sort(rng.integers(n_stages, size=2))
    if rng.random() < constants.CORE_TO_THE_END:
        last = n_stages - 1
    return (first <= np.arange(n_stages)) & (np.arange(n_stages) <= last)


def _changes_lanes(network: Network) -> bool:
    """Whether a change names rows of lanes, which must then keep their numbers."""
    figures = {change.figure for change in network.horizon.changes}
    return any("lane" in figure and not figure.startswith("lanes.rates.") for figure in figures)


def _neighbourhood(
    model: ProblemData, allowed: Mask, used: Ints, n_customers: int, rng: np.random.Generator
) -> tuple[Mask, Mask]:
    """The locations that are set free, and the cheapest of the network's lanes at them."""
    balances = model.balances
    usable = presolve.usable_lanes(model, allowed)
    tail = model.transport.tail[usable]
    head = model.transport.head[usable]
    origin = balances.location[tail]
    destination = balances.location[head]
    cost = _full_load_cost(model, usable)
    lanes = np.zeros(len(model.network.lanes), bool)
    is_used = np.isin(model.network_lanes(usable), used)

    is_free = np.zeros(balances.n_locations, bool)
    is_delivery = destination >= balances.first_customer
    if (is_used & is_delivery).any():
        deliveries = origin[is_delivery], destination[is_delivery], cost[is_delivery], is_used[is_delivery]
        is_free[_region(*deliveries, n_customers, rng)] = True
    is_pushed = ~is_delivery & (model.operation_flows is not None)
    is_pulled = origin < balances.first_customer
    newly_free = is_free.copy()
    while newly_free.any():
        into = np.flatnonzero(newly_free[destination] & is_pulled)
        into = into[_cheapest_partners(tail[into], head[into], cost[into])]
        out = np.flatnonzero(newly_free[origin] & is_pushed)
        out = out[_cheapest_partners(head[out], tail[out], cost[out])]
        lanes[model.network_lanes(usable[np.append(into, out)])] = True
        newly_free[:] = False
        newly_free[origin[into]] = newly_free[destination[out]] = True
        newly_free &= ~is_free
        is_free |= newly_free
    return is_free, lanes


def _full_load_cost(model: ProblemData, transport: Index) -> Floats:
    """Of a unit on each, with its share of a full trip."""
    cost = model.weighted(model.transport.coefficients[transport])
    if products := model.products:
        lanes = products.lanes
        lane = products.lane[transport]
        load = np.where(lanes.has_trips, lanes.load, np.inf)[lane]
        cost += model.weighted(lanes.trip[lane]) * products.weight[products.product[transport]] / load
    return cost


def _region(
    origin: Index, customer: Index, cost: Floats, is_used: Mask, count: int, rng: np.random.Generator
) -> Index:
    """The customers of one origin, then those of the origin that serves them next best, and so on."""
    served_by = np.full(customer.max() + 1, -1)
    served_by[customer[is_used]] = origin[is_used]
    least = np.full(len(served_by), np.inf)
    np.minimum.at(least, customer, cost)
    detour = (cost - least[customer]) * rng.uniform(1, constants.CORE_NOISE, len(cost))
    distance = np.full(origin.max() + 1, np.inf)
    distance[np.unique(origin[is_used])] = np.finfo(float).max
    is_waiting = np.isfinite(distance)
    region = np.zeros(0, int)
    site = rng.choice(np.flatnonzero(is_waiting))
    while len(region) < count and is_waiting.any():
        is_waiting[site] = False
        is_own = served_by == site
        region = np.append(region, rng.permutation(np.flatnonzero(is_own)))
        lanes = is_own[customer]
        np.minimum.at(distance, origin[lanes], detour[lanes])
        site = np.where(is_waiting, distance, np.inf).argmin()
    return region[:count]


def _cheapest_partners(partner: Index, node: Index, cost: Floats) -> Mask:
    """The lanes, by any mode, between each node and its cheapest partners. A pair's lanes come together."""
    starts = presolve.starts_pair(partner, node)
    first = np.flatnonzero(starts)
    order = np.lexsort((np.minimum.reduceat(cost, first), node[first]))
    nodes = node[first][order]
    rank = np.empty(len(first), int)
    rank[order] = np.arange(len(first)) - np.searchsorted(nodes, nodes)
    return np.asarray(rank[np.cumsum(starts) - 1] < constants.CORE_ORIGINS)
