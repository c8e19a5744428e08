"""Options that several commands take, stated once.

A command names a group as `search: Annotated[Flags, SEARCH]`. Its options appear at that place in the help,
and the command receives their values by name.
"""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any, get_args

from gsc_hpc.cli.arguments import (
    Backend,
    Config,
    Format,
    Interface,
    Master,
    Quiet,
    Scheduler,
    SingleSource,
    choice,
    option,
)

Flags = dict[str, Any]  # a group's options by name, or the values that they were given

BACKEND: Flags = {
    "backend": Backend,
    "workers": Annotated[int | None, option("n", "How many cores to work on. Default: every core allowed.")],
    "scheduler": Scheduler,
    "interface": Interface,
    "master": Master,
    "dashboard": Annotated[
        str | None,
        option(
            "host:port", "Where Dask's dashboard or Spark's UI listens. Default: 127.0.0.1:8787 for Dask."
        ),
    ],
}
SEARCH: Flags = {
    "time_limit": Annotated[float | None, option("seconds", "Wall time for the whole command.")],
    "generations": Annotated[int | None, option("n", "Stop a search after this many generations.")],
    "seed": Annotated[int | None, option("n", "The seed of the search. Default: 0.")],
    "gap": Annotated[float | None, option("fraction", "Stop this close to optimal. Default: 1e-6.")],
    "method": Annotated[str | None, choice("method", "An evolutionary search, or the full MILP.")],
    "preset": Annotated[str | None, choice("preset", "Every speed-up, or the search as published.")],
    "flow": Annotated[
        str | None, choice("flow", "What solves the flows. On a simple network, cbc is much slower.")
    ],
    "islands": Annotated[int | None, option("n", "How many populations evolve side by side.")],
    "width": Annotated[
        int | None,
        option("n", "How many tasks can work at once. Default: the cores, or 5 with --generations."),
    ],
    **BACKEND,
    "solver": Annotated[str | None, choice("solver", "The MILP solver of the exact method.")],
}
SLURM: Flags = {
    "shape": Annotated[str | None, option("driver|allocation", "Slurm: worker jobs, or srun in this job.")],
    "partition": Annotated[str | None, option("name", "Slurm: the partition.")],
    "account": Annotated[str | None, option("name", "Slurm: the account.")],
    "qos": Annotated[str | None, option("name", "Slurm: the quality of service.")],
    "walltime": Annotated[str | None, option("hh:mm:ss", "Slurm: the wall time of each worker job.")],
    "cores": Annotated[int | None, option("n", "Slurm: the cores of each worker job.")],
    "memory": Annotated[str | None, option("8G", "Slurm: the memory of each worker job.")],
    "memory_per_cpu": Annotated[str | None, option("2G", "Slurm: in place of --memory.")],
    "prologue": Annotated[
        list[str] | None, option("line", "Slurm: a line that workers run first; repeatable.")
    ],
    "directives": Annotated[
        list[str] | None, option("option", "Slurm: a further option of sbatch; repeatable.", "--directive")
    ],
    "scratch": Annotated[str | None, option("dir", "Slurm: the workers' scratch folder.")],
}
JOB: Flags = {"config": Config, "format": Format, "single_source": SingleSource, "quiet": Quiet}
UNCERTAINTY: Flags = {
    "spread": Annotated[
        float | None, option("share", "Each order's standard deviation over its mean, up to 3. Default: 0.")
    ],
    "correlation": Annotated[
        float | None, option("0..1", "The correlation between any two orders. Default: 0.")
    ],
    "persistence": Annotated[
        float | None, option("0..1", "The correlation of an order from one period to the next. Default: 1.")
    ],
    "outages": Annotated[
        list[str] | None,
        option(
            "place=chance[:depth]",
            "The place's chance in each period of losing all its capacity, or the share depth; repeatable.",
            "--outage",
        ),
    ],
    "uncertainty": Annotated[
        Path | None, option("file.toml", "A file that says what is uncertain; flags win over it.")
    ],
}


def with_groups_expanded(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer needs it, with one parameter for each option."""
    groups: dict[str, Flags] = {}
    parameters: list[Parameter] = []
    for name, parameter in signature(command).parameters.items():
        match get_args(parameter.annotation):
            case (_, dict(group)):
                groups[name] = group
                parameters += (_parameter(*member) for member in group.items())
            case _:
                parameters.append(parameter)

    @wraps(command)
    def expanded(**values: Any) -> None:
        grouped = {name: {member: values.pop(member) for member in group} for name, group in groups.items()}
        command(**values, **grouped)

    expanded.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    expanded.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return expanded


def _parameter(name: str, annotation: Any) -> Parameter:
    default = False if get_args(annotation)[0] is bool else None
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
