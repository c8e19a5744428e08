"""The constraints that a column of the tables states. Each is one function that gives its side rows.

Every solver, bound and analysis reads the rows, so nothing else needs to know of a new one.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gsc_hpc.compile.held_flows import put_held_flows
from gsc_hpc.compile.machines import machine_use
from gsc_hpc.compile.matrix import RowCollector
from gsc_hpc.compile.problem import SUPPLIES, Operation, ProblemData
from gsc_hpc.compile.roles import Role
from gsc_hpc.compile.side_rows import SideRows
from gsc_hpc.compile.stock_rows import Shelves, put_running
from gsc_hpc.compile.tariff_terms import has_tariffs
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
    has_known_minima: bool = False  # it never asks for more flow, or `processes` allows for that


CONSTRAINTS: dict[str, Constraint] = {}  # by figure


def constraint(
    figure: str,
    name: str = "",
    is_given: Callable[[Network], bool] | None = None,
    spares_free_lanes: bool = False,
    has_known_minima: bool = False,
) -> Callable[[AddRows], AddRows]:
    """By default it is named after its column, and applies where the column has a value."""

    def register(add_rows: AddRows) -> AddRows:
        CONSTRAINTS[figure] = Constraint(
            name or figure.partition(".")[2],
            add_rows,
            is_given or (lambda network: network.has_figure(figure)),
            spares_free_lanes,
            has_known_minima,
        )
        return add_rows

    return register


_known = partial(constraint, spares_free_lanes=True, has_known_minima=True)


@_known("suppliers.min_throughput")
def _least_purchase(model: ProblemData, rows: ConstraintRows) -> None:
    choices = np.flatnonzero(model.decisions.option == SUPPLIES)
    _least_volumes(model, rows, choices, model.network.figure("suppliers.min_throughput"))


@_known("options.min_throughput")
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


@_known("lanes.capacity", "lane_capacity", _products_share_a_lane)
def _shared_lane_capacity(model: ProblemData, rows: ConstraintRows) -> None:
    """Σ weight × x ≤ capacity, where several products could fill it. Each activity has a bound of its own."""
    products = model.products
    assert products
    capacity = model.network.lanes.capacity
    weight = products.weight[products.product]
    most = np.minimum(model.transport.upper, products.max_flow[model.transport.head]) * weight
    could_fill = np.bincount(products.lane, most, len(capacity)) > capacity
    could_fill |= np.isfinite(capacity) & (model.operation_flows is not None)  # a tie may pass `max_flow`
    shared = np.flatnonzero(could_fill & (np.bincount(products.lane, minlength=len(capacity)) > 1))
    row = np.full(len(capacity), -1, np.int32)
    row[shared] = rows.add(shared, upper=capacity[shared])
    rows.put(row[products.lane], model.transport.column, weight)


@_known("machines.hours", "machine_hours", lambda network: bool(np.isfinite(network.machines.hours).any()))
def _machine_hours(model: ProblemData, rows: ConstraintRows) -> None:
    """Σ hours × x ≤ H y."""
    machines = model.network.machines
    machine, column, hours = machine_use(model)
    held = np.intersect1d(machine, np.flatnonzero(np.isfinite(machines.hours)))
    row = np.full(len(machines.node), -1, np.int32)
    row[held] = rows.add(held, upper=0)
    rows.put(row[machine], column, hours)
    put_running(rows.put, model.decisions, row[held], machines.node[held], -machines.hours[held])


def _has_stock(network: Network) -> bool:
    return bool(len(network.stock.node))


# The subject of a row of the table "stock" is an operation.
@_known("stock.initial", "opening_stock", _has_stock)
def _initial_stock(model: ProblemData, rows: ConstraintRows) -> None:
    """FROM_STOCK = initial × y, in the first period."""
    flows = model.operation_flows
    assert flows
    opening = flows.of_kind(Operation.FROM_STOCK)
    opening = opening[(flows.most[opening] > 0) & flows.period.is_first]
    row = rows.add(opening, 0, 0)
    rows.put(row, model.operations.column[opening], 1)
    put_running(rows.put, model.decisions, row, flows.place[opening], -flows.most[opening])


@_known("stock.min", "min_stock", _has_stock)
def _least_stock(model: ProblemData, rows: ConstraintRows) -> None:
    """STOCK + WAIT ≥ least × y, where the site cannot close next. Otherwise it is a link row."""
    assert model.operation_flows
    period = model.operation_flows.period
    shelves = Shelves(model)
    held = np.flatnonzero((shelves.least > 0) & (period.is_last or period.shares_next_design))
    row = rows.add(shelves.first[held], lower=0)
    shelves.put(rows.put, row, held)
    put_running(rows.put, model.decisions, row, shelves.site[held], -shelves.least[held])


@_known("stock.max", "max_stock", _has_stock)
def _most_stock(model: ProblemData, rows: ConstraintRows) -> None:
    """STOCK + WAIT ≤ max. Each has that bound by itself too."""
    shelves = Shelves(model)
    most = model.operations.upper[shelves.first]
    held = np.flatnonzero(shelves.has_waiting & np.isfinite(most))
    shelves.put(rows.put, rows.add(shelves.first[held], upper=most[held]), held)


@_known(
    "options.storage", is_given=lambda network: _has_stock(network) and network.has_figure("options.storage")
)
def _storage(model: ProblemData, rows: ConstraintRows) -> None:
    """Σ weight × stock ≤ Σ storage × y, for each site. Its subject is the site's first option."""
    network = model.network
    shelves = Shelves(model)
    weight = network.products.weight[shelves.product]
    ample = 2 * np.bincount(shelves.site, weight * shelves.most, network.first_customer)
    site = network.first_site + network.options.site
    storage = network.figure("options.storage")
    held = np.intersect1d(site[np.isfinite(storage)], shelves.site)
    row = np.full(network.first_customer, -1, np.int32)
    row[held] = rows.add(np.searchsorted(site, held), upper=0)
    shelves.put(rows.put, row[shelves.site], np.arange(len(weight)), weight)
    room = np.where(np.isfinite(storage), storage, ample[site])
    rows.put(row[site], np.flatnonzero(model.decisions.option >= 0), -room)


