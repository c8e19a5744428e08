"""Solve the Lagrangian dual for one set of allowed choices, fixing choices by reduced cost on the way."""

from typing import NamedTuple

import numpy as np

from gsc_hpc.bound.functions import LagrangianFunction
from gsc_hpc.bound.multipliers import Multipliers
from gsc_hpc.bound.selection import lagrangian_function
from gsc_hpc.config.constants import (
    CALL_WORK,
    FAR_VOLUME,
    FIRST_STEP,
    LEVEL_GROWTH,
    LEVEL_ROUNDS,
    LEVEL_STEP,
    LEVEL_TRIALS,
    MAX_TARGET_GAP,
    MIN_TARGET_GAP,
    PROBING_MIN_GAIN,
    PROBING_ROUNDS,
    STALLED_GAIN,
    VolumeParams,
)
from gsc_hpc.flow.design_space import DesignSpace
from gsc_hpc.kernels.lagrangian.cuts import Cuts, no_cuts
from gsc_hpc.kernels.lagrangian.probing import probe_choices
from gsc_hpc.kernels.lagrangian.volume import (
    BEST,
    BEST_VALUE,
    DIRECTION,
    N_ACTIVE,
    STEP,
    SUBGRADIENT,
    TRIAL,
    UNLISTED,
    Round,
    VolumeState,
    new_volume_state,
)
from gsc_hpc.kernels.work import BUDGET, SPENT
from gsc_hpc.util.arrays import Floats, Ints, Longs, Mask, Singles


class DualWarmStart(NamedTuple):
    multipliers: Multipliers
    step: float
    # The running averages, where a solve was paused or goes on with new cuts. A child has its parent's y.
    direction: Singles | None = None  # (multipliers,)
    y_frac: Floats | Singles | None = None  # (choices,)
    is_far: bool = False  # from the optimum, where a short average of subgradients gains faster
    mean_flows: list[Singles] | None = None  # the function's, between rounds of cuts


# A step of 0 stands for the function's own start, so that only the root's task has to build the function.
NOT_BEGUN = DualWarmStart(Multipliers.of(np.zeros(0), disaggregated=False), 0.0)


class DualResult(NamedTuple):
    bound: float  # on the designs that make no choice whose own bound reached the cutoff
    choice_bound: Floats  # (choices,) on the designs that make each
    reduced_cost: Floats  # (choices,)
    y_frac: Floats  # (choices,)
    design: Ints  # (sites,) of the last relaxed solution
    warm_start: DualWarmStart
    converged: bool


