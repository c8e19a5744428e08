"""The tables of the circular model are read, checked and given back."""

import numpy as np
import pytest

import gsc_hpc
from gsc_hpc.cli.network_summary import describe_network
from gsc_hpc.errors import InputError
from gsc_hpc.model.block_networks import BlockNetworks
from gsc_hpc.tables.write.frames import given_tables
from gsc_hpc.tables.write.workbook import write_new_workbook
from tests.networks import build
from tests.tables.studies import said

LOOP = {
    "suppliers": "id,unit_cost,tariff\nS,1,rebate",
    "plants": "id,storage\nP,50\nQ,",
    "customers": "id,price,uncollected_cost\nOak,,\nElm,3,4",
    "products": "id,weight,price\nnew,2,10\nraw,1,\nused,1,",
    "demand": "customer,product,quantity,period,price\nOak,new,5,,\nElm,new,6,,\nElm,new,0,T3,",
    "lanes": "origin,destination,product,km,unit_cost,tariff\n"
    "S,P,,10,1,bands\nS,Q,,,1,\nP,Oak,,,1,\nQ,Elm,,,1,\nOak,P,used,,1,\nElm,P,,,1,",
    "recipes": "recipe,product,input,output\nmake,raw,2,\nmake,new,,1\ndump,used,1,",
    "site_recipes": "site,recipe,capacity,unit_cost,tariff\nQ,make,9,2,\nP,make,,3,rebate\nP,dump,,1,",
    "machines": "site,machine,hours\nP,press,40",
    "machine_hours": "machine,product,recipe,hours,site\npress,,make,2,",
    "returns": "returned,rate,quantity,customer,product,lag\nused,50%,,,new,1\nused,,3,Elm,,",
    "stock": "site,product,initial,min,max,final,loss,holding_cost\nP,new,1,2,8,3,0.1,1\nP,,,,,,,2",
    "tariffs": "tariff,from,unit_cost,cost_per_km,kind\n"
    "rebate,0,3,,\nbands,0,,0.2,\nrebate,10,2,,all_units\nbands,5,,0.1,",
    "periods": "id,stage,years\nT1,a,0.5\nT2,a,0.5\nT3,b,",
    "limits": "scope,metric,max,min,excess_cost,surplus_value\n"
    "total,cost,99,,2,1\ncustomers,collected,,60%,,",
    "changes": "table,column,value,factor,period,tariff,from,product\ntariffs,unit_cost,1,,T2,rebate,10.0,",
}


def loop(**added):
    """With these rows added to its tables."""
    return build(**LOOP | {name: f"{LOOP[name]}\n{rows}" for name, rows in added.items()})


def problems(**tables):
    with pytest.raises(InputError) as caught:
        build(**LOOP | tables)
    return caught.value.problems


def prices(network):
    blocks = BlockNetworks(network)
    return [blocks.block(period, 0).price.tolist() for period in range(3)]


def test_every_part_is_read():
    network = loop()
    assert not network.warnings
    assert network.site_recipes.unit[:, 0].tolist() == [3, 1, 2]
    assert network.tariffs_named["site_recipes"].tolist() == [0, -1, -1]
    assert network.tariffs_named["lanes"].tolist() == [1, -1, -1, -1, -1, -1]
    assert network.tariffs.start.tolist() == [0, 10, 0, 5]
    assert network.tariffs.is_all_units.tolist() == [True, False]
    assert network.returns.rate.tolist() == [0.5, 0]
    assert network.stock.holding[:, 0].tolist() == [2, 1]
    assert network.blocks.stage.tolist() == [0, 0, 1]
    assert network.limits[0].excess_cost == 2
    assert network.limits[1].min == 0.6
    assert BlockNetworks(network).block(1, 0).tariffs.unit_cost.tolist() == [3, 1, 0, 0]


