"""Post-processing: the baseline and the sensitivity analysis, or the diagnosis of infeasibility."""

import logging
import math
import time
from dataclasses import replace

from gsc_hpc.analysis.baseline import FIGURES, Baseline, baseline_seconds, comparison, solve_baseline
from gsc_hpc.analysis.blocks.baseline import BlockBaseline, block_comparison, solve_block_baseline
from gsc_hpc.analysis.blocks.binding import binding_in_blocks
from gsc_hpc.analysis.blocks.idle_sites import settle_idle_blocks
from gsc_hpc.analysis.blocks.iteration import objective_weights
from gsc_hpc.analysis.idle_sites import settle_idle_sites
from gsc_hpc.analysis.sensitivity.binding import binding
from gsc_hpc.config.settings import Settings
from gsc_hpc.errors import SolverError
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.model.solver_output import SolverOutput
from gsc_hpc.results.result import Result, build_result
from gsc_hpc.util.clock import Clock

LOG = logging.getLogger("gsc_hpc")
AnyBaseline = Baseline | BlockBaseline


def seconds_to_finish(network: Network, plans: int = 1) -> float:
    """About how long these and the result files take."""
    one_block = 0.03 + 3.5e-4 * network.n_nodes + 1e-7 * len(network.lanes)
    return 0.3 + plans * (one_block + _seconds_for_blocks(network))


def _seconds_for_blocks(network: Network) -> float:
    """To audit them all, make their rows and write them. The flows are about as many as orders and places."""
    if network.blocks is None:
        return 0.0
    periods, scenarios, orders = network.blocks.quantity.shape
    flows = orders + network.first_customer * (len(network.terms.products.ids) if network.terms else 1)
    return periods * scenarios * (1e-3 + 3e-5 * flows) * (2 if network.terms else 1)


def baseline_of(network: Network, has_kernels: bool, seconds: float | None) -> AnyBaseline | None:
    """Today, for a network of any kind."""
    if network.blocks is None:
        return solve_baseline(network, has_kernels, seconds)
    # Its audit and its breakdown cannot be stopped, so their time comes off first.
    left = None if seconds is None else seconds - 0.4 * _seconds_for_blocks(network)
    return solve_block_baseline(network, has_kernels, left)


def postprocess(network: Network, settings: Settings, output: SolverOutput, clock: Clock) -> Result:
    """Neither a failure nor Ctrl-C in the extra work costs the plan."""
    result = build_result(network, settings, output, clock)
    if result.status == "infeasible":
        from gsc_hpc.analysis.infeasibility.diagnosis import diagnose

        # After Ctrl-C, only what is known at once.
        rows, interrupted = diagnose(network, Clock(0.0) if output.interrupted else clock, settings.solver)
        run = result.run | {"interrupted": output.interrupted or interrupted}
        return replace(result, diagnosis=rows, run=run, seconds=clock.elapsed)
    if output.plan is None:
        return result
    try:
        is_repeatable = settings.generations is not None
        seconds = baseline_seconds(clock, is_repeatable)
        baseline = baseline_of(network, settings.method != "exact", seconds)
        if baseline and _is_better(standing := baseline.rerouted or baseline, result, settings):
            output = replace(output, plan=standing.plan, limit_prices=None)
            result = build_result(network, settings, output, clock)
        result = with_analysis(result, network, output, baseline, baseline_seconds(clock, is_repeatable))
    except SolverError as error:
        LOG.warning("%s", warning := f"{error} The plan stands, without today's figures or shadow prices.")
        result = replace(result, warnings=[*result.warnings, warning])
    except KeyboardInterrupt:
        result = replace(result, run=result.run | {"interrupted": True})
    return replace(result, seconds=clock.elapsed)


def with_analysis(
    result: Result,
    network: Network,
    output: SolverOutput,
    baseline: AnyBaseline | None,
    seconds: float | None = 0.0,
) -> Result:
    """`seconds` are for the shadow prices of a plan with blocks; None sets no limit."""
    totals = {name: getattr(result, name) for name in FIGURES}
    if isinstance(output.plan, BlockPlan):
        assert network.blocks and not isinstance(baseline, Baseline)
        deadline = time.monotonic() + (math.inf if seconds is None else seconds)
        weights = objective_weights(network.blocks, [row["tail_share"] for row in result.scenarios] or [1.0])
        plans = settle_idle_blocks(network, output.plan)
        return replace(
            result,
            today=block_comparison(network, baseline, totals) if baseline else None,
            binding=binding_in_blocks(network, plans, totals["objective"], result.limits, weights, deadline),
        )
    assert output.plan and not isinstance(baseline, BlockBaseline)
    plan = settle_idle_sites(network, output.plan)  # the one in the result
    return replace(
        result,
        today=comparison(network, baseline, totals) if baseline else None,
        binding=binding(network, plan, output.limit_prices),
    )


def _is_better(baseline: AnyBaseline, result: Result, settings: Settings) -> bool:
    """A search cut short must not advise a change for the worse. Methods run for comparison stand alone."""
    if (
        settings.preset == "paper"
        or settings.method == "exact"
        or not baseline.checked
        or not result.objective
    ):
        return False
    return baseline.is_feasible and baseline.checked.objective < result.objective * (1 - 1e-9)
