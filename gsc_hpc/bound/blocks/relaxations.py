"""Each block's own relaxation, which values the choices of its period and leaves the design to the caller.

A block's multipliers are in its own money, so they do not depend on its probability or its discount.
"""

import copy
from dataclasses import replace
from typing import Protocol

import numpy as np

from gsc_hpc.bound import multipliers
from gsc_hpc.bound.path_function import PathFunction
from gsc_hpc.config.constants import MAX_LINKING_MULTIPLIERS
from gsc_hpc.flow.blocks.problem import BlockProblem
from gsc_hpc.flow.blocks.view import BlockView
from gsc_hpc.kernels.blocks.relaxation import (
    BlockMultipliers,
    BlockRelaxations,
    add_subgradients,
    value_blocks,
)
from gsc_hpc.kernels.lagrangian.paths import PathMultipliers
from gsc_hpc.kernels.lagrangian.relaxation import new_relaxation
from gsc_hpc.model.network import N_METRICS, SITE_COUNT
from gsc_hpc.util.arrays import Floats, Index, Ints, Longs, Mask
from gsc_hpc.util.deadline import stoppable


class Relaxations(Protocol):
    """A vector has every block's aggregated multipliers and then, if it goes on, their linking ones.

    Those of any size constraints come last, so that a stored vector without them keeps its meaning.
    """

    def can_disaggregate(self) -> bool: ...

    def initial(self) -> Floats: ...

    def layout(self, disaggregated: bool) -> tuple[Floats, Index]:
        """For each multiplier, one over the quantity in its constraint, or 0; and its block in the view."""

    def price_levels(self) -> list[Index]:
        """The positions of prices that move together, in all the blocks at once."""

    def value(self, vector: Floats, allowed: Mask, block_prices: Floats) -> tuple[Floats, Floats]:
        """(blocks,) constants, and (blocks, choices) values."""

    def subgradient(self, vector: Floats, design: Ints, weight: Floats, result: Floats) -> Floats:
        """Fill in `result`, each block's times its weight, and return the flows' figures in the limits."""


class TwoEchelonRelaxations:
    """One for each subproblem. A block's figures are the sums over its own."""

    def __init__(self, problem: BlockProblem, view: BlockView, work: Longs) -> None:
        self._view = view
        self._topology = problem.arrays.topology
        self._work = work
        self._counts = (view.risk.probability > 0).astype(float)
        graph = self._topology.graph
        count = len(view.subproblems)
        self._prices = np.zeros(view.limits.row.shape)
        self._graphs = view.graphs(self._prices, work, self._counts)
        self._n_lanes, self._n_plants = multipliers.n_plant_arcs(graph), int(graph.echelon_start[1])
        # With many scenarios, the size constraints would add half to the memory and close little of the gap.
        self._has_sizes = multipliers.has_sizes(graph) and not problem.is_sampled
        self._blocks = BlockRelaxations(
            new_relaxation(graph, work),
            self._topology.coefficients,
            np.full((count, len(graph.site_echelon)), -np.inf),
            np.ones((view.shape[0], problem.n_choices), bool),
            np.zeros(count),
            np.zeros(count),
            np.zeros((count, problem.n_choices)),
            np.zeros((count, graph.first_customer + 1, N_METRICS)),
        )

    def can_disaggregate(self) -> bool:
        return multipliers.can_disaggregate(self._topology.graph)

    def initial(self) -> Floats:
        graphs = self._graphs
        view = self._view
        topology = copy.copy(self._topology)
        data = topology.data
        most = view.arrays.by_block(graphs.effective_capacity).max(axis=0)  # without outages
        topology.data = replace(
            data,
            resources=data.resources._replace(capacity=most[data.resources.choice]),
            balances=data.balances._replace(total_demand=float(view.arrays.total_demand.max())),
        )
        topology.graph = topology.graph._replace(
            effective_capacity=most, capacity=graphs.capacity.max(axis=0), demand=graphs.demand.max(axis=0)
        )
        by_row = np.zeros((len(graphs.cost), graphs.graph.n_locations))
        for row, first in stoppable(enumerate(np.unique(graphs.cost_row, return_index=True)[1])):
            block = first // view.per_block
            if self._counts[block % len(self._counts)]:
                topology.data = replace(topology.data, objective_weights=view.objective_weights[block])
                topology.graph = topology.graph._replace(cost=graphs.cost[row])
                own = multipliers.initial_multipliers(topology)
                by_row[row, own.positions] = np.where(own.value < 1e38, own.value, 0.0)
        by_block = by_row[graphs.cost_row]
        vector = np.append(by_block, np.zeros(len(by_block) * self._n_lanes))
        return vector * (self.layout(False)[0] > 0)

    def layout(self, disaggregated: bool) -> tuple[Floats, Index]:
        graphs, parts = self._graphs, []
        for block, row in stoppable(enumerate(graphs.capacity_row)):
            graph = graphs.graph._replace(
                capacity=graphs.capacity[row],
                demand=graphs.demand[block],
                effective_capacity=graphs.effective_capacity[block],
            )
            parts.append(multipliers.constraint_sizes(graph, disaggregated))
        sizes = [np.array(part) for part in zip(*parts, strict=True)]
        if disaggregated and self._has_sizes:
            sizes.append(np.tile(sizes[1], 2))
        size = np.concatenate([part.ravel() for part in sizes])
        block_of = np.arange(len(parts), dtype=np.int32) // self._view.per_block
        blocks = [np.repeat(block_of, part.shape[1]) for part in sizes]
        return np.divide(1.0, size, out=np.zeros_like(size), where=size > 0), np.concatenate(blocks)

    def price_levels(self) -> list[Index]:
        """As for one flow, but not in the scenarios of probability 0."""
        view = self._view
        counts = np.tile(self._counts > 0, view.shape[0]).repeat(view.per_block)
        levels = multipliers.price_levels(self._topology.graph, self._graphs.demand)
        return [np.flatnonzero(level & counts[:, None]) for level in levels]

    def value(self, vector: Floats, allowed: Mask, block_prices: Floats) -> tuple[Floats, Floats]:
        if not np.array_equal(block_prices, self._prices):
            self._prices, self._graphs = (
                block_prices,
                self._view.graphs(block_prices, self._work, self._counts),
            )
        self._blocks.allowed[:] = allowed
        own = self._views(vector)
        value_blocks(self._graphs, self._blocks, own)
        # A constant is a difference of sums as large as the demand times the largest multiplier.
        arrays = self._view.arrays
        rounding = 1e-14 * arrays.subproblem_demand[self._view.subproblems] * own.node.max(axis=1)
        return arrays.by_block(self._blocks.constant - rounding), arrays.by_block(self._blocks.value)

    def subgradient(self, vector: Floats, design: Ints, weight: Floats, result: Floats) -> Floats:
        self._blocks.weight[:] = weight.repeat(self._view.per_block)
        if self._view.has_flow_limits:
            self._blocks.usage[:] = 0.0
        add_subgradients(self._graphs, self._blocks, self._views(vector), design, self._views(result))
        return self._view.flow_figures(self._blocks.usage).sum(axis=3)

    def _views(self, vector: Floats) -> BlockMultipliers:
        count = len(self._view.subproblems)
        graph = self._topology.graph
        first, second = count * graph.n_locations, count * (graph.n_locations + self._n_lanes)
        customers = (graph.n_locations - graph.first_customer) * (len(vector) > second)
        third = second + count * customers * max(self._n_plants, 1)
        return BlockMultipliers(
            vector[:first].reshape(count, -1),
            vector[first:second].reshape(count, self._n_lanes),
            vector[second:third].reshape(count, customers, max(self._n_plants, 1)),
            vector[third:].reshape(count, 2 * (len(vector) > third), self._n_lanes),
        )


