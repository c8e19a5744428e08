"""What the baseline delivers to each customer and collects from it, against what the tables order."""

from dataclasses import replace

import numpy as np

from gsc_hpc.analysis.as_is.networks import returns_arising
from gsc_hpc.analysis.as_is.records import Records
from gsc_hpc.model.network import Network
from gsc_hpc.model.operations import ANY
from gsc_hpc.model.optional import Orders
from gsc_hpc.model.recorded_flows import LegIndex
from gsc_hpc.util.arrays import Floats, Index, Mask


def expected_weights(year: Network, records: Records) -> Floats:
    """(groups,) what the tables order, or what the recorded deliveries bring back; 0 for a site."""
    index = records.leg_index(year)
    weight = year.orders.quantity * year.products.weight[year.orders.product]
    expected = _sums(_order_groups(year, index), weight, len(index))
    if len(year.returns.returned):
        recorded = index.totals(records.weight)
        factor = np.divide(recorded, expected, out=np.ones(len(index)), where=recorded * expected > 0)
        arising = returns_arising(year, _scaled_orders(year, index, factor))
        customer, product = np.nonzero(arising)
        group = index.group_at(year.n_nodes + year.first_customer + customer, product.astype(np.int32))
        expected += _sums(group, arising[customer, product], len(index))
    return expected


def served_shares(year: Network, records: Records) -> Floats:
    """(groups,) 1, but for a customer that got less than it ordered, or gave back less, and may do so."""
    index = records.leg_index(year)
    expected = expected_weights(year, records)
    recorded = index.totals(records.weight)
    is_short = _may_fall_short(year, records, index) & (recorded + index.totals(records.rounding) < expected)
    return np.divide(recorded, expected, out=np.ones(len(index)), where=is_short)


def differing_deliveries(year: Network, records: Records) -> Mask:
    """(groups,) those that differ from the orders by more than rounding, and not by going unserved."""
    index = records.leg_index(year)
    is_delivery = records.legs.destination[index.first] >= year.first_customer
    difference = np.abs(index.totals(records.weight) - expected_weights(year, records))
    differs = difference > index.totals(records.rounding) * (1 + 1e-9)
    return np.asarray(is_delivery & differs & (served_shares(year, records) == 1))


def as_delivered(year: Network, records: Records) -> Network:
    """With the recorded deliveries as the orders, where they differ; or else the very same network.

    A weight is split among the products as the customer's orders are, or, with none, as all orders are.
    """
    if not (differs := differing_deliveries(year, records)).any():
        return year
    index = records.leg_index(year)
    recorded = index.totals(records.weight)
    expected = expected_weights(year, records)
    factor = np.divide(recorded, expected, out=np.ones(len(index)), where=differs & (expected > 0))
    orders = year.orders
    parts = [orders._replace(quantity=_scaled_orders(year, index, factor))]
    weight = year.products.weight
    mix = np.bincount(orders.product, orders.quantity, len(weight)) if len(orders.product) else 1 / weight
    for group in np.flatnonzero(differs & (expected == 0)):
        leg = index.first[group]
        own = mix if records.legs.product[leg] == ANY else np.arange(len(weight)) == records.legs.product[leg]
        product = np.flatnonzero(own).astype(np.int32)
        customer = np.full(len(product), records.legs.destination[leg] - year.first_customer, np.int32)
        parts.append(Orders(customer, product, own[product] * recorded[group] / (own * weight).sum()))
    joined = Orders._make(map(np.concatenate, zip(*parts, strict=True)))
    order = np.lexsort((joined.product, joined.customer))
    delivered = Orders._make(column[order] for column in joined)
    price = None if year.price is None else np.pad(year.price, (0, len(order) - len(year.price)))[order]
    return replace(
        year,
        customers=replace(year.customers, demand=delivered.weights(year.products, len(year.customers))),
        optional=year.optional_or_defaults()._replace(orders=delivered, price=price),
    )


def _order_groups(year: Network, index: LegIndex) -> Index:
    return index.group_at(year.first_customer + year.orders.customer.astype(np.int64), year.orders.product)


def _scaled_orders(year: Network, index: LegIndex, factor: Floats) -> Floats:
    """(orders,) their quantities, times the factor of their group."""
    return np.asarray(year.orders.quantity * np.append(factor, 1.0)[_order_groups(year, index)])


def _sums(group: Index, weight: Floats, count: int) -> Floats:
    return np.bincount(group[group >= 0], weight[group >= 0], count).astype(float)


def _may_fall_short(year: Network, records: Records, index: LegIndex) -> Mask:
    never = np.zeros(year.first_customer, bool)
    may_wait = np.append(never, np.isfinite(year.figure("customers.unserved_cost")))
    may_keep = np.append(never, np.isfinite(year.figure("customers.uncollected_cost")))
    return np.asarray(
        may_wait[records.legs.destination[index.first]] | may_keep[records.legs.origin[index.first]]
    )
