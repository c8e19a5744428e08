"""First-improvement descent over moves in time, each raced over the subproblems that it changes."""

from collections.abc import Iterator

import numpy as np

from gsc_hpc.config import block_constants as constants
from gsc_hpc.config.constants import URGENCIES
from gsc_hpc.flow.blocks.problem import BlockProblem
from gsc_hpc.flow.blocks.simplex import BlockSimplex, Valuation
from gsc_hpc.kernels.blocks.estimates import Estimates, estimate_blocks, sum_over_scenarios
from gsc_hpc.kernels.blocks.moves import MOVE, OPENING, TimedMoves, Viability, rank_timed_moves
from gsc_hpc.kernels.blocks.racing import Race, first_winner
from gsc_hpc.kernels.graph import Graph
from gsc_hpc.kernels.neighbourhood.delta_estimates import new_delta_estimates
from gsc_hpc.kernels.neighbourhood.error_model import ErrorModel, new_error_model
from gsc_hpc.kernels.simplex.primal import SolvedFlow
from gsc_hpc.kernels.work import BUDGET, SPENT
from gsc_hpc.util.arrays import Floats, Ints, Longs, Mask, Records


def new_timed_error_model(graph: Graph) -> ErrorModel:
    size = constants.ERROR_CACHE_SIZE
    return new_error_model(graph)._replace(keys=np.zeros(size, np.uint32), errors=np.zeros(size, np.float32))


def _racing_order(strain: Floats, demand: Floats) -> Longs:
    """Of a period's subproblems, from those of its scenarios and products, so that any run is a fair sample.

    The most strained scenario is first, and the others follow by the golden ratio. The products take turns.
    """
    by_strain = np.argsort(-strain, kind="stable")
    scenarios = by_strain[np.argsort(np.arange(len(strain)) * 0.6180339887498949 % 1, kind="stable")]
    products = np.argsort(-demand, kind="stable")
    turn, place = np.divmod(np.arange(len(products) * len(scenarios)), len(scenarios))
    return scenarios[place] * len(products) + products[(turn + place) % len(products)]


