"""Compiling side by side, from a script with no main guard; and a cache that another has prepared."""

import io
import logging
import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from rich.console import Console

from gsc_hpc.cli.process import notices
from gsc_hpc.kernels import cache
from gsc_hpc.util.stages import SHARE_COMPILED
from tests.conftest import need
from tests.networks import CASES
from tests.processes import gsc, until

SCRIPT = """
import logging, signal, sys
from gsc_hpc.parallel import compilation
from tests.parallel import toy_kernels
signal.signal(signal.SIGINT, signal.default_int_handler)
logging.basicConfig(level="INFO", format="%(message)s")
compilation.allowed_cores = lambda: 4
cores, *names = sys.argv[1:]
is_cached = compilation.compile_all([getattr(toy_kernels, name) for name in names], int(cores))
print(is_cached, toy_kernels.doubled(21), toy_kernels.doubled.stats.cache_misses.total())
"""
FOLDERS = ("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA")


class Runs:
    def __init__(self, folder):
        self.cache = folder / "cache"
        self.home = folder / "home"
        self._script = folder / "script.py"
        self._script.write_text(SCRIPT)
        self._calls = folder / "calls"
        self._calls.touch()
        self.environment = os.environ | dict.fromkeys(FOLDERS, str(self.home))
        self.environment |= {"NUMBA_CACHE_DIR": str(self.cache), "CALLS": str(self._calls)}
        self.environment |= {"PYTHONPATH": str(Path(__file__).parents[2]), "GSC_MEMORY_GB": "8"}

    def start(self, cores, *names, **variables):
        command = [sys.executable, self._script, str(cores), *names]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen(command, env=self.environment | variables, text=True, **pipes)

    def run(self, *arguments, **variables):
        return [text.strip() for text in self.start(*arguments, **variables).communicate()]

    def calls(self):
        return [(name, int(pid)) for name, pid in map(str.split, self._calls.read_text().splitlines())]


@pytest.fixture
def runs(tmp_path):
    return Runs(tmp_path)


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_processes_compile_each_set_once_and_the_run_loads_it(runs):
    printed, said = runs.run(2, "SHORT", "LONG", "MIDDLE")
    assert printed == "True 42 0"
    assert "in 2 processes" in said and "(3 of 3" in said
    names, pids = zip(*runs.calls(), strict=True)
    assert sorted(names) == ["long", "middle", "short"]
    assert len(set(pids)) == 2 and all(map(has_ended, pids))


@pytest.mark.slow
@pytest.mark.parametrize(("cores", "memory"), [(1, "8"), (4, "1.5")])
def test_with_one_core_or_little_memory_the_run_itself_compiles_longest_first(runs, cores, memory):
    process = runs.start(cores, "SHORT", "LONG", "MIDDLE", GSC_MEMORY_GB=memory)
    process.communicate()
    assert runs.calls() == [(name, process.pid) for name in ("long", "middle", "short")]


@pytest.mark.slow
def test_runs_that_share_a_cache_share_the_work(runs):
    processes = [runs.start(1, "SHORT", "LONG", "MIDDLE") for _ in range(2)]
    assert all(process.communicate()[0].startswith("True 42") for process in processes)
    assert sorted(name for name, _ in runs.calls()) == ["long", "middle", "short"]


@pytest.mark.slow
def test_what_a_process_dies_of_is_compiled_by_the_run(runs):
    process = runs.start(2, "FATAL", "SHORT")
    assert process.communicate()[0].startswith("True 42")
    assert ("fatal", process.pid) in runs.calls()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_no_compiler_outlives_the_run(runs, number):
    process = runs.start(2, "STUCK", "ALSO_STUCK")
    until(lambda: len(runs.calls()) == 2, "both to start")
    process.send_signal(number)
    process.communicate()
    pids = [pid for _, pid in runs.calls()]
    if number == signal.SIGKILL:
        until(lambda: all(map(has_ended, pids)), "the compilers to end")
    assert all(map(has_ended, pids))


@pytest.mark.slow
def test_with_no_cache_the_run_itself_compiles(runs, tmp_path):
    (tmp_path / f"gsc-hpc-{os.getuid()}").touch()
    runs.cache.touch()  # nothing can be made under a file, even by root
    runs.home.touch()
    printed, said = runs.run(2, "SHORT", "LONG", TMPDIR=str(tmp_path))
    assert printed == "False 42 2"
    assert "on every run" in said and "processes" not in said


@pytest.mark.slow
def test_a_cache_for_a_named_processor_has_its_own_folder_and_is_open_to_all(runs):
    generic = {"NUMBA_CPU_NAME": "generic"}
    umask = os.umask(0o022)
    try:
        assert runs.run(1, "SHORT", **generic)[0] == "True 42 1"
    finally:
        os.umask(umask)
    assert all(path.stat().st_mode & 0o004 for path in runs.cache.rglob("*"))
    # As on a node with other features.
    assert runs.run(1, "SHORT", NUMBA_ENABLE_AVX="0", **generic) == ["True 42 0", ""]
    assert runs.run(1, "SHORT")[0] == "True 42 1"


def test_another_user_loads_from_a_prepared_cache_and_adds_to_their_own(runs):
    need(os.getuid() == 0, "only root can act as another user")
    runs.run(1, "SHORT")
    prepared = sorted(runs.cache.rglob("*"))
    runs.home.mkdir()
    (runs.home / "gsc-hpc").mkdir()
    os.chown(runs.home / "gsc-hpc", 4321, 4321)
    runs._script.write_text(f"import os\nos.getuid = lambda: 4321\n{SCRIPT}")
    assert runs.run(1, "SHORT") == ["True 42 0", ""]
    assert runs.run(1, "SHORT", "LONG")[0] == "True 42 1"
    assert sorted(runs.cache.rglob("*")) == prepared
    assert len(list(runs.home.rglob("*.nbc"))) == 1


def test_a_cache_that_a_stranger_could_have_filled_is_not_read(tmp_path):
    assert cache._is_trusted(tmp_path)
    tmp_path.chmod(0o777)
    assert not cache._is_trusted(tmp_path)
    if os.getuid() == 0:
        tmp_path.chmod(0o755)
        os.chown(tmp_path, 4321, 4321)
        assert not cache._is_trusted(tmp_path)


def test_gsc_compile_refuses_to_fill_another_folder_than_the_one_named(runs):
    runs.cache.touch()
    done = gsc("compile", env=runs.environment)
    assert done.returncode == 1 and f"{runs.cache}/gsc-hpc must be a folder" in done.stderr


def test_gsc_compile_says_where_the_kernels_are():
    done = gsc("compile", CASES / "options-existing")
    assert done.returncode == 0 and str(cache.cache_folder()) in done.stderr


@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_terminal_has_a_bar_and_a_log_has_lines(is_terminal):
    shown = io.StringIO()
    with notices(Console(file=shown, force_terminal=is_terminal, _environ={"TERM": "xterm"}), quiet=False):
        for share in (0.0, 0.4, 1.0):
            logging.getLogger("gsc_hpc").info("A step.", extra={SHARE_COMPILED: share})
    assert ("100%" in shown.getvalue()) == is_terminal
    assert shown.getvalue().count("A step.") == (0 if is_terminal else 3)
