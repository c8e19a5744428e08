"""Resuming from a checkpoint whose values may be those of other distances: its designs are valued again."""

from dataclasses import replace

import numpy as np

from gsc_hpc.model.audit import audit
from gsc_hpc.model.network import Network
from gsc_hpc.search.checkpoint_formats import Snapshot
from gsc_hpc.search.island import Island
from gsc_hpc.search.sadea import Search
from gsc_hpc.search.statistics import StatisticsState
from gsc_hpc.util.arrays import Ints


def without_values(state: StatisticsState) -> StatisticsState:
    history = [row._replace(lower_bound=None) for row in state.history]
    return state._replace(best=None, lower_bound=None, history=history)


def revalue(snapshot: Snapshot, search: Search, network: Network) -> None:
    """Give a new search the snapshot's designs and its counts of work. The tree starts again."""
    best = snapshot.statistics.best
    for number, stored in enumerate(snapshot.islands):
        designs = [each.design for each in (*stored.population, *stored.offspring)] + stored.immigrants
        if best and number == 0:
            designs.insert(0, best.design)
        kept = [design for design in designs if _is_admissible(design, search)]
        search.islands[number] = _with_designs(search.islands[number], stored, kept)
    if best and best.plan:
        checked = audit(network, best.plan)
        if not checked.violations:
            search.offer(checked.objective, best.plan, "checkpoint")


def _with_designs(new: Island, stored: Island, designs: list[Ints]) -> Island:
    return replace(
        new,
        rng=stored.rng,
        immigrants=designs[::-1],  # the last is valued first
        n_initial=stored.n_initial,
        generation=stored.generation,
        flow_solves=stored.flow_solves,
    )


def _is_admissible(design: Ints, search: Search) -> bool:
    """Kernels do not check their indices."""
    problem = search.problem
    starts = problem.graph.choice_start
    if design.shape != starts[1:].shape or np.any((design < starts[:-1]) | (design >= starts[1:])):
        return False
    return problem.admits(design)
