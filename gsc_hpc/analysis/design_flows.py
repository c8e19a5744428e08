"""The best flows through given sites, by a deadline: the flow solvers' first, and a MILP's if need be."""

import math
import threading
import time
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gsc_hpc.analysis.rule_figures import given_constraints
from gsc_hpc.compile.builder import needs_products
from gsc_hpc.compile.model import CompiledModel
from gsc_hpc.compile.presolve import starts_pair
from gsc_hpc.errors import SolverError
from gsc_hpc.model.block_networks import BlockNetworks
from gsc_hpc.model.blocks import EACH
from gsc_hpc.model.derived import has_stock_or_returns, with_lanes
from gsc_hpc.model.gap import OPTIMAL_GAP, cutoff_below
from gsc_hpc.model.income import objective_offset
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import CLOSED, BlockPlan
from gsc_hpc.util.arrays import Ints, Mask

if TYPE_CHECKING:
    from gsc_hpc.flow.design_flows import DesignFlows

MOST_SECONDS = 30.0  # for a MILP, where no time is given
LEAST_SECONDS = 0.1  # for one block, however late it is
COLUMNS_PER_SECOND = 40_000  # about; an LP in this process cannot be stopped
MOST_LOADED_PER_SECOND = 400_000  # columns; with more, a MILP's time would go on building it
BACKTRACK_COLUMNS = 200_000  # backtracks × columns, for a single block
MILP_SHARE = 0.6  # of the time, where something else may have to follow


class SiteFlows(NamedTuple):
    """By default, nothing is known. The value and the bound are inner ones."""

    plan: BlockPlan | None = None
    value: float = math.inf
    bound: float = 0.0  # on all flows through the sites; inf if there are none
    failing: tuple[int, ...] = (0,)  # if there are none, the scenarios that are not served
    period: int = 0  # in which the first of those fails; EACH if stock or returns leave that open
    offset: float = 0.0

    @property
    def is_proven(self) -> bool:
        return self.bound >= cutoff_below(self.value, OPTIMAL_GAP, self.offset)


def best_flows(
    network: Network,
    design: Ints,
    has_kernels: bool,
    seconds: float | None = None,
    first: BlockPlan | None = None,
    is_last: bool = True,
) -> SiteFlows:
    """Suppliers are chosen freely.

    Args:
        network: Any.
        design: (periods, sites), as in a plan.
        has_kernels: Whether compiled kernels may be used.
        seconds: With none, a dive's plan stands unproven, so that it is repeatable.
        first: Flows through these sites under other limits. Over periods and scenarios its suppliers are
            kept, and a failure is not looked into, as either takes long.
        is_last: If not, closing a gap leaves some of the time.
    """
    is_one_block = network.horizon.shape == (1, 1)
    if is_one_block:
        first = None
        seconds = seconds if seconds is None or is_last else MILP_SHARE * seconds
    deadline = time.monotonic() + (math.inf if seconds is None else seconds)
    network, rows = on_usable_lanes(network, design)
    is_choosing = first is None and _has_suppliers_to_choose(network)
    offset = objective_offset(network)
    found = SiteFlows(offset=offset)
    if is_choosing:
        with suppress(SolverError):  # all the suppliers may run instead
            share = 1.0 if is_one_block else MILP_SHARE
            found = _by_milp(network, design, share * (deadline - time.monotonic()), found)
        if found.plan or (is_one_block and found.is_proven):
            return renumbered_lanes(found, rows)
    if (left := _seconds_for_flows(network, deadline)) > 0:
        flows = flows_by(
            time.monotonic() + left, network, design, first.suppliers if first else None, has_kernels
        )
        found = SiteFlows(flows.plan, flows.value, 0.0 if is_choosing else flows.lower_bound, offset=offset)
        if not (is_one_block or flows.plan):
            is_hopeless = first or time.monotonic() > deadline
            found = SiteFlows() if is_hopeless else _completed(network, design, flows, deadline)
            found = found._replace(offset=offset)
    elif not is_one_block:
        return SiteFlows()
    if is_one_block and not (found.is_proven or (found.plan and seconds is None)):
        found = _by_milp(network, design, deadline - time.monotonic(), found)
    return renumbered_lanes(found, rows)


def flows_by(
    deadline: float, network: Network, design: Ints, suppliers: Mask | None, has_kernels: bool
) -> "DesignFlows":
    """With these suppliers, and no MILP. `deadline` is a `time.monotonic()` reading, or inf."""
    from gsc_hpc.flow import design_flows
    from gsc_hpc.kernels.work import BUDGET, work_counter

    work = work_counter()
    timer = threading.Timer(deadline - time.monotonic(), work.__setitem__, (BUDGET, -1))
    if deadline < math.inf:
        timer.start()
    try:
        effort = BACKTRACK_COLUMNS if network.horizon.shape == (1, 1) else None
        return design_flows.best_flows(network, design, suppliers, has_kernels, work, effort)
    finally:
        timer.cancel()


