"""The two ways to get workers: as jobs of their own, or as an srun step of the job that we run in."""

import asyncio
import os
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from gsc_hpc.cluster.commands import job_states, sbatch
from gsc_hpc.cluster.jobqueue import SLURMCluster, SLURMJob
from gsc_hpc.errors import InputError, SolverError

PENDING, RUNNING, ENDED = "pending", "running", "ended"


@dataclass(frozen=True)
class Batch:
    """Workers that are launched, and end, together."""

    tag: str  # their names hold this
    state: str
    log: Path


class Launcher(Protocol):
    def batches(self) -> list[Batch] | None:
        """Those launched and not yet dropped, or None if Slurm cannot say."""

    def fill(self) -> None:
        """Launch whatever is missing."""

    def drop(self, batch: Batch) -> None: ...


class WorkerJob(SLURMJob):
    """A dask-jobqueue job with our own script: its own neither quotes paths nor takes memory per CPU."""

    def __init__(self, scheduler: str, name: str, script: Callable[[str, int], str], **options: Any) -> None:
        super().__init__(scheduler, name, **options)
        self._script = script
        self.refusal: Exception | None = None

    def job_script(self) -> str:
        return self._script(self.scheduler, self.worker_cores)

    async def _submit_job(self, script_filename: str) -> str:
        # An error raised here would be lost in a callback of the event loop.
        try:
            return await asyncio.to_thread(sbatch, self.job_script())
        except (InputError, SolverError) as error:
            self.refusal = error
            return ""

    def _job_id_from_submit_output(self, out: str) -> str | None:
        return out or None


class JobLauncher:
    def __init__(self, cluster: SLURMCluster, sizes: list[int], name: str, logs: Path) -> None:
        self._cluster, self._sizes, self._name, self._logs = cluster, sizes, name, logs

    def batches(self) -> list[Batch] | None:
        states = job_states(self._name)
        if states is None:
            return None
        phases = {None: ENDED, "COMPLETING": ENDED, "RUNNING": RUNNING}
        return [
            Batch(
                f"-{job.job_id}-",
                phases.get(states.get(job.job_id), PENDING),
                self._logs / f"worker-{job.job_id}.log",
            )
            for job in list(self._cluster.workers.values())
        ]

    def fill(self) -> None:
        cluster = self._cluster
        for number, cores in enumerate(self._sizes):
            options = cluster.new_spec["options"] | {"cores": cores}
            cluster.worker_spec.setdefault(str(number), cluster.new_spec | {"options": options})
        cluster.sync(cluster.scale_down, [])  # brings the jobs in line with the specification, and waits
        refused = {key: job.refusal for key, job in cluster.workers.items() if job.refusal}
        if refused:
            cluster.sync(cluster.scale_down, list(refused))
            if not cluster.workers:  # a limit on jobs may refuse only some
                raise next(iter(refused.values()))

    def drop(self, batch: Batch) -> None:
        keys = [key for key, job in self._cluster.workers.items() if f"-{job.job_id}-" == batch.tag]
        self._cluster.sync(self._cluster.scale_down, keys)


class StepLauncher:
    def __init__(self, command: Callable[[str], list[str]], tasks: int, logs: Path) -> None:
        self._command, self._tasks, self._logs = command, tasks, logs
        self._steps = 0
        self._process: subprocess.Popen[bytes] | None = None

    @property
    def _log(self) -> Path:
        return self._logs / f"worker-{os.environ['SLURM_JOB_ID']}.{self._steps}.log"

    def batches(self) -> list[Batch] | None:
        if self._process is None:
            return []
        return [Batch(f"step{self._steps}-", RUNNING if self._process.poll() is None else ENDED, self._log)]

    def fill(self) -> None:
        if self._process is not None:
            return
        self._steps += 1
        # The workers that remain go on when one is lost.
        srun = [
            "srun",
            f"--ntasks={self._tasks}",
            "--cpus-per-task=1",
            "--overlap",
            "--kill-on-bad-exit=0",
            "--wait=0",
        ]
        with self._log.open("ab") as log:
            self._process = subprocess.Popen(
                [*srun, "--export=ALL", *self._command(f"step{self._steps}")],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    def drop(self, batch: Batch | None = None) -> None:
        if self._process is not None:
            self._process.terminate()  # srun answers by ending its step
            self._process.wait()
            self._process = None