def test_a_price_is_the_orders_else_the_customers_by_weight_else_the_products():
    assert prices(loop()) == [[10, 6], [10, 6], [10]]
    network = loop(demand="Elm,new,1,T2,7", changes="products,price,,2,T3,,,new\ncustomers,price,,2,T1,,,")
    assert prices(network) == [[10, 12], [10, 7], [20]]
    assert "only some orders of 'Elm' for 'new' have a price" in said(network)


def test_lines_that_are_added_up_earn_what_they_did_apart():
    network = gsc_hpc.from_tables(
        customers=[{"id": "Oak"}],
        dcs=[{"id": "D"}],
        lanes=[{"origin": "D", "destination": "Oak", "unit_cost": 1}],
        products=[{"id": "a"}],
        demand={"customer": ["Oak", "Oak"], "product": ["a", "a"], "quantity": [1, 3], "price": [8, 4]},
        mapping=[{"file": "demand", "column": "(repeats)", "read_as": "sum"}],
    )
    assert network.price.tolist() == [5]
    assert network.with_tables().digests == network.digests


def test_it_reads_back_from_frames_and_from_a_workbook(tmp_path):
    network = loop(demand="Elm,new,1,T2,7", changes="products,price,,2,T3,,,new\nlanes,unit_cost,5,,,,Oak,")
    tables = given_tables(network, without=())
    write_new_workbook(tmp_path / "a.xlsx", "Loop", {name: x.write_csv() for name, x in tables.items()})
    for copy in (gsc_hpc.from_tables(**tables), gsc_hpc.read(tmp_path / "a.xlsx")):
        assert copy.digests == network.digests


@pytest.mark.parametrize(
    ("table", "old", "new"),
    [
        ("recipes", "raw,2", "raw,3"),
        ("site_recipes", "3,rebate", "3,"),
        ("machines", "40", "41"),
        ("machine_hours", "2", "3"),
        ("returns", "new,1", "new,2"),
        ("stock", "0.1", "0.2"),
        ("tariffs", "all_units", ""),
        ("products", "10", "11"),
        ("periods", "T2,a", "T2,b"),
        ("limits", "2,1", "2,0.5"),
    ],
)
def test_each_figure_counts_in_the_hash(table, old, new):
    assert build(**LOOP | {table: LOOP[table].replace(old, new)}).digest != loop().digest


