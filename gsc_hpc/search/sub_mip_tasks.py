"""What a worker does for the sub-MIP: solve one core, or a series of them around an improving plan."""

import math
import time
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gsc_hpc.config import constants
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.flow.design_space import DesignSpace
from gsc_hpc.flow.solver import Incumbent
from gsc_hpc.model.gap import cutoff_below
from gsc_hpc.search.core import Core, core_of_sources, draw_core
from gsc_hpc.util.arrays import Floats, Index, Ints, Mask

if TYPE_CHECKING:
    from gsc_hpc.mip.milp import MilpResult


class CoreSeries(NamedTuple):
    best: Incumbent
    elite: list[Ints]  # other good designs
    choice_bound: Floats  # (choices,) on the designs that make each
    size: float  # of the next core, as `draw_core` takes it
    seed: tuple[int, int]
    is_of_sources: bool = False  # it is then that one core


def cutoff_of(best: Incumbent, offset: float) -> float:
    return cutoff_below(best.value, constants.PRUNING_GAP, offset)


def solve_core(
    context: WorkerContext,
    core: Core,
    best: Incumbent | None,
    nodes: int | None,
    seconds: float,
    deadline: float,
) -> "MilpResult":
    """For a plan that beats `best`, which the core must contain."""
    from gsc_hpc.mip.milp import solve_milp

    return solve_milp(
        context.network,
        seconds=max(min(seconds, deadline - time.time()), 0.0),
        solver="highs",
        gap=constants.PRUNING_GAP / 2,
        allowed=context.problem.milp_choices(core.allowed),
        lanes=core.lanes,
        free=core.free,
        incumbent=best and best.plan,
        nodes=nodes,
        cutoff=best and cutoff_of(best, context.problem.offset),
        cancel=context.cancelled,
    )


def as_incumbent(problem: DesignSpace, result: "MilpResult", before: Incumbent | None) -> Incumbent | None:
    if result.plan is None or result.objective is None:
        return None
    prices = before.limit_prices if before else problem.no_limit_prices()
    design = problem.choices_of(result.plan.design, result.plan.suppliers)
    return Incumbent(result.objective, design, prices, result.plan)


def solve_cores(context: WorkerContext, series: CoreSeries, deadline: float) -> CoreSeries:
    """The series with its best plan, and with the size that HiGHS can just solve within its nodes."""
    problem = context.problem
    n_periods, n_scenarios = problem.network.horizon.shape
    largest = min(
        len(problem.network.customers) * math.sqrt(n_periods * n_scenarios), constants.CORE_MAX_SIZE
    )
    rng = np.random.default_rng(series.seed)
    if series.is_of_sources:
        promising = np.zeros(len(problem.allowed), bool)
        promising[_cheapest_left(series, problem.offset)[: constants.SOURCE_CHOICES]] = True
        core = core_of_sources(problem, series.best, promising)
        result = solve_core(context, core, series.best, constants.CORE_NODES, math.inf, deadline)
        return series._replace(best=as_incumbent(problem, result, series.best) or series.best)
    for _ in range(constants.CORES_PER_TASK):
        if context.cancelled.is_set() or time.time() >= deadline:
            break
        best = series.best
        size = min(series.size, largest)
        core = draw_core(problem, best, _promising(series, problem.offset, rng), size, rng)
        result = solve_core(context, core, best, constants.CORE_NODES, math.inf, deadline)
        if found := as_incumbent(problem, result, best):
            series = series._replace(best=found)
        else:
            factor = constants.CORE_GROWTH if result.finished else 1 / constants.CORE_GROWTH
            series = series._replace(size=max(size * factor, 1.0))
    return series


def _cheapest_left(series: CoreSeries, offset: float) -> Index:
    """The choices that the plan does not make and the bound does not rule out, by reduced cost."""
    is_left = series.choice_bound < cutoff_of(series.best, offset)
    is_left[series.best.design] = False
    left = np.flatnonzero(is_left)
    return left[np.argsort(series.choice_bound[left], kind="stable")]


def _promising(series: CoreSeries, offset: float, rng: np.random.Generator) -> Mask:
    """Of those, the choices of one good design, and a few of low reduced cost."""
    left = _cheapest_left(series, offset)
    promising = np.zeros(len(series.choice_bound), bool)
    promising[rng.permutation(left[: 4 * constants.CORE_CHOICES])[: constants.CORE_CHOICES]] = True
    if series.elite:
        promising[np.intersect1d(series.elite[rng.integers(len(series.elite))], left)] = True
    return promising
