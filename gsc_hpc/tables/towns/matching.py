"""Decides which town an address means, or says why none can be taken."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gsc_hpc.model.geography import great_circle_km
from gsc_hpc.model.towns import Address
from gsc_hpc.tables.towns.regions import areas
from gsc_hpc.tables.towns.search import Town, TownSearch
from gsc_hpc.tables.towns.spelling import keys_of
from gsc_hpc.tables.vocabulary.names import suggestion
from gsc_hpc.util.wording import quoted, quoted_list

CITY = 50_000  # inhabitants, below which a town is never preferred for its size
TIMES_LARGER = 10
TIMES_LARGER_BY_OTHER_NAME = 100  # Syracuse was once called Milan, and is 18 times Milan, Tennessee
TIMES_LARGER_BY_OWN_NAME = 2  # than a town of its country that has the name only as another
SAME_TOWN_KM = 5  # a town and its centre or its municipality may each have an entry
SAME_CITY_KM = 12  # and so may the districts of a city
_SHOWN = 6


class TownMatch(NamedTuple):
    town: Town | None
    others: Sequence[Town] = ()  # the namesakes passed over; or with no town, all the candidates
    column: str = ""  # at fault, if there is no town


class TownMatcher:
    def __init__(self, addresses: Sequence[Address]) -> None:
        texts = list({text for address in addresses for text in address})
        self._key = dict(zip(texts, keys_of(texts), strict=True))
        self._areas = areas()
        is_anywhere = any(not address.country for address in addresses)
        countries = set() if is_anywhere else {self._country(address) for address in addresses}
        self._search = TownSearch({self._key[address.town] for address in addresses} - {""}, countries)

    def match(self, address: Address) -> TownMatch:
        country = self._country(address)
        if address.country and not country:
            return TownMatch(None, column="country")
        everywhere = self._search.found.get(self._key[address.town], [])
        towns = [town for town in everywhere if country in ("", town.country)]
        if not towns:
            return TownMatch(None, column="town")
        if regions := self._regions(address):
            within = [town for town in towns if (town.country, town.region) in regions]
            if not within:
                return TownMatch(None, towns, "region" if address.region else "country")
            towns = within
        largest = towns[0]
        others = _apart_from(largest, towns[1:])
        if others and self._key[address.region] and not regions:
            return TownMatch(None, towns, "region")
        if all(_outweighs(largest, other) for other in others):
            return TownMatch(largest, others)
        return TownMatch(None, towns, "town")

    def explain(self, address: Address, match: TownMatch, mapping: str) -> str:
        """Why there is no town."""
        town = quoted(address.town)
        candidates = self._listed(match.others)
        if match.column == "town" and match.others:
            ways = "its full name, its region" + ("" if address.country else " or country")
            return f"{town} may be {candidates}. Give {ways}, or lat and lon."
        if match.column == "town":
            country = self._country(address)
            where = f" in {self._areas.names[country, '']}" if country else ""
            similar = self._search.similar(address.town, country)
            hint = f" Similar names: {quoted_list(similar)}." if similar else ""
            if "," in address.town:
                hint += " A region or a country needs a column of its own."
            return f"no town {town} is known{where}.{hint} Correct it, or give lat and lon."
        if not match.others:
            names = [name for (_, region), name in self._areas.names.items() if not region]
            hint = suggestion(address.country, names)
            return f"unknown country {quoted(address.country)}.{hint} Give its English name or its ISO code."
        region = quoted(address.region or address.country)
        if self._regions(address):
            return f"no town {town} is known in {region}, only {candidates}. Correct it, or give lat and lon."
        return (
            f"the region {region} is not known, and {town} may be {candidates}. Give lat and lon, or leave "
            f"the region blank. If the column holds regions of your own, mark it ignore in {mapping}."
        )

    def describe(self, town: Town) -> str:
        region = self._areas.names.get((town.country, town.region)) if town.region else None
        name = ", ".join(filter(None, (town.name, region, town.country)))
        return f"{name} ({town.population:,} people, at {town.lat:.2f}, {town.lon:.2f})"

    def _listed(self, towns: Sequence[Town]) -> str:
        more = [f"{len(towns) - _SHOWN:,} smaller"] if len(towns) > _SHOWN else []
        return " or ".join([*map(self.describe, towns[:_SHOWN]), *more])

    def _country(self, address: Address) -> str:
        return self._areas.countries.get(self._key[address.country], "")

    def _regions(self, address: Address) -> set[tuple[str, str]]:
        """Those that it may mean. Wales is one even where it is given as the country."""
        country = self._country(address)
        named = self._key[address.region] or (self._key[address.country] if country == "GB" else "")
        return {region for region in self._areas.regions.get(named, ()) if country in ("", region[0])}


def _apart_from(town: Town, others: list[Town]) -> list[Town]:
    if not others:
        return others
    lat, lon = np.array([(other.lat, other.lon) for other in others]).T
    km = great_circle_km(np.array(town.lat), np.array(town.lon), lat, lon)
    extent = SAME_CITY_KM if town.population >= CITY else SAME_TOWN_KM
    return [other for other, away in zip(others, km, strict=True) if away > extent]


def _outweighs(larger: Town, smaller: Town) -> bool:
    if larger.is_own_name and not smaller.is_own_name and larger.country == smaller.country:
        return larger.population >= TIMES_LARGER_BY_OWN_NAME * smaller.population
    is_borrowed = smaller.is_own_name and not larger.is_own_name
    times = TIMES_LARGER_BY_OTHER_NAME if is_borrowed else TIMES_LARGER
    return larger.population >= max(CITY, times * smaller.population)
