"""Straight distances between places: on the globe from lat and lon, or on a plane from x and y."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gsc_hpc.model.geography import great_circle_km
from gsc_hpc.tables.assembly.places import Tier, per_place
from gsc_hpc.tables.assembly.towns import TownPlaces
from gsc_hpc.tables.vocabulary.units import distance_units
from gsc_hpc.util.arrays import Floats


class Coordinates:
    """x and y count only where no place has a lat and lon, since the two cannot be mixed.

    On the globe, a town stands in for the coordinates of a place once that is `required`.
    """

    def __init__(self, tiers: Sequence[Tier]) -> None:
        self._tiers = tiers
        on_globe = any(tier.has(("lat", "lon")).any() for tier in tiers)
        self.is_plane = not on_globe and any(not tier.table.blank("x").all() for tier in tiers)
        self.axes = ("x", "y") if self.is_plane else ("lat", "lon")
        is_given = np.concatenate([tier.has(self.axes) for tier in tiers])
        self.towns = TownPlaces(tiers, ~is_given & (not self.is_plane))
        self.is_located = is_given | self.towns.has_town
        self.is_known = bool(self.is_located.all())
        self.is_used = False

    def require(self, nodes: np.ndarray) -> None:
        """A length depends on where these nodes are."""
        if self.towns.has_town.any():
            self.towns.require(nodes)
            vars(self).pop("_points", None)

    def km(self, a: np.ndarray, b: np.ndarray) -> Floats:
        """Between the nodes `a` and `b`, which are broadcast."""
        self.is_used = True
        first, second = self._points
        if self.is_plane:
            return np.hypot(first[a] - first[b], second[a] - second[b])
        return great_circle_km(first[a], second[a], first[b], second[b])

    @property
    def xy(self) -> Floats | None:
        """(nodes, 2), if the places lie on a plane. They are checked only where a distance is measured."""
        if not self.is_plane:
            return None
        return np.vstack(
            [np.column_stack([per_place(t, axis, check=False) for axis in "xy"]) for t in self._tiers]
        )

    @property
    def points(self) -> Floats:
        """(nodes, 2) on the globe or the plane, checked."""
        return np.column_stack(self._points)

    @cached_property
    def _points(self) -> tuple[Floats, Floats]:
        if not self.is_plane:
            lat = np.concatenate([tier.lat for tier in self._tiers])
            lon = np.concatenate([tier.lon for tier in self._tiers])
            return self.towns.measured(lat, 0), self.towns.measured(lon, 1)
        tables = [tier.table for tier in self._tiers if not tier.table.blank("x").all()]
        for table in tables:
            for name, other in ("xy", "yx"):
                table.report(
                    table.blank(name) & ~table.blank(other), name, f"is blank, but {other} is given."
                )
        said = [(t, t.stated_unit(axis)) for t in tables for axis in "xy"]
        bare = [table for table, unit in said if unit is not None and not distance_units(unit)]
        if bare:
            is_mixed = any(distance_units(unit or "") - {1.0} for _, unit in said)
            (bare[0].problems.add if is_mixed else bare[0].problems.warn)(
                bare[0].source,
                "x and y state no unit, but others do. Head them all alike, as in 'x (m)'."
                if is_mixed
                else "x and y are read as km on a plane. For another unit, head them as in 'x (miles)' or "
                "'x (m)'. If they are degrees, head them lon and lat.",
            )
        x, y = (np.concatenate([per_place(tier, axis) for tier in self._tiers]) for axis in "xy")
        return x, y

    def warn_if_idle(self) -> None:
        table = next((tier.table for tier in self._tiers if not tier.table.blank("x").all()), None)
        if table is not None and not (self.is_plane and self.is_used):
            why = "no lane needs its km worked out" if self.is_plane else "lat and lon are given"
            table.problems.warn(table.source, f"x and y are used by nothing, as {why}.")
