"""The places that each outage strikes."""

from difflib import get_close_matches
from typing import NamedTuple

import numpy as np

from gsc_hpc.errors import InputError
from gsc_hpc.model.block_networks import BlockNetworks
from gsc_hpc.model.blocks import NO_METRIC, Change
from gsc_hpc.model.network import NODE_TYPES, Network
from gsc_hpc.studies.sampling.uncertainty import OutageRisk
from gsc_hpc.tables.write.columns import declared
from gsc_hpc.util.arrays import Mask
from gsc_hpc.util.wording import joined, quoted


class Event(NamedTuple):
    """Events are independent of each other."""

    nodes: tuple[int, ...]
    chance: float
    depth: float


def events_of(network: Network, outages: tuple[OutageRisk, ...]) -> list[Event]:
    """Raises InputError for a name that is unknown or ambiguous, and for a share of no capacity."""
    meanings, problems, events = _meanings(network), [], []
    for outage in outages:
        found, place = meanings.get(outage.at, {}), f"The outage at {quoted(outage.at)}"
        if not found:
            close = "".join(f" Did you mean {x}?" for x in get_close_matches(outage.at, list(meanings), 1))
            problems.append(f"{place} names no supplier, plant, DC, group or tier.{close}")
        elif len(found) > 1:
            problems.append(f"{place} is ambiguous. Write {' or '.join(found)}.")
        else:
            events += [Event(nodes, outage.chance, outage.depth) for nodes in next(iter(found.values()))]
    partial = sorted({node for event in events if event.depth < 1 for node in event.nodes})
    is_unlimited = _unlimited(network) if partial else np.zeros(0, bool)
    if names := [network.node_name(node) for node in partial if is_unlimited[node]]:
        problems.append(
            f"An outage with a depth below 1 takes a share of capacity, and that is blank for "
            f"{joined(names, 5)}. Give a capacity, or a depth of 1."
        )
    if problems:
        raise InputError(*problems)
    return events


def outage_changes(network: Network, node: int, left: float) -> list[Change]:
    """A full outage sets the capacity to 0, since a factor would leave a blank one blank."""
    is_site = node >= network.first_site
    rows = np.flatnonzero(network.options.site == node - network.first_site) if is_site else np.array([node])
    figure = "options.capacity" if is_site else "suppliers.capacity"
    if not left:
        return [Change(figure, NO_METRIC, rows.astype(np.int32), 0.0, np.nan)]
    changes = [Change(figure, NO_METRIC, rows.astype(np.int32), np.nan, left)]
    if len(rows := np.flatnonzero(network.site_products.node == node)):
        changes.append(
            Change("optional.site_products.capacity", NO_METRIC, rows.astype(np.int32), np.nan, left)
        )
    return changes


def _meanings(network: Network) -> dict[str, dict[str, list[tuple[int, ...]]]]:
    """For each name, what it may mean: by the full name, the nodes of each event."""
    meanings: dict[str, dict[str, list[tuple[int, ...]]]] = {}

    def add(kind: str, name: str, events: list[tuple[int, ...]]) -> None:
        for key in (name, f"{kind}:{name}"):
            meanings.setdefault(key, {})[f"{kind}:{name}"] = events

    nodes, groups = range(network.first_customer), declared(network).groups
    for node in nodes:
        add(network.node_types[node], network.node_ids[node], [(node,)])
    for group in filter(None, dict.fromkeys(groups)):
        add("group", group, [tuple(node for node in nodes if groups[node] == group)])
    for kind in NODE_TYPES[:3]:
        if events := [(node,) for node in nodes if network.node_types[node] == kind]:
            add("tier", f"{kind}s", list(events))
    return meanings


def _unlimited(network: Network) -> Mask:
    """(suppliers and sites,) whether in some block it has no capacity, in all or for some product."""
    found = np.zeros(network.first_customer, bool)
    for block in BlockNetworks(network).distinct():
        is_blank = np.append(np.isinf(block.suppliers.capacity), np.zeros(len(block.sites), bool))
        is_blank[block.first_site + block.options.site[np.isinf(block.options.capacity)]] = True
        listed = block.site_products
        is_blank[np.setdiff1d(listed.node, listed.node[np.isinf(listed.capacity)])] = False
        found |= is_blank
    return found
