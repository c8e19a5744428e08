"""The files of results side by side, and their tables as DataFrames."""

import logging
from pathlib import Path
from typing import Any

from gsc_hpc.results.files import check_destination
from gsc_hpc.results.report.ownership import may_replace
from gsc_hpc.results.rows import Row
from gsc_hpc.results.side_by_side.findings import COLUMNS
from gsc_hpc.results.side_by_side.page import side_by_side_page
from gsc_hpc.results.texts import csv_text, json_text
from gsc_hpc.util.atomic import replace_files
from gsc_hpc.util.frames import Library, in_library

STEM = "side-by-side"
PAGE = f"{STEM}.html"
DOCUMENT = f"{STEM}.json"
TABLES = {
    "cases.csv": "cases",
    "case-sites.csv": "sites",
    "moved-customers.csv": "moves",
    "design-changes.csv": "design_changes",
}
FILES = (*TABLES, PAGE, f"{STEM}.xlsx", DOCUMENT)


def write_side_by_side(document: Row, directory: Path) -> None:
    """A table with no rows has no file."""
    check_destination(directory, FILES)
    texts = {
        file: csv_text(tuple(COLUMNS[key]), document[key]) if document[key] else None
        for file, key in TABLES.items()
    }
    replace_files(directory, texts | {DOCUMENT: json_text(document)})
    write_page_and_workbook(document, directory, STEM)


def write_page_and_workbook(document: Row, directory: Path, stem: str) -> None:
    from gsc_hpc.results.side_by_side.workbook import side_by_side_workbook

    name = f"{stem}.xlsx"
    replace_files(directory, {f"{stem}.html": side_by_side_page(document, name)})
    try:
        if not may_replace(directory / name):
            raise PermissionError(0, "it may hold your own work")
        replace_files(directory, {name: side_by_side_workbook(document)})
    except OSError as error:
        logging.getLogger("gsc_hpc").warning("%s is not replaced: %s.", directory / name, error.strerror)


def frame_of(rows: list[Row], columns: dict[str, type], library: Library) -> Any:
    import polars as pl

    return in_library(pl.DataFrame({name: [row[name] for row in rows] for name in columns}, columns), library)
