"""The best flows of a given design, scenario by scenario."""

import numpy as np

from gsc_hpc.compile.blocks.data import BlockData
from gsc_hpc.flow.blocks.lp import BlockLpSolver
from gsc_hpc.kernels.work import work_counter
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import BlockPlan, Plan
from gsc_hpc.util.arrays import Ints, Longs, Mask


def flows_of_design(
    network: Network,
    design: Ints,
    suppliers: Mask | None = None,
    has_kernels: bool = True,
    work: Longs | None = None,
) -> list[tuple[Plan, ...] | None]:
    """For each scenario, a plan for each period; or None where no flow within the limits was found.

    `design` is (periods, sites), as in a plan. Once the budget of `work` is negative, nothing more is found.
    """
    data = BlockData(network)
    solver = BlockLpSolver(data, work_counter() if work is None else work, has_kernels)
    return solver.solve(
        data.of_options(design, suppliers), np.arange(data.n_scenarios), stops_early=False
    ).plans


def with_stress_tests_rerouted(network: Network, plan: BlockPlan) -> BlockPlan:
    """A MILP's objective does not see the scenarios of probability 0, so any flow would do for it there."""
    assert network.blocks
    if not len(unlikely := np.flatnonzero(network.blocks.probability == 0)):
        return plan
    data, by_scenario = BlockData(network), list(zip(*plan.plans, strict=True))
    solver = BlockLpSolver(data, work_counter(), has_kernels=False)
    found = solver.solve(data.of_options(plan.design, plan.suppliers), unlikely, stops_early=False).plans
    for scenario, plans in zip(unlikely, found, strict=True):
        by_scenario[scenario] = plans or by_scenario[scenario]
    return BlockPlan(tuple(zip(*by_scenario, strict=True)))
