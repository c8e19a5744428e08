"""Stock in the surrogate, whose blocks are apart: in a peak, a site gets the capacity that stock saves."""

from dataclasses import replace

import numpy as np

from gsc_hpc.compile.problem import ProblemData
from gsc_hpc.model.network import Network
from gsc_hpc.util.arrays import Floats


def peak_factors(network: Network) -> Floats:
    """(periods, scenarios) demand over the most level output that never falls behind it; at least 1.

    That output is the antitonic regression of demand: min over i ≤ t of the max over j ≥ t of mean(i..j).
    """
    if not len(network.stock.node):
        return np.ones(network.horizon.shape)
    demand = (network.horizon.quantity * network.products.weight[network.orders.product]).sum(axis=2)
    level = np.full(demand.shape, np.inf)
    for first in range(len(demand)):
        means = np.cumsum(demand[first:], axis=0) / np.arange(1, len(demand) - first + 1)[:, None]
        level[first:] = np.minimum(level[first:], np.maximum.accumulate(means[::-1])[::-1])
    return np.maximum(np.divide(demand, level, out=np.ones(demand.shape), where=level > 0), 1.0)


def with_stock_drawn(surrogate: ProblemData, factor: float) -> ProblemData:
    """Each choice has up to `factor` times its capacity, as far as there is storage at it or after it."""
    if factor == 1:
        return surrogate
    network = surrogate.network
    decisions = surrogate.decisions
    choice, capacity = surrogate.resources
    option = decisions.option[choice]
    site = decisions.site[choice]
    storage = np.append(network.figure("options.storage"), [0.0, 0.0])[option]  # none for a supplier
    storage = np.where(np.isin(site, network.stock.node), storage, 0.0)
    spare = np.divide(storage, capacity, out=np.zeros(len(storage)), where=capacity > 0)
    spare = np.minimum(spare, factor - 1)
    starts = surrogate.balances.layer_start[1:-1] - surrogate.balances.first_site
    echelon = np.searchsorted(starts, site, side="right") - 1
    mean = np.bincount(echelon, spare) / np.maximum(np.bincount(echelon, capacity > 0), 1)
    later = np.cumsum(mean[::-1])[::-1] - mean
    growth = np.minimum(1 + spare + later[echelon], factor)
    return replace(
        surrogate,
        resources=surrogate.resources._replace(capacity=capacity * growth),
        energy=surrogate.energy._replace(upper=surrogate.energy.upper * factor),
    )
