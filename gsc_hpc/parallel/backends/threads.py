"""Threads in this process. The kernels release the GIL, so they run side by side."""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Any

from gsc_hpc.parallel.compilation import compile_all
from gsc_hpc.parallel.context import TaskContext
from gsc_hpc.parallel.kernel_files import KernelSet
from gsc_hpc.parallel.shipping import ShippingExecutor
from gsc_hpc.util.clock import Clock

STEP_SECONDS = 0.2


class LocalTask:
    def __init__(self, future: Future[Any]) -> None:
        self.future = future

    def done(self) -> bool:
        return self.future.done()

    def result(self, timeout: float | None = None) -> Any:
        wait_for_any([self], timeout)
        return self.future.result()


def wait_for_any(tasks: list[LocalTask], timeout: float | None) -> None:
    """It waits in short steps, because on Windows Ctrl-C does not end a wait for a lock."""
    clock = Clock(timeout)
    futures = [task.future for task in tasks]
    while not any(future.done() for future in futures):
        if clock.remaining <= 0:
            raise TimeoutError
        wait(futures, min(clock.remaining, STEP_SECONDS), FIRST_COMPLETED)


class ThreadExecutor(ShippingExecutor):
    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._pool = ThreadPoolExecutor(threads, thread_name_prefix="gsc")
        self.links: dict[str, str] = {}
        self.details: dict[str, Any] = {}
        self._context: TaskContext | None = None

    def get_ready(self, kernels: Sequence[KernelSet] = ()) -> None:
        compile_all(kernels, self._threads)

    def publish(self, status: dict[str, Any]) -> None:
        """Threads have no dashboard."""

    def broadcast(self, context: TaskContext) -> None:
        self._abandon()
        self._context = context

    def submit(self, name: str, function: Callable[..., Any], *arguments: Any) -> LocalTask:
        return LocalTask(self._pool.submit(function, self._context, *arguments))

    def _wait_any(self, tasks: list[Any], timeout: float | None) -> None:
        wait_for_any(tasks, timeout)

    def close(self) -> None:
        self._abandon()
        self._pool.shutdown(cancel_futures=True)

    def _abandon(self) -> None:
        if self._context:
            self._context.cancelled.set()
