"""The wall time of a run."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager


def allowed_overrun(limit: float) -> float:
    """The seconds by which a command may end after its time limit."""
    return 1.0 + 0.05 * limit


class Clock:
    """Counts seconds against an optional limit. `started` is a `time.monotonic()` reading."""

    def __init__(self, limit: float | None = None, started: float | None = None) -> None:
        self.limit = math.inf if limit is None else limit
        self._started = time.monotonic() if started is None else started
        self._paused_at: float | None = None
        self._deferred = 0.0

    @property
    def elapsed(self) -> float:
        return (self._paused_at or time.monotonic()) - self._started

    @property
    def remaining(self) -> float:
        return self.limit - self.elapsed

    @property
    def grace(self) -> float:
        """How long after the limit a task that is to stop then may come back."""
        return 0.4 + 0.02 * self.limit

    @property
    def patience(self) -> float | None:
        """How long to wait for a task that is to stop at the limit."""
        return None if self.limit == math.inf else max(self.remaining + self.grace, 0.01)

    def reserve(self, seconds: float, certain: float = 0.0, for_one_plan: float = 0.0) -> None:
        """Bring the limit forward by what the work after it would add to half of the overrun allowed.

        That takes at most a quarter of the time, and up to as much again at `reserve_more`. But the
        seconds that are `certain` to be needed are left within the whole overrun, however much that takes,
        and those `for_one_plan` are left from `reserve_more` on.
        """
        if self.limit < math.inf:
            overrun = allowed_overrun(self.limit)
            wanted = max(seconds - overrun / 2, 0.0)
            now = max(min(wanted, self.limit / 4), certain - overrun)
            needed = max(certain, for_one_plan) - overrun / 2
            in_all = max(min(wanted, self.limit / 2), min(needed, self.limit), now)
            self._deferred = in_all - now
            self.limit -= now

    def reserve_more(self) -> None:
        """For when there is a plan, so that ending sooner cannot leave the run without one."""
        self.limit, self._deferred = self.limit - self._deferred, 0.0

    def carry_over(self, seconds: float) -> None:
        """Count the time that a resumed run had already used."""
        self._started -= seconds

    @contextmanager
    def share(self, share: float) -> Iterator[None]:
        """Bring the limit forward meanwhile. A clock of its own would not pause with this one."""
        limit = self.limit
        self.limit = min(self.elapsed + share * self.remaining, limit)
        try:
            yield
        finally:
            self.limit = limit

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Leave out time that the limit does not cover, such as one-off compilation. Pauses may nest."""
        if self._paused_at:
            yield
            return
        self._paused_at = before = time.monotonic()
        try:
            yield
        finally:
            self._started += time.monotonic() - before
            self._paused_at = None
