"""A surrogate of a model with products: one commodity, the weight of finished goods, in a min-cost flow.

It has the same decisions, so trees, move estimates and local search run on it. Its costs are means over the
products, trips are charged by weight, and it has no side rows, least flows or single sourcing: its values
guide the search and prove nothing. Returns add to the load of the sites that take them, and to the cost of
the lanes that run against theirs. Its nodes are numbered as `with_unserved_as_lanes` says.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gsc_hpc.compile.capacities import effective_capacity
from gsc_hpc.compile.covers import echelon_loads
from gsc_hpc.compile.problem import (
    NO_INPUTS,
    NO_OPERATIONS,
    NO_PRODUCT,
    Activities,
    Balances,
    Operation,
    ProblemData,
    ProductFlows,
    Resources,
    new_activities,
    split_nodes,
)
from gsc_hpc.compile.roles import Role
from gsc_hpc.compile.side_rows import NO_SIDE_ROWS
from gsc_hpc.compile.steps import NO_STEPS
from gsc_hpc.compile.typical_flows import collected_units, loads_from_new, saved_loads, with_mean_tariffs
from gsc_hpc.compile.unserved import with_unserved_as_lanes
from gsc_hpc.config.constants import MOST_SAVED, RETURNS_PASSED_ON
from gsc_hpc.model.network import N_METRICS
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats, Index, Mask


class Surrogate(NamedTuple):
    model: ProblemData
    lane: Index  # the network's behind each of its own, or -1
    required: Floats  # (echelons,) the right-hand sides of its cover rows, which hold for every plan
    unseen_sites: Index  # that goods reach, but that pass on nothing new


class _Loads(NamedTuple):
    demand: Floats  # (locations,) the weight of the orders that new goods can meet
    ratio: Floats  # (echelons,) the weight through each, for a unit of that
    carries_new: Mask  # (transport,)
    collected: Floats  # (locations,)


def aggregate_by_weight(problem: ProblemData, products: ProductFlows) -> Surrogate:
    required, least_loads = echelon_loads(problem, products)
    problem = with_mean_tariffs(problem)
    network = problem.network
    decisions = problem.decisions
    energy = problem.energy
    starts = problem.balances.layer_start
    loads = _loads(problem, products, least_loads)
    balances, after_energy = split_nodes(starts, energy.account, loads.demand)
    total = balances.total_demand
    unseen_sites = _unseen_sites(problem, loads)
    ratio = loads.ratio + _returned_loads(problem, loads, unseen_sites) / (total or np.inf)
    site_ratio = np.repeat(ratio, np.diff(starts[1:-1]))

    lanes, lane = _lanes(problem, products, loads)
    scale = site_ratio[decisions.site]
    unit = (problem.throughput.coefficients + _mean_handling(problem, products)[decisions.site]) * scale[
        :, None
    ]
    on_energy = site_ratio[energy.account]
    sources = np.arange(network.n_sources)
    free = np.zeros((len(sources), unit.shape[1]))
    surrogate = replace(
        problem,
        balances=balances,
        transport=lanes._replace(tail=balances.out_node[lanes.tail]),
        throughput=problem.throughput._replace(tail=after_energy[decisions.site], coefficients=unit),
        energy=energy._replace(
            tail=energy.account,
            upper=energy.upper / on_energy,
            coefficients=energy.coefficients * on_energy[:, None],
        ),
        supply=new_activities(balances.super_source, sources, np.full(len(sources), np.inf), free, sources),
        unserved=_unserved(problem, balances),
        handling=problem.handling.take(np.arange(0)),
        inputs=NO_INPUTS,
        resources=Resources(
            problem.resources.choice,
            (effective_capacity(problem) / scale)[problem.resources.choice],
        ),
        products=None,
        side_rows=NO_SIDE_ROWS,
        operations=NO_OPERATIONS,
        operation_flows=None,
        steps=NO_STEPS,
    )
    surrogate = with_unserved_as_lanes(surrogate)
    lane = np.append(np.full(len(surrogate.transport.tail) - len(lane), -1), lane)
    return Surrogate(surrogate, lane, np.minimum(required / ratio, total * (1 - 1e-12)), unseen_sites)


def _loads(problem: ProblemData, products: ProductFlows, least_loads: Floats) -> _Loads:
    balances = problem.balances
    demand = np.append(np.zeros(balances.first_customer), problem.network.customers.demand)
    carries_new = np.ones(len(problem.transport.tail), bool)
    collected = np.zeros(len(demand))
    if flows := problem.operation_flows:
        by_node = loads_from_new(problem, flows)
        is_new = np.isfinite(by_node[0])
        orders = products.order_node[is_new[products.order_node]]
        weight = balances.demand[orders] * products.weight[products.node_product[orders]]
        demand = np.bincount(balances.location[orders], weight, len(demand)).astype(float)
        loads = dot(by_node[:, orders], balances.demand[orders])
        carries_new = is_new[problem.transport.tail]
        units = collected_units(problem, flows)
        returns = np.flatnonzero(units)
        returned = products.node_product[returns]
        weight = units[returns] * products.weight[returned]
        collected = np.bincount(balances.location[returns], weight, len(demand)).astype(float)
        if len(returns):
            saved = dot(saved_loads(problem, products, flows, by_node)[:, returned], units[returns])
            loads -= np.minimum(saved, MOST_SAVED * loads)
    else:  # only a bill of materials changes the weight
        loads = least_loads * (products.role == Role.MAKES).any()
    ratio = np.where(loads > 0, loads / (demand[balances.first_customer :].sum() or 1.0), 1.0)
    ratio[-1] = max(ratio[-1], 1.0)
    return _Loads(demand, ratio, carries_new, collected)


def _unseen_sites(problem: ProblemData, loads: _Loads) -> Index:
    if problem.operation_flows is None:
        return np.arange(0)
    location = problem.balances.location
    is_unseen = np.zeros(problem.balances.n_locations, bool)
    is_unseen[location[problem.transport.head]] = True
    is_unseen[location[problem.transport.tail[loads.carries_new]]] = False
    return np.flatnonzero(is_unseen[: problem.balances.first_customer])


def _returned_loads(problem: ProblemData, loads: _Loads, unseen_sites: Index) -> Floats:
    """(echelons,) what is collected, shared out like the lanes from the customers."""
    balances = problem.balances
    lanes = problem.network.lanes
    takers = lanes.destination[np.searchsorted(lanes.origin, balances.first_customer) :]
    starts = balances.layer_start[1:-1]
    echelon = np.searchsorted(starts, takers[~np.isin(takers, unseen_sites)], side="right") - 1
    return np.asarray(
        np.bincount(echelon, minlength=len(starts) - 1) * loads.collected.sum() / max(len(takers), 1)
    )


def _mean_by(group: Index, count: int, coefficients: Floats, quantity: Floats, weight: Floats) -> Floats:
    """(count, metrics) for a unit of weight, when each activity has this quantity."""
    totals = np.column_stack([np.bincount(group, column * quantity, count) for column in coefficients.T])
    return totals / np.maximum(np.bincount(group, quantity * weight, count), 1e-300)[:, None]


def _mean_handling(problem: ProblemData, products: ProductFlows) -> Floats:
    rows = slice(np.count_nonzero(products.role))
    handling, weight = problem.handling.take(rows), products.weight[products.handled[rows]]
    parts = [(handling.account, handling.coefficients, products.max_flow[handling.head], weight)]
    if flows := problem.operation_flows:
        runs = flows.of_kind(Operation.RUN)
        run, node, amount = flows.inputs
        drawn = np.bincount(run, amount * (products.node_product[node] == NO_PRODUCT), len(flows.kind))
        parts.append(
            (
                flows.place[runs],
                problem.operations.coefficients[runs],
                flows.most[runs],
                drawn[runs].astype(float),
            )
        )
    site, *figures = map(np.concatenate, zip(*parts, strict=True))
    return _mean_by(site, len(products.role), *figures)


def _lanes(problem: ProblemData, products: ProductFlows, loads: _Loads) -> tuple[Activities, Index]:
    """Between locations: each of the network's lanes that can carry new goods; and their rows."""
    lanes = problem.network.lanes
    shared = products.lanes
    transport = problem.transport
    n_sites = problem.balances.first_customer
    unit = _mean_by(
        products.lane,
        len(lanes),
        transport.coefficients,
        products.max_flow[transport.head],
        products.weight[products.product],
    )
    used = np.flatnonzero((shared.max_weight > 0) & (np.bincount(products.lane, minlength=len(lanes)) > 0))
    most = shared.max_weight[used]
    trips = most / shared.load[used]
    trips = np.where(lanes.destination[used] >= n_sites, np.ceil(trips - 1e-9), trips)
    unit[used] += shared.trip[used] * (trips / most)[:, None]
    is_new = np.bincount(products.lane, loads.carries_new, len(lanes))[used] > 0
    kept = used[is_new]
    site_ratio = np.repeat(loads.ratio, np.diff(problem.balances.layer_start[1:-1]))
    scale = np.where(lanes.destination[kept] >= n_sites, 1.0, site_ratio[lanes.origin[kept]])
    charges = unit[kept] * scale[:, None]
    if loads.collected.any() and not is_new.all():
        charges[:, :N_METRICS] += _return_trips(problem, loads, kept, used[~is_new], unit)
    activities = new_activities(
        lanes.origin[kept],
        lanes.destination[kept],
        lanes.capacity[kept] / scale,
        charges,
        problem.balances.transport_account,
    )
    return activities, kept


