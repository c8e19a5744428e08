"""Minimum cuts: customers that need more than the sites and lanes before them can bring."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from gsc_hpc.analysis.infeasibility.capacity_bounds import is_short
from gsc_hpc.analysis.infeasibility.max_flow import ArcKind, MaxFlow
from gsc_hpc.analysis.infeasibility.shortages import shortage
from gsc_hpc.analysis.infeasibility.wording import (
    Row,
    amount,
    as_typed,
    ids_of,
    lane_fields,
    lane_words,
    listed,
    named,
    places_of,
    row,
)
from gsc_hpc.model.network import Network
from gsc_hpc.util.arrays import Floats, Index, Mask
from gsc_hpc.util.wording import agreeing

MOST_ROUNDS = 4  # of cuts behind one another
MOST_REGIONS = 5  # in a round; the smaller ones share a row


class MinCut(NamedTuple):
    """Its figures are summed from the tables, so they are a proof however the flow was rounded."""

    places: Index  # the locations behind it
    arcs: Index
    needed: float
    available: float


def bottleneck_rows(maximal: MaxFlow, tiers: list[Row], tolerance: float) -> Iterator[Row]:
    """Each cut is then lifted, to show those that it hides. None repeats a row of `tiers`."""
    capacities = maximal.capacities
    flow = maximal.copy()
    is_unreachable = np.isin(flow.arcs["tail"], np.flatnonzero(capacities.unreachable))
    flow.arcs["capacity"][is_unreachable] = 0
    unreachable = float(capacities.demand[capacities.unreachable].sum())
    for _ in range(MOST_ROUNDS):
        if not flow.maximise().shortfall:
            return
        is_sink_side = flow.sink_side()
        crossing = flow.arcs_between(~is_sink_side, is_sink_side)
        for cut in _cuts(flow, is_sink_side, crossing, tolerance):
            if not any(
                math.isclose(cut.available, tier["available"])
                and not is_short(cut.needed + unreachable, tier["needed"])
                for tier in tiers
            ):
                yield _row(flow, cut)
        flow.lift(crossing[flow.arcs["kind"][crossing] != ArcKind.CLOSED])


def _cuts(flow: MaxFlow, is_sink_side: Mask, crossing: Index, tolerance: float) -> Iterator[MinCut]:
    """The minimum cut nearest to the customers, in parts that no lane joins. The furthest short is first."""
    region = _regions(flow, is_sink_side)
    first_site = flow.balances.first_site
    places = first_site + np.flatnonzero(is_sink_side[first_site : flow.balances.n_locations])
    demand = flow.capacities.demand[places]
    entered = region[flow.arcs["head"][crossing]]
    upper = flow.arcs["upper"][crossing]
    needed = np.bincount(region[places], demand, len(region))
    short = needed - np.bincount(entered, upper, len(region))
    labels = np.flatnonzero(short > tolerance * needed)
    labels = labels[np.argsort(-short[labels], kind="stable")]
    for group in np.split(labels, range(1, MOST_REGIONS)):
        is_behind = np.isin(region[places], group)
        is_into = np.isin(entered, group)
        cut = MinCut(places[is_behind], crossing[is_into], _sum(demand[is_behind]), _sum(upper[is_into]))
        if cut.needed > cut.available:
            yield cut


def _sum(figures: Floats) -> float:
    return float(sum(map(as_typed, figures.tolist())))


def _regions(flow: MaxFlow, inside: Mask) -> Index:
    """Label the nodes so that those which are joined inside share a label."""
    lanes = flow.lanes
    rows = inside[lanes.tail] & inside[lanes.head] & (lanes.upper > 0)
    arcs = flow.arcs[flow.arcs_between(inside, inside)]
    ends = np.append(lanes.tail[rows], arcs["tail"]), np.append(lanes.head[rows], arcs["head"])
    graph = coo_array((np.ones(len(ends[0]), bool), ends), shape=(len(inside),) * 2)
    return np.asarray(connected_components(graph, directed=False)[1])


def _row(flow: MaxFlow, cut: MinCut) -> Row:
    capacities = flow.capacities
    network = flow.network
    arcs = flow.arcs[cut.arcs]
    sites, powered, lanes, closed = (
        sorted(arcs["subject"][arcs["kind"] == kind].tolist())
        for kind in (ArcKind.CAPACITY, ArcKind.ENERGY, ArcKind.LANE, ArcKind.CLOSED)
    )
    customers = cut.places[capacities.demand[cut.places] > 0]
    unsupplied = cut.places[(cut.places < network.first_customer) & (capacities.inflow[cut.places] == 0)]
    short, figures = shortage(network, cut.needed, cut.available)
    means = [named(network, sites)] if sites else []
    means += [f"the energy of {named(network, powered)}"] if powered else []
    means += [_lanes_words(network, lanes)] if lanes else []
    message = (
        f"{named(network, customers)} {agreeing(len(customers), 'is', 'are')} {short}: "
        f"{agreeing(len(customers), 'it needs', 'they need')} {amount(network, cut.needed)}, but only "
        f"{amount(network, cut.available)} can come through {listed(means)}."
    )
    if closed:
        message += f" Other routes pass {named(network, closed)}, {capacities.closed_means}."
    if len(unsupplied):
        message += f" No supply reaches {named(network, unsupplied)}."
    return row(
        "bottleneck" if sites or powered else "lanes_short",
        message,
        customers=ids_of(network, customers),
        **figures,
        sites=places_of(network, sites),
        energy=ids_of(network, powered),
        lanes=[lane_fields(network, lane) for lane in lanes],
        closed=places_of(network, closed),
        no_supply=places_of(network, unsupplied),
    )


def _lanes_words(network: Network, rows: list[int]) -> str:
    if len(rows) == 1:
        return f"the lane {lane_words(network, rows[0])}"
    origins = named(network, np.unique(network.lanes.origin[rows]))
    destinations = named(network, np.unique(network.lanes.destination[rows]))
    return f"{len(rows):,} lanes from {origins} to {destinations}"
