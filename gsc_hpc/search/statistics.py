"""The incumbent and the lower bound of a run so far, and their history."""

import logging
import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from gsc_hpc.bound.incumbent_audit import Verdict, audit_incumbent
from gsc_hpc.bound.tree import BranchAndBoundTree
from gsc_hpc.flow.solver import Incumbent, to_beat
from gsc_hpc.model.gap import checked_bound, contradicts, relative_gap, report_contradiction, true_value
from gsc_hpc.model.income import objective_offset
from gsc_hpc.model.network import Network
from gsc_hpc.model.solver_output import Progress, SolverOutput, Watcher
from gsc_hpc.search.island import IslandReport
from gsc_hpc.search.params import SearchParams
from gsc_hpc.util.clock import Clock

LOG = logging.getLogger("gsc_hpc")
REPORTED_GAIN = 0.02  # the share of the gap that a bound must close to be reported before the epoch ends


class StatisticsState(NamedTuple):
    """What a checkpoint keeps."""

    seconds: float
    best: Incumbent | None
    lower_bound: float | None
    tree_flow_solves: int
    improvements_by: dict[str, int]
    history: list[Progress]
    bound_failure: str | None = None
    plan_failure: str | None = None


class Statistics:
    """`output` is always fit to hand back, so that an interruption loses nothing.

    Every incumbent has passed the audit against `network`, which the search sets as it starts.
    Its value and the bounds that it is given are inner ones, as in `model.income`; `output` has true ones.
    """

    network: Network

    def __init__(self, clock: Clock, watcher: Watcher) -> None:
        self.clock, self._watcher = clock, watcher
        self.output = SolverOutput()
        self.best: Incumbent | None = None
        self.tree_flow_solves = 0
        self._improvements_by: Counter[str] = Counter()

    @cached_property
    def offset(self) -> float:
        return objective_offset(self.network)

    @property
    def objective(self) -> float | None:
        """The best plan's true one."""
        return self.best and true_value(self.best.value, self.offset)

    @property
    def value(self) -> float:
        return math.inf if self.best is None else self.best.value

    @property
    def gap(self) -> float:
        gap = relative_gap(self.objective, self.output.lower_bound, self.offset)
        return math.inf if gap is None else gap

    @property
    def trusts_bounds(self) -> bool:
        return "bound_failure" not in self.output.details

    def state(self) -> StatisticsState:
        output, improvements = self.output, dict(self._improvements_by)
        return StatisticsState(
            self.clock.elapsed,
            self.best,
            output.lower_bound,
            self.tree_flow_solves,
            improvements,
            output.history,
            output.details.get("bound_failure"),
            output.details.get("plan_failure"),
        )

    def restore(self, state: StatisticsState) -> None:
        self.clock.carry_over(state.seconds)
        self.best, self.tree_flow_solves = state.best, state.tree_flow_solves
        self._improvements_by = Counter(state.improvements_by)
        self.output = SolverOutput(lower_bound=state.lower_bound, history=state.history)
        if state.bound_failure:
            self.output.details["bound_failure"] = state.bound_failure
        if state.plan_failure:
            self.output.details["plan_failure"] = state.plan_failure
        if state.best:
            self.output.plan, self.output.limit_prices = state.best.plan, state.best.limit_prices

    def audit_restored(self, network: Network) -> bool:
        """Whether a checkpoint's plan stands. If not, it is dropped, with all that was worked out from it."""
        if self.best is None:
            return True
        verdict = audit_incumbent(network, self.best)
        if verdict.fault is None:
            self._keep(verdict)
            return True
        self.report_fault(verdict.fault)
        self.best = None
        self.output = SolverOutput(details=self.output.details)
        return False

    def update_incumbent(self, found: Incumbent | None, finder: str) -> bool:
        """Take a plan if it is better and passes the audit. Returns False if it fails that."""
        if found is None or not found.value < to_beat(self.value):
            return True
        verdict = audit_incumbent(self.network, found)
        if verdict.fault:
            self.report_fault(verdict.fault)
        self._improve(verdict, finder)
        return verdict.fault is None

    def take_best(self, found: Sequence[Incumbent | None], finder: str) -> list[int]:
        """Audit them, best first, until one passes. Returns the places of those that failed."""
        left = {place: each for place, each in enumerate(found) if each}
        failed = []
        while left:
            least = min(each.value for each in left.values())
            # Of those that differ only by rounding, the first.
            place = next(place for place, each in left.items() if not least < to_beat(each.value))
            if self.update_incumbent(left.pop(place), finder):
                break
            failed.append(place)
        return failed

    def offer(self, found: Incumbent, finder: str) -> None:
        """For a plan of a similar problem, whose value is only a guess and which need not fit this one."""
        if found.value < to_beat(self.value):
            self._improve(audit_incumbent(self.network, found), finder)

    def report_fault(self, fault: str) -> None:
        """Only the first is reported."""
        if "plan_failure" not in self.output.details:
            message = (
                f"A plan found during the search failed its audit, which is a fault in gsc-hpc. {fault} "
                "The search went on without relying on it, and the plan and bound shown stand."
            )
            LOG.warning("%s", message)
            self.output.details["plan_failure"] = message

    def update_bound(self, bound: float) -> None:
        """Take a lower bound on every plan."""
        known = self.output.lower_bound
        self._set_bound(max(max(bound, 0.0) - self.offset, -math.inf if known is None else known))
        last = self.output.history[-1] if self.output.history else None
        last_gap = last and relative_gap(last.objective, last.lower_bound, self.offset)
        if self.gap < (1 - REPORTED_GAIN) * (math.inf if last_gap is None else last_gap):
            self._report()

    def _set_bound(self, bound: float) -> None:
        """It is a true one."""
        objective = self.value - self.offset
        if contradicts(bound, objective, self.offset):
            self.discard_bounds(bound + self.offset, self.value)
        elif self.trusts_bounds:
            self.output.lower_bound = checked_bound(bound, objective, self.offset)

    def discard_bounds(self, bound: float, value: float) -> None:
        """Once a plan has contradicted one bound, the run certifies nothing, and has certified nothing."""
        output = self.output
        if self.trusts_bounds:
            output.details["bound_failure"] = report_contradiction(bound - self.offset, value - self.offset)
        output.lower_bound, output.history = None, [row._replace(lower_bound=None) for row in output.history]

    def record_epoch(
        self, islands: list[IslandReport], tree: BranchAndBoundTree | None, params: SearchParams
    ) -> None:
        output = self.output
        output.generations = min(island.generation for island in islands)
        solves = self.tree_flow_solves + sum(island.flow_solves for island in islands)
        output.evaluations = solves if params.fast else sum(island.n_individuals for island in islands)
        output.details |= {"flow_solves": solves, "islands": len(islands)}
        output.details["improvements_by"] = dict(self._improvements_by)
        if tree:
            output.details["branches"] = tree.n_nodes
        self._report()

    def _improve(self, verdict: Verdict, finder: str) -> None:
        if verdict.incumbent and verdict.incumbent.value < to_beat(self.value):
            self._keep(verdict)
            self._improvements_by[finder] += 1
            if self.output.lower_bound is not None:
                self._set_bound(self.output.lower_bound)
            self._report()

    def _keep(self, verdict: Verdict) -> None:
        assert verdict.incumbent
        self.best = best = verdict.incumbent
        self.output.plan = best.plan
        self.output.limit_prices = best.limit_prices
        self.output.audited = best.plan, verdict.audit

    def _report(self) -> None:
        output = self.output
        progress = Progress(self.clock.elapsed, output.generations, self.objective, output.lower_bound)
        if not output.history or output.history[-1][2:] != progress[2:]:
            output.history.append(progress)
        self._watcher(progress)
