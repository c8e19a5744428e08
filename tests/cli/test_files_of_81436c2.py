"""Files that 81436c2 wrote still open whole. Its flows.parquet was written with a lower limit on rows."""

import csv
import shutil
import tarfile
from operator import itemgetter
from pathlib import Path

import pytest
from typer.testing import CliRunner

from gsc_hpc.cli.commands import app
from tests.processes import read_json

ARCHIVE = Path(__file__).with_name("files-of-81436c2.tar.xz")
SOLVED = {
    "plain/solved": 1,
    "mapped/solved": 1,
    "products/solved": 2,
    "periods/solved": 3,
    "everything/solved": 3,
    "sampled/parquet": 3,
    "sampled/compared/hedged": 3,
}


@pytest.fixture(autouse=True)
def unpacked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with tarfile.open(ARCHIVE) as archive:
        archive.extractall(filter="data")


def gsc(line):
    result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return " ".join(result.output.split())


def network_of(folder):
    return Path(folder).parts[0] + "/network"


def rows(path):
    return list(csv.DictReader(Path(path).read_text("utf-8-sig").splitlines()))


def assert_holds(new, old, path=""):
    """Every key of `old` is in `new`, with the same value. Messages may be reworded."""
    if isinstance(old, dict):
        for key in old.keys() - {"run", "seconds", "warnings", "reason"}:
            assert_holds(new[key], old[key], f"{path}/{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), path
        for number, pair in enumerate(zip(new, old, strict=True)):
            assert_holds(*pair, f"{path}/{number}")
    else:
        assert new == (pytest.approx(old, abs=1e-6) if isinstance(old, float) else old), path


@pytest.mark.parametrize(("folder", "version"), SOLVED.items())
def test_a_solution_is_verified_and_reported(folder, version):
    assert read_json(Path(folder, "solution.json"))["format_version"] == version
    gsc(f"verify {network_of(folder)} {folder}")
    gsc(f"report {folder}")
    assert Path(folder, "report.html").exists() and Path(folder, "results.xlsx").exists()


@pytest.mark.parametrize("name", ["plain", "products", "periods", "everything"])
def test_a_checkpoint_resumes_and_the_files_keep_their_keys_and_columns(name):
    shutil.copytree(f"{name}/solved", "out")
    said = gsc(f"solve {name}/network --out out --resume --generations 2 --gap 0 --workers 1")
    assert "Resuming after epoch" in said
    old, new = (read_json(Path(folder, "solution.json")) for folder in (f"{name}/solved", "out"))
    assert new["objective"] == pytest.approx(old["objective"])
    for part in filter(None, (new, new["today"])):  # the rows by scope came later
        part["breakdown"] = [row for row in part.get("breakdown", ()) if row["by"] != "scope"]
    if any(row["shadow_price"] is None for row in old["binding"]):  # these now have prices, which order them
        for part in (old, new):
            part["binding"] = sorted(
                ({**x, "shadow_price": None} for x in part["binding"]), key=itemgetter("name")
            )
    if "resume_warning" not in new["run"]:  # else the processor differs, and the bounds are dropped
        assert_holds(new, old | {"history": new["history"]} if "history" in old else old)
    for table in Path(name, "solved").glob("*.csv"):
        old_columns, new_columns = (
            path.read_text("utf-8-sig").splitlines()[0].split(",")
            for path in (table, Path("out", table.name))
        )
        assert new_columns[: len(old_columns)] == old_columns, table.name


@pytest.mark.parametrize("folder", ["products/solved", "sampled/parquet"])
def test_a_solution_is_a_start(folder):
    gsc(f"solve {network_of(folder)} --out out --start {folder} --generations 0 --workers 1")
    old, new = (read_json(Path(each, "solution.json"))["objective"] for each in (folder, "out"))
    assert new <= old * (1 + 1e-9)


@pytest.mark.parametrize(("name", "options"), [("plain", "--points 3"), ("periods", "--points 2")])
def test_a_front_is_reported_and_resumed(name, options):
    def costs():
        return [float(row["cost"]) for row in rows(f"{name}/front/front.csv")]

    before = costs()
    gsc(f"report {name}/front")
    assert "Resuming after" in gsc(
        f"pareto {name}/network --out {name}/front --resume {options} --generations 1 --workers 1"
    )
    assert costs() == pytest.approx(before)


def test_a_comparison_resumes_with_all_that_it_had():
    old = read_json(Path("sampled/compared/comparison.json"))
    assert "Resuming with 5 problems solved" in gsc(
        "compare sampled/network --out sampled/compared --resume --workers 1"
    )
    del old["evpi"]["low"], old["evpi"]["high"]  # a proven figure no longer has a range of its own
    assert_holds(read_json(Path("sampled/compared/comparison.json")), old)


def test_a_sampled_folder_gives_the_same_fresh_samples():
    gsc("evaluate sampled/network sampled/solved --workers 1 --samples 20 --out out")
    old, new = (
        [float(row["value"] or "inf") for row in rows(f"{x}/samples.csv")]
        for x in ("sampled/evaluated", "out")
    )
    assert new == pytest.approx(old)


def test_a_mapping_keeps_its_meaning():
    gsc("solve mapped/network --out out --workers 1")
    assert read_json(Path("out/solution.json"))["objective"] == 290


def test_a_status_opens():
    assert gsc("status plain/solved").startswith("finished: feasible")
