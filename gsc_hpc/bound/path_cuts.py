"""Cuts for the path relaxation. They are stated on the surrogate's arcs, each of which stands for the weight
of all products between two places, or through a choice."""

import numpy as np

from gsc_hpc.bound.multipliers import site_capacity
from gsc_hpc.bound.separation import Cut, Separator
from gsc_hpc.config.constants import CUT_MIN_VIOLATION, CUTS_PER_ROUND
from gsc_hpc.kernels.graph import Graph
from gsc_hpc.kernels.lagrangian.hyperpaths import MAKES
from gsc_hpc.kernels.lagrangian.path_arrays import PathModel
from gsc_hpc.util.arrays import Floats, Index, Longs


def without_costs(graph: Graph) -> Graph:
    """Its costs of 0 take the cuts' prices."""
    return graph._replace(cost=np.zeros(len(graph.cost)), fixed_cost=np.zeros(len(graph.fixed_cost)))


def _origins(graph: Graph) -> Index:
    """(lane arcs,) locations."""
    return np.repeat(np.arange(graph.first_customer), np.diff(graph.out_start))


def arcs_of_variables(graph: Graph, model: PathModel, customer: Index) -> tuple[Longs, Floats]:
    """For each variable before y: its arc, and the weight of a unit. That is 0 where it is in no cut.

    `customer` is that of each order."""
    supply = model.supply
    n_sites = len(model.is_upstream)
    deliveries = np.arange(model.delivery_start[0], model.delivery_start[-1])
    sender = np.repeat(np.arange(n_sites), np.diff(model.delivery_start))
    product = np.repeat(np.arange(len(supply.out_start) - 1) // n_sites, np.diff(supply.out_start))
    lanes = np.flatnonzero(supply.tail != supply.head)
    origin = graph.first_site + np.append(supply.tail[lanes], sender)
    head = np.append(
        graph.first_site + supply.head[lanes], graph.first_customer + customer[model.delivery_order]
    )

    pairs = _origins(graph) * graph.n_locations + graph.head[: graph.first_choice_arc]
    wanted = origin * graph.n_locations + head
    arc = np.zeros(model.first_y, np.int64)
    weight = np.zeros(model.first_y)
    carried = np.append(lanes, deliveries)
    arc[carried] = np.minimum(np.searchsorted(pairs, wanted), len(pairs) - 1)
    weight[carried] = np.append(supply.weight[product[lanes]], model.order_weight[model.delivery_order])
    weight[carried] *= pairs[arc[carried]] == wanted
    arc[model.first_throughput :] = graph.first_choice_arc + np.arange(len(model.capacity))
    weight[model.first_throughput :] = 1.0
    return arc, weight


def violated_cuts(
    graph: Graph, model: PathModel, flow: Floats, y: Floats, work: Longs, seed: int
) -> list[Cut]:
    """`flow` is (arcs,) and `y` (choices,).

    A plant that makes may take in more weight than its throughput. Covers see no flow into it.
    """
    # The surrogate's capacities are in finished goods, like its cover rows. Cuts are on the true weight.
    graph = graph._replace(effective_capacity=model.capacity)
    makes = (model.supply.role == MAKES).any(axis=0)
    covered = flow.copy()
    covered[
        np.flatnonzero(
            np.isin(graph.head[: graph.first_choice_arc], graph.first_site + np.flatnonzero(makes))
        )
    ] = 0.0
    intake = np.where(makes[graph.choice_site] & (model.capacity > 0), np.inf, model.capacity)
    return _violated_lane_sizes(graph, intake, flow, y) + Separator(graph, covered, y).violated(work, seed)


def _violated_lane_sizes(graph: Graph, intake: Floats, flow: Floats, y: Floats) -> list[Cut]:
    """A lane carries at most min(a, b) ≤ (a − τ)⁺ + min(b, τ), if the sites at its ends have sizes a and b.

    The most violated first. For each lane, τ is the best of 0 and the sizes. `intake` is each choice's size
    at the head of a lane.
    """
    lanes = slice(graph.first_choice_arc)
    largest = site_capacity(graph)
    ends = np.column_stack([_origins(graph), graph.head[lanes]]).astype(np.int64) - graph.first_site
    is_used = ((ends >= 0) & (ends < len(largest))).all(axis=1) & (flow[lanes] > 0)
    largest_intake = np.maximum.reduceat(intake, graph.choice_start[:-1])
    most = np.minimum(largest[ends[is_used, 0]], largest_intake[ends[is_used, 1]])
    found = []
    for arc, widest in zip(np.flatnonzero(is_used), most, strict=True):
        if not 0 < CUT_MIN_VIOLATION * widest < flow[arc]:
            continue
        choices = np.concatenate([np.arange(*graph.choice_start[site : site + 2]) for site in ends[arc]])
        at_tail = graph.choice_site[choices] == ends[arc, 0]
        size = np.minimum(np.where(at_tail, graph.effective_capacity[choices], intake[choices]), widest)
        above = np.maximum(size - size[:, None], 0.0)
        below = np.minimum(size, size[:, None])
        rows = np.vstack([np.where(at_tail, above, below), np.where(at_tail, below, above)])
        allowance = (rows * y[choices]).sum(axis=1)
        row = rows[allowance.argmin()]
        violation = flow[arc] - allowance.min()
        if violation > CUT_MIN_VIOLATION * widest:
            found.append(Cut(np.array([arc]), choices[row > 0], -row[row > 0], 0.0, widest, violation))
    return sorted(found, key=lambda cut: -cut.violation / cut.size)[:CUTS_PER_ROUND]
