"""The subproblems into which the flows fall once a design is fixed: the connected components of the model."""

from collections.abc import Iterator

import numpy as np

from gsc_hpc.compile.problem import ProblemData
from gsc_hpc.util.arrays import Index, Mask

NO_SUBPROBLEM = -1


def connected(count: int, row: Index, member: Index) -> Index:
    """(count,) components, numbered from 0 by their first members. Entries put a `member` in a `row`."""
    return np.unique(_joined(np.arange(count), row, member), return_inverse=True)[1]


def node_subproblems(problem: ProblemData) -> Index:
    """(nodes,) the subproblem of each, in one block and for every design. An activity is in its head's.

    A node is in none if nothing arrives there, or if it is one of `ample_nodes`.
    """
    n_nodes = len(problem.balances.demand)
    is_member = problem.balances.demand > 0
    for table in problem.tables.values():
        is_member[table.head] = True
    is_member &= ~ample_nodes(problem)
    root: Index = np.arange(n_nodes)
    arcs = [(table.tail, table.head) for table in problem.tables.values()]
    arcs.append((problem.inputs.node, problem.handling.head[problem.inputs.activity]))
    for tail, head in arcs:
        ties = is_member[tail] & is_member[head]
        root = _linked(root, tail[ties], head[ties])
    for row, node in _coupling_rows(problem):
        root = _joined(root, row, node)
    subproblem = np.full(n_nodes, NO_SUBPROBLEM)
    subproblem[is_member] = np.unique(root[is_member], return_inverse=True)[1]
    return subproblem


def ample_nodes(problem: ProblemData) -> Mask:
    """(nodes,) those of a site's weight, if its products cannot compete for it.

    Each choice that runs the site then has room for all that its handling can draw, and so has its cheapest
    energy, and no row counts either. So a unit of weight has one price: that of the choice and that energy.
    """
    balances = problem.balances
    is_ample = np.zeros(len(balances.demand), bool)
    if not len(problem.handling.head):
        return is_ample
    handling = problem.handling
    inputs = problem.inputs
    most = np.minimum(handling.upper, problem.max_flow[handling.head])
    drawn = np.bincount(inputs.node, most[inputs.activity] * inputs.amount, len(is_ample))[balances.out_node]
    drawn = np.minimum(drawn, problem.max_weight)

    throughput = problem.throughput
    energy = problem.energy
    is_scarce = np.zeros(balances.n_locations + 1, bool)  # the last is the super-source's
    is_small = problem.capacity(throughput) < drawn[throughput.account]
    is_scarce[throughput.account[is_small & problem.decisions.is_open]] = True
    by_cost = np.lexsort((problem.weighted(energy.coefficients), energy.account))
    powered, first = np.unique(energy.account[by_cost], return_index=True)
    is_scarce[powered] |= energy.upper[by_cost[first]] < drawn[powered]
    is_ample[throughput.head] = is_ample[energy.head] = True
    for _, node in _coupling_rows(problem):
        is_scarce[balances.location[node[is_ample[node]]]] = True
    return is_ample & ~is_scarce[balances.location]


def _coupling_rows(problem: ProblemData) -> Iterator[tuple[Index, Index]]:
    """Each family of rows other than balances and capacities, as entries: a row, and an activity's head."""
    for scope, metric, _ in zip(*problem.limits, strict=True):
        heads = [
            table.head[scope[table.account] * table.coefficients[:, metric] != 0]
            for table in problem.tables.values()
            if metric < table.coefficients.shape[1]
        ]
        if len(nodes := np.concatenate([np.arange(0), *heads])):
            yield np.zeros(len(nodes), int), nodes
    entries = [(problem.side_rows.entries(table.column), table.head) for table in problem.tables.values()]
    yield (
        np.concatenate([own.row for own, _ in entries]),
        np.concatenate([head[own.place] for own, head in entries]),
    )
    if products := problem.products:
        lanes = products.lanes
        head = problem.transport.head
        is_shared = (lanes.has_trips | (lanes.min_flow > 0))[products.lane]
        yield products.lane[is_shared], head[is_shared]
        is_sourced = products.sourcing_group >= 0
        yield products.sourcing_group[is_sourced], head[is_sourced]


def _joined(root: Index, row: Index, member: Index) -> Index:
    """As `_linked`, for all the members of each row."""
    one_member = np.zeros(row.max(initial=0) + 1, member.dtype)
    one_member[row] = member
    return _linked(root, one_member[row], member)


def _linked(root: Index, first: Index, second: Index) -> Index:
    """Union-find on arrays. `root` is the least member of each one's component, before and after."""
    root = root.copy()
    while (is_apart := root[first] != root[second]).any():
        first = root[first[is_apart]]
        second = root[second[is_apart]]
        np.minimum.at(root, np.maximum(first, second), np.minimum(first, second))
        while not np.array_equal(root, higher := root[root]):
            root = higher
    return root
