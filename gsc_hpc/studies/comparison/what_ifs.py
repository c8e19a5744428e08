"""The tasks of a comparison: one problem solved by itself, and one design in some scenarios."""

import math
import time
from dataclasses import replace
from typing import NamedTuple

from gsc_hpc.analysis.idle_sites import settled_output
from gsc_hpc.config.settings import Settings
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.model.blocks import EACH, POOLED
from gsc_hpc.model.gap import checked_bound, relative_gap
from gsc_hpc.model.income import is_passable, objective_offset
from gsc_hpc.model.network import Limit, Network
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.model.solver_output import SolverOutput
from gsc_hpc.solver.task import solve_in_task
from gsc_hpc.studies.designs import Design, audited
from gsc_hpc.studies.recourse import Recourse, recourse_of, serve_in_task
from gsc_hpc.studies.scenario_networks import (
    is_expected,
    mean_network,
    simplest_form,
    with_scenarios,
)
from gsc_hpc.studies.shortfalls import by_period, unbounded
from gsc_hpc.util.clock import Clock
from gsc_hpc.util.formatting import figure

MEAN, HEDGED = -1, -2  # the problems that are not a scenario's


class Solved(NamedTuple):
    design: Design | None
    objective: float | None
    bound: float | None
    infeasible: bool
    recourse: Recourse | None  # in the problem's own scenarios
    plan_failure: str | None = None  # the warning, if a plan on the way failed its audit
    offset: float = 0.0  # of the problem's objective

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound, self.offset)

    def __str__(self) -> str:
        if self.design:
            return f"{figure(self.objective)}, bound {figure(self.bound)}"
        return "infeasible" if self.infeasible else "no plan in the time"

    @classmethod
    def of(cls, network: Network, output: SolverOutput) -> "Solved":
        failure = output.details.get("plan_failure")
        offset = objective_offset(network)
        if output.plan is None:
            return cls(None, None, output.lower_bound, output.infeasible, None, failure, offset)
        plan = output.plan
        checked = audited(network, plan, output.known_audit)
        bound = checked_bound(output.lower_bound, checked.objective, offset)
        recourse = recourse_of(network, plan, checked)
        return cls(Design.of(network, plan), checked.objective, bound, False, recourse, failure, offset)


def allowances(network: Network, plan: BlockPlan | None) -> list[tuple[Limit, ...]]:
    """For each scenario, what takes the place of the limits in expectation in its what-if.

    It may use what the hedged `plan` uses there, and what that plan leaves over on average. So the
    what-ifs together meet the limits, and each admits that plan. With no plan, each must meet them alone.
    """
    blocks = network.horizon
    limits = [x for own in network.limits if is_expected(own) for x in by_period(own, len(blocks.periods))]
    found = [tuple(limits)] * len(blocks.scenarios)
    if plan and limits:
        # The audit gives each limit's figure in expectation, and then in every scenario.
        measured = (unbounded(replace(x, scenario=s)) for x in limits for s in (POOLED, EACH))
        figures = [x.figure for x in audited(replace(network, limits=tuple(measured)), plan).limits]
        step = len(found) + 1

        def shifted(number: int, scenario: int) -> Limit:
            limit, shift = limits[number], figures[number * step + 1 + scenario] - figures[number * step]
            shift = 0.0 if limit.metric == "sites" else shift
            least_max = -math.inf if is_passable(limit) else 0.0  # so that the plan pays what it did
            least_min = 0.0 if limit.metric == "collected" else -math.inf
            return replace(
                limit, max=max(limit.max + shift, least_max), min=max(limit.min + shift, least_min)
            )

        found = [tuple(shifted(n, s) for n in range(len(limits))) for s in range(len(found))]
    return [own if chance else () for own, chance in zip(found, blocks.probability, strict=True)]


def solve_what_if(
    context: WorkerContext,
    problem: int,
    allowed: tuple[Limit, ...],
    settings: Settings,
    deadline: float,
    start: Design | None = None,
) -> Solved | None:
    """`problem` is a scenario or MEAN. None if the time is up."""
    clock = Clock(min(settings.time_limit or math.inf, deadline - time.time()))
    if clock.remaining <= 0 or context.cancelled.is_set():
        return None
    if problem == MEAN:
        network = simplest_form(mean_network(context.network))
    else:
        alone = with_scenarios(context.network, [problem])
        limits = tuple(limit for limit in alone.limits if not is_expected(limit)) + allowed
        network = simplest_form(replace(alone, limits=limits))
    plan = None if start is None else start.as_start()
    output = solve_in_task(context, network, settings, clock, plan, settings.time_limit is not None)
    return Solved.of(network, settled_output(network, output))


def try_design(
    context: WorkerContext, design: Design, scenarios: range, has_kernels: bool, deadline: float
) -> Recourse | None:
    """None if the time is up. Where limits tie the scenarios together, they must all be given."""

    def network() -> Network:
        is_whole = len(scenarios) == len(context.network.horizon.scenarios)
        return context.network if is_whole else with_scenarios(context.network, scenarios)

    return serve_in_task(context, network, design, has_kernels, deadline)
