"""Where a result keeps its alternatives, and how those of an earlier result are cleared away."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from gsc_hpc.results.report.files import remove_reports
from gsc_hpc.results.report.ownership import may_replace

STEM = "alternatives"
FOLDER = STEM
COLUMNS: dict[str, type] = {
    "alternative": int,
    **dict.fromkeys(("objective", "extra", "extra_low", "extra_high"), float),
    "proven": bool,
    **dict.fromkeys(("cost", "co2", "water"), float),
    "sites_open": int,
    **dict.fromkeys(("opens", "closes", "alters", "folder"), str),
}


def remove_alternatives(directory: Path, plan_files: Iterable[str]) -> None:
    """They would pass for those of the new result. A user's own files stay."""
    table = directory / f"{STEM}.csv"
    with suppress(OSError):
        if not table.read_bytes().startswith(",".join(COLUMNS).encode()):
            return
        workbook = directory / f"{STEM}.xlsx"
        for path in (table, directory / f"{STEM}.html", *[workbook] * may_replace(workbook)):
            path.unlink(missing_ok=True)
        for folder in (directory / FOLDER).glob("[0-9]*"):
            remove_reports(folder)
            for name in plan_files:
                (folder / name).unlink(missing_ok=True)
            with suppress(OSError):
                folder.rmdir()
        (directory / FOLDER).rmdir()
