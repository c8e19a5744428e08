import random
from math import inf

import pytest

from gsc_hpc.model.gap import Interval
from gsc_hpc.results.interval_wording import compared, more_or_less, rounded, span


@pytest.mark.parametrize(
    ("interval", "words"),
    [
        ((41_991_831.15, 12_345_678, 67_100_000), "between 12 million and 68 million EUR more"),
        ((-286_499.55, -286_576.1, -286_499.55), "between 286,400 and 286,600 EUR less"),
        ((4.2, -31.4, 950), "between 40 EUR less and 950 EUR more"),
        ((0.25, 0.3 - 0.1, 0.4), "between 0.2 and 0.4 EUR more"),
        ((0, -17.2, -0.0), "between 0 and 18 EUR less"),
        ((-123, -inf, -123), "at least 120 EUR less"),
        ((123, -inf, 123), "at most 130 EUR more"),
        ((-123, -123, inf), "at best 130 EUR less"),
        ((123, 123, inf), "at least 120 EUR more"),
        ((123, -inf, inf), "about 120 EUR more"),
        ((0, 0, inf), "the same or more"),
        ((0, -inf, 0), "the same or less"),
    ],
)
def test_a_change_is_rounded_to_its_width(interval, words):
    assert more_or_less(Interval(*interval), "EUR") == words


def test_the_plans_found_come_second():
    assert compared(Interval(42.42, 0, 68), "", "today") == (
        "between 0 and 68 more than today (about 42 more for the plans found)"
    )
    assert span(Interval.exact(286_499.55)) == "286,499.55"


def test_rounding_never_narrows_an_interval():
    draw = random.Random(1)
    for _ in range(2000):
        centre = draw.uniform(-1, 1) * 10 ** draw.uniform(-6, 15)
        low, value, high = sorted(
            centre * (1 + draw.uniform(-1, 1) * 10 ** draw.uniform(-6, 2)) for _ in "abc"
        )
        shown, least, most = map(float, rounded(Interval(value, low, high)))
        assert least <= low <= high <= most and least <= shown <= most
