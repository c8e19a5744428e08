"""By how much a design fails a future: the least weight unserved, or the least excess over a limit."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gsc_hpc.analysis.rule_figures import excess_of, given_constraints, is_minimum
from gsc_hpc.model.accounting import unserved_weights
from gsc_hpc.model.audit import TOLERANCE, Audit, audit
from gsc_hpc.model.audit.limits import LimitFigure
from gsc_hpc.model.audit.names import row_name, scope_name
from gsc_hpc.model.block_networks import BlockNetworks, after_changes
from gsc_hpc.model.blocks import EACH, NO_METRIC, POOLED, Change
from gsc_hpc.model.derived import free_of_charge, has_stock_or_returns, lifted, with_figures, with_horizon
from gsc_hpc.model.figures import FIGURES
from gsc_hpc.model.income import is_passable, is_soft, objective_offset
from gsc_hpc.model.network import Limit, Network
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.studies.designs import Design, audited
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.formatting import figure

FlowFinder = Callable[[Network, Design], BlockPlan | None]

RESOLUTION = 1e-3  # of an excess
MOST_STEPS = 24  # of a bisection
OPTIONAL_COST = 1e-4  # of a unit that may go unserved, where one that may not costs 1
PRICE_RATIO = 1e5  # by which a limited metric outweighs the rest of the objective, in a first trial


class RuleShortfall(NamedTuple):
    kind: str  # unserved, max, min, no_flows, or a rule's column
    subject: str  # such as "co2 of total"
    period: str | None  # an id, or "all"
    amount: float | None

    @property
    def rule(self) -> str:
        """What is not met, in words."""
        when = {None: "", "all": " over all periods"}.get(self.period, f" in {self.period}")
        words = {
            column.name: f"{self.subject} {'below' if is_minimum(name) else 'above'} its {column.name}"
            for name, column in FIGURES.items()
        }
        words |= {
            "unserved": "demand unserved",
            "max": f"{self.subject} above its max",
            "min": f"{self.subject} below its min",
            "no_flows": "no flows found",
        }
        return words[self.kind] + when

    def __str__(self) -> str:
        return self.rule if self.amount is None else f"{self.rule}: {figure(self.amount)}"


class Relaxed(NamedTuple):
    plan: BlockPlan
    limits: tuple[Limit, ...]  # those given, moved where they had to be


class _TiedPeriods(NamedTuple):
    """Periods whose flows depend on no others, as a network with blocks."""

    network: Network
    design: Design
    periods: list[str | None]  # their ids


def unbounded(limit: Limit) -> Limit:
    """It is still measured."""
    return replace(limit, max=math.inf, min=-math.inf)


def unenforced(limit: Limit) -> Limit:
    """It is still measured and traded, but no plan breaks it."""
    if is_passable(limit):
        return limit
    return replace(limit, excess_cost=0.0) if is_soft(limit) else unbounded(limit)


def by_period(limit: Limit, periods: int) -> list[Limit]:
    return [replace(limit, period=t) for t in range(periods)] if limit.period == EACH else [limit]


def excess(limit: Limit, found: LimitFigure) -> float:
    """0 within the audit's tolerance, and where the limit may be passed."""
    if is_passable(limit):
        return 0.0
    amount = max(found.figure - limit.max, limit.min - found.figure)
    return amount if amount > found.slack else 0.0


def limit_name(network: Network, limit: Limit) -> str:
    within = f" within {limit.km:g} km" if limit.metric == "service" else ""
    return f"{limit.metric} of {scope_name(network, limit)}{within}"


def period_id(network: Network, period: int) -> str | None:
    blocks = network.horizon
    return None if not blocks.has_periods else "all" if period == POOLED else blocks.periods[period]


def limit_shortfall(network: Network, limit: Limit, found: LimitFigure) -> RuleShortfall:
    name = limit_name(network, limit) + (" in expectation" if found.scenario == POOLED else "")
    kind = "max" if found.figure > limit.max else "min"
    return RuleShortfall(kind, name, period_id(network, found.period), excess(limit, found))


def relax_limits(
    network: Network, design: Design, plan: BlockPlan, limits: list[Limit], find: FlowFinder
) -> Relaxed:
    """Add `limits` to the network's in turn. One that cannot be met with those before gives the least it can.

    `plan` is the best within the network's own limits. Each of `limits` is a single constraint.
    """
    held: tuple[Limit, ...] = ()
    for limit in limits:
        own = replace(network, limits=network.limits + held)
        if excess(limit, _measured(own, limit, plan)[1]):
            within = find(replace(own, limits=(*own.limits, limit)), design)
            plan, limit = (within, limit) if within else _least_excess(own, design, plan, limit, find)
        held += (limit,)
    if any(map(is_soft, held)):  # the plan so far has not heeded their prices
        plan = find(replace(network, limits=network.limits + held), design) or plan
    return Relaxed(plan, held)


def _measured(network: Network, limit: Limit, plan: BlockPlan) -> tuple[Audit, LimitFigure]:
    checked = audited(replace(network, limits=(*network.limits, unbounded(limit))), plan)
    return checked, checked.limits[-1]


