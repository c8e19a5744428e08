"""The solvers over periods and scenarios, against known optima and an independent MILP."""

import csv
import json
from pathlib import Path

import pytest

import gsc_hpc
from gsc_hpc.analysis.infeasibility import diagnosis
from gsc_hpc.results.files import solution_document
from gsc_hpc.results.texts import json_text
from gsc_hpc.results.verify import verify
from tests.wider_networks import network_of

CASES = Path(__file__).parents[1] / "cases-blocks"
OPTIMA = {
    row["case"]: float(row["objective"])
    for row in csv.DictReader((CASES / "expected.csv").read_text().splitlines())
}
QUICK = {
    ("scenarios-expected-cap", "sadea"),
    ("outages-risk", "sadea"),
    ("leases", "sadea"),
    ("leases", "exact"),
}


def faults(network, result):
    return verify(network, json.loads(json_text(solution_document(result))))[1]


@pytest.mark.parametrize(
    ("case", "method"),
    [
        pytest.param(case, method, marks=() if (case, method) in QUICK else pytest.mark.slow)
        for case in OPTIMA
        for method in ("sadea", "exact")
    ],
)
def test_each_case_reaches_its_optimum(case, method):
    network = gsc_hpc.read(CASES / case)
    is_hard = case == "everything"  # its relaxation is 13 % below the optimum, so a proof takes long
    solver = "highs" if is_hard and method == "exact" else "cbc"
    result = gsc_hpc.solve(network, method=method, workers=2 if is_hard else 1, solver=solver)
    assert result.objective == pytest.approx(OPTIMA[case], rel=1e-6)
    assert result.status == "optimal" or (is_hard and method != "exact")
    assert not faults(network, result)


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("cases-wider/ampl-scenarios", 16758018.59625),
        ("benchmarks/scflp/f25-c50-s64-r10-2.json", 36827.407498860266),
    ],
)
def test_published_optima(shared, name, optimum):
    result = gsc_hpc.solve(gsc_hpc.read(shared / name), workers=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-6))


@pytest.mark.parametrize(
    "seed", [*range(8), *(pytest.param(n, marks=pytest.mark.slow) for n in range(8, 24))]
)
def test_random_networks_agree_with_an_independent_milp(seed, monkeypatch):
    pytest.importorskip("highspy")
    from tests.block_networks import random_block_tables

    monkeypatch.setattr(diagnosis, "diagnose", lambda *_: ([], False))  # slow, and no part of the verdict
    tables, optimum = random_block_tables(seed)
    network = network_of(tables)
    for settings in [{}, {"method": "exact"}][: 1 + (seed % 3 == 0)]:
        result = gsc_hpc.solve(network, workers=1, **settings)
        if optimum is None:
            assert result.status == "infeasible"
        else:
            assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=2e-6))
            assert not faults(network, result)
