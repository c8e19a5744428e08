"""The columns that put CO2 in scopes."""

import pytest

import gsc_hpc
from gsc_hpc.model.block_networks import BlockNetworks
from gsc_hpc.model.scopes import in_scopes
from gsc_hpc.studies.scenario_networks import mean_network
from tests.networks import build

REST = {"customers": "id,demand\nShop,10", "lanes": "origin,destination,unit_cost\nWorks,Shop,1"}
HEADINGS = "id,unit_co2,unit_co2_scope1,unit_co2_scope2,co2_scope"


def works(row, **tables):
    return build(plants=f"{HEADINGS}\nWorks,{row}", **REST, **tables)


def parts(network):
    return in_scopes(network, "options.unit", network.options.unit)[0].tolist()


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("5,,,", [5, 0, 0]),
        ("5,,,Scope 3", [0, 0, 5]),
        (",1,2,", [1, 2, 0]),
        ("0.3,0.1,0.2,3", [0.1, 0.2, 0]),
        ("5,,2,", [3, 2, 0]),
        ("5,1,2,3", [1, 2, 2]),
    ],
)
def test_what_the_parts_leave_of_the_whole_is_in_the_rows_own_scope(row, expected):
    network = works(row, limits="scope,metric,max\ntotal,co2_scope1,99")
    assert parts(network) == pytest.approx(expected)
    assert network.with_tables(plants=network.table("plants")).digest == network.digest


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2,1,2,", "row 2, column unit_co2.*less than its parts by scope, which add up to 3"),
        (",,,4", "row 2, column co2_scope: '4' is not 1, 2 or 3"),
        (",-1,,", "row 2, column unit_co2_scope1"),
    ],
)
def test_a_bad_cell_is_named(row, message):
    with pytest.raises(gsc_hpc.InputError, match=message):
        works(row)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ("unit_co2_scope2,,0.5", [1, 1.5, 0]),
        ("unit_co2_scope3,2,", [1, 3, 2]),
        ("unit_co2,,2", [2, 6, 0]),
        ("unit_co2,2,", [0.5, 1.5, 0]),
    ],
)
def test_a_change_to_a_part_alters_the_whole_and_one_to_the_whole_scales_the_parts(change, expected):
    network = works(",1,3,", changes=f"table,column,value,factor\nplants,{change}")
    assert parts(BlockNetworks(network).block(0, 0)) == pytest.approx(expected)


def test_the_mean_of_scenarios_has_the_mean_of_each_scope():
    changes = "table,column,factor,scenario\nplants,unit_co2_scope2,0,a\nplants,unit_co2,3,b"
    network = mean_network(works(",1,3,", scenarios="id\na\nb", changes=changes))
    assert parts(BlockNetworks(network).block(0, 0)) == pytest.approx([2, 4.5, 0])


def test_scopes_are_hashed_only_where_they_can_change_the_plan():
    assert works("4,,,").digest == works(",1,3,").digest
    limits = "scope,metric,max\ntotal,co2_scope1,99"
    assert works("4,,,", limits=limits).digest != works(",1,3,", limits=limits).digest


def test_other_words_for_a_scope_are_refused_only_where_they_could_change_the_plan():
    plants = "id,unit_co2,CO2 scope\nWorks,5,direct"
    assert "'direct' is not 1, 2 or 3" in build(plants=plants, **REST).warnings[0]
    with pytest.raises(gsc_hpc.InputError, match="row 2, column co2_scope"):
        build(plants=plants, **REST, limits="scope,metric,max\ntotal,co2_scope1,99")


def test_a_clients_headings_are_mapped_and_changed_under_their_own_names():
    plants = "id,Scope 1 (tCO2e/t),Scope 2 (tCO2e/t)\nWorks,1,2"
    with pytest.raises(gsc_hpc.InputError, match="in one scope is unit_co2_scope1"):
        build(plants=plants, **REST)
    mapping = "column,read_as\nScope 1 (tCO2e/t),unit_co2_scope1\nScope 2 (tCO2e/t),unit_co2_scope2"
    changes = "table,column,factor\nplants,Scope 2 (tCO2e/t),0.25"
    network = build(plants=plants, **REST, mapping=mapping, changes=changes)
    assert parts(BlockNetworks(network).block(0, 0)) == pytest.approx([1, 0.5, 0])
