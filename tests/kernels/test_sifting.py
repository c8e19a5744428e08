from dataclasses import replace

import numpy as np
import pytest

from gsc_hpc.flow.network_simplex import NetworkSimplexSolver
from gsc_hpc.kernels.simplex.pricing import LENGTH
from gsc_hpc.kernels.work import work_counter
from gsc_hpc.mip.flow_lp import FlowLp
from gsc_hpc.tables.write.generator import generated_network
from tests.designs import flow_problem


def tight_design(graph, rng):
    """Sites in random order, until each echelon can carry a tenth more than the demand."""
    design = graph.choice_start[:-1].astype(np.int32)
    for echelon, required in enumerate(graph.required_capacity):
        sites = rng.permutation(np.flatnonzero(graph.site_echelon == echelon))
        room = np.cumsum(graph.effective_capacity[design[sites] + 1])
        design[sites[: np.searchsorted(room, 1.1 * required) + 1]] += 1
    return design


@pytest.mark.parametrize("capped_share", [0, 0.05])
def test_flows_to_many_customers_are_sifted_and_agree_with_cbc(capped_share):
    network, rng = generated_network((0, 8, 20, 2200), 1), np.random.default_rng(0)
    lanes = network.lanes
    is_capped = (lanes.destination >= network.first_customer) & (rng.random(len(lanes)) < capped_share)
    problem = flow_problem(replace(network, lanes=replace(lanes, capacity=np.where(is_capped, 50, np.inf))))
    lp, solver = FlowLp(problem.data), NetworkSimplexSolver(problem, work_counter())
    for _ in ("cold", "warm"):
        design, working = tight_design(problem.graph, rng), solver._simplex.working
        working.state[LENGTH] = 0
        value = solver.solve(design).value
        assert working.state[LENGTH] > 0
        assert value == pytest.approx(lp.solve(problem.data.decisions.option[design]).objective, rel=1e-9)
