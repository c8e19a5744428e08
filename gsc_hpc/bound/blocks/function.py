"""The Lagrangian function over periods and scenarios. See docs/how-it-works/bound.md.

    L = Σ_s q_s Σ_t discount_t (constant_ts − priced bounds) + min_y { Σ v_tc y_tc + transitions }

where v sums the blocks' values of the choices, with the same weights. A vector of multipliers has the limits'
prices, the tail weights u behind q, the μ of `kernels.blocks.design`, and then the blocks' own.

A design has a row for each stage, whose values are the sums over its periods.

A scenario of probability 0 enters with no costs, so that its multipliers only price its feasibility.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from gsc_hpc.bound.blocks.limit_prices import LimitPrices
from gsc_hpc.bound.blocks.path_blocks import PathRelaxations
from gsc_hpc.bound.blocks.relaxations import Relaxations
from gsc_hpc.bound.blocks.tail import centre_subgradient, feasible_weights, project_direction
from gsc_hpc.bound.blocks.two_echelon_blocks import TwoEchelonRelaxations
from gsc_hpc.bound.functions import LagrangianFunction
from gsc_hpc.bound.multipliers import Multipliers, site_capacity
from gsc_hpc.bound.separation import Cut
from gsc_hpc.compile.model import OPENING, RUNNING
from gsc_hpc.config import block_constants
from gsc_hpc.config.block_constants import STEP_WORK, TAIL_STEP, TIMELINE_STEP
from gsc_hpc.config.constants import MIN_TREE_SHARE, VolumeParams
from gsc_hpc.flow.blocks.problem import BlockProblem
from gsc_hpc.flow.blocks.view import BlockView
from gsc_hpc.flow.design_space import Features
from gsc_hpc.kernels.blocks.design import Timelines, accept, propose, shortest_timelines, solve_knapsacks
from gsc_hpc.kernels.lagrangian.cuts import Cuts
from gsc_hpc.kernels.lagrangian.knapsack_lp import new_covering_knapsack
from gsc_hpc.kernels.lagrangian.volume import SUBGRADIENT, Round, VolumeState
from gsc_hpc.kernels.work import SPENT
from gsc_hpc.util.arrays import Floats, Index, Longs


def vector_starts(problem: BlockProblem, view: BlockView) -> Index:
    """Of the tail weights, of μ, and of the blocks' multipliers."""
    return np.cumsum(
        [
            len(view.limits.bound),
            view.shape[1] * (not view.risk.is_neutral),
            len(problem.allowed) * (len(problem.stages) > 1),
        ]
    )


