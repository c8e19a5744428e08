"""Pseudocost branching by the product score. Pseudocosts start from the site's fixed cost."""

import numpy as np

from gsc_hpc.bound.dual import DualWarmStart
from gsc_hpc.bound.open_node import Node
from gsc_hpc.config.constants import BRANCHING_DISTANCE, BRANCHING_REDUCED_COST, FIRST_STEP, PSEUDOCOST_PRIOR
from gsc_hpc.kernels.graph import Graph
from gsc_hpc.util.arrays import Floats, Longs, Mask

GAIN, COUNT = 0, 1  # the last axis of the pseudocosts


def branch(
    graph: Graph,
    node: Node,
    reduced_cost: Floats,
    pseudocosts: Floats,
    cutoff: float,
    among: Mask | None = None,
) -> list[Node]:
    """Down and up. The node's warm start has its solution. Some site must still have two choices."""
    first_choices, site, allowed, bound = graph.choice_start[:-1], graph.choice_site, node.allowed, node.bound
    assert node.warm_start.y_frac is not None
    y = np.where(allowed, node.warm_start.y_frac.astype(float) + 1e-6, 0.0)
    y /= np.add.reduceat(y, first_choices)[site]
    distance = np.clip(np.column_stack([y, 1 - y]), 1e-3, None)
    if cutoff > bound:  # where the dual has converged poorly y may be whole, and cheap changes come first
        change_cost = np.minimum.reduceat(np.where(allowed & (y < 0.5), reduced_cost, np.inf), first_choices)
        least = BRANCHING_DISTANCE / (1 + change_cost / (BRANCHING_REDUCED_COST * (cutoff - bound)))
        distance = np.maximum(distance, least[site, None])
    gains, counts = pseudocosts[:, :, GAIN], pseudocosts[:, :, COUNT]
    prior_scale = np.maximum.reduceat(graph.fixed_cost, first_choices)[site, None] + 1e-6 * bound
    observed_scale = (counts * prior_scale).sum()  # 0 before any branching, and where nothing has a cost
    mean_ratio = gains.sum() / observed_scale if observed_scale else 1.0
    estimates = distance * (gains + PSEUDOCOST_PRIOR * mean_ratio * prior_scale) / (counts + PSEUDOCOST_PRIOR)
    among = candidates(graph, allowed) if among is None else among
    choice = int(np.where(among, estimates.prod(axis=1), -1.0).argmax())
    down, up = allowed.copy(), allowed & (site != site[choice])
    down[choice], up[choice] = False, True
    start = DualWarmStart(node.warm_start.multipliers, FIRST_STEP, y_frac=y.astype(np.float32))
    return [
        Node(bound, own, start, (choice, side, float(distance[choice, side])))
        for side, own in enumerate((down, up))
    ]


def candidates(graph: Graph, allowed: Mask) -> Mask:
    """Of a site's last two choices only the second, since both give the same branches."""
    first_choices, site = graph.choice_start[:-1], graph.choice_site
    left = np.add.reduceat(allowed, first_choices, dtype=int)[site]
    before: Longs = np.cumsum(allowed) - allowed
    return np.asarray(allowed & ((left > 2) | (before > before[first_choices][site])))
