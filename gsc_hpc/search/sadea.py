"""The main loop. `run_epoch` is the algorithm; an executor only decides where its tasks run."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import cycle
from typing import Any, Generic

import numpy as np

from gsc_hpc.bound.node import NodeTask, NodeTaskResult, best_designs, process_nodes
from gsc_hpc.bound.open_node import Node
from gsc_hpc.bound.tree import BranchAndBoundTree
from gsc_hpc.config.constants import (
    ARCS_PER_PRODUCT_FLOW,
    MIN_TREE_SHARE,
    PRODUCT_OVERRUN,
    PRODUCT_TREE_SHARE,
    PRUNING_GAP,
    START_EPOCHS,
    WORK_PER_TASK,
)
from gsc_hpc.config.settings import Settings
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.flow.network_simplex import is_short_of_capacity
from gsc_hpc.flow.problem import FlowProblem
from gsc_hpc.flow.solver import Incumbent
from gsc_hpc.kernels.genetic.decoding import check_viable
from gsc_hpc.kernels.neighbourhood.error_model import ErrorModel, new_error_model
from gsc_hpc.model.plan import AnyPlan
from gsc_hpc.parallel.compilation import KernelSet, ensure_compiled
from gsc_hpc.parallel.context import WorkLimit
from gsc_hpc.parallel.executor import Executor, Task, cores_of
from gsc_hpc.parallel.failures import FAILURES
from gsc_hpc.search.candidates import Candidates
from gsc_hpc.search.island import Island, evolve, migrate
from gsc_hpc.search.kernel_sets import kernels_for
from gsc_hpc.search.params import SearchParams
from gsc_hpc.search.sampling_bias import SamplingBias, choice_preference, sampling_bias
from gsc_hpc.search.schedule import EpochSchedule, node_task_lengths
from gsc_hpc.search.statistics import FETCH_SECONDS, Statistics
from gsc_hpc.search.sub_mip import Problem, SubMip, WholeMip
from gsc_hpc.util.arrays import Floats, Ints, Mask

IslandCall = tuple[str, Callable[..., Island], Island, SearchParams, SamplingBias, WorkLimit]
NodeCall = tuple[str, Callable[..., NodeTaskResult], list[Node], NodeTask, WorkLimit]


class SearchLoop(ABC, Generic[Problem]):
    """Use: `while not search.is_done(): search.run_epoch()`, then `search.finish()`."""

    def __init__(
        self, context: WorkerContext, settings: Settings, statistics: Statistics, executor: Executor
    ) -> None:
        executor.broadcast(context)
        statistics.network = context.network
        self._island_calls: list[IslandCall] = []  # this epoch's, in case one must be done again
        self._node_calls: list[NodeCall] = []
        self.settings, self.statistics, self.executor = settings, statistics, executor
        self.problem: Problem = self._problem_of(context)
        with statistics.clock.paused():
            for kernels in self._kernels():
                ensure_compiled(kernels)
        self.params, self.schedule, self.candidates = SearchParams.of(settings), EpochSchedule(), Candidates()
        streams = np.random.default_rng(settings.seed).spawn(self.params.islands)
        self.islands = [Island(rng, self._new_error_model()) for rng in streams]
        self.tree = self._begin_tree() if self.params.fast else None
        self.sub_mip: WholeMip[Problem] = self._new_sub_mip()
        self._preference, self._starts = self._preference_of_choices(), list[Ints]()

    def start_from(self, designs: Iterable[Ints], suppliers: Mask | None = None) -> None:
        """Plans' designs for the first island to try. A flow solve takes status and site counts as met."""
        problem, as_choices = self.problem, (self._as_choices(design, suppliers) for design in designs)
        self._starts = [
            each for each in as_choices if problem.allowed[each].all() and check_viable(problem.graph, each)
        ]

    def offer(self, value: float, plan: AnyPlan, finder: str) -> None:
        """A feasible plan from outside, which becomes the incumbent if it is better."""
        design = self._as_choices(plan.design, plan.suppliers)
        self.statistics.offer(Incumbent(value, design, self.problem.no_limit_prices(), plan), finder)

    def is_done(self) -> bool:
        statistics, params = self.statistics, self.params
        return (
            statistics.output.infeasible
            or statistics.gap <= self.settings.gap
            or statistics.clock.remaining <= 0
            or all(island.is_finished(params) for island in self.islands)
            or (
                params.generations is None and self.settings.time_limit is None and self.schedule.is_exhausted
            )
        )

    def run_epoch(self) -> None:
        statistics, schedule, value_before = self.statistics, self.schedule, self.statistics.value
        if schedule.epoch in START_EPOCHS:
            self.islands[0].immigrants += self._starts
        island_tasks, node_tasks = self._submit_tasks()
        try:
            self._collect_islands(island_tasks)
            self._collect_nodes(node_tasks)
        except (*FAILURES, KeyboardInterrupt):
            self._keep_finished(island_tasks, node_tasks)
            raise
        migrate(self.islands, self.params)
        schedule.end_epoch(value_before, statistics.value)
        if schedule.epoch == 1 and statistics.best is None and statistics.clock.remaining > 0:
            statistics.output.infeasible |= self._lacks_capacity()
        if found := self.sub_mip.poll(self.tree, schedule.stagnation):
            self.islands[schedule.epoch % len(self.islands)].immigrants.append(found.design)
        if not statistics.trusts_bounds:
            self.tree = None
        statistics.record_epoch(self.islands, self.tree, self.params)

    def finish(self) -> None:
        self.sub_mip.find_any_plan()
        self.statistics.record_epoch(self.islands, self.tree, self.params)

    @property
    def _upper_bound(self) -> float:
        return min(self.statistics.value, self.problem.trivial_upper_bound)

    def _submit_tasks(self) -> tuple[list[Task], list[Task]]:
        """The longer tasks go first, so that the workers finish together."""
        tree, islands = self.tree, len(self.islands)
        cores = cores_of(self.executor, self.settings) if self.settings.fills_cores else 1
        if tree:
            tree.split_for(cores - islands, self.problem, self._upper_bound)
        limit = self._work_limit(self._island_work(cores))
        if tree is None:
            return self._submit_islands(limit), []
        lengths = node_task_lengths(self._tree_share(tree), islands, cores, len(tree.open_nodes))
        if cores > 2 * islands:  # the tree has most of the cores, which must not wait for the islands
            lengths = [max(length, self._island_overrun()) for length in lengths]
        self._node_calls = node_tasks = self._node_tasks(tree, lengths, limit)
        longer = [self.executor.submit(*task) for task in node_tasks if task[-1].work >= limit.work]
        island_tasks = self._submit_islands(limit)
        return island_tasks, longer + [self.executor.submit(*task) for task in node_tasks[len(longer) :]]

    def _island_work(self, cores: int) -> int:
        islands = len(self.islands)
        work = self.schedule.island_work(
            self._arcs(), max(islands, cores), self.params.fast, self.settings.sizes_itself
        )
        if not self.settings.fills_cores:
            return work
        tasks = min(islands + (len(self.tree.open_nodes) if self.tree else 0), cores)
        return max(work, WORK_PER_TASK * tasks)

    def _island_overrun(self) -> float:
        """How much of its work the slowest island is likely to do, as it finishes its last offspring."""
        return PRODUCT_OVERRUN if self.problem.structure.path_bound else 1.0

    def _begin_tree(self) -> BranchAndBoundTree | None:
        return BranchAndBoundTree.begin(self.problem)

    def _work_limit(self, work: int) -> WorkLimit:
        clock = self.statistics.clock
        return WorkLimit(work, time.time() + clock.remaining, clock.grace)

    def _tree_share(self, tree: BranchAndBoundTree) -> float:
        closed_share = tree.closed_share(self.statistics.value)
        return self.schedule.tree_share(tree.is_past_root, self._least_tree_share(), closed_share)

    def _bias(self) -> SamplingBias:
        return sampling_bias(self.problem, self._preference, self.tree, self.statistics.best)

    def _submit_islands(self, limit: WorkLimit) -> list[Task]:
        bias, evolve = self._bias(), self._evolve()
        self._island_calls = [
            (f"island-{n}-epoch-{self.schedule.epoch}", evolve, island, self.params, bias, limit)
            for n, island in enumerate(self.islands)
        ]
        return [self.executor.submit(*call) for call in self._island_calls]

    def _node_tasks(self, tree: BranchAndBoundTree, lengths: list[float], limit: WorkLimit) -> list[NodeCall]:
        best, epoch = self.statistics.best, self.schedule.epoch
        may_branch, may_cut = (part not in self.settings.without for part in ("branching", "cuts"))
        task = NodeTask(
            self._upper_bound,
            best and best.design,
            tree.pseudocosts,
            self.params.flow,
            may_branch,
            may_cut,
            tree.cuts,
        )
        limits = (limit._replace(work=int(limit.work * length)) for length in lengths)
        return [
            (f"bound-{n}-epoch-{epoch}", process_nodes, batch, task, own)
            for n, (batch, own) in enumerate(zip(tree.pop_batches(len(lengths)), limits, strict=True))
        ]

    def _collect_islands(self, tasks: list[Task]) -> None:
        def submit_again(number: int) -> Task:
            name, evolve, island, params, bias, limit = self._island_calls[number]
            params = replace(params, audits_each_plan=True)
            return self.executor.submit(f"{name}-audited", evolve, island, params, bias, limit)

        islands = self._audited_results(tasks, "islands", submit_again)
        self.islands = [replace(island, incumbent=None) for island in islands]

    def _collect_nodes(self, tasks: list[Task]) -> None:
        statistics, tree = self.statistics, self.tree
        if tree is None:
            return

        def submit_again(number: int) -> Task:
            name, process, nodes, task, limit = self._node_calls[number]
            task = task._replace(audits_each_plan=True)
            return self.executor.submit(f"{name}-audited", process, nodes, task, limit)

        designs: list[list[tuple[float, Ints]]] = [[] for _ in self.islands]
        for result, found in zip(self._audited_results(tasks, "bound", submit_again), cycle(designs)):
            tree.merge(result, self.problem)
            if result.contradiction:
                statistics.discard_bounds(*result.contradiction)
            if result.plan_fault:
                statistics.report_fault(result.plan_fault)
            statistics.tree_flow_solves += result.evaluations
            found += result.designs
        for island, found in zip(self.islands[: len(tasks)], designs, strict=False):
            island.immigrants = [design for _, design in reversed(best_designs(found))]
        if statistics.best is None and tree.bound >= self.problem.trivial_upper_bound * (1 - 2 * PRUNING_GAP):
            statistics.output.infeasible = statistics.trusts_bounds
        else:
            statistics.update_bound(tree.rounded_bound(self.problem.granularity))

    def _audited_results(
        self, tasks: list[Task], finder: str, submit_again: Callable[[int], Task]
    ) -> list[Any]:
        """Take the tasks' best plan. A task that a bad plan may have misled is done again, with audits."""
        statistics = self.statistics
        results = [statistics.wait_for(task) for task in tasks]
        failed = statistics.take_best([result.incumbent for result in results], finder)
        again = {
            number: submit_again(number)
            for number, result in enumerate(results)
            if number in failed or (isinstance(result, NodeTaskResult) and result.contradiction)
        }
        for number, task in again.items():
            results[number] = statistics.wait_for(task)
        statistics.take_best([results[number].incumbent for number in again], finder)
        return results

    def _keep_finished(self, island_tasks: list[Task], node_tasks: list[Task]) -> None:
        """A failed task ends the run, but must not cost the plans of those that have finished."""
        for finder, tasks in (("islands", island_tasks), ("bound", node_tasks)):
            found = []
            for task in tasks:
                with suppress(*FAILURES, KeyboardInterrupt):
                    if task.done():
                        found.append(task.result(FETCH_SECONDS).incumbent)
            self.statistics.take_best(found, finder)
        with suppress(*FAILURES):
            self.sub_mip.collect_if_done()

    @abstractmethod
    def _problem_of(self, context: WorkerContext) -> Problem: ...

    @abstractmethod
    def _kernels(self) -> list[KernelSet]:
        """Those that it needs beyond the backend's."""

    @abstractmethod
    def _new_error_model(self) -> ErrorModel: ...

    @abstractmethod
    def _new_sub_mip(self) -> WholeMip[Problem]: ...

    @abstractmethod
    def _preference_of_choices(self) -> Floats: ...

    @abstractmethod
    def _as_choices(self, design: Ints, suppliers: Mask | None) -> Ints: ...

    @abstractmethod
    def _arcs(self) -> int:
        """What an evaluation takes, which sets the least length of an epoch."""

    @abstractmethod
    def _least_tree_share(self) -> float: ...

    @abstractmethod
    def _evolve(self) -> Callable[..., Island]:
        """An island's task."""

    @abstractmethod
    def _lacks_capacity(self) -> bool:
        """Whether infeasibility is proven. It is asked if the first epoch found no plan."""


