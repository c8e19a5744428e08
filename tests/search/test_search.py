import csv
import gc
from functools import cache

import pytest

import gsc_hpc
from gsc_hpc.bound.dual import LagrangianDual
from gsc_hpc.config.settings import Settings
from gsc_hpc.flow.network_simplex import NetworkSimplexSolver
from gsc_hpc.search.params import SearchParams
from gsc_hpc.solver.run import run
from gsc_hpc.tables.write.generator import generated_network
from gsc_hpc.util.clock import Clock
from tests.networks import CASES, build, random_network
from tests.oracle import design_values


def expected_values(path, key, value):
    with path.open() as file:
        return {row[key]: float(row[value]) for row in csv.DictReader(file)}


@cache
def enumerated(seed, limits):
    return design_values(random_network(seed, limits=limits))


@pytest.mark.parametrize(("scale", "cost_scale"), [(1, 1), (1e-3, 1e9), (1e9, 1e-3)])
@pytest.mark.parametrize("limits", [False, True])
def test_the_search_proves_what_enumeration_finds(limits, scale, cost_scale):
    statuses = set()
    for seed in range(40):
        network = random_network(seed, limits=limits, scale=scale, cost_scale=cost_scale)
        values = enumerated(seed, limits)
        result = gsc_hpc.solve(network, generations=200, seed=seed)
        statuses.add(result.status)
        if values:
            assert (seed, result.status) == (seed, "optimal")
            assert result.objective == pytest.approx(min(values.values()) * scale * cost_scale, rel=1e-6)
        else:
            assert (seed, result.status, result.objective) == (seed, "infeasible", None)
    assert statuses == {"optimal", "infeasible"}


@pytest.mark.parametrize(
    ("case", "optimum"), expected_values(CASES / "expected.csv", "case", "objective").items()
)
def test_the_default_run_proves_each_case(case, optimum):
    result = gsc_hpc.solve(gsc_hpc.read(CASES / case))
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-6))


def test_public_cases_and_orlib_reach_their_optima(shared):
    cases = expected_values(shared / "cases/expected.csv", "case", "objective")
    known = {shared / "cases" / name: value for name, value in cases.items()}
    for name, value in expected_values(shared / "benchmarks/best.csv", "instance", "value").items():
        if name.removeprefix("cap").isdigit():
            known[shared / f"benchmarks/orlib/{name}.txt"] = value
    assert len(known) == 47
    for path, value in known.items():
        assert gsc_hpc.solve(gsc_hpc.read(path), generations=30).objective == pytest.approx(
            value, rel=1e-6
        ), path


@pytest.mark.slow
@pytest.mark.parametrize("flow", ["auto", "cbc"])
@pytest.mark.parametrize("preset", ["fast", "paper"])
@pytest.mark.parametrize("method", ["sadea", "saea", "ga"])
def test_every_method_and_preset_comes_near_the_optimum(method, preset, flow):
    network = gsc_hpc.read(CASES / "options-existing")
    result = gsc_hpc.solve(network, method=method, preset=preset, flow=flow, generations=15)
    assert 212096.8 < result.objective < 212096.9 * 1.02
    assert (result.lower_bound is None) == (preset == "paper")


@pytest.mark.slow
def test_the_paper_preset_finds_plans_under_limits_and_proves_infeasibility():
    assert gsc_hpc.solve(gsc_hpc.read(CASES / "total-limit"), preset="paper", generations=10).co2 <= 669234.1
    tables = {
        "dcs": "id,capacity,unit_co2\nD,5,1\nE,5,1",
        "customers": "id,demand\nC,8",
        "lanes": "origin,destination\nD,C\nE,C",
    }
    for limit in ("total,co2,7", "dcs,sites,1"):
        network = build(**tables, limits=f"scope,metric,max\n{limit}")
        assert gsc_hpc.solve(network, preset="paper", generations=3).status == "infeasible"


def test_the_pool_moves_to_stronger_operators_as_the_best_stagnates():
    params, fixed = (
        SearchParams.of(Settings(preset="paper")),
        SearchParams.of(Settings(preset="paper", method="ga")),
    )
    stagnations = (0, 9, 10, 29, 30, 59, 60, 94)
    assert [params.strengths[params.operator(stagnation)] for stagnation in stagnations] == [
        0.05,
        0.05,
        0.1,
        0.1,
        0.15,
        0.15,
        0.2,
        0.2,
    ]
    assert len({fixed.strengths[fixed.operator(stagnation)] for stagnation in stagnations}) == 1
    assert (params.islands * params.population, params.generations, fixed.islands) == (100, 500, 1)


def test_the_papers_three_methods_evaluate_equally_many_individuals():
    network = generated_network((10, 10, 10, 10), 1)
    runs = [
        gsc_hpc.solve(network, preset="paper", method=method, generations=40).run
        for method in ("ga", "saea", "sadea")
    ]
    assert [run["evaluations"] for run in runs] == [100 + 40 * 100] * 3
    assert all(100 < run["flow_solves"] < run["evaluations"] for run in runs)


def test_other_thresholds_give_another_search():
    network = generated_network((10, 10, 10, 40), 1)
    solves = [
        run(network, Settings(preset="paper", generations=60, **given), Clock()).run["flow_solves"]
        for given in ({}, {"thresholds": [10, 30, 60, 95]}, {"thresholds": [1, 2, 3, 50]})
    ]
    assert solves[0] == solves[1] != solves[2]
    with pytest.raises(gsc_hpc.InputError, match="4 rising whole numbers"):
        Settings(thresholds=[10, 10, 20, 30])


def test_an_interruption_keeps_the_best_plan_so_far():
    def interrupt(progress):
        if progress.objective:
            raise KeyboardInterrupt

    result = run(generated_network((20, 20, 30, 60), 1), Settings(), Clock(), interrupt)
    assert (result.status, result.run["interrupted"]) == ("feasible", True)


@pytest.mark.parametrize("preset", ["fast", "paper"])
@pytest.mark.parametrize(
    ("tables", "objective"),
    [
        ({"dcs": "id,fixed_cost\nA,5", "customers": "id,demand\nC,0"}, 0),
        ({"dcs": "id,existing,fixed_cost,close_cost\nA,1,5,7", "customers": "id,demand\nC,0"}, 5),
        ({"suppliers": "id,unit_cost\nA,2", "customers": "id,demand\nC,3"}, 6),
        ({"dcs": "id,status\nA,closed", "customers": "id,demand\nC,3"}, None),
        ({"dcs": "id\nA", "customers": "id,demand\nC,3\nStranded,1"}, None),
    ],
)
def test_degenerate_networks(tables, objective, preset):
    network = build(**tables, lanes="origin,destination\nA,C")
    assert gsc_hpc.solve(network, preset=preset, generations=3).objective == objective


def test_a_task_frees_its_workspace_without_the_cycle_collector():
    network = gsc_hpc.read(CASES / "total-limit")
    gsc_hpc.solve(network, generations=2)  # loading kernels makes garbage of its own
    gc.collect()
    gc.disable()
    try:
        gsc_hpc.solve(network, generations=2)
        assert [
            item for item in gc.get_objects() if type(item) in (LagrangianDual, NetworkSimplexSolver)
        ] == []
    finally:
        gc.enable()
