"""Shadow prices from the LP of a plan's whole numbers, over all the network's blocks.

Each bound in turn gives a little, and the LP is solved again from its last basis. Duals would overstate the
gain wherever two bounds bind in a row.
"""

import math
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from gsc_hpc.analysis.capacity_use import VolumeBound
from gsc_hpc.analysis.sensitivity.easing import BlockEasings, Easing, limit_easing, rows_that_may_give
from gsc_hpc.analysis.sensitivity.held_plan import design_formulation, held_bounds
from gsc_hpc.analysis.sensitivity.rows import LimitSide
from gsc_hpc.errors import SolverError
from gsc_hpc.mip.cbc import PersistentLp
from gsc_hpc.mip.program import Program
from gsc_hpc.model.audit import Audit
from gsc_hpc.model.gap import OPTIMAL_GAP
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Index
from gsc_hpc.util.deadline import OutOfTimeError, stopping_when

STEP = 1e-5  # of a bound


class Allowance(NamedTuple):
    columns: int
    work: int  # columns × solves


FOR_A_BLOCK = Allowance(20_000, 1_500_000)
FOR_A_NETWORK = Allowance(500_000, 20_000_000)


def design_lp(
    network: Network, plan: BlockPlan, checked: Audit, allowance: Allowance, deadline: float = math.inf
) -> "DesignLp | None":
    """None if it is too large, too late, or finds better flows than the plan's."""
    with (
        suppress(SolverError, OutOfTimeError),  # the rows stand without their prices
        stopping_when(lambda: time.monotonic() > deadline),
    ):
        lp = DesignLp(network, plan, checked, allowance, deadline)
        return lp if lp.is_optimal else None
    return None


class DesignLp:
    def __init__(
        self, network: Network, plan: BlockPlan, checked: Audit, allowance: Allowance, deadline: float
    ) -> None:
        self._whole = whole = design_formulation(network, plan)
        self._checked = checked
        self._deadline = deadline
        self._work_left = allowance.work
        self.is_optimal = False
        count = len(whole.cost)
        if count > allowance.columns or (bounds := held_bounds(whole, plan, checked)) is None:
            return
        program = whole.program
        rows = rows_that_may_give(whole)
        self._slack = np.full(len(program.row_lower), -1)  # the column of each row
        self._slack[rows] = count + np.arange(len(rows))
        self._lower, self._upper = (np.pad(bound, (0, len(rows))) for bound in bounds)
        is_late = None if deadline == math.inf else self._is_late
        self._lp = PersistentLp(_with_slacks(program, rows), is_late)
        if solved := self._lp.solve(self._lower, self._upper):
            self._x = solved[0][:count]
            self._duals = solved[1]
            self._value = checked.objective + whole.data.offset
            self.is_optimal = abs(float(dot(whole.cost, self._x)) - self._value) <= OPTIMAL_GAP * self._value

    def limit_price(self, row: int, side: LimitSide, period: int = 0) -> float | None:
        """In every scenario of a period, which may be POOLED."""
        step = STEP * (abs(side.size) or 1.0)
        easing = limit_easing(self._whole, self._checked, row, side.limit, period, step)
        return easing and self._price(easing, step)

    def volume_price(
        self, bound: VolumeBound, period: int = 0, scenarios: Iterable[int] = (0,)
    ) -> float | None:
        """For the cell in these scenarios of a period."""
        if self._is_late():
            return None
        whole = self._whole
        step = STEP * (bound.size or 1.0)
        easings = []
        for scenario in scenarios:
            part = whole.parts[period * len(whole.scenarios) + scenario]
            if (easing := BlockEasings(whole, part, self._x).of(bound, step)) is None:
                return None
            easings.append(easing)
        return self._price(Easing.join(easings), step)

    def _is_late(self) -> bool:
        return time.monotonic() > self._deadline

    def _price(self, easing: Easing, step: float) -> float | None:
        if not (self._duals[easing.rows].any() or len(easing.columns)):
            return 0.0  # no dual is below the true price
        self._work_left -= len(self._upper)
        if self._work_left < 0 or self._is_late():
            return None
        lower = self._lower.copy()
        upper = self._upper.copy()
        lower[self._slack[easing.rows]] = np.minimum(easing.shift, 0.0)
        upper[self._slack[easing.rows]] = np.maximum(easing.shift, 0.0)
        held = upper[easing.columns]
        upper[easing.columns] = np.where(held > 0, np.maximum(held, easing.upper), 0.0)
        solved = None
        with suppress(SolverError):  # the row stands without its price
            solved = self._lp.solve(lower, upper)
        if not solved:
            return None
        saving = float(dot(self._whole.cost, self._x - solved[0][: len(self._x)]))
        return float(f"{saving / step:.6g}") if saving > 1e-13 * self._value else 0.0


def _with_slacks(program: Program, rows: Index) -> Program:
    """A column for each of these rows, which is held at 0 until the row gives."""
    count = len(rows)
    assert program.sizes is not None
    return program._replace(
        cost=np.pad(program.cost, (0, count)),
        lower=np.pad(program.lower, (0, count)),
        upper=np.pad(program.upper, (0, count)),
        starts=np.append(program.starts, program.starts[-1] + 1 + np.arange(count)).astype(np.int32),
        rows=np.append(program.rows, rows).astype(np.int32),
        values=np.append(program.values, np.ones(count)),
        sizes=np.pad(program.sizes, (0, count)),
    )
