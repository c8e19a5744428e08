"""The branch-and-bound tree between epochs: its open nodes, pseudocosts and root relaxation."""

import heapq
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gsc_hpc.bound.branching import ramp_up
from gsc_hpc.bound.dual import NOT_BEGUN, DualWarmStart
from gsc_hpc.bound.node import STEP_TOLERANCE, NodeTaskResult
from gsc_hpc.bound.open_node import Node
from gsc_hpc.bound.selection import relaxation_for
from gsc_hpc.config.constants import FIRST_NODE_BATCH, MAX_NODE_BATCH, PRUNING_GAP, TREE_BYTES
from gsc_hpc.flow.design_space import DesignSpace
from gsc_hpc.kernels.lagrangian.cuts import Cuts
from gsc_hpc.util.arrays import Floats, Longs


class RootRelaxation(NamedTuple):
    bound: float
    y_frac: Floats  # (choices,)
    reduced_cost: Floats  # (choices,)
    limit_prices: Floats  # (limit rows,)


@dataclass
class BranchAndBoundTree:
    open_nodes: list[Node]  # a heap
    pseudocosts: Floats  # as in `NodeTask`
    choice_bound: Floats  # (choices,) from the root, on the designs that make each
    root: RootRelaxation | None = None
    pruned_bound: float = np.inf
    n_nodes: int = 0
    batch_size: int = FIRST_NODE_BATCH  # about what a task gets through, since the nodes must travel
    cuts: Cuts | None = None  # from the root, for every node
    min_sites: Longs | None = None  # as in the graph, where more is proven than the graph says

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

    def restart(self, problem: DesignSpace, min_sites: Longs) -> None:
        """From a new root, with higher counts of sites. They change the multipliers and the branching."""
        fresh = self.begin(problem)
        assert fresh
        self.open_nodes = fresh.open_nodes
        self.pseudocosts = fresh.pseudocosts
        self.pruned_bound = np.inf
        self.cuts = None
        self.min_sites = min_sites

    @property
    def bound(self) -> float:
        """Every design is in an open node or a pruned one, so no plan costs less than this."""
        return min(self.pruned_bound, self.open_nodes[0].bound if self.open_nodes else np.inf)

    def rounded_bound(self, granularity: float) -> float:
        """Up to the next value that a design can have, unless the steps are too fine to tell apart."""
        if not PRUNING_GAP * self.bound < granularity:
            return self.bound
        return granularity * math.ceil(self.bound / granularity - STEP_TOLERANCE)

    @property
    def is_past_root(self) -> bool:
        return not self.open_nodes or self.open_nodes[0].branching is not None

    def closed_share(self, value: float) -> float:
        """How much of the gap between the root and a plan's value branching has closed."""
        if not (self.root and self.root.bound < self.bound < value < np.inf):
            return 0.0
        return (self.bound - self.root.bound) / (value - self.root.bound)

    def split_for(self, cores: int, problem: DesignSpace, cutoff: float) -> None:
        """So that each has a node. A branching that is chosen blind may double the tree, so not at once."""
        if self.root and len(self.open_nodes) < cores and self.pseudocosts.any():
            estimates = self.root.reduced_cost, self.pseudocosts
            self.open_nodes = ramp_up(problem.graph, self.open_nodes, *estimates, cutoff, cores)

    def pop_batches(self, most: int) -> list[list[Node]]:
        """Take out the nodes of least bound. What is left of them comes back through `merge`."""
        taken = [
            heapq.heappop(self.open_nodes) for _ in range(min(len(self.open_nodes), most * self.batch_size))
        ]
        return [taken[batch::most] for batch in range(min(most, len(taken)))]

    def merge(self, result: NodeTaskResult, problem: DesignSpace) -> None:
        for node in result.open_nodes:
            heapq.heappush(self.open_nodes, node)
        self.batch_size = (
            result.n_nodes + 2 if result.open_nodes else min(2 * self.batch_size, MAX_NODE_BATCH)
        )
        self.pseudocosts = self.pseudocosts + result.pseudocosts
        self.pruned_bound, self.n_nodes = (
            min(self.pruned_bound, result.pruned_bound),
            self.n_nodes + result.n_nodes,
        )
        self.cuts = result.cuts or self.cuts
        if root := result.root:
            self.choice_bound = np.maximum(self.choice_bound, root.choice_bound)
            if root.bound < np.inf:
                prices = root.warm_start.multipliers.limit_prices(problem)
                self.root = RootRelaxation(root.bound, root.y_frac, root.reduced_cost, prices)
        self._limit_memory()

    def _limit_memory(self) -> None:
        multipliers = len(self.open_nodes[0].warm_start.multipliers.positions) if self.open_nodes else 0
        most = TREE_BYTES // (8 * multipliers + 5 * len(self.choice_bound) + 1000)
        if len(self.open_nodes) > most:
            self.open_nodes.sort()
            self.pruned_bound = min(self.pruned_bound, self.open_nodes[most // 2].bound)
            del self.open_nodes[most // 2 :]
