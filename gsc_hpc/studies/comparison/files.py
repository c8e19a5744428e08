"""The files of a comparison."""

from pathlib import Path

from gsc_hpc.results.files import check_destination
from gsc_hpc.results.rows import Row
from gsc_hpc.results.texts import csv_text, json_text
from gsc_hpc.studies.comparison.page import HEDGED_REPORT, comparison_page
from gsc_hpc.util.atomic import replace_files

PAGE, DOCUMENT = "comparison.html", "comparison.json"
TABLES = {
    "what-ifs.csv": "what_ifs",
    "wanted-sites.csv": "sites",
    "designs.csv": "designs",
    "design-sites.csv": "design_sites",
    "outcomes.csv": "outcomes",
}
FILES = (*TABLES, PAGE, DOCUMENT)


def write_comparison(document: Row, directory: Path) -> None:
    """A table with no rows has no file. comparison.json comes last."""
    check_destination(directory, FILES)
    tables = {file: document[key] for file, key in TABLES.items()}
    texts = {file: csv_text(tuple(rows[0]), rows) if rows else None for file, rows in tables.items()}
    page = comparison_page(document, (directory / HEDGED_REPORT).is_file())
    replace_files(directory, texts | {PAGE: page, DOCUMENT: json_text(document)})
