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
from gsc_hpc.search.core import Core, draw_core
from gsc_hpc.util.arrays import Floats, Ints, Mask

if TYPE_CHECKING:
    from gsc_hpc.mip.milp import MilpResult


class CoreSeries(NamedTuple):
    best: Incumbent
    elite: list[Ints]  # other good designs
    choice_bound: Floats  # (choices,) on the designs that make each
    size: float  # of the next core, as `draw_core` takes it
    seed: tuple[int, int]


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
    for _ in range(constants.CORES_PER_TASK):
        if context.cancelled.is_set() or time.time() >= deadline:
            break
        best = series.best
        size = min(series.size, largest)
        core = draw_core(problem, best, _promising(problem, series, rng), size, rng)
        result = solve_core(context, core, best, constants.CORE_NODES, math.inf, deadline)
        if found := as_incumbent(problem, result, best):
            series = series._replace(best=found)
        else:
            factor = constants.CORE_GROWTH if result.finished else 1 / constants.CORE_GROWTH
            series = series._replace(size=max(size * factor, 1.0))
    return series


def _promising(problem: DesignSpace, series: CoreSeries, rng: np.random.Generator) -> Mask:
    """The choices of one good design and a few of low reduced cost, less those that the bound rules out.

    More are taken at the sites that the islands' moves miss.
    """
    is_left = series.choice_bound < cutoff_of(series.best, problem.offset)
    is_left[series.best.design] = False
    left = np.flatnonzero(is_left)
    left = left[np.argsort(series.choice_bound[left], kind="stable")]
    promising = np.zeros(len(is_left), bool)
    promising[rng.permutation(left[: 4 * constants.CORE_CHOICES])[: constants.CORE_CHOICES]] = True
    unseen = left[problem.unseen_choices[left]][: 2 * constants.UNSEEN_CORE_CHOICES]
    promising[rng.permutation(unseen)[: constants.UNSEEN_CORE_CHOICES]] = True
    if series.elite:
        promising[series.elite[rng.integers(len(series.elite))]] = True
    return np.asarray(promising & is_left)
