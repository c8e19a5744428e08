"""The rules of customers: every order is met or paid for, from as many places as it may be, and earns."""

from collections import defaultdict
from math import fsum, inf

from gsc_hpc.model.audit.lanes import LaneChecker
from gsc_hpc.model.audit.ledger import Ledger
from gsc_hpc.model.audit.names import of_product
from gsc_hpc.model.optional import Sourcing
from gsc_hpc.model.plan import Plan


def check_orders(ledger: Ledger, plan: Plan, lanes: LaneChecker) -> float:
    """Returns the weight that goes unserved."""
    network = ledger.network
    orders = network.orders
    first = network.first_customer
    weights = network.products.weight.tolist()
    keys = list(zip((orders.customer + first).tolist(), orders.product.tolist(), strict=True))
    quantities = orders.quantity.tolist()
    shortfalls = [0.0] * len(keys) if plan.unserved is None else plan.unserved.tolist()
    for key in sorted(lanes.received.keys() - set(keys)):  # what arrives though nobody ordered it
        if key[0] >= first:
            keys.append(key)
            quantities.append(0.0)
            shortfalls.append(0.0)
    unserved = []
    for (node, product), demand, short in zip(keys, quantities, shortfalls, strict=True):
        received = fsum(lanes.received.get((node, product), ()))
        if short:
            unserved.append(_enter_unserved(ledger, node, product, short))
        met = received + short
        if met != demand and ledger.differ(met * weights[product], demand * weights[product]):
            what = of_product(network, product) + (f", with {short:.10g} unserved," if short else "")
            ledger.report(node, f"receives {received:.10g}{what} for a demand of {demand:.10g}")
    return fsum(unserved)


def _enter_unserved(ledger: Ledger, node: int, product: int, short: float) -> float:
    """Returns the weight that is paid for."""
    network = ledger.network
    weight = short * float(network.products.weight[product])
    price = float(network.figure("customers.unserved_cost")[node - network.first_customer])
    if weight < -ledger.dust:
        ledger.report(node, f"has the negative quantity {short:.10g}{of_product(network, product)} unserved")
    if price < inf:
        ledger.charge_money("unserved", node, price * weight, product)
        return weight
    if weight > ledger.dust:
        what = of_product(network, product)
        ledger.report(node, f"has no unserved_cost, but {short:.10g}{what} goes unserved")
    return 0.0


def enter_revenue(ledger: Ledger, lanes: LaneChecker) -> None:
    """Each unit delivered earns the price of its order."""
    network = ledger.network
    if network.price is None:
        return
    nodes = (network.orders.customer + network.first_customer).tolist()
    for node, product, price in zip(
        nodes, network.orders.product.tolist(), network.price.tolist(), strict=True
    ):
        if price and (parts := lanes.received.get((node, product))):
            ledger.charge_money("revenue", node, price * fsum(parts), product)


def check_single_sources(ledger: Ledger, lanes: LaneChecker) -> None:
    network = ledger.network
    first = network.first_customer
    sourcing = network.customer_rules.sourcing.tolist() if lanes.sources else []
    groups: dict[tuple[int, int | None], set[int]] = defaultdict(set)
    for (node, product), origins in lanes.sources.items():
        groups[node, product if sourcing[node - first] == Sourcing.PRODUCT else None].update(origins)
    for (node, sourced), places in groups.items():
        if len(places) > 1:
            names = " and ".join(map(network.node_name, sorted(places)))
            ledger.report(node, f"must have a single source{of_product(network, sourced)}, but has {names}")
