"""The time that the work after a search needs, and the time that it may have."""

import math

from gsc_hpc.analysis.baseline import USUAL_SECONDS, baseline_seconds
from gsc_hpc.compile.blocks.single_flow import is_single_flow
from gsc_hpc.config.settings import Settings
from gsc_hpc.model.network import Network
from gsc_hpc.results import flow_file
from gsc_hpc.solver.block_sizes import count_blocks, flows_in_block, n_products
from gsc_hpc.solver.rehearsal import audit_seconds
from gsc_hpc.util.clock import Clock, allowed_overrun

# What each pass over a plan's blocks takes, in audits of them.
_INCUMBENT = 1.0
_RESULT = 3.5  # its audit, its rows, and what binds
_TEXT_FILES = 1.5  # where they hold the flows
_REPORT = 3.0
MOST_FOR_REPORT = 1.0  # seconds, as the page and the workbook leave out flows beyond some number
MOST_FOR_TODAY = 0.06  # of the time limit


def seconds_to_finish(network: Network, plans: int = 1) -> float:
    """About how long the audit, the analysis and the result files take."""
    has_more_to_solve = network.options.existing.any() or network.terms or network.blocks
    per_node = 3.5e-4 if has_more_to_solve else 1.6e-4
    one_block = 0.03 + per_node * network.n_nodes + 1e-7 * len(network.lanes)
    orders = _further_orders(network)
    each_plan = one_block + 1.4e-4 * orders + _seconds_for_blocks(network)
    compiling_today = 1.7e-4 * orders if network.options.existing.any() else 0.0  # cannot be stopped
    return 0.3 + plans * each_plan + compiling_today + _seconds_for_report(network)


def reserve_time(network: Network, settings: Settings, clock: Clock, plans: int = 1) -> None:
    """Bring the clock's limit forward, for the work on this many plans.

    With blocks, today's flows take long enough to be planned for, unless that would cost too much.
    """
    if settings.time_limit is None:
        return
    today, most = _seconds_for_today(network), MOST_FOR_TODAY * settings.time_limit
    seconds = seconds_to_finish(network, plans) + (min(today, most) if today <= 2 * most else 0.0)
    clock.reserve(seconds, certain=_seconds_for_one_plan(network))


def time_shortage(network: Network, settings: Settings, clock: Clock) -> str:
    """Why no plan could be handed over within the limit, even if it were found at once; or nothing."""
    if (limit := settings.time_limit) is None or network.blocks is None:
        return ""
    needed = _seconds_for_one_plan(network)
    if needed <= allowed_overrun(limit) + max(limit - clock.elapsed, 0.0):
        return ""
    return (
        f"A plan has flows for each of {count_blocks(network.blocks)}. Auditing and writing them would take "
        f"about {needed:.0f} s here, which the time limit of {limit:g} s does not leave, so no search was "
        f"made. Allow well over {math.ceil(needed + clock.elapsed)} s, or use fewer periods or scenarios."
    )


def seconds_for_analysis(network: Network, settings: Settings, clock: Clock) -> float | None:
    """What today's flows, or shadow prices, may take from now. None sets no limit, so that a run repeats."""
    if network.blocks is None:
        return baseline_seconds(clock, is_repeatable=settings.generations is not None)
    if settings.time_limit is None and settings.generations is not None:
        return None
    ample = USUAL_SECONDS + 3 * _seconds_for_today(network)
    if settings.time_limit is None:
        return ample
    writing = _seconds_for_text_files(network) + _seconds_for_report(network)
    return min(1.04 * settings.time_limit + 0.6 - clock.elapsed - writing, ample)


def seconds_to_audit(network: Network) -> float:
    """For one more plan with blocks: its audit, its breakdown and what binds."""
    return _RESULT * audit_seconds(network)


def _further_orders(network: Network) -> int:
    """Those beyond one for each customer. With blocks, the timed audit counts them."""
    if network.terms is None or network.blocks is not None:
        return 0
    return max(len(network.terms.orders.quantity) - len(network.customers.demand), 0)


def _seconds_for_one_plan(network: Network) -> float:
    """The part of `seconds_to_finish` that is measured. It is 0 without blocks."""
    return _seconds_for_blocks(network) + _seconds_for_report(network)


def _seconds_for_blocks(network: Network) -> float:
    return (_INCUMBENT + _RESULT) * audit_seconds(network) + _seconds_for_text_files(network)


def _seconds_for_text_files(network: Network) -> float:
    if network.blocks is None:
        return 0.0
    flows = math.prod(network.blocks.shape) * flows_in_block(network)
    return _TEXT_FILES * audit_seconds(network) * (flows <= flow_file.MOST_ROWS)


def _seconds_for_report(network: Network) -> float:
    return min(_REPORT * audit_seconds(network), MOST_FOR_REPORT)


def _seconds_for_today(network: Network) -> float:
    if network.blocks is None or not network.options.existing.any():
        return 0.0
    by_lp = 4e-3 + 1.2e-6 * len(network.lanes) * n_products(network)
    solving = math.prod(network.blocks.shape) * (
        3e-3 + 1e-7 * len(network.lanes) if is_single_flow(network) else by_lp
    )
    return solving + seconds_to_audit(network)
