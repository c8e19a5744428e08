"""Compile what the cache lacks, in several processes, and say so. Runs that share a cache share the work."""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import wait
from contextlib import ExitStack, suppress
from functools import partial

from filelock import FileLock, Timeout

from gsc_hpc.kernels.cache import cache_folder
from gsc_hpc.parallel.clean_up import in_thread
from gsc_hpc.parallel.compiler_process import CompilerProcess
from gsc_hpc.parallel.kernel_files import KernelSet
from gsc_hpc.util.cores import allowed_cores
from gsc_hpc.util.memory import allowed_memory
from gsc_hpc.util.stages import SHARE_COMPILED

LOG = logging.getLogger("gsc_hpc")
WAIT_SECONDS = 90.0  # longer than a set takes, so a lock held for longer was probably left behind
POLL_SECONDS = 0.1
PROCESS_BYTES = 1e9  # for each compiler, with room for the run itself

_LOCK = threading.Lock()
_is_cached: dict[str, bool] = {}  # by marker, for the sets that this process need not compile


def needs_compiling(kernels: KernelSet) -> bool:
    if kernels.marker not in _is_cached and kernels.is_cached():
        _is_cached[kernels.marker] = True
    return kernels.marker not in _is_cached


def compile_all(sets: Sequence[KernelSet], cores: int | None = None) -> bool:
    """After this, using them compiles nothing. Returns whether other processes can load them too.

    It takes at most `cores` of those that this process may use. No process that it starts outlives it.
    """
    if any(map(needs_compiling, sets)):
        with _LOCK:
            if missing := [kernels for kernels in dict.fromkeys(sets) if needs_compiling(kernels)]:
                _compile(missing, cores)
    return all(_is_cached[kernels.marker] for kernels in sets)


def load_all(sets: Sequence[KernelSet]) -> None:
    """Bring them into this process, compiling any that the cache lacks."""
    for kernels in sets:
        kernels.call_each()


def _compile(sets: list[KernelSet], cores: int | None) -> None:
    folder = cache_folder()
    by_memory = allowed_memory().bytes / PROCESS_BYTES
    count = int(min(len(sets), allowed_cores(), cores or len(sets), by_memory)) if folder else 1
    progress = _CompilingProgress(sets, count)
    try:
        if count > 1:
            _compile_in_processes(_Backlog(sets, progress), count)
        _Backlog(sets, progress).work_through(_compile_here)  # all, or what the processes failed to save
    finally:
        progress.end()
    if folder and not all(_is_cached[kernels.marker] for kernels in sets):
        LOG.warning(
            "The kernels could not be saved in %s, so the next run compiles them again. "
            "Free some space there, or set NUMBA_CACHE_DIR to another folder.",
            folder,
        )


def _compile_here(kernels: KernelSet) -> None:
    kernels.compile()
    _is_cached[kernels.marker] = kernels.is_cached()


def _compile_in_processes(backlog: "_Backlog", count: int) -> None:
    """Each is served by a thread. However this ends, the processes are killed and the locks released."""
    with ExitStack() as stack:
        threads = []
        with suppress(OSError):  # no more processes may be started
            for _ in range(count):
                process = CompilerProcess()
                stack.callback(process.close)
                threads.append(in_thread(partial(backlog.work_through, process.compile)))
                stack.callback(wait, threads[-1:])
                stack.callback(process.kill)
                stack.callback(backlog.abandoned.set)
        while wait(threads, POLL_SECONDS).not_done:  # on Windows, Ctrl-C does not end a longer wait
            pass
        for thread in threads:
            thread.result()


class _CompilingProgress:
    def __init__(self, sets: list[KernelSet], processes: int) -> None:
        self._sets = sets
        self._done: set[KernelSet] = set()
        self._started = time.monotonic()
        doing = "Compiling the kernels" + (f" in {processes} processes" if processes > 1 else "")
        if (folder := cache_folder()) is None:
            LOG.info("%s. This happens on every run, as no cache folder can be written.", doing)
        elif any(kernels.was_cached() for kernels in sets):
            LOG.info("%s again, as files in %s are missing or damaged.", doing, folder)
        else:
            LOG.info("%s. This happens once.", doing)
        LOG.info("To compile: %s.", ", ".join(kernels.name for kernels in sets), extra={SHARE_COMPILED: 0.0})

    def add(self, kernels: KernelSet) -> None:
        if kernels not in self._done:
            self._done.add(kernels)
            left = sum(each.seconds for each in self._sets if each not in self._done)
            LOG.info(
                "Compiled %s (%d of %d, %.0f s so far).",
                *(kernels.name, len(self._done), len(self._sets), time.monotonic() - self._started),
                extra={SHARE_COMPILED: 1 - left / sum(each.seconds for each in self._sets)},
            )

    def end(self) -> None:
        if len(self._done) < len(self._sets):
            LOG.info("Compiling has stopped. What is finished is kept.", extra={SHARE_COMPILED: 1.0})


class _Backlog:
    """Hands out each set once, longest first, to any number of threads.

    A set is locked for as long as it is out, and those that another run has locked are left to the end.
    Files appear whole, so going without a lock costs only time.
    """

    def __init__(self, sets: list[KernelSet], progress: _CompilingProgress) -> None:
        self.abandoned = threading.Event()
        self._waiting = sorted(sets, key=lambda kernels: -kernels.seconds)
        self._progress = progress
        self._turn = threading.Lock()
        self._deadline: float | None = None

    def work_through(self, compile_set: Callable[[KernelSet], None]) -> None:
        """Until none is left, or `compile_set` fails."""
        while self._waiting and not self.abandoned.is_set():
            with ExitStack() as held:
                with self._turn:
                    kernels = self._take(held)
                if kernels is None:
                    time.sleep(POLL_SECONDS)
                    continue
                if needs_compiling(kernels):
                    compile_set(kernels)
                if needs_compiling(kernels):
                    return
                with self._turn:
                    self._progress.add(kernels)

    def _take(self, held: ExitStack) -> KernelSet | None:
        for kernels in self._waiting:
            if not needs_compiling(kernels) or _try_lock(kernels, held):
                self._waiting.remove(kernels)
                return kernels
        if not self._waiting:
            return None
        first = self._waiting[0]
        if self._deadline is None:
            self._deadline = time.monotonic() + WAIT_SECONDS
            LOG.info(
                "Waiting up to %.0f s for another process to compile %s. It holds %s.",
                *(WAIT_SECONDS, first.name, _lock_file(first)),
            )
        if time.monotonic() < self._deadline:
            return None
        LOG.warning(
            "%s is still locked after %.0f s, perhaps by a process that was killed. Going on without it.",
            *(_lock_file(first), WAIT_SECONDS),
        )
        return self._waiting.pop(0)


def _lock_file(kernels: KernelSet) -> str:
    return f"{cache_folder()}/{kernels.marker}.lock"


def _try_lock(kernels: KernelSet, held: ExitStack) -> bool:
    """False only if another holds it."""
    try:
        if cache_folder():
            held.enter_context(FileLock(_lock_file(kernels), timeout=0))
    except Timeout:
        return False
    except (OSError, NotImplementedError):  # some network file systems have no locks
        pass
    return True
