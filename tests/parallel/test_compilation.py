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
from gsc_hpc.parallel.compilation import compile_all
from gsc_hpc.parallel.kernel_files import KernelSet

FIRST = KernelSet("the first", "first", "", 2)
SECOND = KernelSet("the second", "second", "", 1)


def python(code, *arguments, **options):
    done = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_the_cache_is_outside_the_install_survives_an_unusable_home_and_follows_edits(tmp_path):
    package = shutil.copytree(Path(gsc_hpc.__file__).parent, tmp_path / "install/gsc_hpc")
    blocked = tmp_path / "file"  # nothing can be made under a file, even by root
    blocked.touch()
    environment = os.environ | dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    options = {"env": environment | {"TMPDIR": str(tmp_path)}, "cwd": package.parent}
    code = (
        "from gsc_hpc.kernels import cache; from gsc_hpc.kernels.simplex.primal import read_flow\n"
        "print(cache.cache_folder() / read_flow._cache.file_name(()))"
    )
    before = python(code, **options)
    assert Path(before).is_relative_to(tmp_path / f"gsc-hpc-{os.getuid()}")
    reinstalled = shutil.copytree(package, tmp_path / "other/gsc_hpc", copy_function=shutil.copy)
    assert python(code, **options | {"cwd": reinstalled.parent}) == before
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
    """An empty cache in which another has locked FIRST. Gives that lock, and a list of the compilations."""
    compilations = []
    for module in (cache, compilation):
        monkeypatch.setattr(module, "cache_folder", lambda: tmp_path)
    for module in (cache, kernel_files):
        monkeypatch.setattr(module, "readable_folders", lambda: [tmp_path])
    monkeypatch.setattr(compilation, "_is_cached", {})
    monkeypatch.setattr(kernel_files, "files_in_use", set())
    monkeypatch.setattr(KernelSet, "call_each", lambda kernels: compilations.append(kernels))
    caplog.set_level(logging.INFO, "gsc_hpc")
    with FileLock(tmp_path / "first.lock") as lock:
        yield lock, compilations


def test_a_lock_that_is_never_released_is_named_and_then_passed(locked_cache, tmp_path, monkeypatch, caplog):
    lock, compilations = locked_cache
    monkeypatch.setattr(compilation, "WAIT_SECONDS", 0.01)
    assert compile_all([FIRST, SECOND], cores=1)
    waiting, giving_up = (record for record in caplog.records if "lock" in record.message)
    assert "Waiting up to" in waiting.message and lock.lock_file in waiting.message
    assert giving_up.levelname == "WARNING" and lock.lock_file in giving_up.message
    assert compilations == [SECOND, FIRST]


@pytest.mark.parametrize("is_finished", [True, False])
def test_the_wait_ends_when_the_other_finishes_or_dies(
    locked_cache, tmp_path, monkeypatch, caplog, is_finished
):
    lock, compilations = locked_cache
    event = partial(cache.write_cached, FIRST.marker_file, b"") if is_finished else lock.release
    monkeypatch.setattr(
        compilation, "time", SimpleNamespace(monotonic=time.monotonic, sleep=lambda _: event())
    )
    assert compile_all([FIRST])
    assert len(compilations) == (not is_finished)
    assert "Waiting up to" in caplog.text and "still locked" not in caplog.text
