"""Launch workers, replace those that are lost, and explain why none connect."""

import logging
import re
import threading
import time
from collections.abc import Callable
from pathlib import Path

from gsc_hpc.config.slurm import SlurmOptions
from gsc_hpc.errors import InputError, SolverError
from gsc_hpc.parallel.slurm.launchers import ENDED, PENDING, RUNNING, Batch, Launcher
from gsc_hpc.parallel.slurm.queue_credit import CREDIT
from gsc_hpc.parallel.slurm.worker import PREPARED, PREPARING

LOG = logging.getLogger("gsc_hpc")
TICK_SECONDS = 0.2
FIRST_POLL, SLOWEST_POLL = 1.0, 20.0  # seconds between polls of Slurm while workers are missing
FIRST_RETRY, SLOWEST_RETRY = 2.0, 300.0  # seconds after a refusal
PROMPT_SECONDS = 5.0  # workers that Slurm has not started by then are queued, not starting
FAILURES_PER_JOB = 3

_OUT_OF_MEMORY = "(?i)oom[-_ ]kill|out of memory|exceeded .*memory limit"
_CAUSES = {
    "other versions": "the workers' Python is not the driver's; see `python` and `prologue` under [slurm]",
    "No module named": "the workers' Python lacks a package; see `python` and `prologue` under [slurm]",
    "not a valid network interface": "the nodes have no such interface; set worker_interface",
    _OUT_OF_MEMORY: "the workers ran out of memory; raise memory or memory_per_cpu",
    "TIME LIMIT": "the wall time is too short for workers to start",
    "PREEMPTION|NODE FAILURE": "Slurm took their node away",
    "Unable to create step": "Slurm would not start a step in this job",
    "No such file": "the output folder and Python must be on a file system that the nodes share",
    "Permission denied": "you may not run the workers' Python or read its files on the nodes",
    "command not found": "a line of the prologue failed",
}
_NO_ROUTE = "the nodes cannot reach the driver; name an interface that they share with --interface"
_NO_LOG = (
    "the job was cancelled before it started, or the nodes cannot write to the output folder, which must be "
    "on a shared file system"
)


