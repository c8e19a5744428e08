"""Processes branch-and-bound nodes: best bound first, or depth first while there are too many."""

from bisect import bisect_left, insort
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from gsc_hpc.bound.branching import branch
from gsc_hpc.bound.dual import DualResult, LagrangianDual
from gsc_hpc.bound.incumbent_audit import audit_incumbent
from gsc_hpc.bound.multipliers import Multipliers
from gsc_hpc.bound.open_node import BY_BOUND, Node
from gsc_hpc.bound.root import RootStages
from gsc_hpc.bound.strong_branching import trial_pseudocosts
from gsc_hpc.config.constants import (
    CUT_NODE_VOLUME,
    NODE_VOLUME,
    PRUNING_GAP,
)
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.flow.selection import choose_tree_solver
from gsc_hpc.flow.solver import Incumbent, Solution, to_beat
from gsc_hpc.kernels.genetic.decoding import check_viable
from gsc_hpc.kernels.lagrangian.cuts import Cuts
from gsc_hpc.kernels.work import BUDGET, EVALUATIONS, SPENT
from gsc_hpc.model.gap import contradicts, gap_scale
from gsc_hpc.model.income import objective_offset
from gsc_hpc.parallel.context import WorkLimit
from gsc_hpc.util.arrays import Floats, Ints, Longs, Mask

STEP_TOLERANCE = 1e-4  # of the objective's granularity, by which a bound may be too high


class NodeTask(NamedTuple):
    upper_bound: float  # the incumbent's value, or the trivial upper bound
    incumbent_design: Ints | None
    pseudocosts: Floats  # (choices, down and up, 2) the sum of bound gains for a unit of y, and their count
    flow: str
    may_branch: bool
    may_cut: bool = True
    cuts: Cuts | None = None
    audits_each_plan: bool = False  # see `incumbent_audit`
    min_sites: Longs | None = None  # as in the tree
    most_bytes: float = np.inf  # of open nodes


@dataclass
class NodeTaskResult:
    open_nodes: list[Node]  # by bound
    pseudocosts: Floats  # those observed in this task
    pruned_bound: float = np.inf  # the least among the nodes pruned
    root: DualResult | None = None
    incumbent: Incumbent | None = None
    designs: list[tuple[float, Ints]] = field(default_factory=list)  # the best that were solved, by value
    evaluations: int = 0
    n_nodes: int = 0
    spent: int = 0
    contradiction: tuple[float, float] | None = None  # a bound, and the lower value of a plan that it covers
    cuts: Cuts | None = None  # if the task worked on the root
    plan_fault: str | None = None  # of a plan that the task audited itself


def process_nodes(
    context: WorkerContext, nodes: list[Node], task: NodeTask, limit: WorkLimit
) -> NodeTaskResult:
    result = NodeTaskResult(sorted(nodes, key=BY_BOUND), np.zeros_like(task.pseudocosts))
    if context.is_over(limit) or not (nodes and limit.work):
        return result
    if task.min_sites is not None:  # they hold for every plan, so the worker's other tasks may see them too
        known = context.problem.graph.min_sites
        np.maximum(known, task.min_sites, out=known)
    with context.counting_work(limit) as work:
        processor = NodeProcessor(context, task, result, work)
        while result.open_nodes and work[SPENT] <= work[BUDGET]:
            # Children of the worst node are the worst in turn, and its subtree is the soonest finished.
            is_full = len(result.open_nodes) * result.open_nodes[0].nbytes > task.most_bytes
            processor.process(result.open_nodes.pop(-1 if is_full else 0))
        processor.prune_open_nodes()
    result.spent = int(work[SPENT])
    result.incumbent = processor.best.as_incumbent() if processor.best else None
    result.evaluations = int(work[EVALUATIONS])
    result.designs = best_designs(result.designs)
    return result


def best_designs(designs: list[tuple[float, Ints]]) -> list[tuple[float, Ints]]:
    """Those worth an island's time."""
    return sorted(designs, key=lambda found: found[0])[:2]


