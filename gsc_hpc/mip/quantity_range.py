"""Names the figures behind a MILP whose quantities are too far apart for its plans to pass the audit."""

from collections.abc import Callable

import numpy as np

from gsc_hpc.compile.flow_bounds import units_needed
from gsc_hpc.mip.conditioning import NEGLIGIBLE
from gsc_hpc.model.network import Network
from gsc_hpc.util.arrays import Floats


def quantities_out_of_range(network: Network) -> str | None:
    """A sentence about the least and the greatest, if the one is negligible beside the other."""
    found = [
        (float(values[at]), f"{what} {name(at)}")
        for values, what, name in _quantities(network)
        if len(positive := np.flatnonzero(values > 0))
        for at in (int(positive[values[positive].argmin()]), int(values.argmax()))
    ]
    if not found or min(found)[0] > NEGLIGIBLE * max(found)[0]:
        return None
    least, greatest = (f"{what} ({value:.3g})" for value, what in (min(found), max(found)))
    return f"The quantities are more than {1 / NEGLIGIBLE:,.0f} times apart, from {least} to {greatest}"


def _quantities(network: Network) -> list[tuple[Floats, str, Callable[[int], str]]]:
    """Each kind by weight, with what it is and the name of its row."""
    demand = network.customers.demand
    kinds = [(demand, "the demand of", lambda at: network.node_name(network.first_customer + at))]
    products = network.products
    if network.has_products:
        ordered = np.bincount(network.orders.product, network.orders.quantity, len(products.weight))
        needed = units_needed(network.bom, ordered.astype(float)) * products.weight
        source = "the demand and bom" if len(network.bom.product) else "the orders"
        kinds.append((needed, f"the weight that {source} ask of product", lambda at: products.ids[at]))
    site = network.first_site + network.options.site
    lanes = network.lanes
    return [
        *kinds,
        (
            network.figure("options.min_throughput"),
            "the min_throughput of",
            lambda at: network.node_name(site[at]),
        ),
        (network.figure("suppliers.min_throughput"), "the min_throughput of", network.node_name),
        (
            network.figure("lanes.min_flow"),
            "the min_flow from",
            lambda at: f"{network.node_name(lanes.origin[at])} to {network.node_name(lanes.destination[at])}",
        ),
    ]
