"""Whether a design did better in its own sample than in fresh futures, by more than chance."""

import math
from typing import NamedTuple

import numpy as np

from gsc_hpc.results.rows import Row
from gsc_hpc.studies.evaluation.estimates import (
    has_enough_in_tail,
    objective_terms,
    squared_error,
    t_quantile,
    tail_freedom,
)
from gsc_hpc.util.arrays import Floats, Index


class OwnSample(NamedTuple):
    """The scenarios that a design was made for. A certain future is one, with probability 1."""

    values: Floats
    probability: Floats

    @property
    def size(self) -> float:
        """Kish's: so many equally likely scenarios would give as steady a mean."""
        return 1 / math.fsum(self.probability**2)


def optimism(
    own: OwnSample, fresh: Floats, batch: Index, risk_weight: float, risk_level: float, confidence: float
) -> Row | None:
    """The fresh mean less the own one, with Welch's interval. None from fewer than two batches.

    A CVaR from a thin tail is too low, so then the expected values are compared.
    """
    batches = len(np.unique(batch))
    if batches < 2:
        return None
    is_forecast = len(own.values) == 1  # its figure is no estimate, and has no variance
    sizes = [len(fresh)] if is_forecast else [len(fresh), own.size]
    weight = risk_weight if has_enough_in_tail(min(sizes), risk_level) else 0.0
    own_terms = objective_terms(own.values, weight, risk_level, own.probability)
    fresh_terms = objective_terms(fresh, weight, risk_level)
    own_mean = math.fsum(own.probability * own_terms)
    fresh_mean = math.fsum(fresh_terms) / len(fresh)

    def freedom(count: float, samples: float) -> float:
        return min(count - 1, tail_freedom(samples, risk_level) if weight else math.inf)

    variances = [squared_error(fresh_terms - fresh_mean, batch) / len(fresh) ** 2]
    freedoms = [freedom(batches, len(fresh))]
    if not is_forecast:
        own_freedom = max(freedom(own.size, own.size), 1.0)
        # Costs are skewed, so a sample that missed the dear futures has too low a variance as well as too
        # low a mean. If both samples are of one distribution, the fresh one shows what it should be.
        spread = max(_variance(own_terms - own_mean, own.probability), float(np.var(fresh_terms, ddof=1)))
        variances.append(spread / own.size)
        freedoms.append(own_freedom)
    difference = fresh_mean - own_mean
    width = _welch_width(variances, freedoms, confidence)
    is_clear = abs(difference) > width + 1e-9 * abs(own_mean)
    return {
        "figure": "objective" if weight == risk_weight else "expected_value",
        "own_scenarios": len(own.values),
        "in_sample": own_mean,
        "difference": difference,
        "low": difference - width,
        "high": difference + width,
        "verdict": ("flattered" if difference > 0 else "harder") if is_clear else "alike",
    }


def _variance(residuals: Floats, probability: Floats) -> float:
    """Unbiased: Σ p r² / (1 − Σ p²)."""
    correction = math.fsum(probability * (1 - probability))
    return math.fsum(probability * residuals**2) / correction if correction > 0 else 0.0


def _welch_width(variances: list[float], freedoms: list[float], confidence: float) -> float:
    """For a difference of means with these variances. Satterthwaite: ν = (Σ v)² / Σ (v² / ν)."""
    if not (total := math.fsum(variances)):
        return 0.0
    freedom = 1 / math.fsum((v / total) ** 2 / own for v, own in zip(variances, freedoms, strict=True))
    return t_quantile(confidence, freedom) * math.sqrt(total)