def _least_excess(
    network: Network, design: Design, plan: BlockPlan, limit: Limit, find: FlowFinder
) -> tuple[BlockPlan, Limit]:
    """Bisection on the excess. For a total of CO2 or water, a high price on it usually gives the answer."""
    checked, found = _measured(network, limit, plan)
    is_max = found.figure > limit.max

    def moved(amount: float) -> Limit:
        return replace(limit, max=limit.max + amount) if is_max else replace(limit, min=limit.min - amount)

    low, high, trials = 0.0, excess(limit, found), list[float]()
    if is_max and limit.scope == "total" and limit.metric in ("co2", "water"):
        price = PRICE_RATIO * (checked.objective + objective_offset(network) or 1.0) / found.figure
        if least := find(_priced(network, limit, price), design):
            amount = max(_measured(network, limit, least)[1].figure - limit.max, 0.0) + found.slack
            trials = [amount * (1 + RESOLUTION / 4), amount * (1 - RESOLUTION / 2) - 2 * found.slack]
    for _ in range(MOST_STEPS):
        if high - low <= max(RESOLUTION * high, 0.0) + 3 * found.slack:
            break
        trial = trials.pop(0) if trials else (low + high) / 2
        if not low < trial < high:
            continue
        if within := find(replace(network, limits=(*network.limits, moved(trial))), design):
            plan, high = within, trial
        else:
            low = trial
    return plan, moved(high + found.slack / 2)


def _priced(network: Network, limit: Limit, price: float) -> Network:
    blocks = network.horizon
    change = Change(f"{limit.metric}_price", NO_METRIC, np.zeros(1, np.int32), price, math.nan)
    changes = (*blocks.changes, change._replace(period=max(limit.period, EACH)))
    blocks = blocks.with_changes(changes)._replace(discount_rate=0.0, risk_weight=0.0)
    return with_horizon(network, blocks)


def undeliverable(network: Network, design: Design, find: FlowFinder) -> tuple[float, list[RuleShortfall]]:
    """For a network of one scenario and no limits that has no flows: all the weight unserved, and why."""
    unserved = 0.0
    shortfalls = list[RuleShortfall]()
    for span in _spans(network, design):
        elastic = _delivering_most(_without_constraints(span.network))
        if (plan := find(elastic, span.design)) is None:
            continue
        checked = audited(elastic, plan)
        unserved += checked.unserved
        weights = _owed_weights(span.network, elastic, plan)
        least = TOLERANCE * 1e-3 * checked.demand
        if max(weights) > least:
            owed = zip(span.periods, weights, strict=True)
            shortfalls += [
                RuleShortfall("unserved", "", when, weight) for when, weight in owed if weight > least
            ]
        elif span.network.optional and find(span.network, span.design) is None:
            shortfalls += _broken_constraints(span, find)
    return unserved, shortfalls or [RuleShortfall("no_flows", "", None, None)]


def _spans(network: Network, design: Design) -> Iterator[_TiedPeriods]:
    ids = [period_id(network, period) for period in range(len(design.options))]
    if has_stock_or_returns(network):
        yield _TiedPeriods(network, design, ids)
        return
    networks = BlockNetworks(network)
    for period, when in enumerate(ids):
        block = networks.block(period, 0)
        yield _TiedPeriods(with_horizon(block, block.horizon), design.in_period(period), [when])


def _owed_weights(network: Network, elastic: Network, plan: BlockPlan) -> list[float]:
    """By period, what the plan of `elastic` leaves unserved of the orders that `network` must meet."""
    strict_blocks = BlockNetworks(network)
    elastic_blocks = BlockNetworks(elastic)
    weights = []
    for period, (own,) in enumerate(plan.plans):
        block = elastic_blocks.block(period, 0)
        must = np.isinf(strict_blocks.block(period, 0).figure("customers.unserved_cost"))
        weights.append(float(dot(unserved_weights(block, own), must[block.orders.customer])))
    return weights


def _without_constraints(network: Network) -> Network:
    figures = given_constraints(network)
    blocks = network.horizon.with_changes(x for x in network.horizon.changes if x.figure not in figures)
    return with_horizon(after_changes(network, lifted(network, figures)), blocks)


def _delivering_most(network: Network) -> Network:
    """Flows are free, and any order may go unserved at a cost."""
    cost = np.where(np.isinf(network.figure("customers.unserved_cost")), 1.0, OPTIONAL_COST)
    return with_figures(free_of_charge(network), {"customers.unserved_cost": cost})


def _broken_constraints(span: _TiedPeriods, find: FlowFinder) -> Iterator[RuleShortfall]:
    """In the cheapest flows that ignore them."""
    network = span.network
    if (plan := find(_without_constraints(network), span.design)) is None:
        return
    for when, (block,) in zip(span.periods, audit(network, plan).blocks, strict=True):
        for reading in block.readings:
            if (amount := excess_of(reading)) > TOLERANCE * reading.value:
                table, column = reading.figure.split(".")
                subject = row_name(network, table, reading.row)
                if table == "options":  # the design says which
                    subject = network.node_name(network.first_site + network.options.site[reading.row])
                yield RuleShortfall(column, subject, when, amount)
