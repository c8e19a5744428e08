"""From an LP's solution to one that pays each tariff in full.

Lanes are made whole first. Then each amount takes the step that it lies in, which gives a plan in one solve,
and amounts try their neighbouring steps. For a proof, or for want of a plan, branching and then HiGHS follow.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from gsc_hpc.config import step_constants
from gsc_hpc.flow.lp.branching import DepthLimit, LaneResult, branches_of, depth_first, depth_limit
from gsc_hpc.flow.lp.rounding import Branches, LanePart, round_lanes, with_lanes_fixed
from gsc_hpc.flow.lp.sifting import GAINS, Bounds, SiftedLp, SolvedLp
from gsc_hpc.flow.lp.step_choices import StepChoices, StepMoves
from gsc_hpc.flow.lp.subproblems import Subproblem
from gsc_hpc.flow.lp.whole_lanes import Aim, Effort, is_whole, whole_lanes
from gsc_hpc.kernels.work import BUDGET, SPENT
from gsc_hpc.mip.cbc import LpUndecidedError
from gsc_hpc.util.arrays import Floats, Index, Longs


class _Taken(NamedTuple):
    """A choice of steps, and the solution of its LP."""

    choice: Index
    value: float
    x: Floats
    duals: Floats


class WholeSteps:
    """For a subproblem that has steps, whose `lp` was last solved within `bounds`."""

    def __init__(self, subproblem: Subproblem, lp: SiftedLp, bounds: Bounds, work: Longs) -> None:
        assert subproblem.steps
        self._subproblem = subproblem
        self._steps: StepChoices = subproblem.steps
        self._parts: Sequence[LanePart] = subproblem.parts
        self._lp = lp
        self._bounds = bounds
        self._work = work

    def solve(self, relaxed: SolvedLp, aim: Aim, effort: Effort) -> LaneResult:
        """The best solution found, which may be above the cutoff, and a bound on all."""
        assert relaxed.x is not None
        lanes = LaneResult(relaxed.x, relaxed.bound, relaxed.bound)
        if not is_whole(self._parts, relaxed.x):
            lanes = whole_lanes(self._parts, self._lp, self._bounds, relaxed, aim, effort, self._work)
        best = LaneResult(None, np.inf, lanes.bound)
        if lanes.x is None:
            return best
        best = self._better(best, self._plan_from(lanes.x, aim, relaxed.bound))
        if (aim.must_prove or best.x is None) and _is_open(best, aim):
            best = self._branch(best, relaxed.x, aim)
        fits = np.count_nonzero(self._bounds[1]) <= step_constants.LEAF_COLUMNS
        if (aim.must_prove or best.x is None) and fits and _is_open(best, aim) and self._work[BUDGET] >= 0:
            best = self._branch_and_cut(best, aim)
        return best

    def _branch(self, best: LaneResult, relaxed: Floats, aim: Aim) -> LaneResult:
        def branching(x: Floats) -> Branches | None:
            self._count_work()
            return self._steps.branches(x) or next(iter(branches_of(self._parts, x)), None)

        def rounding(bounds: Bounds, x: Floats) -> Floats | None:
            whole = round_lanes(self._parts, self._lp, bounds, x)
            return None if whole is None else self._plan_from(whole)

        depth = depth_limit(self._parts, relaxed) + 2 * int(np.count_nonzero(self._steps.shortfalls(relaxed)))
        cutoff = min(aim.cutoff, best.value)
        backtracks = step_constants.STEP_BACKTRACKS
        limit = DepthLimit(depth, rounding)
        found = depth_first(branching, self._lp, self._bounds, cutoff, backtracks, self._work, limit, aim.gap)
        return self._with_search(best, found)

    def _branch_and_cut(self, best: LaneResult, aim: Aim) -> LaneResult:
        from gsc_hpc.flow.lp.leaf_milp import solve_leaf

        found = solve_leaf(
            self._subproblem, self._bounds, aim._replace(cutoff=min(aim.cutoff, best.value)), self._work
        )
        return self._with_search(best, found)

    def _with_search(self, best: LaneResult, found: LaneResult) -> LaneResult:
        """A search's solution may pay for a dearer step than it lies in, or leak through one."""
        best = best._replace(bound=max(best.bound, found.bound))
        return best if found.x is None else self._better(best, self._plan_from(found.x))

    def _better(self, best: LaneResult, x: Floats | None) -> LaneResult:
        if x is None or (value := self._lp.value(x)) >= best.value:
            return best
        return best._replace(x=x, value=value)

    def _plan_from(self, x: Floats, aim: Aim | None = None, relaxed: float = 0.0) -> Floats | None:
        """From a solution whose lanes are whole. Given an `aim`, it may try neighbouring steps."""
        bounds = with_lanes_fixed(self._parts, self._bounds, x)
        best = None
        with suppress(LpUndecidedError):
            if (best := self._take(bounds, self._steps.choice_at(x))) is None:
                return None
            best, moves = self._cross_breaks(bounds, best)
            loss = best.value - relaxed
            if (
                aim
                and loss > aim.small_loss
                and best.value - step_constants.STEPS_REGAINED * loss < aim.cutoff
            ):
                best = self._try_neighbours(bounds, best, moves)
        return None if best is None else self._steps.priced(best.x)

    def _try_neighbours(self, bounds: Bounds, best: _Taken, moves: StepMoves) -> _Taken:
        tried: set[tuple[int, int]] = set()
        with suppress(LpUndecidedError):
            while len(tried) < step_constants.STEP_TRIALS and self._work[BUDGET] >= 0:
                listed = zip(moves.amount.tolist(), moves.step.tolist(), strict=True)
                if (move := next((each for each in listed if each not in tried), None)) is None:
                    break
                tried.add(move)
                choice = best.choice.copy()
                choice[move[0]] = move[1]
                found = self._take(bounds, choice, best.value)
                if found and found.value < best.value * (1 - GAINS):
                    best, moves = self._cross_breaks(bounds, found)
        return best

    def _cross_breaks(self, bounds: Bounds, best: _Taken) -> tuple[_Taken, StepMoves]:
        """Amounts on a break all go on into the next step at once, since the solution stays one."""
        moves = self._moves(best)
        for _ in range(step_constants.CROSSINGS):
            if not moves.is_free.any():
                break
            choice = best.choice.copy()
            amounts, first = np.unique(moves.amount[moves.is_free], return_index=True)
            choice[amounts] = moves.step[moves.is_free][first]
            found = self._take(bounds, choice)
            if found is None or found.value >= best.value * (1 - GAINS):
                break
            best = found
            moves = self._moves(best)
        return best, moves

    def _moves(self, taken: _Taken) -> StepMoves:
        self._count_work()
        return self._steps.moves(taken.choice, taken.x, self._lp.reduced_costs(taken.duals))

    def _take(self, bounds: Bounds, choice: Index, cutoff: float = np.inf) -> _Taken | None:
        _, x, duals = self._lp.solve(*self._steps.taking(bounds, choice), cutoff)
        return None if x is None or duals is None else _Taken(choice, self._lp.value(x), x, duals)

    def _count_work(self) -> None:
        n_steps = len(self._steps.steps.amount)
        self._work[SPENT] += step_constants.STEP_WORK + step_constants.STEP_WORK_PER_STEP * n_steps


def _is_open(best: LaneResult, aim: Aim) -> bool:
    return best.bound < min(aim.cutoff, best.value) * (1 - aim.gap)
