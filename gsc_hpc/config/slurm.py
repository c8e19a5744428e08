"""The [slurm] table of a job: what it may hold, and what it means over the user's jobqueue.yaml."""

import math
import os
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from gsc_hpc.config.toml_rules import COUNT, SECONDS, WHOLE, KeyRule, checked, one_of
from gsc_hpc.errors import InputError


def _matching(wanted: str, pattern: str) -> KeyRule:
    return KeyRule(wanted, lambda value: isinstance(value, str) and bool(re.fullmatch(pattern, value)))


def _lines(wanted: str, pattern: str) -> KeyRule:
    line = _matching(wanted, pattern)
    return KeyRule(wanted, lambda value: isinstance(value, list | tuple) and all(map(line.holds, value)))


_NAME = _matching("a name without spaces or quotes", r"[\w.,:@+/-]+")
_TIME = _matching('a Slurm time, such as "02:00:00" or "1-12:00:00"', r"(\d+-)?\d+(:\d+){0,2}")
_MEMORY_PATTERN = r"(?i)(\d+(?:\.\d+)?) ?([KMGT])(?:i?B)?"
_MEMORY = _matching('an amount with a unit, such as "4G" or "500M"', _MEMORY_PATTERN)
_PATH = _matching("a path on one line", r"[^\n\r\0]+")

RULES = {
    "shape": one_of("driver", "allocation"),
    **dict.fromkeys(("partition", "account", "qos", "scheduler_interface", "worker_interface"), _NAME),
    **dict.fromkeys(("walltime", "driver_walltime"), _TIME),
    **dict.fromkeys(("memory", "memory_per_cpu", "driver_memory"), _MEMORY),
    **dict.fromkeys(("scratch", "python"), _PATH),
    **dict.fromkeys(("connect_timeout", "queue_timeout"), SECONDS),
    "cores": COUNT,
    "prologue": _lines("a list of shell lines", r"[^\0]*"),
    "directives": _lines('a list of sbatch options, such as ["--constraint=avx2"]', r"-[^\n\r\0]+"),
    **dict.fromkeys(
        ("tls", "driver_searches"), KeyRule("true or false", lambda value: isinstance(value, bool))
    ),
    "requeues": WHOLE,
    "warning_seconds": COUNT,
}
_JOBQUEUE_NAMES = {
    "partition": "queue",
    "account": "account",
    "walltime": "walltime",
    "cores": "cores",
    "memory": "memory",
    "worker_interface": "interface",
    "scratch": "local-directory",
    "python": "python",
    "prologue": "job-script-prologue",
    "directives": "job-extra-directives",
}
_VARIABLES = {
    "SBATCH_PARTITION": "partition",
    "SBATCH_ACCOUNT": "account",
    "SBATCH_MEM_PER_NODE": "memory",
    "SBATCH_MEM_PER_CPU": "memory",
}
_WORKERS_ONLY = "GSC_WORKERS_ONLY"
_CORE_OPTIONS = r"(?<!\S)(--cpus-per-task|--ntasks|--nodes|-[cnN])"
LEAST_MB = 1024  # that gsc asks for, or advises, for a process: it may have to compile the kernels
MEMORY_STEP_MB = 256
JAVA_MB = 1024  # for each core, beside what Python takes
SPARK_MB_PER_CPU = 2048  # many sites' default is too little for Java


@dataclass(frozen=True)
class SlurmOptions:
    workers: int  # in all, one core each
    cores: int  # of a worker job
    shape: str = "driver"
    partition: str | None = None
    account: str | None = None
    qos: str | None = None
    walltime: str = "00:30:00"
    driver_walltime: str | None = None
    memory: str | None = None
    memory_per_cpu: str | None = None
    driver_memory: str | None = None
    scheduler_interface: str | None = None
    worker_interface: str | None = None
    scratch: str | None = None
    python: str = sys.executable
    prologue: tuple[str, ...] = ()
    directives: tuple[str, ...] = ()
    skipped: tuple[str, ...] = ()  # jobqueue.yaml's job-directives-skip
    tls: bool = True
    driver_searches: bool = True  # while it has no workers
    connect_timeout: float = 180.0
    queue_timeout: float = 86_400.0
    requeues: int = 3
    warning_seconds: int = 120

    @property
    def jobs(self) -> int:
        return math.ceil(self.workers / self.cores)


def table_problems(table: Any) -> list[str]:
    if not isinstance(table, Mapping):
        return [f"slurm must be a table, not {table!r}."]
    problems: list[str] = []
    if {"memory", "memory_per_cpu"} <= checked(table, RULES, "[slurm]", problems).keys():
        problems.append("[slurm]: give memory or memory_per_cpu, not both.")
    return problems


