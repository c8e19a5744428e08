"""A design's true value over a view: by the simplex, by column generation over limits, or by LPs."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gsc_hpc.compile.product_networks import ProductNetworkData
from gsc_hpc.compile.single_flow import SingleFlowData
from gsc_hpc.config import constants
from gsc_hpc.config.block_constants import SMALL_LP_ARCS
from gsc_hpc.flow.blocks.plans import joined_plan, unit_weights
from gsc_hpc.flow.blocks.pricing import BlockPricing, coupling_of
from gsc_hpc.flow.blocks.problem import BlockProblem
from gsc_hpc.flow.blocks.simplex import BlockSimplex, Valuation
from gsc_hpc.flow.blocks.view import BlockView
from gsc_hpc.flow.dantzig_wolfe import generate_columns
from gsc_hpc.flow.design_space import Features
from gsc_hpc.flow.lp.moves import most_kept_columns
from gsc_hpc.flow.lp.recourse import LpRecourse
from gsc_hpc.flow.solver import FlowSolver, Solution, to_beat
from gsc_hpc.kernels.blocks.flows import BlockFlows
from gsc_hpc.kernels.work import SPENT
from gsc_hpc.model.plan import BlockPlan, Plan
from gsc_hpc.util.arrays import Floats, Index, Ints, Longs
from gsc_hpc.util.deadline import stop_if_due


@dataclass(frozen=True, eq=False)
class BlockSolution(Solution):
    """Its design is flat, and its prices are for the limit rows of the whole problem."""

    by_scenario: Floats | None = None  # V_s, if every scenario is served within the limits


class BlockFlowSolver(FlowSolver):
    """Each solve starts with the simplex at the limits' prices, which local search then reads."""

    simplex_suffices = False  # its values are the true ones
    has_small_lp = False  # so that local search can afford one for each move

    def __init__(self, problem: BlockProblem, view: BlockView, work: Longs) -> None:
        self._problem = problem
        self._view = view
        self._work = work
        self.simplex = BlockSimplex(view, work)

    def set_limit_prices(self, limit_prices: Floats) -> None:
        self.simplex.set_prices(limit_prices[self._view.row_in_whole])

    def solve(self, design: Ints, cutoff: float = np.inf) -> BlockSolution:
        """The design may be flat or by period. The simplex is left at it."""
        priced = self.simplex.solve(self._problem.by_period(design))
        is_short = self._problem.structure.min_cost_flow and not priced.is_served
        if is_short or priced.excess:
            return self._unplanned(priced.design, np.inf, np.inf)
        return self._solve(priced, cutoff)

    @abstractmethod
    def _solve(self, priced: Valuation, cutoff: float) -> BlockSolution: ...

    def _unplanned(self, design: Ints, value: float, lower_bound: float) -> BlockSolution:
        prices = self._view.in_whole(self.simplex.prices)
        return BlockSolution(self._problem.flat(design), value, lower_bound, prices)

    def _plan(self, design: Ints, rounds: list[BlockFlows], share: Floats) -> BlockPlan:
        """`share` is (rounds, subproblems)."""
        view = self._view
        weights = unit_weights(self._problem)

        def plan_of(period: int, subproblem: int, weight: float) -> Plan:
            activities = []
            quantity = []
            for number in np.flatnonzero(share[:, subproblem]):
                flows = rounds[number]
                own = slice(flows.start[subproblem], flows.start[subproblem + 1])
                activities.append(flows.activities[own])
                quantity.append(flows.quantity[own] * (share[number, subproblem] / weight))
            return view.arrays.topology.to_plan(
                design[period], np.concatenate(activities), np.concatenate(quantity)
            )

        def block_plan(period: int, scenario: int) -> Plan:
            stop_if_due()
            first = (period * view.shape[1] + scenario) * view.per_block
            plans = [plan_of(period, first + number, weight) for number, weight in enumerate(weights)]
            return joined_plan(self._problem, plans, period, view.data.scenarios[scenario])

        self._work[SPENT] += 250_000 * share.shape[1]
        periods, scenarios = map(range, view.shape)
        return BlockPlan(tuple(tuple(block_plan(t, s) for s in scenarios) for t in periods))


class BlockSimplexSolver(BlockFlowSolver):
    simplex_suffices = True

    @staticmethod
    def supports(features: Features) -> bool:
        return features.has_blocks and features.is_min_cost_flow and not features.has_flow_limits

    def _solve(self, priced: Valuation, cutoff: float) -> BlockSolution:
        make_plan = None
        if priced.value < cutoff:
            share = np.ones((1, self.simplex.n_subproblems))
            make_plan = partial(self._plan, priced.design, [self.simplex.flows()], share)
        solution = self._unplanned(priced.design, priced.value, priced.value)
        return replace(solution, make_plan=make_plan, by_scenario=priced.by_scenario)


