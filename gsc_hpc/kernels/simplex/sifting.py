"""Sifting: a working set of the listed arcs that are eligible or nearly so.

With many customers and full sites, each pivot moves the prices a little and makes a few other arcs eligible.
Finding those in the whole list would take far longer than the pivots.
"""

import numpy as np

from gsc_hpc.config.constants import SIFTING_RATIO
from gsc_hpc.kernels.graph import NONE, Graph
from gsc_hpc.kernels.jit import inline, internal, signed
from gsc_hpc.kernels.simplex.basis import IMPLICIT_LEAF, Basis, potential_of
from gsc_hpc.kernels.simplex.pricing import CANDIDATE, CURSOR, LENGTH, ArcList, CandidateList, append_arc

SAMPLE_STRIDE = 127  # a prime, so that the sample meets each rank of a destination's arcs alike


def new_working_set(listed: CandidateList) -> ArcList:
    return ArcList(np.zeros(2 * len(listed.arcs) // SIFTING_RATIO, CANDIDATE), np.zeros_like(listed.state))


@inline
def _reduced_cost(basis: Basis, entry: np.record) -> float:
    """Infinite for the one arc into a leaf, which cannot become eligible while it is that."""
    head = basis.tree[entry.head]
    if head.depth == IMPLICIT_LEAF and head.arc == entry.arc:
        return np.inf
    return entry.cost + basis.potential[entry.tail].value - potential_of(basis.potential, entry.head)


@inline
def _threshold(graph: Graph, basis: Basis, listed: ArcList) -> float:
    """The reduced cost below which one in SIFTING_RATIO of the listed arcs lie, to within a factor of 1.2."""
    length, low, high = listed.state[LENGTH], 1e-15 * graph.big_m, graph.big_m
    for _ in range(8):
        middle, below = np.sqrt(low) * np.sqrt(high), 0
        for index in range(0, length, SAMPLE_STRIDE):
            below += _reduced_cost(basis, listed.arcs[index]) < middle
        low, high = (low, middle) if below * SAMPLE_STRIDE * SIFTING_RATIO > length else (middle, high)
    return low


@internal
def sift(graph: Graph, basis: Basis, listed: ArcList, working: ArcList) -> int:
    """Fill the working set. A customer's present arc comes too, so it can return. Gives the work done."""
    threshold, last_head = _threshold(graph, basis, listed), NONE
    working.state[LENGTH] = working.state[CURSOR] = 0
    for entry in listed.arcs[: listed.state[LENGTH]]:
        if entry.head < graph.first_customer or _reduced_cost(basis, entry) < threshold:
            if working.state[LENGTH] + 2 > len(working.arcs):
                break
            append_arc(graph, working, entry.arc)
            head = basis.tree[entry.head]
            if head.depth == IMPLICIT_LEAF and head.arc != NONE and entry.head != last_head:
                append_arc(graph, working, signed(head.arc))
            last_head = signed(entry.head)
    return 4 * listed.state[LENGTH] + 30 * working.state[LENGTH]
