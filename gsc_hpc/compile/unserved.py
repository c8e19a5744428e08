"""Demand that may go unserved: an activity from the super-source, or for the kernels a lane."""

from dataclasses import replace

import numpy as np

from gsc_hpc.compile.problem import Activities, Balances, ProblemData, new_activities
from gsc_hpc.model.limit_rows import THROUGHPUT, UNSERVED, lost_revenue_metric, unserved_metrics
from gsc_hpc.model.network import Network
from gsc_hpc.util.arrays import Floats, Index


def unserved_demand(
    network: Network, balances: Balances, nodes: Index, weight: Floats, n_metrics: int
) -> Activities:
    """One for each of these customers' nodes, where a unit has this weight. Some may have no capacity.

    Where there are prices, the nodes are those of the network's orders.
    """
    customer = balances.location[nodes] - balances.first_customer
    cost = network.figure("customers.unserved_cost")[customer]
    is_optional = np.isfinite(cost)
    coefficients = np.zeros((len(nodes), n_metrics))
    coefficients[:, network.unserved_metric] = np.where(is_optional, cost, 0.0) * weight
    coefficients[:, THROUGHPUT + 1 :] = unserved_metrics(network, customer) * weight[:, None]
    if network.price is not None:
        coefficients[:, lost_revenue_metric(network)] += network.price * is_optional
    upper = np.where(is_optional, np.inf, 0.0)
    return new_activities(balances.super_source, nodes, upper, coefficients, balances.unserved_account)


def with_unserved_as_lanes(problem: ProblemData) -> ProblemData:
    """A model of one product as the kernels need it, with all its goods arising in the first layer.

    A new supplier, location 0, has a lane for each unserved activity, so every node's number rises by 1.
    Where there was no supplier, it also feeds the sources. Its lanes come first.
    """
    old = problem.balances
    balances = old._replace(
        demand=np.append(0.0, old.demand),
        location=np.concatenate([[0], old.location[:-1] + 1, [-1]]).astype(np.int32),
        out_node=np.append(0, old.out_node + 1).astype(np.int32),
        layer_start=np.append(0, old.layer_start[1:] + 1),
    )
    of_suppliers = problem.supply.take(slice(old.first_site))
    fed = Activities.join([problem.supply.take(slice(old.first_site, None)), problem.unserved])
    new_lanes = new_activities(0, fed.head + 1, fed.upper, fed.coefficients, account=0)
    free = np.zeros((1, fed.coefficients.shape[1]))
    new_supply = new_activities(balances.super_source, 0, np.full(1, np.inf), free, account=0)
    scope = problem.limits.scope
    return replace(
        problem,
        balances=balances,
        transport=Activities.join([new_lanes, _renumbered(problem.transport)]),
        throughput=_renumbered(problem.throughput),
        energy=_renumbered(problem.energy),
        supply=Activities.join([new_supply, _renumbered(of_suppliers)]),
        unserved=problem.unserved.take(np.arange(0)),
        limits=problem.limits._replace(scope=np.column_stack([scope[:, UNSERVED], scope])),
    )


def _renumbered(activities: Activities) -> Activities:
    return activities._replace(
        tail=activities.tail + 1, head=activities.head + 1, account=activities.account + 1
    )
