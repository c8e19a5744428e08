"""How a command behaves as a process: its threads, signals, messages and exit status."""

import logging
import os
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum

import typer
from rich.console import Console

from gsc_hpc.cli.compiling_bar import CompilingBar
from gsc_hpc.errors import InputError, SolverError
from gsc_hpc.parallel.slurm.commands import requeue_self

_SLURM_WARNING = getattr(signal, "SIGUSR1", None)  # not on Windows
_CTRL_BREAK = getattr(signal, "SIGBREAK", None)  # only on Windows
_STOP_SIGNALS = tuple(filter(None, (signal.SIGINT, signal.SIGTERM, _SLURM_WARNING, _CTRL_BREAK)))
GRACE_SECONDS = 15.0


class Exit(IntEnum):
    OK = 0
    FAILED = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    NO_PLAN = 4
    INTERRUPTED = 130


def console(stderr: bool = False) -> Console:
    """Prints text as it is, since much of it comes from users' tables."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, soft_wrap=True)


class _Interrupter:
    """Turns a stop signal into Ctrl-C. Slurm sends several, and later ones must not break the clean-up."""

    def __init__(self) -> None:
        self.received: list[int] = []
        self._ignore_until = 0.0

    def __call__(self, number: int, frame: object) -> None:
        self.received.append(number)
        if time.monotonic() >= self._ignore_until:
            self._ignore_until = time.monotonic() + GRACE_SECONDS
            raise KeyboardInterrupt


@contextmanager
def friendly_errors(requeues: int | None = None) -> Iterator[None]:
    """Turn expected failures into a message and an exit status, and stop signals into Ctrl-C.

    Given `requeues`, a Slurm job that its warning signal stopped is put back in the queue afterwards.
    """
    interrupter = _Interrupter()
    try:
        with _stop_signals(interrupter):
            try:
                yield
            finally:
                if (
                    requeues is not None
                    and _SLURM_WARNING in interrupter.received
                    and "SLURM_JOB_ID" in os.environ
                ):
                    with uninterrupted():  # a requeue brings more signals
                        console(stderr=True).print(f"The wall time is near. {requeue_self(requeues)}")
    except InputError as error:
        raise _failure(Exit.BAD_INPUT, *error.problems) from None
    except BrokenPipeError:
        raise  # Typer ends quietly
    except OSError as error:
        status = Exit.BAD_INPUT if error.filename else Exit.FAILED
        raise _failure(status, str(error)) from None
    except SolverError as error:
        raise _failure(Exit.FAILED, str(error)) from None
    except MemoryError:
        raise _failure(Exit.FAILED, "There is not enough memory for this network.") from None
    except KeyboardInterrupt:
        console(stderr=True).print("Interrupted.")
        raise typer.Exit(Exit.INTERRUPTED) from None


@contextmanager
def uninterrupted() -> Iterator[list[int]]:
    """Hold off Ctrl-C, so that it cannot cost a finished plan. Gives the signals that came."""
    received: list[int] = []
    with _stop_signals(lambda number, frame: received.append(number)):
        yield received


@contextmanager
def _stop_signals(handler: "signal._HANDLER") -> Iterator[None]:
    before = {number: signal.signal(number, handler) for number in _STOP_SIGNALS}
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)


@contextmanager
def notices(screen: Console, quiet: bool) -> Iterator[None]:
    """Show what the package logs. On a terminal, a bar stands for the steps of compiling."""
    bar = CompilingBar(screen)

    class Handler(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if not bar.shows(record):
                screen.print(record.getMessage())

    logger, handler = logging.getLogger("gsc_hpc"), Handler()
    level = logger.level
    logger.setLevel(logging.WARNING if quiet else logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def _failure(status: Exit, *problems: str) -> typer.Exit:
    screen = console(stderr=True)
    for problem in problems:
        screen.print("error:", style="bold red", end=" ")
        screen.print(problem)
    return typer.Exit(status)
