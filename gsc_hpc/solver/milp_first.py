"""A MILP solver proves a small network sooner than the kernels compile, so on a cold cache it goes first."""

import logging
import os
import time
from dataclasses import replace
from pathlib import Path

from gsc_hpc.config.settings import Settings
from gsc_hpc.mip.milp import ROUNDING
from gsc_hpc.model.gap import relative_gap
from gsc_hpc.model.income import objective_offset
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.model.solver_output import SolverOutput, Watcher
from gsc_hpc.solver.exact import count_links, run_exact
from gsc_hpc.util.clock import Clock

LOG = logging.getLogger("gsc_hpc")
ALWAYS_SEARCH = "GSC_ALWAYS_SEARCH"
MOST_LINKS = 1_000  # times the products; beyond that a proof is seldom quick
SECONDS = 5.0


def is_worth_trying(network: Network, settings: Settings) -> bool:
    """Never where the user has said how to search, or where."""
    plain = Settings(settings.time_limit, seed=settings.seed, gap=settings.gap, workers=settings.workers)
    if settings != plain or os.environ.get(ALWAYS_SEARCH):
        return False
    return count_links(network) * len(network.products.ids) <= MOST_LINKS and _is_cold(network)


def _is_cold(network: Network) -> bool:
    from gsc_hpc.flow.selection import design_space
    from gsc_hpc.parallel.compilation import needs_compiling
    from gsc_hpc.search.kernel_sets import kernels_for

    return any(map(needs_compiling, kernels_for(design_space(network).features)))


def try_milp(
    network: Network,
    settings: Settings,
    clock: Clock,
    watcher: Watcher,
    folder: Path | None,
    start: BlockPlan | None,
) -> tuple[SolverOutput, bool]:
    """What it found, and whether that ends the run. If not, its time is left out, as that of compiling is."""
    from gsc_hpc.search.checkpoint import LATEST, PREVIOUS

    LOG.info("The kernels are not compiled yet, and the network is small, so HiGHS tries it first.")
    exact = replace(settings, method="exact", solver="highs")
    with clock.paused():
        own = Clock(min(clock.limit, clock.elapsed + SECONDS), time.monotonic() - clock.elapsed)
        output = run_exact(network, exact, own, None, start, may_fail=True)
        seconds = own.elapsed - clock.elapsed
    last = output.history[-1] if output.history else None
    gap = relative_gap(last.objective, last.lower_bound, objective_offset(network)) if last else None
    is_proven = output.infeasible or (gap is not None and gap <= max(settings.gap, ROUNDING))
    if not (is_proven or output.interrupted):
        LOG.info("HiGHS has no proof after %.0f s, so the search takes over.", seconds)
        return SolverOutput(output.plan, details={"milp_first_seconds": seconds}), False
    clock.carry_over(seconds)
    if last:
        watcher(last)
    if folder:  # those of an earlier run must not be taken for this one's
        for name in (LATEST, PREVIOUS):
            (folder / name).unlink(missing_ok=True)
    output.details |= {"method": exact.method, "solver": exact.solver, "milp_first_seconds": seconds}
    return output, True