OUT_OF_RANGE = -1e100  # a value below this has a kernel's stand-in for infinity in it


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
        self.transfers = np.zeros(len(self.allowed))  # added to the choices' values. See `consensus`
        risk = view.risk
        n_stages = len(problem.stages)
        self._shape = n_stages, problem.n_choices
        self.starts = vector_starts(problem, view)
        self._parts = [slice(*ends) for ends in pairwise([0, *self.starts.tolist(), None])]
        self._counts = (risk.probability > 0).astype(float)
        self._stress_weight = (1 - self._counts) * problem.stress_weight / view.shape[1]
        # Subgradients are weighted by probability, and not by q, so that the steps keep their scale.
        weight = risk.probability + self._stress_weight
        self._block_weight = (view.discount * weight).ravel()
        capacity = problem.graph.effective_capacity
        self._typical_capacity = float(
            capacity[capacity > 0].mean() if capacity.any() else view.demand.mean()
        )
        self._limits = LimitPrices(view, weight, self._typical_capacity)
        # The view's priced bounds have the fixed charge in every scenario, but a stress test has no costs.
        self._constant = view.fixed_charge * (self._counts - 1)
        self._constant[0] += self._limits.allowances * self._counts
        forward, backward, reduced_cost = np.zeros((3, *self._shape))
        design = np.zeros((n_stages, len(problem.graph.site_echelon) // n_stages), np.int32)
        self._timelines = Timelines(np.zeros((3, *self._shape)), forward, backward, design, reduced_cost)

    @staticmethod
    def least_work_share(gap: float) -> float:
        return block_constants.TREE_SHARE if gap < block_constants.WIDE_GAP else MIN_TREE_SHARE

    def root_volume(self) -> VolumeParams:
        if self._problem.is_sampled:
            return block_constants.SAMPLED_ROOT_VOLUME
        return block_constants.ROOT_VOLUME

    def last_root_volume(self) -> VolumeParams | None:
        return block_constants.LAST_ROOT_VOLUME if self.can_cut() else None

    def can_cut(self) -> bool:
        is_large = len(self.knapsack.design) >= block_constants.MIN_SITES_FOR_CUTS
        return is_large and not self._problem.is_sampled and self.by_block.can_cut()

    def least_cut_gain(self) -> float:
        return block_constants.CUTS_MIN_GAIN

    def set_cuts(self, cuts: Cuts, averages_flows: bool) -> None:
        self.by_block.set_cuts(cuts, averages_flows)

    def mean_flows(self) -> list[Floats]:
        return self.by_block.mean_flows()

    def violated_cuts(self, flows: Sequence[Floats], y_frac: Floats, work: Longs, seed: int) -> list[Cut]:
        y = y_frac.reshape(self._shape)[self._problem.stage]
        return self.by_block.violated_cuts(flows, y, self._block_weight, work, seed)

    def starts_far(self) -> bool:
        return False

    def can_disaggregate(self) -> bool:
        return self.by_block.can_disaggregate()

    def initial_multipliers(self) -> Multipliers:
        """The tail is the scenarios of most strain, and opening is paid off evenly over the periods left."""
        view, vector = self._view, np.append(np.zeros(self.starts[-1]), self.by_block.initial())
        prices, tail, timeline, _ = self._split(vector)
        prices[:] = self._limits.least
        if len(tail):
            tail[:] = view.risk.tail(view.strain)
        if len(timeline):
            opening = (view.charges[OPENING] * view.risk.probability[:, None]).sum(axis=1)
            timeline[:] = self._by_stage(opening * view.discount / view.discount.sum()).ravel()
        return Multipliers.of(vector, disaggregated=self.can_disaggregate())

    def step_scaling(self, disaggregated: bool) -> Floats:
        own, block = self.by_block.layout(disaggregated)
        weight = self._block_weight[block]
        scaling = np.append(np.zeros(self.starts[-1]), np.divide(own, weight, out=0 * own, where=weight > 0))
        of_limits, tail, timeline, _ = self._split(scaling)
        of_limits[:] = self._limits.scaling
        if len(tail):
            tail[:] = self._tail_scaling
        if len(timeline):
            graph = self._problem.graph
            of_site = site_capacity(graph)[graph.choice_site]
            size = np.where(of_site > 0, of_site, self._typical_capacity).reshape(self._shape)
            timeline[:] = TIMELINE_STEP * (size * self._by_stage(self._view.discount)).ravel()
        return scaling

    def views(self, vector: Floats) -> Any:
        return vector

    def price_levels(self) -> list[tuple[Index, Floats]]:
        levels = self.by_block.price_levels()
        return [(self.starts[-1] + positions, weights) for positions, weights in levels if len(positions)]

    def evaluate(self, state: VolumeState) -> tuple[float, float]:
        """The trial's tail weights are first moved into the envelope, and its prices into their ranges."""
        view, risk, knapsack, paths = self._view, self._view.risk, self.knapsack, self._timelines
        prices, tail, timeline, own = self._split(state.trial)
        problem = self._problem
        allowed = self.allowed.reshape(self._shape)
        self._limits.clip(prices)
        if len(tail):
            tail[:] = feasible_weights(tail, risk)
        weights = risk.mixed(tail) if len(tail) else risk.probability
        block_prices = view.block_prices(prices, weights)
        constant, value = self.by_block.value(own, allowed[problem.stage], block_prices)
        bounds, weight = view.priced_bounds(block_prices), view.discount * (weights + self._stress_weight)
        constant = constant.reshape(view.shape) + self._constant
        charges = view.priced_charges(block_prices, self._counts)
        # A choice whose least throughput cannot be reached in some block has the value inf there.
        is_possible = np.isfinite(value).reshape(*view.shape, -1).all(axis=1)
        allowed = allowed & np.logical_and.reduceat(is_possible, problem.first_period)
        charges[RUNNING] += np.where(np.isfinite(value), value, 0.0).reshape(charges[RUNNING].shape)
        by_period = (charges * weight[:, :, None]).sum(axis=2)
        paths.charges[RUNNING] = self._by_stage(by_period[RUNNING])
        paths.charges[OPENING:] = by_period[OPENING:, problem.first_period]
        self._work[SPENT] += STEP_WORK + 5 * charges.size

        knapsack.value[:] = np.where(allowed, paths.charges[RUNNING], np.inf).ravel() + self.transfers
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
            copy = view.data.made(paths.design[problem.stage])
            of_timeline[:] = (made[RUNNING] * 1.0 - copy[RUNNING])[problem.first_period].ravel()
            made[OPENING:] = copy[OPENING:]

        figures = self.by_block.subgradient(own, design, self._block_weight, of_blocks)
        if len(prices):
            figures = figures + view.design_figures(made)
            of_limits[:] = (view.limits.totals(figures) - view.limits.bound) * self._limits.weight
        if len(tail):
            # The term of an expected limit is weighted by probability, whatever the tail weights.
            expected = (block_prices * view.is_expected * (figures - view.bound_share)).sum(axis=0)
            values = constant - bounds + view.charged(charges, made) - expected
            of_tail[:] = risk.weight * (values * view.discount).sum(axis=0)
        size = float((weight * (np.abs(constant) + np.abs(bounds))).sum() + timeline.sum() + abs(total))
        return total + float((weight * (constant - bounds)).sum()) - 1e-12 * size, integrality_gain

    def iterate(self, state: VolumeState, goal: Round) -> None:
        risk = self._view.risk
        tail = None if risk.is_neutral else self._parts[1]
        for _ in range(goal.iterations):
            self._limits.hold_at_ends(state)
            if tail:
                project_direction(state, tail, risk.max_tail, self._tail_scaling)
            if not propose(state, goal.target_gap, goal.cutoff, self._work):
                return
            value = self.evaluate(state)[0]
            if value < OUT_OF_RANGE:  # its subgradient would overflow the direction
                state.vectors[SUBGRADIENT] = 0.0
            if tail:
                centre_subgradient(state, tail)
            self.by_block.average_flows(accept(state, value, self.knapsack.design, self._work))

    def _by_stage(self, by_period: Floats) -> Floats:
        return np.add.reduceat(by_period, self._problem.first_period)

    def _split(self, vector: Floats) -> list[Floats]:
        return [vector[part] for part in self._parts]

    @cached_property
    def _tail_scaling(self) -> Floats:
        view = self._view
        quantity = float((view.demand * view.discount).sum(axis=0).mean())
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
