"""The checks over all blocks that need no solver, and that hold with recipes, returns, stock and stages."""

from collections.abc import Iterator

import numpy as np

from gsc_hpc.analysis.infeasibility.goods_routes import GoodsRoutes, is_changed
from gsc_hpc.analysis.infeasibility.limit_bounds import SLACK
from gsc_hpc.analysis.infeasibility.outlets import unused_words
from gsc_hpc.analysis.infeasibility.premises import pushes_goods
from gsc_hpc.analysis.infeasibility.rules import statuses
from gsc_hpc.analysis.infeasibility.wording import Row, amount, goods, ids_of, name_of, named, places_of, row
from gsc_hpc.analysis.per_block import block_ids, period_networks
from gsc_hpc.model.block_networks import BlockNetworks
from gsc_hpc.model.network import Network, Status
from gsc_hpc.model.operations import ANY
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats, Mask
from gsc_hpc.util.wording import agreeing

MOST_KINDS = 64  # of block, whose capacities are added up


def goods_causes(network: Network) -> list[Row]:
    rows = list(_stage_rows(network))
    if pushes_goods(network):
        routes = GoodsRoutes(network)
        rows += [*_order_rows(network, routes), *_return_rows(network, routes)]
        rows = rows or list(_cumulative_rows(network))
    return rows


def _stage_rows(network: Network) -> Iterator[Row]:
    blocks = network.horizon
    if not blocks.stages or not any(change.figure == "sites.status" for change in blocks.changes):
        return
    status = np.array([period.sites.status for period in period_networks(network)])
    for stage in np.unique(blocks.stage):
        periods = np.flatnonzero(blocks.stage == stage)
        is_open = status[periods] == Status.OPEN
        is_closed = status[periods] == Status.CLOSED
        for site in np.flatnonzero(is_open.any(axis=0) & is_closed.any(axis=0)).tolist():
            node = network.first_site + site
            when = [blocks.periods[periods[flags[:, site].argmax()]] for flags in (is_open, is_closed)]
            name = blocks.stages[periods[0]]
            message = (
                f"{name_of(network, node)} is open by status in {when[0]} and closed in {when[1]}, but a "
                f"site runs the same way all through stage {name}."
            )
            yield row("stage_status", message, sites=places_of(network, [node]), stage=name, periods=when)


def _is_always_blank(network: Network, path: str) -> Mask:
    """(customers,)"""
    return np.isinf(network.figure(path)) & ~is_changed(network, path, len(network.customers))


def _due_orders(network: Network) -> Mask:
    """(orders,) those that must be served."""
    return _is_always_blank(network, "customers.unserved_cost")[network.orders.customer]


def _order_rows(network: Network, routes: GoodsRoutes) -> Iterator[Row]:
    orders = network.orders
    place = network.first_customer + orders.customer, orders.product
    is_cut_off = _due_orders(network) & network.horizon.quantity.any(axis=(0, 1)) & ~routes.available[place]
    if not is_cut_off.any():
        return
    wasteful = GoodsRoutes(network, may_drop=True)
    is_blocked = is_cut_off & wasteful.available[place]
    if is_blocked.any():
        sites, products = routes.unusable_outputs(wasteful.runs)
        # An output that only a stuck recipe would take is no cause of its own.
        is_root = ~wasteful.usable[sites, products]
        is_root |= not is_root.any()
        lost = " or ".join(
            goods(network, product) for product in np.unique(orders.product[is_blocked]).tolist()
        )
        nodes = np.unique(place[0][is_blocked])
        for product in np.unique(products[is_root]).tolist():
            makers = np.unique(sites[is_root & (products == product)])
            message = (
                f"Nothing can use {unused_words(network, product, makers, 'makes')}, and nothing may be "
                f"dropped. Without the recipes that this stops, no {lost} can get to {named(network, nodes)}."
            )
            fields = {"product": network.products.ids[product], "sites": places_of(network, makers)}
            yield row("no_outlet", message, **fields, customers=ids_of(network, nodes))
    is_cut_off &= ~is_blocked
    for product in np.unique(orders.product[is_cut_off]).tolist():
        nodes = place[0][is_cut_off & (orders.product == product)]
        reason = "no_lane"
        them = agreeing(len(nodes), "it", "them")
        why = f"no route leads to {them} from a place that has it, through sites that handle it"
        if not wasteful.available[: network.first_customer, product].any():
            reason = "no_source"
            why = "no supplier sells it, no site starts with it, and no site can get what it takes to make it"
        needs = agreeing(len(nodes), "needs", "need")
        message = f"{named(network, nodes)} {needs} {goods(network, product)}, but {why}."
        fields = {"product": network.products.ids[product] or None, "customers": ids_of(network, nodes)}
        yield row("unreachable", message, reason=reason, **fields)


