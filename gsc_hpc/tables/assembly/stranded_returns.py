"""Returns for which there is no lane from their customer."""

from dataclasses import replace
from functools import cache

import numpy as np

from gsc_hpc.model.block_networks import BlockNetworks, after_changes
from gsc_hpc.model.network import Network
from gsc_hpc.model.operations import ANY
from gsc_hpc.tables.cells.table import Table
from gsc_hpc.util.arrays import Index, Mask
from gsc_hpc.util.wording import counted, quoted

_FIGURES = ("optional.returns.", "customers.uncollected_cost")


def check_return_lanes(network: Network, table: Table) -> None:
    """Such a return is refused unless it may be left."""
    returns = network.returns
    if not len(returns.returned):
        return
    row, customer = _without_a_lane(network)
    if not len(row):
        return
    arises, is_stuck = _in_any_block(network, row, customer)

    def describe(own: int, among: Mask) -> str:
        customers = customer[among & (row == own)]
        others = f" or {counted(len(customers) - 1, 'other customer')}" * (len(customers) > 1)
        product = quoted(network.products.ids[returns.returned[own]])
        return f"no lane can carry {product} from {quoted(network.customers.ids[customers[0]])}{others}"

    lane = "a lane from the customer" if network.lanes.is_listed else "a mode whose origin_type is customer"
    how = f"Add {lane} that reaches a plant or DC, or give the customer an uncollected_cost."
    is_refused = np.isin(np.arange(len(table)), row[is_stuck])
    table.report(is_refused, "returned", lambda own: f"{describe(own, is_stuck)}. {how}")
    if arises.any() and not is_stuck.any():
        first = int(row[arises][0])
        table.problems.warn(table.where(first, "returned"), f"{describe(first, arises)}, so it is all left.")


def _without_a_lane(network: Network) -> tuple[Index, Index]:
    """Pairs of a row of returns and a customer of that row."""
    returns, named = network.returns, network.lane_products
    origin = network.lanes.origin - network.first_customer
    products, product_of_row = np.unique(returns.returned, return_inverse=True)
    has_lane = np.zeros((len(products), len(network.customers)), bool)
    has_lane[:, origin[(origin >= 0) & network.lane_rules.carries_all]] = True
    is_back = (origin[named.lane] >= 0) & np.isin(named.product, products)
    has_lane[np.searchsorted(products, named.product[is_back]), origin[named.lane[is_back]]] = True

    of_all = np.flatnonzero(returns.customer == ANY)
    position, customer = np.nonzero(~has_lane[product_of_row[of_all]])
    of_one = np.flatnonzero((returns.customer != ANY) & ~has_lane[product_of_row, returns.customer])
    return np.append(of_all[position], of_one), np.append(customer, returns.customer[of_one])


def _in_any_block(network: Network, row: Index, customer: Index) -> tuple[Mask, Mask]:
    """For each pair: whether goods come back, and whether they do so when they may not be left."""
    horizon, orders, returns = network.horizon, network.orders, network.returns
    changes = [change for change in horizon.changes if change.figure.startswith(_FIGURES)]
    blocks = BlockNetworks(replace(network, blocks=horizon.with_changes(changes)))
    lag = returns.lag[row]

    @cache
    def changed(numbers: tuple[int, ...]) -> Network:
        return after_changes(network, [changes[number] for number in numbers])

    def block(period: int, scenario: int) -> Network:
        return changed(tuple(blocks.changes(period, scenario)))

    # Each customer has a key for each product, and before them one for ANY.
    width = len(network.products.ids) + 1
    wanted = customer.astype(np.int64) * width + returns.product[row] + 1
    of_any = orders.customer.astype(np.int64) * width
    arises, is_stuck = np.zeros((2, len(row)), bool)
    for period, scenario in np.ndindex(horizon.shape):
        own = block(period, scenario).returns
        is_ordered = horizon.quantity[period, scenario] > 0
        is_delivered = np.isin(
            wanted, np.append(of_any[is_ordered], (of_any + orders.product + 1)[is_ordered])
        )
        is_now = np.isin(own.period, (ANY, period)) & np.isin(own.scenario, (ANY, scenario))
        comes = is_now[row] & ((own.quantity[row] > 0) | ((own.rate[row] > 0) & is_delivered))
        comes &= period + lag < horizon.shape[0]
        arises |= comes
        for later in np.unique(lag[comes]).tolist():
            cost = block(period + later, scenario).figure("customers.uncollected_cost")
            is_stuck |= comes & (lag == later) & np.isinf(cost[customer])
    return arises, is_stuck
