"""Network in, audited front out."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path

from gsc_hpc.analysis.baseline import baseline_seconds
from gsc_hpc.analysis.infeasibility.quick import is_plainly_infeasible
from gsc_hpc.config.settings import Settings
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.model.derived import minimising, with_traded_period
from gsc_hpc.model.income import objective_offset
from gsc_hpc.model.limit_rows import needs_blocks
from gsc_hpc.model.network import Network
from gsc_hpc.model.solver_output import SolverOutput
from gsc_hpc.parallel.backends import open_backend
from gsc_hpc.parallel.clean_up import CleanUp
from gsc_hpc.parallel.executor import Executor
from gsc_hpc.parallel.failures import FAILURES, survive
from gsc_hpc.parallel.monitor.reporter import StatusReporter
from gsc_hpc.results.result import Result
from gsc_hpc.results.rows import Row
from gsc_hpc.search.kernel_sets import kernels_needed
from gsc_hpc.solver.memory_estimate import check_memory
from gsc_hpc.solver.paper_preset import check_preset
from gsc_hpc.solver.postprocess import as_is_of, baseline_of, postprocess
from gsc_hpc.solver.time_budget import reserve_time, time_shortage
from gsc_hpc.studies.front.checkpoint import FrontCheckpoint
from gsc_hpc.studies.front.cut_base import cut_base
from gsc_hpc.studies.front.request import Request
from gsc_hpc.studies.front.result import Front, build_front
from gsc_hpc.studies.front.tracing import EpsilonConstraintMethod, augmentation_for
from gsc_hpc.util.clock import Clock


def run_front(
    network: Network,
    request: Request,
    settings: Settings,
    clock: Clock,
    folder: Path,
    resume: bool,
    keep: Callable[[Front | Result], None] = lambda front: None,
    reporter: StatusReporter | None = None,
) -> Front | Result:
    """With no plan at all, it gives the result that says why.

    `keep` and `reporter` are as for `solver.run.run`.
    """
    network = with_traded_period(network, request.period)
    check_preset(network, settings)
    check_memory(network, settings.method)
    reporter = reporter or StatusReporter(folder, resume)
    checkpoint = FrontCheckpoint(folder, network, request, clock)

    def on_result() -> None:
        checkpoint.save(method.solved)
        reporter.post("running", message=f"{len(method.front)} of {request.points} points")

    reserve_time(network, settings, clock, request.points)
    with reporter.keeping(), CleanUp(clock) as clean_up:
        method = EpsilonConstraintMethod(
            request,
            settings,
            clock,
            checkpoint.load() if resume else [],
            on_result,
            augmentation_for(network),
            objective_offset(network),
        )
        is_infeasible = is_plainly_infeasible(network, clock)
        run: Row = {"interrupted": False}
        shortage = "" if resume else time_shortage(network, settings, clock)
        if not (is_infeasible or shortage):
            opening = partial(
                open_backend, settings, clock, folder, has_whole_searches=True, meter=reporter.meter
            )
            backend = clean_up.open(opening)
            run = _trace(network, settings, method, clock, backend, reporter)
        if method.front:
            try:
                front = build_front(network, settings, method, clock, run)
            except KeyboardInterrupt:
                run["interrupted"] = True
                front = build_front(network, settings, method, clock, run)
            keep(front)
            reporter.post(
                "interrupted" if run["interrupted"] else "finished", message=f"{len(front.results)} points"
            )
            return front
        clean_up.close()
        output = SolverOutput(
            infeasible=is_infeasible or method.is_infeasible, interrupted=run["interrupted"]
        )
        if shortage and not output.infeasible:
            output.details["time_shortage"] = shortage
        result = postprocess(network, settings, output, clock)
        keep(result)
        state = "interrupted" if output.interrupted else f"finished: {result.status}"
        reporter.post(state, message="no points")
    return result


def _trace(
    network: Network,
    settings: Settings,
    method: EpsilonConstraintMethod,
    clock: Clock,
    backend: AbstractContextManager[Executor],
    reporter: StatusReporter,
) -> Row:
    """However it ends, the points so far are kept. Returns what the record of the run should say."""
    run: Row = {"interrupted": False}
    is_search, context = settings.method != "exact", WorkerContext(network)
    workers: Executor | None = None
    try:
        with backend as workers:
            reporter.relay = workers.publish
            reporter.post("starting", **workers.links)
            if is_search or settings.backend != "local":
                # With blocks, another objective may need other kernels.
                variants = [minimising(network, x) for x in method.request.metrics if needs_blocks(network)]
                kernels = kernels_needed(network, *variants) if is_search else []
                with clock.paused():
                    workers.get_ready(kernels)
            workers.broadcast(context)
            seconds = baseline_seconds(clock, is_repeatable=settings.generations is not None)
            method.baseline = baseline_of(network, is_search, seconds)
            method.as_is = as_is_of(network, None if method.request.targets else seconds)
            method.cut_base = cut_base(network, method.as_is, method.baseline)
            method.trace(workers)
    except KeyboardInterrupt:
        run["interrupted"] = True
    except FAILURES as error:
        run |= survive(error, clock, bool(method.front), workers is not None, "the points")
    finally:
        context.cancelled.set()
    return run | (workers.details if workers else {}) | {"usage": reporter.meter.usage()}
