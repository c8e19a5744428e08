"""From an LP's solution to one with whole trips, least flows and single sources.

Sources are assigned, the rest is rounded, and a dive tries to lose less than rounding did. That gives a plan
in few solves. Only then comes branching, where the LP is small or there is still no plan.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from gsc_hpc.config import constants
from gsc_hpc.flow.lp.branching import DepthLimit, LaneResult, branches_of, depth_first, depth_limit, dive
from gsc_hpc.flow.lp.rounding import Bounds, LanePart, round_lanes
from gsc_hpc.flow.lp.sifting import SiftedLp, Solved
from gsc_hpc.kernels.work import SPENT, work_counter
from gsc_hpc.mip.cbc import LpUndecidedError
from gsc_hpc.util.arrays import Floats, Longs

SMALL_LOSS = 1e-3  # of an LP's value: where rounding loses less, a dive is not worth its solves
SMALL_SHARE = 0.1  # of a rounded plan's gain on the cutoff: if rounding lost less, a dive can wait


class Effort(NamedTuple):
    has_kernels: bool = True  # with which single sources start from an assignment
    backtrack_columns: int | None = None  # if given, every LP gets this many backtracks over its columns


def is_whole(parts: Sequence[LanePart], x: Floats) -> bool:
    return not branches_of(parts, x)


def whole_lanes(
    parts: Sequence[LanePart],
    lp: SiftedLp,
    bounds: Bounds,
    relaxed: Solved,
    cutoff: float,
    effort: Effort,
    work: Longs,
) -> LaneResult:
    """The best solution found, which may be above `cutoff`. `relaxed` is the LP's within `bounds`."""
    assert relaxed.x is not None
    best = LaneResult(None, np.inf, relaxed.bound)
    columns = effort.backtrack_columns or constants.LANE_BACKTRACK_COLUMNS
    backtracks = columns // np.count_nonzero(bounds[1])
    must_branch = backtracks > constants.SMALL_LANE_BACKTRACKS or effort.backtrack_columns is not None
    with suppress(LpUndecidedError):
        is_assigned = effort.has_kernels and any(len(part.formulation.pair_group) for part in parts)
        for upper in _assignments(parts, lp, bounds[1], relaxed, work) if is_assigned else ():
            best = _better(best, _first_plan(parts, lp, (bounds[0], upper), cutoff, work), lp)
            loss = best.value - relaxed.bound
            if loss > 2 * (cutoff - relaxed.bound) or loss <= constants.PRUNING_GAP * relaxed.bound:
                break
        if best.x is None:
            may_skip = any(len(part.formulation.unserved) for part in parts)
            if is_assigned and not may_skip and cutoff < np.inf and not must_branch:
                return best  # it is hard to pack, and another design has a plan
            best = _better(best, _first_plan(parts, lp, bounds, cutoff, work), lp)
    if best.x is not None and not must_branch:
        return best

    limit = DepthLimit(depth_limit(parts, relaxed.x), partial(round_lanes, parts, lp))
    backtracks = max(backtracks, constants.LANE_BACKTRACKS)
    found = depth_first(
        lambda x: next(iter(branches_of(parts, x)), None),
        lp,
        bounds,
        min(cutoff, best.value),
        backtracks,
        work,
        limit,
    )
    return (best if found.x is None else found)._replace(bound=max(found.bound, relaxed.bound))


def _assignments(
    parts: Sequence[LanePart], lp: SiftedLp, upper: Floats, relaxed: Solved, work: Longs
) -> Iterator[Floats]:
    """Upper bounds that leave each group one source: from a short search, and then from a long one."""
    from gsc_hpc.flow.lp.single_sourcing import unassigned_columns

    assert relaxed.x is not None and relaxed.duals is not None
    duals = np.nan_to_num(relaxed.duals)
    reduced = np.where(upper > 0, lp.reduced_costs(duals), np.inf)
    for persistence in (1, constants.ASSIGNMENT_PERSISTENCE):
        tighter = upper.copy()
        for own, columns, capacity_rows in parts:
            if len(own.pair_group):
                budget = persistence * constants.ASSIGNMENT_WORK_PER_JOB * len(own.products.order_node)
                # A counter of its own, which seeds the assignment: the plan depends on the design alone.
                counter = work_counter()
                prices = reduced[columns], -duals[capacity_rows]
                unused = unassigned_columns(own, relaxed.x[columns], *prices, budget, counter)
                work[SPENT] += counter[SPENT]
                if unused is not None:
                    tighter[columns[unused]] = 0
        if np.array_equal(tighter, upper):
            return
        yield tighter


def _first_plan(
    parts: Sequence[LanePart], lp: SiftedLp, bounds: Bounds, cutoff: float, work: Longs
) -> Floats | None:
    value, x, _ = lp.solve(*bounds)
    if x is None:
        return None
    rounded = round_lanes(parts, lp, bounds, x)
    if rounded is not None:
        loss = lp.value(rounded) - value
        if loss <= SMALL_LOSS * value or loss < SMALL_SHARE * (cutoff - value - loss) < np.inf:
            return rounded
    plans = [plan for plan in (rounded, dive(parts, lp, bounds, x, work)) if plan is not None]
    return min(plans, key=lp.value, default=None)


def _better(best: LaneResult, x: Floats | None, lp: SiftedLp) -> LaneResult:
    return best if x is None or lp.value(x) >= best.value else best._replace(x=x, value=lp.value(x))
