"""The CPU time and the peak memory of this process, together with the solvers that it starts."""

import math
import os
import re
import sys
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from psutil import Process

SAMPLE_SECONDS = 0.25  # between looks at a child
FRESH_SECONDS = 0.1  # for so long a reading of our own peak is used again


def linux_high_water_mark(pid: int) -> int:
    """Of a process's resident bytes. It is 0 on other systems, and for a process that has gone."""
    with suppress(OSError):
        if mark := re.search(rb"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_bytes()):
            return 1024 * int(mark[1])
    return 0


def highest_resident_bytes() -> int:
    """The system's high-water mark. On Linux, that of getrusage may be the parent's from before exec."""
    if sys.platform == "darwin":
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    if mark := linux_high_water_mark(os.getpid()):
        return mark
    import psutil

    memory = psutil.Process().memory_info()
    return int(getattr(memory, "peak_wset", memory.rss))


class Footprint:
    def __init__(self) -> None:
        self._token = uuid.uuid4().int >> 80
        self._lock = threading.Lock()
        self._peak_bytes = 0
        self._read_at = -math.inf
        self._children_cpu = 0.0
        self._cpu_seen: dict[Process, float] = {}  # a child may be used again
        self._resident: dict[Process, int] = {}  # of the children now at work

    @property
    def process(self) -> int:
        """Tells this process from those on any machine, and from its own forks."""
        return self._token + os.getpid()

    def cpu_seconds(self) -> float:
        return time.process_time() + self._children_cpu

    def peak_bytes(self) -> int:
        now = time.monotonic()
        if now - self._read_at > FRESH_SECONDS:
            self._read_at = now
            own = highest_resident_bytes()
            with self._lock:
                self._peak_bytes = max(self._peak_bytes, own)
        return self._peak_bytes

    @contextmanager
    def counting(self, pid: int) -> Iterator[None]:
        """Count a child and its descendants meanwhile. Leave this before the child is killed."""
        import psutil

        family: list[Process] = []
        with suppress(psutil.Error):
            family.append(psutil.Process(pid))
        is_over = threading.Event()

        def watch() -> None:
            while family and not is_over.wait(SAMPLE_SECONDS):
                if len(family) == 1:  # finding descendants reads the whole table of processes
                    with suppress(psutil.Error):
                        family.extend(family[0].children(recursive=True))
                self._sample(family)

        watcher = threading.Thread(target=watch, name="gsc-footprint", daemon=True)
        watcher.start()
        try:
            yield
        finally:
            is_over.set()
            watcher.join()
            if family:
                self._sample(family)
                self._resident.pop(family[0], None)

    def _sample(self, family: "list[Process]") -> None:
        import psutil

        cpu = 0.0
        resident = 0
        for member in family:
            with suppress(psutil.Error):
                times = member.cpu_times()
                cpu += times.user + times.system + times.children_user + times.children_system
                resident += member.memory_info().rss
        own = psutil.Process().memory_info().rss
        child = family[0]
        with self._lock:
            # The sum falls when a fork ends on a system that does not hand its time to the parent.
            self._children_cpu += max(cpu - self._cpu_seen.get(child, 0.0), 0.0)
            self._cpu_seen[child] = cpu
            self._resident[child] = resident
            self._peak_bytes = max(self._peak_bytes, own + sum(self._resident.copy().values()))


FOOTPRINT = Footprint()
