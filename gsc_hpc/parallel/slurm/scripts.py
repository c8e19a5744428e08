"""The sbatch scripts of a submitted job and of its workers. Paths are quoted, so they stay data."""

import os
import shlex
from dataclasses import replace
from pathlib import Path

from gsc_hpc.config.slurm import SlurmOptions, megabytes, memory_text, seconds_of
from gsc_hpc.errors import InputError

LONGEST_WARNING = 65_535  # the most that --signal takes


def log_pattern(folder: Path, stem: str) -> str:
    """A value for --output. sbatch reads quotes in a directive, and Slurm reads % in a file name."""
    if set(str(folder)) & set("\\\n\r"):
        raise InputError(f"{str(folder)!r}: Slurm cannot log to a path with a backslash or a line break.")
    return '"' + str(folder).replace("%", "%%").replace('"', '\\"') + f'/{stem}-%j.log"'


def _memory(per_job: str | None, per_cpu: str | None) -> dict[str, str]:
    text = memory_text(megabytes(per_job or per_cpu or "0M"))
    return {"mem": text} if per_job else {"mem-per-cpu": text} if per_cpu else {}


def _script(options: SlurmOptions, comment: str, requests: dict[str, object], command: str) -> str:
    requests = {"partition": options.partition, "account": options.account, "qos": options.qos} | requests
    lines = [
        f"--{name}" if value is True else f"--{name}={value}" for name, value in requests.items() if value
    ]
    # The name and the log are how workers are found again, so nothing may skip or override them.
    ours = [line for line in lines if line.startswith(("--job-name", "--output"))]
    lines = [line for line in lines if line not in ours and not any(skip in line for skip in options.skipped)]
    directives = [f"#SBATCH {line}" for line in (*lines, *options.directives, *ours)]
    return "\n".join(
        ["#!/usr/bin/env bash", f"# {comment}", *directives, "", *options.prologue, f"exec {command}", ""]
    )


def worker_script(options: SlurmOptions, name: str, logs: Path, cores: int, command: list[str]) -> str:
    requests = {"time": options.walltime, "nodes": 1, "ntasks": 1, "cpus-per-task": cores, "no-requeue": True}
    requests |= _memory(options.memory, options.memory_per_cpu)
    requests |= {"job-name": name, "output": log_pattern(logs, "worker")}
    return _script(options, "Dask workers for one gsc run.", requests, shlex.join(command))


def job_script(
    options: SlurmOptions,
    out: Path,
    arguments: list[str],
    uses_slurm_workers: bool,
    starts_spark: bool = False,
) -> str:
    """The script that `gsc submit` hands to Slurm, to run `gsc ARGUMENTS`."""
    requests: dict[str, object] = {"time": options.walltime}
    memory = _memory(options.memory, options.memory_per_cpu)
    if starts_spark:
        comment = (
            "gsc on a standalone Spark in one allocation: a core for the driver, and the rest for tasks."
        )
        requests |= {"ntasks": options.workers + 1, "cpus-per-task": 1}
    elif not uses_slurm_workers:
        comment = "gsc on the cores of one node."
        requests |= {"nodes": 1, "ntasks": 1, "cpus-per-task": options.workers}
    elif options.shape == "allocation":
        comment = "gsc in one allocation: a task for the driver, and the rest as workers under srun."
        requests |= {"ntasks": options.workers + 1, "cpus-per-task": 1}
    else:
        comment = "The driver of a gsc run. It submits worker jobs, and cancels them when it ends."
        requests |= {"time": options.driver_walltime or options.walltime, "ntasks": 1, "cpus-per-task": 1}
        # What the driver's own requests overrule is kept from sbatch, but still holds for the workers.
        inherited = [
            f"export {name}={shlex.quote(os.environ[name])}"
            for name in ("SBATCH_TIMELIMIT", "SBATCH_MEM_PER_NODE", "SBATCH_MEM_PER_CPU")
            if os.environ.get(name)
        ]
        options = replace(options, prologue=(*inherited, *options.prologue))
        per_cpu = options.memory_per_cpu and (options.driver_memory or options.memory_per_cpu)
        memory = _memory(None if per_cpu else options.driver_memory or options.memory, per_cpu)
    warning = min(options.warning_seconds, max(seconds_of(str(requests["time"])), 60) // 2, LONGEST_WARNING)
    requests |= memory | {
        "signal": f"B:USR1@{warning}",
        "requeue": options.requeues > 0,
        "open-mode": "append",
    }
    requests |= {"job-name": "gsc", "output": log_pattern(out, "slurm")}
    module = "gsc_hpc.cluster.standalone" if starts_spark else "gsc_hpc"
    command = [options.python, "-m", module, *arguments, "--requeues", str(options.requeues)]
    return _script(options, comment, requests, shlex.join(command))
