"""A plan's blocks one at a time, each with its own network."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gsc_hpc.model.audit import Audit
from gsc_hpc.model.block_networks import BlockNetworks
from gsc_hpc.model.blocks import EACH, POOLED, Blocks, Change
from gsc_hpc.model.derived import with_horizon
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import BlockPlan, Plan
from gsc_hpc.util.arrays import Floats, Ints


class PlannedBlock(NamedTuple):
    period: int
    scenario: int
    network: Network
    plan: Plan


def each_block(network: Network, plan: BlockPlan) -> Iterator[PlannedBlock]:
    """They are made on demand, since each may have lanes of its own."""
    networks = BlockNetworks(network)
    design = plan.design
    for period, plans in enumerate(plan.plans):
        previous = design[period - 1] if period else None
        for scenario, own in enumerate(plans):
            yield PlannedBlock(period, scenario, networks.block(period, scenario, previous), own)


def period_networks(network: Network, design: Ints | None = None) -> list[Network]:
    """Each period before any scenario's own changes. Their demand and limits are the first scenario's."""
    horizon = network.horizon
    shared = tuple(change for change in horizon.changes if change.scenario == EACH)
    networks = BlockNetworks(with_horizon(network, horizon._replace(changes=shared)))
    return [
        networks.block(period, 0, design[period - 1] if period and design is not None else None)
        for period in range(len(horizon.periods))
    ]


def with_later_changes(network: Network, changes: Sequence[Change]) -> Network:
    """With these after its own."""
    blocks = network.horizon
    return with_horizon(network, blocks.with_changes([*blocks.changes, *changes])) if changes else network


def objective_weights(blocks: Blocks, tail: Sequence[float]) -> Floats:
    """(periods, scenarios) what each block's objective counts, with these shares of the CVaR."""
    chance = (1 - blocks.risk_weight) * blocks.probability + blocks.risk_weight * np.asarray(tail)
    return np.outer(blocks.discount, chance)


def block_figures(checked: Audit, name: str) -> Floats:
    """(periods, scenarios, ...) a field of each block's audit."""
    return np.array([[getattr(block, name) for block in row] for row in checked.blocks], float)


def block_ids(blocks: Blocks, period: int = EACH, scenario: int = EACH) -> dict[str, str]:
    """The keys that place a row. There is none for EACH, nor for a table that the network lacks."""
    ids = {}
    if blocks.has_periods and period != EACH:
        ids["period"] = "all" if period == POOLED else blocks.periods[period]
    if blocks.has_scenarios and scenario != EACH:
        ids["scenario"] = "expected" if scenario == POOLED else blocks.scenarios[scenario]
    return ids
