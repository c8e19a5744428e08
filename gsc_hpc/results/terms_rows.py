"""The rows and columns that a network with terms adds to a result, each only where it has the feature."""

import numpy as np

from gsc_hpc.analysis.cost_to_serve import cost_to_serve_orders
from gsc_hpc.model.accounting import (
    arises_at,
    flow_weights,
    handled_by,
    lane_trips,
    lane_weights,
    products_of,
    running_suppliers,
    unserved_weights,
)
from gsc_hpc.model.network import METRICS, Network
from gsc_hpc.model.plan import Plan
from gsc_hpc.model.terms import Terms
from gsc_hpc.results.rows import Row, finite_or_none
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats


def product_rows(terms: Terms) -> list[Row]:
    rows = zip(terms.products.ids, terms.products.names, terms.products.weight.tolist(), strict=True)
    return [{"id": key, "name": name, "weight": weight} for key, name, weight in rows if terms.has_products]


def supplier_rows(network: Network, terms: Terms, plan: Plan, throughput: tuple[float, ...]) -> list[Row]:
    """The tables do not say which suppliers are used today, so none has a `change`."""
    suppliers, runs = network.suppliers, running_suppliers(network, plan).tolist()
    return [
        {
            "id": suppliers.ids[node],
            "type": "supplier",
            "open": runs[node],
            "option": None,
            "throughput": throughput[node],
            "change": None,
            "name": suppliers.names[node],
            "capacity": finite_or_none(suppliers.capacity[node]) if runs[node] else None,
            "option_today": None,
        }
        for node in np.flatnonzero(terms.suppliers.is_chosen)
    ]


def extended_flow_rows(rows: list[Row], network: Network, terms: Terms, plan: Plan) -> list[Row]:
    """A lane's trips and fill are on its first row, so that the column of trips can be summed."""
    used = plan.quantity != 0
    columns: dict[str, list[object]] = {}
    if terms.has_products:
        columns["product"] = [terms.products.ids[product] for product in products_of(plan)[used]]
    columns["weight"] = flow_weights(network, plan)[used].tolist()
    columns["km"] = [finite_or_none(km) for km in network.lanes.km[plan.lanes[used]]]
    if terms.lanes.trip.any():
        trips, fill = trip_columns(network, terms, plan)
        columns["trips"] = [None if np.isnan(count) else int(count) for count in trips]
        columns["fill"] = [finite_or_none(share) for share in fill]
    return [row | {name: column[flow] for name, column in columns.items()} for flow, row in enumerate(rows)]


def trip_columns(network: Network, terms: Terms, plan: Plan) -> tuple[Floats, Floats]:
    """The trips and the fill of each flow above 0, or nan."""
    used = plan.quantity != 0
    lanes, trips = plan.lanes[used], lane_trips(network, plan)[used]
    is_shown = (np.diff(lanes, prepend=-1) != 0) & terms.lanes.trip[lanes].any(axis=1)
    fill = lane_weights(network, plan)[used] / (np.maximum(trips, 1) * terms.lanes.load[lanes])
    return np.where(is_shown, trips, np.nan), np.where(is_shown & (fill != 0), fill, np.nan)


def extended_customer_rows(rows: list[Row], network: Network, terms: Terms, plan: Plan) -> list[Row]:
    if not np.isfinite(terms.customers.unserved_cost).any():
        return rows
    short = np.bincount(terms.orders.customer, unserved_weights(network, plan), len(rows))
    return [row | {"unserved": float(weight)} for row, weight in zip(rows, short, strict=True)]


def made_rows(network: Network, terms: Terms, plan: Plan) -> list[Row]:
    if not terms.has_products:
        return []
    made = (handled_by(network, plan) * arises_at(network))[network.first_site : network.first_dc]
    return [
        {
            "site": network.sites.ids[site],
            "product": terms.products.ids[product],
            "quantity": float(made[site, product]),
        }
        for site, product in np.argwhere(made)
    ]


def unserved_rows(network: Network, terms: Terms, plan: Plan) -> list[Row]:
    short = _unserved(terms, plan)
    return [
        order_name(network, terms, order) | {"quantity": short[order]}
        for order in range(len(short))
        if short[order]
    ]


def order_rows(network: Network, terms: Terms, plan: Plan) -> list[Row]:
    if not terms.has_products:
        return []
    shares = cost_to_serve_orders(network, terms, plan)
    columns = (
        terms.orders.quantity.tolist(),
        _unserved(terms, plan),
        *shares.T.tolist(),
        (dot(shares, network.prices)).tolist(),
    )
    return [
        order_name(network, terms, order)
        | dict(zip(("quantity", "unserved", *METRICS, "objective"), figures, strict=True))
        for order, figures in enumerate(zip(*columns, strict=True))
    ]


def _unserved(terms: Terms, plan: Plan) -> list[float]:
    return [0.0] * len(terms.orders.quantity) if plan.unserved is None else plan.unserved.tolist()


def order_name(network: Network, terms: Terms, order: int) -> Row:
    customer, product = terms.orders.customer[order], terms.orders.product[order]
    return {"customer": network.customers.ids[customer], "product": terms.products.ids[product] or None}
