"""The Lagrangian function and a subgradient. See docs/model.md, and `compile.structure` for when it holds.

    L(λ) = Σ_k π_k d_k − Σ_s μ_s u_s − Σ_l θ_l b_l + Σ_echelons min { Σ_c v_c(λ) y_c : cover row }

Dualised, each with multipliers ≥ 0: demands (π), supplier capacities (μ), limits (θ), each plant's balance
with the depots, and the plant-depot and plant-customer linking constraints. What remains splits by facility:
v_c is a choice's fixed cost less the profit of its subproblem. Any λ ≥ 0 gives a valid lower bound.
"""

from typing import NamedTuple

import numpy as np

from gsc_hpc.config.constants import THRESHOLD_SLACK
from gsc_hpc.kernels.coefficients import (
    N_METRICS,
    Coefficients,
    add_arc_usage,
    add_choice_usage,
    reprice,
    row_value,
)
from gsc_hpc.kernels.graph import NONE, Graph, is_open, n_echelons, origin_of
from gsc_hpc.kernels.jit import inline, internal, kernel, signed
from gsc_hpc.kernels.lagrangian.covering_knapsack import (
    CoveringKnapsack,
    new_covering_knapsack,
    solve_covering_knapsack,
)
from gsc_hpc.kernels.lagrangian.facility_subproblem import (
    AGGREGATE,
    INF,
    MultiplierViews,
    SubproblemWorkspace,
    build_cost_curve,
    buys_from_plants,
    first_depot,
    gather_items,
    new_workspace,
    solve_subproblem,
)
from gsc_hpc.kernels.work import SPENT
from gsc_hpc.util.arrays import Floats, Longs, Mask


class Relaxation(NamedTuple):
    workspace: SubproblemWorkspace
    knapsack: CoveringKnapsack
    allowed: Mask  # (choices,)
    weights: Floats  # (accounts, N_METRICS + 1) with the limits priced
    usage: Floats  # (accounts, N_METRICS + 1) of the relaxed solution


def new_relaxation(graph: Graph, work: Longs) -> Relaxation:
    weights, usage = np.zeros((2, graph.first_customer + 1, N_METRICS + 1))
    allowed = np.ones(len(graph.choice_site), np.bool_)
    return Relaxation(new_workspace(graph, work), new_covering_knapsack(graph, work), allowed, weights, usage)


@internal
def _update_inbound_costs(graph: Graph, multipliers: MultiplierViews, workspace: SubproblemWorkspace) -> None:
    """What each depot would pay for a unit from each plant that may run."""
    inbound, cheapest = workspace.inbound_cost, workspace.cheapest_plant
    depots, plants = inbound.shape
    if plants == 0:
        return
    for depot in range(depots):
        cheapest[depot] = 0
        for plant in range(plants):
            inbound[depot, plant] = INF
    first_lane = graph.out_start[graph.first_site]
    for plant in range(plants):
        node, may_run = graph.first_site + plant, workspace.max_throughput[plant] > 0
        for arc in range(graph.out_start[node], graph.out_start[node + 1] if may_run else 0):
            depot = signed(graph.head[arc]) - graph.first_site - plants
            if depot >= depots:
                break
            cost = multipliers.node[node] + graph.cost[arc] + multipliers.lane[arc - first_lane]
            if cost < inbound[depot, plant]:
                inbound[depot, plant], workspace.inbound_lane[depot, plant] = cost, arc
                if cost < inbound[depot, cheapest[depot]]:
                    cheapest[depot] = plant
    workspace.work[SPENT] += 3 * depots * plants


@internal
def prepare_subproblems(graph: Graph, multipliers: MultiplierViews, relaxation: Relaxation) -> None:
    most = relaxation.workspace.max_throughput
    for site in range(len(most)):
        most[site] = 0.0
        for choice in range(graph.choice_start[site], graph.choice_start[site + 1]):
            most[site] = max(most[site], graph.effective_capacity[choice] * relaxation.allowed[choice])
    _update_inbound_costs(graph, multipliers, relaxation.workspace)


