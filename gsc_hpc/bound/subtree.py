"""The open nodes that one shard keeps, and the step that works on them."""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from gsc_hpc.bound.dual import DualResult
from gsc_hpc.bound.node import NodeTask, process_nodes
from gsc_hpc.bound.open_node import BY_BOUND, Node
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.flow.design_space import DesignSpace
from gsc_hpc.flow.solver import Incumbent
from gsc_hpc.kernels.lagrangian.cuts import Cuts
from gsc_hpc.parallel.context import WorkLimit
from gsc_hpc.util.arrays import Floats, Ints, Longs, Singles


class RootRelaxation(NamedTuple):
    bound: float
    y_frac: Floats  # (choices,)
    reduced_cost: Floats  # (choices,)
    limit_prices: Floats  # (limit rows,)


class RootNews(NamedTuple):
    """What the driver needs of a solve of the root."""

    relaxation: RootRelaxation
    choice_bound: Floats  # (choices,)

    @classmethod
    def of(cls, root: DualResult, problem: DesignSpace) -> "RootNews":
        prices = root.warm_start.multipliers.limit_prices(problem)
        return cls(RootRelaxation(root.bound, root.y_frac, root.reduced_cost, prices), root.choice_bound)


class SparsePseudocosts(NamedTuple):
    """Few choices are ever branched on."""

    choices: Ints
    sums: Singles  # for each of `choices`, as in `NodeTask.pseudocosts`

    @classmethod
    def of(cls, pseudocosts: Floats) -> "SparsePseudocosts":
        choices = np.flatnonzero(pseudocosts.any(axis=(1, 2))).astype(np.int32)
        return cls(choices, np.minimum(pseudocosts[choices], 3e38).astype(np.float32))

    def dense(self, n_choices: int) -> Floats:
        pseudocosts = np.zeros((n_choices, 2, 2))
        pseudocosts[self.choices] = self.sums
        return pseudocosts


class Subtree(NamedTuple):
    open_nodes: list[Node]  # by bound
    cuts: Cuts | None = None
    n_restarts: int = 0  # of the tree that it is part of
    mark: int = 0  # a hash of its history, by which the driver knows that it is the one reported

    @property
    def nbytes(self) -> int:
        return len(self.open_nodes) * self.open_nodes[0].nbytes if self.open_nodes else 0


class NodeRequest(NamedTuple):
    """For nodes that other shards can get to sooner."""

    most: int
    below: float = np.inf  # their bounds
    keeps_half: bool = True  # the best node, and every second one after it


class SubtreeOrder(NamedTuple):
    n_restarts: int
    nodes: list[Node]  # dealt to it
    cuts: Cuts | None  # if it lacks them
    request: NodeRequest
    upper_bound: float
    incumbent_design: Ints | None
    pseudocosts: SparsePseudocosts
    min_sites: Longs | None
    most_bytes: int
    audits_each_plan: bool = False


class NodeRules(NamedTuple):
    """As in `NodeTask`, for the whole run."""

    flow: str
    may_branch: bool
    may_cut: bool


class SubtreeReport(NamedTuple):
    n_restarts: int
    marks: tuple[int, int]  # before the step and after it
    least_bound: float  # of the nodes that it kept
    n_open: int
    holds_root: bool
    given: list[Node]
    pruned_bound: float
    n_nodes: int
    spent: int
    pseudocosts: SparsePseudocosts  # observed in the step
    root: RootNews | None
    cuts: Cuts | None  # if it worked on the root
    incumbent: Incumbent | None
    designs: list[tuple[float, Ints]]
    evaluations: int
    contradiction: tuple[float, float] | None
    plan_fault: str | None


def explore(
    context: WorkerContext, subtree: Subtree, order: SubtreeOrder, rules: NodeRules, limit: WorkLimit
) -> tuple[Subtree, SubtreeReport]:
    """The subtree given is left as it was."""
    if subtree.n_restarts != order.n_restarts:
        subtree = Subtree([], n_restarts=order.n_restarts)
    nodes = subtree.open_nodes + order.nodes
    cuts = order.cuts or subtree.cuts
    task = NodeTask(
        order.upper_bound,
        order.incumbent_design,
        order.pseudocosts.dense(len(nodes[0].allowed)) if nodes else np.zeros((0, 2, 2)),
        *rules,
        cuts=cuts,
        audits_each_plan=order.audits_each_plan,
        min_sites=order.min_sites,
        most_bytes=order.most_bytes,
    )
    result = process_nodes(context, nodes, task, limit)
    kept = result.open_nodes
    given = _give_away(kept, order.request)
    least_bound = float(kept[0].bound) if kept else np.inf
    history = subtree.mark, result.spent, len(kept), len(given), least_bound, float(result.pruned_bound)
    mark = hash(history)  # of numbers, so the same in every process
    report = SubtreeReport(
        n_restarts=order.n_restarts,
        marks=(subtree.mark, mark),
        least_bound=least_bound,
        n_open=len(kept),
        holds_root=bool(kept) and kept[0].branching is None,
        given=given,
        pruned_bound=result.pruned_bound,
        n_nodes=result.n_nodes,
        spent=result.spent,
        pseudocosts=SparsePseudocosts.of(result.pseudocosts),
        root=RootNews.of(result.root, context.problem) if result.root else None,
        cuts=result.cuts,
        incumbent=result.incumbent,
        designs=result.designs,
        evaluations=result.evaluations,
        contradiction=result.contradiction,
        plan_fault=result.plan_fault,
    )
    return Subtree(kept, result.cuts or cuts, order.n_restarts, mark), report


def _give_away(nodes: list[Node], request: NodeRequest) -> list[Node]:
    """They are taken out of the list."""
    step = 2 if request.keeps_half else 1
    end = min(bisect_left(nodes, request.below, key=BY_BOUND), step * request.most)
    wanted = slice(step - 1, end, step)
    given = nodes[wanted]
    del nodes[wanted]
    return given
