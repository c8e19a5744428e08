"""The compiled model in the form that kernels read, and their flows as plans."""

import math
from functools import cached_property

import numpy as np

from gsc_hpc.compile import presolve
from gsc_hpc.compile.capacities import effective_capacity, required_capacity
from gsc_hpc.compile.covers import ProductCovers
from gsc_hpc.compile.granularity import objective_granularity
from gsc_hpc.compile.model import CompiledModel
from gsc_hpc.compile.problem import Activities, ProblemData
from gsc_hpc.compile.structure import analyse_structure
from gsc_hpc.config.constants import ARCS_PER_PRODUCT_FLOW
from gsc_hpc.flow.design_space import DesignSpace, Features
from gsc_hpc.kernels.coefficients import Coefficients
from gsc_hpc.kernels.graph import UNBOUNDED, Graph
from gsc_hpc.model.limit_rows import UNSERVED
from gsc_hpc.model.network import SITE_COUNT
from gsc_hpc.model.plan import Plan
from gsc_hpc.util.arrays import Floats, Index, Ints, Longs, Mask

# Fractions such as 0.1 are not exact in binary. This much slack keeps 0.1 + 0.2 within a capacity of 0.3.
ROUNDING_SLACK = 2.0**-50
FLOW_BITS = 59  # of the total demand, once scaled to a whole number


