"""Whether a plan's arrays can be read as a plan of this network at all."""

from math import isfinite

import numpy as np

from gsc_hpc.model.audit.names import energy_name, lane_name
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import CLOSED, Plan

WRONG_SHAPE = "The plan does not have the shape of this network."


def malformations(network: Network, plan: Plan) -> list[str]:
    """Faults that leave nothing to add up."""
    lengths = len(plan.design), len(plan.quantity), len(plan.production)
    if lengths != (len(network.sites), len(plan.lanes), len(network.energy)) or not _fits_products(
        network, plan
    ):
        return [WRONG_SHAPE]
    owner, lanes = network.options.site.tolist(), plan.lanes.tolist()
    faults = [
        f"{network.node_name(network.first_site + site)} runs an option that is not its own."
        for site, option in enumerate(plan.design.tolist())
        if option != CLOSED and not (0 <= option < len(owner) and owner[option] == site)
    ]
    if lanes and not 0 <= min(lanes) <= max(lanes) < len(network.lanes):
        return [*faults, "The plan uses a lane that does not exist."]
    products = [0] * len(lanes) if plan.product is None else plan.product.tolist()
    if len(set(zip(lanes, products, strict=True))) < len(lanes):
        faults.append("The plan lists a lane more than once.")
    for name, rows, quantities in (
        (lane_name, lanes, plan.quantity),
        (energy_name, range(len(network.energy)), plan.production),
    ):
        faults += [
            f"{name(network, row)} has a quantity that is not a finite number."
            for row, quantity in zip(rows, quantities.tolist(), strict=True)
            if not isfinite(quantity)
        ]
    for what, figures in (
        ("made", plan.made),
        ("unserved", plan.unserved),
        ("of runs", plan.runs),
        ("in stock", plan.stock),
        ("waiting", plan.waiting),
        ("passed on", plan.passed),
        ("uncollected", plan.uncollected),
    ):
        if figures is not None and not np.isfinite(figures).all():
            faults.append(f"A quantity {what} is not a finite number.")
    return faults


def _fits_products(network: Network, plan: Plan) -> bool:
    count = len(network.products.ids)
    by_site = len(network.sites), count
    shapes = (
        (plan.product, plan.lanes.shape),
        (plan.made, (network.sites.n_plants, count)),
        (plan.unserved, network.orders.quantity.shape),
        (plan.suppliers, (network.first_site,)),
        (plan.runs, network.site_recipes.node.shape),
        (plan.stock, by_site),
        (plan.waiting, by_site),
        (plan.passed, by_site),
        (plan.uncollected, (len(network.customers), count)),
    )
    if any(part is not None and part.shape != shape for part, shape in shapes):
        return False
    return plan.product is None or all(0 <= product < count for product in set(plan.product.tolist()))
