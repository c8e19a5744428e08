import pytest

from gsc_hpc.errors import InputError
from gsc_hpc.model.optional import Sourcing
from gsc_hpc.tables.reading import read
from tests.networks import build

ORLIB = "2 3\n10 100.\n20 200.\n2\n2 8\n4\n8 20\n0\n7 7\n"
AVELLA = "2 3\n2 4 0\n10 20\n100 200\n1 2 0\n4 5 0\n"
TSCFLP = "1 2 1\n5\n30 300\n1 2\n10 100\n20 200\n3\n4\n"
HOLMBERG = "2 3\n10 100\n20 200\n2. 4. 1.\n2. 8. 3.\n8. 20. 6.\n"
UFLLIB = "FILE: case 1\n2 3 0\n1 100 1 2 3\n2 200 4 5 6\n"
MAURI = "1 2 2 2\n5 0\n6 7\n30 31 300\n1 2\n3 4\n10 11 100\n20 21 200\n11 12\n13 14\n21 22\n23 24\n"
DCS = "id,capacity,fixed_cost\nD1,10,100\nD2,20,200"


@pytest.fixture
def load(tmp_path):
    def load(text, format=None):
        (tmp_path / "case.txt").write_text(text)
        return read(tmp_path / "case.txt", format)

    return load


@pytest.mark.parametrize(("text", "format"), [(ORLIB, "orlib"), (AVELLA, "avella")])
def test_one_tier_formats(load, text, format):
    tables = build(dcs=DCS, customers="id,demand\nC1,2\nC2,4\nC3,0", lanes=",C1,C2,C3\nD1,1,2,0\nD2,4,5,0")
    assert load(text).digest == load(text, format).digest == tables.digest


def test_two_tier_format(load):
    tables = build(
        plants="id,capacity,fixed_cost\nP1,30,300",
        dcs=DCS,
        customers="id,demand\nC1,5",
        lanes="from,to,unit_cost\nP1,D1,1\nP1,D2,2\nD1,C1,3\nD2,C1,4",
    )
    assert load(TSCFLP).digest == tables.digest


@pytest.mark.parametrize(
    ("text", "format", "phrase"),
    [
        (ORLIB.replace("\n", " "), None, "could be orlib or avella.*--format"),
        (ORLIB + "1", None, "fits no benchmark format.*--format"),
        (ORLIB + "1", "orlib", "has 16 numbers.*needs 15"),
        (ORLIB.replace("20 200.", "capacity 200."), None, "row 3, column 1: 'capacity' is not a finite"),
        (ORLIB.replace("8 20", "8 -20"), None, "row 7, column 2: '-20' is negative"),
        (UFLLIB.replace("200", "x"), None, "row 4, column 2: 'x' is not a finite"),
        (HOLMBERG[:-4], "holmberg", "has 14 numbers.*needs 15"),
        (MAURI + "1", "mauri", "has 30 numbers.*1 × 2 × 2 × 2 needs 29"),
        ("2.5 3", "avella", "opens with 2 counts"),
        ("", "tscflp", "opens with 3 counts"),
        ("", None, "not a network"),
        ("Dear planner,", None, "not a network"),
    ],
)
def test_bad_files(load, text, format, phrase):
    with pytest.raises(InputError, match=phrase):
        load(text, format)


def test_holmberg_is_single_sourced_and_costs_are_for_the_whole_demand(load):
    network = load(HOLMBERG + "\0\0\0 7. x", "holmberg")
    assert network.lanes.unit[:, 0].tolist() == [1, 2, 3, 4, 5, 6]
    assert network.options.capacity.tolist() == [10, 20]
    assert network.optional.customers.sourcing.tolist() == [Sourcing.CUSTOMER] * 3
    assert not network.warnings
    assert "number 15 of 16" in load(HOLMBERG + "7", "holmberg").warnings[0]


@pytest.mark.parametrize("format", [None, "ufllib"])
@pytest.mark.parametrize("text", [UFLLIB, "2 3\n0 100\n0 200\n1\n1 4\n1\n2 5\n1\n3 6\n"])
def test_ufllib_has_no_capacities(load, text, format):
    tables = build(
        dcs="id,fixed_cost\nD1,100\nD2,200",
        customers="id,demand\nC1,1\nC2,1\nC3,1",
        lanes=",C1,C2,C3\nD1,1,2,3\nD2,4,5,6",
    )
    assert load(text, format).digest == tables.digest


def test_one_orlib_capacity_of_0_stays_0(load):
    assert load(ORLIB.replace("10 100.", "0 100."), "orlib").options.capacity.tolist() == [0, 20]


@pytest.mark.parametrize("format", [None, "mauri"])
def test_mauri_has_capacities_and_costs_by_product(load, format):
    network = load(MAURI, format)
    terms = network.optional
    assert network.customers.demand.tolist() == [5, 13]
    assert [column.tolist() for column in terms.orders] == [[0, 1, 1], [0, 0, 1], [5, 6, 7]]
    assert network.options.fixed[:, 0].tolist() == [300, 100, 200]
    assert terms.site_products.capacity.tolist() == [30, 31, 10, 11, 20, 21]
    assert terms.lane_products.unit[:, 0].tolist() == [1, 3, 2, 4, 11, 21, 12, 22, 13, 23, 14, 24]


def test_a_file_that_may_be_holmberg_says_so(load):
    network = load("2 4\n10 100\n20 200\n1 1\n1 1\n1 2 3\n4 5 6\n7 8\n")
    assert "--format holmberg" in network.warnings[-1]
    assert "holmberg" not in "".join(load(AVELLA).warnings)
