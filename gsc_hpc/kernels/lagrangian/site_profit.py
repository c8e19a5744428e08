"""One site of the path relaxation: the value of each of its choices, and the subgradient of the one made.

A value is a fixed cost less a knapsack between the choice's least throughput and its capacity, which
`whole_orders` and `narrow_sources` tighten. With a tariff on throughput, it is the best over the steps.
"""

import numpy as np

from gsc_hpc.kernels.continuous_knapsack import amount_above, critical_profit
from gsc_hpc.kernels.graph import NONE, Graph
from gsc_hpc.kernels.jit import inline, internal, signed
from gsc_hpc.kernels.lagrangian.facility_subproblem import AGGREGATE, INF
from gsc_hpc.kernels.lagrangian.narrow_sources import buy, gather_offers, marginal_cost
from gsc_hpc.kernels.lagrangian.path_arrays import PathModel, PathMultipliers, PathWorkspace
from gsc_hpc.kernels.lagrangian.site_sales import (
    gather_sales,
    make_sale,
    sell_without_throughput,
    trace_shared_sales,
)
from gsc_hpc.kernels.lagrangian.whole_orders import CORE_SIZE, least_loss
from gsc_hpc.kernels.work import SPENT
from gsc_hpc.util.arrays import Records

FIT_TOLERANCE = 1e-6  # the share of a capacity by which whole orders may exceed it and still count as fitting


@internal
def _solve_knapsack(
    sales: Records, count: int, minimum: float, capacity: float, cost: float
) -> tuple[float, float, float]:
    """The profit by its dual, the critical price and the output; -inf if the minimum cannot be reached."""
    output = amount_above(sales, count, cost)
    if output > capacity:
        critical, output = critical_profit(sales, count, capacity, cost), capacity
    elif output >= minimum:
        critical = cost
    else:
        offered = amount_above(sales, count, -INF)
        if offered < minimum * (1 - 1e-9):
            return -np.inf, cost, 0.0
        critical, output = critical_profit(sales, count, min(minimum, offered * (1 - 1e-12)), -INF), minimum
    profit = (critical - cost) * output
    for index in range(count):
        if sales[index].profit > critical:
            profit += sales[index].amount * (sales[index].profit - critical)
    return profit, critical, output


@inline
def _cheapest_energy(model: PathModel, space: PathWorkspace, site: int) -> tuple[int, float]:
    best, least = NONE, 0.0
    for variable in range(model.energy_start[site], model.energy_start[site + 1]):
        if best == NONE or space.cost[variable] < least:
            best, least = variable, space.cost[variable]
    return best, least


@inline
def _gather_offers(model: PathModel, space: PathWorkspace, site: int) -> tuple[int, float]:
    """How many sources the site can buy from, and the least cost; NONE and 0 if it is no buyer."""
    sources = model.sources
    first = sources.start[site]
    last = sources.start[site + 1]
    if first == last:
        return NONE, 0.0
    space.knapsack.work[SPENT] += 4 * (sources.lane_start[last] - sources.lane_start[first])
    return gather_offers(sources, site, space.cost, space.paths.price, space.runs, space.offers)


@inline
def _are_whole(model: PathModel, sales: Records, count: int) -> bool:
    for sale in sales[:count]:
        if (
            not AGGREGATE < sale.tag < model.operations.first
            or not model.is_whole[model.delivery_order[sale.tag - model.delivery_start[0]]]
        ):
            return False
    return True


@internal
def _best_sales(
    model: PathModel, space: PathWorkspace, band: int, unit: float, count: int, n_offers: int
) -> tuple[float, float, float, int]:
    """As `_solve_knapsack`, and then the changes that make the orders whole, as `least_loss` gives them."""
    sales = space.sales
    work = space.knapsack.work
    minimum = model.bands.least[band]
    capacity = model.bands.most[band]
    unit += model.bands.rate[band]
    rent = bought = 0.0
    if n_offers != NONE:
        unit, rent, bought = marginal_cost(
            sales[:count], space.offers[:n_offers], minimum, capacity, unit, space.market
        )
        work[SPENT] += 60 + 12 * n_offers + 4 * count
        if rent == -np.inf:
            return rent, unit, 0.0, 0
    profit, critical, output = _solve_knapsack(sales, count, minimum, capacity, unit)
    work[SPENT] += 20 + 12 * count
    loss = 0.0
    changes = 0
    if critical > unit and _are_whole(model, sales, count):
        room = capacity * (1 + FIT_TOLERANCE) - amount_above(sales, count, critical)
        loss, changes = least_loss(sales, count, room, critical, critical - unit, space.core, work)
        profit += (critical - unit) * capacity * FIT_TOLERANCE
        output = amount_above(sales, count, critical)
    elif critical == unit:  # a sale that just pays may use up the cheaper offers
        output = min(max(output, bought), capacity)
    return profit + rent - loss, critical, output, changes


