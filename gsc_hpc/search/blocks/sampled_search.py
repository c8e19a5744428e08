"""What many scenarios add to the main loop.

The islands evolve on a sample of the scenarios. Their best designs are then valued on all of them, a group
to a task, and the best of those is improved on all. The root's multipliers start from the groups' own.
"""

import numpy as np

from gsc_hpc.bound.blocks.merging import merged_multipliers
from gsc_hpc.bound.dual import DualWarmStart
from gsc_hpc.bound.multipliers import Multipliers
from gsc_hpc.bound.selection import view_function
from gsc_hpc.bound.tree import BranchAndBoundTree
from gsc_hpc.config import block_constants as constants
from gsc_hpc.config.constants import FIRST_STEP
from gsc_hpc.flow.blocks.problem import BlockProblem
from gsc_hpc.flow.blocks.solver import BlockSimplexSolver
from gsc_hpc.flow.solver import Incumbent, to_beat
from gsc_hpc.kernels.work import work_counter
from gsc_hpc.model.blocks import POOLED
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.parallel.context import WorkLimit
from gsc_hpc.parallel.executor import Task
from gsc_hpc.search.blocks.tasks import (
    GroupFlows,
    improve_on_all,
    relax_group,
    value_designs,
)
from gsc_hpc.search.candidates import design_hash
from gsc_hpc.search.sadea import NodeCall, Search
from gsc_hpc.util.arrays import Index, Ints
from gsc_hpc.util.deadline import stopping_when


class SampledSearch(Search):
    problem: BlockProblem
    _improving: Task | None = None  # this epoch's local search on all the scenarios

    def _begin_tree(self) -> BranchAndBoundTree | None:
        if self._relaxation is None:
            return None
        if means := self._context.mean_problem:
            return BranchAndBoundTree.begin(means)
        # The first plan need not wait for the relaxations of all the blocks to be set up.
        zeros = Multipliers.of(np.zeros(0), disaggregated=False)
        return BranchAndBoundTree.starting_at(self.problem, DualWarmStart(zeros, FIRST_STEP))

    def run_epoch(self) -> None:
        problem, tree = self.problem, self.tree
        is_due = self.schedule.epoch == 1 and not self._context.mean_problem
        if is_due and tree and tree.root is None and tree.open_nodes:
            self._start_root_from_groups(tree)
        self._improving = None
        if (
            problem.structure.min_cost_flow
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

    def _node_tasks(self, tree: BranchAndBoundTree, lengths: list[float], limit: WorkLimit) -> list[NodeCall]:
        """The first plan does not wait for the root."""
        if self.schedule.epoch == 0:
            return []
        return super()._node_tasks(tree, lengths, limit)

    def _collect_islands(self, tasks: list[Task]) -> None:
        super()._collect_islands(tasks)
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
                whole = view_function(self.problem, self.problem.whole, work_counter())
                multipliers = merged_multipliers(self.problem, whole, [start.multipliers for start in found])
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
        is_quick = BlockSimplexSolver.supports(problem.features) and self.params.flow == "auto"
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
        data = self.problem.data
        everything = np.arange(data.n_scenarios)
        has_mean_budget = any(x.metric == "investment" and x.scenario == POOLED for x in data.network.limits)
        is_tied = has_mean_budget or len(data.independent_scenarios(everything)) < len(everything)
        return [everything] if is_tied else self.problem.groups

    def _value(self, designs: list[Ints], with_plans: bool) -> list[tuple[float, list[GroupFlows]]]:
        prices = self._bias().limit_prices
        limit = self._work_limit(2**50)
        name, partition = "plan" if with_plans else "value", self._partition()
        tasks = [
            self.executor.submit(
                f"group-{n}-{name}-epoch-{self.schedule.epoch}",
                value_designs,
                scenarios,
                designs,
                prices,
                self.params.flow,
                with_plans,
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
