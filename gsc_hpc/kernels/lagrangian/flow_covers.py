"""The search for violated flow cover inequalities, by mixed-integer rounding. See docs/how-it-works/bound.md.

Location n has an inbound end 2n and an outbound end 2n + 1. For a set of ends, let P be the locations with
only the outbound one in it, and D those with only the inbound one. The flow z on the lanes within the set,
less the throughput of the sites with both ends in it, is at most min(U(P), U(D)). So s = U(P) − z ≥ 0 has

    Σ_c a_c y_c − s ≤ b,  and by rounding with any divisor δ:  s ≥ Σ_c G(a_c) y_c − G(b)

where b = U(D) − U(P) at each site's reference choice, and a_c is what another choice adds to U(P) − U(D).
"""

from typing import Any, NamedTuple

import numpy as np

from gsc_hpc.config.constants import CUT_MIN_FRACTION, CUT_SERVED_SHARE, CUT_SET_ENDS, CUT_SET_STEPS
from gsc_hpc.kernels.genetic.sampler import ChoiceSampler, uniform
from gsc_hpc.kernels.graph import NONE
from gsc_hpc.kernels.jit import inline, internal, kernel
from gsc_hpc.kernels.work import SPENT
from gsc_hpc.util.arrays import Floats, Longs, Mask

MAX_DEVIATIONS = 32  # in one set


class Support(NamedTuple):
    """A fractional solution: the lanes that it uses, and the choices that it makes beside the reference."""

    first_customer: int
    start: Longs  # (ends + 1,) the lanes at each
    neighbour: Longs  # the lane's other end
    flow: Floats
    throughput: Floats  # (locations,)
    capacity: Floats  # (locations,) of the reference choice; a supplier's capacity; a customer's demand
    deviation_start: Longs  # (locations + 1,)
    deviation: Floats  # a choice's capacity less the reference's
    y: Floats  # of that choice


class CoverWorkspace(NamedTuple):
    is_member: Mask  # (ends,) left as False
    link: Floats  # (ends,) the flow between each and the set; left as zeros
    visited: Longs  # (ends,) the last step that tried each
    terms: Floats  # (2, MAX_DEVIATIONS) a and y
    sampler: ChoiceSampler
    work: Longs


class FlowCovers(NamedTuple):
    ends: Longs  # (seeds, CUT_SET_ENDS) the first of each row is given
    noise: Floats  # (seeds,) the most that is added at random to a candidate's violation
    n_ends: Longs  # (seeds,)
    divisor: Floats  # (seeds,)
    violation: Floats  # (seeds,) 0 if none was found


def rounded(coefficient: Any, divisor: float, fraction: float) -> Any:
    """G, of a number or an array. `fraction` is that of b / δ."""
    whole = np.floor(coefficient / divisor)
    return divisor * ((1 - fraction) * whole + np.maximum(coefficient / divisor - whole - fraction, 0.0))


_rounded = inline(rounded)


@internal
def _least_slack(terms: Floats, count: int, room: float) -> tuple[float, float]:
    """The largest right-hand side for s, and its divisor; 0 where no rounding beats max(0, Σ a y − b)."""
    best, best_divisor = -room, 0.0
    for term in range(count):
        best += terms[0, term] * terms[1, term]
    best = max(best, 0.0)
    for candidate in range(count):
        divisor = abs(terms[0, candidate])
        fraction = room / divisor - np.floor(room / divisor)
        if CUT_MIN_FRACTION < fraction < 1 - CUT_MIN_FRACTION:
            slack = -_rounded(room, divisor, fraction)
            for term in range(count):
                slack += _rounded(terms[0, term], divisor, fraction) * terms[1, term]
            if slack > best:
                best, best_divisor = slack, divisor
    return best, best_divisor


