"""A search played out for more cores than there are, and timed along its critical path.

Every task really runs, and its CPU time is put on a simulated core. A step stays on the core that has its
state, and any other task takes the first core that is free. The driver is charged its own CPU time and, as if
it were all serial, what a step and its bytes cost on a real Dask.
"""

import math
import pickle
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

from gsc_hpc.bench.timing.overheads import Overheads
from gsc_hpc.config.settings import Settings
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.model.network import Network
from gsc_hpc.model.solver_output import Progress
from gsc_hpc.parallel.context import TaskContext, WorkLimit
from gsc_hpc.parallel.executor import pack
from gsc_hpc.parallel.kernel_files import KernelSet
from gsc_hpc.search.selection import new_search
from gsc_hpc.search.statistics import Statistics
from gsc_hpc.util.clock import Clock
from gsc_hpc.util.cores import allowed_cores

STEALING_SECONDS = 0.1  # that a step waits for a busy core before a free one takes it
POLL_SECONDS = 0.005


class SimulatedClock(Clock):
    """The driver's CPU time, and whatever is added to `waited`."""

    def __init__(self, limit: float | None = None) -> None:
        super().__init__(limit)
        self.waited = -time.thread_time()

    @property
    def elapsed(self) -> float:
        return time.thread_time() + self.waited

    @contextmanager
    def paused(self) -> Iterator[None]:
        """For work that a real driver would not have."""
        before = self.elapsed
        yield
        self.waited -= self.elapsed - before


def _thread_stopwatch() -> Callable[[], float]:
    """For other threads to read: no more than the CPU time that this one uses from now on."""
    if sys.platform != "linux":
        return lambda: 0.0
    clock = time.pthread_getcpuclockid(threading.get_ident())
    started = time.clock_gettime(clock)
    return lambda: time.clock_gettime(clock) - started


class _Output(NamedTuple):
    state: Any
    result: bytes
    seconds: float


class SimulatedTask:
    """A task or a step."""

    real: Future[_Output]

    def __init__(self, cluster: "SimulatedCluster", sent: float, before: "SimulatedTask | None") -> None:
        self._cluster = cluster
        self.sent = sent
        self.before = before  # until it has a core
        self.core = 0
        self.start: float | None = None
        self.least_end = sent  # by the CPU time that it has really had so far
        self.is_end_known = False
        self.seconds_so_far: Callable[[], float] = lambda: 0.0
        self._is_fetched = False

    def done(self) -> bool:
        now = self._cluster.clock.elapsed
        if self.least_end <= now and not self.is_end_known:
            with self._cluster.clock.paused():
                self._cluster.first_end([self], now)
        return self.least_end <= now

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
        self._n_cores = cores
        self._last_on_core: list[SimulatedTask] = []  # for the cores that have been used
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
        task = SimulatedTask(self, self.clock.elapsed, before)
        task.real = self._real.submit(self._run, task, content, before.real if before else None)
        self._queue.append(task)
        return task

    def wait_any(self, tasks: Sequence[Any], timeout: float | None) -> None:
        with self.clock.paused():
            first = self.first_end(tasks)
        self.clock.waited += max(first - self.clock.elapsed, 0.0)

    def charge(self, content: bytes) -> None:
        """For one of a task's two journeys."""
        self.clock.waited += self._overheads.per_task / 2 + self._overheads.per_byte * len(content)
        self.n_journeys += 1
        self.n_bytes += len(content)

    def first_end(self, tasks: Sequence[SimulatedTask], horizon: float = math.inf) -> float:
        """The earliest of their ends, and at most `horizon`.

        A task that has run past that time is not awaited, so the real threads are not left idle.
        """
        for task in tasks:
            while task.start is None:  # tasks take cores in the order in which they were sent
                self._place(self._queue.popleft())
        while True:
            for task in tasks:
                self._follow(task)
            horizon = min([horizon, *(task.least_end for task in tasks if task.is_end_known)])
            tasks = [task for task in tasks if not task.is_end_known and task.least_end <= horizon]
            if not tasks:
                return horizon
            wait([task.real for task in tasks], POLL_SECONDS, FIRST_COMPLETED)

    def _follow(self, task: SimulatedTask) -> None:
        if task.is_end_known:
            return
        assert task.start is not None
        seconds = task.seconds_so_far()  # read first, as its thread goes on to other tasks once it is done
        if task.real.done():
            seconds = task.real.result().seconds
            task.is_end_known = True
        end = task.start + seconds
        self.busy_seconds += min(end, self.clock.limit) - min(task.least_end, self.clock.limit)
        task.least_end = end

    def _place(self, task: SimulatedTask) -> None:
        ready = task.sent + self._overheads.latency
        if task.before:
            ready = max(ready, self.first_end([task.before]))
            start, task.core = self._own_core_or_thief(task.before.core, ready)
        else:
            start, task.core = self._first_free_core()
        task.before = None
        task.start = task.least_end = max(ready, start)
        self._last_on_core[task.core : task.core + 1] = [task]

    def _own_core_or_thief(self, own: int, ready: float) -> tuple[float, int]:
        """When a step could start, and where."""
        own_free = self.first_end([self._last_on_core[own]])
        if own_free <= ready + STEALING_SECONDS:
            return own_free, own
        thief_free, thief = self._first_free_core()
        if own_free <= thief_free:
            return own_free, own
        return max(thief_free, ready + STEALING_SECONDS), thief

    def _first_free_core(self) -> tuple[float, int]:
        """When it is free, and its number."""
        if len(self._last_on_core) < self._n_cores:
            return 0.0, len(self._last_on_core)
        self.first_end(self._last_on_core)
        return min((task.least_end, task.core) for task in self._last_on_core)

    def _run(self, task: SimulatedTask, content: bytes, before: Future[_Output] | None) -> _Output:
        """The pool starts tasks in order, so the step before is running or done."""
        held = before and before.result()
        started = self._stopwatch()
        task.seconds_so_far = _thread_stopwatch()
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
