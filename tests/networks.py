"""Networks for tests: written as CSV text, or drawn at random."""

from itertools import pairwise, product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from gsc_hpc.network.model import (
    METRICS,
    Customers,
    Energy,
    Lanes,
    Limit,
    Network,
    Options,
    Sites,
    Status,
    Suppliers,
)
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
    return Network(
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
        limits=draw.limits() if limits else (),
    )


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

    def limits(self):
        return tuple(self._limit() for _ in range(self.rng.integers(1, 3)))

    def _limit(self):
        """A bound near what a plan picked blindly would use, so that it often binds and seldom forbids."""
        rng = self.rng
        suppliers, plants, dcs, _ = self.size
        if plants + dcs and rng.random() < 0.3:
            counts = {"total": plants + dcs, "plants": plants, "dcs": dcs, "node": 1}
            scope = str(rng.choice([name for name, count in counts.items() if count]))
            node = suppliers + int(rng.integers(plants + dcs)) if scope == "node" else -1
            if rng.random() < 0.5:
                return Limit(scope, "sites", min=float(rng.integers(1, counts[scope] + 1)), node=node)
            return Limit(scope, "sites", max=float(max(counts[scope] - 1, scope != "node")), node=node)
        passing = 4.5 * self.total
        typical = {
            "suppliers": passing * bool(suppliers),
            "plants": 1.5 * passing * bool(plants) + 35 * plants,
            "dcs": passing * bool(dcs) + 35 * dcs,
            "transport": 0.85 * passing * np.count_nonzero(self.size[:3]),
        }
        typical |= {"total": sum(typical.values()), "node": 0.6 * passing + 30}
        scope = str(rng.choice([name for name, figure in typical.items() if figure]))
        node = int(rng.integers(suppliers + plants + dcs)) if scope == "node" else -1
        bound = typical[scope] * rng.uniform(0.8, 1.25) * self.scale * self.cost_scale
        return Limit(scope, str(rng.choice(METRICS)), max=float(bound), node=node)
