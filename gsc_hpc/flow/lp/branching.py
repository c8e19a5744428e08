"""Branching on the lanes of a fixed design: depth-first branch and bound.

It rounds towards the LP's solution first. With enough nodes the search is exact. It counts nodes and never
looks at the clock, so its result depends on its input alone.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gsc_hpc.config.constants import PRUNING_GAP
from gsc_hpc.flow.lp.rounding import (
    BoundChange,
    Bounds,
    Branches,
    LanePart,
    fractional,
    source_branches,
)
from gsc_hpc.flow.lp.sifting import SiftedLp
from gsc_hpc.kernels.work import BUDGET
from gsc_hpc.mip.cbc import LpUndecidedError
from gsc_hpc.mip.formulation import Formulation
from gsc_hpc.util.arrays import Floats, Longs

# A trip that is rounded down moves its goods to another lane, so a descent can wander among thousands.
DEPTH_PER_FRACTION, LEAST_DEPTH = 3, 100


class LaneResult(NamedTuple):
    x: Floats | None  # the best solution found
    value: float
    bound: float


def lane_branches(formulation: Formulation, x: Floats) -> Branches | None:
    """None if the solution is whole."""
    if sources := source_branches(formulation, x, most=1):
        return sources[0]
    columns = fractional(np.append(formulation.trips, formulation.is_used), x)
    if not len(columns):
        return None
    # The one that costs least to round up, among those that have a charge.
    fraction = x[columns] - np.floor(x[columns])
    best = int(((1 - fraction) * (formulation.cost[columns] + 1e-9)).argmin())
    column, whole = columns[best : best + 1], float(np.floor(x[columns[best]]))
    down, up = BoundChange(column, -np.inf, whole), BoundChange(column, whole + 1, np.inf)
    return (up, down) if fraction[best] >= 0.5 else (down, up)


def branches_of(parts: Sequence[LanePart], x: Floats) -> list[Branches]:
    """For each block whose lanes are not whole."""
    return [part.placed(pair) for part in parts if (pair := lane_branches(part.formulation, x[part.columns]))]


def tightens(change: BoundChange, bounds: Bounds) -> bool:
    """An LP may pass a bound by its tolerance. Branching there would give the same solution for ever."""
    columns, lower, upper = change
    return bool((bounds[0][columns] < lower).any() or (bounds[1][columns] > upper).any())


def depth_limit(parts: Sequence[LanePart], x: Floats) -> int:
    """For a descent from the LP's solution `x`."""
    decisions = sum(
        len(fractional(columns[np.append(own.trips, own.is_used)], x)) + len(np.unique(own.pair_group))
        for own, columns, _ in parts
    )
    return LEAST_DEPTH + DEPTH_PER_FRACTION * decisions


class DepthLimit(NamedTuple):
    """A descent that gets this deep ends the search, with what `rounding` makes of its solution."""

    depth: int
    rounding: Callable[[Bounds, Floats], Floats | None]


def depth_first(
    branching: Callable[[Floats], Branches | None],
    lp: SiftedLp,
    bounds: Bounds,
    cutoff: float,
    max_backtracks: int,
    work: Longs,
    limit: DepthLimit | None = None,
    gap: float = PRUNING_GAP,
) -> LaneResult:
    """Nodes that are not explored, or whose LP is undecided, count with their parent's value."""
    best, bound, backtracks = None, np.inf, 0
    path = _Path(bounds)
    stack = [(-np.inf, 0, BoundChange(np.arange(0), 0, 0))]  # the parent's value, the depth and the change
    while stack and backtracks <= max_backtracks and work[BUDGET] >= 0:
        value, depth, change = stack.pop()
        if value < cutoff * (1 - gap):
            path.take(change, depth)
            try:
                value, x, _ = lp.solve(*path.bounds)
            except LpUndecidedError:
                x = None
            if x is not None and value < cutoff * (1 - gap):
                if (branches := branching(x)) is None:
                    best, cutoff = x, value
                elif limit and depth >= limit.depth:
                    backtracks = max_backtracks
                    rounded = limit.rounding(path.bounds, x)
                    if rounded is not None and (whole := lp.value(rounded)) < cutoff:
                        best, cutoff = rounded, whole
                elif all(tightens(branch, path.bounds) for branch in branches):
                    stack += [(value, depth + 1, branch) for branch in reversed(branches)]
                    continue
            backtracks += 1
        bound = min(bound, value)
    return LaneResult(best, np.inf if best is None else cutoff, min([bound, *(node[0] for node in stack)]))


class _Path:
    """The column bounds at a node, with a trail by which each change on the way to it is undone."""

    def __init__(self, bounds: Bounds) -> None:
        self.bounds = bounds[0].copy(), bounds[1].copy()
        self._trail: list[tuple[BoundChange, Floats, Floats]] = []

    def take(self, change: BoundChange, depth: int) -> None:
        lower, upper = self.bounds
        while len(self._trail) > depth:
            undone, lower_before, upper_before = self._trail.pop()
            lower[undone.columns] = lower_before
            upper[undone.columns] = upper_before
        columns = change.columns
        self._trail.append((change, lower[columns], upper[columns]))
        lower[columns] = np.maximum(lower[columns], change.lower)
        upper[columns] = np.minimum(upper[columns], change.upper)
