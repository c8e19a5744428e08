"""Sites that buy their own goods, because one source may be too small to fill them.

A hyperpath would take all of a site's goods from its cheapest source. Here the site buys from each source
up to its capacity, cheapest first. For any marginal cost m of a unit of throughput, its profit is at most

    (its profit if each unit cost m) + Σ_sources capacity × max(m − unit cost − offer, 0)

and the best m makes that exact.
"""

from typing import NamedTuple

import numpy as np

from gsc_hpc.kernels.continuous_knapsack import amount_above, critical_profit
from gsc_hpc.kernels.jit import inline, internal
from gsc_hpc.kernels.lagrangian.facility_subproblem import INF
from gsc_hpc.util.arrays import Floats, Longs, Mask, Records


class Sources(NamedTuple):
    """A source is a site where goods arise, seen by one buyer, with a lane for each product and mode."""

    start: Longs  # (sites + 1,) by buyer
    site: Longs  # (sources,)
    capacity: Floats  # (sources,) by weight
    lane_start: Longs  # (sources + 1,)
    lane: Longs  # (lanes,) the variable
    origin: Longs  # (lanes,) the site
    handling: Longs  # (lanes,) the variable at the source
    units: Floats  # (lanes,) in a unit of weight


@internal
def gather_offers(
    sources: Sources, buyer: int, cost: Floats, price: Floats, runs: Mask, offers: Records
) -> tuple[int, float]:
    """Each source's best lane as the tag, with minus its cost by weight. Returns the count and least cost."""
    count = 0
    cheapest = INF
    for source in range(sources.start[buyer], sources.start[buyer + 1]):
        if not runs[sources.site[source]]:
            continue
        offer = offers[count]
        least = np.inf
        for lane in range(sources.lane_start[source], sources.lane_start[source + 1]):
            by_weight = (cost[sources.lane[lane]] + cost[sources.handling[lane]]) * sources.units[lane]
            if by_weight < least:
                least = by_weight
                offer.tag = lane
        least += price[sources.site[source]]
        offer.profit = -least
        offer.amount = sources.capacity[source]
        cheapest = min(cheapest, least)
        count += 1
    return count, cheapest


@inline
def _market_price(sales: Records, offers: Records, unit: float, market: Records) -> float:
    """Where the sales above it match the offers below it. An offer that is left counts as a sale."""
    offered = 0.0
    for index in range(len(sales)):
        market[index].profit = sales[index].profit
        market[index].amount = sales[index].amount
    for index in range(len(offers)):
        market[len(sales) + index].profit = unit - offers[index].profit
        market[len(sales) + index].amount = offers[index].amount
        offered += offers[index].amount
    return critical_profit(market, len(sales) + len(offers), offered, -INF)


@internal
def marginal_cost(
    sales: Records, offers: Records, minimum: float, capacity: float, unit: float, market: Records
) -> tuple[float, float, float]:
    """The best m, the sum over the sources, and the weight on offer below m.

    The sum is -inf if the sources cannot meet the minimum.
    """
    count = len(offers)
    offered = amount_above(offers, count, -INF)
    if count == 0 or offered < minimum * (1 - 1e-9):
        return INF, -np.inf if minimum > 0 else 0.0, 0.0
    marginal = unit - critical_profit(offers, count, capacity, -INF)
    if amount_above(sales, len(sales), marginal) < capacity:
        marginal = min(marginal, _market_price(sales, offers, unit, market))
        cheapest = INF
        for offer in offers:
            cheapest = min(cheapest, unit - offer.profit)
        marginal = max(marginal, cheapest)
        if minimum > 0:
            needed = min(minimum, offered * (1 - 1e-12))
            marginal = max(marginal, unit - critical_profit(offers, count, needed, -INF))
    rent = below = 0.0
    for offer in offers:
        if unit - offer.profit < marginal:
            rent += offer.amount * (marginal - unit + offer.profit)
            below += offer.amount
    return marginal, rent, below


@internal
def buy(sources: Sources, offers: Records, weight: float, usage: Floats, taken: Floats) -> None:
    """Add the cheapest offers of this weight to the variables' `usage` and to what is `taken` from sites."""
    critical = critical_profit(offers, len(offers), weight, -INF)
    tied = weight - amount_above(offers, len(offers), critical)
    for offer in offers:
        amount = offer.amount if offer.profit > critical else 0.0
        if offer.profit == critical:
            amount = min(offer.amount, tied)
            tied -= amount
        if amount > 0:
            usage[sources.lane[offer.tag]] += amount * sources.units[offer.tag]
            usage[sources.handling[offer.tag]] += amount * sources.units[offer.tag]
            taken[sources.origin[offer.tag]] += amount
