"""The next best designs, by hand and against enumeration."""

import json
from itertools import product

import pytest

import gsc_hpc
from gsc_hpc.model.plan import CLOSED
from tests.enumeration import feasible_solutions
from tests.networks import build, random_network, write_tables
from tests.three_sites import EXACT, TABLES
from tests.two_futures import gsc

SLOW = pytest.mark.slow


def objectives(network, count, **settings):
    result = gsc_hpc.solve(network, alternatives=count, **({"workers": 1} | settings))
    assert all(row["proven"] for row in result.alternatives)
    return [row["objective"] for row in result.alternatives]


@pytest.mark.parametrize("settings", [{}, pytest.param(EXACT, marks=SLOW)])
def test_all_the_designs_come_in_order_and_an_idle_site_makes_none(settings):
    assert objectives(build(**TABLES), 9, **settings) == pytest.approx([200, 210, 220, 230, 290, 310])


def test_twins_and_sites_that_cost_nothing_make_no_alternative():
    idle = [f"Far{number}" for number in range(12)]
    dcs = "\n".join(["id,fixed_cost\nA,100\nTwin,100\nC,150", *(f"{site},0" for site in idle)])
    lanes = ["origin,destination,unit_cost\nA,Shop,1\nTwin,Shop,1\nC,Shop,1", *(f"{x},Shop,99" for x in idle)]
    network = build(dcs=dcs, customers="id,demand\nShop,10", lanes="\n".join(lanes))
    assert objectives(network, 1) == pytest.approx([110, 160])


@pytest.mark.parametrize("seed", [*range(3), *(pytest.param(seed, marks=SLOW) for seed in range(3, 12))])
def test_against_enumeration(seed):
    network = random_network(seed, limits=seed % 3 == 2)
    by_running, by_used = {}, {}
    for solution in feasible_solutions(network):
        by_running.setdefault((solution.plan.design != CLOSED).tobytes(), solution)
    for solution in by_running.values():
        origins = network.lanes.origin[solution.plan.lanes]
        by_used.setdefault(frozenset(origins[origins >= network.first_site].tolist()), solution.objective)
    assert objectives(network, 3) == pytest.approx(list(by_used.values())[:4])


def test_with_periods_against_enumeration():
    fixed = {"A": 100, "B": 100, "C": 150}
    rates = {"A": (1, 9), "B": (10, 1), "C": (5, 3)}
    sets = [
        {site for site, runs in zip("ABC", flags, strict=True) if runs} for flags in product((0, 1), repeat=3)
    ]

    def cost(sites, demand):
        return sum(fixed[x] for x in sites) + demand * sum(min(rates[x][c] for x in sites) for c in (0, 1))

    best = {}
    for first, second in product(sets[1:], repeat=2):
        if "B" not in first and len(second) < 3:  # B is not yet built; beside both others, C is idle
            key = frozenset(first | second)
            best[key] = min(best.get(key, 1e9), cost(first, 10) + cost(second, 30))
    changes = "table,column,value,id,period\ndcs,status,closed,B,2030"
    network = build(**TABLES, periods="id,demand_factor\n2030,1\n2031,3", changes=changes)
    assert objectives(network, 3) == pytest.approx(sorted(best.values())[:4])


def test_the_files_are_audited_plans_and_go_with_their_result(tmp_path):
    network = write_tables(
        tmp_path / "net", **TABLES | {"dcs": "id,fixed_cost,status\nA,100,open\nB,100,\nC,150,"}
    )
    (tmp_path / "job.toml").write_text('network = "net"\nout = "out"\n[solve]\nalternatives = 1\nworkers = 1')
    assert "In every plan: A." in gsc("solve", "--config", tmp_path / "job.toml")
    solution = json.loads((tmp_path / "out/solution.json").read_text())
    assert [row["extra"] for row in solution["alternatives"]] == pytest.approx([0, 20])
    assert solution["sites_in_all"] == ["A"]
    gsc("verify", network, tmp_path / "out/alternatives/1")
    assert json.loads((tmp_path / "out/alternatives/1/solution.json").read_text())["status"] == "feasible"
    gsc("solve", "--config", tmp_path / "job.toml", "--alternatives=0")
    assert not list((tmp_path / "out").glob("alternatives*"))
    assert "alternatives must be" in gsc("solve", network, "--alternatives=-1", status=2)
