"""The goods of a model that is split by product: their nodes, handling, transport and unserved orders.

Handling a product at a site takes its weight from the site's out-node, and turns what arrives (or the
components) into what can leave. So products share sites. The new nodes come before the super-source: an
arrival node for each location and product, then a departure node for each site and product.
"""

from dataclasses import replace

import numpy as np

from gsc_hpc.compile.constraints import CONSTRAINTS, given_figures, with_side_rows
from gsc_hpc.compile.flow_bounds import bill_of_materials, has_circle, max_circulation, units_needed
from gsc_hpc.compile.presolve import starts_pair
from gsc_hpc.compile.problem import (
    NO_PRODUCT,
    Activities,
    Inputs,
    ProblemData,
    ProductFlows,
    SharedLanes,
    new_activities,
    with_metrics,
)
from gsc_hpc.compile.roles import Role, roles
from gsc_hpc.compile.unserved import unserved_demand
from gsc_hpc.model.limit_rows import THROUGHPUT, TRANSPORT, distance_metrics
from gsc_hpc.model.network import N_METRICS
from gsc_hpc.model.optional import Sourcing
from gsc_hpc.util.arrays import Floats, Index, Ints, Mask

_ANY_WEIGHT = 1e30  # goes round circles in the model from whose rows the true figure is derived


def split_by_product(sites: ProblemData, lane_capacity: Floats, objective_is_final: bool) -> ProblemData:
    """`sites` has no goods yet."""
    network = sites.network
    lanes = network.lanes
    inner = lanes.destination < network.first_customer
    circulation = 0.0
    if has_circle(lanes.origin[inner], lanes.destination[inner]):
        has_rows = bool(given_figures(network))
        unbounded = (
            _Goods(sites, lane_capacity, _ANY_WEIGHT).build(only_cheapest=False) if has_rows else sites
        )
        circulation = max_circulation(unbounded)
    spares_free_lanes = all(CONSTRAINTS[figure].spares_free_lanes for figure in given_figures(network))
    only_cheapest = objective_is_final and spares_free_lanes and not sites.limits.scope[:, TRANSPORT].any()
    return _Goods(sites, lane_capacity, circulation).build(only_cheapest)


