"""From a design to an individual: solve its flow, repair it, improve it, and rewrite its trees."""

from collections.abc import Callable
from functools import partial

import numpy as np

from gsc_hpc.config.constants import COVER_SHARE, NEIGHBOURHOOD_WIDTH, REPAIR_MARGINS, THOROUGH_WIDTH
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.flow.design_space import Features
from gsc_hpc.flow.problem import FlowProblem
from gsc_hpc.flow.selection import choose_flow_solver
from gsc_hpc.flow.solver import FlowSolution, Solution, to_beat, while_running
from gsc_hpc.kernels.genetic.decoding import check_viable
from gsc_hpc.kernels.genetic.generation import OperatorRates
from gsc_hpc.kernels.neighbourhood.error_model import ErrorModel, new_error_model
from gsc_hpc.kernels.work import BUDGET, SPENT
from gsc_hpc.search.blind_spots import BlindSpots
from gsc_hpc.search.covering import Covering, covering_of
from gsc_hpc.search.local_search import LocalSearch
from gsc_hpc.search.neighbourhood import Tools
from gsc_hpc.search.operator_pool import Operator
from gsc_hpc.search.operators import Operators, chromosome_of
from gsc_hpc.search.params import SearchParams
from gsc_hpc.search.population import Individual, SeenDesigns
from gsc_hpc.search.sampling_bias import SamplingBias
from gsc_hpc.util.arrays import Hashes, Ints, Longs, Mask


class Evaluator:
    def __init__(
        self,
        problem: FlowProblem,
        params: SearchParams,
        bias: SamplingBias,
        operators: Operators,
        error_model: ErrorModel,
        work: Longs,
    ) -> None:
        self._graph, self._params, self._bias, self._operators = problem.graph, params, bias, operators
        self._work, self.seen = work, SeenDesigns()
        self._feasible = choose_flow_solver(problem, work, params.flow, bias.incumbent_value)
        self._relaxed = self._feasible.relaxed
        self._local_search = LocalSearch(problem.graph, error_model, work)
        self._blind_spots = BlindSpots(problem, bias)
        self._best_value = bias.incumbent_value
        self.best: Solution | None = None  # only if it beats the incumbent
        self.passes: Callable[[Solution], bool] = lambda solution: True

    def evaluate(
        self, design: Ints | None, population: list[Individual], strength: float
    ) -> list[Individual]:
        """The individual that a design leads to, unless it is infeasible or was seen before.

        The operator's strength also widens the neighbourhood of the local search.
        """
        return self._evaluate(design, population, self._bias.within(NEIGHBOURHOOD_WIDTH * strength))

    def evaluate_child(
        self, design: Ints | None, population: list[Individual], operator: Operator, parents: list[Individual]
    ) -> list[Individual]:
        """As `evaluate`, with the neighbourhood that the operator calls for."""
        if design is None or not operator.is_confined:
            return self.evaluate(design, population, self._params.mutation_shares[operator.pair])
        inherited = np.zeros_like(self._bias.allowed)
        inherited[np.concatenate([design, *(parent.design for parent in parents)])] = True
        return self._evaluate(design, population, self._bias.allowed & inherited)

    def _evaluate(
        self, design: Ints | None, population: list[Individual], neighbourhood: Mask
    ) -> list[Individual]:
        blind_spots = self._blind_spots
        if (design := blind_spots.novel(design, self.seen)) is None:
            return []
        bias, params, descend = self._bias, self._params, self._local_search.descend
        self._relaxed.set_limit_prices(bias.limit_prices)
        start = solution = self._solve_with_repair(design)
        if params.local_search:
            solution = descend(self._relaxed, solution, neighbourhood & blind_spots.is_seen)
        else:
            solution = self._close_idle_sites(solution)
        if solution.lower_bound == np.inf:
            if not blind_spots.guesses_loads:
                return []
            start = solution = self._relaxed.solve(design)
        if not (np.array_equal(solution.design, design) or self.seen.add(solution.design)):
            return []
        if self._relaxed is not self._feasible:
            if (estimate := self._feasible.estimate(solution.design)) is not None:
                return [Individual(estimate, solution.design, chromosome_of(self._graph, solution.flow))]
            worst = population[-1].value if len(population) >= params.population else np.inf
            guided = solution
            solution = self._feasible.solve(guided.design, worst)
            if solution.lower_bound == np.inf and guided is not start:  # the surrogate misled the descent
                solution = self._feasible.solve(start.design, worst)
            if solution.lower_bound == np.inf and not population and blind_spots.guesses_loads:
                solution = blind_spots.widen(solution, self._feasible.solve)
            if solution.value == np.inf:
                return []
        if params.local_search and population and solution.value < to_beat(population[0].value):
            solution = descend(
                self._feasible, solution, bias.within(THOROUGH_WIDTH) & blind_spots.is_seen, thorough=True
            )
        if params.local_search and blind_spots.is_due(solution, population):
            solution = blind_spots.descend(solution, population, self._feasible.solve, self._work)
        if solution.make_plan and solution.value < to_beat(self._best_value):
            if not self.passes(solution):
                return []
            self.best, self._best_value = solution, solution.value
        return [Individual(solution.value, solution.design, chromosome_of(self._graph, solution.flow))]

    def evaluate_generation(
        self, population: list[Individual], rates: OperatorRates, count: int, seen: Hashes
    ) -> list[Individual]:
        """Breed offspring and `evaluate` each, but for those whose flow shows that they would not survive."""
        designs = self._operators.generation(population, rates, count)
        admissible = designs[self._bias.admissible[designs].all(axis=1)]
        if len(population) >= self._params.population:
            promising = self._relaxed.screen(admissible, population[-1].value, self._bias.limit_prices, seen)
        else:
            promising = while_running(admissible, self._work)
        return [child for design in promising for child in self.evaluate(design, population, 0.0)]

    def _solve_with_repair(self, design: Ints) -> FlowSolution:
        """Add capacity while some demand is unmet."""
        solution = self._relaxed.solve(design)
        for margin in REPAIR_MARGINS:
            if solution.lower_bound < np.inf or self._work[SPENT] > self._work[BUDGET]:
                break
            larger = self._operators.repaired(solution.design, margin)
            if larger is not None and not np.array_equal(larger, solution.design):
                solution = self._relaxed.solve(larger)
        return solution

    def _close_idle_sites(self, solution: FlowSolution) -> FlowSolution:
        """Partners that the flow leaves out of every tree leave the design too, where that saves."""
        graph, design, closed = self._graph, solution.design, self._graph.choice_start[:-1]
        lanes = solution.flow.arcs[solution.flow.arcs < graph.first_choice_arc]
        is_idle = (
            np.bincount(graph.tail[lanes], minlength=graph.super_source)[graph.n_locations :][: len(design)]
            == 0
        )
        closes = is_idle & self._bias.allowed[closed] & (graph.fixed_cost[closed] < graph.fixed_cost[design])
        if solution.lower_bound == np.inf or not closes.any():
            return solution
        trimmed = np.where(closes, closed, design)
        return self._relaxed.solve(trimmed) if check_viable(graph, trimmed) else solution