@internal
def _lane_linking_term(
    graph: Graph,
    multipliers: MultiplierViews,
    workspace: SubproblemWorkspace,
    choice: int,
    subgradient: Floats,
) -> float:
    """Σ multiplier × M over a plant's lanes to depots, from x ≤ M y. M comes off any `subgradient`."""
    node, first_lane = graph.first_site + graph.choice_site[choice], graph.out_start[graph.first_site]
    total = 0.0
    for arc in range(graph.out_start[node], graph.out_start[node + 1] if node < first_depot(graph) else 0):
        if graph.head[arc] >= graph.first_customer:
            break
        if len(subgradient) > 0 or multipliers.lane[arc - first_lane] > 0:
            most = min(
                graph.effective_capacity[choice], workspace.max_throughput[graph.head[arc] - graph.first_site]
            )
            most = min(most, graph.capacity[arc] * graph.flow_scale)
            total += most * multipliers.lane[arc - first_lane]
            if len(subgradient) > 0:
                subgradient[arc - first_lane] -= most
    return total


@internal
def value_choices(graph: Graph, multipliers: MultiplierViews, relaxation: Relaxation, site: int) -> None:
    """Set v_c for each choice of a site."""
    workspace, value, allowed = relaxation.workspace, relaxation.knapsack.value, relaxation.allowed
    closed, end, floor = signed(graph.choice_start[site]), graph.choice_start[site + 1], INF
    for choice in range(closed, end):
        value[choice] = graph.fixed_cost[choice] if allowed[choice] else np.inf
        if allowed[choice] and choice != closed:
            floor = min(floor, graph.cost[graph.first_choice_arc + choice])
    segments = build_cost_curve(graph, multipliers, workspace, site)
    if segments == 0:
        workspace.threshold[site] = INF
    floor += workspace.curve[0].cost if segments > 0 else 0.0
    # Items below every critical price add nothing, so first try only those that mattered last time.
    for attempt in range(2):
        threshold = max(floor, workspace.threshold[site]) if attempt == 0 else floor
        items = gather_items(graph, multipliers, workspace, site, threshold) if segments > 0 else 0
        lowest, mean_surplus = INF, 0.0
        for choice in range(closed + 1, end):
            if allowed[choice]:
                unit_cost, capacity = (
                    graph.cost[graph.first_choice_arc + choice],
                    graph.effective_capacity[choice],
                )
                profit, critical, output = solve_subproblem(workspace, items, segments, capacity, unit_cost)
                linking = _lane_linking_term(graph, multipliers, workspace, choice, multipliers.lane[:0])
                value[choice] = graph.fixed_cost[choice] - profit - linking
                lowest = min(lowest, critical if output > 0 else floor)
                surplus = profit / max(capacity, graph.flow_scale) - (critical - floor) * (output > 0)
                mean_surplus = max(mean_surplus, surplus)
        if threshold <= floor or lowest >= threshold or segments == 0:
            workspace.threshold[site] = lowest - max(mean_surplus, THRESHOLD_SLACK * (lowest - floor))
            return


@inline
def add_usage(
    graph: Graph, coefficients: Coefficients, relaxation: Relaxation, arc: int, amount: float
) -> None:
    if len(coefficients.bound) > 0 and arc != NONE:
        add_arc_usage(graph, coefficients, relaxation.weights, arc, amount, relaxation.usage)


@inline
def _plant_for(
    multipliers: MultiplierViews, workspace: SubproblemWorkspace, depot: int, customer: int
) -> int:
    best = workspace.cheapest_plant[depot]
    if len(multipliers.linking) > 0:
        inbound, linking = workspace.inbound_cost[depot], multipliers.linking[customer]
        for plant in range(len(inbound)):
            best = plant if inbound[plant] + linking[plant] < inbound[best] + linking[best] else best
    return best


