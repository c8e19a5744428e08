"""What a task has on its worker: word that the run is over, and a work counter that obeys it."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from gsc_hpc.kernels.work import BUDGET, work_counter
from gsc_hpc.util.arrays import Longs
from gsc_hpc.util.deadline import stopping_when


class WorkLimit(NamedTuple):
    work: int  # counted, not timed, so that runs can be repeated exactly
    deadline: float  # a time.time() reading, since it crosses machines
    patience: float = math.inf  # seconds after the deadline at which the driver gives up on the task


class TaskContext:
    """Shared by a worker's tasks for one run. A subclass adds what they work on."""

    def __init__(self) -> None:
        self.cancelled = threading.Event()

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """Each copy is cancelled by its own backend."""
        return TaskContext, ()

    def is_over(self, limit: WorkLimit) -> bool:
        return self.cancelled.is_set() or time.time() >= limit.deadline

    def is_abandoned(self, limit: WorkLimit) -> bool:
        return self.cancelled.is_set() or time.time() >= limit.deadline + limit.patience

    @contextmanager
    def counting_work(self, limit: WorkLimit, overrun_factor: int = 1) -> Iterator[Longs]:
        """A work counter whose budget turns negative when the run is over.

        Once the task is abandoned, loops over blocks raise OutOfTimeError.
        """
        work, done = work_counter(overrun_factor * limit.work), threading.Event()

        def watch() -> None:
            while not done.wait(0.05):
                if self.is_over(limit):
                    work[BUDGET] = -1

        threading.Thread(target=watch, daemon=True).start()
        try:
            with stopping_when(lambda: self.is_abandoned(limit)):
                yield work
        finally:
            done.set()
