"""The stored formats are views of one result."""

from dataclasses import fields

import openpyxl
import pytest

import gsc_hpc
from gsc_hpc.results.columns import TABLES, TOTALS, columns_of
from gsc_hpc.results.files import solution_document
from gsc_hpc.results.report.wording import plan_answer
from gsc_hpc.results.verify import verify
from tests.networks import build
from tests.report import decade
from tests.report.studies import gsc

PLAIN = {
    "plants": "id,fixed_cost\nP,3\nQ,50",
    "energy": "plant,energy,unit_cost\nP,sun,1",
    "customers": "id,demand\nA,2\nB,3",
    "lanes": "origin,destination,unit_cost,km\nP,A,1,10\nP,B,2,20\nQ,B,1,5",
}
RULE = {"customers": "id,demand,max_km\nA,2,100\nB,3,100"}
PERIOD = {"periods": "id\n2030"}
SITE_IN_TIME = ("period", "option_before", "peak_throughput")


@pytest.mark.parametrize(
    ("tables", "version", "added"),
    [
        (RULE, 2, {"flows": ("weight", "km")}),
        (PERIOD, 3, {"sites": SITE_IN_TIME, "flows": ("period",), "production": ("period",)}),
        (
            RULE | PERIOD,
            3,
            {"sites": SITE_IN_TIME, "flows": ("weight", "km", "period"), "production": ("period",)},
        ),
    ],
)
def test_a_later_format_only_adds_the_keys_that_its_network_has_a_use_for(tables, version, added):
    plain = gsc_hpc.solve(build(**PLAIN), method="exact")
    network = build(**PLAIN | tables)
    result = gsc_hpc.solve(network, method="exact")
    assert (plain.format_version, result.format_version, result.cost) == (1, version, 16)
    assert not (plain.totals or plain.limits or plain.periods or plain.service or plain.risk)
    for table in ("sites", "flows", "production", "customers"):
        for first, later in zip(getattr(plain, table), getattr(result, table), strict=True):
            assert tuple(first) == columns_of(table, 1)
            assert tuple(later) == (*first, *added.get(table, ()))
            assert {name: later[name] for name in first} == first
    assert (result.service is not None) == ("km" in added["flows"])
    assert verify(network, solution_document(result))[1] == []


def test_a_service_level_in_a_period_without_orders_is_reported(tmp_path):
    tables = {
        "periods": "id,demand_factor\n2030,0\n2031,1",
        "limits": "scope,metric,min,km\ncustomers,service,0.3,15",
    }
    result = gsc_hpc.solve(build(**PLAIN | tables), method="exact")
    assert [row["value"] for row in result.limits] == [None, 0.4]
    result.write(tmp_path)
    assert (tmp_path / "report.html").exists()
    gsc("report", tmp_path)
    _, row = openpyxl.load_workbook(tmp_path / "results.xlsx")["Limits"].values
    assert {"2031", 0.4} <= set(row)


def test_demand_that_todays_sites_leave_unserved_is_told_without_periods_too():
    tables = {
        "plants": "id,existing,capacity\nP,1,4\nQ,,",
        "customers": "id,demand,unserved_cost\nA,2,100\nB,3,100",
    }
    result = gsc_hpc.solve(build(**PLAIN | tables), method="exact")
    warning = "Today's sites would leave 20\xa0% of demand unserved."
    assert any(warning in text for text in plan_answer(solution_document(result)).warnings)


def test_every_declared_table_and_total_is_an_attribute_with_only_declared_columns():
    assert {*TABLES, *TOTALS} <= {field.name for field in fields(gsc_hpc.Result)}
    document = solution_document(decade.solved())
    for table in TABLES:
        declared = {*columns_of(table), *TABLES[table].extras}
        assert {name for row in document.get(table, ()) for name in row} <= declared, table
