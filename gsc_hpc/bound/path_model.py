"""The arrays of the path relaxation, from the compiled model."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gsc_hpc.bound.path_operations import RelaxedOperations, own_uses
from gsc_hpc.bound.path_rows import PricedRows
from gsc_hpc.bound.path_sources import narrow_sources, start_paths_at_buyers, starts
from gsc_hpc.bound.path_tariffs import envelopes, throughput_bands
from gsc_hpc.compile.capacities import effective_capacity
from gsc_hpc.compile.flow_bounds import bill_of_materials, components_first, has_circle, total_requirements
from gsc_hpc.compile.problem import Activities, Inputs, ProblemData, ProductFlows
from gsc_hpc.compile.recipes import matches
from gsc_hpc.kernels.graph import NONE
from gsc_hpc.kernels.lagrangian.hyperpaths import DEPARTURE, PASSES, Items, SupplyGraph
from gsc_hpc.kernels.lagrangian.path_arrays import PathModel
from gsc_hpc.model.limit_rows import THROUGHPUT
from gsc_hpc.model.network import SITE_COUNT
from gsc_hpc.util.arrays import Floats, Index, Longs, Mask

# The tables of variables, in their order.
LANES, HANDLING, DELIVERIES, UNSERVED, OPERATIONS, ENERGY, THROUGHPUTS, CHOICES = range(8)


class _Parts(NamedTuple):
    """The relaxation's orders. An order that whole trips deliver is two: its full loads and the remainder."""

    order: Index
    demand: Floats
    trip_size: (
        Floats  # the weight over which a trip's charge may be spread, where the lane's load is the largest
    )


