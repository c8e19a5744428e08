"""Tell the status file and the dashboard how a run is going, from its first second to its last."""

import logging
import math
import os
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from gsc_hpc.parallel.monitor.status import FILE, Status, stored_usage, write_status
from gsc_hpc.parallel.monitor.usage import UsageMeter
from gsc_hpc.util.atomic import replace_files
from gsc_hpc.util.folder_lock import hold_folder
from gsc_hpc.util.stages import current_stage

INTERVAL_SECONDS = 1.0
_LIVE = ("starting", "running")


class StatusReporter:
    def __init__(self, folder: Path | None, resume: bool = False) -> None:
        self._folder = folder
        self._resume = resume
        self._posted = -math.inf
        self._status: Status = {"run": uuid.uuid4().hex, "state": "starting"}
        self._has_news = False  # nothing is posted before the input has been accepted
        self._is_keeping = False
        self._writing = threading.Lock()
        self.meter = UsageMeter()
        self.relay: Callable[[Status], None] = lambda status: None

    @property
    def is_due(self) -> bool:
        return time.monotonic() - self._posted >= INTERVAL_SECONDS

    @property
    def state(self) -> str:
        return str(self._status["state"])

    @contextmanager
    def keeping(self) -> Iterator[None]:
        """Hold the folder, and keep its status fresh. Raises FolderInUseError. It may be nested."""
        if self._is_keeping:
            yield
            return
        with hold_folder(self._folder), self._undone_without_news(), self._refreshing():
            try:
                yield
            except KeyboardInterrupt:
                if self._has_news and self.state in _LIVE:
                    self.post("interrupted")
                raise
            except Exception as error:
                # Bad input leaves the folder as it was, unless someone waits there for a queued job.
                if self.state in _LIVE and (self._has_news or "SLURM_JOB_ID" in os.environ):
                    self.post("failed", message=str(error) or type(error).__name__)
                raise

    def post(self, state: str, **news: Any) -> None:
        """A new state is written at once. Other news goes with the next refresh, off the search's thread."""
        is_new_state = state != self.state or not self._has_news
        self._status = self._status | {"state": state, **news}
        self._has_news = True
        if state == "running":
            self._posted = time.monotonic()
            self.meter.note(self._status)
            with suppress(Exception):  # the dashboard is not worth the run
                self.relay(self._status | {"usage": self.meter.usage(), "timeline": self.meter.timeline()})
        if is_new_state or state != "running" or not self._is_keeping:
            self._write()

    @contextmanager
    def _undone_without_news(self) -> Iterator[None]:
        folder = self._folder
        if folder is None:
            yield
            return
        if self._resume:
            self.meter.carry_over(stored_usage(folder))
        earlier = None
        with suppress(OSError):
            earlier = (folder / FILE).read_bytes()
        try:
            yield
        finally:
            if not self._has_news:
                with suppress(OSError):
                    if (folder / FILE).is_file():
                        replace_files(folder, {FILE: earlier})

    @contextmanager
    def _refreshing(self) -> Iterator[None]:
        is_over = threading.Event()

        def refresh() -> None:
            while not is_over.wait(INTERVAL_SECONDS):
                if self.state in _LIVE:
                    self._write()

        self._write()
        refresher = threading.Thread(target=refresh, name="gsc-status", daemon=True)
        refresher.start()
        self._is_keeping = True
        try:
            yield
        finally:
            self._is_keeping = False
            is_over.set()
            refresher.join()

    def _write(self) -> None:
        with self._writing:
            status = self._status | {"usage": self.meter.usage()}
            if status["state"] in _LIVE and (doing := current_stage()):
                status["doing"] = doing
            try:
                if self._folder:
                    write_status(self._folder, status)
            except OSError as error:
                if self._has_news:  # until then, a bad folder is for the check of the input to report
                    logging.getLogger("gsc_hpc").warning("The status cannot be written: %s.", error.strerror)
                    self._folder = None
