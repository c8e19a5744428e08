"""The network that a worker's tasks share, and the problem that the first of them compiles from it."""

import threading
from typing import TypeVar

from gsc_hpc.flow.blocks.problem import BlockProblem
from gsc_hpc.flow.design_space import DesignSpace
from gsc_hpc.flow.selection import design_space, mean_problem
from gsc_hpc.model.network import Network
from gsc_hpc.parallel.context import TaskContext

Problem = TypeVar("Problem", bound=DesignSpace)


class WorkerContext(TaskContext):
    """It is sent as the network alone."""

    def __init__(self, network: Network) -> None:
        super().__init__()
        self.network = network
        self._lock = threading.Lock()
        self._problem: DesignSpace | None = None
        self._mean_problem: tuple[BlockProblem | None] | None = None

    def __reduce__(self) -> tuple[type, tuple[Network]]:
        return WorkerContext, (self.network,)

    @property
    def problem(self) -> DesignSpace:
        with self._lock:
            if self._problem is None:
                self._problem = design_space(self.network)
            return self._problem

    @property
    def mean_problem(self) -> BlockProblem | None:
        problem = self.problem
        with self._lock:
            if self._mean_problem is None:
                self._mean_problem = (mean_problem(problem),)
            return self._mean_problem[0]

    def problem_as(self, form: type[Problem]) -> Problem:
        """For a task that was chosen for this form."""
        problem = self.problem
        assert isinstance(problem, form)
        return problem
