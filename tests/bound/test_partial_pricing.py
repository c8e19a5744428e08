"""A round may leave out sites and settle for a near-best cover. No bound may rest on either."""

import numpy as np
import pytest

from gsc_hpc.bound.dual import DualWarmStart, LagrangianDual
from gsc_hpc.config.constants import NODE_VOLUME, ROOT_VOLUME
from gsc_hpc.kernels.lagrangian.facility_subproblem import new_workspace
from gsc_hpc.kernels.work import work_counter
from tests.designs import flow_problem
from tests.networks import random_network
from tests.oracle import design_values


@pytest.mark.parametrize("params", [NODE_VOLUME, ROOT_VOLUME])
def test_bounds_hold_however_inexact_the_rounds_are(params):
    params = params._replace(pricing_margin=1e-9, tolerance=100.0)
    checked = 0
    for seed in range(60):
        network = random_network(seed)
        if not (len(network.sites) and (values := design_values(network))):
            continue
        problem, cutoff = flow_problem(network), 1.05 * min(values.values()) + 1
        dual = LagrangianDual(problem, work_counter())
        start = DualWarmStart(dual.function.initial_multipliers(), 0.05)
        result = dual.solve(problem.allowed, start, cutoff, params)
        for options, value in values.items():
            design = problem.data.decisions.of_options(np.array(options))
            assert min(max(result.bound, *result.choice_bound[design]), cutoff) <= value * (1 + 1e-9)
        checked += 1
    assert checked > 20


def test_lanes_are_dense_only_if_they_reach_consecutive_customers_once_each():
    kinds = set()
    for seed in range(60):
        graph = flow_problem(random_network(seed)).graph
        for site, is_dense in enumerate(new_workspace(graph, work_counter()).has_dense_lanes):
            heads = graph.head[slice(*graph.out_start[graph.first_site + site :][:2])].tolist()
            heads = [head for head in heads if head >= graph.first_customer]
            assert is_dense == (not heads or heads == list(range(heads[0], heads[0] + len(heads))))
            kinds.add(bool(is_dense))
    assert kinds == {True, False}
