"""CSV files as people save them give the same network as the clean ones."""

import unicodedata

import pytest

from gsc_hpc.errors import InputError
from tests.networks import build

CLEAN = "id,demand,name\n007,1200.5,Zürich Süd\nNA,35,Köln\n"
REST = {"dcs": "id\nD", "modes": "id\nroad"}

FORMS = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "windows lines": CLEAN.replace("\n", "\r\n").encode(),
    "old mac lines": CLEAN.replace("\n", "\r").encode(),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": CLEAN.replace(",", ";").replace("1200.5", "1.200,5"),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "padding": CLEAN.replace(",", " , "),
    "space before a quote": CLEAN.replace("Köln", ' "Köln"'),
    "headings": CLEAN.replace("id,demand,name", "Customer ID,DEMAND (t), Name"),
    "title and gaps": "Customers, by demand\n\n" + CLEAN.replace("\n", "\n\n,,\n"),
    "trailing columns": CLEAN.replace("\n", ",,\n"),
    "row index": ",id,demand,name\n0,007,1200.5,Zürich Süd\n1,NA,35,Köln",
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "no-break spaces": CLEAN.replace(" ", "\u00a0").replace("NA", "NA\u00a0"),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(form):
    customers = build(customers=FORMS[form], **REST).customers
    assert (customers.ids, customers.names) == (("007", "NA"), ("Zürich Süd", "Köln"))
    assert customers.demand.tolist() == [1200.5, 35]


def test_file_names_ignore_case_and_spacing():
    renamed = {"Customers ": CLEAN, "Distribution Centres": REST["dcs"], "MODES": REST["modes"]}
    assert build(**renamed).digest == build(customers=CLEAN, **REST).digest


def test_a_guessed_code_page_is_announced(caplog):
    build(customers=FORMS["cp1252"], **REST)
    assert "customers.csv, row 2: not UTF-8" in caplog.text


def test_quoted_cells_keep_their_text():
    customers = build(
        customers='id,demand,name\nA,1,"x, ""y""\nz"\nB,2,5" disks\nC,3,3" disks', **REST
    ).customers
    assert customers.names == ('x, "y"\nz', '5" disks', '3" disks')


def demands(delimiter, *cells):
    rows = (f'C{n}{delimiter}"{cell}"' for n, cell in enumerate(cells))
    return build(customers="\n".join([f"id{delimiter}demand", *rows]), **REST).customers.demand.tolist()


@pytest.mark.parametrize(
    ("delimiter", "cells", "values"),
    [
        (",", ["1.234"], [1.234]),
        (",", ["1,234", "0.5"], [1234, 0.5]),
        (",", ["1,234", "0,5"], [1.234, 0.5]),
        (",", ["1,234,567", "12,34,567", "1'234.5", "1 234"], [1234567, 1234567, 1234.5, 1234]),
        (",", ["1.800E+03", "1.125"], [1800, 1.125]),
        (";", ["1.234", "1,234", "0,5", "1,5E+3"], [1234, 1.234, 0.5, 1500]),
        (";", ["1.234", "0.5"], [1.234, 0.5]),
        (";", ["0,125", "1\u202f234,5"], [0.125, 1234.5]),
    ],
)
def test_separators_follow_the_rest_of_the_table(delimiter, cells, values):
    assert demands(delimiter, *cells) == values


@pytest.mark.parametrize(
    ("delimiter", "cells"),
    [
        (",", ["1,234"]),
        (";", ["1,234"]),
        (";", ["1.234"]),
        (",", ["1.234", "0,5"]),
        (";", ["1,234", "0,5", "0.5"]),
    ],
)
def test_an_undecided_separator_is_refused(delimiter, cells):
    with pytest.raises(InputError, match=r"row 2, column demand: .* thousands or a fraction"):
        demands(delimiter, *cells)


@pytest.mark.parametrize("cell", ["1,23,4", "1.2.3", "12 34", "1_000", "5%", "$5", "-", ".", "0x10"])
def test_malformed_numbers_are_refused(cell):
    with pytest.raises(InputError, match="not a finite number"):
        demands(",", cell)


def test_a_coordinate_is_never_thousands():
    customers = build(customers="id;demand;lat;lon\nC;1;46,648;-8.237", **REST).customers
    assert (customers.lat[0], customers.lon[0]) == (46.648, -8.237)