def _may_use_own_goods(network: Network) -> bool:
    return bool(len(network.site_recipes.node) or (_has_stock(network) and len(network.bom.product)))


@_known("stock.own_use", is_given=_may_use_own_goods)
def _own_use(model: ProblemData, rows: ConstraintRows) -> None:
    """USE from a departure node ≤ outputs + FROM_STOCK. What was passed on cannot also be used at once."""
    flows = model.operation_flows
    assert flows and model.products
    operations = model.operations
    uses = flows.of_kind(Operation.USE)
    cells = flows.place[uses], flows.product[uses]
    uses = uses[
        (operations.tail[uses] == flows.departure[cells]) & (model.products.role[cells] == Role.PASSES)
    ]
    row = np.full(len(flows.arising), -1, np.int32)
    row[operations.tail[uses]] = rows.add(uses, upper=0)
    rows.put(row[operations.tail[uses]], operations.column[uses], 1)
    rows.put(row[operations.head], operations.column, -1)
    rows.put(row[flows.inputs.node], operations.column[flows.inputs.activity], flows.inputs.amount)


@constraint("baseline.quantity", "baseline", lambda network: network.held_flows is not None)
def _held_flows(model: ProblemData, rows: ConstraintRows) -> None:
    put_held_flows(model, rows.add, rows.put)


def forces_unknown_amounts(network: Network) -> bool:
    return not all(CONSTRAINTS[figure].has_known_minima for figure in given_figures(network))


def with_side_rows(model: ProblemData) -> ProblemData:
    """The rows of each constraint whose figure the network gives."""
    given = given_figures(model.network)
    if not (given or has_tariffs(model.network) or model.operation_flows):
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