class NodeProcessor:
    def __init__(self, context: WorkerContext, task: NodeTask, result: NodeTaskResult, work: Longs) -> None:
        problem = context.problem
        self._audited_on = context.network if task.audits_each_plan else None
        self._problem, self._graph, self._task, self._result = problem, problem.graph, task, result
        self._dual = LagrangianDual(context.mean_problem or problem, work, task.incumbent_design)
        self._dual.least_scale = task.upper_bound / 2 * (task.incumbent_design is not None)
        self._flows = choose_tree_solver(problem, work, task.flow, task.upper_bound, context.mean_problem)
        self._upper_bound, self._design_bounds = task.upper_bound, dict[bytes, float]()
        self._offset = objective_offset(context.network)
        self._work = work
        self.best: Solution | None = None
        self._root = RootStages(problem, self._dual, work, task.may_cut)
        if task.cuts and len(task.cuts.bound):
            self._dual.set_cuts(task.cuts)

    @property
    def _cutoff(self) -> float:
        """Where values come in steps, a better plan is a whole step better."""
        has_plan = self._task.incumbent_design is not None or self.best is not None
        step = self._problem.granularity * (1 - 10 * STEP_TOLERANCE) * has_plan
        scale = gap_scale(self._upper_bound, self._offset * has_plan)
        return self._upper_bound - max(step, PRUNING_GAP * scale)

    def process(self, node: Node) -> None:
        result, is_root = self._result, node.branching is None
        if node.bound >= self._cutoff:
            return self._prune(node.bound)
        if self._prune_if_leaf(node.allowed, node.warm_start.multipliers, node.bound):
            return None
        result.n_nodes, cutoff = result.n_nodes + 1, self._cutoff
        params = CUT_NODE_VOLUME if len(self._dual.cuts.bound) else NODE_VOLUME
        params = self._root.prepare(node) if is_root else params
        dual = self._dual.solve(node.allowed, node.warm_start, cutoff, params)
        self._check(self._dual.witness_bound, self._task.upper_bound)
        bound, allowed = max(dual.bound, node.bound), dual.choice_bound < cutoff
        if node.branching is None:
            result.root = dual
        elif node.branching[-1]:
            choice, side, distance = node.branching
            result.pseudocosts[choice, side] += (min(bound, cutoff) - node.bound) / distance, 1
        if bound >= cutoff or (node.allowed & ~allowed).any():
            self._prune(cutoff)  # the whole node, or the designs that were fixed out of it
        if bound >= cutoff:
            return None
        self._solve_design(dual.design, dual.warm_start.multipliers, bound)
        if self._prune_if_leaf(allowed, dual.warm_start.multipliers, bound):
            return None
        if is_root:
            following = self._root.advance(replace(node, bound=bound, allowed=allowed), dual, self._cutoff)
            result.cuts = self._dual.cuts
            if isinstance(following, Node):
                return insort(result.open_nodes, following, key=BY_BOUND)
            dual = following
        return self._branch(dual, allowed, bound, is_root) if self._task.may_branch else self._prune(bound)

    def prune_open_nodes(self) -> None:
        nodes = self._result.open_nodes
        first = bisect_left(nodes, self._cutoff, key=BY_BOUND)
        if first < len(nodes):
            self._prune(nodes[first].bound)
            del nodes[first:]

    def _check(self, bound: float, value: float) -> None:
        """Pruning records only the cutoff, so a bound that is too high must be caught where it is made."""
        if contradicts(bound, value):
            self._result.contradiction = bound, value

    def _prune(self, bound: float) -> None:
        self._result.pruned_bound = min(self._result.pruned_bound, bound)

    def _prune_if_leaf(self, allowed: Mask, multipliers: Multipliers, bound: float) -> bool:
        """A node is a leaf if it has one design, or none."""
        left = np.bincount(self._graph.choice_site[allowed], minlength=len(self._graph.choice_start) - 1)
        if left.all() and (left > 1).any():
            return False
        if left.all():
            design = np.flatnonzero(allowed).astype(np.int32)
            self._prune(max(bound, self._solve_design(design, multipliers, bound, is_leaf=True)))
        return True

    def _solve_design(
        self, design: Ints, multipliers: Multipliers, node_bound: float, is_leaf: bool = False
    ) -> float:
        """Solve a design of the node, keep it if it is the best yet, and return a bound on it."""
        key = design.tobytes()
        if key not in self._design_bounds:
            if not check_viable(self._graph, design):
                return np.inf
            self._flows.set_limit_prices(multipliers.limit_prices(self._problem))
            if not is_leaf and (estimate := self._flows.estimate(design)) is not None:
                self._result.designs.append((estimate, design))
                return 0.0
            solution = self._flows.solve(design, self._upper_bound)
            if self._fails_audit(solution):
                self._design_bounds[key] = 0.0  # only its node's bound is known of this design
                return 0.0
            self._design_bounds[key] = solution.lower_bound
            self._result.designs.append((solution.value, design))
            if solution.make_plan:
                self._check(node_bound, solution.value)
                if solution.value < to_beat(self._upper_bound):
                    self.best, self._upper_bound = solution, solution.value
        return self._design_bounds[key]

    def _fails_audit(self, solution: Solution) -> bool:
        if not (self._audited_on and solution.make_plan and solution.value < to_beat(self._upper_bound)):
            return False
        fault = audit_incumbent(self._audited_on, solution.as_incumbent()).fault
        self._result.plan_fault = self._result.plan_fault or fault
        return fault is not None

    def _branch(self, dual: DualResult, allowed: Mask, bound: float, is_root: bool) -> None:
        solved = Node(bound, allowed, dual.warm_start._replace(y_frac=dual.y_frac))
        if is_root and self._dual.function.is_quick() and not len(self._dual.cuts.bound):  # nodes cost little
            self._result.pseudocosts += trial_pseudocosts(
                self._graph, self._dual, solved, dual.reduced_cost, self._cutoff, self._work
            )
        pseudocosts = self._task.pseudocosts + self._result.pseudocosts
        for child in branch(self._graph, solved, dual.reduced_cost, pseudocosts, self._cutoff):
            insort(self._result.open_nodes, child, key=BY_BOUND)
