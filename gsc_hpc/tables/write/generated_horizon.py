"""Adds periods, seasons and scenarios to a generated network, and keeps it feasible."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from gsc_hpc.tables.write.generator_options import GeneratorOptions
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats

Tables = dict[str, pl.DataFrame]

_FIRST_YEAR = 2027
_GROWTH = (0.7, 1.25)  # the demand factors of the first period and the last
_CO2_PRICES = (0.05, 0.5)
_SOLAR_GROWTH = 0.3  # of its first capacity, in each period
_DISCOUNT_RATE = 0.08
_DEMAND_SPREAD = 0.25
_CO2_SHOCK = 3
_SEASONS = (0.55, 0.55, 1.05, 1.85, 1.05, 0.55)  # demand factors, which repeat
_UNSERVED_COST = (400, 1200)  # well above the cost to serve


class DemandFactors(NamedTuple):
    """A customer's orders in a block are its usual ones times all three."""

    of_periods: Floats  # (periods,)
    of_scenarios: Floats  # (scenarios,)
    of_customers: Floats  # (scenarios, customers)

    @property
    def by_scenario(self) -> Floats:
        """(scenarios, customers)"""
        return self.of_scenarios[:, None] * self.of_customers

    @property
    def lowest(self) -> Floats:
        """(customers,) in any block."""
        lowest: Floats = self.of_periods.min() * self.by_scenario.min(axis=0)
        return lowest

    @property
    def highest(self) -> Floats:
        highest: Floats = self.of_periods.max() * self.by_scenario.max(axis=0)
        return highest


def with_rows(tables: Tables, **added: list[dict[str, Any]]) -> Tables:
    """With these rows at the end of each table named, which may be new or gain columns."""
    frames = {name: pl.DataFrame(rows, infer_schema_length=None) for name, rows in added.items()}
    return tables | {
        name: pl.concat([tables[name], frame], how="diagonal_relaxed") if name in tables else frame
        for name, frame in frames.items()
    }


def demand_factors(options: GeneratorOptions, customers: int, seed: int) -> DemandFactors:
    growth = np.linspace(*_GROWTH, options.periods).round(3) if options.periods > 1 else np.ones(1)
    if options.seasons:
        first = max(0, 4 - options.seasons)  # so that even a short year has its peak
        growth = np.outer(growth, np.resize(np.roll(_SEASONS, -first), options.seasons)).ravel().round(3)
    spread = _DEMAND_SPREAD if options.demand_spread is None else options.demand_spread
    draws = np.ones((1, 1 + customers))
    if options.scenarios:
        rng = np.random.default_rng([seed, 2])
        draws = rng.uniform(1 - spread, 1 + spread, (options.scenarios, 1 + customers)).round(2)
    return DemandFactors(growth, draws[:, 0], draws[:, 1:])


def with_room(plain: Tables, factors: DemandFactors) -> Tables:
    """Each tier's first options together carry the demand of any block."""
    peak = (
        factors.of_periods.max() * (dot(factors.by_scenario, plain["customers"]["demand"].to_numpy())).max()
    )
    tables = dict(plain)
    for tier in (tier for tier in ("suppliers", "plants", "dcs") if tier in plain):
        factor = max(1.0, peak / plain[tier].unique("id", keep="first")["capacity"].sum())
        tables[tier] = plain[tier].with_columns((pl.col("capacity") * factor).ceil().cast(pl.Int64))
    return tables


def add_blocks(
    given: Tables, options: GeneratorOptions, factors: DemandFactors, seed: int, spared: Collection[str]
) -> Tables:
    """Each part has its own random stream. The sites that are `spared` have no outages."""
    of_weights, of_outages, of_prices, of_customers = np.random.default_rng([seed, 3]).spawn(4)
    tables, settings = dict(given), {"risk_weight": options.risk_weight, "risk_level": options.risk_level}
    changes: list[dict[str, Any]] = []
    if options.periods or options.seasons:
        tables["periods"] = _periods(options, factors)
        settings["discount_rate"] = _DISCOUNT_RATE
        solar = {"table": "energy", "energy": "solar", "column": "capacity"}
        for period, id_ in enumerate(tables["periods"]["id"] if "energy" in tables else []):
            if year := period // max(1, options.seasons):
                changes.append({"period": id_, **solar, "factor": round(1 + _SOLAR_GROWTH * year, 3)})
    if options.seasons:
        tables = _with_stock(np.random.default_rng([seed, 6]), tables, options.seasons)
    if options.scenarios:
        ids = [f"s{number + 1}" for number in range(options.scenarios)]
        weights = of_weights.integers(1, 5, options.scenarios)
        tables["scenarios"] = pl.DataFrame(
            {"id": ids, "probability": weights / weights.sum(), "demand_factor": factors.of_scenarios}
        )
        tables |= _demand(tables, ids, factors) if options.demand_spread != 0 else {}
        changes += _outages(of_outages, tables, ids, options.outages, spared)
        shock = {"table": "settings", "column": "co2_price", "factor": _CO2_SHOCK}
        changes += [{"scenario": id_, **shock} for id_ in ids if of_prices.random() < options.co2_shocks]
    if options.outages:
        tables["customers"] = _with_unserved_costs(of_customers, tables["customers"])
    if changes:
        tables["changes"] = pl.DataFrame(changes, infer_schema_length=None)
    rows = [{"key": key, "value": str(value)} for key, value in settings.items() if value is not None]
    tables["settings"] = pl.DataFrame([*tables["settings"].to_dicts(), *rows])
    return tables


