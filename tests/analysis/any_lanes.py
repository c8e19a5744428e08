"""Networks whose lanes lead from any supplier or site to any site or customer, and a solver to check by."""

from dataclasses import replace

import numpy as np

from gsc_hpc.model.network import Status
from gsc_hpc.model.places_and_lanes import Lanes
from gsc_hpc.model.plan import CLOSED, Plan
from tests.networks import random_network


def with_any_lanes(seed):
    """Lanes skip layers, stay in one or go back; for every third seed they only skip."""
    rng = np.random.default_rng([seed, 2])
    network = random_network(seed, size=[None, (1, 1, 3, 3), (2, 2, 2, 3), (0, 2, 3, 2)][seed % 4])
    origin, destination = np.indices((network.first_customer, network.n_nodes), np.int32).reshape(2, -1)
    layer = np.repeat(range(4), network.size)
    is_allowed = (layer[origin] < layer[destination]) if seed % 3 == 0 else (origin != destination)
    kept = is_allowed & (layer[destination] > 0) & (rng.random(len(origin)) < rng.choice([0.3, 0.5, 0.8]))
    count, total = kept.sum(), network.customers.demand.sum()
    capacity = rng.choice([np.inf, 0, total / 8, total / 2], count, p=[0.5, 0.05, 0.2, 0.25])
    columns = (
        np.zeros(count, np.int32),
        ("",),
        np.full(count, np.nan),
        capacity,
        rng.uniform(0, 9, (count, 3)),
    )
    return replace(network, lanes=Lanes(origin[kept], destination[kept], *columns))


def largest_design(network):
    options, design = network.options, np.full(len(network.sites), CLOSED, np.int32)
    for option in np.argsort(options.capacity):
        design[options.site[option]] = option
    return np.where(network.sites.status == Status.CLOSED, CLOSED, design).astype(np.int32)


def cheapest_plan(network, design, prices=None):
    """By successive shortest paths, from the tables alone. None if the demand cannot be met."""
    prices = network.prices if prices is None else prices
    lanes, energy, options, arcs = network.lanes, network.energy, network.options, []

    def add(tail, head, capacity, unit=(0, 0, 0)):
        cost = float(prices @ unit)
        arcs.extend([[tail, head, float(capacity), cost], [head, tail, 0.0, -cost]])

    for a, b, *figures in zip(lanes.origin, lanes.destination, lanes.capacity, lanes.unit, strict=True):
        add(f"out{a}", f"in{b}", *figures)
    for site, *figures in zip(energy.site, energy.capacity, energy.unit, strict=True):
        add(f"in{network.first_site + site}", f"powered{site}", *figures)
    for site in np.flatnonzero(design != CLOSED):
        node, option = network.first_site + site, design[site]
        tail = f"powered{site}" if site in energy.site else f"in{node}"
        add(tail, f"out{node}", options.capacity[option], options.unit[option])
    for node in range(network.n_sources):
        if network.first_site:
            add("source", f"out{node}", network.suppliers.capacity[node], network.suppliers.unit[node])
        else:
            add("source", f"in{node}", np.inf)
    for node, demand in enumerate(network.customers.demand, network.first_customer):
        add(f"in{node}", "sink", demand)

    unmet = network.customers.demand.sum()
    while unmet > 1e-9:
        paths, is_stale = {"source": (0.0, [])}, True
        while is_stale:
            is_stale = False
            for arc, (tail, head, slack, cost) in enumerate(arcs):
                if (
                    slack > 1e-12
                    and tail in paths
                    and paths[tail][0] + cost < paths.get(head, [np.inf])[0] - 1e-9
                ):
                    paths[head], is_stale = (paths[tail][0] + cost, [*paths[tail][1], arc]), True
        if "sink" not in paths:
            return None
        moved = min(arcs[arc][2] for arc in paths["sink"][1])
        for arc in paths["sink"][1]:
            arcs[arc][2] -= moved
            arcs[arc ^ 1][2] += moved
        unmet -= moved
    carried, produced, _ = np.split(
        np.array([arc[2] for arc in arcs[1::2]]), np.cumsum([len(lanes), len(energy)])
    )
    used = np.flatnonzero(carried > 1e-12).astype(np.int32)
    return Plan(design=design, lanes=used, quantity=carried[used], production=produced)