class LagrangianDual:
    """`witness` is a feasible design. No valid bound on it, kept in `witness_bound`, is above its value."""

    def __init__(
        self,
        problem: DesignSpace,
        work: Longs,
        witness: Ints | None = None,
        function: LagrangianFunction | None = None,
    ) -> None:
        self.function, self._work, self._witness = (
            function or lagrangian_function(problem, work),
            work,
            witness,
        )
        self._graph, self._evaluated = problem.graph, (np.inf, 0.0)
        self._states: dict[bool, VolumeState] = {}
        self.witness_bound, self.cuts = 0.0, no_cuts()
        self.least_scale = 0.0  # steps are sized by the bound, or by this while the bound is near 0

    def set_cuts(self, cuts: Cuts, averages_flows: bool = False) -> None:
        self.function.set_cuts(cuts, averages_flows)
        self.cuts, self._states = cuts, {}

    def solve(self, allowed: Mask, start: DualWarmStart, cutoff: float, params: VolumeParams) -> DualResult:
        function, knapsack = self.function, self.function.knapsack
        if start.step == NOT_BEGUN.step:
            start = DualWarmStart(function.initial_multipliers(), FIRST_STEP, is_far=function.starts_far())
        state, choice_bound = self._state(start.multipliers.disaggregated), np.where(allowed, -np.inf, np.inf)
        vectors, scalars = state.vectors, state.scalars
        function.allowed[:], vectors[BEST] = allowed, 0.0
        vectors[BEST, start.multipliers.positions] = start.multipliers.value
        bound, is_far = self._fix_by_reduced_cost(state, choice_bound, cutoff), start.is_far
        if is_far and start.direction is None:
            scalars[BEST_VALUE] = bound
            self._search_levels(state)
            bound = self._fix_by_reduced_cost(state, choice_bound, cutoff)
        first, converged = FAR_VOLUME if is_far else params, True
        scalars[:] = bound, start.step, first.alpha_max, 0, first.patience, UNLISTED
        vectors[DIRECTION] = vectors[SUBGRADIENT]
        if start.direction is not None:  # that of a format-1 checkpoint lacks the size constraints
            vectors[DIRECTION, : len(start.direction)] = start.direction
        state.y_frac[:] = (
            np.bincount(knapsack.design, minlength=len(allowed)) if start.y_frac is None else start.y_frac
        )
        for mean, kept in zip(function.mean_flows(), start.mean_flows or [], strict=False):
            mean[:] = kept
        margin, initial = params.pricing_margin, bound
        for round_number in range(params.rounds):
            if bound >= cutoff or scalars[STEP] < params.min_step:
                break
            is_spent = self._work[SPENT] > self._work[BUDGET] if params.may_pause else self._work[BUDGET] < 0
            if round_number and is_spent:
                converged = False
                break
            scale = max(abs(bound), self.least_scale) or cutoff
            target_gap = min(max(cutoff - bound, MIN_TARGET_GAP * scale), MAX_TARGET_GAP * scale)
            tolerance = params.tolerance * min(cutoff - bound, target_gap)
            limits = target_gap, cutoff, margin * max(cutoff - bound, target_gap), tolerance
            function.iterate(state, Round(params.iterations, *map(float, limits)))
            if not np.isfinite(vectors[BEST].sum()):  # an overflow, at which a value of inf proves nothing
                vectors[BEST] = 0.0
                vectors[BEST, start.multipliers.positions] = start.multipliers.value
                self._fix_by_reduced_cost(state, choice_bound, cutoff)
                break
            # A node that has stalled would end before its turn for a line search.
            has_stalled = params.min_gain > 0 and scalars[BEST_VALUE] - initial < STALLED_GAIN * target_gap
            if round_number % LEVEL_ROUNDS == LEVEL_ROUNDS - 1 or (has_stalled and round_number == 1):
                self._search_levels(state)
            value = self._fix_by_reduced_cost(state, choice_bound, cutoff)
            is_miss = value < scalars[BEST_VALUE] - 2 * tolerance - 1e-9 * scale  # a site left out would run
            scalars[BEST_VALUE], gain = min(value, scalars[BEST_VALUE]), value - bound
            margin *= 2 if is_miss else 1
            bound += max(gain, 0.0)
            if is_far and (gain < FAR_VOLUME.min_gain * target_gap or scalars[STEP] < params.min_step):
                scalars[:], is_far = (
                    (bound, FIRST_STEP, params.alpha_max, 0, params.patience, UNLISTED),
                    False,
                )
            is_under_way = round_number > 0 or start.direction is not None
            if is_under_way and params.min_gain and not is_miss and gain < params.min_gain * (cutoff - bound):
                break
            if round_number % PROBING_ROUNDS == PROBING_ROUNDS - 1:
                self._fix_by_probing(choice_bound, cutoff)
        self._fix_by_probing(choice_bound, cutoff)
        y_frac = state.y_frac.copy()
        warm_start = DualWarmStart(
            Multipliers.of(vectors[BEST], start.multipliers.disaggregated), scalars[STEP]
        )
        if not converged:
            warm_start = warm_start._replace(
                direction=vectors[DIRECTION].astype(np.float32), y_frac=y_frac, is_far=is_far
            )
        reduced_cost, design = knapsack.reduced_cost.copy(), knapsack.design.copy()
        return DualResult(bound, choice_bound, reduced_cost, y_frac, design, warm_start, converged)

    def with_averages(self, solved: DualResult) -> DualResult:
        """From which to go on with the last solve, as if it had not ended."""
        direction = self._state(solved.warm_start.multipliers.disaggregated).vectors[DIRECTION]
        start = solved.warm_start._replace(
            direction=direction.astype(np.float32),
            y_frac=solved.y_frac,
            mean_flows=[flow.astype(np.float32) for flow in self.function.mean_flows()],
        )
        return solved._replace(warm_start=start)

    def _state(self, disaggregated: bool) -> VolumeState:
        if disaggregated not in self._states:
            scaling = self.function.step_scaling(disaggregated)
            self._states[disaggregated] = new_volume_state(
                scaling, self.function.views, len(self.function.allowed)
            )
        return self._states[disaggregated]

    def _search_levels(self, state: VolumeState) -> None:
        """A line search on prices that move together.

        Where the running sites are all full, the slope that way is their small surplus of capacity, which
        the volume algorithm cannot see among the other subgradients.
        """
        vectors, scalars = state.vectors, state.scalars
        for positions, weights in self.function.price_levels():
            shift, may_turn = -LEVEL_STEP * float(np.mean(vectors[BEST, positions] / weights)), True
            for _ in range(LEVEL_TRIALS):
                vectors[TRIAL], vectors[SUBGRADIENT] = vectors[BEST], 0.0
                vectors[TRIAL, positions] = np.maximum(vectors[BEST, positions] + shift * weights, 0.0)
                value = self.function.evaluate(state)[0]
                self._work[SPENT] += CALL_WORK
                if scalars[BEST_VALUE] < value < np.inf:
                    scalars[BEST_VALUE], vectors[BEST], shift = value, vectors[TRIAL], LEVEL_GROWTH * shift
                elif may_turn:
                    shift = -shift
                else:
                    break
                may_turn = False

    def _fix_by_reduced_cost(self, state: VolumeState, choice_bound: Floats, cutoff: float) -> float:
        """Evaluate the best multipliers, raise each choice's bound, and forbid those at the cutoff."""
        vectors, state.scalars[N_ACTIVE] = state.vectors, UNLISTED
        vectors[TRIAL], vectors[SUBGRADIENT] = vectors[BEST], 0.0
        value, integrality_gain = self._evaluated = self.function.evaluate(state)
        self._work[SPENT] += CALL_WORK
        penalty = np.maximum(self.function.knapsack.reduced_cost - integrality_gain, 0.0)
        self._fix(value, penalty, choice_bound, cutoff)
        return value

    def _fix_by_probing(self, choice_bound: Floats, cutoff: float) -> None:
        """At the multipliers of the last `_fix_by_reduced_cost`."""
        (value, integrality_gain), knapsack = self._evaluated, self.function.knapsack
        least_gain = PROBING_MIN_GAIN * (cutoff - value)
        if 0 < least_gain < integrality_gain:
            penalty, design = np.zeros(len(choice_bound)), knapsack.design.copy()
            scratch = knapsack._replace(
                design=design.copy(), reduced_cost=penalty.copy(), previous=design.copy()
            )
            probe_choices(self._graph, scratch, cutoff - value, least_gain, design, penalty)
            self._fix(value, penalty, choice_bound, cutoff)

    def _fix(self, value: float, penalty: Floats, choice_bound: Floats, cutoff: float) -> None:
        allowed, witness = self.function.allowed, self._witness
        if value < np.inf:
            np.maximum(choice_bound, value + penalty, out=choice_bound)
        if witness is not None and allowed[witness].all():
            self.witness_bound = max(self.witness_bound, choice_bound[witness].max(initial=value))
        allowed[choice_bound >= cutoff] = False
