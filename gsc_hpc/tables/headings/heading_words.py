"""What a heading that is not one of ours says, going by its words. A word left over stops a guess."""

from collections.abc import Collection, Mapping

from gsc_hpc.model.network import METRICS, NODE_TYPES
from gsc_hpc.tables.vocabulary.scope_schema import SPLIT_CHARGES
from gsc_hpc.tables.vocabulary.statuses import FORCED, OFF, ON, STATUS
from gsc_hpc.tables.vocabulary.units import (
    CURRENCIES,
    KM_IN,
    PERIODS,
    UNIT_WORDS,
    distance_units,
    is_per_distance,
)
from gsc_hpc.tables.vocabulary.words import TIERS, word_set, words

_FILLER = UNIT_WORDS | TIERS | word_set("of the a site facility lane route")
_LABEL = word_set(
    "id code key number no nr name location site facility node city town point place port zone region"
)
_COST = word_set("cost price rate")
_CARRIAGE = word_set("transport freight distribution inbound outbound variable")
_PER_UNIT = word_set(
    "variable handling production processing manufacturing throughput purchase purchasing procurement supply "
    "material raw"
)
_SITE_CHARGES = {
    "fixed": word_set("fixed rent rental lease overhead"),
    "open": word_set("open setup set up startup build building construction installation capex investment"),
    "close": word_set("close decommissioning exit"),
}
_COSTS_IN_THEMSELVES = word_set("fixed rent rental lease overhead capex investment freight")
_AMOUNT = word_set("weight volume flow quantity output production tonnage")
_DEMAND = word_set("demand quantity volume order ordered need needed required forecast consumption tonnage")
_ENDS = {
    "origin": word_set("origin from source start"),
    "destination": word_set("destination to end sink target"),
}

PLAN_WORDS = _COST | word_set(
    "capacity demand co2 water supply throughput freight fixed limit max min budget distance km mile "
    "quantity volume rent lease capex opex"
)
_DESCRIPTIVE = word_set(
    "id code key number no nr ref reference index idx row seq serial unnamed sort name label title "
    "description note comment remark memo info postcode post postal zip zipcode plz pin pincode fips "
    "nuts iso geoid address street house city town county state province district country region zone "
    "territory population pop inhabitant resident household gdp income density phone telephone tel mobile "
    "fax email contact manager owner account sap erp gln duns vat date updated created modified "
    "founded built opened established since version revision author rank ranking rating employee staff "
    "headcount fte elevation altitude timezone colour color category class segment type group lat lon x y "
    "coord coordinate easting northing"
)
_LABELS = word_set(  # of text, beside the above
    "kind tier channel brand industry sector business division department format size priority area cluster "
    "continent nation municipality location place port metro climate language rep representative salesperson "
    "planner buyer person operator provider partner carrier company landlord ownership tenure lease contract "
    "incoterm term payment temperature technology process fuel equipment vehicle truck mode road source url "
    "building supervisor director lead team corridor service website "
    "unit uom currency ccy basis measure "
    "land bundesland gebiet ort stadt kategorie branche bemerkung kommentar ansprechpartner typ "
    "pay ville departement categorie secteur commentaire pais ciudad provincia zona categoria segmento "
    "paese regione citta regiao cidade regio"
)
_EARNINGS = word_set("revenue turnover margin")  # a total; only a price is earned by the unit
_NOT_FOR_THE_MODEL = {
    "customers": _EARNINGS | {"sale"},
    "demand": _EARNINGS,
    "settings": word_set("seed gap generation worker thread year project study"),
}
FLOOR_AREA = word_set("area sqft sqm m2 sq square footage acre hectare dock door")


def guess(table: str, heading: str) -> str | None:
    """The column of figures that a heading can only be."""
    found = set(words(heading))
    core = found - _FILLER
    if table in ("customers", "suppliers", "plants", "dcs"):
        for name in ("lat", "lon"):
            if core - word_set("deg degree decimal gps") == {name}:
                return name
        for name, on_a_map in (("x", "easting"), ("y", "northing")):
            rest = core - {"coord", "coordinate", "pos", "position", *KM_IN}
            if rest in ({name}, {f"{name}coord"}) or (rest == {on_a_map} and distance_units(heading)):
                return name
    if table in ("customers", "demand"):
        is_demand = core & _DEMAND and core <= _DEMAND | {"total", "expected"}
        return ("demand" if table == "customers" else "quantity") if is_demand else None
    if table == "settings":
        metric = core - word_set("price cost tax")
        return f"{min(metric)}_price" if metric in ({"co2"}, {"water"}) and metric != core else None
    length = word_set("distance length road driving travel transport") | set(KM_IN)
    is_length = bool(found & {"distance", "length", "km", "mile"})
    if table == "lanes" and is_length and core <= length and "per" not in found:
        return "km"
    if table == "modes" and distance_units(heading) and core - length in ({"min"}, {"max"}):
        return f"{min(core - length)}_km"
    return "capacity" if _is_capacity(table, found, core) else _charge(table, heading, found, core)


