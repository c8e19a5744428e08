"""The process in which a MILP solver runs.

It reads a pickled MipTask on standard input and writes a pickled MipReport at each improvement, so that
it can be killed at any moment without loss.

Loading the libraries takes longer than solving a small MILP. So where it can, the process loads them once
and forks for each task. It never solves or starts a thread itself, so no task can affect the next.
"""

import math
import os
import pickle
import select
import sys
import threading
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import BinaryIO, NamedTuple

from gsc_hpc.compile.model import CompiledModel
from gsc_hpc.mip.cbc import LpUndecidedError, _binding
from gsc_hpc.mip.columns import Variant
from gsc_hpc.mip.held_flows import holding_flows
from gsc_hpc.mip.horizon import HorizonFormulation
from gsc_hpc.mip.objective_override import as_objective, worst_figure
from gsc_hpc.mip.program import MipAnswer, MipRequest, Program
from gsc_hpc.mip.start import whole_numbers
from gsc_hpc.mip.trusted import solve_in_range
from gsc_hpc.model.audit import audit
from gsc_hpc.model.network import Limit, Network
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.util.arrays import Floats, Ints, Mask

CAN_FORK = hasattr(os, "fork") and sys.platform != "darwin"  # macOS's own libraries do not survive one


@dataclass(frozen=True)
class MipTask:
    network: Network
    allowed: Mask  # (periods, choices)
    solver: str
    strong: bool
    careful: bool
    threads: int
    gap: float
    deadline: float  # time.monotonic() is the same clock in every process of a machine
    start: Ints | None  # (periods, sites) as in a plan
    cutoff: float | None
    override: Limit | None = None
    start_suppliers: Mask | None = None
    incumbent: BlockPlan | None = None  # on this network's lanes; a start with its trips and sources
    nodes: int | None = None  # only for HiGHS
    free: Mask | None = None  # (periods, lanes) on the others, flows keep to the incumbent's


@dataclass(frozen=True)
class ProgramTask:
    """A program that needs no conditioning, such as a set cover. It is answered by one report."""

    program: Program
    nodes: int
    deadline: float
    solver = "highs"


class MipReport(NamedTuple):
    plan: BlockPlan | None = None  # audited, and better than any before it
    objective: float | None = None  # the inner one, as are the bound and a task's cutoff
    bound: float | None = None
    ending: str | None = None  # "solved", "empty" (nothing below the cutoff) or "stopped"
    is_idle: bool = False  # follows the ending, if the process will take another task
    x: Floats | None = None  # the solution of a `ProgramTask`


class _Reporter:
    def __init__(self, formulation: HorizonFormulation, task: MipTask, channel: BinaryIO) -> None:
        self._formulation, self._override, self._channel = formulation, task.override, channel
        self.objective = math.inf if task.cutoff is None else task.cutoff
        self._network, self._bound = task.network, -math.inf

    def send(self, report: MipReport) -> None:
        self._channel.write(pickle.dumps(report))
        self._channel.flush()

    def solution(self, x: Floats) -> None:
        self.plan(self._formulation.plan(x))

    def plan(self, plan: BlockPlan) -> None:
        network, override = self._network, self._override
        checked = audit(network, plan)
        if checked.violations:
            return
        objective = max(checked.objective + self._formulation.data.offset, 0.0)
        if override:
            objective = as_objective(network, override, worst_figure(network, plan, override))
        if objective < self.objective:
            self.objective = objective
            self.send(MipReport(plan, objective))

    def bound(self, bound: float) -> None:
        if self._bound < bound < math.inf:
            self._bound = bound
            self.send(MipReport(bound=bound * self._formulation.money_unit))


def _run(task: MipTask, channel: BinaryIO) -> None:
    variant: Variant = "strong" if task.strong else "weak"
    formulation = HorizonFormulation(
        CompiledModel(task.network), variant, task.allowed, override=task.override
    )
    reporter, unit = _Reporter(formulation, task, channel), formulation.money_unit
    start = None if task.start is None else formulation.binaries(task.start, task.start_suppliers)
    if task.incumbent:
        start = whole_numbers(formulation, task.incumbent)
    request = MipRequest(
        deadline=task.deadline,
        gap=task.gap,
        threads=task.threads,
        careful=task.careful,
        cutoff=None if task.cutoff is None else task.cutoff / unit,
        start=start,
        on_solution=reporter.solution,
        on_bound=reporter.bound,
    )
    solver = import_module(f"gsc_hpc.mip.{task.solver}").branch_and_cut
    if task.nodes is not None:
        solver = partial(solver, nodes=task.nodes)
    program = formulation.program
    if task.incumbent and task.free is not None:
        program = holding_flows(formulation, task.incumbent, task.free)
    answer = solve_in_range(solver, program, request)
    if answer.x is not None:
        reporter.solution(answer.x)
        with suppress(LpUndecidedError):
            if settled := formulation.settled_plan(answer.x):
                reporter.plan(settled)
    bound = None if answer.bound is None else answer.bound * unit
    if bound is not None and task.free is not None:  # settling frees the flows that were held
        bound = min(bound, reporter.objective)
    reporter.send(MipReport(bound=bound, ending=_ending(answer)))


def _run_program(task: ProgramTask, channel: BinaryIO) -> None:
    from gsc_hpc.mip.highs import branch_and_cut

    request = MipRequest(task.deadline, 0.0, 1, False, None, None, lambda _: None, lambda _: None)
    answer = branch_and_cut(task.program, request, task.nodes)
    channel.write(pickle.dumps(MipReport(bound=answer.bound, ending=_ending(answer), x=answer.x)))
    channel.flush()


def _ending(answer: MipAnswer) -> str:
    return "stopped" if not answer.finished else "empty" if answer.x is None else "solved"


def _exit_with_parent(pipe: int) -> None:
    """The parent holds the pipe open for as long as it lives."""
    os.read(pipe, 1)
    os._exit(1)


def _fork_for_each_task(pipe: int, channel: BinaryIO) -> None:
    """Returns only in a fork. If a fork fails, this process ends in the same way."""
    import_module("numpy.ma")  # which np.unique imports on first use
    import_module("highspy")  # its threads start only with a solve
    _binding()
    while select.select([pipe], [], []) and (fork := os.fork()):
        status = os.waitstatus_to_exitcode(os.waitpid(fork, 0)[1])
        if status < 0:
            os.kill(os.getpid(), -status)
        if status:
            os._exit(status)
        channel.write(pickle.dumps(MipReport(is_idle=True)))
        channel.flush()


def main() -> None:
    pipe, channel = os.dup(0), os.fdopen(os.dup(1), "wb")
    # On Windows, a library that looks at standard input as it loads hangs while a thread reads from it.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # solvers print whatever they are told
    if CAN_FORK:
        _fork_for_each_task(pipe, channel)
    with open(pipe, "rb", closefd=False) as source:
        task = pickle.load(source)
    threading.Thread(target=_exit_with_parent, args=(pipe,), daemon=True).start()
    if isinstance(task, ProgramTask):
        _run_program(task, channel)
    else:
        _run(task, channel)
    os._exit(0)  # without waiting for the solver's threads or freeing its memory
