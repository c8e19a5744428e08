"""The commands that study a design under uncertainty, and their arguments."""

from pathlib import Path
from typing import Annotated

import typer

from gsc_hpc.cli.arguments import (
    Backend,
    Config,
    Dashboard,
    Flow,
    Format,
    Gap,
    Generations,
    Interface,
    Islands,
    Master,
    Method,
    NetworkOrJobs,
    NetworkPath,
    Quiet,
    Requeues,
    Resume,
    Scheduler,
    Seed,
    SingleSource,
    Solver,
    TimeLimit,
    Workers,
    option,
)
from gsc_hpc.cli.job import make_job
from gsc_hpc.cli.network_commands import NewFolder, announce_network
from gsc_hpc.cli.process import friendly_errors
from gsc_hpc.cli.run_commands import is_requeued, settings_flags
from gsc_hpc.util.cores import limit_threads

Spread = Annotated[
    float | None, option("share", "Each order's standard deviation over its mean. Default: 0.")
]
Correlation = Annotated[float | None, option("0..1", "Between any two orders. Default: 0.")]
Persistence = Annotated[float | None, option("0..1", "Of demand, from one period to the next. Default: 1.")]
Outages = Annotated[
    list[str] | None,
    option(
        "place=chance[:depth]",
        "Of a site, a group or each of a tier, in each period; repeatable.",
        "--outage",
    ),
]
Description = Annotated[Path | None, option("file.toml", "What is uncertain; flags win over it.")]


def sample(
    network: NetworkPath,
    directory: NewFolder,
    scenarios: Annotated[int, option("n", "How many to draw. Default: 50.")] = 50,
    seed: Annotated[int, option("n", "The same seed gives the same scenarios. Default: 0.")] = 0,
    spread: Spread = None,
    correlation: Correlation = None,
    persistence: Persistence = None,
    outages: Outages = None,
    uncertainty: Description = None,
    format: Format = None,
    single_source: SingleSource = False,
) -> None:
    """Write a copy of a network with sampled scenarios of demand and outages."""
    with friendly_errors():
        limit_threads()
        from gsc_hpc.cli.sampling import UncertaintyFlags, sample_network

        flags = UncertaintyFlags(spread, correlation, persistence, outages, uncertainty)
        sample_network(network, format, single_source, flags, scenarios, seed, directory)
    announce_network(directory)


def evaluate(
    context: typer.Context,
    network: NetworkPath,
    solution: Annotated[Path, typer.Argument(help="A solution.json, or the folder that holds it.")],
    out: Annotated[Path | None, option("dir", "Where the results go. Default: results/evaluation.")] = None,
    samples: Annotated[int, option("n", "How many futures to draw. Default: 500.")] = 500,
    seed: Annotated[
        int | None, option("n", "Of the futures. Default: one more than that of gsc sample.")
    ] = None,
    confidence: Annotated[float, option("share", "Of the intervals. Default: 0.95.")] = 0.95,
    spread: Spread = None,
    correlation: Correlation = None,
    persistence: Persistence = None,
    outages: Outages = None,
    uncertainty: Description = None,
    time_limit: TimeLimit = None,
    flow: Flow = None,
    backend: Backend = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    interface: Interface = None,
    master: Master = None,
    dashboard: Dashboard = None,
    config: Config = None,
    format: Format = None,
    single_source: SingleSource = False,
    quiet: Quiet = False,
) -> None:
    """Test a finished design on fresh samples: cost, CO2 and service, with confidence intervals."""
    own = ("solution", "samples", "seed", "confidence", "spread", "correlation", "persistence", "outages")
    with friendly_errors():
        settings = settings_flags(context, *own, "uncertainty")
        job = make_job(config, network, out or Path("results/evaluation"), format, settings)
        limit_threads(job.settings.workers)
        from gsc_hpc.cli.evaluating import EvaluationRequest, run_evaluation_job
        from gsc_hpc.cli.sampling import UncertaintyFlags

        flags = UncertaintyFlags(spread, correlation, persistence, outages, uncertainty)
        request = EvaluationRequest(solution, flags, samples, seed, confidence)
        status = run_evaluation_job(job, request, context.obj, quiet)
    raise typer.Exit(status)


def compare(
    context: typer.Context,
    network: NetworkOrJobs = None,
    out: Annotated[Path | None, option("dir", "Where the results go. Default: results/comparison.")] = None,
    designs: Annotated[
        int | None, option("n", "The most of the what-ifs' designs to try in every scenario. Default: 20.")
    ] = None,
    time_limit: TimeLimit = None,
    generations: Generations = None,
    seed: Seed = None,
    gap: Gap = None,
    method: Method = None,
    flow: Flow = None,
    islands: Islands = None,
    backend: Backend = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    interface: Interface = None,
    master: Master = None,
    dashboard: Dashboard = None,
    solver: Solver = None,
    resume: Resume = False,
    requeues: Requeues = None,
    config: Config = None,
    format: Format = None,
    single_source: SingleSource = False,
    quiet: Quiet = False,
) -> None:
    """Solve each scenario as a what-if of its own, and set the designs side by side."""
    with friendly_errors(requeues):
        job = make_job(config, network, out, format, settings_flags(context), command="compare")
        limit_threads(job.settings.workers)
        from gsc_hpc.cli.comparing import run_comparison_job

        status = run_comparison_job(job, context.obj, quiet, resume or is_requeued(requeues))
    raise typer.Exit(status)
