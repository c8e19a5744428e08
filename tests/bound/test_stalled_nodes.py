import numpy as np

from gsc_hpc.bench.job.shapes import SHAPES
from gsc_hpc.bound import dual
from gsc_hpc.config.constants import NODE_VOLUME
from gsc_hpc.config.settings import Settings
from gsc_hpc.kernels.work import work_counter
from gsc_hpc.parallel.backends.threads import ThreadExecutor
from gsc_hpc.parallel.context import WorkerContext
from gsc_hpc.search.selection import new_search
from gsc_hpc.search.statistics import Statistics
from gsc_hpc.util.clock import Clock
from tests.networks import build


def test_an_early_line_search_prunes_nodes_on_which_the_volume_algorithm_stalls(monkeypatch):
    tables = SHAPES["narrow-lanes"]((15, 20, 40, 120), 2)
    context = WorkerContext(build(**{name: rows.write_csv() for name, rows in tables.items()}))
    statistics, threads = Statistics(Clock(), lambda row: None), ThreadExecutor(1)

    def pruned():
        solve, cutoff = dual.LagrangianDual(context.problem, work_counter()).solve, statistics.value
        nodes = sorted(tree.open_nodes)[:60]
        return sum(
            solve(node.allowed, node.warm_start, cutoff, NODE_VOLUME).bound >= cutoff for node in nodes
        )

    with monkeypatch.context() as patch:
        patch.setattr(dual, "STALLED_GAIN", -np.inf)
        search = new_search(context, Settings(workers=2, without=("core",)), statistics, threads)
        tree = search.tree
        while tree.n_nodes < 3000 and not search.is_done():
            search.run_epoch()
        threads.close()
        without_it = pruned()
    assert pruned() >= without_it + 15
