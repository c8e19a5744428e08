"""Steps on a backend that keeps nothing between tasks: the state goes out and comes back with each."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

from gsc_hpc.parallel.executor import Step, Task


class ShippedStep:
    def __init__(self, task: Task) -> None:
        self.task = task
        self._output: tuple[Any, Any] | None = None

    def done(self) -> bool:
        return self.task.done()

    def result(self, timeout: float | None = None) -> Any:
        return self._fetched(timeout)[1]

    def state(self, timeout: float | None = None) -> Any:
        return self._fetched(timeout)[0]

    def can_be_followed(self) -> bool:
        return False

    def _fetched(self, timeout: float | None) -> tuple[Any, Any]:
        if self._output is None:
            self._output = self.task.result(timeout)
        return self._output


class ShippingExecutor(ABC):
    @abstractmethod
    def submit(self, name: str, function: Callable[..., Any], *arguments: Any) -> Task: ...

    @abstractmethod
    def _wait_any(self, tasks: list[Any], timeout: float | None) -> None:
        """For tasks that `submit` gave."""

    def advance(self, name: str, function: Callable[..., Any], state: Any, *arguments: Any) -> Step:
        return ShippedStep(self.submit(name, function, state, *arguments))

    def wait_any(self, tasks: Sequence[Task], timeout: float | None) -> None:
        self._wait_any([task.task if isinstance(task, ShippedStep) else task for task in tasks], timeout)
