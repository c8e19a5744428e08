"""The activities of recipes, stock and returns in one block. `Operation` lists their kinds."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gsc_hpc.compile.goods_nodes import GoodsNodes
from gsc_hpc.compile.period_goods import PeriodGoods
from gsc_hpc.compile.problem import (
    NO_PRODUCT,
    Activities,
    Inputs,
    LaterReturns,
    Operation,
    OperationFlows,
    new_activities,
    with_metrics,
)
from gsc_hpc.compile.recipes import matches, run_entries, run_weights
from gsc_hpc.compile.roles import Role
from gsc_hpc.compile.stock_rows import stock_table_rows, stock_units
from gsc_hpc.model.limit_rows import THROUGHPUT, put_scopes, uncollected_metrics
from gsc_hpc.model.network import Network
from gsc_hpc.model.operations import ANY
from gsc_hpc.util.arrays import Floats, Index, Mask


class _OperationPart(NamedTuple):
    """Operations of one kind. A single figure stands for all of them."""

    kind: Operation
    place: Index
    product: ArrayLike
    tail: ArrayLike
    head: ArrayLike
    most: ArrayLike
    upper: ArrayLike = np.inf
    charges: Floats | None = None  # (operations, metrics)
    kept: ArrayLike = 1.0


def compile_operations(
    network: Network, nodes: GoodsNodes, period: PeriodGoods, unserved: Activities
) -> tuple[Activities, OperationFlows]:
    n_metrics = unserved.coefficients.shape[1]
    parts = sorted(_OperationParts(network, nodes, period, n_metrics), key=lambda part: part.kind)

    def joined(name: str, dtype: type) -> np.ndarray:
        columns = [np.broadcast_to(getattr(part, name), len(part.place)) for part in parts]
        return np.concatenate(columns).astype(dtype)

    charges = [
        np.zeros((len(part.place), n_metrics))
        if part.charges is None
        else with_metrics(part.charges, n_metrics)
        for part in parts
    ]
    place = joined("place", np.int32)
    upper = joined("upper", float)
    account = np.minimum(place, nodes.balances.unserved_account)
    arising = np.zeros(len(nodes.product))
    arising[nodes.returns] = period.returns.arising
    unserved_inputs, later_returns = _returns_of_unserved(network, nodes, period, unserved)
    flows = OperationFlows(
        kind=joined("kind", np.int8),
        place=place,
        product=joined("product", np.int32),
        most=np.minimum(joined("most", float), upper),
        kept=joined("kept", float),
        inputs=_run_inputs(network, nodes),
        unserved_inputs=unserved_inputs,
        later_returns=later_returns,
        arising=arising,
        arrival=nodes.arrival[: network.first_customer],
        departure=nodes.departure,
        use=nodes.use,
        period=period.place,
        typical_quantity=period.typical_quantity,
    )
    tail = joined("tail", np.int32)
    return new_activities(tail, joined("head", np.int32), upper, np.vstack(charges), account), flows


class _OperationParts:
    def __init__(self, network: Network, nodes: GoodsNodes, period: PeriodGoods, n_metrics: int) -> None:
        self._network = network
        self._nodes = nodes
        self._period = period
        self._n_metrics = n_metrics
        self._outside = nodes.balances.super_source

    def __iter__(self) -> Iterator[_OperationPart]:
        sites = self._period.sites
        nodes = self._nodes
        yield self._runs()
        yield self._uses(sites.has_use_node, nodes.arrival)
        has_own = sites.is_input & sites.can_send & ~sites.keeps_component
        is_passed = (nodes.use == nodes.arrival[: len(nodes.use)]) & (sites.role == Role.PASSES)
        yield self._uses(has_own & ~is_passed, nodes.departure)
        yield from self._stock(Operation.STOCK, Operation.FROM_STOCK, sites.is_kept, nodes.departure)
        yield from self._stock(Operation.WAIT, Operation.FROM_WAIT, sites.is_kept & sites.is_input, nodes.use)
        yield self._uncollected()
        uncertain = self._period.returns.uncertain
        yield self._from_customers(Operation.FORGONE, uncertain > 0, uncertain)

    def _runs(self) -> _OperationPart:
        own = self._network.site_recipes
        outside = self._outside
        unit = put_scopes(
            self._network, with_metrics(own.unit, self._n_metrics), "optional.site_recipes.unit"
        )
        return _OperationPart(
            Operation.RUN, own.node, NO_PRODUCT, outside, outside, self._period.runs, own.capacity, unit
        )

    def _uses(self, wanted: Mask, tails: Index) -> _OperationPart:
        site, product = np.nonzero(wanted)
        head = self._nodes.use[site, product]
        return _OperationPart(
            Operation.USE, site, product, tails[site, product], head, self._period.flow[product]
        )

    def _stock(
        self, closing: Operation, opening: Operation, wanted: Mask, nodes: Index
    ) -> Iterator[_OperationPart]:
        period = self._period
        stock = self._network.stock
        site, product = np.nonzero(wanted)
        row = stock_table_rows(self._network)[wanted]
        per_unit = np.where(stock.product[row] == ANY, self._network.products.weight[product], 1.0)
        holding = with_metrics(stock.holding[row] * per_unit[:, None], self._n_metrics)
        yield _OperationPart(
            closing,
            site,
            product,
            tail=nodes[wanted],
            head=self._outside,
            most=period.closing[wanted],
            upper=stock_units(self._network, stock.max)[wanted],
            charges=put_scopes(self._network, holding, "optional.stock.holding", row),
            kept=1 - stock.loss[row],
        )
        most = period.opening[wanted]
        if period.place.is_first and opening == Operation.FROM_WAIT:
            most = np.zeros(len(site))
        yield _OperationPart(
            opening, site, product, self._outside, nodes[wanted], most, np.where(most > 0, np.inf, 0.0)
        )

    def _uncollected(self) -> _OperationPart:
        network = self._network
        arising = self._period.returns.arising
        cost = network.figure("customers.uncollected_cost")
        part = self._from_customers(
            Operation.UNCOLLECTED, (arising > 0) & np.isfinite(cost)[:, None], arising
        )
        weight = network.products.weight[np.asarray(part.product)]
        charges = np.zeros((len(weight), self._n_metrics))
        customer = part.place - network.first_customer
        charges[:, network.unserved_metric] = cost[customer] * weight
        charges[:, THROUGHPUT + 1 :] = uncollected_metrics(network, customer) * weight[:, None]
        return part._replace(charges=charges)

    def _from_customers(self, kind: Operation, wanted: Mask, most: Floats) -> _OperationPart:
        customer, column = np.nonzero(wanted)
        place = self._network.first_customer + customer
        nodes = self._nodes
        return _OperationPart(
            kind, place, nodes.returned[column], nodes.returns[wanted], self._outside, most[wanted]
        )


def _run_inputs(network: Network, nodes: GoodsNodes) -> Inputs:
    own = network.site_recipes
    recipes = network.recipes
    run, row = run_entries(network)
    cells = own.node[run], recipes.product[row]
    activity = np.concatenate([np.arange(len(own.node)), run, run]).astype(np.int32)
    node = np.concatenate([nodes.balances.out_node[own.node], nodes.use[cells], nodes.departure[cells]])
    amount = np.concatenate([run_weights(network)[own.recipe], recipes.input[row], -recipes.output[row]])
    return Inputs._make(column[amount != 0] for column in (activity, node, amount))


def _returns_of_unserved(
    network: Network, nodes: GoodsNodes, period: PeriodGoods, unserved: Activities
) -> tuple[Inputs, LaterReturns]:
    """Those of this period, with one entry for each activity and node; and the later ones."""
    returns = period.returns.of_orders
    activity, entry = matches(nodes.order[returns.order], unserved.head)
    is_now = returns.lag[entry] == 0
    later = entry[~is_now]
    now = entry[is_now]
    customer = network.first_customer + network.orders.customer[returns.order[now]]
    n_nodes = len(nodes.product)
    keys = activity[is_now].astype(np.int64) * n_nodes + nodes.leaving(customer, returns.product[now])
    keys, which = np.unique(keys, return_inverse=True)
    rate = np.bincount(which, returns.rate[now], len(keys)).astype(float)
    return (
        Inputs((keys // n_nodes).astype(np.int32), (keys % n_nodes).astype(np.int32), rate),
        LaterReturns(activity[~is_now], returns.lag[later], returns.product[later], returns.rate[later]),
    )
