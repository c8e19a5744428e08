"""Preference where there are no indicators: from the network's own cost, CO2 and water."""

from typing import NamedTuple

import numpy as np

from gsc_hpc.compile.capacities import effective_capacity, full_load_cost
from gsc_hpc.compile.problem import ProblemData, ProductFlows
from gsc_hpc.model.network import METRICS
from gsc_hpc.ranking.dea import solve_dea
from gsc_hpc.util.arrays import Floats


class OwnFigures(NamedTuple):
    """For each supplier and site. A site is shown by the option that is most preferred."""

    options: tuple[str, ...]
    unit: Floats  # (partners, metrics) of a unit at full load; nan where nothing can pass
    preference: Floats  # (partners,)

    def efficiency(self, nodes: slice) -> Floats:
        """With the three figures as inputs, and the unit of product as the one output."""
        unit = self.unit[nodes]
        usable, efficiency = ~np.isnan(unit).any(axis=1), np.full(len(unit), np.nan)
        if usable.any():
            efficiency[usable] = solve_dea(unit[usable], np.zeros(len(METRICS), bool)).efficiency
        return efficiency.round(9)


def inverse_unit_cost(unit: Floats) -> Floats:
    """One over a priced figure for each unit, kept positive and finite."""
    is_usable = np.isfinite(unit)
    typical = (np.median(unit[is_usable]) if is_usable.any() else 0.0) or 1.0
    return 1 / (np.minimum(unit, 1e3 * typical) + 0.01 * typical)


def own_figures(problem: ProblemData) -> OwnFigures:
    if problem.products:
        return _with_products(problem, problem.products)
    network, options = problem.network, problem.network.options
    running, fixed = problem.decisions.is_open, problem.decisions.coefficients
    preference, capacity = (
        inverse_unit_cost(full_load_cost(problem))[running],
        effective_capacity(problem)[running],
    )
    first_option = np.searchsorted(options.site, np.arange(len(network.sites)))
    best = np.lexsort((-preference, options.site))[first_option]
    extra = np.maximum(fixed[running][best] - fixed[~running], 0.0)
    unit = options.unit[best] + extra / np.where(capacity[best] > 0, capacity[best], np.nan)[:, None]
    supplied = np.where(network.suppliers.capacity[:, None] > 0, network.suppliers.unit, np.nan)
    priced = np.nan_to_num((supplied * network.prices).sum(axis=1), nan=np.inf)
    return OwnFigures(
        ("",) * len(supplied) + tuple(options.names[option] for option in best),
        np.vstack([supplied, unit]),
        np.concatenate([inverse_unit_cost(priced), preference[best]]),
    )


def _with_products(problem: ProblemData, products: ProductFlows) -> OwnFigures:
    """For a unit of weight. Suppliers are sites here. A site's products count in the mix needed."""
    network, decisions, handling = problem.network, problem.decisions, problem.handling
    roles, n_places = slice(np.count_nonzero(products.role)), network.first_customer
    site, weight = handling.account[roles], products.weight[products.handled[roles]]
    quantity = np.minimum(handling.upper, products.max_flow[handling.head])[roles]
    handled = np.bincount(site, quantity * weight, n_places)
    by_product = np.zeros((n_places, len(METRICS)))
    np.add.at(by_product, site, handling.coefficients[roles, : len(METRICS)] * quantity[:, None])
    by_product /= np.where(handled > 0, handled, 1.0)[:, None]

    running, fixed = np.flatnonzero(decisions.is_open), decisions.coefficients[:, : len(METRICS)]
    place, capacity = decisions.site[running], effective_capacity(problem)[running]
    capacity, extra = np.where(capacity > 0, capacity, np.nan), fixed[running] - fixed[decisions.start[place]]
    variable = problem.throughput.coefficients[running, : len(METRICS)] + by_product[place]
    priced = problem.weighted(variable) + np.maximum(problem.weighted(extra), 0.0) / capacity
    tiers = np.split(np.nan_to_num(priced, nan=np.inf), [network.first_site])
    preference = np.concatenate([inverse_unit_cost(tier) for tier in tiers])
    best = np.lexsort((-preference, place))[np.searchsorted(place, np.arange(n_places))]
    names = ("",) * network.first_site + network.options.names
    unit = variable + np.maximum(extra, 0.0) / capacity[:, None]
    return OwnFigures(tuple(names[row] for row in best), unit[best], preference[best])
