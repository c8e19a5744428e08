"""Cost, CO2 and water attributed to each customer."""

import numpy as np

from gsc_hpc.network.charges import closed_charges, running_charges
from gsc_hpc.network.model import METRICS, Floats, Network
from gsc_hpc.network.plan import CLOSED, Plan


def cost_to_serve(network: Network, plan: Plan) -> Floats:
    """A charge for each customer, summing to the plan's totals.

    A node passes on all that it and its inflows were charged, in proportion to what it sends. Charges
    that no flow carries, those of idle and closed sites, are shared in proportion to demand.
    """
    origin, destination = network.lanes.origin[plan.lanes], network.lanes.destination[plan.lanes]
    sent = np.bincount(origin, plan.quantity, network.n_nodes).astype(float)
    borne = _node_charges(network, plan, sent)
    np.add.at(borne, destination, network.lanes.unit[plan.lanes] * plan.quantity[:, None])
    tiers = np.searchsorted([network.first_site, network.first_dc], origin, side="right")
    for tier in range(3):
        out = (tiers == tier) & (sent[origin] > 0)
        share = plan.quantity[out] / sent[origin[out]]
        np.add.at(borne, destination[out], borne[origin[out]] * share[:, None])

    upstream = slice(network.first_customer)
    stranded = borne[upstream][sent[upstream] <= 0].sum(axis=0)
    demand = network.customers.demand
    weights = demand if demand.any() else np.ones(len(demand))
    return borne[network.first_customer :] + np.outer(weights / weights.sum(), stranded)


def _node_charges(network: Network, plan: Plan, sent: Floats) -> Floats:
    charges = np.zeros((network.n_nodes, len(METRICS)))
    charges[: network.first_site] = network.suppliers.unit * sent[: network.first_site, None]
    charges[network.first_site : network.first_customer] = closed_charges(network)
    running = np.flatnonzero(plan.design != CLOSED)
    node, option = network.first_site + running, plan.design[running]
    charges[node] = running_charges(network)[option] + network.options.unit[option] * sent[node, None]
    np.add.at(
        charges, network.first_site + network.energy.site, network.energy.unit * plan.production[:, None]
    )
    return charges
