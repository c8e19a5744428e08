"""Does each run once: one at a time, and only if the store does not hold it."""

import logging
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import NamedTuple

from gsc_hpc.bench.job.spec import Instance, Method
from gsc_hpc.bench.run.digests import StoredDigests
from gsc_hpc.bench.run.in_process import InProcessRunner
from gsc_hpc.bench.run.measuring import measure
from gsc_hpc.bench.run.solving import solve_once
from gsc_hpc.bench.run.store import Run, RunStore, key_of
from gsc_hpc.config.settings import Settings

LOG = logging.getLogger("gsc_hpc")
DEFAULT_TIMEOUT = 3600.0
COMPILE = ("-m", "gsc_hpc", "compile")


class Trial(NamedTuple):
    """A run, with its place in a group: one row of runs.csv."""

    instance: Instance | None
    method: Method
    run: Run
    repeat: int = 0


class Runner:
    def __init__(self, out: Path, scratch: Path) -> None:
        self.store, self.scratch = RunStore(out / "runs"), scratch
        self.out, self._is_compiled = out, False
        self.in_process = InProcessRunner(out)
        self.digests = StoredDigests(out, self.store)

    def once(self, key: str, label: str, action: Callable[[], Run], needs_kernels: bool = True) -> Run:
        """A run that crashed or was killed did not finish, so a later bench tries it again."""
        run = self.store.get(key)
        if run is not None and run.status not in ("crashed", "killed"):
            return run
        if needs_kernels and not self._is_compiled:
            LOG.info("Making sure that the kernels are compiled.")
            measure(COMPILE, DEFAULT_TIMEOUT)  # a failure shows in the runs themselves
            self._is_compiled = True
        run = action()
        self.store.put(key, run)
        objective = "" if run.objective is None else f" {run.objective:,.2f}"
        LOG.info("%s: %s%s, %.1f s", label, run.fault or run.status, objective, run.wall_seconds)
        return run

    def solve(self, instance: Instance, method: Method, timeout: float | None, repeat: int = 0) -> Trial:
        """A whole command, in a process of its own."""
        self.in_process.close()
        settings = method.settings
        allowed_seconds = timeout or (
            30 + 2 * settings.time_limit if settings.time_limit else DEFAULT_TIMEOUT
        )
        if settings.backend == "slurm" and not timeout:
            allowed_seconds += settings.slurm_options.queue_timeout
        variant = settings.formulation if method.is_baseline else f"seed {settings.seed}"
        run = self.once(
            key_of(instance.digest, identity(settings), repeat),
            f"{instance.name}, {method.name}, {variant}",
            lambda: solve_once(instance, settings, allowed_seconds, self.out),
            needs_kernels=settings.method != "exact",
        )
        return Trial(instance, method, run, repeat)

    def search(self, instance: Instance, method: Method, keeps_plan: bool = False) -> Trial:
        """The search alone, on a backend that is kept open."""
        settings = method.settings
        run = self.once(
            key_of("search", instance.digest, identity(settings), keeps_plan),
            f"{instance.name}, {method.name}, seed {settings.seed}",
            lambda: self.in_process.solve(instance, settings, keeps_plan),
            needs_kernels=False,  # opening the backend compiles them
        )
        return Trial(instance, method, run)


def identity(settings: Settings) -> dict[str, object]:
    """Defaults are left out, so that a new setting does not orphan every stored run."""
    defaults = asdict(Settings())
    resolved = asdict(replace(settings, workers=settings.cores))
    return {name: value for name, value in resolved.items() if value != defaults[name]}
