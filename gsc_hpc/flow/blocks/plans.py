"""The flows of a block's subproblems as one plan of the block's network."""

import numpy as np

from gsc_hpc.flow.blocks.problem import BlockProblem
from gsc_hpc.model.plan import Plan


def joined_plan(problem: BlockProblem, plans: list[Plan], period: int, scenario: int) -> Plan:
    """Each is on the topology's lanes, and in the units of its product."""
    network = problem.data.network
    topology = problem.arrays.topology.data
    if topology.balances.n_locations == network.n_nodes:  # it has no lanes for unserved demand
        return plans[0]
    own_lanes = np.concatenate([plan.lanes for plan in plans])
    quantity = np.concatenate([plan.quantity for plan in plans])
    product = np.repeat(problem.products, [len(plan.lanes) for plan in plans]).astype(np.int32)
    lanes = problem.arrays.lane[own_lanes]
    moved = np.flatnonzero(lanes >= 0)
    moved = moved[np.lexsort((product[moved], lanes[moved]))]

    # What comes from location 0 arises at a plant, or is not served.
    is_fed = lanes < 0
    fed = np.zeros((network.n_nodes, len(network.products.ids)))
    np.add.at(fed, (topology.transport.head[own_lanes[is_fed]] - 1, product[is_fed]), quantity[is_fed])
    orders = network.orders
    is_ordered = network.horizon.quantity[period, scenario] > 0
    weights = network.products.weight[problem.products]
    return Plan(
        plans[0].design,
        lanes[moved],
        quantity[moved],
        np.sum([weight * plan.production for weight, plan in zip(weights, plans, strict=True)], axis=0),
        product=product[moved],
        made=fed[network.first_site : network.first_dc].copy(),
        unserved=fed[network.first_customer + orders.customer[is_ordered], orders.product[is_ordered]],
        suppliers=problem.suppliers[period],
    )