class _Goods:
    def __init__(self, sites: ProblemData, lane_capacity: Floats, circulation: float) -> None:
        self._circulation = circulation
        self._sites = sites
        self._network = network = sites.network
        self._is_barred = lane_capacity == 0
        self._n_sites = network.first_customer
        self._n_metrics = sites.throughput.coefficients.shape[1]
        self._weight = network.products.weight
        self._role = roles(network)
        self._number_nodes()
        self._handling, self._inputs = self._handling_and_inputs()
        self._bound_flows()

    def build(self, only_cheapest: bool) -> ProblemData:
        sites = self._sites
        transport, lane, product = self._transport(only_cheapest)
        model = replace(
            sites,
            balances=self._balances,
            transport=transport,
            throughput=self._from_super_source(sites.throughput),
            energy=self._from_super_source(sites.energy),
            unserved=self._unserved(),
            handling=self._handling,
            inputs=self._inputs,
            products=ProductFlows(
                handled=self._node_product[self._handling.head],
                role=self._role,
                weight=self._weight,
                lane=lane,
                product=product,
                sourcing_group=self._sourcing_groups(transport, product),
                lanes=self._shared_lanes(transport, lane, product),
                order_node=self._order_node,
                node_product=self._node_product,
                max_flow=self._max_flow,
                max_weight=self._max_weight,
            ),
        )
        return with_side_rows(model)

    def _number_nodes(self) -> None:
        by_weight = self._sites.balances
        orders = self._network.orders
        n_products = len(self._weight)
        places = np.append(np.arange(by_weight.n_locations), np.arange(self._n_sites))
        first = by_weight.super_source
        nodes = (first + np.arange(len(places) * n_products, dtype=np.int32)).reshape(-1, n_products)
        self._arrival = nodes[: by_weight.n_locations]
        self._departure = nodes[by_weight.n_locations :]
        location = np.concatenate(
            [by_weight.location[:-1], np.repeat(places, n_products), [-1]], dtype=np.int32
        )
        self._node_product = np.full(len(location), NO_PRODUCT, np.int32)
        self._node_product[nodes] = np.arange(n_products)
        self._order_node = self._arrival[self._n_sites + orders.customer, orders.product]
        demand = np.bincount(self._order_node, orders.quantity, len(location)).astype(float)
        self._balances = by_weight._replace(demand=demand, location=location)

    def _bound_flows(self) -> None:
        """From the balances and the activities, whichever tables gave them."""
        demand = self._balances.demand
        bom = bill_of_materials(self._handling, self._inputs, self._node_product)
        ordered = np.bincount(
            self._node_product[self._order_node], demand[self._order_node], len(self._weight)
        )
        self._needed = units_needed(bom, ordered.astype(float))
        self._max_weight = float((self._needed * self._weight).sum()) + self._circulation
        self._max_flow = np.where(self._node_product == NO_PRODUCT, self._max_weight, demand)
        for nodes in (self._arrival[: self._n_sites], self._departure):
            self._max_flow[nodes] = self._needed + self._circulation / self._weight

    def _from_super_source(self, activities: Activities) -> Activities:
        """No weight arrives at a location itself."""
        is_first = activities.tail < self._balances.n_locations
        return activities._replace(tail=np.where(is_first, self._balances.super_source, activities.tail))

    def _can_receive(self) -> Mask:
        """(locations, products) whether a lane may bring each."""
        receives = self._balances.demand[self._arrival] > 0
        receives[: self._n_sites] = (self._role == Role.PASSES) | self._is_component(self._inputs)
        return receives

    def _transport(self, only_cheapest: bool) -> tuple[Activities, Ints, Ints]:
        """An activity for each lane and each product that its origin can send and its destination use."""
        network = self._network
        lanes = network.lanes
        named = network.lane_products
        carries = np.repeat(network.lane_rules.carries_all[:, None], len(self._weight), axis=1)
        carries[named.lane, named.product] = True
        carries &= self._useful()[lanes.destination] & (self._role != Role.NONE)[lanes.origin]
        carries[self._is_barred] = False
        if only_cheapest:
            carries[self._dearer_modes()] = False
        lane, product = (column.astype(np.int32) for column in np.nonzero(carries))
        order = np.argsort(self._departure[lanes.origin[lane], product], kind="stable")
        lane, product = lane[order], product[order]
        weight, head = self._weight[product], self._arrival[lanes.destination[lane], product]

        coefficients, upper = np.zeros((len(lane), self._n_metrics)), lanes.capacity[lane] / weight
        coefficients[:, :N_METRICS] = lanes.unit[lane] * weight[:, None]
        if len(named.lane):
            keys, wanted = (
                a.astype(np.int64) * len(self._weight) + b for a, b in (named[:2], (lane, product))
            )
            row = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
            own, row = keys[row] == wanted, row[keys[row] == wanted]
            coefficients[own, :N_METRICS], upper[own] = (
                named.unit[row],
                np.minimum(upper[own], named.capacity[row]),
            )
        last = lanes.destination[lane] >= self._n_sites
        coefficients[last, THROUGHPUT + 1 :] = (
            distance_metrics(network, lanes.km[lane[last]]) * weight[last, None]
        )
        upper[upper >= self._max_flow[head]] = np.inf
        tail = self._departure[lanes.origin[lane], product]
        return (
            new_activities(tail, head, upper, coefficients, self._balances.transport_account),
            lane,
            product,
        )

    def _dearer_modes(self) -> Index:
        """All but the cheapest of parallel lanes for any product with no capacity, trips or least flow."""
        lanes = self._network.lanes
        rules = self._network.lane_rules
        is_plain = (
            rules.carries_all
            & ~self._is_barred
            & np.isinf(lanes.capacity)
            & (self._network.figure("lanes.min_flow") == 0)
        )
        is_plain &= ~rules.trip.any(axis=1)
        is_plain[self._network.lane_products.lane] = False
        plain = np.flatnonzero(is_plain)
        cost = (lanes.unit[plain] * self._network.prices).sum(axis=1)
        plain = plain[np.lexsort((cost, lanes.destination[plain], lanes.origin[plain]))]
        return plain[~starts_pair(lanes.origin[plain], lanes.destination[plain])]

    def _useful(self) -> Mask:
        """(locations, products) those that can be received and have a use: an order, a BOM or a circle."""
        lanes, receives = self._network.lanes, self._can_receive()
        if self._circulation:
            return receives
        useful = receives.copy()
        useful[: self._n_sites] &= (self._role != Role.PASSES) | self._is_component(self._inputs)
        while True:
            wanted = np.zeros_like(useful)
            for product in range(len(self._weight)):
                wanted[lanes.origin[useful[lanes.destination, product]], product] = True
            if not (found := wanted & receives & ~useful).any():
                return useful & (self._needed > 0)
            useful |= found

    def _is_component(self, inputs: Inputs) -> Mask:
        """(sites, products) of something that the site makes."""
        is_input = np.zeros(len(self._node_product), bool)
        is_input[inputs.node] = True
        return is_input[self._arrival[: self._n_sites]]

    def _handling_and_inputs(self) -> tuple[Activities, Inputs]:
        """One activity for each role, and then one that keeps a component in the plant where it is made."""
        role = self._role
        bom = self._network.bom
        site, product = np.nonzero(role)
        making = np.flatnonzero(role[site, product] == Role.MAKES)
        which, row = np.nonzero(product[making, None] == bom.product)
        components = self._arrival[site[making[which]], bom.component[row]]
        inputs = Inputs(
            np.append(np.arange(len(site)), making[which]).astype(np.int32),
            np.append(self._balances.out_node[site], components),
            np.append(self._weight[product], bom.quantity[row]),
        )

        listed = self._network.site_products
        upper = np.full(role.shape, np.inf)
        upper[listed.node, listed.product] = listed.capacity
        unit = np.zeros((*role.shape, self._n_metrics))
        unit[listed.node, listed.product, :N_METRICS] = listed.unit
        arrival = self._arrival[: self._n_sites]
        tail = np.where(role == Role.PASSES, arrival, self._balances.super_source)
        has_role = role != Role.NONE
        by_role = new_activities(
            tail[has_role], self._departure[has_role], upper[has_role], unit[has_role], site
        )

        is_kept = self._is_component(inputs) & has_role & (role != Role.PASSES)
        kept_at = np.nonzero(is_kept)[0]
        free = np.full(len(kept_at), np.inf), np.zeros((len(kept_at), self._n_metrics))
        keeping = new_activities(self._departure[is_kept], arrival[is_kept], *free, kept_at)
        return Activities.join([by_role, keeping]), inputs

    def _unserved(self) -> Activities:
        nodes = self._order_node
        weight = self._weight[self._node_product[nodes]]
        every = unserved_demand(self._network, self._balances, nodes, weight, self._n_metrics)
        return every.take(np.flatnonzero(every.upper))

    def _sourcing_groups(self, transport: Activities, product: Index) -> Ints:
        location = self._balances.location[transport.head]
        rule = np.append(np.zeros(self._n_sites, np.int8), self._network.customer_rules.sourcing)[location]
        group = self._arrival[location, np.where(rule == Sourcing.PRODUCT, product, 0)]
        return np.where(rule == Sourcing.SPLIT, -1, group).astype(np.int32)

    def _shared_lanes(self, transport: Activities, lane: Index, product: Index) -> SharedLanes:
        capacity = self._network.lanes.capacity
        rules = self._network.lane_rules
        most = np.minimum(transport.upper, self._max_flow[transport.head]) * self._weight[product]
        together = np.bincount(lane, most, len(capacity)).astype(float)
        max_weight = np.minimum(np.minimum(together, capacity), self._max_weight)
        # Trips are counted to 1e-6 of a load, so a load that all but divides the most weight does divide it.
        most_trips = np.maximum(np.ceil(max_weight / rules.load - 1e-6), 1)
        return SharedLanes(
            self._network.figure("lanes.min_flow"),
            np.clip(rules.load, max_weight / most_trips, max_weight),
            with_metrics(rules.trip, self._n_metrics),
            max_weight,
        )
