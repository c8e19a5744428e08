"""Compile the kernels once, and say so."""

import logging
import pkgutil
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from filelock import BaseFileLock, FileLock, Timeout

from gsc_hpc.kernels.cache import cache_folder
from gsc_hpc.kernels.source_digests import package_digest
from gsc_hpc.parallel.kernel_files import is_intact, write_marker

LOG = logging.getLogger("gsc_hpc")
WAIT_SECONDS = 90.0  # longer than compiling takes, so a lock held for longer was probably left behind
POLL_SECONDS = 0.1

_LOCK = threading.Lock()
_is_cached: dict[str, bool] = {}  # by marker, for the sets that this process need not compile


class KernelSet(NamedTuple):
    """All text, so that it can be given to a worker on its command line."""

    name: str
    marker: str  # names the file that lists their files
    caller: str  # the function that calls each of them, as module:name

    def marker_in(self, folder: Path) -> Path:
        return folder / f"{self.marker}-{package_digest()}"

    def call_each(self) -> None:
        pkgutil.resolve_name(self.caller)()


def needs_compiling(kernels: KernelSet) -> bool:
    folder = cache_folder()
    if kernels.marker not in _is_cached and folder and is_intact(kernels.marker_in(folder)):
        _is_cached[kernels.marker] = True
    return kernels.marker not in _is_cached


def compile_all(sets: Sequence[KernelSet]) -> bool:
    """Ensure each. Returns whether other processes can load them from the cache."""
    for kernels in sets:
        ensure_compiled(kernels)
    return all(_is_cached[kernels.marker] for kernels in sets)


def load_all(sets: Sequence[KernelSet]) -> None:
    """Bring them into this process, compiling any that the cache lacks."""
    for kernels in sets:
        kernels.call_each()


def ensure_compiled(kernels: KernelSet) -> None:
    """After this, using them compiles nothing. One process compiles while others sharing the cache wait."""
    if not needs_compiling(kernels):
        return
    folder = cache_folder()
    with _LOCK, _cache_lock(folder, kernels):
        if needs_compiling(kernels):
            _compile(kernels, folder)


def _compile(kernels: KernelSet, folder: Path | None) -> None:
    if folder is None:
        LOG.info(
            "Compiling the %s. This happens on every run, as no cache folder can be written.", kernels.name
        )
    elif kernels.marker_in(folder).exists():
        LOG.info("Compiling the %s again, as files in %s are missing or damaged.", kernels.name, folder)
    else:
        LOG.info("Compiling the %s. This happens once.", kernels.name)
    kernels.call_each()
    _is_cached[kernels.marker] = folder is not None and write_marker(kernels.marker_in(folder))
    if folder and not _is_cached[kernels.marker]:
        LOG.warning(
            "The %s could not be saved in %s, so the next run compiles them again. "
            "Free some space there, or set NUMBA_CACHE_DIR to another folder.",
            *(kernels.name, folder),
        )


@contextmanager
def _cache_lock(folder: Path | None, kernels: KernelSet) -> Iterator[None]:
    """Held if it can be had. Numba renames whole files into place, so going without costs only time."""
    lock = FileLock(folder / "lock") if folder else None
    try:
        with suppress(OSError, NotImplementedError):  # some network file systems have no locks
            if lock:
                _wait_for(lock, kernels)
        yield
    finally:
        if lock:
            lock.release()


def _wait_for(lock: BaseFileLock, kernels: KernelSet) -> None:
    """Return with the lock, or without it once the kernels are there or the wait is over."""
    if _acquire(lock):
        return
    LOG.info(
        "Waiting up to %.0f s for another process to compile the %s. It holds %s.",
        *(WAIT_SECONDS, kernels.name, lock.lock_file),
    )
    deadline = time.monotonic() + WAIT_SECONDS
    while needs_compiling(kernels) and not _acquire(lock):
        if time.monotonic() >= deadline:
            LOG.warning(
                "%s is still locked after %.0f s, perhaps by a process that was killed. Going on without it.",
                *(lock.lock_file, WAIT_SECONDS),
            )
            return
        time.sleep(POLL_SECONDS)


def _acquire(lock: BaseFileLock) -> bool:
    try:
        lock.acquire(timeout=0)
    except Timeout:
        return False
    return True
