"""Which sites of the path relaxation buy their own goods, and from which sources."""

import numpy as np

from gsc_hpc.config.constants import NARROW_SHARE
from gsc_hpc.kernels.graph import NONE
from gsc_hpc.kernels.lagrangian.hyperpaths import ORIGINATES, PASSES, SupplyGraph
from gsc_hpc.kernels.lagrangian.narrow_sources import Sources
from gsc_hpc.util.arrays import Floats, Index, Longs, Mask


def starts(keys: Index, count: int) -> Longs:
    return np.searchsorted(keys, np.arange(count + 1)).astype(np.int64)


def narrow_sources(
    supply: SupplyGraph, product: Index, upper: Floats, capacity: Floats, order_weight: float, may_buy: bool
) -> Sources:
    """`product` and `upper` are each lane's, `capacity` is each site's largest, and the weight is a mean."""
    n_sites = len(capacity)
    pairs, pair = np.unique(supply.head * n_sites + supply.tail, return_inverse=True)
    buyer, site = np.divmod(pairs, n_sites)
    width = np.minimum(capacity[site], np.bincount(pair, upper * supply.weight[product], len(pairs)))
    carried = np.zeros((len(pairs), len(supply.weight)), bool)
    carried[pair, product] = True
    is_direct = (carried == (supply.role.T[buyer] > 0)).all(axis=1)
    is_direct[pair[supply.role[product, supply.tail] != ORIGINATES]] = False
    is_direct[pair[supply.role[product, supply.head] != PASSES]] = False

    def share(holds: Mask) -> Floats:
        return np.bincount(buyer, holds, n_sites) / np.maximum(np.bincount(buyer, minlength=n_sites), 1)

    # A buyer gives up the balance of each product, and the linking constraints of its sources.
    n_products = np.count_nonzero(supply.role, axis=0)
    is_narrow = width * n_products[buyer] < capacity[buyer]
    needs_linking = (supply.linking_row[site] != NONE) & (width > order_weight)
    gains = share(is_narrow) > np.where(n_products > 1, NARROW_SHARE, 0.0)
    buys = may_buy & gains & (share(is_direct) == 1) & (share(~needs_linking) >= NARROW_SHARE)

    kept = np.flatnonzero(buys[buyer])
    lanes = np.flatnonzero(buys[supply.head])
    lanes = lanes[np.argsort(pair[lanes], kind="stable")]
    return Sources(
        start=starts(buyer[kept], n_sites),
        site=site[kept],
        capacity=width[kept],
        lane_start=starts(np.searchsorted(kept, pair[lanes]), len(kept)),
        lane=lanes,
        origin=supply.tail[lanes],
        handling=supply.handling[product[lanes], supply.tail[lanes]],
        units=1 / supply.weight[product[lanes]],
    )


def start_paths_at_buyers(supply: SupplyGraph, product: Index, sources: Sources, cost: Floats) -> None:
    """Goods now arise at each buyer. Its handling takes over the cost of its cheapest lane for each product.

    So a site's price means the same whether it buys or not.
    """
    lanes = sources.lane
    at = product[lanes], supply.head[lanes]
    least = np.full(supply.role.shape, np.inf)
    np.minimum.at(least, at, cost[lanes] + cost[sources.handling])
    cost[lanes] -= least[at]
    is_bought = np.isfinite(least)
    cost[supply.handling[is_bought]] += least[is_bought]
    supply.role[is_bought] = ORIGINATES
