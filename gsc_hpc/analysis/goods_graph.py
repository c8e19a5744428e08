"""The goods of a plan with recipes, returns or stock, over all its blocks, as a graph for `tracing`.

The ends are the orders and then the customers. In each block, a product at a place has these nodes:

    ARRIVED → PASSED → COUNTED → lanes, or KEPT → the next period's COUNTED
    ARRIVED → WAITING → the next period's ARRIVED
    ARRIVED, COUNTED → USED → a recipe's runs, or MADE → COUNTED
"""

from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from gsc_hpc.analysis.per_block import PlannedBlock
from gsc_hpc.analysis.plan_charges import PlanCharges
from gsc_hpc.analysis.tracing import GoodsGraph, TracedArcs, borne_by_ends, joined
from gsc_hpc.analysis.volumes import runs_of
from gsc_hpc.model.accounting import flow_weights, products_of
from gsc_hpc.model.audit import BlockTotals
from gsc_hpc.model.network import N_METRICS, Network
from gsc_hpc.model.operations import ANY
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats, Index

DUST = 1e-9  # of the weight at a place; a smaller difference is rounding


class _GoodsState(IntEnum):
    ARRIVED = 0  # at a customer, its returns
    PASSED = 1
    MADE = 2  # from components, or arising there
    COUNTED = 3
    USED = 4
    KEPT = 5
    WAITING = 6


