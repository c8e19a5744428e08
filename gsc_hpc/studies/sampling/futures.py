"""Futures drawn at random. Each has its own stream, so it depends only on the seed and its number."""

import math
from typing import NamedTuple

import numpy as np

from gsc_hpc.model.network import Network
from gsc_hpc.studies.sampling.outages import events_of, outage_changes
from gsc_hpc.studies.sampling.uncertainty import Uncertainty
from gsc_hpc.studies.scenario_networks import picked_scenarios, with_blocks
from gsc_hpc.util.arrays import Floats

DECIMALS = 4  # of a factor, so that the tables are readable and hold exactly what was drawn


class Strike(NamedTuple):
    period: int
    node: int
    left: float  # the share of its capacity


class Future(NamedTuple):
    source: int  # the network's own scenario that it varies
    factors: Floats  # (periods or 1, orders) on demand
    strikes: list[Strike]


class Sampler:
    """Raises InputError if the outages do not fit the network."""

    def __init__(self, network: Network, uncertainty: Uncertainty, seed: int) -> None:
        self.network, self.uncertainty, self.seed = network, uncertainty, seed
        self.events = events_of(network, uncertainty.outages)

    def draw(self, number: int) -> Future:
        blocks = self.network.horizon
        of_source, of_demand, of_outages = np.random.default_rng([self.seed, number]).spawn(3)
        reached = np.cumsum(blocks.probability)
        source = int(np.searchsorted(reached, of_source.random() * reached[-1], side="right"))
        left: dict[tuple[int, int], float] = {}
        for event, chances in zip(
            self.events, of_outages.random((len(self.events), len(blocks.periods))), strict=True
        ):
            for period in np.flatnonzero(chances < event.chance).tolist():
                for node in event.nodes:
                    left[period, node] = left.get((period, node), 1.0) * (1 - event.depth)
        strikes = [Strike(*where, round(share, 12)) for where, share in sorted(left.items())]
        return Future(source, self._factors(of_demand), strikes)

    def network_of(self, futures: list[Future], names: list[str]) -> Network:
        """With these as its scenarios, equally likely: what the tables of `gsc sample` read as."""
        network = self.network
        factors = np.stack([future.factors for future in futures], axis=1)
        chosen = picked_scenarios(network, [future.source for future in futures])
        outages = [
            change._replace(period=period, scenario=scenario)
            for scenario, future in enumerate(futures)
            for period, node, left in future.strikes
            for change in outage_changes(network, node, left)
        ]
        blocks = chosen.horizon
        blocks = blocks._replace(
            scenarios=tuple(names), quantity=blocks.quantity * factors, changes=(*blocks.changes, *outages)
        )
        return with_blocks(chosen, blocks)

    def _factors(self, rng: np.random.Generator) -> Floats:
        """Lognormal with mean 1. The shocks have one common part, and follow an AR(1) over the periods."""
        spread, correlation, persistence, _ = self.uncertainty
        periods, _, orders = self.network.horizon.quantity.shape
        if not (variance := math.log1p(spread**2)):
            return np.ones((1, orders))
        shared = min(math.log1p(correlation * spread**2) / variance, 1.0)  # gives the factors `correlation`
        draws = rng.standard_normal((periods if persistence < 1 else 1, orders + 1))
        shocks = math.sqrt(shared) * draws[:, :1] + math.sqrt(1 - shared) * draws[:, 1:]
        for period in range(1, len(shocks)):
            shocks[period] = persistence * shocks[period - 1] + math.sqrt(1 - persistence**2) * shocks[period]
        factors: Floats = np.exp(math.sqrt(variance) * shocks - variance / 2)
        return factors.round(DECIMALS)


def sample_names(numbers: range, count: int) -> list[str]:
    """As s001, for samples numbered from 0 out of `count`."""
    return [f"s{number + 1:0{len(str(count))}}" for number in numbers]
