"""An interval in words, rounded to what is known of it."""

import math
from collections.abc import Callable
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal

from gsc_hpc.model.gap import Interval
from gsc_hpc.util.formatting import figure

MOST_DIGITS = 4
_SCALES = ((12, " trillion"), (9, " billion"), (6, " million"))


def rounded(interval: Interval) -> tuple[Decimal, Decimal, Decimal]:
    """The value and its ends, to the second digit of the width. The ends go outwards, so they still hold."""
    size = max(abs(each) for each in interval if math.isfinite(each))
    width = interval.high - interval.low
    place = max(
        _first_place(width if math.isfinite(width) else size) - 1, _first_place(size) + 1 - MOST_DIGITS
    )

    def to_place(number: float, rounding: str) -> Decimal:
        digits = Decimal(f"{number:.12g}")  # or 0.3 − 0.1 would go down to 0.19
        if not digits or digits.is_infinite():
            return digits + 0
        step = Decimal(1).scaleb(min(place, digits.adjusted()))  # a small figure keeps its first digit
        return digits.quantize(step, rounding)

    return (
        to_place(interval.value, ROUND_HALF_EVEN),
        to_place(interval.low, ROUND_FLOOR),
        to_place(interval.high, ROUND_CEILING),
    )


def _first_place(number: float) -> int:
    return Decimal(f"{number:.12g}").adjusted()


def _text(number: Decimal, unit: str = "") -> str:
    power, word = next((scale for scale in _SCALES if abs(number) >= 10 ** scale[0]), (0, ""))
    return f"{number.scaleb(-power).normalize():,f}{word} {unit}".rstrip()


def about(interval: Interval, unit: str = "") -> str:
    """The size of the value alone, such as "about 42 million EUR"."""
    return f"about {_text(abs(rounded(interval)[0]), unit)}"


def span(interval: Interval, unit: str = "", exact: Callable[[float], str] = figure) -> str:
    """For a table's cell, such as "12 to 68"."""
    if interval.is_proven:
        return exact(interval.value)
    value, low, high = rounded(interval)
    if low.is_finite() and high.is_finite():
        return f"{_text(low)} to {_text(high, unit)}"
    if low.is_finite():
        return f"at least {_text(low, unit)}"
    return f"at most {_text(high, unit)}" if high.is_finite() else f"about {_text(value, unit)}"


def stated(interval: Interval, unit: str = "") -> str:
    """One that is not exact, such as "between 12 and 68 EUR (about 42 for the plans found)"."""
    value, low, high = rounded(interval)
    if low.is_infinite() and high.is_infinite():
        return f"about {_text(value, unit)} (not proven)"
    is_closed = low.is_finite() and high.is_finite()
    ends = f"between {_text(low)} and {_text(high, unit)}" if is_closed else span(interval, unit)
    return f"{ends} (about {_text(value)} for the plans found)"


def more_or_less(added: Interval, unit: str = "") -> str:
    """The ends of a change, such as "between 12 and 68 EUR more"."""
    value, low, high = rounded(added)
    if added.is_proven or (low.is_infinite() and high.is_infinite()):
        return f"about {_change(value, unit)}"
    if (low == 0 and high.is_infinite()) or (high == 0 and low.is_infinite()):
        return f"the same or {'more' if low == 0 else 'less'}"
    if low.is_infinite():
        return f"{'at least' if high < 0 else 'at most'} {_change(high, unit)}"
    if high.is_infinite():
        return f"{'at best' if low < 0 else 'at least'} {_change(low, unit)}"
    if low >= 0:
        return f"between {_text(low)} and {_change(high, unit)}"
    if high <= 0:
        return f"between {_text(abs(high))} and {_change(low, unit)}"
    return f"between {_change(low, unit)} and {_change(high, unit)}"


def compared(added: Interval, unit: str, than: str = "") -> str:
    """Such as "between 12 and 68 EUR more than today (about 42 more for the plans found)"."""
    words = more_or_less(added, unit) + f" than {than}" * bool(than)
    if math.isinf(added.low) and math.isinf(added.high):
        return f"{words} (not proven)"
    found = f"about {_change(rounded(added)[0])}" if added.value else "the same"
    return f"{words} ({found} for the plans found)"


def _change(added: Decimal, unit: str = "") -> str:
    return f"{_text(abs(added), unit)} {'less' if added < 0 else 'more'}"
