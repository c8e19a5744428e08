"""The compiled model as a mixed-integer program, in units that suit a solver's tolerances.

Columns: a constant 1, which carries the charges of closed sites; y for each allowed option; y for each site
with several options; and x for each activity, in the order of `ProblemData.activities`.
Last comes 1 − y for each site whose closing charge is too large to be carried by the constant.
"""

from typing import Literal

import numpy as np

from gsc_hpc.compile import presolve
from gsc_hpc.compile.capacities import max_throughput, required_capacity
from gsc_hpc.compile.layers import shortest_paths
from gsc_hpc.compile.problem import Activities, ProblemData
from gsc_hpc.compile.structure import analyse_structure
from gsc_hpc.mip import scaling
from gsc_hpc.mip.objective_override import accounts_in, as_objective, is_maximised
from gsc_hpc.mip.program import Matrix
from gsc_hpc.model.network import METRICS, N_METRICS, SITE_COUNT, Limit
from gsc_hpc.model.plan import CLOSED, Plan
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats, Index, Ints, Mask

# "weak" has tightened capacities and cover rows; "strong" adds a linking row for each site and destination.
# "flow" is for a design fixed by bounds. It has no row that the others imply, which would share their duals.
Variant = Literal["weak", "strong", "flow"]

NOISE = 1e-8  # in the program's units of quantity