def _is_capacity(table: str, found: set[str], core: set[str]) -> bool:
    named = {"capacity", "throughput", "supply"} | (
        {"available", "availability"} if table == "suppliers" else set()
    )
    bounded = core & {"max", "limit"} and (core & _AMOUNT or found & {"unit", "t", "kg", "pallet"})
    allowed = (
        named | _AMOUNT | word_set("max limit total handling processing manufacturing transport available")
    )
    is_money = not found.isdisjoint(word_set("usd eur gbp"))
    return bool(core & named or bounded) and core <= allowed and not is_money


def _charge(table: str, heading: str, found: set[str], core: set[str]) -> str | None:
    metrics = core & {"co2", "water"}
    if len(metrics) > 1 or (metrics and core & {"cost", "price"}):
        return None
    if not (metrics or core & (_COST | _COSTS_IN_THEMSELVES)):
        return None
    metric = min(metrics, default="cost")
    rest = core - _COST - metrics - (word_set("factor intensity footprint use usage") if metrics else set())
    if is_per_distance(heading):
        return f"{metric}_per_km" if table == "modes" and rest <= _CARRIAGE | set(KM_IN) else None
    by_time = bool(found & PERIODS)
    by_unit = (
        not by_time and bool(found & {"unit", "per"}) and not ("per" in found and found & {"site", "lane"})
    )
    by_unit = by_unit and words(heading)[-1] not in TIERS
    if "per" in found and not by_time and not by_unit:
        return None
    if table in ("plants", "dcs"):
        for prefix, marks in _SITE_CHARGES.items():
            if rest & marks and rest <= marks | {"operating", "running", "total"} and not by_unit:
                return f"{prefix}_{metric}"
        if by_time and rest <= {"operating", "running"}:
            return f"fixed_{metric}"
        fits = rest <= _PER_UNIT | {"operating"} and (by_unit or bool(rest & _PER_UNIT))
    elif table == "lanes":
        fits = rest <= _CARRIAGE
    elif table == "modes":
        fits = by_unit and rest <= _CARRIAGE
    else:
        fits = rest <= _PER_UNIT | {"energy"}
    return f"unit_{metric}" if fits and not by_time else None


def guess_id(headings: Mapping[int, str], nouns: Collection[str]) -> int | None:
    """The position of the one heading that names the rows best: a code, then a noun, a name or a town."""
    allowed = _LABEL | {*nouns, "candidate"}
    labels = {
        n: found for n, heading in headings.items() if (found := set(words(heading))) and found <= allowed
    }
    for marks in ("id code key", "number no nr", " ".join(nouns), "name site facility location", "city town"):
        if best := [n for n, found in labels.items() if found & word_set(marks)]:
            return best[0] if len(best) == 1 else None
    return min(labels) if len(labels) == 1 else None


def guess_ends(headings: Mapping[int, str], missing: Collection[str]) -> dict[str, int]:
    """The positions of a lane's ends: `From site`, or tiers as in `warehouse, customer`."""
    said = {n: set(words(heading)) - {"transport"} for n, heading in headings.items()}
    ends: dict[str, int] = {}
    for end in missing:
        marks = _ENDS[end]
        fitting = [n for n, found in said.items() if found & marks and found <= marks | _LABEL | TIERS]
        if (best := _one_of(fitting, said)) is not None:
            ends[end] = best
    by_level: dict[int, list[int]] = {}
    for n, found in said.items():
        if len(tier := found & TIERS) == 1 and found <= _LABEL | TIERS:
            by_level.setdefault(2 * NODE_TYPES.index(min(tier)), []).append(n)
    lacking = [end for end in _ENDS if end in missing and end not in ends]
    for level, nouns in ((3, {"site", "facility"}), (7, {"region", "zone", "city", "town"})):
        fitting = [n for n, found in said.items() if found & nouns and found <= _LABEL]
        if fitting and len(by_level) < len(lacking):
            by_level[level] = fitting
    if len(by_level) == len(lacking):
        for end, level in zip(lacking, sorted(by_level), strict=True):
            if (best := _one_of(by_level[level], said)) is not None:
                ends[end] = best
    return ends


