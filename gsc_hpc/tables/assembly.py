"""Puts a network together from the grids of its tables."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from gsc_hpc.network.model import Network
from gsc_hpc.tables import places
from gsc_hpc.tables.coordinate_lanes import check_coordinate_lanes, coordinate_lanes
from gsc_hpc.tables.grid import Grid
from gsc_hpc.tables.limits import make_limits
from gsc_hpc.tables.listed_lanes import listed_lanes
from gsc_hpc.tables.modes import make_modes
from gsc_hpc.tables.names import Vocabulary, quoted
from gsc_hpc.tables.problems import Problems
from gsc_hpc.tables.schema import SCHEMAS, SETTINGS, TIER_TABLES, Kind
from gsc_hpc.tables.scorecard import make_scorecard
from gsc_hpc.tables.table import Table


def assemble(source: str, grids: Mapping[str, Grid | None], problems: Problems) -> Network:
    """The network, or an InputError with every problem. A grid of None is a table that could not be read."""
    listed = Table(SCHEMAS["lanes"], grids.get("lanes"), problems, "lanes" in grids)

    def is_on_a_lane(id_: str) -> bool:
        return bool(id_) and any(
            (listed.series(end) == id_).any() for end in ("origin", "destination", "mode")
        )

    tables = {
        name: listed
        if name == "lanes"
        else Table(schema, grids.get(name), problems, name in grids, is_on_a_lane)
        for name, schema in SCHEMAS.items()
        if name != "indicators"
    }
    _check_currency(tables, problems)
    _check_presence(source, tables, problems)
    tiers: list[places.Tier] = []
    for name in TIER_TABLES:
        tiers.append(places.read_tier(tables[name], sum(map(len, tiers)), name in ("plants", "dcs")))
    suppliers, plants, dcs, customers = tiers
    nodes = places.make_suppliers(suppliers), places.make_sites(plants, dcs), places.make_customers(customers)
    options, energy = places.make_options(plants, dcs), places.make_energy(tables["energy"], plants)
    modes = make_modes(tables["modes"])
    limits = make_limits(tables["limits"], tiers)
    numbers, labels = _settings(tables["settings"])
    scorecard = make_scorecard(tables, grids.get("indicators"), tiers[:-1], numbers["lambda"])
    if tables["lanes"].present:
        lanes = listed_lanes(tables["lanes"], tiers, modes)
        problems.raise_if_any()
    else:
        check_coordinate_lanes(tiers, modes, problems)
        problems.raise_if_any()
        lanes = coordinate_lanes(tiers, modes)
    prices = numbers["co2_price"], numbers["water_price"]
    return Network(*nodes, options, energy, lanes, limits, *prices, labels, scorecard)


def _check_currency(tables: dict[str, Table], problems: Problems) -> None:
    uses = [use for table in tables.values() for use in table.currencies.items()]
    for currency, where in uses:
        if currency != uses[0][0]:
            first = f"{uses[0][1]} is in {uses[0][0]}"
            problems.add(where, f"is in {currency}, but {first}. Currencies are never converted: use one.")


def _check_presence(source: str, tables: dict[str, Table], problems: Problems) -> None:
    def lacking(name: str) -> bool:
        return tables[name].complete and not len(tables[name])

    customers, lanes = tables["customers"], tables["lanes"]
    if not customers.present:
        problems.add(source, "the customers table is missing.")
        customers.complete = False  # so that each lane to a customer is not reported as well
    elif lacking("customers"):
        problems.add(customers.source, "has no rows.")
    if all(map(lacking, TIER_TABLES[:-1])):
        problems.add(source, "the product has no source. Add a suppliers, plants or dcs table.")
    if lanes.present and lacking("lanes"):
        problems.add(
            lanes.source, "has no rows. Add lanes, or remove the table to build them from coordinates."
        )
    elif not lanes.present and lacking("modes"):
        problems.add(
            source, "the lanes table is missing. Add it, or add modes to build lanes from coordinates."
        )


def _settings(table: Table) -> tuple[dict[str, float], dict[str, str]]:
    """The settings that are numbers, and the unit labels."""
    numbers = {setting.name: setting.default for setting in SETTINGS if setting.kind is Kind.NUMBER}
    labels: dict[str, str] = {}
    if not table.complete:
        return numbers, labels
    vocabulary, rules = Vocabulary(SETTINGS), {setting.name: setting for setting in SETTINGS}
    typed, values = table.texts("key"), table.texts("value")
    keys = vocabulary.match(typed)
    table.report_repeats([pl.Series(keys, dtype=pl.String)], "key", lambda i: f"setting {keys[i]}")
    for index, key in enumerate(keys):
        if key is None and typed[index]:
            subject = f"setting {quoted(typed[index])}"
            misspelt, closest = vocabulary.misspelt(typed[index], keys), vocabulary.closest(typed[index])
            table.problems.unknown_name(table.where(index, "key"), subject, misspelt, closest)
        elif key is None or key == "encoding" or not values[index]:  # the encoding is no part of the network
            continue
        elif rules[key].kind is Kind.NUMBER:
            numbers[key] = float(
                table.read_numbers("value", rules[key], np.arange(len(table)) == index)[index]
            )
        else:
            labels[key] = values[index]
    return numbers, dict(sorted(labels.items()))
