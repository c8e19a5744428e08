"""The sheets of an .xlsx workbook as grids."""

import re
import warnings
from contextlib import closing
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import polars as pl
from openpyxl import load_workbook
from openpyxl.utils import range_boundaries

from gsc_hpc.errors import InputError
from gsc_hpc.tables.grid import UNSAVED_FORMULA, Grid, frame_of, match_tables
from gsc_hpc.tables.problems import Problems
from gsc_hpc.tables.schema import MAX_WORKBOOK_BYTES

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_NEVER_CALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')


def read_workbook(path: Path, problems: Problems) -> dict[str, Grid | None]:
    try:
        with ZipFile(path) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions that it drops
            if sum(entry.file_size for entry in archive.infolist()) > MAX_WORKBOOK_BYTES:
                megabytes = MAX_WORKBOOK_BYTES // 10**6
                raise InputError(f"{path.name}: unpacks to over {megabytes} MB. Use a folder of CSV files.")
            return _read_sheets(path, archive, problems)
    except (InputError, OSError):
        raise
    except Exception as error:  # a damaged file fails in zipfile, XML or openpyxl, with no common type
        raise InputError(
            f"{path.name}: cannot be read as a workbook ({error}). Save it as .xlsx, without a password."
        ) from None


def _read_sheets(path: Path, archive: ZipFile, problems: Problems) -> dict[str, Grid | None]:
    with (
        closing(load_workbook(path, read_only=True, data_only=True)) as values,
        closing(load_workbook(path, read_only=True)) as formulas,
    ):
        # Libraries that write formulas without calculating them save a 0 and set this flag.
        zero_is_unsaved = bool(_NEVER_CALCULATED.search(archive.read("xl/workbook.xml")))
        labels = [(sheet.title, f"{path.name}, sheet {sheet.title}") for sheet in values.worksheets]
        grids: dict[str, Grid | None] = {}
        for name, index in match_tables(labels, problems).items():
            sheet = values.worksheets[index]
            xml = archive.read(sheet._worksheet_path)  # openpyxl's streaming mode omits merged ranges
            formula_cells = _formula_cells(formulas.worksheets[index]) if _FORMULA.search(xml) else set()
            text, numbers = _cells(sheet, formula_cells, zero_is_unsaved)
            for merged in _MERGED.findall(xml):
                _fill_down(text, merged.decode())
                _fill_down(numbers, merged.decode())
            grids[name] = Grid(labels[index][1], frame_of(text, pl.String), frame_of(numbers, pl.Float64))
        return grids


def _rows(sheet: Any) -> Any:
    sheet.reset_dimensions()  # the size that a sheet declares is often wrong
    return sheet.iter_rows()


def _formula_cells(sheet: Any) -> set[tuple[int, int]]:
    return {(cell.row, cell.column) for row in _rows(sheet) for cell in row if cell.data_type == "f"}


def _cells(
    sheet: Any, formula_cells: set[tuple[int, int]], zero_is_unsaved: bool
) -> tuple[list[list[Any]], list[list[Any]]]:
    text, numbers = [], []
    for row, cells in enumerate(_rows(sheet), 1):
        pairs = [
            (UNSAVED_FORMULA, None)
            if (row, column) in formula_cells and _is_unsaved(cell, zero_is_unsaved)
            else _text_and_number(cell)
            for column, cell in enumerate(cells, 1)
        ]
        while pairs and pairs[-1][0] is None:
            pairs.pop()
        text.append([shown for shown, _ in pairs])
        numbers.append([number for _, number in pairs])
    return text, numbers


def _is_unsaved(cell: Any, zero_is_unsaved: bool) -> bool:
    if cell.value is None:
        return cell.data_type != "str"  # which marks a saved result of ""
    return zero_is_unsaved and cell.value == 0


def _text_and_number(cell: Any) -> tuple[str | None, float | None]:
    value = cell.value
    if value is None:
        return None, None
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value), None
    if not float(value).is_integer():
        return repr(value), value
    shown_as = cell.number_format  # the format 000 shows 7 as the id 007
    return str(int(value)).zfill(len(shown_as) if set(shown_as) == {"0"} else 0), float(value)


def _fill_down(rows: list[list[Any]], merged: str) -> None:
    """A cell merged over several rows holds for each of them."""
    column, top, _, bottom = range_boundaries(merged)
    if top > len(rows) or column > len(rows[top - 1]):
        return
    for row in rows[top:bottom]:
        row.extend([None] * (column - len(row)))
        row[column - 1] = rows[top - 1][column - 1]
