"""Warnings about a network that is well formed, but may not be what was meant."""

from collections.abc import Sequence

import numpy as np

from gsc_hpc.model.block_networks import after_changes
from gsc_hpc.model.network import METRICS, NODE_TYPES, Network
from gsc_hpc.tables.validation import ValidationErrors
from gsc_hpc.util.wording import quoted_list


def check_meaning(network: Network, sources: Sequence[str], problems: ValidationErrors) -> None:
    """`sources` names where each tier came from, then the lanes, and then the network as a whole."""
    *of_tiers, of_lanes, whole = sources
    network = _with_every_figure(network)
    level = np.repeat(np.arange(len(NODE_TYPES), dtype=np.int8), network.size)
    _warn_of_unusable(network, level, of_tiers, problems)

    lanes, options = network.lanes, network.options
    of_sites = [options.opening, options.fixed, options.closing, options.unit]
    charges = [network.suppliers.unit, *of_sites, network.energy.unit, lanes.unit]
    charges += [
        network.supplier_rules.fixed,
        network.site_products.unit,
        network.lane_rules.trip,
        network.lane_products.unit,
    ]
    _warn_of_idle_rules(network, sources, problems)
    is_given = [any(part[:, metric].any() for part in charges) for metric in range(len(METRICS))]
    is_given[0] |= bool(options.social_cost.any() or (options.risk_rate * options.risk_loss).any())
    is_given[0] |= bool(np.nan_to_num(network.figure("customers.unserved_cost"), posinf=0).any())
    if not (network.prices * is_given).any():
        problems.warn(whole, "nothing has a cost, so every feasible plan is optimal.")
    elif len(lanes):
        leg = level[lanes.origin] * len(NODE_TYPES) + level[lanes.destination]
        is_priced = np.zeros(len(lanes), bool)
        for metric in np.flatnonzero(network.prices):
            is_priced |= lanes.unit[:, metric] > 0
            is_priced |= network.lane_rules.trip[:, metric] > 0
            is_priced[network.lane_products.lane[network.lane_products.unit[:, metric] > 0]] = True
        for code in [] if is_priced.all() else np.setdiff1d(leg[~is_priced], leg[is_priced]).tolist():
            a, b = (NODE_TYPES[end] for end in divmod(code, len(NODE_TYPES)))
            what = "Give them a unit_cost, or km and a mode with rates, unless transport is free."
            problems.warn(of_lanes, f"no lane from {a} to {b} has any cost. {what}")
    for name, price, given in list(zip(METRICS, network.prices, is_given, strict=True))[1:]:
        uses = [f"{name}_price"] * bool(price)
        uses += [f"the limit on {name}"] * any(limit.metric == name for limit in network.limits)
        for use in [] if given else uses:
            problems.warn(whole, f"{use} is used by nothing, as no figure of {name} is given.")


def _with_every_figure(network: Network) -> Network:
    """With a figure above 0 wherever any block has one."""
    changes = [c for c in network.horizon.changes if c.value > 0 and not c.figure.endswith("min_throughput")]
    return after_changes(network, changes) if changes else network


def _warn_of_idle_rules(network: Network, sources: Sequence[str], problems: ValidationErrors) -> None:
    *of_tiers, of_lanes, whole = sources
    is_idle = ~np.isin(
        np.arange(len(network.products.ids)), np.append(network.orders.product, network.bom.component)
    )
    if network.has_products and is_idle.any():
        ids = [network.products.ids[product] for product in np.flatnonzero(is_idle)]
        problems.warn(whole, f"no order or bom asks for {quoted_list(ids)}.")
    if np.isfinite(network.lane_rules.load).any() and not network.lane_rules.trip.any():
        problems.warn(
            of_lanes, "load is used by nothing, as no trip is charged. A lane's bound is its capacity."
        )
    nodes = np.append(np.arange(network.first_site), network.first_site + network.options.site)
    capacity = np.append(network.suppliers.capacity, network.options.capacity)
    is_above = (
        np.append(network.figure("suppliers.min_throughput"), network.figure("options.min_throughput"))
        > capacity
    )
    for kind, source in zip(NODE_TYPES, of_tiers, strict=True):
        if ids := [network.node_ids[n] for n in np.unique(nodes[is_above]) if network.node_types[n] == kind]:
            problems.warn(
                source,
                f"min_throughput is above the capacity at {quoted_list(ids)}, and is read as that capacity.",
            )


def _warn_of_unusable(
    network: Network, level: np.ndarray, sources: Sequence[str], problems: ValidationErrors
) -> None:
    origin, destination, count = network.lanes.origin, network.lanes.destination, network.n_nodes

    def marked(nodes: np.ndarray) -> np.ndarray:
        marks = np.zeros(count, bool)
        marks[nodes] = True
        return marks

    is_source, is_customer = np.arange(count) < network.n_sources, level == len(NODE_TYPES) - 1
    has_in, has_out = marked(destination), marked(origin)
    is_too_far = np.zeros(count, bool)
    if network.has_figure("customers.max_km"):
        max_km = np.append(np.full(network.first_customer, np.inf), network.figure("customers.max_km"))
        is_near = ~(network.lanes.km > max_km[destination])
        origin = origin[is_near]
        destination = destination[is_near]
        is_too_far = has_in & ~marked(destination)

    def reached(start: np.ndarray, tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
        while not start.all() and (found := marked(heads[start[tails]]) & ~start).any():
            start = start | found
        return start

    supplied = reached(is_source, origin, destination)
    needed = reached(is_customer, destination, origin)
    has_room = is_customer | marked(network.first_site + network.options.site[network.options.capacity > 0])
    has_room[: network.first_site] = network.suppliers.capacity > 0
    first = NODE_TYPES[level[0]]
    faults = {
        "is on no lane": ~has_in & ~has_out,
        f"has no lane in, and goods arise only at a {first}": ~has_in & ~is_source,
        "has no lane out": ~has_out & ~is_customer,
        "has no lane in that is within its max_km": is_too_far,
        f"cannot be reached from any {first}": ~supplied,
        "leads to no customer": ~needed,
        "has a capacity of 0": ~has_room,
    }
    told = np.zeros(count, bool)
    for fault, places in faults.items():
        for tier in np.unique(level[places & ~told]):
            ids = [network.node_ids[node] for node in np.flatnonzero(places & ~told & (level == tier))]
            subject = quoted_list(ids) if len(ids) == 1 else f"each of {quoted_list(ids)}"
            verb = "served" if tier == len(NODE_TYPES) - 1 else "used"
            problems.warn(sources[tier], f"{subject} {fault}, so it can never be {verb}.")
        told |= places
