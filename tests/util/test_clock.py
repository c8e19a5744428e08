import math

import pytest

from gsc_hpc.util.clock import Clock


@pytest.mark.parametrize(
    ("limit", "needed", "without_plan", "with_plan"),
    [(60, 1, 60, 60), (60, 12, 50, 50), (60, 22, 45, 40), (60, 100, 45, 30), (None, 100, math.inf, math.inf)],
)
def test_the_search_keeps_half_its_time_and_three_quarters_until_it_has_a_plan(
    limit, needed, without_plan, with_plan
):
    clock = Clock(limit)
    clock.reserve(needed)
    assert clock.limit == without_plan
    for _ in range(2):
        clock.reserve_more()
        assert clock.limit == with_plan


@pytest.mark.parametrize(
    ("certain", "without_plan", "with_plan"), [(12, 50, 50), (44, 20, 18), (100, -36, -36)]
)
def test_work_that_is_certain_is_left_its_time_however_long(certain, without_plan, with_plan):
    clock = Clock(60)
    clock.reserve(certain, certain=certain)
    assert clock.limit == without_plan
    clock.reserve_more()
    assert clock.limit == with_plan
