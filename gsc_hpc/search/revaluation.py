"""Resuming from a checkpoint whose values may not hold or fit: its designs are valued again."""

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
    islands = [shard.island for shard in search.agenda.fetch_states()]
    for number, stored in enumerate(snapshot.islands):
        designs = [each.design for each in (*stored.population, *stored.offspring)] + stored.immigrants
        if best and number == 0:
            designs.insert(0, best.design)
        designs = [_in_present_form(design, search, network) for design in designs]
        kept = [design for design in designs if _is_admissible(design, search)]
        islands[number] = _with_designs(islands[number], stored, kept)
    search.set_islands(islands)
    if restored := search.statistics.best:
        search.statistics.best = restored._replace(design=_in_present_form(restored.design, search, network))
    elif best and best.plan:
        checked = audit(network, best.plan)
        if not checked.violations:
            search.offer(checked.objective, best.plan, "checkpoint")


def _in_present_form(design: Ints, search: Search, network: Network) -> Ints:
    """Earlier releases gave each supplier two choices, before those of the sites, wherever products were."""
    n_periods = len(network.horizon.periods)
    n_suppliers = len(network.suppliers)
    if len(design) != len(search.problem.graph.site_echelon) + n_periods * n_suppliers:
        return design
    skipped = 2 * n_suppliers * np.arange(1, n_periods + 1, dtype=np.int32)
    return (design.reshape(n_periods, -1)[:, n_suppliers:] - skipped[:, None]).ravel()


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
