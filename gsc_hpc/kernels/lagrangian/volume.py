"""Barahona and Anbil's volume algorithm, which maximises the Lagrangian function.

    v ← α g + (1 − α) v        λ ← max(λ_best + step × target gap × S v / (vᵀ S v), 0)

where g is the latest subgradient and S a diagonal scaling. The same average of the relaxed designs
approaches a fractional design, which tells the search what to try and the tree where to branch.

A multiplier is active if it is positive or v would raise it. Of the linking multipliers few are, and only
the average v has to be kept for the rest.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gsc_hpc.config.constants import MAX_STEP, STEP_GROWTH, STEP_SHRINKAGE
from gsc_hpc.kernels.bit_masks import MASK_BITS, list_bits
from gsc_hpc.kernels.coefficients import Coefficients
from gsc_hpc.kernels.graph import Graph
from gsc_hpc.kernels.jit import inline, internal, kernel, signed
from gsc_hpc.kernels.lagrangian.cuts import CutPool, average_flows
from gsc_hpc.kernels.lagrangian.relaxation import Relaxation, evaluate
from gsc_hpc.kernels.work import BUDGET, SPENT
from gsc_hpc.util.arrays import Floats, Ints, Longs, Offsets

BEST_VALUE, STEP, ALPHA_MAX, FAILURES, PATIENCE, N_ACTIVE = range(6)  # slots of `VolumeState.scalars`
BEST, TRIAL, DIRECTION, SUBGRADIENT, SCALING = range(5)  # rows of `VolumeState.vectors`
UNLISTED = -1


class Round(NamedTuple):
    """Of iterations. The last two allow an inexact function, which only steers the multipliers."""

    iterations: int
    target_gap: float
    cutoff: float  # a value at which to stop
    pricing_margin: float  # sites that were further than this from running may be left out
    tolerance: float  # of a covering knapsack


class VolumeState(NamedTuple):
    vectors: Floats  # (5, multipliers)
    trial: Any  # the function's own views of the row TRIAL
    subgradient: Any  # and of the row SUBGRADIENT
    y_frac: Floats  # (choices,)
    scalars: Floats  # (6,) N_ACTIVE must be set to UNLISTED after any change to `vectors` from outside
    active: Offsets  # (multipliers,) the first N_ACTIVE are the active ones


def new_volume_state(scaling: Floats, views: Callable[[Floats], Any], n_choices: int) -> VolumeState:
    vectors, active = np.zeros((5, len(scaling))), np.zeros(len(scaling), np.uint32)
    vectors[SCALING] = scaling
    return VolumeState(
        vectors, views(vectors[TRIAL]), views(vectors[SUBGRADIENT]), np.zeros(n_choices), np.zeros(6), active
    )


@inline
def _inner_products(state: VolumeState) -> tuple[float, float, float]:
    """vᵀSv, vᵀSg and gᵀSg, over the active multipliers."""
    vectors, vv, vg, gg = state.vectors, 0.0, 0.0, 0.0
    for index in state.active[: signed(state.scalars[N_ACTIVE])]:
        direction, subgradient = vectors[DIRECTION, index], vectors[SUBGRADIENT, index]
        vv += vectors[SCALING, index] * direction * direction
        vg += vectors[SCALING, index] * direction * subgradient
        gg += vectors[SCALING, index] * subgradient * subgradient
    return vv, vg, gg


@internal
def _average_direction(state: VolumeState, alpha: float) -> None:
    """Also clears the trial and its subgradient, and lists the active multipliers."""
    best, direction = state.vectors[BEST], state.vectors[DIRECTION]
    trial, subgradient, active = state.vectors[TRIAL], state.vectors[SUBGRADIENT], state.active
    for index in range(len(best)):
        direction[index] += alpha * (subgradient[index] - direction[index])
        subgradient[index] = trial[index] = 0.0
    count, end = np.uint64(0), np.uint64(len(best))
    for start in range(np.uint64(0), end, MASK_BITS):
        mask = np.uint64(0)
        for bit in range(min(MASK_BITS, end - start)):
            mask |= np.uint64((best[start + bit] > 0) | (direction[start + bit] > 0)) << bit
        count = list_bits(mask, start, active, count)
    state.scalars[N_ACTIVE] = count


@inline
def propose_trial(state: VolumeState, target_gap: float, cutoff: float, work: Longs) -> bool:
    """Set the trial multipliers and clear the subgradient; or return False if there is nothing to try."""
    if state.scalars[N_ACTIVE] == UNLISTED:
        _average_direction(state, 0.0)
    vectors, norm = state.vectors, _inner_products(state)[0]
    if norm == 0 or state.scalars[BEST_VALUE] >= cutoff or work[BUDGET] < 0:
        return False
    length = state.scalars[STEP] * target_gap / norm
    for index in state.active[: signed(state.scalars[N_ACTIVE])]:
        change = length * vectors[SCALING, index] * vectors[DIRECTION, index]
        vectors[TRIAL, index] = max(vectors[BEST, index] + change, 0.0)
    return True


@inline
def accept_trial(state: VolumeState, value: float, design: Ints, work: Longs) -> float:
    """Average in the trial's subgradient and design, adapt the step, and keep the trial if it is better.

    Returns the trial's weight in the average.
    """
    scalars, best, trial = state.scalars, state.vectors[BEST], state.vectors[TRIAL]
    vv, vg, gg = _inner_products(state)
    alpha = (vv - vg) / max(vv - 2 * vg + gg, 1e-300)  # it minimises the norm of the new direction
    alpha = min(max(alpha, scalars[ALPHA_MAX] / 10), scalars[ALPHA_MAX])
    work[SPENT] += 2 * len(best) // 3 + 3 * signed(scalars[N_ACTIVE])
    if value > scalars[BEST_VALUE]:
        scalars[BEST_VALUE], scalars[FAILURES] = value, 0
        scalars[STEP] = min(scalars[STEP] * (STEP_GROWTH if vg >= 0 else 1.0), MAX_STEP)
        for index in range(len(best)):
            best[index] = trial[index]
    else:
        scalars[FAILURES] += 1
        if scalars[FAILURES] >= scalars[PATIENCE]:
            scalars[STEP], scalars[FAILURES] = scalars[STEP] * STEP_SHRINKAGE, 0
    _average_direction(state, alpha)
    for choice in range(len(state.y_frac)):
        state.y_frac[choice] *= 1 - alpha
    for choice in design:
        state.y_frac[choice] += alpha
    return alpha


@inline
def _skip_dear_sites(graph: Graph, relaxation: Relaxation, margin: float) -> None:
    """Those whose running would add more than `margin` to the last evaluation."""
    knapsack = relaxation.knapsack
    for site in range(len(relaxation.is_skipped)):
        least = np.inf
        for choice in range(graph.choice_start[site] + 1, graph.choice_start[site + 1]):
            least = min(least, knapsack.reduced_cost[choice])
        relaxation.is_skipped[site] = least - knapsack.integrality_gain[graph.site_echelon[site]] > margin


@kernel
def iterate(
    graph: Graph,
    coefficients: Coefficients,
    relaxation: Relaxation,
    pool: CutPool,
    state: VolumeState,
    goal: Round,
) -> None:
    """After an evaluation at the best multipliers. The values that it leaves in `state` are no bounds."""
    work = relaxation.workspace.work
    _skip_dear_sites(graph, relaxation, goal.pricing_margin)
    relaxation.knapsack.tolerance[0] = goal.tolerance
    for _ in range(goal.iterations):
        if not propose_trial(state, goal.target_gap, goal.cutoff, work):
            break
        value = evaluate(graph, coefficients, relaxation, pool, state.trial, state.subgradient)[0]
        alpha = accept_trial(state, value, relaxation.knapsack.design, work)
        average_flows(pool, relaxation.flow, alpha)
        work[SPENT] += len(pool.mean_flow) // 2
    for site in range(len(relaxation.is_skipped)):
        relaxation.is_skipped[site] = False
    relaxation.knapsack.tolerance[0] = 0.0
