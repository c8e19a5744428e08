"""A design's flows in any network: an LP for each subproblem, whose lanes are then made whole."""

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from gsc_hpc.compile.model import RUNNING, CompiledModel
from gsc_hpc.config import constants, step_constants
from gsc_hpc.flow.lp.rounding import Bounds
from gsc_hpc.flow.lp.sifting import SiftedLp, SolvedLp, WarmStart
from gsc_hpc.flow.lp.subproblems import FlowProgram, Subproblem
from gsc_hpc.flow.lp.whole_lanes import Aim, Effort, is_whole, whole_lanes
from gsc_hpc.flow.lp.whole_steps import WholeSteps
from gsc_hpc.kernels.work import BUDGET, EVALUATIONS, SPENT
from gsc_hpc.mip.cbc import LpUndecidedError
from gsc_hpc.mip.horizon import HorizonFormulation
from gsc_hpc.model.gap import gap_scale
from gsc_hpc.model.plan import BlockPlan, Plan
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats, Index, Ints, Longs, Mask

CACHE_SIZE = 64  # designs, for each subproblem
SMALL_LOSS = 1e-3  # of a design's value
SMALL_SHARE = 0.03  # of its gain on the incumbent

# With all the sites. They depend on the model alone, so a worker that lacks one gives the same results.
_PROGRAMS: WeakKeyDictionary[object, dict[bytes, FlowProgram]] = WeakKeyDictionary()
_LOCK = threading.Lock()


class ScenarioFlows(NamedTuple):
    """A design's flows in some scenarios."""

    value: Floats  # (scenarios,) V_s; inf where no flow was found
    bound: Floats  # (scenarios,) the objective of these is a lower bound on the design's
    limit_prices: Floats  # (limit rows,) see `flow.blocks.view`
    plans: list[tuple[Plan, ...] | None]  # by scenario, and then period


class TiedFlows(NamedTuple):
    """A design's flows in one set of `CompiledModel.independent_scenarios`."""

    value: Floats  # (scenarios,) V_s; that of the LP if there is no plan, and inf if the LP was not solved
    bound: Floats  # (scenarios,) as above
    limit_prices: Floats
    make_plan: Callable[[], BlockPlan] | None = None
    form: HorizonFormulation | None = None
    # Of the LP, before any lane was made whole:
    relaxed: float = 0.0  # its objective
    duals: Floats | None = None


class _SubproblemFlows(NamedTuple):
    """Of a subproblem, in its program's units."""

    bound: float
    value: float = np.inf
    used: Index = np.arange(0)  # columns
    amounts: Floats = np.zeros(0)
    duals: Floats = np.zeros(0)
    is_whole: bool = False


