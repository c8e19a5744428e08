"""Spark jobs that run side by side, and a watch on the executors that they wait for.

Only threads of ours talk to Java. Ctrl-C, which reaches the main thread, then never interrupts a call.
"""

import logging
import math
import re
import threading
import time
import uuid
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any, TypeVar

from py4j.protocol import Py4JError, Py4JJavaError
from pyspark import SparkContext

from gsc_hpc.errors import SolverError
from gsc_hpc.parallel.spark.checks import answers, standalone_addresses
from gsc_hpc.parallel.spark.failures import explain
from gsc_hpc.util.clock import Clock

LOG = logging.getLogger("gsc_hpc")
TIMEOUT_KEY, DEFAULT_TIMEOUT = "spark.gsc.executorTimeout", "120s"
MOST_AT_ONCE = 1024  # a job holds a thread while it runs; threads are made only as needed
LOCAL_ATTEMPTS = 4
POLL_SECONDS = 0.5
CANCEL_SECONDS = 5

T = TypeVar("T")


class Jobs:
    def __init__(self, context: SparkContext) -> None:
        self._context, self._master = context, str(context.master)
        self._group = f"gsc-{uuid.uuid4().hex[:6]}"
        self._threads = ThreadPoolExecutor(MOST_AT_ONCE, thread_name_prefix="gsc-spark")
        self._running: set[Future[Any]] = set()
        self._closed = threading.Event()
        # Spark retries a failed task everywhere but under local[N].
        self._attempts = LOCAL_ATTEMPTS if re.fullmatch(r"local(\[[\d*]+\])?", self._master) else 1
        self.slots = 0  # how many tasks can run at once, when last counted
        self.failure: str | None = None  # why no job will ever end
        self._java: Any = self.call(lambda: context._jsc.sc())
        self._one_partition = self.call(lambda: context.parallelize([0], 1))
        self._threads.submit(self._watch, self.call(self._executor_timeout))

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        return self._threads.submit(self._explaining, function, *arguments).result()

    def start(self, name: str, task: Callable[[], T], copies: int = 1) -> Future[list[T]]:
        future = self._threads.submit(self._explaining, self._run, name, task, copies)
        self._running.add(future)
        future.add_done_callback(self._running.discard)
        return future

    def run_untimed(self, name: str, task: Callable[[], T], copies: int) -> list[T]:
        """For while the run's clock is paused already."""
        return self.wait_for(self.start(name, task, copies), Clock(), None)

    def wait_for(self, future: Future[T], clock: Clock, timeout: float | None) -> T:
        self.wait_any([future], clock, timeout)
        return future.result()

    def wait_any(self, futures: list[Future[T]], clock: Clock, timeout: float | None) -> None:
        """The clock, and with it the timeout, is paused while there are no executors."""

        def any_done(seconds: float) -> bool:
            return bool(wait(futures, seconds, FIRST_COMPLETED).done)

        deadline = math.inf if timeout is None else clock.elapsed + timeout
        while not any_done(min(max(deadline - clock.elapsed, 0.0), POLL_SECONDS)):
            if self.failure:
                raise SolverError(self.failure)
            if clock.elapsed >= deadline:
                raise TimeoutError
            with clock.paused():
                while not (self.slots or self.failure or any_done(POLL_SECONDS)):
                    pass

    def count_slots(self) -> int:
        profile = self._java.resourceProfileManager().defaultResourceProfile()
        self.slots = self._java.maxNumConcurrentTasks(profile)
        return self.slots

    def close(self, tidy_up: Callable[[], None] | None) -> None:
        """Cancels our jobs, and no others of the context. Nothing is raised, as Spark may be gone."""
        self._closed.set()
        cancelling = self._threads.submit(lambda: self._java.cancelJobGroupAndFutureJobs(self._group))
        wait([cancelling, *self._running.copy()], CANCEL_SECONDS)
        if tidy_up:
            wait([self._threads.submit(tidy_up)], CANCEL_SECONDS)
        self._threads.shutdown(wait=False, cancel_futures=True)

    def _explaining(self, function: Callable[..., T], *arguments: Any) -> T:
        try:
            return function(*arguments)
        except (Py4JError, OSError) as error:
            raise SolverError(explain(error)) from error

    def _run(self, name: str, task: Callable[[], T], copies: int) -> list[T]:
        # Spark keeps a Python worker only if its task has read all its input. Annotations travel with the
        # function, and T among them would make even the probe import this package.
        def run_partition(items: Iterable[int]) -> list[Any]:
            return [task() for _ in items]

        context = self._context
        context.setJobGroup(self._group, name)
        context.setLocalProperty("callSite.short", name)  # the name of the stage
        partitions = self._one_partition if copies == 1 else context.parallelize(range(copies), copies)
        for _ in range(self._attempts - 1):
            with suppress(Py4JJavaError):
                return context.runJob(partitions, run_partition)
        return context.runJob(partitions, run_partition)

    def _executor_timeout(self) -> int:
        return self._java.conf().getTimeAsSeconds(TIMEOUT_KEY, DEFAULT_TIMEOUT)

    def _watch(self, timeout: int) -> None:
        """Left to itself, Spark waits for executors for ever."""
        master, last_connected = self._master, time.monotonic()
        while not (self.failure or self._closed.is_set()):
            try:
                had_slots = self.slots > 0
                if self._java.isStopped():
                    self.failure = f"Spark has stopped the application on {master}."
                elif self.count_slots() or not self._running:
                    last_connected = time.monotonic()
                elif standalone_addresses(master) and not answers(master):
                    self.failure = f"The Spark master at {master} was lost, and so were its executors."
                elif time.monotonic() - last_connected > timeout:
                    self.failure = (
                        f"{master} gave no executor in {timeout} s ({TIMEOUT_KEY}). Its workers may be "
                        "absent, busy, or short of the memory asked for, or unable to reach this machine, "
                        "in which case name an interface that they share with --interface."
                    )
                elif had_slots:
                    LOG.info("All executors were lost. The time limit does not run until others come.")
            except (Py4JError, OSError) as error:
                self.failure = explain(error)
            self._closed.wait(POLL_SECONDS)
