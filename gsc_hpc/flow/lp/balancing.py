"""Prices for the sites at which many orders can change their lanes at once, and leave the loads as they are.

The duals of a working set would send too many orders to the same sites, and the simplex takes a pivot to
send each back. With these prices on top, the changes all but cancel.
"""

from typing import NamedTuple

import numpy as np

from gsc_hpc.config.constants import BALANCING_GROWTH, BALANCING_STEPS
from gsc_hpc.util.arrays import Floats, Index


class Offers(NamedTuple):
    """(columns,) each a way to serve an order."""

    order: Index
    site: Index
    cost: Floats  # reduced, for all of the order
    load: Floats  # on the site, of all of the order


def balancing_prices(offers: Offers, loads: Floats) -> Floats:
    """(sites,) for a unit of load. Each rises while the best offers overload its site, and else falls.

    Its step grows while the direction stays, and is halved when that turns.
    """
    order, site, cost, load = offers
    gains = cost < 0
    prices = np.zeros(len(loads))
    steps = np.full(len(loads), np.median(-cost[gains] / load[gains]) / 2)
    before = np.zeros(len(loads))
    for _ in range(BALANCING_STEPS):
        priced = cost + prices[site] * load
        least = np.full(order.max() + 1, np.inf)
        np.minimum.at(least, order, priced)
        direction = np.sign(np.bincount(site, load * (priced == least[order]), len(loads)) - loads)
        steps *= np.where(direction == -before, 0.5, BALANCING_GROWTH)
        prices += direction * steps
        before = direction
    return prices
