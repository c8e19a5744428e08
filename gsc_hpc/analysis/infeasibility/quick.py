"""The checks that need no solver. They find only networks that are truly infeasible."""

import time

from gsc_hpc.analysis.infeasibility.block_checks import BlockChecks
from gsc_hpc.analysis.infeasibility.capacity_bounds import CapacityBounds
from gsc_hpc.analysis.infeasibility.flow_feasibility import FlowFeasibility
from gsc_hpc.analysis.infeasibility.network_checks import NetworkChecks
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
    if network.blocks:
        return BlockChecks(network).any_fails(time.monotonic() + seconds, PRECHECK_BLOCKS)
    if not (checks := NetworkChecks(network)).causes:
        checks.find_bottlenecks(time.monotonic() + seconds)
    return bool(checks.causes)


def quick_diagnosis(network: Network) -> list[Row]:
    """Empty unless the network is proven infeasible."""
    checks = BlockChecks(network) if network.blocks else NetworkChecks(network)
    checks.find_bottlenecks(time.monotonic() + CHECK_SECONDS)
    return checks.causes + checks.repairs()


def why_sites_cannot_serve(network: Network) -> list[str]:
    """Proven reasons, perhaps none, for one block whose statuses say which sites run today."""
    closed_means = "not running today"
    checks = (
        TermChecks(network, closed_means, "runs today")
        if network.terms
        else FlowFeasibility(CapacityBounds(network, closed_means))
    )
    checks.find_bottlenecks(time.monotonic() + PRECHECK_SECONDS)
    return [cause["message"] for cause in checks.causes]
