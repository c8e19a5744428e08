"""Each block's graph as a view of shared arrays. Blocks with the same figures share a row of them."""

from typing import NamedTuple

import numpy as np

from gsc_hpc.kernels.graph import Graph
from gsc_hpc.kernels.jit import inline, kernel, signed
from gsc_hpc.kernels.lagrangian.facility_subproblem import INF
from gsc_hpc.util.arrays import Floats, Ints, Longs, Offsets

BLOCKED = -1.0  # as the cost of a lane that has no capacity in a block, so that pricing passes it over


class BlockGraphs(NamedTuple):
    """Blocks are those of a view, by period and then scenario."""

    graph: Graph  # the topology. It has no fixed costs: the caller adds those
    activity_start: Offsets  # (arcs + 1,) as in `Coefficients`
    account: Ints  # (arcs after the lanes,)
    unit: Floats  # (unit rows, activities, metrics)
    capacity: Longs  # (capacity rows, arcs)
    capacity_row: Longs  # (blocks,)
    demand: Longs  # (blocks, locations)
    effective_capacity: Floats  # (blocks, choices)
    cost_row: Longs  # (blocks,)
    unit_row: Longs  # (cost rows,)
    weights: Floats  # (cost rows, accounts, metrics) with the limits priced
    cost: Floats  # (cost rows, arcs)
    big_m: Floats  # (cost rows,)


@inline
def block_graph(graphs: BlockGraphs, block: int) -> Graph:
    graph, row = graphs.graph, graphs.cost_row[block]
    return Graph(
        graph.first_site,
        graph.first_customer,
        graph.n_locations,
        graph.super_source,
        graph.tail,
        graph.head,
        graphs.cost[row],
        graphs.capacity[graphs.capacity_row[block]],
        graph.first_choice_arc,
        graph.first_source_arc,
        graph.out_start,
        graph.in_start,
        graph.in_arcs,
        graph.energy_start,
        graphs.demand[block],
        graph.flow_scale,
        graphs.big_m[row],
        graph.choice_start,
        graph.choice_site,
        graph.fixed_cost,
        graphs.effective_capacity[block],
        graph.zobrist_key,
        graph.echelon_start,
        graph.site_echelon,
        graph.required_capacity,
        graph.min_sites,
        graph.max_sites,
    )


@inline
def account_of(graphs: BlockGraphs, arc: int) -> int:
    inner = arc - graphs.graph.first_choice_arc
    return graphs.graph.first_customer if inner < 0 else graphs.account[inner]


@inline
def cheapest_activity(graphs: BlockGraphs, row: int, arc: int) -> tuple[int, float]:
    unit, weights = graphs.unit[graphs.unit_row[row]], graphs.weights[row, account_of(graphs, arc)]
    best, least = 0, np.inf
    for activity in range(graphs.activity_start[arc], graphs.activity_start[arc + 1]):
        cost = (
            weights[0] * unit[activity, 0] + weights[1] * unit[activity, 1] + weights[2] * unit[activity, 2]
        )
        for metric in range(3, len(weights)):
            cost += weights[metric] * unit[activity, metric]
        if cost < least:
            best, least = signed(activity), cost
    return best, INF if unit[best, 0] == BLOCKED else least


@kernel
def reprice_rows(graphs: BlockGraphs, path_length: float) -> None:
    """Fill in `cost` and `big_m` from `weights`."""
    for row in range(len(graphs.unit_row)):
        dearest = 0.0
        for arc in range(graphs.cost.shape[1]):
            graphs.cost[row, arc] = cost = cheapest_activity(graphs, row, arc)[1]
            dearest = max(dearest, cost) if cost < INF else dearest
        graphs.big_m[row] = path_length * dearest if dearest > 0 else 1.0
