"""Tariffs in the path relaxation. One on throughput is exact in its site's knapsack, and any other enters
by its convex envelope. No limit sees these charges, which only relaxes it."""

from typing import NamedTuple

import numpy as np

from gsc_hpc.bound.path_sources import starts
from gsc_hpc.compile.problem import ProblemData
from gsc_hpc.compile.steps import NO_CHOICE, ON_BREAK, Steps
from gsc_hpc.kernels.lagrangian.path_arrays import Bands
from gsc_hpc.util.arrays import Floats, Index


class Kinks(NamedTuple):
    """(kinks,) where an envelope's slope rises. Each adds  rise × (amount − at)⁺  to the charge."""

    amount: Index
    at: Floats
    rise: Floats


def throughput_bands(problem: ProblemData, minimum: Floats, capacity: Floats) -> Bands:
    """`minimum` and `capacity` are each choice's."""
    steps = problem.steps
    charged = steps.choice[steps.choice != NO_CHOICE]
    own = np.flatnonzero(steps.choice[steps.amount] != NO_CHOICE)
    choice = steps.choice[steps.amount[own]]
    may_lose = minimum > 0
    may_lose[choice[steps.jump[own] < 0]] = True
    least = np.maximum(steps.start[own], minimum[choice])
    most = np.minimum(steps.end[own], capacity[choice])
    is_reached = least <= most * (1 + ON_BREAK)
    fixed = steps.base[own] - steps.rate[own] * steps.start[own]
    of_steps = np.array([choice, np.minimum(least, most), most, fixed, steps.rate[own]])[:, is_reached]

    # The band that pays nothing is all of the range or, with a tariff, a throughput of 0.
    is_charged = np.isin(np.arange(len(capacity)), charged)
    free = np.flatnonzero(problem.decisions.is_open & ~(is_charged & (minimum > 0)))
    nothing = np.zeros(len(free))
    unpaid = np.array([free, minimum[free], np.where(is_charged, 0.0, capacity)[free], nothing, nothing])
    bands = np.hstack([unpaid, of_steps])
    choice, *figures = np.ascontiguousarray(bands[:, np.argsort(bands[0], kind="stable")])
    return Bands(starts(choice, len(capacity)), *figures, may_lose)


def envelopes(problem: ProblemData, most_on_lane: Floats) -> tuple[Floats, Kinks]:
    """The first slope of each amount that is no throughput, and the kinks. `most_on_lane` is by weight."""
    steps = _within(problem.steps, most_on_lane)
    amount, start, _, slope = steps.envelope()
    slope = slope * (steps.choice[amount] == NO_CHOICE)
    is_first = np.diff(amount, prepend=-1) > 0
    rise = np.diff(slope, prepend=0.0)
    is_kink = ~is_first & (rise > 0)
    first_slope = np.bincount(amount[is_first], slope[is_first], steps.n_amounts).astype(float)
    return first_slope, Kinks(amount[is_kink], start[is_kink], rise[is_kink])


def _within(steps: Steps, most_on_lane: Floats) -> Steps:
    """The less that an amount can be, the nearer is the envelope of a discount to its charge."""
    amounts = steps.amounts
    most = amounts.upper.copy()
    on_lane = np.array([figure == "lanes.tariff" for figure in amounts.figures], bool)[amounts.family]
    most[on_lane] = most_on_lane[amounts.subject[on_lane]] * (1 + ON_BREAK)
    kept = steps.start <= most[steps.amount]
    return steps._replace(
        amount=steps.amount[kept],
        start=steps.start[kept],
        end=np.minimum(steps.end, most[steps.amount])[kept],
        base=steps.base[kept],
        rate=steps.rate[kept],
    )
