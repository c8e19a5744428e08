"""From an LP's solution to one with whole trips, least flows and single sources.

Sources are assigned and the rest is rounded, which gives a plan in few solves. A dive and the dropping of
trips regain some of what that lost. Only then comes branching, where the LP is small or there is no plan.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from gsc_hpc.config import constants
from gsc_hpc.flow.lp.branching import DepthLimit, LaneResult, branches_of, depth_first, depth_limit
from gsc_hpc.flow.lp.rounding import Bounds, LanePart, round_lanes, with_fewer_trips
from gsc_hpc.flow.lp.sifting import SiftedLp, SolvedLp
from gsc_hpc.kernels.work import SPENT, work_counter
from gsc_hpc.mip.cbc import LpUndecidedError
from gsc_hpc.util.arrays import Floats, Longs

MOST_REGAINED = 0.8  # of what rounding loses, by a dive and by dropping trips


class Effort(NamedTuple):
    has_kernels: bool = True  # with which single sources start from an assignment
    backtrack_columns: int | None = None  # if given, every LP gets this many backtracks over its columns
    hurries: bool = False  # a plan that is far below the cutoff is left as it was rounded
    lp_gap: float = 0.0  # the share by which a sifted LP's solution may be above its bound

    def backtracks(self, aim: "Aim") -> int:
        return (self.backtrack_columns or constants.LANE_BACKTRACK_COLUMNS) // aim.columns

    def must_branch(self, aim: "Aim") -> bool:
        """Even where rounding gave a plan."""
        return self.backtracks(aim) > constants.SMALL_LANE_BACKTRACKS or self.backtrack_columns is not None


class Aim(NamedTuple):
    """Values are in the LP's units."""

    cutoff: float  # a plan is wanted only below this
    small_loss: float  # where rounding loses less, no more solves are worth while
    columns: int  # that share the backtracks
    gap: float = constants.PRUNING_GAP  # the share of a value by which a bound may fall short of it
    must_prove: bool = False  # which steps are best
    is_only_design: bool = False  # so all the time there is may go into that


def is_whole(parts: Sequence[LanePart], x: Floats) -> bool:
    return not branches_of(parts, x)


def whole_lanes(
    parts: Sequence[LanePart],
    lp: SiftedLp,
    bounds: Bounds,
    relaxed: SolvedLp,
    aim: Aim,
    effort: Effort,
    work: Longs,
) -> LaneResult:
    """The best solution found, which may be above the cutoff. `relaxed` is the LP's within `bounds`."""
    assert relaxed.x is not None
    cutoff = aim.cutoff
    best = LaneResult(None, np.inf, relaxed.bound)
    must_branch = effort.must_branch(aim)
    with suppress(LpUndecidedError):
        is_assigned = effort.has_kernels and any(len(part.formulation.pair_group) for part in parts)
        for upper in _assignments(parts, lp, bounds[1], relaxed, work) if is_assigned else ():
            best = _better(best, _first_plan(parts, lp, (bounds[0], upper), aim), lp)
            loss = best.value - relaxed.bound
            may_win = loss <= 2 * (cutoff - relaxed.bound) < np.inf or effort.backtrack_columns is not None
            if not may_win or loss < aim.small_loss:
                break
        if best.x is None:
            may_skip = any(len(part.formulation.unserved) for part in parts)
            if is_assigned and not may_skip and cutoff < np.inf and not must_branch:
                return best  # it is hard to pack, and another design has a plan
            best = _better(best, _first_plan(parts, lp, bounds, aim), lp)
    if best.x is not None and not must_branch:
        return best

    limit = DepthLimit(depth_limit(parts, relaxed.x), partial(round_lanes, parts, lp))
    backtracks = max(effort.backtracks(aim), constants.LANE_BACKTRACKS)
    found = depth_first(
        lambda x: next(iter(branches_of(parts, x)), None),
        lp,
        bounds,
        min(cutoff, best.value),
        backtracks,
        work,
        limit,
        aim.gap,
    )
    return (best if found.x is None else found)._replace(bound=max(found.bound, relaxed.bound))


def _assignments(
    parts: Sequence[LanePart], lp: SiftedLp, upper: Floats, relaxed: SolvedLp, work: Longs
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


def _first_plan(parts: Sequence[LanePart], lp: SiftedLp, bounds: Bounds, aim: Aim) -> Floats | None:
    value, x, _ = lp.solve(*bounds)
    if x is None:
        return None
    best = round_lanes(parts, lp, bounds, x)
    if best is not None:
        loss = lp.value(best) - value
        if loss <= aim.small_loss or value + (1 - MOST_REGAINED) * loss >= aim.cutoff:
            return best
    if any(len(own.pair_group) or len(own.is_used) for own, _, _ in parts):
        plans = best, round_lanes(parts, lp, bounds, x, constants.DIVE_STEPS)
        best = min((plan for plan in plans if plan is not None), key=lp.value, default=None)
    return None if best is None else with_fewer_trips(parts, lp, bounds, best)


def _better(best: LaneResult, x: Floats | None, lp: SiftedLp) -> LaneResult:
    return best if x is None or lp.value(x) >= best.value else best._replace(x=x, value=lp.value(x))
