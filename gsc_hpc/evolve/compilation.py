"""Compile the kernels once, and say so."""

import logging
import threading
from contextlib import ExitStack, suppress

from filelock import FileLock

from gsc_hpc.kernels.jit import cache_folder

_LOCK = threading.Lock()
_compiled = threading.Event()


def needs_compiling() -> bool:
    folder = cache_folder()
    return not (_compiled.is_set() or (folder and (folder / "complete").exists()))


def ensure_compiled() -> None:
    """After this, kernels load from the cache. One process compiles while others sharing the cache wait."""
    if not needs_compiling():
        return
    folder = cache_folder()
    with _LOCK, ExitStack() as stack:
        # Some network file systems have no locks. Numba renames whole files into place, so going
        # without costs only time.
        with suppress(OSError, NotImplementedError):
            if folder:
                stack.enter_context(FileLock(folder / "lock"))
        if needs_compiling():
            often = "once" if folder else "on every run, as no cache folder can be written"
            logging.getLogger("gsc_hpc").info("Compiling the search kernels. This happens %s.", often)
            from gsc_hpc.evolve.rehearsal import rehearse

            rehearse()
            _compiled.set()
            if folder:
                (folder / "complete").touch()
