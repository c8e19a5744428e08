"""Reads a network from a folder of CSV files, a workbook or a benchmark file."""

import os
from dataclasses import replace
from pathlib import Path

from gsc_hpc.errors import InputError
from gsc_hpc.network.model import Network
from gsc_hpc.tables.benchmarks import FORMATS, read_benchmark
from gsc_hpc.tables.problems import Problems
from gsc_hpc.tables.sizes import MAX_FILE_BYTES

_WORKBOOKS = (".xlsx", ".xlsm")


def read(path: str | os.PathLike[str], format: str | None = None) -> Network:
    """Read and check a network. Raises `InputError` with every problem found.

    `format` names the layout of a benchmark file (tscflp, orlib or avella) where it cannot be detected.
    """
    path = Path(path)
    if format is not None and format not in FORMATS:
        raise InputError(f"Unknown format {format!r}. Choose from {', '.join(FORMATS)}.")
    try:
        return replace(_read(path, format), name=path.resolve().name)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file or folder.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}.") from None


def _read(path: Path, format: str | None) -> Network:
    size, suffix = path.stat().st_size, path.suffix.lower()
    if path.is_dir() or suffix in _WORKBOOKS:
        if format is not None:
            raise InputError(f"{path}: --format is for benchmark files, not for folders or workbooks.")
        return _read_tables(path)
    if format is None and suffix in (".csv", ".tsv"):
        raise InputError(f"{path}: this is one table. Give the folder that holds all the network's tables.")
    if suffix in (".xls", ".xlsb", ".ods", ".numbers"):
        raise InputError(f"{path}: save this workbook as .xlsx.")
    if size > MAX_FILE_BYTES:
        raise InputError(f"{path}: is larger than {MAX_FILE_BYTES // 10**9} GB.")
    return read_benchmark(path, format)


def _read_tables(path: Path) -> Network:
    # Polars and openpyxl are slow to import, so each loads only when it is needed.
    from gsc_hpc.tables.assembly import assemble

    problems = Problems()
    if path.is_dir():
        from gsc_hpc.tables.csv_folder import read_folder

        grids = read_folder(path, problems)
    else:
        from gsc_hpc.tables.workbook import read_workbook

        grids = read_workbook(path, problems)
    return assemble(str(path), grids, problems)
