"""The risk measure, the flows of a design and the bounds, each against a separate calculation."""

from itertools import product

import numpy as np
import pytest

import gsc_hpc
from gsc_hpc.bound.dual import DualWarmStart, LagrangianDual
from gsc_hpc.bound.multipliers import Multipliers
from gsc_hpc.compile.risk import Risk
from gsc_hpc.config.block_constants import ROOT_VOLUME
from gsc_hpc.flow.blocks.aggregation import close_relaxation, with_mean_scenarios
from gsc_hpc.flow.blocks.problem import BlockProblem
from gsc_hpc.flow.design_flows import best_flows
from gsc_hpc.flow.selection import choose_view_solver
from gsc_hpc.kernels.work import work_counter
from gsc_hpc.model.audit import audit
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.tables.write.generator import generated_network
from gsc_hpc.tables.write.generator_options import GeneratorOptions
from tests.designs import drawn_design
from tests.networks import build
from tests.wider_networks import network_of


def test_cvar_takes_a_part_of_the_scenario_at_the_quantile():
    risk, values = Risk(np.array([0.5, 0.4, 0.1, 0.0]), 0.5, 0.8), np.array([10.0, 20.0, 100.0, 900.0])
    assert risk.objective(values) == pytest.approx(0.5 * 23 + 0.5 * (0.5 * 100 + 0.5 * 20))
    for tail in np.random.default_rng(0).normal(size=(50, 4)):
        inside = risk.into_envelope(tail)
        assert (
            inside.sum() == pytest.approx(1)
            and (inside >= 0).all()
            and (inside <= risk.max_tail + 1e-12).all()
        )


def drawn_designs(problem, rng, count):
    return (drawn_design(problem, rng) for _ in range(count))


@pytest.mark.slow
def test_values_and_bounds_of_designs_agree_with_an_independent_milp():
    pytest.importorskip("highspy")
    from tests.block_networks import random_block_tables
    from tests.block_oracle import BlockOracle

    n_feasible = n_infeasible = 0
    for seed in range(100, 112):
        tables, optimum = random_block_tables(seed)
        network, rng = network_of(tables), np.random.default_rng(seed)
        if network.blocks is None or optimum is None or not len(network.sites):  # then the root is a leaf
            continue
        problem = BlockProblem(network)
        dual = LagrangianDual(problem, work_counter())
        start = DualWarmStart(dual.function.initial_multipliers(), 0.2)
        root = dual.solve(problem.allowed, start, problem.trivial_upper_bound, ROOT_VOLUME._replace(rounds=4))
        noise = rng.exponential(size=len(dual.function.step_scaling(False))) * (
            dual.function.step_scaling(False) > 0
        )
        anywhere = dual.solve(
            problem.allowed,
            DualWarmStart(Multipliers.of(noise, False), 0.2),
            np.inf,
            ROOT_VOLUME._replace(rounds=0),
        )
        assert max(root.bound, anywhere.bound) <= optimum * (1 + 1e-7)
        if not problem.structure.min_cost_flow:
            continue
        flows, first = (
            choose_view_solver(problem, problem.whole, work_counter()),
            problem.data.decisions.start[:-1],
        )
        for design in drawn_designs(problem, rng, 4):
            rows = (problem.by_period(design) - first - 1).ravel().tolist()
            places = product(network.blocks.periods, network.sites.ids)
            fixed = {place: None if row < 0 else row for place, row in zip(places, rows, strict=True)}
            true, solution = BlockOracle(tables).fix(fixed).optimum(), flows.solve(problem.by_period(design))
            n_feasible, n_infeasible = n_feasible + (true is not None), n_infeasible + (true is None)
            assert (solution.make_plan is None) == (true is None)
            if true is not None:
                assert audit(network, solution.make_plan()).objective == pytest.approx(true, rel=1e-6)
                assert max(solution.lower_bound, root.choice_bound[design].max()) <= true * (1 + 1e-7)
    assert n_feasible >= 5 and n_infeasible >= 2


@pytest.mark.parametrize("has_kernels", [True, False])
def test_a_stress_test_gets_its_cheapest_flow_and_a_scenario_that_is_not_served_gets_none(has_kernels):
    network = build(
        dcs="id,capacity\nNear,10\nFar,10",
        customers="id,demand\nA,8",
        lanes="origin,destination,unit_cost\nNear,A,1\nFar,A,5",
        scenarios="id,probability,demand_factor\nusual,0.5,1\npeak,0,2\nflood,0.5,3",
    )
    usual, peak, flood = best_flows(network, np.array([[0, 1]], np.int32), has_kernels=has_kernels).paths
    by_origin = [
        {network.node_ids[network.lanes.origin[lane]]: q for lane, q in zip(p.lanes, p.quantity, strict=True)}
        for (p,) in (usual, peak)
    ]
    assert (by_origin, flood) == ([{"Near": 8}, {"Near": 10, "Far": 6}], None)


def test_no_design_costs_more_on_mean_scenarios_and_they_stand_in_only_where_close():
    options = GeneratorOptions(scenarios=70, unserved=True, demand_spread=0.6, risk_weight=0.4)
    network = generated_network((2, 2, 4, 8), 1, options)
    problem = BlockProblem(network)
    means = with_mean_scenarios(problem, np.array_split(np.arange(70), 3))
    for design in map(problem.by_period, drawn_designs(problem, np.random.default_rng(0), 3)):
        paths = best_flows(network, problem.data.decisions.option[design]).paths
        true = audit(network, BlockPlan(tuple(zip(*paths, strict=True)))).objective
        assert 0.5 * true < choose_view_solver(means, means.whole, work_counter()).solve(design).value <= true
    assert close_relaxation(problem) is None
    steady = generated_network((2, 2, 4, 8), 1, GeneratorOptions(scenarios=70, demand_spread=0.005))
    assert close_relaxation(BlockProblem(steady)).shape == (1, 4)


def test_a_trial_far_out_of_range_does_not_end_in_a_false_bound():
    network = generated_network((3, 3, 5, 8), 1, GeneratorOptions(products=2, bom=True, periods=2))
    result = gsc_hpc.solve(network, generations=1, islands=1, workers=1)
    assert "bound_failure" not in result.run
    assert 0.9 * 899_666.15 < result.lower_bound <= 899_666.15  # the MILP's optimum
