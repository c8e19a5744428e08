"""The commands that study a design under uncertainty, and their arguments."""

from pathlib import Path
from typing import Annotated

import typer

from gsc_hpc.cli.arguments import Format, NetworkOrJobs, NetworkPath, Requeues, Resume, SingleSource, option
from gsc_hpc.cli.network_commands import NewFolder, announce_network
from gsc_hpc.cli.option_groups import BACKEND, JOB, SEARCH, SLURM, UNCERTAINTY, Flags
from gsc_hpc.cli.process import friendly_errors
from gsc_hpc.cli.reporting import reporting
from gsc_hpc.cli.run_commands import is_requeued, start_job
from gsc_hpc.util.cores import limit_threads

_EVALUATION = {name: SEARCH[name] for name in ("time_limit", "flow")} | BACKEND
_COMPARISON = {name: declared for name, declared in SEARCH.items() if name != "preset"}


def sample(
    network: NetworkPath,
    directory: NewFolder,
    *,
    scenarios: Annotated[int, option("n", "How many equally likely scenarios to draw. Default: 50.")] = 50,
    seed: Annotated[int, option("n", "The same seed gives the same scenarios. Default: 0.")] = 0,
    uncertain: Annotated[Flags, UNCERTAINTY],
    format: Format = None,
    single_source: SingleSource = False,
) -> None:
    """Write a copy of a network with sampled scenarios of demand and outages."""
    with friendly_errors():
        limit_threads()
        from gsc_hpc.cli.sampling import sample_network
        from gsc_hpc.studies.sampling.function import UncertaintyFlags

        sample_network(
            network, format, single_source, UncertaintyFlags(**uncertain), scenarios, seed, directory
        )
    announce_network(directory)


def evaluate(
    context: typer.Context,
    network: NetworkPath,
    solution: Annotated[Path, typer.Argument(help="A solution.json, or the folder that holds it.")],
    *,
    out: Annotated[Path | None, option("dir", "Where the results go. Default: results/evaluation.")] = None,
    samples: Annotated[int, option("n", "How many futures to draw, from 2 to 100,000. Default: 500.")] = 500,
    seed: Annotated[
        int | None, option("n", "The seed of the futures. Default: one more than that of gsc sample.")
    ] = None,
    confidence: Annotated[float, option("share", "The confidence of the intervals. Default: 0.95.")] = 0.95,
    uncertain: Annotated[Flags, UNCERTAINTY],
    settings: Annotated[Flags, _EVALUATION],
    common: Annotated[Flags, JOB],
) -> None:
    """Test a finished design on fresh samples: cost, CO2 and service, with confidence intervals."""
    with friendly_errors():
        job = start_job("evaluate", network, out or Path("results/evaluation"), common, settings)
        with reporting(job, common["quiet"]) as reporter:
            from gsc_hpc.cli.evaluating import EvaluationRequest, run_evaluation_job
            from gsc_hpc.studies.sampling.function import UncertaintyFlags

            request = EvaluationRequest(solution, UncertaintyFlags(**uncertain), samples, seed, confidence)
            status = run_evaluation_job(job, reporter, request, context.obj, common["quiet"])
    raise typer.Exit(status)


def compare(
    context: typer.Context,
    network: NetworkOrJobs = None,
    *,
    out: Annotated[Path | None, option("dir", "Where the results go. Default: results/comparison.")] = None,
    designs: Annotated[
        int | None,
        option("n", "How many of the scenarios' own designs to try in each, likeliest first. Default: 20."),
    ] = None,
    search: Annotated[Flags, _COMPARISON],
    resume: Resume = False,
    slurm: Annotated[Flags, SLURM],
    requeues: Requeues = None,
    common: Annotated[Flags, JOB],
) -> None:
    """Solve each scenario as a what-if of its own, and set the designs side by side."""
    with friendly_errors(requeues):
        job = start_job("compare", network, out, common, search | slurm | {"designs": designs})
        resume = resume or is_requeued(requeues)
        with reporting(job, common["quiet"], resume) as reporter:
            from gsc_hpc.cli.comparing import run_comparison_job

            status = run_comparison_job(job, reporter, context.obj, common["quiet"], resume)
    raise typer.Exit(status)
