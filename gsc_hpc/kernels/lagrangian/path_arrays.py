"""The arrays of the path relaxation: its multipliers, its model and its workspace."""

from typing import NamedTuple

from gsc_hpc.kernels.lagrangian.cuts import CutPool
from gsc_hpc.kernels.lagrangian.hyperpaths import Items, PathCosts, SupplyGraph
from gsc_hpc.kernels.lagrangian.knapsack_lp import CoveringKnapsack
from gsc_hpc.kernels.lagrangian.narrow_sources import Sources
from gsc_hpc.kernels.lagrangian.whole_orders import KnapsackCore
from gsc_hpc.util.arrays import Floats, Longs, Mask, Records


class PathMultipliers(NamedTuple):
    site: Floats  # (at least sites,) its price for a unit of weight, above `PathModel.least_price`
    row: Floats  # (side rows,) the limits come first
    order: Floats  # (orders,)
    linking: Floats  # (linking rows, items) or no rows
    cut: Floats  # (cuts,)


class PathOperations(NamedTuple):
    """Runs, stock, collections and what is left uncollected. Each is between 0 and `most`, if its site runs.

    They take their inputs by hyperpaths. What they give, and what they take from a customer, is in side rows.
    """

    first: int  # variable
    start: Longs  # (sites + 2,) by site, and then those of no site
    most: Floats  # (operations,)
    weight: Floats  # (operations,) of the site's throughput that a unit takes
    stocked: Longs  # (operations,) the product that it takes when ready to leave, or NONE
    is_parallel: Mask  # (operations + 1,) it shares its `most` with the one before
    input_start: Longs  # (operations + 1,)
    input_product: Longs  # (inputs,) taken as it arrives
    input_amount: Floats  # (inputs,)


class Bands(NamedTuple):
    """The ranges of throughput of each choice that runs: one, or one for each step of its tariff."""

    start: Longs  # (choices + 1,)
    least: Floats  # (bands,)
    most: Floats  # (bands,)
    fixed: Floats  # (bands,) the tariff charges this, and its rate for each unit
    rate: Floats  # (bands,)
    may_lose: Mask  # (choices,) a sale below its unit cost may be worth making


class PathModel(NamedTuple):
    """Variables: lanes between sites, handling, deliveries, unserved demand, operations, inflows, energy,
    throughput, and y."""

    supply: SupplyGraph
    sources: Sources
    operations: PathOperations
    bands: Bands
    cost: Floats  # (variables,)
    row_start: Longs  # (side rows + 1,)
    row_variable: Longs  # (entries,)
    row_value: Floats  # (entries,)
    row_bound: Floats  # (side rows,)
    row_ceiling: Floats  # (side rows,) the cost of a unit above its bound, which is inf if the row is hard
    delivery_start: Longs  # (sites + 1,) variables, by site and then order
    delivery_order: Longs  # for each of those
    demand: Floats  # (orders,)
    order_product: Longs  # (orders,)
    order_weight: Floats  # (orders,) of a unit
    is_whole: Mask  # (orders,) one site must deliver all of it
    unserved: Longs  # (orders,) the variable, or NONE
    energy_start: Longs  # (sites + 1,) variables
    first_throughput: int
    first_y: int
    capacity: Floats  # (choices,)
    least_price: Floats  # (sites,)
    is_upstream: Mask  # (sites,) it can supply a site
    has_ready_goods: Mask  # (sites,) an inflow on its departure side


class PathCuts(NamedTuple):
    """Cuts on the arcs of the graph, whose costs take their prices."""

    pool: CutPool
    arc: Longs  # (variables before y,) or none, with no cuts and no mean flows
    weight: Floats  # of a unit of each, on its arc
    flow: Floats  # (arcs,)


class PathWorkspace(NamedTuple):
    items: Items
    paths: PathCosts
    knapsack: CoveringKnapsack
    allowed: Mask  # (choices,)
    runs: Mask  # (sites,) some allowed choice runs it
    cost: Floats  # (variables,) with the side rows priced
    usage: Floats  # (variables,)
    untraced: Floats  # (products,) sold by the site in hand, where all orders share their hyperpaths
    sales: Records  # ITEM, by weight. The tag is a variable, AGGREGATE, or AGGREGATE − 1 − item
    offers: Records  # ITEM
    market: Records  # ITEM, with room for the sales and the offers
    core: KnapsackCore
    cuts: PathCuts
