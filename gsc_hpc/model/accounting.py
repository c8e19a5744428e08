"""What solvers need to know of what a plan is charged. The audit works these out for itself."""

import numpy as np

from gsc_hpc.model.network import N_METRICS, Network
from gsc_hpc.model.places_and_lanes import Options
from gsc_hpc.model.plan import CLOSED, Plan
from gsc_hpc.util.arrays import Floats, Index, Ints, Mask


def option_charges(options: Options, rows: Index, is_new: Mask) -> Floats:
    """What running each of these rows is charged whatever the flow. One that is new is opened."""
    charges = options.fixed[rows] + options.opening[rows] * is_new[:, None]
    charges[:, 0] += options.social_cost[rows] + options.risk_rate[rows] * options.risk_loss[rows]
    return charges


def running_charges(network: Network) -> Floats:
    """For each option, what running it is charged whatever the flow."""
    options = network.options
    return option_charges(options, np.arange(len(options)), ~options.existing)


def closed_charges(network: Network) -> Floats:
    """For each site, what not running is charged."""
    options = network.options
    charges = np.zeros((len(network.sites), N_METRICS))
    charges[options.site[options.existing]] = options.closing[options.existing]
    return charges


def products_of(plan: Plan) -> Ints:
    """For each of the plan's flows."""
    return np.zeros(len(plan.lanes), np.int32) if plan.product is None else plan.product


def flow_weights(network: Network, plan: Plan) -> Floats:
    return plan.quantity * network.products.weight[products_of(plan)]


def sent_by(network: Network, plan: Plan) -> Floats:
    """The weight that leaves each node."""
    origin = network.lanes.origin[plan.lanes]
    return np.bincount(origin, flow_weights(network, plan), network.n_nodes).astype(float)


def arises_at(network: Network) -> Mask:
    """(nodes, products) where what leaves is made there or has its source there, and is not passed on."""
    arises = np.zeros((network.n_nodes, len(network.products.weight)), bool)
    arises[: network.n_sources] = True
    arises[network.first_site : network.first_dc, network.bom.product] = True
    return arises


def handled_by(network: Network, plan: Plan) -> Floats:
    """(nodes, products) what each sends, and what a plant makes for its own use."""
    handled = np.zeros((network.n_nodes, len(network.products.weight)))
    np.add.at(handled, (network.lanes.origin[plan.lanes], products_of(plan)), plan.quantity)
    if plan.made is not None:
        plants = slice(network.first_site, network.first_dc)
        np.copyto(handled[plants], plan.made, where=arises_at(network)[plants])
    return handled


def running_suppliers(network: Network, plan: Plan) -> Mask:
    """Those that are chosen like sites, and run."""
    return network.supplier_rules.is_chosen & (True if plan.suppliers is None else plan.suppliers)


def shared_charges(network: Network, plan: Plan, throughput: Floats) -> Floats:
    """(nodes, metrics) what is charged at each, other than for one product or recipe, or by a tariff."""
    weight = throughput[:, None]
    charges = np.zeros((network.n_nodes, N_METRICS))
    charges[: network.first_site] = network.suppliers.unit * weight[: network.first_site]
    charges[: network.first_site] += network.supplier_rules.fixed * running_suppliers(network, plan)[:, None]
    charges[network.first_site : network.first_customer] = closed_charges(network)
    running = np.flatnonzero(plan.design != CLOSED)
    node = network.first_site + running
    option = plan.design[running]
    charges[node] = running_charges(network)[option] + network.options.unit[option] * weight[node]
    np.add.at(charges, network.first_site + network.energy.site, energy_charges(network, plan))
    return charges


def site_product_charges(network: Network, handled: Floats) -> Floats:
    """For each row of `site_products`."""
    listed = network.site_products
    return listed.unit * handled[listed.node, listed.product, None]


def lane_weights(network: Network, plan: Plan) -> Floats:
    """For each flow, the weight of all the products on its lane."""
    lane = np.unique(plan.lanes, return_inverse=True)[1]
    return np.bincount(lane, flow_weights(network, plan))[lane].astype(float)


def lane_trips(network: Network, plan: Plan) -> Floats:
    """For each flow, the trips of its lane: ⌈weight / load⌉ to 1e-6 of a load, and at least one."""
    weight = lane_weights(network, plan)
    trips = np.maximum(np.ceil(weight / network.lane_rules.load[plan.lanes] - 1e-6), 1)
    return np.where(weight > 1e-12 * network.customers.demand.sum(), trips, 0.0)


def carriage_charges(network: Network, plan: Plan) -> Floats:
    """For each flow, without its trips."""
    charges = network.lanes.unit[plan.lanes] * flow_weights(network, plan)[:, None]
    named = network.lane_products
    if len(named.lane):
        count = np.int64(len(network.products.ids))
        keys = named.lane * count + named.product
        wanted = plan.lanes * count + products_of(plan)
        is_named = np.isin(wanted, keys)
        charges[is_named] = (
            named.unit[np.searchsorted(keys, wanted[is_named])] * plan.quantity[is_named, None]
        )
    return np.asarray(charges)


def lane_charges(network: Network, plan: Plan) -> Floats:
    """For each flow. The products on a lane share its trips by weight."""
    charges = carriage_charges(network, plan)
    trip = network.lane_rules.trip[plan.lanes]
    if not trip.any():
        return charges
    weight = flow_weights(network, plan)
    together = lane_weights(network, plan)
    share = np.divide(weight, together, out=np.zeros(len(weight)), where=together > 0)
    return charges + trip * (lane_trips(network, plan) * share)[:, None]


def energy_charges(network: Network, plan: Plan) -> Floats:
    return network.energy.unit * plan.production[:, None]


def unserved_weights(network: Network, plan: Plan) -> Floats:
    """For each order."""
    if plan.unserved is None or not plan.unserved.any():
        return np.zeros(len(network.orders.product))
    return network.products.weight[network.orders.product] * plan.unserved


def unserved_charges(network: Network, plan: Plan) -> Floats:
    """(orders, metrics)"""
    weight = unserved_weights(network, plan)
    charges = np.zeros((len(weight), N_METRICS))
    if weight.any():
        price = network.figure("customers.unserved_cost")[network.orders.customer]
        charges[:, network.unserved_metric] = np.where(np.isfinite(price), price, 0.0) * weight
    return charges
