from random import Random

import pytest

from gsc_hpc.analysis.infeasibility import budget
from gsc_hpc.analysis.infeasibility.diagnosis import diagnose
from gsc_hpc.analysis.infeasibility.quick import is_plainly_infeasible, quick_diagnosis
from gsc_hpc.compile.builder import compile_problem
from gsc_hpc.mip.formulation import Formulation
from gsc_hpc.mip.milp import MilpResult
from gsc_hpc.mip.program import MipRequest
from gsc_hpc.model.plan import as_block_plan
from gsc_hpc.util.clock import Clock
from tests.networks import build
from tests.wider_networks import _TableDraw, network_of
from tests.wider_oracle import WiderOracle

DCS = {
    "dcs": "id,capacity\nA,10\nB,10",
    "customers": "id,demand\nLyon,12\nNice,4",
    "lanes": "origin,destination,km\nA,Lyon,10\nB,Lyon,80\nA,Nice,30\nB,Nice,60",
}
BOM = {
    "products": "id,weight\nG3,2\nSteel,1",
    "bom": "product,component,quantity\nG3,Steel,3",
    "suppliers": "id\nS",
    "plants": "id\nP",
    "customers": "id\nLyon",
    "demand": "customer,product,quantity\nLyon,G3,5",
    "lanes": "origin,destination\nS,P\nP,Lyon",
}
SINGLE = "id,demand,single_source\n"


@pytest.fixture
def in_process(monkeypatch):
    """The same MILPs without a process for each."""
    highs = pytest.importorskip("gsc_hpc.mip.highs")
    pytest.importorskip("highspy").Highs.resetGlobalScheduler(True)  # it keeps the first count of threads

    def solve(network, override=None, **_):
        formulation = Formulation(compile_problem(network), "weak", None, override)
        request = MipRequest(float("inf"), 0.0, 1, True, None, None, lambda x: None, lambda bound: None)
        if (x := highs.branch_and_cut(formulation.program, request).x) is None:
            return MilpResult(finished=True, infeasible=True)
        value = float(formulation.cost @ x)
        return MilpResult(as_block_plan(formulation.plan(x)), value, value, finished=True)

    monkeypatch.setattr(budget, "solve_milp", solve)


def explained(tables):
    rows, _ = diagnose(build(**tables), Clock(3000))
    changes = [row["changes"] for row in rows if row["kind"] == "relaxation"]
    assert "incomplete" not in [row["kind"] for row in rows]
    return " ".join(row["message"] for row in rows), [
        [(x["column"], x["to"]) for x in each] for each in changes
    ]


@pytest.mark.parametrize(
    ("tables", "kind", "words"),
    [
        (BOM | {"site_products": "site,product\nP,Steel"}, "unreachable", "nobody can make G3"),
        (
            BOM | {"suppliers": "id,status\nS,closed"},
            "unreachable",
            "nobody can supply Steel: supplier S is closed",
        ),
        (
            BOM | {"lanes": "origin,destination\nP,Lyon"},
            "unreachable",
            "no route brings its component Steel to plant P",
        ),
        (
            BOM | {"lanes": "origin,destination,product\nS,P,\nP,Lyon,Steel"},
            "unreachable",
            "no lane that can carry G3",
        ),
        (
            BOM | {"site_products": "site,product,capacity\nS,Steel,14"},
            "product_short",
            "1 too little of Steel",
        ),
        (BOM | {"plants": "id,capacity\nP,9"}, "product_short", "plant P can make 4.5"),
        (
            DCS | {"customers": "id,demand,max_km\nLyon,12,\nNice,4,20"},
            "unreachable",
            "30 km, and its max_km is 20",
        ),
        (
            DCS | {"customers": "id,demand,max_km\nLyon,12,50\nNice,4,"},
            "bottleneck",
            "beyond the max_km of customer Lyon",
        ),
        (
            DCS | {"customers": SINGLE + "Lyon,12,yes\nNice,4,"},
            "single_source",
            "customer Lyon fits in no single DC",
        ),
        (DCS | {"customers": SINGLE + "Lyon,9,yes\nNice,14,"}, "tier_short", "The DCs are 3 short"),
        (DCS | {"limits": "scope,metric,km,min\ncustomers,service,20,0.8"}, "limit_unmet", "more than 0.75"),
        (DCS | {"limits": "scope,metric,max\ncustomers,mean_km,14"}, "limit_unmet", "less than 15 km"),
        (DCS | {"limits": "scope,metric,min\nA,throughput,11"}, "limit_unmet", "more than 10"),
        (
            DCS | {"dcs": "id,status,min_throughput\nA,open,17\nB,,"},
            "min_throughput",
            "more than 16 through it",
        ),
    ],
)
def test_a_quick_cause_is_named(tables, kind, words):
    network = build(**tables)
    first, *_ = rows = quick_diagnosis(network)
    assert (first["kind"], is_plainly_infeasible(network, Clock())) == (kind, True)
    assert words in first["message"]
    assert not any(
        "capacity of 0" in row["message"] or "add a lane" in row["message"].lower() for row in rows
    )


