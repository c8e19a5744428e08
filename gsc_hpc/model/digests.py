"""Hashes of a network's parts, by which stored work is matched to its network."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass, replace
from enum import Enum, auto
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from gsc_hpc.model.scopes import FIRST_SCOPE, limited_scopes

# The modules that define these two import this one.
_Network = Any
_OptionalParts = Any

MODES = "modes"
_OPERATIONS = ("recipes", "site_recipes", "machines", "machine_hours", "returns", "stock", "tariffs")
_STORED_PATHS = {
    "options.min_throughput": "terms.min_throughput",
    "suppliers.min_throughput": "terms.suppliers.min_throughput",
    "customers.unserved_cost": "terms.customers.unserved_cost",
    "lanes.min_flow": "terms.lanes.min_flow",
}


class Match(Enum):
    SAME = auto()
    UNVERIFIABLE = auto()  # all is the same, except perhaps what an earlier release hashed with measured km
    CHANGED = auto()


class Digests(NamedTuple):
    """By the name of each part. They are the same whichever file format it was read from."""

    written: dict[str, str]  # of what the user wrote
    # Releases before this hash took in the km measured from coordinates, whose last bits depend on the
    # processor. Only such a network has the part MODES, so its absence marks their hashes.
    measured: dict[str, str]

    def changed(self, stored: Mapping[str, str]) -> list[str]:
        """The parts that are known to differ."""
        if MODES in stored or MODES not in self.written:
            return _differing(stored, self.written)
        differing = _differing(stored, self.measured)
        return [name for name in differing if name not in stored or self._is_portable(name)]

    def match(self, stored: Mapping[str, str]) -> Match:
        if stored in (self.written, self.measured):
            return Match.SAME
        return Match.CHANGED if self.changed(stored) else Match.UNVERIFIABLE

    def _is_portable(self, name: str) -> bool:
        return self.written.get(name) == self.measured.get(name)


def _differing(one: Mapping[str, str], other: Mapping[str, str]) -> list[str]:
    return [name for name in {**one, **other} if one.get(name) != other.get(name)]


def digest_of(values: Iterable[Any]) -> str:
    digest = hashlib.sha256()
    for value in values:
        is_array = isinstance(value, np.ndarray)
        digest.update(np.ascontiguousarray(value).data if is_array else repr(value).encode())
    return digest.hexdigest()


def digest_of_part(part: Any) -> str:
    """Of a dataclass, only the fields that are compared count."""
    if is_dataclass(part):
        return digest_of(getattr(part, field.name) for field in fields(part) if field.compare)
    return digest_of([part])


def stored_path(figure: str) -> str:
    """The name under which stored hashes have the figure of a change."""
    return _STORED_PATHS.get(figure, figure.replace("optional.", "terms."))


def digests_of(network: _Network) -> Digests:
    measured = {name: digest_of_part(part) for name, part in _parts(network).items()}
    written = {name: digest_of_part(part) for name, part in _parts_without_measured_km(network).items()}
    return Digests(measured | written, measured)


def _parts(network: _Network) -> dict[str, Any]:
    parts = {name: getattr(network, name) for name in ("suppliers", "customers", "energy", "lanes", "limits")}
    parts |= {
        "sites": network.sites,
        "site options": network.options,
        "prices": (network.co2_price, network.water_price),
    }
    if network.towns is not None:
        firsts = {"suppliers": 0, "sites": network.first_site, "customers": network.first_customer}
        parts |= {name: network.towns.without_map_points(parts[name], at) for name, at in firsts.items()}
    if network.scorecard is not None:
        parts["partner evaluation"] = network.scorecard
    if network.optional is not None:
        parts["products and terms"] = _optional_part(network, network.optional)
    if network.blocks is not None:
        when = [(x.period, x.scenario) for x in network.limits]
        parts["periods and scenarios"] = network.blocks.digest(), when
    if network.optional is not None:
        parts |= _operations(network.optional)
    if network.limited_groups:
        parts["groups of customers"] = digest_of(map(network.customers_in, network.limited_groups))
    trading = [(x.excess_cost, x.surplus_value) for x in network.limits]
    if any(terms != (np.inf, 0) for terms in trading):
        parts["soft limits"] = trading
    changes = network.blocks.changes if network.blocks else ()
    if limited_scopes(network) or any(change.metric >= FIRST_SCOPE for change in changes):
        parts["scopes of CO2"] = digest_of(chain(*sorted(network.scopes.shares.items())))
    return parts


def _operations(optional: _OptionalParts) -> dict[str, str]:
    """Each counts only where it is given, so that a network without it keeps its stored hashes."""
    tables = {name: getattr(optional, name) for name in _OPERATIONS}
    parts = {name: digest_of(table) for name, table in tables.items() if len(table[-1])}
    if optional.tariffs_named:
        parts["tariffs named"] = digest_of(chain(*sorted(optional.tariffs_named.items())))
    if optional.price is not None:
        parts["selling prices"] = digest_of([optional.price])
    return parts


def _optional_part(network: _Network, optional: _OptionalParts) -> Any:
    """Stored hashes have five figures in fixed places, given or not. Others count only where given."""
    others = dict(optional.figures)

    def placed(name: str) -> Any:
        return others.pop(name, network.figure(name))

    values: list[Any] = [*optional.products, *optional.orders, *optional.site_products, *optional.bom]
    values += [optional.lanes.carries_all, placed("lanes.min_flow"), *optional.lanes[1:]]
    values += [*optional.lane_products, *optional.modes]
    values += [*optional.suppliers, placed("suppliers.min_throughput")]
    values += [*optional.customers, placed("customers.max_km"), placed("customers.unserved_cost")]
    values += [placed("options.min_throughput"), *optional.groups, optional.unserved_metric]
    return digest_of(chain(values, *others.items())), [(x.group, x.km) for x in network.limits]


def _parts_without_measured_km(network: _Network) -> dict[str, Any]:
    """Those that hold such a km or a charge for it, with the figures that it comes from instead."""
    lanes = network.lanes
    is_given = lanes.is_listed if lanes.is_km_given is None else lanes.is_km_given
    is_measured = ~np.isnan(lanes.km) & np.logical_not(is_given)
    if lanes.rates is None or not is_measured.any():
        return {}
    own_unit = lanes.own_unit if lanes.rates.has_charges else lanes.unit
    parts: dict[str, Any] = {
        "lanes": replace(
            lanes,
            km=np.where(is_measured, np.nan, lanes.km),
            unit=own_unit if own_unit is not None and own_unit.any() else np.zeros(0),
        ),
        MODES: digest_of_part(lanes.rates),
    }
    if network.xy is not None:
        parts["coordinates"] = network.xy
    if optional := network.optional:
        own = optional._replace(
            lanes=optional.lanes._replace(trip=optional.lanes.own_trip),
            lane_products=optional.lane_products._replace(unit=optional.lane_products.own_unit),
        )
        parts["products and terms"] = _optional_part(network, own)
    return parts
