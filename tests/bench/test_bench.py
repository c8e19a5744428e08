import csv
import json
from pathlib import Path

import psutil
import pytest
from typer.testing import CliRunner

import gsc_hpc
from gsc_hpc.bench.job.spec import Instance
from gsc_hpc.bench.run import runner
from gsc_hpc.bench.run.measuring import measure
from gsc_hpc.bench.run.solving import audited, solve_once
from gsc_hpc.bench.run.store import Run
from gsc_hpc.cli.commands import app
from gsc_hpc.config.settings import Settings
from tests import worked
from tests.networks import write_tables

SEEDS = '[groups.a]\nfiles = ["net"]\nseeds = {}\n'


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_tables(Path("net"), **worked.TABLES)


@pytest.fixture
def script(monkeypatch):
    """Stands in for the solves: `answer` gives each one's run, and `calls` collects their settings."""

    class Script:
        def __init__(self):
            self.calls = []
            self.answer = lambda settings: plan(100)

        def __call__(self, instance, settings, timeout, folder):
            self.calls.append(settings)
            return Run(**vars(self.answer(settings)) | {"digest": instance.digest})

    monkeypatch.setattr(runner, "solve_once", stand_in := Script())
    monkeypatch.setattr(runner, "measure", lambda *arguments: None)
    return stand_in


def plan(objective, status="feasible", seconds=4.0):
    return Run(status, seconds, objective=objective, history=[[1, 2 * objective], [3, objective]])


