"""The path relaxation: a Lagrangian function for any lanes, products, recipes, returns and stock.

    L(λ) = Σ_k d_k min(π_k, unserved cost) − θ·b + Σ_echelons min { Σ_c v_c(λ) y_c : cover row }

Dualised: the orders (π); the side rows (θ), which are the limits, the pools and the capacities of products,
lanes, machines and energy; the balance between the weight that a site handles for other sites and what they
take from it (its price); and the same for each order by itself, which is the linking constraint. A site that
delivers an order buys it along the shortest hyperpath, and `site_profit` gives v_c. Whole trips and least
flows are relaxed.
"""

import numpy as np

from gsc_hpc.kernels.graph import NONE, Graph, is_open, n_echelons
from gsc_hpc.kernels.jit import inline, kernel, signed
from gsc_hpc.kernels.lagrangian.covering_knapsack import solve_covering_knapsack
from gsc_hpc.kernels.lagrangian.cuts import (
    add_cut_prices,
    average_flows,
    remove_cut_prices,
    set_cut_violations,
)
from gsc_hpc.kernels.lagrangian.hyperpaths import update_path_costs
from gsc_hpc.kernels.lagrangian.path_arrays import PathModel, PathMultipliers, PathWorkspace
from gsc_hpc.kernels.lagrangian.site_profit import add_subgradient, value_choices
from gsc_hpc.kernels.lagrangian.volume import Round, VolumeState, accept_trial, propose_trial
from gsc_hpc.kernels.work import SPENT
from gsc_hpc.util.arrays import Floats


@inline
def _settle_free_operations(model: PathModel, space: PathWorkspace) -> float:
    """Those of no site. Returns their cost."""
    operations = model.operations
    total = 0.0
    for operation in range(operations.start[-2], operations.start[-1]):
        variable = operations.first + operation
        if space.cost[variable] < 0:
            space.usage[variable] = operations.most[operation]
            total += space.cost[variable] * operations.most[operation]
    return total


@inline
def _price_cuts(graph: Graph, space: PathWorkspace, prices: Floats) -> float:
    """Returns Σ price × bound."""
    cuts = space.cuts
    total = add_cut_prices(graph, cuts.pool.cuts, prices)
    for variable in range(len(cuts.arc)):
        space.cost[variable] += cuts.weight[variable] * graph.cost[cuts.arc[variable]]
    for choice in range(len(graph.fixed_cost)):
        space.cost[len(cuts.arc) + choice] += graph.fixed_cost[choice]
    remove_cut_prices(graph, cuts.pool)
    return total


@inline
def _measure_cuts(graph: Graph, space: PathWorkspace, violation: Floats) -> None:
    cuts = space.cuts
    for arc in range(len(cuts.flow)):
        cuts.flow[arc] = 0.0
    for variable in range(len(cuts.arc)):
        if space.usage[variable] > 0:
            cuts.flow[cuts.arc[variable]] += cuts.weight[variable] * space.usage[variable]
    set_cut_violations(graph, cuts.pool, cuts.flow, space.knapsack.design, violation)
    space.knapsack.work[SPENT] += 2 * len(cuts.arc) + 3 * len(cuts.pool.cuts.arcs)


@kernel
def value_paths(
    graph: Graph,
    model: PathModel,
    space: PathWorkspace,
    multipliers: PathMultipliers,
    subgradient: PathMultipliers,
) -> float:
    """Set v_c in the knapsack, and return the rest of L(λ). It begins a subgradient from zeros.

    A soft row's multiplier is first lowered to its ceiling.
    """
    cost, usage, knapsack, value = space.cost, space.usage, space.knapsack, 0.0
    for variable in range(len(cost)):
        cost[variable], usage[variable] = model.cost[variable], 0.0
    for row in range(len(model.row_bound)):
        if multipliers.row[row] > 0:
            multipliers.row[row] = min(multipliers.row[row], model.row_ceiling[row])
            value -= multipliers.row[row] * model.row_bound[row]
            for entry in range(model.row_start[row], model.row_start[row + 1]):
                cost[model.row_variable[entry]] += multipliers.row[row] * model.row_value[entry]
    if len(multipliers.cut) > 0:
        value -= _price_cuts(graph, space, multipliers.cut)
    for site in range(len(space.runs)):
        space.paths.price[site] = model.least_price[site] + multipliers.site[site]
        space.runs[site] = False
        for choice in range(graph.choice_start[site] + 1, graph.choice_start[site + 1]):
            space.runs[site] |= space.allowed[choice]
    update_path_costs(
        model.supply,
        space.items,
        space.paths,
        (cost, multipliers.linking),
        space.runs,
        knapsack.work,
    )
    for order in range(len(model.demand)):
        price, unserved = multipliers.order[order], model.unserved[order]
        if unserved != NONE and cost[unserved] < price:
            price, usage[unserved] = cost[unserved], model.demand[order]
        else:
            subgradient.order[order] = model.demand[order]
        value += price * model.demand[order]
    value += _settle_free_operations(model, space)
    for site in range(len(space.runs)):
        value_choices(graph, model, multipliers, space, site)
    knapsack.work[SPENT] += len(cost) + 2 * len(model.row_value) + 60 * len(graph.choice_site)
    return value


@kernel
def finish_subgradient(
    graph: Graph,
    model: PathModel,
    space: PathWorkspace,
    multipliers: PathMultipliers,
    subgradient: PathMultipliers,
) -> None:
    """After `value_paths`, for the design in the knapsack."""
    usage, knapsack = space.usage, space.knapsack
    for choice in knapsack.design:
        usage[model.first_y + choice] = 1.0
        if is_open(graph, choice):
            add_subgradient(
                model, multipliers, space, signed(choice), signed(graph.choice_site[choice]), subgradient
            )
    for row in range(len(model.row_bound)):
        subgradient.row[row] = -model.row_bound[row]
        for entry in range(model.row_start[row], model.row_start[row + 1]):
            subgradient.row[row] += model.row_value[entry] * usage[model.row_variable[entry]]
        if multipliers.row[row] >= model.row_ceiling[row]:  # any excess is bought
            subgradient.row[row] = min(subgradient.row[row], 0.0)
    if len(space.cuts.arc) > 0:
        _measure_cuts(graph, space, subgradient.cut)


@kernel
def evaluate_paths(
    graph: Graph,
    model: PathModel,
    space: PathWorkspace,
    multipliers: PathMultipliers,
    subgradient: PathMultipliers,
) -> tuple[float, float]:
    """L(λ) and the integrality gain, as `relaxation.evaluate` gives them. `graph` has the cover rows."""
    value, integrality_gain = value_paths(graph, model, space, multipliers, subgradient), 0.0
    for echelon in range(n_echelons(graph)):
        bound, gain = solve_covering_knapsack(graph, space.knapsack, echelon)
        value, integrality_gain = value + bound, integrality_gain + gain
    if value == np.inf:
        return value, 0.0
    finish_subgradient(graph, model, space, multipliers, subgradient)
    return value, integrality_gain


@kernel
def iterate_paths(
    graph: Graph, model: PathModel, space: PathWorkspace, state: VolumeState, goal: Round
) -> None:
    """As `volume.iterate`, with the exact function."""
    for _ in range(goal.iterations):
        if not propose_trial(state, goal.target_gap, goal.cutoff, space.knapsack.work):
            return
        value = evaluate_paths(graph, model, space, state.trial, state.subgradient)[0]
        alpha = accept_trial(state, value, space.knapsack.design, space.knapsack.work)
        average_flows(space.cuts.pool, space.cuts.flow, alpha)
