"""The rows that hold a solve to last year's flows."""

from collections.abc import Callable

import numpy as np

from gsc_hpc.compile.problem import Operation, ProblemData
from gsc_hpc.model.recorded_flows import LegIndex, Legs
from gsc_hpc.util.arrays import Floats, Index, Ints


def put_held_flows(model: ProblemData, add: Callable[..., Ints], put: Callable[..., None]) -> None:
    """By weight: lower ≤ leg ≤ upper, or lower × group ≤ leg ≤ upper × group; the group's others are 0."""
    network = model.network
    held = network.held_flows
    products = model.products
    assert held and products
    lanes = network.lanes
    index = LegIndex(held.legs, network.first_customer, network.n_nodes)
    lane = products.lane
    group, leg = index.find(
        Legs(lanes.origin[lane], lanes.destination[lane], lanes.mode[lane], products.product)
    )
    column = model.transport.column
    weight = products.weight[products.product]

    is_stray = (group >= 0) & (leg < 0)
    barred, place = np.unique(group[is_stray], return_inverse=True)
    put(add(index.first[barred], upper=0)[place], column[is_stray], weight[is_stray])

    row = np.full(len(held.lower) + 1, -1, np.int32)
    exact = np.flatnonzero(~held.is_share)
    row[exact] = add(exact, held.lower[exact], held.upper[exact])
    put(row[leg], column, weight)

    used = np.flatnonzero(leg >= 0)
    parts = [(group[used], leg[used], column[used], weight[used]), *_shortfalls(model, index)]
    group, leg, column, weight = map(np.concatenate, zip(*parts, strict=True))
    shared = np.flatnonzero(held.is_share)
    which, member = _members(index.group[shared], group)
    is_own = leg[member] == shared[which]
    for share, bounds in ((held.lower, {"lower": 0}), (held.upper, {"upper": 0})):
        put(add(shared, **bounds)[which], column[member], (is_own - share[shared[which]]) * weight[member])


def _shortfalls(model: ProblemData, index: LegIndex) -> list[tuple[Index, Index, Index, Floats]]:
    """The group, leg, column and weight of what goes unserved, and of what goes uncollected."""
    products = model.products
    assert products
    heads = model.unserved.head
    ways = [(model.balances.location[heads], products.node_product[heads], model.unserved.column)]
    if flows := model.operation_flows:
        left = flows.of_kind(Operation.UNCOLLECTED)
        ways.append(
            (model.network.n_nodes + flows.place[left], flows.product[left], model.operations.column[left])
        )
    return [
        (
            index.group_at(side.astype(np.int64), product),
            np.full(len(side), -1),
            column,
            products.weight[product],
        )
        for side, product, column in ways
    ]


def _members(sought: Index, group: Index) -> tuple[Index, Index]:
    """Every pair of a position in `sought` and a position in `group` that hold the same number."""
    order = np.argsort(group, kind="stable")
    first = np.searchsorted(group[order], sought, "left")
    counts = np.searchsorted(group[order], sought, "right") - first
    which = np.repeat(np.arange(len(sought)), counts)
    return which, order[first[which] + np.arange(len(which)) - (np.cumsum(counts) - counts)[which]]
