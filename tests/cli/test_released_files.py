"""Files that e2f9180 shipped or wrote still work. Its sbatch scripts run in tests/parallel."""

import csv
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from gsc_hpc.bench.job.reading import read_job
from gsc_hpc.bench.run import runner
from gsc_hpc.bench.run.store import RunStore
from gsc_hpc.cli.commands import app
from gsc_hpc.cli.job import make_job
from gsc_hpc.tables.write.examples import write_example
from tests.released_scripts import ARCHIVE


@pytest.fixture(autouse=True)
def unpacked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.unpack_archive(ARCHIVE)


def gsc(line):
    result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("solve", "-m gsc_hpc solve"),
        ("cluster", "-m gsc_hpc solve"),
        ("pareto", "-m gsc_hpc pareto"),
        ("spark", "-m gsc_hpc.cluster.standalone solve"),
    ],
)
def test_a_job_file_becomes_an_sbatch_script(name, command):
    if name == "spark":
        pytest.importorskip("pyspark")
    write_example(Path("instances/electronics"))
    assert command in gsc(f"submit jobs/{name}.toml --dry-run")


def test_a_job_file_keeps_its_meaning():
    cluster, front = (
        make_job(Path(f"jobs/{name}.toml"), None, None, None, {}) for name in ("cluster", "pareto")
    )
    assert (cluster.settings.time_limit, cluster.settings.slurm_options.cores) == (600, 4)
    assert (front.front.points, list(front.front.targets)) == (20, [30])


@pytest.mark.parametrize(
    ("name", "group"),
    [
        ("ablation", "generated"),
        ("paper", "table-6"),
        ("paper-quick", "table-6"),
        ("performance", "huge"),
        ("quick", "small-co2"),
    ],
)
def test_a_bench_job_is_valid(name, group):
    """Every group is checked, though only the one named is returned."""
    assert [each.name for each in read_job(Path(f"jobs/{name}.toml"), only=[group]).groups] == [group]


def test_a_status_opens():
    assert gsc("status finished").startswith("finished: no_solution")
    shown = " ".join(gsc("status killed").split())
    assert "best 847,754.03" in shown and "1 15 869,203.05 1 pair 0: 5% of subtrees" in shown


def test_a_bench_store_is_taken_up_without_redoing_a_run(monkeypatch):
    def figures():
        rows = csv.DictReader(Path("bench/runs.csv").read_text(encoding="utf-8-sig").splitlines())
        return list(rows)

    def refuse(*arguments):
        pytest.fail("a stored run was done again")

    before = figures()
    monkeypatch.setattr(RunStore, "put", refuse)
    monkeypatch.setattr(runner, "measure", refuse)
    for _ in range(2):  # on another processor, the first needs runs.csv to know the instances
        assert "Runs: 18. Faults: none." in gsc("bench bench.toml --out bench")
        assert figures() == before
        Path("bench/runs.csv").unlink()
