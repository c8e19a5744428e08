"""What many scenarios add to the main loop.

The islands evolve on a sample of the scenarios. Their best designs are then valued on all of them, a group
to a task, and the best of those is improved on all. The root's dual is first solved by the groups.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from gsc_hpc.bound.tree import BranchAndBoundTree
from gsc_hpc.config import block_constants as constants
from gsc_hpc.flow.blocks.problem import BlockProblem
from gsc_hpc.flow.blocks.solver import BlockSimplexSolver
from gsc_hpc.flow.solver import Incumbent, to_beat
from gsc_hpc.model.blocks import POOLED
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.parallel.agenda import Pending
from gsc_hpc.parallel.executor import patient_result
from gsc_hpc.search.blocks import root_by_groups
from gsc_hpc.search.blocks.root_by_groups import MERGE, RELAX, UNLIMITED, RootByGroups
from gsc_hpc.search.blocks.tasks import (
    GroupFlows,
    improve_on_all,
    value_designs,
)
from gsc_hpc.search.candidates import design_hash
from gsc_hpc.search.sadea import Search
from gsc_hpc.util.arrays import Floats, Index, Ints

VALUE, IMPROVE = "value", "improve"  # the kinds of job


class SampledSearch(Search):
    problem: BlockProblem

    def _functions(self) -> dict[str, Callable[..., Any]]:
        improve = partial(improve_on_all, params=self.params)
        return super()._functions() | root_by_groups.FUNCTIONS | {VALUE: value_designs, IMPROVE: improve}

    def _begin_tree(self) -> BranchAndBoundTree | None:
        if self._relaxation is None:
            return None
        return BranchAndBoundTree.begin(self._context.mean_problem or self.problem)

    def run_epoch(self) -> None:
        tree = self.tree
        is_due = self.schedule.epoch == 1 and not (self._context.mean_problem or self._jobs(RELAX, MERGE))
        self._start_improving()
        if is_due and tree and tree.root is None and tree.open_nodes:
            self._root_by_groups().begin(self.candidates.by_scenario)
        super().run_epoch()

    def finish(self) -> None:
        """The last local search and a first bound are part of the generations asked for."""
        while (jobs := self._jobs(IMPROVE, RELAX, MERGE)) and not self._must_stop():
            results = self.agenda.results(jobs[0])
            self.agenda.take(jobs[0])
            self._take_job(jobs[0], results)
            self._update_bound()
        super().finish()

    def _tree_for_shards(self) -> BranchAndBoundTree | None:
        """The first plan does not wait for the root, and the root waits for the groups."""
        return self.tree if self.schedule.epoch and not self._jobs(RELAX, MERGE) else None

    def _end_epoch(self, value_before: float) -> None:
        if not self._must_stop():
            self._value_candidates()
        super()._end_epoch(value_before)

    def _start_improving(self) -> None:
        design = self.candidates.to_improve
        if (
            self.problem.structure.min_cost_flow
            and self.params.local_search
            and design is not None
            and not self._jobs(IMPROVE)
        ):
            work = constants.IMPROVEMENT_WORK_PER_ARC * self.problem.n_product_flows
            self.agenda.add_job(IMPROVE, [(design, self._bias())], work, work)
            self.candidates.to_improve = None

    def _take_job(self, pending: Pending, results: list[Any]) -> None:
        if pending.job.kind == IMPROVE:
            self.statistics.update_incumbent(results[0].incumbent, "islands")
            self.statistics.tree_flow_solves += results[0].evaluations
        elif pending.job.kind not in root_by_groups.FUNCTIONS:
            super()._take_job(pending, results)
        elif self.tree:
            self._root_by_groups().take(pending.job, results, self.tree, self.is_done())

    def _root_by_groups(self) -> RootByGroups:
        return RootByGroups(self.problem, self.statistics, self.agenda, self._pace().island_work)

    def _jobs(self, *kinds: str) -> list[Pending]:
        return [each for each in self.agenda.others if each.job.kind in kinds]

    def _value_candidates(self) -> None:
        """The best designs of the islands that have not been valued on all the scenarios yet."""
        problem, known = self.problem, self.candidates
        ranked = sorted(self.archipelago.elite, key=lambda each: each[0])
        fresh = {design.tobytes(): design for _, design in ranked if design_hash(design) not in known.valued}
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
            self.candidates.by_scenario = self._by_scenario(groups)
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
        """The shards go on with the steps that they have in hand."""
        arguments = designs, self._bias().limit_prices, self.params.flow, with_plans
        tasks = self.agenda.submit(VALUE, [(each, *arguments) for each in self._partition()], UNLIMITED)
        by_group = [patient_result(task, self.statistics.clock) for task in tasks]
        found = []
        for groups in zip(*by_group, strict=True):
            if all(groups):
                found.append((self.problem.data.risk.objective(self._by_scenario(groups)), list(groups)))
            else:
                found.append((np.inf, []))
        return found

    def _by_scenario(self, groups: Sequence[GroupFlows]) -> Floats:
        order = np.argsort(np.concatenate(self._partition()))
        return np.concatenate([group.by_scenario for group in groups])[order]

    def _joined(self, groups: list[GroupFlows]) -> BlockPlan:
        order = np.argsort(np.concatenate(self._partition()))
        rows = zip(*(group.plan.plans for group in groups if group.plan), strict=True)
        joined = ([plan for part in row for plan in part] for row in rows)
        return BlockPlan(tuple(tuple(row[number] for number in order) for row in joined))
