"""Seeded synthetic networks of any size, spread over Europe.

They are always feasible: each tier can carry more than the demand, and road joins every pair.
Fixed costs grow with the square root of capacity, so few large sites compete with many near ones.
"""

import math
import os
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from gsc_hpc.errors import InputError
from gsc_hpc.model.network import Network
from gsc_hpc.tables.assembly.network import assemble
from gsc_hpc.tables.grid import grid_of
from gsc_hpc.tables.validation import ValidationErrors
from gsc_hpc.tables.vocabulary.horizon_schema import ALL_PERIODS, EXPECTED
from gsc_hpc.tables.write.csv_folder import write_new_folder
from gsc_hpc.tables.write.generated_horizon import add_blocks, demand_factors, with_room
from gsc_hpc.tables.write.generated_markets import with_prices, with_tariffs, with_trading
from gsc_hpc.tables.write.generated_recipes import add_recipes
from gsc_hpc.tables.write.generated_rules import ROAD_CIRCUITY, add_rules
from gsc_hpc.tables.write.generator_options import PLAIN, GeneratorOptions, Size
from gsc_hpc.util.arrays import Floats

Range = tuple[float, float]


class _SiteKind(NamedTuple):
    prefix: str
    fixed_cost: float  # for each square root of capacity
    unit_cost: Range
    unit_co2: Range
    unit_water: Range


class _Option(NamedTuple):
    name: str
    capacity: float
    fixed_cost: float
    co2: float


_PLANT = _SiteKind("P", 930, (25, 37), (33, 75), (0, 5))
_DC = _SiteKind("D", 410, (11.5, 17.5), (14, 35), (0, 2.3))
_OPTIONS = (_Option("standard", 1, 1, 1), _Option("large", 1.7, 1.08, 1), _Option("green", 1, 1.17, 0.3))
_ENERGIES = {"coal": (5.8, 46, 2.35), "gas": (12.6, 21.5, 1.17), "solar": (13.9, 2.3, 0.115)}
_MODES = {
    "id": ["road", "rail", "etruck"],
    "unit_cost": [1, 28, 2],
    "cost_per_km": [0.09, 0.05, 0.12],
    "co2_per_km": [0.1, 0.028, 0.035],
    "circuity": [ROAD_CIRCUITY, 1.35, ROAD_CIRCUITY],
    "min_km": [None, 150, None],
    "max_km": [None, None, 450],
}
_SUPPLY_OVER_DEMAND = 3
_SITE_CAPACITY_OVER_DEMAND = 4
_EXISTING_SHARE = 0.3


def generate(size: Size, seed: int, options: GeneratorOptions = PLAIN) -> dict[str, pl.DataFrame]:
    """The tables, by name, of a network with this many suppliers, plants, DCs and customers."""
    if len(size) != 4 or min(size) < 0 or not size[3] or not any(size[:3]):
        raise InputError(
            "The size needs four counts, none negative: a customer, and a supplier, plant or DC."
        )
    if seed < 0:
        raise InputError("The seed may not be negative.")
    if problems := options.problems(size):
        raise InputError(*problems)
    suppliers, plants, dcs, customers = size
    rng = np.random.default_rng(seed)
    demand = rng.integers(20, 201, customers)
    total = float(demand.sum())
    tables = {
        "customers": pl.DataFrame({"id": _ids("C", customers), "demand": demand, **_spots(rng, customers)})
    }
    if suppliers:
        tables["suppliers"] = _suppliers(rng, _capacities(rng, suppliers, _SUPPLY_OVER_DEMAND * total))
    if plants:
        capacity = _capacities(rng, plants, _SITE_CAPACITY_OVER_DEMAND * total)
        tables["plants"], tables["energy"] = _sites(rng, _PLANT, capacity), _energy(rng, capacity)
    if dcs:
        tables["dcs"] = _sites(rng, _DC, _capacities(rng, dcs, _SITE_CAPACITY_OVER_DEMAND * total))
    tables["modes"] = pl.DataFrame(_MODES)
    tables["settings"] = pl.DataFrame({"key": ["co2_price", "water_price"], "value": ["0.2", "1"]})
    factors = demand_factors(options, customers, seed)
    options = options._replace(bom=options.bom or options.has_recipes)
    spared = set[str]()
    if options.has_witness:
        tables, witness = add_rules(tables, options, factors, seed)
        if options.has_recipes:
            tables = add_recipes(tables, options, witness, factors, seed)
        if options.service_level:
            spared = witness.places
    elif options.has_blocks:
        tables = with_room(tables, factors)
    if options.has_blocks:
        tables = add_blocks(tables, options, factors, seed, spared)
    if options.tariffs:
        tables = with_tariffs(tables, total)
    if options.prices:
        tables = with_prices(tables, seed)
    if options.trading:
        tables = with_trading(tables, total)
    if options.co2_budget is not None:
        _limit_co2(tables, options.co2_budget, period=ALL_PERIODS, scenario=EXPECTED)
    return tables