class Formulation:
    """`allowed` restricts the choices. `override` is a limit whose figure takes the objective's place."""

    def __init__(
        self,
        problem: ProblemData,
        variant: Variant,
        allowed: Mask | None = None,
        override: Limit | None = None,
    ) -> None:
        self.problem, self.structure, decisions = problem, analyse_structure(problem), problem.decisions
        self.variant = variant
        self.allowed = decisions.permitted if allowed is None else decisions.permitted & allowed
        self.choices = np.flatnonzero(self.allowed & decisions.is_open)
        metrics = presolve.limited_on_lanes(problem)
        if override and self._scope_of(override)[-1]:
            metrics[:N_METRICS] |= np.array(METRICS) == override.metric
        self.lanes = presolve.undominated_lanes(
            problem, presolve.usable_lanes(problem, self.allowed), metrics
        )
        self.activities = problem.activities(self.lanes, self.choices)
        self.quantity_unit = scaling.quantity_unit(problem.balances.demand, finest=variant == "flow")
        self._total = problem.balances.total_demand / self.quantity_unit
        self._site, self._may_close = decisions.site[self.choices], self.allowed[decisions.start[:-1]]
        self._n_metrics = max(decisions.coefficients.shape[1], SITE_COUNT + 1)
        self._number_columns()
        self._idle_sites = self._dear_to_close()
        self._idle = self._n_columns + np.arange(len(self._idle_sites))
        self._n_columns += len(self._idle)

        self.matrix = matrix = Matrix()
        self._add_balances(matrix)
        self._add_decisions(matrix)
        self._add_capacities(matrix)
        self._add_limits(matrix)

        self.cost = self._objective(override)
        cost = self.cost.copy()
        if variant == "flow":
            cost[: self._n_binary] = cost[self._idle] = 0
        self.estimate = self._estimate(cost)
        self.money_unit = scaling.money_unit(cost, self.estimate, self._total)
        integers = np.arange(0) if variant == "flow" else self._integers()
        lower, upper = self._column_bounds()
        sizes = upper.copy()
        sizes[self.x] = np.minimum(upper[self.x], self._most_flow() / self.quantity_unit)
        self._noise = NOISE * np.minimum(sizes, 1.0)
        self.program = matrix.program(cost / self.money_unit, lower, upper, integers, sizes)

    def design(self, x: Floats) -> Ints:
        """As in a plan: each site's option, or CLOSED."""
        design, chosen = np.full(len(self._may_close), CLOSED, np.int32), x[self.y] > 0.5
        design[self._site[chosen]] = self.problem.decisions.option[self.choices[chosen]]
        return design

    def binaries(self, design: Ints, suppliers: Mask | None = None) -> Floats | None:
        """The values of the integer columns for a plan's design, or None if it is not allowed."""
        return self.binaries_of(self.problem.decisions.of_options(design, suppliers))

    def binaries_of(self, choices: Ints) -> Floats | None:
        if not self.allowed[choices].all():
            return None
        values = np.ones(self._n_binary)
        values[self.y] = choices[self._site] == self.choices
        values[self.site_y[self._site]] = self.problem.decisions.is_open[choices[self._site]]
        return values

    def bounds_fixing(self, binaries: Floats) -> tuple[Floats, Floats]:
        """Column bounds for one design. Fixing what it cannot use at 0 saves pivots and stops leaks."""
        lower, upper = self.program.lower.copy(), self.program.upper.copy()
        lower[: self._n_binary] = upper[: self._n_binary] = binaries
        upper[self._throughput[binaries[self.y] == 0]] = 0
        upper[self._transport[~self._is_live(binaries)]] = 0
        return lower, upper

    def plan(self, x: Floats) -> Plan:
        """Read a solution, less its noise and whatever leaks through sites that are all but closed."""
        balances, unit = self.problem.balances, self.quantity_unit
        x = np.where(x > self._noise, x, 0.0)
        used = np.flatnonzero((x[self._transport] > 0) & self._is_live(x))
        origin, head = balances.location[self.activities.tail[used]], self.activities.head[used]
        solved, demand = x[self._transport[used]] * unit, balances.demand[: balances.n_locations]

        # Scale the flows into each location to what leaves it. Each pass settles one more lane of every path.
        needed = demand + np.bincount(origin, solved, len(demand))
        for _ in range(self.structure.max_path_length):
            quantity, before = _scaled_to(needed, solved, head), needed
            needed = demand + np.bincount(origin, quantity, len(demand))
            if np.array_equal(needed, before):
                break
        made = x[self._energy] * unit
        production, kept = _scaled_to(needed, made, self.problem.energy.tail), quantity > 0
        return Plan(self.design(x), self.lanes[used[kept]].astype(np.int32), quantity[kept], production)

    def _is_live(self, x: Floats) -> Mask:
        """For each lane, whether both its ends run."""
        made = np.zeros(len(self.allowed), bool)
        made[self.choices] = x[self.y] > 0.5
        is_live, lanes = presolve.live_nodes(self.problem, made), slice(len(self.lanes))
        return is_live[self.activities.tail[lanes]] & is_live[self.activities.head[lanes]]

    def _scope_of(self, limit: Limit) -> Floats:
        return accounts_in(self.problem.network, limit)

    def _most_flow(self) -> Floats:
        """For each activity, what some optimal plan keeps within."""
        balances = self.problem.balances
        head = self.activities.head
        is_last = (head >= balances.first_customer) & (head < balances.n_locations)
        return np.where(is_last, balances.demand[head], balances.total_demand)

    def _dear_to_close(self) -> Index:
        decisions = self.problem.decisions
        is_dwarfing = scaling.is_dwarfing(
            decisions.coefficients[decisions.start[:-1]],
            decisions.coefficients,
            self.activities.coefficients * self.problem.balances.total_demand,
        )
        return np.flatnonzero(is_dwarfing & self._may_close & (self.site_y >= 0))

    def _integers(self) -> Index:
        return np.arange(self._n_binary)

    def _number_columns(self) -> None:
        self.has_several = np.bincount(self._site, minlength=len(self._may_close)) > 1
        counts = [1, len(self.choices), int(self.has_several.sum())]
        self._n_binary, self._n_columns = sum(counts), sum(counts) + len(self.activities.tail)
        _, self.y, any_option, self.x = np.split(
            np.arange(self._n_columns, dtype=np.int32), np.cumsum(counts)
        )
        sizes = np.cumsum(
            [len(self.lanes), len(self.choices), len(self.problem.energy.tail), len(self.problem.supply.tail)]
        )
        self._transport, self._throughput, self._energy, self._supply, self._handling = np.split(
            self.x, sizes
        )
        self.site_y = np.full(len(self._may_close), -1)  # the column that says whether each site runs
        self.site_y[self._site] = self.y
        self.site_y[self.has_several] = any_option

    def _column_bounds(self) -> tuple[Floats, Floats]:
        lower, upper = np.zeros(self._n_columns), np.ones(self._n_columns)
        lower[0] = lower[self.site_y[~self._may_close & (self.site_y >= 0)]] = 1
        most = self.activities.upper / self.quantity_unit
        upper[self.x] = np.where(most > 2 * self._total + 1, np.inf, most)
        return lower, upper

    def _add_balances(self, matrix: Matrix) -> None:
        demand = self.problem.balances.demand[:-1] / self.quantity_unit
        self.balance_rows = matrix.add_rows("balance", np.arange(len(demand)), demand, demand)
        rows = np.append(self.balance_rows, -1)  # the super-source has none
        matrix.put(rows[self.activities.head], self.x, 1)
        matrix.put(rows[self.activities.tail], self.x, -1)

    def _add_decisions(self, matrix: Matrix) -> None:
        rows = np.full(len(self.has_several), -1)
        rows[self.has_several] = matrix.add_rows("one_option", np.flatnonzero(self.has_several), 0, 0)
        matrix.put(rows[self._site], self.y, 1)
        matrix.put(rows, self.site_y, -1)
        without_choice = np.flatnonzero(~self._may_close & (self.site_y < 0))
        matrix.put(matrix.add_rows("must_run", without_choice, upper=0), 0, 1)
        if len(self._idle):
            rows = matrix.add_rows("idle", self._idle_sites, 1, 1)
            matrix.put(rows, [self._idle, self.site_y[self._idle_sites]], 1)

    def _add_capacities(self, matrix: Matrix) -> None:
        if self.variant == "flow":
            self._add_resources(matrix, np.full(self.problem.balances.n_locations, 2 * self._total + 1))
        else:
            self._add_tightened_resources(matrix, is_linked=self.variant == "strong")

    def _add_resources(self, matrix: Matrix, most: Floats) -> Floats:
        """Capacities are cut to `most` at their location. Returns each allowed option's.

        Each further activity that shares a resource may take up to the total demand on top.
        """
        resources = self.problem.resources
        kept = np.flatnonzero(self.allowed[resources.choice])
        choice = resources.choice[kept]
        users = np.bincount(self.activities.resource + 1, minlength=len(resources.choice) + 1)[kept + 1]
        capacity = np.minimum(
            resources.capacity[kept] / self.quantity_unit,
            most[self.problem.throughput.account[choice]] + (users - 1) * self._total,
        )
        rows = np.full(len(resources.choice) + 1, -1)  # the last is for NO_RESOURCE
        rows[kept] = matrix.add_rows("capacity", choice, upper=0)
        matrix.put(rows[self.activities.resource], self.x, 1)
        matrix.put(rows[kept], self.y[np.searchsorted(self.choices, choice)], -capacity)
        return np.bincount(choice, capacity, len(self.allowed))[self.choices].astype(float)

    def _add_tightened_resources(self, matrix: Matrix, is_linked: bool) -> None:
        problem, unit, first_site = self.problem, self.quantity_unit, self.problem.balances.first_site
        lanes = self.activities.take(slice(len(self.lanes)))
        starts = presolve.starts_pair(lanes.tail, lanes.head)
        pair, first = np.cumsum(starts) - 1, np.flatnonzero(starts)
        pairs: Activities = lanes.take(first)._replace(upper=np.bincount(pair, lanes.upper).astype(float))
        most = max_throughput(problem, self.allowed, pairs)
        self._add_covers(
            matrix, self._add_resources(matrix, most / unit), required_capacity(problem, self.structure)
        )
        if is_linked:  # x_ij ≤ min(u_ij, m_j) y_i, where that is tighter than the capacity of i
            origin, on_pair = problem.balances.location[pairs.tail], np.minimum(pairs.upper, most[pairs.head])
            useful = (origin >= first_site) & (on_pair < most[origin])
            rows = np.full(len(first), -1)
            rows[useful] = matrix.add_rows("link", self.lanes[first[useful]], upper=0)
            matrix.put(rows[pair], self._transport, 1)
            matrix.put(rows[useful], self.site_y[origin[useful] - first_site], -on_pair[useful] / unit)

    def _add_covers(self, matrix: Matrix, capacity: Floats, requirements: Floats) -> None:
        """Σ min(U_c, R_e) y_c ≥ R_e over each echelon e, where R_e is the demand that cannot bypass it."""
        problem = self.problem
        at = problem.throughput.account[self.choices]
        echelon_of = np.searchsorted(problem.balances.layer_start[2:], at, side="right")
        for echelon, required in enumerate(requirements / self.quantity_unit):
            if required > 0 and (within := echelon_of == echelon).any():
                row = matrix.add_rows("cover", np.array([echelon]), lower=required)
                matrix.put(row, self.y[within], np.minimum(capacity[within], required))

    def _add_limits(self, matrix: Matrix) -> None:
        limits = self.problem.limits
        self.limit_units, self.limit_rows = np.ones(len(limits.bound)), np.zeros(len(limits.bound), np.int32)
        for number, (scope, metric, bound) in enumerate(zip(*limits, strict=True)):
            entries = self._column_figures(np.eye(self._n_metrics)[metric], scope)
            if metric != SITE_COUNT:
                self.limit_units[number] = scaling.limit_unit(entries, bound)
            unit = self.limit_units[number]
            self.limit_rows[number] = matrix.add_rows(
                "limit", np.array([number]), upper=(bound - entries[0]) / unit
            )[0]
            matrix.put(self.limit_rows[number], np.arange(1, self._n_columns), entries[1:] / unit)

    def _objective(self, override: Limit | None) -> Floats:
        problem = self.problem
        if override is None:
            everywhere = np.ones(problem.limits.scope.shape[1])
            return self._column_figures(
                np.pad(problem.objective_weights, (0, self._n_metrics - N_METRICS)), everywhere
            )
        metric = np.eye(self._n_metrics)[(*METRICS, "sites", "throughput").index(override.metric)]
        figures = self._column_figures(metric, self._scope_of(override))
        if is_maximised(override):
            figures = -figures
            figures[0] = as_objective(problem.network, override, 0.0)
        return figures

    def _column_figures(self, weights: Floats, scope: Floats) -> Floats:
        """What a unit of each column adds, with metrics weighed by `weights` and accounts by `scope`."""
        decisions, activities, metrics = (
            self.problem.decisions,
            self.activities,
            weights[: self.activities.coefficients.shape[1]],
        )
        by_choice = dot(decisions.coefficients, metrics) + decisions.is_open * weights[SITE_COUNT]
        by_choice *= scope[self.problem.throughput.account] * self.allowed
        closed, figures = by_choice[decisions.start[:-1]], np.zeros(self._n_columns)
        figures[self._idle] = closed[self._idle_sites]
        closed[self._idle_sites] = 0
        figures[0], figures[self.y] = closed.sum(), by_choice[self.choices] - closed[self._site]
        figures[self.x] = (
            dot(activities.coefficients, metrics) * scope[activities.account] * self.quantity_unit
        )
        return figures

    def _estimate(self, cost: Floats) -> float:
        """The size of the objective: all demand on its shortest paths, and the cheapest site."""
        problem, balances, lanes = self.problem, self.problem.balances, slice(len(self.lanes))
        passing = np.full(balances.n_locations, np.inf)
        passing[: balances.first_site] = cost[self._supply][: balances.first_site]
        np.minimum.at(passing, balances.first_site + self._site, cost[self._throughput])
        arcs = self.activities.tail[lanes], self.activities.head[lanes], cost[self._transport]
        arrival = np.nan_to_num(shortest_paths(balances, problem.supply.head, passing, arcs), posinf=0)
        fixed = np.abs(cost[self.y])
        paths = dot(arrival, balances.demand[: len(arrival)]) / self.quantity_unit
        return float(paths + (fixed[fixed > 0].min() if fixed.any() else 0))


def _scaled_to(needed: Floats, parts: Floats, location: Index) -> Floats:
    """Scale the parts at each location so that they sum to what it needs."""
    total = np.bincount(location, parts, len(needed))[location]
    return parts * np.divide(needed[location], total, out=np.zeros(len(parts)), where=total > 0)