class LpRecourse:
    """It needs no kernel unless the effort `has_kernels`.

    Given a `keeper`, a program has every site, gets its design by bounds, and lasts as long as the keeper.
    Otherwise each design has its own, which suits a single design or a network too large to keep.
    """

    def __init__(
        self, data: CompiledModel, work: Longs, effort: Effort | None = None, keeper: object | None = None
    ) -> None:
        self._data = data
        self._work = work
        self._effort = effort or Effort()
        self._keeper = keeper
        self._solvers: dict[bytes, tuple[FlowProgram, list[_SubproblemSolver]]] = {}

    def solve(
        self,
        design: Ints,
        scenarios: Index,
        stops_early: bool = True,
        cutoff: float = np.inf,
        lanes: Index | None = None,
    ) -> ScenarioFlows:
        """`design` is (periods, sites). `scenarios` ascend, and are whole sets of `independent_scenarios`.

        With `stops_early`, those after the first that cannot be served are left at inf. A `cutoff` is on the
        objective, so it needs all the scenarios: once the bounds reach it, the rest are left at inf too.
        """
        count = len(scenarios)
        flows = ScenarioFlows(np.full(count, np.inf), np.zeros(count), self._no_prices(), [None] * count)
        sets = self._data.independent_scenarios(scenarios)
        if cutoff < np.inf and len(sets) > 1 and self._keeper is not None:
            flows.bound[:] = self.relaxed(design, cutoff, lanes)
        for tied in sets:
            if cutoff < np.inf and self._data.risk.objective(flows.bound) >= cutoff:
                return flows
            at = np.searchsorted(scenarios, tied)
            own_cutoff = self._cutoff_of(tied, flows.bound, cutoff)
            found = self.solve_tied(design, tied, own_cutoff, own_cutoff, lanes)
            flows.bound[at] = found.bound
            np.maximum(flows.limit_prices, found.limit_prices, out=flows.limit_prices)
            if found.make_plan:
                flows.value[at] = found.value
                for scenario, path in zip(at, zip(*found.make_plan().plans, strict=True), strict=True):
                    flows.plans[scenario] = path
            elif stops_early:
                break
        return flows

    def relaxed(self, design: Ints, cutoff: float = np.inf, lanes: Index | None = None) -> Floats:
        """As `bound` for all the scenarios, but without branching or plans."""
        bound = np.zeros(self._data.n_scenarios)
        for tied in self._data.independent_scenarios(np.arange(len(bound))):
            own_cutoff = self._cutoff_of(tied, bound, cutoff)
            bound[tied] = self.solve_tied(design, tied, own_cutoff, -np.inf, lanes).bound
            if self._data.risk.objective(bound) >= cutoff:
                break
        return bound

    def _cutoff_of(self, tied: Index, bound: Floats, cutoff: float) -> float:
        """The objective is at least Σ q_s V_s for any weights q in the risk envelope."""
        if cutoff == np.inf or len(tied) > 1:
            return cutoff
        weights = self._data.risk.weights(bound)
        if not (weight := weights[tied[0]]):
            return np.inf
        return float(bound[tied[0]] + (cutoff - dot(weights, bound)) / weight)

    def solve_tied(
        self,
        design: Ints,
        scenarios: Index,
        cutoff: float = np.inf,
        whole_below: float = np.inf,
        lanes: Index | None = None,
    ) -> TiedFlows:
        """Lanes are made whole only if the LP is below `whole_below`. At `cutoff`, the LP itself may stop.

        `lanes` are a guess at those of the network that will carry something.
        """
        if self._work[BUDGET] >= 0:
            with suppress(LpUndecidedError):
                return self._solve_tied(design, scenarios, cutoff, whole_below, lanes)
        return self.unsolved(scenarios, 0.0)

    def _solve_tied(
        self, design: Ints, scenarios: Index, cutoff: float, whole_below: float, lanes: Index | None
    ) -> TiedFlows:
        program, solvers = self._program(design, scenarios)
        form = program.form
        self._work[SPENT] += constants.BLOCK_WORK * len(form.parts) + constants.BOUNDS_WORK * len(form.cost)
        if (bounds := program.bounds(design)) is None:
            return self.unsolved(scenarios, np.inf)
        unit = form.money_unit
        bound = float(dot(form.cost[form.fixed_columns], bounds[0][form.fixed_columns]))
        likely = None if lanes is None else program.on_lanes(lanes)
        outcomes = []
        for solver in solvers:  # no flow costs less than nothing
            outcomes.append(outcome := solver.relax(bounds, (cutoff - bound) / unit, likely))
            bound += unit * outcome.bound
            if outcome.value == np.inf:
                return self.unsolved(scenarios, bound)
        relaxed = bound + unit * sum(outcome.value - outcome.bound for outcome in outcomes)
        scale = min(gap_scale(relaxed, self._data.offset), relaxed)
        gap = constants.PRUNING_GAP * (scale / relaxed if relaxed > 0 else 1.0)
        small_loss = SMALL_SHARE * (whole_below - bound) if self._effort.hurries else SMALL_LOSS * scale
        small_loss /= unit * len(solvers)
        # Where programs are kept, many designs are to come, so each one's subproblems share the branching.
        columns = 1 + int(np.count_nonzero(bounds[1])) // (len(solvers) if self._keeper is None else 1)
        for number, solver in enumerate(solvers):
            before = outcomes[number]
            if not before.is_whole and bound < whole_below:
                own_cutoff = before.bound + (whole_below - bound) / unit
                outcome = solver.make_whole(bounds, self._aim(own_cutoff, small_loss, columns, gap))
                outcomes[number] = outcome
                bound += unit * (outcome.bound - before.bound)
                if not outcome.is_whole:
                    break
        if bound == np.inf:
            return self.unsolved(scenarios, bound)
        return self._flows(program, bounds[0].copy(), outcomes, relaxed)

    def _aim(self, cutoff: float, small_loss: float, columns: int, gap: float) -> Aim:
        """Steps are worth a proof where a tree could get through all the designs."""
        data = self._data
        choices = np.add.reduceat(data.permitted.astype(int), data.decisions.start[:-1], axis=1)
        is_only_design = bool((choices <= 1).all())
        lanes = len(data.first.transport.tail) * data.n_periods * data.n_scenarios
        must_prove = is_only_design or lanes <= step_constants.PROVEN_LANES
        must_prove |= self._effort.backtrack_columns is not None
        return Aim(cutoff, small_loss, columns, gap, must_prove, is_only_design)

    def _flows(
        self, program: FlowProgram, x: Floats, outcomes: list[_SubproblemFlows], relaxed: float
    ) -> TiedFlows:
        form = program.form
        duals = np.zeros(len(form.program.row_lower))
        for subproblem, outcome in zip(program.subproblems, outcomes, strict=True):
            own = x[subproblem.columns]
            own[outcome.used] = outcome.amounts
            x[subproblem.columns] = own
            duals[subproblem.rows] = outcome.duals
        duals *= program.row_signs
        value = form.values(x)
        gap = form.money_unit * sum(outcome.value - outcome.bound for outcome in outcomes)
        make_plan = partial(form.plan, x) if all(outcome.is_whole for outcome in outcomes) else None
        return TiedFlows(value, value - gap, form.limit_prices(duals), make_plan, form, relaxed, duals)

    def _program(self, design: Ints, scenarios: Index) -> tuple[FlowProgram, list["_SubproblemSolver"]]:
        data = self._data
        key = scenarios.tobytes() + (design.tobytes() if self._keeper is None else b"")
        if key not in self._solvers:
            if self._keeper is not None:
                with _LOCK:
                    kept = _PROGRAMS.setdefault(self._keeper, {})
                    if key not in kept:
                        kept[key] = FlowProgram(data, data.permitted, scenarios)
                program = kept[key]
            else:
                self._solvers.clear()
                program = FlowProgram(data, data.made(design)[RUNNING], scenarios)
                self._work[SPENT] += constants.FORMULATION_WORK * len(program.form.parts)
                self._work[SPENT] += constants.FORMULATION_WORK_PER_COLUMN * len(program.form.cost)
            solvers = [_SubproblemSolver(each, self._work, self._effort) for each in program.subproblems]
            self._solvers[key] = program, solvers
        return self._solvers[key]

    def unsolved(self, scenarios: Index, bound: float) -> TiedFlows:
        return TiedFlows(np.full(len(scenarios), np.inf), np.full(len(scenarios), bound), self._no_prices())

    def _no_prices(self) -> Floats:
        return np.zeros(len(self._data.limits.bound))


