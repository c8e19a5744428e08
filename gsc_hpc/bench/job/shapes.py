"""Seeded networks of everyday shapes that the green networks of `gsc generate` do not have."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
import polars as pl

from gsc_hpc.model.geography import great_circle_km
from gsc_hpc.tables.write.generator import generate
from gsc_hpc.tables.write.generator_options import Size

Tables = dict[str, pl.DataFrame]

COVERING_KM, FEWEST_SITES_KM, SITES_PER_MEDIAN = 250, 400, 25


def _single_echelon(size: Size, rng: np.random.Generator) -> Tables:
    """The sites lie at the first customers, and any further ones apart."""
    sites, customers = size[2:]
    count = max(sites, customers)
    places = pl.DataFrame(
        {"lat": rng.uniform(40, 55, count).round(3), "lon": rng.uniform(0, 22, count).round(3)}
    )
    demand = pl.Series("demand", rng.integers(5, 51, customers))
    return {
        "dcs": _numbered("D", places[:sites]),
        "customers": _numbered("C", places[:customers]).with_columns(demand),
    }


def _numbered(prefix: str, rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(id=pl.Series([f"{prefix}{number + 1}" for number in range(len(rows))]))


def _covering(size: Size, seed: int) -> Tables:
    rng = np.random.default_rng(seed)
    tables = _single_echelon(size, rng)
    return tables | {
        "dcs": tables["dcs"].with_columns(fixed_cost=pl.Series(rng.integers(90_000, 110_000, size[2]))),
        "modes": pl.DataFrame({"id": "road", "cost_per_km": 0.02, "max_km": COVERING_KM}),
    }


def _fewest_sites(size: Size, seed: int) -> Tables:
    tables = _single_echelon(size, np.random.default_rng(seed))
    return tables | {
        "dcs": tables["dcs"].with_columns(fixed_cost=1),
        "modes": pl.DataFrame({"id": "road", "max_km": FEWEST_SITES_KM}),
    }


def _median(size: Size, seed: int) -> Tables:
    most = max(size[2] // SITES_PER_MEDIAN, 1)
    return _single_echelon(size, np.random.default_rng(seed)) | {
        "limits": pl.DataFrame({"scope": "dcs", "metric": "sites", "max": most}),
        "modes": pl.DataFrame({"id": "road", "cost_per_km": 1}),
    }


def _narrow_lanes(size: Size, seed: int) -> Tables:
    """A green network by road alone. A lane holds part of a customer's demand, or of a site's."""
    tables, rng = generate(size, seed), np.random.default_rng([seed, 1])
    road = tables.pop("modes").row(0, named=True)
    tiers = [
        tables[name].unique("id", keep="first", maintain_order=True).select("id", "lat", "lon")
        for name in ("suppliers", "plants", "dcs", "customers")
        if name in tables
    ]
    lanes = []
    for origins, destinations in pairwise(tiers):
        pairs = origins.join(destinations, how="cross", maintain_order="left_right")
        ends = (pairs[name].to_numpy() for name in ("lat", "lon", "lat_right", "lon_right"))
        km = road["circuity"] * great_circle_km(*ends)
        least, most = (30, 120) if destinations is tiers[-1] else (100, 700)
        columns = {
            "origin": pairs["id"],
            "destination": pairs["id_right"],
            "unit_cost": (road["unit_cost"] + road["cost_per_km"] * km).round(2),
            "unit_co2": (road["co2_per_km"] * km).round(2),
            "capacity": rng.integers(least, most + 1, len(pairs)),
        }
        lanes.append(pl.DataFrame(columns))
    return tables | {"lanes": pl.concat(lanes)}


def _quarries(size: Size, seed: int) -> Tables:
    """Many small suppliers send whole lorries to a few large plants. About half of them are needed."""
    rng = np.random.default_rng(seed)

    def scattered(prefix: str, count: int) -> pl.DataFrame:
        return _numbered(
            prefix, pl.DataFrame({"x (km)": rng.uniform(0, 500, count), "y (km)": rng.uniform(0, 500, count)})
        )

    supply = rng.integers(20, 280, size[0]) * 100
    total = int(supply.sum()) // 2
    modes = {
        "id": ["lorry", "pipe"],
        "origin_type": ["supplier", "plant"],
        "destination_type": ["plant", "customer"],
        "cost_per_km": [0.4, 0.001],
        "load": [400, None],
        "trip_cost": [900, None],
    }
    return {
        "suppliers": scattered("S", size[0]).with_columns(capacity=supply),
        "plants": scattered("P", size[1]).with_columns(capacity=0.3 * total, fixed_cost=6 * total),
        "customers": scattered("C", size[3]).with_columns(demand=total // size[3]),
        "modes": pl.DataFrame(modes),
    }


SHAPES: dict[str, Callable[[Size, int], Tables]] = {
    "covering": _covering,
    "fewest-sites": _fewest_sites,
    "median": _median,
    "narrow-lanes": _narrow_lanes,
    "quarries": _quarries,
}


def shape_problems(shape: str, size: Size) -> list[str]:
    if shape == "quarries":
        return [] if size[0] and size[1] and not size[2] else ["the shape quarries has every tier but DCs."]
    if shape != "narrow-lanes" and (size[0] or size[1]):
        return [f"the shape {shape} has only DCs and customers, so its sizes begin with 0, 0."]
    return []
