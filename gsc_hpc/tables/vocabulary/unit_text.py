"""Reads the text of a unit as a scale, a base and whatever else it says.

No list of units is ever complete, so a word that is not known is kept, and must then match its neighbours'.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gsc_hpc.model.figures import QUANTITY_COLUMNS
from gsc_hpc.tables.vocabulary.units import CURRENCIES, DISTANCES, KM_IN, PERIODS, VEHICLES
from gsc_hpc.tables.vocabulary.words import TIERS, word_set, words

MONEY, QUANTITY, TIME, DISTANCE = "money", "quantity", "time", "distance"
SIGNS = {  # each stands for the first plainly, and perhaps for the others
    "$": (("usd",), ("cad", "aud", "nzd", "sgd", "mxn")),
    "¥": (("jpy", "cny"), ()),
    "kr": (("sek", "nok", "dkk"), ()),
}
_MONEYS = CURRENCIES | set(SIGNS)
_AMOUNTS = {  # what each measures, and how much of it
    **{unit: ("kg", size) for unit, size in {"g": 1e-3, "kg": 1, "t": 1e3, "lb": 0.4536}.items()},
    **{unit: ("l", size) for unit, size in {"l": 1, "litre": 1, "hl": 100, "m3": 1e3, "gallon": 3.8}.items()},
    **{f"{p}wh": ("wh", size) for p, size in {"k": 1, "m": 1e3, "g": 1e6, "t": 1e9}.items()},
    **{f"{p}j": ("wh", size / 3.6) for p, size in {"m": 1, "g": 1e3, "t": 1e6, "p": 1e9}.items()},
    **{f"{p}w": ("w", size) for p, size in {"k": 1, "m": 1e3, "g": 1e6}.items()},
    **{unit: (unit, 1) for unit in word_set("unit pallet case carton cwt teu m2 sqft")},
    **dict.fromkeys(VEHICLES, ("vehicle", 1)),
}
_SCALES = {
    word: scale
    for scale, spellings in {
        0.01: "cent ct pence",
        1e3: "k thousand tsd",
        1e5: "lakh lac",
        1e6: "m mn mm mio mln million",
        1e7: "cr crore",
        1e9: "bn bln mrd billion",
    }.items()
    for word in spellings.split()
}
_KNOWN = frozenset({*_MONEYS, *_AMOUNTS, *_SCALES, *PERIODS, *KM_IN, "per"})
_NAMING = (("per",), ("unit",), ("km",), ("mile",))  # these also say what a column is
_SPELLINGS = {"rmb": "cny", "dollar": "$", "rs": "inr", "zł": "pln", "kč": "czk", "sqm": "m2", "cbm": "m3"}
_SPELLINGS |= {"gram": "g", "gal": "gallon", "tkm": "t km", "pa": "per year"}
_PREFIXES = {"k": "k", "kilo": "k", "mega": "m", "m": "m", "mm": "m", "mn": "m", "mio": "m", "t": "k"}
_SHORT_TIMES = {"a": "year", "y": "year", "q": "quarter", "qtr": "quarter", "w": "week", "d": "day"}
_SHORT_TIMES |= {"h": "hour"}
_DOLLARS = {"us": "usd", "c": "cad", "ca": "cad", "a": "aud", "au": "aud", "nz": "nzd", "r": "brl"}
_SYMBOLS = {"€": " eur ", "£": " gbp ", "₹": " inr ", "¢": " cent ", "/": " per ", "_": " ", "’": "'"}
# What a bracket may hold without saying anything of the unit.
_REMARKS = TIERS | word_set(
    "in of the x s fy max min total metric eq equivalent period site facility lane route from to origin "
    "destination cost price rate capacity demand quantity water distance road optional forecast estimated"
    " one off once"
)
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")


class Unit(NamedTuple):
    kind: str = ""  # blank if no word for it is known
    size: float = 1.0  # of the base, within its kind
    scale: float = 1.0  # as the 1,000 of kt
    unknown: frozenset[str] = frozenset()


def units_in(column: str, text: str, is_heading: bool = True) -> dict[str, Unit]:
    """The unit that the text states for each thing: money, quantity, co2, water, time or distance.

    Outside the brackets of a heading most words are its name, so there only the known ones count.
    """
    above, below = _sides(text, is_heading)
    if column in DISTANCES:
        found = {DISTANCE: _unit([word for word in above + below if word not in KM_IN], {})}
    else:
        found = _units(column, above, below)
    return {thing: unit for thing, unit in found.items() if unit != Unit()}


def things_in(column: str) -> tuple[str, str]:
    """What a column's figures count, and what they are for each of. Either may be blank."""
    parts = column.split("_")
    metric = next((part for part in parts if part in ("co2", "water")), "")
    if column in ("demand", "quantity", "capacity", *QUANTITY_COLUMNS):
        return QUANTITY, TIME
    if column in ("load", "weight", "storage", "initial", "final"):
        return QUANTITY, ""
    if column == "price":
        return MONEY, QUANTITY
    if parts[-1] == "price":
        return MONEY, metric
    counted = metric or (MONEY if "cost" in parts or column in ("risk_loss", "surplus_value") else "")
    if counted and (parts[0] in ("unit", "unserved", "uncollected", "holding") or parts[1:] == ["per", "km"]):
        return counted, QUANTITY
    return counted, TIME if parts[0] in ("fixed", "social") else ""


