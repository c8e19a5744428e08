"""What a block with recipes, returns or stock must know of the rest of its scenario."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gsc_hpc.compile.flow_bounds import has_inner_circle
from gsc_hpc.compile.goods_nodes import SiteGoods
from gsc_hpc.compile.problem import PeriodPlace
from gsc_hpc.compile.processes import block_totals, process_entries
from gsc_hpc.compile.returns import PeriodReturns, returned_products, scenario_returns
from gsc_hpc.compile.stock_rows import stock_units
from gsc_hpc.compile.volumes import Volumes, bound_volumes
from gsc_hpc.config.volumes import UNBOUNDED
from gsc_hpc.errors import SolverError
from gsc_hpc.model.network import Network
from gsc_hpc.util.arrays import Floats, Mask


class PeriodGoods(NamedTuple):
    place: PeriodPlace
    sites: SiteGoods
    returns: PeriodReturns
    typical_quantity: (
        float  # the units ordered, returned or stocked at first, in the scenario's fullest period
    )
    # Some optimal plan keeps within these.
    flow: Floats  # (products,) through any node
    runs: Floats  # (site recipes,)
    opening: Floats  # (sites, products) stock
    closing: Floats  # (sites, products) stock
    is_worth_keeping: Mask  # (sites, products) as a surplus, or since a lane may take it away later
    may_circle: bool  # whether goods may go round a circle of lanes


def has_operations(network: Network) -> bool:
    return bool(len(network.recipes.ids) or len(network.returns.returned) or len(network.stock.node))


def scenario_goods(whole: Network, networks: Sequence[Network], scenario: int) -> list[PeriodGoods]:
    """For these blocks of the whole network, which are one scenario's in order."""
    sites = SiteGoods.of(whole)
    last = len(networks) - 1
    returns = scenario_returns(networks, scenario)
    totals = [block_totals(network, sites.role, period == last) for period, network in enumerate(networks)]
    arising = np.zeros((len(whole.products.ids), len(networks)))
    arising[returned_products(whole)] = np.column_stack([each.arising.sum(axis=0) for each in returns])
    volumes = bound_volumes(process_entries(whole), totals, arising, np.asarray(sites.is_kept.any(axis=0)))
    circling = np.column_stack([each.circling for each in totals])
    if circling.any() and not has_inner_circle(whole):
        circling[:] = 0
    volumes = volumes._replace(present=volumes.present + circling)
    _refuse_if_unbounded(whole, volumes)

    ordered = np.array([each.ordered.sum() for each in totals])
    typical = float((ordered + arising.sum(axis=0)).max() + totals[0].initial.sum())
    stage = whole.horizon.stage
    of_runs = 2 * len(arising) + whole.site_recipes.recipe
    opening = stock_units(networks[0], networks[0].stock.initial)
    has_use = _has_later_use(whole, sites)
    by_period = []
    for period, own in enumerate(totals):
        closing = np.minimum(own.shelf_room, volumes.closing[:, period])
        shares_design = period < last and bool(stage[period] == stage[period + 1])
        by_period.append(
            PeriodGoods(
                place=PeriodPlace(period == 0, period == last, shares_design),
                sites=sites,
                returns=returns[period],
                typical_quantity=typical,
                flow=volumes.present[:, period],
                runs=np.minimum(own.run_room, volumes.runs[of_runs, period]),
                opening=opening,
                closing=closing,
                is_worth_keeping=(closing > 0) & (has_use | volumes.surplus.any(axis=1)),
                may_circle=bool(circling[:, period].any()),
            )
        )
        opening = closing
    return by_period


def _has_later_use(network: Network, sites: SiteGoods) -> Mask:
    """(sites, products) whether lanes lead to a customer that ever orders it, or to a use as an input."""
    lanes = network.lanes
    outward = np.flatnonzero(lanes.origin < network.first_customer)
    is_reached = np.zeros((network.n_nodes, sites.role.shape[1]), bool)
    is_reached[: network.first_customer] = sites.is_input
    is_reached[network.first_customer + network.orders.customer, network.orders.product] = True
    senders, first = np.unique(lanes.origin[outward], return_index=True)
    while len(outward):
        leads_on = np.logical_or.reduceat(is_reached[lanes.destination[outward]], first)
        if not (leads_on & ~is_reached[senders]).any():
            break
        is_reached[senders] |= leads_on
    return is_reached[: network.first_customer]


def _refuse_if_unbounded(network: Network, volumes: Volumes) -> None:
    of_recipes = volumes.runs[2 * len(network.products.ids) :].max(axis=1)
    if len(recipes := np.flatnonzero(of_recipes > UNBOUNDED)):
        names = ", ".join(network.recipes.ids[recipe] for recipe in recipes)
        raise SolverError(
            f"Nothing bounds the runs of the recipes {names}: what a run gives or takes can call for further "
            "runs without end. Give their rows in site_recipes a capacity, or the sites that run them."
        )
    if len(products := np.flatnonzero(volumes.present.max(axis=1) > UNBOUNDED)):
        name = network.products.ids[products[0]] or "the product"
        raise SolverError(
            f"Nothing bounds how much of {name} may move. Give every supplier, plant and DC a capacity."
        )
