"""Warns of coordinates that look wrong: those of a failed geocode, swapped ones, or a wrong sign.

Seen from the middle of the network, a stray place lies beyond a wide empty ring. So does a real cluster
overseas, and therefore a place there is named only if it is alone, or if a slip would explain it.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from gsc_hpc.model.geography import great_circle_km
from gsc_hpc.tables.assembly.distances import Coordinates
from gsc_hpc.tables.assembly.places import Tier
from gsc_hpc.util.arrays import Floats, Index
from gsc_hpc.util.wording import agreeing, quoted_list

_FAR = "far from the other places."
_CANDIDATES = 32  # for the middle
_MOST_JUDGED = 200  # points beyond one ring
_RING = 2  # a ring's outer radius is at least this many times its inner one
_RING_KM = 300  # and on the globe it is at least this wide
_REGION_KM = 1000  # a place nearer to another than this is alone only beside a much smaller network
_NULL_ISLAND_KM = 400  # 0, 0 is at sea, and further than this from any coast
_UPSTREAM = 2  # suppliers and plants, which are often overseas


def warn_of_stray_places(tiers: Sequence[Tier], coordinates: Coordinates) -> None:
    points = coordinates.xy
    if points is None:
        points = np.vstack([np.column_stack([tier.lat, tier.lon]) for tier in tiers])
    level = np.repeat(np.arange(len(tiers)), [len(tier) for tier in tiers])
    located = np.flatnonzero(np.isfinite(points).all(axis=1))
    if len(located) < 2:
        return
    # As complex numbers, which are quick to sort. Places at one point count as one.
    distinct, point_of = np.unique(points[located, 0] + 1j * points[located, 1], return_inverse=True)
    lowest = np.zeros(len(distinct), int)
    np.maximum.at(lowest, point_of, level[located])
    survey = _Survey(np.column_stack([distinct.real, distinct.imag]), lowest < _UPSTREAM, coordinates)
    faults = dict(survey.faults())
    found: dict[tuple[int, str], list[int]] = defaultdict(list)
    for at in np.flatnonzero(np.isin(point_of, list(faults))):
        found[level[located[at]], faults[point_of[at]]].append(located[at])
    for (number, fault), nodes in found.items():
        tier = tiers[number]
        places = [node - tier.first_node for node in nodes]
        ids = tier.ids
        row = int(np.argmax(tier.place_of_row == places[0]))
        subject = f"{quoted_list([ids[place] for place in places])} {agreeing(len(places), 'is', 'are')}"
        tier.table.problems.warn(tier.table.where(row, coordinates.axes[0]), f"{subject} {fault}")


class _Survey:
    def __init__(self, points: Floats, is_upstream: np.ndarray, coordinates: Coordinates) -> None:
        self._points = points
        self._is_upstream = is_upstream
        self._is_plane = coordinates.is_plane
        self._axes = coordinates.axes

    def faults(self) -> Iterator[tuple[int, str]]:
        """Each stray point, with what is to be said of it."""
        kept = np.arange(len(self._points))
        is_null = ~self._points.any(axis=1)
        if not self._is_plane and is_null.any() and not is_null.all():
            kept = kept[~is_null]
            if self._km(np.zeros(2), kept).min() > _NULL_ISLAND_KM:
                what = f"at 0, 0, {_FAR} A geocoder gives that when it fails."
                yield int(np.argmax(is_null)), what
        if len(kept) < 3:
            return
        half = (len(kept) + 1) // 2
        candidates = self._points[kept[:: -(-len(kept) // _CANDIDATES)]]
        middle = min(candidates, key=lambda point: np.partition(self._km(point, kept), half - 1)[half - 1])
        radii = self._km(middle, kept)
        kept = kept[np.argsort(radii, kind="stable")]
        radii = np.sort(radii)
        is_ring = (radii[1:] > _RING * radii[:-1]) & (np.diff(radii) > (0 if self._is_plane else _RING_KM))
        starts = [start for start in (np.flatnonzero(is_ring) + 1).tolist() if start >= half]
        for start, end in zip(starts, [*starts[1:], len(kept)], strict=False):
            inside = kept[:start]
            for point in kept[start:end][:_MOST_JUDGED].tolist():
                if fault := self._judge(point, inside, kept[start:], radii[start - 1]):
                    yield point, fault

    def _km(self, point: Floats, others: Index) -> Floats:
        first, second = self._points[others].T
        if self._is_plane:
            return np.hypot(first - point[0], second - point[1])
        return great_circle_km(point[0], point[1], first, second)

    def _judge(self, point: int, inside: Index, outside: Index, radius: float) -> str:
        away = self._km(self._points[point], inside).min()
        fellows = outside[outside != point]
        is_overseas = self._is_upstream[point] and self._is_upstream[fellows].any()
        for slip, mended in self._mendings(self._points[point]):
            # Across a continent, a mirror image falls among the others by chance: China's does in the USA.
            is_chance = "sign" in slip and is_overseas and radius > _REGION_KM
            near = self._km(mended, inside).min()
            fits = near < away / 5 and near <= max(2 * radius, 0 if self._is_plane else _RING_KM)
            if fits and not is_chance and not (self._is_plane and len(inside) < 3):
                return f"{_FAR} Check for {slip}, which would explain it."
        nearest = min(away, self._km(self._points[point], fellows).min(initial=np.inf))
        if self._is_plane:
            is_alone = nearest > 10 * radius
        else:
            is_compact = len(inside) >= 8 and nearest > max(10 * radius, _RING_KM)
            is_alone = nearest > max(_RING * radius, _REGION_KM) or is_compact
        is_rare = len(outside) <= max(1, len(inside) // 2)
        if is_alone and is_rare and len(inside) >= 3 and not is_overseas:
            return f"{_FAR} Check the {' and '.join(self._axes)}."
        return ""

    def _mendings(self, point: Floats) -> Iterator[tuple[str, Floats]]:
        first, second = self._axes
        if self._is_plane or abs(point[1]) <= 90:
            yield f"swapped {first} and {second}", point[::-1]
        yield f"a wrong sign in {second}", point * (1, -1)
        yield f"a wrong sign in {first}", point * (-1, 1)
        yield f"wrong signs in {first} and {second}", -point
