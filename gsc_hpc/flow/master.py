"""The restricted master of every Dantzig-Wolfe decomposition, stabilised by Marsten's boxstep method.

    min Σ_k cost_k w_k + highest·s⁺ − lowest·s⁻ + CVaR's term, if any
    s.t. Σ_k figure_k w_k − s⁺ + s⁻ = room,   Σ_{k of block b} w_k = 1

A column k is a whole flow of one block. The slacks keep the limits' prices within [lowest, highest].
"""

from typing import NamedTuple

import numpy as np

from gsc_hpc.config.constants import BOX_DROP, BOX_WIDTH, MAX_BOX_GROWTH
from gsc_hpc.errors import SolverError
from gsc_hpc.mip.cbc import PersistentLp
from gsc_hpc.mip.program import Matrix
from gsc_hpc.util.arrays import Floats, Index

PRECISION = 1e-9
SCALE = 1e3  # lifts the master's figures clear of CBC's absolute tolerances
MAX_PRICE = 1e5  # in objectives for each whole limit exceeded; an excess that remains at it is infeasible


class PriceBox:
    """(limits,) bounds on the prices. A side that a price reaches moves out, by a factor that grows."""

    def __init__(self, centre: Floats) -> None:
        self._growth = np.full(len(centre), BOX_WIDTH)
        self.lowest, self.highest = centre / BOX_WIDTH, np.minimum(centre * BOX_WIDTH + 1e-3, MAX_PRICE)

    def widen(self, prices: Floats) -> bool:
        """Returns whether any side moved."""
        at_top = prices >= self.highest * (1 - 1e-9)
        at_bottom = (prices <= self.lowest * (1 + 1e-9)) & (self.lowest > 0)
        has_moved = bool((at_top & (self.highest < MAX_PRICE)).any() or at_bottom.any())
        growth = np.where(at_top | at_bottom, np.minimum(self._growth**2, MAX_BOX_GROWTH), self._growth)
        self.highest = np.where(at_top, np.minimum(self.highest * growth, MAX_PRICE), self.highest)
        self.lowest = np.where(at_bottom, self.lowest / growth * (growth < BOX_DROP), self.lowest)
        self._growth = growth
        return has_moved


class FlowColumns(NamedTuple):
    cost: Floats  # (columns,)
    block: Index  # (columns,) every block has some
    row: Index  # (sides, columns) the limit that each figure counts in, or -1
    figure: Floats  # (sides, columns)


class Tail(NamedTuple):
    """CVaR's rows: a scenario's value is at most the value at risk plus its own excess."""

    scenario: Index  # (columns,)
    value: Floats  # (columns,) what each adds to its scenario's
    base: Floats  # (scenarios,) the values to which they add
    cost: Floats  # (1 + scenarios,) of the value at risk, and of each excess


class MasterSolution(NamedTuple):
    weights: Floats  # (columns,) they sum to 1 in each block, up to CBC's tolerance
    limit_prices: Floats  # (limits,)
    tail_prices: Floats  # (scenarios,) or none


def solve_master(flows: FlowColumns, room: Floats, box: PriceBox, tail: Tail | None = None) -> MasterSolution:
    matrix = Matrix()
    columns = np.arange(len(flows.cost))
    limits = matrix.add_rows("limit", np.arange(len(room)), room, room)
    matrix.put(flows.row, columns, flows.figure)
    matrix.put(limits, len(columns) + np.arange(2 * len(limits)).reshape(2, -1), [[-1], [1]])
    convexity = matrix.add_rows("convexity", np.arange(flows.block.max() + 1), 1, 1)
    matrix.put(convexity[flows.block], columns, 1)
    cost = np.concatenate([flows.cost, box.highest, -box.lowest])
    tails = limits[:0]
    if tail:
        tails = matrix.add_rows("tail", np.arange(len(tail.base)), upper=-tail.base)
        matrix.put(tails[tail.scenario], columns, tail.value)
        matrix.put(tails, [np.full(len(tails), len(cost)), len(cost) + 1 + np.arange(len(tails))], -1)
        cost = np.append(cost, tail.cost)
    lower = np.zeros(len(cost))
    upper = np.full(len(cost), np.inf)
    solved = PersistentLp(matrix.program(cost, lower, upper, columns[:0])).solve(lower, upper)
    if solved is None:
        raise SolverError("CBC could not combine flows to meet the limits.")
    x, duals = solved
    weights = np.where(x[columns] > 1e-12, x[columns], 0.0)
    return MasterSolution(weights, np.clip(-duals[limits], box.lowest, box.highest), -duals[tails])
