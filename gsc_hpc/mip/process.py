"""Runs a solver's process under a deadline that does not depend on the solver."""

import atexit
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Literal

from gsc_hpc.mip.child import CAN_FORK, MipReport, MipTask, ProgramTask
from gsc_hpc.util.footprint import FOOTPRINT
from gsc_hpc.util.processes import detached

# Not multiprocessing: Dask's workers are daemonic and may not use it, and CBC hangs in a fork of ours.
COMMAND = [sys.executable, "-P", "-c", "from gsc_hpc.mip.child import main; main()"]
POLL_SECONDS = 0.02

Outcome = Literal["idle", "ended", "crashed"]


class _SolverProcess:
    def __init__(self) -> None:
        self.command = COMMAND
        self.errors = tempfile.TemporaryFile()  # noqa: SIM115
        self.child = subprocess.Popen(
            COMMAND,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self.errors,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
            **detached(),  # Ctrl-C is for us to handle
        )

    def kill(self) -> None:
        """With its fork, if it has one."""
        if CAN_FORK:
            with suppress(ProcessLookupError):
                os.killpg(self.child.pid, signal.SIGKILL)
        self.child.kill()
        self.child.wait()

    def close(self) -> None:
        for file in filter(None, (self.child.stdin, self.child.stdout, self.errors)):
            with suppress(OSError):
                file.close()

    def last_error_line(self) -> list[str]:
        self.errors.seek(0)
        return self.errors.read().decode(errors="replace").strip().splitlines()[-1:]


_idle: list[_SolverProcess] = []


def _idle_or_new_process() -> _SolverProcess:
    with suppress(IndexError):  # `pop` needs no lock
        while process := _idle.pop():
            # A fork of this program finds the process ended, as it is not its parent.
            if process.child.poll() is None:
                if process.command == COMMAND:
                    process.errors.seek(0)
                    process.errors.truncate()
                    return process
                process.kill()
            process.close()
    return _SolverProcess()


@atexit.register
def end_idle_processes() -> None:
    while _idle:
        process = _idle.pop()
        if process.child.poll() is None:
            process.kill()
        process.close()


def supervise(
    task: MipTask | ProgramTask,
    deadline: float,
    cancel: threading.Event | None,
    receive: Callable[[MipReport], None],
    is_enough: Callable[[], bool] = lambda: False,
) -> str | None:
    """Pass on the task's reports until it ends or has to be killed. If it crashed, say how."""
    reports: queue.SimpleQueue[MipReport | None] = queue.SimpleQueue()
    process = _idle_or_new_process()
    reader = threading.Thread(target=_communicate, args=(process.child, task, reports), daemon=True)
    outcome: Outcome = "ended"
    try:
        reader.start()
        with FOOTPRINT.counting(process.child.pid):
            outcome = _read_reports(reports, deadline, cancel, receive, is_enough)
        if outcome == "crashed":
            with suppress(subprocess.TimeoutExpired):
                process.child.wait(timeout=0.5)  # it may still be writing its error message
    finally:
        if outcome == "idle":
            _idle.append(process)
        else:
            process.kill()
            reader.join()
            last_error_line = process.last_error_line()
            process.close()
    while not reports.empty():
        if (report := reports.get()) and not report.is_idle:
            receive(report)
    if outcome != "crashed":
        return None
    return ": ".join([f"{task.solver} ended with status {process.child.returncode}", *last_error_line])


def _communicate(
    child: subprocess.Popen[bytes], task: MipTask | ProgramTask, reports: queue.SimpleQueue[MipReport | None]
) -> None:
    assert child.stdin and child.stdout
    try:
        with suppress(OSError, EOFError, pickle.UnpicklingError):  # how a dead child shows
            pickle.dump(task, child.stdin, pickle.HIGHEST_PROTOCOL)
            child.stdin.flush()
            while True:
                reports.put(report := pickle.load(child.stdout))
                if report.is_idle:
                    break
    finally:
        reports.put(None)


def _read_reports(
    reports: queue.SimpleQueue[MipReport | None],
    deadline: float,
    cancel: threading.Event | None,
    receive: Callable[[MipReport], None],
    is_enough: Callable[[], bool],
) -> Outcome:
    """The child has crashed if it ended before its last report."""
    has_ending = False
    while time.monotonic() < deadline and not (cancel and cancel.is_set()):
        try:
            report = reports.get(timeout=POLL_SECONDS)
        except queue.Empty:
            continue
        if report is None:
            return "ended" if has_ending else "crashed"
        if report.is_idle:
            return "idle"
        receive(report)
        has_ending = report.ending is not None
        if not has_ending and is_enough():
            break
    return "ended"
