"""The examples have the optima that their READMEs give."""

from dataclasses import replace

import pytest
from openpyxl import load_workbook

from gsc_hpc.errors import InputError
from gsc_hpc.mip.milp import solve_milp
from gsc_hpc.model.audit import audit
from gsc_hpc.tables.reading import read
from gsc_hpc.tables.write.examples import write_example


def optimum(network):
    """The audited totals and the sites that run."""
    plan = solve_milp(network, seconds=None).plan
    totals = audit(network, plan)
    assert not totals.violations
    return totals, {site for site, row in zip(network.sites.ids, plan.design[0], strict=True) if row >= 0}


def test_tiny_has_the_optimum_worked_on_paper(tmp_path):
    write_example(tmp_path, "tiny")
    totals, sites = optimum(read(tmp_path))
    assert (totals.objective, totals.cost, totals.co2, totals.water) == pytest.approx((2850, 2610, 600, 120))
    assert sites == {"P2", "P3", "D1", "D3"}


def test_the_carbon_price_changes_the_electronics_design(tmp_path, caplog):
    write_example(tmp_path)
    network = read(tmp_path)
    assert network.size == (10, 8, 15, 80) and not caplog.records
    priced, priced_sites = optimum(network)
    free, free_sites = optimum(replace(network, co2_price=0.0))
    assert priced.objective == pytest.approx(283_306_888.52)
    assert {"Eindhoven", "Zaragoza"} <= priced_sites - free_sites
    assert priced.co2 < 0.75 * free.co2 and priced.cost > free.cost


@pytest.mark.parametrize("name", ["customers.csv", "Limits.csv", "README.md"])
def test_a_users_files_are_left_alone(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=name):
        write_example(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_bad_arguments(tmp_path):
    with pytest.raises(InputError, match="Choose from electronics, tiny"):
        write_example(tmp_path, "huge")
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot be written"):
        write_example(tmp_path / "file")


@pytest.mark.parametrize("name", ["electronics", "tiny", "bicycles", "heat-pumps", "batteries"])
def test_a_workbook_reads_back_as_its_folder(name, tmp_path, caplog):
    write_example(tmp_path / "folder", name)
    write_example(tmp_path / "new" / "net.XLSX", name)
    assert read(tmp_path / "new" / "net.XLSX").digest == read(tmp_path / "folder").digest
    assert not caplog.records


def test_a_workbook_is_ready_to_edit_and_is_never_replaced(tmp_path):
    path = tmp_path / "net.xlsx"
    write_example(path)
    book = load_workbook(path)
    assert book.sheetnames[0] == "notes" and book["plants"].freeze_panes == "B2"
    assert "gsc check net.xlsx" in [cell.value for cell in book["notes"]["A"]]
    assert book["judgments"].column_dimensions["C"].number_format == "@"
    assert book["customers"]["A2"].number_format == "@" and book["customers"]["B2"].value == 2850
    assert '"open,closed"' in [rule.formula1 for rule in book["plants"].data_validations.dataValidation]
    path.write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        write_example(path)
    assert path.read_text() == "mine"


def test_the_bicycles_optimum_moves_production(tmp_path):
    write_example(tmp_path, "bicycles")
    totals, sites = optimum(read(tmp_path))
    assert totals.objective == pytest.approx(140_054_535.43)
    assert sites == {"Bydgoszcz", "Koprivnice", "Kassel", "Orleans", "Poznan", "Brno"}
