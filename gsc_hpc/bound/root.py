"""The stages of the root: the aggregated dual, the linking constraints, rounds of cuts, and a last solve.

Each stage puts the root back among the open nodes, so that a task can end between any two.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from gsc_hpc.bound.dual import DualResult, DualWarmStart, LagrangianDual
from gsc_hpc.bound.open_node import Node
from gsc_hpc.bound.separation import Cut, rows_of, stacked
from gsc_hpc.config import constants
from gsc_hpc.config.bound_constants import (
    BEFORE_CUTS_VOLUME,
    CUT_PRICE_STEP,
    CUT_ROUND_VOLUME,
    CUT_STEP,
    LAST_STEP,
    LONG_CUT_ROUND_VOLUME,
    RETRIAL_VOLUME,
)
from gsc_hpc.config.constants import FIRST_STEP, VolumeParams
from gsc_hpc.flow.design_space import DesignSpace
from gsc_hpc.kernels.lagrangian.cuts import Cuts, no_cuts
from gsc_hpc.util.arrays import Longs


def is_tailing_off(bounds: tuple[float, ...], cutoff: float) -> bool:
    """Given the bound before each round of cuts, and after the last."""
    if len(bounds) <= constants.CUT_WINDOW:
        return False
    gain = bounds[-1] - bounds[-1 - constants.CUT_WINDOW]
    return len(bounds) > constants.MAX_CUT_ROUNDS or gain < constants.CUT_TAILING_OFF * (cutoff - bounds[-1])


def _closed_share(weaker: DualResult, bound: float, cutoff: float) -> float:
    """What a stronger relaxation gives for its slower nodes."""
    return (bound - weaker.bound) / (cutoff - weaker.bound) if weaker.bound < cutoff else 0.0


class RootStages:
    def __init__(self, problem: DesignSpace, dual: LagrangianDual, work: Longs, may_cut: bool) -> None:
        self._problem = problem
        self._dual = dual
        self._function = dual.function
        self._work = work
        self._may_cut = may_cut

    @cached_property
    def _is_cut(self) -> bool:
        return self._may_cut and self._function.can_cut()

    def prepare(self, root: Node) -> VolumeParams:
        """For its next solve."""
        function = self._function
        if root.is_last:
            is_unfinished = not (function.is_quick() or len(self._dual.cuts.bound))
            last = function.last_root_volume()
            return function.root_volume() if is_unfinished or last is None else last
        if not (self._is_cut or root.cut_bounds):
            return function.root_volume()
        self._dual.set_cuts(self._dual.cuts, averages_flows=True)
        if root.cut_bounds:
            return LONG_CUT_ROUND_VOLUME if function.is_quick() else CUT_ROUND_VOLUME
        return function.root_volume() if function.is_quick() else BEFORE_CUTS_VOLUME

    def advance(self, root: Node, solved: DualResult, cutoff: float) -> Node | DualResult:
        """The root for its next stage, or the result to branch on. It has the new bound and choices."""
        multipliers = solved.warm_start.multipliers
        may_link = not (multipliers.disaggregated or root.is_last) and self._function.can_disaggregate()
        is_urgent = may_link and self._problem.n_product_flows > constants.MANY_PRODUCT_FLOWS
        if not (solved.converged or root.cut_bounds or is_urgent):
            return replace(root, warm_start=self._dual.with_averages(solved).warm_start)
        if root.is_last:
            return solved
        if self._is_cut or root.cut_bounds:
            solved = self._dual.with_averages(solved)
        if root.cut_bounds:
            return self._end_cut_round(root, solved, cutoff)
        if may_link:
            is_far = self._function.linking_starts_far()
            start = DualWarmStart(multipliers._replace(disaggregated=True), FIRST_STEP, is_far=is_far)
            return Node(root.bound, root.allowed, start, weaker=solved)
        solved = self._worth_keeping(root, solved, cutoff)
        if self._is_cut and solved.warm_start.mean_flows:  # a result from an older checkpoint has none
            return self._end_cut_round(replace(root, weaker=None), solved, cutoff)
        if self._function.last_root_volume() is None:
            return solved
        return _last_stage(root, DualWarmStart(solved.warm_start.multipliers, FIRST_STEP))

    def _worth_keeping(self, root: Node, linked: DualResult, cutoff: float) -> DualResult:
        """The result with the linking constraints, unless they gain too little."""
        if (weaker := root.weaker) is None:
            return linked
        if self._function.is_quick():  # it had no plan to size its steps by, and may have stalled
            start = DualWarmStart(weaker.warm_start.multipliers, FIRST_STEP)
            weaker = self._dual.with_averages(self._dual.solve(root.allowed, start, cutoff, RETRIAL_VOLUME))
        return weaker if _closed_share(weaker, root.bound, cutoff) < constants.LINKING_MIN_GAIN else linked

    def _end_cut_round(self, root: Node, solved: DualResult, cutoff: float) -> Node | DualResult:
        """The solve before the first cuts counts as a round."""
        bounds = (*root.cut_bounds, root.bound)
        uncut = root.weaker or solved
        if is_tailing_off(bounds, cutoff):
            if _closed_share(uncut, root.bound, cutoff) < self._function.least_cut_gain():
                return self._without_cuts(root, uncut)
            cuts, start = renewed_cuts(self._dual.cuts, solved.warm_start, [])
            self._dual.set_cuts(cuts)
            return _last_stage(root, start._replace(step=LAST_STEP, mean_flows=None))
        flows = [flow.astype(float) for flow in solved.warm_start.mean_flows or []]
        found = self._function.violated_cuts(flows, solved.y_frac, self._work, len(bounds))
        cuts, start = renewed_cuts(self._dual.cuts, solved.warm_start, found)
        if not len(cuts.bound):
            return self._without_cuts(root, solved._replace(warm_start=start._replace(mean_flows=None)))
        self._dual.set_cuts(cuts)
        uncut = uncut._replace(warm_start=DualWarmStart(uncut.warm_start.multipliers, uncut.warm_start.step))
        return replace(root, warm_start=start._replace(step=CUT_STEP), weaker=uncut, cut_bounds=bounds)

    def _without_cuts(self, root: Node, uncut: DualResult) -> Node | DualResult:
        """A solve that was ended early for their sake is finished."""
        self._dual.set_cuts(no_cuts())
        return uncut if self._function.is_quick() else _last_stage(root, uncut.warm_start)


def _last_stage(root: Node, start: DualWarmStart) -> Node:
    return Node(root.bound, root.allowed, start, is_last=True)


def renewed_cuts(cuts: Cuts, start: DualWarmStart, found: list[Cut]) -> tuple[Cuts, DualWarmStart]:
    """The cuts that have a price, and new ones after them; and the start to match, which has its averages.

    A new cut's violation by the mean solution is what its mean subgradient would have been.
    """
    assert start.direction is not None
    first = len(start.direction) - len(cuts.bound)
    positions = start.multipliers.positions.copy()
    is_cut = positions >= first
    priced = positions[is_cut]
    positions[is_cut] = first + np.arange(len(priced))
    old = rows_of(cuts)
    rows = [old[position - first] for position in priced]
    rows += [cut._replace(size=cut.size / CUT_PRICE_STEP) for cut in found]
    parts = start.direction[:first], start.direction[priced], [cut.violation for cut in found]
    return stacked(rows), start._replace(
        multipliers=start.multipliers._replace(positions=positions),
        direction=np.concatenate(parts, dtype=np.float32),
    )
