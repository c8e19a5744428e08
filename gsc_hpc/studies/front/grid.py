"""Where to put the next caps, and which plans to start from."""

import math
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.studies.front.front import CAP_TOLERANCE, SAME, Point, scaled
from gsc_hpc.studies.front.point import EpsilonResult, Figures
from gsc_hpc.util.arrays import Floats, Mask

FINER = 4  # the second grid's steps in each of the first's
NEIGHBOURS = 2  # on either side of a cap


class EpsilonGrid:
    """The box of caps from the least of each metric to the most that any plan on the front has.

    With two metrics, plans may lie beyond the box of the front's ends, so its far sides stand for no cap.
    """

    def __init__(self, ends: Sequence[EpsilonResult], front: Sequence[Point], metrics: Sequence[str]) -> None:
        self.metrics = metrics
        totals = self._rows([found.totals for found in (*ends, *(point.result for point in front))])
        self.low, self.high = (
            totals[: len(ends)].min(axis=0) * (1 + CAP_TOLERANCE),
            totals.max(axis=0) * (1 + CAP_TOLERANCE),
        )

    def corners(self) -> list[Figures]:
        """No cap, and each metric at its least."""
        return [{}, *({name: float(low)} for name, low in zip(self.metrics, self.low, strict=True))]

    def reaches(self, caps: Figures) -> bool:
        return bool((self._rows([caps]) >= self.low).all())

    def next_caps(
        self,
        solved: Sequence[EpsilonResult],
        front: Sequence[Point],
        planned: list[Figures],
        points: int,
        count: int,
    ) -> list[Figures]:
        """Up to `count` caps that no result settles, each as far as can be from all before it.

        They come from an even grid. Where several of those lead to one plan, a finer grid follows, and last
        the caps just below each point, behind which a front of few plans hides the rest.
        """
        found = self._rows([point.result.totals for point in front])
        visited = np.vstack([found, self._rows(planned)])
        for candidates in self._candidates(found, points):
            candidates = candidates[~self._is_settled(candidates, solved)]
            chosen: list[Floats] = []
            while len(candidates) and len(chosen) < count:
                apart = self._distances(candidates, visited).min(axis=1)
                if apart.max() <= 0:
                    break
                chosen.append(candidates[apart.argmax()])
                visited = np.vstack([visited, chosen[-1]])
            if chosen:
                return [self._caps(row) for row in chosen]
        return []

    def neighbours(self, caps: Figures, front: Sequence[Point]) -> list[BlockPlan]:
        """The cheapest plans that meet the caps, and the nearest of those that do not."""
        found, (wanted,) = self._rows([point.result.totals for point in front]), self._rows([caps])
        meets = (found <= wanted).all(axis=1)
        nearest = np.argsort(self._distances(found, wanted[None])[:, 0], kind="stable")
        places = [*nearest[~meets[nearest]][:NEIGHBOURS], *np.flatnonzero(meets)[:NEIGHBOURS]]
        return [plan for place in places if (plan := front[place].result.plan)]

    def _candidates(self, found: Floats, points: int) -> Iterator[Floats]:
        # With two metrics, about half of a grid is infeasible or repeats a neighbour.
        steps = points - 1 if len(self.metrics) == 1 else math.ceil(math.sqrt(2 * points))
        for count in (steps, steps * FINER):
            levels = np.linspace(self.low, self.high, count + 1)
            levels[-1] = math.inf
            yield np.unique(list(product(*levels.T)), axis=0)
        is_lowered = np.eye(len(self.metrics), dtype=bool)
        below = np.where(is_lowered, found[:, None] * (1 - 10 * SAME), math.inf).reshape(
            -1, len(self.metrics)
        )
        yield below[(below >= self.low).all(axis=1)]

    def _is_settled(self, candidates: Floats, solved: Sequence[EpsilonResult]) -> Mask:
        """A plan that is best under looser caps and meets these is best here too."""
        is_settled = np.zeros(len(candidates), bool)
        for found in (found for found in solved if found.problem.minimised == "cost"):
            (caps,) = self._rows([found.problem.caps])
            floor = self._rows([found.totals])[0] if found.plan else 0.0 if found.infeasible else caps
            is_settled |= ((candidates <= caps) & (candidates * (1 + SAME) >= floor)).all(axis=1)
        return is_settled

    def _caps(self, row: Floats) -> Figures:
        return {name: cap for name, cap in zip(self.metrics, row.tolist(), strict=True) if cap < math.inf}

    def _rows(self, figures: Sequence[Figures]) -> Floats:
        """(figures, metrics), in which a cap that is not set is infinite."""
        rows = [[row.get(name, math.inf) for name in self.metrics] for row in figures]
        return np.array(rows, float).reshape(-1, len(self.metrics))

    def _distances(self, these: Floats, those: Floats) -> Floats:
        these, those = (scaled(np.minimum(rows, self.high), self.low, self.high) for rows in (these, those))
        return np.linalg.norm(these[:, None] - those[None], axis=2)
