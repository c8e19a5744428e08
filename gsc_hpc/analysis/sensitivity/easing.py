"""Which rows and columns of a design's LP give, when a limit or a cell of the tables does."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gsc_hpc.analysis.capacity_use import VolumeBound
from gsc_hpc.analysis.per_block import block_figures
from gsc_hpc.analysis.rule_figures import is_minimum
from gsc_hpc.compile.constraints import CONSTRAINTS, ConstraintRows
from gsc_hpc.compile.matrix import RowCollector
from gsc_hpc.compile.problem import Operation
from gsc_hpc.compile.roles import Role
from gsc_hpc.compile.side_rows import SideRows
from gsc_hpc.compile.stock_rows import stock_table_rows, stock_units
from gsc_hpc.mip.horizon import HorizonFormulation, Part
from gsc_hpc.model.audit import Audit
from gsc_hpc.model.blocks import POOLED
from gsc_hpc.model.derived import with_figures
from gsc_hpc.model.figures import FIGURES, figures_of
from gsc_hpc.model.network import Limit, Network
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats, Index, Mask

_NONE = np.zeros(0, np.int64)


class Easing(NamedTuple):
    """In the whole program's numbers and units."""

    rows: Index = _NONE
    shift: Floats = np.zeros(0)  # (rows,) of what each sums to
    columns: Index = _NONE
    upper: Floats = np.zeros(0)  # (columns,)

    @classmethod
    def join(cls, parts: Iterable["Easing"]) -> "Easing":
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))


def rows_that_may_give(whole: HorizonFormulation) -> Index:
    rows: list[Index] = [whole.limit_rows if whole.is_extensive else whole.parts[0].formulation.limit_rows]
    for part in whole.parts:
        own = part.formulation
        rows += [part.rows[own.capacity_rows], part.rows[own.side_rows[own.side_rows >= 0]]]
    rows += [links.rows for links in whole.links] if whole.is_extensive else []
    return np.concatenate(rows)


def _whole_weights(checked: Audit, limit: Limit) -> Floats:
    """(periods, scenarios) the weight that a limit on the customers takes its share or its mean of."""
    name = "returned" if limit.metric == "collected" else "demand"
    if not limit.group:
        return block_figures(checked, name)
    return np.array([[getattr(x.group_weights[limit.group], name) for x in own] for own in checked.blocks])


def limit_easing(
    whole: HorizonFormulation, checked: Audit, side: int, limit: Limit, period: int, step: float
) -> Easing | None:
    """Of one side in a period, which may be POOLED. None for a max of 0 that would begin to sell."""
    if limit.surplus_value and limit.max <= 0:
        return None
    limits = whole.data.limits
    when = slice(None) if period == POOLED else period
    row = limits.row[side, when]
    numbers, own = np.unique(row[row >= 0], return_inverse=True)
    shift = np.full(len(numbers), -step)
    if limit.scope == "customers":  # the row of a share or a mean is in units of weight
        weight = _whole_weights(checked, limit)
        shift *= np.bincount(own, (limits.weight[side] * weight)[when][row >= 0])
    if whole.is_extensive:
        at = np.searchsorted(whole.limit_numbers, numbers)
        return Easing(whole.limit_rows[at], shift / whole.limit_units[at])
    block = whole.parts[0].formulation
    return Easing(block.limit_rows[[side]], shift / block.limit_units[side])


def _is_of(side: SideRows, figure: str) -> Mask:
    """(rows,) a constraint may add its rows in several families."""
    return np.isin(side.family, [family for family, name in enumerate(side.figures) if name == figure])


