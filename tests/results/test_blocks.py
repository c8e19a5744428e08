"""Format 3: its rows, its files, `verify`, starts and the summary."""

import csv
import json
from copy import deepcopy
from functools import cache
from pathlib import Path

import polars as pl
import pytest

import gsc_hpc
from gsc_hpc.cli.summary import describe_result
from gsc_hpc.config.settings import Settings
from gsc_hpc.errors import InputError
from gsc_hpc.model.audit import audit
from gsc_hpc.model.plan import CLOSED
from gsc_hpc.model.solver_output import SolverOutput
from gsc_hpc.results import flow_file
from gsc_hpc.results.columns import TABLES as TABLE_NAMES
from gsc_hpc.results.files import plan_files, read_solution, solution_document
from gsc_hpc.results.result import build_result
from gsc_hpc.results.texts import json_text
from gsc_hpc.results.verify import verify
from gsc_hpc.solver.start import carry_over, no_worse_than
from gsc_hpc.util.atomic import replace_files
from gsc_hpc.util.clock import Clock
from tests.two_depots import DESIGN, LIMITS, TABLES, plan_of, result_of, two_depots

NO_BLOCKS = dict.fromkeys(("periods", "scenarios", "changes", "settings"))


@cache
def solved():
    network = two_depots(limits=LIMITS + "total,co2,84,,,all,")
    return network, result_of(network)


@cache
def solved_with_products():
    """A bike weighs 2, and is ordered only in 2031. A lorry from B takes 5, and C pays 1.9 for want of 1."""
    network = two_depots(
        customers="id,unserved_cost\nC,1.9\nD,",
        products="id,weight\nbell,1\nbike,2",
        demand="customer,product,period,quantity\nC,bell,,10\nD,bike,2031,1.5",
        lanes="origin,destination,km,unit_cost,load,trip_cost\nA,C,100,1,,\nB,C,300,2,,\nB,D,50,0,5,4",
    )
    return network, result_of(network)


def stored(result, folder):
    replace_files(folder, plan_files(result, folder))
    return read_solution(folder / "solution.json")


def column(rows, name):
    return [row[name] for row in rows]


def test_the_rows_of_periods_scenarios_and_risk():
    _, result = solved()
    assert (result.format_version, result.objective, result.cost) == pytest.approx((3, 74.6, 87.5))
    assert column(result.periods, "co2") == [30, 41] and column(result.periods, "discount") == [1, 0.8]
    assert column(result.scenarios, "value") == pytest.approx([72.8, 77.6, 81.2])
    assert column(result.scenarios, "tail_share") == [0.5, 0.5, 0]
    assert list(result.risk.values()) == pytest.approx([0.5, 0.5, 74, 72.8, 75.2])
    assert column(result.totals, "cost") == [20, 20, 22, 66, 72, 74]
    assert [(row["period"], row["scenario"], row["value"], row["binds"]) for row in result.limits] == [
        ("all", "calm", 74, False),
        ("all", "flood", 62, False),
        ("all", "peak", 84, True),
    ]


def test_sites_change_against_the_period_before():
    sites = result_of(two_depots(), [[0, 1], [CLOSED, 1]]).table("sites")
    assert sites.select("period", "id", "change", "throughput", "peak_throughput").rows() == [
        ("2030", "A", "kept", 10, 12),
        ("2030", "B", "opened", 0, 0),
        ("2031", "A", "closed", 0, 0),
        ("2031", "B", "kept", 20, 24),
    ]


def test_flows_by_block_and_their_means():
    _, result = solved()
    flood = [row for row in result.flows if (row["period"], row["scenario"]) == ("2031", "flood")]
    assert column(flood, "quantity") == [6, 14]
    means = result.table("mean_flows").select("period", "origin", "quantity", "probability").rows()
    assert means == [("2030", "A", 10, 1), ("2031", "A", 10.5, 1), ("2031", "B", 9.5, 1)]


def test_an_outage_is_against_the_periods_own_capacity():
    changes = "period,scenario,table,id,column,factor\n2031,,dcs,A,capacity,2\n2031,flood,dcs,A,capacity,0.25"
    outages = result_of(two_depots(changes=changes + "\n2030,peak,dcs,B,capacity,0")).table("outages")
    assert outages.rows() == [
        ("2030", "peak", "B", "dc", False, 30, 0, 1),
        ("2031", "flood", "A", "dc", True, 24, 6, 0.75),
    ]


