"""The baseline table, current sources, and limits that are a share of last year."""

import openpyxl
import pytest
from pytest import approx

import gsc_hpc
from gsc_hpc import InputError
from tests import last_year
from tests.last_year import TABLES, YEARS
from tests.networks import write_tables
from tests.report.studies import gsc

FLOWS = "origin,destination,quantity\n"
SHARE = "scope,metric,max\ntotal,co2,60%"


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        (
            {"baseline": FLOWS + "Suoth,A,60"},
            "baseline.csv, row 2, column origin: unknown id 'Suoth'. Did you",
        ),
        ({"baseline": FLOWS + "South,A,-1"}, "baseline.csv, row 2, column quantity: '-1' is negative"),
        ({"baseline": FLOWS + "South,A,1\nNorth,B,"}, "row 3, column quantity: may not be blank"),
        ({"baseline": FLOWS + "A,South,1"}, "row 2, column destination: .* leaves a customer"),
        ({"baseline": "origin,destination\nSouth,A"}, "column quantity is missing"),
        ({"baseline": "origin,destination,product,quantity\nSouth,A,x,1"}, "row 2, column product: unknown"),
        ({"customers": "id,demand,current_source\nA,60,North\nB,40,Suoth"}, "row 3, column current_source"),
        ({"limits": "scope,metric,max\ndcs,investment,50%"}, "row 2, column max: is a share, but nothing"),
        (
            {"limits": SHARE, "baseline": None, "plants": "id\nWorks", "dcs": "id\nNorth\nSouth\nHub"},
            "limits.csv, row 2, column max: is a share .* no site is marked as existing",
        ),
        (
            {"dcs": "id,option,existing\nNorth,,1\nSouth,small,0\nSouth,large,0\nHub,,0"},
            "baseline.csv, row 2, column origin: dc South moved goods last year, .* Mark the option",
        ),
        (
            {
                "customers": "id\nA\nB",
                "demand": "customer,product,quantity\nA,x,60\nB,y,40",
                "baseline": "origin,destination,product,quantity\nSouth,A,x,30\nNorth,A,,30",
            },
            "row 3, column product: only one of this row and row 2 names a product",
        ),
    ],
)
def test_a_bad_cell_is_named(changed, message):
    with pytest.raises(InputError, match=message):
        last_year.network(**changed)


def test_a_baseline_leaves_the_hash_alone_and_other_things_of_those_names_are_ignored():
    plain = last_year.network(baseline=None)
    assert last_year.network().digest == plain.digest
    other = last_year.network(
        baseline="kpi,year\nOTIF,2026", customers="id,demand,current_source\nA,60,web\nB,40,fair"
    )
    assert other.baseline is None
    assert other.digest == plain.digest
    assert len(other.warnings) == len(plain.warnings) + 2


def test_a_clients_headings_are_read_once_the_mapping_names_the_table():
    actual = "From,To,Tonnes,Freight paid (EUR)\nSouth,A,60,330\nNorth,B,40,190"
    network = last_year.network(
        baseline=None, actuals=actual, mapping="file,column,read_as\nactuals.csv,,baseline"
    )
    assert network.table("baseline").equals(last_year.network().table("baseline"))


def test_the_tables_are_written_back_with_their_shares():
    limits = SHARE + "\ntotal,water,1.234\ndcs,sites,"
    network = last_year.network(
        limits=limits.replace("1.234", "1.2340"), customers="id,demand,current_source\nA,60,South\nB,40,"
    )
    assert network.table("limits")["max"].to_list() == ["60%", "1.234", None]
    assert network.table("customers")["current_source"].to_list() == ["South", None]
    assert network.with_tables().digest == network.digest
    assert network.with_tables(baseline=None).limits[0].max == approx(0.6 * (180 + 40))


def test_a_share_is_of_last_year_or_else_of_today_whatever_the_growth():
    limits = "scope,metric,max,period\ntotal,co2,60%,2031\ntotal,co2,50%,all\nSouth,throughput,50 %,"
    assert [x.max for x in last_year.network(limits=limits, **YEARS).limits] == approx([180, 300, 30])
    of_today = last_year.network(limits=limits, baseline=None, **YEARS)
    assert [x.max for x in of_today.limits] == approx([60, 100, 20])


def test_a_number_that_a_workbook_shows_as_a_percentage_is_a_share(tmp_path):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, text in (TABLES | {"limits": "scope,metric,max"}).items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append(line.strip().split(","))
    sheet.append(["total", "co2", 0.6])
    sheet.append(["total", "water", 0.6])
    sheet["C2"].number_format = "0%"
    book.save(tmp_path / "firm.xlsx")
    assert [limit.max for limit in gsc_hpc.read(tmp_path / "firm.xlsx").limits] == approx([180, 0.6])


def test_every_command_sees_the_same_figure(tmp_path):
    dear_hub = TABLES["dcs"].replace("Hub,0,20", "Hub,0,90")
    folder = write_tables(
        tmp_path / "net", **TABLES | {"dcs": dear_hub, "limits": "scope,metric,max\ntotal,co2,25%"}
    )
    stated = "The limit on CO2 (total) is 75 kg: 25 % of 300.00 kg last year."
    assert stated in gsc("check", folder)
    said = gsc("solve", folder, "--out", tmp_path / "out", "--method=exact")
    for words in (
        stated,
        "Against the baseline:",
        "350.00 EUR less (54.7 %)",
        "rerouting  cost 400.00 EUR less",
    ):
        assert words in said
    gsc("verify", folder, tmp_path / "out")
    gsc("export", folder, tmp_path / "share.lp")
    write_tables(folder, limits="scope,metric,max\ntotal,co2,75")
    gsc("export", folder, tmp_path / "figure.lp")
    assert (tmp_path / "share.lp").read_text() == (tmp_path / "figure.lp").read_text()


def test_orders_by_period_give_last_year_the_first_periods_before_any_factor():
    network = last_year.network(
        customers="id,current_source\nA,South\nB,North",
        demand="customer,period,quantity\nA,2030,60\nA,2031,90\nB,2031,40",
        scenarios="id,demand_factor\nlow,0.9\nhigh,1.3",
        baseline=None,
        limits=SHARE,
        **YEARS,
    )
    assert network.limits[0].max == approx(0.6 * 60 * 3)
