"""How a command behaves as a process: its threads, signals, messages and exit status."""

import logging
import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum

import typer
from rich.console import Console

from gsc_hpc.cores import allowed_cores
from gsc_hpc.errors import InputError, SolverError

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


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


def limit_threads(workers: int | None = None) -> None:
    """Libraries size their pools from the machine, not the job, and do so when imported."""
    cores = allowed_cores()
    os.environ.setdefault("POLARS_MAX_THREADS", str(min(workers or cores, cores)))
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")  # the workers are the parallelism


@contextmanager
def friendly_errors() -> Iterator[None]:
    """Turn expected failures into a message and an exit status, and SIGTERM into Ctrl-C."""
    try:
        with _stop_signals(signal.default_int_handler):
            yield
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
    """Show what the package logs."""

    class Handler(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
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
