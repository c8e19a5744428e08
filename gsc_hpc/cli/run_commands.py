"""The commands that run searches, and their arguments."""

from pathlib import Path
from typing import Annotated

import typer

from gsc_hpc.cli.arguments import (
    Backend,
    Interface,
    Master,
    NetworkOrJobs,
    Quiet,
    Requeues,
    Resume,
    Scheduler,
    option,
)
from gsc_hpc.cli.job import Job, make_job
from gsc_hpc.cli.option_groups import JOB, SEARCH, SLURM, Flags
from gsc_hpc.cli.process import console, friendly_errors
from gsc_hpc.cli.reporting import reporting
from gsc_hpc.parallel.slurm.commands import restart_count
from gsc_hpc.util.cores import limit_threads


def start_job(command: str, network: Path | None, out: Path | None, common: Flags, settings: Flags) -> Job:
    """`common` has the values of the group JOB. Call this before importing anything that starts threads."""
    settings = settings | {"single_source": common["single_source"]}
    job = make_job(common["config"], network, out, common["format"], settings, command=command)
    limit_threads(job.settings.workers)
    return job


def is_requeued(requeues: int | None) -> bool:
    return requeues is not None and restart_count() > 0


def solve(
    context: typer.Context,
    network: NetworkOrJobs = None,
    *,
    out: Annotated[Path | None, option("dir", "Where the results go. Default: results.")] = None,
    search: Annotated[Flags, SEARCH],
    resume: Resume = False,
    start: Annotated[
        Path | None, option("path", "An earlier plan to start from: its folder or file.")
    ] = None,
    alternatives: Annotated[
        int | None, option("n", "Also find this many next best designs, in the same time. Default: 0.")
    ] = None,
    slurm: Annotated[Flags, SLURM],
    requeues: Requeues = None,
    common: Annotated[Flags, JOB],
) -> None:
    """Design a network and write the plan."""
    with friendly_errors(requeues):
        job = start_job("solve", network, out, common, search | slurm | {"alternatives": alternatives})
        resume = resume or (is_requeued(requeues) and job.settings.method != "exact")
        with reporting(job, common["quiet"], resume) as reporter:
            from gsc_hpc.cli.solving import run_job

            status = run_job(job, reporter, context.obj, common["quiet"], resume, start)
    raise typer.Exit(status)


def pareto(
    context: typer.Context,
    network: NetworkOrJobs = None,
    *,
    out: Annotated[Path | None, option("dir", "Where the results go. Default: results/front.")] = None,
    against: Annotated[
        str | None, option("co2|water|both", "What is traded with cost. Default: co2.")
    ] = None,
    points: Annotated[int | None, option("n", "The most points to find. Default: 20.")] = None,
    cuts: Annotated[
        list[float] | None,
        option("percent", "Put a point this far below the baseline, or today; repeatable.", "--cut"),
    ] = None,
    period: Annotated[str | None, option("id", "Trade this period's total alone. Default: all.")] = None,
    search: Annotated[Flags, SEARCH],
    resume: Resume = False,
    slurm: Annotated[Flags, SLURM],
    requeues: Requeues = None,
    common: Annotated[Flags, JOB],
) -> None:
    """Find what less CO2 or water costs: a front of plans, none beaten by another."""
    with friendly_errors(requeues):
        front = {"against": against, "points": points, "cuts": cuts, "period": period}
        job = start_job("pareto", network, out, common, search | slurm | front)
        resume = resume or is_requeued(requeues)
        with reporting(job, common["quiet"], resume) as reporter:
            from gsc_hpc.cli.fronts import run_front_job

            status = run_front_job(job, reporter, context.obj, common["quiet"], resume)
    raise typer.Exit(status)


def bench(
    job: Annotated[Path, typer.Argument(help="A TOML file of groups: instances, methods and seeds.")],
    more: Annotated[list[str] | None, typer.Argument(metavar="group", hidden=True)] = None,
    out: Annotated[Path | None, option("dir", "Where runs are kept. Default: results/JOB.")] = None,
    only: Annotated[list[str] | None, option("group...", "Run and report only these groups.")] = None,
    data: Annotated[Path | None, option("dir", "The folder of public benchmarks.")] = None,
    backend: Backend = None,
    workers: Annotated[int | None, option("n", "For every run. Default: every core allowed.")] = None,
    scheduler: Scheduler = None,
    interface: Interface = None,
    master: Master = None,
    requeues: Requeues = None,
    quiet: Quiet = False,
) -> None:
    """Run a benchmark job, or go on with one, and write its tables and plots."""
    if more and not only:  # an option takes one value, so the further groups of --only arrive as arguments
        raise typer.BadParameter(f"unexpected {more[0]}; name groups after --only.")
    flags = {"backend": backend, "workers": workers}
    flags |= {"scheduler": scheduler, "interface": interface, "master": master}
    with friendly_errors(requeues):
        # No limit_threads: the runs would inherit its limits in place of setting their own.
        from gsc_hpc.cli.benching import bench_job

        bench_job(job, out, [*(only or ()), *(more or ())], data, flags, quiet)


def submit(
    job: Annotated[
        Path, typer.Argument(help="A job file with a [slurm] table, for any command that solves.")
    ],
    out: Annotated[Path | None, option("dir", "In place of the job's own.")] = None,
    resume: Resume = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Print the sbatch script instead.")] = False,
) -> None:
    """Check a job and submit it to Slurm."""
    with friendly_errors():
        limit_threads(1)  # this is a login node
        from gsc_hpc.cli.submitting import submit_job

        submit_job(job, out, resume, dry_run)


def status(directory: Annotated[Path, typer.Argument(help="The output folder of a run.")]) -> None:
    """Show how a run is going, and whether it is still there."""
    with friendly_errors():
        from gsc_hpc.parallel.monitor.status import describe_status, read_status

        console().print(describe_status(read_status(directory), directory))
