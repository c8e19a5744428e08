"""Local search for the continuous p-median: Cooper's alternation, after moves that it would never make."""

import math
from typing import NamedTuple

import numpy as np

from gsc_hpc.kernels.jit import inline, internal, kernel
from gsc_hpc.kernels.placement.weber import WeightedPoints, arc, move_to_weber_point, shift, squared_chord
from gsc_hpc.util.arrays import Floats, Longs, Mask

MOST_ROUNDS = 300
PICKS = 12  # customers drawn for each move
VISIT_WORK = 5  # of a member in Weiszfeld's method; a unit is one squared chord


class Allocation(NamedTuple):
    """Each customer's nearest site in column 0, and its next in column 1. With one site that is -1."""

    sites: Floats  # (sites, 3)
    nearest: Longs  # (points, 2)
    squared: Floats  # (points, 2) chords


class MedianSearch(NamedTuple):
    points: WeightedPoints
    n_fixed: int  # the first sites stay where they are
    kept: Allocation
    tried: Allocation
    is_moved: Mask  # (sites,) since the customers were allocated
    is_stale: Mask  # (sites,) its customers have changed since it was placed
    moved: Longs  # (sites,)
    member_end: Longs  # (sites + 1,)
    members: Longs  # (points,)
    loss: Floats  # (sites,)
    work: Longs  # (1,)


def new_median_search(points: WeightedPoints, n_sites: int, n_fixed: int) -> MedianSearch:
    count = len(points.weight)

    def allocation() -> Allocation:
        return Allocation(np.zeros((n_sites, 3)), np.zeros((count, 2), np.int64), np.zeros((count, 2)))

    return MedianSearch(
        points,
        n_fixed,
        allocation(),
        allocation(),
        np.zeros(n_sites, bool),
        np.zeros(n_sites, bool),
        np.zeros(n_sites, np.int64),
        np.zeros(n_sites + 1, np.int64),
        np.zeros(count, np.int64),
        np.zeros(n_sites),
        np.zeros(1, np.int64),
    )


@kernel
def improve_medians(search: MedianSearch, picks: Longs, tolerance: float) -> float:
    """From `search.kept.sites`, with a move for each row of `picks`. Gives Σ weight × distance."""
    _copy(search.kept, search.tried)
    for site in range(len(search.is_moved)):
        search.is_moved[site] = search.is_stale[site] = True
    best = _alternate(search, tolerance)
    _copy(search.tried, search.kept)
    if search.n_fixed == len(search.is_moved):
        return best
    for move in range(len(picks)):
        site = _transfer(search, picks[move]) if move % 3 == 2 else _relocate(search, picks[move], move % 3)
        if site < 0:
            continue
        search.is_moved[site] = search.is_stale[site] = True
        value = _alternate(search, tolerance)
        if value < best:
            best = value
            _copy(search.tried, search.kept)
        else:
            _copy(search.kept, search.tried)
    return best


@internal
def _copy(source: Allocation, target: Allocation) -> None:
    for site in range(len(source.sites)):
        for axis in range(3):
            target.sites[site, axis] = source.sites[site, axis]
    for point in range(len(source.nearest)):
        for rank in range(2):
            target.nearest[point, rank] = source.nearest[point, rank]
            target.squared[point, rank] = source.squared[point, rank]


@internal
def _relocate(search: MedianSearch, picks: Longs, may_be_near: int) -> int:
    """Put on the better of two customers the site that is missed least. Gives that site, or -1."""
    points = search.points
    sites, nearest, squared = search.tried
    least = np.inf
    chosen = target = -1
    for candidate in picks[:2]:
        gain = 0.0
        search.loss[:] = 0.0
        for point in range(len(points.weight)):
            offered = min(squared_chord(points.xyz, point, points.xyz, candidate), squared[point, 1])
            change = points.weight[point] * (math.sqrt(offered) - math.sqrt(squared[point, 0]))
            if change < 0:
                gain -= change
            else:
                search.loss[nearest[point, 0]] += change
        search.work[0] += 4 * len(points.weight)
        for site in range(search.n_fixed, len(sites)):
            if (may_be_near or site != nearest[candidate, 0]) and search.loss[site] - gain < least:
                least = search.loss[site] - gain
                chosen = site
                target = candidate
    if chosen >= 0:
        for axis in range(3):
            sites[chosen, axis] = points.xyz[target, axis]
    return chosen


