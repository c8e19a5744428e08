"""Last year's flows: as the tables give them, and as a solve is held to them."""

from typing import NamedTuple

import numpy as np

from gsc_hpc.model.operations import ANY
from gsc_hpc.util.arrays import Floats, Index, Ints, Longs, Mask


class RecordedFlows(NamedTuple):
    """(rows,) of `baseline` in their order, and the customers' `current_source`."""

    origin: Ints  # node
    destination: Ints  # node
    mode: tuple[str, ...]  # "" for a blank; it need not be the mode of any lane
    product: Ints  # or ANY, and then the quantity is a weight
    quantity: Floats
    paid: Floats  # nan for a blank
    current_source: Ints  # (customers,) a node, or ANY


class Legs(NamedTuple):
    """(legs,) distinct movements, between nodes.

    The legs of a *group* supply one place with one product, or with all of them. Those of returns leave one
    customer instead. Within a group, a leg that names a mode wins over one that does not.
    """

    origin: Ints
    destination: Ints
    mode: Ints  # index into `Lanes.mode_names`, or ANY
    product: Ints  # or ANY

    def take(self, rows: Index | Mask) -> "Legs":
        return Legs._make(column[rows] for column in self)

    def joined(self, other: "Legs") -> "Legs":
        return Legs._make(np.append(mine, theirs) for mine, theirs in zip(self, other, strict=True))


class HeldFlows(NamedTuple):
    """Bounds on the weight of each leg. Nothing else moves in their groups."""

    legs: Legs
    lower: Floats
    upper: Floats
    # Whether they are shares of the group's weight, which includes what goes unserved or uncollected.
    is_share: Mask


class LegIndex:
    """Finds the group and the leg of any flow. Either is -1 where there is none."""

    def __init__(self, legs: Legs, first_customer: int, n_nodes: int) -> None:
        self._first_customer = first_customer
        self._n_nodes = n_nodes
        self._n_products = int(legs.product.max(initial=ANY)) + 2  # those named, and ANY
        self._n_modes = int(legs.mode.max(initial=ANY)) + 2
        keys = self._group_keys(self.sides(legs.origin, legs.destination), legs.product)
        self._groups, self.first, self.group = np.unique(keys, return_index=True, return_inverse=True)
        keys = self._leg_keys(self.group, legs, legs.mode)
        self._order = np.argsort(keys)
        self._legs = keys[self._order]

    def __len__(self) -> int:
        return len(self._groups)

    def sides(self, origin: Ints, destination: Ints) -> Longs:
        """The node that is supplied; for a return, the customer's node plus the number of nodes."""
        return np.where(origin >= self._first_customer, self._n_nodes + origin, destination).astype(np.int64)

    def group_at(self, sides: Longs, product: Ints) -> Index:
        named = _position(self._groups, self._group_keys(sides, product))
        return np.where(named >= 0, named, _position(self._groups, self._group_keys(sides, ANY)))

    def find(self, flows: Legs) -> tuple[Index, Index]:
        group = self.group_at(self.sides(flows.origin, flows.destination), flows.product)
        named = _position(self._legs, self._leg_keys(group, flows, flows.mode))
        found = np.where(named >= 0, named, _position(self._legs, self._leg_keys(group, flows, ANY)))
        return group, np.append(self._order, -1)[found]

    def totals(self, figures: Floats) -> Floats:
        """(groups,) of a figure of each leg."""
        return np.bincount(self.group, figures, len(self)).astype(float)

    def _group_keys(self, sides: Longs, product: Ints | int) -> Longs:
        return _keys(sides, product, self._n_products)

    def _leg_keys(self, group: Index, legs: Legs, mode: Ints | int) -> Longs:
        other_end = np.where(legs.origin >= self._first_customer, legs.destination, legs.origin)
        return _keys(group.astype(np.int64) * self._n_nodes + other_end, mode, self._n_modes)


def _keys(major: Longs, minor: Ints | int, count: int) -> Longs:
    """Negative where `major` is, or where no leg has so high a `minor`."""
    return np.where(minor - ANY < count, major * count + (minor - ANY), -1)


def _position(ascending: Longs, sought: Longs) -> Index:
    place = np.searchsorted(ascending, sought)
    return np.where((np.append(ascending, -1)[place] == sought) & (sought >= 0), place, -1)