class SiteNeighbourhood:
    """Moves that open, close, resize and swap sites."""

    def supports(self, features: Features) -> bool:
        return not features.has_blocks

    def new_error_model(self, context: WorkerContext) -> ErrorModel:
        return new_error_model(context.problem.graph)

    def equip(
        self,
        context: WorkerContext,
        params: SearchParams,
        bias: SamplingBias,
        rng: np.random.Generator,
        error_model: ErrorModel,
        work: Longs,
    ) -> Tools:
        problem = context.problem_as(FlowProblem)
        operators = Operators(problem.graph, bias, rng, problem.covers)
        evaluator = Evaluator(problem, params, bias, operators, error_model, work)
        covering = covering_of(problem) if params.local_search else None
        return Tools(
            operators,
            evaluator,
            construct=partial(_covers, covering, operators, rng, work) if covering else None,
            whole_generation=None if params.fast else evaluator.evaluate_generation,
        )


def _covers(
    covering: Covering,
    operators: Operators,
    rng: np.random.Generator,
    work: Longs,
    elite: list[Individual],
    epoch_work: int,
) -> list[Ints]:
    """A set cover, which starts from one of the elite; or none if covering does not decide the design."""
    if elite and not covering.binds(elite[0].design):
        return []
    design = elite[rng.integers(len(elite))].design if elite else operators.initial()
    if design is not None:
        design = covering.improved(design, not elite, rng, work, int(COVER_SHARE * epoch_work))
        design = operators.repaired(design, 1.0)
    return [] if design is None else [design]
