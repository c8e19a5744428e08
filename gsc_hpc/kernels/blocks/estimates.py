"""The ADD and DROP estimates of every block, kept so that a move can be judged scenario by scenario."""

from typing import NamedTuple

from gsc_hpc.kernels.blocks.flows import BlockBases, basis_in
from gsc_hpc.kernels.blocks.graphs import BlockGraphs, block_graph
from gsc_hpc.kernels.graph import NONE, Graph, is_open
from gsc_hpc.kernels.jit import inline, kernel
from gsc_hpc.kernels.neighbourhood.delta_estimates import DeltaEstimates, estimate_site, list_running
from gsc_hpc.kernels.neighbourhood.supply_costs import update_supply_costs
from gsc_hpc.kernels.simplex.primal import SolvedFlow, read_flow
from gsc_hpc.kernels.work import SPENT
from gsc_hpc.util.arrays import Floats, Ints, Longs, Mask

COST, REROUTED = 0, 1  # the last axis of the estimates


class Estimates(NamedTuple):
    """A row for each block or, summed over the scenarios, for each period."""

    single: Floats  # (rows, choices, 2) 0 for the present choice and those not allowed
    swap: Floats  # (rows, choices × running sites, 2) what a swap saves on its two singles
    running_rank: Longs  # (periods, sites + 1) each running site's place; the last is how many run


@inline
def move_estimate(
    graph: Graph, estimates: Estimates, at: tuple[int, int], design: Ints, move: tuple[int, int], figure: int
) -> float:
    """`at` is a row and its period, and `design` that period's. The second choice may be NONE."""
    (row, period), (one, other) = at, move
    total = estimates.single[row, one, figure]
    if other == NONE:
        return total
    site, rank = graph.choice_site[other], estimates.running_rank[period]
    is_swap = is_open(graph, one) and not is_open(graph, design[graph.choice_site[one]])
    if is_swap and not is_open(graph, other) and design[site] != other:
        total -= estimates.swap[row, one * rank[-1] + rank[site], figure]
    return total + estimates.single[row, other, figure]


@kernel
def estimate_blocks(
    graphs: BlockGraphs,
    bases: BlockBases,
    scratch: tuple[DeltaEstimates, SolvedFlow],
    allowed: Mask,
    blocks: Longs,
    estimates: Estimates,
) -> None:
    """Renew the rows of these blocks, for the (periods, choices) that are allowed."""
    (own, space), n_scenarios = scratch, len(bases.slot) // len(allowed)
    for block in blocks:
        graph, basis, period = (
            block_graph(graphs, block),
            basis_in(bases, bases.slot[block]),
            block // n_scenarios,
        )
        count = read_flow(graph, basis, space.arcs, space.quantity, space.potential)
        flow = SolvedFlow(basis.design, space.arcs[:count], space.quantity[:count], space.potential)
        work = update_supply_costs(graph, flow, own.supply)
        list_running(graph, basis.design, own)
        running, single, swap = own.running[0], estimates.single[block], estimates.swap[block]
        for site in range(len(basis.design)):
            work += estimate_site(graph, flow, own, allowed[period], site)
            estimates.running_rank[period, site] = own.running_rank[site]
        estimates.running_rank[period, -1] = running
        for choice in range(len(single)):
            present = basis.design[graph.choice_site[choice]]
            is_move = allowed[period, choice] and choice != present
            single[choice, COST] = own.delta[choice] if is_move else 0.0
            single[choice, REROUTED] = own.rerouted[choice] if is_move else 0.0
            for rank in range(running if is_move and not is_open(graph, present) else 0):
                entry, closed = choice * running + rank, graph.choice_start[own.running[rank + 1]]
                direct = min(own.swap_corrections[entry].amount, graph.effective_capacity[choice])
                direct = min(direct, own.rerouted[closed])
                swap[entry, COST] = own.swap_corrections[entry].gain
                swap[entry, REROUTED] = direct + min(direct, own.rerouted[choice])
        bases.simplex.work[SPENT] += work + 4 * len(single) * running


@inline
def _set_weighted_sum(total: Floats, rows: Floats, weight: Floats, length: int) -> None:
    for entry in range(length):
        total[entry, COST] = total[entry, REROUTED] = 0.0
    for row in range(len(weight)):
        for entry in range(length):
            total[entry, COST] += weight[row] * rows[row, entry, COST]
            total[entry, REROUTED] += weight[row] * rows[row, entry, REROUTED]


@kernel
def sum_over_scenarios(by_block: Estimates, weight: Floats, by_period: Estimates) -> None:
    """`weight` is (periods, scenarios)."""
    n_scenarios, n_choices = weight.shape[1], by_block.single.shape[1]
    for period in range(len(weight)):
        first, length = period * n_scenarios, n_choices * by_block.running_rank[period, -1]
        _set_weighted_sum(by_period.single[period], by_block.single[first:], weight[period], n_choices)
        _set_weighted_sum(by_period.swap[period], by_block.swap[first:], weight[period], length)
