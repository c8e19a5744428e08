"""By how much a design fails a future: the least weight unserved, or the least excess over a limit."""

import math
from collections.abc import Callable, Iterator
from dataclasses import is_dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from gsc_hpc.model.accounting import unserved_weights
from gsc_hpc.model.audit import TOLERANCE, Audit
from gsc_hpc.model.audit.limits import LimitFigure
from gsc_hpc.model.audit.names import scope_name
from gsc_hpc.model.block_networks import BlockNetworks
from gsc_hpc.model.blocks import EACH, NO_METRIC, POOLED, Change
from gsc_hpc.model.derived import with_figures, with_horizon
from gsc_hpc.model.network import Limit, Network
from gsc_hpc.model.plan import CLOSED, BlockPlan
from gsc_hpc.studies.designs import Design, audited
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.formatting import figure

FlowFinder = Callable[[Network, Design], BlockPlan | None]

RESOLUTION = 1e-3  # of an excess
MOST_STEPS = 24  # of a bisection
OPTIONAL_COST = 1e-4  # of a unit that may go unserved, where one that may not costs 1
PRICE_RATIO = 1e5  # by which a limited metric outweighs the rest of the objective, in a first trial
_RATES = ("unit", "own_unit", "per_km", "trip", "own_trip", "trip_per_km")


class RuleShortfall(NamedTuple):
    kind: str  # unserved, max, min, min_throughput or no_flows
    subject: str  # such as "co2 of total"
    period: str | None  # an id, or "all"
    amount: float | None

    @property
    def rule(self) -> str:
        """What is not met, in words."""
        when = {None: "", "all": " over all periods"}.get(self.period, f" in {self.period}")
        return {
            "unserved": "demand unserved",
            "max": f"{self.subject} above its max",
            "min": f"{self.subject} below its min",
            "min_throughput": f"{self.subject} below its min_throughput",
            "no_flows": "no flows found",
        }[self.kind] + when

    def __str__(self) -> str:
        return self.rule if self.amount is None else f"{self.rule}: {figure(self.amount)}"


class Relaxed(NamedTuple):
    plan: BlockPlan
    limits: tuple[Limit, ...]  # those given, moved where they had to be


def unbounded(limit: Limit) -> Limit:
    """It is still measured."""
    return replace(limit, max=math.inf, min=-math.inf)


def by_period(limit: Limit, periods: int) -> list[Limit]:
    return [replace(limit, period=t) for t in range(periods)] if limit.period == EACH else [limit]


def excess(limit: Limit, found: LimitFigure) -> float:
    """0 within the audit's tolerance."""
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
        price = PRICE_RATIO * (checked.objective or 1.0) / found.figure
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
    networks, unserved, shortfalls = BlockNetworks(network), 0.0, list[RuleShortfall]()
    for period in range(len(design.options)):
        block, own, when = networks.block(period, 0), design.in_period(period), period_id(network, period)
        elastic = _as_blocks(_delivering_most(_without_minimums(block)))
        if (plan := find(elastic, own)) is None:
            continue
        checked = audited(elastic, plan)
        unserved += checked.unserved
        must = np.isinf(block.figure("customers.unserved_cost"))[elastic.orders.customer]
        weight = float(dot(unserved_weights(elastic, plan.plans[0][0]), must))
        if weight > TOLERANCE * 1e-3 * checked.demand:
            shortfalls.append(RuleShortfall("unserved", "", when, weight))
        elif block.format_version > 1 and find(_as_blocks(block), own) is None:
            shortfalls += _below_minimums(block, own, when, find)
    return unserved, shortfalls or [RuleShortfall("no_flows", "", None, None)]


def _as_blocks(network: Network) -> Network:
    return with_horizon(network, network.horizon)


def _without_minimums(network: Network) -> Network:
    names = "suppliers.min_throughput", "options.min_throughput"
    return with_figures(network, {name: np.zeros(len(network.figure(name))) for name in names})


def _delivering_most(network: Network) -> Network:
    """Flows are free, and any order may go unserved at a cost."""
    cost = np.where(np.isinf(network.figure("customers.unserved_cost")), 1.0, OPTIONAL_COST)
    parts = {name: _free(getattr(network, name)) for name in ("suppliers", "options", "energy", "lanes")}
    rules = ("site_products", "lane_rules", "lane_products", "mode_trips")
    figures = {name: _free(getattr(network, name)) for name in rules}
    return with_figures(replace(network, **parts), figures | {"customers.unserved_cost": cost})


def _free(record: Any) -> Any:
    """With every charge for a unit, a km or a trip at 0, in its parts too."""
    given = vars(record) if is_dataclass(record) else record._asdict()
    parts = {
        name: np.zeros_like(value) if name in _RATES else _free(value)
        for name, value in given.items()
        if (name in _RATES and value is not None) or is_dataclass(value) or hasattr(value, "_asdict")
    }
    return replace(record, **parts) if is_dataclass(record) else record._replace(**parts)  # type: ignore[type-var]


def _below_minimums(
    block: Network, design: Design, when: str | None, find: FlowFinder
) -> Iterator[RuleShortfall]:
    """In the cheapest flows that ignore them."""
    free = _as_blocks(_without_minimums(block))
    if (plan := find(free, design)) is None:
        return
    checked, rows = audited(free, plan).blocks[0][0], design.options[0]
    of_suppliers = np.minimum(block.figure("suppliers.min_throughput"), block.suppliers.capacity)
    of_sites = np.where(
        rows == CLOSED, 0.0, np.minimum(block.figure("options.min_throughput"), block.options.capacity)[rows]
    )
    least = np.append(of_suppliers * (True if design.suppliers is None else design.suppliers[0]), of_sites)
    missing = least - np.array([*checked.supplied, *checked.throughput])
    for node in np.flatnonzero(missing > TOLERANCE * least).tolist():
        yield RuleShortfall("min_throughput", block.node_name(node), when, float(missing[node]))
