"""The columns of one block's program, in units that suit a solver's tolerances. In order:

    1       a constant, which carries the charges of closed sites
    y       for each allowed option; then for each site with several options
    x       for each activity, in the order of `ProblemData.activities`
    n       the trips of each lane that charges for them
    u       whether each lane with a least flow is used
    s       whether an origin is the one source of a sourcing group
    z, d    for each step of a tariff, as `step_columns` describes
    1 − y   for each site whose closing charge is too large to be carried by the constant

The variant "flow" has no s: `flow.lp.branching` branches on x itself.
"""

from functools import cached_property
from typing import Literal

import numpy as np

from gsc_hpc.compile import presolve
from gsc_hpc.compile.problem import ProblemData, ProductFlows
from gsc_hpc.compile.steps import NO_STEPS, Steps
from gsc_hpc.compile.structure import analyse_structure
from gsc_hpc.mip import scaling
from gsc_hpc.mip.step_columns import StepColumns
from gsc_hpc.model.limit_rows import TRANSPORT, lost_revenue_metric, metric_number, scope_of
from gsc_hpc.model.network import METRICS, N_METRICS, SITE_COUNT, Limit
from gsc_hpc.model.plan import CLOSED
from gsc_hpc.model.scopes import SCOPE_METRICS
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats, Index, Ints, Mask

# "weak" has tightened capacities and cover rows; "strong" adds a linking row for each site and destination.
# "flow" is for a design fixed by bounds. It has no row that the others imply, which would share their duals.
Variant = Literal["weak", "strong", "flow"]


