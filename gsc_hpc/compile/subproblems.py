"""What ties flows together once a design is fixed, and the connected components into which they fall."""

from collections.abc import Iterator

import numpy as np

from gsc_hpc.compile.problem import ProblemData
from gsc_hpc.util.arrays import Index, Mask

NO_SUBPROBLEM = -1


def connected(count: int, row: Index, member: Index) -> Index:
    """(count,) components, numbered from 0 by their first members. Entries put a `member` in a `row`."""
    one_member = np.zeros(row.max(initial=0) + 1, member.dtype)
    one_member[row] = member
    return np.unique(_linked(np.arange(count), one_member[row], member), return_inverse=True)[1]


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
    for node in _counted_nodes(problem):
        is_scarce[balances.location[node[is_ample[node]]]] = True
    return is_ample & ~is_scarce[balances.location]


def _counted_nodes(problem: ProblemData) -> Iterator[Index]:
    """The heads of the activities that a limit or a side row counts."""
    for table in problem.tables.values():
        for scope, metric, _ in zip(*problem.limits, strict=True):
            if metric < table.coefficients.shape[1]:
                yield table.head[scope[table.account] * table.coefficients[:, metric] != 0]
        yield table.head[problem.side_rows.entries(table.column).place]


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
