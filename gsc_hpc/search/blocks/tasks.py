"""The tasks of the search over blocks. Each depends on its arguments alone."""

from typing import NamedTuple

import numpy as np

from gsc_hpc.bound.blocks.function import BlockFunction
from gsc_hpc.bound.dual import DualWarmStart, LagrangianDual
from gsc_hpc.config.block_constants import GROUP_ITERATIONS, ROOT_VOLUME
from gsc_hpc.config.constants import FIRST_STEP
from gsc_hpc.flow.blocks.solver import BlockFlowSolver
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.flow.solver import Incumbent
from gsc_hpc.kernels.work import EVALUATIONS
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.parallel.context import WorkLimit
from gsc_hpc.search.blocks.evaluator import BlockEvaluator
from gsc_hpc.search.blocks.local_search import new_timed_error_model
from gsc_hpc.search.blocks.operators import TimedOperators
from gsc_hpc.search.island import Island, evolve_with
from gsc_hpc.search.params import SearchParams
from gsc_hpc.search.sampling_bias import SamplingBias
from gsc_hpc.util.arrays import Floats, Index, Ints, Longs


class GroupFlows(NamedTuple):
    by_scenario: Floats
    limit_prices: Floats
    plan: BlockPlan | None


class Improvement(NamedTuple):
    incumbent: Incumbent | None
    evaluations: int


def evolve_over_blocks(
    context: WorkerContext, island: Island, params: SearchParams, bias: SamplingBias, limit: WorkLimit
) -> Island:
    def equip(own: Island, work: Longs) -> tuple[TimedOperators, BlockEvaluator]:
        problem = context.mean_problem or context.block_problem
        operators = TimedOperators(problem, bias, own.rng)
        evaluator = BlockEvaluator(problem, problem.sample, params, bias, operators, own.error_model, work)
        evaluator.is_true = problem.sample is context.block_problem.whole
        return operators, evaluator

    return evolve_with(equip, context, island, params, bias, limit)


def value_designs(
    context: WorkerContext,
    scenarios: Index,
    designs: list[Ints],
    terms: tuple[Floats, str, bool],
    limit: WorkLimit,
) -> list[GroupFlows | None]:
    """None for a design that fails them. `terms`: the limits' prices, `flow`, and whether to make plans."""
    limit_prices, flow, with_plans = terms
    if context.is_over(limit):
        return [None] * len(designs)
    found: list[GroupFlows | None] = []
    with context.counting_work(limit) as work:
        problem = context.block_problem
        flows = BlockFlowSolver(problem, problem.view(scenarios), work, flow)
        for design in designs:
            flows.set_limit_prices(limit_prices)
            solution = None if context.is_over(limit) else flows.solve(problem.by_period(design))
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
    context: WorkerContext, design: Ints, params: SearchParams, bias: SamplingBias, limit: WorkLimit
) -> Improvement:
    """Local search over all the scenarios, which undoes what a design owes to the islands' sample."""
    if context.is_over(limit):
        return Improvement(None, 0)
    with context.counting_work(limit) as work:
        problem = context.block_problem
        operators = TimedOperators(problem, bias, np.random.default_rng(design))
        error_model = new_timed_error_model(problem.periods[0].graph)
        evaluator = BlockEvaluator(problem, problem.whole, params, bias, operators, error_model, work)
        evaluator.improve(design)
    return Improvement(evaluator.best.as_incumbent() if evaluator.best else None, int(work[EVALUATIONS]))


def relax_group(
    context: WorkerContext, scenarios: Index, upper_bound: float, limit: WorkLimit
) -> DualWarmStart | None:
    """Multipliers for these scenarios, as if they had a design of their own."""
    if context.is_over(limit):
        return None
    with context.counting_work(limit) as work:
        problem = context.block_problem
        dual = LagrangianDual(problem, work, function=BlockFunction(problem, problem.view(scenarios), work))
        dual.least_scale = upper_bound / 2 if upper_bound < np.inf else 0.0
        multipliers = dual.function.initial_multipliers()
        params = ROOT_VOLUME._replace(rounds=GROUP_ITERATIONS // ROOT_VOLUME.iterations)
        return dual.solve(
            problem.allowed, DualWarmStart(multipliers, FIRST_STEP), problem.trivial_upper_bound, params
        ).warm_start
