"""Decides which table each file or sheet is: read, ignored or refused."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from gsc_hpc.tables.grid import IGNORE, TABLES, Grid, Rule, Source
from gsc_hpc.tables.headings.homonyms import HOMONYM_TABLES, table_meant
from gsc_hpc.tables.headings.look import look_at
from gsc_hpc.tables.headings.mapping import UserMapping
from gsc_hpc.tables.headings.rule_words import PRODUCT_WORDS
from gsc_hpc.tables.headings.unknown_tables import SPARE, VERSION, WORKINGS, UnknownTables
from gsc_hpc.tables.sizes import Unreadable
from gsc_hpc.tables.validation import Reading, ValidationErrors
from gsc_hpc.tables.vocabulary import unmodelled
from gsc_hpc.tables.vocabulary.schema import SCHEMAS
from gsc_hpc.tables.vocabulary.words import TIERS, tiers_in, word_set, words
from gsc_hpc.util.wording import quoted

_FILLER = word_set("data list table master info input sheet tbl all our candidate potential location detail")
_LANES = word_set(
    "lane route arc freight transport distance km mile inbound outbound leg matrix od linehaul transfer"
)
_SITES = word_set("site facility")

Grids = dict[str, list[Grid | None]]  # None stands for one that cannot be read; only lanes may have several


def guess_table(label: str) -> str | None:
    """The table that a name can only be, going by its words."""
    found = {word for word in words(label) if not word.isdigit()}
    core = found - _FILLER
    feature = unmodelled.for_table(label)
    if found & (SPARE | WORKINGS) or feature in unmodelled.FEATURES:
        return None
    if core & {"demand", "order"} and core <= PRODUCT_WORDS | word_set(
        "customer demand order forecast by per line matrix period year scenario"
    ):
        return "demand"
    if core in ({"scenario"}, {"period"}):
        return f"{min(core)}s"
    if feature:
        return _guess_product_table(core)
    if "mode" in core:
        return "modes" if core <= word_set("mode transport rate cost") else None
    is_leg = (len(tiers_in(label)) == 2 and "and" not in core) or (
        "to" in core and sum(word in TIERS for word in words(label)) == 2
    )
    if core & _LANES or is_leg or (core and core <= {"cost", "rate", "unit"}):
        return "lanes"
    if core and core <= word_set("customer forecast"):
        return "customers"
    return f"{min(core & TIERS)}s" if len(core - _SITES) == 1 and core & TIERS else None


def names_lanes_or_freight(label: str) -> bool:
    """Whether a name says only which lanes a table holds, or that it holds their freight.

    `Inbound`, `plant_to_dc` and `Rail freight` do. `Deliveries` and `Freight damage` may be any figures.
    """
    core = {word for word in words(label) if not word.isdigit()} - _FILLER - VERSION
    says = TIERS | word_set("lane route arc leg inbound outbound linehaul transfer freight rate")
    allowed = says | _LANES | _SITES | word_set("from to and by per unit card road rail sea ocean air truck")
    return bool(core & says) and core <= allowed


def _guess_product_table(core: set[str]) -> str | None:
    rest = core - PRODUCT_WORDS
    if rest in ({"bom"}, {"recipe"}, {"bill", "of"}):
        return "bom"
    if rest - {"by", "per"} and rest - {"by", "per"} <= (_SITES | TIERS) - {"customer"}:
        return "site_products"
    return "products" if rest <= {"weight", "catalogue", "catalog"} else None


def find_tables(
    sources: Sequence[Source], mapping: UserMapping, problems: ValidationErrors, are_labels_sure: bool = False
) -> Grids:
    """Labels are sure where the caller has named each table, and has not found it under a name."""
    rules = [mapping.for_source(source.file, source.sheet) for source in sources]
    stated = [_stated(own.get("", Rule()), problems) for own in rules]
    if not are_labels_sure:
        stated = [_stated_recipes(*part) for part in zip(stated, sources, rules, strict=True)]
    names = list(stated)
    for find in (TABLES.find, TABLES.find_any):  # a looser name gives way to a firmer one
        taken = set(names) - ({"lanes"} if "lanes" in stated else set())
        found = [find(source.label) for source in sources]
        if not are_labels_sure:
            found = [
                None if name else _borne_out(new, source, own)
                for name, new, source, own in zip(names, found, sources, rules, strict=True)
            ]
        names = [name or (None if new in taken else new) for name, new in zip(names, found, strict=True)]
    guesses = [
        None if name else guess_table(source.label) for name, source in zip(names, sources, strict=True)
    ]
    if not {"plants", "dcs"} & {*names, *guesses}:
        are_sites = (set(words(source.label)) - _FILLER in ({"site"}, {"facility"}) for source in sources)
        guesses = ["dcs" if is_sites else guess for is_sites, guess in zip(are_sites, guesses, strict=True)]
    guesses = [g if g == "lanes" or (g not in names and guesses.count(g) == 1) else None for g in guesses]
    if not {"customers", "products"} & {*names, *guesses}:  # then a table of demand lists the customers
        names, guesses = (["customers" if n == "demand" else n for n in part] for part in (names, guesses))

    grids: Grids = {}
    first: dict[str, Source] = {}
    unknown: list[Source] = []
    for source, name, guess, own in zip(sources, names, guesses, rules, strict=True):
        table = name or guess
        if table is None or table == IGNORE:
            problems.used_rules.update(where for rule in own.values() for where in rule.rows)
            if table == IGNORE:
                problems.readings.append(Reading(source.name, "", IGNORE, "as the mapping says"))
            else:
                unknown.append(source)
            continue
        problems.readings.append(Reading(source.name, "", table, "" if name else "going by its name"))
        if table in first and table != "lanes":
            what = f"Keep one, or mark one ignore in {problems.mapping}."
            problems.add(source.name, f"the {table} table is also in {first[table].name}. {what}")
            continue
        if not name:
            problems.warn(source.name, f"is read as {'lanes' if table == 'lanes' else f'the {table} table'}.")
        if source.is_hidden:
            problems.warn(
                source.name, f"is hidden, but is read as the {table} table. Rename it to leave it out."
            )
        if table not in first:
            first[table], grids[table] = source, []
        try:
            grid = replace(source.load(table), label=source.label, rules=own, is_guessed=not name)
            grids[table].append(grid)
        except Unreadable as error:
            problems.add(source.name, f"cannot be read: {error}.")
            grids[table].append(None)
    others = UnknownTables(dict(grids), problems)
    for source in unknown:
        if meant := others.judge(source):
            grids.setdefault(meant, [None])  # so that it is not reported as missing too
    return grids


def _borne_out(name: str | None, source: Source, rules: Mapping[str, Rule]) -> str | None:
    """The table that a source is, if its label gives this name. Lanes are then found by their words."""
    if name not in HOMONYM_TABLES:
        return name
    look = look_at(source, least_rows=1)
    if look:
        look.grid = replace(look.grid, rules=rules)
    meant = table_meant(name, look)
    return None if meant == "lanes" else meant


def _stated_recipes(name: str | None, source: Source, rules: Mapping[str, Rule]) -> str | None:
    """A mapping may call a bill of materials recipes too."""
    return _borne_out(name, source, rules) or name if name == "recipes" else name


def _stated(rule: Rule, problems: ValidationErrors) -> str | None:
    problems.used_rules.add(rule.where)
    if rule.read_as in ("", IGNORE):
        return rule.read_as or None
    if name := TABLES.find_any(rule.read_as):
        return name
    if feature := unmodelled.for_table(rule.read_as):
        problems.add_first(rule.where, unmodelled.refusal(quoted(rule.read_as), feature))
    else:
        problems.add(rule.where, f"{quoted(rule.read_as)} is not ignore or one of {', '.join(SCHEMAS)}.")
    return IGNORE
