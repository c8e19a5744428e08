"""A backend whose tasks say what they used. A few numbers ride back with each result or summary."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import Any, cast

from gsc_hpc.parallel.context import TaskContext
from gsc_hpc.parallel.executor import Executor, Step, Task
from gsc_hpc.parallel.kernel_files import KernelSet
from gsc_hpc.parallel.monitor.usage import TaskUsage, UsageMeter
from gsc_hpc.util.clock import Clock
from gsc_hpc.util.footprint import FOOTPRINT
from gsc_hpc.util.stages import under_way


def _measured_task(function: Callable[..., Any], *arguments: Any) -> tuple[Any, tuple[Any, ...]]:
    started = time.monotonic()
    cpu_before = FOOTPRINT.cpu_seconds()
    result = function(*arguments)
    usage = TaskUsage(
        process=FOOTPRINT.process,
        ended=time.time(),
        seconds=time.monotonic() - started,
        cpu_before=cpu_before,
        cpu_after=FOOTPRINT.cpu_seconds(),
        peak_bytes=FOOTPRINT.peak_bytes(),
    )
    return result, tuple(usage)  # a plain tuple pickles without the name of a class


def _measured_step(function: Callable[..., Any], *arguments: Any) -> tuple[Any, Any]:
    (state, summary), usage = _measured_task(function, *arguments)
    return state, (summary, usage)


class MeteredTask:
    def __init__(self, inner: Task, meter: UsageMeter) -> None:
        self.inner = inner
        self._meter = meter
        meter.expect(self)

    def done(self) -> bool:
        return self.inner.done()

    def result(self, timeout: float | None = None) -> Any:
        result, usage = self.inner.result(timeout)
        self._meter.add(self, TaskUsage(*usage), is_step=isinstance(self, MeteredStep))
        return result


class MeteredStep(MeteredTask):
    inner: Step

    def state(self, timeout: float | None = None) -> Any:
        return self.inner.state(timeout)

    def can_be_followed(self) -> bool:
        return self.inner.can_be_followed()


class MeteredExecutor:
    def __init__(self, inner: Executor, meter: UsageMeter, clock: Clock, cores: int) -> None:
        self._inner = inner
        self._meter = meter
        self._clock = clock
        self._cores = cores
        self._is_used = False
        self.links = inner.links
        self.details = inner.details  # the backend changes it in place

    def get_ready(self, kernels: Sequence[KernelSet] = ()) -> None:
        with under_way("Preparing the kernels and the workers"):
            self._inner.get_ready(kernels)

    def publish(self, status: dict[str, Any]) -> None:
        self._inner.publish(status)

    def broadcast(self, context: TaskContext) -> None:
        self._inner.broadcast(context)

    def submit(self, name: str, function: Callable[..., Any], *arguments: Any) -> Task:
        self._begin()
        task = self._inner.submit(name, partial(_measured_task, function), *arguments)
        return MeteredTask(task, self._meter)

    def advance(self, name: str, function: Callable[..., Any], state: Any, *arguments: Any) -> Step:
        self._begin()
        if isinstance(state, MeteredStep):
            state = state.inner
        step = self._inner.advance(name, partial(_measured_step, function), state, *arguments)
        return MeteredStep(step, self._meter)

    def wait_any(self, tasks: Sequence[Task], timeout: float | None) -> None:
        self._inner.wait_any([cast(MeteredTask, task).inner for task in tasks], timeout)

    def _begin(self) -> None:
        if not self._is_used:
            self._is_used = True
            self._meter.watch_workers(self._cores_at_hand, self._clock)

    def _cores_at_hand(self) -> int:
        """While no worker is connected, the driver's own core stands in."""
        details = self._inner.details
        return max(int(details.get("workers_connected", details.get("workers", self._cores))), 1)


@contextmanager
def metered(
    backend: AbstractContextManager[Executor], meter: UsageMeter, clock: Clock, cores: int
) -> Iterator[Executor]:
    with backend as inner:
        yield MeteredExecutor(inner, meter, clock, cores)
