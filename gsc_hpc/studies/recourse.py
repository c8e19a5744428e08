"""The second stage: what a fixed design does in each scenario. Every figure is the audit's."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.flow.design_flows import DesignFlows, best_flows
from gsc_hpc.kernels.work import BUDGET, work_counter
from gsc_hpc.model.accounting import flow_weights
from gsc_hpc.model.audit import Audit
from gsc_hpc.model.blocks import POOLED
from gsc_hpc.model.derived import with_horizon
from gsc_hpc.model.limit_rows import is_on_design
from gsc_hpc.model.network import METRICS, Limit, Network
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.parallel.context import WorkLimit
from gsc_hpc.results.rows import Row
from gsc_hpc.studies.designs import Design, audited
from gsc_hpc.studies.scenario_networks import has_expected_limits, is_expected, with_scenarios
from gsc_hpc.studies.shortfalls import (
    FlowFinder,
    RuleShortfall,
    by_period,
    excess,
    limit_name,
    limit_shortfall,
    period_id,
    relax_limits,
    undeliverable,
    unenforced,
)
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Longs

MOST_IN_CHUNK = 25
LANES_IN_CHUNK = 500_000  # over all its blocks, so that a large network still has tasks for every worker


class Outcome(NamedTuple):
    """Sums over the periods. The figures from `value` on are None where there are no flows."""

    demand: float  # by weight
    unserved: float
    shortfalls: tuple[RuleShortfall, ...]  # none if the design serves the scenario
    value: float | None = None  # the discounted objective
    cost: float | None = None
    co2: float | None = None
    water: float | None = None
    weight_km: float | None = None  # on the last lanes; None too if one has no known length
    revenue: float | None = None
    trading: float | None = None


class ExpectedLimit(NamedTuple):
    """Over the scenarios that have flows."""

    name: str
    period: str | None
    min: float
    max: float
    figure: float
    shortfall: RuleShortfall | None


class Recourse(NamedTuple):
    outcomes: list[Outcome]  # by scenario
    expected: list[ExpectedLimit]


class _Stopped(Exception):
    """The time is up, or the run was cancelled."""


def chunk_size(network: Network) -> int:
    """Scenarios for one task. It depends on the network alone, lest the answer depend on the workers."""
    lanes = max(len(network.lanes), 1) * len(network.horizon.periods)
    return min(max(LANES_IN_CHUNK // lanes, 1), MOST_IN_CHUNK)


def serve_in_task(
    context: WorkerContext, network: Callable[[], Network], design: Design, has_kernels: bool, deadline: float
) -> Recourse | None:
    """None if the time is up, or the run is cancelled. `deadline` is a time.time() reading."""
    if context.is_over(limit := WorkLimit(int(work_counter()[BUDGET]), deadline)):
        return None
    with context.counting_work(limit) as work, suppress(_Stopped):
        return serve(network(), design, has_kernels, work)
    return None


def serve(network: Network, design: Design, has_kernels: bool, work: Longs) -> Recourse:
    """Where a limit cannot be met, the flows are the cheapest at the least excess."""
    solve = partial(_flows, has_kernels=has_kernels, work=work)

    def find(own: Network, own_design: Design) -> BlockPlan | None:
        return solve(own, own_design).plan

    blocks = network.horizon
    routed = replace(
        with_horizon(network, blocks), limits=tuple(x for x in network.limits if not is_on_design(x))
    )
    untied = replace(routed, limits=tuple(x for x in routed.limits if not is_expected(x)))
    paths = solve(routed, design).paths
    if needs_pooling := has_expected_limits(network) and not all(paths):
        paths = solve(untied, design).paths
    outcomes: dict[int, Outcome] = {}
    moved: dict[int, tuple[Limit, ...]] = {}
    for scenario in (s for s, path in enumerate(paths) if path is None):
        alone = with_scenarios(untied, [scenario])
        free = replace(alone, limits=())
        if plan := find(free, design) if alone.limits else None:
            limits = [each for limit in alone.limits for each in by_period(limit, len(blocks.periods))]
            plan, moved[scenario] = relax_limits(free, design, plan, limits, find)
            paths[scenario] = tuple(row[0] for row in plan.plans)
        else:
            unserved, shortfalls = undeliverable(free, design, find)
            outcomes[scenario] = Outcome(_ordered(alone), unserved, tuple(shortfalls))
    expected: list[ExpectedLimit] = []
    if delivered := [scenario for scenario, path in enumerate(paths) if path]:
        chance = blocks.probability[delivered]
        own = with_scenarios(network, delivered, chance / chance.sum() if chance.any() else None)
        if not chance.any():  # stress tests alone
            own = replace(own, limits=tuple(x for x in own.limits if not is_expected(x)))
        plan = BlockPlan(tuple(zip(*filter(None, paths), strict=True)))
        if needs_pooling:
            plan = _pooled(own, design, plan, [moved.get(scenario) for scenario in delivered], find)
        checked = audited(replace(own, limits=tuple(map(unenforced, own.limits))), plan)
        found, expected = recourse_of(own, plan, checked)
        outcomes |= dict(zip(delivered, found, strict=True))
    return Recourse([outcomes[scenario] for scenario in range(len(paths))], expected)


def recourse_of(network: Network, plan: BlockPlan, checked: Audit) -> Recourse:
    """`checked` need only have measured the limits. Any excess is reported."""
    shortfalls: list[list[RuleShortfall]] = [[] for _ in checked.values]
    expected = []
    for found in checked.limits:
        limit = network.limits[found.limit]
        shortfall = limit_shortfall(network, limit, found) if excess(limit, found) else None
        if found.scenario == POOLED:
            name, period = limit_name(network, limit), period_id(network, found.period)
            expected.append(ExpectedLimit(name, period, limit.min, limit.max, found.figure, shortfall))
        elif shortfall:
            shortfalls[found.scenario].append(shortfall)
    return Recourse([_outcome(network, plan, checked, *each) for each in enumerate(shortfalls)], expected)


def _flows(network: Network, design: Design, has_kernels: bool, work: Longs) -> DesignFlows:
    flows = best_flows(network, design.options, design.suppliers, has_kernels, work)
    if work[BUDGET] < 0:  # flows that were not looked for must not pass for flows that do not exist
        raise _Stopped
    return flows


def _pooled(
    network: Network, design: Design, plan: BlockPlan, moved: list[tuple[Limit, ...] | None], find: FlowFinder
) -> BlockPlan:
    """The flows under the limits in expectation too. `moved` has a scenario's limits if it broke them."""
    routed = [x for x in network.limits if not is_on_design(x)]
    periods = len(design.options)
    limits = [x for x in routed if not is_expected(x)]
    if any(moved):
        limits = [
            replace(limit, scenario=scenario)
            for scenario, own in enumerate(moved)
            for limit in own or (x for x in limits if x.scenario < 0 or x.scenario == scenario)
        ]
    expected = [each for limit in filter(is_expected, routed) for each in by_period(limit, periods)]
    return relax_limits(replace(network, limits=tuple(limits)), design, plan, expected, find).plan


