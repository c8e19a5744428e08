"""What a step and its bytes cost the driver on a real backend."""

import statistics
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.parallel.executor import Executor
from gsc_hpc.util.arrays import Floats

PROBE_CHAINS, PROBE_BYTES, PROBE_ROUNDS = 16, 300_000, 15


class Overheads(NamedTuple):
    """Seconds."""

    latency: float  # of one step by itself
    per_task: float
    per_byte: float


def _echo(context: WorkerContext, state: Floats, content: bytes) -> tuple[Floats, bytes]:
    return state, content


def measure_overheads(workers: Executor) -> Overheads:
    """The scheduler must be in this process, whose CPU time is then all that cannot be spread out."""

    def seconds(chains: int, size: int, stopwatch: Callable[[], float]) -> float:
        last: list[Any] = [None] * chains
        times = []
        for _ in range(PROBE_ROUNDS):
            started = stopwatch()
            states = [step if step and step.can_be_followed() else np.zeros(1) for step in last]
            last = [workers.advance("probe", _echo, state, bytes(size)) for state in states]
            for step in last:
                step.result()
            times.append((stopwatch() - started) / chains)
        return statistics.median(times)

    empty = seconds(PROBE_CHAINS, 0, time.process_time)
    loaded = seconds(PROBE_CHAINS, PROBE_BYTES, time.process_time)
    return Overheads(seconds(1, 0, time.perf_counter), empty, max(loaded - empty, 0) / (2 * PROBE_BYTES))
