import numpy as np

from gsc_hpc.flow.lp.branching import BoundChange, depth_first
from gsc_hpc.flow.lp.sifting import SolvedLp
from gsc_hpc.kernels.work import work_counter


def test_a_solution_that_passes_its_bound_by_a_tolerance_ends_the_descent():
    class Lp:
        solves = 0

        def solve(self, lower, upper):
            self.solves += 1
            assert self.solves < 10
            return SolvedLp(np.inf) if lower[0] else SolvedLp(2e-7, np.array([2e-7]))

    def branching(x):
        return BoundChange(np.arange(1), -np.inf, 0), BoundChange(np.arange(1), 1, np.inf)

    found = depth_first(branching, Lp(), (np.zeros(1), np.ones(1)), np.inf, 5, work_counter())
    assert (found.x, found.bound) == (None, 2e-7)
