"""What steers the roulette: each partner's preference and, in the fast preset, the lower bound."""

from typing import NamedTuple

import numpy as np

from gsc_hpc.bound.proof import Proof
from gsc_hpc.flow.incumbent import Incumbent
from gsc_hpc.flow.problem import Problem
from gsc_hpc.kernels.graph import Array


class Guide(NamedTuple):
    lawful: Array  # choices that the tables permit
    allowed: Array  # those that may still be part of a better plan
    weight: Array  # of each choice, in the roulette
    share: Array | None  # the relaxation's fractional design
    limit_prices: Array
    best: float


def preference(problem: Problem) -> Array:
    """For each choice, one over the priced cost, CO2 and water of a unit through it when it runs full."""
    unit = problem.full_load_cost()
    is_usable = np.isfinite(unit)
    typical = (np.median(unit[is_usable]) if is_usable.any() else 0.0) or 1.0
    return 1 / (np.minimum(unit, 1e3 * typical) + 0.01 * typical)


def make_guide(problem: Problem, liking: Array, proof: Proof | None, best: Incumbent | None) -> Guide:
    lawful = problem.allowed
    prices = np.zeros(len(problem.charges.bound)) if best is None else best.limit_prices
    if proof is None or proof.share is None or proof.limit_prices is None:
        return Guide(lawful, lawful, liking, None, prices, np.inf if best is None else best.value)
    if best is None:
        return Guide(lawful, lawful, liking * (proof.share + 0.02), proof.share, proof.limit_prices, np.inf)
    allowed = proof.floor < best.value
    allowed[best.design] = True
    lowest = proof.floor.min(initial=best.value)
    slack = np.clip((best.value - proof.floor) / max(best.value - lowest, 1e-300), 0.0, 1.0)
    return Guide(
        lawful,
        allowed,
        liking * (proof.share + 0.2 * slack**3 + 1e-4),
        proof.share,
        proof.limit_prices,
        best.value,
    )
