"""The commands and their arguments."""

from pathlib import Path
from typing import Annotated, Any

import typer

from gsc_hpc import __version__
from gsc_hpc.cli.job import make_job
from gsc_hpc.cli.process import Exit, console, friendly_errors
from gsc_hpc.cluster.commands import restart_count
from gsc_hpc.cores import limit_threads
from gsc_hpc.settings import CHOICES

app = typer.Typer(
    help="Green supply chain network design: cost, carbon and water, with a certified gap.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=f"<{metavar}>", help=help, show_default=False)


def _choice(setting: str, help: str) -> Any:
    return _option("|".join(CHOICES[setting]), f"{help} Default: {CHOICES[setting][0]}.")


_NETWORK = typer.Argument(help="A folder of CSV tables, an .xlsx workbook, or a benchmark file.")
NetworkPath = Annotated[Path, _NETWORK]
NewFolder = Annotated[Path, typer.Argument(help="The folder to write the tables to.")]
Format = Annotated[str | None, _option("tscflp|orlib|avella", "The layout of a benchmark file.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print only what goes wrong.")]

Backend = Annotated[str | None, _choice("backend", "Threads, Dask, Dask on Slurm, or Spark.")]
Scheduler = Annotated[str | None, _option("address", "A running Dask scheduler to use.")]
Interface = Annotated[str | None, _option("name", "The network interface for Dask or Spark.")]
Master = Annotated[str | None, _option("url", "The Spark master. Default: local[WORKERS].")]

Resume = Annotated[bool, typer.Option("--resume", help="Go on from the checkpoint in the output folder.")]
Requeues = Annotated[
    int | None, _option("n", "In a Slurm job: requeue on SIGUSR1 and resume, up to n times.")
]


def _show_version(asked: bool) -> None:
    if asked:
        print(f"gsc {__version__}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Holds the options that come before any command."""


@app.command()
def solve(
    context: typer.Context,
    network: Annotated[Path | None, _NETWORK] = None,
    out: Annotated[Path | None, _option("dir", "Where the results go. Default: results.")] = None,
    time_limit: Annotated[float | None, _option("seconds", "Wall time for the whole command.")] = None,
    generations: Annotated[int | None, _option("n", "Stop after this many generations.")] = None,
    seed: Annotated[int | None, _option("n", "The seed of the search. Default: 0.")] = None,
    gap: Annotated[float | None, _option("fraction", "Stop this close to optimal. Default: 1e-6.")] = None,
    method: Annotated[str | None, _choice("method", "An evolutionary search, or the full MILP.")] = None,
    preset: Annotated[str | None, _choice("preset", "Every speed-up, or the search as published.")] = None,
    flow: Annotated[str | None, _choice("flow", "What solves the flow of each design.")] = None,
    islands: Annotated[int | None, _option("n", "How many populations evolve side by side.")] = None,
    backend: Backend = None,
    workers: Annotated[int | None, _option("n", "Default: every core allowed.")] = None,
    scheduler: Scheduler = None,
    interface: Interface = None,
    master: Master = None,
    dashboard: Annotated[
        str | None, _option("host:port", "Where Dask's dashboard or Spark's UI listens.")
    ] = None,
    solver: Annotated[str | None, _choice("solver", "The MILP solver of the exact method.")] = None,
    resume: Resume = False,
    shape: Annotated[
        str | None, _option("driver|allocation", "Slurm: worker jobs, or srun in this job.")
    ] = None,
    partition: Annotated[str | None, _option("name", "Slurm: the partition.")] = None,
    account: Annotated[str | None, _option("name", "Slurm: the account.")] = None,
    qos: Annotated[str | None, _option("name", "Slurm: the quality of service.")] = None,
    walltime: Annotated[str | None, _option("hh:mm:ss", "Slurm: of each worker job.")] = None,
    cores: Annotated[int | None, _option("n", "Slurm: of each worker job.")] = None,
    memory: Annotated[str | None, _option("8G", "Slurm: of each worker job.")] = None,
    memory_per_cpu: Annotated[str | None, _option("2G", "Slurm: in place of --memory.")] = None,
    prologue: Annotated[list[str] | None, _option("line", "Slurm: run first by workers; repeatable.")] = None,
    directives: Annotated[
        list[str] | None,
        typer.Option("--directive", metavar="<option>", help="Slurm: for sbatch; repeatable."),
    ] = None,
    scratch: Annotated[str | None, _option("dir", "Slurm: the workers' scratch folder.")] = None,
    requeues: Requeues = None,
    config: Annotated[Path | None, _option("job.toml", "A job file; flags win over it.")] = None,
    format: Format = None,
    quiet: Quiet = False,
) -> None:
    """Design a network and write the plan."""
    not_settings = ("network", "out", "config", "format", "quiet", "resume", "requeues")
    flags = {name: value for name, value in context.params.items() if name not in not_settings}
    with friendly_errors(requeues):
        job = make_job(config, network, out, format, flags)
        limit_threads(job.settings.workers)
        from gsc_hpc.cli.solving import run_job

        is_requeued = requeues is not None and restart_count() > 0 and job.settings.method != "exact"
        status = run_job(job, context.obj, quiet, resume or is_requeued)
    raise typer.Exit(status)


@app.command()
def check(network: NetworkPath, format: Format = None) -> None:
    """Validate and summarise a network's tables."""
    with friendly_errors():
        limit_threads()
        from gsc_hpc.analysis.ranking.scores import checked_weights
        from gsc_hpc.cli.summary import describe_network
        from gsc_hpc.tables.reading import read

        tables = read(network, format)
        if tables.scorecard is not None:
            checked_weights(tables.scorecard)
        console().print(describe_network(tables))


@app.command()
def rank(
    network: NetworkPath,
    out: Annotated[Path | None, _option("dir", "Also write the tables there, as CSV files.")] = None,
    ahp_share: Annotated[
        float | None,
        typer.Option(
            "--lambda",
            metavar="<0..1>",
            help="The share of AHP, against DEA, in the weights. Default: the network's setting, or 0.5.",
            show_default=False,
        ),
    ] = None,
    format: Format = None,
) -> None:
    """Rank suppliers, plants and DCs by AHP and DEA."""
    with friendly_errors():
        limit_threads()
        from gsc_hpc.cli.ranking import rank_partners

        rank_partners(network, format, out, ahp_share)


@app.command()
def verify(
    network: NetworkPath,
    solution: Annotated[Path, typer.Argument(help="A solution.json, or the folder that holds it.")],
    format: Format = None,
) -> None:
    """Recompute a plan from the tables and check every figure stated."""
    with friendly_errors():
        limit_threads()
        from gsc_hpc.analysis.verify import verify as verify_solution
        from gsc_hpc.cli.summary import describe_totals
        from gsc_hpc.tables.reading import read
        from gsc_hpc.tables.results import read_solution

        document = read_solution(solution / "solution.json" if solution.is_dir() else solution)
        tables = read(network, format)
        checked, faults = verify_solution(tables, document)
    if faults:
        console(stderr=True).print("\n  ".join(["The plan does not hold:", *faults]))
        raise typer.Exit(Exit.FAILED)
    verdict = "The plan is feasible, and its figures agree with the tables."
    console().print("\n".join([verdict, *describe_totals(tables, checked)]))


@app.command()
def generate(
    directory: NewFolder,
    size: Annotated[tuple[int, int, int, int], _option("I J K L", "Suppliers, plants, DCs and customers.")],
    seed: Annotated[int, _option("n", "The same seed gives the same network. Default: 0.")] = 0,
    co2_limit: Annotated[float | None, _option("amount", "Add this limit on total CO2.")] = None,
) -> None:
    """Write a random feasible network of any size."""
    with friendly_errors():
        limit_threads()
        from gsc_hpc.experiments.generator import write_generated

        write_generated(directory, size, seed, co2_limit=co2_limit)
    _announce(directory)


@app.command()
def example(
    directory: NewFolder,
    name: Annotated[str, _option("electronics|tiny", "Which example. Default: electronics.")] = "electronics",
) -> None:
    """Write a ready network to start from."""
    with friendly_errors():
        limit_threads()
        from gsc_hpc.examples import write_example

        write_example(directory, name)
    _announce(directory)


@app.command()
def bench(
    job: Annotated[Path, typer.Argument(help="A TOML file of groups: instances, methods and seeds.")],
    more: Annotated[list[str] | None, typer.Argument(metavar="group", hidden=True)] = None,
    out: Annotated[Path | None, _option("dir", "Where runs are kept. Default: results/JOB.")] = None,
    only: Annotated[list[str] | None, _option("group...", "Run and report only these groups.")] = None,
    data: Annotated[Path | None, _option("dir", "The folder of public benchmarks.")] = None,
    backend: Backend = None,
    workers: Annotated[int | None, _option("n", "For every run. Default: every core allowed.")] = None,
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


@app.command()
def submit(
    job: Annotated[Path, typer.Argument(help="A solve or bench job, with a [slurm] table.")],
    out: Annotated[Path | None, _option("dir", "In place of the job's own.")] = None,
    resume: Resume = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Print the sbatch script instead.")] = False,
) -> None:
    """Check a job and submit it to Slurm."""
    with friendly_errors():
        limit_threads(1)  # this is a login node
        from gsc_hpc.cli.submitting import submit_job

        submit_job(job, out, resume, dry_run)


@app.command()
def status(directory: Annotated[Path, typer.Argument(help="The output folder of a run.")]) -> None:
    """Show how a run is going, from its files alone."""
    with friendly_errors():
        from gsc_hpc.monitor.status import describe_status, read_status

        console().print(describe_status(read_status(directory)))


def _announce(directory: Path) -> None:
    console(stderr=True).print(f"Wrote a network to {directory}. Next: gsc solve {directory}")
