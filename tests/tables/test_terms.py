"""The wider tables give the terms worked out by hand, and read back from a network's own tables."""

import csv
import pickle
from math import inf
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gsc_hpc import from_tables, read
from gsc_hpc.model.network import Limit
from gsc_hpc.tables.vocabulary.schema import SCHEMAS
from tests.networks import build, write_tables
from tests.tables.studies import GOODS, STUDY, TOWNS, costs, mapping, said, study, with_column

CASES = Path(__file__).parents[1] / "cases-wider"
FULL = {
    "products": "id,weight,name\nbike,10,Bicycle\nwheel,2,\nsteel,,",
    "bom": "product,component,quantity\nwheel,steel,3\nbike,wheel,2",
    "demand": "customer,product,quantity\nE,wheel,4\nC,wheel,0\nE,bike,1\nC,bike,5",
    "site_products": "site,product,capacity,unit_cost\ndc:X,bike,9,1\nS,steel,,2",
    "suppliers": "id,fixed_cost,status,group,x (km),y (km)\nS,7,,near,0,0\nT,0,,,0,0\nU,,,,0,0",
    "plants": "id,option,min_throughput,group\nX,big,8,\nP,,1,\nX,small,2,near",
    "dcs": "id,x (km),y (km)\nX,0,0",
    "customers": "id,single_source,max_km,unserved_cost,x (km),y (km)\nC,,90,,30,40\nE,no,,0,0,1",
    "modes": "id,unit_cost,load,trip_cost,trip_co2_per_km,circuity\ntruck,1,24,100,2,1.2",
    "lanes": """
        origin,destination,origin_type,mode,product,km,unit_cost,capacity,min_flow,load,trip_cost
        X,C,dc,truck,bike,,3,6,,,
        X,C,dc,truck,,,2,70,5,12,10
        P,E,,truck,wheel,,4,8,,,
        P,E,,truck,bike,20,5,,,,
        S,P,,,,,1,,,,9
        X,P,plant,,,,1,,,,
    """,
    "limits": "scope,metric,min,max,km\ncustomers,service,90%,,60\nnear,throughput,1,,\nsuppliers,sites,,1,",
    "settings": "key,value\nsingle_source,product",
}


@pytest.fixture(scope="module")
def full():
    return build(**FULL)


def rows(part):
    return list(
        zip(*(column.tolist() if hasattr(column, "tolist") else column for column in part), strict=True)
    )


def test_products_and_places(full):
    terms = full.optional
    assert rows(terms.products) == [("bike", "Bicycle", 10), ("wheel", "", 2), ("steel", "", 1)]
    assert rows(terms.orders) == [(0, 0, 5), (1, 0, 1), (1, 1, 4)]
    assert full.customers.demand.tolist() == [50, 18]
    assert rows(terms.bom) == [(0, 1, 2), (1, 2, 3)]
    assert rows(terms.site_products) == [(0, 2, inf, [2, 0, 0]), (5, 0, 9, [1, 0, 0])]
    assert terms.suppliers.is_chosen.tolist() == [True, True, False]
    assert full.figure("options.min_throughput").tolist() == [8, 2, 1, 0]
    assert terms.groups == ("near", "", "", "near", "", "")
    assert terms.customers.sourcing.tolist() == [2, 0]
    assert full.figure("customers.max_km").tolist() == [90, inf]
    assert full.figure("customers.unserved_cost").tolist() == [inf, 0]
    assert full.limits == (
        Limit("customers", "service", min=0.9, km=60),
        Limit("group", "throughput", min=1, group="near"),
        Limit("suppliers", "sites", max=1),
    )
    assert "this limit does not count 'U'" in said(full)


def test_rows_with_the_same_ends_and_mode_are_one_lane(full):
    lanes, terms = full.lanes, full.optional.lanes
    assert costs(full) == {"S>P": 1, "X>P": 1, "P>E": 1, "X>C": 3}
    assert np.nan_to_num(lanes.km).tolist() == [0, 0, 20, 60]
    assert lanes.capacity.tolist() == [inf, inf, inf, 70]
    assert lanes.own_unit[:, 0].tolist() == [1, 1, 0, 2]
    assert terms.carries_all.tolist() == [True, True, False, True]
    assert full.figure("lanes.min_flow").tolist() == [0, 0, 0, 5]
    assert terms.load.tolist() == [inf, inf, 24, 12]
    assert terms.trip.tolist() == [[9, 0, 0], [0, 0, 0], [100, 40, 0], [110, 120, 0]]
    assert rows(full.optional.lane_products) == [
        (2, 0, inf, [15, 0, 0], [5, 0, 0]),
        (2, 1, 8, [6, 0, 0], [4, 0, 0]),
        (3, 0, 6, [13, 0, 0], [3, 0, 0]),
    ]


