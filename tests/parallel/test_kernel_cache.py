"""A damaged or full cache costs a compilation, which is announced. One small kernel stands for all."""

import logging
import os
import resource
import subprocess
import sys
from contextlib import contextmanager

import pytest

from gsc_hpc.kernels import cache, jit
from gsc_hpc.parallel import compilation, kernel_files
from gsc_hpc.parallel.compilation import compile_all, needs_compiling
from gsc_hpc.parallel.kernel_files import KernelSet

DOUBLING = KernelSet("the doubling", "doubling", "")
DAMAGES = {
    "missing": lambda file: file.unlink(),
    "empty": lambda file: file.write_bytes(b""),
    "truncated": lambda file: file.write_bytes(file.read_bytes()[:-20]),
    "garbled": lambda file: file.write_bytes(with_middle_flipped(file.read_bytes())),
}


def with_middle_flipped(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 0xFF]) + content[middle + 1 :]


def doubled(number):
    return 2 * number


@pytest.fixture
def run(tmp_path, monkeypatch, caplog):
    """Acts as a new process would. Gives what it said, and how often it compiled before the clock started."""

    def new_process():
        kernel = jit.kernel(doubled)
        monkeypatch.setattr(compilation, "_is_cached", {})
        monkeypatch.setattr(KernelSet, "call_each", lambda self: kernel(1))
        caplog.clear()
        compile_all([DOUBLING])
        assert not needs_compiling(DOUBLING)
        compiled = kernel.stats.cache_misses.total()
        assert kernel(21) == 42
        assert kernel.stats.cache_misses.total() == compiled
        return caplog.text, compiled

    in_use = set()
    for module in (cache, compilation):
        monkeypatch.setattr(module, "cache_folder", lambda: tmp_path)
    for module in (cache, kernel_files):
        monkeypatch.setattr(module, "readable_folders", lambda: [tmp_path])
        monkeypatch.setattr(module, "files_in_use", in_use)
    caplog.set_level(logging.INFO, "gsc_hpc")
    return new_process


@contextmanager
def files_of_at_most(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_file_is_compiled_again_once(run, tmp_path, damage):
    assert "This happens once" in run()[0]
    (file,) = tmp_path.rglob("*.nbc")
    DAMAGES[damage](file)
    said, compiled = run()
    assert "missing or damaged" in said and "could not be saved" not in said
    assert compiled == 1
    assert run() == ("", 0)


@pytest.mark.parametrize("content", [b"", b"\xff", b"[]", b'{"files": 1}'])
def test_a_marker_that_lists_nothing_is_written_again(run, tmp_path, content):
    run()
    (tmp_path / DOUBLING.marker_file).write_bytes(content)
    assert run()[0]
    assert run() == ("", 0)


@pytest.mark.parametrize("size", [0, 200])  # the second has room for the marker, not the code
@pytest.mark.parametrize("is_damaged", [False, True])
def test_a_full_cache_is_never_called_complete(run, tmp_path, size, is_damaged):
    if is_damaged:
        run()
        DAMAGES["garbled"](next(tmp_path.rglob("*.nbc")))
    for _ in range(2):
        with files_of_at_most(size):
            said, compiled = run()
        assert "Compiling" in said and f"could not be saved in {tmp_path}" in said
        assert compiled == 1
    assert run()[1] == 1
    assert run() == ("", 0)
    assert not list(tmp_path.rglob("*.tmp*"))


def test_a_cached_kernel_loads_without_scipy_and_others_still_compile(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import sys\n"
        "from gsc_hpc.kernels.jit import kernel\n"
        "doubled = kernel(lambda number: 2 * number)\n"
        "print(doubled(21), 'scipy.linalg' in sys.modules)\n"
        "print(*(doubled(float(typed)) for typed in sys.argv[1:]))\n"
    )

    def said(*arguments):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.check_output(
            [sys.executable, script, *arguments], env=environment, text=True
        ).split()

    said()
    assert said("0.25") == ["42", "False", "0.5"]
