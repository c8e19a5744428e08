"""Improve a design one move at a time, trying only the moves that the dual prices favour."""

import numpy as np

from gsc_hpc.flow.pricer import Pricer, Solution
from gsc_hpc.kernels.graph import BUDGET, SPENT, Array, Graph
from gsc_hpc.kernels.moves import CHANGE, MOVED, new_ranking, rank_moves

MOVES = 100  # ranked at a time
PATIENCE = 16  # failures that make a design a local optimum
FOLLOW_UP = 3  # failures before the rest of a used ranking is thrown away
MEMORY = 0.9  # how much of what earlier rankings taught about friction is kept
CAUTION = 1.0


class LocalSearch:
    def __init__(self, graph: Graph, allowed: Array, meter: Array) -> None:
        self._allowed, self._meter, self._optima = allowed, meter, set[bytes]()
        self._ranking = new_ranking(graph, MOVES, meter)
        self._errors, self._moved = np.zeros(2), np.zeros(2)

    def descend(self, pricer: Pricer, solution: Solution, thorough: bool = False) -> Solution:
        """`solution` must be the last that the pricer returned."""
        while np.isfinite(solution.value) and self._meter[SPENT] <= self._meter[BUDGET]:
            if not thorough and solution.design.tobytes() in self._optima:
                break
            was_naive = not self._moved.any()
            better = self._try_ranking(pricer, solution, MOVES if thorough else PATIENCE)
            if better is solution and not (was_naive and self._moved.any()):
                self._optima.add(solution.design.tobytes())
                break
            solution = better
        return solution

    def _try_ranking(self, pricer: Pricer, solution: Solution, patience: int) -> Solution:
        count = rank_moves(pricer.graph, solution.flow, self._ranking, self._allowed)
        moves, values = self._ranking.moves[:count], np.full(MOVES, np.inf)
        found = pricer.first_better(solution, moves[:patience], values) if count else None
        if solution.lower_bound < np.inf:
            self._learn_friction(values - solution.value)
        while found:
            row, better = found
            changed = np.append((better.design != solution.design)[pricer.graph.choice_site], False)
            solution, moves = better, moves[row + 1 :]
            moves = moves[~changed[moves].any(axis=1)]
            found = pricer.first_better(solution, moves[:FOLLOW_UP], values) if len(moves) else None
        return solution

    def _learn_friction(self, changes: Array) -> None:
        """Fit friction to how far the solved moves fell short of their estimates."""
        solved = np.isfinite(changes)
        estimates = self._ranking.estimates[solved]
        moved, errors = estimates[:, MOVED:], np.maximum(changes[solved] - estimates[:, CHANGE], 0.0)
        blame = moved / (moved.sum(axis=1, keepdims=True) + 1e-300)
        self._errors = MEMORY * self._errors + (blame * errors[:, None]).sum(axis=0)
        self._moved = MEMORY * self._moved + moved.sum(axis=0)
        self._ranking.friction[:] = CAUTION * self._errors / (self._moved + 1e-300)
