"""First-improvement descent over the moves that the dual estimates favour."""

import numpy as np

from gsc_hpc.config.constants import CALL_WORK, FOLLOW_UP_FAILURES, MAX_FAILURES, MOVE_BATCH, MOVE_LIST_LENGTH
from gsc_hpc.flow.solver import FlowSolution, MoveSolver
from gsc_hpc.kernels.graph import Graph
from gsc_hpc.kernels.neighbourhood.error_model import ErrorModel
from gsc_hpc.kernels.neighbourhood.moves import new_move_list, rank_moves, rerank
from gsc_hpc.kernels.work import BUDGET, EVALUATIONS, SPENT
from gsc_hpc.util.arrays import Ints, Longs, Mask


class LocalSearch:
    def __init__(self, graph: Graph, error_model: ErrorModel, work: Longs) -> None:
        self._work, self._local_optima = work, set[bytes]()
        self._listing = new_move_list(graph, MOVE_LIST_LENGTH, error_model, work)

    def descend(
        self, flows: MoveSolver, solution: FlowSolution, allowed: Mask, thorough: bool = False
    ) -> FlowSolution:
        """`solution` must be the last that `flows` returned."""
        while np.isfinite(solution.value) and self._work[SPENT] <= self._work[BUDGET]:
            if not thorough and solution.design.tobytes() in self._local_optima:
                break
            better = self._improve(flows, solution, allowed, MOVE_LIST_LENGTH if thorough else MAX_FAILURES)
            if better is None:
                self._local_optima.add(solution.design.tobytes())
                break
            solution = better
        return solution

    def _improve(
        self, flows: MoveSolver, solution: FlowSolution, allowed: Mask, max_failures: int
    ) -> FlowSolution | None:
        listing, last_evaluation = self._listing, self._work[EVALUATIONS] + max_failures
        count = rank_moves(*flows.priced(solution), listing, allowed)
        for first in range(0, count, MOVE_BATCH):
            moves = listing.moves[first : min(first + MOVE_BATCH, count)]
            values = np.full(len(moves), np.inf)
            found = flows.first_improvement(solution, moves, values)
            self._work[SPENT] += CALL_WORK
            if solution.lower_bound < np.inf:
                rerank(flows.graph, solution.design, listing, values - solution.value, first, count)
            if found:
                return _follow_up(
                    flows, solution.design, found[1], listing.moves[first + found[0] + 1 : count]
                )
            if self._work[EVALUATIONS] >= last_evaluation:
                break
        return None


def _follow_up(flows: MoveSolver, listed_for: Ints, solution: FlowSolution, moves: Ints) -> FlowSolution:
    """Go on down a list of moves, past those that touch a site which has changed since it was made."""
    while True:
        changed = np.append((solution.design != listed_for)[flows.graph.choice_site], False)
        moves = moves[~changed[moves].any(axis=1)]
        if not len(moves):
            return solution
        found = flows.first_improvement(solution, moves[:FOLLOW_UP_FAILURES], np.zeros(FOLLOW_UP_FAILURES))
        if found is None:
            return solution
        solution, moves = found[1], moves[found[0] + 1 :]
