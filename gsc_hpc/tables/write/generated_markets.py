"""Adds tariffs, prices and traded carbon to a generated network. None of them rules out a plan."""

import numpy as np
import polars as pl

from gsc_hpc.tables.write.generated_horizon import Tables, with_rows
from gsc_hpc.tables.write.generated_rules import road_mode

_PRICE_BY_TIER = (125, 165)  # for a unit of weight: a little above what it costs to serve
_OWN_PRICE_SHARE = 0.3  # of the customers, where products have prices
_ALLOWANCES_BY_TIER = 47  # for a unit of weight: well below what the cheapest plan emits


def _tiers(tables: Tables) -> list[str]:
    return [tier for tier in ("suppliers", "plants", "dcs") if tier in tables]


def with_tariffs(given: Tables, demand: float) -> Tables:
    """Rebates in the first tier, shifts in the last, and volume bands on trunk lanes into the last."""
    tables = dict(given)
    tiers = _tiers(tables)
    steps = []
    for tier, name in {tiers[-1]: "shifts", tiers[0]: "rebate"}.items():
        size = (
            float(tables[tier].unique("id", keep="first")["capacity"].sum()) / tables[tier]["id"].n_unique()
        )
        tables[tier] = tables[tier].with_columns(tariff=pl.lit(name))
        if name == "rebate":
            steps += [
                {"tariff": name, "kind": "all_units", "from": np.ceil(0.4 * size) * n, "unit_cost": cost}
                for n, cost in enumerate((30, 18, 10))
            ]
        else:
            steps += [
                {
                    "tariff": name,
                    "from": np.ceil(size / 2) * n,
                    "unit_cost": cost,
                    "step_cost": round(2 * n * size),
                }
                for n, cost in enumerate((0, 4, 12))
            ]
    if len(tiers) == 1:
        return with_rows(tables, tariffs=steps)
    origin, destination = (tier.removesuffix("s") for tier in tiers[-2:])
    band = np.ceil(0.75 * demand / tables[tiers[-1]]["id"].n_unique())
    steps += [
        {"tariff": "bands", "from": count * band, "cost_per_km": rate}
        for count, rate in ((0, 0.05), (1, 0.02), (3, 0.0))
    ]
    trunk = road_mode("trunk", origin, destination, 1, 0.03) | {"tariff": "bands"}
    return with_rows(tables, tariffs=steps, modes=[trunk])


def with_prices(given: Tables, seed: int) -> Tables:
    """Every order becomes optional, so that the plan chooses those that pay."""
    rng = np.random.default_rng([seed, 5])
    tables = dict(given)
    low, high = (len(_tiers(tables)) * price for price in _PRICE_BY_TIER)
    customers = tables["customers"]
    price = rng.uniform(low, high, len(customers)).round(2)
    goodwill = rng.choice([0.0, 30.0], len(customers))
    if "products" in tables:
        price[rng.random(len(customers)) >= _OWN_PRICE_SHARE] = np.nan
        products = tables["products"]
        listed = (products["weight"] * rng.uniform(low, high, len(products))).round(2)
        is_sold = pl.col("id").is_in(tables["demand"]["product"].unique().to_list())
        tables["products"] = products.with_columns(price=pl.when(is_sold).then(listed))
    tables["customers"] = customers.with_columns(
        unserved_cost=goodwill, price=pl.Series(price, nan_to_null=True)
    )
    return tables


def with_trading(tables: Tables, demand: float) -> Tables:
    """Cap and trade, in each period and scenario."""
    cap = round(_ALLOWANCES_BY_TIER * len(_tiers(tables)) * demand)
    limit = {"scope": "total", "metric": "co2", "max": float(cap), "excess_cost": 0.9, "surplus_value": 0.3}
    return with_rows(tables, limits=[limit])
