"""Lanes for the legs of last year that the tables do not have."""

from dataclasses import replace
from typing import Any

import numpy as np

from gsc_hpc.analysis.as_is.networks import with_lanes_inserted
from gsc_hpc.analysis.as_is.records import Records, tier_pairs
from gsc_hpc.model.audit.names import of_product
from gsc_hpc.model.block_networks import after_changes
from gsc_hpc.model.blocks import Change
from gsc_hpc.model.figures import figures_of
from gsc_hpc.model.geography import great_circle_km
from gsc_hpc.model.network import Network
from gsc_hpc.model.operations import ANY, NO_TARIFF
from gsc_hpc.model.recorded_flows import Legs
from gsc_hpc.util.arrays import Floats, Index, Ints, Longs, Mask

_UNRATED = "unlisted"  # the mode of a new lane that has no rates


def with_missing_lanes(network: Network, records: Records) -> tuple[Network, Records, list[str]]:
    """The network and the records with a lane for every leg, and a sentence for each that was added.

    A new lane pays the rates of its mode, or of the usual mode between such places, over the distance between
    its ends. Where that cannot be worked out, it costs what was paid, if anything.
    """
    network = replace(network, lanes=replace(network.lanes, mode_names=records.mode_names))
    missing = np.flatnonzero(~_has_lane(network, records.legs))
    if not len(missing):
        return network, records, []
    legs = records.legs.take(missing)
    mode = np.where(legs.mode == ANY, _usual_modes(network, legs), legs.mode)
    km = _rated_km(network, legs, mode)
    names = list(records.mode_names)
    for leg in np.flatnonzero(np.isnan(km)):
        if legs.mode[leg] == ANY or legs.mode[leg] < len(network.lanes.rates or ()):
            name = _UNRATED if legs.mode[leg] == ANY else f"{names[legs.mode[leg]]} ({_UNRATED})"
            names += [name] * (name not in names)
            mode[leg] = names.index(name)
    ends = np.column_stack([legs.origin, legs.destination, mode])
    distinct, first, lane = np.unique(ends, axis=0, return_index=True, return_inverse=True)
    paid = np.where(np.isnan(km), records.paid[missing], np.nan)
    is_paid = ~np.isnan(paid)
    spent, carried = (
        np.bincount(lane.ravel()[is_paid], x[is_paid], len(first)) for x in (paid, records.weight[missing])
    )
    cost = np.divide(spent, carried, out=np.zeros(len(first)), where=carried > 0)
    network = replace(network, lanes=replace(network.lanes, mode_names=tuple(names)))
    sentences = [
        _sentence(network, Legs._make(column[leg] for column in legs), mode[leg], km[leg], is_paid[leg])
        for leg in range(len(missing))
    ]
    modes = records.legs.mode.copy()
    modes[missing] = np.where(legs.mode == ANY, ANY, mode)
    records = records._replace(legs=records.legs._replace(mode=modes), mode_names=tuple(names))
    return _with_new_lanes(network, distinct, km[first], cost), records, sentences


def pair_keys(network: Network, origin: Ints, destination: Ints) -> Longs:
    """They ascend as the lanes do."""
    return origin.astype(np.int64) * network.n_nodes + destination


def _has_lane(network: Network, legs: Legs) -> Mask:
    lanes = network.lanes
    keys = pair_keys(network, lanes.origin, lanes.destination)
    sought = pair_keys(network, legs.origin, legs.destination)
    lane = np.searchsorted(keys, sought, "left")
    end = np.searchsorted(keys, sought, "right")
    named = network.lane_products
    count = len(network.products.ids)
    carried = named.lane.astype(np.int64) * count + named.product
    has_lane = np.zeros(len(sought), bool)
    while len(leg := np.flatnonzero(~has_lane & (lane < end))):
        own = lane[leg]
        product = legs.product[leg]
        carries = (
            network.lane_rules.carries_all[own] | (product == ANY) | np.isin(own * count + product, carried)
        )
        has_lane[leg] = carries & ((legs.mode[leg] == ANY) | (legs.mode[leg] == lanes.mode[own]))
        lane += 1
    return has_lane


def _usual_modes(network: Network, legs: Legs) -> Index:
    """That of most lanes between the same two tiers, or else of most lanes."""
    lanes = network.lanes
    of_lanes = tier_pairs(network, lanes.origin, lanes.destination)
    of_legs = tier_pairs(network, legs.origin, legs.destination)
    modes = np.zeros(len(of_legs), np.intp)
    for tiers in np.unique(of_legs):
        alike = lanes.mode[of_lanes == tiers]
        modes[of_legs == tiers] = np.bincount(alike if len(alike) else lanes.mode, minlength=1).argmax()
    return modes


def _rated_km(network: Network, legs: Legs, mode: Index) -> Floats:
    """nan where the mode has no rates, or an end no coordinates."""
    if (rates := network.lanes.rates) is None:
        return np.full(len(mode), np.nan)
    if network.xy is not None:
        direct = np.hypot(*(network.xy[legs.origin] - network.xy[legs.destination]).T)
    else:
        tiers = network.suppliers, network.sites, network.customers
        lat = np.concatenate([tier.lat for tier in tiers])
        lon = np.concatenate([tier.lon for tier in tiers])
        direct = great_circle_km(
            lat[legs.origin], lon[legs.origin], lat[legs.destination], lon[legs.destination]
        )
    return np.asarray(direct * np.append(rates.circuity, np.nan)[np.minimum(mode, len(rates))])


def _with_new_lanes(network: Network, ends: Index, km: Floats, cost: Floats) -> Network:
    """`ends` is (lanes, 3) the origin, destination and mode of each, ascending."""
    lanes = network.lanes
    origin, destination, mode = ends.T
    keys = pair_keys(network, lanes.origin, lanes.destination)
    at = np.searchsorted(keys, pair_keys(network, origin, destination), "right")
    if lanes.is_km_given is None:
        network = replace(network, lanes=replace(lanes, is_km_given=np.full(len(lanes), lanes.is_listed)))
    columns: dict[str, Any] = {"origin": origin, "destination": destination, "mode": mode, "km": km}
    columns |= dict.fromkeys(("unit", "own_unit", "trip", "own_trip"), 0.0)
    columns |= dict.fromkeys(("capacity", "load", "own_load"), np.inf)
    columns |= {"is_km_given": True, "carries_all": True, "tariff": NO_TARIFF}
    columns |= {name: column.default for name, column in figures_of("lanes").items()}
    new = (at + np.arange(len(at))).astype(np.int32)
    costs = [
        Change("lanes.own_unit", 0, new[cost == value], float(value), np.nan) for value in np.unique(cost)
    ]
    return after_changes(with_lanes_inserted(network, at, columns), costs)


def _sentence(network: Network, leg: Any, mode: int, km: float, is_paid: bool) -> str:
    name = network.lanes.mode_names
    lane = f"lane from {network.node_name(leg.origin)} to {network.node_name(leg.destination)}"
    lane += "" if leg.mode == ANY else f" by {name[leg.mode]}"
    lane += of_product(network, None if leg.product == ANY else leg.product, "for")
    how = "what was paid, and no CO2 or water" if is_paid else "nothing"
    if not np.isnan(km):
        how = f"the rates of {name[mode]} over {km:,.0f} km"
    return f"The tables have no {lane}. It is charged {how}."
