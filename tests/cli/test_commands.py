import json
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from typer.testing import CliRunner

from gsc_hpc.cli.commands import app
from gsc_hpc.tables.reading import read
from gsc_hpc.tables.write.generator import generated_network
from gsc_hpc.tables.write.generator_options import GeneratorOptions
from tests import worked
from tests.networks import write_tables
from tests.processes import is_alive, until

SOLVE = "solve net --method exact"


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_tables(Path("net"), **worked.TABLES)


def gsc(line, status=0):
    result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def solution(folder="results"):
    return json.loads(Path(folder, "solution.json").read_text())


def test_solve_writes_a_plan_that_verifies():
    result = gsc(SOLVE)
    assert result.stdout == ""
    assert "converted  plant P1 (big)" in result.stderr
    names = {"solution.json", "sites.csv", "flows.csv", "customers.csv", "binding.csv", "history.csv"}
    assert {path.name for path in Path("results").iterdir() if "checkpoint" not in path.name} == {
        *names,
        *("ledger.csv", "status.json", "report.html", "results.xlsx"),
    }
    assert {name: solution()[name] for name in worked.TOTALS} == pytest.approx(worked.TOTALS)
    gsc("verify net results/solution.json")
    write_tables(Path("net"), customers="id,demand\nA,7\nB,4")
    assert "customer A" in gsc("verify net results", 1).stderr


def test_quiet_prints_nothing():
    assert gsc(f"{SOLVE} --quiet").output == ""


def test_infeasible_network_exits_3_with_no_cost():
    write_tables(Path("net"), suppliers="id,capacity\nS,1")
    gsc(SOLVE, 3)
    assert (solution()["status"], solution()["cost"]) == ("infeasible", None)


def test_no_time_exits_4():
    gsc(f"{SOLVE} --time-limit 1e-9", 4)
    assert solution()["status"] == "no_solution"


@pytest.mark.parametrize(
    ("line", "complaints"),
    [
        ("solve", ["Name a network"]),
        ("solve nowhere --out net/lanes.csv/out", ["nowhere", "not a folder"]),
        ("solve net --out net", ["holds a network"]),
        ("solve net --method best --workers 0", ["method must", "workers must"]),
        ("solve net --config net/lanes.csv", ["not TOML"]),
        ("solve net --config nowhere.toml", ["cannot be read"]),
        ("check nowhere", ["nowhere"]),
        ("verify net nowhere.json", ["cannot be read"]),
        ("example new --name nothing", ["nothing"]),
        ("generate new --size 0 0 0 0", ["error"]),
    ],
)
def test_bad_usage_exits_2(line, complaints):
    message = gsc(line, 2).stderr
    assert all(complaint in message for complaint in complaints), message


def test_bad_tables_leave_earlier_results_and_markup_stays_text():
    worked.result().write("results")
    before = solution()
    write_tables(Path("net"), customers="id,demand\nA,[/bold]\nB,-4")
    message = gsc(SOLVE, 2).stderr
    assert "[/bold]" in message and "-4" in message
    assert solution() == before


def test_flags_win_over_the_job_file_whose_paths_are_its_own():
    Path("jobs").mkdir()
    job = 'network = "../net"\nout = "out"\n[solve]\nmethod = "exact"\nseed = 1\nformulation = "weak"'
    Path("jobs/job.toml").write_text(job)
    gsc("solve --config jobs/job.toml --seed 2")
    run = solution("jobs/out")["run"]
    assert (run["method"], run["seed"], run["formulation"]) == ("exact", 2, "weak")


def test_job_file_problems_come_together():
    Path("job.toml").write_text('network = 3\noutput = "x"\n[solve]\ntimelimit = 1\nseed = "one"')
    message = gsc("solve --config job.toml", 2).stderr
    for complaint in ("network must be text", "unknown key output", "Did you mean time_limit", "seed must"):
        assert complaint in message