def _ordered(network: Network) -> float:
    weight = network.products.weight[network.orders.product]
    return float((network.horizon.quantity * weight).sum())


def _outcome(
    network: Network, plan: BlockPlan, checked: Audit, scenario: int, shortfalls: list[RuleShortfall]
) -> Outcome:
    totals = {
        name: math.fsum(getattr(row[scenario], name) for row in checked.blocks)
        for name in ("demand", "unserved", *METRICS, "revenue", "trading")
    }
    lanes, weight_km = network.lanes, 0.0
    for own in (row[scenario] for row in plan.plans):
        weight = flow_weights(network, own)
        is_last = (lanes.destination[own.lanes] >= network.first_customer) & (weight > 0)
        weight_km += float(dot(lanes.km[own.lanes[is_last]], weight[is_last]))
    known = weight_km if np.isfinite(weight_km) else None
    return Outcome(shortfalls=tuple(shortfalls), value=checked.values[scenario], weight_km=known, **totals)


def outcome_row(outcome: Outcome) -> Row:
    figures = {name: getattr(outcome, name) for name in ("value", *METRICS, "demand", "unserved")}
    shortfalls = "; ".join(map(str, outcome.shortfalls)) or None
    return {"served": not outcome.shortfalls, **figures, "shortfalls": shortfalls}
