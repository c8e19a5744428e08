"""Steps of the tail weights u that stay in the risk envelope, Σ u = 1 and 0 ≤ u ≤ max_tail.

The slope in u_s is risk_weight × the scenario's value. As the weights have a fixed sum, only differences of
slopes count: weight moves from the scenarios below a level to those above it. The subgradients are averaged
whole, and only their average is projected, since the projection of each would bias it.
"""

import numpy as np

from gsc_hpc.compile.risk import Risk
from gsc_hpc.kernels.lagrangian.volume import BEST, DIRECTION, SCALING, SUBGRADIENT, VolumeState
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats

END = 1e-6  # a weight within this share of its range from an end is there: nodes keep single precision


def balancing_level(slope: Floats, rising: Floats, falling: Floats) -> float:
    """A θ at which Σ rising × (slope − θ)⁺ = Σ falling × (θ − slope)⁺."""
    order = slope.argsort(kind="stable")
    levels = slope[order]
    gaps = levels[1:] - levels[:-1]
    net_fall = np.zeros(len(levels))  # at each level; it never decreases
    net_fall[1:] = (falling[order].cumsum()[:-1] * gaps).cumsum()
    net_fall[-2::-1] -= (rising[order[::-1]].cumsum()[:-1] * gaps[::-1]).cumsum()
    above = int(net_fall.searchsorted(0.0))
    if above == 0:
        return float(levels[0])
    share = net_fall[above] / (net_fall[above] - net_fall[above - 1])
    return float(levels[above] - share * gaps[above - 1])


def project_direction(state: VolumeState, tail: slice, max_tail: Floats, scaling: Floats) -> None:
    """Make the next step keep Σ u. A weight that it would push out of its range gets the scaling 0."""
    weights = state.vectors[BEST, tail]
    direction = state.vectors[DIRECTION, tail]
    rising = scaling * (weights < (1 - END) * max_tail)
    falling = scaling * (weights > END * max_tail)
    direction -= balancing_level(direction, rising, falling)
    state.vectors[SCALING, tail] = np.where(direction > 0, rising, falling)


def centre_subgradient(state: VolumeState, tail: slice) -> None:
    """Over the weights that move, so that it can be compared with the direction."""
    scaling = state.vectors[SCALING, tail]
    subgradient = state.vectors[SUBGRADIENT, tail]
    if total := scaling.sum():
        subgradient -= dot(scaling, subgradient) / total


def feasible_weights(trial: Floats, risk: Risk) -> Floats:
    """A step that was cut off at 0 leaves an excess. The weights that are not full give it back."""
    weights = np.minimum(trial, risk.max_tail)
    is_partial = weights < (1 - END) * risk.max_tail
    excess = weights.sum() - 1
    spare = weights[is_partial].sum()
    if 0 < excess <= spare:
        weights[is_partial] *= 1 - excess / spare
    return risk.into_envelope(weights)
