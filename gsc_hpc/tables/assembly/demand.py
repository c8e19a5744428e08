"""What is ordered in each block: the row that wins there, after changes, times both demand factors."""

from collections.abc import Sequence

import numpy as np

from gsc_hpc.model.blocks import EACH, ChangeRow, DemandRows
from gsc_hpc.model.optional import Orders, Products
from gsc_hpc.tables.assembly.change_rows import KeyColumn, KeyIndex, report_mismatches
from gsc_hpc.tables.assembly.horizon_ids import Axes
from gsc_hpc.tables.cells.table import Table
from gsc_hpc.tables.vocabulary.changeable import CHANGEABLE, QUANTITY
from gsc_hpc.util.arrays import Floats, Index
from gsc_hpc.util.wording import counted, quoted

_LARGEST = 1e30  # as of any figure that is typed


def block_orders(
    rows: DemandRows,
    changes: Sequence[ChangeRow],
    axes: Axes,
    customers: Sequence[str],
    products: Products,
    tables: tuple[Table, Table],
) -> tuple[Orders, Floats]:
    """The orders of any block with their mean quantity, and (periods, scenarios, orders) the quantities.

    `tables` are those of demand and of changes.
    """
    count = len(products.ids)
    key = rows.customer.astype(np.int64) * count + rows.product
    pairs = np.arange(len(customers)) if count == 1 else np.unique(key)
    axes.check_size(orders=len(pairs))
    customer, product = (part.astype(np.int32) for part in np.divmod(pairs, count))
    quantity = winning_rows(rows, rows.quantity, np.searchsorted(pairs, key), (*map(len, axes), len(pairs)))
    keys = KeyColumn(customers, customer), KeyColumn(products.ids, product)
    _apply(quantity, changes, keys, products, tables[1])

    has_no_row = np.isnan(quantity)
    if len(gaps := np.flatnonzero(has_no_row.any(axis=(0, 1)) & ~has_no_row.all(axis=(0, 1)))):
        first, when = gaps[0], axes.name(*np.argwhere(has_no_row[:, :, gaps[0]])[0])
        of = f" for {quoted(products.ids[product[first]])}" * (count > 1)
        others = f" There are such gaps in {counted(len(gaps) - 1, 'more order')}." * (len(gaps) > 1)
        what = f"has no order of {quoted(customers[customer[first]])}{of}{when}, so that is 0.{others}"
        tables[0].problems.warn(tables[0].source, what)
    quantity[has_no_row] = 0
    by_period, by_scenario = (
        axis.table.numbers("demand_factor") if axis.is_given else [1.0] for axis in axes
    )
    quantity *= np.outer(by_period, by_scenario)[:, :, None]
    if not quantity.max(initial=0) <= _LARGEST:
        tables[0].problems.add(tables[0].source, f"the factors make an order larger than {_LARGEST:g}.")
    if not (is_ordered := quantity.any(axis=(0, 1))).all():
        quantity = np.ascontiguousarray(quantity[:, :, is_ordered])
    return Orders(customer[is_ordered], product[is_ordered], quantity.mean(axis=(0, 1))), quantity


def winning_rows(rows: DemandRows, figures: Floats, order: Index, shape: tuple[int, ...]) -> Floats:
    """(periods, scenarios, orders) the figure of the row that holds, or nan where none does."""
    held, every = np.full(shape, np.nan), slice(None)
    rank = (rows.period != EACH) + 2 * (rows.scenario != EACH)
    general, by_period, by_scenario, by_both = (np.flatnonzero(rank == level) for level in range(4))
    held[every, every, order[general]] = figures[general]
    held[rows.period[by_period], every, order[by_period]] = figures[by_period, None]
    held[every, rows.scenario[by_scenario], order[by_scenario]] = figures[by_scenario]
    held[rows.period[by_both], rows.scenario[by_both], order[by_both]] = figures[by_both]
    return held


def _apply(
    quantity: Floats,
    changes: Sequence[ChangeRow],
    keys: tuple[KeyColumn, KeyColumn],
    products: Products,
    table: Table,
) -> None:
    """A customer's own `demand` stands for all its orders, and is a weight."""
    indexes = {"customers": KeyIndex(id=keys[0]), "demand": KeyIndex(customer=keys[0], product=keys[1])}
    faults: dict[int, tuple[KeyIndex, ChangeRow] | str] = {}
    for change in (change for change in changes if CHANGEABLE[change.table][change.column] is QUANTITY):
        periods, scenarios = (
            slice(None) if number == EACH else slice(number, number + 1)
            for number in (change.period, change.scenario)
        )
        picked = indexes[change.table].pick(change)
        before = quantity[periods, scenarios, picked]
        if not len(picked):
            faults[change.row] = indexes[change.table], change
        elif change.table == "demand" and np.isnan(before).all():
            faults[change.row] = "this change matches no row of demand that holds in its period and scenario."
        elif np.isnan(change.value):
            quantity[periods, scenarios, picked] = np.minimum(before * change.factor, _LARGEST**2)
        elif change.table == "demand":
            quantity[periods, scenarios, picked] = np.where(np.isnan(before), np.nan, change.value)
        elif len(products.ids) == 1:
            quantity[periods, scenarios, picked] = change.value / products.weight[0]
        else:
            what = "demand names no product, and there are several."
            faults[change.row] = f"{what} Give a factor, or change the quantity in the table demand."
    report_mismatches(table, faults)
