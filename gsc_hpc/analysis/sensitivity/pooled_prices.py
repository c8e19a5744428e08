"""What one more unit of a bound would save, by solving the design's flows again in all blocks at once."""

import math
import time
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from gsc_hpc.analysis.capacity_use import VolumeBound
from gsc_hpc.analysis.design_flows import flows_by, has_whole_lanes
from gsc_hpc.analysis.per_block import with_later_changes
from gsc_hpc.model.audit import audit
from gsc_hpc.model.blocks import EACH, NO_METRIC, Change
from gsc_hpc.model.gap import OPTIMAL_GAP
from gsc_hpc.model.income import objective_offset
from gsc_hpc.model.network import Limit, Network
from gsc_hpc.model.plan import BlockPlan

STEP = 1e-4  # of the bound
MOST_WORK = 1_000_000  # lanes × products × blocks × solves, for capacities
MOST_SOLVES = 40


class PooledPrices:
    """There are none where the plan's flows are not an LP's best, or the deadline has passed."""

    def __init__(self, network: Network, plan: BlockPlan, objective: float, deadline: float) -> None:
        self._network, self._plan, self._deadline = network, plan, deadline
        self._offset = objective_offset(network)  # it keeps the figures positive
        objective += self._offset
        size = len(network.lanes) * len(network.products.ids) * math.prod(network.horizon.shape)
        self._solves_left = min(MOST_WORK // max(size, 1), MOST_SOLVES)
        best = None if has_whole_lanes(network) else self._objective(network)
        self._best = best if best is not None and abs(best - objective) <= OPTIMAL_GAP * objective else None

    def price(self, limit: Limit, is_min: bool, period: int) -> float | None:
        """For the limit's constraints in this period, which may be POOLED."""
        if self._best is None:
            return None
        step = STEP * (abs(limit.min if is_min else limit.max) or 1.0)
        eased = replace(limit, min=limit.min - step) if is_min else replace(limit, max=limit.max + step)
        limits = [x for x in self._network.limits if x != limit] + [replace(eased, period=period)]
        if limit.period == EACH:
            limits += [
                replace(limit, period=other) for other in range(len(self._plan.plans)) if other != period
            ]
        return self._saving(replace(self._network, limits=tuple(limits)), step)

    def volume_price(self, bound: VolumeBound, period: int, scenarios: Iterable[int]) -> float | None:
        """For the cell in these scenarios of a period."""
        if self._best is None or self._solves_left <= 0:
            return None
        self._solves_left -= 1
        step = STEP * (bound.size or 1.0)
        eased = bound.size - step if bound.is_min else bound.size + step
        rows = np.array([bound.row], np.int32)
        changes = [Change(bound.path, NO_METRIC, rows, eased, np.nan, period, each) for each in scenarios]
        return self._saving(with_later_changes(self._network, changes), step)

    def _saving(self, eased: Network, step: float) -> float | None:
        """None if the flows come out worse, as more of a capacity may ask for more throughput."""
        after = self._objective(eased)
        if self._best is None or after is None or after > self._best * (1 + OPTIMAL_GAP):
            return None
        return (self._best - after) / step if self._best - after > 1e-11 * self._best else 0.0

    def _objective(self, network: Network) -> float | None:
        if time.monotonic() >= self._deadline:
            return None
        found = flows_by(
            self._deadline, network, self._plan.design, self._plan.suppliers, has_kernels=False
        ).plan
        checked = found and audit(network, found)
        return checked.objective + self._offset if checked and not checked.violations else None