def test_orders_unserved_and_trips_follow_their_blocks():
    _, result = solved_with_products()
    short = [(row["period"], row["scenario"], row["quantity"]) for row in result.unserved]
    assert short == [("2031", "calm", 8), ("2031", "flood", 14), ("2031", "peak", 12)]
    assert column(result.orders, "quantity") == [30, 3] and column(result.orders, "unserved") == [9.5, 0]
    assert column(result.customers, "demand") == [30, 6]
    assert column(result.customers, "cost") == pytest.approx([20 + 10 + 10.5 + 1.9 * 9.5, 28 + 8])
    assert [row["trips"] for row in result.flows if row["product"] == "bike"] == [2, 2, 2]
    assert result.service["mean_km"] == pytest.approx((20.5 * 100 + 6 * 50) / 36)


@pytest.mark.parametrize("case", [solved, solved_with_products])
def test_the_parts_add_up_and_the_files_verify(case, tmp_path):
    network, result = case()
    for name in ("cost", "co2", "objective"):
        assert sum(column(result.customers, name)) == pytest.approx(getattr(result, name))
    assert sum(row["cost"] for row in result.breakdown if row["by"] == "tier") == pytest.approx(result.cost)
    assert verify(network, stored(result, tmp_path))[1] == []
    for name in TABLE_NAMES:
        rows, frame = getattr(result, name), result.table(name)
        assert len(frame) == len(rows)
        assert name in ("history", "diagnosis") or all(set(row) <= set(frame.columns) for row in rows)


def test_rows_name_only_what_the_network_has():
    result = result_of(two_depots(scenarios=None, changes=None, settings=None))
    assert result.risk is None and result.scenarios == result.mean_flows == []
    assert all("scenario" not in row and "period" in row for row in result.flows + result.totals)


def test_without_a_plan_the_periods_are_still_listed(tmp_path):
    stored(solved()[1], tmp_path)
    result = build_result(two_depots(), Settings(), SolverOutput(), Clock())
    replace_files(tmp_path, plan_files(result, tmp_path))
    assert column(result.periods, "id") == ["2030", "2031"]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["history.csv", "solution.json"]


def test_ids_stay_text_in_csv_files_and_json(tmp_path):
    name = '=1}, {"id'
    scenarios = 'id\n"=1}, {""id"\n' + "\n".join(f"s{number}" for number in range(50))
    network = two_depots(scenarios=scenarios, changes=None, dcs=TABLES["dcs"].replace("A,12,1", "A,12,"))
    output = SolverOutput(plan_of(flows=[[(10, 0)] * 51, [(12, 8)] * 51]))
    result = build_result(network, Settings(), output, Clock())
    assert stored(result, tmp_path)["flows"] == result.flows and result.flows[0]["scenario"] == name
    with (tmp_path / "totals.csv").open(newline="") as file:
        assert next(csv.DictReader(file))["scenario"] == "'" + name


@pytest.mark.parametrize(
    ("path", "value", "fault"),
    [
        (("risk", "cvar"), 75, "risk: cvar is 75.2, not 75"),
        (("scenarios", 2, "value"), 80, "scenarios, peak: value is 81.2, not 80"),
        (("scenarios", 0, "probability"), 0.5, "probability is 0.75, not 0.5"),
        (("periods", 1, "co2"), 40, "periods, 2031: co2 is 41, not 40"),
        (("totals", 4, "cost"), 70, "totals, period 2031, scenario flood: cost is 72, not 70"),
        (("totals",), [], "totals has 0 rows"),
        (("limits", 0, "value"), 70, "co2 of total: value is 74, not 70"),
        (("sites", 2, "throughput"), 12, "sites, dc A, period 2031: throughput is 10.5, not 12"),
        (("sites", 3, "open"), False, "dc B does not run but handles 14, in 2031, in scenario flood."),
        (("sites", 3, "period"), "2032", "There is no period '2032'."),
        (("flows", 0, "scenario"), None, "Some rows do not name their scenario."),
        (("flows", 0, "origin"), "Z", "by the mode None, in 2030, in scenario calm."),
        (("objective",), 74, "objective is 74.6, not 74"),
        (("format_version",), 2, "The network has periods, scenarios or changes, and the plan has none."),
    ],
)
def test_verify_finds_each_misstatement(path, value, fault):
    network, result = solved()
    part = document = deepcopy(solution_document(result))
    for key in path[:-1]:
        part = part[key]
    part[path[-1]] = value
    assert any(fault in found for found in verify(network, document)[1])


def test_verify_finds_misstated_trips():
    network, result = solved_with_products()
    document = deepcopy(solution_document(result))
    document["flows"][-1]["trips"] = 1
    fault = "lane from dc B to customer D takes 2 trips, not 1, in 2031, in scenario peak."
    assert verify(network, document)[1] == [fault]


