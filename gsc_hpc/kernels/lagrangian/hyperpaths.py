"""The cheapest way to have each item at each site, at the multipliers' prices: shortest hyperpaths.

An item is a product, either for one order (then it has linking multipliers of its own) or for any. The
arrays are (sites, items) with a product's items side by side, so one lane is relaxed for all of them at once.

A hyperpath starts where a product originates, or at an inflow: goods from stock or from a pool, at a price
of either sign. An inflow on a site's departure side has already counted as its throughput.
"""

from typing import NamedTuple

import numpy as np

from gsc_hpc.kernels.graph import NONE
from gsc_hpc.kernels.jit import inline, internal, signed, vectorised
from gsc_hpc.kernels.lagrangian.facility_subproblem import INF
from gsc_hpc.kernels.work import SPENT
from gsc_hpc.util.arrays import Floats, Longs, Mask

ORIGINATES, PASSES, MAKES = 1, 2, 3  # as in `compile.roles`
ARRIVAL, DEPARTURE = 0, 1  # the sides of a site


class SupplyGraph(NamedTuple):
    """Lanes between sites, one for each product. They are the first variables of the relaxation."""

    products: Longs  # each after its components
    weight: Floats  # (products,)
    out_start: Longs  # (products × sites + 1,) lanes are by product and then tail
    tail: Longs  # (lanes,) a lane from a plant to itself keeps a component there
    head: Longs  # (lanes,)
    in_start: Longs  # (products × sites + 1,) into `in_lanes`
    in_lanes: Longs  # (lanes,)
    role: Longs  # (products, sites)
    handling: Longs  # (products, sites) the variable
    bom_start: Longs  # (products + 1,)
    component: Longs  # (BOM rows,)
    quantity: Floats  # (BOM rows,)
    linking_row: Longs  # (sites,) or NONE
    inflows: Longs  # (inflows, 4) side, site, product and variable
    has_inputs: bool  # a site may use a product that it does not pass on


class Items(NamedTuple):
    start: Longs  # (products + 1,)
    product: Longs  # (items,)
    amount: Floats  # (items,) the weight that its order needs
    sibling: Longs  # (items, products) the item of each component, for the same order
    of_order: Longs  # (orders,) the item of its own product
    of_no_order: Longs  # (products,) the item that operations take; none without them


class PathCosts(NamedTuple):
    """(sites, items) for a unit; INF where it cannot be had."""

    arriving: Floats
    handled: Floats  # ready to leave, before the site's own prices
    leaving: Floats  # for another site, which pays those prices
    ceiling: Floats  # (sites,) no item of the product in hand arrives dearer, so a dearer lane is skipped
    is_stale: Mask  # (sites,)
    stack: Longs  # (depth, 2) site and item, while a hyperpath is traced
    stack_amount: Floats  # (depth,)
    inflow_cost: Floats  # (sides, sites, products) of the cheapest, or INF
    inflow: Longs  # (sides, sites, products) its variable
    price: Floats  # (sites,) for a unit of weight that another site takes
    cheapest: Floats  # (products, sites) the least of `leaving` over the product's items


class Purchases(NamedTuple):
    """What tracing adds to."""

    usage: Floats  # (variables,)
    site: Floats  # (sites,) weight
    linking: Floats  # (linking rows, items) weight


@vectorised
def _relax(arriving: Floats, leaving: Floats, cost: float) -> int:
    """Returns how many items it made cheaper."""
    improved = 0
    for item in range(len(arriving)):
        offer, before = leaving[item] + cost, arriving[item]
        improved += offer < before
        arriving[item] = offer if offer < before else before
    return improved


@vectorised
def _extremes(values: Floats) -> tuple[float, float]:
    least = most = values[0]
    for item in range(len(values)):
        least = values[item] if values[item] < least else least
        most = values[item] if values[item] > most else most
    return least, most


@inline
def _choose_inflows(graph: SupplyGraph, paths: PathCosts, cost: Floats, runs: Mask) -> None:
    inflows = graph.inflows
    for row in range(len(inflows)):
        paths.inflow_cost[inflows[row, 0], inflows[row, 1], inflows[row, 2]] = INF
    for row in range(len(inflows)):
        place = inflows[row, 0], inflows[row, 1], inflows[row, 2]
        variable = inflows[row, 3]
        if runs[place[1]] and cost[variable] < paths.inflow_cost[place]:
            paths.inflow_cost[place] = cost[variable]
            paths.inflow[place] = variable


@inline
def _begin_product(graph: SupplyGraph, items: Items, paths: PathCosts, product: int, runs: Mask) -> None:
    first = np.uint64(items.start[product])
    last = np.uint64(items.start[product + 1])
    for site in range(len(runs)):
        role = graph.role[product, site]
        takes_goods = runs[site] and (role == PASSES or graph.has_inputs)
        paths.ceiling[site] = INF if takes_goods else -INF
        paths.is_stale[site] = runs[site]
        paths.cheapest[product, site] = INF
        at_hand = paths.inflow_cost[ARRIVAL, site, product]
        for item in range(first, last):
            paths.arriving[site, item] = at_hand
        if not (runs[site] and role):
            for item in range(first, last):
                paths.handled[site, item] = paths.leaving[site, item] = INF


@inline
def _handle(graph: SupplyGraph, items: Items, paths: PathCosts, product: int, site: int, cost: float) -> None:
    first, last, role = items.start[product], items.start[product + 1], graph.role[product, site]
    handled, arriving = paths.handled[site], paths.arriving[site]
    if role == PASSES:
        for item in range(np.uint64(first), np.uint64(last)):
            handled[item] = min(arriving[item] + cost, INF)
        return
    for item in range(first, last):
        total = cost
        for row in range(graph.bom_start[product], graph.bom_start[product + 1] if role == MAKES else 0):
            part = arriving[items.sibling[item, graph.component[row]]]
            total = INF if part >= INF / 2 else total + graph.quantity[row] * part
        handled[item] = min(total, INF)


