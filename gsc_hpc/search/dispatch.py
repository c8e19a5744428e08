"""Keeps the shards at work: which step each makes next, how long it is, and which nodes it trades."""

import math
from collections.abc import Callable
from typing import NamedTuple

from gsc_hpc.bound.balancing import ALL_NODES, request_for, takers_for
from gsc_hpc.bound.subtree import SparsePseudocosts, SubtreeOrder
from gsc_hpc.bound.tree import BranchAndBoundTree
from gsc_hpc.config import constants
from gsc_hpc.parallel.agenda import Agenda
from gsc_hpc.search.archipelago import Archipelago
from gsc_hpc.search.sampling_bias import SamplingBias
from gsc_hpc.search.schedule import ShardLayout, tree_step_work
from gsc_hpc.search.shard import BOUND, ISLAND
from gsc_hpc.util.arrays import Ints


class Pace(NamedTuple):
    layout: ShardLayout
    island_work: int
    tree_share: float  # of the islands' work
    least_work: int  # that repays the setting up of a step
    overrun: float  # the multiple of its work that an island is likely to do
    is_crowded: bool  # shards take turns on the cores, so only the lengths of their steps keep the shares


class Dispatcher:
    """For one round of orders, with what the driver knows at that moment."""

    def __init__(
        self,
        agenda: Agenda,
        pace: Pace,
        archipelago: Archipelago,
        bias: Callable[[], SamplingBias],
        credits: list[int],
        tree: BranchAndBoundTree | None,
        incumbent: tuple[float, Ints | None],
    ) -> None:
        """`credits` are kept up to date. `incumbent` is the upper bound, and the design that has it."""
        self._agenda = agenda
        self._pace = pace
        self._layout = layout = pace.layout
        self._archipelago = archipelago
        self._bias = bias
        self._credits = credits
        self._tree = tree
        self._incumbent = incumbent
        self._is_at_root = tree is not None and not tree.is_past_root
        self._takers = set(layout.takers(pace.tree_share, not self._is_at_root, tree.age) if tree else ())
        self._pseudocosts: SparsePseudocosts | None = None

    def fill(self, depth: int) -> None:
        """Give each shard that has something to do this many steps in hand."""
        n_shards = self._agenda.n_shards
        islands = self._layout.islands
        for level in range(depth):
            for shard in [*range(islands, n_shards), *range(islands)]:
                if self._agenda.n_steps(shard) > level:
                    continue
                if shard >= islands:
                    self._send_to_subtree(shard)
                elif not (self._credits[shard] and self._send_to_subtree(shard)):
                    self._send_to_island(shard)
                    if self._pace.is_crowded and self._credits[shard]:  # in the same epoch
                        self._send_to_subtree(shard)

    def one_step_each(self) -> None:
        """For every island and subtree. A first plan must not wait for the root."""
        for shard in range(self._layout.islands):
            self._send_to_island(shard)
        for shard in range(self._agenda.n_shards):
            if shard >= self._layout.islands or self._credits[shard]:
                self._send_to_subtree(shard, is_whole=True)

    @property
    def _root_work(self) -> int:
        """On crowded cores, as much as the islands have together, up to a limit."""
        pace = self._pace
        if pace.is_crowded:
            return pace.island_work * min(self._layout.islands, constants.MAX_ROOT_STEP)
        if self._layout.is_wide:  # the tree starts only when the root's last step ends
            return max(min(pace.island_work, constants.WIDE_ROOT_WORK), pace.least_work)
        return pace.island_work

    def _send_to_island(self, shard: int) -> None:
        pace = self._pace
        work = duration = pace.island_work
        if self._layout.is_wide:
            duration = int(pace.overrun * work)
        elif self._is_at_root and self._layout.spare:
            duration = self._root_work
        order = self._archipelago.order(shard, self._bias())
        self._agenda.add_step(shard, ISLAND, order, work, duration)
        self._credits[shard] = self._new_credit(shard)

    def _new_credit(self, shard: int) -> int:
        if shard not in self._takers:  # it may still have nodes from when it took them
            return int(constants.LEAST_TREE_CREDIT * self._pace.island_work)
        if self._is_at_root:
            return self._root_work
        return int(self._layout.island_credit(self._pace.tree_share) * self._pace.island_work)

    def _send_to_subtree(self, shard: int, is_whole: bool = False) -> bool:
        """Returns False if it has no nodes, and is dealt none."""
        tree = self._tree
        if tree is None:
            return False
        holding = tree.holdings[shard]
        takes_nodes = shard in self._takers
        if holding.level == math.inf and not (takes_nodes and tree.open_nodes):
            return False
        levels = sorted(tree.holdings[other].level for other in self._takers)
        takers = 0
        if takes_nodes:
            if tree.open_nodes:
                takers = takers_for(holding.level, levels, len(tree.open_nodes), tree.open_nodes[0].bound)
            levels.remove(holding.level)
        nodes, cuts = tree.deal(shard, takers)
        if shard >= self._layout.width:  # its core is gone
            work, request = 0, ALL_NODES
        else:
            work = self._subtree_work(shard, tree, is_whole)
            if self._is_at_root:  # the step may end it, and then every spare shard is idle
                levels = [math.inf] * max(self._layout.spare - 1, 0)
            request = request_for(levels, len(tree.open_nodes), work / max(tree.node_work, 1.0), takes_nodes)
        self._pseudocosts = self._pseudocosts or SparsePseudocosts.of(tree.pseudocosts)
        order = SubtreeOrder(
            tree.n_restarts,
            nodes,
            cuts,
            request,
            *self._incumbent,
            self._pseudocosts,
            tree.min_sites,
            self._layout.tree_bytes(),
        )
        duration = max(work, int(tree.node_work) if self._layout.is_wide else 1)
        self._agenda.add_step(shard, BOUND, order, work, duration)
        return True

    def _subtree_work(self, shard: int, tree: BranchAndBoundTree, is_whole: bool) -> int:
        pace = self._pace
        layout = self._layout
        if self._is_at_root:
            work = self._root_work
        elif pace.is_crowded or (is_whole and not layout.is_wide):
            work = int((1 + layout.island_credit(pace.tree_share)) * pace.island_work)
        else:
            usual = 0 if layout.is_wide else min(pace.island_work, constants.FULL_EPOCH_WORK)
            work = tree_step_work(max(pace.least_work, usual), tree.age, tree.n_busy, len(self._takers))
        if shard < layout.islands:
            credit = self._credits[shard]
            work = credit if credit < 2 * work else work
            self._credits[shard] -= work
        return work
