"""Turns a group's sources into networks on disk."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from gsc_hpc.bench.job.shapes import SHAPES
from gsc_hpc.bench.job.spec import BenchGroup, Generated, Instance, Method, size_name
from gsc_hpc.bench.run.runner import Runner, Trial
from gsc_hpc.config.settings import Settings
from gsc_hpc.tables.reading import read
from gsc_hpc.tables.write.generator import write_generated, write_tables

# Bounded by generations alone, so that every machine finds the same plan.
PILOT = Method("pilot for the CO2 limit", Settings(generations=5, seed=0))


def instances_of(group: BenchGroup, runner: Runner) -> Iterator[Instance | Trial]:
    """Where a CO2 limit could not be set, the failed pilot run stands in for the instance."""
    for source in group.sources:
        if isinstance(source, Instance):
            yield runner.digests.resolve(source)
            continue
        free = _written(replace(source, co2_fraction=None), None, runner)
        if source.co2_fraction is None:
            yield free
            continue
        pilot = runner.solve(free, PILOT, group.timeout)
        if pilot.run.co2 is None:
            yield pilot
        else:
            yield _written(source, float(f"{source.co2_fraction * pilot.run.co2:.6g}"), runner)


def _written(source: Generated, co2_limit: float | None, runner: Runner) -> Instance:
    folder = Path(tempfile.mkdtemp(dir=runner.scratch))
    options, in_each_block = source.options, co2_limit
    if options.has_blocks and co2_limit is not None:  # a plan's CO2 is its expected sum over the periods
        budget = co2_limit if options.co2_budget is None else min(co2_limit, options.co2_budget)
        options, in_each_block = options._replace(co2_budget=budget), None
    if source.shape:
        write_tables(folder, SHAPES[source.shape](source.size, source.seed))
    else:
        write_generated(folder, source.size, source.seed, in_each_block, options)
    network = read(folder)
    instance = Instance(
        source.name,
        folder,
        network.digest,
        co2_limit=co2_limit,
        size=size_name(source.size),
        is_plain=source.is_plain,
        measured_digest=network.measured_digest,
    )
    return runner.digests.resolve(instance, is_generated=True)
