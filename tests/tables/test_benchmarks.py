import pytest

from gsc_hpc.errors import InputError
from gsc_hpc.tables.reading import read
from tests.networks import build

ORLIB = "2 3\n10 100.\n20 200.\n2\n2 8\n4\n8 20\n0\n7 7\n"
AVELLA = "2 3\n2 4 0\n10 20\n100 200\n1 2 0\n4 5 0\n"
TSCFLP = "1 2 1\n5\n30 300\n1 2\n10 100\n20 200\n3\n4\n"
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
        ("2.5 3", "avella", "opens with 2 counts"),
        ("", "tscflp", "opens with 3 counts"),
        ("", None, "not a network"),
        ("Dear planner,", None, "not a network"),
    ],
)
def test_bad_files(load, text, format, phrase):
    with pytest.raises(InputError, match=phrase):
        load(text, format)
