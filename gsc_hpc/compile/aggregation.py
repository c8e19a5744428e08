"""A surrogate of a model with products: one commodity, the weight of finished goods, in a min-cost flow.

It has the same decisions, so trees, move estimates and local search run on it. Its costs are means over the
products, trips are charged by weight, and it has no side rows, least flows or single sourcing: its values
guide the search and prove nothing. Its nodes are numbered as `with_unserved_as_lanes` says.
"""

from dataclasses import replace

import numpy as np

from gsc_hpc.compile.capacities import effective_capacity
from gsc_hpc.compile.covers import echelon_loads
from gsc_hpc.compile.problem import (
    NO_INPUTS,
    Activities,
    Balances,
    ProblemData,
    ProductFlows,
    Resources,
    new_activities,
    split_nodes,
)
from gsc_hpc.compile.roles import Role
from gsc_hpc.compile.side_rows import NO_SIDE_ROWS
from gsc_hpc.compile.unserved import with_unserved_as_lanes
from gsc_hpc.util.arrays import Floats, Index


def aggregate_by_weight(problem: ProblemData, products: ProductFlows) -> tuple[ProblemData, Index, Floats]:
    """The surrogate; the network's lane behind each of its lanes, or -1; and its valid cover requirements."""
    network, decisions, energy = problem.network, problem.decisions, problem.energy
    total, starts = problem.balances.total_demand, problem.balances.layer_start
    required, loads = echelon_loads(problem, products)
    # With a bill of materials, a unit of finished goods takes this much weight through each echelon.
    ratio = np.where((products.role == Role.MAKES).any() & (loads > 0), loads / (total or 1.0), 1.0)
    ratio[-1] = max(ratio[-1], 1.0)
    site_ratio = np.repeat(ratio, np.diff(starts[1:-1]))

    demand = np.append(np.zeros(starts[-2]), network.customers.demand)
    balances, after_energy = split_nodes(starts, energy.account, demand)
    lanes, lane = _lanes(problem, products, site_ratio)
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
    )
    surrogate = with_unserved_as_lanes(surrogate)
    lane = np.append(np.full(len(surrogate.transport.tail) - len(lane), -1), lane)
    return surrogate, lane, np.minimum(required / ratio, total * (1 - 1e-12))


def _mean_by(group: Index, count: int, coefficients: Floats, quantity: Floats, weight: Floats) -> Floats:
    """(count, metrics) for a unit of weight, when each activity has this quantity."""
    totals = np.column_stack([np.bincount(group, column * quantity, count) for column in coefficients.T])
    return totals / np.maximum(np.bincount(group, quantity * weight, count), 1e-300)[:, None]


def _mean_handling(problem: ProblemData, products: ProductFlows) -> Floats:
    rows = slice(np.count_nonzero(products.role))
    handling, weight = problem.handling.take(rows), products.weight[products.handled[rows]]
    return _mean_by(
        handling.account, len(products.role), handling.coefficients, products.max_flow[handling.head], weight
    )


def _lanes(problem: ProblemData, products: ProductFlows, site_ratio: Floats) -> tuple[Activities, Index]:
    """Between locations: each of the network's lanes that can carry something; and their rows."""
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
    kept = np.flatnonzero((shared.max_weight > 0) & (np.bincount(products.lane, minlength=len(lanes)) > 0))
    most, is_last = shared.max_weight[kept], lanes.destination[kept] >= n_sites
    trips = most / shared.load[kept]
    unit = unit[kept] + shared.trip[kept] * (np.where(is_last, np.ceil(trips - 1e-9), trips) / most)[:, None]
    scale = np.where(is_last, 1.0, site_ratio[lanes.origin[kept]])
    activities = new_activities(
        lanes.origin[kept],
        lanes.destination[kept],
        lanes.capacity[kept] / scale,
        unit * scale[:, None],
        problem.balances.transport_account,
    )
    return activities, kept


def _unserved(problem: ProblemData, by_weight: Balances) -> Activities:
    """For each customer that need not be served, the mean over its orders."""
    unserved = problem.unserved
    ordered_by = problem.balances.location[unserved.head]
    quantity = problem.balances.demand[unserved.head]
    n_locations = by_weight.n_locations
    per_unit = _mean_by(ordered_by, n_locations, unserved.coefficients, quantity, np.ones(len(quantity)))
    optional = np.unique(ordered_by)
    units = np.bincount(ordered_by, quantity, n_locations)[optional]
    per_weight = per_unit[optional] * (units / by_weight.demand[optional])[:, None]
    return new_activities(
        by_weight.super_source,
        optional,
        np.full(len(optional), np.inf),
        per_weight,
        by_weight.unserved_account,
    )