class PathModelBuilder:
    """It leaves `model`, and beside it:

    Attributes:
        row_size: The quantity in each side row, which scales its multiplier's steps.
        pool_rows: The two side rows of each pool.
        customer: That of each of the relaxation's orders.
        columns: (variables,) as in `Activities.column`.
        most: (variables,) some optimal plan keeps within these.
    """

    def __init__(self, problem: ProblemData, products: ProductFlows, allowed: Mask) -> None:
        self._problem = problem
        self._products = products
        self._orders = problem.orders
        self._bom = bill_of_materials(problem.handling, problem.inputs, products.node_product)
        self._n_sites, self._n_products = products.role.shape
        self._location = problem.balances.location
        self._capacity = effective_capacity(problem)
        self._largest = np.maximum.reduceat(self._capacity, problem.decisions.start[:-1])
        self._parts = parts = self._split_orders()
        self._product = self._orders.product[parts.order].astype(np.int64)
        self.customer = self._orders.customer[parts.order]
        self._is_last = self._location[problem.transport.head] >= self._n_sites
        self._is_return = self._location[problem.transport.tail] >= self._n_sites

        lanes, lane_rows, lane_product = self._inner_lanes()
        tail, head = self._location[[lanes.tail, lanes.head]]
        is_onward = (tail != head) | (products.role[tail, lane_product] == PASSES)
        self._has_circle = (tail == head)[is_onward].any() or has_circle(tail[is_onward], head[is_onward])
        deliveries, delivery_rows, delivery_part = self._deliveries()
        returns = np.flatnonzero(self._is_return)
        self._operations = operations = RelaxedOperations(
            problem, products, self._with_trips(returns), self._largest
        )
        optional = np.flatnonzero(np.isin(products.order_node[parts.order], problem.unserved.head))
        self._unserved = np.searchsorted(problem.unserved.head, products.order_node[parts.order[optional]])
        tables = self._number_variables(lanes, deliveries)
        first = self._first
        transport_row = np.full(first[ENERGY], NONE, np.int32)
        transport_row[: first[HANDLING]] = lane_rows
        transport_row[first[DELIVERIES] : first[UNSERVED]] = delivery_rows
        collected = np.flatnonzero(operations.collection != NONE)
        transport_row[first[OPERATIONS] + collected] = returns[operations.collection[collected]]

        inflows = operations.inflows(first[OPERATIONS])
        has_ready_goods = np.bincount(inflows[:, 1], inflows[:, 0] == DEPARTURE, self._n_sites) > 0
        cost = np.concatenate([problem.weighted(table.coefficients) for table in tables])
        rows = self._side_rows(tables, transport_row)
        if problem.steps.n_amounts:
            slope, kinks, by_size = envelopes(problem, self._capacity)
            amount, variable, value = problem.steps.amounts.entries(self.columns)
            cost += np.bincount(variable, slope[amount] * value, len(cost))
            rows.add_kinks(kinks)
            rows.add_size_charges(by_size, self._capacity)
        self.row_size = rows.size

        unserved_variable = np.full(len(parts.order), NONE)
        unserved_variable[optional] = first[UNSERVED] + np.arange(len(optional))
        is_upstream = np.bincount(tail, minlength=self._n_sites) > 0
        minimum = problem.least_throughput
        supply = self._supply_graph(lanes, lane_product, self._linked_sites(tail, head, allowed), inflows)
        least_price = self._least_prices(supply, cost, minimum, lane_product)
        mean_order = problem.balances.total_demand / max(len(self._orders.product), 1)
        may_buy = problem.operation_flows is None
        sources = narrow_sources(supply, lane_product, lanes.upper, self._largest, mean_order, may_buy)
        start_paths_at_buyers(supply, lane_product, sources, cost)
        is_sourced = np.isin(products.order_node, problem.transport.head[products.sourcing_group >= 0])
        is_sourced[parts.order[delivery_part[has_ready_goods[self._location[deliveries.tail]]]]] = False
        entries = rows.pop_entries()
        self.model = PathModel(
            supply=supply,
            sources=sources,
            operations=operations.for_kernel(int(first[OPERATIONS])),
            bands=throughput_bands(problem, minimum, self._capacity),
            cost=cost,
            row_start=entries.start,
            row_variable=entries.variable,
            row_value=entries.value,
            row_bound=rows.bound,
            row_ceiling=rows.ceiling,
            delivery_start=first[DELIVERIES] + starts(self._location[deliveries.tail], self._n_sites),
            delivery_order=delivery_part.astype(np.int64, copy=False),
            demand=parts.demand,
            order_product=self._product,
            order_weight=products.weight[self._product],
            is_whole=is_sourced[parts.order] & (unserved_variable == NONE),
            unserved=unserved_variable,
            energy_start=first[ENERGY] + starts(problem.energy.account, self._n_sites),
            first_throughput=int(first[THROUGHPUTS]),
            first_y=int(first[CHOICES]),
            capacity=self._capacity,
            least_price=least_price,
            is_upstream=is_upstream,
            has_ready_goods=has_ready_goods,
        )

    def items(self, by_order: bool) -> Items:
        """One for each product, or else for each order and each product that goes into it."""
        n_products, weight = self._n_products, self._products.weight
        if not by_order:
            each = np.arange(n_products, dtype=np.int64)
            return Items(
                np.arange(n_products + 1, dtype=np.int64),
                each,
                np.zeros(n_products),
                np.tile(each, (n_products, 1)),
                self._product,
                each,
            )
        # The two parts of an order share its items. Operations count as one more order, of no quantity.
        orders = self._orders
        for_operations = np.full(n_products, self._problem.operation_flows is not None)
        needs = np.vstack([total_requirements(self._bom, n_products)[orders.product], for_operations])
        product, order = np.nonzero(needs.T)
        item = np.zeros(needs.shape, np.int64)
        item[order, product] = np.arange(len(order))
        amount = needs[order, product] * np.append(orders.quantity, 0.0)[order] * weight[product]
        sibling = item[order] if len(self._bom.product) else np.zeros((len(order), 1), np.int64)
        return Items(
            starts(product, n_products),
            product.astype(np.int64),
            amount,
            sibling,
            item[self._parts.order, self._product],
            item[-1].copy(),
        )

    def _number_variables(self, lanes: Activities, deliveries: Activities) -> Sequence[Activities]:
        problem = self._problem
        handling = problem.handling.take(slice(np.count_nonzero(self._products.role)))
        choices = np.arange(len(problem.decisions.site))
        y = problem.throughput._replace(coefficients=problem.decisions.coefficients.copy(), column=choices)
        y.coefficients[:, SITE_COUNT] = problem.decisions.is_open
        unserved = problem.unserved.take(self._unserved)
        operations = self._operations.activities
        tables = lanes, handling, deliveries, unserved, operations, problem.energy, problem.throughput, y
        self._first = first = np.cumsum([0, *(len(table.tail) for table in tables)])
        self.columns = np.concatenate([table.column for table in tables])
        self.most = np.concatenate([problem.max_flow[table.head] for table in tables])
        self.most[first[OPERATIONS] : first[ENERGY]] = self._operations.most
        self.most[first[CHOICES] :] = 1.0
        return tables

    def _split_orders(self) -> _Parts:
        """Trips of load L that bring D = k L + r cost at least as much as if r of it paid a whole trip for r.

        That is the rounded cut-set inequality. It is used for customers with one order.
        """
        orders, lanes, network = self._orders, self._products.lanes, self._problem.network
        load = np.zeros(network.n_nodes)
        np.maximum.at(load, network.lanes.destination[lanes.has_trips], lanes.load[lanes.has_trips])
        self._largest_load, load = load, load[self._n_sites + orders.customer]
        weight = self._products.weight[orders.product]
        is_split = (
            (load > 0)
            & (orders.quantity * weight > load)
            & (np.bincount(orders.customer)[orders.customer] == 1)
        )
        split = np.flatnonzero(is_split)
        full = (np.ceil(orders.quantity[split] * weight[split] / load[split] - 1e-6) - 1) * load[split]
        remainder = orders.quantity[split] * weight[split] - full
        demand = orders.quantity.copy()
        demand[split] = remainder / weight[split]
        size = np.full(len(demand), np.inf)
        size[split] = remainder
        order = np.append(np.arange(len(demand)), split[full > 0])
        by_order = np.argsort(order, kind="stable")
        parts = (
            order,
            np.append(demand, (full / weight[split])[full > 0]),
            np.pad(size, (0, len(order) - len(size)), constant_values=np.inf),
        )
        return _Parts._make(column[by_order] for column in parts)

    def _with_trips(self, rows: Index, trip_size: Floats | float = np.inf) -> Activities:
        """These transport activities, with each trip's charges spread over its load or over `trip_size`."""
        products, taken = self._products, self._problem.transport.take(rows)
        if not products.lanes.trip.any():
            return taken
        lane, load = products.lane[rows], products.lanes.load[products.lane[rows]]
        is_largest = load >= self._largest_load[self._location[taken.head]]
        per_unit = products.weight[products.product[rows]] / np.maximum(
            np.where(is_largest, np.minimum(load, trip_size), load), 1e-300
        )
        return taken._replace(
            coefficients=taken.coefficients
            + products.lanes.trip[lane] * np.where(load > 0, per_unit, 0.0)[:, None]
        )

    def _inner_lanes(self) -> tuple[Activities, Index, Index]:
        """By product and tail, with the transport activity behind each, or NONE, and its product."""
        problem = self._problem
        rows = np.flatnonzero(~(self._is_last | self._is_return))
        kept = slice(np.count_nonzero(self._products.role), None)
        parts = [self._with_trips(rows), problem.handling.take(kept)]
        if problem.operation_flows:
            parts.append(problem.operations.take(own_uses(problem)))
        lanes = Activities.join(parts)
        product = self._products.node_product[lanes.tail]
        order = np.lexsort((self._location[lanes.tail], product))
        return (
            lanes.take(order),
            np.pad(rows, (0, len(order) - len(rows)), constant_values=NONE)[order],
            product[order],
        )

    def _deliveries(self) -> tuple[Activities, Index, Index]:
        """By site and then part, with the transport activity behind each, and its part."""
        transport, parts, rows = self._problem.transport, self._parts, np.flatnonzero(self._is_last)
        node = self._products.order_node[parts.order]
        part = starts(node, len(self._location))[transport.head[rows]]
        is_split = (np.bincount(node, minlength=len(self._location)) > 1)[transport.head[rows]]
        if is_split.any():
            rows = np.append(rows, rows[is_split])
            part = np.append(part, part[is_split] + 1)
        site = self._location[transport.tail[rows]].astype(np.int64)
        by_site = np.argsort(site * len(node) + part, kind="stable")
        rows, part = rows[by_site], part[by_site]
        return self._with_trips(rows, parts.trip_size[part]), rows, part

    def _side_rows(self, tables: Sequence[Activities], transport_row: Index) -> PricedRows:
        products = self._products
        first = self._first
        rows = PricedRows(self._problem, self.columns, self.most)
        rows.add_limits(tables, self._capacity)
        weight = products.weight[products.handled[: len(tables[HANDLING].tail)]]
        rows.add_site_capacities(tables[HANDLING], first[HANDLING], weight)
        rows.add_site_capacities(tables[ENERGY], first[ENERGY], np.ones(len(tables[ENERGY].tail)))
        rows.add_lane_capacities(transport_row)
        rows.add_side_rows(first[DELIVERIES] if self._has_circle else 0)
        self.pool_rows = rows.add_pools(self._operations.pools, self._pool_entries())
        return rows

    def _pool_entries(self) -> Inputs:
        """On the variables. An order that goes unserved gives no returns."""
        entries = self._operations.pools.entries
        entries = entries._replace(activity=self._first[OPERATIONS] + entries.activity)
        if (flows := self._problem.operation_flows) is None:
            return entries
        lost = flows.unserved_inputs
        entry, part = matches(self._unserved, lost.activity)
        return Inputs(
            np.append(entries.activity, self._first[UNSERVED] + part),
            np.append(entries.node, lost.node[entry]),
            np.append(entries.amount, lost.amount[entry]),
        )

    def _linked_sites(self, tail: Index, head: Index, allowed: Mask) -> Mask:
        """Those that supply others and may close. Sending only to earlier echelons does not count."""
        problem = self._problem
        if problem.operation_flows:
            echelon = np.searchsorted(problem.balances.layer_start, np.arange(self._n_sites), side="right")
            tail = tail[(echelon[tail] <= echelon[head]) & (tail != head)]
        return (np.bincount(tail, minlength=self._n_sites) > 0) & allowed[problem.decisions.start[:-1]]

    def _supply_graph(
        self, lanes: Activities, product: Index, is_linked: Mask, inflows: Longs
    ) -> SupplyGraph:
        products, bom, n_sites = self._products, self._bom, self._n_sites
        tail, head = (self._location[end].astype(np.int64) for end in (lanes.tail, lanes.head))
        handling = np.zeros(products.role.shape, np.int64)
        handling[products.role > 0] = self._first[HANDLING] + np.arange(np.count_nonzero(products.role))
        in_lanes, keys = np.lexsort((head, product)), product.astype(np.int64) * n_sites
        return SupplyGraph(
            products=components_first(self._bom, self._n_products).astype(np.int64),
            weight=products.weight.copy(),
            out_start=starts(keys + tail, self._n_products * n_sites),
            tail=tail,
            head=head,
            in_start=starts((keys + head)[in_lanes], self._n_products * n_sites),
            in_lanes=in_lanes.astype(np.int64),
            role=np.ascontiguousarray(products.role.T, np.int64),
            handling=np.ascontiguousarray(handling.T),
            bom_start=starts(bom.product, self._n_products),
            component=bom.component.astype(np.int64),
            quantity=bom.quantity.copy(),
            linking_row=np.where(is_linked, np.cumsum(is_linked) - 1, NONE).astype(np.int64),
            inflows=inflows,
            has_inputs=bool(len(bom.product) or self._problem.operation_flows),
        )

    def _least_prices(
        self, supply: SupplyGraph, cost: Floats, minimum: Floats, lane_product: Index
    ) -> Floats:
        """A site's price need not be below its unit cost, unless it must reach a least throughput.

        Then it may be negative, as far as keeps every circle at a cost of 0 or more.
        """
        problem, first, n_sites = self._problem, self._first, self._n_sites
        unit, lane = np.full((2, n_sites), np.inf)
        is_open = problem.decisions.is_open
        np.minimum.at(
            unit, problem.decisions.site[is_open], cost[first[THROUGHPUTS] : first[CHOICES]][is_open]
        )
        per_weight = cost[: first[HANDLING]] / supply.weight[lane_product]
        np.minimum.at(lane, supply.tail, per_weight)
        if not self._has_circle:
            lane[:] = per_weight.mean() if len(per_weight) else 0.0
        has_minimum = np.bincount(problem.decisions.site, minimum, n_sites) > 0
        return np.where(has_minimum | self._has_quota(), -np.nan_to_num(lane, posinf=0.0) * (1 - 1e-9), unit)

    def _has_quota(self) -> Mask:
        scope, metric, _ = self._problem.limits
        return scope[metric == THROUGHPUT, : self._n_sites].min(axis=0, initial=0) < 0
