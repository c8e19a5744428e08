"""Compile a network. Only here and in `product_builder` are sites turned into activities."""

import numpy as np

from gsc_hpc.compile.problem import (
    NO_RESOURCE,
    Decisions,
    ProblemData,
    Resources,
    new_activities,
    split_nodes,
)
from gsc_hpc.compile.product_builder import ProductBuilder
from gsc_hpc.compile.structure import analyse_structure
from gsc_hpc.model.accounting import closed_charges, running_charges
from gsc_hpc.model.limit_rows import UNSERVED, limit_rows
from gsc_hpc.model.network import N_METRICS, Network, Status
from gsc_hpc.model.plan import CLOSED
from gsc_hpc.model.terms import default_terms


def compile_problem(network: Network, objective_is_final: bool = False) -> ProblemData:
    """If nothing will take the objective's place, the modes that it rules out may be left out."""
    return compile_in_form(network, needs_products(network), objective_is_final)


def compile_in_form(network: Network, with_products: bool, objective_is_final: bool = False) -> ProblemData:
    if network.terms and with_products:
        return ProductBuilder(network, network.terms, _decisions(network)).build(objective_is_final)
    return _single_product(network)


def _single_product(network: Network) -> ProblemData:
    """Goods pass a site as: its location → an energy source, if it has any → a choice → its out-node."""
    lanes, options, energy = network.lanes, network.options, network.energy
    decisions, layers = _decisions(network), np.cumsum([0, *network.size], dtype=np.int64)
    demand = np.append(np.zeros(network.first_customer), network.customers.demand)
    balances, after_energy = split_nodes(layers, network.first_site + energy.site, demand)
    capacity = lanes.capacity
    if network.terms:
        max_km = np.append(np.full(network.first_customer, np.inf), network.terms.customers.max_km)
        capacity = np.where(lanes.km > max_km[lanes.destination], 0.0, capacity)
    at_choice, at_energy = network.first_site + decisions.site, network.first_site + energy.site
    is_open, sources = decisions.is_open, np.arange(network.n_sources)
    limits = limit_rows(network)
    has_suppliers = len(network.suppliers) > 0
    return ProblemData(
        network=network,
        balances=balances,
        transport=new_activities(
            balances.out_node[lanes.origin],
            lanes.destination,
            capacity,
            lanes.unit,
            account=network.first_customer,
        ),
        throughput=new_activities(
            after_energy[at_choice],
            balances.out_node[at_choice],
            np.where(is_open, np.inf, 0.0),
            np.where(is_open[:, None], options.unit[decisions.option], 0.0),
            account=at_choice,
            resource=np.where(is_open, decisions.option, NO_RESOURCE),
        ),
        energy=new_activities(at_energy, after_energy[at_energy], energy.capacity, energy.unit, at_energy),
        supply=new_activities(
            balances.super_source,
            sources,
            network.suppliers.capacity if has_suppliers else np.full(len(sources), np.inf),
            network.suppliers.unit if has_suppliers else np.zeros((len(sources), N_METRICS)),
            account=sources,
        ),
        resources=Resources(
            np.flatnonzero(is_open).astype(np.int32), options.capacity, np.zeros(len(options))
        ),
        decisions=decisions,
        limits=limits._replace(scope=np.delete(limits.scope, UNSERVED, axis=1)),
        objective_weights=network.prices,
    )


def needs_products(network: Network) -> bool:
    """Whether it has terms that the single-product form lacks. That form takes only the customers' max_km."""
    if (terms := network.terms) is None:
        return False
    counts = len(network.suppliers), len(network.sites), len(network.options), len(network.lanes)
    plain = default_terms(network.customers.demand, *counts, 0)
    plain = plain._replace(
        customers=plain.customers._replace(max_km=terms.customers.max_km),
        groups=terms.groups,
        unserved_metric=terms.unserved_metric,
        modes=terms.modes,
    )
    has_new_limits = any(
        x.scope in ("group", "customers") or x.metric == "throughput" for x in network.limits
    )
    if has_new_limits or terms.digest() != plain.digest():
        return True
    return not analyse_structure(_single_product(network)).lagrangian_bound


def _decisions(network: Network) -> Decisions:
    sites = np.arange(len(network.sites) + 1)
    start = (np.searchsorted(network.options.site, sites) + sites).astype(np.int32)
    site = np.repeat(sites[:-1], np.diff(start)).astype(np.int32)
    is_open = np.arange(len(site)) != start[site]
    option, coefficients = np.full(len(site), CLOSED, np.int32), np.zeros((len(site), N_METRICS))
    option[is_open] = np.arange(len(network.options))
    coefficients[is_open], coefficients[~is_open] = running_charges(network), closed_charges(network)
    permitted = network.sites.status[site] != np.where(is_open, Status.CLOSED, Status.OPEN)
    return Decisions(start, site, option, coefficients, permitted)
