"""Transport modes, and the distances that they charge for."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gsc_hpc.model.blocks import ChangeRow
from gsc_hpc.model.freight_factors import ModeFactor
from gsc_hpc.model.network import METRICS
from gsc_hpc.model.optional import ModeTrips
from gsc_hpc.model.places_and_lanes import ModeRates
from gsc_hpc.tables.assembly.change_rows import given_values
from gsc_hpc.tables.assembly.freight_factors import read_freight_factors
from gsc_hpc.tables.assembly.tariffs import TariffIndex
from gsc_hpc.tables.cells.table import Table
from gsc_hpc.tables.vocabulary.changeable import CHANGEABLE
from gsc_hpc.util.arrays import Floats, Ints, Mask
from gsc_hpc.util.wording import quoted


class Modes(NamedTuple):
    names: tuple[str, ...]
    unit: Floats  # (modes, metrics)
    per_km: Floats  # (modes, metrics)
    circuity: Floats  # (modes,)
    min_km: Floats  # (modes,)
    max_km: Floats  # (modes,)
    trips: ModeTrips
    table: Table
    is_changed_by_km: Mask  # (modes,) a change gives it a rate by distance
    has_tariff_by_km: Mask  # (modes,)
    freight_factors: tuple[ModeFactor, ...]

    @property
    def rates(self) -> ModeRates:
        return ModeRates(self.unit, self.per_km, self.circuity, self.min_km, self.max_km)

    @property
    def charges_by_km(self) -> Mask:
        return self.has_rate_by_km | self.has_tariff_by_km

    @property
    def has_rate_by_km(self) -> Mask:
        """(modes,) for each unit or for each trip."""
        return ((self.per_km + self.trips.trip_per_km).sum(axis=1) > 0) | self.is_changed_by_km


def of_lanes(column: np.ndarray, mode: Ints, unlisted: float = 0) -> np.ndarray:
    """A column of the modes for each lane. Modes past its end are not in the table."""
    return np.concatenate([column, np.full((1, *column.shape[1:]), unlisted, column.dtype)]).take(
        mode, 0, mode="clip"
    )


def charges_of_lanes(flat: Floats, per_km: Floats, mode: Ints, km: Floats) -> Floats:
    """(lanes, metrics) what their modes charge: flat + km × per_km."""
    charges = np.zeros((len(mode), flat.shape[1]))
    for metric in np.flatnonzero(flat.any(axis=0) | per_km.any(axis=0)):
        charges[:, metric] = of_lanes(flat[:, metric], mode) + np.nan_to_num(km) * of_lanes(
            per_km[:, metric], mode
        )
    return charges


def read_loads(table: Table) -> Floats:
    table.report(table.numbers("load") == 0, "load", "must be above 0. Leave it blank for none.")
    return table.numbers("load")


def make_modes(
    table: Table, changes: Sequence[ChangeRow], tariffs: TariffIndex, labels: Mapping[str, str]
) -> Modes:
    freight_factors, standard_co2 = read_freight_factors(table, labels)
    per_km = table.charges("{}_per_km")
    per_km[:, METRICS.index("co2")] += standard_co2
    by_km = [name for name in CHANGEABLE["modes"] if name.endswith("_per_km")]
    modes = Modes(
        tuple(table.texts("id")),
        table.charges("unit_{}"),
        per_km,
        table.numbers("circuity"),
        table.numbers("min_km"),
        table.numbers("max_km"),
        ModeTrips(
            read_loads(table),
            table.charges("trip_{}"),
            table.charges("trip_{}_per_km"),
            tuple(table.texts("origin_type")),
            tuple(table.texts("destination_type")),
        ),
        table,
        given_values(changes, "modes", table, by_km)[1],
        tariffs.charges_by_km(tariffs.numbers(table)),
        freight_factors,
    )
    for name, other in (("origin_type", "destination_type"), ("destination_type", "origin_type")):
        table.report(table.blank(name) & ~table.blank(other), name, f"is blank, but {other} is given.")
    table.report_repeats(
        [table.series("id").replace("", None)], "id", lambda i: f"id {quoted(modes.names[i])}"
    )
    table.report(
        (
            (table.series("origin_type") == "customer") & (table.series("destination_type") == "customer")
        ).to_numpy(),
        "destination_type",
        "a lane from a customer ends at a plant or DC.",
    )
    table.report(modes.circuity == 0, "circuity", "must be above 0. Leave it blank for 1.")
    table.report(modes.min_km > modes.max_km, "min_km", "is above max_km.")
    return modes
