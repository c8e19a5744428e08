"""Estimates with confidence intervals."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from gsc_hpc.model.audit.risk import value_at_risk
from gsc_hpc.util.arrays import Floats, Index

LEAST_IN_TAIL = 20  # samples, for an interval of CVaR


class Estimate(NamedTuple):
    mean: float | None = None
    low: float | None = None
    high: float | None = None


def t_quantile(confidence: float, freedom: float) -> float:
    """Student's, two-sided."""
    from scipy.special import stdtrit  # SciPy is slow to import

    return float(stdtrit(freedom, (1 + confidence) / 2))


def squared_error(residuals: Floats, batch: Index) -> float:
    """The variance of the sum of the residuals. Those of different batches are independent."""
    sums = np.bincount(np.unique(batch, return_inverse=True)[1], residuals)
    return len(sums) / (len(sums) - 1) * math.fsum(sums**2)


def ratio(
    values: Floats,
    weights: Floats,
    batch: Index,
    confidence: float,
    most_freedom: float = math.inf,
    least: float = 0.0,
) -> Estimate:
    """Σ values / Σ weights, by the delta method. The true ratio is known to be at least `least`.

    With weights of 1 and a batch for each sample, this is the mean with its t interval.
    """
    if not (total := weights.sum()):
        return Estimate()
    mean = float(values.sum() / total)
    if (count := len(np.unique(batch))) < 2:
        return Estimate(mean)
    error = math.sqrt(squared_error(values - mean * weights, batch)) / total
    width = float(t_quantile(confidence, min(count - 1, most_freedom)) * error)
    return Estimate(mean, max(mean - width, least), mean + width)


def objective_terms(values: Floats, weight: float, level: float, probability: Floats | None = None) -> Floats:
    """Their mean is (1 − weight) × mean + weight × CVaR.

    CVaR is the mean of VaR + (value − VaR)⁺ / (1 − level) (Rockafellar and Uryasev).
    """
    if not (weight and len(values)):
        return values
    chances = [1 / len(values)] * len(values) if probability is None else probability.tolist()
    threshold = value_at_risk(values.tolist(), chances, level)
    tail = threshold + np.maximum(values - threshold, 0) / (1 - level)
    terms: Floats = (1 - weight) * values + weight * tail
    return terms


def samples_for_cvar(level: float) -> int:
    return math.ceil(LEAST_IN_TAIL / (1 - level) - 1e-6)


def has_enough_in_tail(samples: float, level: float) -> bool:
    return not level or samples >= samples_for_cvar(level) - 1e-6  # at level 0, CVaR is the mean


def tail_freedom(samples: float, level: float) -> float:
    """A CVaR's variance is estimated from the tail alone."""
    return samples * (1 - level) - 1


def risk_estimate(
    values: Floats, batch: Index, weight: float, level: float, confidence: float, least: float = 0.0
) -> Estimate:
    """Of (1 − weight) × mean + weight × CVaR. A thin tail gets no interval, as it would be too narrow."""
    terms = objective_terms(values, weight, level)
    ones = np.ones(len(values))
    if not weight:
        return ratio(terms, ones, batch, confidence, least=least)
    if not has_enough_in_tail(len(values), level):
        return Estimate(ratio(terms, ones, batch, confidence).mean)
    return ratio(terms, ones, batch, confidence, tail_freedom(len(values), level), least)


def proportion(hits: int, count: int, confidence: float) -> Estimate:
    """With Wilson's interval, which holds at 0 hits too."""
    z2, share = NormalDist().inv_cdf((1 + confidence) / 2) ** 2, hits / count
    centre = (hits + z2 / 2) / (count + z2)
    width = math.sqrt(z2 * (hits * (1 - share) + z2 / 4)) / (count + z2)
    return Estimate(share, centre - width if hits else 0.0, centre + width if hits < count else 1.0)