class FlowProblem(DesignSpace):
    covers: ProductCovers | None = None

    def __init__(self, data: ProblemData, prices_differ: bool = False) -> None:
        """If prices will differ from the model's, no mode is left out for being dearer at those."""
        self.data, self.structure = data, analyse_structure(data)
        self.network = data.network
        self.full_model = data
        self.allowed = presolve.admissible_choices(data)
        self.has_metric_limits = bool((data.limits.metric != SITE_COUNT).any())
        # The lane of each transport activity, and where each arc's activities start.
        self.lanes, lane_arc_start = presolve.merge_parallel_lanes(data, prices_differ)
        activities = data.activities(self.lanes)
        start = np.append(lane_arc_start, np.arange(len(self.lanes), len(activities.tail) + 1))
        cost = data.weighted(activities.coefficients)
        arcs = activities if len(start) > len(cost) else activities.take(start[:-1])
        self.graph = self._graph(arcs, np.minimum.reduceat(cost, start[:-1]), len(lane_arc_start))
        self.coefficients = Coefficients(
            start.astype(np.uint32),
            activities.coefficients,
            activities.account[len(self.lanes) :].copy(),
            data.decisions.coefficients,
            np.append(data.objective_weights, 0.0),
            np.delete(data.limits.scope, UNSERVED, axis=1),  # kernels have no such account
            data.limits.metric,
            data.limits.bound,
        )
        dearest_flow = self.structure.max_path_length * data.balances.total_demand * cost.max()
        self.trivial_upper_bound = 2 * float(self.graph.fixed_cost.sum() + dearest_flow) + 1

    @property
    def features(self) -> Features:
        return Features(
            has_blocks=False,
            has_products=False,
            has_flow_limits=self.has_metric_limits,
            is_min_cost_flow=self.structure.min_cost_flow,
            is_two_echelon=self.structure.lagrangian_bound,
            has_path_bound=self.structure.path_bound,
        )

    @cached_property
    def granularity(self) -> float:
        is_plain = self.structure.min_cost_flow and not self.has_metric_limits
        return objective_granularity(self.data) if is_plain else 0.0

    @cached_property
    def as_blocks(self) -> CompiledModel:
        """The true model, for its LPs."""
        return CompiledModel(self.data.network, first=self.full_model)

    def no_limit_prices(self) -> Floats:
        return np.zeros(len(self.data.limits.bound))

    def choices_of(self, options: Ints, suppliers: Mask | None = None) -> Ints:
        return self.data.decisions.of_options(
            options.ravel(), None if suppliers is None else suppliers.ravel()
        )

    def stage_models(self) -> list[ProblemData]:
        return [self.data]

    def evaluation_arcs(self) -> int:
        return max(len(self.graph.tail), ARCS_PER_PRODUCT_FLOW * self.n_product_flows)

    def milp_arcs(self, allowed: Mask) -> int:
        """Those out of the sites that may run."""
        lanes = np.diff(self.graph.out_start)[self.graph.first_site :]
        return int(lanes[self.data.decisions.may_run(allowed)].sum())

    def milp_block(self, period: int, scenario: int) -> ProblemData:
        return self.full_model

    def repriceable_graph(self) -> Graph:
        return self.graph._replace(cost=self.graph.cost.copy(), fixed_cost=self.graph.fixed_cost.copy())

    def big_m(self, dearest_arc: float) -> float:
        """More than any path of the basis can cost: at least every other node on it is not a customer."""
        balances = self.data.balances
        customers = balances.n_locations - balances.first_customer
        return 2.0 * (balances.super_source - customers + 1) * dearest_arc or 1.0

    def to_plan(self, design: Ints, activities: Longs, quantity: Floats) -> Plan:
        """The plan in which each activity (some may be repeated) carries its quantity."""
        data = self.data
        activities, group = np.unique(activities, return_inverse=True)
        quantity = np.array(
            [float(f"{total:.13g}") for total in np.bincount(group, quantity, len(activities))]
        )
        is_lane = activities < len(self.lanes)
        lanes, moved = self.lanes[activities[is_lane]], quantity[is_lane]
        kept = ~self._is_rounding(data.transport.head[lanes], moved)
        source, production = (
            activities - len(self.lanes) - len(data.throughput.tail),
            np.zeros(len(data.energy.tail)),
        )
        is_energy = (source >= 0) & (source < len(production))
        production[source[is_energy]] = quantity[is_energy]
        return Plan(data.decisions.option[design], lanes[kept], moved[kept], production)

    def to_arcs(self, plan: Plan) -> Ints:
        """The arc behind each lane of a plan."""
        graph, transport = self.graph, self.data.transport
        arcs = np.searchsorted(
            self.coefficients.activity_start, np.searchsorted(self.lanes, plan.lanes), "right"
        )
        arcs = np.minimum(arcs, graph.first_choice_arc) - 1
        # A lane that was dropped for an equally cheap parallel one lies just after that one's arc.
        is_past = (graph.tail[arcs] != transport.tail[plan.lanes]) | (
            graph.head[arcs] != transport.head[plan.lanes]
        )
        return (arcs - is_past).astype(np.int32)

    def _is_rounding(self, destination: Ints, moved: Floats) -> Mask:
        """Flows that only ROUNDING_SLACK made: negligible beside the total, and beside their customer's."""
        balances = self.data.balances
        arriving = np.bincount(destination, moved, balances.n_locations)[destination]
        is_spare = (destination < balances.first_customer) | (moved < 1e-9 * arriving)
        return is_spare & (moved < 1e-14 * balances.total_demand)

    def _graph(self, arcs: Activities, cost: Floats, n_lane_arcs: int) -> Graph:
        data, balances, decisions = self.data, self.data.balances, self.data.decisions
        total, first_site, n_locations = balances.total_demand, balances.first_site, balances.n_locations
        scale = 2.0 ** (math.frexp(total or 1.0)[1] - FLOW_BITS)
        tail, head, first_energy = (
            arcs.tail[:n_lane_arcs],
            arcs.head[:n_lane_arcs],
            n_lane_arcs + len(decisions.site),
        )
        echelon_start = balances.layer_start[1:-1] - first_site
        min_sites, max_sites = presolve.site_count_bounds(data)
        return Graph(
            first_site=first_site,
            first_customer=balances.first_customer,
            n_locations=n_locations,
            super_source=balances.super_source,
            tail=arcs.tail.view(np.uint32),
            head=arcs.head.view(np.uint32),
            cost=cost,
            capacity=scaled(data.capacity(arcs), scale, total, 1),
            first_choice_arc=n_lane_arcs,
            first_source_arc=first_energy + len(data.energy.tail),
            out_start=np.append(np.searchsorted(tail, balances.out_node), n_lane_arcs).astype(np.uint32),
            in_start=np.append(0, np.cumsum(np.bincount(head, minlength=n_locations))).astype(np.uint32),
            in_arcs=_stable_order(head, n_locations).astype(np.uint32),
            energy_start=first_energy
            + np.searchsorted(data.energy.tail, np.arange(first_site, balances.first_customer + 1)),
            demand=scaled(balances.demand[:n_locations], scale, total, -1),
            flow_scale=scale,
            big_m=self.big_m(float(cost.max())),
            choice_start=decisions.start,
            choice_site=decisions.site,
            fixed_cost=data.weighted(decisions.coefficients),
            effective_capacity=effective_capacity(data),
            zobrist_key=np.random.PCG64(0).random_raw(len(decisions.site)),
            echelon_start=echelon_start,
            site_echelon=np.repeat(np.arange(len(echelon_start) - 1, dtype=np.int64), np.diff(echelon_start)),
            required_capacity=required_capacity(data, self.structure),
            min_sites=min_sites,
            max_sites=max_sites,
        )


def _stable_order(keys: Ints, end: int) -> Index:
    return np.argsort(keys.astype(np.min_scalar_type(end)), kind="stable")  # a radix sort, up to 16 bits


def scaled(amounts: Floats, scale: float, total: float, direction: int) -> Longs:
    """Amounts as whole numbers of `scale`, rounded up (1) for capacities or down (-1) for demands."""
    whole = np.full(len(amounts), UNBOUNDED, np.int64)
    small = np.flatnonzero(amounts <= 2 * total)
    eased = amounts[small] * np.where(amounts[small] % 1 == 0, 1, 1 + direction * ROUNDING_SLACK)
    whole[small] = direction * np.ceil(direction * eased / scale)
    return whole
