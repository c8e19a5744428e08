"""The sheets of an .xlsx workbook as grids."""

from pathlib import Path
from zipfile import ZipFile

from gsc_hpc.errors import InputError
from gsc_hpc.tables import sizes
from gsc_hpc.tables.grid import TABLES, Grid, match_tables
from gsc_hpc.tables.names import fold
from gsc_hpc.tables.problems import Problems
from gsc_hpc.tables.sizes import Unreadable
from gsc_hpc.tables.xlsx_package import Package
from gsc_hpc.tables.xlsx_sheet import read_sheet

_FOR_PEOPLE = ("notes", "readme", "about", "instructions")


def read_workbook(path: Path, problems: Problems) -> dict[str, Grid | None]:
    try:
        if path.stat().st_size > sizes.MAX_WORKBOOK_BYTES:
            raise Unreadable(f"it is larger than {sizes.MAX_WORKBOOK_BYTES // 10**6} MB")
        with ZipFile(path) as archive:
            return _read_sheets(path.name, Package(archive), problems)
    except Unreadable as error:
        raise InputError(f"{path.name}: cannot be read: {error}. Use a folder of CSV files.") from None
    except (OSError, MemoryError):
        raise
    except Exception as error:  # a damaged file fails in zipfile, zlib or XML, with no common type
        raise InputError(
            f"{path.name}: cannot be read as a workbook ({error}). Save it as .xlsx, without a password."
        ) from None


def _read_sheets(book: str, package: Package, problems: Problems) -> dict[str, Grid | None]:
    in_view = {TABLES.find_any(sheet.title) for sheet in package.sheets if not sheet.is_hidden}
    sheets = []
    for sheet in package.sheets:
        if sheet.is_hidden and TABLES.find(sheet.title) in {None, *in_view}:
            problems.warn(f"{book}, sheet {sheet.title}", "is hidden, and is ignored.")
        elif fold(sheet.title) not in _FOR_PEOPLE:
            sheets.append(sheet)
    labels = [(sheet.title, f"{book}, sheet {sheet.title}") for sheet in sheets]
    grids: dict[str, Grid | None] = {}
    for name, index in match_tables(labels, problems).items():
        source = labels[index][1]
        if sheets[index].is_hidden:
            problems.warn(source, f"is hidden, but is read as the {name} table. Rename it to leave it out.")
        try:
            grids[name] = read_sheet(package, sheets[index], source)
        except Unreadable as error:
            problems.add(source, f"cannot be read: {error}.")
            grids[name] = None
    return grids
