"""Improve a design one move at a time, trying only the moves that the dual prices favour."""

import numpy as np

from gsc_hpc.flow.pricer import Pricer, Solution
from gsc_hpc.kernels.graph import BUDGET, SPENT, Array, Graph
from gsc_hpc.kernels.moves import new_ranking, rank_moves

MOVES = 100  # ranked at a time
PATIENCE = 16  # failures that make a design a local optimum
FOLLOW_UP = 3  # failures before the rest of a used ranking is thrown away


class LocalSearch:
    def __init__(self, graph: Graph, allowed: Array, meter: Array, optima: set[bytes]) -> None:
        self._allowed, self._meter, self._optima = allowed, meter, optima
        self._ranking = new_ranking(graph, MOVES, meter)

    def descend(self, pricer: Pricer, solution: Solution, thorough: bool = False) -> Solution:
        """`solution` must be the last that the pricer returned."""
        while np.isfinite(solution.value) and self._meter[SPENT] <= self._meter[BUDGET]:
            if not thorough and solution.design.tobytes() in self._optima:
                break
            count = rank_moves(pricer.graph, solution.flow, self._ranking, self._allowed, 0.0)
            moves = self._ranking.moves[:count]
            found = pricer.first_better(solution, moves if thorough else moves[:PATIENCE]) if count else None
            if found is None:
                break
            while found:
                row, better = found
                changed = np.append((better.design != solution.design)[pricer.graph.choice_site], False)
                solution, moves = better, moves[row + 1 :]
                moves = moves[~changed[moves].any(axis=1)]
                found = pricer.first_better(solution, moves[:FOLLOW_UP]) if len(moves) else None
        if self._meter[SPENT] <= self._meter[BUDGET]:
            self._optima.add(solution.design.tobytes())
        return solution
