"""What a unit of each order earns in each block: its own price, else its customer's, else its product's."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gsc_hpc.model.blocks import EACH, ChangeRow, DemandRows
from gsc_hpc.model.declared import DeclaredPrices
from gsc_hpc.model.optional import Orders
from gsc_hpc.tables.assembly.change_rows import KeyColumn, KeyIndex, report_mismatches
from gsc_hpc.tables.assembly.demand import winning_rows
from gsc_hpc.tables.assembly.places import Tier
from gsc_hpc.tables.assembly.products import ProductIndex
from gsc_hpc.tables.cells.table import Table
from gsc_hpc.tables.vocabulary.changeable import CHANGEABLE, PRICE
from gsc_hpc.util.arrays import Floats, Ints, Mask
from gsc_hpc.util.wording import quoted, quoted_list

_LARGEST = 1e30  # as of any figure that is typed


class Prices(NamedTuple):
    declared: DeclaredPrices | None = None
    of_orders: Floats | None = None  # as `OptionalParts.price`
    of_blocks: Floats | None = None  # as `Blocks.price`


def read_prices(
    tables: Mapping[str, Table],
    customers: Tier,
    products: ProductIndex,
    rows: DemandRows,
    changes: Sequence[ChangeRow],
    orders: Orders,
    quantity: Floats,
) -> Prices:
    """`quantity` is (periods, scenarios, orders)."""
    changes = [change for change in changes if CHANGEABLE[change.table][change.column] is PRICE]
    if not changes and all(tables[name].blank("price").all() for name in ("customers", "products", "demand")):
        return Prices()
    ids, _, weight = products.products
    of_customers = customers.table.numbers("price")
    of_products = tables["products"].numbers("price") if products.is_listed else np.full(len(ids), np.nan)

    row_keys = rows.customer.astype(np.int64) * len(ids) + rows.product
    order_keys = orders.customer.astype(np.int64) * len(ids) + orders.product
    pairs = np.union1d(row_keys, order_keys)
    customer, product = np.divmod(pairs, len(ids))
    pair_of_row = np.searchsorted(pairs, row_keys)
    shape = (*quantity.shape[:2], len(pairs))
    prices = {
        "demand": winning_rows(rows, rows.price, pair_of_row, shape),
        "customers": np.tile(of_customers, (*shape[:2], 1)),
        "products": np.tile(of_products, (*shape[:2], 1)),
    }
    indexes = {
        "demand": KeyIndex(customer=KeyColumn(customers.ids, customer), product=KeyColumn(ids, product)),
        "customers": KeyIndex(id=KeyColumn(customers.ids)),
        "products": KeyIndex(id=KeyColumn(ids if products.is_listed else ())),
    }
    ordered = np.searchsorted(pairs, order_keys)
    declared = DeclaredPrices(of_customers, of_products, prices["demand"][0, 0, ordered])
    has_row = ~np.isnan(winning_rows(rows, rows.quantity, pair_of_row, shape))
    _apply(prices, changes, indexes, has_row, tables["changes"])

    price = prices["demand"][:, :, ordered]
    _warn_of_lost_prices(tables["demand"], np.isnan(price), quantity, orders, customers, products)
    price = np.where(
        np.isnan(price), prices["customers"][:, :, orders.customer] * weight[orders.product], price
    )
    price = np.where(np.isnan(price), prices["products"][:, :, orders.product], price)
    unpriced = np.flatnonzero((np.isnan(price) | (quantity == 0)).all(axis=(0, 1)))
    if 0 < len(unpriced) < len(ordered):
        names = [customers.ids[number] for number in np.unique(orders.customer[unpriced])]
        what = (
            f"orders of {quoted_list(names)} have no price, so they earn nothing. Write 0 if that is meant."
        )
        customers.table.problems.warn(customers.table.source, what)
    return Prices(declared, *_summed_up(np.nan_to_num(price), quantity))


def _apply(
    prices: Mapping[str, Floats],
    changes: Sequence[ChangeRow],
    indexes: Mapping[str, KeyIndex],
    has_row: Mask,
    table: Table,
) -> None:
    """Each of `prices` is (periods, scenarios, rows). `has_row` says where a row of demand holds."""
    faults: dict[int, tuple[KeyIndex, ChangeRow] | str] = {}
    for change in changes:
        picked: Ints = indexes[change.table].pick(change)
        when = (slice(None) if n == EACH else slice(n, n + 1) for n in (change.period, change.scenario))
        cells = (*when, picked)
        price = prices[change.table]
        is_there = has_row[cells] if change.table == "demand" else np.True_
        if not len(picked):
            faults[change.row] = indexes[change.table], change
        elif not is_there.any():
            faults[change.row] = "this change matches no row of demand that holds in its period and scenario."
        elif not np.isnan(change.value):
            price[cells] = np.where(is_there, change.value, np.nan)
        elif np.isnan(price[cells]).all():
            what = f"a factor leaves a blank so, and these rows of {change.table} have no price."
            table.problems.warn(table.where(change.row, "factor"), what)
        else:
            price[cells] = np.minimum(price[cells] * change.factor, _LARGEST)
    report_mismatches(table, faults)


def _warn_of_lost_prices(
    table: Table, is_blank: Mask, quantity: Floats, orders: Orders, customers: Tier, products: ProductIndex
) -> None:
    """The row that wins in a block does not take the price of one that it beats."""
    if table.blank("price").all():
        return
    is_mixed = (is_blank & (quantity > 0)).any(axis=(0, 1)) & ~is_blank.all(axis=(0, 1))
    for order in np.flatnonzero(is_mixed)[:1]:
        of = f" for {quoted(products.products.ids[orders.product[order]])}" if products.by_id else ""
        what = f"only some orders of {quoted(customers.ids[orders.customer[order]])}{of} have a price. "
        what += "The others earn the customer's or the product's price, or else nothing."
        table.problems.warn(f"{table.source}, column price", what)


def _summed_up(price: Floats, quantity: Floats) -> tuple[Floats | None, Floats | None]:
    """Each order's mean price by quantity; and the blocks' own prices, if they differ."""
    is_ordered = quantity > 0
    highest = price.max(axis=(0, 1), where=is_ordered, initial=0)
    if not highest.any():
        return None, None
    if ((price == highest) | ~is_ordered).all():
        return highest, None
    price = np.ascontiguousarray(price)
    price.flags.writeable = False
    return (price * quantity).sum(axis=(0, 1)) / quantity.sum(axis=(0, 1)), price
