"""One block of the compiled model as a mixed-integer program. It has the families of rows that it needs."""

import numpy as np

from gsc_hpc.compile.capacities import max_throughput, required_capacity
from gsc_hpc.compile.layers import shortest_paths
from gsc_hpc.compile.problem import ProblemData
from gsc_hpc.mip import lane_rows, operation_rows, scaling, site_rows, tariff_rows
from gsc_hpc.mip.columns import Columns, Variant
from gsc_hpc.mip.objective_override import as_objective, is_maximised
from gsc_hpc.mip.plans import read_plan
from gsc_hpc.mip.program import Matrix
from gsc_hpc.model.limit_rows import metric_number, scope_of
from gsc_hpc.model.network import SITE_COUNT, Limit
from gsc_hpc.model.plan import Plan
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats, Mask

NOISE = 1e-8  # in the program's units of quantity


class Formulation(Columns):
    """A block's program.

    Args:
        problem: The block.
        variant: Which of the rows that the others imply it has.
        allowed: (choices,) restricts the design.
        override: A limit whose figure takes the objective's place.
        is_tied: Leaves the rows of the design and of the limits to the extensive form.
    """

    def __init__(
        self,
        problem: ProblemData,
        variant: Variant,
        allowed: Mask | None = None,
        override: Limit | None = None,
        is_tied: bool = False,
    ) -> None:
        super().__init__(problem, variant, allowed, override)
        self.matrix = Matrix()
        self.limit_units = np.ones(len(problem.limits.bound))
        self._add_balances()
        if not is_tied:
            self._number_idle_sites()
            site_rows.add_decisions(self.matrix, self)
        self._add_flow_rows()
        if not is_tied:
            self._add_limits()

        self.cost = self._objective(override)
        cost = self.cost.copy()
        integers = np.concatenate([np.arange(self.n_binary), self.trips, self.is_used, self.is_source])
        integers = np.append(integers, self.whole_steps)
        if variant == "flow":
            cost[: self.n_binary] = cost[self.idle] = 0
            integers = integers[:0]
        total = problem.balances.total_demand / self.quantity_unit
        self.estimate = (
            self._last_lane_estimate(cost, total) if problem.products else self._path_estimate(cost)
        )
        self.money_unit = scaling.money_unit(cost, self.estimate, total)
        lower, upper = self._bounds()
        upper[operation_rows.idle_operations(self, self.site_y >= 0)] = 0
        sizes = upper.copy()
        sizes[self.x] = np.minimum(upper[self.x], problem.max_flow[self.activities.head] / self.quantity_unit)
        if flows := problem.operation_flows:
            sizes[self.operations] = flows.most / self.quantity_unit
        self._noise = NOISE * np.minimum(sizes, 1.0)
        self.program = self.matrix.program(cost / self.money_unit, lower, upper, integers, sizes)

    def bounds_fixing(self, binaries: Floats) -> tuple[Floats, Floats]:
        """Column bounds for one design. Fixing what it cannot use at 0 saves pivots and stops leaks."""
        lower = self.program.lower.copy()
        upper = self.program.upper.copy()
        lower[: self.n_binary] = upper[: self.n_binary] = binaries
        upper[self.throughput[binaries[self.y] == 0]] = 0
        upper[operation_rows.idle_operations(self, (self.site_y >= 0) & (binaries[self.site_y] > 0))] = 0
        is_live = self.is_live(binaries)
        upper[self.transport[~is_live]] = 0
        if len(self.trips) or len(self.is_used):
            is_open = np.bincount(self.network_lane, is_live, len(self.products.lanes.load)) > 0
            upper[self.trips[~is_open[self.trip_lanes]]] = 0
            upper[self.is_used[~is_open[self.min_flow_lanes]]] = 0
        if len(self.steps.amount):
            upper[tariff_rows.idle_columns(self, upper)] = 0
        return lower, upper

    def plan(self, x: Floats) -> Plan:
        return read_plan(self, x, self._noise)

    def potentials(self, duals: Floats) -> Floats:
        """(locations,) with one product, the worth of a unit arriving; 0 where goods arise."""
        at_locations = duals[self.balance_rows[: self.problem.balances.n_locations]]
        potentials = at_locations * self.money_unit / self.quantity_unit
        potentials[self.problem.supply.head] = 0.0
        return potentials

    def limit_prices(self, duals: Floats) -> Floats:
        return np.maximum(-duals[self.limit_rows], 0.0) * self.money_unit / self.limit_units

    def _add_balances(self) -> None:
        """Most of the nodes of products are touched by nothing, and get no row. Nor does the super-source."""
        activities = self.activities
        further = self.problem.further_inputs
        demand = self.problem.net_demand / self.quantity_unit
        has_row = (demand != 0) | (self.problem.products is None)
        has_row[activities.tail] = has_row[activities.head] = True
        for inputs in further.values():
            has_row[inputs.node] = True
        nodes = np.flatnonzero(has_row[:-1])
        self.balance_rows = rows = np.full(len(demand), -1, np.int32)
        rows[nodes] = self.matrix.add_rows("balance", nodes, demand[nodes], demand[nodes])
        self.matrix.put(rows[activities.head], self.x, 1)
        self.matrix.put(rows[activities.tail], self.x, -1)
        for table, inputs in further.items():
            self.matrix.put(rows[inputs.node], getattr(self, table)[inputs.activity], -inputs.amount)

    def _add_flow_rows(self) -> None:
        matrix = self.matrix
        problem = self.problem
        if self.variant == "flow":  # a bound that other rows imply would take a share of their duals
            most = np.full(problem.balances.n_locations, 2 * problem.max_weight + self.quantity_unit)
        else:
            pairs = lane_rows.LanePairs(self)
            most = max_throughput(problem, self.allowed, pairs.activities)
        self.capacity_rows, capacity = site_rows.add_capacities(matrix, self, most)
        self._add_side_rows()
        if len(self.steps.amount):
            tariff_rows.add_steps(matrix, self)
        if problem.operation_flows:
            operation_rows.add_site_links(matrix, self)
        if len(self.trips):
            lane_rows.add_trips(matrix, self)
        if len(self.is_used):
            lane_rows.add_min_flows(matrix, self)
        if len(self.trips):
            lane_rows.add_cut_sets(matrix, self)
        if self.variant == "flow":
            return
        if len(self.is_source):
            lane_rows.add_single_sources(matrix, self, pairs)
        site_rows.add_covers(matrix, self, capacity, required_capacity(problem, self.structure))
        if len(self.handling):
            site_rows.add_handling_links(matrix, self)
        if self.variant == "strong":
            lane_rows.add_links(matrix, self, pairs, most)
            if problem.operation_flows:
                operation_rows.add_return_links(matrix, self, pairs)

    def _add_side_rows(self) -> None:
        """`side_rows` has the program's row for each, or -1 for one that the columns left out have met."""
        side = self.problem.side_rows
        flows = side.entries(self.activities.column)
        choices = side.entries(self.choices)
        self.side_units = np.ones(side.n_rows)
        self.side_units[flows.row] = self.quantity_unit
        is_needed = (side.lower > 0) | (side.upper < 0)
        is_needed[flows.row] = is_needed[choices.row] = True
        self.side_rows = rows = np.full(side.n_rows, -1, np.int32)
        for family, figure in enumerate(side.figures):
            own = np.flatnonzero(is_needed & (side.family == family))
            bounds = (bound[own] / self.side_units[own] for bound in (side.lower, side.upper))
            rows[own] = self.matrix.add_rows(figure, side.subject[own], *bounds)
        self.matrix.put(rows[flows.row], self.x[flows.place], flows.value)
        self.matrix.put(
            rows[choices.row], self.y[choices.place], choices.value / self.side_units[choices.row]
        )

    def _add_limits(self) -> None:
        limits = self.problem.limits
        self.limit_rows = np.zeros(len(limits.bound), np.int32)
        for number, (scope, metric, bound) in enumerate(zip(*limits, strict=True)):
            entries = self.figures(np.eye(self.n_metrics)[metric], scope)
            if metric != SITE_COUNT:
                self.limit_units[number] = scaling.limit_unit(entries, bound)
            unit = self.limit_units[number]
            (row,) = self.matrix.add_rows("limit", np.array([number]), upper=(bound - entries[0]) / unit)
            self.matrix.put(row, np.arange(1, self.n_columns), entries[1:] / unit)
            self.limit_rows[number] = row

    def _objective(self, override: Limit | None) -> Floats:
        if override is None:
            return self.figures(*self.objective_figures())
        network = self.problem.network
        metric = np.eye(self.n_metrics)[metric_number(network, override)]
        figures = self.figures(metric, scope_of(network, override))
        if is_maximised(override):
            figures = -figures
            figures[0] = as_objective(network, override, 0.0)
        return figures

    def _path_estimate(self, cost: Floats) -> float:
        """The size of the objective: all demand on its shortest paths, and the cheapest site."""
        balances = self.problem.balances
        passing = np.full(balances.n_locations, np.inf)
        passing[: balances.first_site] = cost[self.supply][: balances.first_site]
        np.minimum.at(passing, balances.first_site + self.site, cost[self.throughput])
        lanes = self.activities.take(slice(len(self.lanes)))
        arcs = lanes.tail, lanes.head, cost[self.transport]
        arrival = np.nan_to_num(shortest_paths(balances, self.problem.supply.head, passing, arcs), posinf=0)
        paths = dot(arrival, balances.demand[: len(arrival)]) / self.quantity_unit
        return float(paths + _least_positive(np.abs(cost[self.y])))

    def _last_lane_estimate(self, cost: Floats, total: float) -> float:
        """A lower guess: each order on its cheapest last lane; the cheapest throughput, trip and site."""
        demand = self.problem.balances.demand / self.quantity_unit
        cheapest = np.full(len(demand), np.inf)
        np.minimum.at(cheapest, self.activities.head, cost[self.x])
        estimate = dot(np.nan_to_num(cheapest, posinf=0), demand)
        estimate += _least_positive(cost[self.throughput]) * total
        return float(estimate + _least_positive(cost[self.trips]) + _least_positive(cost[self.y]))


def _least_positive(costs: Floats) -> float:
    return float(costs[costs > 0].min()) if (costs > 0).any() else 0.0
