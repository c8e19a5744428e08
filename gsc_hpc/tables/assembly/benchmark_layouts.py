"""What the numbers of each public benchmark format mean."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gsc_hpc.model.network import METRICS, Network
from gsc_hpc.model.optional import (
    LaneProducts,
    OptionalParts,
    Orders,
    Products,
    SiteProducts,
    Sourcing,
    default_parts,
)
from gsc_hpc.model.places_and_lanes import Customers, Energy, Lanes, Options, Sites, Suppliers
from gsc_hpc.util.arrays import Floats, Ints


class _Echelon(NamedTuple):
    """A tier of sites, with the unit cost from each to each place in the next tier."""

    capacity: Floats  # (sites,)
    fixed: Floats  # (sites,)
    costs: Floats  # (sites, places in the next tier)


class BenchmarkFormat(NamedTuple):
    sizes: int  # how many counts open the file
    length: Callable[..., int]  # how many numbers follow them
    parse: Callable[..., Network]  # given those numbers, and then the counts


def _tscflp(numbers: Floats, plants: int, dcs: int, customers: int) -> Network:
    cuts = np.cumsum([customers, 2 * plants, plants * dcs, 2 * dcs])
    demand, plant_rows, inbound, dc_rows, outbound = np.split(numbers, cuts)
    stages = [
        _Echelon(plant_rows[::2], plant_rows[1::2], inbound.reshape(plants, dcs)),
        _Echelon(dc_rows[::2], dc_rows[1::2], outbound.reshape(dcs, customers)),
    ]
    return _network(demand, stages)


def _orlib(numbers: Floats, sites: int, customers: int) -> Network:
    site_rows, orders = numbers[: 2 * sites], numbers[2 * sites :].reshape(customers, sites + 1)
    demand, whole = orders[:, 0], orders[:, 1:].T
    # Uncapacitated instances give every site a capacity of 0.
    capacity = site_rows[::2] if site_rows[::2].any() else np.full(sites, np.inf)
    return _network(demand, [_Echelon(capacity, site_rows[1::2], _per_unit(whole, demand))])


def _avella(numbers: Floats, sites: int, customers: int) -> Network:
    demand, capacity, fixed, costs = np.split(numbers, np.cumsum([customers, sites, sites]))
    return one_tier_network(demand, capacity, fixed, costs.reshape(sites, customers))


def one_tier_network(demand: Floats, capacity: Floats, fixed: Floats, costs: Floats) -> Network:
    return _network(demand, [_Echelon(capacity, fixed, costs)])


def _holmberg(numbers: Floats, sites: int, customers: int) -> Network:
    site_rows, demand, whole = np.split(numbers, np.cumsum([2 * sites, customers]))
    costs = _per_unit(whole.reshape(sites, customers), demand)
    network = _network(demand, [_Echelon(site_rows[::2], site_rows[1::2], costs)])
    optional = _default_parts(network)
    sourcing = np.full(customers, Sourcing.CUSTOMER, np.int8)
    return replace(
        network, optional=optional._replace(customers=optional.customers._replace(sourcing=sourcing))
    )


def _ufllib(numbers: Floats, sites: int, customers: int) -> Network:
    rows = numbers[1:].reshape(sites, customers + 2)  # after a 0; each row opens with its number
    return _network(np.ones(customers), [_Echelon(np.full(sites, np.inf), rows[:, 1], rows[:, 2:])])


def _mauri(numbers: Floats, plants: int, dcs: int, customers: int, products: int) -> Network:
    """Capacities and lane costs are all by product, so sites and lanes have none of their own."""
    row = products + 1
    cuts = np.cumsum([customers * products, plants * row, products * plants * dcs, dcs * row])
    demand, plant_rows, inbound, dc_rows, outbound = np.split(numbers, cuts)
    demand = demand.reshape(customers, products)
    site_rows = np.concatenate([plant_rows, dc_rows]).reshape(-1, row)
    stages = [
        _Echelon(np.full(plants, np.inf), site_rows[:plants, -1], np.zeros((plants, dcs))),
        _Echelon(np.full(dcs, np.inf), site_rows[plants:, -1], np.zeros((dcs, customers))),
    ]
    network = _network(demand.sum(axis=1), stages)
    optional, capacity = _default_parts(network), site_rows[:, :-1]
    costs = np.hstack([inbound.reshape(products, -1), outbound.reshape(products, -1)]).T
    unit, is_ordered = _cost_only(costs.ravel()), demand.ravel() > 0
    optional = optional._replace(
        products=Products(tuple(f"G{n + 1}" for n in range(products)), ("",) * products, np.ones(products)),
        orders=Orders._make(column[is_ordered] for column in (*_cells(demand), demand.ravel())),
        site_products=SiteProducts(*_cells(capacity), capacity.ravel(), _cost_only(np.zeros(capacity.size))),
        lanes=optional.lanes._replace(carries_all=np.zeros(len(costs), bool)),
        lane_products=LaneProducts(*_cells(costs), np.full(costs.size, np.inf), unit, unit),
    )
    return replace(network, optional=optional)


def _one_tier_length(sites: int, customers: int) -> int:
    return 2 * sites + customers + sites * customers


LAYOUTS = {
    "tscflp": BenchmarkFormat(3, lambda i, j, k: k + 2 * i + i * j + 2 * j + j * k, _tscflp),
    "orlib": BenchmarkFormat(2, _one_tier_length, _orlib),
    "avella": BenchmarkFormat(2, _one_tier_length, _avella),
    "mauri": BenchmarkFormat(4, lambda i, j, k, p: p * (k + i * j + j * k) + (p + 1) * (i + j), _mauri),
    "holmberg": BenchmarkFormat(2, _one_tier_length, _holmberg),
    "ufllib": BenchmarkFormat(2, lambda m, n: 1 + m * (n + 2), _ufllib),
}


def _per_unit(whole: Floats, demand: Floats) -> Floats:
    return np.divide(whole, demand, out=np.zeros(whole.shape), where=demand > 0)


def _cells(matrix: Floats) -> tuple[Ints, Ints]:
    """The row and the column of each cell, row by row."""
    rows, columns = np.indices(matrix.shape, dtype=np.int32).reshape(2, -1)
    return rows, columns


def _default_parts(network: Network) -> OptionalParts:
    return default_parts(network.customers.demand, 0, len(network.sites), len(network.lanes), 0)


def _places(ids: Sequence[str]) -> tuple[tuple[str, ...], tuple[str, ...], Floats, Floats]:
    return tuple(ids), ("",) * len(ids), np.full(len(ids), np.nan), np.full(len(ids), np.nan)


def _cost_only(cost: Floats) -> Floats:
    charges = np.zeros((len(cost), len(METRICS)))
    charges[:, 0] = cost
    return charges


def _network(demand: Floats, stages: list[_Echelon]) -> Network:
    """The last stage is the DCs, and any before it the plants."""
    prefixes = "PD"[-len(stages) :]
    ids = [f"{p}{n + 1}" for p, stage in zip(prefixes, stages, strict=True) for n in range(len(stage.fixed))]
    count = len(ids)
    nothing, free = np.zeros(0), _cost_only(np.zeros(count))
    options = Options(
        site=np.arange(count, dtype=np.int32),
        names=("",) * count,
        capacity=np.concatenate([stage.capacity for stage in stages]),
        existing=np.zeros(count, bool),
        opening=free,
        fixed=_cost_only(np.concatenate([stage.fixed for stage in stages])),
        closing=free,
        unit=free,
        social_cost=np.zeros(count),
        risk_rate=np.zeros(count),
        risk_loss=np.zeros(count),
    )
    return Network(
        Suppliers(*_places([]), nothing, _cost_only(nothing)),
        Sites(*_places(ids), count - len(stages[-1].fixed), np.zeros(count, np.int8)),
        Customers(*_places([f"C{n + 1}" for n in range(len(demand))]), demand.copy()),
        options,
        Energy(np.zeros(0, np.int32), (), nothing, _cost_only(nothing)),
        _lanes(stages),
    )


def _lanes(stages: list[_Echelon]) -> Lanes:
    origins, destinations, first = [], [], 0
    for stage in stages:
        rows, columns = _cells(stage.costs)
        origins.append(rows + first)
        first += len(stage.costs)
        destinations.append(columns + first)
    cost = np.concatenate([stage.costs.ravel() for stage in stages])
    return Lanes(
        np.concatenate(origins),
        np.concatenate(destinations),
        np.zeros(len(cost), np.int32),
        ("",),
        np.full(len(cost), np.nan),
        np.full(len(cost), np.inf),
        _cost_only(cost),
    )
