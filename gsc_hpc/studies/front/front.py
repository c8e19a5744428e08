"""The front: the plans that no other dominates, and what is known of each."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gsc_hpc.model.gap import Interval, checked_bound, contradicts, inner_gap, true_value
from gsc_hpc.studies.front.point import EpsilonResult, Figures
from gsc_hpc.util.arrays import Floats

SAME = 1e-6  # totals of CO2 or water this close are one, as they are to the audit
SAME_COST = 1e-9
CAP_TOLERANCE = 1e-8  # relative, by which a solver's plan may pass a cap


class Point(NamedTuple):
    """No plan within `caps` costs less than `bound`, which is inner, like the result's cost."""

    result: EpsilonResult
    caps: Figures
    bound: float | None
    offset: float = 0.0

    @property
    def true_bound(self) -> float | None:
        return true_value(self.bound and max(self.bound, 0.0), self.offset)

    @property
    def cost(self) -> Interval:
        """The least true cost of any plan within `caps`."""
        return Interval.of_optimum(self.result.totals["cost"] - self.offset, self.true_bound, self.offset)

    @property
    def gap(self) -> float:
        """Against an inner bound of 0 where there is none, or one that the plan disproves."""
        cost = self.result.totals["cost"]
        is_false = contradicts(self.bound or 0.0, cost)  # the point's Result reports it
        bound = 0.0 if is_false else checked_bound(self.bound, cost) or 0.0
        return inner_gap(cost, bound, self.offset) or 0.0


def is_within(totals: Figures, caps: Figures, tolerance: float = CAP_TOLERANCE) -> bool:
    return all(totals[name] <= cap * (1 + tolerance) for name, cap in caps.items())


def front_of(solved: Sequence[EpsilonResult], metrics: Sequence[str], offset: float = 0.0) -> list[Point]:
    """Cheapest first."""

    def dominates(one: EpsilonResult, other: EpsilonResult) -> bool:
        is_as_cheap = one.totals["cost"] <= other.totals["cost"] * (1 + SAME_COST)
        return is_as_cheap and is_within(one.totals, {name: other.totals[name] for name in metrics}, SAME)

    plans = [found for found in solved if found.plan]
    plans = [found for found in plans if not _is_superseded(found, plans)]
    kept: list[EpsilonResult] = []
    for found in sorted(plans, key=lambda found: found.totals["cost"]):
        if not any(dominates(other, found) for other in kept):
            kept = [*(other for other in kept if not dominates(found, other)), found]
    return [_point(found, solved, metrics)._replace(offset=offset) for found in kept]


def _is_superseded(found: EpsilonResult, plans: Sequence[EpsilonResult]) -> bool:
    """An end was sought for one metric alone, so it yields to a plan as good that heeded the others."""
    minimised, _, augmentation, _ = found.problem
    as_good = found.totals[minimised] * (1 + (SAME_COST if minimised == "cost" else SAME))
    return not augmentation and any(
        other.problem.augmentation and other.totals[minimised] <= as_good for other in plans
    )


def _point(found: EpsilonResult, solved: Sequence[EpsilonResult], metrics: Sequence[str]) -> Point:
    caps = {name: found.totals[name] for name in metrics}
    covering = _covering(solved, caps)
    for other in covering:
        caps = {name: min(cap, other.problem.caps.get(name, cap)) for name, cap in caps.items()}
    return Point(found, caps, _best_bound(covering, found.totals))


def _covering(solved: Sequence[EpsilonResult], caps: Figures) -> list[EpsilonResult]:
    """Those with a bound on cost under caps as loose, since it holds under tighter ones."""
    return [
        other
        for other in solved
        if other.problem.minimised == "cost"
        and other.bound is not None
        and is_within(caps, other.problem.caps)
    ]


def _best_bound(covering: Sequence[EpsilonResult], totals: Figures) -> float | None:
    """On the cost of plans within `totals`, for which each augmentation is taken off its bound."""
    bounds = (
        other.bound - sum(price * totals[name] for name, price in other.problem.augmentation.items() if price)
        for other in covering
        if other.bound is not None
    )
    return max((bound for bound in bounds if bound > -math.inf), default=None)


def under(point: Point, caps: Figures, solved: Sequence[EpsilonResult]) -> Point:
    """As the answer to these looser caps. Its bound holds for them but for the price that breaks ties."""
    caps = {name: caps.get(name, math.inf) for name in point.caps}
    return point._replace(caps=caps, bound=_best_bound(_covering(solved, caps), point.result.totals))


def least_cost(point: Point, caps: Figures, solved: Sequence[EpsilonResult]) -> Interval:
    """Of any plan within `caps`, of which `point` is the cheapest found.

    Its own bound will not do, as that leaves out the plans between its totals and the caps.
    """
    answer = under(point, caps, solved)
    if answer.cost.is_proven:
        return answer.cost
    return answer._replace(bound=_best_bound(_covering(solved, answer.caps), answer.caps)).cost


def _totals(points: Sequence[Point], metrics: Sequence[str]) -> Floats:
    """(points, 1 + metrics) cost first."""
    return np.array([[point.result.totals[name] for name in ("cost", *metrics)] for point in points])


def marginal_costs(points: Sequence[Point], metrics: Sequence[str], metric: str) -> list[Interval | None]:
    """For each unit of the metric avoided, in the step from the nearest cheaper point that has more of it."""
    totals, column = _totals(points, metrics), 1 + metrics.index(metric)
    spots = scaled(totals, totals.min(axis=0), totals.max(axis=0))
    costs: list[Interval | None] = []
    for place, own in enumerate(totals):
        before = np.flatnonzero(totals[:place, column] > own[column] * (1 + SAME))
        nearest = before[np.argsort(np.linalg.norm(spots[before] - spots[place], axis=1))[:1]]
        costs.append(_price_of_step(points[nearest[0]], points[place], metric) if len(nearest) else None)
    return costs


def _price_of_step(start: Point, end: Point, metric: str) -> Interval:
    added = end.cost.minus(start.cost)
    if is_within(end.caps, start.caps):  # tighter caps cannot cost less
        added = added.not_negative()
    return added.over(start.result.totals[metric] - end.result.totals[metric])


def knee(points: Sequence[Point], metrics: Sequence[str]) -> int | None:
    """The point that bulges furthest towards the ideal from the straight way between the front's ends.

    None if the front is too short, or nowhere bends that way.
    """
    if len(points) < 3:
        return None
    totals = _totals(points, metrics)
    distance = scaled(totals, totals.min(axis=0), totals.max(axis=0)).sum(axis=1)
    ends = distance[totals.argmin(axis=0)]
    return int(distance.argmin()) if distance.min() < ends.min() - 1e-6 else None


def scaled(values: Floats, low: Floats, high: Floats) -> Floats:
    """From 0 to 1 between the two, or 0 where they are the same."""
    span = high - low
    return np.divide(values - low, span, out=np.zeros(np.shape(values)), where=span > SAME * np.abs(high))
