"""A design's true value over a view: by the simplex, by column generation over limits, or by LPs."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from gsc_hpc.compile.blocks.single_flow import SingleFlowData
from gsc_hpc.config import constants
from gsc_hpc.config.block_constants import SMALL_LP_ARCS
from gsc_hpc.flow.blocks.lp import BlockLpSolver
from gsc_hpc.flow.blocks.master import PRECISION, BlockMaster
from gsc_hpc.flow.blocks.problem import BlockProblem
from gsc_hpc.flow.blocks.simplex import BlockSimplex, Valuation
from gsc_hpc.flow.blocks.view import BlockView
from gsc_hpc.flow.solver import to_beat
from gsc_hpc.kernels.blocks.flows import BlockFlows
from gsc_hpc.kernels.work import BUDGET, SPENT
from gsc_hpc.model.plan import BlockPlan, Plan
from gsc_hpc.util.arrays import Floats, Ints, Longs
from gsc_hpc.util.deadline import stop_if_due


class BlockSolution(NamedTuple):
    value: float  # the objective, or else a fitness that includes penalties
    lower_bound: float  # on every feasible flow through the design
    limit_prices: Floats  # (limit rows of the whole problem,)
    by_scenario: Floats | None = (
        None  # V_s; this and the next only if every scenario is served within the limits
    )
    make_plan: Callable[[], BlockPlan] | None = None


class BlockFlowSolver:
    def __init__(self, problem: BlockProblem, view: BlockView, work: Longs, flow: str = "auto") -> None:
        """`flow` is the user's setting."""
        self._problem, self._view, self._work = problem, view, work
        self.simplex = BlockSimplex(view, work)
        n_flows = sum(
            problem.with_products[block].n_product_flows for block in view.blocks if not problem.is_exact
        )
        self.has_small_lp = 0 < n_flows <= SMALL_LP_ARCS
        by_lp = flow == "cbc" or not problem.is_exact
        self._lp = BlockLpSolver(view.data, work, keeps_lps=self.has_small_lp) if by_lp else None
        self.simplex_is_exact = self._lp is None and not view.has_flow_limits

    def set_limit_prices(self, limit_prices: Floats) -> None:
        self.simplex.set_prices(limit_prices[self._view.row_in_whole])

    def solve(self, design: Ints, cutoff: float = np.inf) -> BlockSolution:
        """Work may stop once the value is known to be above `cutoff`. The simplex is left at the design."""
        view, priced = self._view, self.simplex.solve(design)
        prices = view.in_whole(self.simplex.prices)
        if not view.meets_site_counts(design) or (self._problem.is_exact and not priced.is_served):
            return BlockSolution(np.inf, np.inf, prices)
        if self._lp:
            return self._by_lp(self._lp, design, cutoff)
        if view.has_flow_limits:
            return self._column_generation(priced, cutoff)
        flows = [self.simplex.flows()] if priced.value < cutoff else []
        make_plan = partial(self._plan, design, flows, np.ones((1, *view.shape))) if flows else None
        return BlockSolution(priced.value, priced.value, prices, priced.by_scenario, make_plan)

    def _by_lp(self, lp: BlockLpSolver, design: Ints, cutoff: float) -> BlockSolution:
        view = self._view
        if self.has_small_lp and (bound := view.risk.objective(lp.relaxed(design))) >= to_beat(cutoff):
            return BlockSolution(bound, bound, view.in_whole(self.simplex.prices))
        flows = lp.solve(design, np.arange(view.shape[1]))
        solution = BlockSolution(
            view.risk.objective(flows.value),
            view.risk.objective(flows.bound),
            view.in_whole(flows.limit_prices),
        )
        if solution.value == np.inf:
            return solution
        plans = [row or () for row in flows.plans]
        return solution._replace(
            by_scenario=flows.value, make_plan=partial(self._block_plan, list(zip(*plans, strict=True)))
        )

    def _column_generation(self, priced: Valuation, cutoff: float) -> BlockSolution:
        view, simplex, design, risk = self._view, self.simplex, priced.design, self._view.risk
        made, flows = view.data.made(design), [simplex.flows()]
        master = BlockMaster(
            view, *self._figures(flows[0]), (view.charged(view.charges, made), view.design_figures(made))
        )
        box, bounds, dual_value, lower_bound = (
            master.box_around(simplex.prices),
            priced.by_scenario,
            -np.inf,
            0.0,
        )
        weights, last_duals = risk.probability + (risk.probability == 0), None
        for _ in range(
            constants.MASTER_ITERATIONS + constants.MASTER_ITERATIONS_PER_LIMIT * len(view.limits.row)
        ):
            if master.is_tied:
                dual_value = max(dual_value, float((weights * priced.by_scenario).sum()))
                lower_bound = max(
                    lower_bound, float((weights * priced.by_scenario)[risk.probability > 0].sum())
                )
            else:
                bounds = np.maximum(bounds, priced.by_scenario)
                dual_value, lower_bound = float(bounds.sum()), risk.objective(bounds)
            if (priced.by_scenario[risk.probability == 0] > self._problem.trivial_upper_bound).any():
                return BlockSolution(np.inf, np.inf, view.in_whole(simplex.prices))
            if lower_bound >= to_beat(cutoff):
                return BlockSolution(lower_bound, lower_bound, view.in_whole(simplex.prices))
            allowance = PRECISION * max(abs(dual_value), master.money)
            if (mixture := master.latest()).fitness - dual_value <= allowance:
                break
            mixture, duals, prices = master.solve(box)
            self._work[SPENT] += 4 * constants.MASTER_WORK + 3000 * mixture.share.size
            if self._work[BUDGET] < 0 or mixture.fitness - dual_value <= allowance:
                break
            if not box.widen(duals) and np.array_equal(np.append(duals, master.weights), last_duals):  # type: ignore[arg-type]
                break  # as near as rounding allows
            last_duals, weights = np.append(duals, master.weights), master.weights
            simplex.set_prices(prices, weights if master.is_tied else None)
            priced = simplex.solve(design)
            flows.append(simplex.flows())
            master.add(*self._figures(flows[-1]))
        value, prices = risk.objective(mixture.by_scenario), view.in_whole(simplex.prices)
        if mixture.violation:
            return BlockSolution(max(mixture.fitness, lower_bound), lower_bound, prices)
        make_plan = partial(self._plan, design, flows, mixture.share)
        return BlockSolution(value, min(lower_bound, value), prices, mixture.by_scenario, make_plan)

    def _figures(self, flows: BlockFlows) -> tuple[Floats, Floats]:
        view = self._view
        cost = (flows.usage.sum(axis=1) * view.objective_weights).sum(axis=1)
        return cost.reshape(view.shape), view.flow_figures(flows.usage)

    def _plan(self, design: Ints, rounds: list[BlockFlows], share: Floats) -> BlockPlan:
        def plan_of(period: int, scenario: int) -> Plan:
            stop_if_due()
            block, activities, quantity = period * share.shape[2] + scenario, [], []
            for number in np.flatnonzero(share[:, period, scenario]):
                flows = rounds[number]
                own = slice(flows.start[block], flows.start[block + 1])
                activities.append(flows.activities[own])
                quantity.append(flows.quantity[own] * share[number, period, scenario])
            return self._view.arrays.topology.to_plan(
                design[period], np.concatenate(activities), np.concatenate(quantity)
            )

        self._work[SPENT] += 250_000 * share[0].size
        return self._block_plan(
            [tuple(plan_of(t, s) for s in range(share.shape[2])) for t in range(share.shape[1])]
        )

    def _block_plan(self, plans: list[tuple[Plan, ...]]) -> BlockPlan:
        if isinstance(data := self._view.data, SingleFlowData):
            plans = [
                tuple(data.plan(plan, t, s) for s, plan in enumerate(row)) for t, row in enumerate(plans)
            ]
        return BlockPlan(tuple(plans))
