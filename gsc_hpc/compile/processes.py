"""One block with its places taken away: the processes that bring goods about or use them up.

They are numbered: the arising of each product, the making of each from its bill, and then each recipe.
"""

from typing import NamedTuple

import numpy as np

from gsc_hpc.compile.constraints import forces_unknown_amounts
from gsc_hpc.compile.forced import forced_amounts, largest_by_site
from gsc_hpc.compile.machines import hours_taken
from gsc_hpc.compile.recipes import run_weights
from gsc_hpc.compile.roles import Role, Roles
from gsc_hpc.compile.stock_rows import least_stock, stock_table_rows, stock_units
from gsc_hpc.model.network import Network, Status
from gsc_hpc.util.arrays import Floats, Index, Mask


class ProcessEntries(NamedTuple):
    """(entries,) each input and output of each process."""

    process: Index
    product: Index
    is_output: Mask


class ProcessTotals(NamedTuple):
    amount: Floats  # (entries,) for a unit of its process
    capacity: Floats  # (processes,) of all the sites together
    forced_runs: Floats  # (processes,) see `forced`
    forced_units: Floats  # (products,) on their way, or in stock
    circling: Floats  # (products,) that may go round a circle of lanes, if there is one
    ordered: Floats  # (products,)
    initial: Floats  # (products,)
    kept: Floats  # (products,) the least share of stock that reaches the next period, other than none
    shelf_room: Floats  # (sites, products) the most stock
    run_room: Floats  # (site recipes,) the most runs


def process_entries(network: Network) -> ProcessEntries:
    bom = network.bom
    recipes = network.recipes
    n_products = len(network.products.ids)
    products = np.arange(n_products)
    of_recipes = 2 * n_products + recipes.recipe
    process = np.concatenate(
        [products, n_products + products, of_recipes, n_products + bom.product, of_recipes]
    )
    product = np.concatenate([products, products, recipes.product, bom.component, recipes.product])
    return ProcessEntries(process, product, np.arange(len(process)) < 2 * n_products + len(of_recipes))


def block_totals(network: Network, role: Roles, is_last: bool) -> ProcessTotals:
    recipes = network.recipes
    weight = network.products.weight
    run_weight = run_weights(network)
    room = _site_room(network)
    handling_room, run_room = _room_to_work(network, room, run_weight)
    capacity = [
        np.where(role == each, handling_room, 0).sum(axis=0) for each in (Role.ORIGINATES, Role.MAKES)
    ]
    capacity.append(np.bincount(network.site_recipes.recipe, run_room, len(recipes.ids)))

    forced = forced_amounts(network)
    at_sites = np.inf if forces_unknown_amounts(network) else forced.at_sites
    handled = forced.units + at_sites / weight
    moved = handled + forced.on_lanes / weight
    forced_runs = forced.runs + np.divide(
        at_sites, run_weight, out=np.zeros(len(run_weight)), where=run_weight > 0
    )

    stock = network.stock
    row = stock_table_rows(network)
    storage = largest_by_site(network, network.figure("options.storage"))
    kept = np.append(np.where(stock.loss < 1, 1 - stock.loss, 1.0), 1.0)[row]
    return ProcessTotals(
        amount=np.concatenate(
            [np.ones(2 * len(weight)), recipes.output, network.bom.quantity, recipes.input]
        ),
        capacity=np.concatenate(capacity),
        forced_runs=np.concatenate([handled + forced.at_suppliers / weight, handled, forced_runs]),
        forced_units=moved + least_stock(network, is_last).sum(axis=0),
        circling=np.minimum(moved, room[network.first_site :].sum() / weight),
        ordered=np.bincount(network.orders.product, network.orders.quantity, len(weight)).astype(float),
        initial=stock_units(network, stock.initial).sum(axis=0),
        kept=kept.min(axis=0, initial=1.0),
        shelf_room=np.minimum(stock_units(network, stock.max), storage[:, None] / weight),
        run_room=run_room,
    )


def _site_room(network: Network) -> Floats:
    """(suppliers and sites,) the most throughput, by status, capacity and energy."""
    room = largest_by_site(network, network.options.capacity)
    room[: network.first_site] = network.suppliers.capacity
    room[network.first_site :][network.sites.status == Status.CLOSED] = 0.0
    powered = network.first_site + network.energy.site
    room[powered] = np.minimum(room[powered], np.bincount(powered, network.energy.capacity)[powered])
    return room


def _room_to_work(network: Network, room: Floats, run_weight: Floats) -> tuple[Floats, Floats]:
    """The most that each site can handle of each product, and the most runs of each row of `site_recipes`."""
    n_products = len(network.products.ids)
    most = _quotient(room, np.append(network.products.weight, run_weight))
    machines = network.machines
    np.minimum.at(most, machines.node, _quotient(machines.hours, np.hstack(hours_taken(network))))
    listed = network.site_products
    np.minimum.at(most, (listed.node, listed.product), listed.capacity)
    own = network.site_recipes
    runs = np.minimum(own.capacity, most[own.node, n_products + own.recipe])
    return most[:, :n_products], runs


def _quotient(room: Floats, taken: Floats) -> Floats:
    """How many fit in each room; without end for one that takes none."""
    without_end = np.full((len(room), taken.shape[-1]), np.inf)
    return np.divide(room[:, None], taken, out=without_end, where=taken > 0)