class PathRelaxations:
    """The first side rows of each block are the limits, whose multipliers are set here from their prices."""

    def __init__(self, problem: BlockProblem, view: BlockView, work: Longs) -> None:
        self._view, self._n_sides = view, len(view.limits.row)
        self._functions = [
            PathFunction(problem.with_products[block], work) for block in stoppable(view.blocks)
        ]
        self._scaling = [function.step_scaling(False) for function in stoppable(self._functions)]
        self._n_linking = [function.n_linking for function in self._functions]
        self._start = np.cumsum([0, *map(len, self._scaling), *self._n_linking])
        self._pending: list[tuple[PathMultipliers, PathMultipliers]] = []

    def can_disaggregate(self) -> bool:
        return 0 < sum(self._n_linking) <= MAX_LINKING_MULTIPLIERS

    def initial(self) -> Floats:
        vector = np.zeros(self._start[len(self._functions)])
        for first, function in zip(self._start, stoppable(self._functions), strict=False):
            own = function.initial_multipliers()
            vector[first + own.positions] = own.value
        return vector

    def layout(self, disaggregated: bool) -> tuple[Floats, Index]:
        parts = [*self._scaling]
        if disaggregated:
            parts += [
                f.step_scaling(True)[len(own) :]
                for f, own in zip(stoppable(self._functions), self._scaling, strict=True)
            ]
        blocks = np.arange(len(parts)) % len(self._functions)
        return np.concatenate(parts), np.repeat(blocks, [len(part) for part in parts])

    def price_levels(self) -> list[Index]:
        return []

    def value(self, vector: Floats, allowed: Mask, block_prices: Floats) -> tuple[Floats, Floats]:
        count, is_flow = len(self._functions), self._view.data.sides.metric != SITE_COUNT
        constant, value = np.zeros(count), np.zeros((count, allowed.shape[1]))
        self._pending.clear()
        for block, function in enumerate(stoppable(self._functions)):
            period, scenario = divmod(block, self._view.shape[1])
            own = np.concatenate([vector[part] for part in self._parts(block, len(vector))])
            trial, subgradient = function.views(own), function.views(np.zeros(len(own)))
            trial.row[: self._n_sides] = block_prices[:, period, scenario] * is_flow
            function.allowed[:] = allowed[period]
            constant[block] = function.value_choices(trial, subgradient)
            value[block] = np.where(allowed[period], function.knapsack.value, 0.0)
            self._pending.append((trial, subgradient))
        return constant, value

    def subgradient(self, vector: Floats, design: Ints, weight: Floats, result: Floats) -> Floats:
        figures = np.zeros((self._n_sides, len(self._functions)))
        for block, (function, (trial, subgradient)) in enumerate(
            zip(stoppable(self._functions), self._pending, strict=True)
        ):
            function.finish_subgradient(design[block // self._view.shape[1]], trial, subgradient)
            figures[:, block] = subgradient.row[: self._n_sides] * (
                self._view.data.sides.metric != SITE_COUNT
            )
            aggregated, linking = self._parts(block, len(vector))
            result[aggregated] = weight[block] * np.concatenate(subgradient[:3])
            result[linking] = weight[block] * subgradient.linking.ravel()
        return figures.reshape(self._view.limits.row.shape)

    def _parts(self, block: int, length: int) -> tuple[slice, slice]:
        start, later = self._start, block + len(self._functions)
        return slice(start[block], start[block + 1]), slice(
            min(start[later], length), min(start[later + 1], length)
        )
