"""The solvers against known optima, and against an independent MILP on random networks."""

import csv
import json
from pathlib import Path

import pytest

import gsc_hpc
from gsc_hpc.analysis.infeasibility import diagnosis
from gsc_hpc.results.files import solution_document
from gsc_hpc.results.texts import json_text
from gsc_hpc.results.verify import verify
from tests.networks import build
from tests.wider_networks import network_of, random_tables

CASES = Path(__file__).parents[1] / "cases-wider"
OPTIMA = {
    row["case"]: float(row["objective"])
    for row in csv.DictReader((CASES / "expected.csv").read_text().splitlines())
}


def check_plan(network, result):
    assert not verify(network, json.loads(json_text(solution_document(result))))[1]
    tiers = [row for row in result.breakdown if row["by"] == "tier"]
    for rows in filter(None, (result.customers, result.orders, tiers)):
        for metric in ("cost", "co2", "water"):
            assert sum(row[metric] for row in rows) == pytest.approx(getattr(result, metric))


@pytest.mark.parametrize("method", ["sadea", "exact"])
@pytest.mark.parametrize("case", OPTIMA)
def test_each_case_reaches_its_optimum(case, method):
    network = gsc_hpc.read(CASES / case)
    result = gsc_hpc.solve(network, method=method, workers=1)
    assert result.objective == pytest.approx(OPTIMA[case], rel=1e-6)
    assert result.status == "optimal" or method != "exact"
    check_plan(network, result)


@pytest.mark.parametrize("seed", range(12, 21))
def test_random_networks_agree_with_an_independent_milp(seed, monkeypatch):
    """With `generations` there is no sub-MIP, so the search may fall short, but may claim nothing false."""
    monkeypatch.setattr(diagnosis, "diagnose", lambda *_: ([], False))  # slow, and no part of the verdict
    tables, optimum = random_tables(seed)
    network = network_of(tables)
    for settings in ({"generations": 6}, {"method": "exact"} if seed % 7 == 0 else {}):
        result = gsc_hpc.solve(network, workers=1, **settings)
        may_fall_short = "generations" in settings
        if optimum is None:
            assert result.status == "infeasible" or (may_fall_short and result.status == "no_solution")
            continue
        assert result.status != "infeasible" and (result.lower_bound or 0) <= optimum * (1 + 1e-6)
        if result.status == "optimal" or not may_fall_short:
            assert result.objective == pytest.approx(optimum, rel=2e-6)
        if result.objective is not None:
            assert result.objective >= optimum * (1 - 1e-6)
            check_plan(network, result)


@pytest.mark.parametrize(("load", "trips"), [(3.333333, 3), (3.33333, 4)])
def test_trips_are_counted_to_a_millionth_of_a_load(load, trips):
    lanes = f"origin,destination,load,trip_cost\nD,A,{load},5"
    result = gsc_hpc.solve(build(dcs="id\nD", customers="id,demand\nA,10", lanes=lanes))
    assert (result.status, result.objective) == ("optimal", 5 * trips)
