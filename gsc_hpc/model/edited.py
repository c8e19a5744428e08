"""Networks with some figures replaced. Callers name a figure as they read it, and not as it is stored."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gsc_hpc.model.block_networks import figure_at, with_default_parts, with_figure
from gsc_hpc.model.blocks import EACH, NO_METRIC, Change
from gsc_hpc.model.network import Network

_STORED_AS = {
    "site_products": "optional.site_products",
    "lane_products": "optional.lane_products",
    "lane_rules": "optional.lanes",
    "mode_trips": "optional.modes",
    "supplier_rules": "optional.suppliers",
    "customer_rules": "optional.customers",
    "min_throughput": "optional.min_throughput",
    "unserved_metric": "optional.unserved_metric",
}
_FIGURES = {
    "suppliers.min_throughput": "supplier_rules.min_throughput",
    "options.min_throughput": "min_throughput",
    "customers.max_km": "customer_rules.max_km",
    "customers.unserved_cost": "customer_rules.unserved_cost",
    "lanes.min_flow": "lane_rules.min_flow",
}
_CHARGES = {
    "suppliers": ("unit",),
    "supplier_rules": ("fixed",),
    "options": ("opening", "fixed", "closing", "unit", "social_cost", "risk_loss"),
    "energy": ("unit",),
    "site_products": ("unit",),
    "lanes": ("unit", "own_unit"),
    "lanes.rates": ("unit", "per_km"),
    "lane_rules": ("trip", "own_trip"),
    "lane_products": ("unit", "own_unit"),
    "mode_trips": ("trip", "trip_per_km"),
}


def with_figures(network: Network, figures: Mapping[str, Any]) -> Network:
    """Each is named by its path, such as "lanes.capacity" or "customer_rules.max_km"."""
    for path, values in figures.items():
        path = _FIGURES.get(path, path)
        if np.array_equal(figure_at(network, path), values):
            continue
        part = path.partition(".")[0]
        if part in _STORED_AS:
            network = with_default_parts(network)
        network = with_figure(network, path.replace(part, _STORED_AS.get(part, part), 1), values)
    return network


def free_of_charge(network: Network) -> Network:
    """One block's network, in which only unserved demand costs anything."""
    zeros = {
        f"{table}.{column}": np.zeros(charges.shape)
        for table, columns in _CHARGES.items()
        for column in columns
        if (charges := getattr(figure_at(network, table), column, None)) is not None
    }
    return with_figures(network, zeros)


def by_weight(network: Network) -> Network:
    """One block's network with one product, and no rules but its limits and the statuses of its sites."""
    return replace(network, optional=None)


def no_min_throughput(network: Network, period: int = EACH, scenario: int = EACH) -> list[Change]:
    """The changes that lift every min_throughput."""
    counts = {
        "optional.min_throughput": len(network.options),
        "optional.suppliers.min_throughput": network.first_site,
    }
    return [
        Change(figure, NO_METRIC, np.arange(count, dtype=np.int32), 0.0, np.nan, period, scenario)
        for figure, count in (counts.items() if network.optional else ())
    ]
