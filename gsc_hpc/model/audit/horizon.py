"""The audit of a plan: each period of each scenario by itself, and then what ties them together."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from math import fsum, nan

from gsc_hpc.model.audit.block import BlockChecker, BlockTotals
from gsc_hpc.model.audit.block_tables import ChangedTables
from gsc_hpc.model.audit.limits import BlockFigure, LimitFigure, limit_figures, limit_violations
from gsc_hpc.model.audit.names import block_name, said_of
from gsc_hpc.model.audit.risk import expectation, tail_shares, value_at_risk
from gsc_hpc.model.audit.shape import WRONG_SHAPE, malformations
from gsc_hpc.model.blocks import EACH, POOLED, Blocks
from gsc_hpc.model.network import METRICS, Network
from gsc_hpc.model.plan import AnyPlan, Plan, as_block_plan

_Faults = dict[tuple[int, str], list[int]]  # the scenarios, by period and message


@dataclass(frozen=True)
class Audit:
    """The totals are expected sums over the periods. Only the objective is discounted."""

    violations: tuple[str, ...]
    objective: float = nan
    cost: float = nan
    co2: float = nan
    water: float = nan
    demand: float = nan  # the weight ordered
    unserved: float = nan  # by weight
    blocks: tuple[tuple[BlockTotals, ...], ...] = ()  # by period and scenario
    values: tuple[float, ...] = ()  # of each scenario: its discounted objectives, summed
    expected_value: float = nan
    value_at_risk: float = nan
    cvar: float = nan
    tail: tuple[float, ...] = ()  # each scenario's weight in `cvar`
    limits: tuple[LimitFigure, ...] = ()


def audit(network: Network, given: AnyPlan) -> Audit:
    """The plan's totals and every rule that it breaks."""
    blocks = network.horizon
    plan = as_block_plan(given)
    if [len(row) for row in plan.plans] != [len(blocks.scenarios)] * len(blocks.periods):
        return Audit((WRONG_SHAPE,))
    tables = ChangedTables(network, plan)
    faults = _Faults()
    audits: list[list[BlockTotals]] = [[] for _ in blocks.periods]
    figures: dict[int, dict[tuple[int, int], BlockFigure]] = defaultdict(dict)
    for period, scenario in product(*map(range, blocks.shape)):
        own = plan.plans[period][scenario]
        previous = plan.plans[period - 1][0].design if period else None
        block, tariffs = tables.block(period, scenario, previous)
        if malformed := malformations(block, own):
            return Audit(tuple(said_of(block_name(blocks, period, scenario), x) for x in malformed))
        checker = BlockChecker(block, own, tariffs)
        for number, limit in enumerate(network.limits):
            if limit.period in (EACH, POOLED, period) and limit.scenario in (EACH, POOLED, scenario):
                figures[number][period, scenario] = checker.limited_figure(limit)
        audits[period].append(totals := checker.totals())
        for fault in [*_anticipations(network, blocks, plan.plans[period][0], own), *totals.violations]:
            faults.setdefault((period, fault), []).append(scenario)
    limits = [
        x for n, limit in enumerate(network.limits) for x in limit_figures(blocks, n, limit, figures[n])
    ]
    for x in limits:
        for fault in limit_violations(network, network.limits[x.limit], x.figure, x.slack):
            faults.setdefault((x.period, fault), []).append(x.scenario)
    return _summed(blocks, audits, tuple(_messages(blocks, faults)), tuple(limits))


def _anticipations(network: Network, blocks: Blocks, first: Plan, other: Plan) -> list[str]:
    """Sites and suppliers are chosen before the scenario is known."""

    def choices(plan: Plan) -> list[int]:
        runs = [True] * network.first_site if plan.suppliers is None else plan.suppliers.tolist()
        return runs + plan.design.tolist()

    return [
        f"{network.node_name(node)} does not run as it does in scenario {blocks.scenarios[0]}."
        for node, (one, another) in enumerate(zip(choices(first), choices(other), strict=True))
        if one != another
    ]


def _messages(blocks: Blocks, faults: _Faults) -> Iterator[str]:
    """A fault that all of a period's scenarios share is told once."""
    for (period, fault), scenarios in faults.items():
        is_shared = len(blocks.scenarios) > 1 and set(scenarios) == set(range(len(blocks.scenarios)))
        for scenario in [EACH] if is_shared else dict.fromkeys(scenarios):
            yield said_of(block_name(blocks, period, scenario), fault)


def _summed(
    blocks: Blocks,
    audits: list[list[BlockTotals]],
    violations: tuple[str, ...],
    limits: tuple[LimitFigure, ...],
) -> Audit:
    probability, by_scenario = blocks.probability.tolist(), list(zip(*audits, strict=True))
    values = [
        fsum(block.objective / (1 + blocks.discount_rate) ** period for period, block in enumerate(path))
        for path in by_scenario
    ]
    cost, co2, water, demand, unserved = (
        expectation([fsum(getattr(block, name) for block in path) for path in by_scenario], probability)
        for name in (*METRICS, "demand", "unserved")
    )
    tail = tail_shares(values, probability, blocks.risk_level)
    mean, cvar = expectation(values, probability), expectation(values, tail)
    return Audit(
        violations,
        *((1 - blocks.risk_weight) * mean + blocks.risk_weight * cvar, cost, co2, water),
        demand=demand,
        unserved=unserved,
        blocks=tuple(map(tuple, audits)),
        values=tuple(values),
        expected_value=mean,
        value_at_risk=value_at_risk(values, probability, blocks.risk_level),
        cvar=cvar,
        tail=tuple(tail),
        limits=limits,
    )
