"""Solve the Lagrangian dual for one set of allowed choices, fixing choices by reduced cost on the way."""

from typing import NamedTuple

import numpy as np

from gsc_hpc.bound.functions import LagrangianFunction, lagrangian_function
from gsc_hpc.bound.multipliers import Multipliers
from gsc_hpc.config.constants import CALL_WORK, MAX_TARGET_GAP, MIN_TARGET_GAP, VolumeParams
from gsc_hpc.flow.selection import DesignProblem
from gsc_hpc.kernels.lagrangian.volume import (
    BEST,
    DIRECTION,
    SCALING,
    STEP,
    SUBGRADIENT,
    TRIAL,
    VolumeState,
)
from gsc_hpc.kernels.work import BUDGET, SPENT
from gsc_hpc.util.arrays import Floats, Ints, Longs, Mask, Singles


class DualWarmStart(NamedTuple):
    multipliers: Multipliers
    step: float
    # The running averages, where a solve was only paused.
    direction: Singles | None = None  # (multipliers,)
    y_frac: Floats | None = None  # (choices,)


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
        problem: DesignProblem,
        work: Longs,
        witness: Ints | None = None,
        function: LagrangianFunction | None = None,
    ) -> None:
        self.function, self._work, self._witness = (
            function or lagrangian_function(problem, work),
            work,
            witness,
        )
        self._states: dict[bool, VolumeState] = {}
        self.witness_bound = 0.0
        self.least_scale = 0.0  # steps are sized by the bound, or by this while the bound is near 0

    def solve(self, allowed: Mask, start: DualWarmStart, cutoff: float, params: VolumeParams) -> DualResult:
        function, knapsack = self.function, self.function.knapsack
        state, choice_bound = self._state(start.multipliers.disaggregated), np.where(allowed, -np.inf, np.inf)
        vectors, scalars = state.vectors, state.scalars
        function.allowed[:], vectors[BEST] = allowed, 0.0
        vectors[BEST, start.multipliers.positions] = start.multipliers.value
        bound, converged = self._fix_by_reduced_cost(state, choice_bound, cutoff), True
        scalars[:] = bound, start.step, params.alpha_max, 0, params.patience
        vectors[DIRECTION] = vectors[SUBGRADIENT] if start.direction is None else start.direction
        state.y_frac[:] = (
            np.bincount(knapsack.design, minlength=len(allowed)) if start.y_frac is None else start.y_frac
        )
        for round_number in range(params.rounds):
            if bound >= cutoff or scalars[STEP] < params.min_step:
                break
            if round_number and self._work[SPENT] > self._work[BUDGET]:
                converged = False
                break
            scale = max(abs(bound), self.least_scale) or cutoff
            target_gap = min(max(cutoff - bound, MIN_TARGET_GAP * scale), MAX_TARGET_GAP * scale)
            function.iterate(state, (params.iterations, target_gap, cutoff))
            gain = self._fix_by_reduced_cost(state, choice_bound, cutoff) - bound
            bound += max(gain, 0.0)
            if round_number and params.min_gain and gain < params.min_gain * (cutoff - bound):
                break
        y_frac = state.y_frac.copy()
        warm_start = DualWarmStart(
            Multipliers.of(vectors[BEST], start.multipliers.disaggregated), scalars[STEP]
        )
        if not converged:
            warm_start = warm_start._replace(direction=vectors[DIRECTION].astype(np.float32), y_frac=y_frac)
        reduced_cost, design = knapsack.reduced_cost.copy(), knapsack.design.copy()
        return DualResult(bound, choice_bound, reduced_cost, y_frac, design, warm_start, converged)

    def _state(self, disaggregated: bool) -> VolumeState:
        if disaggregated not in self._states:
            scaling = self.function.step_scaling(disaggregated)
            vectors = np.zeros((5, len(scaling)))
            vectors[SCALING] = scaling
            parts = (self.function.views(vectors[row]) for row in (TRIAL, SUBGRADIENT))
            y_frac = np.zeros(len(self.function.allowed))
            self._states[disaggregated] = VolumeState(vectors, next(parts), next(parts), y_frac, np.zeros(5))
        return self._states[disaggregated]

    def _fix_by_reduced_cost(self, state: VolumeState, choice_bound: Floats, cutoff: float) -> float:
        """Evaluate the best multipliers, raise each choice's bound, and forbid those at the cutoff."""
        function, vectors, witness = self.function, state.vectors, self._witness
        vectors[TRIAL], vectors[SUBGRADIENT] = vectors[BEST], 0.0
        value, integrality_gain = function.evaluate(state)
        self._work[SPENT] += CALL_WORK
        if value < np.inf:
            conditional = value + np.maximum(function.knapsack.reduced_cost - integrality_gain, 0.0)
            np.maximum(choice_bound, conditional, out=choice_bound)
        if witness is not None and function.allowed[witness].all():
            self.witness_bound = max(self.witness_bound, choice_bound[witness].max(initial=value))
        function.allowed[choice_bound >= cutoff] = False
        return value
