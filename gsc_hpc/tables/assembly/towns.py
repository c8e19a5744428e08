"""Places the rows that have a town and no coordinates.

A town that cannot be matched is an error where a length depends on it, and otherwise a warning.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from gsc_hpc.model.towns import Address, Towns
from gsc_hpc.tables.assembly.places import Tier
from gsc_hpc.tables.vocabulary.address import ADDRESS
from gsc_hpc.util.arrays import Floats, Mask
from gsc_hpc.util.wording import counted

if TYPE_CHECKING:
    from gsc_hpc.tables.towns.matching import TownMatch


class TownPlaces:
    def __init__(self, tiers: Sequence[Tier], is_open: Mask) -> None:
        """`is_open` marks the nodes that a town may place."""
        self._tiers = tiers
        self._address = np.full(len(is_open), -1, np.int32)
        self._row = np.zeros(len(is_open), int)  # that gives the address
        self._second_rows: dict[int, tuple[int, int]] = {}  # by node, a row with another address, and that
        self._is_measured = np.zeros(len(is_open), bool)
        numbers: dict[Address, int] = {}
        for tier in tiers:
            self._read(tier, is_open, numbers)
        self._addresses = tuple(numbers)
        self.has_town = self._address >= 0
        self._matches: list[TownMatch] = []
        if numbers:
            from gsc_hpc.tables.towns.matching import TownMatcher

            self._matcher = TownMatcher(self._addresses)
            self._matches = [self._matcher.match(address) for address in self._addresses]
        nowhere = (np.nan, np.nan)
        points = np.array(
            [*((m.town.lat, m.town.lon) if m.town else nowhere for m in self._matches), nowhere]
        )
        self._points = points[self._address]
        for node, (_, second) in list(self._second_rows.items()):
            if (points[second] == self._points[node]).all():
                del self._second_rows[node]
        self._points[list(self._second_rows)] = np.nan
        self._is_lost = self.has_town & np.isnan(self._points[:, 0])

    def _read(self, tier: Tier, is_open: Mask, numbers: dict[Address, int]) -> None:
        nodes = tier.first_node + tier.place_of_row
        rows = np.flatnonzero(is_open[nodes] & ~tier.table.blank("town"))
        cells = zip(*(tier.table.series(name).gather(rows).to_list() for name in ADDRESS), strict=True)
        for row, node, texts in zip(rows.tolist(), nodes[rows].tolist(), cells, strict=True):
            number = numbers.setdefault(Address(*texts), len(numbers))
            if self._address[node] < 0:
                self._address[node] = number
                self._row[node] = row
            elif self._address[node] != number:
                self._second_rows[node] = row, number

    def require(self, nodes: np.ndarray) -> None:
        """A length depends on where these are."""
        is_new = np.zeros(len(self._address), bool)
        is_new[nodes] = True
        is_new &= self.has_town & ~self._is_measured
        self._is_measured |= is_new
        for tier in self._tiers:
            lost = self._first_of_each_address(tier, is_new & self._is_lost)
            tier.table.problems.add_many(tier.table.source, lost, self._fault)

    def measured(self, given: Floats, axis: int) -> Floats:
        """The `given` lat or lon of each node, or its town's where that is required."""
        return np.where(self._is_measured, self._points[:, axis], given)

    def placed(self, tier: Tier) -> Tier:
        nodes = slice(tier.first_node, tier.first_node + len(tier))
        lat, lon = np.where(self.has_town[nodes], self._points[nodes].T, [tier.lat, tier.lon])
        return replace(tier, lat=lat, lon=lon)

    def warn_of_unplaced(self) -> None:
        is_off_map = self._is_lost & ~self._is_measured
        for tier in self._tiers:
            if len(lost := self._nodes_in(tier, is_off_map)):
                where, what = self._fault(lost[0])
                more = f", with {counted(len(lost) - 1, 'more place')} of this table" * (len(lost) > 1)
                tier.table.problems.warn(
                    where, f"{what} No length needs it, so it is left off the map{more}."
                )

    def record(self) -> Towns | None:
        if not self._addresses:
            return None
        return Towns(
            self._addresses,
            tuple(self._matcher.describe(match.town) if match.town else "" for match in self._matches),
            tuple(map(self._passed_over, self._matches)),
            self._address,
            self.has_town & ~self._is_measured,
        )

    def _passed_over(self, match: "TownMatch") -> str:
        if not (match.town and match.others):
            return ""
        more = f" and {len(match.others) - 1:,} smaller" * (len(match.others) > 1)
        return self._matcher.describe(match.others[0]) + more

    def _nodes_in(self, tier: Tier, is_among: Mask) -> np.ndarray:
        return tier.first_node + np.flatnonzero(is_among[tier.first_node : tier.first_node + len(tier)])

    def _first_of_each_address(self, tier: Tier, is_among: Mask) -> np.ndarray:
        nodes = self._nodes_in(tier, is_among)
        return np.sort(nodes[np.unique(self._address[nodes], return_index=True)[1]])

    def _fault(self, node: int) -> tuple[str, str]:
        """The cell, and what is wrong with it."""
        table = next(tier.table for tier in reversed(self._tiers) if tier.first_node <= node)
        number = self._address[node]
        if (match := self._matches[number]).town:
            what = f"conflicts with row {table.row(self._row[node])}, which is the same site."
            return table.where(self._second_rows[node][0], "town"), what
        what = self._matcher.explain(self._addresses[number], match, table.problems.mapping)
        return table.where(self._row[node], match.column), what
