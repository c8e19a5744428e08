"""The audit of a plan: each period of each scenario by itself, and then what ties them together."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from math import fsum, inf, nan

from gsc_hpc.model.audit.block import BlockChecker, BlockTotals, Course
from gsc_hpc.model.audit.block_tables import ChangedTables
from gsc_hpc.model.audit.limits import (
    BlockFigure,
    LimitFigure,
    limit_figures,
    limit_violations,
    trade,
)
from gsc_hpc.model.audit.names import block_name, said_of
from gsc_hpc.model.audit.risk import expectation, tail_shares, value_at_risk
from gsc_hpc.model.audit.shape import WRONG_SHAPE, malformations
from gsc_hpc.model.blocks import EACH, POOLED, Blocks
from gsc_hpc.model.network import METRICS, Network
from gsc_hpc.model.plan import AnyPlan, BlockPlan, Plan, as_block_plan

_SUMMED = (*METRICS, "demand", "unserved", "revenue", "trading", "returned", "collected")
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
    revenue: float = nan
    trading: float = nan  # what the soft limits cost, less what they earn
    returned: float = nan  # the weight of the returns that arise
    collected: float = nan  # by weight
    faults: _Faults = field(default_factory=dict, compare=False, repr=False)  # behind `violations`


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
    usual_weight = _usual_weight(network)
    recipes = tables.widest_recipes()
    courses = [Course(scenario, usual_weight, recipes) for scenario in range(len(blocks.scenarios))]
    designs = [row[0].design for row in plan.plans]
    if any(len(design) != len(network.sites) for design in designs[1:]):
        return Audit((WRONG_SHAPE,))
    for period, scenario in product(*map(range, blocks.shape)):
        own = plan.plans[period][scenario]
        previous = designs[period - 1] if period else None
        block, rates = tables.block(period, scenario, previous)
        if malformed := malformations(block, own):
            return Audit(tuple(said_of(block_name(blocks, period, scenario), x) for x in malformed))
        next_design = designs[period + 1] if period + 1 < len(designs) else None
        checker = BlockChecker(block, own, rates, courses[scenario], next_design)
        for number, limit in enumerate(network.limits):
            if limit.period in (EACH, POOLED, period) and limit.scenario in (EACH, POOLED, scenario):
                figures[number][period, scenario] = checker.limited_figure(limit)
        audits[period].append(totals := checker.totals())
        for fault in [*_unshared_choices(network, plan, period, scenario), *totals.violations]:
            faults.setdefault((period, fault), []).append(scenario)
    limits = [
        x for n, limit in enumerate(network.limits) for x in limit_figures(blocks, n, limit, figures[n])
    ]
    for x in limits:
        for fault in limit_violations(network, network.limits[x.limit], x.figure, x.slack):
            faults.setdefault((x.period, fault), []).append(x.scenario)
    _add_trading(network, limits, audits)
    return _summed(blocks, audits, faults, tuple(limits))


def _usual_weight(network: Network) -> float:
    """Stock and returns move where nothing is ordered: the mean demand, and the goods that are given."""
    given = [*network.stock.initial, *network.stock.min, *network.stock.final, *network.returns.quantity]
    if not given:
        return 0.0
    return fsum(network.customers.demand.tolist()) + fsum(given) * float(network.products.weight.min())


def _unshared_choices(network: Network, plan: BlockPlan, period: int, scenario: int) -> Iterator[str]:
    """Sites and suppliers are chosen before the scenario is known, and once for each stage."""
    blocks = network.horizon
    own = plan.plans[period][scenario]
    for node in _run_differently(network, plan.plans[period][0], own) if scenario else ():
        yield f"{network.node_name(node)} does not run as it does in scenario {blocks.scenarios[0]}."
    if period and blocks.stages and (stage := blocks.stages[period]) and stage == blocks.stages[period - 1]:
        before = f"{blocks.periods[period - 1]} of the same stage {stage}"
        for node in _run_differently(network, plan.plans[period - 1][scenario], own):
            yield f"{network.node_name(node)} does not run as it does in {before}."


def _run_differently(network: Network, first: Plan, second: Plan) -> list[int]:
    def choices(plan: Plan) -> list[int]:
        runs = [True] * network.first_site if plan.suppliers is None else plan.suppliers.tolist()
        return runs + plan.design.tolist()

    pairs = zip(choices(first), choices(second), strict=True)
    return [node for node, (one, other) in enumerate(pairs) if one != other]


def _add_trading(network: Network, limits: list[LimitFigure], audits: list[list[BlockTotals]]) -> None:
    """A sum over all periods falls in the last, and an expected one in every scenario."""
    sums = defaultdict(list)
    for x in limits:
        limit = network.limits[x.limit]
        if limit.excess_cost < inf or limit.surplus_value:
            period = len(audits) - 1 if x.period == POOLED else x.period
            for scenario in range(len(audits[period])) if x.scenario == POOLED else [x.scenario]:
                sums[period, scenario].append(trade(limit, x.figure).cost)
    for (period, scenario), costs in sums.items():
        block = audits[period][scenario]
        audits[period][scenario] = block._replace(
            trading=fsum(costs), objective=fsum([block.objective, *costs])
        )


def fault_messages(blocks: Blocks, faults: _Faults) -> Iterator[str]:
    """A fault that all of a period's scenarios share is told once."""
    for (period, fault), scenarios in faults.items():
        is_shared = len(blocks.scenarios) > 1 and set(scenarios) == set(range(len(blocks.scenarios)))
        for scenario in [EACH] if is_shared else dict.fromkeys(scenarios):
            yield said_of(block_name(blocks, period, scenario), fault)


def _summed(
    blocks: Blocks,
    audits: list[list[BlockTotals]],
    faults: _Faults,
    limits: tuple[LimitFigure, ...],
) -> Audit:
    probability = blocks.probability.tolist()
    by_scenario = list(zip(*audits, strict=True))
    years = blocks.years or (1.0,) * len(blocks.periods)
    growth = [(1 + blocks.discount_rate) ** fsum(years[:period]) for period in range(len(years))]
    values = [fsum(block.objective / growth[t] for t, block in enumerate(path)) for path in by_scenario]
    totals = {
        name: expectation([fsum(getattr(block, name) for block in path) for path in by_scenario], probability)
        for name in _SUMMED
    }
    tail = tail_shares(values, probability, blocks.risk_level)
    mean = expectation(values, probability)
    cvar = expectation(values, tail)
    return Audit(
        tuple(fault_messages(blocks, faults)),
        objective=(1 - blocks.risk_weight) * mean + blocks.risk_weight * cvar,
        **totals,  # type: ignore[arg-type]
        blocks=tuple(map(tuple, audits)),
        values=tuple(values),
        expected_value=mean,
        value_at_risk=value_at_risk(values, probability, blocks.risk_level),
        cvar=cvar,
        tail=tuple(tail),
        limits=limits,
        faults=faults,
    )
