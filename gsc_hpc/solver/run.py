"""Network in, audited result out."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from functools import partial
from numbers import Integral
from pathlib import Path

from gsc_hpc.analysis.infeasibility.quick import is_plainly_infeasible
from gsc_hpc.config.settings import Settings
from gsc_hpc.errors import InputError
from gsc_hpc.model.gap import relative_gap
from gsc_hpc.model.income import objective_offset
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.model.solver_output import Progress, SolverOutput, Watcher
from gsc_hpc.parallel.clean_up import CleanUp
from gsc_hpc.parallel.executor import Executor
from gsc_hpc.parallel.monitor.reporter import StatusReporter
from gsc_hpc.results.result import Result, build_result
from gsc_hpc.solver.memory_estimate import check_memory
from gsc_hpc.solver.paper_preset import check_preset
from gsc_hpc.solver.postprocess import has_kernels, postprocess
from gsc_hpc.solver.start import no_worse_than
from gsc_hpc.solver.time_budget import reserve_time, time_shortage
from gsc_hpc.util.clock import Clock

BEST_SHARE = 0.4  # of the time, where alternatives are to follow


def check_resumable(network: Network, settings: Settings, folder: Path) -> None:
    if settings.method == "exact":
        raise InputError("The exact method keeps no checkpoints, so it cannot resume.")
    from gsc_hpc.search.session import Session

    Session(network, settings, folder, resume=True)


def run(
    network: Network,
    settings: Settings,
    clock: Clock,
    watcher: Watcher | None = None,
    folder: Path | None = None,
    resume: bool = False,
    keep: Callable[[Result], None] = lambda result: None,
    start: BlockPlan | None = None,
    alternatives: int = 0,
    reporter: StatusReporter | None = None,
) -> Result:
    """`folder` takes the checkpoints, the status, and the logs of Slurm workers.

    `keep` is given the result, and is given a plan before the backend is closed.
    The design of `start` is tried first; its flows need not be feasible.
    So many `alternatives` are looked for after the best plan, on the same workers.
    A command gives the `reporter` with which it has held the folder since it began.
    """
    if isinstance(alternatives, bool) or not isinstance(alternatives, Integral) or alternatives < 0:
        raise InputError(f"alternatives must be a whole number, 0 or more, not {alternatives!r}.")
    check_preset(network, settings)
    check_memory(network, settings.method)
    watcher = watcher or (lambda progress: None)
    reporter = reporter or StatusReporter(folder, resume)
    reserve_time(network, settings, clock, plans=1 + alternatives)
    opened: list[Executor] = []
    others = None
    with reporter.keeping(), CleanUp(clock) as clean_up:
        if resume and folder and settings.method == "exact":
            check_resumable(network, settings, folder)
        with _time_for_best(settings, clock, watcher, alternatives) as watcher:
            if is_plainly_infeasible(network, clock):
                output = SolverOutput(infeasible=True)
            elif not resume and (shortage := time_shortage(network, settings, clock)):
                output = SolverOutput(details={"time_shortage": shortage})
            elif settings.method == "exact":
                from gsc_hpc.solver.exact import run_exact

                reporter.meter.cores = settings.cores
                output = run_exact(network, settings, clock, _posting(network, reporter, watcher), start)
            else:
                from gsc_hpc.parallel.backends import open_backend
                from gsc_hpc.search.session import Session
                from gsc_hpc.solver.milp_first import is_worth_trying, try_milp

                output = SolverOutput()
                is_done = False
                if not resume and is_worth_trying(network, settings):
                    posting = _posting(network, reporter, watcher)
                    output, is_done = try_milp(network, settings, clock, posting, folder, start)
                if not is_done:
                    tried = output
                    start = start or tried.plan
                    session = Session(network, settings, folder, resume)
                    settings = session.settings
                    backend = clean_up.open(
                        partial(open_backend, settings, clock, folder, meter=reporter.meter)
                    )
                    output = session.run(_noted(backend, opened), clock, watcher, reporter, start)
                    output.details |= tried.details
        if alternatives:
            from gsc_hpc.solver.alternatives import Alternatives

            if start is not None:
                output = no_worse_than(start, network, output, has_kernels(settings, output))
            reporter.post("running", message="looking for alternatives")
            others = Alternatives(network, settings, clock, alternatives)
            output = others.find(output, opened[0] if opened else None)
        if output.plan is None:
            clean_up.close()  # an explanation may take long, and needs no workers
        try:
            if start is not None:
                output = no_worse_than(start, network, output, has_kernels(settings, output))
            result = postprocess(network, settings, output, clock)
        except KeyboardInterrupt:
            output.interrupted = True
            if start is not None:
                output = no_worse_than(start, network, output, has_kernels=False)
            result = build_result(network, settings, output, clock)
        result = replace(result, run=result.run | {"usage": reporter.meter.usage()})
        if others:
            result = others.added_to(result)
        keep(result)
        figures = {"best": result.objective, "bound": result.lower_bound, "gap": result.gap}
        state = "interrupted" if output.interrupted else f"finished: {result.status}"
        reporter.post(state, seconds=result.seconds, **figures)
    return result


def _posting(network: Network, reporter: StatusReporter, watcher: Watcher) -> Watcher:
    """For a MILP, which has no session to post its progress."""
    offset = objective_offset(network)
    reporter.post("running")

    def watch(progress: Progress) -> None:
        best, bound = progress.objective, progress.lower_bound
        gap = relative_gap(best, bound, offset)
        reporter.post("running", best=best, bound=bound, gap=gap, seconds=progress.seconds)
        watcher(progress)

    return watch


@contextmanager
def _time_for_best(
    settings: Settings, clock: Clock, watcher: Watcher, alternatives: int
) -> Iterator[Watcher]:
    """A search gives up the alternatives' time only once it has a plan. A MILP must know its time at once."""
    if not alternatives:
        yield watcher
        return
    clock.reserve_more()
    with clock.share(BEST_SHARE):
        early = clock.limit

    def watch(progress: Progress) -> None:
        if progress.objective is not None:
            clock.limit = early
        watcher(progress)

    with clock.share(BEST_SHARE if settings.method == "exact" else 1.0):
        yield watch


@contextmanager
def _noted(backend: AbstractContextManager[Executor], opened: list[Executor]) -> Iterator[Executor]:
    """For a backend that stays open until the clean-up."""
    with backend as workers:
        opened.append(workers)
        yield workers