@pytest.mark.parametrize(
    ("table", "row", "column", "phrase"),
    [
        ("recipes", "make,used,,", "input", "is blank, and so is output"),
        ("recipes", "make,raw,1,", "product", "duplicate product"),
        ("recipes", "Make,used,1,", "recipe", "Did you mean 'make'?"),
        ("machines", "Q,Press,1", "machine", "Did you mean 'press'?"),
        ("site_recipes", "Q,dmp,,,", "recipe", "unknown recipe 'dmp'. Did you mean 'dump'?"),
        ("site_recipes", "S,dump,,,", "site", "is a supplier"),
        ("site_recipes", "Q,dump,,,flat", "tariff", "unknown tariff 'flat'"),
        ("machine_hours", "oven,new,,1,", "machine", "unknown machine 'oven'"),
        ("machine_hours", "press,new,dump,1,", "recipe", "beside a product"),
        ("machine_hours", "press,,,1,", "product", "is blank, and so is recipe"),
        ("machine_hours", "press,new,,1,Q", "site", "'Q' has no machine 'press'"),
        ("machine_hours", "press,,make,1,", "hours", "duplicate use"),
        ("returns", "used,1,1,,,", "quantity", "beside a rate"),
        ("returns", "used,,,,,", "rate", "is blank, and so is quantity"),
        ("returns", "used,,1,,,1", "lag", "goes with a rate"),
        ("returns", "used,,1,,new,", "product", "goes with a rate"),
        ("returns", "used,1,,,,0.5", "lag", "whole number"),
        ("returns", "used,1,,Ash,,", "customer", "unknown customer"),
        ("returns", "raw,1,,,,", "returned", "no lane can carry 'raw' from 'Oak'."),
        ("stock", "Q,,1,,,,,", "initial", "names no product"),
        ("stock", "Q,,,,0,,,", "max", "names no product"),
        ("stock", "Q,new,,3,2,,,", "min", "above the max of 2"),
        ("stock", "Q,new,,,2,3,,", "final", "above the max of 2"),
        ("stock", "Q,new,,,,,1.5,", "loss", "larger than 1"),
        ("stock", "P,,,,,,,", "site", "duplicate stock"),
        ("tariffs", "flat,1,,,", "from", "must be from 0"),
        ("tariffs", "rebate,10,,,", "from", "out of order"),
        ("tariffs", "rebate,20,,,incremental", "kind", "conflicts with row 4"),
        ("lanes", "P,Elm,new,1,,rebate", "tariff", "names no product"),
        ("lanes", "P,Elm,,,,bands", "km", "its tariff has a cost_per_km"),
        ("lanes", "Oak,Q,new,,,", "product", "'new' is never returned"),
        ("lanes", "Oak,Elm,,,,", "destination", "leaves a customer"),
        ("periods", "T4,a,", "stage", "not consecutive"),
        ("periods", "T4,,0", "years", "above 0"),
        ("limits", "total,cost,9,,1,2", "surplus_value", "above the excess_cost"),
        ("limits", "plants,throughput,9,1,3,2", "surplus_value", "a max alone"),
        ("limits", "total,cost,,,3,2", "surplus_value", "max is blank"),
        ("limits", "customers,collected,,0.5,1,", "excess_cost", "cannot be soft"),
        ("limits", "customers,collected,,65,,", "min", "is a share"),
        ("limits", "total,collected,,0.5,,", "scope", "is customers"),
        ("limits", "suppliers,investment,5,,,", "scope", "this scope has none"),
        ("changes", "returns,lag,2,,,,,", "column", "lag of returns cannot change"),
        ("changes", "lanes,tariff,rebate,,,,,", "column", "tariff of lanes cannot change"),
        ("changes", "tariffs,unit_cost,1,,,rebate,7,", "from", "none has the from '7'"),
        ("changes", "tariffs,from,1,,T2,bands,0,", "value", "in T2, the from in tariffs.csv, row 3 is not 0"),
        ("changes", "tariffs,from,,0,,bands,5,", "factor", "out of order"),
        ("changes", "stock,max,1,,T1,,,new", "value", "is above the max of 1"),
        ("changes", "stock,loss,,20,,,,", "factor", "larger than 1"),
        ("changes", "stock,initial,1,,,,,", "value", "names no product"),
        ("changes", "returns,rate,0.1,,,,,", "value", "stands beside a quantity"),
    ],
)
def test_a_bad_row_is_one_problem_with_its_place(table, row, column, phrase):
    text = f"{LOOP[table]}\n{row}"
    (problem,) = problems(**{table: text})
    assert problem.startswith(f"{table}.csv, row {len(text.splitlines())}, column {column}: ")
    assert phrase in problem


def test_a_return_needs_a_lane_only_where_it_arises_and_may_not_be_left():
    no_lane = LOOP["lanes"].replace("\nOak,P,used,,1,", "")
    assert "from 'Oak'" in problems(lanes=no_lane)[0]
    late = build(**LOOP | {"lanes": no_lane, "returns": "returned,rate,lag,period\nused,1,1,T3"})
    assert "no lane can carry" not in said(late)
    left = build(**LOOP | {"lanes": LOOP["lanes"].replace("\nElm,P,,,1,", "")})
    assert "no lane can carry 'used' from 'Elm', so it is all left" in said(left)


def test_a_mode_builds_lanes_from_customers_into_the_first_tier():
    tables = {
        "plants": "id,x,y\nP,0,0",
        "customers": "id,x,y\nOak,3,4",
        "demand": "customer,product,quantity\nOak,new,1",
        "returns": "returned,rate\nused,1",
        "modes": "id,cost_per_km,origin_type,destination_type\nvan,1,,\nback,2,customer,plant",
    }
    lanes = build(**tables).lanes
    assert list(zip(lanes.origin, lanes.destination, lanes.unit[:, 0], strict=True)) == [
        (0, 1, 5),
        (1, 0, 10),
    ]
    del tables["returns"]
    assert "no lane takes 'back', as there is no table of returns" in said(build(**tables))


