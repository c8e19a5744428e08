"""Bounds that use a network's shape, against the value of every design."""

import numpy as np
import pytest

import gsc_hpc
from gsc_hpc.bound.dual import DualWarmStart, LagrangianDual
from gsc_hpc.bound.multipliers import Multipliers, initial_multipliers, step_scaling
from gsc_hpc.compile.builder import compile_problem
from gsc_hpc.config.constants import ROOT_VOLUME
from gsc_hpc.flow.product_problem import flow_problem
from gsc_hpc.kernels.lagrangian.facility_subproblem import has_narrow_lanes
from gsc_hpc.kernels.work import work_counter
from gsc_hpc.model.plan import CLOSED
from tests.networks import build
from tests.oracle import design_values


def table(heading, rows):
    return "\n".join([heading, *(",".join(map(str, row)) for row in rows)])


def one_echelon(rng, n_sites, reach, **more):
    """Twelve customers, each with lanes from `reach` sites, and whole costs."""
    pairs = [(site, k) for k in range(12) for site in rng.choice(n_sites, reach, replace=False)]
    return build(
        dcs=table("id,fixed_cost", ((f"D{n}", 10 * rng.integers(3, 9)) for n in range(n_sites))),
        customers=table("id,demand", ((f"C{k}", rng.integers(1, 4)) for k in range(12))),
        lanes=table(
            "origin,destination,unit_cost", ((f"D{n}", f"C{k}", 5 * rng.integers(9)) for n, k in pairs)
        ),
        **more,
    )


def narrow(rng):
    lanes = [(f"P{p}", f"D{d}", rng.uniform(1, 9), rng.uniform(2, 7)) for p in range(3) for d in range(3)]
    lanes += [(f"D{d}", f"C{k}", rng.uniform(1, 9), rng.uniform(2, 6)) for d in range(3) for k in range(4)]
    return build(
        plants=table("id,capacity,fixed_cost", ((f"P{n}", 15, rng.uniform(10, 50)) for n in range(3))),
        dcs=table("id,capacity,fixed_cost", ((f"D{n}", 15, rng.uniform(10, 50)) for n in range(3))),
        customers=table("id,demand", ((f"C{k}", rng.uniform(2, 6)) for k in range(4))),
        lanes=table("origin,destination,unit_cost,capacity", lanes),
    )


def root_gap(problem, values, rng):
    """It checks the bounds at arbitrary multipliers, and at the root's."""
    dual, best = LagrangianDual(problem, work_counter()), min(values.values())
    is_dualised = step_scaling(problem, False) > 0
    arbitrary = Multipliers.of(rng.exponential(20, len(is_dualised)) * is_dualised, False)
    for start, rounds in ((arbitrary, 0), (initial_multipliers(problem), 30)):
        result = dual.solve(
            problem.allowed, DualWarmStart(start, 0.1), 1.5 * best, ROOT_VOLUME._replace(rounds=rounds)
        )
        for design, value in values.items():
            bound = result.choice_bound[problem.data.decisions.of_options(np.array(design))].max()
            assert min(bound, 1.5 * best) <= value * (1 + 1e-9)
    return 1 - result.bound / best


def test_narrow_lanes_in_the_depots_subproblems():
    gaps = []
    for rng in map(np.random.default_rng, range(25)):
        network = narrow(rng)
        if values := design_values(network):
            problem = flow_problem(compile_problem(network))
            assert has_narrow_lanes(problem.graph)
            gaps.append(root_gap(problem, values, rng))
    assert len(gaps) > 15 and np.median(gaps) < 0.06


@pytest.mark.parametrize("limit", ["dcs,sites,2,", "total,sites,1,", "dcs,sites,,5", "dcs,sites,3,3"])
def test_a_count_of_sites_priced_by_selection(limit):
    gaps = []
    for rng in map(np.random.default_rng, range(8)):
        network = one_echelon(rng, 6, 6, limits=f"scope,metric,max,min\n{limit}")
        gaps.append(root_gap(flow_problem(compile_problem(network)), design_values(network), rng))
    assert np.median(gaps) < 0.005


def test_covers_bound_the_count_and_whole_costs_give_a_proof_with_no_gap():
    n_tight = 0
    for rng in map(np.random.default_rng, range(8)):
        network = one_echelon(rng, 8, 3)
        problem, values = flow_problem(compile_problem(network)), design_values(network)
        fewest = min(sum(option != CLOSED for option in design) for design in values)
        assert problem.graph.min_sites.max() <= fewest
        n_tight += problem.graph.min_sites.max() == fewest
        assert problem.granularity == 5
        root_gap(problem, values, rng)
        result = gsc_hpc.solve(network, generations=50, workers=1, gap=0)
        assert result.objective == result.lower_bound == pytest.approx(min(values.values()))
    assert n_tight >= 5


@pytest.mark.parametrize(
    ("demand", "capacity", "cost", "step"),
    [(3, 2, 4, 2), (2.5, 2, 4, 0), (3, 1.5, 4, 0), (3, 2, 4.5, 0), (2.5, 1.5, 0, 6)],
)
def test_values_come_in_steps_only_if_the_flows_cost_whole_amounts(demand, capacity, cost, step):
    network = build(
        dcs=f"id,fixed_cost,capacity\nA,6,{capacity}\nB,12,9",
        customers=f"id,demand\nK,{demand}",
        lanes=f"origin,destination,unit_cost\nA,K,0\nB,K,{cost}",
    )
    assert flow_problem(compile_problem(network)).granularity == step
