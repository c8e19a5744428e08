"""Workbooks as programs other than Excel write them, put together part by part."""

from zipfile import ZipFile

import pytest

from gsc_hpc.errors import InputError
from gsc_hpc.tables.reading import read

KINDS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
ID, DEMAND = '<c r="A2" t="s"><v>0</v></c>', '<c r="B2" s="1"><v>45000</v></c>'
STRINGS_LINK = f'<Relationship Id="t" Type="{KINDS}/sharedStrings" Target="sharedStrings.xml"/>'
STYLES_LINK = f'<Relationship Id="s" Type="{KINDS}/styles" Target="styles.xml"/>'


def row(number, *texts):
    cells = "".join(f'<c t="inlineStr"><is><t>{text}</t></is></c>' for text in texts)
    return f'<row r="{number}">{cells}</row>'


SHEETS = {
    "customers": row(1, "id", "demand") + f'<row r="2">{ID}{DEMAND}</row>',
    "dcs": row(1, "id", "existing") + '<row r="2"><c t="str"><v>D</v></c><c t="b"><v>1</v></c></row>',
    "modes": row(1, "id") + row(2, "road"),
}
PARTS = {
    "_rels/.rels": f'<Relationships><Relationship Id="b" Type="{KINDS}/officeDocument" '
    'Target="xl/workbook.xml"/></Relationships>',
    "xl/workbook.xml": f'<workbook xmlns="{MAIN}" xmlns:r="{KINDS}"><sheets>'
    + "".join(f'<sheet name="{name}" sheetId="1" r:id="{name}"/>' for name in SHEETS)
    + "</sheets></workbook>",
    "xl/_rels/workbook.xml.rels": f"<Relationships>{STRINGS_LINK}{STYLES_LINK}"
    + "".join(f'<Relationship Id="{n}" Type="{KINDS}/worksheet" Target="sheets/{n}.xml"/>' for n in SHEETS)
    + "</Relationships>",
    "xl/sharedStrings.xml": f'<sst xmlns="{MAIN}"><si><t>Oak</t></si></sst>',
    "xl/styles.xml": '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="1"/></cellXfs></styleSheet>',
} | {
    f"xl/sheets/{n}.xml": f'<worksheet xmlns="{MAIN}"><sheetData>{x}</sheetData></worksheet>'
    for n, x in SHEETS.items()
}
AS_MEANT = ("Oak", 45000, True)


@pytest.fixture
def load(tmp_path):
    def load(*edits, names=lambda name: [name]):
        """Gives the customer, its demand, and whether the DC exists. `names` stores a part under others."""
        parts = PARTS
        for old, new in edits:
            assert any(old in text for text in parts.values())
            parts = {name: text.replace(old, new) for name, text in parts.items()}
        with ZipFile(tmp_path / "net.xlsx", "w") as archive:
            for name, text in parts.items():
                for stored in names(name):
                    archive.writestr(stored, text)
        network = read(tmp_path / "net.xlsx")
        return (*network.customers.ids, *network.customers.demand, *network.options.existing)

    return load


def formatted(number):
    return 'numFmtId="1"', f'numFmtId="{number}"'


@pytest.mark.parametrize("number", [14, *range(27, 37), *range(50, 59), *range(71, 82)])
def test_a_built_in_date_is_never_a_quantity(load, number):
    with pytest.raises(InputError, match=r"cell B2.*2023-03-15"):
        load(formatted(number))


@pytest.mark.parametrize("number", [37, 49, 59, 62, 67, 70, ""])
def test_the_formats_beside_the_dates_are_numbers(load, number):
    assert load(formatted(number)) == AS_MEANT