class _SubproblemSolver:
    """A small LP is kept whole, and restarts from its last basis. Any other is sifted from the last duals."""

    def __init__(self, subproblem: Subproblem, work: Longs, effort: Effort) -> None:
        self._subproblem = subproblem
        self._work = work
        self._effort = effort
        self._is_small = len(subproblem.program.cost) <= constants.PERSISTENT_LP_COLUMNS
        self._start = WarmStart.cold(subproblem.program)
        self._likely: Mask | None = None
        self._lp: SiftedLp | None = None
        self._last: tuple[bytes, SolvedLp] | None = None
        self._known: dict[bytes, _SubproblemFlows] = {}

    def relax(self, bounds: Bounds, cutoff: float, likely: Mask | None) -> _SubproblemFlows:
        key = self._key(bounds)
        self._likely = None if likely is None or self._is_small else likely[self._subproblem.columns]
        if key not in self._known:
            solved = self._solve(key, bounds, cutoff)
            if solved.x is None or solved.duals is None:
                return _SubproblemFlows(solved.bound)
            if len(self._known) >= CACHE_SIZE:
                self._known.clear()
            used = np.flatnonzero(solved.x)
            duals = np.nan_to_num(solved.duals)
            steps = self._subproblem.steps
            is_done = is_whole(self._subproblem.parts, solved.x)
            is_done &= steps is None or not steps.shortfalls(solved.x).any()
            value = float(dot(self._subproblem.program.cost[used], solved.x[used]))
            self._known[key] = _SubproblemFlows(
                min(solved.bound, value), value, used, solved.x[used], duals, is_done
            )
        return self._known[key]

    def make_whole(self, bounds: Bounds, aim: Aim) -> _SubproblemFlows:
        """After `relax`. If it finds no plan, only the bound may change."""
        key = self._key(bounds)
        solved = self._last[1] if self._last and self._last[0] == key else self._solve(key, bounds, np.inf)
        outcome = self._known[key]
        if solved.x is None:
            return outcome
        assert self._lp
        own = self._subproblem
        self._last = None
        bounds = self._own(bounds)
        if own.steps:
            found = WholeSteps(own, self._lp, bounds, self._work).solve(solved, aim, self._effort)
        else:
            found = whole_lanes(own.parts, self._lp, bounds, solved, aim, self._effort, self._work)
        if found.x is None:
            return outcome._replace(bound=found.bound)
        used = np.flatnonzero(found.x)
        bound = min(found.bound, found.value)
        whole = _SubproblemFlows(bound, found.value, used, found.x[used], outcome.duals, True)
        if own.steps is None or found.value < aim.cutoff:  # or else a higher cutoff may call for more effort
            self._known[key] = whole
        return whole

    def _solve(self, key: bytes, bounds: Bounds, cutoff: float) -> SolvedLp:
        lower, upper = self._own(bounds)
        program = self._subproblem.program
        work = self._work
        work[EVALUATIONS] += 1
        self._last = None
        if self._lp is None or not self._is_small:
            program = program if self._is_small else program._replace(lower=lower, upper=upper)
            self._lp = SiftedLp(program, self._subproblem.roles, self._start, self._likely, work)
        solved = self._lp.solve(lower, upper, cutoff, self._effort.lp_gap)
        if solved.duals is not None and not self._is_small and (solved.bound < cutoff or self._start.is_cold):
            self._start = self._lp.warm_start(solved)
        if solved.x is not None:
            self._last = key, solved
        return solved

    def _own(self, bounds: Bounds) -> Bounds:
        columns = self._subproblem.columns
        return bounds[0][columns], bounds[1][columns]

    def _key(self, bounds: Bounds) -> bytes:
        return np.packbits(bounds[0][self._subproblem.design_columns] > 0).tobytes()
