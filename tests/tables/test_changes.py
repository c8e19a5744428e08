"""A block must be the network that its tables give when they are edited by hand."""

import csv
import io
from copy import deepcopy

import numpy as np
import pytest

from gsc_hpc import from_tables
from gsc_hpc.model.block_networks import BlockNetworks
from gsc_hpc.model.network import Status
from gsc_hpc.tables.vocabulary.changeable import CHANGEABLE
from tests.tables.studies import GOODS, costs, refusals, said, study

_TEXT = {
    "customers": "id,unserved_cost\nOak,90\nElm,",
    "suppliers": "id,capacity\nS,99\nT,",
    "plants": "id,option,capacity\nP,big,80\nQ,,70\nP,small,40",
    "dcs": "id,option,capacity\nD,a,60\nE,,\nD,b,50",
    "energy": "plant,energy,capacity\nQ,gas,\nP,sun,9\nP,gas,8",
    "modes": "id,cost_per_km\nroad,0.5\nrail,",
    "lanes": "origin,destination,mode,product,km\nS,P,road,,10\nT,Q,rail,,20\nP,D,road,a,30\nP,D,road,,30\n"
    "Q,E,rail,b,40\nD,Oak,road,,50\nE,Elm,road,,60",
    "products": "id,weight\na,2\nb,3\nc,1",
    "demand": "customer,product,quantity\nOak,a,3\nOak,b,4\nElm,b,5",
    "site_products": "site,product,capacity\nP,b,7\nP,a,\nS,c,6",
    "bom": "product,component,quantity\nb,c,2\na,c,3",
}
TABLES = {
    name: [{key: cell for key, cell in row.items() if cell} for row in csv.DictReader(io.StringIO(text))]
    for name, text in _TEXT.items()
}
PICKS = {
    "customers": {"id": "Elm"},
    "suppliers": {"id": "T"},
    "plants": {"id": "P", "option": "small"},
    "dcs": {"id": "D"},
    "energy": {"energy": "gas"},
    "modes": {"id": "road"},
    "lanes": {"origin": "P", "mode": "road"},
    "demand": {"product": "b"},
    "site_products": {"site": "P", "product": "a"},
    "bom": {"product": "a"},
}


def changes(*rows):
    return {"periods": "id\n2027\n2028", "scenarios": "id\ndry\nwet", "changes": "\n".join(rows)}


def blocks(**tables):
    network = study(**tables)
    assert network.with_tables().digest == network.digest
    return BlockNetworks(network)


def test_every_figure_changes_as_its_table_would():
    rows, edited = [], deepcopy(TABLES)
    figures = [
        (table, column)
        for table in PICKS
        for column in CHANGEABLE[table]
        if column not in ("status", "demand") and "_scope" not in column  # those are parts of another figure
    ]
    for value, (table, column) in enumerate(figures, 1):
        rows.append({"table": table, "column": column, "value": value, "scenario": "x", **PICKS[table]})
        rows.append({"table": table, "column": column, "factor": 2, "scenario": "x"})
        for row in edited[table]:
            is_shared = table == "lanes" and column.startswith(("trip", "load", "min")) and "product" in row
            if row.items() >= PICKS[table].items() and not is_shared:
                row[column] = value
            if column in row:
                row[column] = 2 * float(row[column])
    network = from_tables(**TABLES, scenarios={"id": ["x", "y"]}, changes=rows)
    changed, unchanged = (BlockNetworks(network).block(0, scenario) for scenario in (0, 1))
    assert changed.digests == from_tables(**edited).digests
    assert unchanged.lanes is network.lanes and unchanged.options is network.options
    assert network.with_tables().digest == network.digest


def test_changes_apply_in_row_order_after_the_periods_price():
    rows = (
        "table,column,period,scenario,value,factor",
        "settings,co2_price,,wet,,3",
        "dcs,fixed_cost,2028,,7,",
    )
    rows += ("dcs,fixed_cost,,wet,,2", "settings,carbon price,2027,wet,9,")
    each = blocks(
        **changes(*rows) | {"periods": "id,co2_price\n2027,\n2028,2"}, settings="key,value\nco2_price,1"
    )
    found = [(b.co2_price, b.options.fixed[0, 0]) for b in (each.block(t, s) for t in (0, 1) for s in (0, 1))]
    assert found == [(1, 50), (9, 100), (2, 7), (6, 14)]


