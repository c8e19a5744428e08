"""Dask workers on a Slurm cluster, with the scheduler in this process."""

import json
import os
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from distributed import Client
from distributed.security import Security

from gsc_hpc.backends.dask import DaskWorkers, own_cluster, scheduler_options
from gsc_hpc.clock import Clock
from gsc_hpc.cluster.commands import require, sbatch
from gsc_hpc.cluster.jobqueue import SLURMCluster
from gsc_hpc.cluster.keeper import Keeper
from gsc_hpc.cluster.keys import janitor, write_keys
from gsc_hpc.cluster.launchers import JobLauncher, Launcher, StepLauncher, WorkerJob
from gsc_hpc.cluster.options import SlurmOptions
from gsc_hpc.cluster.scripts import worker_script
from gsc_hpc.cluster.versions import versions
from gsc_hpc.errors import InputError
from gsc_hpc.evolve.compilation import ensure_compiled
from gsc_hpc.settings import Settings

PATIENCE_SECONDS = 30  # how long a worker tries to reach a driver that may be gone


def _worker_command(
    options: SlurmOptions, security: Security | None, address: str, name: str, cores: int
) -> list[str]:
    command = [
        options.python,
        "-m",
        "gsc_hpc.cluster.worker",
        json.dumps(versions()),
        name,
        options.scratch or "",
    ]
    # One process to a core. Slurm polices memory; Dask would only stall a worker that has nothing to spill.
    command += [address, "--nthreads=1", "--memory-limit=0", f"--death-timeout={PATIENCE_SECONDS}"]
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
def open_slurm(settings: Settings, clock: Clock, folder: Path) -> Iterator[DaskWorkers]:
    options, name = settings.slurm_options, f"gsc-workers-{uuid.uuid4().hex[:8]}"
    logs, keys = folder.absolute() / "logs", folder.absolute() / f".keys-{name}"
    if options.shape == "allocation":
        require("srun")
        if "SLURM_JOB_ID" not in os.environ:
            raise InputError(
                "The shape allocation runs inside a Slurm job: use gsc submit, sbatch or salloc."
            )
    else:
        require("sbatch", "squeue", "scancel")
        sbatch(worker_script(options, name, logs, options.cores, ["true"]), "--test-only")
    logs.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        stack.enter_context(janitor(keys, name))
        security = write_keys(keys) if options.tls else None

        def script(address: str, cores: int) -> str:
            return worker_script(
                options, name, logs, cores, _worker_command(options, security, address, "job", cores)
            )

        with clock.paused():  # start-up is as much a wait for the cluster as the queue is
            ensure_compiled()
            cluster = stack.enter_context(
                own_cluster(
                    SLURMCluster,
                    job_cls=WorkerJob,
                    script=script,
                    cores=options.cores,
                    processes=1,
                    memory="1GB",  # required, but our script does not use it
                    security=security,
                    scheduler_options=scheduler_options(settings.dashboard, options.scheduler_interface),
                )
            )
            client = stack.enter_context(Client(cluster, set_as_default=False))
        launcher: Launcher
        if options.shape == "allocation":
            address = cluster.scheduler_address
            launcher = StepLauncher(
                lambda step: _worker_command(options, security, address, step, 1), options.workers, logs
            )
            stack.callback(launcher.drop)
        else:
            sizes = [min(options.cores, options.workers - job * options.cores) for job in range(options.jobs)]
            launcher = JobLauncher(cluster, sizes, name, logs)
        keeper = Keeper(
            launcher, options, lambda: [str(w.name) for w in list(cluster.scheduler.workers.values())]
        )
        workers = DaskWorkers(client, clock, keeper)
        stack.callback(workers.close)
        yield workers
