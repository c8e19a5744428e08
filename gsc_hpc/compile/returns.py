"""The returns that a scenario's orders give rise to."""

from collections.abc import Sequence
from itertools import product as combinations
from typing import NamedTuple

import numpy as np

from gsc_hpc.compile.recipes import matches
from gsc_hpc.model.network import Network
from gsc_hpc.model.operations import ANY
from gsc_hpc.util.arrays import Floats, Index, Ints


class OrderReturns(NamedTuple):
    """(entries,) a unit of an order that is delivered gives `rate` units back, within the horizon."""

    order: Index
    product: Ints
    lag: Ints
    rate: Floats  # above 0


class PeriodReturns(NamedTuple):
    of_orders: OrderReturns
    arising: Floats  # (customers, returned products) if every order is served
    uncertain: Floats  # the part of that which comes from optional orders of earlier periods


def returned_products(network: Network) -> Ints:
    return np.unique(network.returns.returned)


def scenario_returns(networks: Sequence[Network], scenario: int) -> list[PeriodReturns]:
    """For a scenario's blocks, in order."""
    returned = returned_products(networks[0])
    arising = np.zeros((len(networks), len(networks[0].customers), len(returned)))
    uncertain = np.zeros_like(arising)
    by_period = []
    for period, network in enumerate(networks):
        returns = network.returns
        applies = np.isin(returns.period, (ANY, period)) & np.isin(returns.scenario, (ANY, scenario))
        is_given = applies & (returns.quantity > 0)
        column = np.searchsorted(returned, returns.returned)
        to_each = is_given & (returns.customer == ANY)
        arising[period] += np.bincount(column[to_each], returns.quantity[to_each], len(returned))
        to_one = is_given & ~to_each
        np.add.at(arising[period], (returns.customer[to_one], column[to_one]), returns.quantity[to_one])

        is_rate = applies & (returns.rate > 0) & (period + returns.lag < len(networks))
        own = _order_returns(network, np.flatnonzero(is_rate))
        customer = network.orders.customer[own.order]
        cells = period + own.lag, customer, np.searchsorted(returned, own.product)
        amount = own.rate * network.orders.quantity[own.order]
        np.add.at(arising, cells, amount)
        is_optional = np.isfinite(network.figure("customers.unserved_cost"))[customer]
        np.add.at(uncertain, cells, amount * (is_optional & (own.lag > 0)))
        by_period.append(PeriodReturns(own, arising[period], uncertain[period]))
    return by_period


def _order_returns(network: Network, rows: Index) -> OrderReturns:
    returns = network.returns
    orders = network.orders
    n_products = len(network.products.ids)
    pairs = []
    for by_customer, by_product in combinations((False, True), repeat=2):
        own = rows[
            ((returns.customer[rows] != ANY) == by_customer) & ((returns.product[rows] != ANY) == by_product)
        ]
        keys = orders.customer.astype(np.int64) * n_products * by_customer + orders.product * by_product
        wanted = returns.customer[own].astype(np.int64) * n_products * by_customer
        which, order = matches(keys, wanted + returns.product[own] * by_product)
        pairs.append((own[which], order))
    row, order = map(np.concatenate, zip(*pairs, strict=True))
    is_ordered = orders.quantity[order] > 0
    row = row[is_ordered]
    return OrderReturns(order[is_ordered], returns.returned[row], returns.lag[row], returns.rate[row])
