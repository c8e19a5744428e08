"""Whole trips, least flows and single sources for a fixed design: depth-first branch and bound on its LP.

The first descent rounds towards the LP's solution, so it is a diving heuristic. With enough nodes the search
is exact. It counts nodes and never looks at the clock, so its result depends on its input alone.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from gsc_hpc.config.constants import LANE_NODE_WORK, LANE_NODE_WORK_PER_COLUMN, PRUNING_GAP
from gsc_hpc.kernels.work import BUDGET, SPENT
from gsc_hpc.mip.cbc import PersistentLp
from gsc_hpc.mip.product_formulation import ProductFormulation
from gsc_hpc.util.arrays import Floats, Index, Longs

INTEGRALITY = 1e-9  # of a trip, or of a lane's largest flow
SPLIT = 1e-8  # in the program's units: less than this from a second origin is noise


class BoundChange(NamedTuple):
    columns: Index
    lower: float
    upper: float


class LaneResult(NamedTuple):
    x: Floats | None  # the best solution below the cutoff
    value: float
    bound: float


def lane_branches(formulation: ProductFormulation, x: Floats) -> tuple[BoundChange, BoundChange] | None:
    """The branch to take first and the other one; None if the solution is whole."""
    if len(formulation.pair_group):
        sourced = formulation.sourcing_pair >= 0
        columns, pair = formulation.x[: len(sourced)][sourced], formulation.sourcing_pair[sourced]
        flow, group = np.bincount(pair, x[columns]), formulation.pair_group
        is_split = np.bincount(group, flow > SPLIT)[group] > 1
        if is_split.any():  # the largest flow of a split group: large orders are the hardest to place later
            best = int(np.where(is_split, flow, 0).argmax())
            others = (group[pair] == group[best]) & (pair != best)
            return BoundChange(columns[others], 0, 0), BoundChange(columns[pair == best], 0, 0)
    columns = np.append(formulation.trips, formulation.is_used)
    fraction = x[columns] - np.floor(x[columns])
    is_fractional = np.minimum(fraction, 1 - fraction) > INTEGRALITY
    if not is_fractional.any():
        return None
    # The one that costs least to round up, among those that have a charge.
    best = int(np.where(is_fractional, (1 - fraction) * (formulation.cost[columns] + 1e-9), np.inf).argmin())
    column, whole = columns[best : best + 1], float(np.floor(x[columns[best]]))
    down, up = BoundChange(column, -np.inf, whole), BoundChange(column, whole + 1, np.inf)
    return (up, down) if fraction[best] >= 0.5 else (down, up)


def tightens(change: BoundChange, bounds: tuple[Floats, Floats]) -> bool:
    """An LP may pass a bound by its tolerance. Branching there would give the same solution for ever."""
    columns, lower, upper = change
    return bool((bounds[0][columns] < lower).any() or (bounds[1][columns] > upper).any())


def with_changes(bounds: tuple[Floats, Floats], changes: Iterable[BoundChange]) -> tuple[Floats, Floats]:
    lower, upper = bounds[0].copy(), bounds[1].copy()
    for columns, low, high in changes:
        lower[columns], upper[columns] = np.maximum(lower[columns], low), np.minimum(upper[columns], high)
    return lower, upper


def branch_on_lanes(
    formulation: ProductFormulation,
    lp: PersistentLp,
    bounds: tuple[Floats, Floats],
    cutoff: float,
    max_backtracks: int,
    work: Longs,
) -> LaneResult:
    branching = partial(lane_branches, formulation)
    return depth_first(formulation.cost, branching, lp, bounds, cutoff, max_backtracks, work)


def depth_first(
    cost: Floats,
    branching: Callable[[Floats], tuple[BoundChange, BoundChange] | None],
    lp: PersistentLp,
    bounds: tuple[Floats, Floats],
    cutoff: float,
    max_backtracks: int,
    work: Longs,
) -> LaneResult:
    """`lp` has been solved within `bounds`. Nodes that are not explored count with their parent's value."""
    best, bound, backtracks = None, np.inf, 0
    stack: list[tuple[float, tuple[BoundChange, ...]]] = [(-np.inf, ())]
    while stack and backtracks <= max_backtracks and work[BUDGET] >= 0:
        value, changes = stack.pop()
        if value < cutoff * (1 - PRUNING_GAP):
            lower, upper = with_changes(bounds, changes)
            work[SPENT] += LANE_NODE_WORK + LANE_NODE_WORK_PER_COLUMN * len(lower)
            solved = lp.solve(lower, upper)
            value = np.inf if solved is None else float((cost * solved[0]).sum())
            if solved is not None and value < cutoff * (1 - PRUNING_GAP):
                if (branches := branching(solved[0])) is None:
                    best, cutoff = solved[0], value
                elif all(tightens(change, (lower, upper)) for change in branches):
                    stack += [(value, (*changes, change)) for change in reversed(branches)]
                    continue
            backtracks += 1
        bound = min(bound, value)
    return LaneResult(best, np.inf if best is None else cutoff, min([bound, *(value for value, _ in stack)]))
