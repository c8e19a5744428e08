"""Changes that let all demand be met. Limits play no part, so a maximum flow is an exact proof."""

from collections.abc import Iterator
from contextlib import suppress
from decimal import ROUND_CEILING

from gsc_hpc.analysis.infeasibility.capacity_bounds import CapacityBounds
from gsc_hpc.analysis.infeasibility.changes import (
    FeasibilityRepair,
    TableEdit,
    applied,
    less_demand,
    more_capacity,
    no_status,
)
from gsc_hpc.analysis.infeasibility.links import missing_links
from gsc_hpc.analysis.infeasibility.max_flow import MaxFlow
from gsc_hpc.analysis.infeasibility.rules import FixedStatus
from gsc_hpc.analysis.infeasibility.wording import amount
from gsc_hpc.model.network import Status

MOST_SINGLES, MOST_TRIALS = 3, 12  # for statuses, and again for capacities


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
    changes = [less_demand(flow.network, node, flow.quantity(cut)) for node, cut in flow.unmet.items()]
    verdict = f"That is {_amount(flow, flow.shortfall)} less, the least that must go unserved."
    return [*found, FeasibilityRepair(changes, verdict, True, float(flow.quantity(flow.shortfall)))]


def _single_changes(flow: MaxFlow) -> Iterator[FeasibilityRepair]:
    """An arc that is enough with no bound is in every cut that is short, so it needs just the shortfall."""
    network, crossing = flow.network, flow.arcs_between(flow.reached, flow.sink_side())
    shortfall = flow.quantity(flow.shortfall)
    for arc in _enough_alone(flow, [arc for arc in crossing if flow.arcs[arc].kind == "closed"]):
        change = no_status(network, FixedStatus(flow.arcs[arc].subject, Status.CLOSED))
        yield FeasibilityRepair([change], "", True)
    for arc in _enough_alone(flow, [arc for arc in crossing if flow.arcs[arc].kind != "closed"]):
        verdict = f"That adds {_amount(flow, flow.shortfall)}, the least that would do."
        yield FeasibilityRepair(
            [more_capacity(network, *flow.arcs[arc], shortfall)], verdict, True, float(shortfall)
        )


def _enough_alone(flow: MaxFlow, arcs: list[int]) -> Iterator[int]:
    found = 0
    for arc in arcs[:MOST_TRIALS]:
        trial = flow.copy()
        trial.lift(arc)
        if not trial.maximise().unmet:
            yield arc
            if (found := found + 1) == MOST_SINGLES:
                return


def _joint_change(flow: MaxFlow) -> FeasibilityRepair:
    links: list[TableEdit] = missing_links(flow)
    flow = MaxFlow(CapacityBounds(applied(flow.network, links)), flow.deadline) if links else flow.copy()
    gains = flow.add_least_capacity()
    changes = [more_capacity(flow.network, *arc, flow.quantity(extra)) for arc, extra in gains.items()]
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
    capacities, trial, changes = flow.capacities, flow.copy(), []
    if capacities.unreachable.any():
        return []  # the joint change opens sites already
    shut = {arc for arc, (kind, _) in enumerate(flow.arcs) if kind == "closed"}
    while trial.maximise().unmet:
        if not (
            useful := shut and [x for x in trial.arcs_between(trial.reached, trial.sink_side()) if x in shut]
        ):
            return []
        arc = max(useful, key=lambda arc: capacities.capacity[flow.arcs[arc].subject])
        shut.remove(arc)
        trial.lift(arc)
        changes.append(no_status(flow.network, FixedStatus(flow.arcs[arc].subject, Status.CLOSED)))
    return [FeasibilityRepair(changes, "That would work, though fewer might.", False)]


def _amount(flow: MaxFlow, units: int) -> str:
    return amount(flow.network, float(flow.quantity(units)), rounding=ROUND_CEILING)
