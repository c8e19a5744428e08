"""Compile a network with terms. Every supplier is a site, in an echelon of its own before the plants.

A site's energy and choices yield *weight capacity* at its out-node. Handling a product there takes its
weight of that, and turns what arrives (or the components) into what can leave. So products share sites.
Nodes: those of the single-product form, then an arrival node for each location and product, a departure
node for each site and product, and the super-source.
"""

import numpy as np

from gsc_hpc.compile.presolve import starts_pair
from gsc_hpc.compile.problem import (
    NO_RESOURCE,
    SUPPLIES,
    Activities,
    Decisions,
    Inputs,
    ProblemData,
    ProductFlows,
    Resources,
    SharedLanes,
    new_activities,
    split_nodes,
)
from gsc_hpc.compile.product_roles import Role, max_circulation, roles, total_requirements
from gsc_hpc.model.limit_rows import (
    THROUGHPUT,
    TRANSPORT,
    distance_limits,
    distance_metrics,
    limit_rows,
)
from gsc_hpc.model.network import N_METRICS, Network, Status
from gsc_hpc.model.plan import CLOSED
from gsc_hpc.model.terms import Sourcing, Terms
from gsc_hpc.util.arrays import Floats, Index, Ints, Mask


class ProductBuilder:
    def __init__(self, network: Network, terms: Terms, site_decisions: Decisions) -> None:
        self._network, self._terms = network, terms
        self._n_sites, self._weight = network.first_customer, terms.products.weight
        self._n_metrics = THROUGHPUT + 1 + len(distance_limits(network))
        self._decisions, self._role = self._with_suppliers(site_decisions), roles(network, terms)

        n_products, n_locations = len(self._weight), network.n_nodes
        layers = np.cumsum([0, 0, *network.size], dtype=np.int64)
        plain, self._after_energy = split_nodes(
            layers, network.first_site + network.energy.site, np.zeros(n_locations)
        )
        first = plain.super_source
        self._arrival = (first + np.arange(n_locations * n_products, dtype=np.int32)).reshape(-1, n_products)
        self._departure = self._arrival[: self._n_sites] + self._arrival.size
        located = (
            np.repeat(np.arange(count, dtype=np.int32), n_products) for count in (n_locations, self._n_sites)
        )
        location = np.concatenate([plain.location[:-1], *located, plain.location[-1:]])
        self._order_node = self._arrival[self._n_sites + terms.orders.customer, terms.orders.product]
        demand = np.bincount(self._order_node, terms.orders.quantity, len(location)).astype(float)
        self._balances = plain._replace(
            demand=demand, location=location, total_demand=float(network.customers.demand.sum())
        )

        ordered = np.bincount(terms.orders.product, terms.orders.quantity, n_products)
        self._needed = (ordered[:, None] * total_requirements(terms)).sum(axis=0)
        self._circulation = max_circulation(network, terms)
        self._max_weight = float((self._needed * self._weight).sum()) + self._circulation

    def build(self, objective_is_final: bool) -> ProblemData:
        network, terms, balances, decisions = self._network, self._terms, self._balances, self._decisions
        source, is_open, at_energy = (
            balances.super_source,
            decisions.is_open,
            network.first_site + network.energy.site,
        )
        max_flow = balances.demand.copy()
        for nodes in (self._arrival[: self._n_sites], self._departure):
            max_flow[nodes] = self._needed + self._circulation / self._weight
        limits = limit_rows(network)
        only_cheapest = objective_is_final and not limits.scope[:, TRANSPORT].any()
        transport, lane, product = self._transport(max_flow, only_cheapest)
        handling, inputs, handled = self._handling()
        capacity = np.append(network.suppliers.capacity, network.options.capacity)
        minimum = np.minimum(np.append(terms.suppliers.min_throughput, terms.min_throughput), capacity)
        unit = self._padded(np.zeros((len(is_open), N_METRICS)))
        unit[is_open, :N_METRICS], unit[is_open, THROUGHPUT] = (
            np.vstack([network.suppliers.unit, network.options.unit]),
            1,
        )
        powered = self._after_energy[decisions.site]
        return ProblemData(
            network=network,
            balances=balances,
            transport=transport,
            throughput=new_activities(
                np.where(powered == decisions.site, source, powered),
                balances.out_node[decisions.site],
                np.where(is_open, np.inf, 0.0),
                unit,
                account=decisions.site,
                resource=np.where(is_open, np.cumsum(is_open) - 1, NO_RESOURCE),
            ),
            energy=new_activities(
                source,
                self._after_energy[at_energy],
                network.energy.capacity,
                self._padded(network.energy.unit),
                at_energy,
            ),
            supply=self._unserved(),
            resources=Resources(np.flatnonzero(is_open).astype(np.int32), capacity, minimum),
            decisions=decisions,
            limits=limits,
            objective_weights=network.prices,
            products=ProductFlows(
                handling=handling,
                inputs=inputs,
                handled=handled,
                role=self._role,
                weight=self._weight,
                lane=lane,
                product=product,
                sourcing_group=self._sourcing_groups(transport, product),
                lanes=self._shared_lanes(transport, lane, product, max_flow),
                order_node=self._order_node,
                max_flow=max_flow,
                max_weight=self._max_weight,
            ),
        )

    def _padded(self, charges: Floats) -> Floats:
        return np.pad(charges, ((0, 0), (0, self._n_metrics - N_METRICS)))

    def _with_suppliers(self, sites: Decisions) -> Decisions:
        """A supplier has the two choices closed and SUPPLIES. One that is not chosen must run."""
        suppliers, count = self._terms.suppliers, self._network.first_site
        may_close = suppliers.is_chosen & (suppliers.status != Status.OPEN)
        charges = np.zeros((2 * count, N_METRICS))
        charges[1::2] = suppliers.fixed
        return Decisions(
            np.append(2 * np.arange(count), 2 * count + sites.start).astype(np.int32),
            np.append(np.repeat(np.arange(count), 2), count + sites.site).astype(np.int32),
            np.append(np.tile([CLOSED, SUPPLIES], count), sites.option).astype(np.int32),
            self._padded(np.vstack([charges, sites.coefficients])),
            np.append(np.column_stack([may_close, suppliers.status != Status.CLOSED]), sites.permitted),
        )

    def _can_receive(self) -> Mask:
        """(locations, products) whether a lane may bring each."""
        bom, role = self._terms.bom, self._role
        receives = self._balances.demand[self._arrival] > 0
        receives[: self._n_sites] = role == Role.PASSES
        for product, component in zip(bom.product, bom.component, strict=True):
            receives[: self._n_sites, component] |= role[:, product] == Role.MAKES
        return receives

    def _transport(self, max_flow: Floats, only_cheapest: bool) -> tuple[Activities, Ints, Ints]:
        """An activity for each lane and each product that its origin can send and its destination use."""
        network, lanes, terms, named = (
            self._network,
            self._network.lanes,
            self._terms,
            self._terms.lane_products,
        )
        max_km = np.append(np.full(self._n_sites, np.inf), terms.customers.max_km)
        carries = np.repeat(terms.lanes.carries_all[:, None], len(self._weight), axis=1)
        carries[named.lane, named.product] = True
        carries &= self._useful()[lanes.destination] & (self._role != Role.NONE)[lanes.origin]
        is_barred = (lanes.km > max_km[lanes.destination]) | (lanes.capacity == 0)
        carries[is_barred] = False
        if only_cheapest:
            carries[self._dearer_modes(is_barred)] = False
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
        upper[upper >= max_flow[head]] = np.inf
        tail = self._departure[lanes.origin[lane], product]
        return new_activities(tail, head, upper, coefficients, account=self._n_sites + 1), lane, product

    def _dearer_modes(self, is_barred: Mask) -> Index:
        """Of parallel lanes that take any product with no capacity and no terms, all but the cheapest."""
        lanes, terms = self._network.lanes, self._terms.lanes
        is_plain = terms.carries_all & ~is_barred & np.isinf(lanes.capacity) & (terms.min_flow == 0)
        is_plain &= ~terms.trip.any(axis=1)
        is_plain[self._terms.lane_products.lane] = False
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
        useful[: self._n_sites] &= (self._role != Role.PASSES) | self._is_component()
        while True:
            wanted = np.zeros_like(useful)
            for product in range(len(self._weight)):
                wanted[lanes.origin[useful[lanes.destination, product]], product] = True
            if not (found := wanted & receives & ~useful).any():
                return useful & (self._needed > 0)
            useful |= found

    def _is_component(self) -> Mask:
        """(sites, products) of something that the site makes."""
        bom, uses = self._terms.bom, np.zeros(self._role.shape, bool)
        np.logical_or.at(uses.T, bom.component, self._role.T[bom.product] == Role.MAKES)
        return uses

    def _handling(self) -> tuple[Activities, Inputs, Ints]:
        """One activity for each role, and then one that keeps a component in the plant where it is made."""
        terms, role, n_products = self._terms, self._role, len(self._weight)
        site, product = np.nonzero(role)
        upper, unit = np.full(role.shape, np.inf), np.zeros((*role.shape, N_METRICS))
        listed = terms.site_products
        upper[listed.node, listed.product], unit[listed.node, listed.product] = listed.capacity, listed.unit
        is_kept = self._is_component() & np.isin(role, (Role.ORIGINATES, Role.MAKES))
        kept_at = np.nonzero(is_kept)[0]
        handling = new_activities(
            np.append(
                np.where(
                    role[site, product] == Role.PASSES,
                    self._arrival[site, product],
                    self._balances.super_source,
                ),
                self._departure[is_kept],
            ),
            np.append(self._departure[site, product], self._arrival[: self._n_sites][is_kept]),
            np.append(upper[site, product], np.full(len(kept_at), np.inf)),
            self._padded(np.vstack([unit[site, product], np.zeros((len(kept_at), N_METRICS))])),
            account=np.append(site, kept_at),
        )
        making = np.flatnonzero(role[site, product] == Role.MAKES)
        which, row = np.nonzero(product[making, None] == terms.bom.product)
        inputs = Inputs(
            np.append(np.arange(len(site)), making[which]).astype(np.int32),
            np.append(
                self._balances.out_node[site], self._arrival[site[making[which]], terms.bom.component[row]]
            ),
            np.append(self._weight[product], terms.bom.quantity[row]),
        )
        return handling, inputs, np.append(product, np.flatnonzero(is_kept) % n_products).astype(np.int32)

    def _unserved(self) -> Activities:
        orders, cost = self._terms.orders, self._terms.customers.unserved_cost[self._terms.orders.customer]
        optional = np.isfinite(cost)
        weight, coefficients = (
            self._weight[orders.product[optional]],
            np.zeros((optional.sum(), self._n_metrics)),
        )
        coefficients[:, self._terms.unserved_metric] = cost[optional] * weight
        coefficients[:, THROUGHPUT + 1 :] = np.outer(
            weight, [limit.metric == "service" for limit in distance_limits(self._network)]
        )
        return new_activities(
            self._balances.super_source,
            self._order_node[optional],
            np.full(len(weight), np.inf),
            coefficients,
            self._n_sites,
        )

    def _sourcing_groups(self, transport: Activities, product: Index) -> Ints:
        location = self._balances.location[transport.head]
        rule = np.append(np.zeros(self._n_sites, np.int8), self._terms.customers.sourcing)[location]
        group = self._arrival[location, np.where(rule == Sourcing.PRODUCT, product, 0)]
        return np.where(rule == Sourcing.SPLIT, -1, group).astype(np.int32)

    def _shared_lanes(
        self, transport: Activities, lane: Index, product: Index, max_flow: Floats
    ) -> SharedLanes:
        capacity, terms = self._network.lanes.capacity, self._terms.lanes
        most = np.minimum(transport.upper, max_flow[transport.head]) * self._weight[product]
        together = np.bincount(lane, most, len(capacity)).astype(float)
        max_weight = np.minimum(np.minimum(together, capacity), self._max_weight)
        is_shared = (capacity < together) & (np.bincount(lane, minlength=len(capacity)) > 1)
        # Trips are counted to 1e-6 of a load, so a load that all but divides the most weight does divide it.
        most_trips = np.maximum(np.ceil(max_weight / terms.load - 1e-6), 1)
        return SharedLanes(
            np.where(is_shared, capacity, np.inf),
            terms.min_flow,
            np.clip(terms.load, max_weight / most_trips, max_weight),
            self._padded(terms.trip),
            max_weight,
        )
