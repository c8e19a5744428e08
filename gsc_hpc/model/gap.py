"""The gap between a plan and a lower bound: whether the bound can be true, and what it leaves open.

Figures are either *true*, as users see them, or *inner*, which is true + offset and never negative (see
`model.income`). Rounding is a share of the inner figure, and a gap is a share of the true one.
The first four functions take inner figures. The others take true figures; with no offset
given, `contradicts` and `checked_bound` are right for inner ones too.
"""

import logging
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

OPTIMAL_GAP = 1e-6  # also the audit's tolerance, by which a plan may undercut a true bound
# Near break-even, a gap is a share of this much of the offset. Optimal is then about an LP's accuracy.
LEAST_SCALE = 1e-3


def true_value(inner: float | None, offset: float) -> float | None:
    return None if inner is None else inner - offset


def gap_scale(value: float, offset: float) -> float:
    """What a gap is a share of, for a plan of this inner value."""
    return max(abs(value - offset), LEAST_SCALE * offset)


def cutoff_below(value: float, gap: float, offset: float) -> float:
    """The inner bound that leaves a plan of this inner value within the gap."""
    if offset == 0 or math.isinf(value):
        return value * (1 - gap)
    return value - gap * gap_scale(value, offset)


def inner_gap(value: float | None, bound: float | None, offset: float) -> float | None:
    """The gap that users see, from an inner value and an inner bound that has been checked."""
    if value is None or bound is None:
        return None
    return relative_gap(value - offset, bound - offset, offset)


def is_below(value: float, other: float) -> bool:
    """By more than rounding, whatever their signs."""
    return value < other and not math.isclose(value, other, rel_tol=1e-9)


def contradicts(bound: float, objective: float, offset: float = 0.0) -> bool:
    """Whether a bound is above a feasible plan's objective by more than rounding."""
    return bound > objective + OPTIMAL_GAP * abs(objective + offset) + 1e-12 * max(offset, 1.0)


def report_contradiction(bound: float, objective: float) -> str:
    message = (
        f"A lower bound of {bound:,.10g} is above a plan's objective of {objective:,.10g}, which is a "
        "fault in gsc-hpc. The plan stands, but the bound is discarded and no gap is certified."
    )
    logging.getLogger("gsc_hpc").error(message)
    return message


def checked_bound(bound: float | None, objective: float, offset: float = 0.0) -> float | None:
    """The bound less any rounding above the objective. One that contradicts it is reported, and is None."""
    if bound is not None and contradicts(bound, objective, offset):
        report_contradiction(bound, objective)
        return None
    if objective + offset <= 0:
        return float(objective)  # no charge is negative
    if bound is None or not math.isfinite(bound):
        return None
    return min(max(float(bound), 0.0 - offset), objective)


def relative_gap(objective: float | None, bound: float | None, offset: float = 0.0) -> float | None:
    """For a bound that has been checked."""
    if objective is None or bound is None:
        return None
    scale = max(abs(objective), LEAST_SCALE * offset)
    if scale == 0:
        return 0.0 if bound >= objective else math.inf
    return (objective - bound) / scale


class Interval(NamedTuple):
    """A figure of the best plans found, and the ends between which that of the optimal plans lies.

    An end is infinite where no bound holds it.
    """

    value: float
    low: float
    high: float

    @classmethod
    def exact(cls, value: float) -> "Interval":
        return cls(value, value, value)

    @classmethod
    def unbounded(cls, value: float) -> "Interval":
        return cls(value, -math.inf, math.inf)

    @classmethod
    def of_optimum(cls, objective: float, bound: float | None, offset: float = 0.0) -> "Interval":
        """From a plan and a lower bound. It is exact if the bound proves the plan.

        For a figure read from a file, the offset may be left out.
        """
        if bound is None and objective + offset == 0:
            return cls.exact(objective)  # no charge is negative
        if bound is None or contradicts(bound, objective, offset):
            return cls(objective, -math.inf, objective)
        if (relative_gap(objective, bound, offset) or 0.0) <= OPTIMAL_GAP:
            return cls.exact(objective)
        return cls(objective, bound, objective)

    @classmethod
    def from_row(cls, row: Mapping[str, Any], name: str | None = None) -> "Interval":
        """The inverse of `as_row` or, with a name, of that column and its `ends`."""
        keys = (name, f"{name}_low", f"{name}_high") if name else cls._fields
        value, low, high = (row.get(key) for key in keys)
        assert value is not None
        return cls(value, -math.inf if low is None else low, math.inf if high is None else high)

    @property
    def is_proven(self) -> bool:
        return self.low == self.high

    def minus(self, other: "Interval") -> "Interval":
        return Interval(
            _difference(self.value, other.value),
            _difference(self.low, other.high),
            _difference(self.high, other.low),
        )

    def negated(self) -> "Interval":
        return Interval(-self.value, -self.high, -self.low)

    def over(self, divisor: float) -> "Interval":
        """The divisor is positive."""
        return Interval(*(each / divisor for each in self))

    def not_negative(self) -> "Interval":
        """For a difference that cannot be negative between optimal plans."""
        return Interval(*(max(each, 0.0) for each in self))

    def as_row(self) -> dict[str, Any]:
        return {
            "value": self.value,
            "low": _finite(self.low),
            "high": _finite(self.high),
            "proven": self.is_proven,
        }


def ends(name: str, interval: Interval | None) -> dict[str, float | None]:
    """The two columns that stand beside the column `name` in a table."""
    return {
        f"{name}_low": _finite(interval.low) if interval else None,
        f"{name}_high": _finite(interval.high) if interval else None,
    }


def _difference(first: float, second: float) -> float:
    return 0.0 if math.isclose(first, second, rel_tol=1e-9) else first - second


def _finite(end: float) -> float | None:
    return end if math.isfinite(end) else None
