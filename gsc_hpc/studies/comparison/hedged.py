"""The one design for all scenarios, found as `gsc solve` would find it."""

import logging
import shutil
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

from gsc_hpc.analysis.idle_sites import settled_output
from gsc_hpc.analysis.infeasibility.quick import is_plainly_infeasible
from gsc_hpc.errors import InputError
from gsc_hpc.model.gap import checked_bound
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.model.solver_output import SolverOutput
from gsc_hpc.parallel.backends import open_backend
from gsc_hpc.parallel.executor import Executor
from gsc_hpc.results.result import build_result
from gsc_hpc.solver.time_budget import seconds_to_finish, time_shortage
from gsc_hpc.studies.comparison.state import State
from gsc_hpc.studies.comparison.what_ifs import HEDGED, Solved
from gsc_hpc.studies.designs import Design
from gsc_hpc.studies.workers import StudyRun

LOG = logging.getLogger("gsc_hpc")
FOLDER = "hedged"


def solve_hedged(
    network: Network,
    run: StudyRun,
    workers: Executor,
    state: State,
    resume: bool,
    start: Design | None = None,
) -> BlockPlan | None:
    """It is entered in `state` and written, unless an earlier attempt's is better. Ctrl-C is raised after."""
    run.clock.reserve(seconds_to_finish(network))
    output = settled_output(
        network, _solve(network, run, workers, resume, start.as_start() if start else None)
    )
    if (before := state.solved.get(HEDGED)) and before.bound is not None:
        latest = before.bound if output.lower_bound is None else output.lower_bound
        output = replace(output, lower_bound=max(before.bound, latest))
    solved = Solved.of(network, output)
    if (
        before
        and before.objective is not None
        and (solved.objective is None or solved.objective > before.objective)
    ):
        solved = before._replace(bound=checked_bound(solved.bound, before.objective, solved.offset))
    elif output.plan or not output.interrupted:
        state.solved[HEDGED] = solved  # before the writing, which Ctrl-C may cut short
        _write(network, run, output)
    state.solved[HEDGED] = solved
    run.record |= {name: text for name, text in output.details.items() if name.endswith("_failure")}
    if output.interrupted:
        raise KeyboardInterrupt
    LOG.info("%6.1f s  one design for all scenarios: %s", run.clock.elapsed, str(solved))
    run.reporter.post("running", best=solved.objective, bound=solved.bound, gap=solved.gap, islands=[])
    return output.plan


def bring_hedged(run: StudyRun, directory: Path) -> None:
    """Give the hedged plan to a folder that stands in for the run's. A resumed run has it only on disk."""
    try:
        if FOLDER in run.plans:
            run.plans[FOLDER].write(directory / FOLDER)
        else:
            shutil.copytree(run.folder / FOLDER, directory / FOLDER)
    except (OSError, InputError) as error:
        LOG.warning("The hedged plan was not written to %s: %s", directory / FOLDER, error)


def _solve(
    network: Network, run: StudyRun, workers: Executor, resume: bool, start: BlockPlan | None
) -> SolverOutput:
    settings, clock = run.settings, run.clock
    if is_plainly_infeasible(network, clock):
        return SolverOutput(infeasible=True)
    if not resume and (shortage := time_shortage(network, settings, clock)):
        LOG.warning("%s", shortage)
        return SolverOutput(details={"time_shortage": shortage})
    if settings.method == "exact":
        from gsc_hpc.solver.exact import run_exact

        return run_exact(network, settings, clock, None, start)
    from gsc_hpc.search.session import Session

    # The local workers are processes, and one search does better on threads.
    is_local = settings.backend == "local"
    backend = (
        open_backend(settings, clock, None, meter=run.reporter.meter) if is_local else nullcontext(workers)
    )
    session = Session(network, settings, run.folder / FOLDER, resume)
    return session.run(backend, clock, lambda progress: None, run.reporter, start)


def _write(network: Network, run: StudyRun, output: SolverOutput) -> None:
    """An ordinary result, for `gsc verify` and `gsc evaluate`. The comparison can do without it."""
    try:
        run.plans[FOLDER] = build_result(network, run.settings, output, run.clock)
        run.plans[FOLDER].write(run.folder / FOLDER)
    except (OSError, InputError) as error:
        LOG.warning("The hedged plan was not written to %s: %s", run.folder / FOLDER, error)
