"""Warnings about a network that is well formed, but may not be what was meant."""

from collections.abc import Sequence

import numpy as np

from gsc_hpc.model.block_networks import after_changes
from gsc_hpc.model.network import METRICS, NODE_TYPES, Network
from gsc_hpc.model.operations import NO_TARIFF
from gsc_hpc.model.scopes import SCOPE_METRICS
from gsc_hpc.tables.validation import ValidationErrors
from gsc_hpc.util.wording import quoted_list


def check_meaning(network: Network, sources: Sequence[str], problems: ValidationErrors) -> None:
    """`sources` names where each tier came from, then the lanes, and then the network as a whole.

    `network` is as `with_every_figure` gives it.
    """
    *of_tiers, lane_source, whole = sources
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
        network.site_recipes.unit,
        network.stock.holding,
    ]
    _warn_of_idle_rules(network, sources, problems)
    is_given = [any(part[:, metric].any() for part in charges) for metric in range(len(METRICS))]
    is_given[0] |= bool(options.social_cost.any() or (options.risk_rate * options.risk_loss).any())
    is_given[0] |= bool(np.nan_to_num(network.figure("customers.unserved_cost"), posinf=0).any())
    is_given[0] |= _has_other_money(network)
    if not (network.prices * is_given).any():
        problems.warn(whole, "nothing has a cost, so every feasible plan is optimal.")
    elif len(lanes):
        leg = level[lanes.origin] * len(NODE_TYPES) + level[lanes.destination]
        is_priced = np.zeros(len(lanes), bool)
        for metric in np.flatnonzero(network.prices):
            is_priced |= lanes.unit[:, metric] > 0
            is_priced |= network.lane_rules.trip[:, metric] > 0
            is_priced[network.lane_products.lane[network.lane_products.unit[:, metric] > 0]] = True
        if "lanes" in network.tariffs_named:
            is_priced |= network.tariffs_named["lanes"] != NO_TARIFF
        if "modes" in network.tariffs_named:
            is_priced |= np.isin(lanes.mode, np.flatnonzero(network.tariffs_named["modes"] != NO_TARIFF))
        for code in [] if is_priced.all() else np.setdiff1d(leg[~is_priced], leg[is_priced]).tolist():
            a, b = (NODE_TYPES[end] for end in divmod(code, len(NODE_TYPES)))
            what = "Give them a unit_cost, or km and a mode with rates, unless transport is free."
            problems.warn(lane_source, f"no lane from {a} to {b} has any cost. {what}")
    for name, price, given in list(zip(METRICS, network.prices, is_given, strict=True))[1:]:
        uses = [f"{name}_price"] * bool(price)
        uses += [f"the limit on {name}"] * any(limit.metric == name for limit in network.limits)
        on_scopes = {limit.metric for limit in network.limits if name == "co2"}.intersection(SCOPE_METRICS)
        uses += [f"the limit on {metric}" for metric in sorted(on_scopes)]
        for use in [] if given else uses:
            problems.warn(whole, f"{use} is used by nothing, as no figure of {name} is given.")


def _has_other_money(network: Network) -> bool:
    """Tariffs, prices, soft limits, or a cost for returns that are left."""
    is_soft = any(0 < limit.excess_cost < np.inf or limit.surplus_value for limit in network.limits)
    left = np.nan_to_num(network.figure("customers.uncollected_cost"), posinf=0)
    return bool(network.tariffs_named or network.price is not None or is_soft or left.any())


def with_every_figure(network: Network) -> Network:
    """With a figure above 0 wherever any block has one."""
    changes = [c for c in network.horizon.changes if c.value > 0 and not c.figure.endswith("min_throughput")]
    return after_changes(network, changes) if changes else network


def _warn_of_idle_rules(network: Network, sources: Sequence[str], problems: ValidationErrors) -> None:
    *of_tiers, lane_source, whole = sources
    used = network.orders.product, network.bom.component, network.recipes.product, network.returns.returned
    is_idle = ~np.isin(np.arange(len(network.products.ids)), np.concatenate(used))
    if network.has_products and is_idle.any():
        ids = [network.products.ids[product] for product in np.flatnonzero(is_idle)]
        problems.warn(whole, f"no order or bom asks for {quoted_list(ids)}.")
    if np.isfinite(network.lane_rules.load).any() and not network.lane_rules.trip.any():
        problems.warn(
            lane_source, "load is used by nothing, as no trip is charged. A lane's bound is its capacity."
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
    recipes, runs, stock = network.recipes, network.site_recipes, network.stock
    is_source |= marked(runs.node[~np.isin(runs.recipe, recipes.recipe[recipes.input > 0])])
    is_source |= marked(stock.node[stock.initial > 0]) | marked(destination[is_customer[origin]])
    is_sink = is_customer | marked(runs.node) | marked(stock.node)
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
    needed = reached(is_sink, destination, origin)
    has_room = is_customer | marked(network.first_site + network.options.site[network.options.capacity > 0])
    has_room[: network.first_site] = network.suppliers.capacity > 0
    first = NODE_TYPES[level[0]]
    faults = {
        "is on no lane": ~has_in & ~has_out,
        f"has no lane in, and goods arise only at a {first}": ~has_in & ~is_source,
        "has no lane out": ~has_out & ~is_sink,
        "has no lane in that is within its max_km": is_too_far,
        f"cannot be reached from any {first}": ~supplied,
        "leads to no customer": ~needed,
        "has a capacity of 0": ~has_room,
    }
    told = np.zeros(count, bool)
    told[network.first_customer :] = has_out[network.first_customer :] & (network.customers.demand == 0)
    for fault, places in faults.items():
        for tier in np.unique(level[places & ~told]):
            ids = [network.node_ids[node] for node in np.flatnonzero(places & ~told & (level == tier))]
            subject = quoted_list(ids) if len(ids) == 1 else f"each of {quoted_list(ids)}"
            verb = "served" if tier == len(NODE_TYPES) - 1 else "used"
            problems.warn(sources[tier], f"{subject} {fault}, so it can never be {verb}.")
        told |= places
