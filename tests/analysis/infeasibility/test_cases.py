"""Small networks whose faults can be worked out on paper."""

import json
import sys
import time
from pathlib import Path

import pytest
from typer.testing import CliRunner

import gsc_hpc
from gsc_hpc.analysis.infeasibility import budget
from gsc_hpc.analysis.infeasibility.diagnosis import diagnose
from gsc_hpc.analysis.infeasibility.quick import is_plainly_infeasible, quick_diagnosis
from gsc_hpc.cli.commands import app
from gsc_hpc.mip import process
from gsc_hpc.mip.milp import solve_milp
from gsc_hpc.util.clock import Clock
from tests import worked
from tests.networks import build, write_tables

UNITS = "key,value\nquantity_unit,t\nco2_unit,kg"
REGIONS = {
    "dcs": "id,capacity,status\nNorth,100,\nSouth,10,\nWest,5,\nOld,50,closed",
    "customers": "id,demand\nOslo,20\nRome,8\nBari,7\nCork,4",
    "lanes": """
        origin,destination,capacity
        North,Oslo,
        North,Rome,2
        South,Rome,
        South,Bari,
        Old,Bari,
        West,Cork,2.5""",
    "settings": UNITS,
}


def two_dcs(*limits, status=""):
    """Any plan has CO2 + water = 40, and each of them from 10 to 30."""
    return {
        "dcs": f"id,unit_co2,unit_water,status\nClean,1,3,\nDry,3,1,{status}",
        "customers": "id,demand\nC,10",
        "lanes": "origin,destination\nClean,C\nDry,C",
        "limits": "\n".join(["scope,metric,max,min", *limits]),
        "settings": UNITS,
    }


def messages(rows):
    return [row["message"] for row in rows]


def explained(**tables):
    return diagnose(build(**tables), Clock())[0]


def targets(row):
    return [change["to"] for change in row["changes"]]


def test_every_short_tier_is_told_at_once():
    network = worked.network(suppliers="id,capacity\nS,7", dcs="id,capacity\nD1,9", settings=UNITS)
    assert messages(quick_diagnosis(network)) == [
        "The suppliers are 3 t short: they can supply 7 t, and customers need 10 t.",
        "The DCs are 1 t short: they can handle 9 t, and customers need 10 t.",
        "Make 2 changes together: raise the capacity of supplier S from 7 to 10 t; raise the capacity of "
        "DC D1 from 9 to 10 t. That adds 4 t of capacity in all, the least that would do.",
        "Or else lower the demand of customer B from 4 to 1 t. That is 3 t less, the least that must go "
        "unserved.",
    ]


def test_energy_can_be_what_is_short():
    cause, remedy, _ = explained(
        plants="id,capacity\nP,20",
        energy="plant,energy,capacity\nP,sun,3\nP,wind,4",
        customers="id,demand\nC,10",
        lanes="origin,destination\nP,C",
    )
    assert (cause["tier"], cause["short"], cause["plants"]) == ("energy", 3, ["P"])
    assert remedy["message"].startswith("Raise the capacity of energy wind at plant P from 4 to 7.")


def test_bottlenecks_that_no_total_shows():
    south, west, remedy, _ = explained(**REGIONS)
    assert south["message"] == (
        "Customers Rome and Bari are 3 t short: they need 15 t, but only 12 t can come through DC South and "
        "the lane from DC North to customer Rome. Other routes pass DC Old, closed by status."
    )
    assert (west["kind"], west["customers"], west["short"]) == ("lanes_short", ["Cork"], 1.5)
    assert (targets(remedy), remedy["smallest"], remedy["bound"]) == ([13, 4], True, 4.5)


def test_a_short_tier_does_not_hide_a_bottleneck():
    lanes = REGIONS["lanes"] + "\nS,North,\nS,South,\nS,West,"
    rows = explained(**REGIONS | {"suppliers": "id,capacity\nS,20", "lanes": lanes})
    assert [row["short"] for row in rows if "short" in row] == [19, 3, 1.5]


