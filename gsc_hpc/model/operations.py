"""What happens to goods besides moving: recipes, machines, returns, stock, and the tariffs charged on them.

Rows are kept as the tables give them, so that `changes` can pick them and the audit can read them by itself.
`ANY` stands for a key that was left blank.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from gsc_hpc.util.arrays import Floats, Ints, Mask

ANY = -1
NO_TARIFF = -1

_NO_NUMBERS = np.zeros(0, np.int32)
_NO_FIGURES = np.zeros(0)
_NO_CHARGES = np.zeros((0, 3))


class Recipes(NamedTuple):
    """(rows,) by recipe and then product, for one run."""

    ids: tuple[str, ...] = ()  # (recipes,)
    recipe: Ints = _NO_NUMBERS
    product: Ints = _NO_NUMBERS
    input: Floats = _NO_FIGURES
    output: Floats = _NO_FIGURES


class SiteRecipes(NamedTuple):
    """(rows,) by node and then recipe."""

    node: Ints = _NO_NUMBERS  # a plant or DC
    recipe: Ints = _NO_NUMBERS
    capacity: Floats = _NO_FIGURES  # in runs
    unit: Floats = _NO_CHARGES  # (rows, metrics) for a run


class Machines(NamedTuple):
    """(rows,) by node and then machine."""

    ids: tuple[str, ...] = ()  # (kinds of machine,)
    node: Ints = _NO_NUMBERS
    machine: Ints = _NO_NUMBERS
    hours: Floats = _NO_FIGURES  # in each period


class MachineHours(NamedTuple):
    """(rows,) each names a product or a recipe, and has ANY for the other."""

    machine: Ints = _NO_NUMBERS
    product: Ints = _NO_NUMBERS
    recipe: Ints = _NO_NUMBERS
    node: Ints = _NO_NUMBERS  # or ANY; a row that names the site wins
    hours: Floats = _NO_FIGURES


class Returns(NamedTuple):
    """(rows,) which add up. Each has a rate or a quantity, and 0 for the other."""

    returned: Ints = _NO_NUMBERS
    rate: Floats = _NO_FIGURES
    quantity: Floats = _NO_FIGURES
    customer: Ints = _NO_NUMBERS  # counted from the first customer, or ANY
    product: Ints = _NO_NUMBERS  # that is delivered, or ANY
    lag: Ints = _NO_NUMBERS
    period: Ints = _NO_NUMBERS  # of the delivery, or ANY
    scenario: Ints = _NO_NUMBERS  # or ANY


class Stock(NamedTuple):
    """(rows,) by node and then product."""

    node: Ints = _NO_NUMBERS
    product: Ints = _NO_NUMBERS  # or ANY, for each that has no row of its own
    initial: Floats = _NO_FIGURES
    min: Floats = _NO_FIGURES
    max: Floats = _NO_FIGURES
    final: Floats = _NO_FIGURES
    loss: Floats = _NO_FIGURES
    holding: Floats = _NO_CHARGES  # (rows, metrics) by weight where the product is ANY


class Tariffs(NamedTuple):
    """(steps,) by tariff and then `start`, which is 0 in each one's first step."""

    ids: tuple[str, ...] = ()  # (tariffs,)
    is_all_units: Mask = np.zeros(0, bool)  # (tariffs,) or else incremental
    tariff: Ints = _NO_NUMBERS
    start: Floats = _NO_FIGURES  # the column `from`
    unit_cost: Floats = _NO_FIGURES
    cost_per_km: Floats = _NO_FIGURES
    step_cost: Floats = _NO_FIGURES


# For each table in which some row names a tariff, that of each row, or NO_TARIFF. The tables are suppliers,
# options, site_products, site_recipes, machines, lanes and modes. A lane has only its own here.
TariffsNamed = Mapping[str, Ints]
NO_TARIFFS_NAMED: TariffsNamed = {}
