"""Compile a network. Only here and in `by_product` are places turned into activities.

A site's weight passes an energy source, if it has any, and then a choice, to reach its out-node. With one
product that weight is the goods themselves, and the model is a min-cost flow. Split by product, it is
capacity from the super-source, which the handling of each product draws on; suppliers are then sites too.
"""

from dataclasses import replace

import numpy as np

from gsc_hpc.compile.by_product import split_by_product
from gsc_hpc.compile.constraints import given_figures
from gsc_hpc.compile.period_goods import PeriodGoods
from gsc_hpc.compile.problem import (
    NO_INPUTS,
    NO_RESOURCE,
    SUPPLIES,
    Decisions,
    ProblemData,
    Resources,
    new_activities,
    split_nodes,
    with_metrics,
)
from gsc_hpc.compile.structure import analyse_structure
from gsc_hpc.model.accounting import closed_charges, running_charges
from gsc_hpc.model.limit_rows import THROUGHPUT, limit_rows, metric_count, put_scopes, scope_metrics
from gsc_hpc.model.network import N_METRICS, Network, Status
from gsc_hpc.model.optional import default_parts
from gsc_hpc.model.plan import CLOSED
from gsc_hpc.model.scopes import in_scopes, limited_scopes
from gsc_hpc.util.arrays import Floats


def compile_problem(network: Network, objective_is_final: bool = False) -> ProblemData:
    """If nothing will take the objective's place, the modes that it rules out may be left out."""
    return compile_in_form(network, needs_products(network), objective_is_final)


def compile_in_form(
    network: Network, with_products: bool, objective_is_final: bool = False, period: PeriodGoods | None = None
) -> ProblemData:
    problem = _sites(network, with_products)
    if with_products:
        return split_by_product(problem, lane_capacity(network), objective_is_final, period)
    return _with_one_product(problem)


def needs_products(network: Network) -> bool:
    """Whether it must be split by product. The only rule that a min-cost flow takes is max_km."""
    if given_figures(network) or limited_scopes(network):
        return True
    if (optional := network.optional) is None:
        return False
    counts = len(network.suppliers), len(network.sites), len(network.lanes)
    plain = default_parts(network.customers.demand, *counts, 0)
    plain = plain._replace(
        figures={name: values for name, values in optional.figures.items() if name == "customers.max_km"},
        groups=optional.groups,
        unserved_metric=optional.unserved_metric,
        modes=optional.modes,
        price=optional.price,  # where every order is met, revenue is a constant
    )
    has_new_limits = any(
        x.scope in ("group", "customers") or x.metric == "throughput" for x in network.limits
    )
    if has_new_limits or optional.digest() != plain.digest():
        return True
    return not analyse_structure(compile_in_form(network, with_products=False)).lagrangian_bound


def lane_capacity(network: Network) -> Floats:
    """It is 0 on a lane that is longer than its customer's max_km."""
    lanes = network.lanes
    if not network.has_figure("customers.max_km"):
        return lanes.capacity
    max_km = np.append(np.full(network.first_customer, np.inf), network.figure("customers.max_km"))
    return np.where(lanes.km > max_km[lanes.destination], 0.0, lanes.capacity)


def _sites(network: Network, with_products: bool) -> ProblemData:
    """The sites' choices, capacities and energy, and the limits. No goods move yet."""
    options = network.options
    energy = network.energy
    decisions = _decisions(network)
    layers = list(network.size)
    capacity = options.capacity
    unit = options.unit
    n_metrics = N_METRICS
    if with_products:
        decisions = _with_suppliers(network, decisions)
        layers.insert(0, 0)
        capacity = np.append(network.suppliers.capacity, capacity)
        unit = np.vstack([network.suppliers.unit, unit])
        n_metrics = metric_count(network)

    at_energy = network.first_site + energy.site
    demand = np.append(np.zeros(network.first_customer), network.customers.demand)
    balances, after_energy = split_nodes(np.cumsum([0, *layers], dtype=np.int64), at_energy, demand)
    at_choice = balances.first_site + decisions.site
    is_open = decisions.is_open
    per_unit = np.zeros((len(is_open), n_metrics))
    per_unit[is_open, :N_METRICS] = unit
    per_unit[is_open, THROUGHPUT : THROUGHPUT + 1] = 1  # where it is a metric
    standing = with_metrics(decisions.coefficients, n_metrics)
    of_energy = with_metrics(energy.unit, n_metrics)
    if with_products and (limited := limited_scopes(network)):
        columns = scope_metrics(network)
        of_units = [
            in_scopes(network, f"{x}.unit", getattr(network, x).unit) for x in ("suppliers", "options")
        ]
        per_unit[is_open, columns] = np.vstack(of_units)[:, limited]
        standing[:, columns] = _standing_in_scopes(network, decisions)[:, limited]
        put_scopes(network, of_energy, "energy.unit")
    none = new_activities(0, 0, np.zeros(0), np.zeros((0, n_metrics)), 0)
    return ProblemData(
        network=network,
        balances=balances,
        transport=none,
        throughput=new_activities(
            after_energy[at_choice],
            balances.out_node[at_choice],
            np.where(is_open, np.inf, 0.0),
            per_unit,
            account=at_choice,
            resource=np.where(is_open, np.cumsum(is_open) - 1, NO_RESOURCE),
        ),
        energy=new_activities(
            at_energy,
            after_energy[at_energy],
            energy.capacity,
            of_energy,
            at_energy,
        ),
        supply=none,
        unserved=none,
        handling=none,
        inputs=NO_INPUTS,
        resources=Resources(np.flatnonzero(is_open).astype(np.int32), capacity),
        decisions=decisions._replace(coefficients=standing),
        limits=limit_rows(network),
        objective_weights=network.prices,
    )