@pytest.mark.parametrize("library", ["polars", "pandas"])
def test_all_of_it_reads_back(full, library):
    assert from_tables(**{name: full.table(name, library) for name in SCHEMAS}).digest == full.digest


@pytest.mark.slow
def test_the_cases_read_back_with_no_false_warning():
    with (CASES / "expected.csv").open() as file:
        names = [row["case"] for row in csv.DictReader(file)]
    assert len(names) == 13
    for name in names:
        network = read(CASES / name)
        assert network.optional is not None
        assert all("no lane takes 'rail'" in warning for warning in network.warnings), name
        assert pickle.loads(pickle.dumps(network)).with_tables().digest == network.digest, name


def test_blank_and_default_columns_give_no_terms():
    plain = study(suppliers="id\nS", inbound="from,to\nS,North", modes="id\nvan")
    network = study(
        customers="id,single_source,max_km,unserved_cost\nOak,no,,-\nElm,,,",
        demand="customer,product,quantity\nElm,,20\nOak,,30",
        suppliers="id,fixed_cost,min_throughput,status,group\nS,0,0,active,a",
        inbound="from,to,product,min_flow,load,trip_cost\nS,North,cement,0,,0",
        modes="id,origin_type,destination_type,load,trip_cost_per_km\nvan,,,,0",
        products="id,weight",
        bom="product,component,quantity",
        settings="key,value\nsingle_source,no",
        **with_column("dcs", "min_throughput", "0", ""),
    )
    assert network.optional is None and network.digest == plain.digest


@pytest.mark.parametrize(
    "changes",
    [
        {"limits": "scope,metric,max\nNorth,throughput,40"},
        {"limits": "scope,metric,max\neast,sites,1"} | with_column("dcs", "group", "east"),
        {"limits": "scope,metric,max\ncustomers,mean_km,5"} | with_column("lanes", "km", "3"),
        {"plants": "id\nP", "inbound": "from,to\nP,North\nNorth,South"},
        {"plants": "id\nP", "suppliers": "id\nS", "inbound": "from,to\nS,North"},
        {"suppliers": "id,fixed_cost\nS,0", "inbound": "from,to\nS,North"}
        | {"limits": "scope,metric,max\nS,sites,1"},
    ],
)
def test_a_new_lane_or_limit_alone_gives_terms(changes):
    network = study(**changes)
    assert network.optional is not None and network.with_tables().digest == network.digest


def test_what_no_limit_or_customer_uses_yet_survives_a_change_of_tables():
    network = study(
        **with_column("dcs", "group", "east", ""), **with_column("customers", "single_source", "no", "")
    )
    assert network.optional is None
    limited = network.with_tables(limits=[{"scope": "east", "metric": "sites", "max": 0}])
    assert limited.optional.groups == ("east", "")
    single = network.with_tables(settings={"single_source": True})
    assert single.optional.customers.sourcing.tolist() == [0, 1]
    assert single.with_tables(settings={"single_source": "no"}).digest == network.digest


def test_single_source_for_any_network(tmp_path):
    (path := tmp_path / "cap.txt").write_text("2 1\n10 5\n10 6\n3\n7 8\n")
    folder = write_tables(
        tmp_path / "net", **STUDY | with_column("customers", "single_source", "no", "product")
    )
    for network in (read(path, "orlib", single_source=True), read(folder, single_source=True)):
        assert set(network.optional.customers.sourcing) == {1}
        assert network.with_tables().digest == network.digest


@pytest.mark.parametrize(
    "changes",
    [
        {"demand": "customer,a,b\nOak,3,4\nElm,,5"},
        {"demand": "Orders 2026\n\nQuantity,b,a,Notes,Total\nElm,5,0,call,5\nOak,4,3,,7"},
        {"demand": "B,A,CUSTOMER\n4,3,Oak\n5,,Elm"},
        {"demand": "product,Oak,Elm\na,3,\nb,4,5"},
        {"demand": None, "Customer orders": "Store no,SKU code,Order qty\nOak,a,3\nOak,b,4\nElm,b,5"},
        {"products": None, "Product master": "SKU,Unit weight (kg)\na,2\nb,1"},
        {"customers": "id,demand\nOak,10\nElm,5"},
        {"demand": "Kunde,Ware,Stk\nOak,a,3\nOak,b,4\nElm,b,5"}
        | {"mapping": mapping("demand,Kunde,customer", "demand,Ware,product", "demand,Stk,quantity")},
    ],
)
def test_forms_of_demand(changes):
    network = study(**GOODS | changes)
    assert rows(network.optional.products) == [("a", "", 2), ("b", "", 1)]
    assert rows(network.optional.orders) == [(0, 0, 3), (0, 1, 4), (1, 1, 5)]