def _return_rows(network: Network, routes: GoodsRoutes) -> Iterator[Row]:
    is_stuck = _sure_returns(network) & ~routes.usable[network.first_customer :]
    is_stuck &= _is_always_blank(network, "customers.uncollected_cost")[:, None]
    for product in np.flatnonzero(is_stuck.any(axis=0)).tolist():
        nodes = network.first_customer + np.flatnonzero(is_stuck[:, product])
        message = (
            f"Nothing can take {unused_words(network, product, nodes, 'returns')}: no route leads to an "
            "order, a stock or a recipe that can run. With no uncollected_cost, all must be collected."
        )
        fields = {"product": network.products.ids[product] or None, "customers": ids_of(network, nodes)}
        yield row("no_outlet", message, **fields)


def _sure_returns(network: Network) -> Mask:
    """(customers, products) those that arise in every plan."""
    returns = network.returns
    orders = network.orders
    quantity = network.horizon.quantity
    arises = np.zeros((len(network.customers), len(network.products.ids)), bool)
    count = len(returns.lag)
    is_fixed = ~is_changed(network, "optional.returns.rate", count)
    is_fixed &= ~is_changed(network, "optional.returns.quantity", count)
    is_due = _due_orders(network)
    streams = zip(*(column[is_fixed].tolist() for column in returns), strict=True)
    for returned, rate, given, customer, product, lag, period, scenario in streams:
        if given:
            arises[_picked(customer), returned] = True
        if rate:
            own = (
                _picked(ANY)
                if customer == ANY
                else slice(*np.searchsorted(orders.customer, [customer, customer + 1]))
            )
            in_time = quantity[: max(len(quantity) - lag, 0)]
            gives = is_due[own] & in_time[_picked(period), _picked(scenario), own].any(axis=(0, 1))
            gives &= (orders.product[own] == product) | (product == ANY)
            arises[orders.customer[own][gives], returned] = True
    return arises


def _picked(key: int) -> slice:
    return slice(None) if key == ANY else slice(key, key + 1)


def _cumulative_rows(network: Network) -> Iterator[Row]:
    """With stock alone, all the weight delivered up to a period began in stock or arose in the first tier."""
    blocks = network.horizon
    if network.recipes.ids or len(network.returns.lag) or len(network.bom.product):
        return
    networks = BlockNetworks(network)
    if networks.kinds.max() >= MOST_KINDS:
        return
    supply, initial = np.array([_new_weight(block) for block in networks.distinct()]).T[:, networks.kinds]
    available = initial[0] + np.cumsum(supply, axis=0)
    weight = network.products.weight[network.orders.product] * _due_orders(network)
    needed = np.cumsum(dot(blocks.quantity, weight), axis=0)
    short = needed * (1 - SLACK) - available
    if short.max() <= 0:
        return
    period, scenario = divmod(int(short.argmax()), blocks.shape[1])
    figures = {"needed": float(needed[period, scenario]), "available": float(available[period, scenario])}
    tier = f"{network.node_types[0]}s"
    until = f" up to the end of {blocks.periods[period]}" * blocks.has_periods
    until += f" in scenario {blocks.scenarios[scenario]}" * blocks.has_scenarios
    message = (
        f"The orders{until} come to {amount(network, figures['needed'])}, but the initial stock and all that "
        f"the {tier.replace('dc', 'DC')} can provide by then come to {amount(network, figures['available'])}."
    )
    figures["short"] = figures["needed"] - figures["available"]
    yield row("tier_short", message, tier=tier, **figures, **block_ids(blocks, period, scenario))


def _new_weight(block: Network) -> Floats:
    """The most that can arise in the first tier, and the initial stock."""
    capacity = np.append(block.suppliers.capacity, np.zeros(len(block.sites)))
    np.maximum.at(capacity, block.first_site + block.options.site, block.options.capacity)
    capacity[statuses(block) == Status.CLOSED] = 0
    stock = block.stock
    weight = np.where(stock.product == ANY, len(block.products.ids), block.products.weight[stock.product])
    return np.array([capacity[: block.n_sources].sum(), dot(stock.initial, weight)])
