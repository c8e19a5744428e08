"""The main loop over periods and scenarios: the same islands and tree, and what many scenarios add.

With many, the islands evolve on a sample. Their best designs are then valued on all the scenarios, a group
to a task, and the best of those is improved on all. The root's multipliers start from the groups' own.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gsc_hpc.bound.blocks.merging import merged_multipliers
from gsc_hpc.bound.dual import DualWarmStart
from gsc_hpc.bound.multipliers import Multipliers
from gsc_hpc.bound.open_node import Node
from gsc_hpc.bound.tree import BranchAndBoundTree
from gsc_hpc.config import block_constants as constants
from gsc_hpc.config.constants import FIRST_STEP, MIN_TREE_SHARE
from gsc_hpc.config.settings import Settings
from gsc_hpc.flow.blocks.problem import BlockProblem
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.flow.solver import Incumbent, to_beat
from gsc_hpc.kernels.neighbourhood.error_model import ErrorModel
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.parallel.compilation import KernelSet
from gsc_hpc.parallel.context import WorkLimit
from gsc_hpc.parallel.executor import Executor, Task
from gsc_hpc.search.blocks.local_search import new_timed_error_model
from gsc_hpc.search.blocks.sub_mip import BlockSubMip
from gsc_hpc.search.blocks.tasks import (
    GroupFlows,
    evolve_over_blocks,
    improve_on_all,
    relax_group,
    value_designs,
)
from gsc_hpc.search.candidates import design_hash
from gsc_hpc.search.island import Island
from gsc_hpc.search.kernel_sets import kernels_for
from gsc_hpc.search.sadea import NodeCall, SearchLoop
from gsc_hpc.search.sampling_bias import choice_preference
from gsc_hpc.search.statistics import Statistics
from gsc_hpc.util.arrays import Floats, Index, Ints, Mask
from gsc_hpc.util.deadline import stopping_when


class BlockSearch(SearchLoop[BlockProblem]):
    _improving: Task | None = None  # this epoch's local search on all the scenarios

    def __init__(
        self, context: WorkerContext, settings: Settings, statistics: Statistics, executor: Executor
    ) -> None:
        """Raises OutOfTimeError if the blocks are not built by the limit."""
        with stopping_when(lambda: statistics.clock.remaining <= 0 or context.cancelled.is_set()):
            super().__init__(context, settings, statistics, executor)

    def _problem_of(self, context: WorkerContext) -> BlockProblem:
        self._context = context
        return context.block_problem

    def _kernels(self) -> list[KernelSet]:
        return kernels_for(True, not self.problem.is_exact)

    def _begin_tree(self) -> BranchAndBoundTree | None:
        if not self._starts_from_groups:
            return BranchAndBoundTree.begin(self._context.mean_problem or self.problem)
        # The first plan need not wait for the relaxations of all the blocks to be set up.
        allowed, zeros = self.problem.allowed, Multipliers.of(np.zeros(0), disaggregated=False)
        root = Node(0.0, allowed, DualWarmStart(zeros, FIRST_STEP))
        return BranchAndBoundTree([root], np.zeros((len(allowed), 2, 2)), np.where(allowed, 0.0, np.inf))

    def _new_error_model(self) -> ErrorModel:
        return new_timed_error_model(self.problem.periods[0].graph)

    def _new_sub_mip(self) -> BlockSubMip:
        return BlockSubMip(self.problem, self.settings, self.statistics, self.executor)

    def _preference_of_choices(self) -> Floats:
        network = self.problem.data.network
        return np.concatenate(
            [choice_preference(replace(each.data, network=network)) for each in self.problem.periods]
        )

    def _as_choices(self, design: Ints, suppliers: Mask | None) -> Ints:
        return self.problem.flat(self.problem.data.of_options(design, suppliers))

    def _arcs(self) -> int:
        problem = self._context.mean_problem or self.problem
        return problem.n_arcs * len(problem.sample.blocks) * (1 if problem.is_exact else 10)

    def _least_tree_share(self) -> float:
        return constants.TREE_SHARE if self.statistics.gap < constants.WIDE_GAP else MIN_TREE_SHARE

    def _evolve(self) -> Callable[..., Island]:
        return evolve_over_blocks

    def _lacks_capacity(self) -> bool:
        """The tree finds that out, from its cover rows or its multipliers."""
        return False

    def run_epoch(self) -> None:
        problem, tree = self.problem, self.tree
        is_due = self._starts_from_groups and self.schedule.epoch == 1
        if is_due and tree and tree.root is None and tree.open_nodes:
            self._start_root_from_groups(tree)
        self._improving = None
        if (
            self._is_sampled
            and problem.is_exact
            and self.params.local_search
            and self.candidates.to_improve is not None
        ):
            limit = self._work_limit(constants.IMPROVEMENT_WORK_PER_ARC * problem.n_product_flows)
            arguments = self.candidates.to_improve, self.params, self._bias(), limit
            self._improving = self.executor.submit(
                f"improve-epoch-{self.schedule.epoch}", improve_on_all, *arguments
            )
            self.candidates.to_improve = None
        super().run_epoch()

    @property
    def _is_sampled(self) -> bool:
        return self.problem.sample is not self.problem.whole

    @property
    def _starts_from_groups(self) -> bool:
        return self._is_sampled and not self._context.mean_problem

    def _node_tasks(self, tree: BranchAndBoundTree, lengths: list[float], limit: WorkLimit) -> list[NodeCall]:
        """With many scenarios, the first plan does not wait for the root."""
        if self._is_sampled and self.schedule.epoch == 0:
            return []
        return super()._node_tasks(tree, lengths, limit)

    def _collect_islands(self, tasks: list[Task]) -> None:
        super()._collect_islands(tasks)
        if self._is_sampled:
            self._value_candidates()
        if self._improving:
            found = self.statistics.wait_for(self._improving)
            self.statistics.update_incumbent(found.incumbent, "islands")
            self.statistics.tree_flow_solves += found.evaluations

    def _start_root_from_groups(self, tree: BranchAndBoundTree) -> None:
        limit = self._work_limit(2**50)
        tasks = [
            self.executor.submit(f"group-{n}-bound", relax_group, scenarios, self.statistics.value, limit)
            for n, scenarios in enumerate(self.problem.groups)
        ]
        found = [self.statistics.wait_for(task) for task in tasks]
        if all(found):
            with stopping_when(lambda: self.statistics.clock.remaining <= 0):
                multipliers = merged_multipliers(self.problem, [start.multipliers for start in found])
            tree.open_nodes[0].warm_start = DualWarmStart(multipliers, FIRST_STEP)

    def _value_candidates(self) -> None:
        """The best designs of the islands that have not been valued on all the scenarios yet."""
        problem, known = self.problem, self.candidates
        ranked = sorted(
            (each for island in self.islands for each in island.population), key=lambda each: each.value
        )
        fresh = {
            each.design.tobytes(): each.design
            for each in ranked
            if design_hash(each.design) not in known.valued
        }
        is_quick = problem.is_exact and not problem.whole.has_flow_limits and self.params.flow == "auto"
        designs = list(fresh.values())[: constants.CANDIDATES if is_quick else constants.CANDIDATES_BY_LP]
        if not designs:
            return
        known.valued += [design_hash(design) for design in designs]
        found = self._value(designs, with_plans=len(designs) == 1)
        self.statistics.tree_flow_solves += len(designs)
        for number in sorted(range(len(designs)), key=lambda number: found[number][0]):
            if self._take(designs[number], *found[number]):
                break

    def _take(self, design: Ints, value: float, groups: list[GroupFlows]) -> bool:
        """As the incumbent, if it is better. Returns False if its plan fails the audit."""
        statistics = self.statistics
        is_better = value < to_beat(statistics.value)
        if is_better and groups[0].plan is None:
            value, groups = self._value([design], with_plans=True)[0]
        if is_better and groups:
            prices = np.max([group.limit_prices for group in groups], axis=0)
            if not statistics.update_incumbent(
                Incumbent(value, design, prices, self._joined(groups)), "islands"
            ):
                return False
        if is_better or statistics.best is None:
            self.candidates.to_improve = design
        return True

    def _partition(self) -> list[Index]:
        everything = np.arange(self.problem.shape[1])
        return (
            self.problem.groups
            if len(self.problem.data.independent_scenarios(everything)) == len(everything)
            else [everything]
        )

    def _value(self, designs: list[Ints], with_plans: bool) -> list[tuple[float, list[GroupFlows]]]:
        terms, limit = (self._bias().limit_prices, self.params.flow, with_plans), self._work_limit(2**50)
        name, partition = "plan" if with_plans else "value", self._partition()
        tasks = [
            self.executor.submit(
                f"group-{n}-{name}-epoch-{self.schedule.epoch}",
                value_designs,
                scenarios,
                designs,
                terms,
                limit,
            )
            for n, scenarios in enumerate(partition)
        ]
        order, found = np.argsort(np.concatenate(partition)), []
        for groups in zip(*(self.statistics.wait_for(task) for task in tasks), strict=True):
            if all(groups):
                values = np.concatenate([group.by_scenario for group in groups])[order]
                found.append((self.problem.data.risk.objective(values), list(groups)))
            else:
                found.append((np.inf, []))
        return found

    def _joined(self, groups: list[GroupFlows]) -> BlockPlan:
        order = np.argsort(np.concatenate(self._partition()))
        rows = zip(*(group.plan.plans for group in groups if group.plan), strict=True)
        joined = ([plan for part in row for plan in part] for row in rows)
        return BlockPlan(tuple(tuple(row[number] for number in order) for row in joined))
