"""The fewest sites, placed anywhere, that bring a share of the weight within some km.

A local search takes away the disc that is missed least, and puts the best one through an uncovered customer.
Customers that stay uncovered count for more as it goes on.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gsc_hpc.kernels.placement.weber import WeightedPoints
from gsc_hpc.studies.placement.medians import settled
from gsc_hpc.studies.placement.space import aggregated, km_from, nearest_sites, on_surface
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats, Index, Mask

MOST_POINTS = 2000
PATIENCE = 4000  # moves without a smaller cover
MEMORY = 0.98  # of what a customer's count has grown by, where some may stay uncovered
INSIDE = 1 - 1e-7  # of the radius, so that rounding leaves a customer on the rim within it
ROUNDS = 8
PROJECTIONS = 40


class ServiceLevel(NamedTuple):
    km: float
    share: float

    def is_met(self, weight: Floats, is_covered: Mask) -> bool:
        return bool(weight[~is_covered].sum() <= (1 - self.share) * weight.sum() * (1 + 1e-12))


def fewest_sites(
    points: WeightedPoints, fixed: Floats, level: ServiceLevel, seed: int, is_stopped: Callable[[], bool]
) -> Floats:
    """The fixed ones come first. The others are as near their customers as the level allows."""
    rng = np.random.default_rng(seed)
    cells, moved = aggregated(points, MOST_POINTS, by_weight=False)
    margin = min(moved, level.km / 2) * (1 if level.share == 1 else 0.1)
    search = _DiscSearch(cells, fixed, level._replace(km=level.km - margin), rng)
    sites = search.smallest_cover(is_stopped)
    if moved:  # what covers the cells may leave some of their customers out
        whole = _DiscSearch(points, np.vstack([fixed, sites]), level, rng)
        sites = np.vstack([sites, whole.smallest_cover(lambda: True)])
    return _drawn_in(points, np.vstack([fixed, sites]), len(fixed), level)


class _DiscSearch:
    def __init__(
        self, points: WeightedPoints, fixed: Floats, level: ServiceLevel, rng: np.random.Generator
    ) -> None:
        self._points = points
        self._level = level
        self._rng = rng
        self._sites: list[Floats] = []  # the oldest first
        self._members: list[Index] = []
        self._covers = (nearest_sites(points, fixed)[1] <= level.km).astype(int)  # how many discs have each
        self._usual = np.ones(len(points.weight)) if level.share == 1 else points.weight
        self._counts_for = self._usual.copy()

    def smallest_cover(self, is_stopped: Callable[[], bool]) -> Floats:
        while not self._is_met():
            self._add_disc()
        best = list(self._sites)
        moves_left = PATIENCE
        while len(best) > 1 and moves_left and not is_stopped():
            if self._is_met():
                best = list(self._sites)
                moves_left = PATIENCE
                self._drop_disc(len(best))
                continue
            moves_left -= 1
            self._drop_disc(max(len(self._sites) - 1, 1))  # not the newest, which would come straight back
            self._add_disc()
            if self._level.share < 1:
                self._counts_for = self._usual + MEMORY * (self._counts_for - self._usual)
            self._counts_for += (
                (self._covers == 0) * self._usual * (1 if self._level.share == 1 else 1 - MEMORY)
            )
        return np.array(best).reshape(-1, 3)

    def _is_met(self) -> bool:
        return self._level.is_met(self._points.weight, self._covers > 0)

    def _drop_disc(self, among: int) -> None:
        losses = [dot(self._counts_for[own], self._covers[own] == 1) for own in self._members[:among]]
        least = int(np.argmin(losses))
        self._covers[self._members.pop(least)] -= 1
        del self._sites[least]

    def _add_disc(self) -> None:
        uncovered = np.flatnonzero(self._covers == 0)
        wanted = WeightedPoints(self._points.xyz[uncovered], self._counts_for[uncovered], self._points.radius)
        cumulative = np.cumsum(wanted.weight)
        on_rim = np.searchsorted(cumulative, self._rng.random(2) * cumulative[-1])
        discs = [_best_disc(wanted, int(point), INSIDE * self._level.km) for point in on_rim]
        site = max(discs, key=lambda disc: disc[0])[1]
        self._sites.append(site)
        self._members.append(np.flatnonzero(km_from(self._points, site) <= self._level.km))
        self._covers[self._members[-1]] += 1


def _best_disc(points: WeightedPoints, on_rim: int, km: float) -> tuple[float, Floats]:
    """The most weight that a disc with this point on its rim can hold, and its centre.

    As the centre goes round the point, another at the distance d is inside while the angle between their
    bearings is at most acos(d / 2 km); on the sphere, acos(tan(d / 2) / tan(km)).
    """
    xyz, weight, radius = points
    pivot = xyz[on_rim]
    away = km_from(points, pivot)
    reach = min(km / radius, np.pi * INSIDE) if radius else 0.0
    cosine = np.tan(away / (2 * radius)) / np.tan(reach) if radius else away / (2 * km)
    others = np.flatnonzero((cosine < 1) & (away > 0))
    if not len(others):
        return float(weight[on_rim]), pivot
    east, north = _tangents(pivot, radius)
    offsets = xyz[others] - pivot
    half = np.arccos(np.maximum(cosine[others], -INSIDE))
    enters = (np.arctan2(dot(offsets, north), dot(offsets, east)) - half) % (2 * np.pi)
    leaves = (enters + 2 * half) % (2 * np.pi)
    angles = np.append(enters, leaves)
    order = np.argsort(angles, kind="stable")
    held = np.cumsum(np.append(weight[others], -weight[others])[order]) + dot(weight[others], leaves < enters)
    best = int(held.argmax())
    angle = np.append(angles[order], angles[order[0]] + 2 * np.pi)[best : best + 2].mean()
    bearing = np.cos(angle) * east + np.sin(angle) * north
    centre = np.cos(reach) * pivot + (radius * np.sin(reach) if radius else km) * bearing
    return float(held[best] + weight[on_rim]), centre


def _tangents(point: Floats, radius: float) -> tuple[Floats, Floats]:
    if not radius:
        return np.array([1.0, 0, 0]), np.array([0, 1.0, 0])
    longitude = np.arctan2(point[1], point[0])
    east = np.array([-np.sin(longitude), np.cos(longitude), 0])
    return east, np.cross(point / radius, east)


def _drawn_in(points: WeightedPoints, sites: Floats, n_fixed: int, level: ServiceLevel) -> Floats:
    """Move each site towards its customers' Weber point, as far as the level allows."""
    xyz, weight, radius = points
    covers = sum((km_from(points, site) <= level.km for site in sites), np.zeros(len(weight), int))
    for _ in range(ROUNDS):
        nearest, _ = nearest_sites(points, sites)
        for number in np.intersect1d(nearest, np.arange(n_fixed, len(sites))):
            own = WeightedPoints(xyz[nearest == number], weight[nearest == number], radius)
            site = sites[number].copy()
            covers -= km_from(points, site) <= level.km
            only_here = (km_from(points, site) <= level.km) & (covers == 0)
            held = WeightedPoints(xyz[only_here], weight[only_here], radius)
            step = settled(own, site[None], 0).sites[0] - site
            aims = (on_surface(site + share * step, radius) for share in (1, 0.5, 0.2, 0.05))
            for trial in (each for aim in aims for each in (aim, _within_reach(aim, held, level.km))):
                is_nearer = dot(own.weight, km_from(own, trial)) < dot(own.weight, km_from(own, site))
                if is_nearer and level.is_met(weight, (covers > 0) | (km_from(points, trial) <= level.km)):
                    sites[number] = trial
                    break
            covers += km_from(points, sites[number]) <= level.km
    return sites


def _within_reach(site: Floats, held: WeightedPoints, km: float) -> Floats:
    """By alternating projections, a place near this one that is within `km` of all the points, if any."""
    for _ in range(PROJECTIONS if len(held.weight) else 0):
        away = km_from(held, site)
        furthest = away.argmax()
        if away[furthest] <= km:
            break
        site = on_surface(site + (1 - 0.999 * km / away[furthest]) * (held.xyz[furthest] - site), held.radius)
    return site
