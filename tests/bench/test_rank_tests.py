from itertools import combinations, product

import numpy as np
import pytest

from gsc_hpc.bench.stats.rank_tests import holm, rank_sum_p, signed_rank_p


def mean_ranks(values):
    return np.array([sum(v < value for v in values) + (values.count(value) + 1) / 2 for value in values])


def test_samples_that_do_not_overlap_are_as_rare_as_can_be():
    assert rank_sum_p(range(10), range(10, 20)) == pytest.approx(2 / 184_756)
    assert signed_rank_p([1, 2, 3, 4, 5, 6]) == pytest.approx(2 / 64)


def test_equal_samples_show_nothing():
    assert rank_sum_p([5.0] * 10, [5.0] * 10) == signed_rank_p([0.0] * 4) == 1


@pytest.mark.parametrize("seed", range(10))
def test_both_tests_agree_with_enumeration_when_values_tie(seed):
    values = np.random.default_rng(seed).integers(-3, 4, 9).tolist()
    ranks = mean_ranks(values)
    sums = np.array([sum(chosen) for chosen in combinations(ranks, 4)])
    smaller_tail = min(np.mean(sums <= sums[0]), np.mean(sums >= sums[0]))
    assert rank_sum_p(values[:4], values[4:]) == pytest.approx(min(2 * smaller_tail, 1))

    signs = np.sign([value for value in values if value])
    ranks = mean_ranks([abs(value) for value in values if value])
    sums = np.abs(np.array(list(product([-1, 1], repeat=len(ranks)))) @ ranks)
    assert signed_rank_p(values) == pytest.approx(np.mean(sums >= abs(signs @ ranks)))


def test_single_runs_show_nothing():
    assert rank_sum_p([5.0], [5.0]) == rank_sum_p([4.0], [5.0]) == signed_rank_p([2.0]) == 1


def test_many_tied_runs_are_sampled_the_same_way_each_time():
    first = [1.0] * 15 + [2.0] * 5
    second = [1.0] * 8 + [2.0] * 12
    # With two values, this is Fisher's exact test of 15 in 20 against 8 in 20.
    assert rank_sum_p(first, second) == rank_sum_p(first, second) == pytest.approx(0.0536, abs=0.007)


def test_holm_keeps_the_order_of_the_findings():
    assert holm([0.04, 0.01, 0.03, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.6])
