"""The path relaxation: a Lagrangian function for any lanes, products and bills of materials.

    L(λ) = Σ_k d_k min(π_k, unserved cost) − θ·b + Σ_echelons min { Σ_c v_c(λ) y_c : cover row }

Dualised: the orders (π); the side rows (θ), which are the limits and the capacities of products, lanes and
energy; the balance between the weight that a site handles for other sites and what they take from it (its
price); and the same for each order by itself, which is the linking constraint. A site that delivers an order
buys it along the shortest hyperpath. So v_c is a fixed cost less a knapsack between the choice's least
throughput and its capacity, which `whole_orders` and `narrow_sources` tighten. Whole trips and least flows
are relaxed.
"""

from typing import NamedTuple

import numpy as np

from gsc_hpc.kernels.continuous_knapsack import amount_above, critical_profit
from gsc_hpc.kernels.graph import NONE, Graph, is_open, n_echelons
from gsc_hpc.kernels.jit import inline, internal, kernel, signed
from gsc_hpc.kernels.lagrangian.covering_knapsack import solve_covering_knapsack
from gsc_hpc.kernels.lagrangian.cuts import (
    CutPool,
    add_cut_prices,
    average_flows,
    remove_cut_prices,
    set_cut_violations,
)
from gsc_hpc.kernels.lagrangian.facility_subproblem import AGGREGATE, INF
from gsc_hpc.kernels.lagrangian.hyperpaths import (
    Items,
    PathCosts,
    Purchases,
    SupplyGraph,
    trace,
    update_path_costs,
)
from gsc_hpc.kernels.lagrangian.knapsack_lp import CoveringKnapsack
from gsc_hpc.kernels.lagrangian.narrow_sources import Sources, buy, gather_offers, marginal_cost
from gsc_hpc.kernels.lagrangian.volume import Round, VolumeState, accept_trial, propose_trial
from gsc_hpc.kernels.lagrangian.whole_orders import CORE_SIZE, KnapsackCore, least_loss
from gsc_hpc.kernels.work import SPENT
from gsc_hpc.util.arrays import Floats, Longs, Mask, Records

FIT_TOLERANCE = 1e-6  # the share of a capacity by which whole orders may exceed it and still count as fitting


class PathMultipliers(NamedTuple):
    site: Floats  # (at least sites,) its price for a unit of weight, above `PathModel.least_price`
    row: Floats  # (side rows,) the limits come first
    order: Floats  # (orders,)
    linking: Floats  # (linking rows, items) or no rows
    cut: Floats  # (cuts,)


class PathModel(NamedTuple):
    """Variables: lanes between sites, handling, deliveries, unserved demand, energy, throughput, and y."""

    supply: SupplyGraph
    sources: Sources
    cost: Floats  # (variables,)
    row_start: Longs  # (side rows + 1,)
    row_variable: Longs  # (entries,)
    row_value: Floats  # (entries,)
    row_bound: Floats  # (side rows,)
    delivery_start: Longs  # (sites + 1,) variables, by site and then order
    delivery_order: Longs  # for each of those
    demand: Floats  # (orders,)
    order_weight: Floats  # (orders,) of a unit
    is_whole: Mask  # (orders,) one site must deliver all of it
    unserved: Longs  # (orders,) the variable, or NONE
    energy_start: Longs  # (sites + 1,) variables
    first_throughput: int
    first_y: int
    capacity: Floats  # (choices,)
    minimum: Floats  # (choices,)
    least_price: Floats  # (sites,)
    is_upstream: Mask  # (sites,) it can supply a site


class PathCuts(NamedTuple):
    """Cuts on the arcs of the graph, whose costs take their prices."""

    pool: CutPool
    arc: Longs  # (variables before y,) or none, with no cuts and no mean flows
    weight: Floats  # of a unit of each, on its arc
    flow: Floats  # (arcs,)


class PathWorkspace(NamedTuple):
    items: Items
    paths: PathCosts
    knapsack: CoveringKnapsack
    allowed: Mask  # (choices,)
    runs: Mask  # (sites,) some allowed choice runs it
    price: Floats  # (sites,)
    cost: Floats  # (variables,) with the side rows priced
    usage: Floats  # (variables,)
    sales: Records  # ITEM, by weight. The tag is a delivery, AGGREGATE, or AGGREGATE − 1 − item
    offers: Records  # ITEM
    market: Records  # ITEM, with room for the sales and the offers
    core: KnapsackCore
    cuts: PathCuts


@inline
def _add_sale(sales: Records, count: int, profit: float, amount: float, tag: int) -> int:
    sale = sales[count]
    sale.profit, sale.amount, sale.tag = profit, amount, tag
    return count + 1