def test_single_sources_that_cannot_be_packed_are_a_conflict():
    lanes = "origin,destination\n" + "\n".join(f"{a},{b}" for a in "AB" for b in "XYZ")
    customers = "id,demand,single_source\nX,6,yes\nY,6,yes\nZ,6,yes"
    text, changes = explained(DCS | {"customers": customers, "lanes": lanes})
    assert "cannot hold together: a single source for customer X" in text
    assert changes == [[("single_source", "no")]] * 3


@pytest.mark.parametrize(
    ("tables", "words", "expected"),
    [
        (
            DCS | {"limits": "scope,metric,km,min\ncustomers,service,40,0.9"},
            "reaches is 0.625",
            [[("min", 0.625)]],
        ),
        (DCS | {"limits": "scope,metric,max\nB,throughput,5"}, "reaches is 6", [[("max", 6)]]),
        (
            DCS | {"customers": "id,demand,max_km\nLyon,8,50\nNice,4,50"},
            "the max_km of 50 for customer Lyon and the max_km of 50 for customer Nice",
            [[("max_km", 80)], [("max_km", 60)], [("capacity", 12)], [("demand", 2)]],
        ),
        (
            DCS | {"dcs": "id,capacity,min_throughput\nA,10,9\nB,10,9"},
            "the min_throughput of 9 for DC A and",
            [[("min_throughput", 7)]] * 2,
        ),
        (
            DCS | {"lanes": "origin,destination,min_flow\nA,Lyon,\nB,Lyon,\nA,Nice,5"},
            "even by itself: the min_flow of 5",
            [[("min_flow", 4)]],
        ),
        (
            BOM | {"site_products": "site,product,capacity\nS,Steel,12"},
            "Raise the capacity of supplier S for Steel from 12 to 15",
            [[("capacity", 15)], [("quantity", 4)]],
        ),
        (
            BOM | {"lanes": "origin,destination,capacity\nS,P,12\nP,Lyon,"},
            "leave at least 2 of the orders unserved",
            [[("capacity", 15)], [("quantity", 4)]],
        ),
        (
            BOM | {"plants": "id,capacity\nP,8", "suppliers": "id,status\nS,closed"},
            "2 changes together",
            [[("quantity", 4), ("status", None)]],
        ),
    ],
)
def test_the_smallest_changes_are_found(in_process, tables, words, expected):
    text, changes = explained(tables)
    assert words in text
    assert changes == expected


def test_with_no_time_the_explanation_says_that_it_is_incomplete(monkeypatch):
    monkeypatch.setattr(budget, "solve_milp", lambda *args, **kwargs: MilpResult())
    rows, _ = diagnose(build(**DCS | {"customers": SINGLE + "Lyon,12,yes\nNice,4,"}), Clock(0.0))
    assert [row["kind"] for row in rows] == ["single_source", "incomplete"]
    assert "time ran out" in rows[-1]["message"]


@pytest.mark.slow
def test_no_quick_check_refuses_a_network_that_has_a_plan():
    refused = 0
    for seed in range(60):
        tables = _TableDraw(Random(seed)).tables
        if quick_diagnosis(network_of(tables)):
            refused += 1
            assert WiderOracle(tables).optimum() is None, seed
    assert refused >= 5
