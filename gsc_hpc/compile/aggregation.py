"""A surrogate of a model with products: one commodity, the weight of finished goods, in a min-cost flow.

It has the same decisions, so trees, move estimates and local search run on it. Its costs are means over the
products, trips are charged by weight, and it has no least volumes and no single sourcing: its values guide
the search and prove nothing. Location 0 is new: it feeds the sources, and serves what may go unserved.
"""

import numpy as np

from gsc_hpc.compile.capacities import effective_capacity
from gsc_hpc.compile.covers import echelon_loads
from gsc_hpc.compile.problem import (
    NO_INPUTS,
    Activities,
    ProblemData,
    ProductFlows,
    Resources,
    new_activities,
    split_nodes,
)
from gsc_hpc.compile.roles import Role
from gsc_hpc.model.limit_rows import UNSERVED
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

    demand = np.append(np.zeros(1 + starts[-2]), network.customers.demand)
    balances, after_energy = split_nodes(np.append(0, starts[1:] + 1), energy.account + 1, demand)
    lanes, lane = _lanes(problem, products, site_ratio)
    at, scale = decisions.site + 1, site_ratio[decisions.site]
    unit = (problem.throughput.coefficients + _mean_handling(problem, products)[decisions.site]) * scale[
        :, None
    ]
    on_energy, scope = site_ratio[energy.account], problem.limits.scope
    none = problem.handling.take(np.arange(0))
    surrogate = ProblemData(
        network=network,
        balances=balances,
        transport=lanes._replace(tail=balances.out_node[lanes.tail]),
        throughput=problem.throughput._replace(
            tail=after_energy[at], head=balances.out_node[at], coefficients=unit, account=at
        ),
        energy=new_activities(
            energy.account + 1,
            after_energy[energy.account + 1],
            energy.upper / on_energy,
            energy.coefficients * on_energy[:, None],
            energy.account + 1,
        ),
        supply=new_activities(balances.super_source, 0, np.full(1, np.inf), np.zeros((1, unit.shape[1])), 0),
        unserved=none,
        handling=none,
        inputs=NO_INPUTS,
        resources=Resources(
            problem.resources.choice,
            (effective_capacity(problem) / scale)[problem.resources.choice],
            np.zeros(len(problem.resources.choice)),
        ),
        decisions=decisions,
        limits=problem.limits._replace(scope=np.column_stack([scope[:, UNSERVED], scope])),
        objective_weights=problem.objective_weights,
    )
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
    """Between the surrogate's locations: those out of location 0, then each lane that can carry something."""
    lanes, shared, transport, unserved = (
        problem.network.lanes,
        products.lanes,
        problem.transport,
        problem.unserved,
    )
    n_sites, n_locations = problem.balances.first_customer, problem.balances.n_locations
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

    ordered_by = problem.balances.location[unserved.head]
    totals = _mean_by(
        ordered_by,
        n_locations,
        unserved.coefficients,
        problem.balances.demand[unserved.head],
        np.ones(len(ordered_by)),
    )
    units = np.bincount(ordered_by, problem.balances.demand[unserved.head], n_locations)
    optional = np.unique(ordered_by)
    per_weight = (
        totals[optional] * (units[optional] / problem.network.customers.demand[optional - n_sites])[:, None]
    )
    fed = np.append(np.arange(problem.network.n_sources), optional)
    activities = new_activities(
        np.append(np.zeros(len(fed)), lanes.origin[kept] + 1),
        np.append(fed, lanes.destination[kept]) + 1,
        np.append(np.full(len(fed), np.inf), lanes.capacity[kept] / scale),
        np.vstack([np.zeros((len(fed) - len(optional), unit.shape[1])), per_weight, unit * scale[:, None]]),
        account=np.append(np.zeros(len(fed)), np.full(len(kept), problem.balances.transport_account + 1)),
    )
    return activities, np.append(np.full(len(fed), -1), kept)
