"""The branch-and-bound tree as the driver knows it: the nodes in its hands, and a summary of each shard's."""

import math
from dataclasses import dataclass, field

import numpy as np

from gsc_hpc.bound.dual import NOT_BEGUN, DualWarmStart
from gsc_hpc.bound.node import STEP_TOLERANCE
from gsc_hpc.bound.open_node import BY_BOUND, Node
from gsc_hpc.bound.selection import relaxation_for
from gsc_hpc.bound.subtree import RootNews, RootRelaxation, SubtreeReport
from gsc_hpc.config.constants import NODE_WORK_DECAY, PRUNING_GAP
from gsc_hpc.flow.design_space import DesignSpace
from gsc_hpc.kernels.lagrangian.cuts import Cuts
from gsc_hpc.util.arrays import Floats, Longs


@dataclass
class Holding:
    """A shard's subtree, by its last report and the orders sent since."""

    level: float = math.inf  # the least bound of any of its nodes, those on their way to it included
    n_open: int = 0
    mark: int = 0
    dealt: list[float] = field(default_factory=list)  # the least bound in each order not yet reported on
    cuts_version: int = 0


@dataclass
class BranchAndBoundTree:
    open_nodes: list[Node]  # those that no shard has, by bound
    pseudocosts: Floats  # as in `NodeTask`
    choice_bound: Floats  # (choices,) from the root, on the designs that make each
    root: RootRelaxation | None = None
    pruned_bound: float = np.inf
    n_nodes: int = 0
    cuts: Cuts | None = None  # from the root, for every node
    min_sites: Longs | None = None  # as in the graph, where more is proven than the graph says
    holdings: list[Holding] = field(default_factory=list)
    root_holder: int | None = None
    cuts_version: int = 1
    n_restarts: int = 0
    node_work: float = 0.0  # that one has lately taken
    age: float = 0.0  # the work of a busy shard since the root

    def __post_init__(self) -> None:
        self.open_nodes.sort(key=BY_BOUND)  # checkpoints of formats 1 and 2 have a heap

    @classmethod
    def begin(cls, problem: DesignSpace) -> "BranchAndBoundTree | None":
        """None where no relaxation holds."""
        if relaxation_for(problem) is None:
            return None
        return cls.starting_at(problem, NOT_BEGUN)

    @classmethod
    def starting_at(cls, problem: DesignSpace, start: DualWarmStart) -> "BranchAndBoundTree":
        allowed = problem.allowed
        return cls(
            [Node(0.0, allowed, start)], np.zeros((len(allowed), 2, 2)), np.where(allowed, 0.0, np.inf)
        )

    def restart(self, problem: DesignSpace) -> None:
        """From a new root. Reports on the old tree no longer count."""
        self.open_nodes = [Node(0.0, problem.allowed, NOT_BEGUN)]
        self.pseudocosts = np.zeros_like(self.pseudocosts)
        self.pruned_bound = np.inf
        self.cuts = None
        self.holdings = [Holding() for _ in self.holdings]
        self.root_holder = None
        self.n_restarts += 1
        self.age = 0.0

    @property
    def bound(self) -> float:
        """Every design is in an open node or a pruned one, so no plan costs less than this."""
        at_hand = self.open_nodes[0].bound if self.open_nodes else np.inf
        return min(self.pruned_bound, at_hand, *[holding.level for holding in self.holdings])

    def rounded_bound(self, granularity: float) -> float:
        """Up to the next value that a design can have, unless the steps are too fine to tell apart."""
        bound = self.bound
        if not PRUNING_GAP * bound < granularity:
            return bound
        return granularity * math.ceil(bound / granularity - STEP_TOLERANCE)

    @property
    def n_open(self) -> int:
        """Less those on their way to a shard."""
        return len(self.open_nodes) + sum(holding.n_open for holding in self.holdings)

    @property
    def n_busy(self) -> int:
        return sum(holding.level < math.inf for holding in self.holdings)

    @property
    def has_root_at_hand(self) -> bool:
        return bool(self.open_nodes) and self.open_nodes[0].branching is None

    @property
    def is_past_root(self) -> bool:
        return self.root_holder is None and not self.has_root_at_hand

    def closed_share(self, value: float) -> float:
        """How much of the gap between the root and a plan's value branching has closed."""
        bound = self.bound
        if not (self.root and self.root.bound < bound < value < np.inf):
            return 0.0
        return (bound - self.root.bound) / (value - self.root.bound)

    def deal(self, shard: int, takers: int) -> tuple[list[Node], Cuts | None]:
        """For an order: one in `takers` of the nodes at hand, or none for 0; and any cuts that it lacks."""
        holding = self.holdings[shard]
        if not (takers and self.open_nodes):
            holding.dealt.append(math.inf)
            return [], None
        if self.has_root_at_hand:
            self.root_holder = shard
        nodes = self.open_nodes[::takers]
        del self.open_nodes[::takers]
        holding.dealt.append(nodes[0].bound)
        holding.level = min(holding.level, nodes[0].bound)
        lacks_cuts = holding.cuts_version != self.cuts_version
        holding.cuts_version = self.cuts_version
        return nodes, self.cuts if lacks_cuts else None

    def merge(self, shard: int, report: SubtreeReport, problem: DesignSpace) -> None:
        """A shard's reports come in the order of its steps."""
        if report.n_restarts != self.n_restarts:
            return
        holding = self.holdings[shard]
        if report.marks[0] != holding.mark:  # a lost step was done again differently, and may have lost nodes
            self.restart(problem)
            return
        self._count_work(report)
        holding.mark = report.marks[1]
        holding.n_open = report.n_open
        del holding.dealt[0]
        holding.level = min([report.least_bound, *holding.dealt])
        if report.holds_root or self.root_holder == shard:
            self.root_holder = shard if report.holds_root else None
        self.open_nodes = sorted(self.open_nodes + report.given, key=BY_BOUND)
        self.pseudocosts[report.pseudocosts.choices] += report.pseudocosts.sums
        self.pruned_bound = min(self.pruned_bound, report.pruned_bound)
        if report.cuts:
            self.set_cuts(report.cuts)
            holding.cuts_version = self.cuts_version
        if report.root:
            self.take_root(report.root)

    def set_cuts(self, cuts: Cuts) -> None:
        """Only while the root is the one open node, or as it is branched on."""
        self.cuts = cuts
        self.cuts_version += 1

    def take_root(self, news: RootNews) -> None:
        self.choice_bound = np.maximum(self.choice_bound, news.choice_bound)
        if news.relaxation.bound < np.inf:
            self.root = news.relaxation

    def _count_work(self, report: SubtreeReport) -> None:
        """The root's stages count as nodes, but say nothing of those that follow."""
        if not report.n_nodes:
            return
        self.n_nodes += report.n_nodes
        decay = NODE_WORK_DECAY if self.age else 1.0
        self.node_work += decay * (report.spent / report.n_nodes - self.node_work)
        if report.root is None:
            self.age += report.spent / max(self.n_busy, 1)
