"""The arguments and options that commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from gsc_hpc.config.settings import CHOICES


def option(metavar: str, help: str, *names: str) -> Any:
    return typer.Option(*names, metavar=f"<{metavar}>", help=help, show_default=False)


def flag(name: str, help: str) -> Any:
    return typer.Option(name, help=help)


def choice(setting: str, help: str) -> Any:
    return option("|".join(CHOICES[setting]), f"{help} Default: {CHOICES[setting][0]}.")


_NETWORK = typer.Argument(help="A folder of CSV tables, an .xlsx workbook, or a benchmark file.")
NetworkPath = Annotated[Path, _NETWORK]
NetworkOrJobs = Annotated[Path | None, _NETWORK]
Format = Annotated[
    str | None,
    option("name", "A benchmark file's layout: tscflp, orlib, avella, mauri, holmberg, ufllib or scflp."),
]
SingleSource = Annotated[bool, flag("--single-source", "Each customer gets all its goods from one place.")]
Config = Annotated[Path | None, option("job.toml", "A job file; flags win over it.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print only what goes wrong.")]
Resume = Annotated[bool, typer.Option("--resume", help="Go on from the checkpoint in the output folder.")]
Requeues = Annotated[int | None, option("n", "In a Slurm job: requeue on SIGUSR1 and resume, up to n times.")]

Backend = Annotated[str | None, choice("backend", "Threads, Dask, Dask on Slurm, or Spark.")]
Scheduler = Annotated[str | None, option("address", "A running Dask scheduler. It implies the backend dask.")]
Interface = Annotated[str | None, option("name", "The network interface for Dask or Spark.")]
Master = Annotated[
    str | None, option("url", "The Spark master. It implies the backend spark. Default: local[WORKERS].")
]