def bench(job, flags="", status=0):
    Path("job.toml").write_text(job)
    result = CliRunner().invoke(app, f"bench job.toml --out out {flags}".split(), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return list(csv.DictReader(Path("out/runs.csv").read_text().splitlines()))


def summary():
    return Path("out/summary.md").read_text()


@pytest.mark.slow
def test_real_runs_are_audited_and_set_against_the_best_known_value():
    optimum = worked.TOTALS["objective"]
    Path("best.csv").write_text(f"instance,value\nnet,{optimum / 1.25}\n")
    job = '[groups.a]\nfiles = ["n*"]\nbest = "best.csv"\nsolve = {generations = 1}\n'
    rows = bench(job + 'peers = {solvers = ["cbc"], time_limit = 60}', "--workers 1")
    assert [(row["method"], row["formulation"]) for row in rows] == [
        ("gsc", ""),
        ("cbc", "weak"),
        ("cbc", "strong"),
    ]
    assert [float(row["gap"]) for row in rows] == pytest.approx([0.25] * 3)
    assert {row["workers"] for row in rows} == {"1"}
    assert "CBC runs without preprocessing" in summary()
    assert Path("out/a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_the_co2_limit_binds():
    job = "[groups.a]\ngenerated = {sizes = [[2, 3, 3, 5]], co2_fraction = 0.95}\nsolve = {method = 'exact'}"
    (row,) = bench(job, "--workers 1")
    stored = [json.loads(path.read_text()) for path in Path("out/runs").iterdir()]
    (pilot,) = [run for run in stored if run["digest"] != row["digest"]]
    assert float(row["co2_limit"]) == pytest.approx(0.95 * pilot["co2"], rel=1e-5)
    assert float(row["co2"]) <= float(row["co2_limit"]) * (1 + 1e-6)


def test_swaps_give_the_values_that_cbc_gives():
    job = "[groups.a]\nkind = 'flow'\ngenerated = {sizes = [[3, 8, 8, 12]]}\nswaps = 5\nsolve.generations = 1"
    (row,) = bench(job)
    assert (row["status"], row["swaps"]) == ("done", "5"), row["remark"]


def test_a_rerun_does_only_what_changed_crashed_or_was_damaged(script):
    script.answer = lambda settings: Run("crashed") if settings.seed == 1 else plan(100)
    assert [row["status"] for row in bench(SEEDS.format([0, 1]))] == ["feasible", "crashed"]
    assert "1 crashed" in summary()
    bench(SEEDS.format([0, 1, 2]))
    assert [settings.seed for settings in script.calls] == [0, 1, 1, 2]
    for path in Path("out/runs").iterdir():
        path.write_text("{")
    bench(SEEDS.format([0]))
    write_tables(Path("net"), customers="id,demand\nA,7\nB,4")
    bench(SEEDS.format([0]))
    assert len(script.calls) == 6


def test_ctrl_c_keeps_what_is_done(script):
    def interrupt_the_second(settings):
        if len(script.calls) == 2:
            raise KeyboardInterrupt
        return plan(100)

    script.answer = interrupt_the_second
    assert len(bench(SEEDS.format([0, 1]), status=130)) == 1
    assert "Incomplete" in summary()
    assert len(bench(SEEDS.format([0, 1]))) == 2
    assert [settings.seed for settings in script.calls] == [0, 1, 1]


def test_tables_show_the_better_formulation_against_the_best_of_all_groups(script):
    objectives = {"auto": 102, "weak": 110, "strong": 105}
    script.answer = lambda settings: plan(100 if settings.seed else objectives[settings.formulation])
    job = SEEDS.format([0]) + "target = 0.03\npeers = {solvers = ['cbc'], time_limit = 9}\n"
    job += "[groups.b]\nfiles = ['net']\nseeds = [1]\n[groups.c]\npublic = ['absent']"
    rows = bench(job, "--only a b")
    assert [row["seconds_to_target"] for row in rows] == ["3", "", "", "3"]
    assert "| gsc | none | 2.0000 % | 2.0000 % | 0 of 1 | 1 of 1 | 3.00 s (1 of 1) |" in summary()
    assert "| 100.00 (best of this bench) | cbc (strong) | 105.00 | 5.0000 % |" in summary()
    assert "cbc (weak)" not in summary()


def test_a_proven_reference_needs_a_proof(script):
    script.answer = lambda settings: plan(100, "optimal") if settings.seed else plan(101)
    assert bench(SEEDS.format([0]) + "reference = 'proven'")[0]["gap"] == ""
    assert bench(SEEDS.format([0, 1]) + "reference = 'proven'")[0]["gap"] == "0.01"


def test_speedup_is_interleaved_and_leaves_out_start_up(script):
    script.answer = lambda settings: plan(100, seconds=2 + (settings.generations - 1) / settings.workers)
    bench("[groups.a]\nkind = 'speedup'\nfiles = ['net']\nrepeats = 2\nsolve.generations = 9")
    assert [settings.workers for settings in script.calls[::2]] == [1, 2, 2, 1]
    assert "| 1.67 | 4.00 s | 2.00 | yes |" in summary()


def test_names_stay_text(script):
    (row,) = bench(SEEDS.format([0]) + r"methods.'=1|<b>$\x$' = {}")
    assert row["method"] == r"'=1|<b>$\x$"
    assert r"| =1\|\<b\>\$\\x\$ |" in summary()


def test_a_misstated_plan_has_no_figures():
    gsc_hpc.solve(gsc_hpc.read("net"), method="exact", workers=1).write("out")
    write_tables(Path("net"), customers="id,demand\nA,7\nB,4")
    run = audited(Run("done"), Instance("net", Path("net"), ""), Path("out"))
    assert (run.status, run.objective) == ("invalid", None)


def test_a_failed_command_is_a_run_that_says_why():
    run = solve_once(Instance("gone", Path("gone"), ""), Settings(), 60, Path())
    assert run.status == "crashed"
    assert "no such file" in run.remark


def test_a_hung_tree_is_measured_and_ended():
    child = "import os, time; held = b'x' * 80_000_000; print(os.getpid(), flush=True); time.sleep(60)"
    parent = f"import subprocess, sys; subprocess.run([sys.executable, '-c', {child!r}], stdout=sys.stderr)"
    measured = measure(["-c", parent], 2)
    assert measured.status is None
    assert measured.peak_bytes > 80_000_000
    pid = int(measured.last_error_line)
    left = [process for process in psutil.process_iter() if process.pid == pid]
    assert all(process.status() == psutil.STATUS_ZOMBIE for process in psutil.wait_procs(left, 1)[1])


def test_single_source_reaches_the_command_and_its_audit():
    Path("case.txt").write_text("2 3\n4 4 4\n6 20\n0 0\n1 1 1\n2 2 2\n")  # 18 with split demand
    job = '[groups.a]\nfiles = ["case.txt"]\nformat = "avella"\nsingle_source = true\nsolve.method = "exact"'
    (row,) = bench(job, "--workers 1")
    assert (row["status"], float(row["objective"])) == ("optimal", pytest.approx(20))
