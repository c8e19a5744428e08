"""The arrays of the path relaxation, from the compiled model."""

from typing import NamedTuple

import numpy as np

from gsc_hpc.bound.path_sources import narrow_sources, start_paths_at_buyers, starts
from gsc_hpc.compile.capacities import effective_capacity
from gsc_hpc.compile.flow_bounds import bill_of_materials, components_first, has_circle, total_requirements
from gsc_hpc.compile.problem import Activities, ProblemData, ProductFlows
from gsc_hpc.kernels.graph import NONE
from gsc_hpc.kernels.lagrangian.hyperpaths import Items, SupplyGraph
from gsc_hpc.kernels.lagrangian.paths import PathModel
from gsc_hpc.mip.program import Matrix
from gsc_hpc.model.limit_rows import THROUGHPUT, TRANSPORT
from gsc_hpc.model.network import SITE_COUNT
from gsc_hpc.util.arrays import Floats, Index, Mask


class _Parts(NamedTuple):
    """The relaxation's orders. An order that whole trips deliver is two: its full loads and the remainder."""

    order: Index
    demand: Floats
    trip_size: (
        Floats  # the weight over which a trip's charge may be spread, where the lane's load is the largest
    )


class PathModelBuilder:
    """`row_size` is the quantity in each side row, which scales its multiplier's steps.

    `customer` is that of each of the relaxation's orders.
    """

    def __init__(self, problem: ProblemData, products: ProductFlows, allowed: Mask) -> None:
        self._problem = problem
        self._products = products
        self._orders = problem.orders
        self._bom = bill_of_materials(problem.handling, problem.inputs, products.node_product)
        self._n_sites, self._n_products = products.role.shape
        self._location, self._capacity = problem.balances.location, effective_capacity(problem)
        self._parts = parts = self._split_orders()
        self._product = self._orders.product[parts.order].astype(np.int64)
        self.customer = self._orders.customer[parts.order]
        self._is_last = self._location[problem.transport.head] >= self._n_sites

        lanes, lane_rows, lane_product = self._inner_lanes()
        ends = self._location[[lanes.tail, lanes.head]]
        self._has_circle = has_circle(*ends[:, ends[0] != ends[1]])
        deliveries, delivery_rows, delivery_part = self._deliveries()
        optional = np.flatnonzero(np.isin(products.order_node[parts.order], problem.unserved.head))
        unserved = problem.unserved.take(
            np.searchsorted(problem.unserved.head, products.order_node[parts.order[optional]])
        )
        handling = problem.handling.take(slice(np.count_nonzero(products.role)))
        choices = np.arange(len(problem.decisions.site))
        y = problem.throughput._replace(coefficients=problem.decisions.coefficients.copy(), column=choices)
        y.coefficients[:, SITE_COUNT] = problem.decisions.is_open
        tables = lanes, handling, deliveries, unserved, problem.energy, problem.throughput, y
        self._first = first = np.cumsum([0, *(len(table.tail) for table in tables)])
        self._variables = variables = Activities.join(tables)

        transport_row = np.concatenate([lane_rows, np.full(len(handling.tail), NONE), delivery_rows])
        matrix, self.row_size = self._side_rows(transport_row, handling)
        cost = problem.weighted(variables.coefficients)
        rows = matrix.program(cost, np.zeros(len(cost)), variables.upper, first[:0])
        by_row = np.argsort(rows.rows, kind="stable")
        unserved_variable = np.full(len(parts.order), NONE)
        unserved_variable[optional] = first[3] + np.arange(len(optional))
        is_upstream = np.bincount(self._location[lanes.tail], minlength=self._n_sites) > 0
        minimum = problem.least_throughput
        supply = self._supply_graph(lanes, lane_product, is_upstream & allowed[problem.decisions.start[:-1]])
        least_price = self._least_prices(supply, cost, minimum, lane_product)
        largest = np.maximum.reduceat(self._capacity, problem.decisions.start[:-1])
        mean_order = problem.balances.total_demand / max(len(self._orders.product), 1)
        sources = narrow_sources(supply, lane_product, lanes.upper, largest, mean_order)
        start_paths_at_buyers(supply, lane_product, sources, cost)
        is_sourced = np.isin(products.order_node, problem.transport.head[products.sourcing_group >= 0])
        self.model = PathModel(
            supply=supply,
            sources=sources,
            cost=cost,
            row_start=starts(rows.rows[by_row], matrix.n_rows),
            row_variable=np.repeat(np.arange(len(cost), dtype=np.int64), np.diff(rows.starts))[by_row],
            row_value=rows.values[by_row],
            row_bound=rows.row_upper,
            delivery_start=first[2] + starts(self._location[deliveries.tail], self._n_sites),
            delivery_order=delivery_part.astype(np.int64),
            demand=parts.demand,
            order_weight=products.weight[self._product],
            is_whole=is_sourced[parts.order] & (unserved_variable == NONE),
            unserved=unserved_variable,
            energy_start=first[4] + starts(problem.energy.account, self._n_sites),
            first_throughput=int(first[5]),
            first_y=int(first[6]),
            capacity=self._capacity,
            minimum=minimum,
            least_price=least_price,
            is_upstream=is_upstream,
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
            )
        # The two parts of an order share its items.
        orders = self._orders
        needs = total_requirements(self._bom, self._n_products)[orders.product]
        product, order = np.nonzero(needs.T)
        item = np.zeros(needs.shape, np.int64)
        item[order, product] = np.arange(len(order))
        amount = needs[order, product] * orders.quantity[order] * weight[product]
        sibling = item[order] if len(self._bom.product) else np.zeros((len(order), 1), np.int64)
        return Items(
            starts(product, n_products),
            product.astype(np.int64),
            amount,
            sibling,
            item[self._parts.order, self._product],
        )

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
        products, rows = self._products, np.flatnonzero(~self._is_last)
        kept = slice(np.count_nonzero(products.role), None)
        parts = self._with_trips(rows), self._problem.handling.take(kept)
        lanes = Activities.join(parts)
        product = np.append(products.product[rows], products.handled[kept])
        order = np.lexsort((self._location[lanes.tail], product))
        return (
            lanes.take(order),
            np.pad(rows, (0, len(order) - len(rows)), constant_values=NONE)[order],
            product[order],
        )

    def _deliveries(self) -> tuple[Activities, Index, Index]:
        """By site and then part, with the transport activity behind each, and its part."""
        transport, parts, rows = self._problem.transport, self._parts, np.flatnonzero(self._is_last)
        order = np.searchsorted(self._products.order_node, transport.head[rows])
        first, count = np.searchsorted(parts.order, order), np.bincount(parts.order, minlength=1)[order]
        rows, part = np.append(rows, rows[count > 1]), np.append(first, first[count > 1] + 1)
        by_site = np.lexsort((part, self._location[transport.tail[rows]]))
        rows, part = rows[by_site], part[by_site]
        return self._with_trips(rows, parts.trip_size[part]), rows, part

    def _side_rows(self, transport_row: Index, handling: Activities) -> tuple[Matrix, Floats]:
        """The rows that are priced, and the quantity in each."""
        problem = self._problem
        products = self._products
        variables = self._variables
        first = self._first
        rows = Matrix()
        sizes: list[Floats] = []
        total, capacity, every = problem.balances.total_demand or 1.0, self._capacity, np.arange(first[-1])
        for scope, metric, bound in zip(*problem.limits, strict=True):
            values = scope[variables.account] * variables.coefficients[:, metric]
            size = max(abs(bound), 1e-9 * total) ** 2 / total
            if metric == SITE_COUNT:
                size = total / capacity[capacity > 0].mean() ** 2 if capacity.any() else 1.0
            elif metric == THROUGHPUT or (metric > THROUGHPUT and scope[TRANSPORT] and bound <= total):
                size = max(abs(bound), 0.05 * total)
            if bound == np.inf:  # a block's: its price comes from outside, with its bound
                bound = size = 0.0
            rows.put(rows.add_rows("limit", np.array([rows.n_rows]), upper=bound), every, values)
            sizes.append(np.array([size]))

        # x ≤ capacity × Σ y of its site, for products and energy.
        on_site = np.append(
            first[1] + np.arange(len(handling.tail)), first[4] + np.arange(len(problem.energy.tail))
        )
        weight = np.append(
            products.weight[products.handled[: len(handling.tail)]], np.ones(len(problem.energy.tail))
        )
        binds = variables.upper[on_site] * weight < products.max_weight
        on_site, upper = on_site[binds], variables.upper[on_site[binds]]
        added = rows.add_rows("site", on_site, upper=0.0)
        sizes.append(np.maximum(upper, 1e-6 * total) / weight[binds])
        rows.put(added, on_site, 1.0)
        row, choice = np.nonzero(
            (variables.account[on_site, None] == problem.decisions.site) & problem.decisions.is_open
        )
        rows.put(added[row], first[6] + choice, -upper[row])

        carried = np.flatnonzero(transport_row != NONE)
        upper = problem.transport.upper
        finite = np.flatnonzero(np.isfinite(upper))
        row = np.full(len(upper), NONE)
        row[finite] = rows.add_rows("lane", finite, upper=upper[finite])
        sizes.append(np.maximum(upper[finite], 1e-6 * total))
        rows.put(row[transport_row[carried]], carried, 1.0)
        sizes += self._price_side_rows(rows, total)
        return rows, np.concatenate(sizes)

    def _price_side_rows(self, rows: Matrix, total: float) -> list[Floats]:
        """All but the least throughputs, which the sites' knapsacks keep."""
        side = self._problem.side_rows
        is_kept = side.variable_lower_bounds(self._problem.throughput.column)[1]
        row, variable, value = side.entries(self._variables.column)
        most = np.where(
            variable < self._first[6], self._problem.max_flow[self._variables.head[variable]], 1.0
        )
        largest_term = np.zeros(side.n_rows)
        np.maximum.at(largest_term, row, np.abs(value) * most)
        sizes = []
        for sign, bound in ((1, side.upper), (-1, -side.lower)):
            is_priced = np.isfinite(bound) & ~is_kept
            if self._has_circle:  # none may come to cost less than 0
                is_priced[row[(variable < self._first[2]) & (sign * value < 0)]] = False
            priced = np.flatnonzero(is_priced)
            added = np.full(side.n_rows, NONE)
            added[priced] = rows.add_rows("side", priced, upper=bound[priced])
            rows.put(added[row], variable, sign * value)
            size = np.where(bound == 0, largest_term, np.abs(bound))
            sizes.append(np.maximum(size[priced], 1e-6 * total))
        return sizes

    def _supply_graph(self, lanes: Activities, product: Index, is_linked: Mask) -> SupplyGraph:
        products, bom, n_sites = self._products, self._bom, self._n_sites
        tail, head = (self._location[end].astype(np.int64) for end in (lanes.tail, lanes.head))
        handling = np.zeros(products.role.shape, np.int64)
        handling[products.role > 0] = self._first[1] + np.arange(np.count_nonzero(products.role))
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
        np.minimum.at(unit, problem.decisions.site[is_open], cost[first[5] : first[6]][is_open])
        per_weight = cost[: first[1]] / supply.weight[lane_product]
        np.minimum.at(lane, supply.tail, per_weight)
        if not self._has_circle:
            lane[:] = per_weight.mean() if len(per_weight) else 0.0
        has_minimum = np.bincount(problem.decisions.site, minimum, n_sites) > 0
        return np.where(has_minimum | self._has_quota(), -np.nan_to_num(lane, posinf=0.0) * (1 - 1e-9), unit)

    def _has_quota(self) -> Mask:
        scope, metric, _ = self._problem.limits
        return scope[metric == THROUGHPUT, : self._n_sites].min(axis=0, initial=0) < 0
