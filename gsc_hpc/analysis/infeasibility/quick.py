"""The checks that need no solver. They find only networks that are truly infeasible."""

import time

from gsc_hpc.analysis.infeasibility.checks import QuickChecks
from gsc_hpc.analysis.infeasibility.horizon_checks import HorizonChecks
from gsc_hpc.analysis.infeasibility.wording import Row
from gsc_hpc.model.network import Network
from gsc_hpc.util.clock import Clock

CHECK_SECONDS = 5.0
PRECHECK_SECONDS = 0.2
PRECHECK_BLOCKS = 16
_TODAY = {"closed_means": "not running today", "open_means": "runs today"}


def is_plainly_infeasible(network: Network, clock: Clock) -> bool:
    """The check before a run, which must cost a feasible network next to nothing."""
    seconds = min(PRECHECK_SECONDS, 0.02 * clock.limit)
    return HorizonChecks(network).any_fails(time.monotonic() + seconds, PRECHECK_BLOCKS)


def quick_diagnosis(network: Network) -> list[Row]:
    """Empty unless the network is proven infeasible."""
    checks = HorizonChecks(network)
    checks.check_all(time.monotonic() + CHECK_SECONDS)
    return checks.whole_causes + checks.block_causes() + checks.pooled_causes() + checks.repairs()


def why_sites_cannot_serve(network: Network) -> list[str]:
    """Proven reasons, perhaps none, for one block whose statuses say which sites run today."""
    checks = QuickChecks(network, None, **_TODAY)
    checks.find_bottlenecks(time.monotonic() + PRECHECK_SECONDS)
    return [cause["message"] for cause in checks.causes]


def why_sites_fail_over_time(network: Network) -> list[str]:
    """The same for all the blocks of a network with stock or returns. Each reason names its own block."""
    checks = HorizonChecks(network, **_TODAY)
    checks.any_fails(time.monotonic() + PRECHECK_SECONDS, PRECHECK_BLOCKS)
    return [cause["message"] for cause in checks.whole_causes or checks.block_causes()]
