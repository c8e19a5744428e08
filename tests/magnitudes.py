"""Seeded small networks with figures of extreme size, whose optima follow from networks of ordinary size."""

from copy import deepcopy
from random import Random

from tests.block_networks import random_block_tables
from tests.block_oracle import BlockOracle
from tests.wider_networks import random_tables
from tests.wider_oracle import WiderOracle

CHARGES = ("unit_", "fixed_", "open_", "close_", "trip_", "unserved_cost")
PENALTY = 1e6


def draw(seed):
    """Tables with an optimum. Odd seeds have periods or scenarios."""
    for attempt in range(100):
        tables, optimum = (random_block_tables if seed % 2 else random_tables)(seed // 2 + 1000 * attempt)
        if optimum is not None:
            return tables, optimum
    raise AssertionError("no feasible draw")


def optimum_of(tables):
    has_blocks = tables.get("periods") or tables.get("scenarios")
    return (BlockOracle if has_blocks else WiderOracle)(tables).optimum()


def cells(tables, seed, prefixes):
    """Up to three cells of one column."""
    rng = Random(seed)
    found = {}
    for name, rows in tables.items():
        for number, row in enumerate(rows):
            for column in row:
                if column.startswith(prefixes):
                    found.setdefault((name, column), []).append((name, number, column))
    chosen = found[rng.choice(sorted(found))] if found else []
    return rng.sample(chosen, min(3, (len(chosen) + 1) // 2))


def with_cells(tables, places, value):
    changed = deepcopy(tables)
    for name, number, column in places:
        changed[name][number][column] = value
    return changed


def huge_charges(seed, size):
    """Beyond some charge the best plan stays the same, so the optimum is linear in it."""
    tables, _ = draw(seed)
    places = cells(tables, seed, CHARGES)
    once, twice = (optimum_of(with_cells(tables, places, n * PENALTY)) for n in (1, 2))
    slope = 0 if twice is None or twice - once < 1 else (twice - once) / PENALTY
    return with_cells(tables, places, size), twice and twice + slope * (size - 2 * PENALTY)


def tiny_charges(seed, size):
    tables, _ = draw(seed)
    places = cells(tables, seed, CHARGES)
    return with_cells(tables, places, 1 / size), optimum_of(with_cells(tables, places, 0))


def huge_capacities(seed, size):
    tables, _ = draw(seed)
    places = cells(tables, seed, ("capacity", "load"))
    return with_cells(tables, places, size), optimum_of(with_cells(tables, places, 1e4))


def other_product_unit(seed, size):
    """One product is counted in a unit that is `size` times smaller, which changes no plan."""
    tables, _ = draw(seed)
    tables = deepcopy(tables) | {"changes": []}
    optimum = optimum_of(tables)
    good = Random(seed).choice(tables["products"] or [{"id": None, "weight": 1}])
    good["weight"] /= size
    for name in ("demand", "lanes", "site_products", "bom"):
        for row in tables.get(name, []):
            if name == "bom":
                row["quantity"] *= size ** ((row["component"] == good["id"]) - (row["product"] == good["id"]))
            elif good["id"] and row.get("product") == good["id"]:
                row |= {key: x * size for key, x in row.items() if key in ("quantity", "capacity")}
                row |= {key: x / size for key, x in row.items() if key.startswith("unit_")}
    return tables, optimum
