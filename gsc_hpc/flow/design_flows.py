"""The best flows through a given design, in any network."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from gsc_hpc.compile.builder import compile_problem
from gsc_hpc.compile.model import CompiledModel
from gsc_hpc.flow.lp.recourse import LpRecourse
from gsc_hpc.flow.lp.whole_lanes import Effort
from gsc_hpc.kernels.work import BUDGET, work_counter
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import BlockPlan, Plan
from gsc_hpc.util.arrays import Floats, Ints, Longs, Mask
from gsc_hpc.util.deadline import OutOfTimeError, stopping_when

Paths = list[tuple[Plan, ...] | None]


class DesignFlows(NamedTuple):
    paths: Paths  # for each scenario a plan for each period, or None if no flow within the limits was found
    value: float  # the inner objective; inf unless every scenario is served
    lower_bound: float  # on all flows through the design: inf if there are none, and 0 if nothing is known

    @property
    def plan(self) -> BlockPlan | None:
        """None unless every scenario is served."""
        served = [path for path in self.paths if path]
        return BlockPlan(tuple(zip(*served, strict=True))) if len(served) == len(self.paths) else None


def best_flows(
    network: Network,
    design: Ints,
    suppliers: Mask | None = None,
    has_kernels: bool = True,
    work: Longs | None = None,
    backtrack_columns: int | None = None,
) -> DesignFlows:
    """`design` is (periods, sites), as in a plan. It has no flows if it breaks a status or a count of sites.

    Whole trips, least flows and single sources may leave a gap; see `Effort`. Once the budget of `work` is
    negative, any scenario may be left without a plan.
    """
    work = work_counter() if work is None else work
    with stopping_when(lambda: work[BUDGET] < 0), suppress(OutOfTimeError):
        if has_kernels:
            from gsc_hpc.flow.selection import compiles_to_blocks, compiles_to_products

            if not compiles_to_products(network):
                by_simplex = _by_block_simplex if compiles_to_blocks(network) else _by_simplex
                return by_simplex(network, design, work)
        data = CompiledModel(network)
        solver = LpRecourse(data, work, Effort(has_kernels, backtrack_columns))
        flows = solver.solve(data.of_options(design, suppliers), data.scenarios, stops_early=False)
        return DesignFlows(flows.plans, _objective(data, flows.value), _objective(data, flows.bound))
    return DesignFlows([None] * len(network.horizon.scenarios), np.inf, 0.0)


def _objective(data: CompiledModel, by_scenario: Floats) -> float:
    return np.inf if np.isinf(by_scenario).any() else data.risk.objective(by_scenario)


def _by_simplex(network: Network, options: Ints, work: Longs) -> DesignFlows:
    from gsc_hpc.flow.problem import FlowProblem
    from gsc_hpc.flow.selection import choose_flow_solver

    problem = FlowProblem(compile_problem(network))
    design = problem.choices_of(options)
    if not problem.admits(design):
        return DesignFlows([None], np.inf, np.inf)
    found = choose_flow_solver(problem, work).solve(design)
    if found.make_plan is None:
        return DesignFlows([None], np.inf, 0.0 if work[BUDGET] < 0 else np.inf)
    return DesignFlows([found.make_plan().plans[0]], found.value, found.lower_bound)


def _by_block_simplex(network: Network, options: Ints, work: Longs) -> DesignFlows:
    from gsc_hpc.flow.blocks.problem import block_problem
    from gsc_hpc.flow.selection import choose_view_solver

    problem = block_problem(network)
    data = problem.data
    design = problem.choices_of(options)
    paths: Paths = [None] * data.n_scenarios
    if not problem.allowed[design].all():
        return DesignFlows(paths, np.inf, np.inf)
    values = np.full(data.n_scenarios, np.inf)
    bounds = np.zeros(data.n_scenarios)
    for tied in data.independent_scenarios(data.scenarios):
        if work[BUDGET] < 0:
            break
        found = choose_view_solver(problem, problem.view(tied), work).solve(design)
        if found.make_plan and found.by_scenario is not None:
            values[tied] = found.by_scenario
            bounds[tied] = found.by_scenario - (found.value - found.lower_bound)
            for scenario, path in zip(tied, zip(*found.make_plan().plans, strict=True), strict=True):
                paths[scenario] = path
        elif work[BUDGET] >= 0:
            bounds[tied] = np.inf
    return DesignFlows(paths, _objective(data, values), _objective(data, bounds))


def with_stress_tests_rerouted(network: Network, plan: BlockPlan) -> BlockPlan:
    """A MILP's objective does not see the scenarios of probability 0, so any flow would do for it there."""
    if not len(unlikely := np.flatnonzero(network.horizon.probability == 0)):
        return plan
    data = CompiledModel(network)
    by_scenario = list(zip(*plan.plans, strict=True))
    solver = LpRecourse(data, work_counter(), Effort(has_kernels=False))
    found = solver.solve(data.of_options(plan.design, plan.suppliers), unlikely, stops_early=False).plans
    for scenario, plans in zip(unlikely, found, strict=True):
        by_scenario[scenario] = plans or by_scenario[scenario]
    return BlockPlan(tuple(zip(*by_scenario, strict=True)))