@inline
def _violation(
    support: Support, space: CoverWorkspace, sites: Longs, totals: tuple[float, float]
) -> tuple[float, float]:
    """For `is_member`, given the ends of its fractional sites, b, and s at the reference choices."""
    (room, slack), count = totals, 0
    for end in sites:
        if space.is_member[end ^ 1]:
            continue
        for entry in range(support.deviation_start[end >> 1], support.deviation_start[(end >> 1) + 1]):
            if count == MAX_DEVIATIONS:
                return -np.inf, 0.0
            change = support.deviation[entry]
            space.terms[0, count], space.terms[1, count] = change if end & 1 else -change, support.y[entry]
            slack, count = slack + (end & 1) * change * support.y[entry], count + 1
    space.work[SPENT] += 30 + 2 * len(sites) + 3 * count * count
    least, divisor = _least_slack(space.terms, count, room)
    return least - slack, divisor


@inline
def _with_end(
    support: Support, space: CoverWorkspace, end: int, totals: tuple[float, float]
) -> tuple[float, float]:
    """b and s, were the end to join the set."""
    (room, slack), capacity = totals, support.capacity[end >> 1]
    slack -= space.link[end]
    if space.is_member[end ^ 1]:
        slack += support.throughput[end >> 1] - (0.0 if end & 1 else capacity)
    elif end & 1:
        slack += capacity
    return room + (-capacity if end & 1 else capacity), slack


@inline
def _join(support: Support, space: CoverWorkspace, end: int) -> None:
    space.is_member[end] = True
    for lane in range(support.start[end], support.start[end + 1]):
        space.link[support.neighbour[lane]] += support.flow[lane]


@internal
def _best_neighbour(
    support: Support,
    space: CoverWorkspace,
    ends: Longs,
    size: int,
    totals: tuple[float, float],
    step: int,
    noise: float,
) -> int:
    """The end that gives the greatest violation. It spoils ends[size]."""
    best, most = NONE, -np.inf
    for member in ends[:size]:
        for lane in range(support.start[member], support.start[member + 1] + 1):
            end = support.neighbour[lane] if lane < support.start[member + 1] else member ^ 1
            is_usable = support.capacity[end >> 1] < np.inf and support.start[end] < support.start[end + 1]
            if space.is_member[end] or space.visited[end] == step or not is_usable:
                continue
            joined = _with_end(support, space, end, totals)
            ends[size], space.visited[end], space.is_member[end] = end, step, True
            violation = _violation(support, space, ends[: size + 1], joined)[0] + noise * uniform(
                space.sampler
            )
            space.is_member[end] = False
            if violation > most:
                best, most = end, violation
    return best


@kernel
def grow_flow_covers(support: Support, space: CoverWorkspace, covers: FlowCovers) -> None:
    """Grow each set greedily, and keep its most violated beginning.

    A customer that gets nearly all its demand from the set joins at once.
    """
    for seed in range(len(covers.ends)):
        ends, size, totals = covers.ends[seed], 0, (0.0, 0.0)
        end = ends[0]
        for step in range(seed * CUT_SET_STEPS + 1, (seed + 1) * CUT_SET_STEPS + 1):
            totals, ends[size], size = _with_end(support, space, end, totals), end, size + 1
            _join(support, space, end)
            for other in support.neighbour[support.start[end] : support.start[end + 1]]:
                is_served = space.link[other] >= CUT_SERVED_SHARE * support.capacity[other >> 1]
                is_customer = other >> 1 >= support.first_customer
                if is_customer and is_served and not space.is_member[other] and size < CUT_SET_ENDS - 1:
                    totals, ends[size], size = _with_end(support, space, other, totals), other, size + 1
                    _join(support, space, other)
            violation, divisor = _violation(support, space, ends[:size], totals)
            if divisor > 0 and violation > covers.violation[seed]:
                covers.violation[seed], covers.divisor[seed], covers.n_ends[seed] = violation, divisor, size
            if size >= CUT_SET_ENDS - 1:
                break
            end = _best_neighbour(support, space, ends, size, totals, step, covers.noise[seed])
            if end == NONE:
                break
        for member in ends[:size]:
            space.is_member[member] = False
            for other in support.neighbour[support.start[member] : support.start[member + 1]]:
                space.link[other] = 0.0
