"""The best flows of a given design, scenario by scenario."""

from contextlib import suppress

import numpy as np

from gsc_hpc.compile.blocks.data import BlockData
from gsc_hpc.compile.blocks.single_flow import is_single_flow
from gsc_hpc.flow.blocks.lp import BlockLpSolver
from gsc_hpc.kernels.work import BUDGET, work_counter
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import BlockPlan, Plan
from gsc_hpc.util.arrays import Ints, Longs, Mask
from gsc_hpc.util.deadline import OutOfTimeError, stopping_when


def flows_of_design(
    network: Network,
    design: Ints,
    suppliers: Mask | None = None,
    has_kernels: bool = True,
    work: Longs | None = None,
) -> list[tuple[Plan, ...] | None]:
    """For each scenario, a plan for each period; or None where no flow within the limits was found.

    `design` is (periods, sites), as in a plan. Once the budget of `work` is negative, any may be None.
    """
    work = work_counter() if work is None else work
    with stopping_when(lambda: work[BUDGET] < 0), suppress(OutOfTimeError):
        if has_kernels and is_single_flow(network):
            return _by_simplex(network, design, work)
        data = BlockData(network)
        solver, scenarios = BlockLpSolver(data, work, has_kernels), np.arange(data.n_scenarios)
        return solver.solve(data.of_options(design, suppliers), scenarios, stops_early=False).plans
    assert network.blocks
    return [None] * len(network.blocks.scenarios)


def _by_simplex(network: Network, options: Ints, work: Longs) -> list[tuple[Plan, ...] | None]:
    from gsc_hpc.flow.blocks.problem import block_problem
    from gsc_hpc.flow.blocks.solver import BlockFlowSolver

    problem = block_problem(network)
    data, design = problem.data, problem.data.of_options(options)
    plans: list[tuple[Plan, ...] | None] = [None] * data.n_scenarios
    for tied in data.independent_scenarios(data.scenarios):
        if work[BUDGET] < 0 or not problem.allowed[problem.flat(design)].all():
            break
        if make_plan := BlockFlowSolver(problem, problem.view(tied), work).solve(design).make_plan:
            for scenario, path in zip(tied, zip(*make_plan().plans, strict=True), strict=True):
                plans[scenario] = path
    return plans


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
