"""The units that headings state. Distances are converted to km; the others must agree."""

from typing import NamedTuple

from gsc_hpc.model.figures import FIGURES
from gsc_hpc.tables.vocabulary.words import word_set, words

KM_IN = {"km": 1.0, "mile": 1.609344, "metre": 0.001, "m": 0.001, "nmi": 1.852, "nautical": 1.852}
DISTANCES = (
    "km",
    "min_km",
    "max_km",
    "x",
    "y",
    *(x.name for x in FIGURES.values() if x.name.endswith("_km")),
)
CURRENCIES = word_set(
    "usd eur gbp jpy cny rmb chf cad aud nzd inr brl mxn sek nok dkk pln czk huf zar krw sgd"
)
PERIODS = word_set("year quarter month week day hour")
VEHICLES = word_set("truck truckload trip load container shipment vehicle ftl")
# A heading may hold these and still be known by its other words.
UNIT_WORDS = (
    CURRENCIES
    | PERIODS
    | word_set("g kg t kt lb l litre hl m3 gallon unit pallet case carton cwt teu m2 sqft sqm")
    | word_set("k thousand 000 1000 m mn mm mio million bn billion cent ct pence lakh crore")
    | word_set("per period in us s")
)


class Stated(NamedTuple):
    where: str
    column: str  # our name for it
    text: str  # the heading, or the unit given for it


def distance_units(text: str) -> set[float]:
    """The km in each unit of distance that is named."""
    found = words(text)
    if "nautical" in found:
        return {KM_IN["nautical"]}
    return {KM_IN[word] for word in found if word in KM_IN and not (word == "m" and CURRENCIES & {*found})}


def is_per_distance(text: str) -> bool:
    found = words(text)
    return "per" in found and not {"km", "mile"}.isdisjoint(found[found.index("per") :])


def to_km(column: str, text: str) -> float | None:
    """What turns a column's figures into km or rates per km; None where the text names two units."""
    is_rate = column.endswith("_per_km")
    if column not in DISTANCES and not is_rate:
        return 1.0
    sizes = distance_units(text) - ({KM_IN["m"]} if is_rate else set()) or {1.0}
    if len(sizes) > 1:
        return None
    return 1 / sizes.pop() if is_rate else sizes.pop()
