"""The cheapest flows through last year's sites that keep to its legs, and break as little as they can."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from enum import IntEnum

import numpy as np

from gsc_hpc.analysis.as_is.missing_lanes import pair_keys
from gsc_hpc.analysis.as_is.networks import on_lanes, overridden
from gsc_hpc.analysis.design_flows import SiteFlows, best_flows, renumbered_lanes
from gsc_hpc.compile.flow_bounds import has_inner_circle
from gsc_hpc.compile.period_goods import has_operations
from gsc_hpc.model.block_networks import BlockNetworks, figure_at, with_figure
from gsc_hpc.model.derived import has_stock_or_returns
from gsc_hpc.model.network import Limit, Network
from gsc_hpc.model.operations import ANY
from gsc_hpc.model.optional import Sourcing
from gsc_hpc.model.plan import CLOSED, BlockPlan, Plan
from gsc_hpc.model.recorded_flows import HeldFlows, LegIndex, Legs
from gsc_hpc.util.arrays import Ints, Mask

_OVERFLOW_COST = 1e3  # times the dearest way to move a unit
_AMPLE = 1e3  # times all the weight ordered: the capacity of a place that has none, where flows need a bound

Holds = list[tuple[HeldFlows, HeldFlows]]  # from the firmest on: each exactly, and within the rounding


class Leeway(IntEnum):
    NONE = 0
    OVERFLOW = 1  # places pass their capacities as little as they can, and the legs pass their lanes'
    ANY = 2  # no other capacity or least volume holds either


def complete(bare: Network, design: Ints, holds: Holds, seconds: float | None) -> SiteFlows:
    """`bare` has no statuses but those of `design`, (sites,), and no limit that it can break.

    With no plan, the result is proven unless the time ran out. No kernel is used, so that ties are broken
    alike whatever the method.
    """
    deadline = time.monotonic() + (math.inf if seconds is None else seconds)
    rows = _usable_lanes(bare, design, holds[0][0].legs)
    network = on_lanes(bare, rows)
    if math.prod(network.horizon.shape) == 1 or has_stock_or_returns(network):
        return renumbered_lanes(_least_broken(network, design, holds, deadline), rows)
    found = _solved(network, design, holds[0][0], Leeway.NONE, deadline)
    return renumbered_lanes(found if found.plan else _block_by_block(network, design, holds, deadline), rows)


def _least_broken(network: Network, design: Ints, holds: Holds, deadline: float) -> SiteFlows:
    """A capacity gives way before a recorded flow does."""
    found = SiteFlows()
    for exact, rounded in holds:
        if (found := _solved(network, design, exact, Leeway.NONE, deadline)).plan:
            break
        if (found := _solved(network, design, rounded, Leeway.ANY, deadline)).plan:
            tries = [(rounded, Leeway.NONE), (exact, Leeway.OVERFLOW), (rounded, Leeway.OVERFLOW)]
            closer = (_solved(network, design, *each, deadline) for each in [*tries, (exact, Leeway.ANY)])
            return next((each for each in closer if each.plan), found)
        if not found.is_proven:
            break
    return found


def _block_by_block(network: Network, design: Ints, holds: Holds, deadline: float) -> SiteFlows:
    """So that only the blocks that need leeway get it. A supplier that any scenario uses runs in all."""
    networks = BlockNetworks(network)
    plans: list[tuple[Plan, ...]] = []
    for period in range(len(network.horizon.periods)):
        row: list[Plan] = []
        for scenario in range(len(network.horizon.scenarios)):
            found = _least_broken(networks.block(period, scenario), design, holds, deadline)
            if found.plan is None:
                return found
            row.append(found.plan.plans[0][0])
        running = [plan.suppliers for plan in row if plan.suppliers is not None]
        suppliers = np.any(running, axis=0) if len(running) == len(row) else None
        plans.append(tuple(replace(plan, suppliers=suppliers) for plan in row))
    return SiteFlows(BlockPlan(tuple(plans)))


def _solved(network: Network, design: Ints, held: HeldFlows, leeway: Leeway, deadline: float) -> SiteFlows:
    if (left := deadline - time.monotonic()) < 0:
        return SiteFlows()
    network = _held_to(network, held)
    if leeway:
        network = _with_leeway(network, design, held.legs, leeway)
    if has_operations(network) or (network.held_flows and has_inner_circle(network)):
        weight = network.horizon.quantity.sum(axis=2).max() * network.products.weight.max()
        given = network.stock.initial.sum() + network.returns.quantity.sum()
        ample = _AMPLE * float(weight + given * network.products.weight.max() + held.upper.sum())
        for figure in ("options.capacity", "suppliers.capacity"):
            capacity = figure_at(network, figure)
            network = with_figure(network, figure, np.where(np.isinf(capacity), ample, capacity))
    designs = np.tile(design, (len(network.horizon.periods), 1))
    return best_flows(network, designs, has_kernels=False, seconds=None if left == math.inf else left)


def _on_legs(network: Network, legs: Legs) -> Mask:
    """(lanes,) those that some leg may take."""
    lanes = network.lanes
    count = len(lanes.mode_names)
    pairs = pair_keys(network, lanes.origin, lanes.destination)
    of_legs = pair_keys(network, legs.origin, legs.destination)
    is_named = legs.mode != ANY
    by_mode = np.isin(pairs * count + lanes.mode, (of_legs * count + legs.mode)[is_named])
    return by_mode | np.isin(pairs, of_legs[~is_named])


def _usable_lanes(network: Network, design: Ints, legs: Legs) -> Ints:
    """Between places that run, and on a leg wherever the legs cover all of a place's products."""
    lanes = network.lanes
    runs = np.ones(network.n_nodes, bool)
    runs[network.first_site : network.first_customer] = design != CLOSED
    index = LegIndex(legs, network.first_customer, network.n_nodes)
    covered = index.sides(legs.origin, legs.destination)[legs.product == ANY]
    is_free = ~np.isin(index.sides(lanes.origin, lanes.destination), covered)
    is_usable = runs[lanes.origin] & runs[lanes.destination] & (is_free | _on_legs(network, legs))
    return np.flatnonzero(is_usable).astype(np.int32)