class WorkerSupervisor:
    """It deals with Slurm in a thread of its own, so that a failing Slurm never holds up the search."""

    def __init__(self, launcher: Launcher, options: SlurmOptions, connected: Callable[[], list[str]]) -> None:
        self._launcher, self._options, self._connected = launcher, options, connected
        self._seen: set[str] = set()  # batches that have connected
        self._running_since: dict[str, float] = {}
        self._failures = 0  # since a batch last connected
        self._next_poll, self._interval = 0.0, FIRST_POLL
        self._next_launch, self._retry = 0.0, FIRST_RETRY
        self._names: list[str] = []
        self._is_starting = False  # Slurm runs a batch that has yet to connect
        self._last_error: Exception | None = None
        self._launched = 0
        self._is_awaited = True  # until the run begins, `wait` reports a failure
        self._last_connected = self._began = time.monotonic()
        self._closed = threading.Event()
        self.is_driver_searching = options.driver_searches

    def start(self) -> None:
        self._last_connected = self._began = time.monotonic()
        for loop in (self._supervise, self._time_the_queue):
            threading.Thread(target=loop, name="gsc-supervisor", daemon=True).start()

    def close(self) -> None:
        self._closed.set()
        self._launcher.close()

    def count(self) -> int:
        return len(self._connected())

    def check(self) -> None:
        """Raises SolverError if the run should wait no longer for workers."""
        if self.count():
            return
        if time.monotonic() - self._last_connected > self._options.queue_timeout:
            why = f" {self._last_error}" if self._last_error else ""
            raise SolverError(
                f"Slurm started no worker in {self._options.queue_timeout:g} s (queue_timeout).{why}"
            )
        if self._has_given_up and not self.is_driver_searching:
            raise SolverError(str(self._last_error))

    def wait(self) -> None:
        """Return once some workers are there or, if the driver searches meanwhile, once they are queued."""
        if not self.count():
            LOG.info("Waiting for Slurm to start workers. The time limit does not run meanwhile.")
        while not self.count():
            # With nothing yet to lose, a fault of the settings is best reported at once.
            is_at_fault = self._failures or (isinstance(self._last_error, InputError) and not self._launched)
            if self._last_error and is_at_fault and not (self._seen or self._is_starting):
                raise self._last_error
            self.check()
            is_queued = not self._is_starting and time.monotonic() - self._began > PROMPT_SECONDS
            if is_queued and self.is_driver_searching:
                LOG.info("Slurm has started no workers yet. The driver searches on its own core meanwhile.")
                break
            time.sleep(TICK_SECONDS)
        self._is_awaited = False

    @property
    def _has_given_up(self) -> bool:
        return self._failures >= FAILURES_PER_JOB * self._options.jobs

    def _time_the_queue(self) -> None:
        """Apart from `_supervise`, which may be waiting for Slurm."""
        before = time.monotonic()
        while not self._closed.wait(TICK_SECONDS):
            now = time.monotonic()
            if self.count():
                self._last_connected = now
            elif not (self._is_starting or self._has_given_up):
                CREDIT.queued_seconds += now - before
            before = now

    def _supervise(self) -> None:
        while not self._closed.is_set():
            self.poll(time.monotonic())
            self._closed.wait(TICK_SECONDS)

    def poll(self, now: float) -> None:
        """Replace lost workers. It raises nothing, and is cheap to call often."""
        names = sorted(self._connected())
        if names != self._names:
            self._names, self._next_poll, self._interval = names, now, FIRST_POLL
        elif len(names) >= self._options.workers:
            return
        if now < self._next_poll:
            return
        self._next_poll, self._interval = now + self._interval, min(1.3 * self._interval, SLOWEST_POLL)
        try:
            if (batches := self._launcher.batches()) is not None:
                self._is_starting = any([self._check_batch(batch, now) for batch in batches])
            while now >= self._next_launch and not self._has_given_up and self._launcher.launch():
                self._launched, self._retry = self._launched + 1, FIRST_RETRY
        except Exception as error:
            if str(error) != str(self._last_error) and not self._closed.is_set():
                LOG.warning("%s\nThe run goes on with the workers that it has, and will ask again.", error)
            self._last_error = error
            self._next_launch = max(now, time.monotonic()) + self._retry
            self._retry = min(2 * self._retry, SLOWEST_RETRY)

    def _check_batch(self, batch: Batch, now: float) -> bool:
        """Drop the batch if it is lost. Returns whether it is on its way to connecting."""
        if any(batch.tag in name for name in self._names):  # whatever Slurm says of it
            if batch.tag not in self._seen:
                self._seen.add(batch.tag)
                self._failures = 0
            self._running_since.pop(batch.tag, None)
            return False
        if batch.state == PENDING:  # or suspended
            self._running_since.pop(batch.tag, None)
            return False
        if batch.state == RUNNING and _is_compiling(batch.log):
            self._running_since[batch.tag] = now
        waited = now - self._running_since.setdefault(batch.tag, now)
        if batch.state == RUNNING and waited <= self._options.connect_timeout:
            return True
        if batch.tag in self._seen and re.search(_OUT_OF_MEMORY, _tail(batch.log) or ""):
            LOG.warning("Workers were lost: %s. Launching others.", _CAUSES[_OUT_OF_MEMORY])
        elif batch.tag in self._seen:
            LOG.info("Workers were lost, to their wall time or otherwise. Launching others.")
        else:
            what = "ended before connecting" if batch.state == ENDED else f"did not connect in {waited:.0f} s"
            self._last_error = SolverError(f"Workers {what}. {_diagnosis(batch.log)}")
            self._failures += 1
            if self._seen or not self._is_awaited:
                LOG.warning("%s%s", self._last_error, "\nNo more are launched." * self._has_given_up)
            else:
                LOG.warning("Workers %s. Their log is %s.", what, batch.log)
        self._launcher.drop(batch)
        return False


def _is_compiling(log: Path) -> bool:
    """Whether none of the workers that write there has got past it."""
    try:
        text = log.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return False
    return PREPARING in text and PREPARED not in text


def _tail(log: Path) -> str | None:
    try:
        return "\n".join(log.read_text(encoding="utf-8", errors="replace").splitlines()[-15:])
    except OSError:
        return None


def _diagnosis(log: Path) -> str:
    if (tail := _tail(log)) is None:
        return f"Likely cause: {_NO_LOG}. There is no {log}."
    cause = next((cause for clue, cause in _CAUSES.items() if re.search(clue, tail)), _NO_ROUTE)
    return f"Likely cause: {cause}. The end of {log}:\n{tail}"
