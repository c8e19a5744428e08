"""Finds goods that a plan sends round a circle, as it may to reach a least throughput or flow."""

from graphlib import CycleError, TopologicalSorter

import numpy as np

from gsc_hpc.model.accounting import arises_at, products_of
from gsc_hpc.model.audit.names import of_product
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import Plan


def circle_warnings(network: Network, plan: Plan) -> list[str]:
    """One circle for each product that has any. A place where the product arises passes none of it on.

    Nor does a customer.
    """
    origin, destination = network.lanes.origin[plan.lanes], network.lanes.destination[plan.lanes]
    products, warnings = products_of(plan), []
    is_passed = (
        (plan.quantity > 0) & ~arises_at(network)[origin, products] & (origin < network.first_customer)
    )
    for product in np.unique(products[is_passed & (destination <= origin)]).tolist():
        sorter, flows = TopologicalSorter[int](), is_passed & (products == product)
        for tail, head in zip(origin[flows].tolist(), destination[flows].tolist(), strict=True):
            sorter.add(head, tail)
        try:
            sorter.prepare()
        except CycleError as error:
            circle = " to ".join(map(network.node_name, error.args[1]))
            warnings.append(
                f"The plan sends goods{of_product(network, product, 'of the product')} round a circle, from "
                f"{circle}. Check the least throughputs and least flows there, which this may serve to meet."
            )
    return warnings
