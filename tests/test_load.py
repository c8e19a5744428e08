import json
import zipfile
from pathlib import Path

import pytest

import gsc_hpc
from gsc_hpc.results import flow_file
from gsc_hpc.results.columns import TABLES
from gsc_hpc.results.files import solution_document
from tests import two_futures, worked
from tests.networks import build, write_tables
from tests.two_futures import CERTAIN, NO_LOST_SALES

PLAIN = CERTAIN | NO_LOST_SALES
NETWORKS = {
    "format 1": worked.TABLES,
    "format 2": CERTAIN,
    "format 3": two_futures.TABLES,
    "prices": CERTAIN | {"customers": "id,demand,price\nC,100,9"},
    "baseline": PLAIN | {"baseline": "origin,destination,quantity\nB,C,100"},
    "no plan": PLAIN | {"customers": "id,demand\nC,201"},
}
RELEASED = Path(__file__).parent / "results/results-of-releases.zip"


@pytest.mark.parametrize("name", NETWORKS)
def test_a_result_comes_back_whole(name, tmp_path):
    result = gsc_hpc.solve(build(**NETWORKS[name]), method="exact")
    result.write(tmp_path / "first")
    loaded = gsc_hpc.load(tmp_path / "first")
    loaded.write(tmp_path / "second")
    first, second = (json.loads((tmp_path / x / "solution.json").read_bytes()) for x in ("first", "second"))
    assert first == second and loaded.history == result.history
    assert all(loaded.table(table).height == result.table(table).height for table in TABLES)


def test_flows_come_back_from_their_own_file(tmp_path, monkeypatch):
    monkeypatch.setattr(flow_file, "MOST_ROWS", 1)
    network = build(**two_futures.TABLES)
    result = gsc_hpc.solve(network, method="exact")
    result.write(tmp_path)
    loaded = gsc_hpc.load(tmp_path / "solution.json")
    assert loaded.flows is None and loaded.table("flows")["quantity"].sum() == pytest.approx(230)
    assert gsc_hpc.verify(network, loaded) and gsc_hpc.verify(network, result)


def test_alternatives_come_back(tmp_path):
    result = gsc_hpc.solve(build(**PLAIN), method="exact", alternatives=1)
    result.write(tmp_path)
    loaded = gsc_hpc.load(tmp_path)
    assert [each.objective for each in loaded.alternative_results] == pytest.approx([350])
    assert loaded.alternatives == result.alternatives
    assert solution_document(loaded).keys() == solution_document(result).keys()
    assert loaded.side_by_side["cases"] == [pytest.approx(row) for row in result.side_by_side["cases"]]


def test_a_greenfield_study_comes_back_with_its_ids(tmp_path):
    study = gsc_hpc.greenfield({"id": ["007", "=A1"], "demand": [1, 2], "x": [0, 5], "y": [0, 1]}, [1, 2])
    study.write(tmp_path / "first")
    loaded = gsc_hpc.load(tmp_path / "first")
    for name in ("greenfield", "sites", "customers", "dcs"):
        assert loaded.table(name).rows() == study.table(name).rows()
    loaded.write(tmp_path / "second")
    for file in (tmp_path / "first").iterdir():
        assert (tmp_path / "second" / file.name).read_bytes() == file.read_bytes()
    assert loaded._repr_html_() == study._repr_html_()


def test_the_results_of_earlier_releases_open_and_can_be_written_again(tmp_path):
    zipfile.ZipFile(RELEASED).extractall(tmp_path)
    folders = sorted(tmp_path.glob("*/*"))
    assert len(folders) >= 8
    for folder in folders:
        loaded = gsc_hpc.load(folder)
        is_plan = isinstance(loaded, gsc_hpc.Result)
        table = "flows" if is_plan else None
        assert loaded.table(table).height and "<table" in loaded._repr_html_()
        loaded.write(tmp_path / "again" / folder.parent.name / folder.name)
        again = gsc_hpc.load(tmp_path / "again" / folder.parent.name / folder.name)
        assert again.table(table).equals(loaded.table(table))
        if is_plan:
            stated = json.loads((folder / "solution.json").read_bytes())
            assert solution_document(loaded).items() >= stated.items()


@pytest.mark.parametrize(
    ("file", "text", "words"),
    [
        ("solution.json", "{", "is not JSON"),
        ("solution.json", "[]", "is not a result of gsc"),
        ("solution.json", '{"format_version": 1, "status": "good"}', "is damaged: status must be"),
        ("front.json", '{"format_version": 1}', "is damaged"),
        ("comparison.json", '{"format_version": 2, "designs": []}', "format_version 1"),
        (
            "comparison.json",
            '{"format_version": 1, "designs": [{"design": "x"}]}',
            r"designs\[0\].design must",
        ),
        ("evaluation.json", '{"format_version": 1, "estimates": []}', "is damaged: samples must be a list"),
        ("greenfield.csv", "sites\nmany", "is damaged"),
    ],
)
def test_a_damaged_file_is_refused(file, text, words, tmp_path):
    (tmp_path / file).write_text(text)
    with pytest.raises(gsc_hpc.InputError, match=words):
        gsc_hpc.load(tmp_path)


def test_what_is_no_result_is_refused(tmp_path):
    with pytest.raises(gsc_hpc.InputError, match="no such file or folder"):
        gsc_hpc.load(tmp_path / "lost")
    with pytest.raises(gsc_hpc.InputError, match=r"holds no result.*use gsc_hpc\.read"):
        gsc_hpc.load(write_tables(tmp_path, **PLAIN))


def test_a_loaded_result_written_over_its_own_folder_keeps_the_ledger(tmp_path):
    network = gsc_hpc.from_tables(
        dcs={"id": ["D"], "fixed_cost": [5]},
        customers={"id": ["C"], "demand": [2]},
        lanes={"origin": ["D"], "destination": ["C"], "unit_cost": [3]},
    )
    gsc_hpc.solve(network, method="exact").write(tmp_path / "own")
    before = {name: (tmp_path / "own" / name).read_bytes() for name in ("ledger.csv", "flows.csv")}
    loaded = gsc_hpc.load(tmp_path / "own")
    loaded.write(tmp_path / "own")
    assert {name: (tmp_path / "own" / name).read_bytes() for name in before} == before

    dearer = network.with_tables(dcs={"id": ["D"], "fixed_cost": [9]})
    gsc_hpc.solve(dearer, method="exact").write(tmp_path / "other")
    loaded.write(tmp_path / "other")
    assert not (tmp_path / "other/ledger.csv").exists()
