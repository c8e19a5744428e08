"""The side rows of the path relaxation, each of the form  Σ value × variable ≤ bound."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gsc_hpc.bound.path_operations import Pools
from gsc_hpc.bound.path_sources import starts
from gsc_hpc.bound.path_tariffs import Kinks, SizeCharges
from gsc_hpc.compile.matrix import RowCollector
from gsc_hpc.compile.problem import Activities, Inputs, ProblemData
from gsc_hpc.compile.recipes import matches
from gsc_hpc.compile.stock_rows import put_running
from gsc_hpc.config.bound_constants import SIZE_CHARGE_SIZE
from gsc_hpc.kernels.graph import NONE
from gsc_hpc.model.limit_rows import THROUGHPUT, TRANSPORT
from gsc_hpc.model.network import SITE_COUNT
from gsc_hpc.util.arrays import Floats, Index, Ints, Longs


class RowEntries(NamedTuple):
    start: Longs  # (rows + 1,)
    variable: Longs
    value: Floats


class PoolRows(NamedTuple):
    """(pools,) a pool's price is the multiplier of its row `at_most`, less that of its row `at_least`."""

    node: Index
    at_most: Ints
    at_least: Ints


class PricedRows:
    """`columns` and `most` are each variable's column and bound. The last variables are the choices.

    `size` is the quantity in each row, which scales the steps of its multiplier.
    """

    def __init__(self, problem: ProblemData, columns: Index, most: Floats) -> None:
        self._problem = problem
        self._columns = columns
        self._most = most
        self._first_y = len(most) - len(problem.decisions.site)
        self._total = problem.balances.total_demand or 1.0
        self._rows = RowCollector()
        self.size = np.zeros(0)
        self.ceiling = np.zeros(0)

    @property
    def bound(self) -> Floats:
        return self._rows.row_bounds()[1]

    def pop_entries(self) -> RowEntries:
        row, variable, value = self._rows.pop_entries()
        order = np.lexsort((variable, row))
        return RowEntries(
            starts(row[order], len(self.size)), variable[order].astype(np.int64), value[order].astype(float)
        )

    def add_limits(self, tables: Sequence[Activities], capacity: Floats) -> None:
        """`tables` has all the variables, and `capacity` is each choice's."""
        total = self._total
        for scope, metric, bound in zip(*self._problem.limits, strict=True):
            size = max(abs(bound), 1e-9 * total) ** 2 / total
            if metric == SITE_COUNT:
                size = total / capacity[capacity > 0].mean() ** 2 if capacity.any() else 1.0
            elif metric == THROUGHPUT or (metric > THROUGHPUT and scope[TRANSPORT] and bound <= total):
                size = max(abs(bound), 0.05 * total)
            if bound == np.inf:  # a block's: its price comes from outside, with its bound
                bound = size = 0.0
            row = self._add(np.array([bound]), np.array([size]))
            values = np.concatenate(
                [scope[table.account] * table.coefficients[:, metric] for table in tables]
            )
            self._rows.put(row, np.arange(len(values)), values)

    def add_site_capacities(self, table: Activities, first: int, weight: Floats) -> None:
        """x ≤ capacity × Σ y of its site. `first` numbers the table's start, and `weight` is a unit's."""
        binds = np.flatnonzero(table.upper * weight < self._problem.max_weight)
        upper = table.upper[binds]
        rows = self._add(np.zeros(len(upper)), np.maximum(upper, 1e-6 * self._total) / weight[binds])
        self._rows.put(rows, first + binds, 1.0)
        self._put_running(rows, table.account[binds], -upper)

    def add_lane_capacities(self, transport_row: Index) -> None:
        """`transport_row` is the transport activity behind each of the first variables, or NONE."""
        upper = self._problem.transport.upper
        is_finite = np.isfinite(upper)
        finite = np.flatnonzero(is_finite)
        rows = self._add(upper[finite], np.maximum(upper[finite], 1e-6 * self._total))
        held = np.flatnonzero(np.append(is_finite, False)[transport_row])
        self._rows.put(rows[np.searchsorted(finite, transport_row[held])], held, 1.0)

    def add_side_rows(self, n_in_circles: int) -> None:
        """All but the least throughputs, which the sites' knapsacks keep.

        The first variables may form circles, so no row may make one of them cost less than 0.
        """
        side = self._problem.side_rows
        is_kept = side.variable_lower_bounds(self._problem.throughput.column)[1]
        row, variable, value = side.entries(self._columns)
        largest_term = np.zeros(side.n_rows)
        np.maximum.at(largest_term, row, np.abs(value) * self._most[variable])
        for sign, bound in ((1, side.upper), (-1, -side.lower)):
            is_priced = np.isfinite(bound) & ~is_kept
            is_priced[row[(variable < n_in_circles) & (sign * value < 0)]] = False
            size = np.maximum(np.where(bound == 0, largest_term, np.abs(bound)), 1e-6 * self._total)
            added = np.full(side.n_rows, NONE)
            added[is_priced] = self._add(bound[is_priced], size[is_priced])
            self._rows.put(added[row], variable, sign * value)

    def add_pools(self, pools: Pools, entries: Inputs) -> PoolRows:
        pool = np.searchsorted(pools.node, entries.node)
        at_most, at_least = (self._add(sign * pools.arising, pools.size) for sign in (1, -1))
        self._rows.put(at_most[pool], entries.activity, entries.amount)
        self._rows.put(at_least[pool], entries.activity, -entries.amount)
        return PoolRows(pools.node, at_most, at_least)

    def add_kinks(self, kinks: Kinks) -> None:
        """amount ≤ at, and at a site amount ≤ at × Σ y. A unit more costs the rise."""
        steps = self._problem.steps
        account = steps.account[kinks.amount]
        at_site = account < len(self._problem.decisions.start) - 1
        size = steps.amounts.upper[kinks.amount]
        rows = self._add(np.where(at_site, 0.0, kinks.at), size, kinks.rise)
        self._put_running(rows[at_site], account[at_site], -kinks.at[at_site])
        self._put_amounts(rows, kinks.amount)

    def add_size_charges(self, charges: SizeCharges, capacity: Floats) -> None:
        """`capacity` is each choice's. The throughputs are the variables just before the choices."""
        size = np.zeros(len(charges.amount))
        np.maximum.at(size, charges.row, capacity[charges.choice])
        rows = self._add(np.zeros(len(size)), SIZE_CHARGE_SIZE * size, charges.rise)
        self._put_amounts(rows, charges.amount)
        site = self._problem.decisions.site[charges.choice]
        y = self._first_y + charges.choice
        self._rows.put(rows[charges.row], y - len(capacity), -charges.intake.ratio[site])
        self._rows.put(rows[charges.row], y, -charges.intake.waiting[site])

    def _put_amounts(self, rows: Index, amounts: Index) -> None:
        amount, variable, value = self._problem.steps.amounts.entries(self._columns)
        row, entry = matches(amount, amounts)
        self._rows.put(rows[row], variable[entry], value[entry])

    def _add(self, bound: Floats, size: Floats, ceiling: Floats | float = np.inf) -> Ints:
        self.size = np.append(self.size, size)
        self.ceiling = np.append(self.ceiling, np.broadcast_to(ceiling, len(size)))
        return self._rows.add_rows("priced", np.arange(len(size)), upper=bound)

    def _put_running(self, rows: Index, sites: Index, values: Floats) -> None:
        def put(row: ArrayLike, choice: ArrayLike, value: ArrayLike) -> None:
            self._rows.put(row, np.add(choice, self._first_y), value)

        put_running(put, self._problem.decisions, rows, sites, values)
