"""The whole problem, or a restriction of it, as a MILP."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib.util import find_spec

import numpy as np

from gsc_hpc.compile.model import CompiledModel
from gsc_hpc.errors import InputError
from gsc_hpc.mip.child import MipReport, MipTask
from gsc_hpc.mip.process import supervise
from gsc_hpc.model.derived import with_lanes
from gsc_hpc.model.gap import LEAST_SCALE, OPTIMAL_GAP, contradicts, gap_scale, report_contradiction
from gsc_hpc.model.network import Limit, Network
from gsc_hpc.model.plan import BlockPlan, Plan, as_block_plan
from gsc_hpc.util.arrays import Index, Ints, Mask

ROUNDING = 1e-7  # the relative error allowed between a solver's figures and the audit's


@dataclass(frozen=True)
class MilpResult:
    """Everything here is about the model as restricted by `allowed` and `lanes`. Figures are inner ones."""

    plan: BlockPlan | None = None  # has passed the audit, and is below any cutoff
    objective: float | None = None
    lower_bound: float | None = None
    finished: bool = False  # the plan is within the gap or, with no plan, none is below the cutoff
    infeasible: bool = False  # proven, which it never is under a cutoff
    failure: str | None = None  # why the solver ended early, if it did


def require_solver(solver: str) -> None:
    if solver == "scip" and find_spec("pyscipopt") is None:
        raise InputError("The solver scip is not installed. Run: pip install 'pyscipopt>=6'")


def solve_milp(
    network: Network,
    *,
    seconds: float | None,
    solver: str = "cbc",
    strong: bool = True,
    threads: int = 1,
    gap: float = 1e-6,
    allowed: Mask | None = None,
    lanes: Mask | None = None,
    start: BlockPlan | Plan | None = None,
    incumbent: BlockPlan | None = None,
    free: Mask | None = None,
    nodes: int | None = None,
    cutoff: float | None = None,
    override: Limit | None = None,
    cancel: threading.Event | None = None,
    on_progress: Callable[[MilpResult], None] | None = None,
) -> MilpResult:
    """Return within `seconds`, with the best plan and bound so far. `on_progress` gets each improvement.

    `allowed` restricts the choices, in every period or period by period; `lanes` restricts the lanes,
    which no change may name. Only the design of `start` is read, while `incumbent` is a whole plan of this
    network to improve on. Off the `free` (periods, lanes), flows keep to its own. `nodes` limits HiGHS's
    tree. The figure of the limit `override` takes the objective's place, as `objective_override` says.
    `cutoff` is of the inner objective, and `gap` is a share of the true one.
    """
    require_solver(solver)
    seconds = math.inf if seconds is None else seconds
    deadline = time.monotonic() + seconds
    kept = np.arange(len(network.lanes)) if lanes is None else np.flatnonzero(lanes)
    network = with_lanes(network, kept)
    data = CompiledModel(network)
    allowed = data.permitted & (True if allowed is None else allowed)
    usable = data.usable_lanes(allowed)
    rows = kept[usable]
    start = None if start is None else as_block_plan(start)
    cutoff = None if cutoff == math.inf else cutoff
    offset = 0.0 if override else data.offset
    # A solver's gap is a share of the inner objective. It gets one that will do even at break-even, and is
    # stopped from here once the true gap is reached.
    own_gap = gap * LEAST_SCALE if offset else gap
    stops_early = offset > 0 and gap > OPTIMAL_GAP
    task = MipTask(
        network=with_lanes(network, usable),
        allowed=allowed,
        solver=solver,
        strong=strong,
        careful=False,
        threads=threads,
        gap=0.9 * own_gap,  # room for rounding between the solver's gap and ours
        deadline=deadline - min(0.03 * seconds, 2.0),  # room to settle the flows
        start=None if start is None else start.design,
        cutoff=cutoff,
        override=override,
        start_suppliers=None if start is None else start.suppliers,
        incumbent=incumbent and _renumbered(incumbent, lambda own: np.searchsorted(rows, own)),
        nodes=nodes,
        free=None if free is None else free[:, rows],
    )
    best_so_far = _BestSoFar(rows, cutoff, on_progress)

    def is_enough() -> bool:
        return stops_early and best_so_far.result.plan is not None and best_so_far.is_within(gap, offset)

    def receive(report: MipReport) -> None:
        if not is_enough():
            best_so_far.receive(report)

    failure = None
    for is_retry in (False, True):
        if time.monotonic() >= task.deadline or (cancel and cancel.is_set()):
            break
        best_so_far.begin_attempt()
        failure = supervise(task, deadline, cancel, receive, is_enough)
        result = best_so_far.result
        if result.failure:
            return result
        if best_so_far.ending == "empty" and result.plan is None and (is_retry or cutoff is not None):
            return MilpResult(lower_bound=cutoff, finished=True, infeasible=cutoff is None)
        if is_enough() or (best_so_far.ending == "solved" and best_so_far.is_within(gap, offset)):
            return replace(result, finished=True)
        if failure is None and best_so_far.ending in (None, "stopped"):
            break
        # A crash, a doubtful "infeasible", or an optimum that leaked: once more, on the safest settings.
        if is_retry and failure is None:
            failure = f"{solver} could not solve this network to the accuracy required"
        if result.plan is None and best_so_far.ending == "solved":
            task = replace(task, gap=0.0)  # it may have settled for a plan at the cutoff
        if result.plan is not None:
            task = replace(
                task, start=result.plan.design, start_suppliers=result.plan.suppliers, incumbent=None
            )
        task = replace(task, careful=True, strong=strong or best_so_far.ending == "solved", threads=1)
    return replace(best_so_far.result, failure=failure)


def _renumbered(plan: BlockPlan, new_rows: Callable[[Ints], Index]) -> BlockPlan:
    def on_new_rows(own: Plan) -> Plan:
        return replace(own, lanes=new_rows(own.lanes).astype(np.int32))

    return BlockPlan(tuple(tuple(map(on_new_rows, row)) for row in plan.plans))


class _BestSoFar:
    """The best that any attempt has reported."""

    def __init__(
        self, rows: Index, cutoff: float | None, on_progress: Callable[[MilpResult], None] | None
    ) -> None:
        self._rows, self._cutoff, self._on_progress = rows, cutoff, on_progress
        self._bounds: list[float] = []
        self._earlier = 0  # how many of the bounds come from earlier attempts
        self.result = MilpResult()
        self.ending: str | None = None

    def begin_attempt(self) -> None:
        self.ending, self._earlier = None, len(self._bounds)

    def receive(self, report: MipReport) -> None:
        result, self.ending = self.result, report.ending
        best = math.inf if result.objective is None else result.objective
        if report.plan is not None and report.objective is not None and report.objective < best:
            plan = _renumbered(report.plan, self._rows.take)
            result = replace(result, plan=plan, objective=report.objective)
            best = report.objective
        if report.ending == "empty":  # the bounds are not needed, or are as doubtful as the verdict
            del self._bounds[self._earlier :]
        if report.bound is not None:
            self._bounds.append(max(report.bound, 0.0))
            if report.ending in ("solved", "stopped") and best > 0 and contradicts(report.bound, best):
                message = report_contradiction(report.bound, best).removesuffix(".")
                result, self._bounds = replace(result, failure=message), []
        # Readings taken during a solve are provisional: one that a plan disproves is withdrawn.
        while self._bounds and contradicts(self._bounds[-1], best):
            self._bounds.pop()
        ceiling = best if self._cutoff is None else min(best, self._cutoff)
        bound = min(self._bounds[-1], ceiling) if self._bounds else None
        before, self.result = self.result, replace(result, lower_bound=bound)
        if self._on_progress and (before.objective, before.lower_bound) != (result.objective, bound):
            self._on_progress(self.result)

    def is_within(self, gap: float, offset: float) -> bool:
        best, bound = self.result.objective, self.result.lower_bound
        if best is None:  # "nothing below the cutoff" allows no gap
            best, gap = self._cutoff, 0.0
        if best is None or bound is None:
            return False
        return best - bound <= max(gap * gap_scale(best, offset), ROUNDING * best)
