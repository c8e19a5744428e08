"""The two-echelon Lagrangian relaxation in every block, up to the choice of the design, which they share.

Demand that may go unserved arrives by a lane from the first supplier, and adds d × min(cost − π, 0).
"""

from typing import NamedTuple

from gsc_hpc.kernels.blocks.graphs import BlockGraphs, block_graph
from gsc_hpc.kernels.coefficients import Coefficients
from gsc_hpc.kernels.graph import Graph
from gsc_hpc.kernels.jit import inline, kernel, signed
from gsc_hpc.kernels.lagrangian.facility_subproblem import MultiplierViews, SubproblemWorkspace
from gsc_hpc.kernels.lagrangian.lane_linking import credit_choices
from gsc_hpc.kernels.lagrangian.relaxation import (
    Relaxation,
    add_design_subgradient,
    add_usage,
    prepare_subproblems,
    value_choices,
)
from gsc_hpc.kernels.work import SPENT
from gsc_hpc.util.arrays import Floats, Ints, Mask


class BlockMultipliers(NamedTuple):
    """As `MultiplierViews`, with a first axis of blocks."""

    node: Floats
    lane: Floats
    linking: Floats
    size: Floats


class BlockRelaxations(NamedTuple):
    scratch: Relaxation
    coefficients: Coefficients  # of any block
    threshold: Floats  # (blocks, sites)
    allowed: Mask  # (periods, choices)
    weight: Floats  # (blocks,) of each one's subgradient
    constant: Floats  # (blocks,) the result: the value is constant + Σ value × y
    value: Floats  # (blocks, choices)
    usage: Floats  # (blocks, accounts, metrics) of the relaxed solution, where there are limits
    flow: Floats  # (blocks, arcs) likewise, where there are cuts; or no arcs


@inline
def _views(multipliers: BlockMultipliers, block: int) -> MultiplierViews:
    node = multipliers.node[block]
    return MultiplierViews(
        node, node[:0], multipliers.lane[block], multipliers.linking[block], multipliers.size[block], node[:0]
    )


@inline
def _relaxation(graphs: BlockGraphs, blocks: BlockRelaxations, block: int) -> Relaxation:
    own, period = blocks.scratch.workspace, block // (len(blocks.weight) // len(blocks.allowed))
    workspace = SubproblemWorkspace(
        own.items,
        own.listed_lanes,
        own.has_dense_lanes,
        own.curve,
        own.unit_costs,
        own.max_throughput,
        own.min_throughput,
        own.linking_credit,
        own.inbound_cost,
        own.inbound_lane,
        own.cheapest_plant,
        own.least_inbound_cost,
        blocks.threshold[block],
        own.work,
    )
    weights = graphs.weights[graphs.cost_row[block]]
    return Relaxation(
        workspace,
        blocks.scratch.knapsack,
        blocks.allowed[period],
        blocks.scratch.is_skipped,
        weights,
        blocks.usage[block],
        blocks.flow[block],
    )


@inline
def _net_demand(graph: Graph, node: int) -> float:
    supply = graph.capacity[graph.first_source_arc + node] if node < graph.first_site else 0
    return (graph.demand[node] - supply) * graph.flow_scale


@inline
def _unserved_margin(graph: Graph, multipliers: MultiplierViews, arc: int) -> float:
    """For a lane of the first supplier."""
    head = graph.head[arc]
    return min(graph.cost[arc] - multipliers.node[head], 0.0) if head >= graph.first_customer else 0.0


@kernel
def value_blocks(graphs: BlockGraphs, blocks: BlockRelaxations, multipliers: BlockMultipliers) -> None:
    for block in range(len(blocks.weight)):
        graph, own, relaxation = (
            block_graph(graphs, block),
            _views(multipliers, block),
            _relaxation(graphs, blocks, block),
        )
        constant = 0.0
        for node in range(graph.n_locations):
            constant += _net_demand(graph, node) * own.node[node]
        for arc in range(graph.out_start[min(graph.first_site, 1)]):
            constant += _unserved_margin(graph, own, signed(arc)) * _net_demand(
                graph, signed(graph.head[arc])
            )
        prepare_subproblems(graph, own, relaxation)
        credit_choices(graph, own, relaxation.workspace)
        value_choices(graph, own, relaxation)
        blocks.constant[block] = constant
        for choice in range(len(graph.choice_site)):
            blocks.value[block, choice] = (
                relaxation.knapsack.value[choice] if relaxation.allowed[choice] else 0.0
            )
        relaxation.workspace.work[SPENT] += 20 * len(graph.choice_site) + 5 * graph.n_locations


@kernel
def add_subgradients(
    graphs: BlockGraphs,
    blocks: BlockRelaxations,
    multipliers: BlockMultipliers,
    design: Ints,
    subgradients: BlockMultipliers,
) -> None:
    """For a (periods, sites) design. `subgradients`, `usage` and `flow` must be zeros."""
    shared = blocks.coefficients
    for block in range(len(blocks.weight)):
        graph, own, relaxation = (
            block_graph(graphs, block),
            _views(multipliers, block),
            _relaxation(graphs, blocks, block),
        )
        subgradient, unit = _views(subgradients, block), graphs.unit[graphs.unit_row[graphs.cost_row[block]]]
        coefficients = Coefficients(
            shared.activity_start,
            unit,
            shared.account,
            shared.fixed,
            shared.objective_weights,
            shared.scope,
            shared.metric,
            shared.bound,
        )
        for node in range(graph.n_locations):
            subgradient.node[node] = _net_demand(graph, node)
        for arc in range(graph.out_start[min(graph.first_site, 1)]):
            if _unserved_margin(graph, own, signed(arc)) < 0:
                add_usage(graph, coefficients, relaxation, signed(arc), subgradient.node[graph.head[arc]])
                subgradient.node[graph.head[arc]] = 0.0
        prepare_subproblems(graph, own, relaxation)
        period = block // (len(blocks.weight) // len(design))
        add_design_subgradient(graph, coefficients, own, relaxation, design[period], subgradient)
        weight = blocks.weight[block]
        for node in range(len(subgradient.node)):
            subgradient.node[node] *= weight
        for lane in range(len(subgradient.lane)):
            subgradient.lane[lane] *= weight
        for row in subgradient.linking:
            for plant in range(len(row)):
                row[plant] *= weight
        for row in subgradient.size:
            for lane in range(len(row)):
                row[lane] *= weight
