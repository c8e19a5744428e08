"""The towns by which places without coordinates were placed."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gsc_hpc.util.arrays import Ints, Mask


class Address(NamedTuple):
    """As it was typed."""

    town: str
    region: str
    country: str


class Towns(NamedTuple):
    addresses: tuple[Address, ...]  # distinct
    outcomes: tuple[str, ...]  # for each, the town that was taken, in words; or ""
    passed_over: tuple[str, ...]  # for each, the namesakes that were not taken, in words; or ""
    address: Ints  # (nodes,) -1 for a place with coordinates of its own, or with no town
    is_for_map: Mask  # (nodes,) placed by its town, though no length depends on it

    def without_map_points(self, places: Any, first_node: int) -> Any:
        """These `Places` with only the coordinates that were given or that can change the plan."""
        is_for_map = self.is_for_map[first_node : first_node + len(places)]
        lat, lon = (np.where(is_for_map, np.nan, degrees) for degrees in (places.lat, places.lon))
        return replace(places, lat=lat, lon=lon)
