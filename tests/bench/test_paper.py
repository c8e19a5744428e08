import csv
from pathlib import Path
from statistics import fmean, stdev

import pytest
from typer.testing import CliRunner

import gsc_hpc
from gsc_hpc.bench.job.reading import read_job
from gsc_hpc.bench.output.paper_tables import Number, write_table
from gsc_hpc.bench.run import in_process
from gsc_hpc.cli.commands import app
from gsc_hpc.tables.write.generator import generated_network

pytestmark = pytest.mark.slow

JOBS = Path(__file__).parents[2] / "jobs"
SIZE = (6, 12, 12, 20)
COMMON = f"generated = {{ sizes = [{list(SIZE)}], seeds = [1] }}"
JOB = f"""
solve = {{ preset = "paper", generations = 4 }}
[groups.plan]
kind = "plan"
{COMMON}
[groups.seven]
kind = "algorithms"
{COMMON}
seeds = [0, 1, 2, 3, 4]
subject = "Fast"
methods.Opt = {{ method = "exact" }}
methods.GA = {{ method = "ga" }}
methods.Fast = {{ preset = "fast", generations = 30 }}
[groups.three]
kind = "spread"
{COMMON}
seeds = [0, 1]
methods."$T^$" = {{ thresholds = [1, 2, 3, 4] }}
methods.default = {{}}
[groups.four]
kind = "runtime"
{COMMON}
methods.SAEA = {{ method = "saea" }}
methods.SADEA = {{}}
[groups.five]
kind = "scaling"
{COMMON}
workers = [1, 4096]
repeats = 1
"""


def bench(folder, *flags, status=0):
    (folder / "job.toml").write_text(JOB)
    arguments = ["bench", str(folder / "job.toml"), "--out", str(folder / "out"), *flags]
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return folder / "out"


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return bench(tmp_path_factory.mktemp("paper"))


def test_table_7_holds_the_figures_of_the_same_runs_made_by_hand(out):
    network = generated_network(SIZE, 1)
    ga = [
        gsc_hpc.solve(network, preset="paper", method="ga", generations=4, seed=s).objective for s in range(5)
    ]
    (first,), (second,) = rows(out / "seven-1.csv"), rows(out / "seven-2.csv")
    optimum = float(first["Opt"])
    assert min(ga) > optimum * 1.0001
    assert [float(first[name]) for name in ("GA avg", "GA std", "Fast avg")] == pytest.approx(
        [fmean(ga), stdev(ga), optimum]
    )
    assert float(second["over GA (%)"]) == pytest.approx(100 * (fmean(ga) - optimum) / fmean(ga))
    assert float(second["p, GA"]) == pytest.approx(2 / 252)
    assert [(row["against"], row["better"], row["worse"]) for row in rows(out / "seven-tests.csv")] == [
        ("GA", "1", "0")
    ]


def test_table_6_balances_and_adds_up_to_the_objective(out):
    table = {row.pop("partner"): row for row in rows(out / "plan.csv")}
    for column in table["Order"].keys() - {"total"}:
        arriving = sum(float(row[column] or 0) for name, row in table.items() if " " in name)
        assert arriving == pytest.approx(float(table["Order"][column] or table[column]["total"]))
    cost, co2, water, total = (float(table[name]["total"]) for name in ("Cost", "Emission", "Water", "Total"))
    assert total == pytest.approx(cost + 0.2 * co2 + water)
    assert total == pytest.approx(float(rows(out / "runs.csv")[0]["objective"]))


def test_every_figure_comes_as_png_and_pdf_with_its_numbers(out):
    for name in ("three", "four", "five"):
        assert (out / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (out / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        assert r"\toprule" in (out / f"{name}.tex").read_text()
    assert [(row["instance"], row["workers"]) for row in rows(out / "five.csv")] == [
        ("start-up", "1"),
        ("6/12/12/20 seed 1", "1"),
    ]
    assert "for want of a core for each: 4096 workers" in (out / "summary.md").read_text()


def test_a_kept_dask_backend_gives_the_same_runs(out, tmp_path):
    def work(folder):
        runs = [row for row in rows(folder / "runs.csv") if row["group"] == "three"]
        return [(row["objective"], row["flow_solves"]) for row in runs]

    assert work(bench(tmp_path, "--only", "three", "--backend", "dask", "--workers", "1")) == work(out)


def test_an_interrupted_run_is_not_stored_and_the_bench_goes_on_from_it(tmp_path, monkeypatch):
    build_result, seeds = in_process.build_result, []

    def interrupt_once(network, settings, output, clock):
        if settings.generations == 4:  # not a warm-up
            seeds.append(settings.seed)
            output.interrupted = len(seeds) == 3
        return build_result(network, settings, output, clock)

    monkeypatch.setattr(in_process, "build_result", interrupt_once)
    assert "Incomplete" in (bench(tmp_path, "--only", "three", status=130) / "summary.md").read_text()
    bench(tmp_path, "--only", "three")
    assert seeds == [0, 0, 1, 1, 1]


def test_names_stay_text_in_every_form_of_a_table(tmp_path):
    write_table("t", "50% & up", [{"name": r"=a_b|\c", "value": Number(1234.567)}], tmp_path)
    assert rows(tmp_path / "t.csv") == [{"name": r"'=a_b|\c", "value": "1234.567"}]
    assert r"| =a\_b\|\\c | 1,234.57 |" in (tmp_path / "t.md").read_text()
    latex = (tmp_path / "t.tex").read_text()
    assert r"=a\_b\textbar{}\textbackslash{}c & 1,234.57 \\" in latex
    assert r"\caption{50\% \& up}" in latex


def test_the_shipped_jobs_hold_the_papers_experiments():
    full, quick = (read_job(JOBS / f"{name}.toml").groups for name in ("paper", "paper-quick"))
    assert [group.name for group in quick] == [group.name for group in full[:5]]
    assert (len(full[1].sources), len(full[1].seeds)) == (6 * 4, 10)


def test_the_paper_preset_is_as_near_the_optimum_as_published_on_the_small_sizes():
    gaps = []
    for size in ((5, 5, 5, 5), (10, 10, 10, 10), (30, 10, 10, 10)):
        network = generated_network(size, 7)
        gaps.append(gsc_hpc.solve(network, preset="paper").objective / gsc_hpc.solve(network).lower_bound - 1)
    assert fmean(gaps) <= 0.0103
