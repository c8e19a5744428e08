"""Adds returns, recipes and machines to a generated network, and keeps its witness feasible.

The witness makes goods by their bills of materials, and disposes of the returns where they are collected.
"""

from typing import Any

import numpy as np
import polars as pl

from gsc_hpc.tables.write.generated_horizon import DemandFactors, Tables, with_rows
from gsc_hpc.tables.write.generated_products import Catalogue
from gsc_hpc.tables.write.generated_rules import QUOTA, RETURNED_SHARE, WitnessPlan, road_mode
from gsc_hpc.tables.write.generator_options import GeneratorOptions
from gsc_hpc.util.arithmetic import dot

Row = dict[str, Any]
Range = tuple[float, float]

_LAG_SHARES = (0.25, 0.5, 0.25)  # of the returns, in the period of delivery and the two after it
_LEGACY_SHARE = 0.1  # of RETURNED_SHARE, for goods that were sold before the first period
_CORE_YIELD = 0.65
_RECYCLING_YIELD = 0.75
_LEAN_USE = 0.85  # of the weight that the bill of materials takes
_MACHINES = ("press", "oven")


def add_recipes(
    given: Tables, options: GeneratorOptions, witness: WitnessPlan, factors: DemandFactors, seed: int
) -> Tables:
    """Each part has its own random stream."""
    of_scrap, of_returns, of_recovery, of_lean, of_machines = np.random.default_rng([seed, 4]).spawn(5)
    tables = with_rows(
        given, products=[{"id": "scrap", "weight": 1.0}], recipes=_recipe("landfill", {"scrap": 1})
    )
    sites = _ids(tables, "plants") + _ids(tables, "dcs")
    tables = with_rows(tables, site_recipes=_run_at(of_scrap, sites, "landfill", (40, 80), (150, 260)))
    if options.returns:
        tables = _with_returns(of_returns, tables, options, witness.catalogue, factors)
        tables = _with_recovery(of_recovery, tables, witness.catalogue)
    if options.recipes:
        tables = _with_lean_recipes(of_lean, tables, witness.catalogue)
        tables = _with_machines(of_machines, tables, witness)
    return tables


def _ids(tables: Tables, tier: str) -> list[str]:
    return tables[tier]["id"].unique(maintain_order=True).to_list() if tier in tables else []


def _recipe(name: str, inputs: dict[str, float], outputs: dict[str, float] | None = None) -> list[Row]:
    sides = {"input": inputs, "output": outputs or {}}
    return [
        {"recipe": name, "product": product, side: round(float(units), 3)}
        for side, amounts in sides.items()
        for product, units in amounts.items()
    ]


def _run_at(rng: np.random.Generator, sites: list[str], recipe: str, cost: Range, co2: Range) -> list[Row]:
    costs = rng.uniform(*cost, len(sites)).round(2).tolist()
    emissions = rng.uniform(*co2, len(sites)).round(2).tolist()
    return [
        {"site": site, "recipe": recipe, "unit_cost": unit_cost, "unit_co2": unit_co2}
        for site, unit_cost, unit_co2 in zip(sites, costs, emissions, strict=True)
    ]


