"""Bad wider tables are refused, with the cell."""

import pytest

from gsc_hpc.tables import sizes
from tests.tables.studies import GOODS, headed, refusals, said, study, with_column

GOOD = GOODS | {
    "plants": "id\nP\nQ\nNorth",
    "bom": "product,component,quantity\na,b,2",
    "site_products": "site,product\nP,a",
    "lanes": "from,to,product,km,min_flow,load,trip_cost\nP,South,,1,,,\nSouth,Oak,,1,,,\nP,Q,b,,,,",
    "limits": "scope,metric,max,min,km\ncustomers,service,,0.5,9",
    "modes": "id,load,origin_type\nvan,,",
    "settings": "key,value\nco2_price,0",
}


@pytest.mark.parametrize(
    ("table", "row", "column", "phrase"),
    [
        ("products", "c,0", "weight", "must be above 0"),
        ("products", "a,1", "id", "duplicate id 'a'"),
        ("demand", "Oak,A,1", "product", "unknown product 'A'. Did you mean 'a'?"),
        ("demand", "Ash,a,1", "customer", "unknown customer 'Ash'"),
        ("demand", "Oak,a,1", "customer", "duplicate order of 'Oak' for 'a', first in row 2"),
        ("demand", "Oak,,1", "product", "there are several products"),
        ("bom", "b,b,1", "component", "'b' needs itself."),
        ("bom", "b,a,1", "component", "'b' needs itself, through 'a'."),
        ("bom", "a,z,1", "component", "unknown product 'z'"),
        ("bom", "a,b,1", "component", "duplicate component"),
        ("site_products", "Oak,a", "site", "unknown supplier, plant or DC 'Oak'"),
        ("site_products", "North,a", "site", "Write 'plant:North' or 'dc:North'"),
        ("site_products", "plant:P,a", "product", "duplicate product"),
        ("lanes", "P,South,z,,,,", "product", "unknown product 'z'"),
        ("lanes", "P,South,a,,1,,", "min_flow", "names no product"),
        ("lanes", "P,South,a,,,1,", "load", "names no product"),
        ("lanes", "P,South,a,,,,1", "trip_cost", "names no product"),
        ("lanes", "P,South,a,2,,,", "km", "has one length"),
        ("lanes", "P,Q,b,,,,", "destination", "duplicate lane from 'P' to 'Q' for 'b'"),
        ("lanes", "Q,South,,,,0,", "load", "must be above 0"),
        ("lanes", "Q,P,a,,,,", "destination", "into the first tier"),
        ("lanes", "South,South,,,,,", "destination", "joins a place to itself"),
        ("lanes", "South,Elm,,,,,", "km", "a limit on service needs it"),
        ("modes", "rail,0,", "load", "must be above 0"),
        ("modes", "rail,,dc", "destination_type", "but origin_type is given"),
        ("limits", "customers,service,,90,9", "min", "is a share"),
        ("limits", "customers,service,,0.9,", "km", "needs the distance"),
        ("limits", "customers,service,1,,9", "max", "takes a min"),
        ("limits", "customers,mean_km,,9,", "min", "only the metrics"),
        ("limits", "customers,cost,9,,", "metric", "only service, mean_km or collected"),
        ("limits", "dcs,mean_km,9,,", "scope", "is customers"),
        ("limits", "dcs,sites,9,,5", "km", "only the metric service"),
        ("limits", "dcs,throughput,,5%,", "min", "percentage"),
        ("limits", "total,throughput,9,,", "scope", "a place, a group"),
        ("settings", "single_source,maybe", "value", "not one of yes, product, no"),
    ],
)
def test_a_bad_row_is_one_problem_with_its_place(table, row, column, phrase):
    text = f"{GOOD[table]}\n{row}"
    (problem,) = refusals(**GOOD | {table: text})
    assert problem.startswith(f"{table}.csv, row {len(text.splitlines())}, column {column}: ")
    assert phrase in problem


@pytest.mark.parametrize(
    ("changes", "phrase"),
    [
        ({"products": GOODS["products"]}, "row 2, column demand: names no product"),
        ({"demand": "customer,quantity\nOak,3"}, "row 2, column demand: is not the sum"),
        (GOODS | {"demand": "customer,quantity\nOak,3"}, "column product is missing"),
        (GOODS | {"demand": "customer,a,z\nOak,3,4"}, "row 1, column product (cell C1): unknown product 'z'"),
        (GOODS | {"demand": "product,Oak,Ash\na,3,4"}, "row 1, column customer (cell C1): unknown customer"),
        (GOODS | {"demand": "a,customer,b\n-3,Oak,4"}, "(cell A2): '-3' is negative"),
        (GOODS | {"customers": None}, "the customers table is missing"),
        ({"transfers": "from,to\nNorth,South"}, "into the first tier"),
        (
            {"lanes": None, "modes": "id,from_type,to_type\nvan,dc,dc"},
            "destination_type: would build lanes into",
        ),
        (
            with_column("lanes", "load,Fixed cost", "5,9", ",", ",", ","),
            "could be charged once, or for each load",
        ),
        (headed("customers", "id,Demand (kg)") | {"modes": "id,Truck capacity (t)\nvan,9"}, "another unit"),
        (
            GOODS | {"products": "id,Weight (kg)\na,2\nb,1"} | headed("dcs", "id,Capacity (t),fixed_cost"),
            "another unit",
        ),
        (
            {"limits": "scope,metric,max\neast,cost,9"} | with_column("dcs", "Region", "east"),
            "the column 'Region' group",
        ),
        (
            {
                "dcs": "id,option,group\nNorth,a,east\nNorth,b,west\nSouth,,",
                "limits": "scope,metric,max\neast,cost,9",
            },
            "row 3, column group: conflicts with row 2",
        ),
    ],
)
def test_a_bad_table_is_one_problem(changes, phrase):
    (problem,) = refusals(**changes)
    assert phrase in problem


def test_orders_may_be_counted_in_another_unit_than_capacity():
    demand = GOODS["demand"].replace("quantity", "Quantity (pallets)")
    assert not said(study(**GOODS | {"demand": demand} | headed("dcs", "id,Capacity (t),fixed_cost")))


def test_built_lanes_need_coordinates_only_where_their_length_counts():
    tables = {"plants": "id\nP", "dcs": "id,lat,lon\nD,1,1", "lanes": None, "modes": "id\nvan"}
    (problem,) = refusals(**tables, customers="id,demand,max_km\nOak,1,\nElm,1,50")
    assert problem.startswith("customers.csv, row 3, column lat: lat and lon are needed for max_km")


@pytest.mark.parametrize("lanes", [{}, {"lanes": None, "modes": "id\nvan"}])
def test_size_limits(lanes, monkeypatch):
    monkeypatch.setattr(sizes, "MAX_LANE_PRODUCTS", 11)
    tables = GOODS | {
        "customers": "id\nOak\nElm\nAsh",
        "outbound": None if lanes else "from,to\nNorth,Ash\nSouth,Ash",
    }
    (problem,) = refusals(**tables | lanes)
    assert problem.startswith("products.csv, row 3, column id: 2 products on over 5 lanes")
    monkeypatch.setattr(sizes, "MAX_PRODUCTS", 1)
    assert "row 3, column id: there are 2 products, over 1" in refusals(**GOODS)[0]