def test_closed_sites_may_be_enough_together():
    rows = explained(
        dcs="id,capacity,status\nA,4,\nB,4,closed\nC,4,closed",
        customers="id,demand\nX,10",
        lanes="origin,destination\nA,X\nB,X\nC,X",
    )
    assert rows[0]["message"].endswith("That leaves out DCs B and C, closed by status.")
    assert [targets(row) for row in rows[1:]] == [[10], [4]]
    rows = explained(
        dcs="id,capacity,status\nA,4,\nB,4,closed\nC,4,closed\nD,4,",
        customers="id,demand\nX,6\nY,6",
        lanes="origin,destination\nA,X\nB,X\nC,Y\nD,Y",
    )
    assert [targets(row) for row in rows if "changes" in row] == [[6, 6], [None, None], [4, 4]]


@pytest.mark.parametrize(
    ("tables", "why", "remedy"),
    [
        (
            {"dcs": "id,status\nD1,closed"},
            "DC D1 is closed by status",
            "Clear the status of DC D1, now closed.",
        ),
        (
            {"suppliers": "id,capacity\nS,0"},
            "supplier S has a capacity of 0",
            "Raise the capacity of supplier S",
        ),
        (
            worked.edited("lanes", "P1,D1,15,1,\n        P2,D1,,1,", ""),
            "DC D1 has no lane in",
            "Add a lane from",
        ),
        (
            worked.edited("lanes", "D1,B,,3", "D1,B,0,3"),
            "lanes into customer B have a capacity of 0",
            "Raise",
        ),
        (
            {"customers": "id,demand,name\nA,6,\nB,4,\nZ,1,Zug"},
            "Z (Zug) needs 1, but no lane leads to it.",
            "Add a lane from DC D1",
        ),
    ],
)
def test_why_a_customer_cannot_be_reached(tables, why, remedy):
    rows = quick_diagnosis(worked.network(**tables))
    assert rows[0]["kind"] == "unreachable"
    assert why in rows[0]["message"]
    assert rows[1]["message"].startswith(remedy)


def test_a_customer_beyond_every_mode_gets_the_max_km_that_reaches_it():
    def ranged(km):
        places = {"dcs": "id,lat,lon\nD,50,8", "customers": "id,demand,lat,lon\nA,1,50,9\nB,2,40,-4"}
        return quick_diagnosis(build(**places, modes=f"id,max_km,circuity\nroad,{km},1.2"))

    cause, remedy, _ = ranged(500)
    assert (cause["reason"], cause["customers"]) == ("out_of_range", ["B"])
    assert "raise the max_km of road to 1,746" in remedy["message"]
    assert ranged(1745)
    assert not ranged(1746)


def test_many_names_are_counted_and_all_are_in_the_fields():
    customers = "id,demand\nA,6\nB,4\nIdle,0\n" + "\n".join(f"Z{n},1" for n in range(40))
    cause = quick_diagnosis(worked.network(customers=customers))[0]
    assert cause["message"].startswith("Customers Z0, Z1, Z2, Z3, Z4 and 35 more need 40, ")
    assert len(cause["customers"]) == 40


def test_rounding_accuses_nobody_and_advice_is_rounded_up():
    def dc(capacity, demand="A,0.1\nB,0.2"):
        lanes = "origin,destination,capacity\nD,A,5\nD,B,"
        return build(dcs=f"id,capacity\nD,{capacity}", customers=f"id,demand\n{demand}", lanes=lanes)

    assert quick_diagnosis(dc(0.3)) == quick_diagnosis(dc(0, "A,0\nB,0")) == []
    assert [targets(row) for row in quick_diagnosis(dc(0.2))[1:]] == [[0.3], [0.1]]
    assert targets(quick_diagnosis(dc(1, "A,1\nB,0.33333333"))[1]) == [1.333334]
    hair = dc(0.29999999999)
    assert not is_plainly_infeasible(hair, Clock())
    assert targets(diagnose(hair, Clock())[0][1]) == [0.3]


def test_direct_lanes_relieve_the_dcs():
    def direct(capacity):
        lanes = f"origin,destination,capacity\nP,D,\nD,C,\nP,C,{capacity}"
        return build(plants="id\nP", dcs="id,capacity\nD,4", customers="id,demand\nC,10", lanes=lanes)

    assert quick_diagnosis(direct(6)) == []
    assert quick_diagnosis(direct(5))[0]["short"] == 1


