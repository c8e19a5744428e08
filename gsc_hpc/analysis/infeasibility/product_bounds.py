"""Where each product can get to and how much of it, with every place that may run at its largest.

Each figure errs on the side of feasibility. The work is one pass over the lanes for each product.
"""

import numpy as np

from gsc_hpc.analysis.infeasibility.capacity_bounds import TOLERANCE
from gsc_hpc.analysis.infeasibility.rules import statuses
from gsc_hpc.compile.flow_bounds import components_first, has_circle, total_requirements
from gsc_hpc.compile.presolve import starts_pair
from gsc_hpc.compile.roles import Role, roles
from gsc_hpc.model.network import Network, Status
from gsc_hpc.model.optional import Sourcing
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats, Index, Mask


def within_max_km(network: Network) -> Mask:
    """(lanes,)"""
    if not network.has_figure("customers.max_km"):
        return np.ones(len(network.lanes), bool)
    max_km = np.append(np.full(network.first_customer, np.inf), network.figure("customers.max_km"))
    return ~(network.lanes.km > max_km[network.lanes.destination])


class ProductBounds:
    """Places are the suppliers and sites. Quantities are in the products' units."""

    def __init__(self, network: Network, closed_means: str = "closed by status") -> None:
        self.network = network
        self.closed_means = closed_means
        self.weight = network.products.weight
        self.role = roles(network)
        self.components_first = components_first(network.bom, len(self.weight))

        # (places,) with capacities by weight
        self.status = statuses(network)
        self.closed = self.status == Status.CLOSED
        powered = network.first_site + network.energy.site
        self.energy = np.full(network.first_customer, np.inf)
        self.energy[powered] = np.bincount(powered, network.energy.capacity)[powered]
        self.usable = np.append(network.suppliers.capacity, np.zeros(len(network.sites)))
        np.maximum.at(self.usable, network.first_site + network.options.site, network.options.capacity)
        self.usable = np.minimum(self.usable, self.energy)
        self.usable[self.closed] = 0

        # (places, products)
        self.capacity = np.where(self.role == Role.NONE, 0.0, self.usable[:, None] / self.weight)
        listed = network.site_products.node, network.site_products.product
        self.capacity[listed] = np.minimum(self.capacity[listed], network.site_products.capacity)
        self.sends, self.receives, self.delivers = np.zeros((3, *self.role.shape), bool)

        # (orders,) `delivers` is to an order that must be served.
        self.order_node = network.first_customer + network.orders.customer
        self.must_serve = np.isinf(network.figure("customers.unserved_cost"))[network.orders.customer]
        self.must_serve &= network.orders.quantity > 0
        self.inflow, self.largest_source = np.zeros((2, len(self.order_node)))
        self.nearest_km = np.full(len(self.order_node), np.inf)

        # Pairs of a place and a customer, and whether the place could bring each of its orders whole.
        self._inner = np.flatnonzero(network.lanes.destination < network.first_customer)
        self._last = np.flatnonzero(
            (network.lanes.destination >= network.first_customer) & within_max_km(network)
        )
        ends = network.lanes.origin[self._last], network.lanes.destination[self._last]
        self._pair_start = np.flatnonzero(starts_pair(*ends))
        self.pair_origin, self.pair_node = (end[self._pair_start] for end in ends)
        self.pair_fits_each = np.ones(len(self._pair_start), bool)
        self.pair_weight = np.minimum(
            self._by_pair(network.lanes.capacity[self._last]), self.usable[self.pair_origin]
        )
        for product in self.components_first.tolist():
            upper = self.lane_capacity(product)
            self._spread(product, self._inner[upper[self._inner] > 0])
            self._deliver(product, upper[self._last])

    def carries(self, product: int) -> Mask:
        """(lanes,) whatever their capacity and length."""
        named = self.network.lane_products
        carries = self.network.lane_rules.carries_all.copy()
        carries[named.lane[named.product == product]] = True
        return carries

    def lane_capacity(self, product: int) -> Floats:
        """(lanes,) whatever their length."""
        named = self.network.lane_products
        upper = self.network.lanes.capacity / self.weight[product]
        own = named.product == product
        capacity = np.where(self.network.lane_rules.carries_all, upper, 0.0)
        capacity[named.lane[own]] = np.minimum(upper[named.lane[own]], named.capacity[own])
        return capacity

    def components(self, product: int) -> Index:
        return self.network.bom.component[self.network.bom.product == product]

    def has(self, products: Index) -> Mask:
        """(places, these products) whether it can arrive there or be made there."""
        return (self.receives | self.sends)[:, products]

    def most_throughput(self) -> Floats:
        """(places,) by weight. Only round a circle can more pass than is ordered or goes into the orders."""
        lanes, orders = self.network.lanes, self.network.orders
        if has_circle(lanes.origin[self._inner], lanes.destination[self._inner]):
            return np.minimum(self.usable, dot(self.capacity, self.weight))
        needed = dot(
            np.bincount(orders.product, orders.quantity, len(self.weight)),
            total_requirements(self.network.bom, len(self.weight)),
        )
        most = np.minimum(self.usable, dot(np.minimum(self.capacity, needed) * self.sends, self.weight))
        taken = np.minimum(self.pair_weight, self.network.customers.demand[self.pair_node - len(most)])
        only_delivers = ~(self.role == Role.MAKES).any(axis=1)
        only_delivers[lanes.origin[self._inner]] = False
        return np.where(
            only_delivers, np.minimum(most, np.bincount(self.pair_origin, taken, len(most))), most
        )

    def _by_pair(self, figures: Floats) -> Floats:
        return np.add.reduceat(figures, self._pair_start) if len(figures) else figures

    def _spread(self, product: int, rows: Index) -> None:
        role, able = self.role[:, product], self.capacity[:, product] > 0
        origin, destination = self.network.lanes.origin[rows], self.network.lanes.destination[rows]
        has_components = self.has(self.components(product)).all(axis=1)
        sends = able & ((role == Role.ORIGINATES) | ((role == Role.MAKES) & has_components))
        receives = self.receives[:, product]
        while True:
            receives[destination[sends[origin]]] = True
            if not (found := receives & able & (role == Role.PASSES) & ~sends).any():
                break
            sends |= found
        self.sends[:, product] = sends

    def _deliver(self, product: int, upper: Floats) -> None:
        network, orders = self.network, np.flatnonzero(self.network.orders.product == product)
        if not len(orders):
            return
        node, wanted = self.order_node[orders], np.zeros((2, network.n_nodes))
        wanted[0, node], wanted[1, node] = self.network.orders.quantity[orders], self.must_serve[orders]
        sent = np.where(self.sends[:, product], self.capacity[:, product], 0.0)[self.pair_origin]
        most = np.minimum(self._by_pair(upper), sent)
        self.inflow[orders] = np.bincount(self.pair_node, most, network.n_nodes)[node]
        self.delivers[self.pair_origin[(most > 0) & (wanted[1, self.pair_node] > 0)], product] = True
        if (network.customer_rules.sourcing != Sourcing.SPLIT).any():
            largest, quantity = np.zeros(network.n_nodes), wanted[0, self.pair_node]
            np.maximum.at(largest, self.pair_node, most)
            self.largest_source[orders] = largest[node]
            self.pair_fits_each &= most >= quantity * (1 - TOLERANCE)
        if any(limit.scope == "customers" for limit in network.limits):
            lanes, nearest = network.lanes, np.full(network.n_nodes, np.inf)
            rows = self._last[(upper > 0) & self.sends[lanes.origin[self._last], product]]
            np.minimum.at(nearest, lanes.destination[rows], np.nan_to_num(lanes.km[rows]))
            self.nearest_km[orders] = nearest[node]