def test_a_matrix_of_demand_in_a_frame_replaces_the_customers_column():
    matrix = pd.DataFrame({"a": [3, None], "b": [4, 5]}, index=pd.Index(["Oak", "Elm"], name="customer"))
    network = study().with_tables(demand=matrix, products={"id": ["a", "b"], "weight": [2, 1]})
    assert network.digest == study(**GOODS).digest


def test_without_a_products_table_they_weigh_1():
    network = study(**GOODS | {"products": None})
    assert network.customers.demand.tolist() == [7, 5] and "product of weight 1" in said(network)


def test_a_demand_that_names_no_product_is_a_weight():
    network = study(products="id,weight\nkeg,10")
    assert network.optional.orders.quantity.tolist() == [3, 2] and "read as a weight" in said(network)


@pytest.mark.parametrize(
    ("table", "typed", "ours", "cell"),
    [
        ("customers", "Sole sourcing", "single_source", "TRUE"),
        ("customers", "Unmet penalty", "unserved_cost", "4"),
        ("dcs", "Minimum volume (t)", "min_throughput", "4"),
        ("lanes", "Min quantity", "min_flow", "4"),
        ("lanes", "Truck capacity", "load", "4"),
        ("lanes", "Cost per truck", "trip_cost", "4"),
        ("lanes", "fixedCost", "trip_cost", "4"),
    ],
)
def test_planners_words(table, typed, ours, cell):
    network = study(**with_column(table, typed, cell))
    assert network.optional and network.digest == study(**with_column(table, ours, cell)).digest
    assert f"is read as {ours}" in said(network)


def test_miles_are_converted():
    network = study(
        **with_column("customers", "Max distance (miles)", "100"),
        **with_column("lanes", "km", "5"),
        modes="id,Payload,Cost per truck mile\nvan,9,1.609344",
        limits="scope,metric,min,miles\ncustomers,service level,0.5,10",
    )
    assert network.figure("customers.max_km") == pytest.approx(160.9344)
    assert network.optional.modes.trip_per_km[0, 0] == pytest.approx(1)
    assert network.limits[0].km == pytest.approx(16.09344)


@pytest.mark.parametrize(
    ("name", "lanes", "ends"),
    [
        ("transfers", "from,to\nAyr,Bude", [(1, 4)]),
        ("transfers", "from,to,to_type\nAyr,Bude,dc", [(1, 2)]),
        ("transfers", "From DC,To DC\nAyr,Bude", [(1, 2)]),
        ("dc_to_dc", "from,Ayr,Bude\nAyr,0,1\nBude,2,0", [(1, 2), (2, 1)]),
    ],
)
def test_a_standard_leg_wins_unless_another_is_named(name, lanes, ends):
    network = study(**TOWNS, plants="id\nP", lanes="from,to,to_type\nP,Ayr,dc", **{name: lanes})
    assert rows([network.lanes.origin, network.lanes.destination]) == [(0, 1), *ends]


def test_a_mode_with_types_builds_only_those_lanes():
    modes = "id,origin_type,destination_type\nroad,,\nshuttle,dc,dc\ndirect,plant,customer"
    network = study(plants="id\nP", customers="id,demand\nC,1", lanes=None, modes=modes)
    assert network.table("lanes").select("origin", "destination", "mode").rows() == [
        *[("P", "North", "road"), ("P", "South", "road"), ("P", "C", "direct")],
        *[("North", "South", "shuttle"), ("North", "C", "road")],
        *[("South", "North", "shuttle"), ("South", "C", "road")],
    ]


def test_long_chains_and_costs_by_the_trip_get_no_warning():
    chain = "\n".join(f"{a},{b},,5" for a, b in zip("PEDCBA", "EDCBAZ", strict=True))
    tables = {"plants": "id\nP", "dcs": "id\nA\nB\nC\nD\nE", "customers": "id,demand\nZ,1"}
    assert not build(**tables, lanes=f"from,to,unit_cost,trip_cost\n{chain}\nP,A,1,").warnings


@pytest.mark.parametrize(
    ("changes", "phrase"),
    [
        (
            {"plants": "id\nP", "inbound": "from,to\nNorth,South\nSouth,North"},
            "cannot be reached from any plant",
        ),
        (with_column("customers", "max_km", "1") | with_column("lanes", "km", "2"), "within its max_km"),
        (with_column("lanes", "load", "5"), "load is used by nothing"),
        (with_column("dcs", "min_throughput", "50"), "above the capacity at 'South'"),
        (GOODS | {"products": "id\na\nb\nc"}, "no order or bom asks for 'c'"),
        (GOODS | {"customers": "id\nOak\nElm\nAsh"}, "has no order for 'Ash'"),
        ({"modes": "id,origin_type,destination_type\nvan,dc,customer"}, "build no lanes"),
        (
            {"limits": "scope,metric,max\nNorth,cost,9"} | with_column("dcs", "group", "North"),
            "'group:North'",
        ),
    ],
)
def test_warnings(changes, phrase):
    assert phrase in said(study(**changes))
