"""A model with products: its surrogate in the kernels' form, beside the full model."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from gsc_hpc.compile import presolve
from gsc_hpc.compile.aggregation import aggregate_by_weight
from gsc_hpc.compile.capacities import effective_capacity
from gsc_hpc.compile.covers import ProductCovers, product_covers
from gsc_hpc.compile.problem import ProblemData, ProductFlows
from gsc_hpc.compile.structure import analyse_structure
from gsc_hpc.flow.design_space import Features
from gsc_hpc.flow.problem import FlowProblem
from gsc_hpc.flow.set_cover import raise_fewest_sites
from gsc_hpc.model.network import SITE_COUNT
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats, Ints, Mask


def flow_problem(data: ProblemData) -> FlowProblem:
    if data.products:
        return ProductProblem(data, data.products)
    raise_fewest_sites(problem := FlowProblem(data))
    return problem


def _most_totals(model: ProblemData, products: ProductFlows) -> Floats:
    """(metrics,) more than the flows of some optimal plan are charged."""
    lanes = products.lanes
    most = np.maximum(products.max_flow, products.max_weight)
    totals = dot(np.ceil(lanes.max_weight / np.maximum(lanes.load, 1e-300)), lanes.trip)
    totals = np.pad(totals, (0, model.transport.coefficients.shape[1] - len(totals)))
    for table in model.transport, model.throughput, model.energy, model.unserved, model.handling:
        totals += dot(most[table.head], table.coefficients)
    if flows := model.operation_flows:
        totals += dot(flows.most, model.operations.coefficients)
    totals[model.network.unserved_metric] += model.steps.top.sum()
    return totals


class ProductProblem(FlowProblem):
    """`data` and `graph` are the surrogate's. What a viable design needs holds for the full model too."""

    def __init__(self, model: ProblemData, products: ProductFlows) -> None:
        rows = presolve.undominated_lanes(
            model, np.arange(len(products.lane)), presolve.limited_on_lanes(model)
        )
        if len(rows) < len(products.lane):
            products = products.with_transport(rows)
            model = replace(model, transport=model.transport.take(rows), products=products)
        self.products = products
        self.n_product_flows = len(products.lane)
        surrogate, lane, required, self.unseen_sites = aggregate_by_weight(model, products)
        super().__init__(surrogate)
        self.full_model = model
        self.structure, self.allowed = analyse_structure(model), presolve.admissible_choices(model)
        self.accounts = surrogate.activities(self.lanes).account  # of each of `coefficients.unit`
        self.surrogate_lanes = lane  # the network's lane behind each of `data.transport`, or -1
        self.lanes = lane[self.lanes].astype(np.int32)
        self.graph = self.graph._replace(required_capacity=required)
        self._bound_total_sites()
        self.covers: ProductCovers = product_covers(model, products)
        self.most_totals = _most_totals(model, products)
        dearest = model.weighted(self.most_totals[None])[0]
        self.trivial_upper_bound = 2 * float(self.graph.fixed_cost.sum() + dearest) + 1

    @property
    def features(self) -> Features:
        return super().features._replace(has_products=True)

    @cached_property
    def weight_ratio(self) -> Floats:
        """(sites,) the weight that leaves each for a unit of the surrogate's, as making changes it."""
        starts = self.graph.choice_start[:-1]
        own = np.add.reduceat(self.graph.effective_capacity, starts)
        weight = np.add.reduceat(effective_capacity(self.full_model), starts)
        return np.divide(weight, own, out=np.ones(len(own)), where=(own > 0) & (weight > 0))

    @cached_property
    def least_share(self) -> Floats:
        """(choices,) each one's least throughput, as a share of all that is ordered."""
        total = self.full_model.balances.total_demand or 1.0
        return self.full_model.least_throughput / self.weight_ratio[self.graph.choice_site] / total

    def surplus(self, designs: Ints) -> Floats:
        """(..., echelons) the share by which least throughputs exceed the orders, which needs a circle."""
        within = self.graph.site_echelon[:, None] == np.arange(len(self.graph.required_capacity))
        return np.maximum(dot(self.least_share[designs], within) - 1 - 1e-9, 0.0)

    def no_limit_prices(self) -> Floats:
        return np.zeros(len(self.full_model.limits.bound))

    def milp_arcs(self, allowed: Mask) -> int:
        return int(presolve.live_nodes(self.full_model, allowed)[self.full_model.transport.tail].sum())

    def _bound_total_sites(self) -> None:
        """The graph's total counts suppliers, which a limit on the total does not."""
        graph, suppliers = self.graph, self.graph.echelon_start[1]
        must_run = int((~self.allowed[graph.choice_start[:suppliers]]).sum())
        for scope, metric, bound in zip(*self.full_model.limits, strict=True):
            if metric == SITE_COUNT and np.array_equal(
                scope[:-2] != 0, np.arange(len(scope) - 2) >= suppliers
            ):
                if scope.min() < 0:
                    graph.min_sites[-1] = max(
                        graph.min_sites[-1], min(np.ceil(-bound) + must_run, len(scope))
                    )
                else:
                    graph.max_sites[-1] = min(graph.max_sites[-1], np.floor(bound) + suppliers)
