"""Say what a run is doing outside its search, where that takes long enough to wonder."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

LOG = logging.getLogger("gsc_hpc")
FIRST_SECONDS, REPEAT_SECONDS = 2.0, 15.0
SHARE_COMPILED = "share_compiled"  # an attribute of the log records of compiling, which is 1 in the last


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
        yield
    finally:
        done.set()
