"""What differs on Windows, as far as it can be imitated elsewhere."""

import errno
import json
import os
import subprocess
import sys
from concurrent.futures import Future
from pathlib import Path

import pytest
from typer.testing import CliRunner

import gsc_hpc
from gsc_hpc.cli import network_commands
from gsc_hpc.cli.commands import app
from gsc_hpc.compile.builder import compile_problem
from gsc_hpc.mip import cbc
from gsc_hpc.mip.flow_lp import best_flow
from gsc_hpc.parallel.backends.threads import LocalTask
from gsc_hpc.parallel.compilation import compile_all
from gsc_hpc.search.kernel_sets import all_kernels
from gsc_hpc.tables.write.examples import write_example
from gsc_hpc.util import atomic
from tests import worked
from tests.networks import write_tables

RUN_EACH = """
import sys
from gsc_hpc.cli.commands import app
for line in sys.argv[1:]:
    assert not app(line.split(), standalone_mode=False), line
"""
COMMANDS = [
    "example 例.xlsx",
    "check 例.xlsx",
    "rank scored --out ranks",
    "example tiny --name tiny",
    "check 网络",
    "solve 网络 --generations 2 --workers 2 --out search",
    "solve 网络 --generations 2 --flow cbc --out cbc",
    "solve 网络 --method exact --out exact",
    "verify 网络 exact",
    "report exact",
    "export 网络 模型.lp",
    "pareto tiny --generations 2 --points 3 --workers 2 --out front",
]


@pytest.mark.slow
def test_commands_run_without_posix_names_or_a_default_encoding_on_a_cp1252_stream(tmp_path):
    compile_all(all_kernels())
    write_tables(
        tmp_path / "网络", **{name: text.replace("P1", "Łódź") for name, text in worked.TABLES.items()}
    )
    write_example(tmp_path / "scored")
    for table in (tmp_path / "scored").iterdir():
        table.write_bytes(table.read_bytes().replace(b"Shenzhen", "深圳".encode()))
    paths = Path(__file__).parent / "without_posix", Path(gsc_hpc.__file__).parents[1]
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(map(str, paths)),
        "PYTHONIOENCODING": "cp1252",
        "PYTHONWARNDEFAULTENCODING": "1",
        "GSC_TEST_PROCESS_LOG": str(tmp_path / "processes"),
    }
    command = [sys.executable, "-c", RUN_EACH, *COMMANDS]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, encoding="cp1252")
    assert done.returncode == 0, done.stderr
    assert not any(sign in done.stderr for sign in ("Traceback", "Warning", "not written")), done.stderr
    assert "\\u6df1\\u5733" in done.stdout and "\\u0141ód\\u017a" in done.stderr and "co2 <= " in done.stderr
    for out in ("search", "cbc", "exact"):
        solution = json.loads((tmp_path / out / "solution.json").read_bytes())
        assert solution["objective"] == pytest.approx(worked.TOTALS["objective"])
        assert "solver_failure" not in solution["run"]
        assert "Łódź" in (tmp_path / out / "sites.csv").read_text(encoding="utf-8-sig")
    assert len(json.loads((tmp_path / "front/front.json").read_bytes())["points"]) > 1
    children = (tmp_path / "processes").read_text(encoding="utf-8")
    assert "mip.child" in children and "spawn_main" in children


@pytest.fixture
def held(monkeypatch):
    """Names of files that are open elsewhere, each with how many attempts on it will fail."""
    refusals = {}

    def guard(real):
        def change(*paths, **options):
            for name in {Path(path).name for path in paths if Path(path).exists()}:
                if refusals.get(name):
                    refusals[name] -= 1
                    error = PermissionError(errno.EACCES, "The process cannot access the file")
                    error.winerror = 32
                    raise error
            return real(*paths, **options)

        return change

    for name in ("rename", "replace", "unlink"):
        monkeypatch.setattr(os, name, guard(getattr(os, name)))
    monkeypatch.setattr(atomic, "RETRY_SECONDS", (0, 0))
    return refusals


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != "status.json"}


def test_a_file_held_for_a_moment_is_waited_for(tmp_path, held):
    atomic.replace_files(tmp_path, {"a": "old", "b": "old"})
    held.update(a=2, b=2)
    atomic.replace_files(tmp_path, {"a": "new\n", "b": None})
    assert contents(tmp_path) == {"a": b"new\n"}


def test_a_table_open_in_excel_neither_mixes_two_plans_nor_costs_the_new_one(tmp_path, monkeypatch, held):
    monkeypatch.chdir(tmp_path)
    worked.result().write("results")
    before = contents(Path("results"))
    write_tables(Path("net"), **worked.TABLES | {"customers": "id,demand\nA,1\nB,1"})
    held["flows.csv"] = 1000
    result = CliRunner().invoke(app, ["solve", "net", "--method", "exact"])
    assert result.exit_code == 1 and "flows.csv is open in another program" in result.stderr
    assert contents(Path("results")) == before
    (elsewhere,) = tmp_path.glob("gsc-results-*")
    assert json.loads((elsewhere / "solution.json").read_bytes())["status"] == "optimal"


class _Library:
    """CBC's library as Windows shows it: without the symbols of the libraries that it uses."""

    def __init__(self, library):
        self._library = library

    def __getattr__(self, name):
        if name.startswith("Clp_"):
            raise AttributeError(name)
        return getattr(self._library, name)


def test_clp_is_loaded_from_its_own_library_where_cbcs_does_not_give_it(monkeypatch):
    ffi, library = cbc._binding()
    monkeypatch.setattr(cbc, "_binding", lambda: (ffi, _Library(library)))
    monkeypatch.setattr(cbc, "_clp", cbc._clp.__wrapped__)
    assert best_flow(compile_problem(worked.network()), worked.plan().design).objective == pytest.approx(
        worked.TOTALS["objective"]
    )


def test_a_task_is_waited_for_in_steps_and_keeps_its_own_errors(monkeypatch):
    waits = []

    def wait(futures, timeout, return_when):
        waits.append(timeout)
        if len(waits) == 3:
            futures[0].set_exception(TimeoutError("its own"))

    with monkeypatch.context() as patch, pytest.raises(TimeoutError, match="its own"):
        patch.setattr("gsc_hpc.parallel.backends.threads.wait", wait)
        LocalTask(Future()).result()
    assert len(waits) == 3 and max(waits) < 1
    with pytest.raises(TimeoutError):
        LocalTask(Future()).result(0.01)


@pytest.mark.parametrize(("path", "typed"), [(r"C:\a\b.xlsx", r"C:\a\b.xlsx"), (r"R&D\a b", r'"R&D\a b"')])
def test_the_next_command_is_quoted_for_the_shells_of_windows(monkeypatch, path, typed):
    monkeypatch.setattr(sys, "platform", "win32")
    assert network_commands._quoted(path) == typed
