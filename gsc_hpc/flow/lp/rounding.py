"""A plan from a design's LP in a few solves: many lanes are made whole at once, and trips are rounded up."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from gsc_hpc.config import constants
from gsc_hpc.flow.lp.sifting import Bounds, SiftedLp
from gsc_hpc.mip.cbc import LpUndecidedError
from gsc_hpc.mip.formulation import Formulation
from gsc_hpc.util.arrays import Floats, Index

INTEGRALITY = 1e-9  # of a trip, or of a lane's largest flow
SPLIT = 1e-8  # in the program's units: less than this from a second origin is noise
MOST_SOLVES = 40  # after which the lanes are left to branching
FULL = 0.9  # of a load: such a trip is not worth trying without
TRIMS = 3  # times that trips left empty are taken away


class BoundChange(NamedTuple):
    columns: Index
    lower: Floats | float
    upper: Floats | float


Branches = tuple[BoundChange, BoundChange]  # the one to take first, and the other


class LanePart(NamedTuple):
    """An LP has one for each period and scenario."""

    formulation: Formulation
    columns: Index  # of the LP, for each of its own
    capacity_rows: Index  # of the LP, for each of its choices

    def placed(self, branches: Branches) -> Branches:
        first, second = (change._replace(columns=self.columns[change.columns]) for change in branches)
        return first, second


def with_changes(bounds: Bounds, changes: Iterable[BoundChange]) -> Bounds:
    lower = bounds[0].copy()
    upper = bounds[1].copy()
    for columns, low, high in changes:
        lower[columns] = np.maximum(lower[columns], low)
        upper[columns] = np.minimum(upper[columns], high)
    return lower, upper


def fractional(columns: Index, x: Floats) -> Index:
    return columns[np.abs(x[columns] - np.round(x[columns])) > INTEGRALITY]


def source_branches(formulation: Formulation, x: Floats, most: int | None = None) -> list[Branches]:
    """For each split group, its largest source or not. Large orders come first, as the hardest to place."""
    if not len(formulation.pair_group):
        return []
    sourced = formulation.sourcing_pair >= 0
    columns = formulation.x[: len(sourced)][sourced]
    pair = formulation.sourcing_pair[sourced]
    flow = np.bincount(pair, x[columns])
    group = formulation.pair_group
    split = np.flatnonzero(np.bincount(group, flow > SPLIT)[group] > 1)
    split = split[np.argsort(-flow[split], kind="stable")]
    largest = split[np.sort(np.unique(group[split], return_index=True)[1])]
    return [
        (
            BoundChange(columns[(group[pair] == group[best]) & (pair != best)], 0, 0),
            BoundChange(columns[pair == best], 0, 0),
        )
        for best in largest[:most]
    ]


def round_lanes(
    parts: Sequence[LanePart], lp: SiftedLp, bounds: Bounds, x: Floats, dive_steps: int = 0
) -> Floats | None:
    """A whole solution from the LP's solution `x`, or None if none was found.

    Each step of the dive settles the clearest sources or least flows. Then the rest are settled at once, and
    trips are rounded up. Where a step leaves no solution, only its first half is taken, and so on.
    """
    pending = _open_decisions(parts, x, dive_steps > 0)
    changes = [first for first, _ in pending]
    with suppress(LpUndecidedError):
        for step in range(1, dive_steps + MOST_SOLVES):
            if not pending:
                return _without_empty_trips(parts, lp, bounds, x)
            tighter = with_changes(bounds, changes)
            if (found := lp.solve(*tighter).x) is not None:
                bounds = tighter
                x = found
                pending = _open_decisions(parts, x, step < dive_steps)
                changes = [first for first, _ in pending]
            elif len(changes) > 1:
                changes = changes[: len(changes) // 2]
            elif changes[0] is pending[0][0]:
                changes = [pending[0][1]]
            else:
                break
    return None


def _open_decisions(parts: Sequence[LanePart], x: Floats, is_dive: bool = False) -> list[Branches]:
    """Sources and least flows move the goods, so trips wait for them."""
    first = constants.DIVE_SHARE if is_dive else 1.0
    for kind, share in ((source_branches, first), (_least_flow_branches, first), (_more_trips, 1.0)):
        found: list[Branches] = []
        for part in parts:
            own = kind(part.formulation, x[part.columns])
            found += map(part.placed, own[: math.ceil(share * len(own))])
        if found:
            return found
    return []


def _least_flow_branches(formulation: Formulation, x: Floats) -> list[Branches]:
    """A lane stays in use if it carries half of its least flow. The clearest come first."""
    columns = fractional(formulation.is_used, x)
    if not len(columns):
        return []
    lanes = formulation.min_flow_lanes[columns - formulation.is_used[0]]
    filled = formulation.carried(x)[lanes] / formulation.products.lanes.min_flow[lanes]
    order = np.argsort(-np.abs(filled - 0.5), kind="stable")
    return [
        (BoundChange(column, used, used), BoundChange(column, 1 - used, 1 - used))
        for column, used in zip(
            columns[order, None], (filled[order] >= 0.5).astype(int).tolist(), strict=True
        )
    ]


def _more_trips(formulation: Formulation, x: Floats) -> list[Branches]:
    columns = fractional(formulation.trips, x)
    return [
        (BoundChange(column, whole, whole), BoundChange(column, -np.inf, whole - 1))
        for column, whole in zip(columns[:, None], np.ceil(x[columns]).tolist(), strict=True)
    ]


def _without_empty_trips(parts: Sequence[LanePart], lp: SiftedLp, bounds: Bounds, x: Floats) -> Floats:
    """The room in trips that were rounded up draws goods from other lanes, which may then need fewer."""
    with suppress(LpUndecidedError):
        for _ in range(TRIMS):
            lower, upper = with_changes(bounds, ())
            is_fewer = False
            for formulation, columns, _ in parts:
                lanes = formulation.trip_lanes
                trips = columns[formulation.trips]
                loads = formulation.carried(x[columns])[lanes] / formulation.products.lanes.load[lanes]
                lower[trips] = upper[trips] = np.ceil(loads - INTEGRALITY)
                is_fewer |= bool((upper[trips] < x[trips] - 0.5).any())
            found = lp.solve(lower, upper).x if is_fewer else None
            if found is None or _open_decisions(parts, found):
                break
            x = found
    return x


def with_lanes_fixed(parts: Sequence[LanePart], bounds: Bounds, x: Floats) -> Bounds:
    """At the trips, used lanes and sources of a whole solution."""
    lower, upper = with_changes(bounds, ())
    for own, columns, _ in parts:
        whole = columns[np.append(own.trips, own.is_used)]
        lower[whole] = upper[whole] = np.round(x[whole])
        is_shut = np.zeros(len(own.products.lanes.load), bool)
        is_shut[np.append(own.trip_lanes, own.min_flow_lanes)[upper[whole] == 0]] = True
        upper[columns[own.transport[is_shut[own.network_lane]]]] = 0
        sourced = np.flatnonzero(own.sourcing_pair >= 0)
        flows = columns[own.transport[sourced]]
        sent = np.bincount(own.sourcing_pair[sourced], x[flows], len(own.pair_group))
        largest = np.full(own.pair_group.max(initial=0) + 1, SPLIT)
        np.maximum.at(largest, own.pair_group, sent)
        upper[flows[(sent < largest[own.pair_group])[own.sourcing_pair[sourced]]]] = 0
    return lower, upper


def with_fewer_trips(parts: Sequence[LanePart], lp: SiftedLp, bounds: Bounds, x: Floats) -> Floats:
    """Improves a whole solution: each last trip that is not full is dropped, if its goods go cheaper without.

    All the other whole numbers and sources stay, so each trial is a plan. The emptiest trips are tried first.
    """
    lower, upper = with_lanes_fixed(parts, bounds, x)
    trips = []
    last_load = []
    for own, columns, _ in parts:
        loads = own.carried(x[columns])[own.trip_lanes] / own.products.lanes.load[own.trip_lanes]
        trips.append(columns[own.trips])
        last_load.append(loads + 1 - lower[trips[-1]])
    filled = np.concatenate(last_load)
    order = np.argsort(filled, kind="stable")[: np.count_nonzero(filled < FULL)]
    value = lp.value(x)
    with suppress(LpUndecidedError):
        for column in np.concatenate(trips)[order[: constants.TRIP_TRIALS]].tolist():
            lower[column] = upper[column] = upper[column] - 1
            found = lp.solve(lower, upper, value)
            if found.x is not None and found.bound < value:
                value = found.bound
                x = found.x
            else:
                lower[column] = upper[column] = upper[column] + 1
    return x
