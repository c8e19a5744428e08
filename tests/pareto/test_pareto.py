import csv
import json
import os
import shutil
import signal
import subprocess
import sys
from itertools import pairwise, permutations
from pathlib import Path
from subprocess import PIPE

import psutil
import pytest
from typer.testing import CliRunner

import gsc_hpc
from gsc_hpc.cli.commands import app
from gsc_hpc.config.settings import Settings
from gsc_hpc.model.audit import audit
from gsc_hpc.model.derived import capped, minimising
from gsc_hpc.studies.front import checkpoint, tracing
from gsc_hpc.studies.front.front import Point
from gsc_hpc.studies.front.point import EpsilonProblem, EpsilonResult
from gsc_hpc.studies.front.request import Request
from gsc_hpc.studies.front.run import run_front
from gsc_hpc.tables.write.generator import write_generated
from gsc_hpc.util.clock import Clock
from tests.enumeration import feasible_solutions
from tests.networks import random_network, write_tables
from tests.processes import until

# One site must run. B lies above the line from A to C, so no weighted sum would choose it; E is dominated,
# and F costs what A does but emits more.
CHOICES = {
    "dcs": "id,fixed_cost,fixed_co2,fixed_water\n"
    + "A,10,100,5\nB,38,60,9\nC,40,20,9\nD,100,10,1\nE,45,70,9\nF,10,101,5",
    "customers": "id,demand\nX,1",
    "lanes": "origin,destination\n" + "\n".join(f"{site},X" for site in "ABCDEF"),
    "settings": "key,value\nco2_price,7",
}


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def gsc(line, status=0):
    if line.startswith("pareto") and "--workers" not in line:
        line += " --workers 1"  # in this process, which has the kernels loaded
    result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def pareto(flags, status=0):
    gsc(f"pareto {flags} --out out", status)
    return json.loads(Path("out/front.json").read_text())


def totals(front, *names):
    return [tuple(point[name] for name in names) for point in front["points"]]


@pytest.mark.parametrize("method", ["sadea", "exact"])
@pytest.mark.slow
def test_points_that_a_weighted_sum_misses_are_found_and_dominated_ones_are_not(method):
    write_tables(Path("net"), **CHOICES)
    front = pareto(f"net --points 5 --method {method}")
    assert totals(front, "cost", "co2", "status") == [
        (cost, co2, "optimal") for cost, co2 in ((10, 100), (38, 60), (40, 20), (100, 10))
    ]
    assert totals(front, "marginal_cost_co2", "knee") == [
        (None, False),
        (0.7, False),
        (0.05, True),
        (6, False),
    ]
    assert [row["cost"] for row in csv.DictReader(Path("out/front.csv").read_text().splitlines())][
        1
    ] == "38.0"


def test_water_alone_and_both():
    write_tables(Path("net"), **CHOICES)
    assert totals(pareto("net --against both"), "cost", "marginal_cost_co2", "marginal_cost_water") == [
        (10, None, None),
        (38, 28 / 40, None),  # these two use more water than any end of the front
        (40, 2 / 40, None),
        (100, 60 / 10, 60 / 8),
    ]
    Path("out/points/04/notes.txt").write_text("mine")
    assert totals(pareto("net --against water"), "cost", "water") == [(10, 5), (100, 1)]
    assert sorted(str(path) for path in Path("out/points").glob("0[34]/*")) == ["out/points/04/notes.txt"]


def test_a_network_with_no_co2_has_one_point_and_nothing_to_cut():
    write_tables(Path("net"), **CHOICES | {"dcs": "id,fixed_cost\nA,3\nB,2\nC,4\nD,4\nE,4\nF,4"})
    front = pareto("net --cut 30")
    assert (totals(front, "cost", "co2"), front["cuts"]) == ([(2, 0)], [])


