"""Cost, CO2 and water attributed to each customer, and to each of its orders.

A node passes on all that it and its inflows were charged, in proportion to what it sends:
b_j = own_j + Σ_i b_i x_ij / sent_i. Charges that no flow carries to a customer, such as those of idle
and closed sites, are shared in proportion to demand.
"""

import numpy as np

from gsc_hpc.analysis.plan_charges import PlanCharges
from gsc_hpc.compile.product_roles import components_first
from gsc_hpc.model.accounting import (
    arises_at,
    handled_by,
    lane_charges,
    products_of,
    shared_charges,
    site_product_charges,
    unserved_charges,
)
from gsc_hpc.model.network import N_METRICS, Network
from gsc_hpc.model.plan import Plan
from gsc_hpc.model.terms import Terms
from gsc_hpc.util.arrays import Floats, Index, Mask


def cost_to_serve(network: Network, plan: Plan) -> Floats:
    """(customers, metrics), summing to the plan's totals."""
    demand = network.customers.demand
    if network.terms and demand.any():
        by_customer = np.zeros((len(demand), N_METRICS))
        np.add.at(
            by_customer, network.terms.orders.customer, cost_to_serve_orders(network, network.terms, plan)
        )
        return by_customer
    return cost_to_serve_one_product(PlanCharges(network, plan))


def cost_to_serve_one_product(charges: PlanCharges) -> Floats:
    """(customers, metrics), summing to the plan's totals but for demand that goes unserved."""
    network, plan, demand = charges.network, charges.plan, charges.network.customers.demand
    origin, destination = network.lanes.origin[plan.lanes], network.lanes.destination[plan.lanes]
    borne, is_customer = charges.nodes.copy(), np.arange(network.n_nodes) >= network.first_customer
    np.add.at(borne, destination, charges.flows)
    stranded = _pass_on(borne, origin, destination, plan.quantity, is_customer)
    weights = demand if demand.any() else np.ones(len(demand))
    return borne[network.first_customer :] + np.outer(weights / weights.sum(), stranded)


def cost_to_serve_orders(network: Network, terms: Terms, plan: Plan) -> Floats:
    """(orders, metrics), summing to the plan's totals. Products share a site and a lane's trips by weight.

    Each product is followed in turn, components first. A place is three nodes for it: where it arrives,
    where it leaves, and where it is used up. What is used up there passes into the products made of it.
    """
    orders, bom, listed, n = terms.orders, terms.bom, terms.site_products, network.n_nodes
    handled, arises, places = handled_by(network, plan), arises_at(network), np.arange(n)
    weight, shared = handled * terms.products.weight, shared_charges(network, plan)
    own = _shares(weight)[:, :, None] * shared[:, None]  # (nodes, products, metrics)
    own[listed.node, listed.product] += site_product_charges(network, plan)
    stranded = shared[~weight.any(axis=1)].sum(axis=0)
    result, carried = unserved_charges(network, plan), lane_charges(network, plan)
    is_plant = (places >= network.first_site) & (places < network.first_dc)
    for product in components_first(terms):
        flows, rows, ordered = (
            products_of(plan) == product,
            bom.component == product,
            orders.product == product,
        )
        origin, destination = (
            end[plan.lanes[flows]] for end in (network.lanes.origin, network.lanes.destination)
        )
        sent = np.bincount(origin, plan.quantity[flows], n)
        used = handled[:, bom.product[rows]] * bom.quantity[rows] * is_plant[:, None]
        kept = np.maximum(handled[:, product] - sent, 0.0)
        arcs = (
            (n + origin, destination, plan.quantity[flows]),
            (places, n + places, sent * ~arises[:, product]),
            (n + places, 2 * n + places, kept),
            (places, 2 * n + places, np.maximum(used.sum(axis=1) - kept, 0.0)),
        )
        tail, head, quantity = map(np.concatenate, zip(*arcs, strict=True))
        borne, is_end = np.zeros((3 * n, N_METRICS)), np.append(np.zeros(2 * n, bool), used.any(axis=1))
        borne[n : 2 * n], customers = own[:, product], network.first_customer + orders.customer[ordered]
        np.add.at(borne, destination, carried[flows])
        is_end[customers] = True
        live = quantity > 0
        stranded += _pass_on(borne, tail[live], head[live], quantity[live].astype(float), is_end)
        result[ordered] += borne[customers]
        own[:, bom.product[rows]] += _shares(used)[:, :, None] * borne[2 * n :, None]
    return result + np.outer(_shares(orders.quantity * terms.products.weight[orders.product]), stranded)


def _shares(parts: Floats) -> Floats:
    """Along the last axis; all 0 where there is nothing."""
    total = parts.sum(axis=-1, keepdims=True)
    return np.divide(parts, total, out=np.zeros(parts.shape), where=total > 0)


def _pass_on(borne: Floats, origin: Index, destination: Index, quantity: Floats, is_end: Mask) -> Floats:
    """Carry the nodes' charges along the arcs, in place. Returns those that reach no end."""
    sent, delivers = np.bincount(origin, quantity, len(borne)), is_end.copy()
    carries = (quantity > 0) & (sent[origin] > 0)
    while (found := carries & delivers[destination] & ~delivers[origin]).any():
        delivers[origin[found]] = True

    pending = delivers[origin]
    fraction = np.divide(quantity, sent[origin], out=np.zeros(len(origin)), where=pending)
    while pending.any():  # in topological order, as far as there is one
        ready = pending & (np.bincount(destination[pending], minlength=len(borne)) == 0)[origin]
        if not ready.any():
            _solve_circles(borne, origin[pending], destination[pending], fraction[pending])
            break
        np.add.at(borne, destination[ready], borne[origin[ready]] * fraction[ready, None])
        pending &= ~ready
    return np.asarray(borne[~delivers].sum(axis=0))


def _solve_circles(borne: Floats, origin: Index, destination: Index, fraction: Floats) -> None:
    """Solve (I − F) b = own in place. Every origin has a path to an end, so the matrix is regular."""
    senders, column = np.unique(origin, return_inverse=True)
    is_inner, matrix = np.isin(destination, senders), np.eye(len(senders))
    np.subtract.at(
        matrix, (np.searchsorted(senders, destination[is_inner]), column[is_inner]), fraction[is_inner]
    )
    borne[senders] = np.linalg.solve(matrix, borne[senders])
    np.add.at(borne, destination[~is_inner], (borne[origin] * fraction[:, None])[~is_inner])
