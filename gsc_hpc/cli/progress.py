"""The progress of a run: one live line on a terminal, occasional plain lines in a log."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.text import Text

from gsc_hpc.model.gap import relative_gap
from gsc_hpc.model.solver_output import Progress, Watcher
from gsc_hpc.util.clock import Clock
from gsc_hpc.util.formatting import figure, percent

IMPROVEMENT_SECONDS = 1.0
HEARTBEAT_SECONDS = 30.0


@contextmanager
def watch(screen: Console, clock: Clock, quiet: bool, offset: float = 0.0) -> Iterator[Watcher | None]:
    if quiet:
        yield None
    elif screen.is_terminal and not screen.is_dumb_terminal:
        latest = [Progress(0.0, 0, None, None)]
        with Live(
            get_renderable=lambda: Text(
                _line(latest[0]._replace(seconds=clock.elapsed), offset), no_wrap=True
            ),
            console=screen,
            transient=True,
            redirect_stdout=False,
        ):
            yield lambda progress: latest.__setitem__(0, progress)
    else:
        yield LogLines(screen, offset)


class LogLines:
    """Prints the first plan at once, and then improvements no more often than a tenth of the time gone by."""

    def __init__(self, screen: Console, offset: float = 0.0) -> None:
        self._offset = offset
        self._screen = screen
        self._shown = Progress(-math.inf, 0, None, None)

    def __call__(self, progress: Progress) -> None:
        shown = self._shown
        is_first_plan = shown.objective is None and progress.objective is not None
        has_improved = (progress.objective, progress.lower_bound) != (shown.objective, shown.lower_bound)
        wait = (
            min(max(IMPROVEMENT_SECONDS, progress.seconds / 10), HEARTBEAT_SECONDS)
            if has_improved
            else HEARTBEAT_SECONDS
        )
        if is_first_plan or progress.seconds - shown.seconds >= wait:
            self._shown = progress
            self._screen.print(_line(progress, self._offset))


def _line(progress: Progress, offset: float) -> str:
    best, bound = progress.objective, progress.lower_bound
    line = f"{progress.seconds:6.1f} s  best {figure(best)}  bound {figure(bound)}"
    line += f"  gap {percent(relative_gap(best, bound, offset))}"
    return line + (f"  generation {progress.generation}" if progress.generation else "")
