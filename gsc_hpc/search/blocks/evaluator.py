"""From a design over periods to an individual: solve its blocks, repair it, improve it, and value it."""

from collections.abc import Callable
from itertools import chain

import numpy as np

from gsc_hpc.config import block_constants
from gsc_hpc.config.constants import NEIGHBOURHOOD_WIDTH, REPAIR_MARGINS, SURROGATE_SLACK, THOROUGH_WIDTH
from gsc_hpc.flow.blocks.problem import BlockProblem
from gsc_hpc.flow.blocks.simplex import Valuation
from gsc_hpc.flow.blocks.solver import BlockSolution
from gsc_hpc.flow.blocks.view import BlockView
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.flow.design_space import Features
from gsc_hpc.flow.selection import choose_view_solver
from gsc_hpc.flow.solver import Solution, to_beat
from gsc_hpc.kernels.neighbourhood.error_model import ErrorModel
from gsc_hpc.kernels.work import BUDGET, SPENT
from gsc_hpc.search.blind_spots import BlindSpots
from gsc_hpc.search.blocks.local_search import TimedLocalSearch, new_timed_error_model
from gsc_hpc.search.blocks.operators import TimedOperators
from gsc_hpc.search.neighbourhood import Tools
from gsc_hpc.search.operator_pool import Operator
from gsc_hpc.search.operators import chromosome_of
from gsc_hpc.search.params import SearchParams
from gsc_hpc.search.population import Individual, SeenDesigns
from gsc_hpc.search.sampling_bias import SamplingBias
from gsc_hpc.util.arrays import Ints, Longs, Mask


