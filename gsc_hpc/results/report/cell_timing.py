"""How long this machine takes over a cell of the workbook, so that a time limit can allow for a large one."""

import io
import time
from functools import cache

from xlsxwriter import Workbook

from gsc_hpc.results.report.sheets import Book, SheetColumn

_ROWS = 1500


@cache
def seconds_per_cell() -> float:
    names = SheetColumn("Name", [f"C{row % 100}" for row in range(_ROWS)])
    figures = SheetColumn("Figure", [row / 7 for row in range(_ROWS)])
    columns = [names, figures] * 3
    started = time.monotonic()
    with Workbook(io.BytesIO(), {"in_memory": True}) as workbook:
        Book(workbook).table("Sample", columns)
    return (time.monotonic() - started) / (_ROWS * len(columns))
