"""Whether a block's subproblems are min-cost flows, one for each product; and those flows as models.

Limits may still tie them, since column generation and the bound price those. Quantities are by weight, and
nodes are numbered as `with_unserved_as_lanes` says.
"""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gsc_hpc.compile.commodities import commodity_of_products
from gsc_hpc.compile.problem import (
    NO_INPUTS,
    NO_PRODUCT,
    NO_RESOURCE,
    SUPPLIES,
    Activities,
    Decisions,
    ProblemData,
    ProductFlows,
    Resources,
    new_activities,
    split_nodes,
)
from gsc_hpc.compile.structure import analyse_structure
from gsc_hpc.compile.subproblems import ample_nodes
from gsc_hpc.compile.unserved import with_unserved_as_lanes
from gsc_hpc.model.income import is_passable
from gsc_hpc.model.limit_rows import TRANSPORT, UNSERVED, LimitRows, limit_sides, lost_revenue_metric
from gsc_hpc.model.network import N_METRICS, SITE_COUNT
from gsc_hpc.util.arrays import Floats, Index, Mask

# A model with any other part is left to the LP, until the tests below know what that part does.
RECOGNISED = {"network", "balances", "inputs", "resources", "decisions", "limits", "objective_weights"}
RECOGNISED |= {"transport", "throughput", "energy", "supply", "unserved", "handling", "products", "side_rows"}
RECOGNISED |= {"steps", "operations", "operation_flows"}


class OneFlow(NamedTuple):
    model: ProblemData
    lane: Index  # the network's lane behind each of its own, or -1


class _Summed(NamedTuple):
    upper: Floats  # (groups,) by weight
    unit: Floats  # (groups, N_METRICS) for a unit of weight

    def take(self, rows: Index) -> "_Summed":
        return _Summed(self.upper[rows], self.unit[rows])


def is_network_by_product(problem: ProblemData) -> bool:
    """Whether, with the design fixed and the limits priced, each product is a flow through two echelons."""
    products = problem.products
    if products is None or vars(problem).keys() != RECOGNISED or problem.side_rows.n_rows:
        return False
    if problem.operation_flows or problem.steps.n_amounts:
        return False
    return (
        _only_passes_goods_on(problem, products)
        and not _shares_a_site(problem, products)
        and not _shares_a_lane(products)
        and _suppliers_need_no_choice(problem)
        and _limits_can_be_priced(problem)
        and ProductNetworks(problem).has_two_echelons()
    )


def _only_passes_goods_on(problem: ProblemData, products: ProductFlows) -> bool:
    """Goods arise in the first layer. Every other activity takes a unit of a product to another place."""
    balances = problem.balances
    handling = problem.handling
    transport = problem.transport
    inputs = problem.inputs
    first_layer_end = balances.layer_start[balances.layer_start > 0][0]
    arises = handling.tail == balances.super_source
    passes = products.node_product[handling.tail] == products.handled
    passes &= balances.location[handling.tail] == handling.account
    others = transport, problem.energy, problem.unserved, handling
    return bool(
        np.array_equal(inputs.activity, np.arange(len(arises)))
        and np.array_equal(inputs.node, balances.out_node[handling.account])
        and np.array_equal(inputs.amount, products.weight[products.handled])
        and len(arises) == np.count_nonzero(products.role)
        and np.where(handling.account < first_layer_end, arises, passes).all()
        and not len(problem.supply.tail)
        and all((table.resource == NO_RESOURCE).all() for table in others)
        and (products.node_product[problem.energy.head] == NO_PRODUCT).all()
        and np.array_equal(products.node_product[transport.tail], products.node_product[transport.head])
    )


def _shares_a_site(problem: ProblemData, products: ProductFlows) -> bool:
    """Whether several products can compete for a site. What has no capacity is not competed for."""
    capacity = problem.resources.capacity
    energy = problem.energy.take(np.flatnonzero(problem.energy.upper))
    if (problem.limits.metric != SITE_COUNT).any():  # at some prices, any source is the cheapest
        least = np.full(len(products.role), np.inf)
        np.minimum.at(least, energy.account, energy.upper)
        energy = energy._replace(upper=least[energy.account])
    unpriced = replace(
        problem,
        energy=energy,
        resources=problem.resources._replace(capacity=np.where(capacity > 0, capacity, np.inf)),
        limits=LimitRows._make(column[:0] for column in problem.limits),
    )
    handling = problem.handling
    is_handled = np.minimum(handling.upper, products.max_flow[handling.head]) > 0
    has_several = np.bincount(handling.account[is_handled], minlength=len(products.role)) > 1
    return not ample_nodes(unpriced)[problem.balances.out_node[has_several]].all()


