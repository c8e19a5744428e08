"""Cost, CO2 and water: their totals for a flow (the fitness), and arc costs once limits are priced."""

from typing import NamedTuple

import numpy as np

from gsc_hpc.kernels.graph import Graph, is_open
from gsc_hpc.kernels.jit import inline, internal, kernel, kernel_with_gil, signed
from gsc_hpc.util.arrays import Floats, Ints, Longs, Offsets

N_METRICS = SITE_COUNT = 3  # as in `model.network`: the count of running sites follows the metrics


class Coefficients(NamedTuple):
    """An arc stands for one or more parallel activities (the modes of a lane), and uses the cheapest."""

    activity_start: Offsets  # (arcs + 1,)
    unit: Floats  # (activities, N_METRICS)
    account: Ints  # (arcs after the lanes,) lanes count under the last account
    fixed: Floats  # (choices, N_METRICS)
    objective_weights: Floats  # (N_METRICS + 1,)
    # Limits, as Σ_account scope[row, account] × usage[account, metric[row]] ≤ bound[row].
    scope: Floats  # (rows, accounts)
    metric: Ints  # (rows,)
    bound: Floats  # (rows,)


class FlowTotals(NamedTuple):
    activities: Longs  # (arcs with flow,) the one that each uses
    usage: Floats  # (accounts, N_METRICS + 1)
    row_values: Floats  # (rows,) the left-hand side of each limit


@inline
def _account_of(graph: Graph, coefficients: Coefficients, arc: int) -> int:
    inner = arc - graph.first_choice_arc
    return graph.first_customer if inner < 0 else coefficients.account[inner]


@inline
def _cheapest_at(
    coefficients: Coefficients, arc: int, weights: tuple[float, float, float]
) -> tuple[int, float]:
    (cost, co2, water), unit, start = weights, coefficients.unit, coefficients.activity_start
    best, least = 0, np.inf
    for activity in range(np.uint64(start[arc]), np.uint64(start[np.uint64(signed(arc) + 1)])):
        weighted = cost * unit[activity, 0] + co2 * unit[activity, 1] + water * unit[activity, 2]
        best, least = signed(activity) if weighted < least else best, min(least, weighted)
    return best, least


@inline
def _cheapest_activity(
    graph: Graph, coefficients: Coefficients, weights: Floats, arc: int
) -> tuple[int, float]:
    account = _account_of(graph, coefficients, arc)
    return _cheapest_at(coefficients, arc, (weights[account, 0], weights[account, 1], weights[account, 2]))


@inline
def add_arc_usage(
    graph: Graph, coefficients: Coefficients, weights: Floats, arc: int, quantity: float, usage: Floats
) -> int:
    """Returns the activity that the arc uses."""
    activity, _ = _cheapest_activity(graph, coefficients, weights, arc)
    for metric in range(N_METRICS):
        usage[_account_of(graph, coefficients, arc), metric] += quantity * coefficients.unit[activity, metric]
    return activity


@inline
def add_choice_usage(graph: Graph, coefficients: Coefficients, choice: int, usage: Floats) -> None:
    account = graph.first_site + graph.choice_site[choice]
    usage[account, SITE_COUNT] += is_open(graph, choice)
    for metric in range(N_METRICS):
        usage[account, metric] += coefficients.fixed[choice, metric]


@inline
def row_value(coefficients: Coefficients, usage: Floats, row: int) -> float:
    total = 0.0
    for account in range(len(usage)):
        total += coefficients.scope[row, account] * usage[account, coefficients.metric[row]]
    return total


@internal
def price_sites(graph: Graph, coefficients: Coefficients, limit_prices: Floats, weights: Floats) -> float:
    """As `reprice`, for the choices and for all arcs but the lanes."""
    for account in range(len(weights)):
        for metric in range(N_METRICS + 1):
            weights[account, metric] = coefficients.objective_weights[metric]
    for row in range(len(limit_prices)):
        for account in range(len(weights)):
            weights[account, coefficients.metric[row]] += limit_prices[row] * coefficients.scope[row, account]
    dearest = 0.0
    for arc in range(graph.first_choice_arc, len(graph.cost)):
        graph.cost[arc] = _cheapest_activity(graph, coefficients, weights, arc)[1]
        dearest = max(dearest, graph.cost[arc])
    for choice in range(len(graph.fixed_cost)):
        account = graph.first_site + graph.choice_site[choice]
        graph.fixed_cost[choice] = weights[account, SITE_COUNT] * is_open(graph, choice)
        for metric in range(N_METRICS):
            graph.fixed_cost[choice] += weights[account, metric] * coefficients.fixed[choice, metric]
    return dearest


@inline
def price_lanes(graph: Graph, coefficients: Coefficients, weights: Floats, first: int, last: int) -> float:
    """A range of them, after `price_sites`. Returns the dearest."""
    lanes, dearest = graph.first_customer, 0.0
    own = weights[lanes, 0], weights[lanes, 1], weights[lanes, 2]
    for arc in range(np.uint64(first), np.uint64(last)):
        least = _cheapest_at(coefficients, arc, own)[1]
        graph.cost[arc], dearest = least, max(dearest, least)
    return dearest


@inline
def limits_lanes(coefficients: Coefficients) -> bool:
    for row in range(len(coefficients.bound)):
        if coefficients.metric[row] != SITE_COUNT and coefficients.scope[row, -1] != 0:
            return True
    return False


@kernel
def reprice(graph: Graph, coefficients: Coefficients, limit_prices: Floats, weights: Floats) -> float:
    """Overwrite the graph's costs with those at these prices of the limits. Returns the dearest arc's.

    It sets weights[account, metric] = objective weight + Σ price × scope, over the limits on that metric.
    """
    dearest = price_sites(graph, coefficients, limit_prices, weights)
    return max(dearest, price_lanes(graph, coefficients, weights, 0, graph.first_choice_arc))


@kernel_with_gil
def aggregate(
    graph: Graph,
    coefficients: Coefficients,
    weights: Floats,
    design: Ints,
    flow: tuple[Ints, Floats],
    totals: FlowTotals,
) -> float:
    """Add up what a flow (arcs, quantities) is charged, and return its objective (eq. 2 to 5)."""
    (arcs, quantity), usage = flow, totals.usage
    for choice in design:
        add_choice_usage(graph, coefficients, choice, usage)
    for index in range(len(arcs)):
        totals.activities[index] = add_arc_usage(
            graph, coefficients, weights, arcs[index], quantity[index], usage
        )
    for row in range(len(coefficients.bound)):
        totals.row_values[row] = row_value(coefficients, usage, row)
    objective = 0.0
    for account in range(len(usage)):
        for metric in range(N_METRICS):
            objective += coefficients.objective_weights[metric] * usage[account, metric]
    return objective
