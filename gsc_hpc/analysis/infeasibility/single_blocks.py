"""Each block by itself, as a relaxation: if one has no plan, neither has the network."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gsc_hpc.model.block_networks import BlockNetworks
from gsc_hpc.model.blocks import EACH, Change
from gsc_hpc.model.network import Network, Status
from gsc_hpc.util.arrays import Floats


class Block(NamedTuple):
    period: int
    scenario: int


class SingleBlocks:
    def __init__(self, network: Network) -> None:
        assert network.blocks
        self.network, self.blocks, self.networks = network, network.blocks, BlockNetworks(network)

    def alone(self, block: Block) -> Network:
        """After the first period, opening and closing are free: what they cost depends on the one before."""
        network = self.networks.block(*block)
        if block.period == 0:
            return network
        free = np.zeros_like(network.options.opening)
        return replace(network, options=replace(network.options, opening=free, closing=free))

    def hardest_first(self) -> list[Block]:
        """By a guess, the weight ordered plus the capacity lost. Those that a limit names come before all."""
        network, blocks = self.network, self.blocks
        strain = self.ordered()
        most = float(strain.max())
        for change in blocks.changes:
            when = tuple(slice(None) if at == EACH else at for at in (change.period, change.scenario))
            strain[when] += _capacity_lost(network, change, most)
        is_named = np.zeros(blocks.shape, bool)
        for limit in network.limits:
            if limit.scenario >= 0 and limit.period >= EACH:
                is_named[slice(None) if limit.period == EACH else limit.period, limit.scenario] = True
        order = np.lexsort((-strain.ravel(), ~is_named.ravel()))
        return [Block(*divmod(number, blocks.shape[1])) for number in order.tolist()]

    def ordered(self) -> Floats:
        """(periods, scenarios) the weight."""
        terms, quantity = self.network.terms, self.blocks.quantity
        return np.asarray(
            quantity @ terms.products.weight[terms.orders.product] if terms else quantity.sum(2)
        )


def _capacity_lost(network: Network, change: Change, most: float) -> float:
    if change.figure == "sites.status":
        rows = np.isin(network.options.site, change.rows) & (change.value == Status.CLOSED)
        return float(np.minimum(network.options.capacity[rows], most).sum())
    table, _, column = change.figure.partition(".")
    if column != "capacity":
        return 0.0
    before = np.minimum(getattr(network, table).capacity[change.rows], most)
    return float(
        (before - (before * change.factor if np.isnan(change.value) else min(change.value, most))).sum()
    )