def test_limits_that_fail_alone_need_a_joint_change():
    tables = two_dcs("total,co2,5,", "dcs,sites,,3")
    assert messages(quick_diagnosis(build(**tables))) == [
        "The max of 5 kg on total CO2 cannot be met: no plan has less than 10 kg.",
        "The min of 3 on the number of running DCs cannot be met: only 2 can run.",
    ]
    co2, count, remedy = explained(**tables)
    assert (co2["reachable"], count["reachable"], targets(remedy), remedy["smallest"]) == (
        10,
        2,
        [10, 2],
        True,
    )


def test_a_conflict_leaves_out_what_plays_no_part():
    rows = explained(**two_dcs("total,co2,15,", "transport,cost,1,", "dcs,sites,1,", status="open"))
    assert messages(rows) == [
        "These rules cannot hold together: total CO2 at most 15 kg, at most 1 DC running and DC Dry open by "
        "status. Without any one, the rest can be met.",
        "Raise the max on total CO2 from 15 to 30 kg. No smaller change to it would do.",
        "Or else raise the max on the number of running DCs from 1 to 2. No smaller change to it would do.",
        "Or else clear the status of DC Dry, now open.",
    ]


def test_a_remedy_for_delivery_also_answers_to_the_limits():
    tables = REGIONS | {"limits": "scope,metric,max\ndcs,sites,2"}
    assert "relaxation" not in {row["kind"] for row in quick_diagnosis(build(**tables))}
    assert targets(explained(**tables)[-1]) == [13, 4, 3]


def test_a_crashing_solver_leaves_what_is_known(monkeypatch):
    monkeypatch.setattr(process, "COMMAND", [sys.executable, "-c", "raise SystemExit(9)"])
    result = gsc_hpc.solve(build(**two_dcs("total,co2,5,")))
    assert (result.status, [row["kind"] for row in result.diagnosis]) == (
        "infeasible",
        ["limit_unmet", "incomplete"],
    )
    assert "the solver failed" in result.diagnosis[-1]["message"]


def test_a_hanging_solver_keeps_to_the_time_limit(monkeypatch):
    monkeypatch.setattr(process, "COMMAND", [sys.executable, "-c", "import time; time.sleep(60)"])
    network, started = build(**two_dcs("total,co2,5,")), time.monotonic()
    result = gsc_hpc.solve(network, time_limit=0.3)
    assert time.monotonic() - started < 1.3
    assert "time ran out" in result.diagnosis[-1]["message"]


@pytest.fixture
def gsc(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line):
        result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
        assert result.exit_code == 3, result.output
        return result.stderr

    return run


def test_ctrl_c_keeps_the_plan_found_and_claims_no_more(gsc, monkeypatch):
    def interrupted(network, *, on_progress, **options):
        found = solve_milp(network, **options)
        on_progress(type(found)(found.plan, found.objective))
        raise KeyboardInterrupt

    monkeypatch.setattr(budget, "solve_milp", interrupted)
    lanes = "origin,destination,capacity\nClean,C,5\nDry,C,"
    write_tables(Path("net"), **two_dcs("total,co2,5,") | {"lanes": lanes})
    said = gsc("solve net")
    assert "from 5 to 20 kg. That would work. A smaller change might, but no figure below 10 kg." in said
    assert "it was interrupted" in said
    assert json.loads(Path("results/solution.json").read_text())["status"] == "infeasible"


@pytest.mark.parametrize(
    "line",
    ["check net", "solve net --quiet", "pareto net", "submit job.toml --dry-run", "solve net --backend dask"],
)
def test_commands_say_why_and_start_no_backend(gsc, monkeypatch, line):
    monkeypatch.setattr("gsc_hpc.studies.front.run.open_backend", None)
    monkeypatch.setattr("gsc_hpc.parallel.backends.open_backend", None)
    write_tables(Path("net"), **REGIONS)
    Path("job.toml").write_text('network = "net"\n')
    said = gsc(line)
    assert "Customer Cork is 1.5 t short" in said
    assert "raise the capacity of DC South from 10 to 13 t" in said
