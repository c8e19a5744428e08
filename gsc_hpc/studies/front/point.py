"""The task behind one point: a whole search, or a MILP, on one worker."""

import math
import time
from contextlib import suppress
from typing import NamedTuple

from gsc_hpc.analysis.per_block import block_figures
from gsc_hpc.config.settings import Settings
from gsc_hpc.errors import SolverError
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.model.audit import Audit, audit
from gsc_hpc.model.blocks import POOLED
from gsc_hpc.model.derived import capped, minimising, priced
from gsc_hpc.model.income import objective_offset
from gsc_hpc.model.network import METRICS, Network
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.model.solver_output import SolverOutput
from gsc_hpc.parallel.backends.inline import InlineExecutor
from gsc_hpc.search.selection import new_search
from gsc_hpc.search.statistics import Statistics
from gsc_hpc.solver.task import run_in_task
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats
from gsc_hpc.util.clock import Clock
from gsc_hpc.util.deadline import OutOfTimeError

Figures = dict[str, float]  # by metric


class EpsilonProblem(NamedTuple):
    """An augmented ε-constraint problem: min minimised + Σ augmentation × total, s.t. totals ≤ caps."""

    minimised: str
    caps: Figures
    augmentation: Figures  # weights so small that they only break ties in cost
    is_thorough: bool = False  # go on for all the time given, though the search has stagnated


class EpsilonResult(NamedTuple):
    problem: EpsilonProblem
    plan: BlockPlan | None
    totals: Figures  # the cost is the inner one of `model.income`, so none is negative
    bound: float | None  # on the problem's inner objective, augmentation included
    infeasible: bool
    generations: int
    evaluations: int
    limit_prices: Floats | None  # (limit rows,) the network's own, then the caps'
    plan_failure: str | None = None  # the warning, if a plan on the way failed its audit


def solve_point(
    context: WorkerContext,
    problem: EpsilonProblem,
    starts: list[BlockPlan],
    settings: Settings,
    deadline: float,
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
    totals: Figures = {}
    if plan := output.plan:
        totals, violations = audited_totals(context.network, plan, problem.caps)
        if violations:
            raise SolverError(f"A point's plan failed its audit: {violations[0]}")
    work = int(output.generations), int(output.evaluations)
    bound = None if output.lower_bound is None else output.lower_bound + objective_offset(own.network)
    if _weighs_periods(context.network, problem):
        bound = None
    found = EpsilonResult(problem, plan, totals, bound, output.infeasible, *work, output.limit_prices)
    return found._replace(plan_failure=output.details.get("plan_failure"))


def audited_totals(network: Network, plan: BlockPlan, caps: Figures) -> tuple[Figures, tuple[str, ...]]:
    """And the plan's violations. Its cost is what is minimised: discounted, with its risk, and inner."""
    checked = audit(capped(network, caps), plan)
    cost = max(checked.objective + objective_offset(network), 0.0)
    return {"cost": cost} | traded_totals(network, checked), checked.violations


def traded_totals(network: Network, checked: Audit) -> Figures:
    """The expected CO2 and water of all periods, or of the one that is traded."""
    if network.traded_period == POOLED or not checked.blocks:
        return {name: getattr(checked, name) for name in METRICS[1:]}
    chance = network.horizon.probability
    return {
        name: float(dot(block_figures(checked, name)[network.traded_period], chance)) for name in METRICS[1:]
    }


def network_of(network: Network, problem: EpsilonProblem) -> Network:
    if problem.minimised != "cost":
        return minimising(network, problem.minimised)
    co2, water = (problem.augmentation.get(name, 0.0) for name in METRICS[1:])
    return priced(capped(network, problem.caps), co2, water)


def _weighs_periods(network: Network, problem: EpsilonProblem) -> bool:
    """Then its objective is none of the totals."""
    return problem.minimised != "cost" and network.traded_period != POOLED


def _within_caps(
    network: Network, problem: EpsilonProblem, plans: list[BlockPlan]
) -> list[tuple[float, BlockPlan]]:
    """With their values, best first. The audit's own tolerance would let a plan past a cap."""
    found = []
    for plan in plans:
        totals, violations = audited_totals(network, plan, {})
        if not violations and all(totals[name] <= cap for name, cap in problem.caps.items()):
            added = sum(price * totals[name] for name, price in problem.augmentation.items())
            value = totals[problem.minimised] + added
            if _weighs_periods(network, problem):
                value = audit(network_of(network, problem), plan).objective
            found.append((value, plan))
    return sorted(found, key=lambda pair: pair[0])


def _by_milp(
    context: WorkerContext, feasible: list[tuple[float, BlockPlan]], settings: Settings, clock: Clock
) -> SolverOutput:
    from gsc_hpc.solver.exact import run_exact

    return run_exact(
        context.network, settings, clock, None, feasible[0][1] if feasible else None, context.cancelled
    )


def _by_search(
    context: WorkerContext,
    problem: EpsilonProblem,
    starts: list[BlockPlan],
    feasible: list[tuple[float, BlockPlan]],
    settings: Settings,
    clock: Clock,
) -> SolverOutput:
    statistics = Statistics(clock, lambda progress: None)
    with suppress(OutOfTimeError):
        search = new_search(context, settings, statistics, InlineExecutor())
        for value, plan in feasible[:1]:
            search.offer(value, plan, "neighbour")
        search.start_from(plan.design for plan in starts)
        # Caps that admit no plan are just passed over, but with no caps a plan or a proof must be had.
        run_in_task(search, context, problem.is_thorough, needs_verdict=not problem.caps)
    return statistics.output
