"""A search played out for more cores than there are, and timed along its critical path.

Every task really runs, and its CPU time is put on a simulated core. A step stays on the core that has its
state, and any other task takes the first core that is free. The driver is charged its own CPU time and, as if
it were all serial, what a step and its bytes cost on a real Dask.
"""

import math
import pickle
import statistics
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gsc_hpc.config.settings import Settings
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.model.network import Network
from gsc_hpc.model.solver_output import Progress
from gsc_hpc.parallel.context import TaskContext, WorkLimit
from gsc_hpc.parallel.executor import Executor, pack
from gsc_hpc.parallel.kernel_files import KernelSet
from gsc_hpc.search.selection import new_search
from gsc_hpc.search.statistics import Statistics
from gsc_hpc.util.arrays import Floats
from gsc_hpc.util.clock import Clock
from gsc_hpc.util.cores import allowed_cores

PROBE_CHAINS, PROBE_BYTES, PROBE_ROUNDS = 16, 300_000, 15
STEALING_SECONDS = 0.1  # that a step waits for a busy core before a free one takes it


class Overheads(NamedTuple):
    """Seconds."""

    latency: float  # of one step by itself
    per_task: float
    per_byte: float


def _echo(context: WorkerContext, state: Floats, content: bytes) -> tuple[Floats, bytes]:
    return state, content


def measure_overheads(workers: Executor) -> Overheads:
    """The scheduler must be in this process, whose CPU time is then all that cannot be spread out."""

    def seconds(chains: int, size: int, stopwatch: Callable[[], float]) -> float:
        last: list[Any] = [None] * chains
        times = []
        for _ in range(PROBE_ROUNDS):
            started = stopwatch()
            states = [step if step and step.can_be_followed() else np.zeros(1) for step in last]
            last = [workers.advance("probe", _echo, state, bytes(size)) for state in states]
            for step in last:
                step.result()
            times.append((stopwatch() - started) / chains)
        return statistics.median(times)

    empty = seconds(PROBE_CHAINS, 0, time.process_time)
    loaded = seconds(PROBE_CHAINS, PROBE_BYTES, time.process_time)
    return Overheads(seconds(1, 0, time.perf_counter), empty, max(loaded - empty, 0) / (2 * PROBE_BYTES))


class SimulatedClock(Clock):
    """The driver's CPU time, and whatever is added to `waited`."""

    def __init__(self, limit: float | None = None) -> None:
        super().__init__(limit)
        self.waited = -time.thread_time()

    @property
    def elapsed(self) -> float:
        return time.thread_time() + self.waited


class _Output(NamedTuple):
    state: Any
    result: bytes
    seconds: float


class SimulatedTask:
    """A task or a step."""

    def __init__(
        self, cluster: "SimulatedCluster", real: Future[_Output], sent: float, before: "SimulatedTask | None"
    ) -> None:
        self._cluster = cluster
        self.real = real
        self.sent = sent
        self.before = before  # until it has a core
        self.core = 0
        self.finished: float | None = None
        self._is_fetched = False

    def done(self) -> bool:
        return self._cluster.end_of(self) <= self._cluster.clock.elapsed

    def result(self, timeout: float | None = None) -> Any:
        self._cluster.wait_any([self], timeout)
        content = self.real.result().result
        if not self._is_fetched:
            self._is_fetched = True
            self._cluster.charge(content)
        return pickle.loads(content)

    def state(self, timeout: float | None = None) -> Any:
        return self.real.result().state

    def can_be_followed(self) -> bool:
        return True


