import csv
import datetime
import struct
from zipfile import ZIP_DEFLATED, ZipFile

import pytest
import xlsxwriter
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
        with (
            ZipFile(tmp_path / "saved.xlsx") as saved,
            ZipFile(tmp_path / "net.xlsx", "w", ZIP_DEFLATED) as edited,
        ):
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
    monkeypatch.setattr(sizes, "MAX_WORKBOOK_BYTES", 12_000)
    with pytest.raises(InputError, match="unpacks to over"):
        load()


def test_a_stray_cell_is_named_and_a_stray_format_is_not(book, load):
    book["DCs"]["XFD9"].number_format = "0.0"
    assert load((b'<dimension ref="A1:B5"', b'<dimension ref="A1:XFD1048576"')).size == (0, 0, 1, 2)
    stray = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    with pytest.raises(InputError, match="sheet DCs: cannot be read: with cell XFD1048576"):
        load((b"</sheetData>", stray))


@pytest.mark.parametrize(
    ("old", "new", "phrase"),
    [
        (b"</workbook>", b" " * 11_000_000 + b"</workbook>", "over 100 times its size"),
        (b">road<", b">" + b"x" * 40_000 + b"<", "row 2, column A: holds over 32,767 characters"),
    ],
    ids=["zip bomb", "long string"],
)
def test_a_bloated_workbook_is_refused(load, old, new, phrase):
    with pytest.raises(InputError, match=phrase):
        load((old, new))


def test_a_false_size_header_is_refused(load, tmp_path):
    load()
    data = bytearray((tmp_path / "net.xlsx").read_bytes())
    struct.pack_into("<I", data, data.rindex(b"xl/workbook.xml") - 22, 100)  # the unpacked size
    (tmp_path / "net.xlsx").write_bytes(data)
    with pytest.raises(InputError, match="cannot be read as a workbook"):
        read(tmp_path / "net.xlsx")


def test_shared_strings_join_their_runs_and_are_limited(tmp_path, monkeypatch):
    with xlsxwriter.Workbook(tmp_path / "net.xlsx") as book:
        book.add_worksheet("dcs").write_column(0, 0, ["id", "D"])
        book.add_worksheet("modes").write_column(0, 0, ["id", "road"])
        sheet = book.add_worksheet("customers")
        sheet.write_row(0, 0, ["id", "demand"])
        sheet.write_rich_string(1, 0, "R&", book.add_format({"bold": True}), "D lab")
        sheet.write(1, 1, 5)
    assert read(tmp_path / "net.xlsx").customers.ids == ("R&D lab",)
    monkeypatch.setattr(sizes, "MAX_WORKBOOK_TEXT", 10)
    with pytest.raises(InputError, match="over 10 characters"):
        read(tmp_path / "net.xlsx")


def test_a_guide_to_pronunciation_is_no_part_of_an_id(load):
    guide = '<t>東京</t><rPh sb="0" eb="2"><t>トウキョウ</t></rPh>'.encode()
    assert load((b"<t>NA</t>", guide)).customers.ids == ("7", "東京")


def test_what_is_hidden_is_announced(book, load, caplog):
    book.create_sheet("Warehouses").sheet_state = book["Modes"].sheet_state = "hidden"
    book["DCs"].row_dimensions[3].hidden = True
    assert len(load().options) == 2
    for phrase in ("Warehouses: is hidden, and is ignored", "read as the modes table", "row 3: is hidden"):
        assert phrase in caplog.text


def test_a_cell_merged_over_columns_is_announced(book, load, caplog):
    book["DCs"].merge_cells("C3:D3")
    load()
    assert "'C3:D3'" in caplog.text


def test_a_merged_header_with_units_and_a_total(book, load):
    sheet = book["Customers"]
    sheet.insert_rows(4)
    sheet["B4"] = "t/year"
    sheet.merge_cells("A3:A4")
    sheet.append(["Total", 3.734])
    assert load().customers.demand.tolist() == [1.234, 2.5]
