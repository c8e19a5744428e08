"""The constraints that a column of the tables states. Each is one function that gives its side rows.

Every solver, bound and analysis reads the rows, so nothing else needs to know of a new one.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gsc_hpc.compile.matrix import RowCollector
from gsc_hpc.compile.problem import SUPPLIES, ProblemData
from gsc_hpc.compile.side_rows import SideRows
from gsc_hpc.model.network import Network
from gsc_hpc.util.arrays import Index, Ints


class ConstraintRows:
    """Those of one constraint, in the tables' units."""

    def __init__(self, collector: RowCollector, figure: str) -> None:
        self._collector = collector
        self._figure = figure
        self.put = collector.put

    def add(self, subjects: Index, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> Ints:
        """One for each of these rows of the figure's table."""
        return self._collector.add_rows(self._figure, subjects, lower, upper)


AddRows = Callable[[ProblemData, ConstraintRows], None]


class Constraint(NamedTuple):
    name: str  # of its rows in an exported model
    add_rows: AddRows
    is_given: Callable[[Network], bool]
    spares_free_lanes: bool  # it has no entry on a lane without a capacity, so a dearer mode is of no use


CONSTRAINTS: dict[str, Constraint] = {}  # by figure


def constraint(
    figure: str,
    name: str = "",
    is_given: Callable[[Network], bool] | None = None,
    spares_free_lanes: bool = False,
) -> Callable[[AddRows], AddRows]:
    """By default it is named after its column, and applies where the column has a value."""

    def register(add_rows: AddRows) -> AddRows:
        CONSTRAINTS[figure] = Constraint(
            name or figure.partition(".")[2],
            add_rows,
            is_given or (lambda network: network.has_figure(figure)),
            spares_free_lanes,
        )
        return add_rows

    return register


@constraint("suppliers.min_throughput", spares_free_lanes=True)
def _least_purchase(model: ProblemData, rows: ConstraintRows) -> None:
    choices = np.flatnonzero(model.decisions.option == SUPPLIES)
    _least_volumes(model, rows, choices, model.network.figure("suppliers.min_throughput"))


@constraint("options.min_throughput", spares_free_lanes=True)
def _least_throughput(model: ProblemData, rows: ConstraintRows) -> None:
    choices = np.flatnonzero(model.decisions.option >= 0)
    _least_volumes(model, rows, choices, model.network.figure("options.min_throughput"))


def _least_volumes(model: ProblemData, rows: ConstraintRows, choices: Index, least: ArrayLike) -> None:
    """x ≥ min(L, U) y. A change may take the capacity U below L."""
    least = np.minimum(least, model.capacity(model.throughput)[choices])
    held = np.flatnonzero(least)
    row = rows.add(held, lower=0)
    rows.put(row, model.throughput.column[choices[held]], 1)
    rows.put(row, choices[held], -least[held])


def _products_share_a_lane(network: Network) -> bool:
    return len(network.products.ids) > 1 and bool(np.isfinite(network.lanes.capacity).any())


@constraint("lanes.capacity", "lane_capacity", _products_share_a_lane, spares_free_lanes=True)
def _shared_lane_capacity(model: ProblemData, rows: ConstraintRows) -> None:
    """Σ weight × x ≤ capacity, where several products could fill it. Each activity has a bound of its own."""
    products = model.products
    assert products
    capacity = model.network.lanes.capacity
    weight = products.weight[products.product]
    most = np.minimum(model.transport.upper, products.max_flow[model.transport.head]) * weight
    could_fill = np.bincount(products.lane, most, len(capacity)) > capacity
    shared = np.flatnonzero(could_fill & (np.bincount(products.lane, minlength=len(capacity)) > 1))
    row = np.full(len(capacity), -1, np.int32)
    row[shared] = rows.add(shared, upper=capacity[shared])
    rows.put(row[products.lane], model.transport.column, weight)


def with_side_rows(model: ProblemData) -> ProblemData:
    """The rows of each constraint whose figure the network gives."""
    given = given_figures(model.network)
    if not given:
        return model
    n_columns = len(model.decisions.site)
    numbered: dict[str, Any] = {}
    for name, table in model.tables.items():
        numbered[name] = table._replace(column=n_columns + np.arange(len(table.tail), dtype=np.int32))
        n_columns += len(table.tail)
    model = replace(model, **numbered)
    collector = RowCollector()
    for figure in given:
        CONSTRAINTS[figure].add_rows(model, ConstraintRows(collector, figure))
    return replace(model, side_rows=SideRows.of(collector, n_columns))


def given_figures(network: Network) -> list[str]:
    return [figure for figure, each in CONSTRAINTS.items() if each.is_given(network)]