def _standing_in_scopes(network: Network, decisions: Decisions) -> Floats:
    """(choices, scopes) the CO2 that each is charged whatever the flow. Suppliers have choices too."""
    options = network.options
    of_suppliers = in_scopes(network, "optional.suppliers.fixed", network.supplier_rules.fixed)
    co2 = np.zeros((len(decisions.site), of_suppliers.shape[1]))
    co2[decisions.option == SUPPLIES] = of_suppliers
    opening = in_scopes(network, "options.opening", options.opening) * ~options.existing[:, None]
    co2[decisions.option >= 0] = in_scopes(network, "options.fixed", options.fixed) + opening
    closed = decisions.start[network.first_site + options.site[options.existing]]
    co2[closed] = in_scopes(network, "options.closing", options.closing)[options.existing]
    return co2


def _with_one_product(sites: ProblemData) -> ProblemData:
    """Each lane is an activity, on the network's own arrays. Goods arise in the first tier."""
    network = sites.network
    lanes = network.lanes
    sources = np.arange(network.n_sources)
    has_suppliers = len(network.suppliers) > 0
    return replace(
        sites,
        transport=new_activities(
            sites.balances.out_node[lanes.origin],
            lanes.destination,
            lane_capacity(network),
            lanes.unit,
            account=sites.balances.transport_account,
        ),
        supply=new_activities(
            sites.balances.super_source,
            sources,
            network.suppliers.capacity if has_suppliers else np.full(len(sources), np.inf),
            network.suppliers.unit if has_suppliers else np.zeros((len(sources), N_METRICS)),
            account=sources,
        ),
    )


def _decisions(network: Network) -> Decisions:
    sites = np.arange(len(network.sites) + 1)
    start = (np.searchsorted(network.options.site, sites) + sites).astype(np.int32)
    site = np.repeat(sites[:-1], np.diff(start)).astype(np.int32)
    is_open = np.arange(len(site)) != start[site]
    option = np.full(len(site), CLOSED, np.int32)
    option[is_open] = np.arange(len(network.options))
    coefficients = np.zeros((len(site), N_METRICS))
    coefficients[is_open] = running_charges(network)
    coefficients[~is_open] = closed_charges(network)
    permitted = network.sites.status[site] != np.where(is_open, Status.CLOSED, Status.OPEN)
    return Decisions(start, site, option, coefficients, permitted)


def _with_suppliers(network: Network, sites: Decisions) -> Decisions:
    """A supplier has the two choices closed and SUPPLIES. One that is not chosen must run."""
    suppliers = network.supplier_rules
    count = network.first_site
    may_close = suppliers.is_chosen & (suppliers.status != Status.OPEN)
    charges = np.zeros((2 * count, N_METRICS))
    charges[1::2] = suppliers.fixed
    return Decisions(
        np.append(2 * np.arange(count), 2 * count + sites.start).astype(np.int32),
        np.append(np.repeat(np.arange(count), 2), count + sites.site).astype(np.int32),
        np.append(np.tile([CLOSED, SUPPLIES], count), sites.option).astype(np.int32),
        np.vstack([charges, sites.coefficients]),
        np.append(np.column_stack([may_close, suppliers.status != Status.CLOSED]), sites.permitted),
    )
