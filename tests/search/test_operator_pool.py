from collections import Counter

import numpy as np
import pytest

from gsc_hpc.config.settings import Settings
from gsc_hpc.search.operator_pool import BOTH, CROSSOVER, MUTATION, draw_operator, new_credit, reward
from gsc_hpc.search.params import SearchParams


def drawn(succeeds, stagnation=0, credit=None, **settings):
    params, rng = SearchParams.of(Settings(**settings)), np.random.default_rng(0)
    credit, operators = new_credit() if credit is None else credit, []
    for _ in range(1000):
        operators.append(draw_operator(credit, params, stagnation, rng))
        reward(credit, operators[-1], succeeds(operators[-1]), 100)
    return Counter(each.kind for each in operators[500:]), Counter(each.pair for each in operators[500:])


def test_the_draws_follow_recent_success_and_forget_no_operator():
    credit = new_credit()
    for kind in (BOTH, MUTATION):
        kinds, _ = drawn(lambda operator, kind=kind: operator.kind == kind, credit=credit)
        assert kinds.most_common(1)[0][0] == kind and len(kinds) == 3
    assert drawn(lambda operator: operator.pair == 2)[1].most_common(1)[0][0] == 2


def test_with_no_success_the_rates_of_the_preset_hold():
    kinds, _ = drawn(lambda operator: 0)
    assert [kinds[kind] / 500 for kind in (MUTATION, CROSSOVER, BOTH)] == pytest.approx(
        [0.3, 0.49, 0.21], abs=0.07
    )


def test_stagnation_favours_the_stronger_pairs_but_success_counts_for_more():
    for stagnation, pair in ((0, 0), (10, 1), (30, 2), (60, 3)):
        assert drawn(lambda operator: 0, stagnation)[1].most_common(1)[0][0] == pair
    assert drawn(lambda operator: operator.pair == 0, stagnation=30)[1].most_common(1)[0][0] == 0


def test_crossover_and_mutation_each_find_their_own_strength():
    params, rng, credit, late = SearchParams.of(Settings()), np.random.default_rng(0), new_credit(), Counter()
    for step in range(2000):
        operator = draw_operator(credit, params, 0, rng)
        reward(credit, operator, operator.pair == (3 if operator.kind == CROSSOVER else 1), 100)
        late[operator.kind == CROSSOVER, operator.pair] += step >= 1000
    assert {key for key, _ in late.most_common(2)} == {(True, 3), (False, 1)}


def test_parts_left_out_stay_out():
    assert set(drawn(lambda operator: 1, without=("crossover",))[0]) == {MUTATION}
    kinds, pairs = drawn(lambda operator: operator.kind == BOTH, without=("pool",))
    assert kinds[BOTH] < 150 and len(pairs) == 1


def test_only_the_pool_confines_a_child_and_only_after_a_crossover_alone():
    def confined(**settings):
        params, rng = SearchParams.of(Settings(**settings)), np.random.default_rng(0)
        operators = (draw_operator(new_credit(), params, 30, rng) for _ in range(500))
        return {(each.kind, each.pair) for each in operators if each.is_confined}

    assert confined() == {(CROSSOVER, 0), (CROSSOVER, 1), (CROSSOVER, 2)}
    assert confined(without=("pool",)) == confined(method="ga") == set()
