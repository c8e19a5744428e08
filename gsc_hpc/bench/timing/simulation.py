"""A search played out for more cores than there are, and timed along its critical path.

Every task really runs, and its CPU time is put on the first simulated core that is free. The driver is
charged its own CPU time and, as if it were all serial, what a task and its bytes cost on a real Dask.
"""

import heapq
import pickle
import statistics
import time
from collections import deque
from collections.abc import Callable
from contextlib import closing
from typing import Any, NamedTuple

from gsc_hpc.config.settings import Settings
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.model.network import Network
from gsc_hpc.model.solver_output import Progress
from gsc_hpc.parallel.backends.threads import ThreadExecutor
from gsc_hpc.parallel.executor import Executor, Task, pack
from gsc_hpc.parallel.shipping import ShippingExecutor
from gsc_hpc.search.selection import new_search
from gsc_hpc.search.statistics import Statistics
from gsc_hpc.util.clock import Clock
from gsc_hpc.util.cores import allowed_cores

PROBE_TASKS, PROBE_BYTES, PROBE_REPEATS = 32, 300_000, 5


class Overheads(NamedTuple):
    """Seconds."""

    latency: float  # of one task by itself
    per_task: float
    per_byte: float


def _echo(context: WorkerContext, content: bytes) -> bytes:
    return content


def measure_overheads(workers: Executor) -> Overheads:
    def seconds(tasks: int, size: int) -> float:
        times = []
        for _ in range(PROBE_REPEATS):
            started = time.perf_counter()
            for task in [workers.submit("probe", _echo, bytes(size)) for _ in range(tasks)]:
                task.result()
            times.append((time.perf_counter() - started) / tasks)
        return statistics.median(times)

    empty = seconds(PROBE_TASKS, 0)
    return Overheads(
        seconds(1, 0), empty, max(seconds(PROBE_TASKS, PROBE_BYTES) - empty, 0) / (2 * PROBE_BYTES)
    )


class SimulatedClock(Clock):
    """The driver's CPU time, and whatever is added to `waited`."""

    def __init__(self) -> None:
        super().__init__()
        self.waited = -time.thread_time()

    @property
    def elapsed(self) -> float:
        return time.thread_time() + self.waited


def _timed(context: WorkerContext, function: Callable[..., Any], arguments: bytes) -> tuple[bytes, float]:
    started = time.thread_time()
    return pack(function(context, *pickle.loads(arguments))), time.thread_time() - started


class SimulatedTask:
    def __init__(self, cluster: "SimulatedCluster", real: Task, sent: float) -> None:
        self._cluster, self.real, self.sent = cluster, real, sent
        self.finished: float | None = None

    def done(self) -> bool:
        return self._cluster.end_of(self) <= self._cluster.clock.elapsed

    def result(self, timeout: float | None = None) -> Any:
        cluster, finished = self._cluster, self._cluster.end_of(self)
        content = self.real.result()[0]
        cluster.clock.waited += max(finished - cluster.clock.elapsed, 0.0)
        cluster.charge(content)
        return pickle.loads(content)


class SimulatedCluster(ShippingExecutor):
    def __init__(self, real: Executor, cores: int, overheads: Overheads, clock: SimulatedClock) -> None:
        self._real, self._overheads, self.clock = real, overheads, clock
        self._free_at, self._queue = [0.0] * cores, deque[SimulatedTask]()
        self.links: dict[str, str] = {}
        self.details: dict[str, Any] = {"workers": cores}
        self.busy_seconds = 0.0
        self.get_ready, self.publish, self.broadcast = real.get_ready, real.publish, real.broadcast

    def submit(self, name: str, function: Callable[..., Any], *arguments: Any) -> SimulatedTask:
        self.charge(content := pack(arguments))
        self._queue.append(
            SimulatedTask(self, self._real.submit(name, _timed, function, content), self.clock.elapsed)
        )
        return self._queue[-1]

    def _wait_any(self, tasks: list[Any], timeout: float | None) -> None:
        self.clock.waited += max(min(map(self.end_of, tasks)) - self.clock.elapsed, 0.0)

    def charge(self, content: bytes) -> None:
        """For one of a task's two journeys."""
        self.clock.waited += self._overheads.per_task / 2 + self._overheads.per_byte * len(content)

    def end_of(self, task: SimulatedTask) -> float:
        """Tasks take cores in the order in which they were sent."""
        while task.finished is None:
            first = self._queue.popleft()
            seconds = first.real.result()[1]
            first.finished = max(first.sent + self._overheads.latency, self._free_at[0]) + seconds
            heapq.heapreplace(self._free_at, first.finished)
            self.busy_seconds += seconds
        return task.finished


class Simulation(NamedTuple):
    history: list[Progress]
    seconds: float
    busy_seconds: float  # of all the cores


def simulate(network: Network, settings: Settings, overheads: Overheads, seconds: float) -> Simulation:
    """On `settings.workers` cores, to the end of the epoch in which the gap or the time is reached."""
    with closing(ThreadExecutor(allowed_cores())) as threads:
        clock = SimulatedClock()
        cluster = SimulatedCluster(threads, settings.workers or 1, overheads, clock)
        progress = Statistics(clock, lambda row: None)
        search = new_search(WorkerContext(network), settings, progress, cluster)
        while not search.is_done() and clock.elapsed < seconds:
            search.run_epoch()
        return Simulation(progress.output.history, clock.elapsed, cluster.busy_seconds)
