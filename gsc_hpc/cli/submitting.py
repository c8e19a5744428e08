"""What `gsc submit` does: check a job, write its sbatch script, and hand that to Slurm."""

import shlex
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from gsc_hpc.cli.job import make_job
from gsc_hpc.cli.job_size import JobLayout, JobSizer
from gsc_hpc.cli.process import console
from gsc_hpc.cli.solving import read_inputs, refuse_if_infeasible
from gsc_hpc.config.settings import Settings
from gsc_hpc.config.slurm import SPARK_MB_PER_CPU, SlurmOptions, memory_text, resolve, says_memory
from gsc_hpc.config.toml_rules import load_toml
from gsc_hpc.errors import InputError, SolverError
from gsc_hpc.model.network import Network
from gsc_hpc.parallel.monitor.liveness import JOB_FILE
from gsc_hpc.parallel.monitor.status import stored_usage, write_status
from gsc_hpc.parallel.slurm.commands import (
    SlurmUnavailableError,
    check_script,
    cluster_option,
    require,
    sbatch,
)
from gsc_hpc.parallel.slurm.nodes import partition_nodes
from gsc_hpc.parallel.slurm.scripts import job_script, worker_script
from gsc_hpc.parallel.spark.checks import check_master_url, check_pyspark, is_local
from gsc_hpc.solver.paper_preset import check_preset
from gsc_hpc.studies.cases.run import Cases
from gsc_hpc.studies.comparison.run import check_comparable
from gsc_hpc.util.atomic import replace_files
from gsc_hpc.util.folder_lock import check_free
from gsc_hpc.util.wording import counted


class Submission(NamedTuple):
    options: SlurmOptions
    out: Path
    arguments: list[str]
    uses_slurm_workers: bool
    starts_spark: bool = False
    reasons: tuple[str, ...] = ()  # for the cores and memory that were chosen
    unsized: "Submission | None" = None  # without that choice

    def script(self) -> str:
        return job_script(self.options, self.out, self.arguments, self.uses_slurm_workers, self.starts_spark)

    def check(self) -> None:
        """Raises InputError if Slurm would never take the job, or those of its workers."""
        check_script(self.script())
        options = self.options
        if self.uses_slurm_workers and options.shape == "driver":
            check_script(worker_script(options, "gsc-workers", self.out, options.cores, ["true"]))


def _layout(submission: Submission, settings: Settings, has_tasks: bool) -> JobLayout:
    if submission.starts_spark:
        return JobLayout.SPARK_ALLOCATION
    if submission.uses_slurm_workers:
        return JobLayout.WORKER_JOBS if submission.options.shape == "driver" else JobLayout.ALLOCATION
    is_elsewhere = settings.scheduler or (settings.master and not is_local(settings.master))
    return JobLayout.DRIVER_ALONE if is_elsewhere and has_tasks else JobLayout.ONE_NODE


def _sized(submission: Submission, network: Network, settings: Settings, problems: int | None) -> Submission:
    layout = _layout(submission, settings, has_tasks=problems is not None or settings.method != "exact")
    command = submission.arguments[0]
    sizer = JobSizer(network, settings, command, problems, layout, partition_nodes(submission.options))
    options, arguments, reasons = sizer.size(submission.options)
    if not reasons:
        return submission
    arguments = submission.arguments + arguments
    return submission._replace(
        options=options, arguments=arguments, reasons=tuple(reasons), unsized=submission
    )


def _accepted(submission: Submission) -> Submission:
    """A site may have limits that its nodes do not show. Our own choice must not fail on them."""
    try:
        submission.check()
    except InputError as error:
        if submission.unsized is None:
            raise
        submission.unsized.check()
        cores = counted(submission.unsized.options.workers, "core")
        reason = f"{error}\nSo the size chosen for the network is dropped, and the job asks for {cores}."
        return submission.unsized._replace(reasons=(reason,))
    return submission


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
    if not says_memory(options):
        options = replace(options, memory_per_cpu=memory_text(SPARK_MB_PER_CPU))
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
    submission = Submission(options, out, arguments + ["--resume"] * resume, on_workers)
    return _sized(_with_spark(submission, [settings]), network, settings, problems=None)


def _job_of_tasks(command: str, path: Path, out: Path | None, resume: bool) -> Submission:
    """`command` is pareto, compare or whatif, whose tasks are whole problems."""
    job = make_job(path, None, out, None, {}, default_backend="slurm", command=command)
    network, settings, out = read_inputs(job), job.settings, job.out.absolute()
    if command == "compare":  # where one scenario is infeasible, the others can still be compared
        check_comparable(network, settings)
        problems = network.horizon.shape[1]
    elif command == "whatif":
        cases = Cases(network, settings, job.vary)
        cases.check_folders(out)
        problems = len(cases.entries)
    else:
        check_preset(network, settings)
        refuse_if_infeasible(network)
        problems = job.front.points
    arguments = [command, "--config", str(path), "--out", str(out), "--backend", settings.backend]
    arguments += ["--resume"] * resume
    submission = Submission(settings.slurm_options, out, arguments, settings.backend == "slurm")
    submission = _with_spark(
        submission, [replace(settings, method="sadea", solver="cbc")]
    )  # MILPs too are tasks
    return _sized(submission, network, settings, problems)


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
    out = submission.out
    if not dry_run:
        require("sbatch")
        check_free(out)
        submission = _accepted(submission)
    options, script = submission.options, submission.script()
    for reason in submission.reasons:
        console(stderr=True).print(reason)
    if dry_run:
        print(script, end="")
        return
    carried = {"job": None, "usage": stored_usage(out) if resume else None}
    replace_files(out, {"job.sbatch": script, JOB_FILE: None})
    if not is_bench:  # before submitting, since the job may start at once
        write_status(out, {"state": "submitted"} | carried)
    try:
        job_id = sbatch(script)
    except (InputError, SlurmUnavailableError) as error:
        if not is_bench:
            write_status(out, {"state": "failed", "message": str(error)} | carried)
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
