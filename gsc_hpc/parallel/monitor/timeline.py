"""The course of a whole run in a bounded number of intervals, which double in length as it goes on."""

import math
from array import array
from collections.abc import Mapping

MOST_INTERVALS = 240
FIGURES = ("best", "bound", "gap")
COLUMNS = ("seconds", *FIGURES, "busy", "cores")


class RunTimeline:
    """Times are seconds from the start of the command."""

    def __init__(self) -> None:
        self._length = 1.0
        self._busy: list[float] = []  # core-seconds in tasks, in each interval
        self._offered: list[float] = []  # core-seconds at hand
        self._figures: list[tuple[float, ...] | None] = []  # the last in each interval

    def add_busy(self, start: float, end: float) -> None:
        self._reach(end)
        self._spread(self._busy, start, end, 1)

    def add_offered(self, start: float, end: float, cores: int) -> None:
        self._reach(end)
        self._spread(self._offered, start, end, cores)

    def note(self, seconds: float, status: Mapping[str, float | None]) -> None:
        self._reach(seconds)
        figures = (status.get(name) for name in FIGURES)
        self._figures[int(seconds / self._length)] = tuple(math.nan if x is None else x for x in figures)

    def packed(self, settled: float) -> bytes:
        """Rows of COLUMNS. The use of the cores is left open after `settled`, as tasks are still out."""
        rows = array("d")
        figures: tuple[float, ...] = (math.nan,) * len(FIGURES)
        for place, (busy, offered) in enumerate(zip(self._busy, self._offered, strict=True)):
            figures = self._figures[place] or figures
            end = (place + 1) * self._length
            use = (min(busy, offered) / self._length, offered / self._length)
            rows.extend((end, *figures, *(use if end <= settled else (math.nan, math.nan))))
        return rows.tobytes()

    def _spread(self, sums: list[float], start: float, end: float, rate: int) -> None:
        start = max(start, 0.0)
        length = self._length
        for place in range(int(start / length), int(end / length) + 1):
            sums[place] += rate * max(min(end, (place + 1) * length) - max(start, place * length), 0.0)

    def _reach(self, seconds: float) -> None:
        while seconds >= MOST_INTERVALS * self._length:
            self._length *= 2
            pairs = range(0, len(self._busy), 2)
            self._busy = [sum(self._busy[n : n + 2]) for n in pairs]
            self._offered = [sum(self._offered[n : n + 2]) for n in pairs]
            self._figures = [self._figures[n : n + 2][-1] or self._figures[n] for n in pairs]
        for _ in range(len(self._busy), int(seconds / self._length) + 1):
            self._busy.append(0.0)
            self._offered.append(0.0)
            self._figures.append(None)


def unpacked(timeline: bytes) -> dict[str, list[float]]:
    rows = array("d", timeline)
    return {name: rows[place :: len(COLUMNS)].tolist() for place, name in enumerate(COLUMNS)}
