"""The time that the work after a search needs, and the time that it may have.

Each pass over a plan is counted in audits, and an audit is timed in the run.
"""

import math
from typing import NamedTuple

import numpy as np

from gsc_hpc.analysis.baseline import USUAL_SECONDS
from gsc_hpc.analysis.sensitivity.binding import is_priced_jointly
from gsc_hpc.compile.single_flow import is_single_flow
from gsc_hpc.config.settings import Settings
from gsc_hpc.model.network import Network
from gsc_hpc.results import flow_file, geojson
from gsc_hpc.solver.block_sizes import count_blocks, flows_in_block
from gsc_hpc.solver.rehearsal import audit_seconds
from gsc_hpc.util.clock import Clock, allowed_overrun

# In audits of the whole plan.
_INCUMBENT = 1.0
_RESULT = 3.8  # its audit, its rows, its ledger, and what binds
_TEXT_FILES = 2.6  # where they hold the flows and the ledger
_PARQUET_FILES = 0.3  # where those do
_REPORT = 3.0
_PRICES = 20.0  # from one LP of all the blocks
# In audits of one block.
_SHEETS = 10.0  # where they are too small to be timed
_MAP = 0.9  # for each period
_COMPILING_TODAY = 2.5  # which cannot be stopped
_CELLS_IN_A_ROW = 8  # about, of flows, orders and customers
_CELLS_WORTH_TIMING = 200_000
MOST_FOR_REPORT = 1.0  # seconds, as the page and the workbook leave out flows beyond some number
MOST_FOR_TODAY = 0.06  # of the time limit
MOST_FOR_PRICES = 0.03  # of the time limit
_SHARE_OF_OVERRUN = 0.7  # by which the files are to be written


class _Solving(NamedTuple):
    """What the flows of one block take."""

    for_block: float  # audits of the block
    for_lane: float  # audits of an order, for each lane and product


_BY_SIMPLEX = _Solving(2.0, 0.007)
_BY_LP = _Solving(4.0, 0.08)


def seconds_to_finish(network: Network, plans: int = 1) -> float:
    """About how long the audit, the analysis and the result files take."""
    each_plan = _seconds_for_passes(network) + _seconds_for_sheets(network)
    compiling_today = (
        _COMPILING_TODAY * _block_audit_seconds(network) if network.options.existing.any() else 0.0
    )
    return plans * each_plan + compiling_today + _seconds_for_report(network)


def reserve_time(network: Network, settings: Settings, clock: Clock, plans: int = 1) -> None:
    """Bring the clock's limit forward for the work on this many plans, and for today's flows if they fit."""
    if settings.time_limit is None:
        return
    today = _seconds_for_today(network)
    most = MOST_FOR_TODAY * settings.time_limit
    seconds = seconds_to_finish(network, plans) + (min(today, most) if today <= 2 * most else 0.0)
    seconds += seconds_for_prices(network, settings)
    for_one_plan = _seconds_for_passes(network) + _seconds_for_sheets(network) + _seconds_for_report(network)
    clock.reserve(seconds, _seconds_before_search(network), for_one_plan)


def time_shortage(network: Network, settings: Settings, clock: Clock) -> str:
    """Why no plan could be handed over within the limit, even if it were found at once; or nothing."""
    if (limit := settings.time_limit) is None:
        return ""
    needed = _seconds_before_search(network)
    if needed <= allowed_overrun(limit) + max(limit - clock.elapsed, 0.0):
        return ""
    return (
        f"A plan has flows for each of {count_blocks(network.horizon)}. Auditing and writing them would take "
        f"about {needed:.0f} s here, which the time limit of {limit:g} s does not leave, so no search was "
        f"made. Allow well over {math.ceil(needed + clock.elapsed)} s, or use fewer periods or scenarios."
    )


def seconds_for_analysis(network: Network, settings: Settings, clock: Clock) -> float | None:
    """What today's flows, or shadow prices, may take from now. None sets no limit, so that a run repeats."""
    limit = settings.time_limit
    if limit is None and settings.generations is not None:
        return None
    ample = USUAL_SECONDS + 3 * _seconds_for_today(network)
    if limit is None:
        return ample
    writing = _seconds_for_files(network) + _seconds_for_sheets(network) + _seconds_for_report(network)
    left = limit + _SHARE_OF_OVERRUN * allowed_overrun(limit) - clock.elapsed - writing
    return min(max(left, 0.01), ample + 0.01 * limit)


def seconds_for_prices(network: Network, settings: Settings) -> float:
    """What the search and today's flows leave for shadow prices, where those take an LP of all the blocks."""
    if settings.time_limit is None or not is_priced_jointly(network):
        return 0.0
    return min(_PRICES * audit_seconds(network), MOST_FOR_PRICES * settings.time_limit)


def seconds_to_audit(network: Network) -> float:
    """For one more plan: its audit, its breakdown and what binds."""
    return _RESULT * audit_seconds(network)


def _seconds_before_search(network: Network) -> float:
    """What is set aside even if it leaves no time to search.

    With a single block there are no periods or scenarios to drop, so it is searched until it has a plan.
    """
    if math.prod(network.horizon.shape) == 1:
        return 0.0
    return _seconds_for_passes(network) + _seconds_for_report(network)


def _block_audit_seconds(network: Network) -> float:
    return audit_seconds(network) / math.prod(network.horizon.shape)


def _seconds_for_passes(network: Network) -> float:
    return (_INCUMBENT + _RESULT) * audit_seconds(network) + _seconds_for_files(network)


def _seconds_for_files(network: Network) -> float:
    flows = math.prod(network.horizon.shape) * flows_in_block(network)
    audits = _TEXT_FILES if flows <= flow_file.MOST_ROWS else _PARQUET_FILES
    return audits * audit_seconds(network) + _seconds_for_map(network)


def _seconds_for_map(network: Network) -> float:
    """It has a point for each customer and a line for each flow, or else is small."""
    periods = len(network.horizon.periods)
    features = periods * (len(network.customers) + flows_in_block(network))
    if features > geojson.MOST_FEATURES or np.isnan(network.customers.lat).all():
        return 0.0
    return _MAP * periods * _block_audit_seconds(network)


def _seconds_for_sheets(network: Network) -> float:
    """The workbook has at least one whole block."""
    orders = len(network.orders.quantity) * network.has_products
    cells = _CELLS_IN_A_ROW * (flows_in_block(network) + orders + len(network.customers))
    if cells < _CELLS_WORTH_TIMING:
        return _SHEETS * (1 + 2 * network.has_products) * _block_audit_seconds(network)
    from gsc_hpc.results.report.cell_timing import seconds_per_cell

    return cells * seconds_per_cell()


def _seconds_for_report(network: Network) -> float:
    return min(_REPORT * audit_seconds(network), MOST_FOR_REPORT)


def _seconds_for_today(network: Network) -> float:
    if not network.options.existing.any():
        return 0.0
    solving = _BY_SIMPLEX if is_single_flow(network) else _BY_LP
    lanes_per_flow = len(network.lanes) * len(network.products.ids) / flows_in_block(network)
    audits = solving.for_block + solving.for_lane * lanes_per_flow
    return audits * audit_seconds(network) + seconds_to_audit(network)
