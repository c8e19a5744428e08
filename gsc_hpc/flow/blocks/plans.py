"""The flows of a block's subproblems as one plan of the block's network."""

import numpy as np

from gsc_hpc.compile.problem import ProblemData
from gsc_hpc.flow.blocks.problem import BlockProblem
from gsc_hpc.model.optional import Orders
from gsc_hpc.model.plan import Plan
from gsc_hpc.util.arrays import Floats, Index


def unit_weights(problem: BlockProblem) -> Floats:
    """Of the unit in which each commodity's plan is: its product's, or if it has several that of weight."""
    weight = problem.data.network.products.weight
    return np.array([weight[own[0]] if len(own) == 1 else 1.0 for own in problem.commodities])


def joined_plan(problem: BlockProblem, plans: list[Plan], period: int, scenario: int) -> Plan:
    """There is one for each commodity, on the topology's lanes."""
    network = problem.data.network
    topology = problem.arrays.topology.data
    if topology.balances.n_locations == network.n_nodes:  # it has no lanes for unserved demand
        return plans[0]
    orders = network.orders
    ordered = network.horizon.quantity[period, scenario]
    parts = [
        _by_product(topology, plan, commodity, orders._replace(quantity=ordered))
        for plan, commodity in zip(plans, problem.commodities, strict=True)
    ]
    own_lanes, product, quantity = map(np.concatenate, zip(*parts, strict=True))
    lanes = problem.arrays.lane[own_lanes]
    moved = np.flatnonzero(lanes >= 0)
    moved = moved[np.lexsort((product[moved], lanes[moved]))]

    # What comes from location 0 arises at a plant, or is not served.
    is_fed = lanes < 0
    fed = np.zeros((network.n_nodes, len(network.products.ids)))
    np.add.at(fed, (topology.transport.head[own_lanes[is_fed]] - 1, product[is_fed]), quantity[is_fed])
    is_ordered = ordered > 0
    weights = unit_weights(problem)
    return Plan(
        plans[0].design,
        lanes[moved],
        quantity[moved],
        np.sum([weight * plan.production for weight, plan in zip(weights, plans, strict=True)], axis=0),
        product=product[moved].astype(np.int32),
        made=fed[network.first_site : network.first_dc].copy(),
        unserved=fed[network.first_customer + orders.customer[is_ordered], orders.product[is_ordered]],
        suppliers=problem.suppliers[period],
    )


def _by_product(
    topology: ProblemData, plan: Plan, commodity: Index, orders: Orders
) -> tuple[Index, Index, Floats]:
    """Lanes, products and quantities. A lane brings the same share of each product needed at its end."""
    if len(commodity) == 1:
        return plan.lanes, commodity.repeat(len(plan.lanes)), plan.quantity
    balances = topology.balances
    origin = balances.location[topology.transport.tail[plan.lanes]]
    head = topology.transport.head[plan.lanes]
    share = plan.quantity / np.bincount(head, plan.quantity)[head]
    own = np.isin(orders.product, commodity)
    needed = np.zeros((balances.n_locations, len(commodity)))
    place = np.searchsorted(commodity, orders.product[own])
    needed[balances.first_customer + orders.customer[own], place] = orders.quantity[own]
    quantity = np.zeros((len(head), len(commodity)))
    layer = np.searchsorted(balances.layer_start, head, side="right")
    for number in np.unique(layer)[::-1]:
        into = layer == number
        quantity[into] = share[into, None] * needed[head[into]]
        np.add.at(needed, origin[into], quantity[into])
    row, place = np.nonzero(quantity)
    return plan.lanes[row], commodity[place], quantity[row, place]
