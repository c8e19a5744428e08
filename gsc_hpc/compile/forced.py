"""What can make a plan move more than its orders and returns call for: least amounts, and falling tariffs.

With whole numbers fixed, each is a row  Σ e x ≥ b  with e ≥ 0. While it is tight, no x in it passes b / e.
"""

from typing import NamedTuple

import numpy as np

from gsc_hpc.compile.machines import hours_taken
from gsc_hpc.compile.tariff_terms import last_falling_breaks
from gsc_hpc.model.network import Network
from gsc_hpc.util.arrays import Floats


class Forced(NamedTuple):
    """The sums of b / e in one block."""

    at_suppliers: float  # weight
    at_sites: float  # weight
    on_lanes: float  # weight, on those between suppliers and sites
    units: Floats  # (products,) that are handled
    runs: Floats  # (recipes,)


def forced_by_tariffs(network: Network) -> Forced:
    def breaks(table: str, n_rows: int) -> Floats:
        return last_falling_breaks(network, table, n_rows)

    listed = network.site_products
    site_recipes = network.site_recipes
    by_product, by_recipe = hours_taken(network)
    hours = breaks("machines", len(by_product))
    units = np.bincount(listed.product, breaks("site_products", len(listed.node)), by_product.shape[1])
    runs = np.bincount(
        site_recipes.recipe, breaks("site_recipes", len(site_recipes.node)), by_recipe.shape[1]
    )
    return Forced(
        float(breaks("suppliers", len(network.suppliers)).sum()),
        float(largest_by_site(network, breaks("options", len(network.options))).sum()),
        _on_inner_lanes(network, breaks("lanes", len(network.lanes))),
        units + _to_fill(hours, by_product),
        runs + _to_fill(hours, by_recipe),
    )


def forced_amounts(network: Network) -> Forced:
    """By tariffs, least throughputs, least flows, and limits with a `min`. Least stock is not among them."""
    tariffs = forced_by_tariffs(network)
    least = np.minimum(network.figure("options.min_throughput"), network.options.capacity)
    return tariffs._replace(
        at_suppliers=tariffs.at_suppliers + float(network.figure("suppliers.min_throughput").sum()),
        at_sites=tariffs.at_sites + float(largest_by_site(network, least).sum()) + least_by_limits(network),
        on_lanes=tariffs.on_lanes + _on_inner_lanes(network, network.figure("lanes.min_flow")),
    )


def least_by_limits(network: Network) -> float:
    """The throughput that limits ask for, soft or not."""
    return sum(max(limit.min, 0.0) for limit in network.limits if limit.metric == "throughput")


def largest_by_site(network: Network, of_options: Floats) -> Floats:
    """(suppliers and sites,) 0 for a supplier."""
    largest = np.zeros(network.first_customer)
    np.maximum.at(largest, network.first_site + network.options.site, of_options)
    return largest


def _on_inner_lanes(network: Network, amounts: Floats) -> float:
    lanes = network.lanes
    if not amounts.any():
        return 0.0
    return float(amounts[np.maximum(lanes.origin, lanes.destination) < network.first_customer].sum())


def _to_fill(hours: Floats, taken: Floats) -> Floats:
    """For each column of `taken`, how much of it fills these hours of every machine that it uses."""
    filling: Floats = np.divide(hours[:, None], taken, out=np.zeros(taken.shape), where=taken > 0).sum(axis=0)
    return filling
