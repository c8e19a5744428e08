"""The next best designs, by solving ever smaller regions of designs, the most promising first.

Two plans differ if goods pass through different places. So an idle site makes no alternative, and nor does
a twin that does the very same work at the same spot.
"""

import logging
import math
from collections.abc import Hashable
from contextlib import closing, nullcontext
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gsc_hpc.analysis.idle_sites import settled_output
from gsc_hpc.config.settings import Settings
from gsc_hpc.errors import SolverError
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.model.audit import Audit, audit
from gsc_hpc.model.digests import digest_of
from gsc_hpc.model.gap import OPTIMAL_GAP, checked_bound, relative_gap
from gsc_hpc.model.income import objective_offset
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.model.solver_output import SolverOutput
from gsc_hpc.parallel.backends.threads import ThreadExecutor
from gsc_hpc.parallel.executor import Executor, Task, cores_of
from gsc_hpc.parallel.failures import FAILURES, survive
from gsc_hpc.results.alternatives import Alternative, with_alternatives
from gsc_hpc.results.columns import TOTALS
from gsc_hpc.results.result import Result, build_result
from gsc_hpc.solver.regions import Region, Splitter, used_places
from gsc_hpc.solver.task import Turn, collect, deadline_of, shared_with, solve_in_task, task_settings, turns
from gsc_hpc.util.clock import Clock
from gsc_hpc.util.formatting import figure

LOG = logging.getLogger("gsc_hpc")
SPLIT_SHARE = 0.9  # of the time left; the last tasks need the rest to come back
MOST_SPLITS = 50  # for each design that is asked for, since idle sites can be added in very many ways


class _Best(NamedTuple):
    """Of a region. No design in it is below `bound`."""

    region: Region
    plan: BlockPlan
    checked: Audit
    bound: float


def solve_region(
    context: WorkerContext, region: Region, near: BlockPlan, settings: Settings, turn: Turn
) -> SolverOutput | None:
    """None if the time is up."""
    if (seconds := turn.seconds()) <= 0 or context.cancelled.is_set():
        return None
    settings = task_settings(settings, 0, None if seconds == math.inf else seconds)
    network = region.network(context.network)
    start = region.start(network, near)
    is_thorough = settings.time_limit is not None
    output = solve_in_task(context, network, settings, Clock(settings.time_limit), start, is_thorough)
    return SolverOutput(output.plan, output.lower_bound, output.infeasible)


def _audit_of(settled: SolverOutput) -> Audit:
    assert settled.known_audit
    return settled.known_audit


