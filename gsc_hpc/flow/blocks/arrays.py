"""Every block's single-commodity model on one topology. Each distinct row of figures is stored once."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gsc_hpc.compile.capacities import effective_capacity
from gsc_hpc.compile.problem import ProblemData, new_activities
from gsc_hpc.flow.problem import FlowProblem, scaled
from gsc_hpc.kernels.blocks.graphs import BLOCKED
from gsc_hpc.util.arrays import Floats, Index


class _Distinct:
    """Numbers tuples of arrays, with the same number for equal ones."""

    def __init__(self) -> None:
        self.rows: list[tuple[NDArray[Any], ...]] = []
        self.numbers: list[int] = []
        self._known: dict[tuple[bytes, ...], int] = {}

    def add(self, *arrays: NDArray[Any]) -> None:
        if self.numbers and all(map(np.array_equal, arrays, self.rows[self.numbers[-1]])):
            self.numbers.append(self.numbers[-1])
            return
        self.numbers.append(
            self._known.setdefault(tuple(array.tobytes() for array in arrays), len(self.rows))
        )
        if self.numbers[-1] == len(self.rows):
            self.rows.append(arrays)


class BlockArrays:
    """The attributes are those of `BlockGraphs`, for all the blocks. `topology` has every block's lanes."""

    def __init__(self, blocks: Iterable[tuple[ProblemData, Index]]) -> None:
        """Each block comes with the network's lane behind each of its own, or -1."""
        lanes, inner_unit, inner_capacity, by_block = _Distinct(), _Distinct(), _Distinct(), []
        for problem, lane in blocks:
            inner, transport = problem.activities(slice(0)), problem.transport
            lanes.add(transport.tail, transport.head, lane, transport.upper, transport.coefficients)
            inner_unit.add(inner.coefficients)
            inner_capacity.add(problem.capacity(inner))
            demand = problem.balances.demand[: problem.balances.n_locations]
            by_block.append((demand, effective_capacity(problem), problem.objective_weights))
            if len(by_block) == 1:
                first = problem
        demand, self.effective_capacity, self.objective_weights = map(np.array, zip(*by_block, strict=True))
        self.total_demand: Floats = demand.sum(axis=1)

        most = float(self.total_demand.max())
        first = replace(first, balances=first.balances._replace(total_demand=most))
        self.topology, upper, unit = _union(first, lanes.rows)
        graph, start = self.topology.graph, self.topology.coefficients.activity_start
        self.demand = scaled(demand.ravel(), graph.flow_scale, most, -1).reshape(demand.shape)
        of_lanes = [scaled(row[start[: graph.first_choice_arc]], graph.flow_scale, most, 1) for row in upper]
        of_inner = [scaled(row, graph.flow_scale, most, 1) for (row,) in inner_capacity.rows]
        self.capacity, self.capacity_row = _joined(of_lanes, lanes, of_inner, inner_capacity)
        self.unit, self.unit_row = _joined(unit, lanes, [row for (row,) in inner_unit.rows], inner_unit)


def _union(
    first: ProblemData, variants: list[tuple[NDArray[Any], ...]]
) -> tuple[FlowProblem, list[Floats], list[Floats]]:
    """The topology; and each variant's capacities and coefficients on the lanes that it keeps."""
    shape = (
        len(first.balances.demand),
        len(first.balances.demand),
        2 + max(row[2].max(initial=0) for row in variants),
    )
    keys = [np.ravel_multi_index((tail, head, lane + 1), shape) for tail, head, lane, _, _ in variants]
    union, width = np.unique(np.concatenate(keys)), first.transport.coefficients.shape[1]
    upper, unit = np.zeros((len(keys), len(union))), np.full((len(keys), len(union), width), np.inf)
    for number, (own, variant) in enumerate(zip(keys, variants, strict=True)):
        at = np.searchsorted(union, own)
        upper[number, at], unit[number, at] = variant[3:]
    tail, head, _ = np.unravel_index(union, shape)
    # A lane that has a capacity in any block must have an arc of its own.
    capacity = np.where(np.isinf(upper).all(axis=0), np.inf, np.minimum(upper.max(axis=0), 1e300))
    transport = new_activities(tail, head, capacity, unit.min(axis=0), first.balances.first_customer)
    topology = FlowProblem(replace(first, transport=transport), prices_differ=True)
    unit[upper == 0] = np.eye(width)[0] * BLOCKED
    return topology, list(upper[:, topology.lanes]), list(unit[:, topology.lanes])


def _joined(
    heads: list[Any], of_heads: _Distinct, tails: list[Any], of_tails: _Distinct
) -> tuple[Any, Index]:
    """A row for each pair that some block has, and each block's row."""
    pairs, row = np.unique(np.column_stack([of_heads.numbers, of_tails.numbers]), axis=0, return_inverse=True)
    return np.array([np.concatenate([heads[head], tails[tail]]) for head, tail in pairs]), row.ravel()