def _shares_a_lane(products: ProductFlows) -> bool:
    """Or has a whole number to decide on one."""
    lanes = products.lanes
    is_decided = lanes.has_trips | (lanes.min_flow > 0)
    return bool(is_decided[products.lane].any() or products.sourcing_group.max(initial=-1) >= 0)


def _suppliers_need_no_choice(problem: ProblemData) -> bool:
    """Running one is free, so each runs if it may."""
    decisions = problem.decisions
    n_suppliers = np.count_nonzero(decisions.option == SUPPLIES)
    counts = problem.limits.scope[problem.limits.metric == SITE_COUNT]
    return not (decisions.coefficients[: 2 * n_suppliers].any() or counts[:, :n_suppliers].any())


def _limits_can_be_priced(problem: ProblemData) -> bool:
    """Each caps a charge, or counts the sites of an echelon or of both, which the operators then keep."""
    if lost_revenue_metric(problem.network) and len(problem.unserved.head):
        return False  # kernels have no such metric
    first, second, end = problem.balances.layer_start[-4:-1]
    sites = np.arange(first, end)
    layers = np.array([sites < second, sites >= second, sites < end])
    for (limit, _, _), scope, metric, _ in zip(limit_sides(problem.network), *problem.limits, strict=True):
        if metric == SITE_COUNT:
            is_kept = limit.metric == "sites" and not is_passable(limit)
            if is_kept and not (layers == (scope[sites] != 0)).all(axis=1).any():
                return False
        elif metric > SITE_COUNT or scope.min() < 0:
            return False
        elif scope[UNSERVED] != scope[TRANSPORT] and problem.unserved.coefficients[:, metric].any():
            return False  # kernels count what goes unserved as transport
    return True


