"""From a fractional solution to the flow cover inequalities that it violates."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gsc_hpc.bound.multipliers import site_capacity
from gsc_hpc.config.constants import (
    CALL_WORK,
    CUT_MIN_SUPPORT,
    CUT_MIN_VIOLATION,
    CUT_NOISE,
    CUT_SET_ENDS,
    CUTS_PER_ROUND,
)
from gsc_hpc.kernels.genetic.sampler import ChoiceSampler
from gsc_hpc.kernels.graph import UNBOUNDED, Graph
from gsc_hpc.kernels.lagrangian.cuts import Cuts, no_cuts
from gsc_hpc.kernels.lagrangian.flow_covers import (
    MAX_DEVIATIONS,
    CoverWorkspace,
    FlowCovers,
    Support,
    grow_flow_covers,
    rounded,
)
from gsc_hpc.kernels.work import SPENT
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats, Index, Longs


class Cut(NamedTuple):
    """One row of `Cuts`."""

    arcs: Index
    choices: Index
    coefficients: Floats
    bound: float
    size: float
    violation: float = 0.0  # by the mean solution from which it was separated, as in a subgradient


def rows_of(cuts: Cuts) -> list[Cut]:
    arcs, choices = cuts.arc_start[1:-1], cuts.choice_start[1:-1]
    parts = np.split(cuts.arcs, arcs), np.split(cuts.choices, choices), np.split(cuts.coefficients, choices)
    return [Cut(*row) for row in zip(*parts, cuts.bound, cuts.size, strict=False)]


def stacked(rows: Sequence[Cut]) -> Cuts:
    if not rows:
        return no_cuts()
    arcs, choices, coefficients, bound, size, _ = zip(*rows, strict=True)
    return Cuts(
        np.cumsum([0, *map(len, arcs)]).astype(np.uint32),
        np.concatenate(arcs).astype(np.uint32),
        np.cumsum([0, *map(len, choices)]).astype(np.uint32),
        np.concatenate(choices).astype(np.uint32),
        np.concatenate(coefficients),
        np.array(bound),
        np.array(size),
    )


def can_cut(graph: Graph) -> bool:
    """Flow covers need capacities that can bind."""
    capacity, total = graph.effective_capacity, graph.demand.sum() * graph.flow_scale
    return bool(((capacity > 0) & (capacity < total * (1 - 1e-9))).any())


class Separator:
    def __init__(self, graph: Graph, flow: Floats, y: Floats) -> None:
        """`flow` is (arcs,) and `y` (choices,)."""
        self._graph, lanes = graph, slice(graph.first_choice_arc)
        self._flow = flow
        self._y = y
        self._location = graph.first_site + graph.choice_site  # of each choice
        reference = np.lexsort((-y, graph.choice_site))[graph.choice_start[:-1]]
        self._capacity = _capacities(graph, graph.effective_capacity[reference])
        self._deviation = graph.effective_capacity - self._capacity[self._location]
        tail = graph.tail[lanes].astype(np.int64)
        self._origin = np.where(tail < graph.first_site, tail, tail - graph.n_locations + graph.first_site)
        self._head = graph.head[lanes].astype(np.int64)
        self._size = _capacities(graph, site_capacity(graph))
        self._support = self._support_of(flow, y)

    def violated(
        self, work: Longs, seed: int, most: int = CUTS_PER_ROUND, noises: tuple[float, ...] = CUT_NOISE
    ) -> list[Cut]:
        """The most violated first."""
        covers = self._grown_sets(work, seed, noises)
        found = {
            tuple(np.sort(covers.ends[row, : covers.n_ends[row]])): covers.divisor[row]
            for row in np.argsort(-covers.violation, kind="stable")
            if covers.violation[row] > CUT_MIN_VIOLATION * covers.divisor[row]
        }
        chosen = list(found.items())[:most]
        work[SPENT] += CALL_WORK * (10 + len(chosen))
        return [self.flow_cover(np.array(ends), divisor) for ends, divisor in chosen]

    def _grown_sets(self, work: Longs, seed: int, noises: tuple[float, ...]) -> FlowCovers:
        """From each end of each fractional site, one with each noise."""
        support = self._support
        sites, n_ends = np.flatnonzero(np.diff(support.deviation_start)), len(support.start) - 1
        first = np.concatenate([2 * sites, 2 * sites + 1])
        first = np.repeat(first[np.diff(support.start)[first] > 0], len(noises))
        ends, noise = np.zeros((len(first), CUT_SET_ENDS), np.int64), np.resize(noises, len(first))
        ends[:, 0] = first
        covers = FlowCovers(ends, noise * self._size[first // 2], 0 * first, *np.zeros((2, len(first))))
        sampler = ChoiceSampler(np.zeros(0), np.zeros(0, bool), np.array([seed], np.uint64))
        marks = np.zeros(n_ends, bool), np.zeros(n_ends), np.zeros(n_ends, np.int64)
        grow_flow_covers(
            support, CoverWorkspace(*marks, np.zeros((2, MAX_DEVIATIONS)), sampler, work), covers
        )
        return covers

    def flow_cover(self, ends: Index, divisor: float) -> Cut:
        """z + Σ_c G(a_c) y_c − U(P) ≤ G(b), as in `kernels.lagrangian.flow_covers`."""
        graph, location, is_member = self._graph, self._location, np.zeros(2 * self._graph.n_locations, bool)
        is_member[ends] = True
        receives, sends = is_member[0::2], is_member[1::2]
        side = sends.astype(int) - receives  # 1 in P and −1 in D
        room = -math.fsum(side[side != 0] * self._capacity[side != 0])
        fraction = room / divisor - np.floor(room / divisor)
        coefficients = rounded(side[location] * self._deviation, divisor, fraction)
        coefficients -= (side[location] > 0) * self._deviation
        lanes = np.concatenate([np.arange(*graph.out_start[n : n + 2]) for n in np.flatnonzero(sends)])
        inner = np.flatnonzero((sends & receives)[location] & (graph.effective_capacity > 0))
        choices = np.flatnonzero(coefficients)
        within = lanes[receives[self._head[lanes]]]
        passing = graph.first_choice_arc + inner
        bound = math.fsum(self._capacity[side > 0]) + float(rounded(room, divisor, fraction))
        total = self._flow[within].sum() - self._flow[passing].sum() + dot(coefficients, self._y)
        size = divisor * math.sqrt(np.count_nonzero(sends))
        return Cut(np.append(within, passing), choices, coefficients[choices], bound, size, total - bound)

    def _support_of(self, flow: Floats, y: Floats) -> Support:
        graph, origin, head = self._graph, self._origin, self._head
        least = CUT_MIN_SUPPORT * np.minimum(self._size[origin], self._size[head])
        used = np.flatnonzero(flow[: len(head)] > least)
        ends = np.concatenate([2 * origin[used] + 1, 2 * head[used]])
        order = np.argsort(ends, kind="stable")
        made = np.flatnonzero((y > CUT_MIN_SUPPORT) & (self._deviation != 0))
        return Support(
            graph.first_customer,
            np.searchsorted(ends[order], np.arange(2 * graph.n_locations + 1)),
            np.roll(ends, len(used))[order],
            np.tile(flow[used], 2)[order],
            np.bincount(self._location, flow[len(head) :][: len(y)], graph.n_locations).astype(float),
            self._capacity,
            np.searchsorted(self._location[made], np.arange(graph.n_locations + 1)),
            self._deviation[made],
            y[made],
        )


def _capacities(graph: Graph, of_sites: Floats) -> Floats:
    """(locations,) with each supplier's, and each customer's demand."""
    supply = graph.capacity[graph.first_source_arc :][: graph.first_site]
    supply = np.where(supply < UNBOUNDED, supply * graph.flow_scale, np.inf)
    return np.concatenate([supply, of_sites, graph.demand[graph.first_customer :] * graph.flow_scale])
