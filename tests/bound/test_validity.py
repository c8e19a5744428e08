"""Bounds, cuts and verdicts against every design's value, also with lanes outside the usual legs."""

from functools import cache
from itertools import permutations, product

import numpy as np
import pytest

import gsc_hpc
from gsc_hpc.bound import two_echelon
from gsc_hpc.compile.builder import compile_problem
from gsc_hpc.compile.structure import analyse_structure
from gsc_hpc.flow import problem as flow_module
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.flow.network_simplex import is_short_of_capacity
from gsc_hpc.kernels.genetic.decoding import check_viable
from gsc_hpc.mip.cbc import PersistentLp
from gsc_hpc.mip.formulation import Formulation
from gsc_hpc.tables.write.frames import given_tables
from gsc_hpc.tables.write.generator import generated_network
from tests.bound_checks import check_bounds
from tests.enumeration import designs
from tests.networks import random_network, with_more_lanes
from tests.oracle import design_values

SIZE, SUPPLIERS, PLANTS, DCS, CUSTOMERS = (2, 2, 2, 3), (0, 1), (2, 3), (4, 5), (6, 7, 8)
CIRCLES = [*permutations(PLANTS), *permutations(DCS), *product(DCS, PLANTS)]
MORE_LANES = {
    "supplier to dc": [*product(SUPPLIERS, DCS)],
    "supplier to customer": [*product(SUPPLIERS, CUSTOMERS)],
    "dc to dc": [DCS],
    "plant to plant": [PLANTS[::-1]],
    "backwards": [*product(DCS, PLANTS)],
    "circles": CIRCLES,
    "free circles": CIRCLES,
}
SEEDS = range(8)


@cache
def drawn(kind, seed):
    """A network as arrays, and its designs' values. Every other one has limits."""
    network = random_network(seed, size=SIZE if kind in MORE_LANES else None, limits=seed % 2)
    if ends := MORE_LANES.get(kind):
        unit = np.random.default_rng(seed).uniform(0, 4, (len(ends), 3)) * (kind != "free circles")
        network = with_more_lanes(network, ends, unit)
    return network, design_values(network)


@cache
def case(kind, seed):
    """With more lanes, it is read from its tables, which gives it terms and the path relaxation."""
    network, values = drawn(kind, seed)
    if kind in MORE_LANES:
        network = gsc_hpc.from_tables(**given_tables(network, without=()))
    return network, values


def assert_right(result, values):
    if not values:
        assert (result.status, result.objective) == ("infeasible", None)
        return
    optimum = min(values.values())
    assert result.objective == pytest.approx(optimum, rel=1e-6)
    assert (result.lower_bound or 0) <= optimum * (1 + 1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["layered", *MORE_LANES])
def test_no_cover_row_presolve_or_proof_cuts_off_a_feasible_design(kind):
    feasible = refuted = 0
    for seed in range(24) if kind == "layered" else SEEDS:
        network, values = case(kind, seed)
        problem = WorkerContext(network).problem
        assert problem.structure.lagrangian_bound == (kind == "layered")
        assert problem.structure.path_bound == (kind != "layered")
        assert not (values and is_short_of_capacity(problem))
        for design in designs(network):
            choices = problem.data.decisions.of_options(design)
            is_kept = problem.allowed[choices].all() and check_viable(problem.graph, choices)
            value = values.get(tuple(design.tolist()))
            assert value is None or (is_kept and value < problem.trivial_upper_bound)
            feasible, refuted = feasible + (value is not None), refuted + (not is_kept)
    assert min(feasible, refuted) > 10


@pytest.mark.parametrize("variant", ["weak", "strong"])
@pytest.mark.parametrize("kind", ["layered", *MORE_LANES])
def test_the_milp_gives_each_design_its_value_and_no_other_design_any(kind, variant):
    feasible = 0
    for seed in range(24) if kind == "layered" else SEEDS:
        network, values = case(kind, seed)
        formulation, found = Formulation(compile_problem(network), variant), {}
        lp = PersistentLp(formulation.program)
        for design in designs(network):
            binaries = formulation.binaries(design)
            if binaries is not None and (solved := lp.solve(*formulation.bounds_fixing(binaries))):
                found[tuple(design.tolist())] = formulation.cost @ solved[0]
        assert found == pytest.approx(values, rel=1e-7)
        feasible += len(found)
    assert feasible > 10


@pytest.mark.parametrize("kind", MORE_LANES)
def test_the_search_proves_the_optimum_with_the_path_relaxation(kind):
    for seed in SEEDS[:4]:
        network, values = case(kind, seed)
        result = gsc_hpc.solve(network, generations=20, workers=1)
        assert_right(result, values)
        assert not values or (result.status == "optimal" and "branches" in result.run)


@pytest.mark.parametrize("kind", ["layered", *MORE_LANES])
def test_no_bound_on_a_node_or_a_choice_is_above_a_design_that_it_covers(kind):
    n_fixed = 0
    for seed in SEEDS:
        network, values = case(kind, seed)
        if values and len(network.sites):
            problem = WorkerContext(network).problem
            choices = np.array([problem.data.decisions.of_options(np.array(design)) for design in values])
            n_fixed += check_bounds(
                problem, choices, np.array([*values.values()]), np.random.default_rng(seed)
            )
    assert n_fixed > 10


@pytest.mark.parametrize("kind", MORE_LANES)
def test_the_exact_method_proves_the_optimum(kind):
    network, values = max((case(kind, seed) for seed in SEEDS), key=lambda each: len(each[1]))
    result = gsc_hpc.solve(network, method="exact", workers=1)
    assert_right(result, values)
    assert result.status == "optimal"


def test_the_default_run_finds_the_optimum_among_free_circles():
    network, values = max((case("free circles", seed) for seed in SEEDS), key=lambda each: len(each[1]))
    assert_right(gsc_hpc.solve(network), values)


def assert_certifies_nothing(result):
    assert (result.status, result.lower_bound, result.gap) == ("feasible", None, None)
    assert any("the bound is discarded" in warning for warning in result.warnings)


@pytest.mark.contradicts_bound
def test_the_lagrangian_bound_is_false_where_it_is_turned_off_and_a_plan_shows_it(monkeypatch):
    monkeypatch.setattr(
        flow_module, "analyse_structure", lambda data: analyse_structure(data)._replace(lagrangian_bound=True)
    )
    caught = 0
    for seed in SEEDS:  # not read from tables, so these have the two-echelon form
        network, values = drawn("supplier to customer", seed)
        if values and "bound_failure" in (result := gsc_hpc.solve(network, generations=20)).run:
            assert_certifies_nothing(result)
            assert_right(result, values)
            caught += 1
    assert caught


@pytest.mark.contradicts_bound
@pytest.mark.parametrize("factor", [1.2, 3])
def test_an_inflated_dual_never_yields_optimal(monkeypatch, factor):
    def inflated(*arguments, evaluate=two_echelon.evaluate):
        value, integrality_gain = evaluate(*arguments)
        return factor * value, integrality_gain

    monkeypatch.setattr(two_echelon, "evaluate", inflated)
    assert_certifies_nothing(gsc_hpc.solve(generated_network((5, 5, 8, 20), 1), generations=10))
