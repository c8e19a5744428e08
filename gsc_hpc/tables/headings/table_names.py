"""Decides which table each file or sheet is: read, ignored or refused."""

from collections.abc import Sequence
from dataclasses import replace

from gsc_hpc.tables.grid import IGNORE, TABLES, Grid, Rule, Source
from gsc_hpc.tables.headings.columns import ENDS, EVALUATION, holds_numbers, name_headings
from gsc_hpc.tables.headings.heading_words import PLAN_WORDS
from gsc_hpc.tables.headings.heading_words import guess as guess_column
from gsc_hpc.tables.headings.mapping import UserMapping
from gsc_hpc.tables.headings.term_words import PRODUCT_WORDS
from gsc_hpc.tables.sizes import Unreadable
from gsc_hpc.tables.validation import Reading, ValidationErrors
from gsc_hpc.tables.vocabulary import unmodelled
from gsc_hpc.tables.vocabulary.block_schema import BLOCK_SCHEMAS
from gsc_hpc.tables.vocabulary.names import Vocabulary
from gsc_hpc.tables.vocabulary.product_schema import PRODUCT_SCHEMAS
from gsc_hpc.tables.vocabulary.schema import SCHEMAS
from gsc_hpc.tables.vocabulary.words import TIERS, tiers_in, word_set, words
from gsc_hpc.util.wording import joined, quoted

_SPARE = word_set(
    "old copy backup bak archive archived previous prev draft unused original note readme about instruction "
    "result output solution summary report history historical pivot chart calc "
    "calculation scratch log"
)
_FILLER = word_set("data list table master info input sheet tbl all our candidate potential location detail")
_LANES = word_set(
    "lane route arc freight transport distance km mile inbound outbound leg matrix od linehaul transfer"
)
_SITES = word_set("site facility")
_OTHERS = word_set("vehicle truck fleet mode constraint order")

Grids = dict[str, list[Grid | None]]  # None stands for one that cannot be read; only lanes may have several


def guess_table(label: str) -> str | None:
    """The table that a name can only be, going by its words."""
    found = {word for word in words(label) if not word.isdigit()}
    core = found - _FILLER
    feature = unmodelled.for_table(label)
    if found & _SPARE or feature in unmodelled.FEATURES:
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


def _guess_product_table(core: set[str]) -> str | None:
    rest = core - PRODUCT_WORDS
    if rest in ({"bom"}, {"recipe"}, {"bill", "of"}):
        return "bom"
    if rest - {"by", "per"} and rest - {"by", "per"} <= (_SITES | TIERS) - {"customer"}:
        return "site_products"
    return "products" if rest <= {"weight", "catalogue", "catalog"} else None


def find_tables(sources: Sequence[Source], mapping: UserMapping, problems: ValidationErrors) -> Grids:
    rules = [mapping.for_source(source.file, source.sheet) for source in sources]
    stated = [_stated(own.get("", Rule()), problems) for own in rules]
    names = list(stated)
    for find in (TABLES.find, TABLES.find_any):  # a looser name gives way to a firmer one
        taken = set(names) - ({"lanes"} if "lanes" in stated else set())
        found = [find(source.label) for source in sources]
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
    for source, name, guess, own in zip(sources, names, guesses, rules, strict=True):
        table = name or guess
        if table is None or table == IGNORE:
            problems.used_rules.update(rule.where for rule in own.values())
            if table == IGNORE:
                problems.readings.append(Reading(source.name, "", IGNORE, "as the mapping says"))
            elif meant := _judge(source, {*names, *guesses}, problems):
                grids.setdefault(meant, [None])  # so that it is not reported as missing too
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
    return grids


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


def _judge(source: Source, present: set[str | None], problems: ValidationErrors) -> str | None:
    """A table that is not read is ignored only if it cannot change the plan. Gives the one it may be."""
    subject, found = f"table {quoted(source.label)}", set(words(source.label))
    ways = f"say in {problems.mapping} which table it is, or to ignore it."

    def record(read_as: str, note: str) -> None:
        problems.readings.append(Reading(source.name, "", read_as, note))

    misspelt = TABLES.misspelt(source.label)
    if any(schema.name == misspelt for schema in (*PRODUCT_SCHEMAS, *BLOCK_SCHEMAS)):
        misspelt = TABLES.misspelt(source.label, cutoff=0.85)  # production and projects are no slips
    if misspelt == "demand" and "customers" not in present:
        misspelt = "customers"
    if misspelt and misspelt not in present and not unmodelled.for_table(source.label):
        problems.add(source.name, f"unknown {subject}. Did you mean '{misspelt}'? If not, {ways}")
        record("", f"perhaps {misspelt}")
        return misspelt
    grid = None if found & _SPARE else _peek(source)
    if grid is not None:
        if feature := unmodelled.for_table(source.label):
            problems.add_first(source.name, unmodelled.refusal(subject, feature, problems.mapping))
            record("", unmodelled.note(feature))
            return None
        if _matters(found, grid, present):
            tables = joined([name for name in SCHEMAS if name not in EVALUATION])
            what = f"The tables are {tables}. Rename it, move its columns into one of them, or {ways}"
            problems.add(source.name, f"unknown {subject} could change the plan. {what}")
            record("", "which table is it?")
            header = max(grid.text.head(10).rows(), key=lambda row: sum(map(bool, row)))
            if len(header) <= 30:
                problems.readings += [Reading(source.name, cell.strip(), "", "") for cell in header if cell]
            problems.has_unplaced_table = True
            return None
    problems.warn(source.name, f"unknown {subject} is ignored.")
    record(IGNORE, "taken not to bear on the plan")
    return None


def _peek(source: Source) -> Grid | None:
    """Its cells, if it has any under a first row."""
    try:
        grid = source.load(None)
    except Unreadable:
        return None
    return grid if grid.text.height > 1 else None


def _matters(found: set[str], grid: Grid, present: set[str | None]) -> bool:
    if not any(holds_numbers(cells) for cells in grid.text):
        return False
    if found & (PLAN_WORDS | _OTHERS) or (found & _SITES and "dcs" not in present):
        return True
    if any(f"{tier}s" not in present for tier in found & TIERS):
        return True
    if "customers" not in present or not present & {"suppliers", "plants", "dcs"}:
        return True
    is_version = any(TABLES.find_any(word) in present - {None} for word in found) or bool(found & _SITES)
    if not is_version and any(map(_heads_figures_of_places, grid.text.head(10).rows())):
        return True
    if "lanes" in present:
        return False
    rows = (row[:50] for row in grid.text.head(10).rows())
    named = (name_headings("lanes", SCHEMAS["lanes"].columns, row, grid)[0] for row in rows)
    return "modes" not in present or any({*ENDS} <= {*names} for names in named)


def _heads_figures_of_places(row: tuple[str | None, ...]) -> bool:
    """As `site, capacity` does."""
    headings = [heading for heading in row[:50] if heading]
    columns = Vocabulary(SCHEMAS["dcs"].columns)
    names = [
        columns.find_heading(heading, stand_ins=True) or guess_column("dcs", heading) for heading in headings
    ]
    is_asked = any(unmodelled.for_column("dcs", heading) for heading in headings)
    return "id" in names and (is_asked or not {"capacity", "fixed_cost", "unit_cost"}.isdisjoint(names))
