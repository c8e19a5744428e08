"""A solution as a plan, less its noise and whatever leaks through sites that are all but closed."""

from dataclasses import replace

import numpy as np

from gsc_hpc.compile.problem import Operation, ProblemData
from gsc_hpc.compile.roles import Role
from gsc_hpc.mip.columns import Columns
from gsc_hpc.model.plan import CLOSED, Plan
from gsc_hpc.util.arrays import Floats, Index

MOST_PASSES = 100  # each settles one more step of every path, but round a circle they may never end


def read_plan(columns: Columns, x: Floats, noise: Floats) -> Plan:
    quantity = np.where(x > noise, x, 0.0) * columns.quantity_unit
    quantity[columns.transport[~columns.is_live(x)]] = 0
    design = columns.design(x)
    if (products := columns.problem.products) is None:
        _balance_locations(columns, quantity)
        used = np.flatnonzero(quantity[columns.transport] > 0)
        lanes = columns.lanes[used].astype(np.int32)
        return Plan(design, lanes, quantity[columns.transport[used]], quantity[columns.energy])

    if columns.structure.only_for_orders:  # otherwise goods are pushed too, and the LP's own figures stand
        _balance_nodes(columns, quantity)
    network = columns.problem.network
    used = np.flatnonzero(quantity[columns.transport] > 0)
    product = products.product[columns.lanes[used]]
    order = np.lexsort((product, columns.network_lane[used]))
    handled = np.zeros(products.role.shape)
    handled[products.role != Role.NONE] = quantity[columns.handling][: np.count_nonzero(products.role)]
    unserved = np.zeros(len(products.order_node))
    unserved[np.searchsorted(products.order_node, columns.problem.unserved.head)] = quantity[columns.unserved]
    plan = Plan(
        design[network.first_site :],
        products.lane[columns.lanes[used[order]]],
        quantity[columns.transport[used[order]]],
        quantity[columns.energy],
        product=product[order],
        made=(handled * (products.role != Role.PASSES))[network.first_site : network.first_dc],
        unserved=unserved,
        suppliers=design[: network.first_site] != CLOSED,
    )
    if columns.problem.operation_flows is None:
        return plan
    passed = (handled * (products.role == Role.PASSES))[network.first_site :]
    return _with_operations(plan, columns.problem, quantity[columns.operations], passed)


def _with_operations(plan: Plan, problem: ProblemData, quantity: Floats, passed: Floats) -> Plan:
    flows = problem.operation_flows
    assert flows
    network = problem.network

    def by_place(*kinds: Operation) -> Floats:
        own = flows.of_kind(*kinds)
        amounts = np.zeros((network.n_nodes, len(network.products.ids)))
        np.add.at(amounts, (flows.place[own], flows.product[own]), quantity[own])
        return amounts

    sites = slice(network.first_site, network.first_customer)
    if len(network.site_recipes.node):
        plan = replace(plan, runs=quantity[flows.of_kind(Operation.RUN)], passed=passed)
    if len(network.stock.node):
        stock = by_place(Operation.STOCK, Operation.WAIT)[sites].copy()
        plan = replace(plan, stock=stock, waiting=by_place(Operation.WAIT)[sites].copy(), passed=passed)
    if len(network.returns.returned):
        plan = replace(plan, uncollected=by_place(Operation.UNCOLLECTED)[network.first_customer :])
    return plan


def _balance_nodes(columns: Columns, quantity: Floats) -> None:
    """Scale what arrives at each node to what is needed there."""
    used = np.flatnonzero(quantity[columns.x])
    x = columns.x[used]
    tail = columns.activities.tail[used]
    head = columns.activities.head[used]
    inputs = columns.problem.inputs
    demand = columns.problem.balances.demand
    for _ in range(MOST_PASSES):
        drawn = inputs.amount * quantity[columns.handling[inputs.activity]]
        needed = demand + np.bincount(tail, quantity[x], len(demand))
        needed += np.bincount(inputs.node, drawn, len(demand))
        arriving = np.bincount(head, quantity[x], len(demand))
        factor = np.divide(needed, arriving, out=np.ones(len(demand)), where=arriving > 0)[head]
        is_off = np.abs(factor - 1) > 1e-12
        if not is_off.any():
            break
        quantity[x[is_off]] *= factor[is_off]


def _balance_locations(columns: Columns, quantity: Floats) -> None:
    """Scale the lanes into each location, and its energy, to what leaves it.

    With one product that needs no throughput, which may be lost in the noise where a slight delivery is not.
    """
    balances = columns.problem.balances
    used = np.flatnonzero(quantity[columns.transport])
    origin = balances.location[columns.activities.tail[used]]
    head = columns.activities.head[used]
    solved = quantity[columns.transport[used]]
    demand = balances.demand[: balances.n_locations]
    needed = demand + np.bincount(origin, solved, len(demand))
    for _ in range(columns.structure.max_path_length):
        moved = _scaled_to(needed, solved, head)
        before = needed
        needed = demand + np.bincount(origin, moved, len(demand))
        if np.array_equal(needed, before):
            break
    quantity[columns.transport[used]] = moved
    quantity[columns.energy] = _scaled_to(needed, quantity[columns.energy], columns.problem.energy.tail)


def _scaled_to(needed: Floats, parts: Floats, location: Index) -> Floats:
    """Scale the parts at each location so that they sum to what it needs."""
    total = np.bincount(location, parts, len(needed))[location]
    return parts * np.divide(needed[location], total, out=np.zeros(len(parts)), where=total > 0)
