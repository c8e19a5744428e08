"""Writes a network's tables as a workbook to be edited by hand."""

import csv
import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from xlsxwriter import Workbook

from gsc_hpc.errors import InputError
from gsc_hpc.model.column import Column, Kind
from gsc_hpc.tables.vocabulary.column import Schema
from gsc_hpc.tables.vocabulary.schema import SCHEMAS, SCOPES, SETTINGS
from gsc_hpc.tables.write.reference import if_blank

_LAST_ROW = 1_048_575
_NOTES_WIDTHS = (20, 24, 12, 70)
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 15},
    "section": {"bold": True, "font_size": 12},
    "wrapped": {"text_wrap": True, "valign": "top"},
    "required": {"bold": True, "font_color": "white", "bg_color": "#1F5C45"},
    "optional": {"bold": True, "bg_color": "#DCEBE3"},
    "text": {"num_format": "@"},  # keeps 007 from becoming 7, and 1/3 from becoming a date
    "large": {"num_format": "#,##0"},
}
_ADVICE = (
    "Replace the rows with your own. Dark headings are required; point at a heading for its meaning.",
    "Units are your own. Only miles are converted, to km.",
    "The objective is cost + co2_price × co2 + water_price × water.",
    "Delete the sheets that you do not need. This one is not read.",
    "With no lanes sheet, lanes are built from the coordinates and modes.",
    "If you change the sites, change or delete their rows in energy and indicators too.",
)


def write_new_workbook(path: Path, title: str, tables: Mapping[str, str]) -> None:
    """`tables` holds the CSV text of each table, by name. A file already at `path` is refused."""
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        styles = {name: book.add_format(style) for name, style in _STYLES.items()}
        _write_notes(book.add_worksheet("notes"), styles, title, path.name)
        for name, schema in SCHEMAS.items():
            if (
                name in tables or name == "limits"
            ):  # an empty limits table means nothing, so it can wait there
                rows = list(csv.reader(io.StringIO(tables.get(name, "")))) or [[]]
                _write_table(book.add_worksheet(name), styles, schema, rows)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(content.getvalue())
    except OSError as error:
        if path.exists() and isinstance(error, FileExistsError):
            raise InputError(f"{path}: already exists. Choose a new name.") from None
        raise InputError(f"{path}: cannot be written: {error.strerror or error}.") from None


def _write_notes(sheet: Any, styles: Mapping[str, Any], title: str, file_name: str) -> None:
    name = f'"{file_name}"' if " " in file_name else file_name
    lines: list[tuple[str, tuple[str, ...]]] = [("title", (title,))]
    lines += [("", (sentence,)) for sentence in _ADVICE]
    lines += [("", ()), ("section", ("What to run next",))]
    lines += [("", (f"gsc check {name}", "", "", "Lists every problem, with its cell"))]
    lines += [
        ("", (f"gsc solve {name} --out results", "", "", "Finds a plan and writes it to the folder results"))
    ]
    for schema in SCHEMAS.values():
        lines += [("", ()), ("section", (f"Sheet {schema.name}: one row for each {schema.row}",))]
        lines += [("optional", ("column", "type", "if blank", "meaning"))]
        lines += [("wrapped", _described(column)) for column in schema.columns]
        if schema.further_columns:
            lines += [("", (schema.further_columns.replace("`", ""),))]
    lines += [("", ()), ("optional", ("setting", "type", "if absent", "meaning"))]
    lines += [("wrapped", _described(setting)) for setting in _workbook_settings()]
    for row, (style, cells) in enumerate(lines):
        for position, cell in enumerate(cells):
            if cell:
                sheet.write_string(row, position, cell, styles.get(style))
    for position, width in enumerate(_NOTES_WIDTHS):
        sheet.set_column(position, position, width)
    sheet.hide_gridlines(2)
    sheet.fit_to_pages(1, 0)


def _described(column: Column) -> tuple[str, ...]:
    return column.name, ", ".join(column.choices) or column.kind.value, if_blank(column), column.meaning


def _workbook_settings() -> list[Column]:
    return [setting for setting in SETTINGS if setting.name != "encoding"]


def _write_table(sheet: Any, styles: Mapping[str, Any], schema: Schema, rows: list[list[str]]) -> None:
    """The columns that the table has, and then the others that it may have."""
    known = {column.name: column for column in schema.columns}
    given = {name: cells for name, *cells in zip(*rows, strict=True)}
    for position, name in enumerate(dict.fromkeys([*given, *known])):
        column = known.get(name) or Column(name, Kind.NUMBER, "An indicator, listed in the sheet criteria")
        cells = given.get(name, [])
        is_text = column.kind in (Kind.TEXT, Kind.CHOICE, Kind.RATIO) and name != "value"
        style = styles["text"] if is_text else None
        sheet.set_column(position, position, max(8, *map(len, [name, *cells])) + 4, style)
        sheet.write_string(0, position, name, styles["required" if column.required else "optional"])
        sheet.write_comment(0, position, f"{column.meaning}. If blank: {if_blank(column)}.", {"x_scale": 2})
        for row, cell in enumerate(cells, 1):
            if cell and (is_text or not _is_number(cell)):
                sheet.write_string(row, position, cell, style)
            elif cell:
                is_large = cell.isdigit() and len(cell) > 3
                sheet.write_number(row, position, float(cell), styles["large"] if is_large else None)
        if choices := _choices(column):
            rule = {"validate": "list", "source": choices, "show_error": name != "scope"}  # or a site's id
            sheet.data_validation(1, position, _LAST_ROW, position, rule)
    sheet.freeze_panes(1, 1)
    sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})


def _choices(column: Column) -> list[str]:
    if column.kind is Kind.FLAG:
        return ["1", "0"]
    if column.name == "key":
        return [setting.name for setting in _workbook_settings()]
    return list(SCOPES if column.name == "scope" else column.choices)


def _is_number(cell: str) -> bool:
    return cell.removeprefix("-").replace(".", "", 1).isdigit()
