"""The networks on which last year's flows are solved and audited."""

from dataclasses import replace
from typing import Any

import numpy as np

from gsc_hpc.model.block_networks import figure_at, with_figure, with_quantities
from gsc_hpc.model.blocks import EACH, POOLED, Blocks, Change
from gsc_hpc.model.derived import with_lanes
from gsc_hpc.model.network import Network
from gsc_hpc.model.operations import ANY, Returns
from gsc_hpc.model.optional import LaneRules
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats, Index, Mask

_BY_LANE = ("lanes.", "optional.lanes.")


def unchanged(network: Network) -> Network:
    """One period of the tables before any change or demand factor, with the limits that every block has.

    An order that only some periods or scenarios name is the first period's expected one. Returns have no lag,
    as those of the year before make up for the late ones.
    """
    if (blocks := network.blocks) is None:
        return network
    limits = tuple(x for x in network.limits if x.period == EACH and x.scenario in (EACH, POOLED))
    year = replace(
        with_quantities(network, _usual_quantities(network, blocks)),
        blocks=None,
        declared=None,
        limits=tuple(replace(limit, scenario=EACH) for limit in limits),
    )
    if not len(network.returns.returned):
        return year
    return with_figure(year, "optional.returns", _first_returns(network))


def _usual_quantities(network: Network, blocks: Blocks) -> Floats:
    """(orders,)"""
    if blocks.declared is None:
        return np.asarray(dot(blocks.quantity[0].T, blocks.probability))
    rows = blocks.declared.demand
    count = len(network.products.ids)
    keys = network.orders.customer.astype(np.int64) * count + network.orders.product
    sought = rows.customer.astype(np.int64) * count + rows.product
    order = np.searchsorted(keys, sought)
    is_ordered = np.append(keys, -1)[order] == sought
    quantity = np.zeros((len(keys), len(blocks.scenarios)))
    for period, names_scenario in ((0, False), (EACH, True), (0, True), (EACH, False)):  # the last wins
        own = is_ordered & (rows.period == period) & ((rows.scenario != EACH) == names_scenario)
        if names_scenario:
            quantity[order[own], rows.scenario[own]] = rows.quantity[own]
        else:
            quantity[order[own]] = rows.quantity[own, None]
    usual = quantity[:, 0]
    return np.asarray(usual + dot(quantity - usual[:, None], blocks.probability))  # exact where all agree


def _first_returns(network: Network) -> Returns:
    returns = network.returns
    chance = np.append(network.horizon.probability, 1.0)[returns.scenario] * (returns.period <= 0)
    every = np.full(len(chance), ANY, np.int32)
    return returns._replace(
        rate=returns.rate * chance,
        quantity=returns.quantity * chance,
        lag=np.zeros_like(returns.lag),
        period=every,
        scenario=every,
    )


def returns_arising(year: Network, delivered: Floats) -> Floats:
    """(customers, products) by weight, if so many units of each order are delivered."""
    orders = year.orders
    arising = np.zeros((len(year.customers), len(year.products.ids)))
    for returned, rate, quantity, customer, product, lag, *_ in zip(*year.returns, strict=True):
        if lag:  # after the only period
            continue
        gives = np.ones(len(orders.product), bool) if product == ANY else orders.product == product
        units = quantity + rate * np.bincount(orders.customer[gives], delivered[gives], len(arising))
        own = slice(None) if customer == ANY else customer
        arising[own, returned] += units[own]
    return arising * year.products.weight


def overridden(network: Network, figure: str, rows: Mask | slice, value: float) -> Network:
    """With this value in these rows of a figure, named as in a `Change`, whatever the changes say."""
    values = np.array(figure_at(network, figure))
    is_set = np.zeros(len(values), bool)
    is_set[rows] = True
    if (values[is_set] != value).any():
        values[is_set] = value
        network = with_figure(network, figure, values)
    changes = network.horizon.changes
    return _with_changes(
        network, [x._replace(rows=x.rows[~is_set[x.rows]]) if x.figure == figure else x for x in changes]
    )


def on_lanes(network: Network, rows: Index) -> Network:
    """With only these lanes, given in ascending order, and their changes."""
    is_kept = np.zeros(len(network.lanes), bool)
    is_kept[rows] = True
    of_products = is_kept[network.lane_products.lane]
    return _renumbered(with_lanes(network, rows), _numbers(is_kept), _numbers(of_products))


def with_lanes_inserted(network: Network, at: Index, columns: dict[str, Any]) -> Network:
    """Before the lanes `at`, which ascend. `columns` fills each array that has a row for a lane."""
    optional = network.optional
    assert optional

    def inserted(name: str, column: Any) -> Any:
        return np.insert(column, at, columns[name], axis=0)

    arrays = {name: x for name, x in vars(network.lanes).items() if isinstance(x, np.ndarray)}
    lanes = replace(network.lanes, **{name: inserted(name, column) for name, column in arrays.items()})
    old = np.arange(len(network.lanes))
    new = (old + np.searchsorted(at, old, "right")).astype(np.int32)
    optional = optional._replace(
        lanes=LaneRules._make(inserted(*item) for item in optional.lanes._asdict().items()),
        lane_products=optional.lane_products._replace(lane=new[optional.lane_products.lane]),
        figures={
            name: inserted(name, x) if name.startswith("lanes.") else x
            for name, x in optional.figures.items()
        },
        tariffs_named={
            table: inserted("tariff", x) if table == "lanes" else x
            for table, x in optional.tariffs_named.items()
        },
    )
    unmoved = np.arange(len(optional.lane_products.lane))
    return _renumbered(replace(network, lanes=lanes, optional=optional), new, unmoved)


def _numbers(is_kept: Mask) -> Index:
    return np.where(is_kept, np.cumsum(is_kept) - 1, -1)


def _renumbered(network: Network, lanes: Index, lane_products: Index) -> Network:
    """Each gives the new number of an old row, or -1."""

    def moved(change: Change) -> Change:
        if change.figure.startswith("optional.lane_products."):
            rows = lane_products[change.rows]
        elif change.figure.startswith(_BY_LANE) and not change.figure.startswith("lanes.rates."):
            rows = lanes[change.rows]
        else:
            return change
        return change._replace(rows=rows[rows >= 0].astype(np.int32))

    return _with_changes(network, [moved(change) for change in network.horizon.changes])


def _with_changes(network: Network, changes: list[Change]) -> Network:
    if network.blocks is None:
        return network
    return replace(network, blocks=network.blocks.with_changes(x for x in changes if len(x.rows)))
