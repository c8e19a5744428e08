"""`--method exact`: the whole problem handed to a MILP solver."""

import logging
import math
import threading

import numpy as np

from gsc_hpc.config.settings import Settings
from gsc_hpc.errors import InputError, SolverError
from gsc_hpc.flow.design_flows import with_stress_tests_rerouted
from gsc_hpc.mip.milp import MilpResult, solve_milp
from gsc_hpc.mip.quantity_range import quantities_out_of_range
from gsc_hpc.model.gap import true_value
from gsc_hpc.model.income import objective_offset
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import BlockPlan, Plan
from gsc_hpc.model.solver_output import Progress, SolverOutput, Watcher
from gsc_hpc.util.clock import Clock

# Beyond this many linking rows, the strong relaxation takes too long to solve for an early plan.
MOST_LINKS = {"cbc": 5_000, "highs": 20_000, "scip": 20_000}
BOUND_STEP_SECONDS = 0.25  # bounds come by the thousand, too many for the history


def run_exact(
    network: Network,
    settings: Settings,
    clock: Clock,
    watcher: Watcher | None,
    start: BlockPlan | Plan | None = None,
    cancel: threading.Event | None = None,
    may_fail: bool = False,
) -> SolverOutput:
    """If it `may_fail`, the solver's failure is not reported, and nothing that it found is kept."""
    strong = settings.formulation == "strong"
    if settings.formulation == "auto":
        strong = count_links(network) < MOST_LINKS[settings.solver]
    output = SolverOutput(details={"formulation": "strong" if strong else "weak", "backend": "local"})
    offset = objective_offset(network)

    def record(result: MilpResult, is_last: bool = False) -> None:
        is_better = result.plan is not output.plan
        output.plan = result.plan
        output.lower_bound = true_value(result.lower_bound, offset)
        progress = Progress(clock.elapsed, 0, true_value(result.objective, offset), output.lower_bound)
        history = output.history
        if is_last or is_better or not history or progress.seconds > history[-1].seconds + BOUND_STEP_SECONDS:
            history.append(progress)
        if watcher:
            watcher(progress)

    try:
        result = solve_milp(
            network,
            seconds=clock.remaining,
            solver=settings.solver,
            strong=strong,
            threads=settings.cores,
            gap=settings.gap,
            start=start,
            cancel=cancel,
            on_progress=record,
        )
    except KeyboardInterrupt:
        output.interrupted = True
        return output
    if result.failure and may_fail:
        return SolverOutput()
    if result.failure:
        cause = quantities_out_of_range(network)
        if result.plan is None and cause:
            raise InputError(
                f"{cause}. That is beyond the accuracy of {settings.solver}, which found no plan."
            )
        if result.plan is None:
            raise SolverError(f"No plan was found: {result.failure}.")
        logging.getLogger("gsc_hpc").warning(
            "%s. The run ends here, with the best plan so far.",
            f"{result.failure}. {cause}" if cause else result.failure,
        )
        output.details["solver_failure"] = result.failure
    record(result, is_last=True)
    output.infeasible = result.infeasible
    if result.plan and not network.horizon.probability.all():
        output.plan = with_stress_tests_rerouted(network, result.plan)
    return output


def count_links(network: Network) -> int:
    origin, destination = network.lanes.origin, network.lanes.destination
    starts_pair = (origin[1:] != origin[:-1]) | (destination[1:] != destination[:-1])
    n_blocks = math.prod(network.horizon.shape)
    return n_blocks * int(np.count_nonzero(starts_pair & (origin[1:] >= network.first_site)))
