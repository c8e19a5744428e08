"""What `test_contributing` runs on a copy of the package that has the constraint `max_share`."""

import pytest

import gsc_hpc
from gsc_hpc.mip.export.files import export_milp
from tests.networks import build


def bought_through_a_dc(dear_share="", **tables):
    """Without the rule all 100 come from Cheap through Near, for 110. With it Dear needs Far."""
    return build(
        suppliers=f"id,unit_cost,max_share\nCheap,1,0.6\nDear,3,{dear_share}",
        dcs="id,fixed_cost\nNear,10\nFar,25",
        customers="id,demand\nShop,100",
        lanes="origin,destination,unit_cost\nCheap,Near,0\nCheap,Far,0\nDear,Far,0\nNear,Shop,0\nFar,Shop,0",
        **tables,
    )


@pytest.mark.parametrize("options", [{"generations": 3}, {"method": "exact"}])
def test_both_methods_prove_the_optimum_and_price_the_rule(options):
    result = gsc_hpc.solve(bought_through_a_dc(), **options)
    assert (result.status, result.objective) == ("optimal", pytest.approx(25 + 60 * 1 + 40 * 3))
    (binding,) = result.binding
    assert (binding["name"], binding["metric"]) == ("Cheap", "max_share")
    assert binding["shadow_price"] == pytest.approx(100 * (3 - 1))


def test_changes_reach_it():
    changes = "table,column,id,period,value\nsuppliers,max_share,Cheap,2031,0.9"
    network = bought_through_a_dc(periods="id\n2030\n2031", changes=changes)
    assert gsc_hpc.solve(network, generations=3).objective == pytest.approx(205 + 25 + 90 * 1 + 10 * 3)


def test_the_explanation_names_its_cells():
    result = gsc_hpc.solve(bought_through_a_dc(dear_share=0.3), generations=3)
    assert result.status == "infeasible"
    conflict, repair, _ = result.diagnosis
    assert [(rule["id"], rule["column"]) for rule in conflict["rules"]] == [
        ("Cheap", "max_share"),
        ("Dear", "max_share"),
    ]
    assert "max_share of supplier Cheap from 0.6 to 0.7" in repair["message"]


def test_the_export_names_its_row(tmp_path):
    export_milp(bought_through_a_dc(), tmp_path / "model.lp")
    assert "max_share(Cheap)" in (tmp_path / "model.lp").read_text()
