"""What binds over periods and scenarios: a row for each period, with the chance that it binds."""

import time
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gsc_hpc.analysis.blocks.iteration import block_ids, each_block
from gsc_hpc.analysis.blocks.pooled_prices import PooledPrices
from gsc_hpc.analysis.sensitivity.binding import binding
from gsc_hpc.analysis.sensitivity.rows import Row, binding_row, by_falling_price, limit_name, tight_sides
from gsc_hpc.analysis.sensitivity.with_terms import binding_volumes
from gsc_hpc.analysis.volumes import PlanVolumes
from gsc_hpc.model.blocks import EACH, POOLED, Blocks
from gsc_hpc.model.network import Limit, Network
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.util.arrays import Floats

MOST_PRICED_BLOCKS = 32  # each is compiled and solved again


class _Constraint(NamedTuple):
    kind: str
    name: str
    metric: str
    bound: float
    period: int


class _TightLimit(NamedTuple):
    limit: Limit
    is_min: bool
    period: int


_Prices = dict[_Constraint, dict[int, float | None]]  # by scenario in which it binds


def binding_in_blocks(
    network: Network, plan: BlockPlan, objective: float, limits: list[Row], weights: Floats, deadline: float
) -> list[Row]:
    """Limits first, then capacities by falling price.

    A price is Σ weight × the block's own price. That fails once a limit that binds ties blocks together,
    and only such limits then have one. A scenario of probability 0 counts for nothing.

    Args:
        network: It has blocks.
        plan: An audited one.
        objective: The plan's.
        limits: The result's rows of that name.
        weights: What each block counts in the objective.
        deadline: A `time.monotonic()` reading, after which no prices are sought.
    """
    assert network.blocks
    blocks, tight = network.blocks, _tight_limits(network, network.blocks, limits)
    is_small, is_tied = (
        weights.size <= MOST_PRICED_BLOCKS,
        any(_ties_blocks(x.limit) for x in tight if tight[x]),
    )
    prices = _block_prices(network, plan, weights, deadline if is_small and not is_tied else -np.inf)
    pooled = PooledPrices(network, plan, objective, deadline) if is_small and is_tied else None

    def row(bound: _Constraint, price: float | None, scenario: int, probability: float) -> Row:
        when = block_ids(blocks, bound.period, scenario)
        return binding_row(*bound[:4], price) | when | {"probability": min(float(probability), 1.0)}

    rows = []
    for (limit, is_min, period), probability in tight.items():
        name, size = limit_name(network, limit, is_min), limit.min if is_min else limit.max
        bound = _Constraint("limit", name, limit.metric, size, period)
        price = _summed([x for scenario, x in prices[bound].items() if limit.scenario in (EACH, scenario)])
        if pooled and _ties_blocks(limit):
            price = pooled.price(limit, is_min, period)
        rows.append(row(bound, price, limit.scenario, probability))
    return rows + by_falling_price(
        [
            row(bound, _summed(list(parts.values())), EACH, blocks.probability[list(parts)].sum())
            for bound, parts in prices.items()
            if bound.kind != "limit"
        ]
    )


def _ties_blocks(limit: Limit) -> bool:
    return POOLED in (limit.period, limit.scenario) and limit.metric != "sites"


def _tight_limits(network: Network, blocks: Blocks, rows: list[Row]) -> dict[_TightLimit, float]:
    """With the probability of each."""
    periods = {name: period for period, name in enumerate(blocks.periods)}
    probability = dict(zip(blocks.scenarios, blocks.probability.tolist(), strict=True))
    chances: dict[_TightLimit, dict[str, float]] = defaultdict(dict)
    for row in (row for row in rows if row["binds"]):
        limit, scenario = network.limits[row["limit"] - 1], row.get("scenario", "")
        period = periods[row.get("period", "")] if limit.period == EACH else limit.period
        for is_min in tight_sides(limit, row["value"]):
            chance = 1.0 if limit.scenario == POOLED else probability[scenario]
            chances[_TightLimit(limit, is_min, period)][scenario] = chance
    return {tight: sum(parts.values()) for tight, parts in chances.items()}


def _block_prices(network: Network, plan: BlockPlan, weights: Floats, deadline: float) -> _Prices:
    """Each times its block's weight. After the deadline, limits are left out and prices are None."""
    prices: _Prices = defaultdict(dict)
    terms, is_late = network.terms_or_defaults(), False
    for period, scenario, block, own in each_block(network, plan):
        if is_late := is_late or time.monotonic() > deadline:
            rows = binding_volumes(PlanVolumes(block if block.terms else replace(block, terms=terms), own))
        else:
            rows = binding(block, own)
        for row in rows:
            bound = _Constraint(row["kind"], row["name"], row["metric"], row["bound"], period)
            price, weight = row["shadow_price"], weights[period, scenario]
            prices[bound][scenario] = None if price is None and weight else (price or 0.0) * weight
    if is_late:  # a sum over some of the blocks is no price
        prices.update({bound: dict.fromkeys(parts) for bound, parts in prices.items()})
    return prices


def _summed(prices: list[float | None]) -> float | None:
    return None if not prices or None in prices else sum(price or 0.0 for price in prices)
