"""A network with periods and scenarios in the form that the search and the bound read.

Where every block is a min-cost flow, `arrays` are the blocks themselves. Otherwise they are the surrogates of
the blocks' models with products. A design is flat, or else (periods, sites).
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from weakref import WeakValueDictionary

import numpy as np

from gsc_hpc.compile.blocks.data import BlockData
from gsc_hpc.compile.blocks.limits import sides_of
from gsc_hpc.compile.blocks.single_flow import SingleFlowData, is_single_flow
from gsc_hpc.compile.capacities import effective_capacity, full_load_cost, required_capacity
from gsc_hpc.compile.problem import ProblemData
from gsc_hpc.compile.structure import analyse_structure
from gsc_hpc.config import block_constants
from gsc_hpc.flow.blocks.arrays import AlikeBlocks, BlockArrays
from gsc_hpc.flow.blocks.sampling import scenario_groups, stratified_sample
from gsc_hpc.flow.blocks.view import BlockView
from gsc_hpc.flow.design_space import DesignSpace, Features
from gsc_hpc.flow.problem import FlowProblem
from gsc_hpc.flow.product_problem import ProductProblem, flow_problem
from gsc_hpc.kernels.graph import Graph
from gsc_hpc.model.blocks import EACH, POOLED
from gsc_hpc.model.network import N_METRICS, SITE_COUNT, Network
from gsc_hpc.util.arrays import Floats, Index, Ints, Mask
from gsc_hpc.util.sharing import sharing_arrays


class BlockProblem(DesignSpace):
    def __init__(self, network: Network) -> None:
        data = SingleFlowData(network) if is_single_flow(network) else BlockData(network, keeps_blocks=True)
        self.data = data
        self.structure = analyse_structure(data.first)
        self.shape = data.n_periods, data.n_scenarios
        self.stress_weight = block_constants.STRESS_WEIGHT * self.structure.min_cost_flow  # in the bound
        self.with_products: list[ProductProblem] = []  # by block, if they have products
        self.charges = np.empty((3, *self.shape, len(data.decisions.site), N_METRICS + 1))
        self._required = np.empty((*self.shape, len(data.first.balances.layer_start) - 3))  # by echelon
        sets = self._flow_blocks(data) if isinstance(data, SingleFlowData) else self._product_blocks()
        self.arrays = arrays = BlockArrays(sets)

        self.periods = [self._period(period) for period in range(data.n_periods)]
        self.allowed = np.concatenate([period.allowed for period in self.periods])
        self.n_choices, self.n_arcs = len(data.decisions.site), len(arrays.topology.graph.tail)
        self.n_product_flows = self.n_arcs * len(arrays.demand)
        self.whole = self.view(np.arange(data.n_scenarios), data.risk.probability)
        self.graph, self.trivial_upper_bound = self._expanded_in_time(), self._dearest()

    @property
    def features(self) -> Features:
        return Features(
            has_blocks=True,
            has_products=bool(self.with_products),
            has_flow_limits=self.whole.has_flow_limits,
            is_min_cost_flow=self.structure.min_cost_flow,
            # Only lanes for unserved demand skip the echelons, and the relaxation here allows for them.
            is_two_echelon=self.structure.min_cost_flow,
            has_path_bound=all(each.structure.path_bound for each in (self, *self.with_products)),
        )

    @property
    def is_sampled(self) -> bool:
        return self.sample is not self.whole

    def no_limit_prices(self) -> Floats:
        return np.zeros(len(self.data.limits.bound))

    def choices_of(self, options: Ints, suppliers: Mask | None = None) -> Ints:
        return self.flat(self.data.of_options(options, suppliers))

    def period_models(self) -> list[ProblemData]:
        return [replace(period.data, network=self.data.network) for period in self.periods]

    def evaluation_arcs(self) -> int:
        return self.n_arcs * len(self.sample.blocks) * (1 if self.structure.min_cost_flow else 10)

    def milp_arcs(self, allowed: Mask) -> int:
        arcs = sum(self.arrays.topology.milp_arcs(row) for row in allowed.reshape(self.shape[0], -1))
        return arcs * self.shape[1] * len(self.data.network.products.ids)

    def milp_choices(self, allowed: Mask) -> Mask:
        """The MILP's form may have choices for the suppliers too, before the others."""
        choices = BlockData(self.data.network).permitted.copy()
        choices[:, choices.shape[1] - self.n_choices :] = allowed.reshape(self.shape[0], -1)
        return choices

    def flat(self, design: Ints) -> Ints:
        return (design + self.n_choices * np.arange(len(design), dtype=np.int32)[:, None]).ravel()

    def by_period(self, design: Ints) -> Ints:
        return design.reshape(self.data.n_periods, -1) % np.int32(self.n_choices)

    def view(self, scenarios: Index, probability: Floats | None = None) -> BlockView:
        """By default they keep their odds, and those of probability 0 alone are equally likely."""
        if probability is None:
            odds = self.data.risk.probability[scenarios]
            probability = odds / odds.sum() if odds.any() else np.full(len(odds), 1 / len(odds))
        data = self.data.of_scenarios(scenarios, probability)
        return BlockView(data, self.data.limits, self.arrays, self.charges, self.strain[scenarios])

    @cached_property
    def strain(self) -> Floats:
        """(scenarios,) the most, over periods and echelons, of the demand for each unit of capacity."""
        demand = self.arrays.total_demand.reshape(*self.shape, 1)
        available = self._available
        ratio = np.divide(demand, available, out=np.zeros(available.shape), where=available > 0)
        return np.asarray(ratio.max(axis=(0, 2), initial=0.0))

    @cached_property
    def unit_price(self) -> float:
        """The order of size of what a unit costs to bring to a customer."""
        graph, data = self.periods[0].graph, self.periods[0].data
        cheapest = np.full(len(data.balances.demand), np.inf)
        np.minimum.at(cheapest, graph.head, graph.cost)
        last = cheapest[graph.first_customer : graph.n_locations]
        passing = full_load_cost(data)
        parts = last[np.isfinite(last)], passing[np.isfinite(passing)]
        return 2 * sum(float(np.median(part)) for part in parts if len(part)) or 1.0

    @cached_property
    def sample(self) -> BlockView:
        """What the islands evolve on: `whole`, unless there are many scenarios."""
        if self.data.n_scenarios <= self._sample_size:
            return self.whole
        named = [limit.scenario for limit in self.data.network.limits if limit.scenario >= 0]
        demand = self.arrays.total_demand.reshape(self.shape).sum(axis=0)
        return self.view(
            *stratified_sample(self.data.risk.probability, demand, self.strain, named, self._sample_size)
        )

    @cached_property
    def groups(self) -> list[Index]:
        """A partition of the scenarios into sets of about a sample's size, each like the whole."""
        return scenario_groups(self.strain, self._sample_size)

    @property
    def _sample_size(self) -> int:
        blocks = (
            block_constants.SAMPLE_BLOCKS
            if self.structure.min_cost_flow
            else block_constants.SAMPLE_BLOCKS_BY_LP
        )
        return max(blocks // self.data.n_periods, block_constants.MIN_SAMPLE)

    def _flow_blocks(self, data: SingleFlowData) -> Iterator[AlikeBlocks]:
        lanes = np.arange(len(data.first.transport.tail))
        for numbers in data.alike_blocks():
            period, scenario = divmod(int(numbers[0]), data.n_scenarios)
            problem = data.problem(period, scenario)
            demand = data.demand(numbers)
            self._note(numbers, problem, required_capacity(problem, self.structure, demand))
            yield AlikeBlocks(numbers, problem, lanes, demand, effective_capacity(problem, demand))

    def _product_blocks(self) -> Iterator[AlikeBlocks]:
        """Each is a set of its own, since its surrogate's costs are means over what is ordered."""
        for number, (period, scenario) in enumerate(np.ndindex(self.shape)):
            problem = self.data.problem(period, scenario)
            assert problem.products
            # The design's own charges are in `charges`.
            free = problem.decisions._replace(coefficients=np.zeros_like(problem.decisions.coefficients))
            block = ProductProblem(replace(problem, decisions=free), problem.products)
            for earlier in self.with_products[-1:]:
                vars(block).update(
                    {k: sharing_arrays(x, getattr(earlier, k)) for k, x in vars(block).items()}
                )
            self.with_products.append(block)
            self._note(numbers := np.array([number]), problem, block.graph.required_capacity)
            demand = block.data.balances.demand[None, : block.data.balances.n_locations]
            yield AlikeBlocks(
                numbers, block.data, block.surrogate_lanes, demand, effective_capacity(block.data)[None]
            )

    def _note(self, numbers: Index, problem: ProblemData, required: Floats) -> None:
        """The charges and cover rows of alike blocks."""
        period, scenario = np.divmod(numbers, self.shape[1])
        self.charges[:, period, scenario] = self.data.charges(problem, int(period[0]))[:, None]
        self._required[period, scenario] = required

    @cached_property
    def _available(self) -> Floats:
        """(periods, scenarios, echelons) with every site at its largest."""
        graph = self.arrays.topology.graph
        capacity = self.arrays.effective_capacity.reshape(*self.shape, -1) * self.data.permitted[:, None]
        within = graph.site_echelon[:, None] == np.arange(len(graph.required_capacity))
        if not len(within):
            return np.zeros((*self.shape, within.shape[1]))
        return np.asarray(
            (np.maximum.reduceat(capacity, graph.choice_start[:-1], axis=2)[..., None] * within).sum(axis=2)
        )

    def _period(self, period: int) -> FlowProblem:
        """The likeliest scenario's, with the limits on counts and each echelon's tightest cover row."""
        data, sides = self.data, self.data.sides
        is_max = sides.scope.min(axis=1, initial=0) >= 0
        holds = [
            limit.period in (EACH, period) or (limit.period == POOLED and is_max[side])
            for side, limit in enumerate(sides_of(data.network))
        ]
        bound = np.where(np.array(holds, bool) & (sides.metric == SITE_COUNT), sides.bound, np.inf)
        block = data.problem(period, int(data.risk.probability.argmax()))
        problem = flow_problem(replace(block, limits=block.limits._replace(bound=bound)))
        graph, blocks = problem.graph, slice(period * data.n_scenarios, (period + 1) * data.n_scenarios)
        required = self._required[period]
        tightest = (required / np.maximum(self._available[period], 1e-100)).argmax(axis=0)
        of_choice = tightest[graph.site_echelon[graph.choice_site]]
        problem.graph = graph._replace(
            required_capacity=required[tightest, np.arange(len(tightest))],
            effective_capacity=self.arrays.effective_capacity[blocks][of_choice, np.arange(len(of_choice))],
        )
        return problem

    def _expanded_in_time(self) -> Graph:
        """Only the choices, the cover rows and the counts of sites mean anything."""
        graphs, first = [period.graph for period in self.periods], self.periods[0].graph
        n_sites, n_echelons, periods = (
            len(first.site_echelon),
            len(first.required_capacity),
            np.arange(len(graphs)),
        )

        def repeated(numbers: Index, step: int) -> Index:
            return (numbers + step * periods[:, None]).ravel().astype(numbers.dtype)

        return first._replace(
            n_locations=0,
            choice_start=np.append(
                repeated(first.choice_start[:-1], self.n_choices), len(self.allowed)
            ).astype(np.int32),
            choice_site=repeated(first.choice_site, n_sites).astype(np.int32),
            fixed_cost=np.concatenate(
                [
                    graph.fixed_cost * discount
                    for graph, discount in zip(graphs, self.data.discount, strict=True)
                ]
            ),
            effective_capacity=np.concatenate([graph.effective_capacity for graph in graphs]),
            echelon_start=np.append(repeated(first.echelon_start[:-1], n_sites), n_sites * len(graphs)),
            site_echelon=repeated(first.site_echelon, n_echelons).astype(np.int64),
            required_capacity=np.concatenate([graph.required_capacity for graph in graphs]),
            min_sites=np.append(
                [graph.min_sites[:-1] for graph in graphs], sum(g.min_sites[-1] for g in graphs)
            ),
            max_sites=np.append(
                [graph.max_sites[:-1] for graph in graphs], sum(g.max_sites[-1] for g in graphs)
            ),
        )

    def _dearest(self) -> float:
        """More than any scenario's value."""
        arrays = self.arrays
        if self.structure.min_cost_flow:
            dearest_unit = (arrays.unit.max(axis=1)[arrays.unit_row] * arrays.objective_weights).sum(axis=1)
            flows = (self.structure.max_path_length + 2) * arrays.total_demand * dearest_unit
        else:
            flows = np.array([block.trivial_upper_bound for block in self.with_products])
        by_block = flows.reshape(self.shape) + self.whole.charges.sum(axis=(0, 3))
        return 2 * float(by_block.sum(axis=0).max()) + 1


_IN_USE: WeakValueDictionary[int, BlockProblem] = WeakValueDictionary()  # each keeps its network alive


def block_problem(network: Network) -> BlockProblem:
    """The one that the search built, for as long as something holds it."""
    if (problem := _IN_USE.get(id(network))) is None:
        problem = _IN_USE[id(network)] = BlockProblem(network)
    return problem
