"""All that the search asks of a backend."""

import pickle
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from gsc_hpc.config.settings import Settings
from gsc_hpc.parallel.compilation import compile_all, load_all
from gsc_hpc.parallel.context import TaskContext
from gsc_hpc.parallel.kernel_files import KernelSet
from gsc_hpc.util.clock import Clock

FETCH_SECONDS = 2.0  # for the result of a finished task, whose worker may have been lost since


def pack(content: Any) -> bytes:
    """Protocol 4 gives back arrays that are writable and aligned; kernels take others for new types."""
    return pickle.dumps(content, protocol=4)


def warm_up(kernels: Sequence[KernelSet]) -> None:
    """Load the kernels into this process, so that a worker's first task takes no longer than its others."""
    compile_all(kernels, cores=1)
    load_all(kernels)


class Task(Protocol):
    def result(self, timeout: float | None = None) -> Any:
        """Raises TimeoutError."""

    def done(self) -> bool: ...


class Step(Task, Protocol):
    """A task that turns a state into the next, and sums up what it did. Its `result` is that summary."""

    def state(self, timeout: float | None = None) -> Any:
        """Fetch the state that it left. Raises TimeoutError."""

    def can_be_followed(self) -> bool:
        """Whether `advance` may be given this step, done or not, in place of its state.

        If not, the next step must wait for it and be given the fetched state. That cuts the chain.
        """


class Executor(Protocol):
    links: dict[str, str]  # to the dashboard, if there is one
    details: dict[str, Any]  # for the record of the run, where the backend knows better than the settings

    def get_ready(self, kernels: Sequence[KernelSet] = ()) -> None:
        """Wait for the first workers, and compile these kernels wherever they are lacking."""

    def publish(self, status: dict[str, Any]) -> None:
        """Show how the run is going, if there is anywhere to show it."""

    def broadcast(self, context: TaskContext) -> None:
        """Give every worker the context, in place of any earlier one."""

    def submit(self, name: str, function: Callable[..., Any], *arguments: Any) -> Task:
        """Run `function(context, *arguments)` somewhere. It may be run more than once."""

    def advance(self, name: str, function: Callable[..., Any], state: Any, *arguments: Any) -> Step:
        """As `submit`, where `function(context, state, *arguments)` gives the next state and a summary.

        It leaves `state` as it was. A state says in `nbytes` about how large it is.
        """

    def wait_any(self, tasks: Sequence[Task], timeout: float | None) -> None:
        """Until one of these tasks or steps is done. Raises TimeoutError."""


def patient_result(task: Task, clock: Clock) -> Any:
    """Raises TimeoutError if the task is not back soon after the time limit."""
    patience = clock.patience
    if patience is not None and task.done():  # an audit may have used up the time
        patience = max(patience, FETCH_SECONDS)
    return task.result(patience)


def cores_of(workers: Executor, settings: Settings) -> int:
    """How many tasks run at once."""
    if workers.details.get("workers_connected") == 0:  # the driver is searching alone
        return 1
    return int(workers.details.get("workers", settings.cores))
