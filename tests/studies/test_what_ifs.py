"""Against the figures of `tests.three_sites`."""

import json
import shutil

import pytest

import gsc_hpc
from gsc_hpc.results.side_by_side import wording
from gsc_hpc.results.side_by_side.findings import findings
from gsc_hpc.results.side_by_side.outline import unsolved
from gsc_hpc.studies.cases.run import folder_names
from gsc_hpc.studies.cases.sweep import Sweep
from tests.networks import build, write_tables
from tests.three_sites import TABLES, WHAT_IFS
from tests.two_futures import gsc

OBJECTIVES = [200, 210, 220, 240, None]


def whatif(folder, *flags, what_ifs=WHAT_IFS, status=0):
    network = write_tables(folder / "net", **TABLES, what_ifs=what_ifs)
    return gsc("whatif", network, "--out", folder / "out", "--workers=1", *flags, status=status)


def cases(folder):
    return json.loads((folder / "side-by-side.json").read_text())["cases"]


@pytest.fixture(scope="module")
def worked(tmp_path_factory):
    whatif(folder := tmp_path_factory.mktemp("worked"))
    return folder


def test_each_case_has_its_result_and_its_difference(worked):
    rows = cases(worked / "out")
    assert [row["objective"] for row in rows] == pytest.approx(OBJECTIVES)
    assert [row["difference"] for row in rows] == pytest.approx([0, 10, 20, 40, None])
    assert [(row["opens"], row["closes"]) for row in rows[1:3]] == [("B", "A"), ("B", None)]
    assert [row["customers_moved"] for row in rows] == [0, 2, 1, 1, None]
    assert rows[-1]["status"] == "infeasible" and rows[-1]["diagnosis"]
    for row in rows:
        assert (
            json.loads((worked / "out" / row["folder"] / "solution.json").read_text())["status"]
            == row["status"]
        )
    assert "'=1+1,South,A,B,1.0,20.0" in (worked / "out/moved-customers.csv").read_text()


def test_resuming_solves_only_what_is_new_or_changed(worked, tmp_path):
    shutil.copytree(worked / "out", tmp_path / "out")
    said = whatif(tmp_path, "--resume", what_ifs=WHAT_IFS.replace("demand,,2", "demand,,3"))
    assert "Resuming with 4 of 5" in said
    assert [row["objective"] for row in cases(tmp_path / "out")] == pytest.approx([200, 210, 220, 260, None])


def test_bad_cases_are_all_refused_before_any_solving(tmp_path):
    said = whatif(
        tmp_path, what_ifs="case,table,column,value,id\nx,dcs,capacity,1,Y\ny,dcs,capacity,1,Z", status=2
    )
    assert "row 2, column id" in said and "row 3, column id" in said
    assert not (tmp_path / "out/cases").exists()


def test_diff_sets_stored_results_side_by_side(worked, tmp_path):
    gsc("diff", worked / "out/cases/no-a", worked / "out/cases/base/solution.json", "--out", tmp_path)
    row = cases(tmp_path)[1]
    assert (row["case"], row["difference"], row["opens"]) == ("base", pytest.approx(-10), "A")
    assert (tmp_path / row["folder"] / "report.html").is_file()
    assert "named twice" in gsc("diff", tmp_path, tmp_path, status=2)


def test_a_sweep_finds_the_price_at_which_the_design_changes():
    study = gsc_hpc.what_if(build(**TABLES), vary="co2_price=0:1:1", workers=1)
    (change,) = study.table("design_changes").to_dicts()
    assert change["low"] <= 0.4 <= change["high"] < change["low"] + 0.01
    assert change["opens"] == "B" and change["proven"]


def test_a_tie_keeps_the_bases_sites():
    rows = [{"case": "tie", "table": "dcs", "column": "fixed_cost", "value": 90, "id": "B"}]
    study = gsc_hpc.what_if(build(**TABLES), rows, workers=1)
    assert study.table("cases")["design"].to_list() == [1, 1]


def test_no_difference_is_claimed_that_the_gaps_leave_open():
    def point(price, objective, bound, site):
        totals = unsolved("").totals | {"status": "feasible", "objective": objective, "lower_bound": bound}
        return unsolved(site)._replace(totals=totals, sites={("dc", site): "open"}, varied=(price,))

    document = findings("case", [point(0, 100, 90, "A"), point(1, 105, 95, "B")], ["price"])
    assert wording.difference(document["cases"][1]) == "between 5 less and 15 more"
    assert "leave it open" in wording.headline(document)
    assert "leave it open" in wording.caveats(document)[-1]


def test_folders_are_safe_and_distinct():
    names = ["base", "Base!", "../..", "NUL", "a/b", "A b", "price 0.5"]
    assert folder_names(names) == ["base", "base-2", "case", "case-nul", "a-b", "a-b-2", "price-0.5"]


def test_ranges():
    assert Sweep(["co2_price=0:0.35:0.1"]).points == [(0,), (0.1,), (0.2,), (0.3,), (0.35,)]
    assert Sweep(["dcs.capacity[id=Lyon, FR,option=big]*=2,1"]).axes[0].row.keys == {
        "id": "Lyon, FR",
        "option": "big",
    }
    for text in (
        "co2_price",
        "co2_price=0:1:0",
        "co2_price=nan,1",
        "co2_price=-1:1",
        "dcs.status=0,1",
        "dcs.capacity[x]=1",
    ):
        with pytest.raises(gsc_hpc.InputError, match=r"^vary '"):
            Sweep([text])


def test_a_job_is_submitted_as_a_study(worked):
    (worked / "job.toml").write_text('network = "net"\n[whatif]\nvary = "co2_price=0,1"\n[slurm]\n')
    assert "-m gsc_hpc whatif --config" in gsc("submit", worked / "job.toml", "--dry-run")


@pytest.mark.slow
def test_on_dask_and_resumed_from_python(tmp_path):
    network = build(**TABLES, what_ifs=WHAT_IFS)
    first = gsc_hpc.what_if(network, backend="dask", workers=1, generations=3, checkpoints=tmp_path / "kept")
    again = gsc_hpc.what_if(network, workers=1, checkpoints=tmp_path / "kept", resume=True)
    again.write(tmp_path / "out")
    assert [x.objective for x in first.results.values()] == pytest.approx(OBJECTIVES)
    assert again.table("cases").equals(first.table("cases"))
    assert (tmp_path / "out/cases/no-a/report.html").is_file()
