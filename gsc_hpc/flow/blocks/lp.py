"""A design's flows by LPs, and branching on the lanes: one LP for each set of blocks that limits tie."""

from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from gsc_hpc.compile.blocks.data import RUNNING, BlockData
from gsc_hpc.config import constants
from gsc_hpc.flow.crash_basis import shortest_path_basis
from gsc_hpc.flow.lane_branching import (
    DepthLimit,
    LaneResult,
    depth_first,
    depth_limit,
    lane_branches,
    tightens,
)
from gsc_hpc.flow.lane_rounding import Bounds, Branches, LanePart, round_lanes, solve_node, with_changes
from gsc_hpc.kernels.work import BUDGET, EVALUATIONS, SPENT, work_counter
from gsc_hpc.mip.cbc import LpUndecidedError, PersistentLp
from gsc_hpc.mip.formulation import Formulation
from gsc_hpc.mip.horizon import HorizonFormulation, Part
from gsc_hpc.model.plan import Plan
from gsc_hpc.util.arrays import Floats, Index, Ints, Longs, Mask

CACHE_SIZE = 512  # LPs
SMALL_LOSS = 1e-3  # of an LP's value: where rounding loses less, a dive is not worth its solves


class ScenarioFlows(NamedTuple):
    """A design's flows in some scenarios."""

    value: Floats  # (scenarios,) V_s; inf where no flow was found
    bound: Floats  # (scenarios,) the objective of these is a lower bound on the design's
    limit_prices: Floats  # (limit rows,) see `flow.blocks.view`
    plans: list[tuple[Plan, ...] | None]  # by scenario, and then period


class _Lp(NamedTuple):
    form: HorizonFormulation
    lp: PersistentLp


