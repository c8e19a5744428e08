"""Changes that let all demand be met. Limits play no part, so a maximum flow is an exact proof."""

from collections.abc import Iterator
from contextlib import suppress
from decimal import ROUND_CEILING
from itertools import islice

import numpy as np

from gsc_hpc.analysis.infeasibility.capacity_bounds import CapacityBounds
from gsc_hpc.analysis.infeasibility.changes import (
    FeasibilityRepair,
    TableEdit,
    applied,
    largest_row,
    less_demand,
    more_capacity,
    no_status,
)
from gsc_hpc.analysis.infeasibility.links import missing_links
from gsc_hpc.analysis.infeasibility.max_flow import ArcKind, MaxFlow
from gsc_hpc.analysis.infeasibility.rules import FixedStatus
from gsc_hpc.analysis.infeasibility.wording import amount, as_typed
from gsc_hpc.model.network import Status
from gsc_hpc.util.arrays import Index

# For statuses, and again for capacities.
MOST_SINGLES = 3
MOST_TRIALS = 12


def capacity_repairs(flow: MaxFlow) -> list[FeasibilityRepair]:
    """Alternatives, with lower demand last. `flow` is maximal, and falls short."""
    found: list[FeasibilityRepair] = []
    with suppress(TimeoutError):
        for single in _single_changes(flow):
            found.append(single)
        if not found:
            found.append(_joint_change(flow))
            found += _reopening(flow)
    if found and not flow.capacities.inflow[flow.capacities.demand > 0].any():
        return found  # to serve nobody is no repair
    network = flow.network
    changes = [
        less_demand(network, node - network.first_customer, as_typed(demand) - flow.quantity(delivered))
        for node, demand, delivered in flow.short_orders[["subject", "upper", "carried"]].tolist()
    ]
    verdict = f"That is {_amount(flow, flow.shortfall)} less, the least that must go unserved."
    return [*found, FeasibilityRepair(changes, verdict, True, float(flow.quantity(flow.shortfall)))]


def _single_changes(flow: MaxFlow) -> Iterator[FeasibilityRepair]:
    """An arc that is enough with no bound is in every cut that is short, so it needs just the shortfall."""
    crossing = flow.arcs_between(flow.reached, flow.sink_side())
    is_closed = flow.arcs["kind"][crossing] == ArcKind.CLOSED
    for arc in islice(_enough_alone(flow, crossing[is_closed]), MOST_SINGLES):
        yield FeasibilityRepair([_edit(flow, arc)], "", True)
    verdict = f"That adds {_amount(flow, flow.shortfall)}, the least that would do."
    added = float(flow.quantity(flow.shortfall))
    for arc in islice(_enough_alone(flow, crossing[~is_closed]), MOST_SINGLES):
        yield FeasibilityRepair([_edit(flow, arc, flow.shortfall)], verdict, True, added)


def _enough_alone(flow: MaxFlow, arcs: Index) -> Iterator[int]:
    for arc in arcs[:MOST_TRIALS].tolist():
        trial = flow.copy()
        trial.lift(np.array([arc]))
        if not trial.maximise().shortfall:
            yield arc


def _joint_change(flow: MaxFlow) -> FeasibilityRepair:
    links = missing_links(flow)
    flow = MaxFlow(CapacityBounds(applied(flow.network, links)), flow.deadline) if links else flow.copy()
    gains = flow.add_least_capacity()
    changes = [_edit(flow, arc, extra) for arc, extra in gains.items()]
    added = sum(gains.values())
    if not links:
        verdict = f"That adds {_amount(flow, added)} of capacity in all, the least that would do."
        return FeasibilityRepair(changes, verdict, True, float(flow.quantity(added)))
    if not changes:
        return FeasibilityRepair(links, "", len(links) == 1)
    verdict = f"With those routes, {_amount(flow, added)} is the least capacity to add; others may need less."
    return FeasibilityRepair(links + changes, verdict, False)


def _reopening(flow: MaxFlow) -> list[FeasibilityRepair]:
    """Closed sites on the cut, the largest first, if they are enough together."""
    if flow.capacities.unreachable.any():
        return []  # the joint change opens sites already
    shut = np.flatnonzero(flow.arcs["kind"] == ArcKind.CLOSED)
    trial = flow.copy()
    changes = []
    while trial.maximise().shortfall:
        useful = np.intersect1d(shut, trial.arcs_between(trial.reached, trial.sink_side()))
        if not len(useful):
            return []
        arc = useful[flow.capacities.capacity[flow.arcs["subject"][useful]].argmax()]
        shut = shut[shut != arc]
        trial.lift(np.array([arc]))
        changes.append(_edit(flow, arc))
    return [FeasibilityRepair(changes, "That would work, though fewer might.", False)]


def _edit(flow: MaxFlow, arc: int, extra: int = 0) -> TableEdit:
    """The change that opens this arc, or gives it so many more units."""
    network = flow.network
    kind = flow.arcs["kind"][arc]
    subject = int(flow.arcs["subject"][arc])
    if kind == ArcKind.CLOSED:
        return no_status(network, FixedStatus(subject, Status.CLOSED))
    if kind == ArcKind.LANE or subject < network.first_site:
        table = "lanes" if kind == ArcKind.LANE else "suppliers"
    else:
        table = "energy" if kind == ArcKind.ENERGY else "options"
        subject = largest_row(network, table, subject - network.first_site)
    return more_capacity(network, table, subject, flow.quantity(extra))


def _amount(flow: MaxFlow, units: int) -> str:
    return amount(flow.network, float(flow.quantity(units)), rounding=ROUND_CEILING)
