"""Two-sided rank tests that allow for ties, which runs reaching the same plan make common.

SciPy's exact distributions assume no ties. With ties, it goes through every arrangement of the values if
there are at most ARRANGEMENTS, and otherwise through a seeded sample of that many.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

ARRANGEMENTS = 19_999  # a sampled p is at least 1e-4, which Holm's correction over 500 tests leaves at 5 %


def rank_sum_p(first: Sequence[float], second: Sequence[float]) -> float:
    """Mann and Whitney's test of whether two independent samples differ."""
    from scipy.stats import mannwhitneyu  # SciPy is slow to import

    can_permute = min(len(first), len(second)) > 1
    method = _method([*first, *second]) if can_permute else "exact"
    return float(mannwhitneyu(first, second, method=method).pvalue)


def signed_rank_p(differences: Sequence[float]) -> float:
    """Wilcoxon's test of whether paired differences lean one way. Zeros are left out."""
    from scipy.stats import wilcoxon

    if not (present := [difference for difference in differences if difference]):
        return 1.0
    return float(wilcoxon(present, method=_method([abs(difference) for difference in present])).pvalue)


def _method(ranked: Sequence[float]) -> Any:
    from scipy.stats import PermutationMethod

    has_ties = len(set(ranked)) < len(ranked)
    return PermutationMethod(ARRANGEMENTS, random_state=0) if has_ties else "exact"


def holm(p_values: Sequence[float]) -> list[float]:
    """Adjusted so that the chance of any false finding among them all stays at the level tested."""
    order, adjusted = np.argsort(p_values), np.empty(len(p_values))
    adjusted[order] = np.maximum.accumulate(np.array(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1).tolist()
