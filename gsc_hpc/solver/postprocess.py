"""Post-processing: the baseline and the sensitivity analysis, or the diagnosis of infeasibility."""

import logging
import math
import time
from dataclasses import replace

from gsc_hpc.analysis.as_is.comparison import as_is_comparison
from gsc_hpc.analysis.as_is.pricing import AsIs, solve_as_is
from gsc_hpc.analysis.baseline import FIGURES, Baseline, comparison, solve_baseline
from gsc_hpc.analysis.idle_sites import settled_output
from gsc_hpc.analysis.sensitivity.binding import binding
from gsc_hpc.config.block_constants import SAMPLE_BLOCKS
from gsc_hpc.config.settings import Settings
from gsc_hpc.errors import SolverError
from gsc_hpc.model.gap import is_below
from gsc_hpc.model.network import Network
from gsc_hpc.model.solver_output import SolverOutput
from gsc_hpc.results.report.differences import with_saving_range
from gsc_hpc.results.result import Result, build_result
from gsc_hpc.solver.block_sizes import count_blocks
from gsc_hpc.solver.time_budget import seconds_for_analysis, seconds_for_prices, seconds_to_audit
from gsc_hpc.util.clock import Clock
from gsc_hpc.util.stages import stage

LOG = logging.getLogger("gsc_hpc")
LEAST_SECONDS_FOR_AS_IS = 0.5  # however late it is
LATE_SECONDS_FOR_PRICES = 0.3  # the most that they may take once the time is up


def has_kernels(settings: Settings, output: SolverOutput) -> bool:
    """Whether the run has compiled them. The work after it never does."""
    was_stopped_first = output.interrupted and not output.evaluations
    return output.details.get("method", settings.method) != "exact" and not was_stopped_first


def baseline_of(network: Network, has_kernels: bool, seconds: float | None) -> Baseline | None:
    """Audits cannot be stopped, so with periods or scenarios their time comes off first."""
    if seconds is not None and network.format_version == 3:
        seconds -= seconds_to_audit(network)
    return solve_baseline(network, has_kernels, seconds)


def postprocess(network: Network, settings: Settings, output: SolverOutput, clock: Clock) -> Result:
    """Neither a failure nor Ctrl-C in the extra work costs the plan."""
    with stage("Auditing the plan"):
        output = settled_output(network, output)
        result = build_result(network, settings, output, clock)
    if result.status == "infeasible":
        from gsc_hpc.analysis.infeasibility.diagnosis import diagnose

        # After Ctrl-C, only what is known at once.
        rows, interrupted = diagnose(network, Clock(0.0) if output.interrupted else clock, settings.solver)
        run = result.run | {"interrupted": output.interrupted or interrupted}
        return replace(result, diagnosis=rows, run=run, seconds=clock.elapsed)
    if output.plan is None:
        return replace(result, warnings=[*_why_no_plan(network, output, clock), *result.warnings])
    as_is = None
    try:
        if network.baseline:  # first, as the savings are stated against it
            with stage("Pricing last year's flows"):
                as_is = as_is_of(network, seconds_for_analysis(network, settings, clock))
        seconds = seconds_for_analysis(network, settings, clock)
        if seconds is not None:  # the saving matters more, and keeps at least half
            seconds -= min(seconds_for_prices(network, settings), seconds / 2)
        with stage("Solving today's flows"):
            baseline = baseline_of(network, has_kernels(settings, output), seconds)
        if baseline and _is_better(standing := baseline.rerouted or baseline, result, settings):
            output = settled_output(network, replace(output, plan=standing.plan, limit_prices=None))
            result = build_result(network, settings, output, clock)
        with stage("Working out what binds"):
            seconds = seconds_for_analysis(network, settings, clock)
            if seconds is not None:  # today's flows may have overrun
                seconds = max(seconds, min(seconds_for_prices(network, settings), LATE_SECONDS_FOR_PRICES))
            result = with_analysis(result, network, output, baseline, seconds)
    except SolverError as error:
        LOG.warning("%s", warning := f"{error} The plan stands, without today's figures or shadow prices.")
        result = replace(result, warnings=[*result.warnings, warning])
    except KeyboardInterrupt:
        result = replace(result, run=result.run | {"interrupted": True})
    return replace(with_as_is(result, as_is), seconds=clock.elapsed)


def as_is_of(network: Network, seconds: float | None) -> AsIs | None:
    """A failure here must not cost today's figures too."""
    try:
        return solve_as_is(network, seconds and max(seconds, LEAST_SECONDS_FOR_AS_IS))
    except SolverError as error:
        return AsIs(reason=str(error))


def with_as_is(result: Result, as_is: AsIs | None, at_no_prices: bool = False) -> Result:
    """`result` has its `today`, if it can."""
    if as_is is None:
        return result
    totals = {name: getattr(result, name) for name in FIGURES}
    return replace(result, as_is=as_is_comparison(as_is, totals, result.today, at_no_prices))


def _why_no_plan(network: Network, output: SolverOutput, clock: Clock) -> list[str]:
    """Where the number of blocks is a cause."""
    if shortage := output.details.get("time_shortage"):
        return [shortage]
    blocks = network.horizon
    if math.prod(blocks.shape) <= SAMPLE_BLOCKS or output.interrupted or clock.remaining > 0:
        return []
    return [
        f"A plan has flows for each of {count_blocks(blocks)}, and the time ran out before all were built "
        "and solved. Fewer periods or scenarios need less time."
    ]


def with_analysis(
    result: Result,
    network: Network,
    output: SolverOutput,
    baseline: Baseline | None,
    seconds: float | None = 0.0,
) -> Result:
    """`output` is settled. `seconds` are for shadow prices over periods and scenarios; None sets no limit."""
    assert output.audited
    plan, checked = output.audited
    deadline = time.monotonic() + (math.inf if seconds is None else seconds)
    totals = {name: getattr(result, name) for name in FIGURES}
    return replace(
        result,
        today=with_saving_range(vars(result), comparison(network, baseline, totals)) if baseline else None,
        binding=binding(network, plan, checked, output.limit_prices, deadline),
    )


def _is_better(baseline: Baseline, result: Result, settings: Settings) -> bool:
    """A search cut short must not advise a change for the worse. Methods run for comparison stand alone."""
    if (
        settings.preset == "paper"
        or settings.method == "exact"
        or not baseline.checked
        or result.objective is None
    ):
        return False
    return baseline.is_feasible and is_below(baseline.checked.objective, result.objective)