@pytest.fixture
def large(monkeypatch):
    monkeypatch.setattr(flow_file, "MOST_ROWS", 8)
    return result_of(solved()[0])


def test_many_flows_go_to_parquet_and_come_back(large, tmp_path):
    network, small = solved()
    stored(small, tmp_path)
    document = stored(large, tmp_path)
    assert large.flows is None and (document["flows"], document["flows_file"]) == (None, "flows.parquet")
    assert not (tmp_path / "flows.csv").exists()
    assert large.table("flows").equals(small.table("flows"))
    assert pl.read_parquet(tmp_path / "flows.parquet").equals(small.table("flows"))
    assert verify(network, document)[1] == []
    for solution in (document, vars(large)):
        assert audit(network, carry_over(network, solution)).objective == pytest.approx(74.6)
    stored(small, tmp_path)
    assert not (tmp_path / "flows.parquet").exists()


def test_files_of_the_users_own_are_left(tmp_path):
    own = {"flows.parquet": "mine", "periods.csv": "id\n2030\n"}
    replace_files(tmp_path, own)
    stored(result_of(two_depots(periods=None, changes=None), DESIGN[:1]), tmp_path)
    assert {name: (tmp_path / name).read_text() for name in own} == own


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda folder, document: (folder / "flows.parquet").unlink(), "holds the flows, and cannot be read"),
        (lambda folder, document: (folder / "flows.parquet").write_text("no"), "is not a Parquet file"),
        (
            lambda folder, document: pl.DataFrame({"a": [1]}).write_parquet(folder / "flows.parquet"),
            "its origin",
        ),
        (lambda folder, document: document.update(flows_file="../flows.parquet"), "in the same folder"),
        (
            lambda folder, document: document["sites"][0].update(period=2030),
            r"sites\[0\].period must be text",
        ),
    ],
)
def test_damaged_files_are_refused(large, tmp_path, damage, message):
    stored(large, tmp_path)
    document = json.loads((tmp_path / "solution.json").read_text())
    damage(tmp_path, document)
    (tmp_path / "solution.json").write_text(json_text(document))
    with pytest.raises(InputError, match=message):
        read_solution(tmp_path / "solution.json")


@pytest.mark.parametrize(
    ("periods", "design"),
    [
        ("id\n2029\n2030\n2031\n2032", [DESIGN[0], *DESIGN, DESIGN[1]]),
        ("id\n2031", DESIGN[1:]),
        ("id\nnow\nsoon\nlater", [*DESIGN, DESIGN[1]]),
        (None, DESIGN[:1]),
    ],
)
def test_a_start_is_matched_by_period(periods, design):
    network = two_depots(periods=periods, changes=None, settings=None)
    assert carry_over(network, vars(solved()[1])).design.tolist() == design


def test_a_start_passes_between_networks_with_and_without_blocks():
    plain = two_depots(**NO_BLOCKS)
    plan = carry_over(plain, vars(solved()[1]))
    assert audit(plain, plan).objective == 20
    result = build_result(plain, Settings(), SolverOutput(plan), Clock())
    leased = two_depots(
        changes="period,table,id,column,value\n2031,dcs,A,status,closed\n2031,dcs,B,status,open"
    )
    assert carry_over(leased, vars(result)).design.tolist() == [[0, CLOSED], [CLOSED, 1]]


def test_a_run_does_not_lose_to_a_start_that_is_feasible():
    network, start = two_depots(), plan_of()
    worse = plan_of([[CLOSED, 1]] * 2, [[(0, 10), (0, 10), (0, 12)], [(0, 20), (0, 20), (0, 24)]])
    assert no_worse_than(start, network, SolverOutput(), False).plan is start
    assert no_worse_than(start, network, SolverOutput(worse), False).plan is start
    assert no_worse_than(worse, network, SolverOutput(start), False).plan is start
    capped = two_depots(limits=LIMITS + "total,co2,70,,,all,expected")
    assert no_worse_than(start, capped, SolverOutput(), False).plan is None


def test_the_summary_has_the_timeline_and_the_spread():
    lines = [" ".join(line.split()) for line in describe_result(*solved(), Path("out")).splitlines()]
    assert {"2030 kept DC A", "2031 opened DC B", "best 72.8 in calm", "worst 77.6 in flood"} <= set(lines)
    assert "stress 81.2 in peak, of probability 0" in lines
    assert "co2 of total at 84, over all periods, with a probability of 0" in lines
    assert "0.5 capacity, dc A, in 2031" in lines


def test_the_preset_paper_refuses_blocks():
    with pytest.raises(InputError, match=r"lacks what this network uses: periods, scenarios\."):
        gsc_hpc.solve(two_depots(), preset="paper")
