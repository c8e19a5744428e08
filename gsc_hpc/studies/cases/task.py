"""One case, solved and analysed on one worker."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gsc_hpc.analysis.design_flows import best_flows
from gsc_hpc.config.settings import Settings
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.model.audit import audit
from gsc_hpc.model.gap import is_below
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.model.solver_output import SolverOutput
from gsc_hpc.model.what_ifs import Case
from gsc_hpc.results.columns import TABLES
from gsc_hpc.results.result import Result, build_result
from gsc_hpc.results.rows import Row
from gsc_hpc.solver.postprocess import has_kernels, postprocess
from gsc_hpc.solver.start import carry_over, no_worse_than
from gsc_hpc.solver.task import Turn, solve_in_task, task_settings
from gsc_hpc.solver.time_budget import reserve_time, seconds_for_analysis
from gsc_hpc.tables.cases import CaseNetworks
from gsc_hpc.util.clock import Clock


class Attempt(NamedTuple):
    case: Case
    start: Row | None  # as `start_of` gives it
    bound: float | None = None  # from an earlier attempt at the same case
    is_thorough: bool = True  # whether it uses all its time, short of a proof
    is_probe: bool = False  # whether only its design is wanted


def start_of(solution: Row) -> Row:
    """The part of a solution that states its plan."""
    keys = [*(name for name, table in TABLES.items() if table.is_audited), "scenarios", "flow_table"]
    return {key: solution[key] for key in keys if key in solution}


def solve_case(context: WorkerContext, attempt: Attempt, settings: Settings, turn: Turn) -> Result | None:
    """None if the time is up. All cases have one seed, so that none depends on which others there are."""
    if (seconds := turn.seconds()) <= 0 or context.cancelled.is_set():
        return None
    settings = task_settings(settings, 0, None if seconds == math.inf else seconds)
    clock = Clock(settings.time_limit)
    network = CaseNetworks(context.network).network(attempt.case)
    reserve_time(network, settings, clock)
    start = None if attempt.start is None else carry_over(network, attempt.start)
    is_thorough = attempt.is_thorough and settings.time_limit is not None
    output = solve_in_task(context, network, settings, clock, start, is_thorough)
    if context.cancelled.is_set():
        return None
    if attempt.bound is not None and (output.lower_bound is None or output.lower_bound < attempt.bound):
        output.lower_bound = attempt.bound
    if start is not None:
        output = no_worse_than(start, network, output, has_kernels(settings, output))
        output = _with_tie_settled(network, output, start, settings, clock)
    if attempt.is_probe:
        return build_result(network, settings, output, clock)
    return postprocess(network, settings, output, clock)


def _with_tie_settled(
    network: Network, output: SolverOutput, start: BlockPlan, settings: Settings, clock: Clock
) -> SolverOutput:
    """The start's sites stay if they do as well, so that a design changes only for a gain."""
    if output.plan is None or np.array_equal(output.plan.design, start.design):
        return output
    found = output.known_audit or audit(network, output.plan)
    seconds = seconds_for_analysis(network, settings, clock)
    kept = best_flows(network, start.design, has_kernels(settings, output), seconds, is_last=False).plan
    if kept and not found.violations:
        checked = audit(network, kept)
        if not (checked.violations or is_below(found.objective, checked.objective)):
            return replace(output, plan=kept, audited=(kept, checked), limit_prices=None)
    return replace(output, audited=(output.plan, found))
