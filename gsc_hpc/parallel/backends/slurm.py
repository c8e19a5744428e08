"""Dask workers on a Slurm cluster, with the scheduler in this process."""

import json
import os
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from distributed import Client
from distributed.security import Security

from gsc_hpc.config.settings import Settings
from gsc_hpc.config.slurm import SlurmOptions
from gsc_hpc.errors import InputError
from gsc_hpc.parallel.backends.dask import DaskExecutor, own_cluster, scheduler_options
from gsc_hpc.parallel.kernel_files import KernelSet
from gsc_hpc.parallel.slurm.allocation import job_nodes, place_workers, this_node
from gsc_hpc.parallel.slurm.commands import check_script, jobs_named, require
from gsc_hpc.parallel.slurm.jobqueue import SLURMCluster
from gsc_hpc.parallel.slurm.keys import cleanup_process, write_keys
from gsc_hpc.parallel.slurm.launchers import JobLauncher, Launcher, StepLauncher, WorkerJob
from gsc_hpc.parallel.slurm.queue_credit import CREDIT
from gsc_hpc.parallel.slurm.scripts import worker_script
from gsc_hpc.parallel.slurm.supervisor import WorkerSupervisor
from gsc_hpc.parallel.versions import versions
from gsc_hpc.util.clock import Clock

DEATH_TIMEOUT_SECONDS = 30  # how long a worker tries to reach a driver that may be gone


def _worker_command(
    options: SlurmOptions,
    security: Security | None,
    kernels: list[KernelSet],
    address: str,
    name: str,
    cores: int,
) -> list[str]:
    command = [
        options.python,
        "-m",
        "gsc_hpc.parallel.slurm.worker",
        json.dumps(versions()),
        json.dumps(kernels),
        name,
        options.scratch or "",
    ]
    # One process to a core. Slurm limits memory; Dask would only stall a worker that has nothing to spill.
    command += [address, "--nthreads=1", "--memory-limit=0", f"--death-timeout={DEATH_TIMEOUT_SECONDS}"]
    command += [
        "--no-dashboard",
        "--dashboard-address=127.0.0.1:0",
        f"--nworkers={cores}" if cores > 1 else "--no-nanny",
    ]
    if options.worker_interface:
        command += ["--interface", options.worker_interface]
    if security:
        files = security.get_tls_config_for_role("worker")
        command += ["--protocol=tls", "--tls-ca-file", files["ca_file"]]
        command += ["--tls-cert", files["cert"], "--tls-key", files["key"]]
    return command


@contextmanager
def open_slurm(settings: Settings, clock: Clock, folder: Path) -> Iterator[DaskExecutor]:
    options, name = settings.slurm_options, f"gsc-workers-{uuid.uuid4().hex[:8]}"
    logs, keys = folder.absolute() / "logs", folder.absolute() / f".keys-{name}"
    if options.shape == "allocation":
        require("srun")
        if "SLURM_JOB_ID" not in os.environ:
            raise InputError(
                "The shape allocation runs inside a Slurm job: use gsc submit, sbatch or salloc."
            )
        places, jobs = place_workers(options.workers, job_nodes(), this_node(), os.environ), []
        options = replace(options, workers=sum(places.values()), cores=max(places.values()))
    else:
        require("sbatch", "squeue", "scancel")
        check_script(worker_script(options, name, logs, options.cores, ["true"]))
        jobs = jobs_named(name, options.directives)
    logs.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        cancel_jobs = stack.enter_context(cleanup_process(keys, jobs))
        security = write_keys(keys) if options.tls else None

        def command(address: str, batch: str, cores: int) -> list[str]:
            """Workers are launched only once the executor knows which kernels they need."""
            return _worker_command(options, security, executor.kernels, address, batch, cores)

        def script(address: str, cores: int) -> str:
            return worker_script(options, name, logs, cores, command(address, "job", cores))

        cluster = stack.enter_context(
            own_cluster(
                SLURMCluster,
                job_cls=WorkerJob,
                launcher=None,  # each job is given it
                cores=options.cores,
                processes=1,
                memory="1GB",  # required, but our script does not use it
                security=security,
                scheduler_options=scheduler_options(settings.dashboard, options.scheduler_interface),
            )
        )
        client = Client(cluster, set_as_default=False)
        stack.callback(client.close)
        launcher: Launcher
        if options.shape == "allocation":
            address = cluster.scheduler_address
            launcher = StepLauncher(lambda step: command(address, step, 1), places, logs)
        else:
            sizes = [min(options.cores, options.workers - job * options.cores) for job in range(options.jobs)]
            launcher = JobLauncher(cluster, sizes, script, jobs, logs)
            CREDIT.begin(logs, options.queue_timeout)
        supervisor = WorkerSupervisor(
            launcher, options, lambda: [str(w.name) for w in list(cluster.scheduler.workers.values())]
        )
        executor = DaskExecutor(client, clock, supervisor, cores=options.workers)
        stack.callback(executor.close)
        stack.callback(cancel_jobs)  # before Dask closes, in case that hangs
        stack.callback(supervisor.close)
        yield executor