@internal
def add_site_subgradient(
    graph: Graph,
    coefficients: Coefficients,
    multipliers: MultiplierViews,
    relaxation: Relaxation,
    choice: int,
    subgradient: MultiplierViews,
) -> None:
    """Solve a running site's subproblem again, add what it takes in, and subtract what it sends out."""
    workspace, site = relaxation.workspace, signed(graph.choice_site[choice])
    node, unit_cost = graph.first_site + site, graph.cost[graph.first_choice_arc + choice]
    _lane_linking_term(graph, multipliers, workspace, choice, subgradient.lane)
    segments = build_cost_curve(graph, multipliers, workspace, site)
    if segments == 0:
        return
    floor = max(workspace.threshold[site], workspace.curve[0].cost + unit_cost)
    count = gather_items(graph, multipliers, workspace, site, floor)
    _, critical, output = solve_subproblem(
        workspace, count, segments, graph.effective_capacity[choice], unit_cost
    )
    tied, begin = output, 0.0  # `tied` is what is left for the items at the critical price
    for item in workspace.items[:count]:
        tied -= item.amount * (item.profit > critical)
    for item in workspace.items[:count]:
        is_critical = item.profit == critical
        amount = item.amount if item.profit > critical else min(item.amount, tied) if is_critical else 0.0
        if amount <= 0:
            continue
        tied -= amount * is_critical
        if item.tag <= AGGREGATE:
            subgradient.node[node] -= amount
            if item.tag < AGGREGATE:
                subgradient.linking[AGGREGATE - 1 - item.tag, site] -= amount
            continue
        subgradient.node[graph.head[item.tag]] -= amount
        add_usage(graph, coefficients, relaxation, item.tag, amount)
        if buys_from_plants(graph, workspace, site):
            depot, customer = node - first_depot(graph), signed(graph.head[item.tag]) - graph.first_customer
            plant = _plant_for(multipliers, workspace, depot, customer)
            lane = signed(workspace.inbound_lane[depot, plant])
            subgradient.node[graph.first_site + plant] += amount
            subgradient.lane[lane - signed(graph.out_start[graph.first_site])] += amount
            add_usage(graph, coefficients, relaxation, lane, amount)
            if len(multipliers.linking) > 0:
                subgradient.linking[customer, plant] += amount
    add_usage(graph, coefficients, relaxation, graph.first_choice_arc + choice, output)
    for segment in workspace.curve[:segments]:
        amount, begin = min(segment.end, output) - begin, min(segment.end, output)
        add_usage(graph, coefficients, relaxation, segment.energy, amount)
        if segment.lane != NONE:
            origin = origin_of(graph, segment.lane)
            subgradient.node[origin] += amount
            add_usage(graph, coefficients, relaxation, segment.lane, amount)
            if origin < graph.first_site:
                add_usage(graph, coefficients, relaxation, graph.first_source_arc + origin, amount)
            else:
                subgradient.lane[segment.lane - signed(graph.out_start[graph.first_site])] += amount


@kernel
def evaluate(
    graph: Graph,
    coefficients: Coefficients,
    relaxation: Relaxation,
    multipliers: MultiplierViews,
    subgradient: MultiplierViews,
) -> tuple[float, float]:
    """L(λ), and the covering knapsacks' integrality gain. `subgradient` must be zeros, and is filled in.

    L − that gain + a choice's reduced cost bounds every design that makes the choice. Where there are
    limits, the graph's costs are overwritten with priced ones.
    """
    workspace, knapsack, usage = relaxation.workspace, relaxation.knapsack, relaxation.usage
    value, integrality_gain = 0.0, 0.0
    if len(coefficients.bound) > 0:
        reprice(graph, coefficients, multipliers.limit, relaxation.weights)
        workspace.work[SPENT] += 3 * len(coefficients.unit)
    for node in range(graph.n_locations):
        supply = graph.capacity[graph.first_source_arc + node] if node < graph.first_site else 0
        subgradient.node[node] = (graph.demand[node] - supply) * graph.flow_scale
        value += subgradient.node[node] * multipliers.node[node]
    prepare_subproblems(graph, multipliers, relaxation)
    for site in range(len(knapsack.design)):
        value_choices(graph, multipliers, relaxation, site)
    for echelon in range(n_echelons(graph)):
        bound, gain = solve_covering_knapsack(graph, knapsack, echelon)
        value, integrality_gain = value + bound, integrality_gain + gain
    workspace.work[SPENT] += 60 * len(graph.choice_site) + 5 * graph.n_locations
    if value == np.inf:
        return value, 0.0
    for account in range(len(usage)):
        for metric in range(N_METRICS + 1):
            usage[account, metric] = 0.0
    for choice in knapsack.design:
        add_choice_usage(graph, coefficients, choice, usage)
        if is_open(graph, choice):
            add_site_subgradient(graph, coefficients, multipliers, relaxation, signed(choice), subgradient)
    for row in range(len(coefficients.bound)):
        subgradient.limit[row] = row_value(coefficients, usage, row) - coefficients.bound[row]
        value -= multipliers.limit[row] * coefficients.bound[row]
    return value, integrality_gain
