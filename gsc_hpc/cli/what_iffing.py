"""What `gsc whatif` does once its arguments are understood."""

from functools import partial
from pathlib import Path

from gsc_hpc.cli.job import Job
from gsc_hpc.cli.process import Exit, console, notices
from gsc_hpc.cli.solving import read_and_announce, write_uninterrupted
from gsc_hpc.cli.what_if_summary import describe_side_by_side
from gsc_hpc.parallel.monitor.reporter import StatusReporter
from gsc_hpc.results.files import check_destination
from gsc_hpc.results.result import Result
from gsc_hpc.results.side_by_side.files import FILES, write_side_by_side
from gsc_hpc.solver.start import read_start
from gsc_hpc.studies.cases.run import Cases, CaseSolver, Entry
from gsc_hpc.studies.workers import StudyRun
from gsc_hpc.util.clock import Clock
from gsc_hpc.util.stages import stage
from gsc_hpc.util.wording import counted


def run_what_if_job(
    job: Job, reporter: StatusReporter, started: float | None, quiet: bool, resume: bool, start: Path | None
) -> Exit:
    screen = console(stderr=True)
    signals: list[int] = []
    run = StudyRun(job.settings, Clock(job.settings.time_limit, started), job.out, reporter)

    def keep(entry: Entry, result: Result) -> None:
        write_uninterrupted(result.write, job.out / entry.folder, signals)

    with notices(screen, quiet), run.running():
        network = read_and_announce(job, quiet)
        check_destination(job.out, FILES)
        with stage("Checking the cases"):
            cases = Cases(network, job.settings, job.vary)
        cases.check_folders(job.out)
        solution = None if start is None else read_start(start)
        solver = CaseSolver(cases, run, keep, is_stopped=lambda: bool(signals))
        if resume:
            solver.restore()
        solver.solve(solution)
        if run.record["interrupted"] and not solver.has_results:
            run.finish("no cases")
            screen.print("Interrupted before a plan was found. Nothing was written.")
            return Exit.INTERRUPTED
        document = solver.document()
        write_uninterrupted(partial(write_side_by_side, document), job.out, signals)
        run.finish(counted(len(document["cases"]), "case"))
    statuses = {row["status"] for row in document["cases"]}
    if not quiet or "no_solution" in statuses or statuses == {"infeasible"}:
        screen.print(describe_side_by_side(document, job.out))
    if signals or run.record["interrupted"]:
        return Exit.INTERRUPTED
    if statuses == {"infeasible"}:
        return Exit.INFEASIBLE
    return Exit.NO_PLAN if "no_solution" in statuses else Exit.OK
