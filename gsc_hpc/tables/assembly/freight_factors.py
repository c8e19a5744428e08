"""The standard freight factors that modes name, in the network's own units."""

import re
from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from gsc_hpc.model.freight_factors import FREIGHT_FACTORS, FreightFactor, ModeFactor
from gsc_hpc.tables.cells.table import Table
from gsc_hpc.tables.vocabulary.names import fold, suggestion
from gsc_hpc.util.arrays import Floats
from gsc_hpc.util.wording import quoted

_OTHER_NAMES = {
    "lorry": ("truck", "hgv"),
    "articulated lorry": ("articulated", "articulated truck"),
    "rail": ("train",),
    "container ship": ("container",),
    "long-haul air": ("air long-haul",),
}
_KG_IN = {  # a bare "ton" is absent, as it may be any of three
    fold(spelling + plural): Fraction(kg)
    for kg, spellings in {
        "0.001": ("g", "gram"),
        "1": ("kg", "kilogram"),
        "1000": ("t", "tonne", "metric ton", "metric tonne"),
        "1000000": ("kt", "kilotonne"),
        "0.45359237": ("lb", "pound"),
        "907.18474": ("short ton",),
    }.items()
    for spelling in spellings
    for plural in ("", "s")
}
_UNITS = {"quantity_unit": "weight", "co2_unit": "CO2"}


def _spellings(factor: FreightFactor) -> list[str]:
    editions = ("", f"UK {factor.year}", f"DESNZ {factor.year}", f"{factor.source} {factor.year}")
    return [
        fold(edition + name) for edition in editions for name in (factor.name, *_OTHER_NAMES[factor.name])
    ]


def read_freight_factors(table: Table, labels: Mapping[str, str]) -> tuple[tuple[ModeFactor, ...], Floats]:
    """Those named, and for each mode the CO2 that its factor gives a unit of weight over a km."""
    per_km = np.zeros(len(table))
    is_named = ~table.blank("freight_factor")
    if not is_named.any():
        return (), per_km
    typed = table.texts("freight_factor")
    known = {spelling: factor for factor in FREIGHT_FACTORS for spelling in _spellings(factor)}
    factors = {row: known[fold(text)] for row, text in enumerate(typed) if fold(text) in known}
    names = [factor.name for factor in FREIGHT_FACTORS]
    table.report(
        [bool(text) and row not in factors for row, text in enumerate(typed)],
        "freight_factor",
        lambda i: f"{quoted(typed[i])} is not one of {', '.join(names)}.{suggestion(typed[i], names)}",
    )
    table.report(
        is_named & ~table.blank("co2_per_km"), "co2_per_km", "is given, and so is freight_factor. Keep one."
    )
    where = table.where(int(is_named.argmax()), "freight_factor")
    weight_kg, co2_kg = (_kg_in(key, labels, table, where) for key in _UNITS)
    for row, factor in factors.items():
        per_km[row] = Fraction(str(factor.kg_co2e_per_tonne_km)) * weight_kg / 1000 / co2_kg
    ids = table.texts("id")
    return tuple(ModeFactor(ids[row], factor) for row, factor in factors.items()), per_km


def _kg_in(key: str, labels: Mapping[str, str], table: Table, where: str) -> Fraction:
    label = labels.get(key, "")
    unit = re.sub(r"(of)?co2(eq?)?$", "", fold(label)) if key == "co2_unit" else fold(label)
    if unit not in _KG_IN:
        fault = f"{quoted(label)} is none of these" if label else "it is not set"
        what = f"Set {key} in settings to t, kg, g, kt, lb or short ton; {fault}."
        table.problems.add(where, f"a standard factor needs the unit of {_UNITS[key]}. {what}")
    return _KG_IN.get(unit, Fraction(1))
