"""The commands that set results side by side, and their arguments."""

from pathlib import Path
from typing import Annotated

import typer

from gsc_hpc.cli.arguments import NetworkOrJobs, Requeues, flag, option
from gsc_hpc.cli.option_groups import JOB, SEARCH, SLURM, Flags
from gsc_hpc.cli.process import console, friendly_errors, notices
from gsc_hpc.cli.reporting import reporting
from gsc_hpc.cli.run_commands import is_requeued, start_job


def whatif(
    context: typer.Context,
    network: NetworkOrJobs = None,
    *,
    out: Annotated[Path | None, option("dir", "Where the results go. Default: results/what-ifs.")] = None,
    vary: Annotated[
        list[str] | None,
        option("figure=from:to:step", "Sweep a figure, in place of the table's cases; once or twice."),
    ] = None,
    search: Annotated[Flags, SEARCH],
    resume: Annotated[
        bool, flag("--resume", "Keep the cases that the output folder has results for.")
    ] = False,
    start: Annotated[Path | None, option("path", "An earlier plan for the base to start from.")] = None,
    slurm: Annotated[Flags, SLURM],
    requeues: Requeues = None,
    common: Annotated[Flags, JOB],
) -> None:
    """Solve each case of the table what_ifs, or of a sweep, and set them side by side."""
    with friendly_errors(requeues):
        job = start_job("whatif", network, out, common, search | slurm | {"vary": vary})
        resume = resume or is_requeued(requeues)
        with reporting(job, common["quiet"], resume) as reporter:
            from gsc_hpc.cli.what_iffing import run_what_if_job

            status = run_what_if_job(job, reporter, context.obj, common["quiet"], resume, start)
    raise typer.Exit(status)


def diff(
    results: Annotated[list[Path], typer.Argument(help="The output folders of solves, or of fronts.")],
    out: Annotated[Path | None, option("dir", "Where the page goes. Default: results/diff.")] = None,
) -> None:
    """Set results that exist side by side, each against the first."""
    screen = console(stderr=True)
    with friendly_errors(), notices(screen, quiet=False):
        from gsc_hpc.cli.what_if_summary import describe_side_by_side
        from gsc_hpc.results.side_by_side.files import write_side_by_side
        from gsc_hpc.results.side_by_side.stored import differences

        out = out or Path("results/diff")
        document = differences(results, out)
        write_side_by_side(document, out)
        screen.print(describe_side_by_side(document, out))
