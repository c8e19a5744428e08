"""The stages of the root: the aggregated dual, the linking constraints, rounds of cuts, and a last solve.

Each stage puts the root back among the open nodes, so that a task can end between any two.
"""

from dataclasses import replace

import numpy as np

from gsc_hpc.bound.dual import DualResult, DualWarmStart, LagrangianDual
from gsc_hpc.bound.multipliers import Multipliers
from gsc_hpc.bound.open_node import Node
from gsc_hpc.bound.separation import rows_of, stacked
from gsc_hpc.config import constants
from gsc_hpc.config.constants import CUT_ROUND_VOLUME, CUT_STEP, FIRST_STEP, VolumeParams
from gsc_hpc.flow.design_space import DesignSpace
from gsc_hpc.kernels.lagrangian.cuts import Cuts, no_cuts
from gsc_hpc.util.arrays import Longs


def is_tailing_off(bounds: tuple[float, ...], cutoff: float) -> bool:
    """Given the bound before each round of cuts, and after the last."""
    if len(bounds) <= constants.CUT_WINDOW + 1:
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

    def prepare(self, root: Node) -> VolumeParams:
        """For its next solve."""
        if root.cut_bounds:
            self._dual.set_cuts(self._dual.cuts, averages_flows=True)
            return CUT_ROUND_VOLUME
        last = self._function.last_root_volume()
        return last if last and root.is_last else self._function.root_volume()

    def advance(self, root: Node, solved: DualResult, cutoff: float) -> Node | DualResult:
        """The root for its next stage, or the result to branch on. It has the new bound and choices."""
        if root.cut_bounds:
            return self._end_cut_round(root, solved, cutoff)
        multipliers, (bound, allowed) = solved.warm_start.multipliers, (root.bound, root.allowed)
        may_link = not (multipliers.disaggregated or root.is_last) and self._function.can_disaggregate()
        if not (
            solved.converged or (may_link and self._problem.n_product_flows > constants.MANY_PRODUCT_FLOWS)
        ):
            return replace(root, warm_start=solved.warm_start)
        if may_link:
            is_far = self._function.linking_starts_far()
            start = DualWarmStart(multipliers._replace(disaggregated=True), FIRST_STEP, is_far=is_far)
            return Node(bound, allowed, start, weaker=solved)
        if weaker := root.weaker:
            if self._function.is_quick():  # it had no plan to size its steps by, and may have stalled
                start = DualWarmStart(weaker.warm_start.multipliers, FIRST_STEP)
                weaker = self._dual.solve(allowed, start, cutoff, CUT_ROUND_VOLUME)
            if _closed_share(weaker, bound, cutoff) < constants.LINKING_MIN_GAIN:
                solved, multipliers = weaker, weaker.warm_start.multipliers
        if root.is_last or self._function.last_root_volume() is None:
            return solved
        if self._may_cut and self._function.can_cut():
            return Node(bound, allowed, DualWarmStart(multipliers, CUT_STEP), cut_bounds=(bound,))
        return Node(bound, allowed, DualWarmStart(multipliers, FIRST_STEP), is_last=True)

    def _end_cut_round(self, root: Node, solved: DualResult, cutoff: float) -> Node | DualResult:
        bounds, weaker = (*root.cut_bounds, root.bound), root.weaker or solved  # the first round has no cuts
        is_last = is_tailing_off(bounds, cutoff)
        cuts, multipliers = self._next_cuts(solved, None if is_last else len(bounds))
        is_slight = is_last and _closed_share(weaker, root.bound, cutoff) < self._function.least_cut_gain()
        if is_slight or not len(cuts.bound):
            self._dual.set_cuts(no_cuts())
            return weaker
        self._dual.set_cuts(cuts)
        if is_last:
            return Node(root.bound, root.allowed, DualWarmStart(multipliers, FIRST_STEP), is_last=True)
        return replace(
            root, warm_start=DualWarmStart(multipliers, CUT_STEP), weaker=weaker, cut_bounds=bounds
        )

    def _next_cuts(self, solved: DualResult, seed: int | None) -> tuple[Cuts, Multipliers]:
        """The cuts that have a price and, given a seed, new ones after them; and the multipliers to match."""
        multipliers = solved.warm_start.multipliers
        rows = rows_of(self._dual.cuts)
        first = len(self._function.step_scaling(multipliers.disaggregated)) - len(rows)
        positions, is_cut = multipliers.positions.copy(), multipliers.positions >= first
        rows = [rows[position - first] for position in positions[is_cut]]
        positions[is_cut] = first + np.arange(len(rows))
        if seed is not None:
            rows += self._function.violated_cuts(solved.y_frac, self._work, seed)
        return stacked(rows), multipliers._replace(positions=positions)