class BlockDantzigWolfeSolver(BlockFlowSolver):
    def __init__(self, problem: BlockProblem, view: BlockView, work: Longs) -> None:
        super().__init__(problem, view, work)
        self._coupling = coupling_of(view)

    @staticmethod
    def supports(features: Features) -> bool:
        return features.has_blocks and features.is_min_cost_flow

    def _solve(self, priced: Valuation, cutoff: float) -> BlockSolution:
        pricing = BlockPricing(self.simplex, priced, self._problem.trivial_upper_bound)
        value, lower_bound, mixture = generate_columns(self._coupling, pricing, cutoff, self._work)
        solution = self._unplanned(priced.design, value, lower_bound)
        if mixture is None:
            return solution
        make_plan = partial(self._plan, priced.design, pricing.rounds, mixture.share)
        return replace(solution, make_plan=make_plan, by_scenario=mixture.by_scenario)


class BlockLpFlowSolver(BlockFlowSolver):
    """A design whose LP is no better than `upper_bound` gets no plan, and the integrality gap last seen."""

    is_lp = True

    def __init__(self, problem: BlockProblem, view: BlockView, work: Longs) -> None:
        super().__init__(problem, view, work)
        if problem.with_products:
            n_flows = sum(problem.with_products[block].n_product_flows for block in view.blocks)
            self.has_small_lp = 0 < n_flows <= SMALL_LP_ARCS
        data = view.data
        if isinstance(data, ProductNetworkData):
            data = data.by_product.of_scenarios(data.scenarios, data.risk.probability)
        lanes = len(data.first.transport.tail)
        columns = (lanes + constants.KEPT_BLOCK_COLUMNS) * data.n_periods * data.n_scenarios
        is_lasting = view is problem.whole or view is problem.sample
        is_kept = self.has_small_lp or (is_lasting and columns <= most_kept_columns(data.first))
        self._lp = LpRecourse(data, work, keeper=view if is_kept else None)
        self._is_kept = is_kept
        self._integrality_gap = 0.0

    @staticmethod
    def supports(features: Features) -> bool:
        return features.has_blocks

    def _solve(self, priced: Valuation, cutoff: float) -> BlockSolution:
        view = self._view
        design = priced.design
        as_lp = view.data.with_suppliers(design) if isinstance(view.data, ProductNetworkData) else design
        lanes = self._likely_lanes()
        relaxed = 0.0
        if self._is_kept:
            relaxed = view.risk.objective(self._lp.relaxed(as_lp, cutoff, lanes))
            if relaxed >= to_beat(min(cutoff, self.upper_bound)):
                return self._unplanned(design, relaxed * (1 + self._integrality_gap), relaxed)
        flows = self._lp.solve(as_lp, np.arange(view.shape[1]), cutoff=cutoff, lanes=lanes)
        solution = BlockSolution(
            self._problem.flat(design),
            view.risk.objective(flows.value),
            view.risk.objective(flows.bound),
            view.in_whole(flows.limit_prices),
        )
        if solution.value == np.inf:
            is_cut_off = solution.lower_bound >= to_beat(cutoff)
            return replace(solution, value=solution.lower_bound) if is_cut_off else solution
        if relaxed > 0:
            self._integrality_gap = max(solution.value / relaxed - 1, 0.0)
        by_period = list(zip(*(path or () for path in flows.plans), strict=True))
        return replace(solution, make_plan=partial(self._block_plan, by_period), by_scenario=flows.value)

    def _likely_lanes(self) -> Index | None:
        """Those that the surrogate uses in any block."""
        if self.has_small_lp or not self._problem.with_products:
            return None
        arrays = self._view.arrays
        flows = self.simplex.flows()
        activities = flows.activities[: flows.start[-1]]
        lanes = arrays.lane[arrays.topology.lanes[activities[activities < len(arrays.topology.lanes)]]]
        return np.unique(lanes[lanes >= 0])

    def _block_plan(self, plans: list[tuple[Plan, ...]]) -> BlockPlan:
        if isinstance(data := self._view.data, SingleFlowData):
            plans = [
                tuple(
                    joined_plan(self._problem, [plan], t, s)
                    for s, plan in zip(data.scenarios, row, strict=True)
                )
                for t, row in enumerate(plans)
            ]
        return BlockPlan(tuple(plans))
