"""Orders that are too large for the one source that they may have."""

from collections.abc import Iterator

import numpy as np

from gsc_hpc.analysis.infeasibility.capacity_bounds import TOLERANCE
from gsc_hpc.analysis.infeasibility.product_bounds import ProductBounds
from gsc_hpc.analysis.infeasibility.wording import NOUNS, Row, amount, goods, ids_of, name_of, named, row
from gsc_hpc.model.optional import Sourcing
from gsc_hpc.util.arrays import Index


def single_source_rows(bounds: ProductBounds) -> Iterator[Row]:
    network = bounds.network
    orders = network.orders
    sourcing = network.customer_rules.sourcing
    demand = network.customers.demand
    surely = orders.quantity * (1 - TOLERANCE)
    is_due = (demand > 0) & np.isinf(network.figure("customers.unserved_cost")) & (sourcing != Sourcing.SPLIT)
    is_due[orders.customer[bounds.inflow < surely]] = False  # short however it is split

    is_over = is_due[orders.customer] & (bounds.largest_source < surely)
    unit = "units" if network.has_products else "quantity"
    for product in np.unique(orders.product[is_over]).tolist():
        own = np.flatnonzero(is_over & (orders.product == product))
        needed = float(orders.quantity[own[0]])
        most = float(bounds.largest_source[own[0]])
        why = (
            f"it is {amount(network, needed, unit)}, and the largest can bring {amount(network, most, unit)}"
        )
        found = _row(
            bounds, orders.customer[own], f" for {goods(network, product)}" * network.has_products, why
        )
        yield found | {"product": network.products.ids[product] or None, "needed": needed, "available": most}

    is_due[orders.customer[is_over]] = False
    largest = np.zeros(len(demand))
    fits = bounds.pair_fits_each
    np.maximum.at(largest, bounds.pair_node[fits] - network.first_customer, bounds.pair_weight[fits])
    is_heavy = is_due & (sourcing == Sourcing.CUSTOMER) & (largest < demand * (1 - TOLERANCE))
    if len(customers := np.flatnonzero(is_heavy)):
        needed = float(demand[customers[0]])
        most = float(largest[customers[0]])
        why = f"it weighs {amount(network, needed)}, and the largest with all its products can bring "
        why = why + amount(network, most) if most else "none can bring enough of each of its products"
        yield _row(bounds, customers, "", why) | {"product": None, "needed": needed, "available": most}


def _row(bounds: ProductBounds, customers: Index, what: str, why: str) -> Row:
    network = bounds.network
    nodes = network.first_customer + customers
    kinds = {network.node_types[node] for node in bounds.pair_origin[bounds.pair_node == nodes[0]]}
    message = (
        f"The order of {name_of(network, nodes[0])}{what} fits in no single "
        f"{NOUNS[kinds.pop()] if len(kinds) == 1 else 'place'}, as single_source asks: {why}."
    )
    if len(nodes) > 1:
        message += f" Nor does that of {named(network, nodes[1:])}."
    return row("single_source", message, customers=ids_of(network, nodes))