class Columns:
    def __init__(
        self, problem: ProblemData, variant: Variant, allowed: Mask | None, override: Limit | None
    ) -> None:
        decisions = problem.decisions
        self.variant = variant
        self.structure = analyse_structure(problem)
        self.allowed = decisions.permitted if allowed is None else decisions.permitted & allowed
        self.problem = problem.with_handling_at(decisions.may_run(self.allowed))
        self.choices = np.flatnonzero(self.allowed & decisions.is_open)
        self.site = decisions.site[self.choices]
        self.may_close = self.allowed[decisions.start[:-1]]
        self.lanes = self._useful_lanes(override)
        self.activities = self.problem.activities(self.lanes, self.choices)
        self.quantity_unit = scaling.quantity_unit(problem.quantities, finest=variant == "flow")
        self.n_metrics = max(decisions.coefficients.shape[1], SITE_COUNT + 1)
        self.n_columns = 1
        self._number_design()
        self._number_activities()
        self._number_lane_integers()
        self._number_steps()
        self.idle_sites: Index = np.arange(0)
        self.idle = self._new_columns(0)

    @property
    def products(self) -> ProductFlows:
        """Only for a model that has them."""
        assert self.problem.products
        return self.problem.products

    @cached_property
    def step_columns(self) -> StepColumns:
        """Only for a model that has tariffs."""
        by_weights = self.variant == "flow"
        return StepColumns(
            self.problem.steps, self.activities, self.x, self.quantity_unit, by_weights, self._new_columns
        )

    @cached_property
    def origin(self) -> Ints:
        """The location that each of `lanes` leaves."""
        return self.problem.balances.location[self.activities.tail[: len(self.lanes)]]

    @cached_property
    def network_lane(self) -> Index:
        """The row of the network's lanes behind each of `lanes`."""
        return self.problem.network_lanes(self.lanes)

    @cached_property
    def lane_weight(self) -> Floats:
        """Of a unit on each of `lanes`."""
        return self.products.weight[self.products.product[self.lanes]]

    def design(self, x: Floats) -> Ints:
        """Each site's option, or CLOSED."""
        design = np.full(len(self.may_close), CLOSED, np.int32)
        chosen = x[self.y] > 0.5
        design[self.site[chosen]] = self.problem.decisions.option[self.choices[chosen]]
        return design

    def binaries(self, design: Ints, suppliers: Mask | None = None) -> Floats | None:
        """The values of the first integer columns for a plan's design, or None if it is not allowed."""
        return self.binaries_of(self.problem.decisions.of_options(design, suppliers))

    def binaries_of(self, choices: Ints) -> Floats | None:
        if not self.allowed[choices].all():
            return None
        values = np.ones(self.n_binary)
        values[self.y] = choices[self.site] == self.choices
        values[self.site_y[self.site]] = self.problem.decisions.is_open[choices[self.site]]
        return values

    def is_live(self, x: Floats) -> Mask:
        """For each of `lanes`, whether both its ends run."""
        made = np.zeros(len(self.allowed), bool)
        made[self.choices] = x[self.y] > 0.5
        is_live = presolve.live_nodes(self.problem, made)
        lanes = self.activities.take(slice(len(self.lanes)))
        return is_live[lanes.tail] & is_live[lanes.head]

    def carried(self, x: Floats) -> Floats:
        """The weight on each of the network's lanes."""
        weight = x[self.transport] * self.lane_weight * self.quantity_unit
        return np.bincount(self.network_lane, weight, len(self.products.lanes.load)).astype(float)

    def figures(self, weights: Floats, scope: Floats) -> Floats:
        """What a unit of each column adds, with metrics weighed by `weights` and accounts by `scope`."""
        decisions = self.problem.decisions
        activities = self.activities
        metrics = weights[: activities.coefficients.shape[1]]
        by_choice = dot(decisions.coefficients, metrics) + decisions.is_open * weights[SITE_COUNT]
        by_choice *= scope[self.problem.throughput.account] * self.allowed
        closed = by_choice[decisions.start[:-1]]
        figures = np.zeros(self.n_columns)
        figures[self.idle] = closed[self.idle_sites]
        closed[self.idle_sites] = 0
        figures[0] = closed.sum()
        figures[self.y] = by_choice[self.choices] - closed[self.site]
        per_unit = dot(activities.coefficients, metrics) * scope[activities.account]
        figures[self.x] = per_unit * self.quantity_unit
        if len(self.trips):
            figures[self.trips] = dot(self.products.lanes.trip[self.trip_lanes], weights) * scope[TRANSPORT]
        if len(self.steps.amount):
            counted = (
                weights[self.problem.network.unserved_metric] * scope[self.steps.account[self.steps.amount]]
            )
            figures[self.step_columns.pairs] = self.step_columns.charged() * counted
        return figures

    def objective_figures(self) -> tuple[Floats, Floats]:
        """The weights and the scope under which `figures` gives the objective."""
        weights = np.pad(self.problem.objective_weights, (0, self.n_metrics - N_METRICS))
        weights[lost_revenue_metric(self.problem.network)] = 1
        return weights, np.ones(self.problem.limits.scope.shape[1])

    def _useful_lanes(self, override: Limit | None) -> Index:
        problem = self.problem
        metrics = presolve.limited_on_lanes(problem)
        if override and scope_of(problem.network, override)[TRANSPORT]:
            metrics[:N_METRICS] |= np.array(METRICS) == override.metric
            if override.metric in SCOPE_METRICS:
                metrics[metric_number(problem.network, override)] = True
        return presolve.undominated_lanes(problem, presolve.usable_lanes(problem, self.allowed), metrics)

    def _new_columns(self, count: int) -> Ints:
        self.n_columns += count
        return np.arange(self.n_columns - count, self.n_columns, dtype=np.int32)

    def _number_design(self) -> None:
        self.has_several = np.bincount(self.site, minlength=len(self.may_close)) > 1
        self.y = self._new_columns(len(self.choices))
        self.site_y = np.full(len(self.may_close), -1)  # the column that says whether each site runs
        self.site_y[self.site] = self.y
        self.site_y[self.has_several] = self._new_columns(int(self.has_several.sum()))
        self.n_binary = self.n_columns

    def _number_activities(self) -> None:
        problem = self.problem
        self.x = self._new_columns(len(self.activities.tail))
        inner = problem.energy, problem.supply, problem.unserved, problem.handling
        ends = np.cumsum([len(self.lanes), len(self.choices), *(len(table.tail) for table in inner)])
        self.transport, self.throughput, self.energy, self.supply, *of_goods = np.split(self.x, ends)
        self.unserved, self.handling, self.operations = of_goods

    def _number_lane_integers(self) -> None:
        self.trip_lanes: Index = np.arange(0)
        self.min_flow_lanes: Index = np.arange(0)
        pairs: Index = np.arange(0)  # of a sourcing group and an origin
        self.sourcing_pair: Index = np.broadcast_to(-1, len(self.lanes))  # of each of `lanes`, or -1
        n_places = self.problem.balances.first_customer
        if products := self.problem.products:
            present = np.unique(self.network_lane)
            self.trip_lanes = present[products.lanes.has_trips[present]]
            self.min_flow_lanes = present[products.lanes.min_flow[present] > 0]
            group = products.sourcing_group[self.lanes].astype(np.int64)
            keys = np.where(group < 0, -1, group * n_places + self.origin)
            pairs, self.sourcing_pair = np.unique(keys, return_inverse=True)
            self.sourcing_pair -= int((pairs < 0).any())
        self.pair_group, self.pair_origin = np.divmod(pairs[pairs >= 0], n_places)
        self.trips = self._new_columns(len(self.trip_lanes))
        self.is_used = self._new_columns(len(self.min_flow_lanes))
        self.is_source = self._new_columns(0 if self.variant == "flow" else len(self.pair_group))

    def _number_steps(self) -> None:
        self.steps: Steps = NO_STEPS
        self.whole_steps: Index = np.arange(0)
        self.amount_rows: Index = np.arange(0)
        if self.problem.steps.n_amounts:
            self.steps = self.step_columns.steps
            self.whole_steps = self.step_columns.integers

    def _number_idle_sites(self) -> None:
        decisions = self.problem.decisions
        is_dwarfing = scaling.is_dwarfing(
            decisions.coefficients[decisions.start[:-1]],
            decisions.coefficients,
            self.activities.coefficients * self.problem.balances.total_demand,
        )
        self.idle_sites = np.flatnonzero(is_dwarfing & self.may_close & (self.site_y >= 0))
        self.idle = self._new_columns(len(self.idle_sites))

    def _bounds(self) -> tuple[Floats, Floats]:
        lower = np.zeros(self.n_columns)
        lower[0] = lower[self.site_y[~self.may_close & (self.site_y >= 0)]] = 1
        upper = np.ones(self.n_columns)
        upper[self.x] = self.activities.upper / self.quantity_unit
        if products := self.problem.products:
            lanes = products.lanes
            upper[self.trips] = np.ceil(lanes.max_weight[self.trip_lanes] / lanes.load[self.trip_lanes])
        else:
            upper[upper > 2 * self.problem.max_weight / self.quantity_unit + 1] = np.inf
        if len(self.steps.amount):
            self.step_columns.put_upper_bounds(upper)
        return lower, upper
