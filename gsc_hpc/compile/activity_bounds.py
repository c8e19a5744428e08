"""How much each activity and lane can carry. Tight bounds bring a tariff's envelope close to it."""

import numpy as np

from gsc_hpc.compile.problem import ProblemData
from gsc_hpc.compile.roles import Role
from gsc_hpc.util.arrays import Floats, Index

SWEEPS = 4  # each carries a bound one activity further


def most_of_activities(model: ProblemData) -> Floats:
    """(columns,) of the side rows; some optimal plan keeps within these.

    No activity takes more from a node than all the others can give it, nor gives more than they can take.
    """
    most = np.zeros(len(model.decisions.site) + sum(len(table.tail) for table in model.tables.values()))
    for table in model.tables.values():
        most[table.column] = model.capacity(table)
    if flows := model.operation_flows:
        most[model.operations.column] = flows.most
    column, node, entry = _balance_entries(model)
    gives = entry > 0
    size = np.abs(entry)
    demand = model.net_demand
    throughput = model.throughput
    room = model.max_flow.copy()
    for _ in range(SWEEPS):
        np.minimum.at(most, column, room[node] / size)
        flow = most[column] * size
        given = np.bincount(node[gives], flow[gives], len(room))
        given[throughput.head] = 0.0
        np.maximum.at(given, throughput.head, most[throughput.column])  # a site runs one option
        taken = np.bincount(node[~gives], flow[~gives], len(room))
        room = np.minimum(room, np.minimum(given + np.maximum(-demand, 0.0), taken + np.maximum(demand, 0.0)))
    np.minimum.at(most, column, room[node] / size)
    return most


def room_at_ends(model: ProblemData) -> Floats:
    """(lanes,) the capacity of an origin with no stock, and of a destination that only passes goods on."""
    network = model.network
    products = model.products
    assert products
    sends = np.full(model.balances.n_locations, np.inf)
    sends[: network.first_customer] = 0.0
    np.maximum.at(sends, model.throughput.account, model.capacity(model.throughput))
    takes = sends.copy()
    takes[np.flatnonzero((products.role == Role.MAKES).any(axis=1))] = np.inf
    takes[network.site_recipes.node] = np.inf
    sends[network.stock.node] = np.inf
    return np.minimum(sends[network.lanes.origin], takes[network.lanes.destination])


def _balance_entries(model: ProblemData) -> tuple[Index, Index, Floats]:
    """What a unit of each column gives to each node but the super-source."""
    tables = model.tables
    parts = [(table.column, table.head, np.ones(len(table.head))) for table in tables.values()]
    parts += [(table.column, table.tail, -np.ones(len(table.tail))) for table in tables.values()]
    parts += [
        (tables[name].column[x.activity], x.node, -x.amount) for name, x in model.further_inputs.items()
    ]
    column, node, entry = map(np.concatenate, zip(*parts, strict=True))
    is_kept = (entry != 0) & (node != model.balances.super_source)
    return column[is_kept], node[is_kept], entry[is_kept]