@internal
def _gather_sales(
    model: PathModel, multipliers: PathMultipliers, space: PathWorkspace, site: int, floor: float
) -> int:
    """What the site could send out for more than `floor` a unit of weight. Returns how many there are."""
    sales, cost, handled, count = space.sales, space.cost, space.paths.handled[site], 0
    first, last, offset = model.delivery_start[site], model.delivery_start[site + 1], model.delivery_start[0]
    previous = NONE
    for variable in range(first, last):
        order = model.delivery_order[variable - offset]
        margin = multipliers.order[order] - cost[variable] - handled[space.items.of_order[order]]
        if margin > floor * model.order_weight[order]:
            profit = margin / model.order_weight[order]
            if order != previous:
                count = _add_sale(
                    sales, count, profit, model.demand[order] * model.order_weight[order], variable
                )
                previous = order
            elif profit > sales[count - 1].profit:  # of parallel lanes, the best
                sales[count - 1].profit, sales[count - 1].tag = profit, variable
    if model.is_upstream[site]:
        price, row = space.price[site], model.supply.linking_row[site]
        if price > floor:
            count = _add_sale(sales, count, price, INF / 1e100, AGGREGATE)
        if len(multipliers.linking) > 0 and row != NONE:
            premium = multipliers.linking[row]
            for item in range(len(premium)):
                if premium[item] > 0 and price + premium[item] > floor:
                    count = _add_sale(
                        sales, count, price + premium[item], space.items.amount[item], AGGREGATE - 1 - item
                    )
    space.knapsack.work[SPENT] += 2 * (last - first) + 10 * count + multipliers.linking.shape[1]
    return count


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
    return gather_offers(sources, site, space.cost, space.price, space.runs, space.offers)


@inline
def _are_whole(model: PathModel, sales: Records, count: int) -> bool:
    for sale in sales[:count]:
        if (
            sale.tag <= AGGREGATE
            or not model.is_whole[model.delivery_order[sale.tag - model.delivery_start[0]]]
        ):
            return False
    return True


@internal
def _best_sales(
    model: PathModel, space: PathWorkspace, choice: int, unit: float, count: int, n_offers: int
) -> tuple[float, float, float, int]:
    """As `_solve_knapsack`, and then the changes that make the orders whole, as `least_loss` gives them."""
    sales = space.sales
    work = space.knapsack.work
    minimum = model.minimum[choice]
    capacity = model.capacity[choice]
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


@internal
def _value_choices(
    graph: Graph, model: PathModel, multipliers: PathMultipliers, space: PathWorkspace, site: int
) -> None:
    closed, end, value = graph.choice_start[site], graph.choice_start[site + 1], space.knapsack.value
    energy, floor = _cheapest_energy(model, space, site)[1], INF
    n_offers, cheapest = _gather_offers(model, space, site) if space.runs[site] else (NONE, 0.0)
    for choice in range(closed, end):
        value[choice] = space.cost[model.first_y + choice] if space.allowed[choice] else np.inf
        if choice != closed and space.allowed[choice]:
            unit = space.cost[model.first_throughput + choice] + energy
            floor = min(floor, -INF / 1e100 if model.minimum[choice] > 0 else unit + cheapest)
    count = _gather_sales(model, multipliers, space, site, floor) if space.runs[site] else 0
    for choice in range(closed + 1, end):
        if space.allowed[choice]:
            unit = space.cost[model.first_throughput + choice] + energy
            value[choice] -= _best_sales(model, space, choice, unit, count, n_offers)[0]