def has_whole_lanes(network: Network) -> bool:
    """Whether single sources, trips, least flows or tariffs make a design's flows more than an LP."""
    if network.tariffs_named:
        return True
    is_changed = any(
        x.figure.startswith(("optional.lanes", "optional.modes", "lanes.min_flow"))
        for x in network.horizon.changes
    )
    blocks = BlockNetworks(network).distinct() if is_changed else [network]
    return bool(network.customer_rules.sourcing.any()) or any(
        block.lane_rules.trip.any() or block.has_figure("lanes.min_flow") for block in blocks
    )


def _has_suppliers_to_choose(network: Network) -> bool:
    return bool(network.supplier_rules.is_chosen.any())


def _seconds_for_flows(network: Network, deadline: float) -> float:
    """0 for one block whose LP is too large. One that is a min-cost flow is solved however long it takes."""
    left = deadline - time.monotonic()
    if network.horizon.shape != (1, 1):
        return left
    if not needs_products(network):
        return math.inf
    left = MOST_SECONDS if left == math.inf else max(left, LEAST_SECONDS)
    return left if _n_flows(network) <= COLUMNS_PER_SECOND * left else 0.0


def _n_flows(network: Network) -> int:
    """About how many columns one block's LP has. To compile it would take seconds where this matters."""
    lanes = network.lanes
    products = np.full(network.n_nodes, len(network.products.ids))
    products[network.first_customer :] = np.bincount(
        network.orders.customer, minlength=len(network.customers)
    )
    return int(products[lanes.destination[starts_pair(lanes.origin, lanes.destination)]].sum())


def on_usable_lanes(network: Network, design: Ints) -> tuple[Network, Ints | None]:
    """With only the lanes between places that ever run, and their rows. Changed or ruled lanes all stay."""
    figures = [*given_constraints(network), *(change.figure for change in network.horizon.changes)]
    if any("lane" in figure for figure in figures):
        return network, None
    runs = np.ones(network.n_nodes, bool)
    runs[network.first_site : network.first_customer] = (design != CLOSED).any(axis=0)
    lanes = network.lanes
    is_usable = runs[lanes.origin] & runs[lanes.destination] & (lanes.capacity > 0)
    rows = np.flatnonzero(is_usable if is_usable.any() else ~is_usable).astype(np.int32)
    return with_lanes(network, rows), rows


def renumbered_lanes(found: SiteFlows, rows: Ints | None) -> SiteFlows:
    """With the lanes numbered as they were before only these `rows` were kept."""
    if found.plan is None or rows is None:
        return found
    plans = tuple(tuple(replace(own, lanes=rows[own.lanes]) for own in row) for row in found.plan.plans)
    return found._replace(plan=BlockPlan(plans))


def _by_milp(network: Network, design: Ints, seconds: float, found: SiteFlows) -> SiteFlows:
    """Improves on the plan and the bound that were found before."""
    from gsc_hpc.mip.milp import solve_milp

    seconds = MOST_SECONDS if seconds == math.inf else seconds
    if _n_flows(network) > MOST_LOADED_PER_SECOND * max(seconds, LEAST_SECONDS):
        return found
    data = CompiledModel(network)
    allowed: Mask = data.permitted & (data.decisions.site < network.first_site)
    allowed[np.arange(len(design))[:, None], data.of_options(design)] = True
    result = solve_milp(network, seconds=seconds, allowed=allowed, strong=False)
    if result.plan and result.objective is not None and result.objective < found.value:
        found = found._replace(plan=result.plan, value=result.objective)
    if result.failure and not found.plan:
        raise SolverError(f"{result.failure.rstrip('.')}.")
    if result.infeasible and not found.plan:
        return SiteFlows(bound=math.inf)
    return found._replace(bound=min(max(found.bound, result.lower_bound or 0.0), found.value))


def _completed(network: Network, design: Ints, flows: "DesignFlows", deadline: float) -> SiteFlows:
    """Block by block, fills in the paths that a dive had only missed, or finds a block that has no flows."""
    networks = BlockNetworks(network)
    paths = list(flows.paths)
    missing = [scenario for scenario, path in enumerate(paths) if path is None]
    if has_stock_or_returns(network):  # only all the periods together can tell
        found = SiteFlows(bound=flows.lower_bound)
        if found.bound < math.inf:
            found = _by_milp(network, design, deadline - time.monotonic(), SiteFlows())
        return found._replace(failing=tuple(missing), period=EACH)
    for done, scenario in enumerate(missing):
        plans = []
        for period in range(len(design)):
            left = deadline - time.monotonic()
            if period and left < 0:
                return SiteFlows()
            seconds = None if left == math.inf else max(left, LEAST_SECONDS)
            found = best_flows(networks.block(period, scenario), design[[period]], False, seconds)
            if found.plan is None:
                return SiteFlows(
                    bound=found.bound if found.is_proven else 0.0,
                    failing=tuple(missing[done:]),
                    period=period,
                )
            plans.append(found.plan.plans[0][0])
        if time.monotonic() > deadline or _has_suppliers_to_choose(network):
            return SiteFlows()  # its suppliers need not be those of the other scenarios
        paths[scenario] = tuple(plans)
    return SiteFlows(flows._replace(paths=paths).plan)
