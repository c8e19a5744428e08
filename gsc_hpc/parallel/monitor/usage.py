"""What a run has used: CPU time, peak memory, and how much of their time the workers spent in tasks."""

import threading
import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from gsc_hpc.parallel.monitor.timeline import RunTimeline
from gsc_hpc.util.clock import Clock
from gsc_hpc.util.footprint import FOOTPRINT
from gsc_hpc.util.formatting import duration, gigabytes

Usage = dict[str, Any]


class TaskUsage(NamedTuple):
    process: int
    ended: float  # a time.time() reading, since it crosses machines
    seconds: float
    cpu_before: float  # of the whole process, as its threads and children cannot be told apart by task
    cpu_after: float
    peak_bytes: int


class UsageMeter:
    """Any thread may use it. `cores` are those of a run that has no tasks, such as a MILP."""

    def __init__(self, cores: int = 1) -> None:
        self.cores = cores
        self._earlier: Mapping[str, Any] = {}
        self._lock = threading.Lock()
        self._started = time.monotonic()
        self._cpu_at_start = FOOTPRINT.cpu_seconds()
        self._timeline = RunTimeline()
        self._tasks = self._steps = 0
        self._worker_cpu: dict[int, tuple[float, float]] = {}  # the first and last reading of each process
        self._worker_peak = 0
        self._busy_seconds = 0.0
        self._offered_seconds = 0.0  # cores × seconds, from the first task until now
        self._offered_at_last_result = 0.0
        self._last_ends: dict[int, float] = {}  # of a task in each process
        self._sent: WeakKeyDictionary[object, float] = WeakKeyDictionary()  # tasks that are still awaited
        self._workers: tuple[Callable[[], int], Clock] | None = None
        self._ticked = self._clock_at_tick = 0.0

    def carry_over(self, earlier: Any) -> None:
        """Add what the status of the run that is resumed says it had used."""
        if isinstance(earlier, dict):
            self._earlier = {name: x for name, x in earlier.items() if isinstance(x, int | float)}

    def watch_workers(self, count: Callable[[], int], clock: Clock) -> None:
        """They count as at hand from now on, but not while the clock is paused."""
        with self._lock:
            if self._workers:
                self._tick()
            self._workers = count, clock
            self._ticked = self._now()
            self._clock_at_tick = clock.elapsed

    def expect(self, task: object) -> None:
        with self._lock:
            self._sent[task] = self._now()

    def add(self, task: object, usage: TaskUsage, is_step: bool) -> None:
        """Once for each task that is expected."""
        with self._lock:
            if self._sent.pop(task, None) is not None:
                self._steps += is_step
                self._tasks += not is_step
                self._add(usage)

    def note(self, status: Mapping[str, Any]) -> None:
        """Put the best plan, the bound and the gap on the timeline."""
        with self._lock:
            self._timeline.note(self._now(), status)

    def timeline(self) -> bytes:
        with self._lock:
            # A task that is still out began after it was sent, and after its worker's last one.
            first_sent = min(self._sent.values(), default=self._now())
            return self._timeline.packed(max(first_sent, min(self._last_ends.values(), default=0.0)))

    def usage(self) -> Usage:
        with self._lock:
            self._tick()
            wall = self._now()
            cpu = FOOTPRINT.cpu_seconds() - self._cpu_at_start
            cpu += sum(last - first for first, last in self._worker_cpu.values())
            if self._workers:
                busy, offered = self._busy_seconds, self._offered_at_last_result
            else:
                busy, offered = cpu, self.cores * wall
            return self._with_earlier(wall, cpu, min(busy, offered), offered)

    def _with_earlier(self, wall: float, cpu: float, busy: float, offered: float) -> Usage:
        def before(name: str) -> Any:
            return self._earlier.get(name, 0)

        busy += before("busy_share") * before("core_seconds")
        offered += before("core_seconds")
        return {
            "wall_seconds": round(wall + before("wall_seconds"), 2),
            "cpu_seconds": round(cpu + before("cpu_seconds"), 2),
            "driver_peak_mb": max(round(FOOTPRINT.peak_bytes() / 1e6), before("driver_peak_mb")),
            "worker_peak_mb": max(round(self._worker_peak / 1e6), before("worker_peak_mb")) or None,
            "cores": self.cores,
            "busy_share": round(busy / offered, 3) if offered else None,
            "core_seconds": round(offered, 2),
            "tasks": self._tasks + before("tasks"),
            "steps": self._steps + before("steps"),
            "starts": 1 + before("starts"),
        }

    def _now(self) -> float:
        return time.monotonic() - self._started

    def _add(self, usage: TaskUsage) -> None:
        self._tick()
        self._offered_at_last_result = self._offered_seconds
        self._busy_seconds += usage.seconds
        ended = max(self._ticked - max(time.time() - usage.ended, 0.0), 0.0)
        self._timeline.add_busy(ended - usage.seconds, ended)
        self._last_ends[usage.process] = max(ended, self._last_ends.get(usage.process, 0.0))
        if usage.process != FOOTPRINT.process:
            first, last = self._worker_cpu.get(usage.process, (usage.cpu_before, usage.cpu_after))
            self._worker_cpu[usage.process] = min(first, usage.cpu_before), max(last, usage.cpu_after)
            self._worker_peak = max(self._worker_peak, usage.peak_bytes)

    def _tick(self) -> None:
        if not self._workers:
            return
        count, clock = self._workers
        now, elapsed, cores = self._now(), clock.elapsed, count()
        # The clock stands still in a queue, and jumps when a resumed run adds its earlier time.
        seconds = max(min(now - self._ticked, elapsed - self._clock_at_tick), 0.0)
        self._ticked, self._clock_at_tick = now, elapsed
        self._offered_seconds += cores * seconds
        self._timeline.add_offered(now - seconds, now, cores)
        self.cores = max(self.cores, cores) if self._tasks + self._steps else cores


def describe_usage(usage: Usage) -> list[str]:
    starts = f", over {usage['starts']} starts" if usage["starts"] > 1 else ""
    time_used = f"CPU time: {duration(usage['cpu_seconds'])} in {duration(usage['wall_seconds'])}{starts}."
    if usage["busy_share"] is not None:
        cores = "1 core was" if usage["cores"] == 1 else f"{usage['cores']} cores were"
        time_used += f" {cores} busy {100 * usage['busy_share']:.0f} % of the time."
    memory = gigabytes(1e6 * usage["driver_peak_mb"])
    if usage["worker_peak_mb"]:
        memory += f" in the driver, and {gigabytes(1e6 * usage['worker_peak_mb'])} in the largest worker"
    return [time_used, f"Peak memory: {memory}."]