def test_written_networks_pass_the_check():
    gsc("example tiny --name tiny")
    assert "3 suppliers, 3 plants, 3 DCs, 3 customers" in gsc("check tiny").stdout
    gsc("generate made --size 2 3 4 5 --seed 1 --co2-limit 1e9")
    assert "limits     1" in gsc("check made").stdout


@pytest.fixture
def busy_solve():
    """A real process that has found a plan and is far from proving it."""
    gsc("generate big --size 20 30 40 100")
    Path("job.toml").write_text('network = "big"\n[solve]\nmethod = "exact"\nformulation = "weak"')
    command = [sys.executable, "-m", "gsc_hpc", "solve", "--config", "job.toml", "--workers", "1"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "best" in line and "best -" not in line)
        yield process
        process.kill()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_signal_exits_130_with_the_best_plan_written(busy_solve, number):
    busy_solve.send_signal(number)
    assert busy_solve.wait(timeout=60) == 130
    assert (solution()["status"], solution()["run"]["interrupted"]) == ("feasible", True)
    gsc("verify big results")


def test_solver_dies_with_a_killed_command(busy_solve):
    solvers = psutil.Process(busy_solve.pid).children(recursive=True)
    assert solvers
    busy_solve.kill()
    until(lambda: not any(map(is_alive, solvers)), "the solver to end", seconds=10)


@pytest.mark.parametrize("command", ["solve", "pareto"])
def test_the_paper_preset_refuses_the_wider_model(command):
    Path("case.txt").write_text("2 3\n10 100\n20 200\n2 4 1\n2 8 3\n8 20 6\n")
    result = gsc(f"{command} case.txt --format holmberg --preset paper", 2)
    assert "uses: single sourcing (single_source)." in " ".join(result.stderr.split())
    assert not Path("results").exists()


def test_single_source_reaches_every_command_that_reads_a_network(monkeypatch):
    monkeypatch.setattr("gsc_hpc.search.checkpoint.INTERVAL_SECONDS", 0)
    Path("case.txt").write_text(
        "2 3\n4 4 4\n6 20\n0 0\n1 1 1\n2 2 2\n"
    )  # the cheap DC has room for 1.5 orders
    case = "case.txt --format avella"
    gsc(f"solve {case} --method exact --out split")
    gsc(f"solve {case} --method exact --single-source")
    Path("job.toml").write_text('network = "case.txt"\nformat = "avella"\nsingle_source = true\nout = "job"')
    gsc("solve --config job.toml --method exact")
    assert [solution(name)["objective"] for name in ("split", "results", "job")] == pytest.approx(
        [18, 20, 20]
    )
    gsc(f"verify {case} results --single-source")
    gsc(f"verify {case} split --single-source", 1)
    assert gsc(f"check {case} --single-source").stdout != gsc(f"check {case}").stdout
    gsc(f"export {case} split.lp")
    gsc(f"export {case} single.lp --single-source")
    assert Path("split.lp").read_text() != Path("single.lp").read_text()
    assert "single_source" in gsc(f"pareto {case} --single-source --preset paper", 2).stderr
    gsc(f"solve {case} --generations 1 --workers 1 --single-source --out search")
    gsc(f"solve {case} --generations 1 --workers 1 --single-source --out search --resume")
    assert "Cannot resume" in gsc(f"solve {case} --generations 1 --out search --resume", 2).stderr


@pytest.mark.parametrize(
    ("line", "phrase"),
    [('single_source = "yes"', "true or false"), ("solve.single_source = true", "at the top")],
)
def test_a_misplaced_single_source_is_refused(line, phrase):
    Path("job.toml").write_text(line)
    assert phrase in gsc("solve net --config job.toml", 2).stderr


def test_generate_takes_the_options_of_the_wider_model():
    flags = "--bom --any-lanes --min-throughput --single-source --service-level 0.5 --unserved --trucks"
    gsc(f"generate all --size 2 2 2 5 --products 2 {flags}")
    assert (
        read("all").digest
        == generated_network((2, 2, 2, 5), 0, GeneratorOptions(2, *[True] * 4, 0.5, True, True)).digest
    )
