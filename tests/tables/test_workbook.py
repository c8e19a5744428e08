import csv
import datetime
from zipfile import ZipFile

import pytest
from openpyxl import Workbook

from gsc_hpc.errors import InputError
from gsc_hpc.tables import sizes
from gsc_hpc.tables.reading import read
from tests.networks import CASES


@pytest.fixture
def book():
    book = Workbook()
    book.active.title = "Notes"
    sheets = {
        "Customers": [["Orders"], [], ["ID", "Demand"], [7, 1.234], ["NA", "2,5"]],
        "DCs": [["id", "option", "capacity", "existing"], ["D", "a", 9, True], ["D", "b", 5, False]],
        "Modes": [["id"], ["road"]],
    }
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


@pytest.fixture
def load(book, tmp_path):
    def load(*edits):
        """Save the book and read it, after edits to its XML that stand for a spreadsheet's calculation."""
        book.save(tmp_path / "saved.xlsx")
        with ZipFile(tmp_path / "saved.xlsx") as saved, ZipFile(tmp_path / "net.xlsx", "w") as edited:
            for name in saved.namelist():
                data = saved.read(name).replace(b"<v></v>", b"<v/>").replace(b"<v />", b"<v/>")
                for old, new in edits:
                    data = data.replace(old, new)
                edited.writestr(name, data)
        return read(tmp_path / "net.xlsx")

    return load


def typed(cell):
    try:
        return float(cell)
    except ValueError:
        return cell or None


@pytest.mark.parametrize("case", ["tier-limits", "coordinates"])
def test_a_workbook_gives_the_same_network_as_its_folder(case, tmp_path):
    book = Workbook(write_only=True)
    for path in (CASES / case).iterdir():
        sheet = book.create_sheet(path.stem)
        for row in csv.reader(path.read_text().splitlines()):
            sheet.append([typed(cell) for cell in row])
    book.save(tmp_path / "net.xlsx")
    assert read(tmp_path / "net.xlsx").digest == read(CASES / case).digest


def test_stored_numbers_are_exact_beside_typed_ones(load):
    network = load()
    assert (network.customers.ids, network.customers.demand.tolist()) == (("7", "NA"), [1.234, 2.5])
    assert network.options.existing.tolist() == [True, False]


def test_an_id_keeps_the_zeros_that_it_shows(book, load):
    book["Customers"]["A4"].number_format = "000"
    assert load().customers.ids == ("007", "NA")


def test_a_merged_cell_holds_for_each_row(book, load):
    book["DCs"].merge_cells("A2:A3")
    book["DCs"].merge_cells("C2:C3")
    network = load()
    assert (network.sites.ids, network.options.capacity.tolist()) == (("D",), [9, 9])


def test_a_formula_gives_its_saved_value(book, load):
    book["DCs"]["C2"], book["DCs"]["C3"] = "=2*3", '=""'
    network = load((b"2*3</f><v/>", b"2*3</f><v>6</v>"), (b'<c r="C3">', b'<c r="C3" t="str">'))
    assert network.options.capacity.tolist() == [6, float("inf")]


def test_a_saved_zero_counts_only_in_a_calculated_workbook(book, load):
    book["DCs"]["C2"] = "=2-2"
    zero = (b"2-2</f><v/>", b"2-2</f><v>0</v>")
    with pytest.raises(InputError, match="no saved value"):
        load(zero)
    assert load(zero, (b'fullCalcOnLoad="1"', b"")).options.capacity[0] == 0


@pytest.mark.parametrize(
    ("value", "phrase"),
    [
        ("=2*3", "no saved value"),
        ("#DIV/0!", "spreadsheet error #DIV/0!"),
        ("1,234", "thousands or a fraction"),
        (datetime.date(2025, 1, 5), "not a finite number"),
        (True, "not a finite number"),
        (-1, "negative"),
    ],
)
def test_a_bad_cell_is_named(book, load, value, phrase):
    book["DCs"]["C3"] = value
    with pytest.raises(InputError) as caught:
        load()
    (problem,) = caught.value.problems
    assert problem.startswith("net.xlsx, sheet DCs, row 3, column capacity (cell C3): ")
    assert phrase in problem


def test_an_empty_sheet_is_named(book, load):
    book.create_sheet("limits")
    with pytest.raises(InputError, match="sheet limits: is empty"):
        load()


def test_a_damaged_workbook_is_refused(load):
    with pytest.raises(InputError, match="cannot be read as a workbook"):
        load((b"</sheetData>", b"<"))


def test_an_oversized_workbook_is_refused(load, monkeypatch):
    monkeypatch.setattr(sizes, "MAX_WORKBOOK_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to over"):
        load()
