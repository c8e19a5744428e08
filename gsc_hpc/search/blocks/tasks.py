"""The tasks that many scenarios add to the search. Each depends on its arguments alone."""

from typing import NamedTuple

import numpy as np

from gsc_hpc.flow.blocks.problem import BlockProblem
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.flow.selection import choose_view_solver
from gsc_hpc.flow.solver import Incumbent
from gsc_hpc.kernels.work import EVALUATIONS
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.parallel.context import WorkLimit
from gsc_hpc.search.blocks.evaluator import BlockEvaluator
from gsc_hpc.search.blocks.local_search import new_timed_error_model
from gsc_hpc.search.blocks.operators import TimedOperators
from gsc_hpc.search.params import SearchParams
from gsc_hpc.search.sampling_bias import SamplingBias
from gsc_hpc.util.arrays import Floats, Index, Ints


class GroupFlows(NamedTuple):
    by_scenario: Floats
    limit_prices: Floats
    plan: BlockPlan | None


class Improvement(NamedTuple):
    incumbent: Incumbent | None
    evaluations: int


def value_designs(
    context: WorkerContext,
    scenarios: Index,
    designs: list[Ints],
    limit_prices: Floats,
    flow: str,
    with_plans: bool,
    limit: WorkLimit,
) -> list[GroupFlows | None]:
    """None for a design that fails them."""
    if context.is_over(limit):
        return [None] * len(designs)
    found: list[GroupFlows | None] = []
    with context.counting_work(limit) as work:
        problem = context.problem_as(BlockProblem)
        flows = choose_view_solver(problem, problem.view(scenarios), work, flow)
        for design in designs:
            flows.set_limit_prices(limit_prices)
            solution = None if context.is_over(limit) else flows.solve(design)
            if solution is None or solution.by_scenario is None or solution.make_plan is None:
                found.append(None)
            else:
                found.append(
                    GroupFlows(
                        solution.by_scenario,
                        solution.limit_prices,
                        solution.make_plan() if with_plans else None,
                    )
                )
    return found


def improve_on_all(
    context: WorkerContext, design: Ints, bias: SamplingBias, limit: WorkLimit, *, params: SearchParams
) -> Improvement:
    """Local search over all the scenarios, which undoes what a design owes to the islands' sample."""
    if context.is_over(limit):
        return Improvement(None, 0)
    with context.counting_work(limit) as work:
        problem = context.problem_as(BlockProblem)
        operators = TimedOperators(problem, bias, np.random.default_rng(design))
        error_model = new_timed_error_model(problem.periods[0].graph)
        evaluator = BlockEvaluator(problem, problem.whole, params, bias, operators, error_model, work)
        evaluator.improve(design)
    return Improvement(evaluator.best.as_incumbent() if evaluator.best else None, int(work[EVALUATIONS]))
