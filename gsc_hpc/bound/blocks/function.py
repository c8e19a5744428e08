"""The Lagrangian function over periods and scenarios. See docs/how-it-works/bound.md.

    L = Σ_s q_s Σ_t discount_t (constant_ts − priced bounds) + min_y { Σ v_tc y_tc + transitions }

where v sums the blocks' values of the choices, with the same weights. A vector of multipliers has the limits'
prices, the tail weights u behind q, the μ of `kernels.blocks.design`, and then the blocks' own.

A scenario of probability 0 enters with no costs, so that its multipliers only price its feasibility.
"""

from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from gsc_hpc.bound.blocks.relaxations import PathRelaxations, Relaxations, TwoEchelonRelaxations
from gsc_hpc.bound.blocks.tail import centre_subgradient, feasible_weights, project_direction
from gsc_hpc.bound.functions import LagrangianFunction
from gsc_hpc.bound.multipliers import Multipliers
from gsc_hpc.compile.model import OPENING, RUNNING
from gsc_hpc.config import block_constants
from gsc_hpc.config.block_constants import STEP_WORK, TAIL_STEP, TIMELINE_STEP
from gsc_hpc.config.constants import MIN_TREE_SHARE, VolumeParams
from gsc_hpc.flow.blocks.problem import BlockProblem
from gsc_hpc.flow.blocks.view import BlockView
from gsc_hpc.flow.design_space import Features
from gsc_hpc.kernels.blocks.design import Timelines, accept, propose, shortest_timelines, solve_knapsacks
from gsc_hpc.kernels.lagrangian.knapsack_lp import new_covering_knapsack
from gsc_hpc.kernels.lagrangian.volume import Round, VolumeState
from gsc_hpc.kernels.work import SPENT
from gsc_hpc.model.limit_rows import THROUGHPUT
from gsc_hpc.util.arrays import Floats, Index, Longs


def vector_starts(problem: BlockProblem, view: BlockView) -> Index:
    """Of the tail weights, of μ, and of the blocks' multipliers."""
    n_periods, n_scenarios = view.shape
    return np.cumsum(
        [
            len(view.limits.bound),
            n_scenarios * (not view.risk.is_neutral),
            len(problem.allowed) * (n_periods > 1),
        ]
    )


