"""Lets idle workers steal short steps, on a scheduler of our own."""

from typing import Any

from distributed import Scheduler, SchedulerPlugin

LEAST_SECONDS = 0.11


class DurationFloor(SchedulerPlugin):
    """Dask steals only from a worker with over 0.2 s of work, and a chain shows it one step at a time.

    So two chains of short steps would share a worker for good, unless a step counts for more than half that.
    """

    name = "gsc-duration-floor"
    idempotent = True

    def start(self, scheduler: Scheduler) -> None:  # type: ignore[override]
        self._tasks = scheduler.tasks

    def transition(self, key: Any, start: str, finish: str, *args: Any, **kwargs: Any) -> None:
        if finish == "memory":
            prefix = self._tasks[key].prefix
            prefix.duration_average = max(prefix.duration_average, LEAST_SECONDS)
