"""Shortages of a product or of a tier, and orders that are too large for one source."""

from collections.abc import Iterator

import numpy as np

from gsc_hpc.analysis.infeasibility.capacity_bounds import TOLERANCE, is_short
from gsc_hpc.analysis.infeasibility.term_checks.product_bounds import ProductBounds
from gsc_hpc.analysis.infeasibility.totals import shortage
from gsc_hpc.analysis.infeasibility.wording import (
    NOUNS,
    Row,
    amount,
    goods,
    ids_of,
    name_of,
    named,
    places_of,
    row,
)
from gsc_hpc.compile.flow_bounds import components_first
from gsc_hpc.compile.roles import Role
from gsc_hpc.model.terms import Sourcing
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats, Index


def shortage_rows(bounds: ProductBounds) -> list[Row]:
    """Of the orders that must be served and can be reached."""
    orders, is_due = bounds.terms.orders, bounds.must_serve & (bounds.inflow > 0)
    ordered = np.bincount(orders.product, orders.quantity * is_due, len(bounds.weight)).astype(float)
    needed, to_make = _requirements(bounds, ordered)
    rows = list(_product_rows(bounds, ordered, needed))
    if len(bounds.terms.bom.product):  # without a BOM, the maximum flow by weight says more
        rows += _tier_rows(bounds, ordered, needed, to_make)
    return (rows or list(_order_rows(bounds))) + list(_single_source_rows(bounds))


def _requirements(bounds: ProductBounds, ordered: Floats) -> tuple[Floats, Floats]:
    """(products,) the least that is needed of each, and how much of that suppliers cannot offer."""
    bom, needed, to_make = bounds.terms.bom, ordered.copy(), np.zeros(len(ordered))
    offered = bounds.capacity[: bounds.network.first_site].sum(axis=0)
    for product in components_first(bounds.terms.bom, len(bounds.weight))[::-1]:
        own = bom.product == product
        to_make[product] = max(needed[product] * (1 - TOLERANCE / 1000) - offered[product], 0.0)
        needed[bom.component[own]] += bom.quantity[own] * to_make[product]
    return needed, to_make


def _product_rows(bounds: ProductBounds, ordered: Floats, needed: Floats) -> Iterator[Row]:
    network = bounds.network
    sources = bounds.sends & (bounds.role != Role.PASSES)
    for product in (
        np.flatnonzero(needed).tolist()
        if bounds.terms.has_products or len(bounds.terms.site_products.node)
        else ()
    ):
        verb = "make" if len(bounds.components(product)) else "supply"
        for places, need, does in ((sources, needed, verb), (bounds.delivers, ordered, "deliver")):
            nodes = np.flatnonzero(places[:, product])
            available, wanted = float(bounds.capacity[nodes, product].sum()), float(need[product])
            if is_short(available, wanted):
                short, most, least = (
                    amount(network, x, "units") for x in (wanted - available, available, wanted)
                )
                use = (
                    "the orders need"
                    if wanted == ordered[product]
                    else "the orders and what goes into them need"
                )
                message = (
                    f"There is {short} too little of {goods(network, product)}: "
                    f"{named(network, nodes) or 'the places that may run'} can {does} {most}, and {use} "
                    f"{least}."
                )
                figures = shortage(network, wanted, available)[1]
                id_ = bounds.terms.products.ids[product] or None
                yield row("product_short", message, product=id_, **figures, sites=places_of(network, nodes))
                break


def _tier_rows(bounds: ProductBounds, ordered: Floats, needed: Floats, to_make: Floats) -> Iterator[Row]:
    network, has_bom = bounds.network, np.isin(np.arange(len(needed)), bounds.terms.bom.product)
    plants, dcs = network.first_site, network.first_dc
    tiers = (
        (range(plants), "supply", needed * ~has_bom),
        (range(plants, dcs), "make", to_make * has_bom if plants else needed),
        (range(dcs, network.first_customer), "handle", ordered * ~bounds.delivers[:dcs].any(axis=0)),
    )
    for tier, verb, units in tiers:
        available, wanted = float(bounds.usable[tier].sum()), float(dot(units, bounds.weight))
        if tier and is_short(available, wanted):
            kind, (short, figures) = network.node_types[tier.start], shortage(network, wanted, available)
            message = (
                f"The {NOUNS[kind]}s are {short}: they can {verb} {amount(network, available)}, and the "
                "orders "
                f"need {amount(network, wanted)} of them, components included."
            )
            if closed := [node for node in tier if bounds.closed[node]]:
                message += f" That leaves out {named(network, closed)}, {bounds.closed_means}."
            yield row("tier_short", message, tier=f"{kind}s", **figures, closed=places_of(network, closed))


