"""The weight that the orders must take through each echelon, whatever their routes."""

from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from gsc_hpc.compile.problem import NO_PRODUCT, Inputs, ProblemData, ProductFlows
from gsc_hpc.compile.roles import Role
from gsc_hpc.config.volumes import MOST_COVER_SWEEPS
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats, Mask


def shortest_hyperpaths(problem: ProblemData, passing: Floats) -> Floats:
    """(nodes,) the least cost of a unit at each, by value iteration, when only the sites charge: `passing`
    for a unit of weight. Nothing goes unserved.

    Returns and opening stock cost nothing, and a recipe's outputs share its cost by weight. So no activity
    gives more than it takes at these prices, and the orders' worth is at most what the sites charge.
    """
    cost = _settled_costs(problem, passing, shares_inputs=True)
    if cost is None:
        cost = _settled_costs(problem, passing, shares_inputs=False)
    assert cost is not None
    return cost


def _settled_costs(problem: ProblemData, passing: Floats, shares_inputs: bool) -> Floats | None:
    """None if a circle of recipes keeps lowering them. It cannot unless outputs bear the inputs' cost."""
    balances = problem.balances
    handling = problem.handling
    inputs = problem.inputs
    transport = problem.transport
    flows = problem.operation_flows
    cost = np.full(len(balances.demand), np.inf)
    cost[balances.out_node] = passing
    cost[balances.super_source] = 0.0
    if flows:
        cost[flows.arising > 0] = 0.0
    for _ in range(MOST_COVER_SWEEPS) if flows and shares_inputs else count():
        before = cost.copy()
        further = np.bincount(inputs.activity, inputs.amount * cost[inputs.node], len(handling.tail))
        np.minimum.at(cost, handling.head, cost[handling.tail] + further)
        np.minimum.at(cost, transport.head, cost[transport.tail])
        if flows:
            _lower_by_operations(problem, cost, shares_inputs)
        if np.array_equal(cost, before):
            return cost
    return None


def _lower_by_operations(problem: ProblemData, cost: Floats, shares_inputs: bool) -> None:
    flows = problem.operation_flows
    assert flows and problem.products
    operations = problem.operations
    is_possible = flows.most > 0
    np.minimum.at(cost, operations.head[is_possible], cost[operations.tail[is_possible]])
    run, node, amount = Inputs._make(column[is_possible[flows.inputs.activity]] for column in flows.inputs)
    product = problem.products.node_product[node]
    is_borne = (amount > 0) & (shares_inputs | (product == NO_PRODUCT))
    borne = np.bincount(run[is_borne], amount[is_borne] * cost[node[is_borne]], len(is_possible))
    gives = amount < 0
    weight = problem.products.weight[product[gives]]
    given = np.bincount(run[gives], -amount[gives] * weight, len(is_possible))
    np.minimum.at(cost, node[gives], weight * borne[run[gives]] / given[run[gives]])


def _order_loads(problem: ProblemData, products: ProductFlows) -> tuple[Floats, Mask]:
    """(echelons, orders) the least weight that each order takes through each; and which must be served."""
    starts, demand = problem.balances.layer_start[1:-1], problem.balances.demand[products.order_node]
    loads, sites = np.zeros((len(starts) - 1, len(demand))), np.arange(starts[-1])
    for echelon in np.flatnonzero(np.diff(starts)):
        passing = ((starts[echelon] <= sites) & (sites < starts[echelon + 1])).astype(float)
        per_unit = shortest_hyperpaths(problem, passing)[products.order_node]
        loads[echelon] = np.nan_to_num(per_unit, posinf=0) * demand
    return loads, ~np.isin(products.order_node, problem.unserved.head)


def echelon_loads(problem: ProblemData, products: ProductFlows) -> tuple[Floats, Floats]:
    """(echelons,) the least weight through each for the orders that must be served, which is the right-hand
    side of its cover row; and for all the orders."""
    loads, must_serve = _order_loads(problem, products)
    return loads[:, must_serve].sum(axis=1) * (1 - 1e-12), loads.sum(axis=1)


class ProductCovers(NamedTuple):
    """Cover rows of single products, which every plan meets: Σ share × (the site runs) ≥ 1."""

    share: Floats  # (rows, sites) of the product's least load on an echelon, that the site can handle

    def shortfall(self, runs: Mask) -> Floats:
        """For each row; `runs` is (..., sites)."""
        return np.maximum(1 - 1e-9 - dot(runs, self.share.T), 0.0)

    def are_met(self, runs: Mask) -> Mask:
        return np.asarray(~self.shortfall(runs).any(axis=-1))


def product_covers(problem: ProblemData, products: ProductFlows) -> ProductCovers:
    """A row for each echelon and product that some site cannot handle alone, for a reason of the product's.

    With a bill of materials or operations an order's load is that of several products: there are no rows.
    """
    role = products.role
    starts = problem.balances.layer_start[1:-1]
    most, rows = np.zeros(role.shape), [np.zeros((0, len(role)))]
    most[role != Role.NONE] = problem.handling.upper[: np.count_nonzero(role)]
    only_passes = problem.operation_flows is None and not (role == Role.MAKES).any()
    if only_passes and np.isfinite(most[role != Role.NONE]).any():
        loads, must_serve = _order_loads(problem, products)
        for (first, last), load in zip(pairwise(starts), loads * must_serve, strict=True):
            units = np.bincount(products.order_product, load, len(products.weight)) / products.weight
            wanted = (most[first:last] < units).any(axis=0)
            rows.append(np.zeros((wanted.sum(), len(role))))
            rows[-1][:, first:last] = np.minimum(most[first:last, wanted] / units[wanted], 1.0).T
    return ProductCovers(np.vstack(rows))
