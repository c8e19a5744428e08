"""The two-echelon relaxation in each block that is a min-cost flow, or one for each product."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gsc_hpc.bound import multipliers
from gsc_hpc.bound.blocks.cuts import SubproblemCuts, unavoidable_echelons, violated_shortfalls
from gsc_hpc.bound.separation import Cut, Separator, can_cut
from gsc_hpc.config.block_constants import BLOCK_CUT_NOISE, CUTS_PER_SUBPROBLEM, MAX_ARCS_FOR_CUTS
from gsc_hpc.flow.blocks.problem import BlockProblem
from gsc_hpc.flow.blocks.view import BlockView
from gsc_hpc.kernels.blocks.graphs import BlockGraphs
from gsc_hpc.kernels.blocks.relaxation import (
    BlockMultipliers,
    BlockRelaxations,
    add_subgradients,
    value_blocks,
)
from gsc_hpc.kernels.graph import Graph
from gsc_hpc.kernels.lagrangian.cuts import Cuts, no_cuts
from gsc_hpc.kernels.lagrangian.relaxation import new_relaxation
from gsc_hpc.kernels.work import SPENT
from gsc_hpc.model.network import N_METRICS
from gsc_hpc.util.arrays import Floats, Index, Ints, Longs, Mask
from gsc_hpc.util.deadline import stoppable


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
            np.zeros((count, 0)),
        )
        first_lanes = np.arange(graph.out_start[min(graph.first_site, 1)])
        self._unserved = first_lanes[graph.head[first_lanes] >= graph.first_customer]
        self.set_cuts(no_cuts(), averages_flows=False)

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
        parts = [multipliers.constraint_sizes(graph, disaggregated) for graph in self._each_graph()]
        sizes = [np.array(part) for part in zip(*parts, strict=True)]
        if disaggregated and self._has_sizes:
            sizes.append(np.tile(sizes[1], 2))
        size = np.concatenate([*(part.ravel() for part in sizes), self._cuts.rows.size])
        block_of = np.arange(len(parts), dtype=np.int32) // self._view.per_block
        blocks = [np.repeat(block_of, part.shape[1]) for part in sizes]
        blocks.append(block_of[self._cuts.subproblem])
        return np.divide(1.0, size, out=np.zeros_like(size), where=size > 0), np.concatenate(blocks)

    def price_levels(self) -> list[tuple[Index, Floats]]:
        """As for one flow, but not in the scenarios of probability 0."""
        view = self._view
        counts = np.tile(self._counts > 0, view.shape[0]).repeat(view.per_block)
        levels = multipliers.price_levels(self._topology.graph, self._graphs.demand)
        positions = [np.flatnonzero(level & counts[:, None]) for level in levels]
        return [(level, np.ones(len(level))) for level in positions]

    def value(self, vector: Floats, allowed: Mask, block_prices: Floats) -> tuple[Floats, Floats]:
        if not np.array_equal(block_prices, self._prices):
            self._prices = block_prices
            self._graphs = self._view.graphs(block_prices, self._work, self._counts)
            self._unshare_costs()
        self._blocks.allowed[:] = allowed
        own = self._views(vector)
        cut_prices = vector[len(vector) - self._cuts.count :]
        if len(cut_prices):
            self._price_cut_arcs(cut_prices)
        value_blocks(self._priced, self._blocks, own)
        if len(cut_prices):
            self._price_cut_choices(cut_prices)
        # A constant is a difference of sums as large as the demand times the largest multiplier.
        arrays = self._view.arrays
        rounding = 1e-14 * arrays.subproblem_demand[self._view.subproblems] * own.node.max(axis=1)
        return arrays.by_block(self._blocks.constant - rounding), arrays.by_block(self._blocks.value)

    def subgradient(self, vector: Floats, design: Ints, weight: Floats, result: Floats) -> Floats:
        self._blocks.weight[:] = weight.repeat(self._view.per_block)
        if self._view.has_flow_limits:
            self._blocks.usage[:] = 0.0
        self._blocks.flow[:] = 0.0
        add_subgradients(self._priced, self._blocks, self._views(vector), design, self._views(result))
        if count := self._cuts.count:
            result[-count:] = self._blocks.weight[self._cuts.subproblem] * self._cut_violations(design)
        return self._view.flow_figures(self._blocks.usage).sum(axis=3)

    def can_cut(self) -> bool:
        n_arcs = len(self._view.subproblems) * len(self._topology.graph.tail)
        return n_arcs <= MAX_ARCS_FOR_CUTS and any(map(can_cut, self._each_graph()))

    def set_cuts(self, cuts: Cuts, averages_flows: bool) -> None:
        graph = self._topology.graph
        n_arcs = len(graph.tail)
        count = len(self._view.subproblems)
        self._cuts = SubproblemCuts(cuts, n_arcs, len(graph.choice_site))
        arcs = cuts.arcs % n_arcs
        self._sign = np.where((arcs >= graph.first_choice_arc) | np.isin(arcs, self._unserved), -1.0, 1.0)
        self._cut_arcs, self._entry_arc = np.unique(cuts.arcs.astype(np.int64), return_inverse=True)
        self._mean_flow = np.zeros((count, n_arcs * averages_flows))
        needs_flows = averages_flows or len(cuts.bound) > 0
        self._blocks = self._blocks._replace(flow=np.zeros((count, n_arcs * needs_flows)))
        self._unshare_costs()

    def average_flows(self, alpha: float) -> None:
        if self._mean_flow.size:
            self._mean_flow *= 1 - alpha
            self._mean_flow += alpha * self._blocks.flow
            self._work[SPENT] += self._mean_flow.size // 2

    def mean_flows(self) -> list[Floats]:
        return list(self._mean_flow)

    def violated_cuts(
        self, flows: Sequence[Floats], y: Floats, weight: Floats, work: Longs, seed: int
    ) -> list[Cut]:
        designs = y.repeat(len(flows) // len(y), axis=0)
        echelons = unavoidable_echelons(self._topology.graph, self._unserved)
        found = (
            violated_shortfalls(graph, echelons, self._unserved, flow, design)
            + Separator(graph, flow, design).violated(work, seed, CUTS_PER_SUBPROBLEM, BLOCK_CUT_NOISE)
            if len(flow)
            else []
            for graph, flow, design in zip(self._each_graph(), flows, designs, strict=True)
        )
        return self._cuts.joined(found, weight.repeat(self._view.per_block))

    def _each_graph(self) -> Iterator[Graph]:
        """With each subproblem's quantities, but not its costs."""
        graphs = self._graphs
        for subproblem, row in stoppable(enumerate(graphs.capacity_row)):
            yield graphs.graph._replace(
                capacity=graphs.capacity[row],
                demand=graphs.demand[subproblem],
                effective_capacity=graphs.effective_capacity[subproblem],
            )

    def _unshare_costs(self) -> None:
        """With cuts, each subproblem needs a row of costs of its own to take their prices."""
        self._priced: BlockGraphs = self._graphs
        if self._cuts.count:
            graphs = self._graphs
            row = graphs.cost_row
            self._priced = graphs._replace(
                cost_row=np.arange(len(row), dtype=np.int64),
                unit_row=graphs.unit_row[row],
                weights=graphs.weights[row],
                cost=graphs.cost[row],
                big_m=graphs.big_m[row],
            )
            self._uncut_cost = self._priced.cost.take(self._cut_arcs)

    def _price_cut_arcs(self, prices: Floats) -> None:
        added = np.bincount(self._entry_arc, self._sign * prices[self._cuts.of_arcs], len(self._cut_arcs))
        self._priced.cost.put(self._cut_arcs, self._uncut_cost + added)
        self._work[SPENT] += 100_000 + 15 * len(self._sign) + self._blocks.flow.size // 2

    def _price_cut_choices(self, prices: Floats) -> None:
        cuts = self._cuts
        value = self._blocks.value
        added = np.bincount(cuts.rows.choices, cuts.rows.coefficients * prices[cuts.of_choices], value.size)
        value += added.reshape(value.shape)
        # The margin is for rounding, as large prices of cuts and of demands can cancel.
        demand = self._view.arrays.subproblem_demand[self._view.subproblems][cuts.subproblem]
        bound = cuts.rows.bound + 1e-13 * (demand + np.abs(cuts.rows.bound))
        self._blocks.constant[:] -= np.bincount(cuts.subproblem, prices * bound, len(value))

    def _cut_violations(self, design: Ints) -> Floats:
        cuts = self._cuts
        rows = cuts.rows
        y = np.zeros(self._blocks.allowed.shape)
        np.put_along_axis(y, design, 1.0, axis=1)
        y = y.repeat(len(self._blocks.weight) // len(y), axis=0)
        of_arcs = np.bincount(cuts.of_arcs, self._sign * self._blocks.flow.take(rows.arcs), cuts.count)
        of_choices = np.bincount(cuts.of_choices, rows.coefficients * y.take(rows.choices), cuts.count)
        return np.asarray(of_arcs + of_choices - rows.bound)

    def _views(self, vector: Floats) -> BlockMultipliers:
        vector = vector[: len(vector) - self._cuts.count]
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