def test_cuts_are_counted_from_today():
    existing = CHOICES["dcs"].replace("water", "water,existing").replace("E,45,70,9", "E,45,70,9,1")
    write_tables(Path("net"), **CHOICES | {"dcs": existing})
    output = gsc("pareto net --cut 10 --cut 30 --cut 90")
    assert (
        "10 % less CO2 than today costs 28 more than the cheapest plan and 7 less than today: point 2"
        in output
    )
    assert "30 % less CO2 than today costs 30 more" in output
    assert "90 % less CO2 than today is impossible" in output


@pytest.mark.parametrize("against", ["co2", "both"])
def test_each_point_is_the_exact_optimum_under_its_caps_and_verifies(against):
    write_generated("net", (3, 2, 2, 8), 2)
    front, network = pareto(f"net --points 8 --against {against}"), gsc_hpc.read("net")
    assert len(front["points"]) == 8
    for point in front["points"]:
        caps = {name: point[name] * (1 + 1e-9) for name in front["against"]}
        assert point["cost"] == pytest.approx(
            feasible_solutions(capped(network, caps))[0].objective, rel=2e-6
        )
        assert point["gap"] < 1e-5 and point["lower_bound"] <= point["cost"]
        gsc(f"verify net out/{point['folder']}")
    for one, other in permutations(totals(front, "cost", *front["against"]), 2):
        assert any(mine > theirs for mine, theirs in zip(one, other, strict=True))
    for name in front["against"]:
        least = feasible_solutions(minimising(network, name))[0].objective
        assert min(totals(front, name))[0] == pytest.approx(least, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [59, 69, 87, 92, 99, 189, *range(14)])
def test_fronts_of_awkward_networks_are_those_of_enumeration(seed):
    """In the first six, today's sites break a limit on counts, or an end of the front is not efficient."""
    network, metrics = random_network(seed, limits=seed % 2 == 1), ("co2", "water")
    front = run_front(network, Request(metrics, 5, ()), Settings(workers=1), Clock(), Path("out"), False)
    if not feasible_solutions(network):
        assert front.status == "infeasible"
        return
    assert "solver_failure" not in front.document["run"]
    for result in front.results:
        caps = {name: cap * (1 + 1e-10) for name, cap in result.run["caps"].items()}
        best = feasible_solutions(capped(network, caps))[0].objective
        assert result.lower_bound <= best * (1 + 1e-7) and result.cost == pytest.approx(best, rel=2e-6)


def test_a_point_that_breaks_its_cap_fails_verification():
    write_tables(Path("net"), **CHOICES)
    pareto("net")
    path = Path("out/points/02/solution.json")
    path.write_text(path.read_text().replace('"caps": {"co2": 60.0}', '"caps": {"co2": 59}'))
    assert "above the limit of 59" in gsc(f"verify net {path}", 1)


def test_minimising_a_metric_keeps_the_plans_and_their_limits():
    for seed in range(25):
        network = random_network(seed, limits=True)
        free = feasible_solutions(capped(network, {}))
        swapped = feasible_solutions(minimising(network, "water"))
        assert len(free) == len(swapped)
        for best in swapped[:1]:
            assert audit(network, best.plan).water == pytest.approx(best.objective, abs=1e-6)


def test_the_published_points_of_the_electronics_case(shared):
    front = pareto(f"{shared / 'cases/electronics'} --points 6")
    (cost, co2), (_, least) = totals(front, "cost", "co2")[:: len(front["points"]) - 1]
    assert (round(cost, 2), round(co2), round(least)) == (57_736_582.04, 1_696_030, 114_957)
    assert all(one < other for one, other in pairwise(totals(front, "cost")))


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["local --workers 2", "dask --workers 1"])
def test_other_workers_give_the_same_front(backend):
    write_generated("net", (6, 6, 6, 12), 1)
    flags = "net --points 5 --generations 3"
    on_threads = totals(pareto(flags), "cost", "co2", "gap")
    assert totals(pareto(f"{flags} --backend {backend}"), "cost", "co2", "gap") == on_threads