class BlockLpSolver:
    """It needs no kernel unless `has_kernels`, with which single sources start from an assignment.

    With `keeps_lps`, each LP has every site and is solved warm, which suits small networks.
    """

    def __init__(
        self, data: BlockData, work: Longs, has_kernels: bool = True, keeps_lps: bool = False
    ) -> None:
        self._data, self._work, self._has_kernels = data, work, has_kernels
        limits = data.limits
        rows = np.where(np.append(limits.counts_sites, True)[limits.row], -1, limits.row)
        self._ties_periods = bool(((rows[:, 1:] == rows[:, :-1]) & (rows[:, 1:] >= 0)).any())
        self._kept: dict[tuple[bytes, bytes], _Lp] | None = {} if keeps_lps else None
        self._known: dict[tuple[bytes, ...], ScenarioFlows] = {}

    def solve(self, design: Ints, scenarios: Index, stops_early: bool = True) -> ScenarioFlows:
        """`scenarios` are ascending, and whole sets of `BlockData.independent_scenarios`.

        With `stops_early`, those after the first that cannot be served are left at inf.
        """
        data, flows = self._data, self._unknown(len(scenarios))
        for tied in data.independent_scenarios(scenarios):
            at, parts = np.searchsorted(scenarios, tied), []
            for periods in self._tied_periods(tied):
                parts.append(part := self._cached(design, periods, tied))
                flows.bound[at] += part.bound
                np.maximum(flows.limit_prices, part.limit_prices, out=flows.limit_prices)
                if np.isinf(part.value).any():
                    break
            flows.value[at] = sum(part.value for part in parts)
            if np.isfinite(flows.value[at]).all():
                for own, scenario in enumerate(at):
                    flows.plans[scenario] = tuple(plan for part in parts for plan in part.plans[own] or ())
            elif stops_early:
                break
        return flows

    def relaxed(self, design: Ints) -> Floats:
        """As `bound` for all the scenarios, but without branching or plans."""
        bound = np.zeros(self._data.n_scenarios)
        with suppress(LpUndecidedError):
            for tied in self._data.independent_scenarios(np.arange(len(bound))):
                for periods in self._tied_periods(tied):
                    if (found := self._relax(design, periods, tied)) is None:
                        return bound + np.inf
                    bound[tied] += found[0].form.values(found[2][0])
        return bound

    def _tied_periods(self, scenarios: Index) -> list[Index]:
        every = np.arange(self._data.n_periods)
        return [every] if self._ties_periods or len(scenarios) > 1 else list(every[:, None])

    def _unknown(self, count: int) -> ScenarioFlows:
        prices = np.zeros(len(self._data.limits.bound))
        return ScenarioFlows(np.full(count, np.inf), np.zeros(count), prices, [None] * count)

    def _cached(self, design: Ints, periods: Index, scenarios: Index) -> ScenarioFlows:
        """Counts of sites over several periods make every period matter; else only the one before does."""
        relevant = (
            design
            if self._data.limits.counts_sites.any()
            else design[max(periods[0] - 1, 0) : periods[-1] + 1]
        )
        key = relevant.tobytes(), periods.tobytes(), scenarios.tobytes()
        if key not in self._known:
            if len(self._known) >= CACHE_SIZE:
                self._known.clear()
            none = self._unknown(len(scenarios))
            try:
                if self._work[BUDGET] < 0:
                    return none
                self._known[key] = self._solve(design, periods, scenarios, none)
            except LpUndecidedError:
                return none
        return self._known[key]

    def _relax(self, design: Ints, periods: Index, scenarios: Index) -> tuple[_Lp, Bounds, Bounds] | None:
        """The LP, its bounds for the design, and its solution with the duals; or None if it has none."""
        data, work, made = self._data, self._work, self._data.made(design)
        if (made[RUNNING] & ~data.permitted).any():
            return None
        if self._kept is None:
            kept = self._new_lp(made[RUNNING], periods, scenarios)
        else:
            if (key := (periods.tobytes(), scenarios.tobytes())) not in self._kept:
                self._kept[key] = self._new_lp(data.permitted, periods, scenarios)
            kept = self._kept[key]
        form, program = kept.form, kept.form.program
        work[EVALUATIONS] += 1
        work[SPENT] += constants.LANE_NODE_WORK + constants.LANE_NODE_WORK_PER_COLUMN * len(program.cost)
        made[RUNNING] = made[RUNNING] == data.decisions.is_open
        bounds = program.lower.copy(), program.upper.copy()
        bounds[0][form.design_columns] = bounds[1][form.design_columns] = made
        solved = kept.lp.solve(*bounds)
        return None if solved is None else (kept, bounds, solved)

    def _new_lp(self, allowed: Mask, periods: Index, scenarios: Index) -> _Lp:
        form, work = HorizonFormulation(self._data, "flow", allowed, periods, scenarios), self._work
        work[SPENT] += constants.PRODUCT_LP_WORK * len(form.parts)
        work[SPENT] += constants.PRODUCT_LP_WORK_PER_ROW * len(form.program.row_lower)
        lp = PersistentLp(form.program, lambda: work[BUDGET] < 0)
        if bases := [
            (part, shortest_path_basis(own, form.program.upper[part.columns]))
            for part, own in _with_products(form)
        ]:
            lp.set_basis(
                np.concatenate([part.columns[columns] for part, (columns, _) in bases]),
                np.concatenate([part.rows[rows] for part, (_, rows) in bases]),
            )
        return _Lp(form, lp)

    def _solve(self, design: Ints, periods: Index, scenarios: Index, none: ScenarioFlows) -> ScenarioFlows:
        data, infeasible = self._data, none._replace(bound=none.value)
        if (relaxed := self._relax(design, periods, scenarios)) is None:
            return infeasible
        (form, lp), bounds, solved = relaxed
        found = self._whole_lanes(form, lp, bounds, solved)
        if found.x is None:
            return infeasible if found.bound == np.inf else none
        prices = none.limit_prices.copy()
        prices[form.limit_numbers] = (
            np.maximum(-solved[1][form.limit_rows], 0.0) * form.money_unit / form.limit_units
        )
        if len(scenarios) > 1:
            within = ~data.limits.is_expected & (prices > 0)
            prices[within] /= data.risk.probability[data.limits.scenario_of()[within]]
        value, plans = form.values(found.x), zip(*form.plan(found.x).plans, strict=True)
        return ScenarioFlows(value, value - max(found.value - found.bound, 0.0), prices, list(plans))

    def _whole_lanes(
        self, form: HorizonFormulation, lp: PersistentLp, bounds: Bounds, solved: Bounds
    ) -> LaneResult:
        """Rounding and a dive in all blocks at once, from any assignment; then branching, where small."""
        relaxed, work = float((form.cost * solved[0]).sum()), self._work
        parts = [LanePart(own, part.columns) for part, own in _with_products(form)]
        if not _branches(parts, solved[0]):
            return LaneResult(solved[0], relaxed, relaxed)
        upper = bounds[1].copy()
        for part, own in _with_products(form) if self._has_kernels else ():
            if len(own.pair_group) and self._kept is None:
                from gsc_hpc.flow.single_sourcing import unassigned_columns

                weight = (
                    self._data.discount[part.period]
                    * form.risk.probability[np.searchsorted(form.scenarios, part.scenario)]
                )
                duals = solved[1][part.rows] * form.money_unit / (weight * own.money_unit)
                budget = constants.ASSIGNMENT_WORK_PER_JOB * len(own.products.order_node)
                # A counter of its own, which seeds the assignment: the plan depends on the design alone.
                counter = work_counter()
                if (
                    unused := unassigned_columns(own, solved[0][part.columns], duals, budget, counter)
                ) is not None:
                    upper[part.columns[unused]] = 0
                work[SPENT] += counter[SPENT]
        x = self._first_plan(form.cost, parts, lp, (bounds[0], upper))
        if x is None and (upper != bounds[1]).any():
            x = self._first_plan(form.cost, parts, lp, bounds)
        best = LaneResult(x, np.inf if x is None else float((form.cost * x).sum()), relaxed)
        backtracks = constants.LANE_BACKTRACK_COLUMNS // len(solved[0])
        if x is not None and backtracks <= constants.SMALL_LANE_BACKTRACKS:
            return best
        backtracks = max(backtracks, constants.LANE_BACKTRACKS)
        limit = DepthLimit(depth_limit(parts, solved[0]), partial(round_lanes, parts, lp, work=work))
        branching = partial(_first_branches, parts)
        found = depth_first(form.cost, branching, lp, bounds, best.value, backtracks, work, limit)
        return (best if found.x is None else found)._replace(bound=max(found.bound, relaxed))

    def _first_plan(
        self, cost: Floats, parts: list[LanePart], lp: PersistentLp, bounds: Bounds
    ) -> Floats | None:
        if (x := solve_node(lp, bounds, self._work)) is None:
            return None
        rounded = round_lanes(parts, lp, bounds, x, self._work)
        if rounded is not None and (cost * rounded).sum() <= (1 + SMALL_LOSS) * (cost * x).sum():
            return rounded
        plans = [plan for plan in (rounded, self._dive(parts, lp, bounds, x)) if plan is not None]
        return min(plans, key=lambda plan: (cost * plan).sum(), default=None)

    def _dive(self, parts: list[LanePart], lp: PersistentLp, bounds: Bounds, x: Floats) -> Floats | None:
        """One branch in each block at a time. What is left at the depth limit is rounded."""
        for _ in range(max(depth_limit([part], x) for part in parts)):
            if not (branches := _branches(parts, x)):
                return x
            changes = [first for first, _ in branches if tightens(first, bounds)]
            if not changes or self._work[BUDGET] < 0:
                return None
            tighter = with_changes(bounds, changes)
            try:
                found = solve_node(lp, tighter, self._work)
            except LpUndecidedError:
                return None
            if found is None:
                break
            bounds = tighter
            x = found
        return round_lanes(parts, lp, bounds, x, self._work)


def _with_products(form: HorizonFormulation) -> list[tuple[Part, Formulation]]:
    return [(part, part.formulation) for part in form.parts if part.formulation.problem.products]


def _branches(parts: list[LanePart], x: Floats) -> list[Branches]:
    """For each block whose lanes are not whole."""
    return [part.placed(pair) for part in parts if (pair := lane_branches(part.formulation, x[part.columns]))]


def _first_branches(parts: list[LanePart], x: Floats) -> Branches | None:
    return next(iter(_branches(parts, x)), None)
