"""Cuts below the baseline, and fronts of one period."""

import json

import pytest
from pytest import approx

from tests.last_year import TABLES, YEARS
from tests.networks import write_tables
from tests.report.studies import gsc

# Hub halves the CO2 of the best flows, and costs 90 in each year in which it runs.
DEAR_HUB = {"dcs": "id,existing,fixed_cost\nNorth,1,20\nSouth,1,20\nHub,0,90"}


def front(tmp_path, tables, *flags):
    folder = write_tables(tmp_path / "net", **TABLES | DEAR_HUB | tables)
    said = gsc("pareto", folder, "--out", tmp_path / "out", "--points=3", "--workers=1", *flags)
    return json.loads((tmp_path / "out" / "front.json").read_text()), said


def test_a_cut_is_below_the_baseline_carried_over_the_periods(tmp_path):
    document, said = front(tmp_path, YEARS, "--method=exact", "--cut=70")
    (cut,) = document["cuts"]
    assert cut["caps"] == approx({"co2": 0.3 * 750})
    assert (document["as_is"]["co2"], document["today"]["co2"]) == approx((750, 250))
    assert cut["extra_cost_as_is"]["value"] == approx(630 - 1580)
    assert cut["extra_cost_today"]["value"] == approx(50)
    assert "70 % less CO2 than the baseline costs" in said


@pytest.mark.parametrize(
    "method", ["--method=exact", pytest.param("--generations=3", marks=pytest.mark.slow)]
)
def test_one_period_is_cut_below_last_year(tmp_path, method):
    document, said = front(tmp_path, YEARS, method, "--period=2031", "--cut=75", "--cut=80")
    met, missed = document["cuts"]
    point = document["points"][met["point"] - 1]
    assert (point["cost"], point["co2"]) == approx((240 + 390, 75))
    assert "80 % less CO2 in 2031 than the baseline is impossible." in said
    assert missed["impossible"]
    gsc("verify", tmp_path / "net", tmp_path / "out" / point["folder"])
    gsc("report", tmp_path / "out")


def test_without_a_baseline_one_period_is_cut_below_today_before_any_growth(tmp_path):
    document, _ = front(tmp_path, YEARS | {"baseline": None}, "--method=exact", "--period=2031", "--cut=25")
    assert document["cuts"][0]["caps"] == approx({"co2": 75})
    assert "as_is" not in document


def test_an_unknown_period_is_refused(tmp_path):
    said = gsc(
        "pareto",
        write_tables(tmp_path / "net", **TABLES | YEARS),
        "--out",
        tmp_path / "o",
        "--period=2040",
        status=2,
    )
    assert "There is no period '2040'" in said
