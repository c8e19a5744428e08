"""A network's tables of recipes, machines, returns, stock and tariffs."""

from collections.abc import Callable

import numpy as np

from gsc_hpc.model.network import Network
from gsc_hpc.tables.vocabulary.operation_schema import ALL_UNITS, INCREMENTAL
from gsc_hpc.tables.write.columns import Columns, charges, ids_or_blanks, site_names, tariffs_named, texts
from gsc_hpc.tables.write.horizon_frames import when
from gsc_hpc.util.arrays import Floats


def _unless_zero(figures: Floats) -> Floats:
    return np.where(figures == 0, np.nan, figures)


def _recipes(network: Network) -> Columns:
    recipes = network.recipes
    return {
        "recipe": texts(recipes.ids, recipes.recipe),
        "product": texts(network.products.ids, recipes.product),
        "input": recipes.input,
        "output": recipes.output,
    }


def _site_recipes(network: Network) -> Columns:
    rows = network.site_recipes
    return {
        "site": texts(site_names(network), rows.node),
        "recipe": texts(network.recipes.ids, rows.recipe),
        "capacity": rows.capacity,
        **charges("unit_{}", rows.unit),
        **tariffs_named(network, "site_recipes"),
    }


def _machines(network: Network) -> Columns:
    machines = network.machines
    return {
        "site": texts(site_names(network), machines.node),
        "machine": texts(machines.ids, machines.machine),
        "hours": machines.hours,
        **tariffs_named(network, "machines"),
    }


def _machine_hours(network: Network) -> Columns:
    uses = network.machine_hours
    return {
        "machine": texts(network.machines.ids, uses.machine),
        "product": ids_or_blanks(network.products.ids, uses.product),
        "recipe": ids_or_blanks(network.recipes.ids, uses.recipe),
        "hours": uses.hours,
        "site": ids_or_blanks(site_names(network), uses.node),
    }


def _returns(network: Network) -> Columns:
    returns = network.returns
    return {
        "returned": texts(network.products.ids, returns.returned),
        "rate": np.where(returns.quantity > 0, np.nan, returns.rate),
        "quantity": _unless_zero(returns.quantity),
        "customer": ids_or_blanks(network.customers.ids, returns.customer),
        "product": ids_or_blanks(network.products.ids, returns.product),
        "lag": _unless_zero(returns.lag.astype(float)),
        **when(network, returns.period, returns.scenario),
    }


def _stock(network: Network) -> Columns:
    stock = network.stock
    return {
        "site": texts(site_names(network), stock.node),
        "product": ids_or_blanks(network.products.ids, stock.product),
        **{name: _unless_zero(getattr(stock, name)) for name in ("initial", "min", "final")},
        "max": stock.max,
        "loss": stock.loss,
        **charges("holding_{}", stock.holding),
    }


def _tariffs(network: Network) -> Columns:
    tariffs = network.tariffs
    return {
        "tariff": texts(tariffs.ids, tariffs.tariff),
        "from": tariffs.start,
        **{name: getattr(tariffs, name) for name in ("unit_cost", "cost_per_km", "step_cost")},
        "kind": texts((INCREMENTAL, ALL_UNITS), tariffs.is_all_units[tariffs.tariff].astype(int)),
    }


TABLES: dict[str, Callable[[Network], Columns]] = {
    "recipes": _recipes,
    "site_recipes": _site_recipes,
    "machines": _machines,
    "machine_hours": _machine_hours,
    "returns": _returns,
    "stock": _stock,
    "tariffs": _tariffs,
}
