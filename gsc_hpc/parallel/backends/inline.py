"""An executor that does each task at once, for a whole search that is itself a task on one worker."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Any

from gsc_hpc.parallel.context import TaskContext
from gsc_hpc.parallel.kernel_files import KernelSet
from gsc_hpc.parallel.shipping import ShippingExecutor


class InlineExecutor(ShippingExecutor):
    def __init__(self) -> None:
        self.links: dict[str, str] = {}
        self.details: dict[str, Any] = {}

    def get_ready(self, kernels: Sequence[KernelSet] = ()) -> None:
        """This worker is ready, or it would not have the task."""

    def publish(self, status: dict[str, Any]) -> None:
        """Only the run that this task is part of has a status."""

    def broadcast(self, context: TaskContext) -> None:
        self._context = context

    def submit(self, name: str, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        done: Future[Any] = Future()
        done.set_result(function(self._context, *arguments))
        return done

    def _wait_any(self, tasks: list[Any], timeout: float | None) -> None:
        """They are all done."""
