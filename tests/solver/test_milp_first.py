"""With an empty cache, a small network goes to the MILP solver first."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import gsc_hpc
from gsc_hpc.config.settings import Settings
from gsc_hpc.model.solver_output import SolverOutput
from gsc_hpc.parallel.backends.threads import ThreadExecutor
from gsc_hpc.solver import milp_first
from tests.networks import CASES, write_tables
from tests.two_futures import CERTAIN, NO_LOST_SALES, TABLES

INSTANCES = Path(__file__).parents[2] / "instances"
SMALL = CASES / "options-existing"


@pytest.fixture
def cold(monkeypatch):
    """Only the choice of method sees an empty cache."""
    monkeypatch.delenv(milp_first.ALWAYS_SEARCH)
    monkeypatch.setattr(milp_first, "_is_cold", lambda network: True)


def solve_with_empty_cache(network, folder):
    variables = {"NUMBA_CACHE_DIR": str(folder / "cache"), milp_first.ALWAYS_SEARCH: ""}
    code = f"from gsc_hpc import cli; import {milp_first.__name__} as m; m.SECONDS = 500; cli.main()"
    command = [sys.executable, "-c", code, "solve", network, "--workers=1", "--out", folder / "out"]
    done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)
    assert not list((folder / "cache").rglob("*.nbc")), done.stderr
    return json.loads((folder / "out/solution.json").read_text())


def test_it_gives_the_result_of_the_search_and_compiles_nothing(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/checkpoint.zip").touch()
    dcs = "id,capacity,fixed_cost,existing\nA,60,10,no\nB,100,150,yes"
    network = write_tables(tmp_path / "net", **CERTAIN | NO_LOST_SALES | {"dcs": dcs})
    first = solve_with_empty_cache(network, tmp_path)
    searched = gsc_hpc.solve(gsc_hpc.read(network), workers=1)
    assert (first["status"], first["run"]["method"], first["run"]["solver"]) == ("optimal", "exact", "highs")
    assert searched.run["method"] == "sadea" and "milp_first_seconds" not in searched.run
    assert first["objective"] == pytest.approx(searched.objective)
    assert first["today"]["serves_demand"] and first["today"] == searched.today
    assert first["binding"] and first["binding"] == searched.binding
    assert first["seconds"] >= first["run"]["milp_first_seconds"] > 0
    assert not (tmp_path / "out/checkpoint.zip").exists()


@pytest.mark.slow
def test_scenarios_compile_nothing(tmp_path):
    assert solve_with_empty_cache(write_tables(tmp_path / "net", **TABLES), tmp_path)["objective"] == 386


def test_the_diagnosis_compiles_nothing(tmp_path):
    limits = {"limits": "scope,metric,max\ntotal,co2,1"}
    first = solve_with_empty_cache(
        write_tables(tmp_path / "net", **CERTAIN | NO_LOST_SALES | limits), tmp_path
    )
    assert first["status"] == "infeasible" and first["diagnosis"]


@pytest.mark.parametrize(
    "given", [{"generations": 5}, {"method": "ga"}, {"preset": "paper"}, {"islands": 2}, {"backend": "dask"}]
)
def test_it_is_not_tried_where_the_user_says_how_to_search(cold, given):
    network = gsc_hpc.read(SMALL)
    assert milp_first.is_worth_trying(network, Settings(time_limit=9, seed=3, gap=0.01, workers=2))
    assert not milp_first.is_worth_trying(network, Settings(**given))


def test_it_is_not_tried_on_a_larger_network(cold):
    assert not milp_first.is_worth_trying(gsc_hpc.read(INSTANCES / "electronics"), Settings())


def test_without_a_proof_the_search_takes_over(cold, monkeypatch):
    monkeypatch.setattr(milp_first, "SECONDS", 0.0)
    result = gsc_hpc.solve(gsc_hpc.read(SMALL), workers=1)
    assert result.status == "optimal"
    assert (
        result.run["method"] == "sadea" and result.run["evaluations"] and "milp_first_seconds" in result.run
    )


def test_an_unproven_plan_outlasts_ctrl_c_while_compiling(cold, monkeypatch):
    def without_bound(*arguments, **options):
        return SolverOutput(real(*arguments, **options).plan)

    def interrupt(*arguments):
        raise KeyboardInterrupt

    def without_kernels(network, has_kernels, seconds):
        asked.append(has_kernels)

    real = milp_first.run_exact
    asked = []
    monkeypatch.setattr(milp_first, "SECONDS", 500.0)
    monkeypatch.setattr(milp_first, "run_exact", without_bound)
    monkeypatch.setattr(ThreadExecutor, "get_ready", interrupt)
    monkeypatch.setattr("gsc_hpc.solver.postprocess.solve_baseline", without_kernels)
    result = gsc_hpc.solve(gsc_hpc.read(SMALL), workers=1)
    assert result.status == "feasible" and result.run["interrupted"]
    assert asked == [False]
