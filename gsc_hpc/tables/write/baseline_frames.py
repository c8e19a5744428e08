"""Last year's flows, and the limits that are shares of them, as they were given."""

import numpy as np
import polars as pl

from gsc_hpc.model.network import Network
from gsc_hpc.tables.write.columns import Columns, ids_or_blanks, lane_ends, site_names


def baseline(network: Network) -> Columns:
    if (recorded := network.baseline) is None:
        return {}
    return lane_ends(network, recorded.origin, recorded.destination) | {
        "mode": recorded.mode,
        "product": ids_or_blanks(network.products.ids, recorded.product),
        "quantity": recorded.quantity,
        "paid": recorded.paid,
    }


def current_sources(network: Network) -> Columns:
    if network.baseline is None or (network.baseline.current_source < 0).all():
        return {}
    return {"current_source": ids_or_blanks(site_names(network), network.baseline.current_source)}


def shares_of_limits(network: Network) -> Columns:
    """Where any max is a share, the column is text."""
    if all(limit.share is None for limit in network.limits):
        return {}
    cells = [
        f"{100 * limit.share:.15g}%" if limit.share is not None else str(limit.max) * bool(limit.max < np.inf)
        for limit in network.limits
    ]
    return {"max": pl.Series(cells)}
