"""From a design over periods to an individual: solve its blocks, repair it, improve it, and value it."""

import numpy as np

from gsc_hpc.config import block_constants
from gsc_hpc.config.constants import NEIGHBOURHOOD_WIDTH, REPAIR_MARGINS, SURROGATE_SLACK, THOROUGH_WIDTH
from gsc_hpc.flow.blocks.flat_solver import as_flow_solution
from gsc_hpc.flow.blocks.problem import BlockProblem
from gsc_hpc.flow.blocks.simplex import Valuation
from gsc_hpc.flow.blocks.solver import BlockFlowSolver, BlockSolution
from gsc_hpc.flow.blocks.view import BlockView
from gsc_hpc.flow.solver import FlowSolution, to_beat
from gsc_hpc.kernels.neighbourhood.error_model import ErrorModel
from gsc_hpc.kernels.work import BUDGET, SPENT
from gsc_hpc.search.blocks.local_search import TimedLocalSearch
from gsc_hpc.search.blocks.operators import TimedOperators
from gsc_hpc.search.operators import chromosome_of
from gsc_hpc.search.params import SearchParams
from gsc_hpc.search.population import Individual, SeenDesigns
from gsc_hpc.search.sampling_bias import SamplingBias
from gsc_hpc.util.arrays import Ints, Longs, Mask


class BlockEvaluator:
    """Values are over `view`. Only over all the scenarios can one be the incumbent's."""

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
        self._flows, self._is_whole = BlockFlowSolver(problem, view, work, params.flow), view is problem.whole
        self._simplex, self.seen = self._flows.simplex, SeenDesigns()
        self._local_search = TimedLocalSearch(problem, self._simplex, error_model)
        self._best_value = bias.incumbent_value
        self.best: FlowSolution | None = None  # only if it beats the incumbent

    def evaluate(
        self, design: Ints | None, population: list[Individual], strength: float
    ) -> list[Individual]:
        """As `Evaluator.evaluate`."""
        if design is None or not self.seen.add(design):
            return []
        self._flows.set_limit_prices(self._bias.limit_prices)
        priced, params = self._solve_with_repair(design), self._params
        if params.local_search:
            width = NEIGHBOURHOOD_WIDTH * strength if priced.is_served else np.inf
            priced = self._local_search.descend(priced, self._within(width))
        reached = self._problem.flat(priced.design)
        if not priced.is_served or not (np.array_equal(reached, design) or self.seen.add(reached)):
            return []
        is_full = len(population) >= params.population
        solution = self._solve(priced.design, population[-1].value if is_full else np.inf)
        if solution.value == np.inf:
            return []
        if params.local_search and population and solution.value < to_beat(population[0].value):
            reached, solution = self._descend_thoroughly(priced.design, solution)
        flow = self._simplex.typical_flow()
        return [Individual(solution.value, reached, chromosome_of(self._simplex.graphs.graph, flow))]

    def improve(self, design: Ints) -> None:
        """One thorough descent."""
        self._flows.set_limit_prices(self._bias.limit_prices)
        priced = self._solve_with_repair(design)
        if not priced.is_served:
            priced = self._local_search.descend(priced, self._within(np.inf))
        if (solution := self._solve(priced.design, np.inf)).value < np.inf:
            self._descend_thoroughly(priced.design, solution)

    def _within(self, width: float) -> Mask:
        return self._bias.within(width).reshape(len(self._problem.periods), -1)

    def _solve(self, design: Ints, cutoff: float) -> BlockSolution:
        if self._flows.simplex_is_exact:  # then a cutoff only saves reading the flows
            cutoff = self._best_value if self._is_whole else -np.inf
        solution = self._flows.solve(design, cutoff)
        if self._is_whole and solution.make_plan and solution.value < to_beat(self._best_value):
            self.best, self._best_value = (
                as_flow_solution(self._problem.flat(design), solution),
                solution.value,
            )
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

    def _descend_thoroughly(self, design: Ints, solution: BlockSolution) -> tuple[Ints, BlockSolution]:
        """The flat design reached, at which the simplex is left, and its solution."""
        allowed = self._within(THOROUGH_WIDTH)
        if self._flows.simplex_is_exact:
            design = self._local_search.descend(self._simplex.solve(design), allowed, thorough=True).design
            return self._problem.flat(design), self._solve(design, np.inf)
        while better := self._first_improvement(design, solution, allowed):
            design, solution = better
        self._simplex.solve(design)
        return self._problem.flat(design), solution

    def _first_improvement(
        self, design: Ints, solution: BlockSolution, allowed: Mask
    ) -> tuple[Ints, BlockSolution] | None:
        """Only a move that gains at the design's own prices can gain in truth, but a surrogate errs."""
        self._flows.set_limit_prices(solution.limit_prices)
        priced = self._simplex.solve(design)
        tolerance = abs(priced.value) * (-1e-9 if self._problem.is_exact else SURROGATE_SLACK)
        found = self._local_search.neighbours(
            priced, allowed, block_constants.THOROUGH_FAILURES // 2, tolerance
        )
        for trial in sorted((trial for trial, _ in found), key=lambda trial: trial.value)[
            : block_constants.MAX_EXACT_FAILURES
        ]:
            if self._work[SPENT] > self._work[BUDGET]:
                break
            if (solved := self._solve(trial.design, solution.value)).value < solution.value - 1e-8 * abs(
                solution.value
            ):
                return trial.design, solved
            self._flows.set_limit_prices(solution.limit_prices)
        return None
