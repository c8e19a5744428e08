"""Coordinates as points in three dimensions, where the sphere and the plane can be treated alike."""

import heapq

import numpy as np

from gsc_hpc.kernels.placement.weber import WeightedPoints
from gsc_hpc.model.geography import EARTH_RADIUS_KM
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats, Index


def radius_of(is_plane: bool) -> float:
    return 0.0 if is_plane else EARTH_RADIUS_KM


def to_xyz(points: Floats, radius: float) -> Floats:
    if not radius:
        return np.column_stack([points, np.zeros(len(points))])
    lat, lon = np.radians(points).T
    return radius * np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def to_coordinates(xyz: Floats, radius: float) -> Floats:
    if not radius:
        return xyz[:, :2]
    x, y, z = xyz.T
    return np.degrees(np.column_stack([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])).round(11)


def on_surface(xyz: Floats, radius: float) -> Floats:
    """The nearest points of the sphere."""
    return xyz * radius / np.maximum(np.linalg.norm(xyz, axis=-1, keepdims=True), 1e-300) if radius else xyz


def km_from(points: WeightedPoints, site: Floats) -> Floats:
    chords = np.sqrt(((points.xyz - site) ** 2).sum(axis=1))
    diameter = 2 * points.radius
    return diameter * np.arcsin(np.minimum(chords / diameter, 1)) if diameter else chords


def nearest_sites(points: WeightedPoints, sites: Floats) -> tuple[Index, Floats]:
    """(points,) each one's site, and the km to it."""
    nearest = np.zeros(len(points.weight), int)
    least = np.full(len(points.weight), np.inf)
    for number, site in enumerate(sites):
        km = km_from(points, site)
        nearest[km < least] = number
        least = np.minimum(least, km)
    return nearest, least


def distinct(points: WeightedPoints) -> WeightedPoints:
    """Those at one place as one."""
    xyz, place = np.unique(points.xyz, axis=0, return_inverse=True)
    return WeightedPoints(xyz, np.bincount(place.ravel(), points.weight).astype(float), points.radius)


def aggregated(points: WeightedPoints, count: int, by_weight: bool) -> tuple[WeightedPoints, float]:
    """Distinct points as the centroids of at most `count` cells; and the furthest that any has moved.

    The cell that is halved next is the widest, or `by_weight` the one with the most weight × width.
    """
    xyz, weight, radius = points
    if len(weight) <= count:
        return points, 0.0

    def cell(members: Index) -> tuple[float, int, Index]:
        size = np.ptp(xyz[members], axis=0).max() * (weight[members].sum() if by_weight else 1)
        return -size, int(members[0]), members

    cells = [cell(np.arange(len(weight)))]
    while len(cells) < count:
        members = heapq.heappop(cells)[2]
        along = xyz[members, np.ptp(xyz[members], axis=0).argmax()]
        is_lower = along < max((along.min() + along.max()) / 2, np.nextafter(along.min(), np.inf))
        heapq.heappush(cells, cell(members[is_lower]))
        heapq.heappush(cells, cell(members[~is_lower]))
    groups = [members for _, _, members in cells]
    weights = np.array([weight[members].sum() for members in groups])
    sums = np.array([dot(xyz[members].T, weight[members]) for members in groups])
    centroids = on_surface(sums / weights[:, None], radius)
    moved = max(
        km_from(WeightedPoints(xyz[members], weight[members], radius), centroid).max()
        for members, centroid in zip(groups, centroids, strict=True)
    )
    return WeightedPoints(centroids, weights, radius), float(moved)
