"""The goods of a model that is split by product: their nodes, handling, transport and unserved orders.

Handling a product at a site takes its weight from the site's out-node, and turns what arrives (or the
components) into what can leave. So products share sites. Recipes, stock and returns are in `operations`.
"""

from dataclasses import replace

import numpy as np

from gsc_hpc.compile.constraints import CONSTRAINTS, given_figures, with_side_rows
from gsc_hpc.compile.flow_bounds import bill_of_materials, has_inner_circle, max_circulation, units_needed
from gsc_hpc.compile.goods_nodes import GoodsNodes, SiteGoods
from gsc_hpc.compile.operations import compile_operations
from gsc_hpc.compile.period_goods import PeriodGoods, has_operations, scenario_goods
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
from gsc_hpc.compile.recipes import run_weights
from gsc_hpc.compile.roles import Role
from gsc_hpc.compile.tariff_terms import tariffs_of
from gsc_hpc.compile.tariffs import with_tariffs
from gsc_hpc.compile.unserved import unserved_demand
from gsc_hpc.model.limit_rows import THROUGHPUT, TRANSPORT, collected_metrics, distance_metrics, put_scopes
from gsc_hpc.model.network import N_METRICS
from gsc_hpc.model.operations import NO_TARIFF
from gsc_hpc.model.optional import Sourcing
from gsc_hpc.model.scopes import MODES
from gsc_hpc.util.arrays import Floats, Index, Ints, Mask

_ANY_WEIGHT = 1e30  # goes round circles in the model from whose rows the true figure is derived


def split_by_product(
    sites: ProblemData, lane_capacity: Floats, objective_is_final: bool, period: PeriodGoods | None = None
) -> ProblemData:
    """`sites` has no goods yet. Without a `period`, it is the only one of its scenario."""
    network = sites.network
    circulation = 0.0
    if has_operations(network):
        period = period or scenario_goods(network, [network], 0)[0]
    elif has_inner_circle(network):
        has_rows = bool(given_figures(network))
        unbounded = (
            _Goods(sites, lane_capacity, _ANY_WEIGHT).build(only_cheapest=False) if has_rows else sites
        )
        circulation = max_circulation(unbounded)
    spares_free_lanes = all(CONSTRAINTS[figure].spares_free_lanes for figure in given_figures(network))
    only_cheapest = objective_is_final and spares_free_lanes and not sites.limits.scope[:, TRANSPORT].any()
    return with_tariffs(_Goods(sites, lane_capacity, circulation, period).build(only_cheapest))


