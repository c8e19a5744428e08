"""What `gsc submit` does: check a job, write its sbatch script, and hand that to Slurm."""

import os
import shlex
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from gsc_hpc.cli.job import make_job
from gsc_hpc.cli.process import console
from gsc_hpc.cli.solving import read_inputs, refuse_if_infeasible
from gsc_hpc.config.settings import Settings
from gsc_hpc.config.slurm import SlurmOptions, resolve
from gsc_hpc.config.toml_rules import load_toml
from gsc_hpc.errors import InputError, SolverError
from gsc_hpc.parallel.monitor.liveness import JOB_FILE
from gsc_hpc.parallel.monitor.status import write_status
from gsc_hpc.parallel.slurm.commands import (
    SlurmUnavailableError,
    check_script,
    cluster_option,
    require,
    sbatch,
)
from gsc_hpc.parallel.slurm.scripts import job_script, worker_script
from gsc_hpc.parallel.spark.checks import check_master_url, check_pyspark, is_local
from gsc_hpc.solver.paper_preset import check_preset
from gsc_hpc.studies.cases.run import Cases
from gsc_hpc.studies.comparison.run import check_comparable
from gsc_hpc.util.atomic import replace_files
from gsc_hpc.util.folder_lock import check_free

SPARK_MEMORY_PER_CPU = "2G"  # many sites' default is too little for Java


class Submission(NamedTuple):
    options: SlurmOptions
    out: Path
    arguments: list[str]
    uses_slurm_workers: bool
    starts_spark: bool = False


def _with_spark(submission: Submission, runs: list[Settings]) -> Submission:
    """A job that is all on Spark and names no master gets a standalone Spark of its own."""
    searches = [settings for settings in runs if settings.method != "exact"]
    masters = [settings.master for settings in searches if settings.backend == "spark"]
    if not masters:
        return submission
    check_pyspark()  # but not Java, which the prologue may load
    for master in filter(None, masters):
        check_master_url(master)
    options, is_all_spark = submission.options, len(masters) == len(runs)
    elsewhere = (os.environ.get("SBATCH_MEM_PER_NODE"), os.environ.get("SBATCH_MEM_PER_CPU"))
    is_asked = any(elsewhere) or any("--mem" in line for line in options.directives)
    if not (options.memory or options.memory_per_cpu or is_asked):
        options = replace(options, memory_per_cpu=SPARK_MEMORY_PER_CPU)
    if is_all_spark and not any(masters):
        interface = ["--interface", options.scheduler_interface] if options.scheduler_interface else []
        return submission._replace(
            options=options, arguments=submission.arguments + interface, starts_spark=True
        )
    if is_all_spark and all(master and not is_local(master) for master in masters):
        options = replace(options, workers=1)  # only the driver runs in the job
    return submission._replace(options=options)


def _solve_job(path: Path, out: Path | None, resume: bool) -> Submission:
    job = make_job(path, None, out, None, {}, default_backend="slurm")
    network, settings, out = read_inputs(job), job.settings, job.out.absolute()
    check_preset(network, settings)
    refuse_if_infeasible(network)
    if resume:
        from gsc_hpc.solver.run import check_resumable

        check_resumable(network, settings, out)
    arguments = ["solve", "--config", str(path), "--out", str(out), "--backend", settings.backend]
    on_workers = settings.backend == "slurm" and settings.method != "exact"
    options = settings.slurm_options
    if settings.method == "exact":  # with no checkpoint, it would only start again
        options = replace(options, requeues=0)
    return _with_spark(Submission(options, out, arguments + ["--resume"] * resume, on_workers), [settings])


def _job_of_tasks(command: str, path: Path, out: Path | None, resume: bool) -> Submission:
    """`command` is pareto, compare or whatif, whose tasks are whole problems."""
    job = make_job(path, None, out, None, {}, default_backend="slurm", command=command)
    network, settings, out = read_inputs(job), job.settings, job.out.absolute()
    if command == "compare":  # where one scenario is infeasible, the others can still be compared
        check_comparable(network, settings)
    elif command == "whatif":
        Cases(network, settings, job.vary).check_folders(out)
    else:
        check_preset(network, settings)
        refuse_if_infeasible(network)
    arguments = [command, "--config", str(path), "--out", str(out), "--backend", settings.backend]
    arguments += ["--resume"] * resume
    submission = Submission(settings.slurm_options, out, arguments, settings.backend == "slurm")
    return _with_spark(submission, [replace(settings, method="sadea", solver="cbc")])  # MILPs too are tasks


def _bench_job(path: Path, out: Path | None) -> Submission:
    from gsc_hpc.bench.job.reading import read_job

    job = read_job(path, out)
    runs = [method.settings for group in job.groups for method in group.methods]
    workers = max((settings.workers or 0 for settings in runs), default=0) or None
    options = resolve(runs[0].slurm, workers, runs[0].interface)
    on_workers = all(settings.backend == "slurm" and settings.method != "exact" for settings in runs)
    out = job.out.absolute()
    return _with_spark(Submission(options, out, ["bench", str(path), "--out", str(out)], on_workers), runs)


def submit_job(path: Path, out: Path | None, resume: bool, dry_run: bool) -> None:
    path, tables = path.absolute(), load_toml(path)
    commands = [command for command in ("pareto", "compare", "whatif") if command in tables]
    if len(commands) > 1:
        raise InputError(
            f"{path}: has both [{commands[0]}] and [{commands[1]}]. A submitted job runs one of them."
        )
    is_bench, read_job = "groups" in tables, partial(_job_of_tasks, commands[0]) if commands else _solve_job
    submission = _bench_job(path, out) if is_bench else read_job(path, out, resume)
    options, out, arguments, on_workers, starts_spark = submission
    script = job_script(options, out, arguments, on_workers, starts_spark)
    if dry_run:
        print(script, end="")
        return
    require("sbatch")
    check_free(out)
    check_script(script)
    if on_workers and options.shape == "driver":
        check_script(worker_script(options, "gsc-workers", out, options.cores, ["true"]))
    replace_files(out, {"job.sbatch": script, JOB_FILE: None})
    if not is_bench:  # before submitting, since the job may start at once
        write_status(out, {"state": "submitted", "job": None})
    try:
        job_id = sbatch(script)
    except (InputError, SlurmUnavailableError) as error:
        if not is_bench:
            write_status(out, {"state": "failed", "job": None, "message": str(error)})
        if isinstance(error, InputError):
            raise
        raise SolverError(f"{error} Try again later, unless squeue shows that it arrived.") from error
    replace_files(out, {JOB_FILE: " ".join([job_id, *cluster_option(options.directives)]) + "\n"})
    lines = [
        f"Submitted job {job_id}.",
        f"  script  {out / 'job.sbatch'}",
        f"  log     {out / f'slurm-{job_id}.log'}",
    ]
    watch = (
        f"tail -f {shlex.quote(str(out / f'slurm-{job_id}.log'))}"
        if is_bench
        else f"gsc status {shlex.quote(str(out))}"
    )
    console().print("\n".join([*lines, f"  watch   {watch}", f"  cancel  scancel {job_id}"]))
