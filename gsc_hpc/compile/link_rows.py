"""The rows that join the periods of one scenario. With y the site's running, for each site and product:

    FROM_STOCK_t+1 = kept_t × STOCK_t      FROM_WAIT_t+1 = kept_t × WAIT_t       stock.loss
    STOCK_t + WAIT_t ≥ min (y_t + y_t+1 − 1),  between stages                    stock.min
    STOCK_t + WAIT_t ≤ most × y_t+1,  where all is lost                          stock.max
    FORGONE_t = Σ rate × unserved_t−lag,  for each customer and product          returns.lag

Otherwise it is the first row that makes stock need the site in the next period.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from gsc_hpc.compile.matrix import RowCollector
from gsc_hpc.compile.problem import Operation, OperationFlows, ProblemData
from gsc_hpc.compile.side_rows import SideRows
from gsc_hpc.compile.stock_rows import Shelves, put_running
from gsc_hpc.util.arrays import Index, Ints


def link_rows(problems: Sequence[ProblemData]) -> list[SideRows]:
    """For a scenario's blocks in order, the entries of each. All have the same rows, with the same bounds.

    So row r is  lower_r ≤ Σ_t (the entries of item t in row r) ≤ upper_r,  on the columns of each block's own
    side rows. A row's subject is  period × width + operation,  which `link_subjects` takes apart.
    """
    links = _LinkCollector(problems)
    if problems[0].operation_flows:
        links.add_carried_stock()
        links.add_stock_between_designs()
        links.add_forgone_returns()
    return links.by_period()


def link_subjects(problems: Sequence[ProblemData], subject: Index) -> tuple[Index, Index]:
    """The period that each row is about, and the operation in it."""
    return np.divmod(subject, _width(problems))


def _width(problems: Sequence[ProblemData]) -> int:
    return max(len(problem.operations.tail) for problem in problems) + 1


def _column_count(problem: ProblemData) -> int:
    """Of its side rows. Some handling may have been left out since they were numbered."""
    last = max(int(table.column.max(initial=0)) for table in problem.tables.values())
    return max(last + 1, len(problem.side_rows.start) - 2)


def _flows(problem: ProblemData) -> OperationFlows:
    assert problem.operation_flows
    return problem.operation_flows


class _LinkCollector:
    def __init__(self, problems: Sequence[ProblemData]) -> None:
        self._problems = problems
        self._width = _width(problems)
        self._collectors = [RowCollector() for _ in problems]

    def by_period(self) -> list[SideRows]:
        counts = map(_column_count, self._problems)
        return [SideRows.of(*each) for each in zip(self._collectors, counts, strict=True)]

    def add_carried_stock(self) -> None:
        flows = _flows(self._problems[0])
        closing = flows.of_kind(Operation.STOCK, Operation.WAIT)
        opening = flows.of_kind(Operation.FROM_STOCK, Operation.FROM_WAIT)
        rows = self._add("stock.loss", [closing] * (len(self._problems) - 1), 0, 0)
        for period, own in enumerate(rows):
            self._put(period, own, closing, -_flows(self._problems[period]).kept[closing])
            self._put(period + 1, own, opening, 1)

    def add_stock_between_designs(self) -> None:
        """Within a stage the site runs in both periods or in neither, and the side rows are enough."""
        shelves = [Shelves(problem) for problem in self._problems[:-1]]
        may_change = [not _flows(problem).period.shares_next_design for problem in self._problems]
        held = [np.flatnonzero((each.least > 0) & may_change[t]) for t, each in enumerate(shelves)]
        least = [each.least[own] for each, own in zip(shelves, held, strict=True)]
        subjects = [each.first[own] for each, own in zip(shelves, held, strict=True)]
        rows = self._add("stock.min", subjects, lower=-np.concatenate([np.zeros(0), *least]))
        for period, (each, own) in enumerate(zip(shelves, held, strict=True)):
            each.put(self._collectors[period].put, rows[period], own)
            for when in (period, period + 1):
                self._put_running(when, rows[period], each.site[own], -least[period])

        lost = [np.flatnonzero((each.kept == 0) & may_change[t]) for t, each in enumerate(shelves)]
        subjects = [each.first[own] for each, own in zip(shelves, lost, strict=True)]
        rows = self._add("stock.max", subjects, upper=0)
        for period, (each, own) in enumerate(zip(shelves, lost, strict=True)):
            each.put(self._collectors[period].put, rows[period], own)
            self._put_running(period + 1, rows[period], each.site[own], -each.most[own])

    def add_forgone_returns(self) -> None:
        forgone = [_flows(problem).of_kind(Operation.FORGONE) for problem in self._problems]
        rows = self._add("returns.lag", forgone, 0, 0)
        n_products = _flows(self._problems[0]).use.shape[1]
        for period, problem in enumerate(self._problems):
            self._put(period, rows[period], forgone[period], 1)
            later = _flows(problem).later_returns
            customer = problem.balances.location[problem.unserved.head[later.activity]]
            wanted = customer.astype(np.int64) * n_products + later.product
            for lag in np.unique(later.lag).tolist():
                then = _flows(self._problems[period + lag])
                own = forgone[period + lag]
                keys = then.place[own].astype(np.int64) * n_products + then.product[own]
                entries = later.lag == lag
                self._collectors[period].put(
                    rows[period + lag][np.searchsorted(keys, wanted[entries])],
                    problem.unserved.column[later.activity[entries]],
                    -later.rate[entries],
                )

    def _add(
        self, figure: str, operations: Sequence[Index], lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf
    ) -> list[Ints]:
        """A row for each of these operations of each period."""
        if not operations:
            return []
        subjects = np.concatenate([period * self._width + own for period, own in enumerate(operations)])
        for collector in self._collectors:
            rows = collector.add_rows(figure, subjects, lower, upper)
        return np.split(rows, np.cumsum([len(own) for own in operations])[:-1])

    def _put(self, period: int, rows: Index, operations: Index, values: ArrayLike) -> None:
        self._collectors[period].put(rows, self._problems[period].operations.column[operations], values)

    def _put_running(self, period: int, rows: Index, sites: Index, values: ArrayLike) -> None:
        put_running(self._collectors[period].put, self._problems[period].decisions, rows, sites, values)