class _Goods:
    def __init__(
        self, sites: ProblemData, lane_capacity: Floats, circulation: float, period: PeriodGoods | None = None
    ) -> None:
        self._circulation = circulation
        self._period = period
        self._sites = sites
        self._network = network = sites.network
        self._is_barred = lane_capacity == 0
        self._n_sites = network.first_customer
        self._n_metrics = sites.throughput.coefficients.shape[1]
        self._weight = network.products.weight
        self._goods = period.sites if period else SiteGoods.of(network)
        self._role = self._goods.role
        self._nodes = nodes = GoodsNodes(network, sites.balances, self._goods)
        self._balances = nodes.balances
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
                handled=self._nodes.product[self._handling.head],
                role=self._role,
                weight=self._weight,
                lane=lane,
                product=product,
                sourcing_group=self._sourcing_groups(transport, product),
                lanes=self._shared_lanes(transport, lane, product),
                order_node=self._nodes.order,
                node_product=self._nodes.product,
                max_flow=self._max_flow,
                max_weight=self._max_weight,
            ),
        )
        if self._period:
            operations, flows = compile_operations(self._network, self._nodes, self._period, model.unserved)
            model = replace(model, operations=operations, operation_flows=flows)
        return with_side_rows(model)

    def _bound_flows(self) -> None:
        """From the balances and the activities, whichever tables gave them; or from the whole scenario."""
        nodes = self._nodes
        demand = self._balances.demand
        if period := self._period:
            self._needed = period.flow
            of_runs = run_weights(self._network)[self._network.site_recipes.recipe] * period.runs
            besides = float(of_runs.sum())
        else:
            bom = bill_of_materials(self._handling, self._inputs, nodes.product)
            ordered = np.bincount(nodes.product[nodes.order], demand[nodes.order], len(self._weight))
            self._needed = units_needed(bom, ordered.astype(float))
            besides = self._circulation
        self._max_weight = float((self._needed * self._weight).sum()) + besides
        self._max_flow = np.where(nodes.product == NO_PRODUCT, self._max_weight, demand)
        for at_sites in (nodes.arrival[: self._n_sites], nodes.departure, nodes.use):
            self._max_flow[at_sites] = self._needed + self._circulation / self._weight
        if period:
            self._max_flow[nodes.returns] = period.returns.arising

    def _from_super_source(self, activities: Activities) -> Activities:
        """No weight arrives at a location itself."""
        is_first = activities.tail < self._balances.n_locations
        return activities._replace(tail=np.where(is_first, self._balances.super_source, activities.tail))

    def _can_receive(self) -> Mask:
        """(locations, products) whether a lane may bring each."""
        receives = self._balances.demand[self._nodes.arrival] > 0
        receives[: self._n_sites] = (self._role == Role.PASSES) | self._goods.is_input
        return receives

    def _can_send(self) -> Mask:
        """(locations, products) whether a lane may take each away."""
        sends = np.zeros(self._nodes.arrival.shape, bool)
        sends[: self._n_sites] = self._goods.can_send
        sends[self._n_sites :, self._nodes.returned] = self._max_flow[self._nodes.returns] > 0
        return sends

    def _transport(self, only_cheapest: bool) -> tuple[Activities, Ints, Ints]:
        """An activity for each lane and each product that its origin can send and its destination use."""
        network = self._network
        lanes = network.lanes
        named = network.lane_products
        is_wanted = ~self._is_barred
        if only_cheapest:
            is_wanted[self._dearer_modes()] = False
        wanted = np.flatnonzero(is_wanted).astype(np.int32)
        carries = np.repeat(network.lane_rules.carries_all[wanted, None], len(self._weight), axis=1)
        is_named = is_wanted[named.lane]
        carries[np.searchsorted(wanted, named.lane[is_named]), named.product[is_named]] = True
        carries &= self._useful()[lanes.destination[wanted]]
        carries &= self._can_send()[lanes.origin[wanted]]
        place, carried = np.nonzero(carries)
        tail = self._nodes.leaving(lanes.origin[wanted][place], carried)
        order = np.argsort(tail, kind="stable")
        tail = tail[order]
        lane = wanted[place[order]]
        product = carried[order].astype(np.int32)
        weight, head = self._weight[product], self._nodes.arrival[lanes.destination[lane], product]

        coefficients, upper = np.zeros((len(lane), self._n_metrics)), lanes.capacity[lane] / weight
        coefficients[:, :N_METRICS] = lanes.unit[lane] * weight[:, None]
        if len(named.lane):
            keys, sought = (
                a.astype(np.int64) * len(self._weight) + b for a, b in (named[:2], (lane, product))
            )
            row = np.minimum(np.searchsorted(keys, sought), len(keys) - 1)
            own, row = keys[row] == sought, row[keys[row] == sought]
            coefficients[own, :N_METRICS], upper[own] = (
                named.unit[row],
                np.minimum(upper[own], named.capacity[row]),
            )
        last = lanes.destination[lane] >= self._n_sites
        customer = lanes.destination[lane[last]] - self._n_sites
        coefficients[last, THROUGHPUT + 1 :] = (
            distance_metrics(network, customer, lanes.km[lane[last]]) * weight[last, None]
        )
        never_binds = upper >= self._max_flow[head]
        if self._period:
            collects = lanes.origin[lane] >= self._n_sites
            sender = lanes.origin[lane[collects]] - self._n_sites
            coefficients[collects, THROUGHPUT + 1 :] = (
                collected_metrics(network, sender) * weight[collects, None]
            )
            never_binds &= last  # elsewhere a plan that is no dearer may pass `max_flow`
        upper[never_binds] = np.inf
        put_scopes(network, coefficients, MODES, lanes.mode[lane])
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
        is_plain &= tariffs_of(self._network, "lanes", len(lanes)) == NO_TARIFF
        is_plain[self._network.lane_products.lane] = False
        plain = np.flatnonzero(is_plain)
        cost = (lanes.unit[plain] * self._network.prices).sum(axis=1)
        plain = plain[np.lexsort((cost, lanes.destination[plain], lanes.origin[plain]))]
        return plain[~starts_pair(lanes.origin[plain], lanes.destination[plain])]

    def _useful(self) -> Mask:
        """(locations, products) those that can be received and have a use.

        That is an order, a bill, a recipe, a circle or stock.
        """
        lanes = self._network.lanes
        period = self._period
        receives = self._can_receive()
        if self._circulation or (period and period.may_circle):
            return receives
        useful = receives.copy()
        ends_here = self._goods.is_input
        if period:
            ends_here = ends_here | period.is_worth_keeping
        useful[: self._n_sites] &= ends_here
        pairs = np.flatnonzero(starts_pair(lanes.origin, lanes.destination))
        senders, first = np.unique(lanes.origin[pairs], return_index=True)
        receives[self._n_sites :] = False  # a customer passes nothing on
        while len(pairs):
            wanted = np.zeros_like(useful)
            wanted[senders] = np.logical_or.reduceat(useful[lanes.destination[pairs]], first)
            if not (found := wanted & receives & ~useful).any():
                break
            useful |= found
        return useful & (self._needed > 0)

    def _handling_and_inputs(self) -> tuple[Activities, Inputs]:
        """One activity for each role, and then one that keeps a component in the plant where it is made."""
        role = self._role
        bom = self._network.bom
        site, product = np.nonzero(role)
        making = np.flatnonzero(role[site, product] == Role.MAKES)
        which, row = np.nonzero(product[making, None] == bom.product)
        components = self._nodes.use[site[making[which]], bom.component[row]]
        inputs = Inputs(
            np.append(np.arange(len(site)), making[which]).astype(np.int32),
            np.append(self._balances.out_node[site], components),
            np.append(self._weight[product], bom.quantity[row]),
        )

        listed = self._network.site_products
        upper = np.full(role.shape, np.inf)
        upper[listed.node, listed.product] = listed.capacity
        unit = np.zeros((*role.shape, self._n_metrics))
        own = with_metrics(listed.unit, self._n_metrics)
        unit[listed.node, listed.product] = put_scopes(self._network, own, "optional.site_products.unit")
        arrival = self._nodes.arrival[: self._n_sites]
        tail = np.where(role == Role.PASSES, arrival, self._balances.super_source)
        has_role = role != Role.NONE
        by_role = new_activities(
            tail[has_role], self._nodes.departure[has_role], upper[has_role], unit[has_role], site
        )

        is_kept = self._goods.keeps_component
        kept_at = np.nonzero(is_kept)[0]
        free = np.full(len(kept_at), np.inf), np.zeros((len(kept_at), self._n_metrics))
        keeping = new_activities(self._nodes.departure[is_kept], arrival[is_kept], *free, kept_at)
        return Activities.join([by_role, keeping]), inputs

    def _unserved(self) -> Activities:
        nodes = self._nodes.order
        weight = self._weight[self._nodes.product[nodes]]
        every = unserved_demand(self._network, self._balances, nodes, weight, self._n_metrics)
        return every.take(np.flatnonzero(every.upper))

    def _sourcing_groups(self, transport: Activities, product: Index) -> Ints:
        location = self._balances.location[transport.head]
        rule = np.append(np.zeros(self._n_sites, np.int8), self._network.customer_rules.sourcing)[location]
        group = self._nodes.arrival[location, np.where(rule == Sourcing.PRODUCT, product, 0)]
        return np.where(rule == Sourcing.SPLIT, -1, group).astype(np.int32)

    def _shared_lanes(self, transport: Activities, lane: Index, product: Index) -> SharedLanes:
        capacity = self._network.lanes.capacity
        rules = self._network.lane_rules
        most = np.minimum(self._max_flow[transport.tail], self._max_flow[transport.head])
        most = np.minimum(transport.upper, most) * self._weight[product]
        together = np.bincount(lane, most, len(capacity)).astype(float)
        max_weight = np.minimum(np.minimum(together, capacity), self._max_weight)
        # Trips are counted to 1e-6 of a load, so a load that all but divides the most weight does divide it.
        most_trips = np.maximum(np.ceil(max_weight / rules.load - 1e-6), 1)
        return SharedLanes(
            self._network.figure("lanes.min_flow"),
            np.clip(rules.load, max_weight / most_trips, max_weight),
            put_scopes(
                self._network, with_metrics(rules.trip, self._n_metrics), MODES, self._network.lanes.mode
            ),
            max_weight,
        )
