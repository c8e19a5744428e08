"""What each customer orders: from the demand table, or else from the customers' own column."""

import numpy as np
import polars as pl

from gsc_hpc.model.blocks import EACH, DemandRows
from gsc_hpc.model.optional import Orders
from gsc_hpc.tables.assembly.horizon_ids import UNKNOWN, Axes
from gsc_hpc.tables.assembly.places import BLANK, Tier, lookup
from gsc_hpc.tables.assembly.products import ProductIndex, pair_keys
from gsc_hpc.tables.cells.table import Table, first_rows
from gsc_hpc.tables.vocabulary.names import unknown_partner
from gsc_hpc.util.arrays import Floats, Index, Ints
from gsc_hpc.util.wording import quoted, quoted_list


def read_demand(table: Table, customers: Tier, products: ProductIndex, axes: Axes) -> DemandRows:
    """A figure that names no product is a weight.

    The customers' own column stands for a row that names no period and no scenario.
    """
    weight, own = products.products.weight, customers.table
    rows = _listed(table, customers, products, axes)
    is_known = (rows.customer >= 0) & (rows.product >= 0)
    if not is_known.all() or not table.complete:
        return DemandRows._make(column[is_known] for column in rows)

    def by_row(customer: Ints, figures: Floats | None = None) -> Floats:
        return np.bincount(customer, figures, len(customers))[customers.place_of_row].astype(float)

    customer, product, quantity = DemandRows._make(column[rows.is_general] for column in rows)[:3]
    in_column, is_given, has_rows = own.numbers("demand"), ~own.blank("demand"), by_row(customer) > 0
    is_same = np.zeros(len(own), bool)
    for figures in (quantity, quantity * weight[product]):
        total = by_row(customer, figures)
        is_same |= np.isclose(total, in_column, rtol=1e-6, atol=0) | np.isnan(total + in_column)
    what = f"is not the sum of this customer's orders in {table.source}. Give its demand in one place."
    own.report(is_given & has_rows & ~is_same, "demand", what)
    if len(table) and len(idle := np.flatnonzero((by_row(rows.customer) == 0) & ~is_given)):
        ids = quoted_list(own.series("id").gather(idle).to_list())
        table.problems.warn(table.source, f"has no order for {ids}.")
    alone = np.flatnonzero(is_given & ~has_rows)
    if len(ordering := alone[in_column[alone] > 0]) and len(weight) > 1:
        what = "names no product, and there are several. Give the orders in a table demand."
        own.problems.add(own.where(int(ordering[0]), "demand"), what)
    if len(weight) > 1:
        return rows
    if len(ordering):
        _warn_of_weights(own, int(ordering[0]), "demand", products)
    first, each = np.zeros(len(alone), np.int32), np.full(len(alone), EACH, np.int32)
    no_price = np.full(len(alone), np.nan)
    further = DemandRows(
        customers.place_of_row[alone], first, in_column[alone] / weight[0], each, each, no_price
    )
    return DemandRows._make(np.append(further[n], rows[n]) for n in range(len(rows)))


def make_orders(demand: DemandRows) -> Orders:
    """Of a network without blocks."""
    rows = np.flatnonzero(demand.quantity > 0)
    rows = rows[np.lexsort((demand.product[rows], demand.customer[rows]))]
    return Orders._make(column[rows] for column in demand[:3])


def _listed(table: Table, customers: Tier, products: ProductIndex, axes: Axes) -> DemandRows:
    typed, quantity, weight = table.series("customer"), table.numbers("quantity"), products.products.weight
    customer, product = lookup(typed, customers.index), products.numbers(table, "product")
    period, scenario = (axis.numbers(table) for axis in axes)
    if customers.table.complete:
        is_unknown = (customer < 0) & (typed != "").to_numpy()
        table.report(is_unknown, "customer", lambda i: unknown_partner("customer", typed[i], customers.index))
    price = table.numbers("price")
    is_unnamed = product == BLANK
    if len(weight) == 1 and is_unnamed.any():
        _warn_of_weights(table, int(np.argmax(is_unnamed)), "quantity", products)
        product[is_unnamed], quantity = 0, np.where(is_unnamed, quantity / weight[0], quantity)
        price = np.where(is_unnamed, price * weight[0], price)
    elif table.has("product"):
        table.report(
            is_unnamed & table.blank("product"), "product", "is blank, and there are several products."
        )
    elif len(table) and table.complete:
        table.problems.add(table.source, "column product is missing, and there are several products.")

    def order(row: int) -> str:
        of = f" for {quoted(products.products.ids[product[row]])}" if products.by_id else ""
        return f"order of {quoted(typed[row])}{of}{axes.name(period[row], scenario[row])}"

    placed = np.where((period == UNKNOWN) | (scenario == UNKNOWN), UNKNOWN, customer)
    keys = [*pair_keys(placed, product), pl.Series(period), pl.Series(scenario)]
    rows = DemandRows(customer, product, quantity, period, scenario, price)
    if not table.sums_repeats():
        table.report_repeats(keys, "customer", order)
        return rows
    first = first_rows([pl.Series(key) for key in (customer, product, period, scenario)])
    summed = rows._replace(quantity=np.bincount(first, quantity, len(table)).astype(float))
    if not table.blank("price").all():
        summed = summed._replace(price=_mean_prices(table, rows, first, summed.quantity))
    return DemandRows._make(column[np.unique(first)] for column in summed)


def _mean_prices(table: Table, rows: DemandRows, first: Index, total: Floats) -> Floats:
    """Of the lines that are added up, in the first of them, so that they earn the same in all."""
    is_blank = table.blank("price")
    table.report(
        is_blank != is_blank[first],
        "price",
        lambda i: f"only one of this line and row {table.row(first[i])}, to which it is added, has a price.",
    )
    above_first = np.bincount(first, rows.quantity * (rows.price - rows.price[first]), len(table))
    return rows.price + above_first / np.where(total > 0, total, 1)


def _warn_of_weights(table: Table, row: int, name: str, products: ProductIndex) -> None:
    (id_,), _, (weight,) = products.products
    if weight != 1:
        what = (
            f"names no product, so it is read as a weight, of which a unit of {quoted(id_)} has {weight:g}."
        )
        table.problems.warn(table.where(row, name), what)
