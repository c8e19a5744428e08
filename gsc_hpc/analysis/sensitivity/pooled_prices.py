"""What one more unit of a pooled or traded limit would save, by solving the design's flows again."""

import time
from dataclasses import replace

from gsc_hpc.analysis.design_flows import flows_by, has_whole_lanes
from gsc_hpc.model.audit import audit
from gsc_hpc.model.blocks import EACH
from gsc_hpc.model.gap import OPTIMAL_GAP
from gsc_hpc.model.income import objective_offset
from gsc_hpc.model.network import Limit, Network
from gsc_hpc.model.plan import BlockPlan

STEP = 1e-4  # of the bound


class PooledPrices:
    """There are none where the plan's flows are not an LP's best, or the deadline has passed."""

    def __init__(self, network: Network, plan: BlockPlan, objective: float, deadline: float) -> None:
        self._network, self._plan, self._deadline = network, plan, deadline
        self._offset = objective_offset(network)  # it keeps the figures positive
        objective += self._offset
        best = None if has_whole_lanes(network) else self._objective(network.limits)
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
        after = self._objective(tuple(limits))
        if after is None:
            return None
        return (self._best - after) / step if self._best - after > 1e-11 * self._best else 0.0

    def _objective(self, limits: tuple[Limit, ...]) -> float | None:
        if time.monotonic() >= self._deadline:
            return None
        network = replace(self._network, limits=limits)
        found = flows_by(
            self._deadline, network, self._plan.design, self._plan.suppliers, has_kernels=False
        ).plan
        checked = found and audit(network, found)
        return checked.objective + self._offset if checked and not checked.violations else None
