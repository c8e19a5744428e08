"""Shortages that sums alone show: of a tier, of a product, or on the way to some customers."""

from collections.abc import Iterator

import numpy as np

from gsc_hpc.analysis.infeasibility.capacity_bounds import TOLERANCE, CapacityBounds, is_short
from gsc_hpc.analysis.infeasibility.product_bounds import ProductBounds
from gsc_hpc.analysis.infeasibility.wording import (
    NOUNS,
    Row,
    amount,
    goods,
    ids_of,
    listed,
    named,
    places_of,
    row,
)
from gsc_hpc.compile.roles import Role
from gsc_hpc.model.network import Network
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats
from gsc_hpc.util.wording import agreeing

_VERBS = {"supplier": "supply", "plant": "make", "dc": "handle"}


def shortage(network: Network, needed: float, available: float) -> tuple[str, Row]:
    """The words "5 t short", and the fields of a row."""
    short = float(f"{needed - available:.12g}")
    return f"{amount(network, short)} short", {"needed": needed, "available": available, "short": short}


def tier_rows(capacities: CapacityBounds) -> list[Row]:
    network = capacities.network
    if not capacities.inflow[capacities.demand > 0].any():
        return []  # that no customer can be reached says more
    rows = []
    for layer, needed in capacities.required.items():
        nodes = np.array(layer)[~capacities.closed[layer]]
        capacity = float(capacities.capacity[nodes].sum())
        powered = float(capacities.usable[nodes].sum())
        need = f"customers need {amount(network, needed)}"
        if needed < capacities.total * (1 - TOLERANCE):
            need += f" beyond what {_bypasses(capacities, layer)} can bring"
        # What is required is a difference, so its rounding goes with the total.
        if capacity < needed - TOLERANCE * capacities.total:
            rows.append(_tier_row(capacities, layer, needed, capacity, need))
        if powered < capacity and is_short(powered, needed):
            kind = network.node_types[layer.start]
            short, figures = shortage(network, needed, powered)
            held_back = nodes[capacities.energy[nodes] < capacities.capacity[nodes]]
            message = (
                f"Energy is {short}: it holds back {named(network, held_back)}, so that the "
                f"{NOUNS[kind]}s can {_VERBS[kind]} {amount(network, powered)}, and {need}."
            )
            plants = ids_of(network, held_back)
            rows.append(row("tier_short", message, tier="energy", **figures, plants=plants))
    return rows


def _tier_row(
    bounds: CapacityBounds | ProductBounds, tier: range, needed: float, available: float, need: str
) -> Row:
    network = bounds.network
    kind = network.node_types[tier.start]
    short, figures = shortage(network, needed, available)
    sized = network.first_site + network.options.site[network.options.capacity > 0]
    has_options = np.bincount(sized, minlength=network.n_nodes)[tier] > 1
    most = amount(network, available)
    if has_options[~bounds.closed[tier]].any():
        most += " in their largest options"
    message = f"The {NOUNS[kind]}s are {short}: they can {_VERBS[kind]} {most}, and {need}."
    if closed := [node for node in tier if bounds.closed[node]]:
        message += f" That leaves out {named(network, closed)}, {bounds.closed_means}."
    return row("tier_short", message, tier=f"{kind}s", **figures, closed=places_of(network, closed))


def _bypasses(capacities: CapacityBounds, layer: range) -> str:
    network = capacities.network
    lanes = network.lanes
    if layer != capacities.layers[-2]:
        return "routes that avoid them"
    origins = np.unique(lanes.origin[(lanes.origin < layer.start) & (lanes.destination >= layer.stop)])
    kinds = dict.fromkeys(f"{NOUNS[network.node_types[origin]]}s" for origin in origins)
    return f"direct lanes from {listed(list(kinds))}"


def underserved_rows(capacities: CapacityBounds) -> list[Row]:
    """Customers that would be short even if each had the network to itself. A minimum cut says more."""
    network = capacities.network
    is_underserved = capacities.inflow < capacities.demand * (1 - TOLERANCE)
    if not len(customers := np.flatnonzero(is_underserved & ~capacities.unreachable)):
        return []
    needed = float(capacities.demand[customers].sum())
    available = float(capacities.inflow[customers].sum())
    short, figures = shortage(network, needed, available)
    message = (
        f"{named(network, customers)} {agreeing(len(customers), 'is', 'are')} at least {short}: "
        f"the demand is {amount(network, needed)}, and the lanes and sites on the way can bring "
        f"{amount(network, available)}."
    )
    return [row("bottleneck", message, customers=ids_of(network, customers), **figures)]


