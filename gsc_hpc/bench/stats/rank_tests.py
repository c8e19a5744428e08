"""Exact two-sided rank tests that allow for ties, which runs reaching the same plan make common.

SciPy's exact tests do not allow for ties, and its permutation test can only sample the 10¹¹ ways to split
20 runs against 20. So the ways to reach each sum of ranks are counted here.
"""

from collections.abc import Sequence

import numpy as np

from gsc_hpc.util.arrays import Floats, Ints


def _doubled_ranks(values: Sequence[float]) -> Ints:
    """Tied values share their mean rank, which doubling makes whole."""
    from scipy.stats import rankdata  # SciPy is slow to import

    doubled: Ints = (2 * rankdata(values)).astype(np.int32)
    return doubled


def _as_extreme(weights: Floats, observed: int, centre: float) -> float:
    """The share of the weight on sums at least as far from the centre as the one observed."""
    is_extreme = np.abs(np.arange(len(weights)) - centre) >= abs(observed - centre) - 1e-9
    return float(weights[is_extreme].sum() / weights.sum())


def rank_sum_p(first: Sequence[float], second: Sequence[float]) -> float:
    """Mann and Whitney's test of whether two independent samples differ."""
    ranks, size = _doubled_ranks([*first, *second]), len(first)
    ways = np.zeros((size + 1, ranks.sum() + 1))  # to choose so many ranks with such a sum
    ways[0, 0] = 1
    for rank in ranks:
        ways[1:, rank:] += ways[:-1, :-rank].copy()
    return _as_extreme(ways[size], int(ranks[:size].sum()), size * float(ranks.mean()))


def signed_rank_p(differences: Sequence[float]) -> float:
    """Wilcoxon's test of whether paired differences lean one way. Zeros are left out."""
    present = np.array([difference for difference in differences if difference])
    ranks = _doubled_ranks(np.abs(present).tolist())
    chances = np.zeros(ranks.sum() + 1)
    chances[0] = 1
    for rank in ranks:
        chances = (chances + np.roll(chances, rank)) / 2
    return _as_extreme(chances, int(ranks[present > 0].sum()), ranks.sum() / 2)


def holm(p_values: Sequence[float]) -> list[float]:
    """Adjusted so that the chance of any false finding among them all stays at the level tested."""
    order, adjusted = np.argsort(p_values), np.empty(len(p_values))
    adjusted[order] = np.maximum.accumulate(np.array(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1).tolist()
