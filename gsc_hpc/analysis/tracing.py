"""Carries charges along a graph of goods, forward to deliveries, or back from waste to its cause.

A node is *useful* if some of its goods reach an end. A useful node passes its charges on in proportion to
weight, except that a *job* passes them to its useful outputs only. The charges of waste go back against the
arcs, in proportion to weight, until they meet a useful job or goods that are *owed* to an end.

So each node has a forward and a backward state in an absorbing Markov chain: (I − Pᵀ) b = charges.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array, identity
from scipy.sparse.csgraph import breadth_first_order
from scipy.sparse.linalg import splu

from gsc_hpc.util.arrays import Floats, Index, Mask


class TracedArcs(NamedTuple):
    tail: Index
    head: Index
    weight: Floats  # above 0


class GoodsGraph(NamedTuple):
    """Arrays are (nodes,), and the ends come first."""

    n_ends: int
    moves: TracedArcs  # of goods
    # From a node that answers for its waste, or only shares out charges, to those that bear them.
    owed: TracedArcs
    is_job: Mask
    fallback: Index  # what takes the node's charges if they lead nowhere; it leads to an end by `owed`
    charges: Floats  # (nodes, columns)


def borne_by_ends(graph: GoodsGraph) -> Floats:
    """(ends, columns), with the same sums as the charges."""
    count = len(graph.is_job)
    steps = _steps(graph)
    is_lost = ~_leads_to_end(steps, graph.n_ends, 2 * count)
    lost = np.flatnonzero(is_lost)
    kept = TracedArcs._make(column[~is_lost[steps.tail]] for column in steps)
    tail, head, weight = joined([kept, _whole(lost, count + graph.fallback[lost % count])])
    share = weight / np.bincount(tail, weight)[tail]
    matrix = identity(2 * count, format="csc") - csc_array((share, (head, tail)), (2 * count, 2 * count))
    charges = np.concatenate([graph.charges, np.zeros_like(graph.charges)])
    return np.asarray(splu(csc_array(matrix), diag_pivot_thresh=0.0).solve(charges)[: graph.n_ends])


def joined(parts: list[TracedArcs]) -> TracedArcs:
    return TracedArcs._make(np.concatenate(columns) for columns in zip(*parts, strict=True))


def _steps(graph: GoodsGraph) -> TracedArcs:
    """Between states. A node's backward state is its number plus the number of nodes."""
    count = len(graph.is_job)
    tail, head, weight = graph.moves
    owed = graph.owed
    is_useful = _leads_to_end(graph.moves, graph.n_ends, count)
    is_owed = np.bincount(owed.tail, minlength=count) > 0
    is_cause = graph.is_job & is_useful
    onward = is_useful[head]
    wasted = ~onward & is_useful[tail] & ~graph.is_job[tail]
    back = ~is_cause[head] & (head >= graph.n_ends)
    useless = np.flatnonzero(~is_useful | is_owed)
    causes = np.flatnonzero(is_cause)
    onward &= ~is_owed[tail]
    wasted &= ~is_owed[tail]
    return joined(
        [
            TracedArcs(tail[onward], head[onward], weight[onward]),
            TracedArcs(tail[wasted], count + tail[wasted], weight[wasted]),
            _whole(useless, count + useless),
            TracedArcs(count + head[back], count + tail[back], weight[back]),
            _whole(count + causes, causes),
            TracedArcs(count + owed.tail, owed.head, owed.weight),
        ]
    )


def _whole(tail: Index, head: Index) -> TracedArcs:
    return TracedArcs(tail, head, np.ones(len(tail)))


def _leads_to_end(arcs: TracedArcs, n_ends: int, count: int) -> Mask:
    """By a search against the arcs, from one more node that stands behind every end."""
    rows = np.append(arcs.head, np.full(n_ends, count))
    columns = np.append(arcs.tail, np.arange(n_ends))
    reversed_arcs = csr_array((np.ones(len(rows)), (rows, columns)), (count + 1, count + 1))
    leads = np.zeros(count + 1, bool)
    leads[breadth_first_order(reversed_arcs, count, return_predecessors=False)] = True
    return leads[:count]
