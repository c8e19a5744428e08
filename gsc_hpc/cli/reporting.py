"""What every long command does around its work: keep status.json, and say in the end what it used."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from gsc_hpc.cli.job import Job
from gsc_hpc.cli.process import console

if TYPE_CHECKING:
    from gsc_hpc.parallel.monitor.reporter import StatusReporter


@contextmanager
def reporting(job: Job, quiet: bool, resume: bool = False) -> Iterator["StatusReporter"]:
    """Enter it before the heavy imports, so that the status is there at once."""
    from gsc_hpc.cli.next_request import describe_next_request
    from gsc_hpc.parallel.monitor.reporter import StatusReporter
    from gsc_hpc.parallel.monitor.usage import describe_usage

    reporter = StatusReporter(job.out, resume)
    with reporter.keeping():
        yield reporter
    settings = job.settings
    is_on_slurm = "SLURM_JOB_ID" in os.environ or settings.backend == "slurm"
    if quiet or not (is_on_slurm or settings.backend != "local"):
        return
    usage = reporter.meter.usage()
    lines = describe_usage(usage)
    if reporter.state.startswith("finished") and reporter.state != "finished: infeasible":
        has_plan = reporter.state != "finished: no_solution"
        lines += describe_next_request(usage, settings, has_plan, job.command)
    console(stderr=True).print("\n".join(lines))
