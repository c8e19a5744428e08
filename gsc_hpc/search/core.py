"""A core: the few choices and lanes around the best plan that a sub-MIP may change.

The customers nearest to one site are set free. Each of their orders gets its cheapest origins among the
core's sites, and so in turn do those origins. Everything else keeps the lanes that it has in the plan.
"""

from typing import NamedTuple

import numpy as np

from gsc_hpc.compile import presolve
from gsc_hpc.compile.problem import ProblemData
from gsc_hpc.config import constants
from gsc_hpc.flow.solver import Incumbent
from gsc_hpc.util.arrays import Floats, Index, Mask


class Core(NamedTuple):
    allowed: Mask  # (choices,)
    lanes: Mask | None = None  # (the network's lanes,) or None for all


def draw_core(
    model: ProblemData, best: Incumbent, promising: Mask, n_customers: int, rng: np.random.Generator
) -> Core:
    """With `n_customers` free. Of the `promising` choices it has those of the sites that could serve them."""
    balances = model.balances
    decisions = model.decisions
    allowed = promising.copy()
    allowed[best.design] = True
    usable = presolve.usable_lanes(model, allowed)
    tail = model.transport.tail[usable]
    head = model.transport.head[usable]
    origin = balances.location[tail]
    destination = balances.location[head]
    cost = _full_load_cost(model, usable)
    lanes = np.zeros(len(model.network.lanes), bool)
    lanes[best.plan.plans[0][0].lanes] = True
    is_used = lanes[model.network_lanes(usable)]

    is_free = np.zeros(balances.n_locations, bool)
    is_delivery = destination >= balances.first_customer
    if (is_used & is_delivery).any():
        deliveries = origin[is_delivery], destination[is_delivery], cost[is_delivery], is_used[is_delivery]
        is_free[_region(*deliveries, n_customers, rng)] = True
    newly_free = is_free.copy()
    while (into := np.flatnonzero(newly_free[destination])).size:
        cheapest = into[_cheapest_origins(tail[into], head[into], cost[into])]
        lanes[model.network_lanes(usable[cheapest])] = True
        newly_free[:] = False
        newly_free[origin[cheapest]] = True
        newly_free &= ~is_free
        is_free |= newly_free
    allowed &= is_free[balances.first_site + decisions.site]
    allowed[best.design] = True
    return Core(allowed, lanes)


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


def _cheapest_origins(tail: Index, head: Index, cost: Floats) -> Mask:
    """The lanes from each head's cheapest tails, by any mode. They come by tail and then head."""
    starts = presolve.starts_pair(tail, head)
    first = np.flatnonzero(starts)
    order = np.lexsort((np.minimum.reduceat(cost, first), head[first]))
    heads = head[first][order]
    rank = np.empty(len(first), int)
    rank[order] = np.arange(len(first)) - np.searchsorted(heads, heads)
    return np.asarray(rank[np.cumsum(starts) - 1] < constants.CORE_ORIGINS)
