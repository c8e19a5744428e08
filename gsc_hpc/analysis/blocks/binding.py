"""What binds over periods and scenarios: a row for each period, with the chance that it binds."""

import time
from collections import defaultdict
from dataclasses import replace

import numpy as np

from gsc_hpc.analysis.blocks.iteration import block_ids, each_block
from gsc_hpc.analysis.sensitivity.binding import binding
from gsc_hpc.analysis.sensitivity.rows import Row, binding_row, by_falling_price, limit_name
from gsc_hpc.analysis.sensitivity.with_terms import binding_volumes
from gsc_hpc.analysis.volumes import PlanVolumes
from gsc_hpc.model.audit import TOLERANCE
from gsc_hpc.model.blocks import EACH, POOLED
from gsc_hpc.model.network import Limit, Network
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.util.arrays import Floats

MOST_PRICED_BLOCKS = 32  # each is compiled and solved again

_Key = tuple[int, str, str, str, float]  # the period, and a row's kind, name, metric and bound


def tight_sides(limit: Limit, figure: float) -> list[tuple[bool, float]]:
    """Whether each bound that the figure reaches is the min, and that bound."""
    sides = (False, limit.max, limit.max - figure), (True, limit.min, figure - limit.min)
    return [(is_min, x) for is_min, x, slack in sides if np.isfinite(x) and slack <= TOLERANCE * abs(x)]


def binding_in_blocks(
    network: Network, plan: BlockPlan, limits: list[Row], weights: Floats, deadline: float
) -> list[Row]:
    """Limits first, then capacities by falling price.

    A price is Σ weight × the block's own price, so long as no limit that binds ties blocks together.

    Args:
        network: It has blocks.
        plan: An audited one.
        limits: The result's rows of that name.
        weights: What each block counts in the objective.
        deadline: A `time.monotonic()` reading, after which there are no prices.
    """
    assert network.blocks
    blocks, terms = network.blocks, network.terms_or_defaults()
    tight = [(network.limits[row["limit"] - 1], row) for row in limits if row["binds"]]
    is_tied = any(POOLED in (x.period, x.scenario) and x.metric != "sites" for x, _ in tight)
    has_prices = weights.size <= MOST_PRICED_BLOCKS and not is_tied
    chance: dict[_Key, float] = defaultdict(float)
    prices: dict[_Key, dict[int, float | None]] = defaultdict(dict)  # by scenario
    for period, scenario, block, own in each_block(network, plan):
        if has_prices := has_prices and time.monotonic() < deadline:
            rows = binding(block, own)
        else:
            rows = binding_volumes(PlanVolumes(block if block.terms else replace(block, terms=terms), own))
        for row in rows:
            key = period, row["kind"], row["name"], row["metric"], row["bound"]
            price = row["shadow_price"]
            prices[key][scenario] = None if price is None else price * weights[period, scenario]
            if row["kind"] != "limit":
                chance[key] += blocks.probability[scenario]

    def row_of(key: _Key, scenario: int, probability: float) -> Row:
        parts = [price for each, price in prices[key].items() if scenario in (EACH, each)]
        known = [price for price in parts if price is not None]
        price = sum(known) if has_prices and known and len(known) == len(parts) else None
        when = block_ids(blocks, key[0], scenario)
        return binding_row(*key[1:], price) | when | {"probability": min(float(probability), 1.0)}

    return [row_of(*at, probability) for at, probability in _limit_chances(network, tight).items()] + (
        by_falling_price([row_of(key, EACH, probability) for key, probability in chance.items()])
    )


def _limit_chances(network: Network, tight: list[tuple[Limit, Row]]) -> dict[tuple[_Key, int], float]:
    """With the scenario that each limit names."""
    assert network.blocks
    periods = {name: period for period, name in enumerate(network.blocks.periods)}
    probability = dict(zip(network.blocks.scenarios, network.blocks.probability.tolist(), strict=True))
    chances: dict[tuple[_Key, int], dict[str, float]] = defaultdict(dict)
    for limit, row in tight:
        period = periods[row.get("period", "")] if limit.period == EACH else limit.period
        scenario = row.get("scenario", "")
        for is_min, bound in tight_sides(limit, row["value"]):
            key = period, "limit", limit_name(network, limit, is_min), limit.metric, float(bound)
            chances[key, limit.scenario][scenario] = (
                1.0 if limit.scenario == POOLED else probability[scenario]
            )
    return {at: sum(parts.values()) for at, parts in chances.items()}
