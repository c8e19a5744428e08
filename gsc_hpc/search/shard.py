"""What a shard keeps on its worker, and its two kinds of step."""

from typing import NamedTuple

from gsc_hpc.bound.subtree import NodeRules, Subtree, SubtreeOrder, SubtreeReport, explore
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.parallel.context import WorkLimit
from gsc_hpc.search.island import Island, IslandOrder, IslandReport, evolve
from gsc_hpc.search.neighbourhood import Neighbourhood
from gsc_hpc.search.params import SearchParams

ISLAND, BOUND = "island", "bound"  # the kinds


class Shard(NamedTuple):
    island: Island | None
    subtree: Subtree

    @classmethod
    def new(cls, island: Island | None = None) -> "Shard":
        return cls(island, Subtree([]))

    @property
    def nbytes(self) -> int:
        return self.subtree.nbytes + (self.island.nbytes if self.island else 0)


def island_step(
    context: WorkerContext,
    shard: Shard,
    order: IslandOrder,
    limit: WorkLimit,
    *,
    neighbourhood: Neighbourhood,
    params: SearchParams,
) -> tuple[Shard, IslandReport]:
    assert shard.island
    island, report = evolve(context, neighbourhood, shard.island, order, params, limit)
    return shard._replace(island=island), report


def bound_step(
    context: WorkerContext, shard: Shard, order: SubtreeOrder, limit: WorkLimit, *, rules: NodeRules
) -> tuple[Shard, SubtreeReport]:
    subtree, report = explore(context, shard.subtree, order, rules, limit)
    return shard._replace(subtree=subtree), report
