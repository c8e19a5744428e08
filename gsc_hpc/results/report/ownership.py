"""Tells a workbook that may be replaced from a user's own of the same name."""

import re
import zipfile
from pathlib import Path

AUTHOR = "gsc-hpc results"
_SHEETS = re.compile(
    rb"(Summary|Warnings|Front|Sites|Flows|Production|Customers|Binding|Breakdown|Convergence|Diagnosis|Run)"
    rb"( \d+)?"
)
# A user may well add a sheet with one of these names, so they are ours only if the keywords list them.
_LISTED_SHEETS = re.compile(
    rb"(Products|Made|Unserved|Orders|Service|Service limits"
    rb"|Timeline|Periods|Scenarios|Totals|Limits|Outage effects|Outages|Shortages|Mean flows"
    rb"|Runs|Stock|Passed|Uncollected|Machines|Throughputs|Materials|Baseline lanes|Baseline breaks)( \d+)?"
)
_MOST_BYTES = 1 << 20


def properties(sheet_names: list[str]) -> dict[str, str]:
    listed = [name for name in sheet_names if _LISTED_SHEETS.fullmatch(name.encode())]
    return {"author": AUTHOR, "keywords": ", ".join(listed)}


def may_replace(path: Path) -> bool:
    """True if nothing is there, or a results workbook to which no sheet has been added."""
    if not path.exists():
        return True
    try:
        with zipfile.ZipFile(path) as archive:
            about, contents = (
                archive.open(part).read(_MOST_BYTES) for part in ("docProps/core.xml", "xl/workbook.xml")
            )
    except Exception:  # zipfile fails in many ways, and each means that the file is not known to be ours
        return False
    names = re.findall(rb'<(?:\w+:)?sheet\b[^>]*?\bname="([^"]*)"', contents)
    return f">{AUTHOR}<".encode() in about and all(
        _SHEETS.fullmatch(name) or (_LISTED_SHEETS.fullmatch(name) and name in about) for name in names
    )
