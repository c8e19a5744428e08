"""Tasks as Spark jobs of one task each, so that each can be named, awaited and outlast others."""

import logging
import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from pyspark import Broadcast, SparkContext

from gsc_hpc.config.settings import Settings
from gsc_hpc.errors import SolverError
from gsc_hpc.parallel.compilation import compile_all
from gsc_hpc.parallel.context import TaskContext
from gsc_hpc.parallel.executor import pack, warm_up
from gsc_hpc.parallel.kernel_files import KernelSet
from gsc_hpc.parallel.monitor.links import tunnel
from gsc_hpc.parallel.shipping import ShippingExecutor
from gsc_hpc.parallel.spark.context import open_context
from gsc_hpc.parallel.spark.jobs import Jobs
from gsc_hpc.parallel.spark.jvm import ui_host
from gsc_hpc.parallel.spark.worker import make_probe, run_task
from gsc_hpc.parallel.versions import mismatch, versions
from gsc_hpc.util.clock import Clock

LOG = logging.getLogger("gsc_hpc")
WARM_UP_ROUNDS = 3  # executors that come during one round get the next


class SparkTask:
    def __init__(self, future: Future[list[bytes]], jobs: Jobs, clock: Clock) -> None:
        self.future, self._jobs, self._clock = future, jobs, clock

    def done(self) -> bool:
        return self.future.done() or self._jobs.failure is not None

    def result(self, timeout: float | None = None) -> Any:
        (packed,) = self._jobs.wait_for(self.future, self._clock, timeout)
        result, error = pickle.loads(packed)
        if error:
            raise error
        return result


class SparkExecutor(ShippingExecutor):
    def __init__(self, context: SparkContext, clock: Clock) -> None:
        self._context, self._clock, self._versions = context, clock, versions()
        self._jobs = Jobs(context)
        self._shared: Broadcast[TaskContext] | None = None
        self._kernels: Sequence[KernelSet] = ()
        self.links: dict[str, str] = {}
        self.details: dict[str, Any] = {"master": context.master}

    def announce(self) -> None:
        if url := self._jobs.call(lambda: self._context.uiWebUrl):
            self.links = _ui_links(url, self._jobs.call(ui_host) or "0.0.0.0")
            LOG.info("Spark UI: %s", self.links["dashboard"])
        if "tunnel" in self.links:
            LOG.info("To reach it from your own computer: %s", self.links["tunnel"])

    def get_ready(self, kernels: Sequence[KernelSet] = ()) -> None:
        """A stage with as many tasks as there are slots reaches every executor that is free."""
        self._kernels = kernels
        jobs = self._jobs
        ready = 0
        if not jobs.call(jobs.count_slots):
            LOG.info("Waiting for Spark's executors. The time limit does not run meanwhile.")
            self._check_executors(1)  # where executors come on demand, it takes a job to call them
        for _ in range(WARM_UP_ROUNDS):
            slots = jobs.call(jobs.count_slots)
            if slots <= ready:
                break
            self._check_executors(slots)
            compile_all(kernels, slots)  # here first, where the user is told; the cache is often shared
            jobs.run_untimed("compile", partial(warm_up, kernels), slots)
            ready = slots
        compile_all(kernels, max(ready, 1))
        self.details["workers"] = max(ready, 1)

    def broadcast(self, context: TaskContext) -> None:
        if self._shared:
            self._jobs.call(self._shared.unpersist)
        self._shared = self._jobs.call(self._context.broadcast, context)

    def submit(self, name: str, function: Callable[..., Any], *arguments: Any) -> SparkTask:
        assert self._shared, "the context is broadcast first"
        task = partial(run_task, self._versions, self._kernels, self._shared, function, pack(arguments))
        return SparkTask(self._jobs.start(name, task), self._jobs, self._clock)

    def publish(self, status: dict[str, Any]) -> None:
        """Spark's UI has no place for the status, but this is a good time to count late executors."""
        self.details["workers"] = max(self.details.get("workers", 1), self._jobs.slots)

    def _wait_any(self, tasks: list[Any], timeout: float | None) -> None:
        self._jobs.wait_any([task.future for task in tasks], self._clock, timeout)

    def close(self) -> None:
        self._jobs.close(self._shared.destroy if self._shared else None)

    def _check_executors(self, slots: int) -> None:
        for python, found in self._jobs.run_untimed("check", make_probe(), slots):
            if isinstance(found, str):
                raise SolverError(
                    f"The executors' Python, {python}, cannot load gsc-hpc: {found}. Install this version "
                    "there, or set PYSPARK_PYTHON to a Python that has it."
                )
            if problem := mismatch(self._versions, found):
                raise SolverError(f"{python}: {problem}")


def _ui_links(url: str, address: str) -> dict[str, str]:
    """Spark's own link names the driver's address, on which the UI need not listen."""
    parts = urlsplit(url)
    if not parts.port:
        return {"dashboard": url}
    host = "127.0.0.1" if address == "0.0.0.0" else address
    return {"dashboard": f"{parts.scheme}://{host}:{parts.port}", "tunnel": tunnel(address, parts.port)}


@contextmanager
def open_spark(settings: Settings, clock: Clock, folder: Path | None) -> Iterator[SparkExecutor]:
    with ExitStack() as stack:
        executor = SparkExecutor(stack.enter_context(open_context(settings, folder)), clock)
        stack.callback(executor.close)
        executor.announce()
        yield executor