class ProductNetworks:
    """Of a model that `is_network_by_product`."""

    def __init__(self, problem: ProblemData) -> None:
        assert problem.products
        self._problem = problem
        self._products = products = problem.products
        self._n_suppliers = int(problem.balances.layer_start[2])
        ordered = problem.balances.demand[products.order_node]
        self._ordered = np.bincount(products.order_product, ordered, len(products.weight)) * products.weight

    def commodities(self) -> Index:
        """(products,) the same number for those that can flow as one."""
        return commodity_of_products(self._problem, self._transport_rows)

    def of(self, commodity: Index) -> OneFlow:
        """The subproblem of these products."""
        is_taken = np.isin(np.arange(len(self._ordered)), commodity)
        if np.array_equal(is_taken, self._ordered > 0):
            return self.merged()
        rows = np.concatenate([self._transport_rows[product] for product in commodity])
        return _as_lanes(*self._by_weight(is_taken, rows))

    def merged(self) -> OneFlow:
        """All as one commodity at their mean costs. A design that serves the products serves this."""
        return _as_lanes(*self._merged)

    def has_two_echelons(self) -> bool:
        model = self._merged.model
        return analyse_structure(replace(model, unserved=model.handling)).lagrangian_bound

    @cached_property
    def _merged(self) -> OneFlow:
        return self._by_weight(self._ordered > 0, slice(None))

    @cached_property
    def _transport_rows(self) -> list[Index]:
        """Of each product."""
        product = self._products.product
        ends = np.cumsum(np.bincount(product, minlength=len(self._ordered)))
        return np.split(np.argsort(product.astype(np.min_scalar_type(len(ends))), kind="stable"), ends[:-1])

    def _by_weight(self, is_taken: Mask, transport: Index | slice) -> OneFlow:
        """These products as one, given their rows of the transport."""
        problem = self._problem
        products = self._products
        location = problem.balances.location
        starts = problem.balances.layer_start[1:]
        energy = problem.energy
        orders = products.order_node[is_taken[products.order_product]]
        weight = problem.balances.demand[orders] * products.weight[products.node_product[orders]]
        demand = np.bincount(location[orders], weight, starts[-1]).astype(float)
        balances, after_energy = split_nodes(starts, energy.account, demand)

        lanes = problem.network.lanes
        carried = self._summed(problem.transport, transport, products.lane, len(lanes))
        lane = np.flatnonzero(carried.upper)
        handled = self._summed(
            problem.handling, is_taken[products.handled], problem.handling.account, starts[-2]
        )
        ordered_at = problem.unserved.head
        unserved = self._summed(
            problem.unserved, is_taken[products.node_product[ordered_at]], location[ordered_at], starts[-1]
        )
        optional = np.flatnonzero(unserved.upper)

        at = problem.throughput.account
        capacity = np.minimum(problem.capacity(problem.throughput), handled.upper[at])
        unit = problem.throughput.coefficients[:, :N_METRICS] + handled.unit[at]
        unit[~problem.decisions.is_open] = 0.0
        of_sites = slice(2 * self._n_suppliers, None)
        decisions = _without_suppliers(problem.decisions, self._n_suppliers)
        is_open = decisions.is_open
        sources = np.arange(starts[starts > 0][0])
        supply = _Summed(np.full(len(sources), np.inf), np.zeros((len(sources), N_METRICS)))
        if self._n_suppliers:
            supplying = 2 * sources + 1
            may_run = problem.decisions.permitted[supplying]
            supply = _Summed(np.where(may_run, capacity[supplying], 0.0), unit[supplying])
        model = ProblemData(
            network=problem.network,
            balances=balances,
            transport=new_activities(
                balances.out_node[lanes.origin[lane]],
                lanes.destination[lane],
                *carried.take(lane),
                account=balances.transport_account,
            ),
            throughput=new_activities(
                after_energy[at[of_sites]],
                balances.out_node[at[of_sites]],
                np.where(is_open, np.inf, 0.0),
                unit[of_sites],
                account=at[of_sites],
                resource=np.where(is_open, np.cumsum(is_open) - 1, NO_RESOURCE),
            ),
            energy=new_activities(
                energy.account,
                after_energy[energy.account],
                energy.upper,
                energy.coefficients[:, :N_METRICS].copy(),
                energy.account,
            ),
            supply=new_activities(balances.super_source, sources, *supply, account=sources),
            unserved=new_activities(
                balances.super_source, optional, *unserved.take(optional), account=balances.unserved_account
            ),
            handling=new_activities(0, 0, np.zeros(0), np.zeros((0, N_METRICS)), 0),
            inputs=NO_INPUTS,
            resources=Resources(np.flatnonzero(is_open).astype(np.int32), capacity[of_sites][is_open]),
            decisions=decisions,
            limits=problem.limits,
            objective_weights=problem.objective_weights,
        )
        return OneFlow(model, lane)

    def _summed(self, table: Activities, rows: Index | Mask | slice, group: Index, count: int) -> _Summed:
        """Over these rows, within each group. A mean is by what is ordered of each product."""
        product = self._products.node_product[table.head[rows]]
        group = group[rows]
        weight = self._products.weight[product]
        ordered = np.maximum(self._ordered[product], 1e-300)
        share = ordered / np.bincount(group, ordered, count)[group]
        unit = np.zeros((count, N_METRICS))
        for metric in range(N_METRICS):
            unit[:, metric] = np.bincount(group, table.coefficients[rows, metric] / weight * share, count)
        return _Summed(np.bincount(group, table.upper[rows] * weight, count).astype(float), unit)


def _as_lanes(model: ProblemData, lane: Index) -> OneFlow:
    model = with_unserved_as_lanes(model)
    return OneFlow(model, np.append(np.full(len(model.transport.tail) - len(lane), -1), lane))


def _without_suppliers(decisions: Decisions, count: int) -> Decisions:
    choices = slice(2 * count, None)
    return Decisions(
        decisions.start[count:] - np.int32(2 * count),
        decisions.site[choices] - np.int32(count),
        decisions.option[choices],
        decisions.coefficients[choices, :N_METRICS].copy(),
        decisions.permitted[choices],
    )
