"""What a site of the path relaxation can sell, and what each sale uses.

A sale that takes throughput is an item of the site's knapsack. One that takes none is made in full if it
pays. Where goods could be either handled or taken ready from an inflow, the sale from the inflow is counted
first, and the item is what handling them instead would add.
"""

from gsc_hpc.kernels.graph import NONE
from gsc_hpc.kernels.jit import inline, internal, signed
from gsc_hpc.kernels.lagrangian.facility_subproblem import AGGREGATE, INF
from gsc_hpc.kernels.lagrangian.hyperpaths import DEPARTURE, Purchases, fetch, trace
from gsc_hpc.kernels.lagrangian.path_arrays import PathModel, PathMultipliers, PathWorkspace
from gsc_hpc.kernels.work import SPENT
from gsc_hpc.util.arrays import Records


@inline
def _add_sale(sales: Records, count: int, profit: float, amount: float, tag: int) -> int:
    sale = sales[count]
    sale.profit, sale.amount, sale.tag = profit, amount, tag
    return count + 1


@inline
def _margin(model: PathModel, space: PathWorkspace, site: int, operation: int) -> float:
    """Of a unit, before any throughput or stocked goods; -INF if an input cannot be had."""
    operations = model.operations
    margin = -space.cost[operations.first + operation]
    for entry in range(operations.input_start[operation], operations.input_start[operation + 1]):
        cost = space.paths.arriving[site, space.items.of_no_order[operations.input_product[entry]]]
        if cost >= INF / 2:
            return -INF
        margin -= operations.input_amount[entry] * cost
    return margin


@internal
def gather_sales(
    model: PathModel, multipliers: PathMultipliers, space: PathWorkspace, site: int, floor: float
) -> int:
    """Those that earn more than `floor` for a unit of throughput. Returns how many there are."""
    sales, cost, handled, count = space.sales, space.cost, space.paths.handled[site], 0
    first, last, offset = model.delivery_start[site], model.delivery_start[site + 1], model.delivery_start[0]
    ready = space.paths.inflow_cost[DEPARTURE, site]
    has_ready_goods = model.has_ready_goods[site]
    previous = NONE
    for variable in range(first, last):
        order = model.delivery_order[variable - offset]
        margin = multipliers.order[order] - cost[variable]
        if has_ready_goods:
            margin = min(margin, ready[model.order_product[order]])
        margin -= handled[space.items.of_order[order]]
        if margin > floor * model.order_weight[order]:
            profit = margin / model.order_weight[order]
            if order != previous:
                count = _add_sale(
                    sales, count, profit, model.demand[order] * model.order_weight[order], variable
                )
                previous = order
            elif profit > sales[count - 1].profit:  # of parallel lanes, the best
                sales[count - 1].profit, sales[count - 1].tag = profit, variable
    operations = model.operations
    for operation in range(operations.start[site], operations.start[site + 1]):
        weight = operations.weight[operation]
        if weight > 0:
            margin = _margin(model, space, site, operation)
            product = operations.stocked[operation]
            if product != NONE:
                margin = min(margin, ready[product]) - handled[space.items.of_no_order[product]]
            if margin > floor * weight:
                amount = operations.most[operation] * weight
                count = _add_sale(sales, count, margin / weight, amount, operations.first + operation)
    if model.is_upstream[site]:
        price, row = space.paths.price[site], model.supply.linking_row[site]
        if price > floor:
            count = _add_sale(sales, count, price, INF / 1e100, AGGREGATE)
        if len(multipliers.linking) > 0 and row != NONE:
            premium = multipliers.linking[row]
            for item in range(len(premium)):
                if (
                    premium[item] > 0
                    and price + premium[item] > floor
                    and ready[space.items.product[item]] == INF
                ):
                    count = _add_sale(
                        sales, count, price + premium[item], space.items.amount[item], AGGREGATE - 1 - item
                    )
    space.knapsack.work[SPENT] += 2 * (last - first) + 10 * count + multipliers.linking.shape[1]
    return count


@internal
def _run_operation(
    model: PathModel, space: PathWorkspace, site: int, operation: int, amount: float, bought: Purchases
) -> None:
    operations = model.operations
    space.usage[operations.first + operation] += amount
    for entry in range(operations.input_start[operation], operations.input_start[operation + 1]):
        product = operations.input_product[entry]
        item = space.items.of_no_order[product]
        quantity = amount * operations.input_amount[entry]
        origin = signed(fetch(model.supply, space.paths, space.cost, (site, item, product, quantity), bought))
        if origin != NONE:
            steps = trace(
                model.supply, space.items, space.paths, space.cost, (origin, item, quantity), bought
            )
            space.knapsack.work[SPENT] += 40 * steps