def _limit_co2(tables: dict[str, pl.DataFrame], most: float, **when: str) -> None:
    limit = pl.DataFrame([{"scope": "total", "metric": "co2", "max": float(most), **when}])
    tables["limits"] = pl.concat([limit, tables.get("limits", limit.clear())], how="diagonal")


def write_generated(
    dir: str | os.PathLike[str],
    size: Size,
    seed: int,
    co2_limit: float | None = None,
    options: GeneratorOptions = PLAIN,
) -> None:
    """Write the tables as CSV files. `co2_limit` caps each block's CO2; a low one leaves no feasible plan."""
    tables = generate(size, seed, options)
    if co2_limit is not None:
        if not 0 <= co2_limit < math.inf:
            raise InputError("The CO2 limit must be a finite number, and not negative.")
        _limit_co2(tables, co2_limit)
    write_tables(Path(dir), tables)


def write_tables(folder: Path, tables: dict[str, pl.DataFrame]) -> None:
    write_new_folder(folder, {f"{name}.csv": table.write_csv() for name, table in tables.items()})


def generated_network(size: Size, seed: int, options: GeneratorOptions = PLAIN) -> Network:
    """The network that reading the files of `write_generated` gives."""
    grids = {name: grid_of(name, table) for name, table in generate(size, seed, options).items()}
    return assemble("generated network", grids, ValidationErrors())


def _ids(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{number + 1}" for number in range(count)]


def _spots(rng: np.random.Generator, count: int) -> dict[str, Floats]:
    return {"lat": rng.uniform(38, 56, count).round(3), "lon": rng.uniform(-4, 23, count).round(3)}


def _whole(values: Floats) -> np.ndarray:
    return np.ceil(values).astype(np.int64)


def _capacities(rng: np.random.Generator, count: int, total: float) -> np.ndarray:
    return _whole(total / count * rng.uniform(0.6, 1.4, count))


def _suppliers(rng: np.random.Generator, capacity: np.ndarray) -> pl.DataFrame:
    count = len(capacity)
    return pl.DataFrame(
        {
            "id": _ids("S", count),
            "capacity": capacity,
            "unit_cost": rng.uniform(30, 50, count).round(2),
            "unit_co2": rng.uniform(20, 80, count).round(2),
            "unit_water": rng.uniform(1, 6, count).round(2),
            **_spots(rng, count),
        }
    )


def _sites(rng: np.random.Generator, kind: _SiteKind, standard_capacity: np.ndarray) -> pl.DataFrame:
    count = len(standard_capacity)
    existing, spots = rng.random(count) < _EXISTING_SHARE, _spots(rng, count)
    rows = []
    for option in _OPTIONS:
        capacity = _whole(standard_capacity * option.capacity)
        fixed = kind.fixed_cost * option.fixed_cost * np.sqrt(capacity) * rng.uniform(0.87, 1.13, count)
        columns = {
            "id": _ids(kind.prefix, count),
            "option": [option.name] * count,
            "capacity": capacity,
            "existing": (existing & (option is _OPTIONS[0])).astype(int),
            "open_cost": _whole(fixed * 2 / 3),
            "fixed_cost": _whole(fixed),
            "close_cost": _whole(fixed / 4),
            "open_co2": _whole(fixed / 6),
            "fixed_co2": _whole(fixed * 5 / 6 * option.co2),
            "close_co2": _whole(fixed / 30),
            "open_water": _whole(fixed / 120),
            "fixed_water": _whole(fixed * rng.integers(1, 5, count) / 60),
            "close_water": _whole(fixed / 600),
            "unit_cost": rng.uniform(*kind.unit_cost, count).round(2),
            "unit_co2": (rng.uniform(*kind.unit_co2, count) * option.co2).round(2),
            "unit_water": rng.uniform(*kind.unit_water, count).round(2),
        }
        rows.append(pl.DataFrame(columns | spots))
    return _interleave(rows)


def _energy(rng: np.random.Generator, plant_capacity: np.ndarray) -> pl.DataFrame:
    count = len(plant_capacity)
    rows = []
    for name, typical in _ENERGIES.items():
        cost, co2, water = (np.outer(typical, np.ones(count)) * rng.uniform(0.87, 1.13, (3, count))).round(2)
        capacity = (
            _whole(plant_capacity * rng.uniform(0.2, 0.4, count)) if name == "solar" else [None] * count
        )
        columns = {
            "plant": _ids(_PLANT.prefix, count),
            "energy": [name] * count,
            "capacity": pl.Series(capacity, dtype=pl.Int64),
            "unit_cost": cost,
            "unit_co2": co2,
            "unit_water": water,
        }
        rows.append(pl.DataFrame(columns))
    return _interleave(rows)


def _interleave(frames: list[pl.DataFrame]) -> pl.DataFrame:
    """One frame in which the rows of each site stand together."""
    numbered = pl.concat([frame.with_row_index() for frame in frames])
    return numbered.sort("index", maintain_order=True).drop("index")
