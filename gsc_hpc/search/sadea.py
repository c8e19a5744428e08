"""The main loop. `run_epoch` is the algorithm; an executor only decides where its tasks run."""

import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import cycle
from typing import Any

import numpy as np

from gsc_hpc.bound.node import NodeTask, NodeTaskResult, best_designs, process_nodes
from gsc_hpc.bound.open_node import Node
from gsc_hpc.bound.selection import relaxation_for
from gsc_hpc.bound.tree import BranchAndBoundTree
from gsc_hpc.config.constants import (
    PRODUCT_OVERRUN,
    PRUNING_GAP,
    START_EPOCHS,
    WORK_PER_TASK,
)
from gsc_hpc.config.settings import Settings
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.flow.selection import lacks_capacity
from gsc_hpc.flow.solver import Incumbent
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.parallel.context import WorkLimit
from gsc_hpc.parallel.executor import Executor, Task, cores_of
from gsc_hpc.parallel.failures import FAILURES
from gsc_hpc.search.candidates import Candidates
from gsc_hpc.search.island import Island, evolve, migrate
from gsc_hpc.search.neighbourhood import Neighbourhood
from gsc_hpc.search.params import SearchParams
from gsc_hpc.search.sampling_bias import SamplingBias, choice_preference, sampling_bias
from gsc_hpc.search.schedule import EpochSchedule, node_task_lengths
from gsc_hpc.search.statistics import FETCH_SECONDS, Statistics
from gsc_hpc.search.sub_mip import SubMip
from gsc_hpc.util.arrays import Ints, Mask

IslandCall = tuple[str, Callable[..., Island], Neighbourhood, Island, SearchParams, SamplingBias, WorkLimit]
NodeCall = tuple[str, Callable[..., NodeTaskResult], list[Node], NodeTask, WorkLimit]


class Search:
    """Use: `while not search.is_done(): search.run_epoch()`, then `search.finish()`."""

    def __init__(
        self,
        context: WorkerContext,
        settings: Settings,
        statistics: Statistics,
        executor: Executor,
        neighbourhood: Neighbourhood,
    ) -> None:
        """See `selection.new_search`."""
        executor.broadcast(context)
        statistics.network = context.network
        self._context = context
        self.settings = settings
        self.statistics = statistics
        self.executor = executor
        self.problem = problem = context.problem
        self.params = SearchParams.of(settings)
        self.schedule = EpochSchedule()
        self.candidates = Candidates()
        self._neighbourhood = neighbourhood
        self._relaxation = relaxation_for(problem)
        streams = np.random.default_rng(settings.seed).spawn(self.params.islands)
        self.islands = [Island(rng, self._neighbourhood.new_error_model(context)) for rng in streams]
        self.tree = self._begin_tree() if self.params.fast else None
        self.sub_mip = SubMip(problem, settings, statistics, executor)
        self._preference = np.concatenate([choice_preference(model) for model in problem.stage_models()])
        self._starts: list[Ints] = []
        self._island_calls: list[IslandCall] = []  # this epoch's, in case one must be done again
        self._node_calls: list[NodeCall] = []

    def start_from(self, designs: Iterable[Ints], suppliers: Mask | None = None) -> None:
        """Plans' designs for the first island to try."""
        as_choices = (self.problem.choices_of(design, suppliers) for design in designs)
        self._starts = [design for design in as_choices if self.problem.admits(design)]

    def offer(self, objective: float, plan: BlockPlan, finder: str) -> None:
        """A feasible plan from outside, with its true objective. It becomes the incumbent if it is better."""
        value = objective + self.problem.offset
        design = self.problem.choices_of(plan.design, plan.suppliers)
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
        schedule.end_epoch(value_before, statistics.value, statistics.offset)
        if schedule.epoch == 1 and statistics.best is None and statistics.clock.remaining > 0:
            statistics.output.infeasible |= statistics.wait_for(
                self.executor.submit("reach", _lacks_capacity)
            )
        if not self.is_done():
            found = self.sub_mip.poll(self.tree, self.islands, schedule.stagnation)
            self.islands[schedule.epoch % len(self.islands)].immigrants += found
        if not statistics.trusts_bounds:
            self.tree = None
        statistics.record_epoch(self.islands, self.tree, self.params)

    def finish(self) -> None:
        self.sub_mip.finish()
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
        least = limit.work if self.statistics.best else np.inf  # a first plan must not wait for the root
        longer = [self.executor.submit(*task) for task in node_tasks if task[-1].work >= least]
        island_tasks = self._submit_islands(limit)
        return island_tasks, longer + [self.executor.submit(*task) for task in node_tasks[len(longer) :]]

    def _island_work(self, cores: int) -> int:
        islands = len(self.islands)
        arcs = (self._context.mean_problem or self.problem).evaluation_arcs()
        work = self.schedule.island_work(
            arcs, max(islands, cores), self.params.fast, self.settings.sizes_itself
        )
        if not self.settings.fills_cores:
            return work
        tasks = min(islands + (len(self.tree.open_nodes) if self.tree else 0), cores)
        return max(work, WORK_PER_TASK * tasks)

    def _island_overrun(self) -> float:
        """How much of its work the slowest island is likely to do, as it finishes its last offspring."""
        return PRODUCT_OVERRUN if self.problem.features.has_products else 1.0

    def _begin_tree(self) -> BranchAndBoundTree | None:
        return BranchAndBoundTree.begin(self.problem)

    def _work_limit(self, work: int) -> WorkLimit:
        clock = self.statistics.clock
        return WorkLimit(work, time.time() + clock.remaining, clock.grace)

    def _tree_share(self, tree: BranchAndBoundTree) -> float:
        closed_share = tree.closed_share(self.statistics.value)
        assert self._relaxation
        least = self._relaxation.least_work_share(self.statistics.gap)
        return self.schedule.tree_share(tree.is_past_root, least, closed_share)

    def _bias(self) -> SamplingBias:
        return sampling_bias(self.problem, self._preference, self.tree, self.statistics.best)

    def _submit_islands(self, limit: WorkLimit) -> list[Task]:
        bias = self._bias()
        self._island_calls = [
            (
                f"island-{n}-epoch-{self.schedule.epoch}",
                evolve,
                self._neighbourhood,
                island,
                self.params,
                bias,
                limit,
            )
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
            min_sites=tree.min_sites,
        )
        limits = (limit._replace(work=int(limit.work * length)) for length in lengths)
        return [
            (f"bound-{n}-epoch-{epoch}", process_nodes, batch, task, own)
            for n, (batch, own) in enumerate(zip(tree.pop_batches(len(lengths)), limits, strict=True))
        ]

    def _collect_islands(self, tasks: list[Task]) -> None:
        def submit_again(number: int) -> Task:
            name, _, neighbourhood, island, params, bias, limit = self._island_calls[number]
            params = replace(params, audits_each_plan=True)
            return self.executor.submit(f"{name}-audited", evolve, neighbourhood, island, params, bias, limit)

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


def _lacks_capacity(context: WorkerContext) -> bool:
    return lacks_capacity(context.problem)
