"""What a front says of the price of a cut, and of demand that goes unserved."""

import csv
import json
from pathlib import Path

import pytest

from gsc_hpc.results.reading import read_study
from gsc_hpc.results.report.payload import payload
from gsc_hpc.results.report.wording import study_answer
from gsc_hpc.studies.front import tracing
from tests.networks import write_tables
from tests.two_futures import gsc

SHEDDING = {
    "customers": "id,demand,unserved_cost\nKirk,30,40\nLowe,20,40",
    "dcs": "id,capacity,fixed_cost,existing\nAlder,100,400,1\nBirch,100,300,0",
    "lanes": "origin,destination,unit_cost,unit_co2\n"
    "Alder,Kirk,2,5\nAlder,Lowe,3,5\nBirch,Kirk,6,4.5\nBirch,Lowe,5,4.5",
}
STEPS = {
    "dcs": "id,fixed_cost,fixed_co2,existing\nA,1000,100,1\nB,1400,50,0\nC,3000,10,0",
    "customers": "id,demand\nX,1",
    "lanes": "origin,destination\nA,X\nB,X\nC,X",
}


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def pareto(tables, *flags):
    network = write_tables(Path("net"), **tables)
    said = gsc(
        "pareto", network, "--cut=30", "--points=4", "--method=exact", "--workers=1", "--out=out", *flags
    )
    return json.loads(Path("out/front.json").read_text()), said


def headline():
    return study_answer(read_study(Path("out/front.json"))).headline.replace("\xa0", " ")


def with_bounds(monkeypatch, bound):
    """`bound` takes a problem for the least cost and its plan's totals."""
    solve = tracing.solve_point

    def stopped_early(*arguments):
        found = solve(*arguments)
        is_cost = found.plan and found.problem.minimised == "cost"
        return found._replace(bound=bound(found.problem, found.totals)) if is_cost else found

    monkeypatch.setattr(tracing, "solve_point", stopped_early)


def as_released(front):
    for row in (front, front["today"], *front["cuts"], *front["points"]):
        for key in [key for key in row if key.endswith(("least_cost", "_share", "_low", "_high"))]:
            del row[key]
    Path("out/front.json").write_text(json.dumps(front))
    gsc("report", "out")


def test_a_cut_that_serves_less_says_so():
    front, said = pareto(SHEDDING)
    number = front["cuts"][0]["point"]
    assert f"437.78 more than today: point {number}, which leaves 22.2 % of demand unserved." in said
    rows = list(csv.DictReader(Path("out/front.csv").read_text("utf-8-sig").splitlines()))
    assert [float(rows[place]["unserved_share"]) for place in (0, number - 1)] == pytest.approx([0, 2 / 9])
    words = headline()
    assert words.endswith(
        f"costs 438 (84.2 %) more, at point {number}, which leaves 22.2 % of demand unserved."
    )
    as_released(front)
    assert headline() == words


def test_the_price_of_a_cut_has_the_range_of_the_bounds(monkeypatch):
    with_bounds(monkeypatch, lambda problem, totals: 0.9 * totals["cost"])
    front, said = pareto(STEPS, "--generations=1")
    cut, step = front["cuts"][0], front["points"][1]
    assert [cut["extra_cost"][end] for end in ("low", "value", "high")] == pytest.approx(
        [260, 400, 500], abs=0.2
    )
    assert [step[f"marginal_cost_co2_{end}"] for end in ("low", "high")] == pytest.approx([5.2, 10], abs=0.01)
    assert (
        "costs between 250 and 500 more than the cheapest plan (about 400 more for the plans found)" in said
    )
    assert "5.1 to 10" in said and "costs between 250 and 400 more" in headline()
    page = payload(read_study(Path("out/front.json")))
    assert page["front"]["points"][1]["ranges"] == {"co2": "5.1 to 10", "cost": "25 to 40 %"}
    as_released(front)
    assert "costs about 400 more (not proven)" in headline()
    assert "for about 40 % more cost" in study_answer(read_study(Path("out/front.json"))).notes[0]


def test_a_points_own_bound_does_not_prove_the_cut(monkeypatch):
    """B emits 50, and nothing shows that no cheaper plan emits up to the cut's 70."""
    with_bounds(
        monkeypatch, lambda problem, totals: None if problem.caps.get("co2", 0) > 55 else totals["cost"]
    )
    front, _ = pareto(STEPS, "--generations=1")
    assert front["cuts"][0]["extra_cost"] == {"value": 400, "low": 0, "high": 400, "proven": False}


def test_points_with_no_bound_claim_no_range(monkeypatch):
    with_bounds(monkeypatch, lambda problem, totals: None)
    front, said = pareto(STEPS, "--generations=1")
    assert front["cuts"][0]["extra_cost"]["high"] is None
    assert "at most 400 more than today" in said


@pytest.mark.slow
def test_time_left_goes_to_proving_what_was_asked(monkeypatch):
    solve = tracing.solve_point

    def proving_only_when_thorough(context, problem, *others):
        found = solve(context, problem, *others)
        return found if problem.is_thorough else found._replace(bound=None)

    monkeypatch.setattr(tracing, "solve_point", proving_only_when_thorough)
    front, said = pareto(STEPS, "--time-limit=600")
    assert front["least_cost"]["proven"] and "400.00 more than the cheapest plan" in said