class Alternatives:
    """`count` designs besides the best one."""

    def __init__(self, network: Network, settings: Settings, clock: Clock, count: int) -> None:
        self._network = network
        self._settings = settings
        self._clock = clock
        self._count = count
        self._offset = objective_offset(network)
        self._queue: list[_Best] = []
        self._unexplored = math.inf  # the least bound of the designs that no region in the queue holds
        self._plans: list[SolverOutput] = []
        self._floors: list[float] = []  # the k-th best design is no lower than the k-th of these
        self._seen: set[Hashable] = set()
        self._is_in_all = np.ones(network.first_customer, bool)

    def find(self, output: SolverOutput, workers: Executor | None) -> SolverOutput:
        """Gives `output`, with a better plan if one turned up. However it ends, what was found is kept.

        `workers` are the search's. A MILP has none, and is then the method here too.
        """
        if "method" in output.details:
            self._settings = replace(self._settings, **{x: output.details[x] for x in ("method", "solver")})
        output = settled_output(self._network, output)
        if output.plan is None or _audit_of(output).violations:
            return output
        self._queue.append(self._audited(Region(), output, -math.inf))
        try:
            if not (output.interrupted or "solver_failure" in output.details):
                own = nullcontext(workers) if workers else closing(ThreadExecutor(self._settings.cores))
                with own as executor, shared_with(executor, WorkerContext(self._network)):
                    self._explore(executor)
        except KeyboardInterrupt:
            output.interrupted = True
        except FAILURES as error:
            output.details |= survive(error, self._clock, True, True, "the designs")
        self._explore(None)
        self._plans.sort(key=lambda found: _audit_of(found).objective)
        best = self._plans[0]
        return output if best.plan is output.plan else replace(output, **_plan_fields(best))

    def added_to(self, result: Result) -> Result:
        if not self._plans:
            return with_alternatives(result, (), ())
        alternatives = []
        for place, (found, floor) in enumerate(zip(self._plans[1:], self._floors[1:], strict=True), 1):
            # Its own files measure its gap from the best of all designs, and so do not call it optimal.
            output = SolverOutput(lower_bound=result.lower_bound, **_plan_fields(found))
            own = build_result(self._network, self._settings, output, self._clock)
            note = f"This is alternative {place}, and not the best plan."
            objective = _audit_of(found).objective
            bound = checked_bound(min(floor, objective), objective, self._offset)
            gap = relative_gap(objective, bound, self._offset)
            alternatives.append(Alternative(replace(own, warnings=[note, *own.warnings]), bound, gap))
        network = self._network
        in_all = {(network.node_types[x], network.node_ids[x]) for x in np.flatnonzero(self._is_in_all)}
        has_all = len(alternatives) == self._count or self._unexplored == math.inf
        warning = f"Only {len(alternatives)} of {self._count} alternatives were found, and there may be more."
        result = replace(
            result, warnings=result.warnings + [warning] * (not has_all), seconds=self._clock.elapsed
        )
        return with_alternatives(result, alternatives, in_all)

    def _explore(self, workers: Executor | None) -> None:
        """With no workers, the regions that are solved already give what they can."""
        splitter = Splitter(self._network)
        splits = 0
        while self._queue and len(self._plans) <= self._count:
            floor = min(self._unexplored, *(best.bound for best in self._queue))
            best = self._queue.pop(int(np.argmin([best.checked.objective for best in self._queue])))
            if not self._note(best, floor) and not self._is_proven(best):
                self._unexplored = min(self._unexplored, best.bound)
            if len(self._plans) > self._count:
                return
            splits += 1
            may_split = self._clock.remaining > 0 and splits <= MOST_SPLITS * self._count
            self._split(best, list(splitter.parts(best.region, best.plan)), workers if may_split else None)

    def _is_proven(self, best: _Best) -> bool:
        gap = relative_gap(best.checked.objective, best.bound, self._offset)
        return gap is not None and gap <= OPTIMAL_GAP

    def _note(self, best: _Best, floor: float) -> bool:
        """Whether it is a new design."""
        is_used = used_places(self._network, best.plan)
        if (places := is_used.tobytes()) in self._seen:
            return False
        work = _work_done(self._network, best)
        is_new = work not in self._seen
        self._seen |= {places, work}
        self._is_in_all &= is_used
        if is_new:
            found = SolverOutput(best.plan, audited=(best.plan, best.checked))
            self._plans.append(settled_output(self._network, found))
            self._floors.append(floor)
            if len(self._plans) > 1:
                place = len(self._plans) - 1
                LOG.info(
                    "%6.1f s  alternative %d: %s", self._clock.elapsed, place, figure(best.checked.objective)
                )
        return is_new

    def _split(self, whole: _Best, parts: list[Region], workers: Executor | None) -> None:
        """With a time limit, the parts that may still hide a wanted design get a second turn."""
        found: dict[Region, _Best] = {}
        left = list(parts)  # with neither a plan nor a proof that there is none

        def solve(executor: Executor, regions: list[Region]) -> None:
            def take(place: int, output: SolverOutput) -> None:
                region = regions[place]
                before = found.get(region)
                if output.plan:
                    best = self._audited(region, output, (before or whole).bound)
                    is_worse = before and before.checked.objective < best.checked.objective
                    found[region] = before._replace(bound=best.bound) if before and is_worse else best
                if (output.plan or output.infeasible) and region in left:
                    left.remove(region)

            starts = [found.get(region, whole).plan for region in regions]
            collect(self._submit(executor, regions, starts), self._clock, take)

        try:
            if workers:
                solve(workers, parts)
            if workers and self._settings.time_limit and self._settings.generations is None:
                known = sorted(best.checked.objective for best in (*self._queue, *found.values()))
                cutoff = [*known, math.inf][min(self._wanted - 1, len(known))]
                doubtful = [x.region for x in found.values() if x.bound < cutoff and not self._is_proven(x)]
                solve(workers, doubtful + left)
        finally:
            self._queue += found.values()
            if left:
                self._unexplored = min(self._unexplored, whole.bound)

    @property
    def _wanted(self) -> int:
        return self._count + 1 - len(self._plans)

    def _submit(self, workers: Executor, regions: list[Region], starts: list[BlockPlan]) -> list[Task]:
        """Time is left for as many again for each further design."""
        with self._clock.share(SPLIT_SHARE):
            deadline = deadline_of(self._clock)
        own_turns = turns(len(regions) * self._wanted, cores_of(workers, self._settings), deadline)
        designs = [BlockPlan.of_design(plan.design, plan.suppliers) for plan in starts]
        return [
            workers.submit(f"region-{place}", solve_region, region, design, self._settings, turn)
            for place, (region, design, turn) in enumerate(zip(regions, designs, own_turns, strict=False))
        ]

    def _audited(self, region: Region, output: SolverOutput, known_bound: float) -> _Best:
        """The plan is audited against the user's own network, and keeps its idle sites for the split."""
        assert output.plan
        checked = output.known_audit or audit(self._network, output.plan)
        if checked.violations:
            raise SolverError(f"An alternative failed its audit: {checked.violations[0]}")
        bound = checked_bound(output.lower_bound, checked.objective, self._offset)
        return _Best(region, output.plan, checked, known_bound if bound is None else max(bound, known_bound))


def _plan_fields(output: SolverOutput) -> dict[str, Any]:
    return {"plan": output.plan, "audited": output.audited, "limit_prices": None}


def _work_done(network: Network, best: _Best) -> Hashable:
    """The totals and the flows, with each place but the customers known only by its kind and its spot."""
    parts = network.suppliers, network.sites
    spots = network.xy
    if spots is None:
        spots = np.vstack([np.column_stack([places.lat, places.lon]) for places in parts])
    labels = [f"{network.node_types[node]} {spots[node]}" for node in range(network.first_customer)]
    labels += network.customers.ids
    lanes = network.lanes
    flows = sorted(
        (block, labels[lanes.origin[lane]], labels[lanes.destination[lane]], f"{quantity:.7g}")
        for block, own in enumerate(own for row in best.plan.plans for own in row)
        for lane, quantity in zip(own.lanes.tolist(), own.quantity.tolist(), strict=True)
    )
    return digest_of([[f"{getattr(best.checked, name):.9g}" for name in TOTALS], flows])