class Search(SearchLoop[FlowProblem]):
    """For one period and one scenario."""

    def _problem_of(self, context: WorkerContext) -> FlowProblem:
        return context.problem

    def _kernels(self) -> list[KernelSet]:
        return kernels_for(False, self.problem.structure.path_bound)

    def _new_error_model(self) -> ErrorModel:
        return new_error_model(self.problem.graph)

    def _new_sub_mip(self) -> SubMip:
        return SubMip(self.problem, self.settings, self.statistics, self.executor)

    def _preference_of_choices(self) -> Floats:
        return choice_preference(self.problem.data)

    def _as_choices(self, design: Ints, suppliers: Mask | None) -> Ints:
        return self.problem.data.decisions.of_options(design, suppliers)

    def _arcs(self) -> int:
        return max(len(self.problem.graph.tail), ARCS_PER_PRODUCT_FLOW * self.problem.n_product_flows)

    def _least_tree_share(self) -> float:
        return PRODUCT_TREE_SHARE if self.problem.structure.path_bound else MIN_TREE_SHARE

    def _evolve(self) -> Callable[..., Island]:
        return evolve

    def _lacks_capacity(self) -> bool:
        return bool(self.statistics.wait_for(self.executor.submit("reach", _is_short_of_capacity)))


def _is_short_of_capacity(context: WorkerContext) -> bool:
    return is_short_of_capacity(context.problem)
