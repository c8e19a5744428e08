"""One run of the search from start or checkpoint to its end, with the files that it keeps on the way."""

import logging
import math
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from gsc_hpc.config.settings import Settings
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.model.digests import Match
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.model.solver_output import SolverOutput, Watcher
from gsc_hpc.parallel.executor import Executor, cores_of
from gsc_hpc.parallel.failures import FAILURES, survive
from gsc_hpc.parallel.monitor.reporter import StatusReporter
from gsc_hpc.search.checkpoint import REVALUED, Checkpoints, Stored, check_unchanged, find_checkpoint
from gsc_hpc.search.checkpoint_formats import Snapshot
from gsc_hpc.search.kernel_sets import kernels_for
from gsc_hpc.search.revaluation import revalue, without_values
from gsc_hpc.search.sadea import Search
from gsc_hpc.search.selection import built_problem, new_search
from gsc_hpc.search.statistics import Statistics
from gsc_hpc.util.clock import Clock

LOG = logging.getLogger("gsc_hpc")
TOO_NARROW = "The search has a width of %d, so it cannot use all %d cores. A larger --width can."


class Session:
    """Raises InputError, before anything is started or written, if it cannot resume as asked."""

    def __init__(self, network: Network, settings: Settings, folder: Path | None, resume: bool) -> None:
        self._stored: Stored | None = find_checkpoint(folder) if folder and resume else None
        if self._stored:
            settings = _sized_as_stored(settings, self._stored)
            check_unchanged(self._stored, network, settings)
        self._network, self._folder, self.settings = network, folder, settings
        stored = self._stored
        self._must_revalue = stored is not None and network.hashes.match(stored.network) is Match.UNVERIFIABLE

    def run(
        self,
        backend: AbstractContextManager[Executor],
        clock: Clock,
        watcher: Watcher,
        reporter: StatusReporter,
        start: BlockPlan | None = None,
    ) -> SolverOutput:
        """However the search or the backend ends, the best plan so far is kept."""
        statistics, executor = Statistics(clock, watcher), None
        if self._stored:
            self._restore(self._stored.snapshot, statistics)
        try:
            with backend as executor:
                self._search(statistics, executor, reporter, start)
        except KeyboardInterrupt:
            statistics.output.interrupted = True
        except FAILURES as error:
            has_plan, is_open = statistics.best is not None, executor is not None
            statistics.output.details |= survive(error, clock, has_plan, is_open, "the best plan")
        return statistics.output

    def _restore(self, snapshot: Snapshot, statistics: Statistics) -> None:
        statistics.restore(without_values(snapshot.statistics) if self._must_revalue else snapshot.statistics)
        LOG.info("Resuming after epoch %d, at %.0f s.", snapshot.schedule.epoch, statistics.clock.elapsed)
        if self._must_revalue:
            LOG.warning("%s", REVALUED)
            statistics.output.details["resume_warning"] = REVALUED
        elif not statistics.audit_restored(self._network):
            self._must_revalue = True

    def _search(
        self, statistics: Statistics, executor: Executor, reporter: StatusReporter, start: BlockPlan | None
    ) -> None:
        network, settings, stored, clock = self._network, self.settings, self._stored, statistics.clock
        reporter.relay = executor.publish
        reporter.post("starting", **executor.links)
        checkpoints = Checkpoints(self._folder, network, settings, bool(stored)) if self._folder else None
        context = WorkerContext(network)
        try:
            problem = built_problem(context, clock)
            with clock.paused():
                executor.get_ready(kernels_for(problem.features))
            if checkpoints:
                checkpoints.decomposition = problem.decomposition
            if settings.scheduler and settings.sizes_itself and not stored:  # its cores are known only now
                settings = settings.with_island_count(settings.islands_on(cores_of(executor, settings)))
                if checkpoints:
                    checkpoints.settings = settings
            search = new_search(context, settings, statistics, executor)
            if search.width < cores_of(executor, settings) and settings.preset == "fast":
                LOG.info(TOO_NARROW, search.width, cores_of(executor, settings))
            if start is not None:
                search.start_from([start.design], start.suppliers)
            if stored and (self._must_revalue or stored.decomposition != problem.decomposition):
                revalue(stored.snapshot, search, network)
            elif stored:
                search.restore(stored.snapshot)
            search.on_reports = partial(_post_if_due, reporter, search)
            while not search.is_done():
                search.run_epoch()
                # An epoch that the clock cut short is not one that an undisturbed run would have.
                if checkpoints and clock.remaining > 0:
                    checkpoints.save_if_due(search.snapshot)
                    statistics.output.details["checkpoint_seconds"] = checkpoints.seconds
                if statistics.best:
                    clock.reserve_more()
                search.on_reports()
            search.finish()
            reporter.post("running", **_status_fields(search))
        finally:
            context.cancelled.set()  # tasks in this process must not hold up the writing of the plan
            statistics.output.details |= executor.details


def _sized_as_stored(settings: Settings, stored: Stored) -> Settings:
    """The backend may have chosen the width and the islands, and this may be another backend."""
    islands = settings.islands or stored.settings["islands"]
    width = settings.width or stored.settings.get("width")
    if width and width >= islands and settings.preset == "fast":
        settings = replace(settings, width=width)
    return settings.with_island_count(islands)


def _post_if_due(reporter: StatusReporter, search: Search) -> None:
    if reporter.is_due:
        reporter.post("running", **_status_fields(search))


def _status_fields(search: Search) -> dict[str, Any]:
    statistics, params = search.statistics, search.params

    def known(value: float | None) -> float | None:
        return float(value) if value is not None and math.isfinite(value) else None

    islands = [
        {
            "generation": island.generation,
            "best": known(island.elite[0][0] - statistics.offset) if island.elite else None,
            "stall": island.stagnation,
            "operator": params.operator(island.stagnation),
            "share": params.strengths[params.operator(island.stagnation)],
        }
        for island in search.archipelago.reports
    ]
    figures = {"best": statistics.objective, "bound": statistics.output.lower_bound, "gap": statistics.gap}
    return {name: known(value) for name, value in figures.items()} | {
        "seconds": statistics.clock.elapsed,
        "islands": islands,
        "width": search.width,
        "nodes": search.tree and search.tree.n_nodes,
        "open_nodes": search.tree and search.tree.n_open,
    }
