"""Estimates with confidence intervals."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from gsc_hpc.model.audit.risk import value_at_risk
from gsc_hpc.util.arrays import Floats, Index


class Estimate(NamedTuple):
    mean: float | None = None
    low: float | None = None
    high: float | None = None


def t_quantile(confidence: float, freedom: int) -> float:
    """Student's, two-sided. With t = √ν tan θ, the density of θ is proportional to cos^(ν − 1) θ."""
    edges = np.linspace(0, min(math.pi / 2, 12 / math.sqrt(freedom)), 100_001)
    mass = np.append(0, np.cumsum(np.cos((edges[1:] + edges[:-1]) / 2) ** (freedom - 1)))
    return math.sqrt(freedom) * math.tan(np.interp(confidence * mass[-1], mass, edges))


def ratio(values: Floats, weights: Floats, batch: Index, confidence: float) -> Estimate:
    """Σ values / Σ weights, by the delta method. Samples of different batches are independent.

    With weights of 1 and a batch for each sample, this is the mean with its t interval.
    """
    if not (total := weights.sum()):
        return Estimate()
    mean, batch = float(values.sum() / total), np.unique(batch, return_inverse=True)[1]
    residuals = np.bincount(batch, values - mean * weights)
    if (count := len(residuals)) < 2:
        return Estimate(mean)
    error = math.sqrt(count / (count - 1) * float(residuals @ residuals)) / total
    width = float(t_quantile(confidence, count - 1) * error)
    return Estimate(mean, max(mean - width, 0.0), mean + width)


def tail_terms(values: Floats, level: float) -> Floats:
    """VaR + (value − VaR)⁺ / (1 − level), whose mean is the CVaR (Rockafellar and Uryasev)."""
    if not len(values):
        return values
    threshold = value_at_risk(values.tolist(), [1 / len(values)] * len(values), level)
    terms: Floats = threshold + np.maximum(values - threshold, 0) / (1 - level)
    return terms


def proportion(hits: int, count: int, confidence: float) -> Estimate:
    """With Wilson's interval, which holds at 0 hits too."""
    z2, share = NormalDist().inv_cdf((1 + confidence) / 2) ** 2, hits / count
    centre = (hits + z2 / 2) / (count + z2)
    width = math.sqrt(z2 * (hits * (1 - share) + z2 / 4)) / (count + z2)
    return Estimate(share, centre - width if hits else 0.0, centre + width if hits < count else 1.0)
