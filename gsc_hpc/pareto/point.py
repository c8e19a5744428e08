"""The task behind one point: a whole search, or a MILP, on one worker."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from gsc_hpc.compile.builder import needs_products
from gsc_hpc.config.constants import POINT_MIP_SECONDS, POINT_STAGNATION
from gsc_hpc.config.settings import Settings
from gsc_hpc.errors import SolverError
from gsc_hpc.flow.solver import Incumbent
from gsc_hpc.model.audit import audit
from gsc_hpc.model.derived import capped, minimising
from gsc_hpc.model.network import METRICS, Network
from gsc_hpc.model.plan import Plan
from gsc_hpc.model.solver_output import SolverOutput
from gsc_hpc.parallel.backends.inline import InlineExecutor
from gsc_hpc.parallel.context import WorkerContext
from gsc_hpc.search.sadea import Search
from gsc_hpc.search.statistics import Statistics
from gsc_hpc.util.arrays import Floats
from gsc_hpc.util.clock import Clock

Figures = dict[str, float]  # by metric


class EpsilonProblem(NamedTuple):
    """An augmented ε-constraint problem: min minimised + Σ augmentation × total, s.t. totals ≤ caps."""

    minimised: str
    caps: Figures
    augmentation: Figures  # weights so small that they only break ties in cost
    is_thorough: bool = False  # go on for all the time given, though the search has stagnated


class EpsilonResult(NamedTuple):
    problem: EpsilonProblem
    plan: Plan | None
    totals: Figures
    bound: float | None  # on the problem's objective, augmentation included
    infeasible: bool
    generations: int
    evaluations: int
    limit_prices: Floats | None  # (limit rows,) the network's own, then the caps'


def solve_point(
    context: WorkerContext, problem: EpsilonProblem, starts: list[Plan], settings: Settings, deadline: float
) -> EpsilonResult:
    """`starts` are neighbours' plans, which need not meet the caps. `deadline` is a time.time() reading."""
    clock = Clock(min(settings.time_limit or math.inf, deadline - time.time()))
    if clock.remaining <= 0 or context.cancelled.is_set():
        return EpsilonResult(problem, None, {}, None, False, 0, 0, None)
    own = WorkerContext(network_of(context.network, problem))
    own.cancelled = context.cancelled
    feasible = _within_caps(context.network, problem, starts)
    if settings.method == "exact":
        output = _by_milp(own, feasible, settings, clock)
    else:
        output = _by_search(own, problem, starts, feasible, settings, clock)
    totals = {}
    if (plan := output.plan) and not needs_products(context.network):
        # With its metrics swapped, a network may have been compiled in the form with products.
        output.plan = Plan(plan.design, plan.lanes, plan.quantity, plan.production)
    if output.plan:
        checked = audit(capped(context.network, problem.caps), output.plan)
        if checked.violations:
            raise SolverError(f"A point's plan failed its audit: {checked.violations[0]}")
        totals = {name: getattr(checked, name) for name in METRICS}
    work = int(output.generations), int(output.evaluations)
    return EpsilonResult(
        problem, output.plan, totals, output.lower_bound, output.infeasible, *work, output.limit_prices
    )


def network_of(network: Network, problem: EpsilonProblem) -> Network:
    if problem.minimised != "cost":
        return minimising(network, problem.minimised)
    co2, water = (problem.augmentation.get(name, 0.0) for name in METRICS[1:])
    return replace(capped(network, problem.caps), co2_price=co2, water_price=water)


def _within_caps(network: Network, problem: EpsilonProblem, plans: list[Plan]) -> list[tuple[float, Plan]]:
    """With their values, best first. The audit's own tolerance would let a plan past a cap."""
    found = []
    for plan in plans:
        checked = audit(network, plan)
        if not checked.violations and all(
            getattr(checked, name) <= cap for name, cap in problem.caps.items()
        ):
            added = sum(price * getattr(checked, name) for name, price in problem.augmentation.items())
            found.append((getattr(checked, problem.minimised) + added, plan))
    return sorted(found, key=lambda pair: pair[0])


def _by_milp(
    context: WorkerContext, feasible: list[tuple[float, Plan]], settings: Settings, clock: Clock
) -> SolverOutput:
    from gsc_hpc.solver.exact import run_exact

    return run_exact(
        context.network, settings, clock, None, feasible[0][1] if feasible else None, context.cancelled
    )


def _by_search(
    context: WorkerContext,
    problem: EpsilonProblem,
    starts: list[Plan],
    feasible: list[tuple[float, Plan]],
    settings: Settings,
    clock: Clock,
) -> SolverOutput:
    statistics, flow_problem = Statistics(clock, lambda progress: None), context.problem
    search = Search(context, settings, statistics, InlineExecutor())
    for value, plan in feasible[:1]:
        design = flow_problem.data.decisions.of_options(plan.design, plan.suppliers)
        statistics.update_incumbent(
            Incumbent(value, design, flow_problem.no_limit_prices(), plan), "neighbour"
        )
    search.start_from(plan.design for plan in starts)

    def run_until(is_enough: Callable[[], bool]) -> None:
        while not (search.is_done() or context.cancelled.is_set() or is_enough()):
            search.run_epoch()

    stops_on_stagnation = search.params.fast and settings.generations is None
    if stops_on_stagnation:
        run_until(lambda: search.schedule.stagnation > POINT_STAGNATION)
        if not search.is_done():
            search.sub_mip.close_gap(search.tree, POINT_MIP_SECONDS)
    # Caps that admit no plan are just passed over, but with no caps a plan or a proof must be had.
    if problem.is_thorough or not stops_on_stagnation or not (statistics.best or problem.caps):
        run_until(lambda: False)
        search.finish()
    return statistics.output
