"""What the tables say of tariffs, before any amount is compiled."""

import numpy as np

from gsc_hpc.model.network import Network
from gsc_hpc.model.operations import NO_TARIFF
from gsc_hpc.util.arrays import Floats, Ints


def has_tariffs(network: Network) -> bool:
    return bool(network.tariffs_named)


def tariffs_of(network: Network, table: str, n_rows: int) -> Ints:
    """(rows,) the tariff of each row of the table, or NO_TARIFF. A lane's own wins over its mode's."""
    named = network.tariffs_named
    own = named.get(table, np.broadcast_to(np.int32(NO_TARIFF), n_rows))
    if table != "lanes" or "modes" not in named:
        return own
    of_mode = np.full(len(network.lanes.mode_names), NO_TARIFF, np.int32)
    of_mode[: len(named["modes"])] = named["modes"]
    return np.where(own == NO_TARIFF, of_mode[network.lanes.mode], own)


def last_falling_breaks(network: Network, table: str, n_rows: int) -> Floats:
    """(rows,) the last break at which each row's charge may fall, or 0.

    It may pay to move more than is needed so as to reach that, but never to go beyond it. So a bound on
    flows must allow for it as for a least amount.
    """
    tariffs = network.tariffs
    is_cheaper = np.diff(tariffs.unit_cost, prepend=0.0) < 0
    is_cheaper |= np.diff(tariffs.cost_per_km, prepend=0.0) < 0
    falls = (np.diff(tariffs.step_cost, prepend=0.0) < 0) | (
        is_cheaper & tariffs.is_all_units[tariffs.tariff]
    )
    last = np.zeros(len(tariffs.ids) + 1)  # the last is for NO_TARIFF
    np.maximum.at(last, tariffs.tariff[falls], tariffs.start[falls])
    return last[tariffs_of(network, table, n_rows)]
