"""Cuts in each period and scenario raise the bound, and no design's flows break them."""

from itertools import product

import numpy as np
import pytest

from gsc_hpc.bound.blocks.cuts import unavoidable_echelons, violated_shortfalls
from gsc_hpc.bound.dual import DualWarmStart, LagrangianDual
from gsc_hpc.bound.multipliers import Multipliers
from gsc_hpc.bound.separation import rows_of, stacked
from gsc_hpc.config.block_constants import ROOT_VOLUME
from gsc_hpc.config.constants import FIRST_STEP
from gsc_hpc.flow.blocks.problem import BlockProblem
from gsc_hpc.flow.selection import choose_view_solver
from gsc_hpc.kernels.work import work_counter
from gsc_hpc.tables.write.generator import generated_network
from gsc_hpc.tables.write.generator_options import GeneratorOptions
from tests.designs import drawn_design
from tests.networks import build

NO_ARCS = np.zeros(0, int)


def test_a_shortfall_is_rounded_to_whole_sites():
    """Two and a half sites of 40 would serve 100. With two, 20 go unserved."""
    network = build(
        dcs="id,capacity\nA,40\nB,40\nC,40",
        customers="id,demand,unserved_cost\nK,100,9",
        lanes="origin,destination\nA,K\nB,K\nC,K",
        scenarios="id\nusual\nagain",
    )
    graph = BlockProblem(network).arrays.topology.graph
    unserved = np.arange(graph.out_start[1])
    y = np.array([0, 1, 0, 1, 0.5, 0.5])
    echelons = unavoidable_echelons(graph, unserved)
    (cut,) = violated_shortfalls(graph, echelons, unserved, np.zeros(len(graph.tail)), y)
    for runs in product((0, 1), repeat=3):
        design = graph.choice_start[:-1] + runs
        least_unserved = cut.coefficients[np.isin(cut.choices, design)].sum() - cut.bound
        assert least_unserved <= max(100 - 40 * sum(runs), 0) + 1e-9
        assert sum(runs) != 2 or least_unserved == pytest.approx(20)


def test_an_echelon_that_a_lane_leads_past_has_no_shortfall():
    network = build(
        plants="id,capacity\nP,40",
        dcs="id,capacity\nD,40",
        customers="id,demand\nK,30",
        lanes="origin,destination\nP,D\nD,K\nP,K",
        scenarios="id\nusual\nagain",
    )
    assert unavoidable_echelons(BlockProblem(network).arrays.topology.graph, NO_ARCS) == [0]


@pytest.mark.parametrize(
    ("options", "seed"),
    [
        (GeneratorOptions(scenarios=3, outages=0.1, co2_shocks=0.3, risk_weight=0.5), 2),
        (GeneratorOptions(periods=2), 3),
        (GeneratorOptions(periods=2, any_lanes=True), 3),
    ],
)
def test_cuts_raise_the_bound_and_pass_no_value(options, seed):
    problem = BlockProblem(generated_network((2, 4, 6, 20), seed, options))
    dual = LagrangianDual(problem, work_counter())
    function = dual.function
    params = ROOT_VOLUME._replace(rounds=8)

    def solved(allowed, multipliers, params=params):
        return dual.solve(
            allowed, DualWarmStart(multipliers, FIRST_STEP), problem.trivial_upper_bound, params
        )

    root = solved(problem.allowed, function.initial_multipliers()._replace(disaggregated=True))
    dual.set_cuts(dual.cuts, averages_flows=True)
    without = root = solved(problem.allowed, root.warm_start.multipliers)
    for number in range(2):
        found = function.violated_cuts(function.mean_flows(), root.y_frac, work_counter(), number)
        dual.set_cuts(stacked(rows_of(dual.cuts) + found), averages_flows=True)
        root = solved(problem.allowed, root.warm_start.multipliers)
    assert root.bound > 1.0005 * without.bound

    # A design that breaks a cut would get a bound without end from its price.
    rng = np.random.default_rng(seed)
    flows = choose_view_solver(problem, problem.whole, work_counter())
    vector = np.zeros(len(function.step_scaling(True)))
    vector[root.warm_start.multipliers.positions] = root.warm_start.multipliers.value
    vector[-len(dual.cuts.bound) :] += rng.exponential(size=len(dual.cuts.bound))
    n_feasible = 0
    for design in [root.design, *(drawn_design(problem, rng) for _ in range(4))]:
        value = flows.solve(design).value
        only = np.isin(np.arange(len(problem.allowed)), design)
        own = solved(only, Multipliers.of(vector, disaggregated=True), params._replace(rounds=3))
        assert max(own.bound, root.choice_bound[design].max()) <= value * (1 + 1e-7)
        n_feasible += value < np.inf
    assert n_feasible >= 2
