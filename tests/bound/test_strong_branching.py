"""Trial branchings of the root, against the values of all designs."""

import numpy as np

from gsc_hpc.bound.dual import NOT_BEGUN, LagrangianDual
from gsc_hpc.bound.open_node import Node
from gsc_hpc.bound.strong_branching import trial_pseudocosts
from gsc_hpc.config import bound_constants
from gsc_hpc.config.constants import ROOT_VOLUME
from gsc_hpc.kernels.work import work_counter
from tests.designs import flow_problem
from tests.networks import random_network
from tests.oracle import design_values


def test_trials_go_on_only_if_the_first_gains_little_and_claim_no_more_than_is_true(monkeypatch):
    n_gains = 0
    for seed in range(6):
        network = random_network(seed, size=(2, 2, 3, 5))
        if not (values := design_values(network)):
            continue
        problem = flow_problem(network)
        work = work_counter()
        dual = LagrangianDual(problem, work)
        cutoff = 2 * max(values.values()) + 1
        solved = dual.solve(problem.allowed, NOT_BEGUN, cutoff, ROOT_VOLUME)
        root = Node(solved.bound, problem.allowed, solved.warm_start._replace(y_frac=solved.y_frac))
        arguments = problem.graph, dual, root, solved.reduced_cost, cutoff, work
        monkeypatch.setattr(bound_constants, "TRIAL_GAIN", 0.0)
        assert not trial_pseudocosts(*arguments).any()

        monkeypatch.setattr(bound_constants, "TRIAL_GAIN", 2.0)
        gains, counts = np.moveaxis(trial_pseudocosts(*arguments) / bound_constants.TRIAL_WEIGHT, 2, 0)
        assert np.array_equal(counts[:, 0], counts[:, 1]) and counts.max() == 1 < counts[:, 0].sum()
        for design, value in values.items():
            made = problem.data.decisions.of_options(np.array(design))
            # A gain is for a unit of y, which moves by 1 less its share of the root's solution.
            distance = np.maximum(1 - solved.y_frac[made] - 1e-4, 0.0)
            assert (solved.bound + gains[made, 1] * distance <= value * (1 + 1e-7)).all()
        n_gains += np.count_nonzero(gains[:, 1])
    assert n_gains >= 5
