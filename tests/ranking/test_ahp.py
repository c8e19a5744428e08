import logging

import numpy as np
import pytest

from gsc_hpc.model.scorecard import TOP, Judgment, Scorecard
from gsc_hpc.ranking.ahp import random_index, weigh, weights_among, worst_judgment
from gsc_hpc.ranking.scores import checked_weights
from tests.scorecards import scored

HEADER = "criterion,versus,importance\n"


def judged(rows, criteria=None):
    return scored(criteria=criteria, indicators=None, judgments=HEADER + rows).scorecard


def flat(size, judgments):
    names = tuple(map(str, range(size)))
    return Scorecard(names, np.full(size, TOP), ("",) * size, tuple(judgments), np.zeros((0, size)), 0.5)


def test_global_weights_are_products_of_local_ones():
    weights = weigh(scored().scorecard)
    assert weights.local == pytest.approx([3 / 4, 2 / 3, 1 / 3, 1 / 4])
    assert weights.overall == pytest.approx([3 / 4, 1 / 2, 1 / 4, 1 / 4])
    assert weights.consistency_ratio == 0


def test_any_depth_in_any_order_of_rows():
    rows = "".join(f"c{n},c{n - 1}\nleaf{n},c{n - 1}\n" for n in range(30, 0, -1))
    card = judged("", f"id,parent\n{rows}c0,\n")
    assert weigh(card).overall[card.criteria.index("leaf30")] == 0.5**30


def test_weight_stays_in_its_branch_when_an_indicator_does_not_apply():
    card = scored().scorecard
    assert weights_among(card, weigh(card).local, np.array([2, 3])) == pytest.approx([3 / 4, 1 / 4])
    assert weights_among(card, weigh(card).local, np.array([1, 2])) == pytest.approx([2 / 3, 1 / 3])


def test_a_circle_of_three_and_the_ratio_of_the_hierarchy():
    # Each row of the circle's matrix sums to 1 + 2 + 1/2, which is thus its eigenvalue.
    criteria = "id,parent\nx,\ny,\nz,\na,x\nb,x\nc,x\n"
    weights = weigh(judged("x,y,2\nx,z,2\ny,z,1\na,b,2\nb,c,2\nc,a,2\n", criteria))
    assert [group.consistency_ratio for group in weights.groups] == pytest.approx([0, 0.25 / 0.52])
    assert weights.consistency_ratio == pytest.approx(0.5 * 0.25 / (1.5 * 0.52))


def test_missing_pairs_follow_from_a_chain():
    assert weigh(judged("a,b,2\nb,c,3\n")).local == pytest.approx([0.6, 0.3, 0.1])


def test_a_group_with_no_judgments_is_equal_with_a_notice(caplog):
    caplog.set_level(logging.INFO, "gsc_hpc")
    weights = checked_weights(scored(judgments=HEADER + "economic,emission,3\n").scorecard)
    assert weights.local == pytest.approx([0.75, 0.5, 0.5, 0.25])
    assert caplog.messages == ["The criteria under 'economic' have no judgments, so they weigh the same."]


def test_the_warning_names_the_judgment_and_what_would_fit(caplog):
    checked_weights(judged("a,b,2\na,c,4\na,d,8\nb,c,2\nd,b,4\nc,d,2\n"))
    (message,) = caplog.messages
    assert message.startswith("judgments.csv, row 6, column importance: the judgments at the top")
    assert message.endswith("'d' versus 'b', at 4; 1/4 would fit the others and bring the ratio to 0.000.")


def test_the_only_link_to_a_criterion_is_never_blamed(caplog):
    checked_weights(judged("a,b,3\nb,c,3\nc,a,3\nc,d,9\n"))
    assert "'d'" not in caplog.text and "one loop" in caplog.text


@pytest.mark.parametrize("size", range(4, 16))
def test_true_weights_are_recovered_and_a_planted_fault_is_found(size):
    random = np.random.default_rng(size)
    true = random.dirichlet(np.full(size, 5))
    judgments = [Judgment(i, j, true[i] / true[j]) for i in range(size) for j in range(i)]
    sparse = [j for j in judgments if j.first == j.second + 1 or random.random() < 0.3]
    for given in (judgments, sparse):
        weights = weigh(flat(size, given))
        assert weights.local == pytest.approx(true) and weights.consistency_ratio == pytest.approx(0)
    sound = judgments.pop(random.integers(len(judgments)))
    fault = Judgment(sound.first, sound.second, 7 * sound.importance)
    candidate = worst_judgment(weigh(flat(size, [*judgments, fault])).groups[0])
    assert candidate.judgment == fault and candidate.fitting == pytest.approx(sound.importance)


@pytest.mark.parametrize("size", [11, 15, 25])
def test_the_random_index_beyond_ten_is_that_of_random_judgments(size):
    scale = np.log(np.arange(1, 10))
    upper = np.triu(np.random.default_rng(0).choice(np.append(scale, -scale[1:]), (1000, size, size)), 1)
    eigenvalue = np.linalg.eigvals(np.exp(upper - upper.transpose(0, 2, 1))).real.max(axis=1).mean()
    assert random_index(size) == pytest.approx((eigenvalue - size) / (size - 1), abs=0.02)
