"""The goods that come back: when they arise, and that each is collected or paid for."""

from collections import defaultdict
from math import fsum, inf
from typing import NamedTuple

import numpy as np

from gsc_hpc.model.audit.lanes import LaneChecker, Quantities
from gsc_hpc.model.audit.ledger import Ledger
from gsc_hpc.model.audit.names import of_product
from gsc_hpc.model.network import Network
from gsc_hpc.model.operations import ANY
from gsc_hpc.model.plan import Plan

Due = dict[int, Quantities]  # the returns of one scenario, by the period in which they arise


class Collection(NamedTuple):
    """Of one product at one customer, by weight."""

    customer: int
    returned: float  # all that arises
    collected: float


def add_returns(due: Due, network: Network, lanes: LaneChecker, period: int, scenario: int) -> None:
    """Those that this block gives rise to, now or later, at its own rates."""
    if not len(network.returns.returned):
        return
    first = network.first_customer
    streams = defaultdict(list)  # by the customer and the product delivered
    rows = zip(*(column.tolist() for column in network.returns), strict=True)
    for returned, rate, quantity, customer, product, lag, when, case in rows:
        if when not in (ANY, period) or case not in (ANY, scenario):
            continue
        if rate:
            streams[customer, product].append(
                (returned, rate, due.setdefault(period + lag, defaultdict(list)))
            )
        if quantity:
            arising = due.setdefault(period, defaultdict(list))
            for node in range(first, network.n_nodes) if customer == ANY else [first + customer]:
                arising[node, returned].append(quantity)
    for (node, product), parts in lanes.received.items():
        if node < first:
            continue
        for key in ((ANY, ANY), (ANY, product), (node - first, ANY), (node - first, product)):
            for returned, rate, arising in streams.get(key, ()):
                arising[node, returned].append(rate * fsum(parts))


def check_returns(ledger: Ledger, plan: Plan, lanes: LaneChecker, arising: Quantities) -> list[Collection]:
    """arising = sent + left, at each customer and for each product."""
    network = ledger.network
    first = network.first_customer
    has_lanes_back = len(network.lanes) and network.lanes.origin[-1] >= first
    if not (arising or has_lanes_back or plan.uncollected is not None):
        return []
    left = {}
    if plan.uncollected is not None:
        for customer, product in np.argwhere(plan.uncollected).tolist():
            left[first + customer, product] = plan.uncollected.item(customer, product)
    weights = network.products.weight.tolist()
    collections = []
    for node, product in sorted({*arising, *left, *(key for key in lanes.sent if key[0] >= first)}):
        arises = fsum(arising.get((node, product), ()))
        sent = fsum(lanes.sent.get((node, product), ()))
        stays = left.get((node, product), 0.0)
        weight = weights[product]
        if stays:
            _enter_uncollected(ledger, node, product, stays)
        if ledger.differ(arises * weight, (sent + stays) * weight):
            fate = f"sends back {sent:.10g}" + (f" and leaves {stays:.10g} uncollected" if stays else "")
            ledger.report(node, f"has returns of {arises:.10g}{of_product(network, product)} but {fate}")
        collections.append(Collection(node - first, arises * weight, sent * weight))
    return collections


def _enter_uncollected(ledger: Ledger, node: int, product: int, quantity: float) -> None:
    network = ledger.network
    weight = quantity * network.products.weight.item(product)
    price = network.figure("customers.uncollected_cost").item(node - network.first_customer)
    if price < inf:
        ledger.charge_money("uncollected", node, price * weight, product)
    if weight < -ledger.dust:
        ledger.report(
            node, f"has the negative quantity {quantity:.10g}{of_product(network, product)} uncollected"
        )
    elif price == inf and weight > ledger.dust:
        what = of_product(network, product)
        ledger.report(node, f"has no uncollected_cost, but {quantity:.10g}{what} is left uncollected")
