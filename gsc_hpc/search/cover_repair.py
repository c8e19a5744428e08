"""Give every product enough capacity in each echelon, by swapping sites or by opening more."""

import numpy as np

from gsc_hpc.compile.covers import ProductCovers
from gsc_hpc.config import constants
from gsc_hpc.kernels.graph import Graph
from gsc_hpc.search.sampling_bias import SamplingBias
from gsc_hpc.util.arrays import Floats, Ints


class CoverRepair:
    def __init__(
        self, graph: Graph, covers: ProductCovers, bias: SamplingBias, rng: np.random.Generator
    ) -> None:
        self._graph = graph
        self._covers = covers
        self._rng = rng
        self._closed = graph.choice_start[:-1]
        self._weight = np.where(bias.allowed, bias.weight, 0.0)
        self._closing_weight = self._weight[self._closed]
        self._weight[self._closed] = 0.0

    def __call__(self, design: Ints) -> None:
        """In place. Opening alone would never reach a design with fewer sites that only just suffice."""
        if not self._shortfall(design).any():
            return
        if self._rng.random() < constants.COVER_BY_SWAPS:
            for _ in range(constants.MAX_COVER_SWAPS):
                if not self._swap(design):
                    break
        while (shortfall := self._shortfall(design)).any():
            gain = np.minimum(self._covers.share, shortfall[:, None]).sum(axis=0) * (design == self._closed)
            odds = self._weight * gain[self._graph.choice_site]
            if not odds.any():
                return
            choice = self._draw(odds)
            design[self._graph.choice_site[choice]] = choice

    def _swap(self, design: Ints) -> bool:
        """In the echelon of the row that lacks most, by roulette on the gain. Returns whether it could."""
        graph = self._graph
        runs = design != self._closed
        shortfall = self._covers.shortfall(runs)
        if not shortfall.any():
            return False
        is_within = graph.site_echelon == graph.site_echelon[self._covers.share[shortfall.argmax()].argmax()]
        share = self._covers.share[self._covers.share[:, is_within].any(axis=1)]
        leaving = np.flatnonzero(is_within & runs)
        entering = np.flatnonzero((is_within & ~runs)[graph.choice_site] & (self._weight > 0))
        if len(share) * len(leaving) * len(entering) > constants.MAX_SWAP_ENTRIES:
            return False
        lacking = 1 - share[:, runs].sum(axis=1)
        after = (lacking[:, None] + share[:, leaving])[:, :, None] - share[
            :, None, graph.choice_site[entering]
        ]
        gain = np.maximum(lacking, 0.0).sum() - np.maximum(after, 0.0).sum(axis=0)
        odds = np.maximum(gain, 0.0) ** 2 * self._closing_weight[leaving, None] * self._weight[entering]
        if not odds.any():
            return False
        row, column = divmod(self._draw(odds.ravel()), len(entering))
        design[leaving[row]] = self._closed[leaving[row]]
        design[graph.choice_site[entering[column]]] = entering[column]
        return True

    def _shortfall(self, design: Ints) -> Floats:
        return self._covers.shortfall(design != self._closed)

    def _draw(self, odds: Floats) -> int:
        return int(self._rng.choice(len(odds), p=odds / odds.sum()))
