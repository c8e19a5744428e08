"""Writes docs/reference/tables.md from the schema."""

import math
from collections.abc import Iterable
from itertools import groupby

from gsc_hpc.model.column import Column, Kind
from gsc_hpc.tables.vocabulary.address import ADDRESS
from gsc_hpc.tables.vocabulary.schema import SCHEMAS, SETTINGS, TIER_TABLES
from gsc_hpc.util.formatting import markdown_table

MARKER = "<!-- The rest is written by"


def refreshed(page: str) -> str:
    """The page with everything after the marker written anew."""
    sections = [f"{MARKER} `python -m gsc_hpc.cli.manual docs`. -->"]
    for columns, group in groupby(SCHEMAS.values(), key=lambda schema: schema.columns):
        schemas = list(group)
        synonyms = _code(name for schema in schemas for name in (*schema.synonyms, *schema.stand_ins))
        sections += [
            f"## {', '.join(schema.name for schema in schemas)}",
            f"There is one row for each {schemas[0].row}. The table may also be called {synonyms}.",
            _table("column", (*columns, *ADDRESS.values()) if schemas[0].name in TIER_TABLES else columns),
            *filter(None, [schemas[0].further_columns]),
        ]
    sections.append(_table("key", SETTINGS))
    return page[: page.index(MARKER)] + "\n\n".join(sections) + "\n"


def _code(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _table(heading: str, columns: Iterable[Column]) -> str:
    rows = []
    for column in columns:
        kind = _code(column.choices) or column.kind.value
        blank = "**required**" if column.required else if_blank(column)
        others = _code((*column.synonyms, *column.stand_ins))
        rows.append((f"`{column.name}`", kind, blank, column.meaning, others))
    return markdown_table((heading, "type", "if blank", "meaning", "other headings"), rows)


def if_blank(column: Column) -> str:
    if column.required:
        return "required"
    if column.kind is not Kind.NUMBER:
        return "no" if column.kind is Kind.FLAG else "none"
    if math.isfinite(column.default):
        return f"{column.default:g}"
    if column.unset:
        return column.unset
    return "unknown" if math.isnan(column.default) else "no bound"
