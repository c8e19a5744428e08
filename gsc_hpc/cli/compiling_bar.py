"""The progress of compiling, on a terminal."""

import logging
from typing import TYPE_CHECKING

from rich.console import Console

from gsc_hpc.util.stages import SHARE_COMPILED

if TYPE_CHECKING:
    from rich.progress import Progress


class CompilingBar:
    def __init__(self, screen: Console) -> None:
        self._screen = screen
        self._bar: Progress | None = None

    def shows(self, record: logging.LogRecord) -> bool:
        """Take the record if it is a step of compiling, and there is a terminal."""
        share = getattr(record, SHARE_COMPILED, None)
        if share is None or not self._screen.is_terminal or self._screen.is_dumb_terminal:
            return False
        bar = self._bar = self._bar or self._started()
        bar.update(bar.task_ids[0], completed=share)
        if share == 1:
            bar.stop()
            self._bar = None
        return True

    def _started(self) -> "Progress":
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

        columns = "Compiling", BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
        bar = Progress(*columns, console=self._screen, transient=True, redirect_stdout=False)
        bar.add_task("", total=1.0)
        bar.start()
        return bar