def _return_trips(problem: ProblemData, loads: _Loads, forward: Index, back: Index, unit: Floats) -> Floats:
    """(forward lanes, N_METRICS) for what comes back of a unit, by the cheapest `back` lane between its ends.

    Where there is none, it goes by the mean of the lanes out of the same place.
    """
    lanes = problem.network.lanes
    n_locations = problem.balances.n_locations
    keys = lanes.origin[back].astype(np.int64) * n_locations + lanes.destination[back]
    order = np.lexsort((problem.weighted(unit[back]), keys))
    destination = lanes.destination[forward]
    wanted = destination.astype(np.int64) * n_locations + lanes.origin[forward]
    found = order[np.minimum(np.searchsorted(keys[order], wanted), len(keys) - 1)]
    ones = np.ones(len(back))
    mean = _mean_by(lanes.origin[back], n_locations, unit[back], ones, ones)
    charges = np.where((keys[found] == wanted)[:, None], unit[back[found]], mean[destination])
    share = np.divide(loads.collected, loads.demand, out=np.zeros(n_locations), where=loads.demand > 0)
    share[: problem.balances.first_customer] = (
        RETURNS_PASSED_ON * loads.collected.sum() / (loads.demand.sum() or np.inf)
    )
    return np.asarray(charges[:, :N_METRICS] * share[destination, None])


def _unserved(problem: ProblemData, by_weight: Balances) -> Activities:
    """For each customer that need not be served, the mean over its orders."""
    unserved = problem.unserved
    ordered_by = problem.balances.location[unserved.head]
    quantity = problem.balances.demand[unserved.head]
    n_locations = by_weight.n_locations
    per_unit = _mean_by(ordered_by, n_locations, unserved.coefficients, quantity, np.ones(len(quantity)))
    optional = np.unique(ordered_by)
    units = np.bincount(ordered_by, quantity, n_locations)[optional]
    per_weight = (
        per_unit[optional]
        * (units / problem.network.customers.demand[optional - by_weight.first_customer])[:, None]
    )
    return new_activities(
        by_weight.super_source,
        optional,
        np.full(len(optional), np.inf),
        per_weight,
        by_weight.unserved_account,
    )
