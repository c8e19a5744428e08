"""The rows of the baseline as legs: added up, by weight, and with the customers' current sources."""

from typing import NamedTuple

import numpy as np

from gsc_hpc.model.network import Network
from gsc_hpc.model.operations import ANY
from gsc_hpc.model.recorded_flows import LegIndex, Legs, RecordedFlows
from gsc_hpc.util.arrays import Floats, Index, Ints

_MOST_DECIMALS = 6
_MOST_ROUNDING = 0.005  # of a figure, so that small whole numbers are taken as exact


class Records(NamedTuple):
    legs: Legs
    weight: Floats  # (legs,) nan for a current source
    rounding: Floats  # (legs,) how far rounding may have moved the weight
    paid: Floats  # (legs,) nan unless each of its rows says
    mode_names: tuple[str, ...]  # those of the lanes, and then any others

    def leg_index(self, network: Network) -> LegIndex:
        return LegIndex(self.legs, network.first_customer, network.n_nodes)


def records_of(network: Network) -> Records:
    """A leg that moved nothing is left out."""
    given = network.baseline
    assert given
    known = network.lanes.mode_names
    names = (*known, *(mode for mode in dict.fromkeys(given.mode) if mode and mode not in known))
    numbers = {name: number for number, name in enumerate(names)} | {"": ANY}
    mode = np.array([numbers[name] for name in given.mode], np.int32)
    each = np.append(network.products.weight, 1.0)[given.product]
    product = given.product if len(network.products.ids) > 1 else np.full_like(given.product, ANY)
    rows = np.column_stack([given.origin, given.destination, mode, product]).astype(np.int32)
    distinct, leg = np.unique(rows, axis=0, return_inverse=True)
    weight, rounding, paid = (
        np.bincount(leg.ravel(), figures, len(distinct)).astype(float)
        for figures in (given.quantity * each, _roundings(network, given) * each, given.paid)
    )
    moved = weight > 0
    legs = Legs(*distinct[moved].T)

    customer = network.first_customer + np.arange(len(network.customers), dtype=np.int32)
    is_short_form = (given.current_source != ANY) & ~np.isin(customer, legs.destination)
    blank = np.full(is_short_form.sum(), ANY, np.int32)
    unknown = np.full(len(blank), np.nan)
    return Records(
        legs.joined(Legs(given.current_source[is_short_form], customer[is_short_form], blank, blank)),
        np.append(weight[moved], unknown),
        np.append(rounding[moved], np.zeros(len(blank))),
        np.append(paid[moved], unknown),
        names,
    )


def _roundings(network: Network, given: RecordedFlows) -> Floats:
    """(rows,) Those between other tiers, or in other units, may come from another system."""
    kind = 2 * tier_pairs(network, given.origin, given.destination) + (given.product == ANY)
    rounding = np.zeros(len(kind))
    for each in np.unique(kind):
        rounding[kind == each] = _rounding(given.quantity[kind == each])
    return rounding


def tier_pairs(network: Network, origin: Ints, destination: Ints) -> Index:
    """The same number for flows between the same two tiers."""
    count = len(network.size)
    tier = np.repeat(np.arange(count), network.size)
    return np.asarray(count * tier[origin] + tier[destination])


def _rounding(quantity: Floats) -> Floats:
    """Half a unit in the last decimal place that these figures use."""
    for decimals in range(_MOST_DECIMALS + 1):
        if np.allclose(quantity, np.round(quantity, decimals), rtol=1e-13, atol=0):
            break
    return np.clip(0.5 * 10.0**-decimals, 1e-6 * quantity, _MOST_ROUNDING * quantity)
