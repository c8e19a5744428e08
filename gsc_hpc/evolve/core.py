"""CBC on the core: the sites on which the best designs and the bound still disagree.

It runs against the clock, beside the epochs, so a run bounded by generations leaves it out. The one
exception is a run that ends with no plan, where CBC finds one or proves that there is none.
"""

import time
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gsc_hpc.bound.branching import PROOF_GAP
from gsc_hpc.bound.proof import Proof
from gsc_hpc.evolve.island import Island
from gsc_hpc.evolve.record import Record
from gsc_hpc.evolve.workers import Task, Workers
from gsc_hpc.flow.incumbent import Incumbent
from gsc_hpc.flow.problem import Problem
from gsc_hpc.flow.worksite import Worksite
from gsc_hpc.kernels.graph import Array
from gsc_hpc.settings import Settings

if TYPE_CHECKING:
    from gsc_hpc.exact.milp import MilpResult

WHOLE_LANES = 4000  # up to this many arcs between undecided sites, CBC gets the whole problem
QUIET_EPOCHS = 4


class Core(NamedTuple):
    allowed: Array
    lanes: Array | None
    cutoff: float | None
    seconds: float


def solve_core(worksite: Worksite, core: Core, deadline: float) -> "MilpResult":
    from gsc_hpc.exact.milp import solve_milp

    problem = worksite.problem
    allowed = core.allowed[problem.choice_option >= 0], core.allowed[problem.graph.choice_start[:-1]]
    return solve_milp(
        problem.network,
        seconds=max(min(core.seconds, deadline - time.time()), 0.0),
        gap=PROOF_GAP / 2,
        allowed=allowed,
        lanes=core.lanes,
        cutoff=core.cutoff,
        cancel=worksite.cancelled,
    )


class CoreSearch:
    def __init__(self, problem: Problem, settings: Settings, record: Record, workers: Workers) -> None:
        self._problem, self._record, self._workers = problem, record, workers
        self._is_on = (
            settings.preset == "fast" and settings.generations is None and "core" not in settings.without
        )
        self._running: tuple[Task, Core, bool] | None = None
        self._resting_until, self._seconds = 0.0, 4.0

    def tend(self, islands: list[Island], proof: Proof | None, quiet_epochs: int) -> Incumbent | None:
        """Collect a finished solve, or start one once the search has gone quiet. Returns a new best plan."""
        if self._running and self._running[0].done():
            return self._collect()
        clock = self._record.clock
        is_due = quiet_epochs >= QUIET_EPOCHS and clock.elapsed >= self._resting_until and clock.remaining > 1
        if self._is_on and proof and is_due and not self._running:
            self._start(islands, proof)
        return None

    def last_resort(self) -> None:
        record = self._record
        if self._running and (self._running[0].done() or record.clock.remaining <= 0):
            self._collect()
        if record.best is None and not record.outcome.infeasible and record.clock.remaining > 0:
            self._submit(Core(self._problem.allowed, None, None, np.inf), is_whole=True)
            self._collect()

    def _start(self, islands: list[Island], proof: Proof) -> None:
        graph, best = self._problem.graph, self._record.best
        cutoff = None if best is None else best.value * (1 - PROOF_GAP / 2)
        allowed = self._problem.allowed if cutoff is None else proof.floor < cutoff
        may_run = np.add.reduceat(allowed & (self._problem.choice_option >= 0), graph.choice_start[:-1]) > 0
        if best is None or np.diff(graph.out_start)[graph.first_site :][may_run].sum() <= WHOLE_LANES:
            self._submit(Core(allowed, None, cutoff, self._seconds), is_whole=True)
            self._seconds *= 3

    def _submit(self, core: Core, is_whole: bool) -> None:
        deadline = time.time() + self._record.clock.remaining
        self._running = self._workers.submit("core", solve_core, core, deadline), core, is_whole

    def _collect(self) -> Incumbent | None:
        assert self._running
        (task, core, is_whole), self._running, record = self._running, None, self._record
        result, found = record.wait_for(task), None
        self._resting_until = record.clock.elapsed + core.seconds
        if result.plan is not None and result.objective < record.value:
            prices = (
                np.zeros(len(self._problem.charges.bound))
                if record.best is None
                else record.best.limit_prices
            )
            found = Incumbent(result.objective, self._problem.to_design(result.plan), prices, result.plan)
            record.offer(found, "core")
        if is_whole and result.infeasible and record.best is None:
            record.outcome.infeasible = True
        elif is_whole and result.lower_bound is not None:
            record.raise_bound(result.lower_bound, np.inf)
        return found
