"""Designs from a set cover of the customers, where few sites can serve each and that decides the design.

A lane counts unless it is so dear that opening any site would cost less. Capacities are left to repair.
"""

import threading
from weakref import WeakKeyDictionary

import numpy as np

from gsc_hpc.config.constants import COVER_BINDS, COVER_SLACK, COVER_SLACK_CHANCE, COVER_SWAP_CHANCE
from gsc_hpc.flow.problem import FlowProblem
from gsc_hpc.flow.set_cover import CoverEntries, cover_entries, opening_cost
from gsc_hpc.kernels.genetic.sampler import ChoiceSampler
from gsc_hpc.kernels.set_cover import CoverSearch, SetCover, new_cover_state, search_covers
from gsc_hpc.kernels.work import SPENT, work_counter
from gsc_hpc.util.arrays import Floats, Ints, Longs, Mask


class Covering:
    def __init__(self, problem: FlowProblem, cost: Floats, entries: CoverEntries) -> None:
        """`cost` is (choices,) over closing."""
        graph, self._sites, self._closed = problem.graph, entries.sites, problem.graph.choice_start[:-1]
        self._cheapest = np.lexsort((cost, graph.choice_site))[self._closed][self._sites]
        self._may_close = graph.head[graph.out_start[graph.first_site + self._sites]] >= graph.first_customer
        column, own = entries.column[entries.is_needed], cost[self._cheapest]
        row = np.unique(entries.row[entries.is_needed], return_inverse=True)[1]
        self._problem = SetCover(
            np.maximum(own, 1e-6 * own.max() or 1.0),
            np.searchsorted(column, np.arange(len(own) + 1)),
            row.astype(np.int32),
            np.append(0, np.cumsum(np.bincount(row))),
            column[np.argsort(row, kind="stable")].astype(np.int32),
            np.searchsorted(entries.column, np.arange(len(own) + 1)),
            entries.row.astype(np.int32),
            entries.cost,
        )
        self._mean_service = float(entries.cost.mean()) * (entries.row.max() + 1)
        no_search = CoverSearch(until=0, slack=0.0, values_swaps=False)
        greedy = self._search(np.zeros(len(own), bool), np.random.default_rng(0), work_counter(), no_search)
        self._greedy_cost = float(self._problem.cost[greedy].sum())

    def binds(self, design: Ints) -> bool:
        """Whether covering alone calls for most of what the design spends on these sites."""
        return bool(self._greedy_cost >= COVER_BINDS * self._problem.cost[self._runs(design)].sum())

    def improved(
        self, design: Ints, is_fresh: bool, rng: np.random.Generator, work: Longs, budget: int
    ) -> Ints:
        """The design with the best cover found, from its own sites or, if `is_fresh`, from none."""
        slack = COVER_SLACK * self._mean_service * (rng.random() < COVER_SLACK_CHANCE)
        runs, design = self._runs(design), design.copy()
        search = CoverSearch(
            int(work[SPENT] + budget), float(slack), is_fresh or rng.random() < COVER_SWAP_CHANCE
        )
        cover = self._search(runs & (not is_fresh), rng, work, search)
        design[self._sites[cover & ~runs]] = self._cheapest[cover & ~runs]
        dropped = self._sites[~cover & self._may_close]
        design[dropped] = self._closed[dropped]
        return design

    def _runs(self, design: Ints) -> Mask:
        return np.asarray(design[self._sites] != self._closed[self._sites])

    def _search(self, start: Mask, rng: np.random.Generator, work: Longs, search: CoverSearch) -> Mask:
        state = new_cover_state(self._problem, work)
        sampler = ChoiceSampler(np.zeros(0), np.zeros(0, bool), rng.integers(2**63, size=1, dtype=np.uint64))
        search_covers(self._problem, state, start, sampler, search)
        return state.best


_BUILT: WeakKeyDictionary[FlowProblem, Covering | None] = WeakKeyDictionary()  # once for each worker
_LOCK = threading.Lock()


def covering_of(problem: FlowProblem) -> Covering | None:
    """None where most sites can serve most customers."""
    with _LOCK:
        if problem not in _BUILT:
            _BUILT[problem] = _build(problem)
        return _BUILT[problem]


def _build(problem: FlowProblem) -> Covering | None:
    graph, cost = problem.graph, opening_cost(problem)
    is_counted = graph.max_sites.min() < len(graph.site_echelon)  # then a site may not be there to open
    entries = cover_entries(problem, np.inf if is_counted else cost[cost < np.inf].max(initial=0.0))
    return entries and Covering(problem, cost, entries)
