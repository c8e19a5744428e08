"""Cost, CO2 and water attributed to each customer, and to each of its orders.

A node passes on all that it and its inflows were charged, in proportion to what it sends:
b_j = own_j + Σ_i b_i x_ij / sent_i. Charges that no flow carries to a customer, such as those of idle
and closed sites, are shared in proportion to demand.

With recipes, returns or stock, no order of products or blocks will do, and `goods_graph` takes all at once.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from gsc_hpc.analysis.per_block import PlannedBlock
from gsc_hpc.analysis.plan_charges import PlanCharges
from gsc_hpc.compile.flow_bounds import components_first
from gsc_hpc.model.accounting import arises_at, products_of
from gsc_hpc.model.audit import BlockTotals
from gsc_hpc.model.network import METRICS, N_METRICS, Network
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats, Index, Mask

if TYPE_CHECKING:
    from gsc_hpc.analysis.goods_graph import TracedGoods

ATTRIBUTED = ("quantity", "unserved", *METRICS, "objective")


class ExpectedCostToServe:
    """The columns are ATTRIBUTED. `objective` adds up to the plan's, and the rest are expected sums."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._orders = np.zeros((len(network.orders.quantity), len(ATTRIBUTED)))
        self._product_order = components_first(network.bom, len(network.products.ids)).tolist()
        self._customers = np.zeros((len(network.customers), len(ATTRIBUTED)))  # what no order bears
        self._goods: TracedGoods | None = None
        self.revenue = np.zeros(len(self._orders))  # expected

    def add(
        self,
        block: PlannedBlock,
        charges: PlanCharges,
        probability: float,
        weight: float,
        checked: BlockTotals,
    ) -> None:
        """`weight` is what the block counts in the objective."""
        prices = block.network.prices
        quantity = self._network.horizon.quantity[block.period, block.scenario]
        ordered = block.network.orders.quantity
        rows = slice(None) if len(ordered) == len(quantity) else quantity > 0  # the block's own orders
        short = 0.0 if block.plan.unserved is None else block.plan.unserved
        self._orders[:, 0] += probability * quantity
        if np.any(short):
            self._orders[rows, 1] += probability * short
        if (price := block.network.price) is not None:
            self.revenue[rows] += probability * price * (ordered - short)
            self._orders[rows, -1] -= weight * price * (ordered - short)
        if checked.handlings is not None:
            from gsc_hpc.analysis.goods_graph import TracedGoods

            self._goods = self._goods or TracedGoods(self._network)
            self._goods.add(block, charges, checked, probability, weight)
        elif not quantity.any():
            total = charges.nodes.sum(axis=0) + charges.flows.sum(axis=0)
            value = dot(total, prices) + checked.trading
            self._customers[:, 2:] += np.append(probability * total, weight * value) / len(self._customers)
        else:
            shares = _by_order(charges, self._product_order)
            self._orders[rows, 2:-1] += probability * shares
            self._orders[rows, -1] += weight * dot(shares, prices)
            if checked.trading:
                self._orders[rows, -1] += weight * checked.trading * _shares_of_demand(block.network)

    @property
    def orders(self) -> Floats:
        """It is read once all the blocks are added."""
        if self._goods:
            of_orders, of_customers = self._goods.borne()
            self._orders[:, 2:] += of_orders
            self._customers[:, 2:] += of_customers
            self._goods = None
        return self._orders

    @property
    def customers(self) -> Floats:
        """Their quantities are weights."""
        network = self._network
        by_weight = self.orders.copy()
        by_weight[:, :2] *= network.products.weight[network.orders.product, None]
        count = len(network.customers)
        sums = np.column_stack(
            [np.bincount(network.orders.customer, column, count) for column in by_weight.T]
        )
        return sums + self._customers


def _by_order(charges: PlanCharges, product_order: list[int]) -> Floats:
    """(orders, metrics), summing to the block's totals. Products share a site and a lane's trips by weight.

    Each product is followed in turn, components first.
    """
    network = charges.network
    plan = charges.plan
    orders = network.orders
    end = network.first_customer
    weight = charges.weight[:end]
    own = _shares(weight)[:, :, None] * charges.shared[:end, None]  # (suppliers and sites, products, metrics)
    own += charges.products
    stranded = charges.shared[:end][~weight.any(axis=1)].sum(axis=0)
    result = charges.unserved.copy()
    products = products_of(plan)
    for product in product_order:
        flows = products == product
        ordered = orders.product == product
        customers = end + orders.customer[ordered]
        lanes = plan.lanes[flows]
        arcs = network.lanes.origin[lanes], network.lanes.destination[lanes], plan.quantity[flows]
        borne = np.zeros((network.n_nodes, N_METRICS))
        np.add.at(borne, arcs[1], charges.flows[flows])
        is_end = np.zeros(network.n_nodes, bool)
        is_end[customers] = True
        if product in network.bom.component:
            stranded += _pass_on_component(charges, product, own, borne, arcs, is_end)
        else:
            borne[:end] += own[:, product]
            stranded += _pass_on(borne, *arcs, is_end)
        result[ordered] += borne[customers]
    return result + np.outer(_shares_of_demand(network), stranded)


def _shares_of_demand(network: Network) -> Floats:
    return _shares(network.orders.quantity * network.products.weight[network.orders.product])


def _pass_on_component(
    charges: PlanCharges,
    product: int,
    own: Floats,
    borne: Floats,
    arcs: tuple[Index, Index, Floats],
    is_end: Mask,
) -> Floats:
    """As `_pass_on`. What a plant uses up passes into its `own` charges for the products made of it.

    A place is then three nodes: where the component arrives, where it leaves, and where it is used up.
    """
    network = charges.network
    origin, destination, quantity = arcs
    end = network.first_customer
    arrives = np.arange(end)
    leaves = network.n_nodes + arrives
    used_up = end + leaves
    rows = network.bom.component == product
    made = network.bom.product[rows]
    is_plant = (arrives >= network.first_site) & (arrives < network.first_dc)
    used = charges.handled[:end, made] * network.bom.quantity[rows] * is_plant[:, None]
    sent = np.bincount(origin, quantity, end)
    kept = np.maximum(charges.handled[:end, product] - sent, 0.0)
    parts: tuple[tuple[Any, ...], ...] = (
        (leaves[origin], destination, quantity),
        (arrives, leaves, sent * ~arises_at(network)[:end, product]),
        (leaves, used_up, kept),
        (arrives, used_up, np.maximum(used.sum(axis=1) - kept, 0.0)),
    )
    tail, head, carried = (np.concatenate([part[i] for part in parts]) for i in range(3))
    split = np.concatenate([borne, own[:, product], np.zeros((end, N_METRICS))])
    ends = np.concatenate([is_end, np.zeros(end, bool), used.any(axis=1)])
    live = carried > 0
    stranded = _pass_on(split, tail[live], head[live], carried[live].astype(float), ends)
    borne[:] = split[: len(borne)]
    own[:, made] += _shares(used)[:, :, None] * split[used_up, None]
    return stranded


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
