import numpy as np

from gsc_hpc.bench.job.shapes import SHAPES
from gsc_hpc.bound import dual
from gsc_hpc.config.constants import FIRST_STEP, NODE_VOLUME, ROOT_VOLUME
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.kernels.work import work_counter
from tests.networks import build


def test_a_node_on_which_the_volume_algorithm_stalls_gets_a_line_search_before_it_ends(monkeypatch):
    tables = SHAPES["narrow-lanes"]((5, 6, 12, 40), 2)
    problem = WorkerContext(build(**{name: rows.write_csv() for name, rows in tables.items()})).problem
    solver = dual.LagrangianDual(problem, work_counter())
    root = solver.solve(problem.allowed, dual.NOT_BEGUN, problem.trivial_upper_bound, ROOT_VOLUME)
    best = root.warm_start.multipliers
    too_low = dual.DualWarmStart(best._replace(value=best.value * np.float32(0.95)), FIRST_STEP)
    monkeypatch.setattr(solver.function, "iterate", lambda state, goal: None)

    def shortfall():
        return root.bound - solver.solve(problem.allowed, too_low, 1.1 * root.bound, NODE_VOLUME).bound

    with_it = shortfall()
    monkeypatch.setattr(dual, "STALLED_GAIN", -np.inf)
    assert 0 < with_it < 0.8 * shortfall()
