"""The table of cases that `gsc whatif` solves. It has the columns of changes, and picks limits too."""

from dataclasses import replace

from gsc_hpc.tables.vocabulary.column import Schema, number_column, text_column
from gsc_hpc.tables.vocabulary.horizon_schema import BLOCK_SCHEMAS

WHAT_IFS = "what_ifs"
LIMIT_KEYS = ("scope", "metric", "km")
_MEANINGS = {
    "column": "Column that changes, or the name of a setting",
    "value": "New content of the cell; (blank) empties it",
}
_CHANGES = next(schema for schema in BLOCK_SCHEMAS if schema.name == "changes")

WHAT_IF_SCHEMA = Schema(
    WHAT_IFS,
    "change in a case",
    (
        text_column("case", "Name of the case; its rows apply together", "what_if", required=True).or_else(
            "case_name", "name", "variant"
        ),
        *(replace(column, meaning=_MEANINGS.get(column.name, column.meaning)) for column in _CHANGES.columns),
        text_column("scope", "Selects the limits that change, or gives that of a new one"),
        text_column("metric", "Selects the limits that change, or gives that of a new one"),
        number_column("km", "Selects the service levels that change", default=float("inf")),
    ),
    ("what_if",),
)
