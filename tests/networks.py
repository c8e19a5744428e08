"""Networks for tests: written as CSV text, or drawn at random."""

from dataclasses import replace
from functools import cache
from itertools import pairwise, product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from gsc_hpc.model.accounting import closed_charges, running_charges
from gsc_hpc.model.network import METRICS, Limit, Network, Status
from gsc_hpc.model.places_and_lanes import Customers, Energy, Lanes, Options, Sites, Suppliers
from gsc_hpc.tables.reading import read

CASES = Path(__file__).parent / "cases"


def write_tables(folder: Path, **tables: str | bytes | None) -> Path:
    """Text loses the indentation of its lines, bytes are written as they are, and None is left out."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in tables.items():
        if isinstance(content, str):
            content = "".join(line.lstrip(" ") + "\n" for line in content.strip().splitlines()).encode()
        if content is not None:
            (folder / f"{name}.csv").write_bytes(content)
    return folder


def build(**tables: str | bytes | None) -> Network:
    """A network from the CSV text of each table, through the real reader."""
    with TemporaryDirectory() as folder:
        return read(write_tables(Path(folder), **tables))


def random_network(seed, *, size=None, limits=False, scale=1.0, cost_scale=1.0) -> Network:
    """A small network with the awkward features mixed in. Most are feasible.

    The default size has at most 5 sites and 243 designs. `scale` multiplies quantities and `cost_scale`
    unit charges; charges for a whole site take both, so that the best design is the same at any scale.
    """
    draw = _Draw(seed, size, scale, cost_scale)
    n_suppliers, n_plants, n_dcs, n_customers = draw.size
    status = draw.rng.choice(list(Status), n_plants + n_dcs, p=[0.84, 0.1, 0.06]).astype(np.int8)
    network = Network(
        Suppliers(
            *_places(S=n_suppliers), draw.capacities(n_suppliers, n_suppliers), draw.unit_charges(n_suppliers)
        ),
        Sites(*_places(P=n_plants, D=n_dcs), n_plants, status),
        Customers(*_places(C=n_customers), draw.demand * scale),
        draw.options(),
        draw.energy(),
        draw.lanes(),
        co2_price=float(draw.rng.choice([0, 0.2, 2])),
        water_price=float(draw.rng.choice([0, 1])),
    )
    if not limits:
        return network
    drawn = _limits(random_network(seed, size=size), draw.rng)  # unscaled, so that scale changes no choice
    factor = dict.fromkeys(METRICS, scale * cost_scale) | {"sites": 1}
    return replace(network, limits=tuple(replace(x, max=x.max * factor[x.metric]) for x in drawn))


def with_more_lanes(network, ends, unit):
    """Add lanes with no capacity between (origin, destination) nodes. It is as yet without terms."""
    old, count = network.lanes, len(ends)
    added = {
        "origin": [origin for origin, _ in ends],
        "destination": [destination for _, destination in ends],
        "mode": np.zeros(count),
        "km": np.full(count, np.nan),
        "capacity": np.full(count, np.inf),
        "unit": np.broadcast_to(unit, (count, 3)),
    }
    columns = {
        name: np.concatenate([getattr(old, name), np.asarray(new, getattr(old, name).dtype)])
        for name, new in added.items()
    }
    order = np.lexsort((columns["destination"], columns["origin"]))
    return replace(network, lanes=replace(old, **{name: column[order] for name, column in columns.items()}))


def _places(**counts):
    ids = tuple(f"{prefix}{n + 1}" for prefix, count in counts.items() for n in range(count))
    return ids, ("",) * len(ids), np.full(len(ids), np.nan), np.full(len(ids), np.nan)


class _Draw:
    def __init__(self, seed, size, scale, cost_scale):
        self.rng = rng = np.random.default_rng(seed)
        self.scale, self.cost_scale = scale, cost_scale
        self.size = tuple(size) if size else self._size()
        self.ties = rng.random() < 0.4  # small whole numbers make ties and degenerate flows
        count = self.size[3]
        self.demand = rng.integers(1, 10, count).astype(float) if self.ties else rng.uniform(0.5, 10, count)
        self.demand[1:][rng.random(count - 1) < 0.12] = 0
        self.total = self.demand.sum()

    def _size(self):
        while True:
            counts = self.rng.choice(4, 3, p=[0.2, 0.15, 0.35, 0.3]).tolist()
            if any(counts) and counts[1] + counts[2] <= 5:
                return (*counts, int(self.rng.integers(1, 7)))

    def figures(self, shape, high):
        if self.ties:
            return self.rng.integers(0, 4, shape) * float(high // 3)
        return self.rng.uniform(0, high, shape)

    def unit_charges(self, count):
        return self.figures((count, 3), 9) * self.cost_scale

    def site_charges(self, shape, high):
        return self.figures(shape, high) * self.cost_scale * self.scale

    def capacities(self, count, sharing, unlimited=0.25):
        """Capacities of which `sharing` together usually cover the demand."""
        capacity = self.total * self.rng.uniform(1, 2.6, count) / np.maximum(sharing, 1)
        if self.ties:
            capacity = np.ceil(capacity)
        kind = self.rng.random(count)
        capacity[kind < unlimited] = np.inf
        capacity[kind > 0.96] = 0
        return capacity * self.scale

    def options(self):
        _, plants, dcs, _ = self.size
        counts = self.rng.integers(1, 4 if plants + dcs <= 3 else 3, plants + dcs)
        site = np.repeat(np.arange(plants + dcs, dtype=np.int32), counts)
        rank = np.arange(len(site)) - (np.cumsum(counts) - counts)[site]
        today = np.where(self.rng.random(len(counts)) < 0.35, self.rng.integers(counts), -1)
        rows = len(site)
        social = self.rng.random(rows) < 0.3
        return Options(
            site=site,
            names=tuple(f"o{n + 1}" for n in rank),
            capacity=self.capacities(rows, np.where(site < plants, plants, dcs)),
            existing=rank == today[site],
            opening=self.site_charges((rows, 3), 30),
            fixed=self.site_charges((rows, 3), 60),
            closing=self.site_charges((rows, 3), 45),
            unit=self.unit_charges(rows),
            social_cost=self.site_charges(rows, 12) * social,
            risk_rate=self.rng.choice([0.125, 0.25], rows) * social,
            risk_loss=self.site_charges(rows, 48),
        )

    def energy(self):
        counts = self.rng.choice(4, self.size[1], p=[0.5, 0.1, 0.2, 0.2])
        site = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
        names = tuple(f"e{n + 1}" for count in counts for n in range(count))
        capacity = self.capacities(len(site), counts[site] * len(counts), unlimited=0.4)
        return Energy(site, names, capacity, self.unit_charges(len(site)))

    def lanes(self):
        rng = self.rng
        tiers = [range(a, b) for a, b in pairwise(np.cumsum([0, *self.size]).tolist())]
        steps = list(pairwise(filter(len, tiers)))
        names = [("",), ("road", "rail"), ("road", "rail", "air")][rng.integers(3)]
        density = rng.choice([1, 0.85, 0.7])
        found = set()
        for origins, destinations in steps:
            found |= {
                lane for lane in product(origins, destinations, range(len(names))) if rng.random() < density
            }
            found |= {(rng.choice(origins), destination, 0) for destination in destinations}
        if tiers[2] and rng.random() < 0.4:
            found |= {lane for lane in product(tiers[1], tiers[3], [0]) if rng.random() < 0.5}
        origin, destination, mode = np.array(sorted(found), np.int32).T.copy()
        capacity = self.capacities(len(mode), self.size[3], unlimited=0.6)
        if rng.random() < 0.6:
            capacity[:] = np.inf
        km = np.full(len(mode), np.nan)
        return Lanes(origin, destination, mode, names, km, capacity, self.unit_charges(len(mode)))


def _limits(network, rng):
    """One or two limits that a greedy plan meets and the best greedy plan breaks, so they tend to bind."""
    suppliers, plants = network.size[:2]
    transport = network.first_customer
    scopes = [
        ("total", -1, slice(None)),
        ("suppliers", -1, slice(suppliers)),
        ("plants", -1, slice(suppliers, suppliers + plants)),
        ("dcs", -1, slice(suppliers + plants, transport)),
        ("transport", -1, slice(transport, None)),
        *(("node", node, slice(node, node + 1)) for node in rng.permutation(transport)[:2].tolist()),
    ]
    usages = [usage for _ in range(16) if (usage := _greedy_usage(network, rng)) is not None]
    usages.sort(key=lambda usage: round(usage[:, :3].sum(axis=0) @ network.prices, 6))
    if not usages:
        return (Limit("total", "co2", max=100.0),)
    best, witness = usages[0], usages[rng.integers(len(usages) // 2, len(usages))]
    found = []
    for (scope, node, accounts), (column, metric) in product(scopes, enumerate((*METRICS, "sites"))):
        wanted, met = (float(usage[accounts, column].sum()) for usage in (best, witness))
        if metric == "sites" and met != wanted:
            found.append(Limit(scope, metric, node=node, **{"min" if met > wanted else "max": met}))
        elif met < wanted - 1e-6:
            found.append(Limit(scope, metric, max=met + (wanted - met) * rng.uniform(0.05, 0.6), node=node))
    if not found:  # there may be only one plan, so the limit either is slack or forbids it
        return (Limit("total", "co2", max=float(best[:, 1].sum() * rng.choice([0.9, 1.1, 1.1, 1.1]))),)
    return tuple(found[index] for index in rng.permutation(len(found))[: rng.integers(1, 3)])


def _greedy_usage(network, rng):
    """Cost, CO2, water and sites at each supplier and site, then on lanes, of a random plan; or None."""
    options, energy, lanes = network.options, network.energy, network.lanes
    prices = network.prices if rng.random() < 0.5 else rng.dirichlet([0.5] * 3)
    usage = np.zeros((network.first_customer + 1, 4))
    # A step is [room left, unit charges, account]. A path takes one step from each list on its way.
    steps = [
        [[[network.suppliers.capacity[n], network.suppliers.unit[n], n]]] for n in range(network.first_site)
    ]
    running, closed = running_charges(network), closed_charges(network)
    for site, status in enumerate(network.sites.status):
        node, row = network.first_site + site, rng.choice(np.flatnonzero(options.site == site))
        runs = status == Status.OPEN or (status == Status.FREE and rng.random() < 0.7)
        usage[node] = [*running[row], 1] if runs else [*closed[site], 0]
        sources = [[energy.capacity[e], energy.unit[e], node] for e in np.flatnonzero(energy.site == site)]
        steps.append(
            [[[options.capacity[row] if runs else 0, options.unit[row], node]], *filter(None, [sources])]
        )
    hauls = [[room, unit, -1] for room, unit in zip(lanes.capacity, lanes.unit, strict=True)]

    def price(path):
        return sum(unit @ prices for _, unit, _ in path)

    @cache
    def cheapest_path(node):
        inbound = np.flatnonzero(lanes.destination == node)
        paths = [[]] if node < network.n_sources else []
        paths += [[*path, hauls[i]] for i in inbound if (path := cheapest_path(lanes.origin[i]))]
        for choices in steps[node] if node < network.first_customer else []:
            paths = [[*path, step] for path in paths for step in choices]
        return min((path for path in paths if all(step[0] > 1e-9 for step in path)), key=price, default=None)

    for node, wanted in enumerate(network.customers.demand, network.first_customer):
        while wanted > 1e-9:
            if not (path := cheapest_path(node)):
                return None
            quantity = min(wanted, *(step[0] for step in path))
            wanted -= quantity
            cheapest_path.cache_clear()
            for step in path:
                step[0] -= quantity
                usage[step[2], :3] += quantity * step[1]
    return usage
