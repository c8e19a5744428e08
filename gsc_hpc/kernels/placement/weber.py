"""The Weber point of some customers: the place with the least Σ weight × distance.

Points are in km in three dimensions, on a sphere about the origin or on the plane z = 0. A chord grows with
its arc, so chords say which site is nearest on either.
"""

import math
from typing import NamedTuple

from gsc_hpc.kernels.jit import inline, internal
from gsc_hpc.util.arrays import Floats, Longs

OVERSHOOT = 1.8  # of Weiszfeld's step, which descends for any factor below 2
SAME_PLACE = 1e-9  # km
MOST_STEPS = 2000


class WeightedPoints(NamedTuple):
    xyz: Floats  # (points, 3)
    weight: Floats  # (points,) above 0
    radius: float  # of the sphere, or 0 for the plane


@inline
def squared_chord(a: Floats, i: int, b: Floats, j: int) -> float:
    x = a[i, 0] - b[j, 0]
    y = a[i, 1] - b[j, 1]
    z = a[i, 2] - b[j, 2]
    return x * x + y * y + z * z


@inline
def arc(chord: float, radius: float) -> float:
    return 2 * radius * math.asin(min(chord / (2 * radius), 1.0)) if radius else chord


@inline
def shift(sites: Floats, site: int, x: float, y: float, z: float, radius: float) -> None:
    """By this much, and then back onto the sphere."""
    x += sites[site, 0]
    y += sites[site, 1]
    z += sites[site, 2]
    length = math.sqrt(x * x + y * y + z * z)
    if radius and not length:
        return
    scale = radius / length if radius else 1.0
    sites[site, 0] = scale * x
    sites[site, 1] = scale * y
    sites[site, 2] = scale * z


@internal
def _pull(
    points: WeightedPoints, members: Longs, at: Floats, row: int
) -> tuple[float, float, float, float, float, int]:
    """Minus the gradient; Σ weight / distance; the weight that lies at the place itself; and the member
    that gives over half of that sum, or -1."""
    xyz = points.xyz
    curvature = 1 / (2 * points.radius**2) if points.radius else 0.0
    x = y = z = total = resting = largest = 0.0
    dominant = -1
    for member in members:
        squared = squared_chord(xyz, member, at, row)
        if squared < SAME_PLACE**2:
            resting += points.weight[member]
            continue
        chord = math.sqrt(squared)
        share = points.weight[member] / chord
        total += share
        if share > largest:
            largest = share
            dominant = member
        cosine = 1 - curvature * squared
        if curvature:  # the tangent is shorter than the chord
            share /= math.sqrt(max((1 + cosine) / 2, 1e-12))
        x += share * (xyz[member, 0] - cosine * at[row, 0])
        y += share * (xyz[member, 1] - cosine * at[row, 1])
        z += share * (xyz[member, 2] - cosine * at[row, 2])
    return x, y, z, total, resting, dominant if 2 * largest > total else -1


@internal
def move_to_weber_point(
    points: WeightedPoints, members: Longs, sites: Floats, site: int, tolerance: float
) -> int:
    """Weiszfeld's method, with Vardi and Zhang's step away from a customer. Gives the members visited.

    It ends once the gradient is within `tolerance` of the members' weight.
    """
    weight = 0.0
    for member in members:
        weight += points.weight[member]
    tested = -1
    visits = 0
    for _ in range(MOST_STEPS):
        x, y, z, total, resting, dominant = _pull(points, members, sites, site)
        visits += len(members)
        force = math.sqrt(x * x + y * y + z * z)
        if force - resting <= tolerance * weight:
            break
        if dominant >= 0 and dominant != tested:  # the steps would only creep towards it
            tested = dominant
            u, v, w, _, held, _ = _pull(points, members, points.xyz, dominant)
            if math.sqrt(u * u + v * v + w * w) <= held:
                for axis in range(3):
                    sites[site, axis] = points.xyz[dominant, axis]
                break
        step = OVERSHOOT * (1 - resting / force) / total
        shift(sites, site, step * x, step * y, step * z, points.radius)
    return visits