def test_demand_changes_before_its_factors():
    rows = ("table,column,id,period,value,factor", "customers,demand,Oak,2028,5,", "demand,quantity,,2028,,3")
    each = blocks(**changes(*rows) | {"periods": "id,demand_factor\n2027,1\n2028,10"})
    assert [each.block(t, 0).customers.demand.tolist() for t in (0, 1)] == [[30, 20], [150, 600]]


def test_a_status_holds_for_the_whole_site_in_its_period():
    each = blocks(
        **changes(
            "table,column,id,option,period,value",
            "dcs,status,South,b,2027,closed",
            "dcs,status,North,,2028,free",
        ),
        dcs="id,option,status\nNorth,,open\nSouth,a,\nSouth,b,",
    )
    expected = [[Status.OPEN, Status.CLOSED], [Status.FREE, Status.FREE]]
    assert [each.block(t, 1).sites.status.tolist() for t in (0, 1)] == expected
    assert each.block(1, 0, np.array([-1, 2])).options.existing.tolist() == [False, False, True]


def test_a_factor_leaves_a_blank_capacity_unbounded_and_says_so():
    each = blocks(
        **changes("table,column,group,factor", "dcs,capacity,coast,0"),
        dcs="id,capacity,group\nNorth,,coast\nSouth,3,coast",
    )
    assert each.block(0, 0).options.capacity.tolist() == [np.inf, 0]
    assert "a factor leaves a blank capacity" in said(each.network)


def test_a_change_may_need_terms_and_lengths_that_the_tables_do_not():
    each = blocks(
        **changes("table,column,period,value", "modes,cost_per_km,2028,2", "suppliers,fixed_cost,2028,5"),
        customers="id,demand,x,y\nOak,1,3,4",
        suppliers="id,x,y\nS,0,0",
        dcs=None,
        lanes="origin,destination,mode,unit_cost\nS,Oak,road,1",
        modes="id\nroad",
    )
    assert [costs(each.block(t, 0)) for t in (0, 1)] == [{"S>Oak": 1}, {"S>Oak": 11}]
    assert each.network.optional.suppliers.is_chosen.all() and "used by nothing" not in said(each.network)
    assert study(**changes("table,column,factor", "dcs,min_throughput,2")).optional is None


def test_a_value_under_the_users_own_heading_is_in_that_columns_unit():
    each = blocks(
        **changes("table,column,period,value", "Depots,Rent,2028,7"),
        dcs=None,
        Depots="id,Rent\nNorth,1\nSouth,2",
        mapping="file,column,read_as,factor\nDepots.csv,Rent,fixed_cost,1000",
    )
    assert [each.block(t, 0).options.fixed[0, 0] for t in (0, 1)] == [1000, 7000]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (
            "dcs,capacity,Nort,,,1,",
            "column id: this change matches no row of dcs: none has the id 'Nort'. Did",
        ),
        ("plants,capacity,,,,1,", "no row of plants, which has none"),
        ("lanes,capacity,North,,,1,", "picked by origin, destination, mode and product"),
        ("dcs,capacity,,,,1,2", "Keep one of the two"),
        ("dcs,capacity,,,,,", "Give one of the two"),
        ("dcs,capacity,,,,,-1", "'-1' is negative"),
        ("dcs,capacity,,2030,,1,", "unknown period '2030'"),
        ("dcs,lat,,,,1,", "lat of dcs cannot change"),
        ("limits,max,,,,1,", "a row for each period or scenario"),
        ("dcs,status,,,wet,closed,", "by period only"),
        ("lanes,load,,,,0,", "must be above 0"),
        ("customers,demand,,,,1,", "names no product, and there are several"),
    ],
)
def test_bad_changes_are_refused(row, message):
    (problem,) = refusals(**changes("table,column,id,period,scenario,value,factor", row), **GOODS)
    assert "changes.csv, row 2" in problem and message in problem
