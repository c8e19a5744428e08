"""Keep a run supplied with workers, and explain it when that cannot be done."""

import logging
import time
from collections.abc import Callable
from pathlib import Path

from gsc_hpc.cluster.launchers import ENDED, PENDING, Batch, Launcher
from gsc_hpc.cluster.options import SlurmOptions
from gsc_hpc.errors import SolverError

LOG = logging.getLogger("gsc_hpc")
FIRST_LOOK, SLOWEST_LOOK = 1.0, 20.0  # seconds between questions to Slurm while workers are missing
FAILURES_PER_JOB = 3

_CAUSES = {
    "other versions": "the workers' Python is not the driver's; see `python` and `prologue` under [slurm]",
    "No module named": "the workers' Python lacks a package; see `python` and `prologue` under [slurm]",
    "not a valid network interface": "the nodes have no such interface; set worker_interface",
    "oom-kill": "the workers ran out of memory; raise memory or memory_per_cpu",
    "TIME LIMIT": "the wall time is too short for workers to start",
    "No such file": "the output folder and Python must be on a file system that the nodes share",
    "command not found": "a line of the prologue failed",
}
_NO_ROUTE = "the nodes cannot reach the driver; name an interface that they share with --interface"
_NO_LOG = "the nodes cannot write to the output folder, which must be on a shared file system"


class Keeper:
    def __init__(self, launcher: Launcher, options: SlurmOptions, connected: Callable[[], list[str]]) -> None:
        self._launcher, self._options, self._connected = launcher, options, connected
        self._seen: set[str] = set()  # batches that have connected
        self._running_since: dict[str, float] = {}
        self._failures = 0  # since a batch last connected
        self._next_look, self._interval = 0.0, FIRST_LOOK
        self._names: list[str] = []

    def tend(self) -> bool:
        """Replace lost workers. Returns whether any are connected. It is cheap to call often."""
        names, now = sorted(self._connected()), time.monotonic()
        if names != self._names:
            self._names, self._next_look, self._interval = names, now, FIRST_LOOK
        elif len(names) >= self._options.workers:
            return True
        if now >= self._next_look:
            self._next_look, self._interval = now + self._interval, min(1.3 * self._interval, SLOWEST_LOOK)
            for batch in self._launcher.batches() or ():
                self._review(batch, now)
            if self._failures < FAILURES_PER_JOB * self._options.jobs:
                self._launcher.fill()
        return bool(names)

    def wait(self) -> None:
        """Return once some workers are there."""
        started = time.monotonic()
        if not self.tend():
            LOG.info("Waiting for Slurm to start workers. The time limit does not run meanwhile.")
        while not self.tend():
            if time.monotonic() - started > self._options.queue_timeout:
                raise SolverError(
                    f"Slurm started no worker in {self._options.queue_timeout:g} s (queue_timeout)."
                )
            time.sleep(0.2)

    def _review(self, batch: Batch, now: float) -> None:
        if batch.state == PENDING:
            return
        is_connected = any(batch.tag in name for name in self._names)
        if is_connected and batch.tag not in self._seen:
            self._seen.add(batch.tag)
            self._failures = 0
        if is_connected:
            self._running_since[batch.tag] = now
        waited = now - self._running_since.setdefault(batch.tag, now)
        if batch.state != ENDED and waited <= self._options.connect_timeout:
            return
        self._launcher.drop(batch)
        if batch.tag in self._seen:
            LOG.info("Workers were lost, to their wall time or otherwise. Launching others.")
            return
        self._failures += 1
        what = "ended before connecting" if batch.state == ENDED else f"did not connect in {waited:.0f} s"
        message = f"Workers {what}. {_diagnosis(batch.log)}"
        if not self._names and (not self._seen or self._failures >= FAILURES_PER_JOB * self._options.jobs):
            raise SolverError(message)
        LOG.warning(message)


def _diagnosis(log: Path) -> str:
    try:
        tail = "\n".join(log.read_text(errors="replace").splitlines()[-15:])
    except OSError:
        return f"Likely cause: {_NO_LOG}. There is no {log}."
    cause = next((cause for clue, cause in _CAUSES.items() if clue in tail), _NO_ROUTE)
    return f"Likely cause: {cause}. The end of {log}:\n{tail}"
