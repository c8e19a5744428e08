"""Recipes and machines, and the sites that have them."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from gsc_hpc.model.operations import ANY, MachineHours, Machines, Recipes, SiteRecipes
from gsc_hpc.tables.assembly.places import BLANK, UNKNOWN, Tier, distinct_ids, known_ids, site_nodes
from gsc_hpc.tables.assembly.products import ProductIndex, pair_keys
from gsc_hpc.tables.cells.table import Table
from gsc_hpc.tables.vocabulary.names import fold
from gsc_hpc.util.arrays import Index, Ints
from gsc_hpc.util.wording import quoted, quoted_list


def make_recipes(table: Table, products: ProductIndex) -> Recipes:
    ids = distinct_ids(table, "recipe")
    recipe = known_ids(table, "recipe", ids, table)
    product = products.numbers(table, "product")
    table.report(
        table.blank("input") & table.blank("output"), "input", "is blank, and so is output. Give one of them."
    )
    table.report_repeats(
        pair_keys(recipe, product),
        "product",
        lambda i: f"product {quoted(table.series('product')[i])} of {quoted(ids[recipe[i]])}",
    )
    rows = np.flatnonzero((recipe >= 0) & (product >= 0))
    rows = rows[np.lexsort((product[rows], recipe[rows]))]
    return Recipes(
        ids, recipe[rows], product[rows], table.numbers("input")[rows], table.numbers("output")[rows]
    )


def make_site_recipes(
    table: Table, recipes: Recipes, of_recipes: Table, tiers: Sequence[Tier]
) -> tuple[SiteRecipes, Index]:
    """With the row of the table that each came from."""
    node = site_nodes(table, tiers, with_suppliers=False)
    recipe = known_ids(table, "recipe", recipes.ids, of_recipes)
    table.report_repeats(
        pair_keys(node, recipe),
        "recipe",
        lambda i: f"recipe {quoted(recipes.ids[recipe[i]])} of {quoted(table.series('site')[i])}",
    )
    if not table.problems:
        what = "no site can run {}. List the sites that can in a table site_recipes."
        _report_idle(of_recipes, "recipe", recipes.ids, recipe, what)
    rows = np.lexsort((recipe, node))
    capacity = table.numbers("capacity")
    return SiteRecipes(node[rows], recipe[rows], capacity[rows], table.charges("unit_{}")[rows]), rows


def make_machines(table: Table, tiers: Sequence[Tier]) -> tuple[Machines, Index]:
    """With the row of the table that each came from."""
    ids = tuple(sorted(distinct_ids(table, "machine")))  # so that the order of the rows does not count
    node = site_nodes(table, tiers, with_suppliers=False)
    machine = known_ids(table, "machine", ids, table)
    table.report_repeats(
        pair_keys(node, machine),
        "machine",
        lambda i: f"machine {quoted(ids[machine[i]])} of {quoted(table.series('site')[i])}",
    )
    rows = np.lexsort((machine, node))
    return Machines(ids, node[rows], machine[rows], table.numbers("hours")[rows]), rows


def make_machine_hours(
    table: Table,
    machines: tuple[Machines, Table],
    recipes: tuple[Recipes, Table],
    products: ProductIndex,
    tiers: Sequence[Tier],
) -> MachineHours:
    """Where there is one product, a row that names neither it nor a recipe is for a unit of its weight."""
    machine = known_ids(table, "machine", machines[0].ids, machines[1])
    recipe = known_ids(table, "recipe", recipes[0].ids, recipes[1])
    product = products.numbers(table, "product").copy()
    node = site_nodes(table, tiers, with_suppliers=False)
    hours = table.numbers("hours")
    weight = products.products.weight
    table.report(
        (product != BLANK) & (recipe != BLANK), "recipe", "is given beside a product. Give each its own row."
    )
    is_unnamed = (product == BLANK) & (recipe == BLANK)
    if len(weight) == 1:
        product[is_unnamed] = 0
        hours = np.where(is_unnamed, hours * weight[0], hours)
    else:
        table.report(is_unnamed, "product", "is blank, and so is recipe. Give one of the two.")
    keys = np.array([machine, product, recipe, node])
    is_sound = (keys != UNKNOWN).all(axis=0) & (machine >= 0)
    table.report_repeats(
        [pl.Series(machine).set(pl.Series(~is_sound), None), *map(pl.Series, keys[1:])],
        "hours",
        lambda i: f"use of {quoted(machines[0].ids[machine[i]])}",
    )
    uses = MachineHours(machine, product, recipe, node, hours)
    if not table.problems:
        _check_use(table, uses, *machines)
    return uses


def _check_use(table: Table, uses: MachineHours, machines: Machines, of_machines: Table) -> None:
    count = len(machines.ids)
    is_there = np.isin(uses.node * count + uses.machine, machines.node * count + machines.machine)
    table.report(
        (uses.node != ANY) & ~is_there,
        "site",
        lambda i: (
            f"{quoted(table.series('site')[i])} has no machine {quoted(machines.ids[uses.machine[i]])} "
            f"in {of_machines.source}. Add it there, or delete this row."
        ),
    )
    what = "nothing takes the time of {}. Say what does in a table machine_hours."
    _report_idle(of_machines, "machine", machines.ids, uses.machine, what)


def _report_idle(table: Table, name: str, ids: Sequence[str], used: Ints, warning: str) -> None:
    """One that is spelt almost as one in use is refused, as its rows would be missing from that."""
    in_use = {fold(ids[number]): ids[number] for number in np.unique(used[used >= 0])}
    idle = [ids[number] for number in np.setdiff1d(np.arange(len(ids)), used)]
    typed = table.texts(name)
    slips = {id_ for id_ in idle if fold(id_) in in_use}
    table.report(
        [id_ in slips for id_ in typed],
        name,
        lambda i: f"nothing uses {quoted(typed[i])}. Did you mean {quoted(in_use[fold(typed[i])])}?",
    )
    if idle and not slips:
        table.problems.warn(table.where(typed.index(idle[0]), name), warning.format(quoted_list(idle)))
