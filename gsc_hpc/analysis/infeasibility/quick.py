"""The checks that need no solver. They find only networks that are truly infeasible."""

import time

from gsc_hpc.analysis.infeasibility.capacity_bounds import CapacityBounds
from gsc_hpc.analysis.infeasibility.changes import FeasibilityRepair, relaxation_rows
from gsc_hpc.analysis.infeasibility.flow_feasibility import FlowFeasibility
from gsc_hpc.analysis.infeasibility.limit_bounds import limit_rows
from gsc_hpc.analysis.infeasibility.rules import bounds_of
from gsc_hpc.analysis.infeasibility.single_blocks import SingleBlocks
from gsc_hpc.analysis.infeasibility.term_checks.checks import TermChecks
from gsc_hpc.analysis.infeasibility.wording import Row
from gsc_hpc.model.network import Network
from gsc_hpc.util.clock import Clock

CHECK_SECONDS = 5.0
PRECHECK_SECONDS = 0.2
PRECHECK_BLOCKS = 16


def is_plainly_infeasible(network: Network, clock: Clock) -> bool:
    """The check before a run, which must cost a feasible network next to nothing."""
    seconds = min(PRECHECK_SECONDS, 0.02 * clock.limit)
    if network.blocks is None:
        return fails_checks(network, seconds)
    single, deadline = SingleBlocks(network), time.monotonic() + seconds
    for block in single.hardest_first()[:PRECHECK_BLOCKS]:
        if fails_checks(single.alone(block), deadline - time.monotonic()):
            return True
        if time.monotonic() > deadline:
            break
    return False


def fails_checks(network: Network, seconds: float) -> bool:
    """For a network without blocks. The time is that of its maximum flow."""
    checks, limits = _checks(network)
    if checks.causes or limits:
        return True
    checks.find_bottlenecks(time.monotonic() + seconds)
    return bool(checks.causes)


def quick_diagnosis(network: Network) -> list[Row]:
    """Empty unless the network is proven infeasible."""
    if network.blocks:
        return []
    checks, limits = _checks(network)
    checks.find_bottlenecks(time.monotonic() + CHECK_SECONDS)
    causes, options = checks.causes + limits, checks.capacity_repairs()
    return causes + (unchecked_rows(options) if bounds_of(network) else relaxation_rows(options))


def unchecked_rows(options: list[FeasibilityRepair], untried: str = "limits") -> list[Row]:
    caveat = f"Every order could then be delivered, but perhaps not within the {untried}."
    return relaxation_rows(options, "partial_relaxation", caveat)


def _checks(network: Network) -> tuple[FlowFeasibility | TermChecks, list[Row]]:
    """And the limits that cannot be met, if they are not among its causes."""
    if network.terms:
        return TermChecks(network), []
    feasibility = FlowFeasibility(CapacityBounds(network))
    return feasibility, limit_rows(feasibility.capacities)
