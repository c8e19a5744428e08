import numpy as np
import pytest

from gsc_hpc.bench.job.shapes import SHAPES
from gsc_hpc.bound import dual
from gsc_hpc.config.constants import NODE_VOLUME
from gsc_hpc.config.settings import Settings
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.kernels.work import work_counter
from gsc_hpc.parallel.backends.inline import InlineExecutor
from gsc_hpc.search.selection import new_search
from gsc_hpc.search.statistics import Statistics
from gsc_hpc.util.clock import Clock
from tests.networks import build


def open_nodes_and_cutoff(context, seed):
    statistics = Statistics(Clock(), lambda row: None)
    search = new_search(
        context, Settings(workers=2, seed=seed, without=("core",)), statistics, InlineExecutor()
    )
    while search.tree.n_nodes < 500 and not search.is_done():
        search.run_epoch()
    nodes = [node for shard in search.agenda.fetch_states() for node in shard.subtree.open_nodes]
    return sorted(nodes, key=lambda node: node.bound)[:60], statistics.value


@pytest.mark.slow
def test_an_early_line_search_prunes_nodes_on_which_the_volume_algorithm_stalls(monkeypatch):
    tables = SHAPES["narrow-lanes"]((15, 20, 40, 120), 2)
    context = WorkerContext(build(**{name: rows.write_csv() for name, rows in tables.items()}))

    def pruned():
        solve = dual.LagrangianDual(context.problem, work_counter()).solve
        return sum(
            solve(node.allowed, node.warm_start, cutoff, NODE_VOLUME).bound >= cutoff
            for nodes, cutoff in trees
            for node in nodes
        )

    with monkeypatch.context() as patch:
        patch.setattr(dual, "STALLED_GAIN", -np.inf)
        trees = [open_nodes_and_cutoff(context, seed) for seed in range(3)]  # not every tree stalls
        without_it = pruned()
    assert pruned() >= without_it + 15
