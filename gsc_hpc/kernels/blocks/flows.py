"""The network simplex in every block. Each has two bases: that of the present design, and a trial."""

from typing import NamedTuple

import numpy as np

from gsc_hpc.kernels.blocks.graphs import BlockGraphs, account_of, block_graph, cheapest_activity
from gsc_hpc.kernels.jit import inline, internal, kernel
from gsc_hpc.kernels.simplex.basis import Basis, copy_basis
from gsc_hpc.kernels.simplex.primal import Simplex, read_flow, solve_design
from gsc_hpc.kernels.work import EVALUATIONS, SPENT
from gsc_hpc.util.arrays import Floats, Ints, Longs, Records


class BlockBases(NamedTuple):
    """The arrays of `Basis`, with slots 2 b and 2 b + 1 for block b."""

    tree: Records
    potential: Records
    design: Ints
    at_upper: Ints
    value: Floats  # (slots,) of the flow, big-M included
    unmet: Floats  # (slots,)
    slot: Longs  # (blocks,) the present one; the trial is slot ^ 1
    simplex: Simplex  # scratch. Its `upper_slot` is all zeros between solves


class BlockFlows(NamedTuple):
    """Those of block b are start[b]:start[b + 1]."""

    start: Longs
    arcs: Ints
    activities: Longs
    quantity: Floats
    usage: Floats  # (blocks, accounts, metrics)
    potential: Floats  # (locations,) scratch


@inline
def basis_in(bases: BlockBases, slot: int) -> Basis:
    upper_slot = bases.simplex.basis.upper_slot
    return Basis(
        bases.tree[slot], bases.potential[slot], bases.design[slot], bases.at_upper[slot], upper_slot
    )


@internal
def solve_trial(graphs: BlockGraphs, bases: BlockBases, block: int, design: Ints) -> None:
    """Solve a period's design in the block's trial slot, from its present basis."""
    scratch, slot = bases.simplex, bases.slot[block] ^ 1
    trial = basis_in(bases, slot)
    copy_basis(basis_in(bases, slot ^ 1), trial)
    simplex = Simplex(
        trial, scratch.saved, scratch.candidates, scratch.working, scratch.batch, scratch.cache, scratch.work
    )
    bases.value[slot], bases.unmet[slot] = solve_design(block_graph(graphs, block), simplex, design)
    for index in range(1, trial.at_upper[0] + 1):
        trial.upper_slot[trial.at_upper[index]] = 0
    scratch.work[SPENT] += 8 * len(trial.tree)
    scratch.work[EVALUATIONS] -= 1  # the caller counts designs


@kernel
def solve_blocks(graphs: BlockGraphs, bases: BlockBases, design: Ints, blocks: Longs) -> None:
    """Make this (periods, sites) design the present one of these blocks."""
    n_scenarios = len(bases.slot) // len(design)
    for block in blocks:
        solve_trial(graphs, bases, block, design[block // n_scenarios])
        bases.slot[block] ^= 1


@kernel
def read_blocks(graphs: BlockGraphs, bases: BlockBases, flows: BlockFlows) -> None:
    """Write out the present flows, and add up their figures in `usage`, which must be zeros."""
    for block in range(len(bases.slot)):
        first, row = flows.start[block], graphs.cost_row[block]
        basis, unit = basis_in(bases, bases.slot[block]), graphs.unit[graphs.unit_row[row]]
        count = read_flow(
            block_graph(graphs, block), basis, flows.arcs[first:], flows.quantity[first:], flows.potential
        )
        flows.start[block + 1] = first + count
        for index in range(first, first + count):
            arc = np.int64(flows.arcs[index])
            flows.activities[index] = activity = cheapest_activity(graphs, row, arc)[0]
            for metric in range(unit.shape[1]):
                flows.usage[block, account_of(graphs, arc), metric] += (
                    flows.quantity[index] * unit[activity, metric]
                )
        bases.simplex.work[SPENT] += 40 * count
