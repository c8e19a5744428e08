"""How much can pass through sites, and how much must."""

import numpy as np

from gsc_hpc.compile.covers import echelon_loads
from gsc_hpc.compile.layers import in_blocks, lanes_by_layer, shortest_paths
from gsc_hpc.compile.problem import Activities, ProblemData
from gsc_hpc.compile.structure import Structure
from gsc_hpc.util.arrays import Floats, Mask


def energy_capacity(problem: ProblemData) -> Floats:
    """(locations,) the sum over each one's energy sources; inf where it needs none."""
    at = problem.energy.account
    power = np.full(problem.balances.n_locations, np.inf)
    power[at] = np.bincount(at, problem.energy.upper)[at]
    return power


def effective_capacity(problem: ProblemData, demand: Floats | None = None) -> Floats:
    """(choices,) the least of each one's capacity, its site's energy and handling, and `max_weight`.

    Given (cases, locations) other demands, it has a row for each.
    """
    balances = problem.balances
    total = problem.max_weight if demand is None else demand[:, balances.first_customer :].sum(1)[:, None]
    most = energy_capacity(problem)
    if problem.products:  # a site passes the weight that its handling draws, and no other
        handling = problem.handling
        inputs = problem.inputs
        runs = np.minimum(handling.upper, problem.max_flow[handling.head])
        drawn = np.bincount(inputs.node, runs[inputs.activity] * inputs.amount, len(balances.demand)).astype(
            float
        )
        if flows := problem.operation_flows:
            drawn += np.bincount(
                flows.inputs.node, flows.most[flows.inputs.activity] * flows.inputs.amount, len(drawn)
            )
        most[: balances.first_customer] = np.minimum(
            most[: balances.first_customer], drawn[balances.out_node]
        )
    return np.minimum(
        np.minimum(problem.capacity(problem.throughput), most[problem.throughput.account]), total
    )


def full_load_cost(problem: ProblemData) -> Floats:
    """(choices,) the cost of a unit when each runs full and spreads its fixed cost; inf if none can pass."""
    decisions, capacity = problem.decisions, effective_capacity(problem)
    fixed = problem.weighted(decisions.coefficients)
    extra = np.maximum(fixed - fixed[decisions.start[decisions.site]], 0.0)
    spread = np.divide(extra, capacity, out=np.full(len(extra), np.inf), where=capacity > 0)
    return problem.weighted(problem.throughput.coefficients) + spread


def max_throughput(problem: ProblemData, allowed: Mask, lanes: Activities) -> Floats:
    """(locations,) the most that each can pass on, under these choices and over these lanes.

    m_i ≤ Σ_j min(capacity from i to j, m_j) keeps an upper bound one, so the sweep is valid for any lanes.
    """
    balances = problem.balances
    most = balances.demand[: balances.n_locations].copy()
    np.maximum.at(most, problem.throughput.account[allowed], effective_capacity(problem)[allowed])
    if problem.products:  # making changes the weight
        return most
    most[: balances.first_site] = np.minimum(
        problem.supply.upper[: balances.first_site], balances.total_demand
    )
    origin, starts = balances.location[lanes.tail], balances.layer_start
    for first, last in zip(starts[-3::-1], starts[-2::-1], strict=False):
        onward = np.bincount(origin, np.minimum(lanes.upper, most[lanes.head]), len(most))
        most[first:last] = np.minimum(most[first:last], onward[first:last])
    return most


def max_inflow(problem: ProblemData, structure: Structure, capacity: Floats) -> Floats:
    """(locations,) the most that can arrive at each, if none sends more than its `capacity`.

    Each lane is credited with all that its origin can send. The result is 0 just where no route leads.
    """
    balances, (tail, head, upper, *_) = problem.balances, problem.transport
    inflow = np.zeros(balances.n_locations)
    inflow[problem.supply.head] = np.inf
    available = inflow  # in layer order, a location's inflow is complete before it sends
    if not structure.layer_proofs:
        passing, carrying = (np.where(bound > 0, 0.0, np.inf) for bound in (capacity, upper))
        distance = shortest_paths(balances, problem.supply.head, passing, (tail, head, carrying))
        available = np.where(distance == 0, np.inf, 0.0)
    for lanes in lanes_by_layer(balances, tail):
        sent = np.minimum(capacity, available)[balances.location]
        for block in in_blocks(lanes):
            inflow += np.bincount(head[block], np.minimum(sent.take(tail[block]), upper[block]), len(inflow))
    return inflow


def bypass_capacity(problem: ProblemData, layer: int, outflow: Floats | None = None) -> Floats:
    """(locations,) the most that can reach each from the sources without passing this layer.

    It is the capacity of the lanes out of a set of locations that holds every source outside the layer, and
    that no other lane leaves but into the layer. `outflow` bounds what each location can send.
    """
    balances, (tail, head, upper, *_) = problem.balances, problem.transport
    first, last = balances.layer_start[layer : layer + 2]
    is_outside = np.arange(balances.n_locations) < balances.first_customer
    is_outside[first:last] = False
    reached = np.arange(balances.n_locations) < first
    layers = list(
        zip(lanes_by_layer(balances, tail), balances.layer_start, balances.layer_start[1:], strict=False)
    )
    while True:
        sent = np.where(reached, np.inf if outflow is None else outflow, 0.0)[balances.location]
        arriving = np.zeros(balances.n_locations)
        for block in (block for lanes, a, b in layers if reached[a:b].any() for block in in_blocks(lanes)):
            arriving += np.bincount(
                head[block], np.minimum(sent.take(tail[block]), upper[block]), len(reached)
            )
        if not (found := (arriving > 0) & is_outside & ~reached).any():
            return arriving
        reached |= found


def required_capacity(problem: ProblemData, structure: Structure, demand: Floats | None = None) -> Floats:
    """(echelons,) the right-hand sides of the cover rows: Σ_customers max(demand − bypass capacity, 0).

    Split by product, they are the least loads of the orders that must be served.
    Given (cases, locations) other demands, it has a row for each.
    """
    if problem.products and structure.cover_rows:
        return echelon_loads(problem, problem.products)[0]
    balances = problem.balances
    demand = balances.demand if demand is None else demand
    customers = slice(balances.first_customer, balances.n_locations)
    required = np.zeros((*demand.shape[:-1], len(balances.layer_start) - 3))
    for echelon in np.flatnonzero(np.diff(balances.layer_start[1:-1])) if structure.cover_rows else ():
        bypass = bypass_capacity(problem, int(echelon) + 1)[customers]
        required[..., echelon] = np.maximum(demand[..., customers] - bypass, 0).sum(axis=-1)
    return required * (1 - 1e-12)  # less the rounding in the sums
