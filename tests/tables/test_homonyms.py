"""Names of the circular model that mean something else leave a network as it is."""

import pytest

import gsc_hpc
from tests.tables.studies import GOODS, STUDY, headed, refusals, said, study, with_column


def folder(path, **tables):
    path.mkdir()
    for name, text in (STUDY | tables).items():
        if text:
            (path / f"{name}.csv").write_text(text)
    return gsc_hpc.read(path)


@pytest.mark.parametrize(
    "tables",
    [
        with_column("customers", "revenue", 900),
        with_column("customers", "price", "high"),
        with_column("dcs", "storage", "cold"),
        with_column("dcs", "Storage (m2)", 900),
        with_column("lanes", "tariff", "zone A"),
        with_column("lanes", "tariffs", "zone A"),
        headed("lanes", "origin,destination,Tariff"),
        {"lanes": None, "tariffs": STUDY["lanes"].replace("origin,destination,unit_cost", "from,to,tariff")},
        {"machines": "name,maker\npress,Acme"},
    ],
)
def test_the_network_is_the_same_with_a_warning(tmp_path, tables):
    network = folder(tmp_path / "a", **tables)
    assert network.digests == study().digests
    assert network.warnings


def test_a_table_of_recipes_with_components_is_the_bom_also_in_changes(tmp_path):
    bom = "product,component,quantity\na,b,2"
    tables = GOODS | {"changes": "table,column,factor\nrecipes,quantity,2"}
    network = folder(tmp_path / "a", recipes=bom, **tables)
    assert network.digests == folder(tmp_path / "b", bom=bom, **tables).digests
    assert network.bom.quantity.tolist() == [2]


def test_years_may_be_the_ids_of_periods_or_their_lengths():
    assert study(periods="years\n2027\n2028").blocks.periods == ("2027", "2028")
    assert not study(periods="id,years\nnear,2027-2031\nfar,2032-2036").blocks.years
    assert study(periods="id,years\nnear,5\nfar,2").blocks.years == (5, 2)


def test_a_stage_that_may_only_describe_is_read_with_a_warning():
    network = study(periods="id,stage\nA,pilot\nB,pilot")
    assert network.blocks.stage.tolist() == [0, 0]
    assert "If the column only describes them" in said(network)


def test_beside_circular_tables_a_tariff_must_be_known():
    assert "unknown tariff 'A'" in refusals(stock="site\nNorth", **with_column("dcs", "tariff", "A"))[0]