def test_a_workbook_may_give_a_dates_number_to_a_format_of_its_own(load):
    own = '<numFmts><numFmt numFmtId="50" formatCode="0.0"/></numFmts><cellXfs>'
    assert load(formatted(50), ("<cellXfs>", own)) == AS_MEANT


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (ID, '<c r="A2" t="inlineStr"><v>Oak</v><is><t>Oak</t></is></c>'),
        (ID, '<c r="A2" t="inlineStr"><is><r><t>O</t></r><r><t>ak</t></r></is><v>0</v></c>'),
        (ID, '<c r="A2" t="inlineStr"><v>Oak</v></c>'),
        (ID, '<c r="A2"><is><t>Oak</t></is></c>'),
        (ID, '<c r="A2" t="s"><v>0</v><is><t>1</t></is></c>'),
        (DEMAND, '<c r="B2" t="inlineStr"><v>45000</v><is><t>45000</t></is></c>'),
        (DEMAND, '<c r="B2"><v>45000</v><is><t>45</t></is></c>'),
        (DEMAND, '<c r="B2" s=""><v>45000</v></c>'),
        (DEMAND, '<c r="" t="" s="-9"><v> 45000 </v></c><c><v/></c>'),
        (f'<row r="2">{ID}{DEMAND}', f"<row>{ID}</row><row>{DEMAND}"),
        ("</sheetData>", '</sheetData><mergeCells><mergeCell ref=""/></mergeCells>'),
        ('name="dcs"', 'name="d_x0063_s"'),
        ('Target="sheets/', 'Target="Sheets\\'),
        ('Target="sheets/', 'Target="/xl/sheets/'),
        ("<cellXfs>", '<fills><fill/></fills><fonts><font><family val="34"/></font></fonts><cellXfs>'),
        ("</sheetData>", '</sheetData><pageMargins left="" odd="1"/>'),
        ('Target="xl/workbook.xml"', 'Target="XL\\Workbook.xml"'),
        ('Target="sheets/', 'Target="./sh%65ets/'),
        (STRINGS_LINK, ""),
    ],
)
def test_other_ways_to_write_the_same_mean_the_same(load, caplog, old, new):
    assert load((old, new)) == AS_MEANT
    assert "hidden" not in caplog.text


def test_a_workbook_saved_as_strict_means_the_same(load):
    strict = "http://purl.oclc.org/ooxml"
    edits = (MAIN, f"{strict}/spreadsheetml/main"), (KINDS, f"{strict}/officeDocument/relationships")
    assert load(*edits) == AS_MEANT


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (DEMAND, f"{DEMAND}<c><v> </v></c>"),
        ('r="B2"', 'r="$b$2"'),
        ('<row r="2">', '<row r="">'),
        ('t="b"><v>1<', 't="b"><v>true<'),
        ('name="dcs"', 'name="dcs" state=""'),
        ('Target="sheets/', 'Target="\\xl\\sheets\\'),
        ("Oak", "&#55357;&#56986;"),
        (f'<worksheet xmlns="{MAIN}"', "<worksheet"),
    ],
)
def test_what_breaks_the_standard_is_refused_and_never_misread(load, old, new):
    with pytest.raises(InputError, match=r"save it as \.xlsx|is empty"):
        load((old, new))


@pytest.mark.parametrize(
    "stored",
    [
        lambda name: name.replace("sharedS", "SharedS"),
        str.upper,
        lambda name: name.replace("/", "\\"),
        lambda name: f"/{name}",
    ],
)
def test_a_part_is_found_however_its_name_is_stored(load, stored):
    assert load(names=lambda name: [stored(name)]) == AS_MEANT


def test_two_parts_that_a_link_may_mean_are_refused(load):
    assert load(names=lambda name: [name, name.upper()]) == AS_MEANT
    with pytest.raises(InputError, match="there more than once"):
        load(names=lambda name: [name.title(), name.upper()])


def test_styles_with_no_link_still_tell_a_date(load):
    with pytest.raises(InputError, match="cell B2"):
        load((STYLES_LINK, ""), formatted(14))


def test_a_missing_part_matters_where_it_is_needed(load):
    def without(word):
        return lambda name: [] if word in name else [name]

    assert load((ID, '<c t="str"><v>Oak</v></c>'), names=without("Strings")) == AS_MEANT
    with pytest.raises(InputError, match=r"sheet customers: .*row 2"):
        load(names=without("Strings"))
    with pytest.raises(InputError, match=r"xl/styles\.xml is missing"):
        load(names=without("styles"))


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("_xD842__xDFB7_", "𠮷"),
        ("_xd83d__xde9a_", "🚚"),
        ("_xD83D_", "\ufffd"),
        ("_x005F_xD83D_", "_xD83D_"),
    ],
)
def test_a_pair_of_surrogates_is_one_character(load, written, meant):
    assert load(("Oak", f"a{written}b"))[0] == f"a{meant}b"
    assert load((ID, f'<c t="inlineStr"><is><t>a{written}b</t></is></c>'))[0] == f"a{meant}b"