def test_ids_in_two_tables_are_a_delivery_unless_the_type_says_otherwise():
    network = build(
        dcs="id\nAyr\nBude",
        customers="id\nAyr\nBude",
        demand="customer,product,quantity\nBude,new,1",
        returns="returned,rate\nused,1",
        lanes="origin,destination,origin_type\nAyr,Bude,\nBude,Ayr,customer",
    )
    assert np.column_stack([network.lanes.origin, network.lanes.destination]).tolist() == [[0, 3], [3, 0]]


@pytest.mark.parametrize(
    ("added", "phrase"),
    [
        ({"recipes": "dump,raw,,1"}, "no supplier sells 'new', 'raw', 'used'"),
        ({"recipes": "burn,used,1,"}, "no site can run 'burn'"),
        ({"machines": "Q,oven,"}, "nothing takes the time of 'oven'"),
        ({"tariffs": "flat,0,1,,"}, "no row names 'flat'"),
        ({"tariffs": "rebate,20,1,1,"}, "cost_per_km is used by nothing"),
        ({"returns": "used,1,,,,3"}, "after the last period"),
        ({"changes": "stock,initial,2,,T2,,,new"}, "initial counts only in the first period"),
    ],
)
def test_what_does_nothing_or_cannot_be_bought_gets_a_warning(added, phrase):
    (warning,) = loop(**added).warnings
    assert phrase in warning


def test_stated_units_must_agree_with_those_of_the_other_tables():
    stock = "site,product,holding_cost (USD)\nP,new,1"
    (problem,) = problems(stock=stock, products=LOOP["products"].replace("price", "price (EUR)"))
    assert "another unit of money" in problem


def test_a_products_price_is_for_a_unit_of_its_own():
    products = LOOP["products"].replace("weight,price", "weight (t),price (EUR/pallet)")
    assert build(**LOOP | {"products": products}).digests == loop().digests


def test_the_summary_names_each_part():
    lines = [" ".join(line.split()) for line in describe_network(loop()).splitlines()]
    assert {
        "recipes make, dump; run at 2 sites",
        "returns used, up to 1 period later; 2 lanes from customers",
        "no seller new, used; only made here or returned",
        "tariffs rebate, bands; 4 steps, named in 3 rows",
        "revenue 50 to 86 if all is delivered; 2 of 2 orders with a price",
        "stages 2 designs for 3 periods",
    } <= set(lines)


@pytest.mark.parametrize(
    ("table", "old", "new", "phrase"),
    [
        ("tariffs", "kind", "type", "column 'type' names kinds ('all_units')"),
        ("suppliers", "tariff", "contract", "column 'contract' names tariffs ('rebate')"),
        ("returns", "product", "category", "column 'category' names products ('new')"),
    ],
)
def test_ids_under_another_heading_are_not_ignored(table, old, new, phrase):
    assert phrase in problems(**{table: LOOP[table].replace(old, new, 1)})[0]


def test_an_order_with_no_price_among_priced_ones_gets_a_warning():
    network = build(**LOOP | {"products": LOOP["products"].replace("2,10", "2,")})
    assert "orders of 'Oak' have no price" in said(network)


@pytest.mark.parametrize("text", [",P\nOak,1\nElm,1", "customer,plant,unit_cost\nOak,P,1\nElm,P,1"])
def test_a_table_named_for_the_way_back_holds_returns(tmp_path, text):
    outward = LOOP["lanes"].partition("\nOak,P")[0]
    for name, table in (LOOP | {"lanes": outward, "customer_to_plant": text}).items():
        (tmp_path / f"{name}.csv").write_text(table)
    network = gsc_hpc.read(tmp_path)
    assert network.lanes.origin[-2:].tolist() == [3, 4]
    assert network.lanes.destination[-2:].tolist() == [1, 1]