class SimulatedCluster:
    def __init__(
        self,
        real: ThreadPoolExecutor,
        cores: int,
        overheads: Overheads,
        clock: SimulatedClock,
        stopwatch: Callable[[], float] = time.thread_time,
    ) -> None:
        self._real = real
        self._overheads = overheads
        self.clock = clock
        self._stopwatch = stopwatch
        self._free_at = [0.0] * cores
        self._queue = deque[SimulatedTask]()
        self._context: TaskContext | None = None
        self.links: dict[str, str] = {}
        self.details: dict[str, Any] = {"workers": cores}
        self.busy_seconds = 0.0  # before the time limit
        self.n_journeys = 0
        self.n_bytes = 0

    def get_ready(self, kernels: Sequence[KernelSet] = ()) -> None:
        """Start-up is left out."""

    def publish(self, status: dict[str, Any]) -> None:
        """There is no dashboard."""

    def broadcast(self, context: TaskContext) -> None:
        self._context = context

    def submit(self, name: str, function: Callable[..., Any], *arguments: Any) -> SimulatedTask:
        return self.advance(name, partial(_without_state, function), None, *arguments)

    def advance(self, name: str, function: Callable[..., Any], state: Any, *arguments: Any) -> SimulatedTask:
        before = state if isinstance(state, SimulatedTask) else None
        # Deadlines are readings of the real clock.
        own = [WorkLimit(each.work, math.inf) if isinstance(each, WorkLimit) else each for each in arguments]
        content = pack((function, None if before else state, own))
        self.charge(content)
        real = self._real.submit(self._run, content, before.real if before else None)
        self._queue.append(SimulatedTask(self, real, self.clock.elapsed, before))
        return self._queue[-1]

    def wait_any(self, tasks: Sequence[Any], timeout: float | None) -> None:
        first = min(map(self.end_of, tasks))
        self.clock.waited += max(first - self.clock.elapsed, 0.0)

    def charge(self, content: bytes) -> None:
        """For one of a task's two journeys."""
        self.clock.waited += self._overheads.per_task / 2 + self._overheads.per_byte * len(content)
        self.n_journeys += 1
        self.n_bytes += len(content)

    def end_of(self, task: SimulatedTask) -> float:
        """Tasks take cores in the order in which they were sent."""
        while task.finished is None:
            self._place(self._queue.popleft())
        return task.finished

    def _place(self, task: SimulatedTask) -> None:
        ready = task.sent + self._overheads.latency
        task.core = self._free_at.index(min(self._free_at))
        start = max(ready, self._free_at[task.core])
        if before := task.before:
            assert before.finished is not None
            ready = max(ready, before.finished)
            start = max(start, ready + STEALING_SECONDS)
            if max(ready, self._free_at[before.core]) <= start:
                task.core = before.core
                start = max(ready, self._free_at[before.core])
        task.before = None
        task.finished = self._free_at[task.core] = start + task.real.result().seconds
        self.busy_seconds += max(min(task.finished, self.clock.limit) - start, 0.0)

    def _run(self, content: bytes, before: Future[_Output] | None) -> _Output:
        """The pool starts tasks in order, so the step before is running or done."""
        held = before and before.result()
        started = self._stopwatch()
        function, state, arguments = pickle.loads(content)
        state, result = function(self._context, held.state if held else state, *arguments)
        return _Output(state, pack(result), self._stopwatch() - started)


def _without_state(function: Callable[..., Any], context: TaskContext, state: None, *arguments: Any) -> Any:
    return state, function(context, *arguments)


class Simulation(NamedTuple):
    history: list[Progress]
    seconds: float
    busy_seconds: float  # of all the cores
    n_nodes: int
    bytes_per_task: float  # there and back


def simulate(network: Network, settings: Settings, overheads: Overheads) -> Simulation:
    """On `settings.workers` cores, until the gap or the time limit is reached."""
    context = WorkerContext(network)
    assert context.problem  # built before the clock starts, as every worker would build its own at once
    threads = ThreadPoolExecutor(allowed_cores())
    try:
        clock = SimulatedClock(settings.time_limit)
        cluster = SimulatedCluster(threads, settings.workers or 1, overheads, clock)
        progress = Statistics(clock, lambda row: None)
        search = new_search(context, settings, progress, cluster)
        while not search.is_done():
            search.run_epoch()
        seconds = min(clock.elapsed, clock.limit)
    finally:
        context.cancelled.set()
        threads.shutdown(cancel_futures=True)
    n_nodes = search.tree.n_nodes if search.tree else 0
    per_task = 2 * cluster.n_bytes / max(cluster.n_journeys, 1)
    return Simulation(progress.output.history, seconds, cluster.busy_seconds, n_nodes, per_task)
