"""The products that sites may keep from one period to the next."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from gsc_hpc.model.operations import Stock
from gsc_hpc.tables.assembly.places import BLANK, UNKNOWN, Tier, site_nodes
from gsc_hpc.tables.assembly.products import ProductIndex
from gsc_hpc.tables.cells.table import Table
from gsc_hpc.util.arrays import Index
from gsc_hpc.util.wording import quoted


def make_stock(table: Table, products: ProductIndex, tiers: Sequence[Tier]) -> tuple[Stock, Index]:
    """With the row of the table that each came from."""
    node = site_nodes(table, tiers, with_suppliers=False)
    product = products.numbers(table, "product")

    def subject(row: int) -> str:
        of = f"of {quoted(table.series('product')[row])}" if product[row] != BLANK else "with no product"
        return f"stock {of} at {quoted(table.series('site')[row])}"

    known = pl.Series(node).set(pl.Series((node < 0) | (product == UNKNOWN)), None)
    table.report_repeats([known, pl.Series(product)], "site", subject)
    rows = np.lexsort((product, node))
    figures = {name: table.numbers(name)[rows] for name in ("initial", "min", "max", "final", "loss")}
    return Stock(node[rows], product[rows], holding=table.charges("holding_{}")[rows], **figures), rows
