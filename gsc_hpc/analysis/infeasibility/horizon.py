"""One block, or a few, without the others. See `Premises.stands_alone`."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from gsc_hpc.analysis.infeasibility.premises import Premises, premises_of
from gsc_hpc.analysis.rule_figures import given_constraints
from gsc_hpc.model.block_networks import BlockNetworks
from gsc_hpc.model.blocks import EACH, POOLED, Blocks, Change
from gsc_hpc.model.derived import lifted, with_horizon
from gsc_hpc.model.network import METRICS, Limit, Network, Status
from gsc_hpc.model.scopes import SCOPE_METRICS
from gsc_hpc.util.arithmetic import dot

FEWEST_ALIKE = 8  # blocks; for fewer, a check of their peak would save little


class Block(NamedTuple):
    period: int
    scenario: int


class Horizon:
    def __init__(self, network: Network) -> None:
        self.blocks = network.horizon
        n_periods, n_scenarios = self.blocks.shape
        # The limits over more than one block.
        self.pooled = [
            limit
            for limit in network.limits
            if (limit.period == POOLED and n_periods > 1) or (limit.scenario == POOLED and n_scenarios > 1)
        ]
        own = tuple(
            replace(limit, period=max(limit.period, EACH), scenario=max(limit.scenario, EACH))
            for limit in network.limits
            if limit not in self.pooled
        )
        self.network = replace(network, limits=own)
        self._networks = BlockNetworks(self.network)
        self._premises: dict[tuple[int, ...], Premises] = {}

    def premises(self, block: Block) -> Premises:
        """Neither the orders nor a capacity change what an activity does, so most blocks share them."""
        numbers = self._networks.changes(*block)
        key = tuple(
            number for number in numbers if not self.blocks.changes[number].figure.endswith("capacity")
        )
        if key not in self._premises:
            self._premises[key] = premises_of(self.alone(block))
        return self._premises[key]

    def alike(self) -> Iterator[list[Block]]:
        """Sets of several blocks of a period that differ only in their orders and limits."""
        for period, kinds in enumerate(self._networks.kinds):
            for kind in np.flatnonzero(np.bincount(kinds) >= FEWEST_ALIKE):
                yield [Block(period, scenario) for scenario in np.flatnonzero(kinds == kind).tolist()]

    def peak(self, alike: list[Block]) -> Network:
        """One of them alone, with the largest that each order is in any."""
        quantity = self.blocks.quantity
        largest = reduce(np.maximum, (quantity[block] for block in alike))
        peaks = self.blocks._replace(quantity=np.broadcast_to(largest, quantity.shape))
        return Horizon(with_horizon(self.network, peaks)).alone(alike[0])

    def alone(self, block: Block) -> Network:
        """After the first period, opening and closing are free: what they cost depends on the one before."""
        network = self._networks.block(*block)
        if block.period == 0:
            return network
        free = np.zeros_like(network.options.opening)
        return replace(network, options=replace(network.options, opening=free, closing=free))

    def omits_charges(self, block: Block, metric: str) -> bool:
        """Whether `alone` leaves out any of this metric."""
        metric = "cost" if metric == "investment" else metric
        metric = "co2" if metric in SCOPE_METRICS else metric
        if block.period == 0 or metric not in METRICS:
            return False
        options = self._networks.block(*block).options
        return bool((options.opening + options.closing)[:, METRICS.index(metric)].any())

    def only(self, served: Collection[Block]) -> Network:
        """One design is to serve these. Any other block that is left has no orders, limits or constraints.

        The period before each of theirs is kept, so that opening and closing are charged as they would be.
        """
        blocks = self.blocks
        periods = sorted({max(block.period - back, 0) for block in served for back in (0, 1)})
        scenarios = sorted({block.scenario for block in served})
        period_at, scenario_at = (
            {EACH: EACH} | {x: n for n, x in enumerate(xs)} for xs in (periods, scenarios)
        )
        changes = [
            change._replace(period=period_at[change.period], scenario=scenario_at[change.scenario])
            for change in blocks.changes
            if change.period in period_at and change.scenario in scenario_at
        ]
        quantity, limits = blocks.quantity[np.ix_(periods, scenarios)], list[Limit]()
        constraints = given_constraints(self.network)
        for t, s in np.ndindex(quantity.shape[:2]):
            if (block := Block(periods[t], scenarios[s])) in served:
                limits += [replace(limit, period=t, scenario=s) for limit in self._limits_in(block)]
            else:
                quantity[t, s] = 0
                changes += lifted(self.network, constraints, t, s)
        kept = Blocks(
            tuple(blocks.periods[number] for number in periods),
            tuple(blocks.scenarios[number] for number in scenarios),
            np.full(len(scenarios), 1 / len(scenarios)),
            quantity,
            tuple(changes),
            stages=blocks.stages and tuple(blocks.stages[number] for number in periods),
        )
        return replace(with_horizon(self.network, kept), limits=tuple(limits))

    def hardest_first(self) -> list[Block]:
        """By a guess, the weight ordered plus the capacity lost. Those that a limit names come before all."""
        network = self.network
        blocks = self.blocks
        if not self.premises(Block(0, 0)).stands_alone:
            return []
        strain = np.asarray(dot(blocks.quantity, network.products.weight[network.orders.product]))
        is_named = np.zeros(blocks.shape, bool)
        most = float(strain.max())
        for change in blocks.changes:
            strain[_cells(change)] += _capacity_lost(network, change, most)
        for limit in network.limits:
            is_named[_cells(limit)] |= limit.scenario != EACH
        order = np.lexsort((-strain.ravel(), ~is_named.ravel()))
        return [Block(*divmod(number, blocks.shape[1])) for number in order.tolist()]

    def _limits_in(self, block: Block) -> Iterator[Limit]:
        for limit in self.network.limits:
            if limit.period in (EACH, block.period) and limit.scenario in (EACH, block.scenario):
                yield limit


def _cells(rule: Change | Limit) -> tuple[int | slice, ...]:
    return tuple(slice(None) if at == EACH else at for at in (rule.period, rule.scenario))


def _capacity_lost(network: Network, change: Change, most: float) -> float:
    if change.figure == "sites.status":
        rows = np.isin(network.options.site, change.rows) & (change.value == Status.CLOSED)
        return float(np.minimum(network.options.capacity[rows], most).sum())
    table, _, column = change.figure.partition(".")
    if column != "capacity":
        return 0.0
    before = np.minimum(getattr(network, table).capacity[change.rows], most)
    after = before * change.factor if np.isnan(change.value) else min(change.value, most)
    return float((before - after).sum())
