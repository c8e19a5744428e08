"""Tell the status file and the dashboard how a run is going."""

import logging
import math
import os
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from gsc_hpc.parallel.monitor.status import Status, write_status
from gsc_hpc.util.folder_lock import FolderInUseError

INTERVAL_SECONDS = 1.0


class StatusReporter:
    def __init__(self, folder: Path | None) -> None:
        self._folder, self._posted = folder, -math.inf
        self._status: Status = {"run": uuid.uuid4().hex}
        self.relay: Callable[[Status], None] = lambda status: None

    @property
    def is_due(self) -> bool:
        return time.monotonic() - self._posted >= INTERVAL_SECONDS

    @contextmanager
    def reporting_failure(self) -> Iterator[None]:
        try:
            yield
        except FolderInUseError:
            raise
        except Exception as error:
            # Bad input leaves the folder as it was, unless someone waits there for a queued job.
            if "state" in self._status or "SLURM_JOB_ID" in os.environ:
                self.post("failed", message=str(error) or type(error).__name__)
            raise

    def post(self, state: str, **news: Any) -> None:
        self._status |= {"state": state, **news}
        if state == "running":
            self._posted = time.monotonic()
            with suppress(Exception):  # the dashboard is not worth the run
                self.relay(dict(self._status))
        try:
            if self._folder:
                write_status(self._folder, self._status)
        except OSError as error:
            logging.getLogger("gsc_hpc").warning("The status cannot be written: %s.", error.strerror)
            self._folder = None
