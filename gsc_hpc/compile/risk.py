"""The objective over scenarios: (1 − w) × expected value + w × CVaR.

It is the largest Σ q_s V_s over the risk envelope q = (1 − w) p + w u, with Σ u = 1 and
0 ≤ u ≤ p / (1 − level). So any q in the envelope gives a lower bound.
"""

from typing import NamedTuple

import numpy as np

from gsc_hpc.util.arrays import Floats


class Risk(NamedTuple):
    probability: Floats  # (scenarios,)
    weight: float
    level: float

    @property
    def is_neutral(self) -> bool:
        return self.weight == 0 or np.count_nonzero(self.probability) == 1

    @property
    def max_tail(self) -> Floats:
        return self.probability / (1 - self.level)

    def tail(self, values: Floats) -> Floats:
        """The u that takes the worst scenarios first."""
        order, tail = np.argsort(-values, kind="stable"), np.zeros(len(values))
        tail[order] = np.diff(np.minimum(np.cumsum(self.max_tail[order]), 1.0), prepend=0.0)
        return tail

    def mixed(self, tail: Floats) -> Floats:
        return (1 - self.weight) * self.probability + self.weight * tail

    def weights(self, values: Floats) -> Floats:
        """The q at which the objective is reached."""
        return self.probability if self.is_neutral else self.mixed(self.tail(values))

    def objective(self, values: Floats) -> float:
        """inf if any scenario's value is, even one of probability 0."""
        return float((self.weights(values) * values).sum()) if np.isfinite(values).all() else np.inf

    def into_envelope(self, tail: Floats) -> Floats:
        """A u near this one: it is clipped, and then moved in proportion to the room that each entry has."""
        tail = np.clip(tail, 0.0, self.max_tail)
        if (total := tail.sum()) >= 1:
            return np.asarray(tail / total)
        room = self.max_tail - tail
        is_partial = (tail > 0) & (room > 0)
        room = room * is_partial if room[is_partial].sum() >= 1 - total else room
        return np.asarray(tail + room * min((1 - total) / max(room.sum(), 1e-300), 1.0))
