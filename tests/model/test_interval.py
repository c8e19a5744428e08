import math
import random

import pytest

from gsc_hpc.model.gap import Interval


@pytest.mark.parametrize(
    ("bound", "low"), [(100, 100), (99.99995, 100), (90, 90), (-5, -5), (None, -math.inf), (101, -math.inf)]
)
def test_an_optimum_lies_between_a_true_bound_and_the_plan(bound, low):
    assert Interval.of_optimum(100, bound) == (100, low, 100)


def test_a_difference_holds_that_of_any_two_optima():
    draw = random.Random(1)
    for _ in range(200):
        first, second = (sorted(draw.uniform(0, 100) for _ in range(3)) for _ in range(2))
        found = Interval.of_optimum(first[2], first[0]).minus(Interval.of_optimum(second[2], second[0]))
        assert found.low <= first[1] - second[1] <= found.high
        assert found.value == first[2] - second[2]


def test_an_open_end_is_null_in_a_file():
    added = Interval.exact(130).minus(Interval.of_optimum(100, None))
    assert added.as_row() == {"value": 30, "low": 30, "high": None, "proven": False}
    assert Interval.from_row(added.as_row()) == added
