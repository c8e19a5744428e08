"""What products and the terms of lanes add to the program.

With W_l = Σ weight × x over the products on lane l:

    W_l ≤ capacity_l                                  where several products share it
    W_l ≤ load_l n_l,  n_l whole                      trips; a lane with no load has one at most
    min_flow_l u_l ≤ W_l ≤ M_l u_l,  u_l ∈ {0, 1}     least flows
    x ≤ demand × s_gi,  Σ_i s_gi ≤ 1,  s binary       single sourcing of group g from origin i

The columns n, u and s come last. The variant "flow" has no s: `flow.lane_branching` branches on x itself.
"""

from dataclasses import replace

import numpy as np

from gsc_hpc.compile import presolve
from gsc_hpc.compile.problem import ProblemData, ProductFlows
from gsc_hpc.compile.product_capacities import echelon_loads, usable_capacity
from gsc_hpc.compile.product_roles import Role
from gsc_hpc.mip.formulation import Formulation, Variant
from gsc_hpc.mip.program import INTEGER_TOLERANCE, Matrix
from gsc_hpc.model.limit_rows import TRANSPORT, scope_of
from gsc_hpc.model.network import Limit
from gsc_hpc.model.plan import CLOSED, Plan
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats, Index, Mask

MOST_PASSES = 100  # each settles one more step of every path, but round a circle they may never end


def formulate(
    problem: ProblemData, variant: Variant, allowed: Mask | None = None, override: Limit | None = None
) -> Formulation:
    return (ProductFormulation if problem.products else Formulation)(problem, variant, allowed, override)


