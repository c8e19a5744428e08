"""Climb the Lagrangian bound with Barahona and Anbil's volume algorithm.

It steps along a running average of subgradients. The same average of the sites' choices approaches the
relaxation's fractional design, which tells the search what to try and the bound where to branch.
"""

from typing import NamedTuple

import numpy as np

from gsc_hpc.kernels.charges import Charges
from gsc_hpc.kernels.graph import Array, Graph
from gsc_hpc.kernels.jit import helper, inline, kernel
from gsc_hpc.kernels.lagrangian import Relaxation, evaluate

BEST, STEP, BLEND, FAILURES, PATIENCE = 0, 1, 2, 3, 4  # slots of `Climb.state`


class Climb(NamedTuple):
    multipliers: Array  # the best so far
    trial: Array
    direction: Array
    mobility: Array  # how far each multiplier moves for a unit of violation
    share: Array  # the running average of each choice
    state: Array


@inline
def _is_sign_bound(graph: Graph, index: int) -> bool:
    return index < graph.first_site or index >= graph.first_exit


@inline
def _is_free(graph: Graph, climb: Climb, index: int) -> bool:
    return not (_is_sign_bound(graph, index) and climb.multipliers[index] <= 0 and climb.direction[index] < 0)


@helper
def _blend(graph: Graph, relaxation: Relaxation, climb: Climb) -> float:
    """Average in the last evaluation, so as to shorten the direction. Returns how well the two agreed."""
    old, cross, new = 0.0, 0.0, 0.0
    for index in range(len(climb.direction)):
        if _is_free(graph, climb, index):
            direction, gradient = climb.direction[index], relaxation.gradient[index]
            old += climb.mobility[index] * direction * direction
            cross += climb.mobility[index] * direction * gradient
            new += climb.mobility[index] * gradient * gradient
    most = climb.state[BLEND]
    weight = min(max((old - cross) / max(old - 2 * cross + new, 1e-300), most / 10), most)
    for index in range(len(climb.direction)):
        climb.direction[index] += weight * (relaxation.gradient[index] - climb.direction[index])
    for choice in range(len(climb.share)):
        climb.share[choice] *= 1 - weight
    for choice in relaxation.cover.design:
        climb.share[choice] += weight
    return cross


@kernel
def ascend(graph: Graph, charges: Charges, relaxation: Relaxation, climb: Climb, goal: tuple[int, float, float]) -> None:
    """Take up to `steps` steps sized for a gain of `rise`, stopping at `cutoff`: goal = (steps, rise, cutoff).

    Only the fronts of the shortlists are seen, so the value reached must be confirmed exactly.
    """
    steps, rise, cutoff = goal
    state = climb.state
    for _ in range(steps):
        length = 0.0
        for index in range(len(climb.direction)):
            length += _is_free(graph, climb, index) * climb.mobility[index] * climb.direction[index] ** 2
        if length == 0 or state[BEST] >= cutoff:
            return
        stride = state[STEP] * rise / length
        for index in range(len(climb.direction)):
            moved = climb.multipliers[index] + stride * climb.mobility[index] * climb.direction[index]
            climb.trial[index] = max(moved, 0.0) if _is_sign_bound(graph, index) else moved
        value = evaluate(graph, charges, relaxation, climb.trial, np.bool_(False))[0]
        agreement = _blend(graph, relaxation, climb)
        if state[BEST] < value < np.inf:
            state[BEST], state[FAILURES] = value, 0
            state[STEP] = min(state[STEP] * (1.1 if agreement >= 0 else 1.0), 2.0)
            for index in range(len(climb.trial)):
                climb.multipliers[index] = climb.trial[index]
        else:
            state[FAILURES] += 1
            if state[FAILURES] >= state[PATIENCE]:
                state[STEP], state[FAILURES] = state[STEP] * 0.66, 0
