"""The time that the work after a search needs, and the time that it may have."""

from gsc_hpc.analysis.baseline import USUAL_SECONDS, baseline_seconds
from gsc_hpc.compile.blocks.single_flow import is_single_flow
from gsc_hpc.config.settings import Settings
from gsc_hpc.model.network import Network
from gsc_hpc.util.clock import Clock

_AUDIT, _WRITING = 0.6, 0.3  # their shares of `_seconds_for_blocks`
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


def seconds_to_reserve(network: Network, settings: Settings) -> float:
    """With blocks, today's flows take long enough to be planned for, unless that would cost too much."""
    today, most = _seconds_for_today(network), MOST_FOR_TODAY * (settings.time_limit or 0.0)
    return seconds_to_finish(network) + (min(today, most) if today <= 2 * most else 0.0)


def seconds_for_analysis(network: Network, settings: Settings, clock: Clock) -> float | None:
    """What today's flows, or shadow prices, may take from now. None sets no limit, so that a run repeats."""
    if network.blocks is None:
        return baseline_seconds(clock, is_repeatable=settings.generations is not None)
    ample = USUAL_SECONDS + 3 * _seconds_for_today(network)
    if settings.time_limit is None:
        return ample if settings.generations is None else None
    writing = _WRITING * _seconds_for_blocks(network) + _seconds_for_report(network)
    return min(1.04 * settings.time_limit + 0.6 - clock.elapsed - writing, ample)


def seconds_to_audit(network: Network) -> float:
    """For one more plan with blocks: its audit, its breakdown and what binds."""
    return _AUDIT * _seconds_for_blocks(network)


def _further_orders(network: Network) -> int:
    """Those beyond one for each customer. With blocks, `_flows` counts them."""
    if network.terms is None or network.blocks is not None:
        return 0
    return max(len(network.terms.orders.quantity) - len(network.customers.demand), 0)


def _flows(network: Network) -> tuple[int, int]:
    """The number of blocks, and about how many flows each has."""
    if network.blocks is None:
        return 0, 0
    periods, scenarios, orders = network.blocks.quantity.shape
    return periods * scenarios, orders + network.first_customer * _products(network)


def _products(network: Network) -> int:
    return len(network.terms.products.ids) if network.terms else 1


def _seconds_for_blocks(network: Network) -> float:
    blocks, flows = _flows(network)
    return blocks * (6e-4 * _products(network) + 1.5e-5 * flows) * (2 if network.terms else 1)


def _seconds_for_report(network: Network) -> float:
    """The page and the workbook leave out flows beyond some number."""
    blocks, flows = _flows(network)
    return min(2e-5 * blocks * flows, 1.0)


def _seconds_for_today(network: Network) -> float:
    if network.blocks is None or not network.options.existing.any():
        return 0.0
    by_lp = 4e-3 + 1.2e-6 * len(network.lanes) * _products(network)
    solving = _flows(network)[0] * (3e-3 + 1e-7 * len(network.lanes) if is_single_flow(network) else by_lp)
    return solving + seconds_to_audit(network)
