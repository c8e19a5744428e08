"""What people ask for and the model lacks, or has in another form.

When a feature arrives, its entry moves from `FEATURES` to `OTHER_FORMS`, so that a wording which is not read
is still never ignored.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass

from gsc_hpc.tables.vocabulary.words import words

_NOTHING = ("0", "no", "n", "false", "none", "-")
_SITES = "suppliers plants dcs"


@dataclass(frozen=True)
class Feature:
    """Phrases are split by commas. A name asks for the feature if it has every word of one phrase."""

    name: str
    tables: str = ""
    columns: str = ""  # also the keys of settings
    within: str = ""  # the tables whose columns are meant; blank for all
    metrics: str = ""  # of a limit
    off: tuple[str, ...] = _NOTHING  # cells that ask for nothing
    needs_several: bool = False  # one value throughout asks for nothing: one product is what we model
    instead: str = ""


_PRODUCT_TABLES = "products demand site_products bom"
_OPERATION_TABLES = "recipes site_recipes machines machine_hours returns stock tariffs"
_SOURCING = "Write yes, product or no under single_source, in customers or settings."
_LEAST = "Suppliers and sites take a min_throughput, and lanes a min_flow."
_TRIPS = "Lanes and modes take a load and a trip_cost, and modes a trip_cost_per_km."
_SERVICE = "Add a limit with the scope customers, and the metric service or mean_km."
_BY_BLOCK = (
    "List them in a table {0}s. Orders by {0} go in a table demand, beside a table of the customers. "
    "Head the column of their ids {0}, or map it to that. Limits take such a column too, "
    "and other figures vary through a table changes."
)

LEAD_TIMES = Feature(
    "lead times",
    tables="lead time, transit, travel time, time window, time matrix, duration",
    columns="lead time, transit, travel time, drive time, driving time, transport time, transport day, "
    "time window, duration, due date, deadline, max day, max hour, speed, "
    "=day, =hour, =time, =minute, tpt",
)
FEATURES = (
    Feature(
        "rules for reordering, or a shelf life",
        columns="reorder, shelf life",
        instead="A table stock can give a min, and a share that is lost in each period.",
    ),
    LEAD_TIMES,
    Feature(
        "duties and exchange rates",
        tables="duty, exchange rate, fx",
        columns="duty, exchange rate, fx, tax rate, vat rate",
        instead="Include them in the costs.",
    ),
    Feature(
        "fixed assignments of customers",
        tables="assignment",
        columns="must serve, must served, forced dc, required dc, fixed dc",
        within="customers demand",
        instead="List only the lanes that may be used.",
    ),
    Feature(
        "another objective",
        columns="=objective, objective function, =goal, minimise, minimize, maximise, maximize",
        within="settings",
        off=("cost", "min cost", "total cost", "minimise cost", "minimize cost", "min"),
        instead="Weigh CO2 and water with co2_price and water_price, or cap them in limits. "
        "For profit, give prices.",
    ),
)

OTHER_FORMS = (
    Feature(
        "stock",
        tables="stock, inventory",
        columns="stock, inventory, holding, carrying, on hand",
        instead="Give a table stock, with a site and any of product, initial, min, max, final, loss and "
        "holding_cost. Plants and DCs take a storage.",
    ),
    Feature(
        "discounts",
        tables="discount, rebate, price break",
        columns="discount, rebate, price break, breakpoint, economy scale",
        instead="Give rates that depend on the amount in a table tariffs, with a tariff, a from and a "
        "unit_cost, and name them in a column tariff. For later years, give the setting discount_rate.",
    ),
    Feature(
        "returns",
        tables="=return, reverse logistics, recycling",
        columns="return rate, =return",
        instead="Give a table returns, with the product returned and a rate or a quantity. "
        "What becomes of it is a recipe.",
    ),
    Feature(
        "several periods",
        tables="period, horizon, season, seasonality",
        columns="period, season, =year, =month, =week, =quarter, =jan, =january, =q1, =fy year",
        within=f"customers lanes limits energy modes changes scenarios {_SITES} {_PRODUCT_TABLES} "
        f"{_OPERATION_TABLES}",
        needs_several=True,
        instead=_BY_BLOCK.format("period"),
    ),
    Feature(
        "several periods",
        columns="period, horizon, discount rate, interest rate, wacc, inflation",
        within="settings periods",
        instead="List them in a table periods, and give one setting discount_rate.",
    ),
    Feature(
        "growth of demand",
        columns="growth, demand factor",
        instead="Give each period a demand_factor, or put factors in a table changes.",
    ),
    Feature(
        "scenarios",
        tables="scenario, probability",
        columns="scenario, probability",
        needs_several=True,
        instead=_BY_BLOCK.format("scenario"),
    ),
    Feature(
        "aversion to risk",
        columns="risk weight, risk level, risk aversion, cvar",
        within="settings",
        instead="The settings are risk_weight and risk_level.",
    ),
    Feature(
        "uncertain demand",
        columns="std, stdev, stddev, deviation, variance, sigma, demand sd",
        instead="List scenarios of it, or draw them with gsc sample.",
    ),
    Feature(
        "changes by period or scenario",
        tables="=change, disruption, outage, what if",
        instead="Give them in a table changes, with a table, a column, and a value or a factor.",
    ),
    Feature(
        "charges for each trip, or vehicle loads",
        tables="trip",
        columns="trip, load, payload, truckload, ftl, per truck, per vehicle, per shipment, per container, "
        "truck capacity, vehicle capacity, truck cost, fixed, flat, min cost, min rate",
        within="lanes modes settings",
        instead=_TRIPS,
    ),
    Feature("vehicle loads", columns="capacity, max weight", within="modes", off=(), instead=_TRIPS),
    Feature(
        "modes for one leg only",
        columns="origin type, destination type, from type, to type, leg",
        within="modes",
        instead="Give the mode an origin_type and a destination_type.",
    ),
    Feature(
        "a greatest distance to a customer",
        columns="max km, max mile, max distance, radius, coverage, service distance, service km, km limit, "
        "distance limit, within km, within mile",
        within=f"customers demand settings {_SITES}",
        off=(),
        instead="Give the customers a max_km.",
    ),
    Feature(
        "demand that may go unserved",
        columns="unserved, unmet, shortage, shortfall, penalty, lost sale, backorder, backlog, stockout",
        off=("-",),
        instead="Give the customers an unserved_cost.",
    ),
    Feature(
        "single sourcing",
        columns="single source, single sourcing, single sourced, sole source, sole sourcing, single dc, "
        "single assignment, one dc, unsplittable, no split, max source",
        instead=_SOURCING,
    ),
    Feature(
        "single sourcing",
        columns="split, splittable, multi source, multi sourcing",
        within="customers demand settings",
        off=("1", "yes", "y", "true"),
        instead=_SOURCING,
    ),
    Feature(
        "single sourcing",
        columns="=sourcing, sourcing policy",
        off=("multi", "multiple", "split", "any"),
        instead=_SOURCING,
    ),
    Feature(
        "a least throughput, flow or order",
        columns="min, moq, least, lower bound, lot size, batch size, take or pay, committed, commitment",
        within=f"customers lanes energy site_recipes machines {_SITES} {_PRODUCT_TABLES}",
        instead=_LEAST,
    ),
    Feature(
        "a least throughput, flow or order",
        columns="min throughput, min flow, min order, min load, min volume, min utilisation, "
        "min utilization, moq",
        instead=_LEAST,
    ),
    Feature(
        "the choice of suppliers",
        columns="fixed, open, close, setup, contract cost",
        within="suppliers",
        off=(*_NOTHING, "open", "active", "approved"),
        instead="A supplier takes a fixed_cost, a min_throughput and a status.",
    ),
    Feature(
        "service levels",
        tables="service level",
        columns="service level, fill rate, sla, mean km, mean distance, average distance",
        metrics="service, km, mile, distance, coverage",
        instead=_SERVICE,
    ),
    Feature(
        "service levels",
        columns="km, mile, distance",
        within="limits",
        off=(),
        instead="Head the distance km or miles.",
    ),
    Feature(
        "several products",
        tables="product, sku, commodity",
        columns="product, sku, commodity, material, article",
        within=f"customers lanes limits energy modes settings site_recipes machines tariffs {_SITES}",
        needs_several=True,
        instead="Products are named in the tables products, demand, site_products, bom and lanes, "
        "beside a table of the customers.",
    ),
    Feature(
        "bills of materials and yields",
        tables="bom, bill material, recipe, component, yield",
        columns="bom, component, yield, scrap, loss rate, conversion rate",
        within=f"customers lanes limits energy modes settings products demand site_products {_SITES}",
        off=("1", "100%"),
        instead="Give them in a table bom, with a product, a component and a quantity; "
        "or in a table recipes, with a recipe, a product, and an input or an output.",
    ),
)
_ALL = (*FEATURES, *OTHER_FORMS)


def _asks(name: str, phrases: str) -> bool:
    """A phrase that starts with = must be the whole name."""
    name = re.sub(r"(?i)(per|/)[\W_]*period", "", name)
    found = {"year" if re.fullmatch(r"(19|20)\d\d", word) else word for word in words(name)}
    wanted = ((set(words(phrase)), "=" in phrase) for phrase in phrases.split(",") if phrase)
    return any(found == phrase if is_whole else found >= phrase for phrase, is_whole in wanted)


def for_table(name: str) -> Feature | None:
    return next((feature for feature in _ALL if _asks(name, feature.tables)), None)


def for_metric(name: str) -> Feature | None:
    return next((feature for feature in _ALL if _asks(name, feature.metrics)), None)


def for_column(table: str, name: str) -> Feature | None:
    here = (feature for feature in _ALL if not feature.within or table in feature.within.split())
    if table in ("periods", "machines", "machine_hours"):  # where a time is a length, and no delay
        here = (feature for feature in here if feature is not LEAD_TIMES)
    return next((feature for feature in here if _asks(name, feature.columns)), None)


def is_idle(feature: Feature, values: Collection[str]) -> bool:
    """Whether the distinct cells of a column leave the problem as it is."""
    if feature.needs_several:
        return len(values) < 2
    return all(value.casefold() in feature.off or ("0" in feature.off and is_zero(value)) for value in values)


def is_zero(cell: str) -> bool:
    return not cell.strip("0.,%-–— $€£")


def refusal(subject: str, feature: Feature, mapping: str = "") -> str:
    without = f"To plan without it, remove it{f' or mark it ignore in {mapping}' if mapping else ''}."
    lack = "which gsc does not model" if feature in FEATURES else "but not in a form that gsc reads"
    asks = f"{subject} asks for {feature.name}, {lack}."
    return " ".join(filter(None, [asks, feature.instead, without]))


def note(feature: Feature) -> str:
    return f"{feature.name}: {'not modelled' if feature in FEATURES else 'not read in this form'}"
