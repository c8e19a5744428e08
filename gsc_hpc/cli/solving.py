"""What `gsc solve` does once its arguments are understood."""

import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import typer

from gsc_hpc.analysis.infeasibility.quick import quick_diagnosis
from gsc_hpc.cli.job import Job
from gsc_hpc.cli.network_summary import headline
from gsc_hpc.cli.process import Exit, console, notices, uninterrupted
from gsc_hpc.cli.progress import watch
from gsc_hpc.cli.summary import describe_diagnosis, describe_result
from gsc_hpc.errors import InputError, SolverError
from gsc_hpc.model.income import objective_offset
from gsc_hpc.model.network import Network
from gsc_hpc.parallel.monitor.reporter import StatusReporter
from gsc_hpc.results.files import check_destination
from gsc_hpc.results.result import Result
from gsc_hpc.solver.run import run
from gsc_hpc.solver.start import carry_over, read_start
from gsc_hpc.tables.reading import read
from gsc_hpc.util.atomic import check_writable
from gsc_hpc.util.clock import Clock
from gsc_hpc.util.stages import stage

_EXITS = {"optimal": Exit.OK, "feasible": Exit.OK, "infeasible": Exit.INFEASIBLE, "no_solution": Exit.NO_PLAN}


def run_job(
    job: Job,
    reporter: StatusReporter,
    started: float | None,
    quiet: bool,
    resume: bool,
    start: Path | None = None,
) -> Exit:
    screen, clock = console(stderr=True), Clock(job.settings.time_limit, started)
    signals: list[int] = []
    with notices(screen, quiet):
        network = read_and_announce(job, quiet)
        plan = None if start is None else carry_over(network, read_start(start))
        with watch(screen, clock, quiet, objective_offset(network)) as watcher:
            keep = partial(keep_result, job.out, signals)
            result = run(
                network, job.settings, clock, watcher, job.out, resume, keep, plan, job.alternatives, reporter
            )
    return hand_over(network, result, job.out, quiet, signals)


def _is_empty(result: Result) -> bool:
    """A proof that there is no plan stands, however the explanation ended."""
    return result.run["interrupted"] and result.objective is None and result.status != "infeasible"


def keep_result(out: Path, signals: list[int], result: Result) -> None:
    if not _is_empty(result):
        write_uninterrupted(result.write, out, signals)


def write_uninterrupted(write: Callable[[Path], None], out: Path, signals: list[int]) -> None:
    """Stop signals that come meanwhile are added to `signals`."""
    with uninterrupted() as received, stage("Writing the results"):
        write_somewhere(write, out)
    signals += received


def hand_over(network: Network, result: Result, out: Path, quiet: bool, signals: list[int]) -> Exit:
    screen = console(stderr=True)
    if _is_empty(result):
        screen.print("Interrupted before a plan was found. Nothing was written.")
        return Exit.INTERRUPTED
    if not quiet or result.objective is None:
        screen.print(describe_result(network, result, out))
    is_interrupted = (signals or result.run["interrupted"]) and result.status != "infeasible"
    return Exit.INTERRUPTED if is_interrupted else _EXITS[result.status]


def refuse_if_infeasible(network: Network) -> None:
    """End the command if the checks that need no solver prove that there is no plan."""
    if rows := quick_diagnosis(network):
        lines = [describe_diagnosis(rows)]
        if not any(row["kind"] == "relaxation" for row in rows):
            lines.append("gsc solve goes further, and finds the smallest change that would work.")
        console(stderr=True).print("\n".join(lines))
        raise typer.Exit(Exit.INFEASIBLE)


def write_somewhere(write: Callable[[Path], None], out: Path) -> None:
    """A folder that has filled up or gone since the start must not cost the plan."""
    try:
        write(out)
    except (OSError, InputError) as error:
        problem = f"{out}: the results could not be written: {getattr(error, 'strerror', None) or error}"
        # Home comes before the temporary folder, which a cluster wipes when the job ends.
        for parent in (Path(), Path.home(), Path(tempfile.gettempdir())):
            with suppress(OSError, InputError):
                check_writable(parent)
                refuge = Path(tempfile.mkdtemp(prefix="gsc-results-", dir=parent)).absolute()
                write(refuge)
                raise SolverError(f"{problem.rstrip('.')}. They are in {refuge} instead.") from error
        raise SolverError(problem) from error


def read_and_announce(job: Job, quiet: bool) -> Network:
    network = read_inputs(job)
    if not quiet:
        console(stderr=True).print(f"{job.network}: {headline(network)}")
    return network


def read_inputs(job: Job) -> Network:
    """Faults of the output folder are reported with those of the tables, before any time is spent."""
    problems: tuple[str, ...] = ()
    try:
        check_destination(job.out)
    except InputError as error:
        problems = error.problems
    try:
        with stage("Reading the tables"):
            network = read(job.network, job.format, single_source=job.single_source)
    except InputError as error:
        raise InputError(*error.problems, *problems) from None
    if problems:
        raise InputError(*problems)
    return network
