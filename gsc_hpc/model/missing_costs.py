"""The costs that the tables leave blank where their neighbours give one. Each is read as 0."""

from typing import NamedTuple

import numpy as np

from gsc_hpc.util.arrays import Ints, Longs, Mask

ALL_PRODUCTS = -1  # of a lane's row that names none


class LaneRows(NamedTuple):
    """(rows,) They go by their ends and mode, which still hold in a network with fewer lanes."""

    origin: Ints
    destination: Ints
    mode: Ints
    product: Ints  # or ALL_PRODUCTS

    def keys(self, n_nodes: int, n_modes: int, n_products: int) -> Longs:
        lane = (self.origin.astype(np.int64) * n_nodes + self.destination) * n_modes + self.mode
        keys: Longs = lane * (n_products + 1) + (self.product - ALL_PRODUCTS)
        return keys


class MissingCosts(NamedTuple):
    lanes: LaneRows
    suppliers: Mask  # (suppliers,) unit_cost
    energy: Mask  # (sources,) unit_cost
    site_products: Mask  # (rows,) unit_cost
    unlisted: Mask  # (suppliers and sites,) it has no row in site_products, and others of its tier have
    options: dict[str, Mask]  # (options,) for each of open_cost, fixed_cost, close_cost and unit_cost
    reopening: Mask  # (options,) the row does not say what it costs to open it again
    blanks: dict[tuple[str, str], Mask]  # by table and column of costs, for each row of `Network.table`
