"""The files of a front."""

import re
from contextlib import suppress
from pathlib import Path

from gsc_hpc.results.files import PLAN_FILES, check_destination, plan_files, solution_document
from gsc_hpc.results.report.files import add_reports, remove_reports
from gsc_hpc.results.report.study import Study
from gsc_hpc.results.texts import csv_text, json_text
from gsc_hpc.studies.front.result import Front
from gsc_hpc.util.atomic import replace_files


def write_front(front: Front, directory: Path) -> None:
    """front.json follows the points, so that whoever sees it finds the plans that go with it."""
    check_destination(directory)
    rows = front.document["points"]
    for row, result in zip(rows, front.results, strict=True):
        replace_files(directory / row["folder"], plan_files(result, directory / row["folder"]))
        remove_reports(directory / row["folder"])  # `gsc report` may have made them for an earlier point
    replace_files(
        directory, {"front.csv": csv_text(tuple(rows[0]), rows), "front.json": json_text(front.document)}
    )
    _remove_earlier_points(directory, {directory / row["folder"] for row in rows})
    add_reports(Study([solution_document(result) for result in front.results], front.document), directory)


def remove_front(directory: Path) -> None:
    """An earlier run's front must not be taken for that of a network which now has no plan."""
    if (directory / "front.json").exists():
        replace_files(directory, dict.fromkeys(["front.json", "front.csv"]))
        _remove_earlier_points(directory, set())


def _remove_earlier_points(directory: Path, current: set[Path]) -> None:
    """Only our own files: a folder that holds anything else stays."""
    for folder in set(directory.glob("points/*")) - current:
        if re.fullmatch(r"\d+", folder.name) and folder.is_dir():
            replace_files(folder, dict.fromkeys(PLAN_FILES))
            remove_reports(folder)
            with suppress(OSError):
                folder.rmdir()