@internal
def update_path_costs(
    graph: SupplyGraph,
    items: Items,
    paths: PathCosts,
    costs: tuple[Floats, Floats],
    runs: Mask,
    work: Longs,
) -> None:
    """Bellman-Ford for each product. `costs`: those of the variables, and the linking multipliers.

    No circle has a negative cost, so each product's sweeps end.
    """
    cost, linking = costs
    n_sites = len(runs)
    _choose_inflows(graph, paths, cost, runs)
    for product in graph.products:
        first, last, weight = items.start[product], items.start[product + 1], graph.weight[product]
        _begin_product(graph, items, paths, product, runs)
        for _ in range(n_sites + 1 if last > first else 0):
            goes_back = False
            for site in range(n_sites):
                if not (paths.is_stale[site] and runs[site]):
                    continue
                ready = paths.inflow_cost[DEPARTURE, site, product]
                if graph.role[product, site]:
                    _handle(graph, items, paths, product, site, cost[graph.handling[product, site]])
                elif ready == INF:
                    continue
                toll = weight * paths.price[site]
                leaving, handled = paths.leaving[site, first:last], paths.handled[site, first:last]
                for item in range(len(leaving)):
                    leaving[item] = min(handled[item] + toll, ready)
                if len(linking) > 0 and graph.linking_row[site] != NONE:
                    premium = linking[graph.linking_row[site], first:last]
                    for item in range(len(leaving)):
                        leaving[item] += weight * premium[item]
                cheapest, dearest = _extremes(leaving)
                paths.cheapest[product, site] = cheapest
                lanes = product * n_sites + site
                work[SPENT] += 2 * (graph.out_start[lanes + 1] - graph.out_start[lanes])
                for lane in range(graph.out_start[lanes], graph.out_start[lanes + 1]):
                    head = graph.head[lane]
                    if cheapest + cost[lane] < paths.ceiling[head]:
                        paths.ceiling[head] = min(paths.ceiling[head], dearest + cost[lane])
                        work[SPENT] += 8 + (last - first) // 4
                        improved = _relax(paths.arriving[head, first:last], leaving, cost[lane]) > 0
                        if improved and head < site and graph.role[product, head] == PASSES:
                            paths.is_stale[head] = goes_back = True
                        elif improved and head > site:
                            paths.is_stale[head] = True
                paths.is_stale[site] = False
            if not goes_back:
                break
    work[SPENT] += 2 * paths.arriving.size


@inline
def fetch(
    graph: SupplyGraph,
    paths: PathCosts,
    cost: Floats,
    wanted: tuple[int, int, int, float],
    bought: Purchases,
) -> int:
    """Bring to a site an item of a product, in some quantity. Returns the site that handles it, or NONE."""
    site, item, product, quantity = wanted
    at_hand = paths.inflow_cost[ARRIVAL, site, product]
    best = signed(NONE)
    least = min(at_hand, INF / 2)
    lanes = product * len(graph.linking_row) + site
    arriving = paths.arriving[site, item]
    cheapest = paths.cheapest[product]
    for index in range(graph.in_start[lanes], graph.in_start[lanes + 1]):
        lane = graph.in_lanes[index]
        if cheapest[graph.tail[lane]] + cost[lane] <= arriving:  # it spares a cache miss for most lanes
            offer = paths.leaving[graph.tail[lane], item] + cost[lane]
            if offer < least:
                best, least = lane, offer
            if offer <= arriving:
                break
    if best == NONE:
        if at_hand < INF:
            bought.usage[paths.inflow[ARRIVAL, site, product]] += quantity
        return NONE
    origin = graph.tail[best]
    weight = graph.weight[product]
    bought.usage[best] += quantity
    if len(bought.linking) > 0 and graph.linking_row[origin] != NONE:
        bought.linking[graph.linking_row[origin], item] += quantity * weight
    ready = paths.inflow_cost[DEPARTURE, origin, product]
    if ready <= paths.handled[origin, item] + weight * paths.price[origin]:
        bought.usage[paths.inflow[DEPARTURE, origin, product]] += quantity
        return NONE
    bought.site[origin] += quantity * weight
    return origin


@internal
def trace(
    graph: SupplyGraph,
    items: Items,
    paths: PathCosts,
    cost: Floats,
    wanted: tuple[int, int, float],
    bought: Purchases,
) -> int:
    """Follow the hyperpath of an amount of an item handled at a site, and add what it uses. Returns its size.

    A circle of no cost is left after one turn for each site, which only makes the subgradient inexact.
    """
    stack, amounts, size, steps = paths.stack, paths.stack_amount, 1, 0
    stack[0, 0], stack[0, 1], amounts[0] = wanted
    while size > 0 and steps < 8 * len(stack):
        size, steps = size - 1, steps + 1
        site, item, amount = stack[size, 0], stack[size, 1], amounts[size]
        product = items.product[item]
        role = graph.role[product, site]
        bought.usage[graph.handling[product, site]] += amount
        first = graph.bom_start[product]
        for row in range(
            1 if role == PASSES else graph.bom_start[product + 1] - first if role == MAKES else 0
        ):
            needed = product if role == PASSES else graph.component[first + row]
            part = item if role == PASSES else items.sibling[item, needed]
            quantity = amount if role == PASSES else amount * graph.quantity[first + row]
            origin = fetch(graph, paths, cost, (site, signed(part), signed(needed), quantity), bought)
            if origin == NONE or size == len(stack):
                continue
            stack[size, 0], stack[size, 1], amounts[size] = origin, part, quantity
            size += 1
    return steps