class TimedLocalSearch:
    def __init__(self, problem: BlockProblem, simplex: BlockSimplex, error_model: ErrorModel) -> None:
        self._simplex, self._view, self._error_model, self._work = (
            simplex,
            simplex.view,
            error_model,
            simplex.work,
        )
        self._graph = graph = simplex.graphs.graph
        self._periods = [period.graph for period in problem.periods]
        self._within_stage = np.flatnonzero(np.diff(problem.stage) == 0) + 1  # periods that start none
        n_periods, n_choices, n_sites = len(self._periods), problem.n_choices, len(graph.site_echelon)
        rank = np.zeros((n_periods, n_sites + 1), np.int64)
        self._by_block, self._by_period = (
            Estimates(np.zeros((rows, n_choices, 2)), np.zeros((rows, n_choices * n_sites, 2)), rank)
            for rows in (simplex.n_subproblems, n_periods)
        )
        most = graph.super_source + len(graph.tail)
        flow = SolvedFlow(
            np.zeros(0, np.int32), np.zeros(most, np.int32), np.zeros(most), np.zeros(graph.n_locations)
        )
        self._scratch, self._local_optima = (new_delta_estimates(graph), flow), set[bytes]()
        self._estimated: tuple[object, Ints, Mask] | None = None  # the costs, design and choices they are for
        self._urgency = URGENCIES[0]
        self._per_period = simplex.n_subproblems // n_periods
        view = self._view
        demand = view.arrays.subproblem_demand[view.subproblems].reshape(*view.shape, -1)
        total = demand.sum(axis=2, keepdims=True)
        self._demand_share = np.divide(demand, total, out=np.ones(demand.shape), where=total > 0)
        self._order = _racing_order(view.strain, demand.sum(axis=(0, 1)))
        self._cover_rows = rows = problem.cover_rows
        required = rows.required[..., graph.site_echelon[graph.choice_site]]
        shares = np.divide(rows.capacity, required, out=np.zeros(required.shape), where=required > 0)
        self._cover_share = shares.mean(axis=(0, 1))
        self._pairs_steps = view.per_block > 1 and bool(((shares > 0) & (shares < 1)).any())
        self._within = graph.site_echelon[:, None] == np.arange(len(graph.required_capacity))

    def descend(self, present: Valuation, allowed: Mask, thorough: bool = False) -> Valuation:
        """`present` must be the simplex's, which is left at the result. `allowed` is (periods, choices)."""
        for urgency in URGENCIES:
            self._urgency = urgency
            present = self._descend(present, allowed, thorough)
            if not present.excess:
                break
        return present

    def _descend(self, present: Valuation, allowed: Mask, thorough: bool) -> Valuation:
        while self._work[SPENT] <= self._work[BUDGET]:
            if not (thorough or present.excess) and present.design.tobytes() in self._local_optima:
                break
            count = constants.THOROUGH_FAILURES if thorough else constants.MAX_FAILURES
            for trial, slots in self.neighbours(present, allowed, count, -1e-10 * abs(present.value)):
                if trial.beats(present):
                    present, self._simplex.bases.slot[:] = trial, slots
                    break
            else:
                self._local_optima.add(present.design.tobytes())
                break
        return present

    def neighbours(
        self, present: Valuation, allowed: Mask, count: int, tolerance: float
    ) -> Iterator[tuple[Valuation, Longs]]:
        """Those of the best `count` moves that lose less than `tolerance`, each with its flows' slots."""
        simplex, view, design = self._simplex, self._view, present.design
        weight = view.discount * present.weights
        listing, moves = self._rank(present, allowed, count, tolerance)
        race = Race(
            self._by_block,
            weight.repeat(view.per_block, axis=1),
            (weight[..., None] * self._demand_share).reshape(len(design), -1),
            self._order,
            design.copy(),
            np.zeros(len(design), bool),
            np.zeros((len(design), 2)),
            constants.RACE_MIN_BLOCKS,
            constants.RACE_EXTRAPOLATION,
            0.3 * abs(present.value) * present.is_served,
        )
        while (row := first_winner(simplex.graphs, simplex.bases, listing, race, moves, tolerance)) >= 0:
            moves, slots = moves[row + 1 :], simplex.bases.slot ^ np.repeat(race.is_changed, self._per_period)
            trial = simplex.valuation(race.trial, slots)
            if trial.excess <= present.excess:
                yield trial, slots

    def listed(self, present: Valuation, allowed: Mask, count: int) -> Iterator[Ints]:
        """The designs after the best `count` moves, whatever they are expected to lose."""
        for move in self._rank(present, allowed, count, np.inf)[1]:
            design = present.design.copy()
            choices = np.array([move[name] for name in ("one", "other", "third", "fourth")])
            choices = choices[choices >= 0]
            design[move["first"] : move["last"] + 1, self._graph.choice_site[choices]] = choices
            yield design

    def _rank(
        self, present: Valuation, allowed: Mask, count: int, tolerance: float
    ) -> tuple[TimedMoves, Records]:
        simplex, design, weight = self._simplex, present.design, self._view.discount * present.weights
        self._estimate(design, allowed)
        sum_over_scenarios(self._by_block, weight.repeat(self._view.per_block, axis=1), self._by_period)
        charges = (simplex.marginal_charges(present, self._urgency) * weight[:, :, None]).sum(axis=2)
        charges[OPENING:, self._within_stage] = np.inf  # so every window is of whole stages
        listing = TimedMoves(
            design,
            allowed,
            charges,
            self._viability(design),
            self._by_period,
            self._error_model,
            np.empty((allowed.shape[1], len(design), 3)),
            np.empty(count, MOVE),
            np.empty(constants.PAIRED_STEPS * self._pairs_steps, MOVE),
            self._work,
        )
        moves = listing.moves[: rank_timed_moves(self._graph, listing, tolerance)]
        self._work[SPENT] += constants.STEP_WORK + 20 * simplex.charges.size
        return listing, moves

    def _estimate(self, design: Ints, allowed: Mask) -> None:
        simplex, is_stale = self._simplex, np.ones(len(design), bool)
        if self._estimated and self._estimated[0] is simplex.graphs:
            is_stale = (self._estimated[1] != design).any(axis=1) | (self._estimated[2] != allowed).any(
                axis=1
            )
        blocks = np.flatnonzero(np.repeat(is_stale, self._per_period))
        estimate_blocks(simplex.graphs, simplex.bases, self._scratch, allowed, blocks, self._by_block)
        self._estimated = simplex.graphs, design, allowed

    def _viability(self, design: Ints) -> Viability:
        rows = self._cover_rows
        running = np.take_along_axis(rows.capacity, design[:, None], axis=2)
        counts = ((design != self._graph.choice_start[:-1])[:, :, None] & self._within).sum(axis=1)
        counts = np.column_stack([counts, counts.sum(axis=1)])
        return Viability(
            rows.capacity,
            (running[..., None] * self._within).sum(axis=2) - rows.required,
            counts - [graph.min_sites for graph in self._periods],
            [graph.max_sites for graph in self._periods] - counts,
            self._cover_share,
        )