def _held_to(network: Network, held: HeldFlows) -> Network:
    """The rules on what the legs settle are lifted. A place's only leg needs no row, as it has no rival."""
    legs = held.legs
    index = LegIndex(legs, network.first_customer, network.n_nodes)
    customers = network.first_customer + np.arange(len(network.customers))
    is_supplied = np.isin(customers, legs.destination)
    network = overridden(network, "customers.max_km", is_supplied, np.inf)
    network = overridden(network, "optional.customers.sourcing", is_supplied, Sourcing.SPLIT)
    network = overridden(network, "lanes.min_flow", _on_legs(network, legs), 0.0)
    is_whole = held.is_share & (index.totals(held.upper)[index.group] >= 1 - 1e-9)
    is_alone = (np.bincount(index.group)[index.group] == 1) & is_whole & (legs.product == ANY)
    for end, figure in ((legs.destination, "unserved_cost"), (legs.origin, "uncollected_cost")):
        is_in_full = np.isin(customers, end[is_whole]) & ~np.isin(
            customers, end[~is_whole | (legs.product != ANY)]
        )
        network = overridden(network, f"customers.{figure}", is_in_full, np.inf)
    if is_alone.all():
        return network
    rest = ~is_alone
    return replace(network, held_flows=HeldFlows(legs.take(rest), *(column[rest] for column in held[1:])))


def _with_leeway(network: Network, design: Ints, legs: Legs, leeway: Leeway) -> Network:
    network = replace(network, limits=(*network.limits, *_overflow_limits(network, design)))
    every = slice(None)
    lanes: Mask = _on_legs(network, legs) | (leeway == Leeway.ANY)
    lifted: dict[str, Mask | slice] = {
        "options.capacity": every,
        "suppliers.capacity": every,
        "energy.capacity": _dearest_energy(network),
        "lanes.capacity": lanes,
        "optional.lane_products.capacity": lanes[network.lane_products.lane],
    }
    if leeway == Leeway.ANY:
        others = "site_products.capacity", "site_recipes.capacity", "machines.hours"
        lifted |= {f"optional.{figure}": every for figure in others} | {"customers.max_km": every}
        network = overridden(network, "lanes.min_flow", every, 0.0)
    for figure, rows in lifted.items():
        network = overridden(network, figure, rows, np.inf)
    for figure in ("options.min_throughput", "suppliers.min_throughput"):
        network = overridden(network, figure, every, 0.0)
    return network


def _overflow_limits(network: Network, design: Ints) -> Iterator[Limit]:
    """Each place's capacity as a soft limit."""
    tables = network.lanes, network.options, network.suppliers, network.energy, network.lane_products
    charges = [table.unit for table in (*tables, network.site_products)]
    dearest = sum(float((unit * network.prices).sum(axis=1).max(initial=0.0)) for unit in charges)
    of_sites = np.where(design == CLOSED, np.inf, network.options.capacity[design])
    for node, capacity in enumerate(np.append(network.suppliers.capacity, of_sites).tolist()):
        if capacity < np.inf:
            yield Limit(
                "node", "throughput", capacity, node=node, excess_cost=_OVERFLOW_COST * (dearest or 1.0)
            )


def _dearest_energy(network: Network) -> Mask:
    """(sources,) one at each plant, which is only used when the others are spent."""
    energy = network.energy
    order = np.lexsort(((energy.unit * network.prices).sum(axis=1), energy.site))
    is_dearest = np.zeros(len(energy), bool)
    is_dearest[order[np.diff(energy.site[order], append=-1) != 0]] = True
    return is_dearest
