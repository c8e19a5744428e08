"""What runs on a Dask worker.

As bytes, functions and arguments pass the scheduler unopened, and Dask does not search them for futures.
"""

import pickle
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from typing import Any, NamedTuple, cast

from distributed import Reschedule, Worker, WorkerPlugin, get_worker
from distributed.protocol.pickle import dumps

from gsc_hpc.parallel.compilation import compile_all
from gsc_hpc.parallel.context import TaskContext
from gsc_hpc.parallel.executor import pack
from gsc_hpc.parallel.kernel_files import KernelSet

TOPIC = "gsc-answers"  # the scheduler keeps the last 1,000 events of a topic
LARGEST_EVENT = 100_000  # bytes


class ContextPlugin(WorkerPlugin):
    """Unlike scattered data, a plugin reaches late workers too, and outlives the loss of any."""

    def __init__(self, context: TaskContext, number: int, kernels: Sequence[KernelSet]) -> None:
        self.context = context
        self.number = number
        self.kernels = kernels

    def teardown(self, worker: Worker) -> None:
        self.context.cancelled.set()


class ContextName(NamedTuple):
    """The context that a task is meant for."""

    plugin: str
    number: int
    announces: bool  # whether small answers go to the driver as events, which saves fetching them


class Answer(NamedTuple):
    """What the driver waits for: a task's result or a step's summary."""

    packed: bytes
    state_bytes: int = 0


class HeldState:
    """A step's future. Its state is a live object where it was made, and packed wherever it is sent."""

    def __init__(self, state: Any, answer: Answer, is_packed: bool = False) -> None:
        self._state, self.answer, self._is_packed = state, answer, is_packed

    def __sizeof__(self) -> int:
        """By this Dask judges what moving it would cost."""
        return self.answer.state_bytes + len(self.answer.packed)

    def __reduce__(self) -> tuple[type, tuple[bytes, Answer, bool]]:
        return HeldState, (self.packed(), self.answer, True)

    def packed(self) -> bytes:
        return cast(bytes, self._state) if self._is_packed else pack(self._state)

    def unpacked(self) -> Any:
        return pickle.loads(self._state) if self._is_packed else self._state


def pack_function(function: Callable[..., Any]) -> bytes:
    """As `pack`, but Dask's way also takes functions that cannot be imported."""
    return cast(bytes, dumps(function, protocol=4))


def do_task(context: TaskContext, function: bytes, arguments: bytes) -> Answer:
    return Answer(pack(pickle.loads(function)(context, *pickle.loads(arguments))))


def do_step(context: TaskContext, function: bytes, arguments: bytes, before: HeldState | bytes) -> HeldState:
    state = pickle.loads(before) if isinstance(before, bytes) else before.unpacked()
    state, summary = pickle.loads(function)(context, state, *pickle.loads(arguments))
    return HeldState(state, Answer(pack(summary), int(state.nbytes)))


def answer_of(output: Answer | HeldState) -> Answer:
    return output.answer if isinstance(output, HeldState) else output


def held_answer(key: str, dask_worker: Worker) -> Answer:
    return answer_of(cast(HeldState, dask_worker.data[key]))


def run_on_worker(name: ContextName, do: Callable[..., Answer | HeldState], *arguments: Any) -> Any:
    worker = get_worker()
    shared = cast(ContextPlugin | None, worker.plugins.get(name.plugin))
    if shared is None or shared.number < name.number:  # the worker is closing, or out of touch
        raise Reschedule
    if shared.number > name.number:
        raise CancelledError("its context was replaced")
    compile_all(shared.kernels, cores=1)  # a worker that came late has not been warmed up
    output = do(shared.context, *arguments)
    if shared.context.cancelled.is_set():  # a closing worker cut the task short
        raise Reschedule
    answer = answer_of(output)
    if name.announces and len(answer.packed) <= LARGEST_EVENT:
        worker.log_event(TOPIC, (worker.get_current_task(), *answer))
    return output
