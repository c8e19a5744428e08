"""Network in, audited front out."""

import logging
from pathlib import Path

from gsc_hpc.analysis.infeasibility.quick import is_plainly_infeasible
from gsc_hpc.analysis.pareto.checkpoint import FrontCheckpoint
from gsc_hpc.analysis.pareto.request import Request
from gsc_hpc.analysis.pareto.result import Front, conclude_front
from gsc_hpc.analysis.pareto.tracing import Tracer
from gsc_hpc.analysis.today import solve_today
from gsc_hpc.backends import open_backend
from gsc_hpc.clock import Clock
from gsc_hpc.errors import SolverError
from gsc_hpc.flow.worksite import Worksite
from gsc_hpc.insights import conclude_with_insights, seconds_to_finish
from gsc_hpc.monitor.bulletin import Bulletin
from gsc_hpc.network.model import Network
from gsc_hpc.outcome import Outcome
from gsc_hpc.plan_rows import Row
from gsc_hpc.result import Result
from gsc_hpc.settings import Settings

LOG = logging.getLogger("gsc_hpc")


def run_front(
    network: Network, request: Request, settings: Settings, clock: Clock, folder: Path, resume: bool
) -> Front | Result:
    """With no plan at all, it gives the result that says why."""
    bulletin, checkpoint = Bulletin(folder), FrontCheckpoint(folder, network, request, clock)

    def on_answer() -> None:
        checkpoint.save(tracer.answers)
        bulletin.post("running", message=f"{len(tracer.front)} of {request.points} points")

    clock.reserve(seconds_to_finish(network, request.points))
    with bulletin.reporting_failure():
        tracer = Tracer(request, settings, clock, checkpoint.load() if resume else [], on_answer)
        is_infeasible = is_plainly_infeasible(network, clock)
        run = (
            {"interrupted": False}
            if is_infeasible
            else _trace(network, settings, tracer, clock, folder, bulletin)
        )
        if tracer.front:
            front = conclude_front(network, settings, tracer, clock, run)
            bulletin.post(
                "interrupted" if run["interrupted"] else "finished", message=f"{len(front.results)} points"
            )
            return front
        outcome = Outcome(infeasible=is_infeasible or tracer.is_infeasible, interrupted=run["interrupted"])
        result = conclude_with_insights(network, settings, outcome, clock)
    bulletin.post("interrupted" if outcome.interrupted else f"finished: {result.status}", message="no points")
    return result


def _trace(
    network: Network, settings: Settings, tracer: Tracer, clock: Clock, folder: Path, bulletin: Bulletin
) -> Row:
    """However it ends, the answers so far are kept. Returns what the record of the run should say."""
    run: Row = {"interrupted": False}
    is_search = settings.method != "exact"
    try:
        with open_backend(settings, clock, folder, has_whole_searches=True) as workers:
            bulletin.post("starting", **workers.links)
            if is_search or settings.backend != "local":
                with clock.paused():
                    workers.get_ready()
            workers.share(Worksite(network))
            run |= workers.details
            tracer.today = solve_today(network, has_kernels=is_search)
            tracer.trace(workers)
    except KeyboardInterrupt:
        run["interrupted"] = True
    except TimeoutError:
        pass  # the limit has passed
    except SolverError as error:
        if not tracer.front:
            raise
        LOG.warning("%s\nThe front ends here, with the points so far.", error)
        run["solver_failure"] = str(error)
    return run
