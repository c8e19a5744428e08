"""Legs, which are pairs of tiers that lanes join; and all else that lanes are read against."""

from collections.abc import Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from gsc_hpc.model.network import NODE_TYPES, Network
from gsc_hpc.model.optional import Bom
from gsc_hpc.tables.assembly.distances import Coordinates
from gsc_hpc.tables.assembly.modes import Modes
from gsc_hpc.tables.assembly.places import Tier
from gsc_hpc.tables.assembly.products import ProductIndex
from gsc_hpc.tables.assembly.tariffs import TariffIndex
from gsc_hpc.util.arrays import Ints, Mask

Leg = tuple[int, int]  # the origin's and the destination's place in NODE_TYPES
PLANT, CUSTOMER = NODE_TYPES.index("plant"), NODE_TYPES.index("customer")
LEGS: tuple[Leg, ...] = tuple(product(range(CUSTOMER), range(PLANT, CUSTOMER + 1)))
RETURN_LEGS: tuple[Leg, ...] = tuple((CUSTOMER, site) for site in range(PLANT, CUSTOMER))
INTO_FIRST_TIER = (
    "into the first tier, where goods arise. Only a lane that can bring a plant a component may, "
    "or one that can carry a recipe's input or a return."
)


class LaneContext(NamedTuple):
    tiers: Sequence[Tier]
    modes: Modes
    coordinates: Coordinates
    products: ProductIndex
    bom: Bom
    needs_km: Mask  # (nodes,) the customers whose lanes are judged by their length
    tariffs: TariffIndex
    inputs: Ints  # the products that some recipe takes
    returned: Ints  # the products that come back

    @property
    def taken_in_first_tier(self) -> Ints:
        """The products for which a lane may lead there."""
        components = self.bom.component if self.first_tier == PLANT else self.bom.component[:0]
        return np.concatenate([components, self.inputs, self.returned])

    @property
    def first_tier(self) -> int:
        return next((level for level, tier in enumerate(self.tiers) if len(tier)), 0)


def consecutive_legs(sizes: Sequence[int]) -> list[Leg]:
    return list(pairwise(level for level, size in enumerate(sizes) if size))


def standard_legs(sizes: Sequence[int]) -> list[Leg]:
    """Those that the plain chain of tiers has."""
    return sorted({*consecutive_legs(sizes), (PLANT, CUSTOMER)})


def has_other_legs(network: Network) -> bool:
    lanes, starts = network.lanes, np.cumsum([0, *network.size])
    cuts = np.searchsorted(lanes.origin, starts.astype(lanes.origin.dtype))
    for a, b in set(LEGS) - set(standard_legs(network.size)):
        reached = lanes.destination[cuts[a] : cuts[a + 1]]
        if ((reached >= int(starts[b])) & (reached < int(starts[b + 1]))).any():
            return True
    return False


def name_leg(leg: Leg) -> str:
    return f"{NODE_TYPES[leg[0]]} to {NODE_TYPES[leg[1]]}"
