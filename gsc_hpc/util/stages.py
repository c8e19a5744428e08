"""Say what a run is doing outside its search, where that takes long enough to wonder."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

LOG = logging.getLogger("gsc_hpc")
FIRST_SECONDS, REPEAT_SECONDS = 2.0, 15.0
SHARE_COMPILED = "share_compiled"  # an attribute of the log records of compiling, which is 1 in the last

_under_way: list[str] = []


def current_stage() -> str | None:
    return next(reversed(_under_way.copy()), None)


@contextmanager
def under_way(doing: str) -> Iterator[None]:
    """A stage that only the status names."""
    _under_way.append(doing)
    try:
        yield
    finally:
        _under_way.remove(doing)


@contextmanager
def stage(doing: str) -> Iterator[None]:
    done, started = threading.Event(), time.monotonic()

    def announce() -> None:
        wait = FIRST_SECONDS
        while not done.wait(wait):
            LOG.info("%s (%.0f s so far).", doing, time.monotonic() - started)
            wait = REPEAT_SECONDS

    threading.Thread(target=announce, daemon=True).start()
    try:
        with under_way(doing):
            yield
    finally:
        done.set()
