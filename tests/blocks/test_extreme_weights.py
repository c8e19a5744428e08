"""Bounds where the blocks' weights and demands lie many orders of magnitude apart."""

import numpy as np
import pytest

import gsc_hpc
from gsc_hpc.flow.blocks.problem import BlockProblem
from gsc_hpc.flow.selection import choose_tree_solver
from gsc_hpc.kernels.work import work_counter
from tests.bound_checks import SLACK, check_bounds
from tests.design_values import ValuedDesigns
from tests.extreme_networks import extreme_tables
from tests.networks import build

ODDS_AND_DEMAND = [(1, 1), (2, 1.5), (1, 0.5), (None, 1), (2, 1), (1, 0.5), (2, None), (1, 1.5)]
ODDS_AND_DEMAND += [(1, 1), (2, 1), (0, 1), (0, 0), (1, 1.5)]


def with_a_rare_scenario(rare_odds, quiet_demand, **more):
    """The network and its optimum with no risk. A limit in expectation puts the scenarios in one LP.

    S0 and S2 are free, so that limit never binds. The DC costs 120, and 3 for each of the 18 units
    that C0 and C3 order in a scenario of factor 1. C1 goes unserved for nothing.
    """
    odds = np.array([rare_odds if own is None else own for own, _ in ODDS_AND_DEMAND], float)
    factors = np.array([quiet_demand if factor is None else factor for _, factor in ODDS_AND_DEMAND])
    probability = odds / odds.sum()
    rows = (f"s{n},{p:.17g},{f:.17g}" for n, (p, f) in enumerate(zip(probability, factors, strict=True)))
    network = build(
        suppliers="""id,capacity,unit_cost,group,lat,lon
            S0,29,0,free,51.5,5
            S1,,1,dear,51.5,6
            S2,53,0,free,52,6""",
        dcs="id,group,open_cost,fixed_cost,close_cost,unit_cost,lat,lon\nD0,dear,37,83,15,3,51,4",
        customers="""id,unserved_cost,demand,lat,lon
            C0,30,9,51,6
            C1,0,9,51,6
            C2,1000,0,52,6
            C3,30,6,51.5,6""",
        modes="id,unit_cost,cost_per_km\nroad,0,0\nrail,1,0.01",
        periods="id,demand_factor\nt0,1.2",
        scenarios="id,probability,demand_factor\n" + "\n".join(rows),
        limits="scope,metric,period,scenario,max\nfree,cost,,expected,0\ntransport,cost,t0,s0,0",
        **more,
    )
    return network, 120 + 54 * float((probability * factors).sum())


@pytest.mark.parametrize("method", ["sadea", "exact"])
def test_a_scenario_of_tiny_probability_leaves_the_proof_whole(method):
    network, _ = with_a_rare_scenario(1e-4, 0)
    result = gsc_hpc.solve(network, method=method, workers=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(170.1428847, abs=1e-6))
    assert not [name for name in result.run if name.endswith("_failure")]


@pytest.mark.parametrize("risk_level", [None, 1e-9, 1 - 1e-12])
@pytest.mark.parametrize("quiet_demand", [0, 1e-6])
@pytest.mark.parametrize("rare_odds", [1e-4, 1e-6, 1e-14])
def test_a_leaf_is_not_bounded_above_its_value(rare_odds, quiet_demand, risk_level):
    """CVaR is the mean at a level near 0, and the worst scenario, of factor 1.5, at one near 1."""
    settings = risk_level and f"key,value\nrisk_weight,0.5\nrisk_level,{risk_level!r}"
    network, mean = with_a_rare_scenario(rare_odds, quiet_demand, settings=settings)
    optimum = (mean + 201) / 2 if risk_level and risk_level > 0.5 else mean
    problem = BlockProblem(network)
    all_running = problem.graph.choice_start[1:] - 1
    flows = choose_tree_solver(problem, work_counter(), "auto")
    # With the DC closed first, the LP starts from a basis in which nobody is served.
    flows.solve(all_running - np.array([0, 0, 0, 1], np.int32))
    solution = flows.solve(all_running)
    assert (solution.lower_bound, solution.value) == pytest.approx((optimum, optimum), rel=1e-8)


@pytest.mark.parametrize("seed", range(6))
def test_roots_nodes_fixings_and_leaves_against_an_independent_milp(seed):
    pytest.importorskip("highspy")
    rng = np.random.default_rng(seed)
    case = ValuedDesigns(extreme_tables(seed)[0], rng, most=8)
    check_bounds(case.problem, case.designs, case.values, rng, rounds=1)
    for flow in ("auto", "cbc"):
        solution = choose_tree_solver(case.problem, work_counter(), flow).solve(
            case.designs[case.values.argmin()]
        )
        assert solution.lower_bound <= case.values.min() * SLACK
        assert solution.value >= case.values.min() * (1 - 1e-6)
