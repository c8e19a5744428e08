"""Compile the kernels once, and say so."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from filelock import BaseFileLock, FileLock, Timeout

from gsc_hpc.kernels.cache import cache_folder

LOG = logging.getLogger("gsc_hpc")
WAIT_SECONDS = 90.0  # longer than compiling takes, so a lock held for longer was probably left behind
POLL_SECONDS = 0.1

_LOCK = threading.Lock()
_compiled: set[str] = set()


class KernelSet(NamedTuple):
    name: str
    marker: str  # the file in the cache folder that says they are all there
    call_each: Callable[[], None]


def _call_search_kernels() -> None:
    from gsc_hpc.parallel.warmup import call_every_kernel

    call_every_kernel()


SEARCH_KERNELS = KernelSet("search kernels", "complete", _call_search_kernels)


def needs_compiling(kernels: KernelSet = SEARCH_KERNELS) -> bool:
    folder = cache_folder()
    return not (kernels.marker in _compiled or (folder and (folder / kernels.marker).exists()))


def ensure_compiled(kernels: KernelSet = SEARCH_KERNELS) -> None:
    """After this, kernels load from the cache. One process compiles while others sharing the cache wait."""
    if not needs_compiling(kernels):
        return
    folder = cache_folder()
    with _LOCK, _cache_lock(folder, kernels):
        if needs_compiling(kernels):
            often = "once" if folder else "on every run, as no cache folder can be written"
            LOG.info("Compiling the %s. This happens %s.", kernels.name, often)
            kernels.call_each()
            _compiled.add(kernels.marker)
            if folder:
                with suppress(OSError):  # the next run then checks the cache again
                    (folder / kernels.marker).touch()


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