class BlockFunction(LagrangianFunction):
    """A subclass says how each block is relaxed."""

    _relaxations: Callable[[BlockProblem, BlockView, Longs], Relaxations]

    def __init__(self, problem: BlockProblem, work: Longs, view: BlockView | None = None) -> None:
        """Over all the scenarios, unless a view is given."""
        self._problem = problem
        self._work = work
        self._view = view = view or problem.whole
        self.by_block = self._relaxations(problem, view, work)
        self.allowed, self.knapsack = problem.allowed.copy(), new_covering_knapsack(problem.graph, work)
        (n_periods, n_scenarios), risk, limits = view.shape, view.risk, view.limits
        self._shape, self.starts = (n_periods, problem.n_choices), vector_starts(problem, view)
        self._parts = [slice(*ends) for ends in pairwise([0, *self.starts.tolist(), None])]
        self._counts = (risk.probability > 0).astype(float)
        self._stress_weight = (1 - self._counts) * problem.stress_weight / n_scenarios
        # Subgradients are weighted by probability, and not by q, so that the steps keep their scale.
        weight = risk.probability + self._stress_weight
        self._block_weight = (view.discount * weight).ravel()
        self._row_weight = np.where(limits.is_expected, 1.0, weight[limits.scenario_of()])
        forward, backward, reduced_cost = np.zeros((3, *self._shape))
        design = np.zeros((n_periods, len(problem.graph.site_echelon) // n_periods), np.int32)
        self._timelines = Timelines(np.zeros((3, *self._shape)), forward, backward, design, reduced_cost)

    @staticmethod
    def least_work_share(gap: float) -> float:
        return block_constants.TREE_SHARE if gap < block_constants.WIDE_GAP else MIN_TREE_SHARE

    def root_volume(self) -> VolumeParams:
        return block_constants.ROOT_VOLUME

    def starts_far(self) -> bool:
        return False

    def can_disaggregate(self) -> bool:
        return self.by_block.can_disaggregate()

    def initial_multipliers(self) -> Multipliers:
        """The tail is the scenarios of most strain, and opening is paid off evenly over the periods left."""
        view, vector = self._view, np.append(np.zeros(self.starts[-1]), self.by_block.initial())
        _, tail, timeline, _ = self._split(vector)
        if len(tail):
            tail[:] = view.risk.tail(view.strain)
        if len(timeline):
            opening = (view.charges[OPENING] * view.risk.probability[:, None]).sum(axis=1)
            timeline[:] = (opening * view.discount / view.discount.sum()).ravel()
        return Multipliers.of(vector, disaggregated=self.can_disaggregate())

    def step_scaling(self, disaggregated: bool) -> Floats:
        view, graph, limits = self._view, self._problem.graph, self._view.limits
        own, block = self.by_block.layout(disaggregated)
        weight = self._block_weight[block]
        scaling = np.append(np.zeros(self.starts[-1]), np.divide(own, weight, out=0 * own, where=weight > 0))
        of_limits, tail, timeline, _ = self._split(scaling)

        demand = np.maximum(view.arrays.total_demand[view.blocks].reshape(view.shape), 1e-100)
        capacity = graph.effective_capacity.reshape(self._shape)
        site = capacity[capacity > 0].mean() if capacity.any() else demand.mean()
        quantity, discounted = (
            limits.totals(demand + 0 * limits.weight),
            limits.totals(demand * view.discount + 0 * limits.weight),
        )
        # A price moves a unit's cost by the figure that a unit adds, which is about bound / quantity.
        floor = np.where(view.data.sides.metric[limits.side] >= THROUGHPUT, 0.05, 1e-9) * quantity
        figure = np.where(limits.counts_sites, quantity / site, np.maximum(np.abs(limits.bound), floor))
        np.divide(discounted / figure**2, self._row_weight, out=of_limits, where=self._row_weight > 0)
        if len(tail):
            tail[:] = self._tail_scaling
        if len(timeline):
            by_site = np.maximum.reduceat(graph.effective_capacity, graph.choice_start[:-1])[
                graph.choice_site
            ]
            timeline[:] = (
                TIMELINE_STEP
                * (np.where(by_site > 0, by_site, site).reshape(self._shape) * view.discount).ravel()
            )
        return scaling

    def views(self, vector: Floats) -> Any:
        return vector

    def price_levels(self) -> list[tuple[Index, Floats]]:
        levels = self.by_block.price_levels()
        return [(self.starts[-1] + level, np.ones(len(level))) for level in levels if len(level)]

    def evaluate(self, state: VolumeState) -> tuple[float, float]:
        """The trial's tail weights are first moved into the envelope."""
        view, risk, knapsack, paths = self._view, self._view.risk, self.knapsack, self._timelines
        prices, tail, timeline, own = self._split(state.trial)
        allowed = self.allowed.reshape(self._shape)
        if len(tail):
            tail[:] = feasible_weights(tail, risk)
        weights = risk.mixed(tail) if len(tail) else risk.probability
        block_prices = view.block_prices(prices, weights)
        constant, value = self.by_block.value(own, allowed, block_prices)
        bounds, weight = view.priced_bounds(block_prices), view.discount * (weights + self._stress_weight)
        constant, charges = constant.reshape(view.shape), view.priced_charges(block_prices, self._counts)
        # A choice whose least throughput cannot be reached in some block has the value inf there.
        allowed = allowed & np.isfinite(value).reshape(*view.shape, -1).all(axis=1)
        charges[RUNNING] += np.where(np.isfinite(value), value, 0.0).reshape(charges[RUNNING].shape)
        paths.charges[:] = (charges * weight[:, :, None]).sum(axis=2)
        self._work[SPENT] += STEP_WORK + 5 * charges.size

        knapsack.value[:] = np.where(allowed, paths.charges[RUNNING], np.inf).ravel()
        if len(timeline):
            knapsack.value[:] += timeline
        total, integrality_gain = solve_knapsacks(self._problem.graph, knapsack)
        if total == np.inf:
            return total, 0.0
        design = self._problem.by_period(knapsack.design)
        made = view.data.made(design)
        of_limits, of_tail, of_timeline, of_blocks = self._split(state.subgradient)
        if len(timeline):
            paths.charges[RUNNING] = np.where(allowed, -timeline.reshape(self._shape), np.inf)
            total += shortest_timelines(view.arrays.topology.graph, paths)
            knapsack.reduced_cost[:] += paths.reduced_cost.ravel()
            copy = view.data.made(paths.design)
            of_timeline[:], made[OPENING:] = (made[RUNNING] * 1.0 - copy[RUNNING]).ravel(), copy[OPENING:]

        figures = self.by_block.subgradient(own, design, self._block_weight, of_blocks)
        if len(prices):
            of_limits[:] = (
                view.limits.totals(figures + view.design_figures(made)) - view.limits.bound
            ) * self._row_weight
        if len(tail):
            values = ((constant - bounds + view.charged(charges, made)) * view.discount).sum(axis=0)
            of_tail[:] = risk.weight * values
        size = float((weight * (np.abs(constant) + np.abs(bounds))).sum() + timeline.sum() + abs(total))
        return total + float((weight * (constant - bounds)).sum()) - 1e-12 * size, integrality_gain

    def iterate(self, state: VolumeState, goal: Round) -> None:
        risk = self._view.risk
        tail = None if risk.is_neutral else self._parts[1]
        for _ in range(goal.iterations):
            if tail:
                project_direction(state, tail, risk.max_tail, self._tail_scaling)
            if not propose(state, goal.target_gap, goal.cutoff, self._work):
                return
            value = self.evaluate(state)[0]
            if tail:
                centre_subgradient(state, tail)
            accept(state, value, self.knapsack.design, self._work)

    def _split(self, vector: Floats) -> list[Floats]:
        return [vector[part] for part in self._parts]

    @cached_property
    def _tail_scaling(self) -> Floats:
        view = self._view
        demand = np.maximum(view.arrays.total_demand[view.blocks].reshape(view.shape), 1e-100)
        quantity = float((demand * view.discount).sum(axis=0).mean())
        return TAIL_STEP * view.risk.max_tail / (view.risk.weight * self._problem.unit_price**2 * quantity)


class TwoEchelonBlockFunction(BlockFunction):
    _relaxations = TwoEchelonRelaxations

    @staticmethod
    def supports(features: Features) -> bool:
        return features.has_blocks and features.is_two_echelon


class PathBlockFunction(BlockFunction):
    _relaxations = PathRelaxations

    @staticmethod
    def supports(features: Features) -> bool:
        return features.has_blocks and features.has_path_bound