class TracedGoods:
    """Nodes have keys by block, place and product. Only those in use are numbered, when all are known."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._n_orders = len(network.orders.quantity)
        self._n_ends = self._n_orders + len(network.customers)
        # After the ends: a node for each customer's orders, one for all the orders, and then the blocks.
        self._everyone = self._n_ends + len(network.customers)
        self._n_goods = network.n_nodes * len(network.products.ids) * len(_GoodsState)
        self._stride = 1 + len(network.site_recipes.node) + self._n_goods
        self._moves: list[TracedArcs] = []
        self._owed: list[TracedArcs] = []
        self._jobs: list[Index] = []
        self._charges: list[tuple[Index, Floats]] = []

    def add(
        self,
        block: PlannedBlock,
        charges: PlanCharges,
        checked: BlockTotals,
        probability: float,
        weight: float,
    ) -> None:
        """`weight` is what the block counts in the objective."""
        rows = np.flatnonzero(self._network.horizon.quantity[block.period, block.scenario])
        if len(block.network.orders.quantity) == self._n_orders:
            rows = np.arange(self._n_orders)
        prices = block.network.prices
        found = [
            *self._add_lanes(block, charges, rows),
            *self._add_places(block, charges, checked),
            (rows, charges.unserved),
        ]
        self._add_recipes(block)
        self._add_givers(block, rows)
        orders = block.network.orders
        common = self._common(block)
        ordered = orders.quantity * block.network.products.weight[orders.product]
        _add(self._owed, common, rows, ordered)
        if not ordered.any():
            _add(self._owed, common, self._everyone, 1.0)
        for keys, figures in found:
            is_charged = figures.any(axis=-1)
            own = figures[is_charged]
            valued = np.column_stack([probability * own, weight * dot(own, prices)])
            self._charges.append((np.broadcast_to(keys, is_charged.shape)[is_charged], valued))
        self._charges.append((np.array([common]), np.array([[0.0] * N_METRICS + [weight * checked.trading]])))

    def borne(self) -> tuple[Floats, Floats]:
        """By order, and by customer where it has none. The columns are the metrics and the objective."""
        moves = joined(self._moves)
        owed = joined([*self._owed, *self._shares_of_orders()])
        charged, figures = (np.concatenate(part) for part in zip(*self._charges, strict=True))
        keys = np.unique(np.concatenate([np.arange(self._everyone + 1), *moves[:2], *owed[:2], charged]))

        def numbered(arcs: TracedArcs) -> TracedArcs:
            return TracedArcs(np.searchsorted(keys, arcs.tail), np.searchsorted(keys, arcs.head), arcs.weight)

        charges = np.zeros((len(keys), N_METRICS + 1))
        np.add.at(charges, np.searchsorted(keys, charged), figures)
        common = np.maximum(keys - (keys - self._everyone - 1) % self._stride, self._everyone)
        fallback = np.searchsorted(keys, common)
        is_job = np.isin(keys, np.concatenate(self._jobs))
        graph = GoodsGraph(self._n_ends, numbered(moves), numbered(owed), is_job, fallback, charges)
        borne = borne_by_ends(graph)
        return borne[: self._n_orders], borne[self._n_orders :]

    def _shares_of_orders(self) -> list[TracedArcs]:
        """By the weight ordered in all blocks. A customer that orders nothing bears its charges itself."""
        network = self._network
        orders = network.orders
        ordered = network.horizon.quantity.sum(axis=(0, 1)) * network.products.weight[orders.product]
        customers = np.arange(len(network.customers))
        has_none = np.bincount(orders.customer, ordered, len(customers)) == 0
        arcs: list[TracedArcs] = []
        _add(arcs, self._n_ends + orders.customer, np.arange(self._n_orders), ordered)
        _add(arcs, self._n_ends + customers, self._n_orders + customers, has_none)
        _add(arcs, self._everyone, np.arange(self._n_orders), ordered)
        _add(arcs, self._everyone, self._n_orders + customers, has_none.all())
        return arcs

    def _common(self, block: PlannedBlock, later: int = 0) -> int:
        """The block's first key, for the charges that all its orders share."""
        number = (block.period + later) * len(self._network.horizon.scenarios) + block.scenario
        return self._everyone + 1 + number * self._stride

    def _runs(self, block: PlannedBlock) -> Index:
        return self._common(block) + 1 + np.arange(len(self._network.site_recipes.node))

    def _key(
        self, block: PlannedBlock, state: _GoodsState, node: ArrayLike, product: ArrayLike, later: int = 0
    ) -> Index:
        first = self._common(block, later) + self._stride - self._n_goods
        place = np.asarray(node, np.int64) * len(self._network.products.ids) + np.asarray(product)
        return np.asarray(first + place * len(_GoodsState) + state)

    def _add_lanes(
        self, block: PlannedBlock, charges: PlanCharges, rows: Index
    ) -> list[tuple[Index, Floats]]:
        """A lane from a customer is charged to its returns, and any other to the goods where they arrive."""
        network = block.network
        plan = block.plan
        end = network.first_customer
        origin = network.lanes.origin[plan.lanes]
        destination = network.lanes.destination[plan.lanes]
        product = products_of(plan)
        is_back = origin >= end
        returns = self._key(block, _GoodsState.ARRIVED, origin, product)
        tail = np.where(is_back, returns, self._key(block, _GoodsState.COUNTED, origin, product))
        head = self._key(block, _GoodsState.ARRIVED, destination, product)
        count = np.int64(len(network.products.ids))
        ordered = np.append((end + network.orders.customer) * count + network.orders.product, -1)
        wanted = destination * count + product
        order = np.searchsorted(ordered[:-1], wanted)
        # Rounding may deliver what nobody ordered.
        delivery = np.where(ordered[order] == wanted, np.append(rows, 0)[order], self._common(block))
        head = np.where(destination >= end, delivery, head)
        _add(self._moves, tail, head, flow_weights(network, plan))
        found = [(np.where(is_back, tail, head), charges.flows)]
        if charges.uncollected is not None:
            customer, left = np.indices(charges.uncollected.shape[:2])
            found.append((self._key(block, _GoodsState.ARRIVED, end + customer, left), charges.uncollected))
        return found

    def _add_places(
        self, block: PlannedBlock, charges: PlanCharges, checked: BlockTotals
    ) -> list[tuple[Index, Floats]]:
        network = block.network
        end = network.first_customer
        node, product = np.indices((end, len(network.products.ids)))
        arrived, passed_on, made_here, counted, used_up, kept, waits = (
            self._key(block, state, node, product) for state in _GoodsState
        )
        amounts = np.zeros((7, *node.shape))
        for place, (balance, is_made, is_passed, _, _) in (checked.handlings or {}).items():
            supply = is_passed + is_made + balance.given + balance.opening.counted
            spare = supply - balance.sent - balance.closing.counted
            closing = balance.closing.counted, balance.closing.waiting
            amounts[:, *place] = (
                is_made,
                is_passed,
                spare,
                balance.used - spare,
                *closing,
                supply + balance.used,
            )
        amounts[0, : network.first_site] = charges.handled[: network.first_site]
        amounts[2:6] *= amounts[2:6] > DUST * amounts[6]
        made, passed, own_used, bought_used, stock, waiting, present = amounts * network.products.weight
        for tail, head, weight in (
            (arrived, passed_on, passed),
            (passed_on, counted, passed),
            (made_here, counted, made),
            (counted, used_up, own_used),
            (arrived, used_up, bought_used),
            (counted, kept, stock),
            (arrived, waits, waiting),
        ):
            _add(self._moves, tail, head, weight)
        if block.period + 1 < len(self._network.horizon.periods):
            _add(self._moves, kept, self._key(block, _GoodsState.COUNTED, node, product, 1), stock)
            _add(self._moves, waits, self._key(block, _GoodsState.ARRIVED, node, product, 1), waiting)
        bom = network.bom
        plants = slice(network.first_site, network.first_dc)
        needed = amounts[0][plants, bom.product] * bom.quantity * network.products.weight[bom.component]
        _add(self._moves, used_up[plants, bom.component], made_here[plants, bom.product], needed)
        self._jobs += [made_here[made > 0], self._runs(block)]

        # A site with no throughput works for the stock that it has. With none, it works for nobody.
        throughput = charges.throughput[:end]
        in_store = (present + waiting) * (throughput <= 0)[:, None]
        work = throughput.clip(0.0) + in_store.sum(axis=1)
        rate = np.divide(
            charges.shared[:end], work[:, None], out=np.zeros((end, N_METRICS)), where=work[:, None] > 0
        )
        handling = (
            charges.products + (charges.weight[:end] * (throughput > 0)[:, None])[:, :, None] * rate[:, None]
        )
        running = (charges.run_weight * (throughput > 0)[network.site_recipes.node])[:, None]
        found = [
            (np.where(made > 0, made_here, passed_on), handling),
            (np.where(present > 0, counted, waits), in_store[:, :, None] * rate[:, None]),
            (self._runs(block), charges.recipes + running * rate[network.site_recipes.node]),
            (np.array(self._common(block)), charges.shared[:end][work <= 0]),
        ]
        if charges.holding is not None:
            sites = slice(network.first_site, end)
            share = np.divide(waiting, waiting + stock, out=np.zeros(stock.shape), where=waiting > 0)
            found.append((waits[sites], charges.holding * share[sites, :, None]))
            found.append((kept[sites], charges.holding * (1 - share[sites, :, None])))
        return found

    def _add_recipes(self, block: PlannedBlock) -> None:
        network = block.network
        recipes = network.recipes
        runs = runs_of(network, block.plan)
        running = np.flatnonzero(runs > 0)
        which, row = np.nonzero(network.site_recipes.recipe[running, None] == recipes.recipe)
        job = self._runs(block)[running[which]]
        place = network.site_recipes.node[running[which]], recipes.product[row]
        weight = runs[running[which]] * network.products.weight[recipes.product[row]]
        _add(self._moves, self._key(block, _GoodsState.USED, *place), job, weight * recipes.input[row])
        _add(self._moves, job, self._key(block, _GoodsState.COUNTED, *place), weight * recipes.output[row])

    def _add_givers(self, block: PlannedBlock, rows: Index) -> None:
        """Returns are owed to the deliveries that give rise to them, or else to their customer's orders."""
        network = block.network
        orders = network.orders
        end = network.first_customer
        delivered = orders.quantity - (0.0 if block.plan.unserved is None else block.plan.unserved)
        streams = zip(*(column.tolist() for column in network.returns), strict=True)
        for returned, rate, quantity, customer, product, lag, period, scenario in streams:
            if period not in (ANY, block.period) or scenario not in (ANY, block.scenario):
                continue
            customers = np.arange(len(network.customers)) if customer == ANY else np.array([customer])
            if quantity:
                source = self._key(block, _GoodsState.ARRIVED, end + customers, returned)
                _add(self._owed, source, self._n_ends + customers, quantity)
            if rate and block.period + lag < len(self._network.horizon.periods):
                own = slice(*np.searchsorted(orders.customer, [customers[0], customers[-1] + 1]))
                source = self._key(block, _GoodsState.ARRIVED, end + orders.customer[own], returned, lag)
                applies = True if product == ANY else orders.product[own] == product
                _add(self._owed, source, rows[own], rate * delivered[own] * applies)


def _add(arcs: list[TracedArcs], tail: ArrayLike, head: ArrayLike, weight: ArrayLike) -> None:
    """Those with any weight."""
    tails, heads, weights = np.broadcast_arrays(tail, head, weight)
    is_used = weights > 0
    arcs.append(
        TracedArcs(tails[is_used].astype(np.int64), heads[is_used].astype(np.int64), 1.0 * weights[is_used])
    )
