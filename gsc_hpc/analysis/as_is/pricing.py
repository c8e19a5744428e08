"""Last year's flows as an audited plan, and the same sourcing carried over the orders and the horizon."""

import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gsc_hpc.analysis.as_is.completion import Holds, complete
from gsc_hpc.analysis.as_is.deliveries import as_delivered, served_shares
from gsc_hpc.analysis.as_is.missing_lanes import with_missing_lanes
from gsc_hpc.analysis.as_is.networks import unchanged
from gsc_hpc.analysis.as_is.records import Records, records_of
from gsc_hpc.analysis.baseline import baseline_network
from gsc_hpc.analysis.design_flows import SiteFlows
from gsc_hpc.analysis.idle_sites import existing_design
from gsc_hpc.model.audit import Audit, audit
from gsc_hpc.model.block_networks import with_default_parts
from gsc_hpc.model.network import Network
from gsc_hpc.model.operations import ANY
from gsc_hpc.model.plan import CLOSED, BlockPlan, Plan
from gsc_hpc.model.recorded_flows import HeldFlows, LegIndex, Legs
from gsc_hpc.util.arrays import Floats, Ints, Mask


class Priced(NamedTuple):
    network: Network  # with the lanes that the tables lack
    plan: BlockPlan
    checked: Audit


class LastYear(NamedTuple):
    priced: Priced  # on the unchanged tables, with what was delivered as the orders
    records: Records
    ordered: Network  # the same tables with their own orders
    whole: Network  # with its periods and scenarios too
    missing_lanes: list[str]


class AsIs(NamedTuple):
    last_year: LastYear | None = None
    carried: Priced | None = None  # on the orders that the plan meets, so that the two compare
    reason: str = ""  # why either is missing


def solve_as_is(network: Network, seconds: float | None) -> AsIs | None:
    """None without a baseline."""
    if network.baseline is None:
        return None
    started = time.monotonic()
    # A limit's share must be of the very figure that is reported, and that took no heed of the time.
    year = solve_last_year(network, None if any(x.share is not None for x in network.limits) else seconds)
    if isinstance(year, str):
        return AsIs(reason=year)
    if year.priced.network is year.whole:
        return AsIs(year, year.priced)
    left = None if seconds is None else seconds - (time.monotonic() - started)
    design = year.priced.plan.design[0]
    found = complete(
        _bare(year.whole, design), design, _by_shares(year.ordered, _carried_records(year)), left
    )
    if found.plan is None:
        return AsIs(year, reason=_why_not(found, "the orders of the tables"))
    return AsIs(year, Priced(year.whole, found.plan, audit(year.whole, found.plan)))


def solve_last_year(network: Network, seconds: float | None = None) -> LastYear | str:
    """Or why its flows cannot be completed. No limit that is a share of them plays a part in that."""
    whole, records, missing = with_missing_lanes(with_default_parts(network), records_of(network))
    ordered = unchanged(whole)
    year = as_delivered(ordered, records)
    design = _design(year, records.legs)
    bare = _bare(replace(year, limits=tuple(x for x in year.limits if x.share is None)), design)
    found = complete(bare, design, _by_quantities(year, records) + _by_shares(year, records), seconds)
    if found.plan is None:
        return _why_not(found, "last year's orders")
    return LastYear(Priced(year, found.plan, audit(year, found.plan)), records, ordered, whole, missing)


def legs_of(network: Network, plan: Plan) -> tuple[Legs, Floats]:
    """Each flow of a plan, and its weight."""
    lanes = network.lanes
    product = np.zeros(len(plan.lanes), np.int32) if plan.product is None else plan.product
    legs = Legs(lanes.origin[plan.lanes], lanes.destination[plan.lanes], lanes.mode[plan.lanes], product)
    return legs, plan.quantity * network.products.weight[product]


def _why_not(found: SiteFlows, orders: str) -> str:
    if not found.is_proven:
        return "The baseline's flows were not completed in the time."
    return (
        f"The sites that ran cannot meet {orders} from the baseline's sources, whatever their capacities. "
        "Check that each is marked as existing, handles what it sent, and has a lane that supplies it."
    )


def _design(network: Network, legs: Legs) -> Ints:
    """The existing sites, and any other that moved goods."""
    design = existing_design(network)
    sites = np.arange(len(design))
    is_added = (design == CLOSED) & np.isin(
        network.first_site + sites, np.append(legs.origin, legs.destination)
    )
    return np.where(is_added, np.searchsorted(network.options.site, sites), design).astype(np.int32)


def _bare(network: Network, design: Ints) -> Network:
    existing = np.isin(np.arange(len(network.options)), design)
    return baseline_network(replace(network, options=replace(network.options, existing=existing)))[0]


def _by_shares(network: Network, records: Records) -> Holds:
    """Each place takes from its sources in last year's proportions; failing that, in any."""
    index = records.leg_index(network)
    weight = np.nan_to_num(records.weight, nan=1.0)
    total = index.totals(weight)[index.group]
    share = weight / total * served_shares(network, records)[index.group]
    is_in_full = index.totals(share)[index.group] >= 1 - 1e-9
    slack = (records.rounding + share * index.totals(records.rounding)[index.group]) / total
    every = np.ones(len(share), bool)
    exact = HeldFlows(records.legs, share, share, every)
    rounded = HeldFlows(records.legs, np.maximum(share - slack, 0), np.minimum(share + slack, 1), every)
    free = HeldFlows(records.legs, np.zeros(len(share)), np.where(is_in_full, 1.0, share), every)
    return [(exact, rounded), (free, free)]


def _by_quantities(network: Network, records: Records) -> Holds:
    """What the sites received is taken as it stands. The customers' orders fix the other legs."""
    is_intake: Mask = records.legs.destination < network.first_customer
    if not is_intake.any():
        return []

    def pinned(held: HeldFlows, slack: Floats | float) -> HeldFlows:
        lower = np.where(is_intake, records.weight - slack, held.lower)
        upper = np.where(is_intake, records.weight + slack, held.upper)
        return HeldFlows(held.legs, lower, upper, ~is_intake)

    exact, rounded = _by_shares(network, records)[0]
    return [(pinned(exact, 0.0), pinned(rounded, records.rounding))]


def _carried_records(year: LastYear) -> Records:
    """With the legs that were filled in after a site whose intake is recorded, as they settle that."""
    records = year.records
    network = year.priced.network
    tier = np.repeat(np.arange(4), network.size)
    legs = records.legs
    earliest = tier[legs.destination[legs.origin < network.first_customer]].min(initial=3)
    flows, weight = legs_of(network, year.priced.plan.plans[0][0])
    index = LegIndex(legs, network.first_customer, network.n_nodes)
    is_later = (index.find(flows)[0] < 0) & (tier[flows.destination] > earliest)
    is_later &= flows.origin < network.first_customer
    later = flows.take(is_later)
    if len(network.products.ids) == 1:
        later = later._replace(product=np.full_like(later.product, ANY))
    return records._replace(
        legs=legs.joined(later),
        weight=np.append(records.weight, weight[is_later]),
        rounding=np.append(records.rounding, 1e-6 * weight[is_later]),
        paid=np.append(records.paid, np.full(is_later.sum(), np.nan)),
    )
