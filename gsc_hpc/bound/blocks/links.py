"""The prices of the rows that join the periods of a scenario, which are those of `compile.link_rows`.

Each finite side of a row has a multiplier, so an equality has two and its price may have either sign. They
are in the money of the last block that the row reaches.
"""

from typing import NamedTuple

import numpy as np

from gsc_hpc.bound.path_function import PathFunction
from gsc_hpc.compile.capacities import effective_capacity
from gsc_hpc.compile.link_rows import link_subjects
from gsc_hpc.compile.problem import Operation, ProblemData
from gsc_hpc.compile.side_rows import SideRows
from gsc_hpc.flow.blocks.view import BlockView
from gsc_hpc.util.arrays import Floats, Index
from gsc_hpc.util.deadline import stoppable


class _LinkEntries(NamedTuple):
    """Those of one block."""

    row: Index
    variable: Index
    value: Floats


class _Openings(NamedTuple):
    """The stock that one block begins with."""

    row: Index
    node: Index


class LinkPrices:
    """`scaling` and `block` are as in `Relaxations.layout`."""

    def __init__(self, view: BlockView, functions: list[PathFunction]) -> None:
        n_periods, n_scenarios = view.shape
        self._functions = functions
        entries: dict[int, _LinkEntries] = {}
        self._openings: dict[int, _Openings] = {}
        figures = []
        n_rows = 0
        for scenario in stoppable(range(n_scenarios)):
            problems = [view.data.problem(period, scenario) for period in range(n_periods)]
            by_period = view.data.link_rows(scenario)
            for period, (problem, rows) in enumerate(zip(problems, by_period, strict=True)):
                block = period * n_scenarios + scenario
                row, variable, value = rows.entries(functions[block].columns)
                entries[block] = _LinkEntries(n_rows + row, variable, value)
                self._openings[block] = _openings(problem, rows, n_rows)
            rows = by_period[0]
            figures.append([rows.upper, -rows.lower, *_sizes(problems, rows), np.full(rows.n_rows, scenario)])
            n_rows += rows.n_rows
        upper, negated_lower, quantity, self._unit_weight, scenarios = np.concatenate(figures, axis=1)
        self._entries = [entries[block] for block in range(len(functions))]

        last_block = scenarios.astype(np.int32)
        for block, own in enumerate(self._entries):
            last_block[own.row] = block
        discount = view.discount.repeat(n_scenarios)
        self._in_own_money = [
            own.value * discount[last_block[own.row]] / discount[block]
            for block, own in enumerate(self._entries)
        ]
        bounds = np.column_stack([upper, negated_lower])
        self._row, side = np.nonzero(np.isfinite(bounds))
        self._sign = 1.0 - 2 * side
        self._bound = bounds[self._row, side]
        self._quantity = quantity[self._row]
        self._n_rows = n_rows
        self._of_upper = np.searchsorted(self._row, np.arange(n_rows))  # where a row has an upper side
        self.block = last_block[self._row]
        size = self._quantity
        self.scaling = np.divide(self._unit_weight[self._row], size, out=np.zeros(len(size)), where=size > 0)

    def start(self, block: int, node_prices: Floats, multipliers: Floats) -> None:
        """Price the block's opening stock at what it costs there to get the same goods anew."""
        row, node = self._openings[block]
        price = node_prices[node]
        dearest = price[np.isfinite(price)].max(initial=0.0)
        multipliers[self._of_upper[row]] = np.clip(price, 0.0, dearest)

    def stock_level(self, block: int) -> tuple[Index, Floats]:
        """The multipliers that price the block's opening stock, and the weight of a unit of each."""
        row = self._openings[block].row
        return self._of_upper[row], self._unit_weight[row]

    def priced(self, multipliers: Floats) -> tuple[Floats, list[Floats]]:
        """For each block, a constant, and what is added to the cost of each of its variables."""
        price = np.bincount(self._row, self._sign * multipliers, self._n_rows)
        rounding = 1e-13 * self._quantity
        constant = np.bincount(
            self.block, -multipliers * (self._bound + rounding), len(self._functions)
        ).astype(float)
        added = [
            np.bincount(own.variable, value * price[own.row], len(function.columns)).astype(float)
            for own, value, function in zip(self._entries, self._in_own_money, self._functions, strict=True)
        ]
        return constant, added

    def violations(self) -> Floats:
        """For each multiplier, by the functions' last relaxed solutions."""
        terms = [
            own.value * function.usage[own.variable]
            for own, function in zip(self._entries, self._functions, strict=True)
        ]
        rows = np.concatenate([own.row for own in self._entries])
        totals = np.bincount(rows, np.concatenate(terms), self._n_rows)
        return np.asarray(self._sign * totals[self._row] - self._bound)


def _openings(problem: ProblemData, rows: SideRows, first_row: int) -> _Openings:
    assert problem.operation_flows
    opening = problem.operation_flows.of_kind(Operation.FROM_STOCK, Operation.FROM_WAIT)
    row, place, _ = rows.entries(problem.operations.column[opening])
    return _Openings(first_row + row, problem.operations.head[opening[place]])


def _sizes(problems: list[ProblemData], rows: SideRows) -> Floats:
    """(2, rows) about how many units can be in each, and the weight of one."""
    sizes = np.zeros((2, rows.n_rows))
    periods, operations = link_subjects(problems, rows.subject)
    most_ordered = max(problem.balances.total_demand for problem in problems)
    for period, problem in enumerate(problems):
        flows = problem.operation_flows
        assert flows and problem.products
        operation = operations[periods == period]
        capacity = np.zeros(problem.balances.n_locations)
        np.maximum.at(capacity, problem.throughput.account, effective_capacity(problem))
        most_weight = np.where(capacity > 0, capacity, most_ordered or np.inf)[flows.place[operation]]
        weight = problem.products.weight[flows.product[operation]]
        sizes[:, periods == period] = np.minimum(flows.most[operation], most_weight / weight), weight
    return sizes
