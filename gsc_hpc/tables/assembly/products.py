"""Products, what they are made of, and the places that handle them."""

from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np
import polars as pl

from gsc_hpc.model.optional import Bom, Products, SiteProducts
from gsc_hpc.tables import sizes
from gsc_hpc.tables.assembly.places import UNKNOWN, Tier, lookup, site_nodes
from gsc_hpc.tables.cells.table import Table
from gsc_hpc.tables.vocabulary.names import suggestion
from gsc_hpc.util.arrays import Index, Ints
from gsc_hpc.util.wording import quoted, quoted_list


class ProductIndex(NamedTuple):
    """`by_id` is empty where no table names a product, and `products` then has the one nameless product."""

    products: Products
    by_id: dict[str, int]
    cells: list[tuple[Table, int, str]]  # where each is first named: table, row and column
    is_listed: bool  # in a products table
    is_complete: bool  # or else a table of them could not be read

    def numbers(self, table: Table, name: str) -> Ints:
        """The product in each cell of a column. Unknown ones are reported."""
        cells = table.series(name)
        found = lookup(cells, self.by_id).copy()
        any_case = {id_.casefold(): number for id_, number in self.by_id.items()}
        if table.is_matrix and len(any_case) == len(self.by_id):  # there they are headings
            found = lookup(cells, {cell: any_case.get(cell.casefold(), -1) for cell in cells.unique()}).copy()
        is_unknown = (found < 0) & (cells != "").to_numpy()
        found[is_unknown] = UNKNOWN

        def unknown(row: int) -> str:
            hint = suggestion(cells[row], self.by_id)
            if cells[row] in self.products.names:
                named = self.products.ids[self.products.names.index(cells[row])]
                hint = f" That is the name of {quoted(named)}, and products go by id."
            how = "Add it to the products table." if self.is_listed else "No order or bom names it."
            return f"unknown product {quoted(cells[row])}.{hint or ' ' + how}"

        if self.is_complete:
            table.report(is_unknown, name, unknown)
        return found

    def check_size(self, count: int, noun: str) -> None:
        """Of the lanes or the places, since each is there once for each product."""
        count_allowed = sizes.MAX_LANE_PRODUCTS // max(1, len(self.by_id))
        if len(self.by_id) > 1 and count > count_allowed:
            table, row, name = self.cells[max(1, sizes.MAX_LANE_PRODUCTS // count)]
            what = f"{len(self.by_id):,} products on over {count_allowed:,} {noun} pass the limit of "
            what += f"{sizes.MAX_LANE_PRODUCTS:,} {noun} × products. Merge products, or use fewer {noun}."
            table.problems.add(table.where(row, name), what)


def read_products(tables: Mapping[str, Table]) -> ProductIndex:
    """Without a products table they are those of the orders, bom, recipes and returns, each of weight 1."""
    listed, demand, bom = tables["products"], tables["demand"], tables["bom"]
    is_listed = len(listed) > 0
    columns = [(listed, "id")] if is_listed else [(demand, "product"), (bom, "product"), (bom, "component")]
    if not is_listed:
        columns += [(tables["recipes"], "product"), (tables["returns"], "returned")]
    first: dict[str, tuple[Table, int, str]] = {}
    for table, name in columns:
        cells = table.series(name)
        for row in cells.arg_unique():
            first.setdefault(cells[row], (table, row, name))
    first.pop("", None)
    ids, rows = tuple(first), [row for _, row, _ in first.values()]
    if not ids:
        products = Products(("",), ("",), np.ones(1))
    elif is_listed:
        typed, names, weight = listed.series("id"), listed.texts("name"), listed.numbers("weight")
        listed.report_repeats([typed.replace("", None)], "id", lambda i: f"id {quoted(typed[i])}")
        listed.report(weight == 0, "weight", "must be above 0. Leave it blank for 1.")
        products = Products(ids, tuple(names[row] for row in rows), np.where(weight > 0, weight, 1)[rows])
    else:
        products = Products(ids, ("",) * len(ids), np.ones(len(ids)))
        if len(ids) > 1 and listed.complete:
            what = f"there is no products table, so each of {quoted_list(ids)} is a product of weight 1."
            demand.problems.warn(first[ids[0]][0].source, what)
    if len(ids) > sizes.MAX_PRODUCTS:
        table, row, name = first[ids[sizes.MAX_PRODUCTS]]
        what = f"there are {len(ids):,} products, over {sizes.MAX_PRODUCTS:,}. Merge those that are alike."
        table.problems.add(table.where(row, name), what)
    is_complete = listed.complete and all(table.complete for table, _ in columns)
    return ProductIndex(
        products, {id_: n for n, id_ in enumerate(ids)}, [*first.values()], is_listed, is_complete
    )


def pair_keys(first: Ints, second: Ints) -> list[pl.Series]:
    """For `Table.report_repeats`, exempting the rows in which either is unknown."""
    return [pl.Series(first).set(pl.Series((first < 0) | (second < 0)), None), pl.Series(second)]


def make_bom(table: Table, products: ProductIndex) -> Bom:
    product, component = products.numbers(table, "product"), products.numbers(table, "component")
    ids, quantity = products.products.ids, table.numbers("quantity")
    table.report(quantity == 0, "quantity", "must be above 0. Delete the row if none is needed.")
    table.report_repeats(
        pair_keys(product, component),
        "component",
        lambda i: f"component {quoted(ids[component[i]])} of {quoted(ids[product[i]])}",
    )
    rows = np.flatnonzero((product >= 0) & (component >= 0))
    row_of = {(int(product[row]), int(component[row])): row for row in rows.tolist()}
    sorter = TopologicalSorter[int]()
    for made, part in row_of:
        sorter.add(made, part)
    try:
        sorter.prepare()
    except CycleError as error:
        circle = error.args[1][::-1]  # each needs the next
        last = max(range(len(circle) - 1), key=lambda n: row_of[circle[n], circle[n + 1]])
        between = [ids[n] for n in circle[last + 1 : -1] + circle[: last + 1] if n != circle[last]]
        through = f", through {quoted_list(between)}" if between else ""
        where = table.where(row_of[circle[last], circle[last + 1]], "component")
        table.problems.add(where, f"{quoted(ids[circle[last]])} needs itself{through}.")
    rows = rows[np.lexsort((component[rows], product[rows]))]
    return Bom(product[rows], component[rows], quantity[rows])


def make_site_products(
    table: Table, products: ProductIndex, tiers: Sequence[Tier]
) -> tuple[SiteProducts, Index]:
    """With the row of the table that each came from."""
    typed, product = table.texts("site"), products.numbers(table, "product")
    node = site_nodes(table, tiers, with_suppliers=True)
    table.report_repeats(
        pair_keys(node, product),
        "product",
        lambda i: f"product {quoted(products.products.ids[product[i]])} of {quoted(typed[i])}",
    )
    order = np.lexsort((product, node))
    return SiteProducts(
        node[order], product[order], table.numbers("capacity")[order], table.charges("unit_{}")[order]
    ), order