def _periods(options: GeneratorOptions, factors: DemandFactors) -> pl.DataFrame:
    """The seasons of a year are one stage."""
    seasons = max(1, options.seasons)
    years = [str(_FIRST_YEAR + period // seasons) for period in range(options.n_periods)]
    columns: dict[str, Any] = {"id": years, "demand_factor": factors.of_periods}
    if options.periods:
        columns["co2_price"] = np.linspace(*_CO2_PRICES, options.periods).round(3).repeat(seasons)
    if options.seasons:
        columns["id"] = [f"{year}-S{period % seasons + 1}" for period, year in enumerate(years)]
        columns |= {"stage": years, "years": [round(1 / seasons, 6)] * len(years)}
    return pl.DataFrame(columns)


def _with_stock(rng: np.random.Generator, given: Tables, seasons: int) -> Tables:
    """Opening and closing cost as much against a year's fixed costs as they do without seasons."""
    tables = dict(given)
    stock = []
    for tier in (tier for tier in ("plants", "dcs") if tier in tables):
        sites = tables[tier]
        storage = (sites["capacity"] * rng.uniform(0.3, 1.2, len(sites))).ceil().cast(pl.Int64)
        tables[tier] = sites.with_columns(pl.col("open_cost", "close_cost") * seasons, storage=storage)
        ids = sites["id"].unique(maintain_order=True)
        columns = {
            "site": ids,
            "holding_cost": rng.uniform(2, 7, len(ids)).round(2),
            "holding_co2": rng.uniform(0.1, 2, len(ids)).round(2),
            "loss": rng.choice([0.0, 0.02], len(ids)),
        }
        stock.append(pl.DataFrame(columns))
    return tables | {"stock": pl.concat(stock)}


def _demand(tables: Tables, ids: list[str], factors: DemandFactors) -> Tables:
    """A row for each order and scenario."""
    customers = tables["customers"]
    usual = tables["demand"] if "demand" in tables else customers.select(customer="id", quantity="demand")
    customer = usual["customer"].replace_strict(customers["id"], range(len(customers))).to_numpy()
    scenario, order = np.indices((len(ids), len(usual))).reshape(2, -1)
    # Orders and factors have two decimals each, so this rounding loses nothing.
    quantity = (factors.of_customers[:, customer] * usual["quantity"].to_numpy()).round(4).ravel()
    demand = usual[order].with_columns(quantity=quantity, scenario=pl.Series(ids)[scenario])
    return {"customers": customers.drop("demand", strict=False), "demand": demand}


def _outages(
    rng: np.random.Generator, tables: Tables, ids: list[str], chance: float, spared: Collection[str]
) -> list[dict[str, Any]]:
    """Half of them take all of a site's capacity, and the others half of it."""
    tiers: list[str] = [tier for tier in ("plants", "dcs") if tier in tables] or ["suppliers"]
    sites = [(tier, id_) for tier in tiers for id_ in tables[tier]["id"].unique(maintain_order=True)]
    draws = rng.random((len(ids), len(sites)))
    return [
        {
            "scenario": ids[scenario],
            "table": sites[site][0],
            "id": sites[site][1],
            "column": "capacity",
            "factor": 0.0 if draws[scenario, site] < chance / 2 else 0.5,
        }
        for scenario, site in np.argwhere(draws < chance).tolist()
        if sites[site][1] not in spared
    ]


def _with_unserved_costs(rng: np.random.Generator, customers: pl.DataFrame) -> pl.DataFrame:
    """For all that have none, so that no outage leaves a scenario without a plan."""
    cost = pl.Series(rng.uniform(*_UNSERVED_COST, len(customers)).round(2))
    own = customers.get_column("unserved_cost", default=cost)
    return customers.with_columns(unserved_cost=own.fill_null(cost))