@internal
def _transfer(search: MedianSearch, picks: Longs) -> int:
    """Draw the next site towards a customer near a border, until it is the nearer. Gives it, or -1."""
    xyz = search.points.xyz
    sites, nearest, squared = search.tried
    ratio = 0.0
    chosen = -1
    for point in picks:
        if nearest[point, 1] >= search.n_fixed and squared[point, 0] > ratio * squared[point, 1]:
            ratio = squared[point, 0] / squared[point, 1]
            chosen = point
    if chosen < 0:
        return -1
    site = nearest[chosen, 1]
    share = 1 - 0.999 * math.sqrt(ratio)
    x = share * (xyz[chosen, 0] - sites[site, 0])
    y = share * (xyz[chosen, 1] - sites[site, 1])
    z = share * (xyz[chosen, 2] - sites[site, 2])
    shift(sites, site, x, y, z, search.points.radius)
    return site


@internal
def _alternate(search: MedianSearch, tolerance: float) -> float:
    """Allocate and place in turn, only where something has changed. Gives Σ weight × distance."""
    points = search.points
    _allocate(search)
    for _ in range(MOST_ROUNDS):
        if not _place(search, tolerance):
            break
        _allocate(search)
    value = 0.0
    for point in range(len(points.weight)):
        value += points.weight[point] * arc(math.sqrt(search.tried.squared[point, 0]), points.radius)
    search.work[0] += (12 if points.radius else 4) * len(points.weight)
    return value


@internal
def _allocate(search: MedianSearch) -> None:
    xyz = search.points.xyz
    sites, nearest, squared = search.tried
    is_moved = search.is_moved
    n_moved = 0
    for site in range(len(sites)):
        if is_moved[site]:
            search.moved[n_moved] = site
            n_moved += 1
    work = 0
    for point in range(len(xyz)):
        before = nearest[point, 0]
        if is_moved[before] or is_moved[nearest[point, 1]]:
            nearest[point, 0] = nearest[point, 1] = -1
            squared[point, 0] = squared[point, 1] = np.inf
            for site in range(len(sites)):
                _offer(nearest, squared, point, site, squared_chord(xyz, point, sites, site))
            work += 2 * len(sites)
        else:
            for index in range(n_moved):
                site = search.moved[index]
                _offer(nearest, squared, point, site, squared_chord(xyz, point, sites, site))
            work += n_moved + 2
        if nearest[point, 0] != before:
            search.is_stale[before] = search.is_stale[nearest[point, 0]] = True
    is_moved[:] = False
    search.work[0] += work


@inline
def _offer(nearest: Longs, squared: Floats, point: int, site: int, offered: float) -> None:
    if offered < squared[point, 1]:
        rank = 1
        if offered < squared[point, 0]:
            nearest[point, 1] = nearest[point, 0]
            squared[point, 1] = squared[point, 0]
            rank = 0
        nearest[point, rank] = site
        squared[point, rank] = offered


@internal
def _place(search: MedianSearch, tolerance: float) -> bool:
    """Move each stale site to its customers' Weber point. Gives whether there was any."""
    sites, nearest, _ = search.tried
    end = search.member_end
    end[:] = 0
    for point in range(len(nearest)):
        end[nearest[point, 0] + 1] += search.is_stale[nearest[point, 0]]
    for site in range(len(sites)):
        end[site + 1] += end[site]
    for point in range(len(nearest)):
        site = nearest[point, 0]
        if search.is_stale[site]:
            search.members[end[site]] = point
            end[site] += 1
    search.work[0] += 2 * len(nearest)
    has_moved = False
    for site in range(search.n_fixed, len(sites)):
        if search.is_stale[site]:
            members = search.members[end[site - 1] if site else 0 : end[site]]
            search.work[0] += VISIT_WORK * move_to_weber_point(search.points, members, sites, site, tolerance)
            search.is_moved[site] = has_moved = True
    search.is_stale[:] = False
    return has_moved
