"""Puts the report and the workbook in a results folder."""

import logging
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from gsc_hpc.errors import SolverError
from gsc_hpc.results.report.lifting import lift_study
from gsc_hpc.results.report.ownership import may_replace
from gsc_hpc.results.report.study import Study
from gsc_hpc.util.atomic import replace_files

LOG = logging.getLogger("gsc_hpc")
PAGE = "report.html"
WORKBOOKS = ("results.xlsx", "results-new.xlsx")  # the second is for when the first cannot be replaced


def write_page(study: Study, directory: Path) -> Path:
    from gsc_hpc.results.report.html_file import report_html

    replace_files(directory, {PAGE: report_html(lift_study(study, directory))})
    return directory / PAGE


def write_workbook(study: Study, directory: Path) -> Path:
    from gsc_hpc.results.report.workbook import results_workbook

    content, problems = results_workbook(lift_study(study, directory)), []
    for place, name in enumerate(WORKBOOKS):
        if problem := _replace_workbook(directory / name, content):
            problems.append(problem)
            continue
        if problems:
            LOG.warning("%s The workbook is in %s instead.", problems[0], directory / name)
        _remove(directory, WORKBOOKS[place + 1 :])
        return directory / name
    raise SolverError(" ".join(problems))


def _replace_workbook(path: Path, content: bytes) -> str | None:
    """Says what kept it from being written."""
    if not may_replace(path):
        return f"{path} is left as it is, since it may hold your own work."
    try:
        replace_files(path.parent, {path.name: content})
    except OSError as error:
        return f"{path} cannot be replaced ({error.strerror or error}); it may be open in Excel."
    return None


def add_reports(study: Study, directory: Path) -> None:
    """For a plan that is already on the disk, and that no failure here may cost."""
    study = lift_study(study, directory)  # so that both files share what is worked out
    for write, names in ((write_page, (PAGE,)), (write_workbook, WORKBOOKS)):
        try:
            write(study, directory)
        except Exception as error:
            _remove(directory, names)  # an earlier one would pass for this plan's
            reason = str(error).rstrip(".") or type(error).__name__
            LOG.warning(
                "%s was not written: %s. The other results stand; try `gsc report %s`.",
                *(names[0], reason, directory),
            )


def remove_reports(directory: Path) -> None:
    _remove(directory, (PAGE, *WORKBOOKS))


def _remove(directory: Path, names: Iterable[str]) -> None:
    for name in names:
        with suppress(OSError):
            if name == PAGE or may_replace(directory / name):
                (directory / name).unlink(missing_ok=True)