def _some(rng: np.random.Generator, sites: list[str]) -> list[str]:
    """Half of them, rounded up."""
    return [sites[n] for n in np.sort(rng.permutation(len(sites))[: (len(sites) + 1) // 2])]


def _materials(catalogue: Catalogue, good: int) -> dict[str, float]:
    """The units of each material in one of a good, those in its module included."""
    needs = catalogue.requirements[good] * catalogue.handled_by("suppliers", True)
    return {catalogue.ids[product]: float(needs[product]) for product in np.flatnonzero(needs)}


def _with_returns(
    rng: np.random.Generator,
    tables: Tables,
    options: GeneratorOptions,
    catalogue: Catalogue,
    factors: DemandFactors,
) -> Tables:
    """At most RETURNED_SHARE of the weight that is delivered in the busiest block comes back."""
    goods = catalogue.orders.shape[1]
    rates = RETURNED_SHARE * (1 - _LEGACY_SHARE) * rng.uniform(0.25, 0.7, goods) * catalogue.weight[:goods]
    lags = _LAG_SHARES if len(factors.of_periods) >= len(_LAG_SHARES) else (1.0,)
    returns: list[Row] = [
        {"product": good, "returned": "used", "rate": round(rate * share, 3), "lag": lag}
        for lag, share in enumerate(lags)
        for good, rate in zip(catalogue.ids, rates.tolist(), strict=False)
    ]
    customers = tables["customers"]
    if not options.outages:  # which may leave nowhere to take goods that come back whatever is delivered
        least = dot(catalogue.orders, catalogue.weight[:goods]) * factors.lowest
        legacy = (RETURNED_SHARE * _LEGACY_SHARE * least * rng.uniform(0.3, 0.9, len(least))).round(2)
        returns += [
            {"returned": "used", "customer": customer, "quantity": quantity}
            for customer, quantity in zip(customers["id"][::4], legacy[::4].tolist(), strict=True)
        ]
    modes = [road_mode("collection", "customer", "dc" if "dcs" in tables else "plant", 1, 0.14)]
    modes += [road_mode("backhaul", "dc", "plant", 1, 0.07)] * ("dcs" in tables)
    customers = customers.with_columns(uncollected_cost=rng.uniform(20, 70, len(customers)).round(2))
    return with_rows(
        tables | {"customers": customers},
        products=[{"id": "used", "weight": 1.0}, {"id": "core", "weight": 1.0}],
        returns=returns,
        modes=modes,
        limits=[{"scope": "customers", "metric": "collected", "min": QUOTA}],
    )


def _with_recovery(rng: np.random.Generator, tables: Tables, catalogue: Catalogue) -> Tables:
    """Used goods are dumped, or sorted into cores, which become materials or the first good."""
    plants = _ids(tables, "plants")
    collectors = _ids(tables, "dcs") or plants
    weight = dict(zip(catalogue.ids, catalogue.weight.tolist(), strict=True))
    good = catalogue.ids[0]
    materials = list(_materials(catalogue, 0))[:2]
    recovered = {material: _RECYCLING_YIELD / len(materials) / weight[material] for material in materials}
    recipes = [
        *_recipe("dump", {"used": 1}),
        *_recipe("sort", {"used": 1}, {"core": _CORE_YIELD, "scrap": 1 - _CORE_YIELD}),
        *_recipe("recycle", {"core": 1}, recovered | {"scrap": 1 - _RECYCLING_YIELD}),
        *_recipe("remake", {"core": weight[good], materials[0]: 0.1}, {good: 1, "scrap": 0.1}),
    ]
    most_remade = int(np.ceil(catalogue.orders[:, 0].sum() / len(plants)))
    remaking = _run_at(rng, _some(rng, plants), "remake", (20, 32), (7, 10))
    site_recipes = [
        *_run_at(rng, collectors, "dump", (90, 130), (200, 300)),
        *_run_at(rng, collectors, "sort", (8, 16), (2, 4)),
        *_run_at(rng, plants, "recycle", (18, 30), (15, 25)),
        *(row | {"capacity": most_remade} for row in remaking),
    ]
    return with_rows(tables, recipes=recipes, site_recipes=site_recipes)


def _with_lean_recipes(rng: np.random.Generator, tables: Tables, catalogue: Catalogue) -> Tables:
    """Half of the goods can be made straight from less material, with some scrap; two of them together."""
    plants = _ids(tables, "plants")
    goods = catalogue.orders.shape[1]
    recipes: list[Row] = []
    site_recipes: list[Row] = []
    for good in range((goods + 1) // 2):
        name = f"{catalogue.ids[good]}-lean"
        inputs = {material: _LEAN_USE * units for material, units in _materials(catalogue, good).items()}
        recipes += _recipe(name, inputs, {catalogue.ids[good]: 1, "scrap": rng.uniform(0.05, 0.15)})
        site_recipes += _run_at(rng, _some(rng, plants), name, (20, 36), (15, 25))
    if goods > 1:
        first = _materials(catalogue, 0)
        last = _materials(catalogue, goods - 1)
        inputs = {id_: _LEAN_USE * (first.get(id_, 0) + last.get(id_, 0) / 2) for id_ in first | last}
        recipes += _recipe("pair", inputs, {catalogue.ids[0]: 1, catalogue.ids[goods - 1]: 0.5})
        site_recipes += _run_at(rng, _some(rng, plants), "pair", (20, 36), (20, 30))
    return with_rows(tables, recipes=recipes, site_recipes=site_recipes)


def _with_machines(rng: np.random.Generator, tables: Tables, witness: WitnessPlan) -> Tables:
    """A plant's machines are about as tight as its standard option, and have time for the witness."""
    catalogue = witness.catalogue
    goods = catalogue.orders.shape[1]
    plants = tables["plants"].unique("id", keep="first", maintain_order=True)
    ordered = catalogue.orders.sum(axis=0)
    weight_handled = dot(
        ordered, dot(catalogue.requirements * catalogue.handled_by("plants", False), catalogue.weight)
    )
    machines: list[Row] = []
    uses: list[Row] = []
    for machine in _MACHINES:
        hours = np.round(rng.uniform(0.3, 3, (goods,)), 2)
        usual = plants["capacity"].to_numpy() * dot(ordered, hours) / weight_handled
        offered = np.maximum(usual * rng.uniform(0.8, 1.3, len(plants)), dot(witness.made[:, :goods], hours))
        machines += [
            {"site": site, "machine": machine, "hours": total}
            for site, total in zip(plants["id"], np.ceil(offered).astype(int).tolist(), strict=True)
        ]
        uses += [
            {"machine": machine, "product": good, "hours": each}
            for good, each in zip(catalogue.ids, hours.tolist(), strict=False)
        ]
    making = tables["recipes"].filter(
        pl.col("output").is_not_null(), pl.col("product").is_in(catalogue.ids[:goods])
    )
    uses += [
        {"machine": _MACHINES[-1], "recipe": recipe, "hours": round(rng.uniform(0.4, 1), 2)}
        for recipe in making["recipe"].unique(maintain_order=True)
    ]
    return with_rows(tables, machines=machines, machine_hours=uses)
