"""The limits and capacities that a plan uses in full, and what one more unit of each would save."""

import math
import time
from collections import defaultdict
from typing import TYPE_CHECKING, Protocol

from gsc_hpc.analysis.capacity_use import VolumeBound, tight_bounds
from gsc_hpc.analysis.per_block import block_ids, each_block, objective_weights
from gsc_hpc.analysis.sensitivity.residual import ResidualPrices
from gsc_hpc.analysis.sensitivity.rows import LimitSide, Row, bound_name, limit_name, tight_sides
from gsc_hpc.analysis.volumes import PlanVolumes
from gsc_hpc.compile.builder import compile_problem, needs_products
from gsc_hpc.model.audit import Audit, audit
from gsc_hpc.model.blocks import EACH, POOLED
from gsc_hpc.model.derived import has_stock_or_returns
from gsc_hpc.model.income import is_soft
from gsc_hpc.model.limit_rows import is_on_design, needs_blocks
from gsc_hpc.model.network import Limit, Network
from gsc_hpc.model.plan import BlockPlan, as_block_plan
from gsc_hpc.util.arrays import Floats

if TYPE_CHECKING:
    from gsc_hpc.analysis.sensitivity.design_lp import DesignLp

MOST_PRICED_BLOCKS = 32  # each is compiled and solved again
MOST_ACTIVITIES = 500_000  # lanes × products; more would take too long to compile again for an LP


class ShadowPrices(Protocol):
    """Of one block, with its design fixed. A price is None where it cannot be worked out."""

    def limit_price(self, row: int, side: LimitSide) -> float | None:
        """`row` counts the finite bounds of the block's limits."""

    def volume_price(self, bound: VolumeBound) -> float | None: ...


# By bound and period, and then by scenario in which it binds.
_Prices = dict[tuple[LimitSide | VolumeBound, int], dict[int, float | None]]


def binding(
    network: Network,
    plan: BlockPlan,
    checked: Audit,
    limit_prices: Floats | None = None,
    deadline: float = math.inf,
) -> list[Row]:
    """Limits first, then capacities by falling price. Each has a row for each period in which it binds.

    Where blocks are separate, a price is Σ weight × the block's own price. Otherwise it comes from one LP
    of all the blocks: with trading, a limit over several blocks that binds, or the operations of sites.
    A scenario of probability 0 counts for nothing.

    Args:
        network: Any.
        plan: One that passes the audit.
        checked: That audit.
        limit_prices: The search's, if it has any. They are not used with periods or scenarios.
        deadline: A `time.monotonic()` reading, after which periods and scenarios get no prices.
    """
    horizon = network.horizon
    has_blocks = network.format_version == 3
    if needs_blocks(network):
        limit_prices = None
    is_joint = is_priced_jointly(network)
    if not (has_blocks or is_joint):
        deadline = math.inf
    if math.prod(horizon.shape) > MOST_PRICED_BLOCKS:
        deadline = -math.inf
    limits = _tight_limits(network, checked)
    chances = {
        each: 1.0 if POOLED in scenarios else sum(horizon.probability[scenarios].tolist())
        for each, scenarios in limits.items()
    }
    is_joint = is_joint or any(_ties_blocks(side.limit) for (side, _), chance in chances.items() if chance)
    prices = _block_prices(network, plan, checked, limits, limit_prices, -math.inf if is_joint else deadline)
    joint = _joint_lp(network, plan, checked, deadline) if is_joint and (prices or chances) else None

    def row(names: tuple[str, str, str], size: float, price: float | None, when: Row, chance: float) -> Row:
        described: Row = dict(zip(("kind", "name", "metric"), names, strict=True))
        described |= {"bound": float(size), "shadow_price": None if price is None else float(price)}
        return described | (when | {"probability": min(float(chance), 1.0)} if has_blocks else {})

    limit_rows = []
    for (side, period), chance in chances.items():
        limit = side.limit
        if joint and not is_on_design(limit):
            price = joint.limit_price(_sides(network).index(side), side, period)
        else:
            price = _summed(prices.get((side, period), {}))
        names = "limit", limit_name(network, limit, side.is_min), limit.metric
        limit_rows.append(row(names, side.size, price, block_ids(horizon, period, limit.scenario), chance))
    volume_rows = []
    volumes = [(bound, period, x) for (bound, period), x in prices.items() if isinstance(bound, VolumeBound)]
    if is_joint:  # lanes are many, and would use up the solves
        volumes.sort(key=lambda volume: volume[0].table.startswith("lane"))
    for bound, period, parts in volumes:
        price = joint.volume_price(bound, period, parts) if joint else _summed(parts)
        chance = horizon.probability[list(parts)].sum()
        volume_rows.append(
            row(bound_name(network, bound), bound.size, price, block_ids(horizon, period), chance)
        )
    return limit_rows + sorted(volume_rows, key=lambda row: -(row["shadow_price"] or 0))


