"""Which shards give up nodes and which get them, so that together they come close to best bound first.

A shard's level is the least bound among its nodes, or inf if it has none. One with a low level is behind.
"""

import math
from bisect import bisect_left

from gsc_hpc.bound.subtree import NodeRequest
from gsc_hpc.config.constants import AHEAD_QUANTILE, NODES_FOR_IDLE_SHARD, TAKER_SHARE, TAKING_QUANTILE

ALL_NODES = NodeRequest(2**62, keeps_half=False)


def takers_for(level: float, levels: list[float], n_at_hand: int, least_at_hand: float) -> int:
    """Among how many shards the driver's nodes are shared, if this one is among them, or else 0.

    `levels` are those of all the shards that take nodes, in rising order.
    """
    n_busy = bisect_left(levels, math.inf)
    n_idle = len(levels) - n_busy
    if level == math.inf:
        return n_idle
    is_ahead = level >= levels[int(TAKING_QUANTILE * n_busy)] and level > least_at_hand
    if not is_ahead or n_at_hand <= NODES_FOR_IDLE_SHARD * n_idle:
        return 0
    return math.ceil(TAKER_SHARE * len(levels))


def request_for(levels: list[float], n_at_hand: int, nodes_per_step: float, takes_nodes: bool) -> NodeRequest:
    """`levels` are those of the other shards that take nodes, in rising order."""
    if not levels:
        return NodeRequest(0)
    n_busy = bisect_left(levels, math.inf)
    n_idle = len(levels) - n_busy
    most = math.ceil(nodes_per_step)  # so that it gives no more than it solves
    if n_idle > n_at_hand:
        for_idle = math.ceil(NODES_FOR_IDLE_SHARD * n_idle / (n_busy + 1))
        return NodeRequest(max(for_idle, most * n_idle // len(levels)), keeps_half=takes_nodes)
    ahead = levels[int(AHEAD_QUANTILE * n_busy)] if n_busy else -math.inf
    return NodeRequest(most, ahead, keeps_half=takes_nodes)