def time_base(text: str) -> str:
    """The one of PERIODS that a heading's figures are for, if it names any."""
    above, below = _sides(text, is_heading=True)
    return next((word for word in below + above if word in PERIODS), "")


def without_units(heading: str) -> str:
    """Without the words that are wholly units, such as MSEK or tpa."""
    typed = re.findall(r"[^\W_]+", heading)
    return " ".join(word for word in typed if not _KNOWN.issuperset(_read(word)) or words(word) in _NAMING)


def names_money(text: str) -> bool:
    return not _MONEYS.isdisjoint(_read(text))


def is_plain_unit(text: str) -> bool:
    """Whether a cell can hardly be anything but a unit. `L` may be a size, and `Pallet` a kind of packing."""
    found = _read(text)
    is_measure = names_money(text) or any(_AMOUNTS.get(word, ("",))[0] in ("kg", "l", "wh") for word in found)
    is_known = all(word in _KNOWN or _scale(word) for word in found)
    return is_measure and is_known and text not in ("L", "G", "T", "KR", "RS", "MT")


def _units(column: str, above: list[str], below: list[str]) -> dict[str, Unit]:
    counted, for_each = things_in(column)
    if not counted:
        return {}
    if counted != QUANTITY or not for_each:
        above = [word for word in above if word not in {"unit", *VEHICLES}]
    if for_each == TIME:
        below = below + [word for word in above if word in PERIODS]
    if for_each == TIME or not for_each:
        above = [word for word in above if word not in PERIODS]
    if counted == MONEY:
        above, below = _money_first(above, below)
    elif counted != QUANTITY and len(amounts := [n for n, word in enumerate(above) if word in _AMOUNTS]) > 1:
        below = below + above[amounts[1] :]  # co2_kg_t
        above = above[: amounts[1]]
    if column.endswith("_per_km"):
        above = [word for word in above if word not in ("km", "mile")]
        below = [word for word in below if word not in ("km", "mile")]
    if not any(map(_scale, below)):
        below = [word for word in below if word != "unit"]  # "per unit" is any unit
    if not for_each and counted != QUANTITY:  # a charge for a trip or for opening is not by the tonne
        above = above + [f"per {word}" for word in below if word not in VEHICLES | PERIODS]
    bases = {MONEY: {money: (money, 1.0) for money in _MONEYS}, TIME: {time: (time, 1.0) for time in PERIODS}}
    found = {counted: _unit(above, bases.get(counted, _AMOUNTS))}
    if for_each:
        found[for_each] = _unit(below, bases.get(for_each, _AMOUNTS))
    return found


def _money_first(above: list[str], below: list[str]) -> tuple[list[str], list[str]]:
    """In `cost_eur_t` the t is below the line, and in `cost_per_t_keur` the money is above it."""
    at = next((n for n, word in enumerate(below) if word in _MONEYS), len(below))
    if 0 < at < len(below) and _scale(below[at - 1]):
        at -= 1
    amounts = [word for word in above if word in _AMOUNTS]
    return [word for word in above if word not in amounts] + below[at:], below[:at] + amounts


