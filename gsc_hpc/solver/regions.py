"""Sets of designs, and how one is split around its best design (Lawler's method).

A design is told by which places run in any period. The places are the sites and the chosen suppliers.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gsc_hpc.model.block_networks import BlockNetworks, with_figure
from gsc_hpc.model.blocks import EACH, NO_METRIC, POOLED, Change
from gsc_hpc.model.network import Limit, Network, Status
from gsc_hpc.model.plan import CLOSED, BlockPlan, Plan
from gsc_hpc.util.arrays import Mask

_STATUS = "sites.status"
_BY_FLOW = ("capacity", "unit")  # the figures of a place that charge nothing for running it


class Region(NamedTuple):
    """The designs in which some nodes run, and others never do."""

    running: tuple[int, ...] = ()
    closed: tuple[int, ...] = ()
    limits: tuple[Limit, ...] = ()  # on the number of sites

    def network(self, whole: Network) -> Network:
        """A status holds in every period, so with several a limit says that a site runs in one of them."""
        is_timed = len(whole.horizon.periods) > 1
        timed = [node for node in self.running if is_timed]
        limits = [Limit("node", "sites", min=1, node=node, period=POOLED) for node in timed]
        network = replace(whole, limits=(*whole.limits, *self.limits, *limits))
        network = _with_status(network, [node for node in self.running if node not in timed], Status.OPEN)
        return _with_status(network, list(self.closed), Status.CLOSED)

    def start(self, network: Network, near: BlockPlan) -> BlockPlan:
        """The design of `near`, moved into the region. It has no flows."""
        design = near.design
        suppliers = near.suppliers
        options = network.options
        for node in (*self.running, *self.closed):
            site = node - network.first_site
            if site < 0 and suppliers is not None and (node in self.closed or not suppliers[:, node].any()):
                suppliers[:, node] = node in self.running
            elif site >= 0 and node in self.closed:
                design[:, site] = CLOSED
            elif site >= 0 and (design[:, site] == CLOSED).all():
                own = np.flatnonzero(options.site == site)
                design[:, site] = own[np.argmax(options.capacity[own])]
        return BlockPlan.of_design(design, suppliers)


def _with_status(network: Network, nodes: list[int], status: Status) -> Network:
    suppliers = [node for node in nodes if node < network.first_site]
    sites = np.array([node - network.first_site for node in nodes if node >= network.first_site], np.int32)
    if suppliers:
        statuses = network.supplier_rules.status.copy()
        statuses[suppliers] = status
        network = with_figure(network, "optional.suppliers.status", statuses)
    if len(sites):
        statuses = network.sites.status.copy()
        statuses[sites] = status
        network = with_figure(network, _STATUS, statuses)
        if (blocks := network.blocks) and any(change.figure == _STATUS for change in blocks.changes):
            last = Change(_STATUS, NO_METRIC, sites, float(status), np.nan, EACH, EACH)
            network = replace(network, blocks=blocks.with_changes([*blocks.changes, last]))
    return network


def running_places(network: Network, plan: BlockPlan) -> Mask:
    """(suppliers and sites,)"""
    suppliers = np.ones(network.first_site, bool) if plan.suppliers is None else plan.suppliers.any(axis=0)
    return np.append(suppliers, (plan.design != CLOSED).any(axis=0))


def used_places(network: Network, plan: BlockPlan) -> Mask:
    """(suppliers and sites,) the places that send or receive anything, in any block."""
    is_used = np.zeros(network.n_nodes, bool)
    blocks: Iterator[Plan] = (own for row in plan.plans for own in row)
    for block in blocks:
        lanes = block.lanes[block.quantity > 0]
        is_used[network.lanes.origin[lanes]] = True
        is_used[network.lanes.destination[lanes]] = True
    is_used[: network.first_site] &= network.supplier_rules.is_chosen
    return is_used[: network.first_customer]


class Splitter:
    def __init__(self, network: Network) -> None:
        self._network = network
        networks = BlockNetworks(network)
        periods = range(len(network.horizon.periods))
        status = np.array([networks.block(period, 0).sites.status for period in periods])
        rules = network.supplier_rules
        self._is_free = np.append(
            rules.is_chosen & (rules.status == Status.FREE),
            (status != Status.OPEN).all(axis=0) & (status == Status.FREE).any(axis=0),
        )
        self._is_costless = _costless_places(network)

    def parts(self, region: Region, plan: BlockPlan) -> Iterator[Region]:
        """They share no design, and have all the region's but that of `plan`.

        An idle place that costs nothing is left out of account. Whether it runs or not, the plan stays best.
        """
        network = self._network
        is_open = self._is_free.copy()
        is_open[[*region.running, *region.closed]] = False
        is_spare = is_open & self._is_costless & ~used_places(network, plan)
        runs = running_places(network, plan)
        for node in np.flatnonzero(is_open & runs & ~is_spare).tolist():
            yield region._replace(closed=(*region.closed, node))
            region = region._replace(running=(*region.running, node))
        tiers = {
            "suppliers": slice(0, network.first_site),
            "plants": slice(network.first_site, network.first_dc),
            "dcs": slice(network.first_dc, network.first_customer),
        }
        for scope, tier in tiers.items():
            others = (tier.start + np.flatnonzero((is_open & ~runs & ~is_spare)[tier])).tolist()
            may_count = scope != "suppliers" and len(plan.plans) == 1 and not is_spare[tier].any()
            if may_count and len(others) > 1:  # one part then has every design with a further site
                more = Limit(scope, "sites", min=int(runs[tier].sum()) + 1)
                yield region._replace(limits=(*region.limits, more))
                region = region._replace(closed=(*region.closed, *others))
                continue
            for node in others:
                yield region._replace(running=(*region.running, node))
                region = region._replace(closed=(*region.closed, node))


def _costless_places(network: Network) -> Mask:
    """(suppliers and sites,) those whose running, with no flow, is sure to change nothing."""
    options = network.options
    changed = (change.figure.rpartition(".") for change in network.horizon.changes)
    if (
        any(limit.metric == "sites" for limit in network.limits)
        or any(
            table.endswith(("options", "suppliers")) and name not in _BY_FLOW for table, _, name in changed
        )
        or any(change.figure == _STATUS for change in network.horizon.changes)
        or len(network.stock.node)
        or network.tariffs.ids
    ):
        return np.zeros(network.first_customer, bool)
    least = network.figure("options.min_throughput")
    risk = options.risk_rate * options.risk_loss
    charges = np.column_stack(
        [options.opening, options.fixed, options.closing, options.social_cost, risk, least]
    )
    has_charge = np.bincount(options.site, charges.any(axis=1), len(network.sites)) > 0
    of_suppliers = network.supplier_rules.fixed.any(axis=1) | (network.figure("suppliers.min_throughput") > 0)
    return ~np.append(of_suppliers, has_charge)