def _one_of(positions: list[int], said: Mapping[int, set[str]]) -> int | None:
    if len(positions) > 1:
        positions = [n for n in positions if said[n] & {"id", "code"} or len(said[n]) == 1]
    return positions[0] if len(positions) == 1 else None


def is_descriptive(table: str, heading: str) -> bool:
    """Whether numbers under this heading plainly do not bear on the plan."""
    found = set(words(heading))
    if found >= {"cost", "centre"} or (table == "settings" and found == {"time", "limit"}):
        return True
    if table == "demand" and "sale" in found and found & (CURRENCIES | {"value"}):
        return True
    counts = "number" in found and "of" in found and found.isdisjoint(word_set("employee staff household"))
    counts = counts or (table == "settings" and not found.isdisjoint(TIERS | {"site", "facility"}))
    marks = _DESCRIPTIVE | _NOT_FOR_THE_MODEL.get(table, frozenset())
    weighs = found & (PLAN_WORDS | word_set("factor multiplier weight share per surcharge tax"))
    return not found or bool(found & marks and not weighs and not counts)


def is_label(table: str, heading: str) -> bool:
    """Whether text under this heading describes its row, as under `Region` or a customer's `Current DC`."""
    said = words(heading)
    found = set(said)
    if not found or heading.casefold() in _LABELS:  # UoM is one word
        return True
    if found & STATUS:
        return False
    if (
        "state" in found
        and not found <= _DESCRIPTIVE | _LABEL | TIERS | _ENDS["origin"] | _ENDS["destination"]
    ):
        return False  # `Initial state` is no part of a country
    names_another_tier = said[-1] in TIERS and f"{said[-1]}s" != table
    is_name = found <= _LABEL | TIERS | word_set("lane route transport from to")
    return bool(found & (_DESCRIPTIVE | _LABELS)) or names_another_tier or is_name


def is_only_label(heading: str) -> bool:
    """As `Key account` is, and `Contract signed` is not."""
    found = {word for word in words(heading) if not word.isdigit()}
    return "state" not in found and found <= _DESCRIPTIVE | TIERS | {"site", "facility"}


def is_switch(heading: str) -> bool:
    return not (ON | OFF | FORCED | {"existing"}).isdisjoint(words(heading))


def end_named(heading: str) -> str | None:
    """The end of a lane that a heading speaks of, whatever else it says."""
    ends = [end for end, marks in _ENDS.items() if marks.intersection(words(heading))]
    return ends[0] if len(ends) == 1 else None


def advice(table: str, heading: str) -> str:
    """For figures that have no single reading. Each choice comes with its condition."""
    found = set(words(heading))
    metric = next((metric for metric in reversed(METRICS) if metric in found), None)
    if table == "periods":
        return (
            "A period's length is its years, which only discounts the later ones. "
            "Give each period's figures for the whole of it, through a table changes."
        )
    if table == "scenarios":
        return "Other figures vary through a table changes."
    if table == "settings":
        is_limit = found & (TIERS | word_set("max min limit budget capacity site facility p"))
        return "A cap, or a number of sites, is a row of the limits table." if is_limit else ""
    if table in ("customers", "demand", "products") and "price" in found and not metric:
        return "If it is what each unit earns, head it price."
    if table == "tariffs" and found & {"to", "max", "up", "upper"}:
        return "A step ends where the next begins, and the last has no end."
    if table == "stock" and (metric or found & _COST):
        return f"A figure for each unit kept is holding_{metric or 'cost'}."
    if table == "demand" and not found & (_COST | CURRENCIES):
        return "If it is a product, list it in a products table, and this one is read as a matrix."
    if table == "products" and metric:
        return "A product's charges belong in site_products or lanes."
    if "scope" in found and metric == "co2" and table in ("lanes", "modes"):
        return "A lane's CO2 is in the scope that its mode has under co2_scope in the modes table."
    if "scope" in found and metric == "co2" and table in SPLIT_CHARGES:
        return "The CO2 of each unit in one scope is unit_co2_scope1, unit_co2_scope2 or unit_co2_scope3."
    if table != "modes" and is_per_distance(heading):
        return "Rates by distance belong in the modes table."
    if metric and found & {"max", "limit", "capacity", "budget"}:
        return "A cap on cost, CO2 or water is a row of the limits table."
    if metric and table in ("plants", "dcs"):
        return f"A figure for each unit is unit_{metric}, and one for running the site is fixed_{metric}."
    if table == "modes" and (metric or found & _COST):
        metric = metric or "cost"
        return f"A figure for each unit and km is {metric}_per_km, and one for each unit is unit_{metric}."
    if metric and table in ("lanes", "suppliers", "energy", "site_products"):
        return f"All charges for each unit belong in one column, unit_{metric}."
    return ""