def is_priced_jointly(network: Network) -> bool:
    """Whether one LP of all its blocks gives the prices, whichever limits bind."""
    is_traded = any(is_soft(limit) and not is_on_design(limit) for limit in network.limits)
    has_operations = network.recipes.ids or network.machines.ids or network.tariffs_named
    return bool(is_traded or has_operations or has_stock_or_returns(network))


def _ties_blocks(limit: Limit) -> bool:
    return POOLED in (limit.period, limit.scenario) and not is_on_design(limit)


def _tight_limits(network: Network, checked: Audit) -> dict[tuple[LimitSide, int], list[int]]:
    """By side and period, the scenarios in which each binds. Either may be POOLED."""
    tight = defaultdict(list)
    for number, period, scenario, figure, slack in checked.limits:
        limit = network.limits[number]
        for is_min in tight_sides(limit, figure) if math.isfinite(slack) else ():  # else a share of no orders
            tight[LimitSide(number, limit, is_min), period].append(scenario)
    return dict(tight)


def _block_prices(
    network: Network,
    plan: BlockPlan,
    checked: Audit,
    limits: dict[tuple[LimitSide, int], list[int]],
    limit_prices: Floats | None,
    deadline: float,
) -> _Prices:
    """Each times its block's weight. If the deadline passes, limits may be left out and all are None."""
    weights = objective_weights(network.horizon, checked.tail)
    prices: _Prices = defaultdict(dict)
    is_late = False
    for period, scenario, block, own in each_block(network, plan):
        is_late = is_late or time.monotonic() > deadline
        totals = checked.blocks[period][scenario]
        volumes = PlanVolumes(block, own, totals)
        bounds = tight_bounds(volumes, totals.readings, is_last=period + 1 == len(plan.plans))
        sides = [] if is_late else _sides_in_block(network, period, scenario)
        rows = [
            row
            for row, side in enumerate(sides)
            if not is_on_design(side.limit) and scenario in limits.get((side, period), ())
        ]
        solved = _shadow_prices(volumes, rows, limit_prices) if (rows or bounds) and not is_late else None
        found: dict[LimitSide | VolumeBound, float | None] = {
            sides[row]: solved.limit_price(row, sides[row]) if solved else None for row in rows
        }
        found |= {bound: solved.volume_price(bound) if solved else None for bound in bounds}
        weight = weights[period, scenario]
        for bound, price in found.items():
            prices[bound, period][scenario] = None if price is None and weight else (price or 0.0) * weight
    if is_late:  # a sum over some of the blocks is no price
        return {bound: dict.fromkeys(parts) for bound, parts in prices.items()}
    return prices


def _sides(network: Network) -> list[LimitSide]:
    """In the order of the compiled rows."""
    sides = (
        LimitSide(number, limit, is_min)
        for number, limit in enumerate(network.limits)
        for is_min in (False, True)
    )
    return [side for side in sides if math.isfinite(side.size)]


def _sides_in_block(network: Network, period: int, scenario: int) -> list[LimitSide]:
    return [
        side
        for side in _sides(network)
        if side.limit.period in (EACH, period) and side.limit.scenario in (EACH, scenario)
    ]


def _joint_lp(network: Network, plan: BlockPlan, checked: Audit, deadline: float) -> "DesignLp | None":
    if time.monotonic() > deadline:
        return None
    from gsc_hpc.analysis.sensitivity.design_lp import FOR_A_NETWORK, design_lp

    return design_lp(network, plan, checked, FOR_A_NETWORK, deadline)


def _shadow_prices(
    volumes: PlanVolumes, tight_rows: list[int], limit_prices: Floats | None
) -> ShadowPrices | None:
    """By shortest paths where the block is a min-cost flow, and otherwise by an LP."""
    network = volumes.network
    if not needs_products(network):
        return ResidualPrices(compile_problem(network), volumes.plan, tight_rows, limit_prices)
    if len(network.lanes) * len(network.products.ids) > MOST_ACTIVITIES:
        return None
    from gsc_hpc.analysis.sensitivity.design_lp import FOR_A_BLOCK, design_lp

    return design_lp(network, as_block_plan(volumes.plan), audit(network, volumes.plan), FOR_A_BLOCK)


def _summed(prices: dict[int, float | None]) -> float | None:
    parts = prices.values()
    return None if not parts or None in parts else sum(price or 0.0 for price in parts)
