"""Cuts on the flows of single subproblems, kept in one `Cuts` so that the tree treats them like any others.

There, arc a of subproblem n has the number n × arcs + a, and a choice is numbered in the same way.
"""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from gsc_hpc.bound.separation import Cut, rows_of, stacked
from gsc_hpc.config.block_constants import CUTS_PER_SUBPROBLEM
from gsc_hpc.config.constants import CUT_MIN_FRACTION, CUT_MIN_SUPPORT, CUT_MIN_VIOLATION
from gsc_hpc.kernels.graph import Graph
from gsc_hpc.kernels.lagrangian.cuts import Cuts
from gsc_hpc.kernels.lagrangian.flow_covers import rounded
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats, Index


class SubproblemCuts:
    def __init__(self, cuts: Cuts, n_arcs: int, n_choices: int) -> None:
        """No subproblem has more arcs or choices than these."""
        self.rows = cuts
        self.count = len(cuts.bound)
        self._n_arcs = n_arcs
        self._n_choices = n_choices
        self.of_arcs = np.repeat(np.arange(self.count), np.diff(cuts.arc_start))  # each entry's cut
        self.of_choices = np.repeat(np.arange(self.count), np.diff(cuts.choice_start))
        self.subproblem = np.zeros(self.count, np.int32)
        self.subproblem[self.of_arcs] = cuts.arcs // n_arcs
        self.subproblem[self.of_choices] = cuts.choices // n_choices

    def joined(self, found: Iterable[list[Cut]], weight: Floats) -> list[Cut]:
        """The first few of each subproblem's, renumbered. `weight` is that of each one's subgradient."""
        return [
            self._moved(cut, n)._replace(violation=weight[n] * cut.violation)
            for n, own in enumerate(found)
            for cut in own[:CUTS_PER_SUBPROBLEM]
        ]

    def apart(self, n_subproblems: int) -> list[tuple[Index, Cuts]]:
        """For each subproblem, the places of its cuts, and the cuts in its own numbers."""
        rows = rows_of(self.rows)
        places = [np.flatnonzero(self.subproblem == n) for n in range(n_subproblems)]
        return [(own, stacked([self._moved(rows[at], -n) for at in own])) for n, own in enumerate(places)]

    def _moved(self, cut: Cut, subproblems: int) -> Cut:
        return cut._replace(
            arcs=cut.arcs.astype(np.int64) + subproblems * self._n_arcs,
            choices=cut.choices.astype(np.int64) + subproblems * self._n_choices,
        )


def unavoidable_echelons(graph: Graph, unserved: Index) -> list[int]:
    """Those that no lane leads past, but these."""
    origin = np.repeat(np.arange(graph.first_customer), np.diff(graph.out_start))
    head = graph.head[: len(origin)].astype(np.int64)
    head[unserved] = 0
    return [
        echelon
        for echelon, (first, end) in enumerate(pairwise(graph.first_site + graph.echelon_start))
        if first < end and not ((origin < first) & (head >= end)).any()
    ]


def violated_shortfalls(
    graph: Graph, echelons: list[int], unserved: Index, flow: Floats, y: Floats
) -> list[Cut]:
    """For each of these echelons, the most violated mixed-integer rounding of  capacity + u ≥ demand.

    With b the spare capacity at each site's likeliest choice, and a_c what another choice takes off it,

        Σ a_c y_c − u ≤ b,  and so  Σ G(a_c) y_c − u ≤ G(b)

    where G is as in `flow_covers`. u is the flow on the `unserved` arcs, which count negatively in a cut.
    """
    capacity = graph.effective_capacity
    likeliest = np.lexsort((-y, graph.choice_site))[graph.choice_start[:-1]]
    demand = float(graph.demand.sum()) * graph.flow_scale * (1 - 1e-9)
    cuts = []
    for echelon in echelons:
        is_within = graph.site_echelon == echelon
        loss = (capacity[likeliest][graph.choice_site] - capacity) * is_within[graph.choice_site]
        spare = float(capacity[likeliest[is_within]].sum()) - demand
        found = []
        for divisor in np.unique(np.abs(loss[(y > CUT_MIN_SUPPORT) & (loss != 0)])).tolist():
            fraction = spare / divisor % 1
            row = rounded(loss, divisor, fraction)
            bound = float(rounded(spare, divisor, fraction))
            violation = dot(row, y) - flow[unserved].sum() - bound
            if CUT_MIN_FRACTION < fraction < 1 - CUT_MIN_FRACTION and violation > CUT_MIN_VIOLATION * divisor:
                found.append(Cut(unserved, np.flatnonzero(row), row[row != 0], bound, divisor, violation))
        if found:
            cuts.append(max(found, key=lambda cut: cut.violation / cut.size))
    return cuts
