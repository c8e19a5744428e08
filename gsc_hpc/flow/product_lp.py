"""The true value of a design with products: its LP in CBC's simplex, then branching on the lanes."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gsc_hpc.config import constants
from gsc_hpc.flow.candidate_lanes import CandidateLanes
from gsc_hpc.flow.crash_basis import shortest_path_basis
from gsc_hpc.flow.design_space import Features
from gsc_hpc.flow.lane_branching import LaneResult, branch_on_lanes
from gsc_hpc.flow.product_problem import ProductProblem
from gsc_hpc.flow.single_sourcing import unassigned_columns
from gsc_hpc.flow.solver import FlowSolution, MoveSolver, after_move, to_beat
from gsc_hpc.flow.surrogate import SurrogateSolver
from gsc_hpc.kernels.graph import Graph
from gsc_hpc.kernels.work import BUDGET, SPENT
from gsc_hpc.mip.cbc import LpUndecidedError, PersistentLp, Statuses
from gsc_hpc.mip.formulation import Formulation
from gsc_hpc.model.plan import BlockPlan, as_block_plan
from gsc_hpc.util.arrays import Floats, Ints, Longs


class _SolvedLp(NamedTuple):
    formulation: Formulation
    lp: PersistentLp
    bounds: tuple[Floats, Floats]
    solved: tuple[Floats, Floats]  # the columns' values and the rows' duals
    value: float


def _lp_work(formulation: Formulation) -> int:
    columns, rows = len(formulation.program.cost), len(formulation.program.row_lower)
    return (
        constants.PRODUCT_LP_WORK
        + constants.PRODUCT_LP_WORK_PER_COLUMN * columns
        + constants.PRODUCT_LP_WORK_PER_ROW * rows
    )


def _block_plan(formulation: Formulation, x: Floats) -> BlockPlan:
    return as_block_plan(formulation.plan(x))


def _infeasible(guess: FlowSolution) -> FlowSolution:
    return replace(guess, value=np.inf, lower_bound=np.inf, make_plan=None)


class ProductLpSolver(MoveSolver):
    """A solution's flow is the surrogate's, for trees and move estimates. Its plan is the LP's.

    Branching is spent only on designs whose LP is below `upper_bound`. The others have no plan, and are
    valued at their LP plus the integrality gap last seen.
    """

    is_lp = True

    def __init__(self, problem: ProductProblem, work: Longs) -> None:
        self._problem = problem
        self.work = work
        self._surrogate = SurrogateSolver(problem, work)
        self._integrality_gap = 0.0
        self._values: dict[bytes, float] = {}

    @staticmethod
    def supports(features: Features) -> bool:
        return features.has_products and not features.has_blocks

    @property
    def relaxed(self) -> MoveSolver:
        return self._surrogate

    @property
    def graph(self) -> Graph:
        return self._surrogate.graph

    def set_limit_prices(self, limit_prices: Floats) -> None:
        self._surrogate.set_limit_prices(limit_prices)

    def solve(self, design: Ints, cutoff: float = np.inf) -> FlowSolution:
        return self._solve(self._surrogate.solve(design))

    def first_improvement(
        self, solution: FlowSolution, moves: Ints, values: Floats
    ) -> tuple[int, FlowSolution] | None:
        """Only moves that lose little on the surrogate get an LP. `values` are left as they are."""
        surrogate = self._surrogate
        worst = surrogate.solve(solution.design).value + constants.SURROGATE_SLACK * abs(solution.value)
        for row, move in enumerate(moves):
            if self.work[SPENT] > self.work[BUDGET]:
                break
            design = after_move(self.graph, solution.design, move)
            if self._values.get(design.tobytes(), -np.inf) < to_beat(solution.value):
                guess = surrogate.solve(design)
                if guess.value < worst and (trial := self._solve(guess)).value < to_beat(solution.value):
                    return row, trial
        return None

    def _solve(self, guess: FlowSolution) -> FlowSolution:
        problem, solution = self._problem, _infeasible(guess)
        allowed = np.zeros(len(problem.allowed), bool)
        allowed[guess.design] = problem.allowed[guess.design]
        if not (
            allowed[guess.design].all()
            and problem.covers.are_met(problem.data.decisions.is_open[guess.design])
        ):
            return solution
        if self.work[BUDGET] < 0 and problem.n_product_flows > constants.MANY_PRODUCT_FLOWS:
            return replace(solution, lower_bound=0.0)
        self.work[SPENT] += 20 * len(problem.products.lane)
        candidates = CandidateLanes(problem, allowed, guess.flow)
        try:
            while (
                lp := self._solve_lp(candidates.formulation(), guess.design)
            ) is None and candidates.widen():
                pass
            if lp is not None:
                solution = self._plan(
                    lp if candidates.is_whole else self._price(candidates, lp, guess.design), guess
                )
        except LpUndecidedError:
            return replace(solution, lower_bound=0.0)
        self._values[guess.design.tobytes()] = solution.value
        # With lanes left out, a value bounds nothing from below.
        return solution if candidates.is_whole else replace(solution, lower_bound=0.0)

    def _solve_lp(
        self, formulation: Formulation, design: Ints, basis: Statuses | None = None
    ) -> _SolvedLp | None:
        binaries, program, work = formulation.binaries_of(design), formulation.program, self.work
        assert binaries is not None
        work[SPENT] += _lp_work(formulation)
        lp, bounds = PersistentLp(program, lambda: work[BUDGET] < 0), formulation.bounds_fixing(binaries)
        if basis is None:
            lp.set_basis(*shortest_path_basis(formulation, bounds[1]))
        else:
            lp.set_statuses(basis)
        if (solved := lp.solve(*bounds, primal=basis is not None)) is None:
            return None
        return _SolvedLp(formulation, lp, bounds, solved, float((formulation.cost * solved[0]).sum()))

    def _price(self, candidates: CandidateLanes, lp: _SolvedLp, design: Ints) -> _SolvedLp:
        """Add lanes while two more gains like the last would beat the incumbent. A first plan cannot wait."""
        if self.upper_bound >= self._problem.trivial_upper_bound:
            return lp
        gain = constants.FIRST_PRICING_GAIN * lp.value
        with suppress(LpUndecidedError):
            while gain > constants.MIN_PRICING_GAIN * lp.value and lp.value - 2 * gain < self.upper_bound:
                if self.work[SPENT] > self.work[BUDGET] and lp.value >= self.upper_bound:
                    break
                status = lp.lp.statuses()
                candidates.price(lp.formulation, status, *lp.solved)
                wider = candidates.formulation()
                basis = candidates.carry_over(lp.formulation, status, wider)
                self.work[SPENT] += (constants.PRICED_LP_FACTOR - 1) * _lp_work(lp.formulation)
                if (better := self._solve_lp(wider, design, basis)) is None:
                    break
                gain, lp = lp.value - better.value, better
        return lp

    def _plan(self, relaxation: _SolvedLp, guess: FlowSolution) -> FlowSolution:
        formulation, lp, bounds, solved, relaxed = relaxation
        x, limit_prices = solved[0], formulation.limit_prices(solved[1])
        make_plan = partial(_block_plan, formulation, x)
        solution = FlowSolution(guess.design, relaxed, relaxed, limit_prices, make_plan, flow=guess.flow)
        if not (len(formulation.pair_group) or len(formulation.trips) or len(formulation.is_used)):
            return solution
        if relaxed >= to_beat(self.upper_bound):
            return replace(solution, value=relaxed * (1 + self._integrality_gap), make_plan=None)
        found = self._whole_lanes(formulation, lp, bounds, solved)
        solution = replace(solution, lower_bound=max(found.bound, relaxed))
        if found.x is None:
            value = min(self.upper_bound * (1 + constants.SURROGATE_SLACK), 2 * relaxed)
            return replace(solution, value=max(value, solution.lower_bound), make_plan=None)
        self.upper_bound = min(self.upper_bound, found.value)
        self._integrality_gap = found.value / relaxed - 1 if relaxed else 0.0
        return replace(solution, value=found.value, make_plan=partial(_block_plan, formulation, found.x))

    def _whole_lanes(
        self,
        formulation: Formulation,
        lp: PersistentLp,
        bounds: tuple[Floats, Floats],
        solved: tuple[Floats, Floats],
    ) -> LaneResult:
        """An assignment first, where there are single sources; then branching, if that may still pay."""
        work, best = self.work, LaneResult(None, np.inf, -np.inf)
        cutoff = min(self.upper_bound, self._problem.trivial_upper_bound)
        backtracks = constants.LANE_BACKTRACK_COLUMNS // len(solved[0])
        is_small, backtracks = (
            backtracks > constants.SMALL_LANE_BACKTRACKS,
            max(backtracks, constants.LANE_BACKTRACKS),
        )
        if len(formulation.pair_group):
            budget = constants.ASSIGNMENT_WORK_PER_JOB * len(formulation.products.order_node)
            relaxed = float((formulation.cost * solved[0]).sum())
            for effort in (1, constants.ASSIGNMENT_PERSISTENCE):
                if (unused := unassigned_columns(formulation, *solved, effort * budget, work)) is None:
                    break
                upper = bounds[1].copy()
                upper[unused] = 0
                found = branch_on_lanes(formulation, lp, (bounds[0], upper), best.value, 0, work)
                best = best._replace(x=found.x, value=found.value) if found.x is not None else best
                if best.value - relaxed > 2 * (cutoff - relaxed) or best.value <= relaxed * (
                    1 + constants.PRUNING_GAP
                ):
                    break
            is_hard_to_pack = (
                best.x is None
                and not len(formulation.problem.unserved.head)
                and cutoff < self._problem.trivial_upper_bound
            )
            if not is_small and (best.x is not None or is_hard_to_pack):
                return best
        found = branch_on_lanes(formulation, lp, bounds, min(cutoff, best.value), backtracks, work)
        return found if found.x is not None else best._replace(bound=found.bound)