def _order_rows(bounds: ProductBounds) -> Iterator[Row]:
    """Orders that would be short even if each had the network to itself."""
    network, orders = bounds.network, bounds.terms.orders
    short = bounds.must_serve & (bounds.inflow > 0) & (bounds.inflow < orders.quantity * (1 - TOLERANCE))
    for product in np.unique(orders.product[short]).tolist() if bounds.terms.has_products else ():
        own = short & (orders.product == product)
        needed, available = float(orders.quantity[own].sum()), float(bounds.inflow[own].sum())
        message = (
            f"The orders of {named(network, bounds.order_node[own])} for {goods(network, product)} come to "
            f"{amount(network, needed, 'units')}, and the last lanes and their origins can bring "
            f"{amount(network, available, 'units')}."
        )
        fields = {
            "customers": ids_of(network, bounds.order_node[own]),
            "product": bounds.terms.products.ids[product],
        }
        yield row("bottleneck", message, **fields, **shortage(network, needed, available)[1])


def _single_source_rows(bounds: ProductBounds) -> Iterator[Row]:
    network, terms, first = bounds.network, bounds.terms, bounds.network.first_customer
    orders, sourcing, demand = terms.orders, terms.customers.sourcing, network.customers.demand
    is_due = (demand > 0) & np.isinf(terms.customers.unserved_cost)
    is_due[orders.customer[bounds.inflow < orders.quantity * (1 - TOLERANCE)]] = (
        False  # short however it is split
    )

    def told(customers: Index, what: str, why: str, **fields: object) -> Row:
        origins = np.unique(bounds.pair_origin[bounds.pair_node == first + customers[0]])
        kinds = {network.node_types[node] for node in origins}
        message = (
            f"The order of {name_of(network, first + customers[0])}{what} fits in no single "
            f"{NOUNS[kinds.pop()] if len(kinds) == 1 else 'place'}, as single_source asks: {why}."
        )
        if len(customers) > 1:
            message += f" Nor does that of {named(network, first + customers[1:])}."
        return row("single_source", message, customers=ids_of(network, first + customers), **fields)

    largest = np.zeros(len(demand))
    np.maximum.at(
        largest, bounds.pair_node[bounds.pair_fits_each] - first, bounds.pair_weight[bounds.pair_fits_each]
    )
    whole = is_due & (sourcing == Sourcing.CUSTOMER) & (largest < demand * (1 - TOLERANCE))
    is_over = (is_due & (sourcing != Sourcing.SPLIT))[orders.customer] & (
        bounds.largest_source < orders.quantity * (1 - TOLERANCE)
    )
    for product in np.unique(orders.product[is_over]).tolist():
        own, unit = (
            np.flatnonzero(is_over & (orders.product == product)),
            "units" if terms.has_products else "quantity",
        )
        needed, most = float(orders.quantity[own[0]]), float(bounds.largest_source[own[0]])
        why = (
            f"it is {amount(network, needed, unit)}, and the largest can bring {amount(network, most, unit)}"
        )
        what = f" for {goods(network, product)}" * terms.has_products
        yield told(
            orders.customer[own],
            what,
            why,
            product=terms.products.ids[product] or None,
            needed=needed,
            available=most,
        )
    whole[orders.customer[is_over]] = False
    if len(customers := np.flatnonzero(whole)):
        needed, most = float(demand[customers[0]]), float(largest[customers[0]])
        why = f"it weighs {amount(network, needed)}, and the largest with all its products can bring "
        why += amount(network, most)
        yield told(
            customers,
            "",
            why if most else "none can bring enough of each of its products",
            product=None,
            needed=needed,
            available=most,
        )