def product_rows(bounds: ProductBounds) -> list[Row]:
    """What sums by weight cannot show, of the orders that must be served and can be reached."""
    network = bounds.network
    if not (network.has_products or len(network.site_products.node)):
        return []
    due = network.orders.quantity * (bounds.must_serve & (bounds.inflow > 0))
    ordered = np.bincount(network.orders.product, due, len(bounds.weight)).astype(float)
    needed, to_make = _requirements(bounds, ordered)
    rows = list(_scarce_products(bounds, ordered, needed))
    if len(network.bom.product):  # without one, the maximum flow by weight says more
        rows += _tiers_with_components(bounds, ordered, needed, to_make)
    return rows or list(_underserved_orders(bounds))


def _requirements(bounds: ProductBounds, ordered: Floats) -> tuple[Floats, Floats]:
    """(products,) the least that is needed of each, and how much of that suppliers cannot offer."""
    bom = bounds.network.bom
    needed = ordered.copy()
    to_make = np.zeros(len(ordered))
    offered = bounds.capacity[: bounds.network.first_site].sum(axis=0)
    for product in bounds.components_first[::-1]:
        own = bom.product == product
        to_make[product] = max(needed[product] * (1 - TOLERANCE / 1000) - offered[product], 0.0)
        needed[bom.component[own]] += bom.quantity[own] * to_make[product]
    return needed, to_make


def _scarce_products(bounds: ProductBounds, ordered: Floats, needed: Floats) -> Iterator[Row]:
    network = bounds.network
    sources = bounds.sends & (bounds.role != Role.PASSES)
    for product in np.flatnonzero(needed).tolist():
        verb = "make" if len(bounds.components(product)) else "supply"
        for places, need, does in ((sources, needed, verb), (bounds.delivers, ordered, "deliver")):
            nodes = np.flatnonzero(places[:, product])
            available = float(bounds.capacity[nodes, product].sum())
            wanted = float(need[product])
            if not is_short(available, wanted):
                continue
            users = "the orders" if wanted == ordered[product] else "the orders and what goes into them"
            message = (
                f"There is {amount(network, wanted - available, 'units')} too little of "
                f"{goods(network, product)}: {named(network, nodes) or 'the places that may run'} can {does} "
                f"{amount(network, available, 'units')}, and {users} need {amount(network, wanted, 'units')}."
            )
            figures = shortage(network, wanted, available)[1]
            id_ = network.products.ids[product] or None
            yield row("product_short", message, product=id_, **figures, sites=places_of(network, nodes))
            break


def _tiers_with_components(
    bounds: ProductBounds, ordered: Floats, needed: Floats, to_make: Floats
) -> Iterator[Row]:
    network = bounds.network
    has_bom = np.isin(np.arange(len(needed)), network.bom.product)
    has_direct_lane = bounds.delivers[: network.first_dc].any(axis=0)
    units = {
        range(network.first_site): needed * ~has_bom,
        range(network.first_site, network.first_dc): to_make * has_bom if network.first_site else needed,
        range(network.first_dc, network.first_customer): ordered * ~has_direct_lane,
    }
    for tier in filter(None, units):
        available = float(bounds.usable[tier].sum())
        wanted = float(dot(units[tier], bounds.weight))
        if is_short(available, wanted):
            need = f"the orders need {amount(network, wanted)} of them, components included"
            yield _tier_row(bounds, tier, wanted, available, need)


def _underserved_orders(bounds: ProductBounds) -> Iterator[Row]:
    """Orders that would be short even if each had the network to itself."""
    network = bounds.network
    orders = network.orders
    short = bounds.must_serve & (bounds.inflow > 0) & (bounds.inflow < orders.quantity * (1 - TOLERANCE))
    for product in np.unique(orders.product[short]).tolist() if network.has_products else ():
        own = short & (orders.product == product)
        needed = float(orders.quantity[own].sum())
        available = float(bounds.inflow[own].sum())
        message = (
            f"The orders of {named(network, bounds.order_node[own])} for {goods(network, product)} come to "
            f"{amount(network, needed, 'units')}, and the last lanes and their origins can bring "
            f"{amount(network, available, 'units')}."
        )
        customers = ids_of(network, bounds.order_node[own])
        figures = shortage(network, needed, available)[1]
        yield row(
            "bottleneck", message, customers=customers, product=network.products.ids[product], **figures
        )
