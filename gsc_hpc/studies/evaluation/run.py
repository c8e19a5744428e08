"""A design's flows in fresh futures, in batches that do not depend on the workers."""

import math
from itertools import pairwise
from typing import NamedTuple

from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.model.network import Network
from gsc_hpc.parallel.executor import Executor
from gsc_hpc.search.kernel_sets import kernels_needed
from gsc_hpc.solver.task import collect, deadline_of, shared_with
from gsc_hpc.studies.designs import Design
from gsc_hpc.studies.recourse import MOST_IN_CHUNK, Recourse, chunk_size, serve_in_task
from gsc_hpc.studies.sampling.futures import Sampler, sample_names
from gsc_hpc.studies.sampling.uncertainty import Uncertainty
from gsc_hpc.studies.scenario_networks import has_expected_limits
from gsc_hpc.studies.workers import StudyRun


class SampleBatch(NamedTuple):
    numbers: range  # of its samples
    recourse: Recourse


def batch_ranges(sampler: Sampler, count: int) -> list[range]:
    """Limits in expectation hold over each batch, so then none is smaller than it need be."""
    if has_expected_limits(sampler.network):
        parts = max(count // MOST_IN_CHUNK, 1)
        edges = [count * part // parts for part in range(parts + 1)]
    else:
        edges = [*range(0, count, chunk_size(sampler.network)), count]
    return [range(*ends) for ends in pairwise(edges)]


def evaluate_batch(
    context: WorkerContext,
    design: Design,
    uncertainty: Uncertainty,
    seed: int,
    numbers: range,
    has_kernels: bool,
    deadline: float,
) -> Recourse | None:
    """The task. None if the time is up."""

    def network() -> Network:
        sampler = Sampler(context.network, uncertainty, seed)
        return sampler.network_of([sampler.draw(n) for n in numbers], sample_names(numbers, numbers.stop))

    return serve_in_task(context, network, design, has_kernels, deadline)


def run_batches(run: StudyRun, sampler: Sampler, design: Design, count: int) -> list[SampleBatch]:
    """The first so many. Batches with failures take longer, so those after a gap would flatter the design."""
    ranges, done = batch_ranges(sampler, count), dict[int, Recourse]()
    has_kernels = run.settings.flow != "cbc"

    def take(place: int, recourse: Recourse) -> None:
        done[place] = recourse
        run.tell(f"{ranges[place].stop:,} of {count:,} samples")

    def work(workers: Executor) -> None:
        with shared_with(workers, WorkerContext(sampler.network)):
            what, how = (design, sampler.uncertainty, sampler.seed), (has_kernels, deadline_of(run.clock))
            tasks = [workers.submit(f"samples-{x.start}", evaluate_batch, *what, x, *how) for x in ranges]
            collect(tasks, run.clock, take)

    kernels = kernels_needed(sampler.network_of([sampler.draw(0)], [""])) if has_kernels else []
    run.on_workers(work, kernels, lambda: 0 in done, "the samples")
    first_gap = next((place for place in range(len(ranges)) if place not in done), math.inf)
    return [SampleBatch(numbers, done[place]) for place, numbers in enumerate(ranges) if place < first_gap]
