"""Runs one command in a process of its own, and measures its wall time and memory from outside."""

import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from gsc_hpc.util.footprint import linux_high_water_mark
from gsc_hpc.util.processes import detached

SAMPLE_SECONDS = 0.25


class Measurement(NamedTuple):
    status: int | None  # None if it was killed at the timeout
    seconds: float
    peak_bytes: int
    last_error_line: str


def measure(
    arguments: Sequence[str | Path], timeout: float, variables: Mapping[str, str] = {}
) -> Measurement:
    """Run Python with these arguments. No process of its tree outlives the call, even after Ctrl-C."""
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), **variables}
    with tempfile.TemporaryFile() as errors:
        started = time.monotonic()
        child = subprocess.Popen(
            [sys.executable, "-P", *arguments],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=errors,
            env=environment,
            **detached(),  # on Ctrl-C it would write a plan that looks like a finished run's
        )
        monitor = _ProcessMonitor(child, started + timeout)
        try:
            monitor.start()
            status = child.wait()  # with a timeout this would poll, and blur the wall time
            seconds = time.monotonic() - started
        finally:
            monitor.end_all()
        errors.seek(0)
        last_error_line = "".join(errors.read().decode(errors="replace").strip().splitlines()[-1:])
    return Measurement(None if monitor.timed_out else status, seconds, monitor.peak_bytes, last_error_line)


class _ProcessMonitor(threading.Thread):
    """Reads only the kernel's counters: walking page tables, as for PSS, would stall the run."""

    def __init__(self, child: subprocess.Popen[bytes], deadline: float) -> None:
        super().__init__(daemon=True)
        self.peak_bytes, self.timed_out = 0, False
        self._child, self._deadline = child, deadline
        self._root = psutil.Process(child.pid)
        self._seen: set[psutil.Process] = set()
        self._over = threading.Event()

    def run(self) -> None:
        while not self._over.wait(SAMPLE_SECONDS):
            self._sample()
            if time.monotonic() > self._deadline:
                self.timed_out = True
                self._child.kill()

    def end_all(self) -> None:
        self._over.set()
        if self.is_alive():
            self.join()
        self._sample()
        self._child.kill()
        self._child.wait()
        for process in self._seen:  # solvers run in sessions of their own, which a group signal would miss
            with suppress(psutil.Error):
                process.kill()

    def _sample(self) -> None:
        with suppress(psutil.Error):
            tree = [self._root, *self._root.children(recursive=True)]
            self._seen.update(tree)
            resident, highest = zip(*map(memory_of, tree), strict=True)
            self.peak_bytes = max(self.peak_bytes, sum(resident), *highest)


def memory_of(process: psutil.Process) -> tuple[int, int]:
    """Resident bytes now, and their high-water mark, which catches a spike between samples."""
    resident = highest = 0
    with suppress(psutil.Error, OSError):
        resident = process.memory_info().rss
        highest = linux_high_water_mark(process.pid)
    return resident, highest
