"""The best multiplier of a limit on the number of an echelon's sites, found by selection.

Where no cover row binds, min { Σ v y : at most p sites run } is met exactly by the price that lies between
the p-th largest gain of running a site and the next. Any price of the right sign gives a valid bound.
"""

import numpy as np

from gsc_hpc.kernels.graph import ALL_ECHELONS, Graph, echelon_sites
from gsc_hpc.kernels.jit import inline, internal
from gsc_hpc.util.arrays import Floats


@internal
def kth_largest(values: Floats, rank: int) -> float:
    """Counted from 0, by Hoare's selection. It moves the larger values before that rank."""
    low, high = 0, len(values) - 1
    while low < high:
        split, left, right = values[rank], low, high
        while left <= right:
            while values[left] > split:
                left += 1
            while values[right] < split:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        low, high = left if right < rank else low, right if rank < left else high
    return values[rank]


@inline
def _price_between(gains: Floats, count: int) -> float:
    """One at which `count` sites gain by running; 0 if sites that must run, or cannot, rule that out."""
    above = kth_largest(gains, count - 1) if count > 0 else np.inf
    below = kth_largest(gains, count) if count < len(gains) else -np.inf
    if np.isfinite(above) and np.isfinite(below):
        return (above + below) / 2
    return above - 1e-6 * abs(above) if np.isfinite(above) else below if np.isfinite(below) else 0.0


@internal
def price_site_count(graph: Graph, value: Floats, echelon: int, scratch: Floats) -> float:
    """Add the price to the value of each running choice, and return −price × the limit."""
    first, last = echelon_sites(graph, echelon)
    fewest, most = graph.min_sites[echelon], min(graph.max_sites[echelon], graph.max_sites[ALL_ECHELONS])
    if not (0 <= fewest <= min(most, last - first) and (fewest > 0 or most < last - first)):
        return 0.0
    n_gaining = 0
    for site in range(first, last):
        closed, least = graph.choice_start[site], np.inf
        for choice in range(closed + 1, graph.choice_start[site + 1]):
            if value[choice] < np.inf and graph.effective_capacity[choice] < graph.required_capacity[echelon]:
                return 0.0
            least = min(least, value[choice])
        scratch[site] = value[closed] - least if least < np.inf else -np.inf
        n_gaining += scratch[site] > 0
    if fewest <= n_gaining <= most:
        return 0.0
    count = most if n_gaining > most else fewest
    price = _price_between(scratch[first:last], count)
    price = max(price, 0.0) if n_gaining > most else min(price, 0.0)
    for site in range(first, last):
        for choice in range(graph.choice_start[site] + 1, graph.choice_start[site + 1]):
            value[choice] += price
    return -price * count