class BlockEasings:
    """For the cells of one block. `x` is a solution of the whole program."""

    def __init__(self, whole: HorizonFormulation, part: Part, x: Floats) -> None:
        self._whole = whole
        self._part = part
        self._own = part.formulation
        self._network = part.formulation.problem.network
        self._x = x[part.columns]

    def of(self, bound: VolumeBound, step: float) -> Easing | None:
        """None where the cell also bounds a least throughput, a trip or a least flow, or has no rows."""
        table, index, column, size = bound
        own = self._own
        if table == "stock":
            return self._of_stock(bound, step)
        if column != "capacity":
            return self._of_rule(f"{table}.{column}", bound, step)
        if table in ("suppliers", "options"):
            return self._of_place(bound, step)
        if table == "energy":
            return self._raising(own.energy[[index]], size + step)
        if table == "site_recipes":  # the runs are the first operations
            return self._raising(own.operations[[index]], size + step)
        if table == "site_products":
            listed = self._network.site_products
            role = own.products.role
            cell = listed.node[index] * role.shape[1] + listed.product[index]
            before = np.count_nonzero(role.ravel()[:cell] != Role.NONE)
            return self._raising(own.handling[[before]], size + step)
        if own.problem.products is None:
            return self._raising(own.transport[own.lanes == index], size + step)
        return self._of_lane(table, index, step)

    def _raising(self, columns: Index, upper: ArrayLike) -> Easing:
        upper = np.broadcast_to(upper, len(columns)) / self._own.quantity_unit
        return Easing(columns=self._part.columns[columns], upper=upper)

    def _shifting(self, side_rows: Index, shift: ArrayLike) -> Easing:
        own = self._own
        shift = np.asarray(shift, float) / own.side_units[side_rows]
        rows = own.side_rows[side_rows]
        return Easing(self._part.rows[rows[rows >= 0]], shift[rows >= 0])

    def _side_rows(self, figure: str, subjects: ArrayLike | None = None) -> Index:
        side = self._own.problem.side_rows
        is_own = _is_of(side, figure)
        return np.flatnonzero(is_own if subjects is None else is_own & np.isin(side.subject, subjects))

    def _of_place(self, bound: VolumeBound, step: float) -> Easing | None:
        table, index, _, capacity = bound
        network = self._network
        own = self._own
        if any(
            is_minimum(figure) and FIGURES[figure].is_quantity and network.figure(figure)[index] > capacity
            for figure in figures_of(table)
        ):
            return None
        if table == "suppliers" and own.problem.products is None:
            return self._raising(own.supply[[index]], capacity + step)
        node = index if table == "suppliers" else network.first_site + network.options.site[index]
        choice = own.problem.resources.choice
        rows = own.capacity_rows[own.problem.throughput.account[choice[own.allowed[choice]]] == node]
        return Easing(self._part.rows[rows], np.full(len(rows), -step / own.quantity_unit))

    def _of_lane(self, table: str, index: int, step: float) -> Easing | None:
        own = self._own
        products = own.products
        named = self._network.lane_products
        is_whole_lane = table == "lanes"
        lane = index if is_whole_lane else int(named.lane[index])
        if products.lanes.has_trips[lane] or products.lanes.min_flow[lane] > 0:
            return None
        rows = np.flatnonzero(named.lane == lane)
        most = np.full(len(products.weight), np.inf)
        most[named.product[rows]] = named.capacity[rows] + step * ((rows == index) & (not is_whole_lane))
        shared = self._network.lanes.capacity[lane] + step * is_whole_lane
        on_lane = np.flatnonzero(own.network_lane == lane)
        upper = np.minimum(most, shared / products.weight)[products.product[own.lanes[on_lane]]]
        raised = self._raising(own.transport[on_lane], upper)
        shared_row = self._side_rows("lanes.capacity", lane)
        if is_whole_lane:
            return Easing.join([raised, self._shifting(shared_row, -step)])
        if not len(shared_row) and len(on_lane) > 1 and dot(most, products.weight) > shared:
            return None  # the lane's own capacity may come to bind, and has no row
        return raised

    def _of_stock(self, bound: VolumeBound, step: float) -> Easing | None:
        network = self._network
        own = self._own
        flows = own.problem.operation_flows
        assert flows
        kept = flows.of_kind(Operation.STOCK, Operation.WAIT)
        kept = kept[stock_table_rows(network)[flows.place[kept], flows.product[kept]] == bound.row]
        if not len(kept):
            return None
        # A row that bounds stock has one product, but may give weight.
        per_unit = stock_units(network, np.ones(len(network.stock.node)))
        units = float(per_unit[flows.place[kept[0]], flows.product[kept[0]]])
        if bound.is_min:
            within = self._of_rule("stock.min", bound, step)
            return within and Easing.join([within, self._between_periods("stock.min", kept, step * units)])
        return Easing.join(
            [
                self._raising(own.operations[kept], (bound.size + step) * units),
                self._shifting(self._side_rows("stock.max", kept), -step * units),
                self._between_periods("stock.max", kept, -step * units),
            ]
        )

    def _between_periods(self, figure: str, operations: Index, shift: float) -> Easing:
        if not (self._whole.is_extensive and self._whole.links):
            return Easing()
        links = self._whole.links[self._part.scenario]
        is_own = _is_of(links.first, figure)
        rows = links.rows[is_own & (links.period == self._part.period) & np.isin(links.operation, operations)]
        return Easing(rows, np.full(len(rows), shift / links.unit))

    def _of_rule(self, figure: str, bound: VolumeBound, step: float) -> Easing | None:
        """The constraint states its rows again with the cell eased. Each moves by the difference."""
        if figure not in CONSTRAINTS:
            return None
        network = self._network
        cells = f"{bound.table}.{bound.column}"
        is_declared = cells in FIGURES
        values = (
            network.figure(cells) if is_declared else getattr(getattr(network, bound.table), bound.column)
        )
        values = np.array(values, float)
        values[bound.row] += -step if bound.is_min else step
        before = self._stated(figure, network)
        after = self._stated(figure, with_figures(network, {cells if is_declared else bound.path: values}))
        rows = self._side_rows(figure)
        if len(rows) != after.n_rows or not np.array_equal(before.subject, after.subject):
            return None
        shift = self._above_bounds(after) - self._above_bounds(before)
        return self._shifting(rows[shift != 0], shift[shift != 0])

    def _stated(self, figure: str, network: Network) -> SideRows:
        data = self._whole.data
        part = self._part
        problem = data.problem(part.period, part.scenario) if self._whole.is_extensive else data.first
        collector = RowCollector()
        CONSTRAINTS[figure].add_rows(replace(problem, network=network), ConstraintRows(collector, figure))
        return SideRows.of(collector, len(problem.side_rows.start))

    def _above_bounds(self, side: SideRows) -> Floats:
        """(rows,) the sum at these flows, less the bound."""
        own = self._own
        sums = -np.where(np.isfinite(side.lower), side.lower, side.upper)
        for columns, x in (
            (own.activities.column, self._x[own.x] * own.quantity_unit),
            (own.choices, self._x[own.y]),
        ):
            row, place, value = side.entries(columns)
            sums += np.bincount(row, value * x[place], side.n_rows)
        return sums
