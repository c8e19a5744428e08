"""Network in, audited result out."""

import os
from dataclasses import fields
from pathlib import Path
from typing import Any

from gsc_hpc.analysis.infeasibility.quick import is_plainly_infeasible
from gsc_hpc.clock import Clock
from gsc_hpc.errors import InputError
from gsc_hpc.insights import conclude_with_insights, seconds_to_finish
from gsc_hpc.monitor.bulletin import Bulletin
from gsc_hpc.network.model import Network
from gsc_hpc.outcome import Outcome, Watcher
from gsc_hpc.result import Result
from gsc_hpc.settings import Settings


def solve(
    network: Network,
    *,
    time_limit: float | None = None,
    generations: int | None = None,
    seed: int = 0,
    gap: float = 1e-6,
    method: str = "sadea",
    preset: str = "fast",
    flow: str = "auto",
    islands: int | None = None,
    backend: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    interface: str | None = None,
    master: str | None = None,
    dashboard: str | None = None,
    slurm: dict[str, Any] | None = None,
    solver: str = "cbc",
    checkpoints: str | os.PathLike[str] | None = None,
    resume: bool = False,
    on_progress: Watcher | None = None,
) -> Result:
    """Design a network. The settings are those of `gsc solve`; Ctrl-C returns the best plan so far.

    `slurm` is the [slurm] table of a job, and `checkpoints` a folder to keep them in and `resume` from.
    `on_progress` is called with (seconds, generation, objective, lower_bound) as the run goes on.
    Raises InputError for bad settings, and SolverError if a solver fails.
    """
    given = {name: value for name, value in locals().items() if name in {f.name for f in fields(Settings)}}
    if not isinstance(network, Network):
        raise TypeError(f"solve takes the network that gsc_hpc.read returns, not {type(network).__name__}")
    if resume and checkpoints is None:
        raise InputError("resume needs the folder of the checkpoints.")
    settings, folder = Settings.of(**given), None if checkpoints is None else Path(checkpoints)
    return run(network, settings, Clock(settings.time_limit), on_progress, folder, resume)


def check_resumable(network: Network, settings: Settings, folder: Path) -> None:
    if settings.method == "exact":
        raise InputError("The exact method keeps no checkpoints, so it cannot resume.")
    from gsc_hpc.evolve.session import Session

    Session(network, settings, folder, resume=True)


def run(
    network: Network,
    settings: Settings,
    clock: Clock,
    watcher: Watcher | None = None,
    folder: Path | None = None,
    resume: bool = False,
) -> Result:
    """`folder` takes the checkpoints, the status, and the logs of Slurm workers."""
    watcher, bulletin = watcher or (lambda progress: None), Bulletin(folder)
    clock.reserve(seconds_to_finish(network))
    with bulletin.reporting_failure():
        if resume and folder and settings.method == "exact":
            check_resumable(network, settings, folder)
        if is_plainly_infeasible(network, clock):
            outcome = Outcome(infeasible=True)
        elif settings.method == "exact":
            from gsc_hpc.exact.method import run_exact

            bulletin.post("running")
            outcome = run_exact(network, settings, clock, watcher)
        else:
            from gsc_hpc.backends import open_backend
            from gsc_hpc.evolve.session import Session

            session = Session(network, settings, folder, resume)
            settings = session.settings
            outcome = session.run(open_backend(settings, clock, folder), clock, watcher, bulletin)
        result = conclude_with_insights(network, settings, outcome, clock)
    figures = {
        "best": result.objective,
        "bound": result.lower_bound,
        "gap": result.gap,
        "seconds": result.seconds,
    }
    bulletin.post("interrupted" if outcome.interrupted else f"finished: {result.status}", **figures)
    return result