@internal
def _add_subgradient(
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
    floor = -INF / 1e100 if model.minimum[choice] > 0 else unit + cheapest
    count = _gather_sales(model, multipliers, space, site, floor)
    _, critical, output, changes = _best_sales(model, space, choice, unit, count, n_offers)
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
    bought = Purchases(space.usage, subgradient.site, subgradient.linking)
    steps = 0
    for sale in space.sales[:count]:
        weight = sale.amount if sale.profit > critical else 0.0
        if sale.profit == critical:
            weight = min(sale.amount, tied)
            tied -= weight
        if weight <= 0:
            continue
        if sale.tag <= AGGREGATE:
            subgradient.site[site] -= weight
            if sale.tag < AGGREGATE:
                subgradient.linking[model.supply.linking_row[site], AGGREGATE - 1 - sale.tag] -= weight
            continue
        order = model.delivery_order[sale.tag - model.delivery_start[0]]
        amount = weight / model.order_weight[order]
        subgradient.order[order] -= amount
        space.usage[sale.tag] += amount
        steps += trace(
            model.supply,
            space.items,
            space.paths,
            space.cost,
            (site, space.items.of_order[order], amount),
            bought,
        )
    space.knapsack.work[SPENT] += 40 * steps


@inline
def _price_cuts(graph: Graph, space: PathWorkspace, prices: Floats) -> float:
    """Returns Σ price × bound."""
    cuts = space.cuts
    total = add_cut_prices(graph, cuts.pool.cuts, prices)
    for variable in range(len(cuts.arc)):
        space.cost[variable] += cuts.weight[variable] * graph.cost[cuts.arc[variable]]
    for choice in range(len(graph.fixed_cost)):
        space.cost[len(cuts.arc) + choice] += graph.fixed_cost[choice]
    remove_cut_prices(graph, cuts.pool)
    return total


@inline
def _measure_cuts(graph: Graph, space: PathWorkspace, violation: Floats) -> None:
    cuts = space.cuts
    for arc in range(len(cuts.flow)):
        cuts.flow[arc] = 0.0
    for variable in range(len(cuts.arc)):
        if space.usage[variable] > 0:
            cuts.flow[cuts.arc[variable]] += cuts.weight[variable] * space.usage[variable]
    set_cut_violations(graph, cuts.pool, cuts.flow, space.knapsack.design, violation)
    space.knapsack.work[SPENT] += 2 * len(cuts.arc) + 3 * len(cuts.pool.cuts.arcs)


@kernel
def value_paths(
    graph: Graph,
    model: PathModel,
    space: PathWorkspace,
    multipliers: PathMultipliers,
    subgradient: PathMultipliers,
) -> float:
    """Set v_c in the knapsack, and return the rest of L(λ). It begins a subgradient from zeros."""
    cost, usage, knapsack, value = space.cost, space.usage, space.knapsack, 0.0
    for variable in range(len(cost)):
        cost[variable], usage[variable] = model.cost[variable], 0.0
    for row in range(len(model.row_bound)):
        if multipliers.row[row] > 0:
            value -= multipliers.row[row] * model.row_bound[row]
            for entry in range(model.row_start[row], model.row_start[row + 1]):
                cost[model.row_variable[entry]] += multipliers.row[row] * model.row_value[entry]
    if len(multipliers.cut) > 0:
        value -= _price_cuts(graph, space, multipliers.cut)
    for site in range(len(space.runs)):
        space.price[site], space.runs[site] = model.least_price[site] + multipliers.site[site], False
        for choice in range(graph.choice_start[site] + 1, graph.choice_start[site + 1]):
            space.runs[site] |= space.allowed[choice]
    update_path_costs(
        model.supply,
        space.items,
        space.paths,
        (cost, space.price, multipliers.linking),
        space.runs,
        knapsack.work,
    )
    for order in range(len(model.demand)):
        price, unserved = multipliers.order[order], model.unserved[order]
        if unserved != NONE and cost[unserved] < price:
            price, usage[unserved] = cost[unserved], model.demand[order]
        else:
            subgradient.order[order] = model.demand[order]
        value += price * model.demand[order]
    for site in range(len(space.runs)):
        _value_choices(graph, model, multipliers, space, site)
    knapsack.work[SPENT] += len(cost) + 2 * len(model.row_value) + 60 * len(graph.choice_site)
    return value


@kernel
def finish_subgradient(
    graph: Graph,
    model: PathModel,
    space: PathWorkspace,
    multipliers: PathMultipliers,
    subgradient: PathMultipliers,
) -> None:
    """After `value_paths`, for the design in the knapsack."""
    usage, knapsack = space.usage, space.knapsack
    for choice in knapsack.design:
        usage[model.first_y + choice] = 1.0
        if is_open(graph, choice):
            _add_subgradient(
                model, multipliers, space, signed(choice), signed(graph.choice_site[choice]), subgradient
            )
    for row in range(len(model.row_bound)):
        subgradient.row[row] = -model.row_bound[row]
        for entry in range(model.row_start[row], model.row_start[row + 1]):
            subgradient.row[row] += model.row_value[entry] * usage[model.row_variable[entry]]
    if len(space.cuts.arc) > 0:
        _measure_cuts(graph, space, subgradient.cut)


@kernel
def evaluate_paths(
    graph: Graph,
    model: PathModel,
    space: PathWorkspace,
    multipliers: PathMultipliers,
    subgradient: PathMultipliers,
) -> tuple[float, float]:
    """L(λ) and the integrality gain, as `relaxation.evaluate` gives them. `graph` has the cover rows."""
    value, integrality_gain = value_paths(graph, model, space, multipliers, subgradient), 0.0
    for echelon in range(n_echelons(graph)):
        bound, gain = solve_covering_knapsack(graph, space.knapsack, echelon)
        value, integrality_gain = value + bound, integrality_gain + gain
    if value == np.inf:
        return value, 0.0
    finish_subgradient(graph, model, space, multipliers, subgradient)
    return value, integrality_gain


@kernel
def iterate_paths(
    graph: Graph, model: PathModel, space: PathWorkspace, state: VolumeState, goal: Round
) -> None:
    """As `volume.iterate`, with the exact function."""
    for _ in range(goal.iterations):
        if not propose_trial(state, goal.target_gap, goal.cutoff, space.knapsack.work):
            return
        value = evaluate_paths(graph, model, space, state.trial, state.subgradient)[0]
        alpha = accept_trial(state, value, space.knapsack.design, space.knapsack.work)
        average_flows(space.cuts.pool, space.cuts.flow, alpha)
