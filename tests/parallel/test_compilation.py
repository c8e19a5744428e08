import ast
import importlib
import logging
import os
import shutil
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest
from filelock import FileLock

import gsc_hpc
from gsc_hpc.kernels import cache
from gsc_hpc.parallel import compilation, kernel_files
from gsc_hpc.parallel.compilation import ensure_compiled
from gsc_hpc.search import warmup
from gsc_hpc.search.kernel_sets import SEARCH_KERNELS
from tests.networks import CASES

SOLVE_AND_LIST_MISSES = """
import sys, numba, gsc_hpc
for case in sys.argv[1:]:
    for options in ({}, {"preset": "paper"}, {"flow": "cbc"}):
        gsc_hpc.solve(gsc_hpc.read(case), generations=2, **options)
for name, module in list(sys.modules.items()):
    for kernel in vars(module).values() if name.startswith("gsc_hpc.kernels.") else ():
        if isinstance(kernel, numba.core.dispatcher.Dispatcher) and kernel.stats.cache_misses:
            print(kernel)
"""


def python(code, *arguments, **options):
    done = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.slow
def test_a_later_run_compiles_nothing():
    ensure_compiled(SEARCH_KERNELS)
    assert python(SOLVE_AND_LIST_MISSES, CASES / "options-existing", CASES / "tier-limits") == ""
    assert "read_flow" in SEARCH_KERNELS.marker_in(cache.cache_folder()).read_text()


def test_the_cache_is_outside_the_install_survives_an_unusable_home_and_follows_edits(tmp_path):
    package = shutil.copytree(Path(gsc_hpc.__file__).parent, tmp_path / "install/gsc_hpc")
    blocked = tmp_path / "file"  # nothing can be made under a file, even by root
    blocked.touch()
    environment = os.environ | dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    options = {"env": environment | {"TMPDIR": str(tmp_path)}, "cwd": package.parent}
    code = "from gsc_hpc.kernels.simplex.primal import read_flow; print(read_flow.stats.cache_path)"
    before = python(code, **options)
    assert Path(before).is_relative_to(tmp_path / f"gsc-hpc-{os.getuid()}")
    append(package / "kernels/set_cover.py", "# not imported by the simplex")
    append(package / "config/constants.py", "MAX_STEP = 123.0")
    assert python(code, **options) == before
    append(package / "kernels/simplex/basis.py", "# edited")
    edited = python(code, **options)
    append(package / "config/constants.py", "SIFTING_RATIO = 123")
    assert len({before, edited, python(code, **options)}) == 3


def append(file, line):
    file.write_text(f"{file.read_text()}{line}\n")


def test_kernels_import_only_in_the_forms_that_their_digests_follow():
    for source in Path(cache.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(source.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and (node.level or node.module.startswith("gsc_hpc")):
                is_kernel = node.module.startswith("gsc_hpc.kernels.") and node.col_offset == 0
                is_file = not hasattr(importlib.import_module(node.module), "__path__")
                others = "gsc_hpc.config.constants", "gsc_hpc.util.arrays", "gsc_hpc.util.atomic"
                is_digest = source.name == "source_digests.py"
                assert (is_kernel and is_file) or node.module in others or is_digest, source


def test_without_user_ids_the_cache_is_never_in_the_temporary_folder(tmp_path, monkeypatch):
    blocked = tmp_path / "file"
    blocked.touch()
    monkeypatch.delattr(os, "getuid")
    for name in ("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR", "LOCALAPPDATA"):
        monkeypatch.setenv(name, str(blocked))
    assert cache.cache_folder.__wrapped__() is None
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path))
    assert cache.cache_folder.__wrapped__().parent == tmp_path / "gsc-hpc"


@pytest.fixture
def locked_cache(tmp_path, monkeypatch, caplog):
    """An empty cache whose lock another holds. Gives that lock, and a list of the compilations."""
    compilations = []
    monkeypatch.setattr(compilation, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(compilation, "_is_cached", {})
    monkeypatch.setattr(kernel_files, "_cached_kernels", set)
    monkeypatch.setattr(warmup, "call_search_kernels", lambda: compilations.append(True))
    caplog.set_level(logging.INFO, "gsc_hpc")
    with FileLock(tmp_path / "lock") as lock:
        yield lock, compilations


def test_a_lock_that_is_never_released_is_named_and_then_passed(locked_cache, tmp_path, monkeypatch, caplog):
    lock, compilations = locked_cache
    monkeypatch.setattr(compilation, "WAIT_SECONDS", 0.01)
    ensure_compiled(SEARCH_KERNELS)
    waiting, giving_up, _ = caplog.records
    assert "Waiting up to" in waiting.message and lock.lock_file in waiting.message
    assert giving_up.levelname == "WARNING" and lock.lock_file in giving_up.message
    assert compilations and SEARCH_KERNELS.marker_in(tmp_path).exists()


@pytest.mark.parametrize("is_finished", [True, False])
def test_the_wait_ends_when_the_other_finishes_or_dies(
    locked_cache, tmp_path, monkeypatch, caplog, is_finished
):
    lock, compilations = locked_cache
    event = (
        partial(kernel_files.write_marker, SEARCH_KERNELS.marker_in(tmp_path))
        if is_finished
        else lock.release
    )
    monkeypatch.setattr(
        compilation, "time", SimpleNamespace(monotonic=time.monotonic, sleep=lambda _: event())
    )
    ensure_compiled(SEARCH_KERNELS)
    assert len(compilations) == (not is_finished)
    assert "Waiting up to" in caplog.text and "still locked" not in caplog.text