def test_an_interrupted_front_is_written_and_goes_on_from_there(monkeypatch):
    write_generated("net", (3, 2, 2, 8), 2)
    save, asked, answer = checkpoint.FrontCheckpoint.save, [], tracing.solve_point

    def save_then_interrupt(self, answers):
        save(self, answers)
        if len(answers) == 5:
            raise KeyboardInterrupt

    monkeypatch.setattr(checkpoint.FrontCheckpoint, "save", save_then_interrupt)
    before = pareto("net --points 8", 130)
    assert before["run"]["interrupted"] and 2 <= len(before["points"]) < 8
    monkeypatch.setattr(
        tracing, "solve_point", lambda *arguments: asked.append(arguments[1]) or answer(*arguments)
    )
    after = pareto("net --points 8 --resume")
    assert len(after["points"]) == 8 and set(totals(before, "cost")) <= set(totals(after, "cost"))
    assert all(problem.augmentation for problem in asked)  # the ends were not sought again
    assert "the metrics changed" in gsc("pareto net --out out --resume --against water", 2)


@pytest.mark.parametrize("version", checkpoint.FORMATS)
def test_a_stored_checkpoint_still_resumes(version):
    """Format 1 was written by the release e2f9180. No sample is ever written again."""
    write_tables(Path("net"), **CHOICES)
    Path("out").mkdir()
    shutil.copy(
        Path(__file__).with_name(f"checkpoint-front-format-{version}.zip"), Path("out", checkpoint.FILE)
    )
    output = gsc("pareto net --out out --resume --points 4")
    assert "Resuming after" in output and "≤" not in output  # nothing was solved again
    assert totals(json.loads(Path("out/front.json").read_text()), "cost") == [(10,), (38,), (40,), (100,)]


@pytest.mark.parametrize(("bound", "gap"), [(90, 0.1), (100 + 1e-7, 0), (101, 1), (None, 1)])
def test_a_bound_above_a_points_cost_proves_nothing(bound, gap):
    found = EpsilonResult(EpsilonProblem("cost", {}, {}), None, {"cost": 100.0}, bound, False, 0, 0, None)
    assert Point(found, {}, bound).gap == pytest.approx(gap)


@pytest.mark.slow
@pytest.mark.parametrize("victim", ["group", "worker", "driver"])
def test_a_front_on_processes_ends_cleanly_whoever_is_stopped(victim):
    write_generated("net", (30, 30, 30, 60), 1)
    command = [sys.executable, "-m", "gsc_hpc", "pareto", "net", "--out=out", "--workers=2", "--points=400"]
    with subprocess.Popen(
        [*command, "--generations=5"], stderr=PIPE, text=True, start_new_session=True
    ) as run:
        until(Path("out/checkpoint.front.zip").exists, "a first point")
        family = psutil.Process(run.pid).children()
        if victim == "group":  # as Ctrl-C does at a terminal
            os.killpg(run.pid, signal.SIGINT)
        else:
            worker = next(child for child in family if "spawn_main" in " ".join(child.cmdline()))
            (worker if victim == "worker" else run).kill()
        log = run.communicate()[1]  # which also waits for all who share its standard error
    assert (run.returncode, "Traceback" in log) == ({"group": 130, "worker": 0, "driver": -9}[victim], False)
    assert Path("out/front.json").exists() == (victim != "driver")
    assert ("A worker process was lost" in log) == (victim == "worker")


def test_an_infeasible_network_and_bad_requests():
    write_tables(Path("net"), **CHOICES)
    pareto("net")
    write_tables(Path("net"), limits="scope,metric,max\ntotal,co2,9")
    assert "from 9 to 10" in gsc("pareto net --out out", 3)
    assert [*Path("out").glob("front.*"), *Path("out").glob("points/*")] == []
    assert json.loads(Path("out/solution.json").read_text())["status"] == "infeasible"
    message = gsc("pareto net --points 1 --against carbon --cut 120", 2)
    assert all(f"{name} must be" in message for name in ("points", "against", "cuts"))


def test_the_shipped_job_is_submitted_as_a_front():
    script = gsc(f"submit {Path(__file__).parents[2] / 'jobs/pareto.toml'} --dry-run --out out")
    assert "gsc_hpc pareto --config" in script and "--backend slurm" in script
