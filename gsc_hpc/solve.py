"""Network in, audited result out."""

from gsc_hpc.clock import Clock
from gsc_hpc.network.model import Network
from gsc_hpc.outcome import Watcher
from gsc_hpc.result import Result, conclude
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
    solver: str = "cbc",
    on_progress: Watcher | None = None,
) -> Result:
    """Design a network. The settings are those of `gsc solve`; Ctrl-C returns the best plan so far.

    `on_progress` is called with (seconds, generation, objective, lower_bound) as the run goes on.
    Raises InputError for bad settings, and SolverError if a solver fails.
    """
    given = {name: value for name, value in locals().items() if name not in ("network", "on_progress")}
    if not isinstance(network, Network):
        raise TypeError(f"solve takes the network that gsc_hpc.read returns, not {type(network).__name__}")
    settings = Settings.of(**given)
    return run(network, settings, Clock(settings.time_limit), on_progress)


def run(network: Network, settings: Settings, clock: Clock, watcher: Watcher | None = None) -> Result:
    watcher = watcher or (lambda progress: None)
    if settings.method == "exact":
        from gsc_hpc.exact.method import run_exact

        outcome = run_exact(network, settings, clock, watcher)
    else:
        from gsc_hpc.backends import open_backend
        from gsc_hpc.evolve.search import run_search

        with open_backend(settings) as backend:
            outcome = run_search(network, settings, clock, watcher, backend)
    return conclude(network, settings, outcome, clock)
