"""Every subproblem's single-commodity model on one topology. Each distinct row of figures is stored once."""

import hashlib
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gsc_hpc.compile.problem import ProblemData, new_activities
from gsc_hpc.flow.problem import FlowProblem, scaled
from gsc_hpc.kernels.blocks.graphs import BLOCKED
from gsc_hpc.util.arrays import Floats, Index, Ints
from gsc_hpc.util.deadline import stoppable


class AlikeSubproblems(NamedTuple):
    """Those whose models differ in demand alone."""

    numbers: Index
    problem: ProblemData  # of any of them
    lane: Index  # the network's lane behind each of its own, or -1
    demand: Floats  # (subproblems, locations)
    effective_capacity: Floats  # (subproblems, choices)


class _Distinct:
    """Numbers tuples of arrays, with the same number for equal ones."""

    def __init__(self) -> None:
        self.rows: list[tuple[NDArray[Any], ...]] = []
        self.numbers: list[int] = []
        self._known: dict[bytes, int] = {}

    def add(self, *arrays: NDArray[Any]) -> None:
        if self.numbers and all(map(np.array_equal, arrays, self.rows[self.numbers[-1]])):
            self.numbers.append(self.numbers[-1])
            return
        key = b"".join(hashlib.sha256(array.tobytes()).digest() for array in arrays)
        self.numbers.append(self._known.setdefault(key, len(self.rows)))
        if self.numbers[-1] == len(self.rows):
            self.rows.append(arrays)


class BlockArrays:
    """The attributes are those of `BlockGraphs`, for all the subproblems. `topology` has all their lanes.

    A block's `per_block` subproblems are numbered one after another.
    """

    def __init__(self, sets: Iterable[AlikeSubproblems], per_block: int) -> None:
        self.per_block = per_block
        lanes, inner_unit, inner_capacity = _Distinct(), _Distinct(), _Distinct()
        by_set: list[tuple[NDArray[Any], ...]] = []
        for numbers, problem, lane, demand, capacity in sets:
            inner, transport = problem.activities(slice(0)), problem.transport
            lanes.add(transport.tail, transport.head, lane, transport.upper, transport.coefficients)
            inner_unit.add(inner.coefficients)
            inner_capacity.add(problem.capacity(inner))
            weights = np.tile(problem.objective_weights, (len(numbers), 1))
            by_set.append((numbers, np.full(len(numbers), len(by_set)), demand, capacity, weights))
            if len(by_set) == 1:
                first = problem
        numbers, *columns = map(np.concatenate, zip(*by_set, strict=True))
        order = np.argsort(numbers)
        of_set, demand, self.effective_capacity, objective_weights = (x[order] for x in columns)
        self.subproblem_demand: Floats = demand.sum(axis=1)
        self.total_demand = self.by_block(self.subproblem_demand)  # (blocks,)
        self.objective_weights = objective_weights[::per_block]  # (blocks, metrics)

        most = float(self.subproblem_demand.max())
        first = replace(first, balances=first.balances._replace(total_demand=most))
        self.topology, self.lane, upper, unit = _union(first, lanes.rows)
        graph, start = self.topology.graph, self.topology.coefficients.activity_start
        self.demand = scaled(demand.ravel(), graph.flow_scale, most, -1).reshape(demand.shape)
        arcs = start[: graph.first_choice_arc]
        of_lanes = [scaled(row[arcs], graph.flow_scale, most, 1) for row in stoppable(upper)]
        of_inner = [scaled(row, graph.flow_scale, most, 1) for (row,) in inner_capacity.rows]
        self.capacity, capacity_row = _joined(of_lanes, lanes, of_inner, inner_capacity)
        self.unit, unit_row = _joined(unit, lanes, [row for (row,) in inner_unit.rows], inner_unit)
        self.capacity_row = capacity_row[of_set]
        self.unit_row = unit_row[of_set]

    def by_block(self, figures: Floats) -> Floats:
        """Sums over each block's subproblems, which are the first axis."""
        if self.per_block == 1:
            return figures
        shape = len(figures) // self.per_block, self.per_block, *figures.shape[1:]
        return np.asarray(figures.reshape(shape).sum(axis=1))


def _union(
    first: ProblemData, variants: list[tuple[NDArray[Any], ...]]
) -> tuple[FlowProblem, Ints, list[Floats], list[Floats]]:
    """The topology; the network's lane behind each of its own, or -1; and each variant's capacities and
    coefficients on the lanes that it keeps."""
    shape = (
        len(first.balances.demand),
        len(first.balances.demand),
        2 + max(row[2].max(initial=0) for row in variants),
    )
    ends = _Distinct()
    for tail, head, lane, _, _ in stoppable(variants):
        ends.add(tail, head, lane)
    keys = [np.ravel_multi_index((tail, head, lane + 1), shape) for tail, head, lane in stoppable(ends.rows)]
    union = np.sort(np.concatenate(keys), kind="stable")  # which merges the runs
    union = union[np.diff(union, prepend=-1) > 0]
    width = first.transport.coefficients.shape[1]
    places = [np.searchsorted(union, own) for own in stoppable(keys)]
    upper = np.zeros((len(variants), len(union)))
    unit = np.empty((len(variants), len(union), width))
    for number, variant in enumerate(stoppable(variants)):
        at = places[ends.numbers[number]]
        unit[number] = np.inf
        upper[number, at], unit[number, at] = variant[3:]
    tail, head, lane = np.unravel_index(union, shape)
    lane = (lane - 1).astype(np.int32)
    # A lane that has a capacity in any subproblem must have an arc of its own.
    capacity = np.where(np.isinf(upper).all(axis=0), np.inf, np.minimum(upper.max(axis=0), 1e300))
    transport = new_activities(tail, head, capacity, unit.min(axis=0), first.balances.transport_account)
    topology = FlowProblem(replace(first, transport=transport), prices_differ=True)
    unit[upper == 0] = np.eye(width)[0] * BLOCKED
    if len(topology.lanes) == len(union):
        return topology, lane, list(upper), list(unit)
    return topology, lane, list(upper[:, topology.lanes]), [row[topology.lanes] for row in stoppable(unit)]


def _joined(
    heads: list[Any], of_heads: _Distinct, tails: list[Any], of_tails: _Distinct
) -> tuple[Any, Index]:
    """A row for each pair that some set of subproblems has, and each set's row."""
    pairs, row = np.unique(np.column_stack([of_heads.numbers, of_tails.numbers]), axis=0, return_inverse=True)
    joined = np.empty((len(pairs), len(heads[0]) + len(tails[0]), *heads[0].shape[1:]), heads[0].dtype)
    for own, (head, tail) in zip(joined, stoppable(pairs), strict=True):
        np.concatenate([heads[head], tails[tail]], out=own)
    return joined, row.ravel()