@inline
def _best_band(
    model: PathModel, space: PathWorkspace, choice: int, unit: float, count: int, n_offers: int
) -> tuple[int, float]:
    """And its profit, which is -inf if the choice can reach none."""
    best = signed(model.bands.start[choice])
    most = -np.inf
    for band in range(model.bands.start[choice], model.bands.start[choice + 1]):
        profit = _best_sales(model, space, band, unit, count, n_offers)[0] - model.bands.fixed[band]
        if profit > most:
            best = band
            most = profit
    return best, most


@inline
def _sells_without_throughput(model: PathModel, site: int) -> bool:
    return model.has_ready_goods[site] or model.operations.start[site] < model.operations.start[site + 1]


@internal
def value_choices(
    graph: Graph, model: PathModel, multipliers: PathMultipliers, space: PathWorkspace, site: int
) -> None:
    closed, end, value = graph.choice_start[site], graph.choice_start[site + 1], space.knapsack.value
    energy, floor = _cheapest_energy(model, space, site)[1], INF
    n_offers, cheapest = _gather_offers(model, space, site) if space.runs[site] else (NONE, 0.0)
    for choice in range(closed, end):
        value[choice] = space.cost[model.first_y + choice] if space.allowed[choice] else np.inf
        if choice != closed and space.allowed[choice]:
            unit = space.cost[model.first_throughput + choice] + energy
            floor = min(floor, -INF / 1e100 if model.bands.may_lose[choice] else unit + cheapest)
    if not space.runs[site]:
        return
    count = gather_sales(model, multipliers, space, site, floor)
    besides = 0.0
    if _sells_without_throughput(model, site):
        besides = sell_without_throughput(model, multipliers, space, site, multipliers, signed(0) > 0)
    for choice in range(closed + 1, end):
        if space.allowed[choice]:
            unit = space.cost[model.first_throughput + choice] + energy
            value[choice] -= besides + _best_band(model, space, choice, unit, count, n_offers)[1]


@internal
def add_subgradient(
    model: PathModel,
    multipliers: PathMultipliers,
    space: PathWorkspace,
    choice: int,
    site: int,
    subgradient: PathMultipliers,
) -> None:
    source, energy = _cheapest_energy(model, space, site)
    unit = space.cost[model.first_throughput + choice] + energy
    n_offers, cheapest = _gather_offers(model, space, site)
    floor = -INF / 1e100 if model.bands.may_lose[choice] else unit + cheapest
    count = gather_sales(model, multipliers, space, site, floor)
    band = model.bands.start[choice]
    if band + 1 < model.bands.start[choice + 1]:
        band = _best_band(model, space, choice, unit, count, n_offers)[0]
    _, critical, output, changes = _best_sales(model, space, band, unit, count, n_offers)
    tied = output - amount_above(space.sales, count, critical)
    for position in range(CORE_SIZE):
        if changes >> position & 1:
            space.sales[space.core.sale[position]].profit = np.copysign(INF, space.core.change[position])
            output += space.core.change[position]
    space.usage[model.first_throughput + choice] += output
    if source != NONE:
        space.usage[source] += output
    if n_offers != NONE:
        buy(model.sources, space.offers[:n_offers], output, space.usage, subgradient.site)
    if _sells_without_throughput(model, site):
        sell_without_throughput(model, multipliers, space, site, subgradient, signed(1) > 0)
    for sale in space.sales[:count]:
        weight = sale.amount if sale.profit > critical else 0.0
        if sale.profit == critical:
            weight = min(sale.amount, tied)
            tied -= weight
        if weight > 0:
            make_sale(model, multipliers, space, (site, sale.tag, weight), subgradient)
    trace_shared_sales(model, space, site, subgradient)