@internal
def sell_without_throughput(
    model: PathModel,
    multipliers: PathMultipliers,
    space: PathWorkspace,
    site: int,
    subgradient: PathMultipliers,
    runs: bool,
) -> float:
    """Returns the profit. If the site `runs` in the relaxed design, the sales go into the subgradient."""
    operations = model.operations
    ready = space.paths.inflow_cost[DEPARTURE, site]
    inflow = space.paths.inflow[DEPARTURE, site]
    bought = Purchases(space.usage, subgradient.site, subgradient.linking)
    profit = 0.0
    best = signed(NONE)
    most = 0.0
    for operation in range(operations.start[site], operations.start[site + 1]):
        product = operations.stocked[operation]
        if product != NONE or operations.weight[operation] == 0:
            margin = _margin(model, space, site, operation) - (0.0 if product == NONE else ready[product])
            if margin > most:
                best = operation
                most = margin
        if best != NONE and not operations.is_parallel[operation + 1]:
            profit += most * operations.most[best]
            if runs:
                _run_operation(model, space, site, best, operations.most[best], bought)
                if product != NONE:
                    space.usage[inflow[product]] += operations.most[best]
            best = NONE
            most = 0.0
    space.knapsack.work[SPENT] += 4 * (operations.start[site + 1] - operations.start[site])
    if not model.has_ready_goods[site]:
        return profit

    offset = model.delivery_start[0]
    last = model.delivery_start[site + 1]
    for variable in range(model.delivery_start[site], last):
        order = model.delivery_order[variable - offset]
        product = model.order_product[order]
        margin = multipliers.order[order] - space.cost[variable] - ready[product]
        if margin > most:
            best = variable
            most = margin
        if best != NONE and (variable + 1 == last or model.delivery_order[variable + 1 - offset] != order):
            profit += most * model.demand[order]
            if runs:
                subgradient.order[order] -= model.demand[order]
                space.usage[best] += model.demand[order]
                space.usage[inflow[product]] += model.demand[order]
            best = NONE
            most = 0.0
    space.knapsack.work[SPENT] += 2 * (last - model.delivery_start[site])

    row = model.supply.linking_row[site]
    for product in range(len(ready) if len(multipliers.linking) > 0 and row != NONE else 0):
        for item in range(
            space.items.start[product], space.items.start[product + 1] * (ready[product] < INF)
        ):
            profit += multipliers.linking[row, item] * space.items.amount[item]
            if runs:
                subgradient.linking[row, item] -= space.items.amount[item]
    return profit


@inline
def make_sale(
    model: PathModel,
    multipliers: PathMultipliers,
    space: PathWorkspace,
    sale: tuple[int, int, float],
    subgradient: PathMultipliers,
) -> None:
    """Add to the subgradient an item of the knapsack: its site, its tag and the weight that is sold."""
    site, tag, weight = sale
    if tag <= AGGREGATE:
        subgradient.site[site] -= weight
        if tag < AGGREGATE:
            subgradient.linking[model.supply.linking_row[site], AGGREGATE - 1 - tag] -= weight
        return
    bought = Purchases(space.usage, subgradient.site, subgradient.linking)
    operation = tag - model.operations.first
    order = signed(NONE)
    if operation >= 0:
        amount = weight / model.operations.weight[operation]
        product = model.operations.stocked[operation]
        if product == NONE:
            _run_operation(model, space, site, operation, amount, bought)
            return
        item = space.items.of_no_order[product]
        margin = -space.cost[tag]
    else:
        order = model.delivery_order[tag - model.delivery_start[0]]
        amount = weight / model.order_weight[order]
        product = model.order_product[order]
        item = space.items.of_order[order]
        margin = multipliers.order[order] - space.cost[tag]
    if margin > space.paths.inflow_cost[DEPARTURE, site, product]:  # it was already made, from the inflow
        space.usage[space.paths.inflow[DEPARTURE, site, product]] -= amount
    else:
        space.usage[tag] += amount
        if order != NONE:
            subgradient.order[order] -= amount
    if len(multipliers.linking) == 0:
        space.untraced[product] += amount
        return
    steps = trace(model.supply, space.items, space.paths, space.cost, (site, item, amount), bought)
    space.knapsack.work[SPENT] += 40 * steps


@inline
def trace_shared_sales(
    model: PathModel, space: PathWorkspace, site: int, subgradient: PathMultipliers
) -> None:
    """After the site's last `make_sale`. With no linking multipliers, each product is an item."""
    bought = Purchases(space.usage, subgradient.site, subgradient.linking)
    for product in range(len(space.untraced)):
        if space.untraced[product] > 0:
            wanted = site, signed(product), space.untraced[product]
            steps = trace(model.supply, space.items, space.paths, space.cost, wanted, bought)
            space.knapsack.work[SPENT] += 40 * steps
            space.untraced[product] = 0.0
