"""The Lagrangian function and a subgradient. `compile.structure` says when it holds.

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
    limits_lanes,
    price_lanes,
    price_sites,
    row_value,
)
from gsc_hpc.kernels.graph import NONE, Graph, is_open, n_echelons, origin_of
from gsc_hpc.kernels.jit import inline, internal, kernel, signed
from gsc_hpc.kernels.lagrangian.covering_knapsack import solve_covering_knapsack
from gsc_hpc.kernels.lagrangian.cuts import (
    CutPool,
    add_cut_prices,
    clear_flows,
    remove_cut_prices,
    set_cut_violations,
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
    least_sum,
    new_workspace,
    solve_subproblem,
)
from gsc_hpc.kernels.lagrangian.knapsack_lp import CoveringKnapsack, new_covering_knapsack
from gsc_hpc.kernels.lagrangian.lane_linking import add_lane_flow, credit_choices, subtract_coefficients
from gsc_hpc.kernels.work import SPENT
from gsc_hpc.util.arrays import Floats, Ints, Longs, Mask


class Relaxation(NamedTuple):
    workspace: SubproblemWorkspace
    knapsack: CoveringKnapsack
    allowed: Mask  # (choices,)
    is_skipped: Mask  # (sites,) by partial pricing, which takes them as closed; L is then no bound
    weights: Floats  # (accounts, N_METRICS + 1) with the limits priced
    usage: Floats  # (accounts, N_METRICS + 1) of the relaxed solution
    flow: Floats  # (arcs,) to which the relaxed solution is added, for the cuts; or none


def new_relaxation(graph: Graph, work: Longs) -> Relaxation:
    weights, usage = np.zeros((2, graph.first_customer + 1, N_METRICS + 1))
    allowed = np.ones(len(graph.choice_site), np.bool_)
    knapsack, is_skipped = new_covering_knapsack(graph, work), np.zeros(len(graph.site_echelon), np.bool_)
    return Relaxation(new_workspace(graph, work), knapsack, allowed, is_skipped, weights, usage, np.zeros(0))


@internal
def _update_inbound_costs(graph: Graph, multipliers: MultiplierViews, workspace: SubproblemWorkspace) -> None:
    """What each depot would pay for a unit from the cheapest plant, and where orders are linked from each."""
    inbound, least, size = workspace.inbound_cost, workspace.least_inbound_cost, multipliers.size
    (depots, plants), is_disaggregated = inbound.shape, len(multipliers.linking) > 0
    if plants == 0:
        return
    for depot in range(depots):
        workspace.cheapest_plant[depot], least[depot] = 0, INF
        for plant in range(plants if is_disaggregated else 0):
            inbound[depot, plant] = INF
    first_lane, first = np.uint64(graph.out_start[graph.first_site]), np.uint64(first_depot(graph))
    for plant in range(plants):
        node, may_run = graph.first_site + plant, workspace.max_throughput[plant] > 0
        price, start = multipliers.node[node], np.uint64(graph.out_start[node])
        for arc in range(start, np.uint64(graph.out_start[node + 1]) if may_run else start):
            to, lane = np.uint64(graph.head[arc]) - first, arc - first_lane
            if to >= np.uint64(depots):
                break
            cost = price + graph.cost[arc] + multipliers.lane[lane]
            if len(size) > 0:
                cost += size[0, lane] + size[1, lane]
            if cost < (inbound[to, plant] if is_disaggregated else least[to]):
                inbound[to, plant], workspace.inbound_lane[to, plant] = cost, arc
                if cost < least[to]:
                    workspace.cheapest_plant[to], least[to] = plant, cost
    workspace.work[SPENT] += 2 * depots * plants


@internal
def prepare_subproblems(graph: Graph, multipliers: MultiplierViews, relaxation: Relaxation) -> None:
    most, least = relaxation.workspace.max_throughput, relaxation.workspace.min_throughput
    for site in range(len(most)):
        largest, smallest = 0.0, INF
        for choice in range(graph.choice_start[site] + 1, graph.choice_start[site + 1]):
            if relaxation.allowed[choice]:
                capacity = graph.effective_capacity[choice]
                largest, smallest = max(largest, capacity), min(smallest, capacity)
        most[site], least[site] = largest, min(smallest, largest)
    _update_inbound_costs(graph, multipliers, relaxation.workspace)


@internal
def value_choices(graph: Graph, multipliers: MultiplierViews, relaxation: Relaxation) -> None:
    """Set each v_c, after `prepare_subproblems` and `credit_choices`."""
    for site in range(len(graph.choice_start) - 1):
        if relaxation.is_skipped[site]:
            for choice in range(graph.choice_start[site] + 1, graph.choice_start[site + 1]):
                relaxation.knapsack.value[choice] = np.inf
            relaxation.knapsack.value[graph.choice_start[site]] = graph.fixed_cost[graph.choice_start[site]]
        else:
            _value_site(graph, multipliers, relaxation, site)


@inline
def _value_site(graph: Graph, multipliers: MultiplierViews, relaxation: Relaxation, site: int) -> None:
    workspace, value, allowed = relaxation.workspace, relaxation.knapsack.value, relaxation.allowed
    closed, end, floor = signed(graph.choice_start[site]), graph.choice_start[site + 1], INF
    for choice in range(closed, end):
        value[choice] = graph.fixed_cost[choice] if allowed[choice] else np.inf
        if allowed[choice] and choice != closed:
            floor = min(floor, graph.cost[graph.first_choice_arc + choice])
    segments = build_cost_curve(graph, multipliers, workspace, site) if floor < INF else 0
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
                value[choice] = graph.fixed_cost[choice] - profit - workspace.linking_credit[choice]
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
    if len(relaxation.flow) > 0 and arc != NONE:
        relaxation.flow[arc] += amount
    if len(coefficients.bound) > 0 and arc != NONE:
        add_arc_usage(graph, coefficients, relaxation.weights, arc, amount, relaxation.usage)


@inline
def _plant_for(
    multipliers: MultiplierViews, workspace: SubproblemWorkspace, depot: int, customer: int
) -> int:
    best = workspace.cheapest_plant[depot]
    if len(multipliers.linking) > 0:
        inbound, linking = workspace.inbound_cost[depot], multipliers.linking[customer]
        least = least_sum(inbound, linking)
        for plant in range(len(inbound) if least < inbound[best] + linking[best] else 0):
            if inbound[plant] + linking[plant] == least:
                return plant
    return best


@inline
def _add_site_subgradient(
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
    subtract_coefficients(graph, workspace, choice, subgradient)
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
            add_lane_flow(graph, lane, amount, subgradient)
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
                add_lane_flow(graph, segment.lane, amount, subgradient)


@internal
def add_design_subgradient(
    graph: Graph,
    coefficients: Coefficients,
    multipliers: MultiplierViews,
    relaxation: Relaxation,
    design: Ints,
    subgradient: MultiplierViews,
) -> None:
    for choice in design:
        if is_open(graph, choice):
            _add_site_subgradient(graph, coefficients, multipliers, relaxation, signed(choice), subgradient)


@inline
def _may_run(graph: Graph, allowed: Mask, site: int) -> bool:
    may_run = False
    for choice in range(graph.choice_start[site] + 1, graph.choice_start[site + 1]):
        may_run |= allowed[choice]
    return may_run


@internal
def _price_limits(graph: Graph, coefficients: Coefficients, relaxation: Relaxation, prices: Floats) -> None:
    """The lanes out of sites that cannot run are never read."""
    price_sites(graph, coefficients, prices, relaxation.weights)
    work = 5 * (len(graph.cost) - graph.first_choice_arc)
    for node in range(graph.first_customer if limits_lanes(coefficients) else 0):
        if node < graph.first_site or _may_run(graph, relaxation.allowed, node - graph.first_site):
            first, last = graph.out_start[node], graph.out_start[node + 1]
            price_lanes(graph, coefficients, relaxation.weights, first, last)
            work += signed(coefficients.activity_start[last] - coefficients.activity_start[first])
    relaxation.workspace.work[SPENT] += work


@kernel
def evaluate(
    graph: Graph,
    coefficients: Coefficients,
    relaxation: Relaxation,
    pool: CutPool,
    multipliers: MultiplierViews,
    subgradient: MultiplierViews,
) -> tuple[float, float]:
    """L(λ), and the covering knapsacks' integrality gain. `subgradient` must be zeros, and is filled in.

    L − that gain + a choice's reduced cost bounds every design that makes the choice. Where there are
    limits or cuts, the graph's costs are overwritten with priced ones.
    """
    workspace, knapsack, usage = relaxation.workspace, relaxation.knapsack, relaxation.usage
    value, integrality_gain = 0.0, 0.0
    remove_cut_prices(graph, pool)
    if len(coefficients.bound) > 0:
        _price_limits(graph, coefficients, relaxation, multipliers.limit)
    value -= add_cut_prices(graph, pool.cuts, multipliers.cut)
    clear_flows(pool, relaxation.flow)
    workspace.work[SPENT] += 3 * (len(pool.cuts.arcs) + len(pool.cuts.choices))
    for node in range(graph.n_locations):
        supply = graph.capacity[graph.first_source_arc + node] if node < graph.first_site else 0
        subgradient.node[node] = (graph.demand[node] - supply) * graph.flow_scale
        value += subgradient.node[node] * multipliers.node[node]
    prepare_subproblems(graph, multipliers, relaxation)
    credit_choices(graph, multipliers, workspace)
    value_choices(graph, multipliers, relaxation)
    for echelon in range(n_echelons(graph)):
        bound, gain = solve_covering_knapsack(graph, knapsack, echelon)
        value, integrality_gain = value + bound, integrality_gain + gain
    workspace.work[SPENT] += 20 * len(graph.choice_site) + 5 * graph.n_locations
    if value == np.inf:
        return value, 0.0
    for account in range(len(usage)):
        for metric in range(N_METRICS + 1):
            usage[account, metric] = 0.0
    for choice in knapsack.design:
        add_choice_usage(graph, coefficients, choice, usage)
    add_design_subgradient(graph, coefficients, multipliers, relaxation, knapsack.design, subgradient)
    for row in range(len(coefficients.bound)):
        subgradient.limit[row] = row_value(coefficients, usage, row) - coefficients.bound[row]
        value -= multipliers.limit[row] * coefficients.bound[row]
    set_cut_violations(graph, pool, relaxation.flow, knapsack.design, subgradient.cut)
    return value, integrality_gain