def resolve(table: Mapping[str, Any], workers: int | None, interface: str | None) -> SlurmOptions:
    """The job's table wins over `interface` and SBATCH_*, and they over jobqueue.yaml."""
    given, (values, skipped) = checked(table, RULES, "[slurm]", []), _jobqueue_defaults()
    for variable, name in _VARIABLES.items():
        if os.environ.get(variable):  # sbatch reads it, if the script leaves the matter open
            values.pop(name, None)
    if walltime := os.environ.get("SBATCH_TIMELIMIT"):
        values["walltime"] = "0" if walltime.upper() in ("INFINITE", "UNLIMITED", "-1") else walltime
        if "walltime" not in given and not _TIME.holds(values["walltime"]):
            raise InputError(f"SBATCH_TIMELIMIT is {walltime!r}, which is not a Slurm time.")
    values["driver_searches"] = _WORKERS_ONLY not in os.environ
    if "memory_per_cpu" in given or any(
        "--mem-per-cpu" in line for line in given.get("directives", values.get("directives", ()))
    ):
        values.pop("memory", None)
    if interface:
        values |= {"scheduler_interface": interface, "worker_interface": interface}
    values |= given
    if values.get("shape") == "allocation" and os.environ.get("SLURM_NTASKS", "").isdecimal():
        spare = max(int(os.environ["SLURM_NTASKS"]) - 1, 1)  # the driver needs a core too
        workers = min(workers or spare, spare) if "SLURM_JOB_ID" in os.environ else workers
    cores = values.pop("cores", min(workers or 4, 4))
    workers = workers or cores
    for name in ("prologue", "directives"):
        values[name] = tuple(values.get(name, ()))
    return SlurmOptions(workers, min(cores, workers), skipped=skipped, **values)


def says_cores(table: Mapping[str, Any], options: SlurmOptions) -> bool:
    """Whether the job, or jobqueue.yaml, has a word on the cores other than `workers`."""
    is_directed = any(re.search(_CORE_OPTIONS, line) for line in options.directives)
    return is_directed or "cores" in table or "cores" in _jobqueue_defaults()[0]


def says_memory(options: SlurmOptions) -> bool:
    """A job that has whole nodes, or skips the directive, leaves the memory to the site."""
    lines = (*options.directives, *options.skipped)
    is_directed = any(re.search(r"--mem(?!-bind)|--exclusive", line) for line in lines)
    is_in_environment = any(os.environ.get(f"SBATCH_MEM_PER_{each}") for each in ("NODE", "CPU", "GPU"))
    return bool(options.memory or options.memory_per_cpu or is_directed or is_in_environment)


@contextmanager
def workers_only() -> Iterator[None]:
    """Runs that start meanwhile, in any process, wait for their workers unless their job says otherwise."""
    os.environ[_WORKERS_ONLY] = "1"
    try:
        yield
    finally:
        del os.environ[_WORKERS_ONLY]


def _jobqueue_defaults() -> tuple[dict[str, Any], tuple[str, ...]]:
    import dask.config

    def read(name: str) -> Any:
        return dask.config.get(f"jobqueue.slurm.{name}", None)

    values = {ours: read(theirs) for ours, theirs in _JOBQUEUE_NAMES.items()}
    values["memory"] = read("job-mem") or values["memory"]
    values["scheduler_interface"] = read("scheduler-options.interface") or values["worker_interface"]
    problems: list[str] = []
    values = checked(
        {name: value for name, value in values.items() if value}, RULES, "jobqueue.yaml", problems
    )
    if problems:
        raise InputError(*problems)
    return values, tuple(read("job-directives-skip") or ())


def megabytes(memory: str) -> int:
    """G, GB and GiB all mean what Slurm means by G, so that 24GB asks for 24G."""
    match = re.fullmatch(_MEMORY_PATTERN, memory)
    assert match, "the rules have checked it"
    return math.ceil(float(match[1]) * 1024.0 ** ("KMGT".index(match[2].upper()) - 1))


def memory_text(amount: int) -> str:
    """So many megabytes, as Slurm writes them."""
    return f"{amount // 1024}G" if amount % 1024 == 0 else f"{amount}M"


def rounded_up(amount: float) -> int:
    """Megabytes to ask for: whole gigabytes from 4G on."""
    step = MEMORY_STEP_MB if amount < 4096 else 1024
    return max(step * math.ceil(amount / step), LEAST_MB)


def memory_request(amount: float) -> str:
    return memory_text(rounded_up(amount))


def walltime_of(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def seconds_of(walltime: str) -> int:
    days, _, clock = walltime.rpartition("-")
    parts = [int(part) for part in clock.split(":")]
    units = (3600, 60, 1) if days or len(parts) == 3 else (60, 1)
    return 86_400 * int(days or 0) + sum(part * unit for part, unit in zip(parts, units, strict=False))