class ProductFormulation(Formulation):
    def __init__(
        self,
        problem: ProblemData,
        variant: Variant,
        allowed: Mask | None = None,
        override: Limit | None = None,
    ) -> None:
        assert problem.products
        runs = problem.decisions.may_run(problem.decisions.permitted & (True if allowed is None else allowed))
        self.products: ProductFlows = problem.products.at_sites(runs)
        super().__init__(replace(problem, products=self.products), variant, allowed, override)

    def plan(self, x: Floats) -> Plan:
        products, network = self.products, self.problem.network
        quantity = self._quantities(x)
        used = np.flatnonzero(quantity[self._transport] > 0)
        lane, product = products.lane[self.lanes[used]], products.product[self.lanes[used]]
        order = np.lexsort((product, lane))
        handled = np.zeros(products.role.shape)
        handled[products.role != Role.NONE] = quantity[self._handling][: np.count_nonzero(products.role)]
        made = (handled * (products.role != Role.PASSES))[network.first_site : network.first_dc]
        unserved = np.zeros(len(products.order_node))
        unserved[np.searchsorted(products.order_node, self.problem.supply.head)] = quantity[self._supply]
        design = self.design(x)
        return Plan(
            design[network.first_site :],
            lane[order],
            quantity[self._transport[used[order]]],
            quantity[self._energy],
            product=product[order],
            made=made,
            unserved=unserved,
            suppliers=design[: network.first_site] != CLOSED,
        )

    def carried(self, x: Floats) -> Floats:
        """The weight on each of the network's lanes."""
        weight = x[self._transport] * self._weight * self.quantity_unit
        return np.bincount(self._lane, weight, len(self.products.lanes.load)).astype(float)

    def limit_prices(self, duals: Floats) -> Floats:
        return np.maximum(-duals[self.limit_rows], 0.0) * self.money_unit / self.limit_units

    def bounds_fixing_integers(self, x: Floats) -> tuple[Floats, Floats]:
        """Column bounds under which the LP has the whole numbers of a solution, and none of its leaks."""
        whole = np.round(x)
        lower, upper = self.bounds_fixing(whole[: self._n_binary])
        lower[self._lane_integers] = upper[self._lane_integers] = whole[self._lane_integers]
        return lower, upper

    def _quantities(self, x: Floats) -> Floats:
        """(columns,) in the user's units, less noise and leaks, and scaled so that each balance holds."""
        quantity = np.where(x > self._noise, x, 0.0) * self.quantity_unit
        quantity[self._transport[~self._is_live(x)]] = 0
        used = np.flatnonzero(quantity[self.x])
        columns = self.x[used]
        tail = self.activities.tail[used]
        head = self.activities.head[used]
        inputs = self.products.inputs
        demand = self.problem.balances.demand
        for _ in range(MOST_PASSES):
            drawn = inputs.amount * quantity[self._handling[inputs.activity]]
            needed = demand + np.bincount(tail, quantity[columns], len(demand))
            needed += np.bincount(inputs.node, drawn, len(demand))
            arriving = np.bincount(head, quantity[columns], len(demand))
            factor = np.divide(needed, arriving, out=np.ones(len(demand)), where=arriving > 0)[head]
            is_off = np.abs(factor - 1) > 1e-12
            if not is_off.any():
                break
            quantity[columns[is_off]] *= factor[is_off]
        return quantity

    def _scope_of(self, limit: Limit) -> Floats:
        return scope_of(self.problem.network, limit)

    def _number_columns(self) -> None:
        super()._number_columns()
        products, lanes = self.products, self.products.lanes
        self._lane = products.lane[self.lanes]
        self._weight = products.weight[products.product[self.lanes]]
        present = np.unique(self._lane)
        self.trip_lanes, self.min_flow_lanes = (
            present[lanes.has_trips[present]],
            present[lanes.min_flow[present] > 0],
        )
        # Each pair of a sourcing group and an origin, and the pair of each transport activity or -1.
        self.origin = self.problem.balances.location[self.activities.tail[: len(self.lanes)]]
        group, n_sites = products.sourcing_group[self.lanes].astype(np.int64), len(products.role)
        pairs, self.sourcing_pair = np.unique(
            np.where(group < 0, -1, group * n_sites + self.origin), return_inverse=True
        )
        self.sourcing_pair -= int((pairs < 0).any())
        self.pair_group, self.pair_origin = np.divmod(pairs[pairs >= 0], n_sites)
        counts = [
            len(self.trip_lanes),
            len(self.min_flow_lanes),
            len(self.pair_group) * (self.variant != "flow"),
        ]
        self._lane_integers = self._n_columns + np.arange(sum(counts), dtype=np.int32)
        self.trips, self.is_used, self.is_source = np.split(self._lane_integers, np.cumsum(counts[:2]))
        self._n_columns += sum(counts)

    def _most_flow(self) -> Floats:
        """Throughput and energy are by weight."""
        most = self.products.max_flow[self.activities.head]
        first = len(self.lanes)
        most[first : first + len(self._throughput) + len(self._energy)] = self.products.max_weight
        return most

    def _integers(self) -> Index:
        return np.append(super()._integers(), self._lane_integers)

    def _column_bounds(self) -> tuple[Floats, Floats]:
        (lower, upper), lanes = super()._column_bounds(), self.products.lanes
        upper[self.x] = self.activities.upper / self.quantity_unit
        upper[self.trips] = np.ceil(lanes.max_weight[self.trip_lanes] / lanes.load[self.trip_lanes])
        return lower, upper

    def _add_balances(self, matrix: Matrix) -> None:
        """Only for the nodes that something touches."""
        activities, inputs, demand = self.activities, self.products.inputs, self.problem.balances.demand
        is_used = demand > 0
        is_used[activities.tail] = is_used[activities.head] = is_used[inputs.node] = True
        nodes, self.balance_rows = np.flatnonzero(is_used[:-1]), np.full(len(demand), -1, np.int32)
        self.balance_rows[nodes] = matrix.add_rows(
            "balance", nodes, *[demand[nodes] / self.quantity_unit] * 2
        )
        matrix.put(self.balance_rows[activities.head], self.x, 1)
        matrix.put(self.balance_rows[activities.tail], self.x, -1)
        matrix.put(self.balance_rows[inputs.node], self._handling[inputs.activity], -inputs.amount)

    def _add_capacities(self, matrix: Matrix) -> None:
        problem, products, unit = self.problem, self.products, self.quantity_unit
        capacity = usable_capacity(problem, products)
        if self.variant == "flow":  # a bound that other rows imply would take a share of their duals
            capacity = np.minimum(problem.capacity(problem.throughput), 2 * products.max_weight + unit)
        self.capacity_rows = rows = matrix.add_rows("capacity", self.choices, upper=0)
        matrix.put(rows, self._throughput, 1)
        matrix.put(rows, self.y, -capacity[self.choices] / unit)
        minimum = problem.resources.minimum[problem.throughput.resource[self.choices]]
        rows = matrix.add_rows("min_throughput", self.choices[minimum > 0], lower=0)
        matrix.put(rows, self._throughput[minimum > 0], 1)
        matrix.put(rows, self.y[minimum > 0], -minimum[minimum > 0] / unit)
        self._add_lane_terms(matrix)
        self._add_cut_sets(matrix)
        if self.variant != "flow":
            self._add_single_sourcing(matrix)
            self._add_covers(matrix, capacity[self.choices] / unit, echelon_loads(problem, products)[0])
            self._add_links(matrix)

    def _weight_rows(self, matrix: Matrix, kind: str, lanes: Index, **bounds: Floats | float) -> Index:
        """A row of W_l for each of these lanes."""
        rows = np.full(len(self.products.lanes.load), -1)
        rows[lanes] = matrix.add_rows(kind, lanes, **bounds)
        matrix.put(rows[self._lane], self._transport, self._weight)
        return rows[lanes]

    def _add_lane_terms(self, matrix: Matrix) -> None:
        lanes, unit, least = self.products.lanes, self.quantity_unit, self.min_flow_lanes
        shared = np.unique(self._lane[np.isfinite(lanes.capacity)[self._lane]])
        self._weight_rows(matrix, "lane_capacity", shared, upper=lanes.capacity[shared] / unit)
        matrix.put(
            self._weight_rows(matrix, "load", self.trip_lanes, upper=0),
            self.trips,
            -lanes.load[self.trip_lanes] / unit,
        )
        matrix.put(
            self._weight_rows(matrix, "min_flow", least, lower=0), self.is_used, -lanes.min_flow[least] / unit
        )
        matrix.put(
            self._weight_rows(matrix, "lane_use", least, upper=0),
            self.is_used,
            -lanes.max_weight[least] / unit,
        )

    def _add_cut_sets(self, matrix: Matrix) -> None:
        """Mixed-integer rounding of each customer's demand D for its largest load L, with r = D mod L:
        r × trips + the weight that comes in any other way ≥ r ⌈D / L⌉."""
        network, products, unit = self.problem.network, self.products, self.quantity_unit
        load, demand = (
            np.zeros(network.n_nodes),
            np.append(np.zeros(network.first_customer), network.customers.demand),
        )
        np.maximum.at(load, network.lanes.destination[self.trip_lanes], products.lanes.load[self.trip_lanes])
        customers = np.flatnonzero((load > 0) & (demand > load))
        trips = np.ceil(demand[customers] / load[customers] - 1e-6)
        remainder, rows = np.zeros(len(load)), np.full(len(load), -1)
        remainder[customers] = (
            np.minimum(demand[customers] - (trips - 1) * load[customers], load[customers]) / unit
        )
        rows[customers] = matrix.add_rows("cut_set", customers, lower=remainder[customers] * trips)
        to = network.lanes.destination
        matrix.put(rows[to[self.trip_lanes]], self.trips, remainder[to[self.trip_lanes]])
        matrix.put(
            rows[to[self._lane]], self._transport, self._weight * ~products.lanes.has_trips[self._lane]
        )
        order = np.searchsorted(products.order_node, self.problem.supply.head)
        assert network.terms
        matrix.put(
            rows[self.problem.balances.location[self.problem.supply.head]],
            self._supply,
            products.weight[network.terms.orders.product[order]],
        )

    def _add_single_sourcing(self, matrix: Matrix) -> None:
        groups, group = np.unique(self.pair_group, return_inverse=True)
        matrix.put(matrix.add_rows("one_source", groups, upper=1)[group], self.is_source, 1)
        self._bound_pairs(
            matrix,
            "source",
            self.sourcing_pair >= 0,
            self.is_source[self.sourcing_pair] if len(group) else self.sourcing_pair,
        )

    def _add_links(self, matrix: Matrix) -> None:
        """A product's capacity at a site needs the site; in the strong variant, so does each order.

        So does a product so slight that it could pass through a closed site within the integer tolerance.
        """
        handling, site_y = self.products.handling, self.site_y
        weight = self.products.max_flow[handling.head] * self.products.weight[self.products.handled]
        is_slight = (weight > 0) & (weight < 10 * INTEGER_TOLERANCE * self.products.max_weight)
        capped = np.flatnonzero((np.isfinite(handling.upper) | is_slight) & (site_y[handling.account] >= 0))
        rows = matrix.add_rows("product_capacity", capped, upper=0)
        matrix.put(rows, self._handling[capped], 1)
        most = np.minimum(handling.upper, self.products.max_flow[handling.head])[capped]
        matrix.put(rows, site_y[handling.account[capped]], -most / self.quantity_unit)
        if self.variant == "strong":
            is_last = self.problem.balances.demand[self.activities.head[: len(self.lanes)]] > 0
            self._bound_pairs(matrix, "link", is_last & (self.sourcing_pair < 0), site_y[self.origin])
            rows = matrix.add_rows("source_runs", np.arange(len(self.is_source)), upper=0)
            matrix.put(rows, self.is_source, 1)
            matrix.put(rows, site_y[self.pair_origin], -1)

    def _bound_pairs(self, matrix: Matrix, kind: str, wanted: Mask, binary: Index) -> None:
        """Σ x ≤ demand × binary, over each run of parallel activities into an order."""
        lanes = self.activities.take(slice(len(self.lanes)))
        starts = presolve.starts_pair(lanes.tail, lanes.head)
        first, rows = np.flatnonzero(starts & wanted), np.full(len(starts), -1)
        rows[first] = matrix.add_rows(kind, self.lanes[first], upper=0)
        matrix.put(rows[np.flatnonzero(starts)[np.cumsum(starts) - 1]], self._transport, 1)
        matrix.put(
            rows[first], binary[first], -self.problem.balances.demand[lanes.head[first]] / self.quantity_unit
        )

    def _column_figures(self, weights: Floats, scope: Floats) -> Floats:
        figures = super()._column_figures(weights, scope)
        figures[self.trips] = dot(self.products.lanes.trip[self.trip_lanes], weights) * scope[TRANSPORT]
        return figures

    def _estimate(self, cost: Floats) -> float:
        """A low guess: each order on its cheapest last lane, the cheapest unit of throughput and trip."""
        demand = self.problem.balances.demand / self.quantity_unit
        cheapest = np.full(len(demand), np.inf)
        np.minimum.at(cheapest, self.activities.head, cost[self.x])
        least = [
            part[part > 0].min() if (part > 0).any() else 0.0
            for part in (cost[self._throughput], cost[self.trips], cost[self.y])
        ]
        return float(
            dot(np.nan_to_num(cheapest, posinf=0), demand) + least[0] * self._total + least[1] + least[2]
        )