class BlockEvaluator:
    """Values are over `view`. Only if `is_true`, as over all the scenarios, can one be the incumbent's."""

    def __init__(
        self,
        problem: BlockProblem,
        view: BlockView,
        params: SearchParams,
        bias: SamplingBias,
        operators: TimedOperators,
        error_model: ErrorModel,
        work: Longs,
    ) -> None:
        self._problem, self._params, self._bias, self._operators, self._work = (
            problem,
            params,
            bias,
            operators,
            work,
        )
        self._flows = choose_view_solver(problem, view, work, params.flow)
        self.is_true = view is problem.whole
        self._simplex, self.seen = self._flows.simplex, SeenDesigns()
        self._local_search = TimedLocalSearch(problem, self._simplex, error_model)
        self._blind_spots = BlindSpots(problem, bias)
        self._best_value, self._last_prices, self._by_root = bias.incumbent_value, bias.limit_prices, False
        self.best: Solution | None = None  # only if it beats the incumbent
        self.passes: Callable[[Solution], bool] = lambda solution: True

    def evaluate(
        self, design: Ints | None, population: list[Individual], strength: float
    ) -> list[Individual]:
        """As `Evaluator.evaluate`."""
        if (design := self._blind_spots.novel(design, self.seen)) is None:
            return []
        # By turns the root's prices and the last design's: they differ where the root gap is wide.
        self._by_root = not self._by_root
        self._flows.set_limit_prices(self._bias.limit_prices if self._by_root else self._last_prices)
        params = self._params
        by_lp = self._flows.has_small_lp
        # Stock may serve what the surrogate cannot, so where LPs are quick they do the repair.
        lps_repair = by_lp and self._blind_spots.guesses_loads and bool(population)
        start = priced = (
            self._simplex.solve(self._problem.by_period(design))
            if lps_repair
            else self._solve_with_repair(design)
        )
        is_feasible = (priced.is_served or lps_repair) and not priced.excess
        if params.local_search and not (by_lp and is_feasible):
            width = NEIGHBOURHOOD_WIDTH * strength if is_feasible else np.inf
            priced = self._local_search.descend(priced, self._within(width))
        if not priced.is_served:
            if not self._blind_spots.guesses_loads:
                return []
            start = priced = self._simplex.solve(self._problem.by_period(design))
        reached = self._problem.flat(priced.design)
        if not (np.array_equal(reached, design) or self.seen.add(reached)):
            return []
        is_full = len(population) >= params.population
        solution = self._solve(priced.design, population[-1].value if is_full and not by_lp else np.inf)
        if solution.value == np.inf and start.is_served and start is not priced:  # the surrogate misled it
            priced, reached, solution = (
                start,
                self._problem.flat(start.design),
                self._solve(start.design, np.inf),
            )
        if solution.value == np.inf and not population and self._blind_spots.guesses_loads:
            solution = self._blind_spots.widen(solution, self._solve)
            reached = solution.design
            priced = self._simplex.solve(self._problem.by_period(reached))
        if solution.value == np.inf and not by_lp:
            return []
        if params.local_search and population and solution.value < to_beat(population[0].value):
            reached, solution = self._descend_exactly(
                priced.design, solution, block_constants.THOROUGH_FAILURES
            )
        elif params.local_search and by_lp:
            reached, solution = self._descend_exactly(priced.design, solution, block_constants.MAX_FAILURES)
        if solution.value == np.inf:
            return []
        if params.local_search and self._blind_spots.is_due(solution, population):
            solution = self._blind_spots.descend(solution, population, self._solve, self._work)
            reached = solution.design
            self._simplex.solve(self._problem.by_period(reached))
        flow = self._simplex.typical_flow()
        return [Individual(solution.value, reached, chromosome_of(self._simplex.graphs.graph, flow))]

    def evaluate_child(
        self, design: Ints | None, population: list[Individual], operator: Operator, parents: list[Individual]
    ) -> list[Individual]:
        """The descent is never narrowed or confined, which over periods gives worse plans."""
        return self.evaluate(design, population, self._params.strengths[operator.pair])

    def improve(self, design: Ints) -> None:
        """One thorough descent."""
        self._flows.set_limit_prices(self._bias.limit_prices)
        priced = self._solve_with_repair(design)
        if not priced.is_served or priced.excess:
            priced = self._local_search.descend(priced, self._within(np.inf))
        if (solution := self._solve(priced.design, np.inf)).value < np.inf:
            self._descend_exactly(priced.design, solution, block_constants.THOROUGH_FAILURES)

    def _within(self, width: float) -> Mask:
        is_judged = self._blind_spots.is_seen | self._flows.has_small_lp
        return self._problem.in_periods(self._bias.within(width) & is_judged)

    def _solve(self, design: Ints, cutoff: float) -> BlockSolution:
        if self._flows.simplex_suffices:  # then a cutoff only saves reading the flows
            cutoff = self._best_value if self.is_true else -np.inf
        if self.is_true:
            self._flows.upper_bound = self._best_value
        solution = self._flows.solve(design, cutoff)
        if solution.make_plan:
            self._last_prices = solution.limit_prices
        if self.is_true and solution.make_plan and solution.value < to_beat(self._best_value):
            if not self.passes(solution):
                return BlockSolution(solution.design, np.inf, 0.0, solution.limit_prices)
            self.best = solution
            self._best_value = solution.value
        return solution

    def _solve_with_repair(self, design: Ints) -> Valuation:
        priced = self._simplex.solve(self._problem.by_period(design))
        for margin in REPAIR_MARGINS:
            if priced.is_served or self._work[SPENT] > self._work[BUDGET]:
                break
            larger = self._operators.enlarged(self._problem.flat(priced.design), priced.is_short, margin)
            if larger is not None:
                priced = self._simplex.solve(self._problem.by_period(larger))
        return priced

    def _descend_exactly(
        self, design: Ints, solution: BlockSolution, count: int
    ) -> tuple[Ints, BlockSolution]:
        """The flat design reached, at which the simplex is left, and its solution."""
        allowed = self._within(THOROUGH_WIDTH)
        if self._flows.simplex_suffices:
            design = self._local_search.descend(self._simplex.solve(design), allowed, thorough=True).design
            return self._problem.flat(design), self._solve(design, np.inf)
        while better := self._first_improvement(design, solution, allowed, count):
            design, solution = better
        self._simplex.solve(design)
        return self._problem.flat(design), solution

    def _first_improvement(
        self, design: Ints, solution: BlockSolution, allowed: Mask, count: int
    ) -> tuple[Ints, BlockSolution] | None:
        """Only a move that gains at the design's own prices can gain in truth, but a surrogate errs."""
        self._flows.set_limit_prices(solution.limit_prices)
        priced = self._simplex.solve(design)
        if self._flows.has_small_lp:
            return self._first_improvement_by_lp(priced, solution, allowed, count)
        tolerance = abs(priced.value) * (-1e-9 if self._problem.structure.min_cost_flow else SURROGATE_SLACK)
        found = self._local_search.neighbours(priced, allowed, count, tolerance)
        for trial in sorted((trial for trial, _ in found), key=lambda trial: trial.value)[
            : block_constants.MAX_EXACT_FAILURES
        ]:
            if self._work[SPENT] > self._work[BUDGET]:
                break
            if _gains(solved := self._solve(trial.design, solution.value), solution):
                return trial.design, solved
            self._flows.set_limit_prices(solution.limit_prices)
        return None

    def _first_improvement_by_lp(
        self, priced: Valuation, solution: BlockSolution, allowed: Mask, count: int
    ) -> tuple[Ints, BlockSolution] | None:
        """The surrogate only orders the moves. It knows nothing of least volumes, or who supplies what."""
        shifted = self._operators.stage_shifts(priced.design)
        for design in chain(shifted, self._local_search.listed(priced, allowed, count)):
            if self._work[SPENT] > self._work[BUDGET]:
                break
            if _gains(solved := self._solve(design, solution.value), solution):
                return design, solved
        return None


def _gains(solution: BlockSolution, on: BlockSolution) -> bool:
    """By more than the precision of column generation."""
    return solution.value < on.value * (1 - 1e-8)


class TimedNeighbourhood:
    """Moves that change sites over a run of stages."""

    def supports(self, features: Features) -> bool:
        return features.has_blocks

    def new_error_model(self, context: WorkerContext) -> ErrorModel:
        return new_timed_error_model(context.problem_as(BlockProblem).periods[0].graph)

    def equip(
        self,
        context: WorkerContext,
        params: SearchParams,
        bias: SamplingBias,
        rng: np.random.Generator,
        error_model: ErrorModel,
        work: Longs,
    ) -> Tools:
        every_scenario = context.problem_as(BlockProblem)
        problem = context.mean_problem or every_scenario
        operators = TimedOperators(problem, bias, rng)
        evaluator = BlockEvaluator(problem, problem.sample, params, bias, operators, error_model, work)
        evaluator.is_true = problem.sample is every_scenario.whole
        return Tools(operators, evaluator)
