"""What a task has on its worker: the compiled problem, and a work counter that the clock can cut short."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from gsc_hpc.compile.builder import compile_problem
from gsc_hpc.flow.blocks.aggregation import close_relaxation
from gsc_hpc.flow.blocks.problem import BlockProblem, block_problem
from gsc_hpc.flow.problem import FlowProblem
from gsc_hpc.flow.product_problem import flow_problem
from gsc_hpc.flow.selection import DesignProblem
from gsc_hpc.kernels.work import BUDGET, work_counter
from gsc_hpc.model.network import Network
from gsc_hpc.util.arrays import Longs
from gsc_hpc.util.deadline import stopping_when


class WorkLimit(NamedTuple):
    work: int  # counted, not timed, so that runs can be repeated exactly
    deadline: float  # a time.time() reading, since it crosses machines
    patience: float = math.inf  # seconds after the deadline at which the driver gives up on the task


class WorkerContext:
    """Shared by a worker's tasks for one run. It is sent as the network alone."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.cancelled = threading.Event()
        self._lock = threading.Lock()
        self._problem: FlowProblem | None = None
        self._mean_problem: tuple[BlockProblem | None] | None = None
        self._block_problem: BlockProblem | None = None

    def __reduce__(self) -> tuple[type, tuple[Network]]:
        return WorkerContext, (self.network,)

    @property
    def problem(self) -> FlowProblem:
        with self._lock:
            if self._problem is None:
                self._problem = flow_problem(compile_problem(self.network, objective_is_final=True))
            return self._problem

    @property
    def block_problem(self) -> BlockProblem:
        with self._lock:
            if self._block_problem is None:
                self._block_problem = block_problem(self.network)
            return self._block_problem

    @property
    def mean_problem(self) -> BlockProblem | None:
        """A few mean scenarios that can stand in for many. It needs the kernels."""
        problem = self.block_problem if self.network.blocks else None
        with self._lock:
            if self._mean_problem is None:
                self._mean_problem = (problem and close_relaxation(problem),)
            return self._mean_problem[0]

    @property
    def design_problem(self) -> DesignProblem:
        return self.block_problem if self.network.blocks else self.problem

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