def _unit(found: Sequence[str], bases: dict[str, tuple[str, float]]) -> Unit:
    named = sorted(
        (word for word in found if word in bases), key=lambda word: word in {"unit", *SIGNS, *VEHICLES}
    )
    base = bases[named[0]] if named else ("", 1.0)
    scale = 1.0
    for factor in {_scale(word) for word in found} - {0.0}:  # a heading and its row of units may both say it
        scale *= factor
    unknown = {word for word in found if not _scale(word) and bases.get(word) != base} - {"unit", *SIGNS}
    return Unit(*base, scale, frozenset(unknown))


def _scale(word: str) -> float:
    """0 for a word that is none."""
    if word in _SCALES:
        return _SCALES[word]
    if re.fullmatch(r"10{0,12}|(000){1,4}", digits := re.sub(r"[,.' ](?=000)", "", word)):
        return 10.0 ** digits.count("0")
    return 0.0


def _sides(text: str, is_heading: bool) -> tuple[list[str], list[str]]:
    """The words above the line of the fraction, and those below it."""
    above: list[str] = []
    below: list[str] = []
    name = text[:200]
    parts = []
    while inner := _BRACKETS.findall(name):
        parts += inner
        name = _BRACKETS.sub(" ", name)
    for part, is_name in [(name, is_heading), *((part, False) for part in parts)]:
        side = above
        is_open = not is_name  # whether unknown words belong to the unit
        for word in _read(part):
            is_open |= word == "in" or (word == "per" and "/" not in part)
            if word == "per":
                side = below
            elif side is below and word in _SHORT_TIMES:
                side.append(_SHORT_TIMES[word])
            elif word in _KNOWN or _scale(word) or (is_open and not _is_remark(word)):
                side.append(word)
    return above, below


def _is_remark(word: str) -> bool:
    return word in _REMARKS or bool(re.fullmatch(r"(19|20)\d\d", word))


def _read(text: str) -> list[str]:
    """`MSEK` gives (m, sek), and `ktpa` gives (k, t, per, year)."""
    text = re.sub(r"(?<=10)[³⁶⁹]", r"^\g<0>", text[:200])
    text = unicodedata.normalize("NFKC", text).translate(str.maketrans(_SYMBOLS))
    text = re.sub(r"(?i)\b(?:10\^|1e\+?)(\d)\b", lambda found: "1" + "0" * int(found[1]), text)
    text = re.sub(r"(?i)co2[ -]?(eq|e(?![a-z]))?", " ", text)
    text = re.sub(r"(?i)\bp\.a\b\.?", " per year ", text)
    text = re.sub(r"\b([^\W\d]+)\^?[-−]1\b", r" per \1", text)
    text = re.sub(r"(?i)\b([a-z]{1,2})\$", lambda found: f"{_DOLLARS.get(found[1].lower(), found[0])} ", text)
    text = re.sub(r"\bT ?(?= eur |EUR\b|\$)", "k ", text)
    text = re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", text)
    typed = re.findall(r"[$¥%]|\b[kKM]?[mM]\^?[23]\b|\d+(?:[,.' ]000)*|[^\W\d]+", text)
    return [part for word in typed for part in _parts(word.replace("^", ""))]


def _parts(typed: str) -> Iterator[str]:
    word = typed.casefold()
    if typed == "Mt":  # a million tonnes, or else one metric tonne
        yield from ("t", typed)
    elif known := _known(word) or _compound(word):
        yield from known
    elif rate := re.fullmatch(r"(\w*t)p([aydhwm])", word):  # tonnes for each stretch of time
        yield from _parts("Mt" if rate[1] == "mt" else rate[1])
        yield from ("per", _SHORT_TIMES.get(rate[2], "month"))
    else:
        yield from words(word) or [word]


def _known(word: str) -> list[str]:
    for spelling in (word, word.removesuffix("s")):
        if spelling in _SPELLINGS:
            return _SPELLINGS[spelling].split()
    if word in _KNOWN:
        return [word]
    return list(found) if len(found := words(word)) == 1 and found[0] in _KNOWN else []


def _compound(word: str) -> list[str]:
    """A scale joined to a base. Before a measure, m may be milli, and t is no scale."""
    for prefix, scale in _PREFIXES.items():
        if word.startswith(prefix) and len(base := _known(word.removeprefix(prefix))) == 1:
            is_measure = (
                base[0] in _AMOUNTS and prefix != "t" and (prefix != "m" or base[0] in ("m3", "unit"))
            )
            if base[0] in _MONEYS or is_measure:
                return [scale, *base]
    return [word[:3], word[3:]] if word[:3] in _MONEYS and word[3:] in _SCALES else []
