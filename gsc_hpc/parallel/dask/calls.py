"""The driver's record of tasks and steps: how to compute each, and what is known of it so far."""

import threading
from collections import deque
from dataclasses import dataclass, field

from gsc_hpc.parallel.dask.on_worker import Answer, HeldState, answer_of


@dataclass(eq=False, slots=True)
class RemoteCall:
    key: str
    function: bytes
    arguments: bytes
    source: "RemoteCall | bytes | None" = None  # the step before or a packed state, until `state` is known
    answer: Answer | None = None
    state: bytes | None = None
    error: BaseException | None = None
    is_done: bool = False  # there is an answer or an error
    is_dropped: bool = False  # it matters only to the steps that follow it
    is_step: bool = field(init=False)

    def __post_init__(self) -> None:
        self.is_step = self.source is not None

    def unknown_steps(self) -> "list[RemoteCall]":
        """The steps from the last known state up to this one, in order."""
        steps: list[RemoteCall] = []
        step: RemoteCall | bytes | None = self
        while isinstance(step, RemoteCall) and step.state is None:
            steps.append(step)
            step = step.source
        return steps[::-1]


class CallBoard:
    """Workers and the driver's core both report here. A call gives one result anywhere; the first counts."""

    def __init__(self) -> None:
        self.changed = threading.Condition()
        self.awaited: dict[str, RemoteCall] = {}  # for an answer or a state, oldest first
        self.needless: deque[str] = deque()  # keys whose futures can be released
        self._wanted_states: set[str] = set()

    def add(self, call: RemoteCall) -> None:
        with self.changed:
            self.awaited[call.key] = call
            self.changed.notify_all()

    def want_state(self, call: RemoteCall) -> bool:
        """Returns whether it has yet to be asked for."""
        with self.changed:
            if call.state is not None or call.error or call.key in self._wanted_states:
                return False
            self._wanted_states.add(call.key)
            self.add(call)
            return True

    def settle(self, call: RemoteCall, output: Answer | HeldState) -> None:
        state = output.packed() if isinstance(output, HeldState) else None
        with self.changed:
            if call.error:  # it may have been cut short
                return
            if not (call.is_done or call.is_dropped):
                call.answer, call.is_done = answer_of(output), True
            if state is not None and call.state is None:
                call.state = state
                call.source = None
            if state is not None or not call.is_step:
                self._forget(call)
            elif call.key not in self._wanted_states:
                self.awaited.pop(call.key, None)
            self.changed.notify_all()

    def fail(self, call: RemoteCall, error: BaseException) -> None:
        with self.changed:
            call.error, call.is_done = call.error or error, True
            self._forget(call)
            self.changed.notify_all()

    def drop(self, call: RemoteCall) -> None:
        """The garbage collector may call this on any thread, so it takes no lock."""
        call.is_dropped, call.answer = True, None
        self._forget(call)

    def _forget(self, call: RemoteCall) -> None:
        self.awaited.pop(call.key, None)
        self._wanted_states.discard(call.key)
        self.needless.append(call.key)
