"""The user's mapping, and the draft of it that `gsc check` writes."""

import pytest
from openpyxl import Workbook
from typer.testing import CliRunner

from gsc_hpc.cli.commands import app
from gsc_hpc.tables.reading import read
from tests.networks import write_tables
from tests.tables.studies import KM, STUDY, TRUCK, costs, headed, mapping, refusals, study, with_column

GERMAN = {
    "Kunden": "Kunde,Absatz,Gewinn\nOak,30,1\nElm,20,2",
    "Lager": headed("dcs", "Ort,Platz,Miete")["dcs"],
    "lanes": STUDY["lanes"],
}
ANSWERS = {"Kunden": "customers", "Kunde": "id", "Absatz": "demand", "Gewinn": "ignore"}
ANSWERS |= {"Lager": "dcs", "Ort": "id", "Platz": "capacity", "Miete": "fixed_cost"}


def check(*arguments):
    return CliRunner().invoke(app, ["check", *map(str, arguments)])


def workbook(path, tables):
    book = Workbook(write_only=True)
    for title, text in tables.items():
        sheet = book.create_sheet(title)
        for row in text.splitlines():
            sheet.append(row.split(","))
    book.save(path)
    return path


@pytest.mark.parametrize("name", ["study", "study.xlsx"])
def test_a_draft_is_filled_in_and_never_overwritten(name, tmp_path):
    path = workbook(tmp_path / name, GERMAN) if "." in name else write_tables(tmp_path / name, **GERMAN)
    file = tmp_path / "study.mapping.csv" if "." in name else path / "mapping.csv"
    assert "--draft-mapping" in check(path).stdout and not file.exists()
    assert check(path, "--draft-mapping").exit_code == 2
    rows = [line.split(",") for line in file.read_text("utf-8-sig").splitlines()]
    for row in rows:
        row[3] = ANSWERS[row[2] or row[1] or row[0][:-4]] if row[3] == "?" else row[3]
    file.write_text(filled := "\n".join(map(",".join, rows)))
    result = check(path, "--draft-mapping")
    assert result.exit_code == 0 and "'Platz': capacity" in result.stdout and file.read_text() == filled
    assert read(path).digest == study().digest and not read(path).warnings


@pytest.mark.parametrize(
    "tables",
    [
        {"lanes": KM.replace("km", "Mileage")},
        {"lanes": "In miles\nCustomer,North,South\nOak,9,1\nElm,8,2"},
        {"lanes": KM.replace("km", "Length (m)"), "settings": "key,value\nCarbon tax,2\nauthor,Ada"},
        with_column("customers", "=note", "7"),
    ],
)
def test_an_unedited_draft_changes_nothing(tables, tmp_path):
    before = read(write_tables(tmp_path, **STUDY | tables, modes=TRUCK))
    assert check(tmp_path, "--draft-mapping").exit_code == 0
    assert read(tmp_path).digest == before.digest
    assert ",=" not in (tmp_path / "mapping.csv").read_text("utf-8-sig")


def test_a_sheet_may_hold_the_mapping(tmp_path):
    tables = STUDY | with_column("dcs", "stock", "4") | {"Mapping": "column,read as\nSTOCK,ignore"}
    assert read(workbook(tmp_path / "study.xlsx", tables)).digest == study().digest


@pytest.mark.parametrize("row", ["lanes,Weg,miles", "lanes,Weg,km,miles", "lanes,Weg,km,,1.609344"])
def test_a_mapping_states_a_unit(row):
    network = study(lanes=KM.replace("km", "Weg"), modes=TRUCK, mapping=mapping(row))
    assert costs(network)["South>Oak"] == pytest.approx(1.609344)


def test_a_mapping_outranks_our_names():
    rows = mapping("dcs,capacity,ignore", "dcs,fixed_cost,capacity")
    assert study(mapping=rows).options.capacity.tolist() == [50, 60]


@pytest.mark.parametrize(
    ("rows", "phrase"),
    [
        (["dcs,capacity,size"], "row 2: 'size' is not ignore or one of"),
        (["dcs,capacity,safety_stock"], "not in a form that gsc reads"),
        (["dcs,Kapazität,capacity"], "row 2: fits no column"),
        (["depots.csv,,dcs"], "row 2: fits no file"),
        (["dcs,capacity,,,lots"], "'lots' is not a number"),
        (["lanes,(pairs),round"], "both ways or one way"),
        (["dcs,id,id", "dcs,ID,name"], "row 3: is about the same thing"),
    ],
)
def test_a_bad_row_is_named(rows, phrase):
    (problem,) = refusals(mapping=mapping(*rows))
    assert problem.startswith("mapping.csv") and phrase in problem
