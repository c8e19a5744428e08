"""The goods that come back from customers."""

import numpy as np

from gsc_hpc.model.operations import Returns
from gsc_hpc.tables.assembly.horizon_ids import Axes
from gsc_hpc.tables.assembly.places import Tier, known_ids
from gsc_hpc.tables.assembly.products import ProductIndex
from gsc_hpc.tables.cells.table import Table


def make_returns(table: Table, customers: Tier, products: ProductIndex, axes: Axes) -> Returns:
    """Its rows are in the table's order."""
    rate = np.nan_to_num(table.numbers("rate"))
    quantity = np.nan_to_num(table.numbers("quantity"))
    lag = np.nan_to_num(table.numbers("lag"))
    has_rate = ~table.blank("rate")
    has_quantity = ~table.blank("quantity")
    table.report(has_rate & has_quantity, "quantity", "is given beside a rate. Give each its own row.")
    table.report(~has_rate & ~has_quantity, "rate", "is blank, and so is quantity. Give one of the two.")
    is_outright = has_quantity & ~has_rate
    table.report(
        is_outright & (lag > 0),
        "lag",
        "goes with a rate. For a quantity, name the period in which it arises.",
    )
    table.report(
        is_outright & ~table.blank("product"),
        "product",
        "goes with a rate, as the product delivered. For a quantity, name only the product returned.",
    )
    table.report(lag % 1 != 0, "lag", "must be a whole number of periods. Split the rate between two rows.")
    if len(late := np.flatnonzero(has_rate & (lag >= len(axes.periods)))):
        what = "these goods would come back after the last period, so they never do."
        table.problems.warn(table.where(int(late[0]), "lag"), what)
    return Returns(
        products.numbers(table, "returned"),
        rate,
        quantity,
        known_ids(table, "customer", customers.ids, customers.table),
        products.numbers(table, "product"),
        lag.astype(np.int32),
        *(axis.numbers(table) for axis in axes),
    )
