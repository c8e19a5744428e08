"""Which products of a block can flow as one commodity, and be told apart afterwards.

They have no capacity of their own, and wherever two of them can go, the lanes that lead there and the charges
for a unit of weight are the same. Then any share of a flow of their summed weight is a flow of each.
"""

import numpy as np

from gsc_hpc.compile.problem import Activities, ProblemData
from gsc_hpc.model.network import N_METRICS
from gsc_hpc.util.arrays import Floats, Index

MAX_SHARED = 8  # commodities that a product is compared with


class _Charges:
    """Of one product or of several. An item is an activity, and counts where they reach its place."""

    def __init__(self, n_places: int, place_of_item: Index) -> None:
        self._place_of_item = place_of_item
        self.reaches = np.zeros(n_places, bool)
        self.unit = np.full((len(place_of_item), N_METRICS), -1.0)  # -1 where it lacks the item

    def agrees_with(self, other: "_Charges") -> bool:
        """The last items, which are few, mostly show a difference."""
        is_common = self.reaches & other.reaches
        for part in (slice(-len(is_common), None), slice(None)):
            items = is_common[self._place_of_item[part]]
            if not np.allclose(self.unit[part][items], other.unit[part][items], rtol=1e-14, atol=0):
                return False
        return True

    def include(self, other: "_Charges") -> None:
        items = other.reaches[self._place_of_item]
        self.unit[items] = other.unit[items]
        self.reaches |= other.reaches


def commodity_of_products(problem: ProblemData, transport_rows: list[Index]) -> Index:
    """(products,) the first product of each one's commodity, given each one's rows of the transport."""
    first = np.arange(len(transport_rows))
    shared: dict[int, _Charges] = {}
    for product, rows in enumerate(transport_rows):
        if (own := _charges(problem, product, rows)) is None:
            continue
        first[product] = next((other for other in shared if shared[other].agrees_with(own)), product)
        if first[product] != product:
            shared[first[product]].include(own)
        elif len(shared) < MAX_SHARED:
            shared[product] = own
    return first


def _charges(problem: ProblemData, product: int, rows: Index) -> _Charges | None:
    """None if it has a capacity of its own.

    The items are the lanes and each customer's shortage; then each site's handling, at a place of its own.
    """
    products = problem.products
    assert products
    location = problem.balances.location
    n_places = problem.balances.n_locations

    def own(table: Activities) -> Activities:
        return table.take(np.flatnonzero(products.node_product[table.head] == product))

    handling = own(problem.handling)
    unserved = own(problem.unserved)
    is_limited = (handling.upper < products.max_flow[handling.head]).any()
    if is_limited or np.isfinite(problem.transport.upper[rows]).any() or np.isfinite(unserved.upper).any():
        return None
    destination = problem.network.lanes.destination
    charges = _Charges(2 * n_places, np.append(destination, np.arange(2 * n_places)))
    orders = products.order_node[products.order_product == product]
    for nodes in (problem.transport.tail[rows], problem.transport.head[rows], orders):
        charges.reaches[location[nodes]] = True
    charges.reaches[n_places + handling.account] = True
    by_item: list[tuple[Index, Floats]] = [
        (products.lane[rows], problem.transport.coefficients[rows]),
        (len(destination) + location[unserved.head], unserved.coefficients),
        (len(destination) + n_places + handling.account, handling.coefficients),
    ]
    for items, coefficients in by_item:
        charges.unit[items] = coefficients[:, :N_METRICS] / products.weight[product]
    return charges
