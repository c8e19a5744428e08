"""The network that a worker's tasks share, and the problem that the first of them compiles from it."""

import threading

from gsc_hpc.compile.builder import compile_problem
from gsc_hpc.flow.blocks.aggregation import close_relaxation
from gsc_hpc.flow.blocks.problem import BlockProblem, block_problem
from gsc_hpc.flow.problem import FlowProblem
from gsc_hpc.flow.product_problem import flow_problem
from gsc_hpc.flow.selection import DesignProblem
from gsc_hpc.model.network import Network
from gsc_hpc.parallel.context import TaskContext


class WorkerContext(TaskContext):
    """It is sent as the network alone."""

    def __init__(self, network: Network) -> None:
        super().__init__()
        self.network = network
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
