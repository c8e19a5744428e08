import pytest

from gsc_hpc.analysis.baseline import comparison, solve_baseline
from gsc_hpc.analysis.design_flows import best_flows
from gsc_hpc.config import constants
from gsc_hpc.config.settings import Settings
from gsc_hpc.ranking.evaluation import evaluate
from gsc_hpc.studies.front.checkpoint import FrontCheckpoint
from gsc_hpc.studies.front.request import Request
from gsc_hpc.studies.front.run import run_front
from gsc_hpc.util.clock import Clock
from tests.analysis.one_block import binding_of
from tests.networks import build

PLANNED = {"objective": 10.0, "cost": 10.0, "co2": 0.0, "water": 0.0}
TWO = {
    "dcs": "id,existing\nNear,1\nFar,1",
    "customers": "id,demand\nX,10",
    "lanes": "origin,destination,km,unit_cost\nNear,X,10,5\nFar,X,50,2",
}
GOODS = TWO | {
    "products": "id,weight\nG,2",
    "customers": "id\nX",
    "demand": "customer,product,quantity\nX,G,5",
}
TRUCKS = TWO | {"lanes": "origin,destination,unit_cost,load,trip_cost\nNear,X,5,,\nFar,X,0,4,12"}


def today(tables):
    network = build(**tables)
    return comparison(network, solve_baseline(network, has_kernels=False), PLANNED)


def test_today_pays_for_whole_trips():
    found = today(TRUCKS)  # two full trucks, and 2 at 5 each
    assert (found["objective"], found["is_proven"], found["least_saving"]) == (
        pytest.approx(34),
        True,
        pytest.approx(24),
    )


def test_today_says_when_its_flows_are_only_the_best_found(monkeypatch):
    monkeypatch.setattr(constants, "LANE_BACKTRACK_COLUMNS", 0)
    monkeypatch.setattr("gsc_hpc.analysis.design_flows.BACKTRACK_COLUMNS", None)
    lanes = "origin,destination,unit_cost,load,trip_cost\nS,Near,5,,\nS,Far,0,4,12\nNear,X,,,\nFar,X,,,"
    found = today(TWO | {"suppliers": "id\nS", "lanes": lanes})
    assert not found["is_proven"]
    assert found["least_saving"] <= 24 <= found["saving"]["objective"] + 1e-9
    assert "not proven" in found["note"]


def test_today_chooses_its_suppliers():
    lanes = "origin,destination\nS,Near\nT,Near\nNear,X"
    found = today(
        TWO | {"suppliers": "id,fixed_cost,unit_cost,status\nS,30,1,closed\nT,5,4,", "lanes": lanes}
    )
    assert found["objective"] == pytest.approx(40)
    assert len(found["breaks"]) == 1


def test_today_says_why_it_cannot_serve_the_demand():
    dcs, customers = "id,existing,capacity\nNear,1,6\nFar,1,6\nNew,0,", "id,demand,single_source\nX,10,yes"
    found = today(TWO | {"dcs": dcs, "customers": customers, "lanes": TWO["lanes"] + "\nNew,X,5,1"})
    assert not found["serves_demand"]
    assert "fits in no single DC" in found["reason"]


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        (TWO | {"limits": "scope,metric,km,min\ncustomers,service,20,0.4"}, [("service", 30)]),
        (TWO | {"limits": "scope,metric,max\ncustomers,mean_km,30"}, [("mean_km", 0.75)]),
        (TWO | {"limits": "scope,metric,min\nNear,throughput,4"}, [("throughput", 3)]),
        (TWO | {"dcs": "id,min_throughput\nNear,4\nFar,"}, [("min_throughput", 3)]),
        (GOODS | {"site_products": "site,product,capacity\nFar,G,3"}, [("product_capacity", 6)]),
        (GOODS | {"dcs": "id,capacity\nNear,\nFar,6"}, [("capacity", 3)]),
        (GOODS | {"lanes": "origin,destination,unit_cost,capacity\nNear,X,5,\nFar,X,2,6"}, [("capacity", 3)]),
        (
            GOODS | {"lanes": "origin,destination,product,unit_cost,capacity\nNear,X,,5,\nFar,X,G,2,3"},
            [("product_capacity", 8)],
        ),
        (  # in a row, neither is worth anything alone
            GOODS | {"dcs": "id,capacity\nNear,\nFar,6", "site_products": "site,product,capacity\nFar,G,3"},
            [("capacity", 0), ("product_capacity", 0)],
        ),
        (TRUCKS | {"dcs": "id,capacity\nNear,\nFar,7"}, [("capacity", 5)]),
        (
            TWO | {"lanes": "origin,destination,unit_cost,capacity,min_flow\nNear,X,5,,5\nFar,X,2,8,"},
            [("min_flow", None)],
        ),
    ],
)
def test_what_binds_has_its_price(tables, expected):
    network = build(**tables)
    rows = binding_of(network, best_flows(network, network.options.site[None], has_kernels=False).plan)
    assert [(row["metric"], row["shadow_price"]) for row in rows] == expected


def test_partners_are_ranked_for_a_unit_of_weight():
    tables = GOODS | {
        "suppliers": "id,fixed_cost,unit_cost\nS,30,1\nT,0,2",
        "site_products": "site,product,unit_cost\nNear,G,8\nFar,G,2",
        "lanes": "origin,destination\nS,Near\nT,Far\nNear,X\nFar,X",
    }
    ranking = [(row["id"], row["unit_cost"]) for row in evaluate(build(**tables)).ranking]
    assert ranking == [("T", 2), ("S", 4), ("Far", 1), ("Near", 4)]


def test_a_front_counts_trips_suppliers_and_unserved_demand(tmp_path):
    network = build(
        suppliers="id,fixed_cost,fixed_co2\nS,1,6\nT,4,2",
        dcs="id,existing\nD,1",
        customers="id,demand,unserved_cost\nX,8,3",
        lanes="origin,destination,load,trip_cost,trip_co2\nS,D,,,\nT,D,,,\nD,X,4,1,5",
    )
    request, settings = Request(("co2",), 8, ()), Settings(workers=1)
    front = run_front(network, request, settings, Clock(), tmp_path, resume=False)
    found = [total for result in front.results for total in (result.cost, result.co2)]
    assert found == pytest.approx([3, 16, 6, 12, 14, 11, 17, 7, 24, 0])
    stored = FrontCheckpoint(tmp_path, network, request, Clock()).load()
    assert {tuple(each.plan.suppliers[0]) for each in stored if each.plan} >= {(True, False), (False, True)}


def test_a_front_keeps_to_max_km(tmp_path):
    lanes = "origin,destination,km,unit_cost,unit_co2\nNear,X,10,5,1\nFar,X,50,2,3\nFurthest,X,90,1,0"
    network = build(dcs="id\nNear\nFar\nFurthest", customers="id,demand,max_km\nX,10,60", lanes=lanes)
    front = run_front(network, Request(("co2",), 2, ()), Settings(workers=1), Clock(), tmp_path, resume=False)
    assert [result.cost for result in front.results] == pytest.approx([20, 50])
