"""Processes on this machine, for tasks with so much Python in them that threads would queue."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

from gsc_hpc.errors import SolverError
from gsc_hpc.parallel.backends.threads import LocalTask, wait_for_any
from gsc_hpc.parallel.compilation import compile_all, load_all
from gsc_hpc.parallel.context import TaskContext
from gsc_hpc.parallel.executor import pack
from gsc_hpc.parallel.kernel_files import KernelSet
from gsc_hpc.parallel.shipping import ShippingExecutor
from gsc_hpc.util.clock import Clock

_LOST = "A worker process was lost; is the machine short of memory? Try fewer --workers."
_context: TaskContext  # in a worker
_all_compiled: Any  # a barrier, in a worker


def _begin(context: bytes, cancelled: Any, all_compiled: Any) -> None:
    global _context, _all_compiled
    _all_compiled = all_compiled
    for name in ("SIGINT", "SIGBREAK"):  # a terminal's Ctrl-C is left to the parent
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    _context = pickle.loads(context)
    _context.cancelled = cancelled
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run(function: Callable[..., Any], arguments: bytes) -> bytes:
    return pack(function(_context, *pickle.loads(arguments)))


def _compile(context: TaskContext, kernels: Sequence[KernelSet]) -> None:
    """A task. It waits for its copies, so that each worker takes one."""
    load_all(kernels)
    _all_compiled.wait()


@contextmanager
def _sigint_blocked() -> Iterator[None]:
    """A worker that starts meanwhile inherits the mask, which covers it until `_begin`. Windows has none."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class ProcessTask(LocalTask):
    def result(self, timeout: float | None = None) -> Any:
        try:
            return pickle.loads(super().result(timeout))
        except BrokenExecutor as error:
            raise SolverError(_LOST) from error


class ProcessExecutor(ShippingExecutor):
    def __init__(self, count: int, clock: Clock) -> None:
        self.links: dict[str, str] = {}
        self.details: dict[str, Any] = {}
        self._count = min(count, 61) if sys.platform == "win32" else count  # Windows refuses a larger pool
        self._context = multiprocessing.get_context("spawn")  # CBC hangs after a fork
        self._open: tuple[ProcessPoolExecutor, Any] | None = None
        self._clock = clock
        self._kernels: Sequence[KernelSet] = ()
        self._must_compile = False  # in each worker, since the cache could not take the kernels

    def get_ready(self, kernels: Sequence[KernelSet] = ()) -> None:
        self._kernels = kernels
        self._must_compile = not compile_all(kernels, self._count)

    def publish(self, status: dict[str, Any]) -> None:
        """Processes have no dashboard."""

    def broadcast(self, context: TaskContext) -> None:
        self.close()
        cancelled = self._context.Event()
        all_compiled = self._context.Barrier(self._count)
        pool = ProcessPoolExecutor(
            self._count, self._context, _begin, (pack(context), cancelled, all_compiled)
        )
        self._open = pool, cancelled
        if self._must_compile:
            with self._clock.paused():
                self._compile_in_workers(all_compiled)

    def _compile_in_workers(self, all_compiled: Any) -> None:
        try:
            for task in [self.submit("compile", _compile, self._kernels) for _ in range(self._count)]:
                task.result()
        except KeyboardInterrupt:
            all_compiled.abort()
            raise

    def submit(self, name: str, function: Callable[..., Any], *arguments: Any) -> ProcessTask:
        assert self._open, "the context is broadcast first"
        try:
            with _sigint_blocked():
                return ProcessTask(self._open[0].submit(_run, function, pack(arguments)))
        except BrokenExecutor as error:
            raise SolverError(_LOST) from error

    def _wait_any(self, tasks: list[Any], timeout: float | None) -> None:
        wait_for_any(tasks, timeout)

    def close(self) -> None:
        if self._open:
            (pool, cancelled), self._open = self._open, None
            cancelled.set()
            pool.shutdown(cancel_futures=True)
