"""A limit's worst figure, among the periods and scenarios in which it holds, as the objective.

min  max + z      figure_r − z ≤ max  for each row r of the limit,  z ≥ −max
"""

from dataclasses import replace

import numpy as np

from gsc_hpc.compile.blocks.data import BlockData
from gsc_hpc.mip import scaling
from gsc_hpc.mip.block_formulation import BlockFormulation
from gsc_hpc.mip.formulation import Variant
from gsc_hpc.model.audit import audit
from gsc_hpc.model.network import Limit, Network
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.util.arrays import Floats, Mask


def worst_figure(network: Network, plan: BlockPlan, limit: Limit) -> float:
    """The largest, or for a min the least. A share or a mean of no orders at all is passed over."""
    figures = [x.figure for x in audit(replace(network, limits=(limit,)), plan).limits if x.slack < np.inf]
    return min(figures, default=limit.min) if limit.min > -np.inf else max(figures, default=0.0)


class WorstFigureFormulation(BlockFormulation):
    """`override` has a max and no min, on a charge or a throughput. The last column is z."""

    def __init__(self, network: Network, variant: Variant, allowed: Mask, override: Limit) -> None:
        self._max = override.max
        super().__init__(BlockData(replace(network, limits=(*network.limits, override))), variant, allowed)

    def _objective(self) -> tuple[Floats, float]:
        is_own = self.data.limits.side[self.limit_numbers] == len(self.data.sides.bound) - 1
        self._unit = float(self.limit_units[is_own].max())
        self.matrix.put(self.limit_rows[is_own], self._n_columns, -self._unit / self.limit_units[is_own])
        self._n_columns += 1
        cost = np.zeros(self._n_columns)
        cost[[0, -1]] = self._max, self._unit
        return cost, scaling.power_of_two(self._unit / 100)

    def _column_bounds(self) -> tuple[Floats, Floats]:
        lower, upper = super()._column_bounds()
        lower[-1], upper[-1] = -self._max / self._unit, np.inf
        return lower, upper
