"""A network with several subproblems, in the form that the search and the bound read.

Where each block is a min-cost flow, or one for each product, `arrays` are those flows. Otherwise they are the
surrogates of the blocks' models with products. A flat design has each stage's choices in turn, all
numbered apart. Otherwise a design is (stages, sites) or (periods, sites).
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, reduce
from itertools import pairwise
from typing import NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from gsc_hpc.compile.capacities import effective_capacity, full_load_cost, required_capacity
from gsc_hpc.compile.covers import ProductCovers
from gsc_hpc.compile.horizon_limits import sides_of
from gsc_hpc.compile.model import CompiledModel
from gsc_hpc.compile.problem import ProblemData
from gsc_hpc.compile.product_networks import ProductNetworkData, has_product_networks
from gsc_hpc.compile.single_flow import SingleFlowData, is_single_flow
from gsc_hpc.compile.structure import analyse_structure
from gsc_hpc.config import block_constants
from gsc_hpc.flow.blocks.arrays import AlikeSubproblems, BlockArrays
from gsc_hpc.flow.blocks.levelling import peak_factors, with_stock_drawn
from gsc_hpc.flow.blocks.sampling import scenario_groups, stratified_sample
from gsc_hpc.flow.blocks.stage_covers import covering_graphs
from gsc_hpc.flow.blocks.stages import expanded_in_time, stage_problem
from gsc_hpc.flow.blocks.view import BlockView
from gsc_hpc.flow.design_space import DesignSpace, Features
from gsc_hpc.flow.problem import FlowProblem
from gsc_hpc.flow.product_problem import ProductProblem, flow_problem
from gsc_hpc.model.blocks import EACH, POOLED
from gsc_hpc.model.limit_rows import limit_sides
from gsc_hpc.model.network import SITE_COUNT, Network
from gsc_hpc.util.arrays import Floats, Index, Ints, Mask
from gsc_hpc.util.deadline import stoppable
from gsc_hpc.util.sharing import sharing_arrays


class CoverRows(NamedTuple):
    """What each echelon must run, in the scenario where that is hardest."""

    capacity: Floats  # (periods, rows, choices)
    required: Floats  # (periods, rows, echelons)


def _in_fastest_form(network: Network) -> CompiledModel:
    if is_single_flow(network):
        return SingleFlowData(network)
    data = CompiledModel(network, keeps_blocks=True)
    return ProductNetworkData(data) if has_product_networks(data) else data


class BlockProblem(DesignSpace):
    def __init__(self, network: Network, data: CompiledModel | None = None) -> None:
        """`data` is the network's, if it has been compiled."""
        self.network = network
        self.data = data = data or _in_fastest_form(network)
        self.structure = analyse_structure(data.first)
        self.shape = data.n_periods, data.n_scenarios
        self.stress_weight = block_constants.STRESS_WEIGHT * self.structure.min_cost_flow  # in the bound
        self.with_products: list[ProductProblem] = []  # by block, if an LP must find their flows
        self.commodities: list[Index] = [np.zeros(1, int)]  # the products of each network of a block
        self.suppliers = np.ones((data.n_periods, len(network.suppliers)), bool)  # that run, in that case
        if isinstance(data, ProductNetworkData):
            self.commodities = data.commodities
            self.suppliers = data.suppliers
            sets = self._product_networks(data)
        else:
            sets = self._flow_blocks(data) if isinstance(data, SingleFlowData) else self._product_blocks()
        self.charges = np.empty((3, *self.shape, len(data.decisions.site), data.n_charges))
        n_echelons = len(data.first.balances.layer_start) - 3
        self._required = np.empty((*self.shape, len(self.commodities), n_echelons))
        self.arrays = arrays = BlockArrays(sets, len(self.commodities))

        self.cover_rows = self._tightest_rows(self._required, arrays.effective_capacity)
        self.periods = [self._period(period) for period in range(data.n_periods)]
        self.stage = data.blocks.stage  # (periods,)
        self.first_period = np.flatnonzero(np.diff(self.stage, prepend=-1))  # (stages,)
        self.stages = [
            stage_problem(self.periods[first:end], data.discount[first:end])
            for first, end in pairwise([*self.first_period, data.n_periods])
        ]
        self.allowed = np.concatenate([stage.allowed for stage in self.stages])
        self.n_choices, self.n_arcs = len(data.decisions.site), len(arrays.topology.graph.tail)
        self.n_product_flows = self.n_arcs * len(arrays.demand)
        self.whole = self.view(np.arange(data.n_scenarios), data.risk.probability)
        graphs = covering_graphs(data, self.stages, self.first_period)
        self.graph = expanded_in_time(graphs, data.discount[self.first_period])
        self.trivial_upper_bound = self._dearest()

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

    @property
    def decomposition(self) -> str:
        return "by product" if isinstance(self.data, ProductNetworkData) else ""

    def no_limit_prices(self) -> Floats:
        return np.zeros(len(self.data.limits.bound))

    def choices_of(self, options: Ints, suppliers: Mask | None = None) -> Ints:
        return self.flat(self.data.of_options(options, suppliers))

    def stage_models(self) -> list[ProblemData]:
        return [replace(stage.data, network=self.data.network) for stage in self.stages]

    def evaluation_arcs(self) -> int:
        return self.n_arcs * len(self.sample.subproblems) * (1 if self.structure.min_cost_flow else 10)

    def milp_arcs(self, allowed: Mask) -> int:
        arcs = sum(self.arrays.topology.milp_arcs(row) for row in self.in_periods(allowed))
        return arcs * self.shape[1] * len(self.data.network.products.ids)

    def milp_block(self, period: int, scenario: int) -> ProblemData:
        model = self._milp_model
        return model.problem(period, scenario) if model.has_horizon else model.first

    @cached_property
    def _milp_model(self) -> CompiledModel:
        if isinstance(self.data, ProductNetworkData):
            return self.data.by_product
        return CompiledModel(self.network) if isinstance(self.data, SingleFlowData) else self.data

    def milp_choices(self, allowed: Mask) -> Mask:
        """The MILP's form may have choices for the suppliers too, before the others."""
        choices = self._milp_model.permitted.copy()
        choices[:, choices.shape[1] - self.n_choices :] = self.in_periods(allowed)
        return choices

    def flat(self, design: Ints) -> Ints:
        """Of a design by stage or by period."""
        rows = design if len(design) == len(self.stages) else design[self.first_period]
        return (rows + self.n_choices * np.arange(len(rows), dtype=np.int32)[:, None]).ravel()

    def by_stage(self, design: Ints) -> Ints:
        """Of a flat design."""
        return design.reshape(len(self.stages), -1) % np.int32(self.n_choices)

    def by_period(self, design: Ints) -> Ints:
        """Of a design in any form."""
        rows = self.by_stage(design) if design.ndim == 1 else design
        return rows.copy() if len(rows) == len(self.stage) else rows[self.stage]

    def in_periods(self, choices: Mask) -> Mask:
        """(periods, choices) from a flat mask."""
        return choices.reshape(len(self.stages), -1)[self.stage]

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
        available = self._available(self.arrays.by_block(self.arrays.effective_capacity))[:, :, 0]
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
        return max(blocks // (self.data.n_periods * len(self.commodities)), block_constants.MIN_SAMPLE)

    def _flow_blocks(self, data: SingleFlowData) -> Iterator[AlikeSubproblems]:
        lanes = np.maximum(np.arange(-len(data.first.transport.tail), 0) + len(data.network.lanes), -1)
        for numbers in data.alike_blocks():
            period, scenario = divmod(int(numbers[0]), data.n_scenarios)
            problem = data.problem(period, scenario)
            demand = data.demand(numbers)
            self._note(numbers, problem, required_capacity(problem, self.structure, demand))
            yield AlikeSubproblems(numbers, problem, lanes, demand, effective_capacity(problem, demand))

    def _product_networks(self, data: ProductNetworkData) -> Iterator[AlikeSubproblems]:
        for block, (period, scenario) in enumerate(np.ndindex(self.shape)):
            networks = data.subproblems(period, scenario)
            for place, commodity in enumerate(stoppable(data.commodities)):
                problem, lanes = networks.of(commodity)
                numbers = np.array([block * len(data.commodities) + place])
                self._note(numbers, problem, required_capacity(problem, self.structure))
                demand = problem.balances.demand[None, : problem.balances.n_locations]
                yield AlikeSubproblems(numbers, problem, lanes, demand, effective_capacity(problem)[None])

    def _product_blocks(self) -> Iterator[AlikeSubproblems]:
        """Each is a set of its own, since its surrogate's costs are means over what is ordered."""
        peaks = peak_factors(self.network)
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
            surrogate = with_stock_drawn(block.data, float(peaks[period, scenario]))
            capacity = effective_capacity(surrogate)[None]
            yield AlikeSubproblems(numbers, surrogate, block.surrogate_lanes, demand, capacity)
        self.unseen_sites = reduce(np.intersect1d, (block.unseen_sites for block in self.with_products))

    def _note(self, numbers: Index, problem: ProblemData, required: Floats) -> None:
        """The charges and cover rows of alike subproblems."""
        period, scenario, place = np.unravel_index(numbers, self._required.shape[:3])
        self.charges[:, period, scenario] = self.data.charges(problem, int(period[0]))[:, None]
        self._required[period, scenario, place] = required

    def _available(self, capacity: Floats) -> Floats:
        """(periods, scenarios, rows, echelons) with every site at its largest."""
        graph = self.arrays.topology.graph
        n_rows = len(capacity) // len(self.arrays.total_demand)
        within = graph.site_echelon[:, None] == np.arange(len(graph.required_capacity))
        if not len(within):
            return np.zeros((*self.shape, n_rows, within.shape[1]))
        capacity = capacity.reshape(*self.shape, n_rows, -1) * self.data.permitted[:, None, None]
        largest = np.maximum.reduceat(capacity, graph.choice_start[:-1], axis=3)
        return np.asarray((largest[..., None] * within).sum(axis=3))

    def _tightest_rows(self, required: Floats, capacity: Floats) -> CoverRows:
        """Of (periods, scenarios, rows, echelons), whose choices have the (blocks × rows) capacities."""
        graph = self.arrays.topology.graph
        scenario = (required / np.maximum(self._available(capacity), 1e-100)).argmax(axis=1)[:, None]
        of_choice = scenario[..., graph.site_echelon[graph.choice_site]]
        capacity = capacity.reshape(*required.shape[:3], len(graph.choice_site))
        return CoverRows(
            np.take_along_axis(capacity, of_choice, axis=1)[:, 0].copy(),
            np.take_along_axis(required, scenario, axis=1)[:, 0].copy(),
        )

    @cached_property
    def _summed_rows(self) -> CoverRows:
        """One for each echelon, over all the products."""
        required = self._required.sum(axis=2, keepdims=True)
        return self._tightest_rows(required, self.arrays.by_block(self.arrays.effective_capacity))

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
        problem.graph = problem.graph._replace(
            required_capacity=self._summed_rows.required[period, 0],
            effective_capacity=self._summed_rows.capacity[period, 0],
        )
        if len(self.commodities) > 1:
            problem.covers = self._product_covers(period)
        return problem

    def _product_covers(self, period: int) -> ProductCovers:
        """With each site at its largest. Where any site would do, the summed rows say as much."""
        graph = self.arrays.topology.graph
        if not len(graph.site_echelon):
            return ProductCovers(np.zeros((0, 0)))
        largest = np.maximum.reduceat(self.cover_rows.capacity[period], graph.choice_start[:-1], axis=1)
        required = self.cover_rows.required[period]
        row, echelon = np.nonzero(required)
        is_within = echelon[:, None] == graph.site_echelon
        share = np.minimum(largest[row] / required[row, echelon, None], 1.0) * is_within
        return ProductCovers(share[(share < is_within).any(axis=1)])

    def _dearest(self) -> float:
        """More than any scenario's value."""
        arrays = self.arrays
        if self.structure.min_cost_flow:
            weights = arrays.objective_weights.repeat(arrays.per_block, axis=0)
            dearest_unit = (arrays.unit.max(axis=1)[arrays.unit_row] * weights).sum(axis=1)
            longest = self.structure.max_path_length + 2
            flows = arrays.by_block(longest * arrays.subproblem_demand * dearest_unit)
        else:
            flows = np.array([block.trivial_upper_bound for block in self.with_products])
        by_block = flows.reshape(self.shape) + self.whole.charges.sum(axis=(0, 3))
        by_scenario = by_block.sum(axis=0) + self.data.fixed_charge + self._most_purchases()
        return 2 * float(by_scenario.max()) + 1

    def _most_purchases(self) -> Floats:
        """(scenarios,) at least what each pays for soft limits."""
        limits = self.data.limits
        if not limits.is_soft.any():
            return np.zeros(self.shape[1])
        arrays = self.arrays
        if self.with_products:
            of_flows = np.array([block.most_totals for block in self.with_products])
        else:
            most = (self.structure.max_path_length + 2) * arrays.subproblem_demand
            of_flows = arrays.by_block(most[:, None] * arrays.unit.max(axis=1)[arrays.unit_row])
        figures = self.whole.design_figures(np.ones((3, self.shape[0], self.n_choices), bool))
        sides = self.data.sides
        for side in np.flatnonzero(sides.metric != SITE_COUNT):
            figures[side] += of_flows[:, sides.metric[side]].reshape(self.shape)
        figures[[side.sign < 0 for side in limit_sides(self.network)]] = 0.0
        return limits.by_scenario(limits.purchases(limits.totals(figures)))


_IN_USE: WeakValueDictionary[int, BlockProblem] = WeakValueDictionary()  # each keeps its network alive


def block_problem(network: Network) -> BlockProblem:
    """The one that the search built, for as long as something holds it."""
    if (problem := _IN_USE.get(id(network))) is None:
        problem = _IN_USE[id(network)] = BlockProblem(network)
    return problem
