"""What `what_if` gives back."""

import os
from pathlib import Path

from gsc_hpc.results.files import check_destination
from gsc_hpc.results.result import Result
from gsc_hpc.results.rows import Row
from gsc_hpc.results.side_by_side.files import FILES, write_side_by_side
from gsc_hpc.results.side_by_side.findings import COLUMNS
from gsc_hpc.results.table_result import StudyResult


class WhatIfResult(StudyResult):
    """The base and its cases, side by side. Its tables are "cases", "sites", "moves" and "design_changes".

    Attributes:
        results: The full result of each case by its name, with "base" first. A case that the run did not
            reach has none.
        document: The content of side-by-side.json.
    """

    _TITLE = "the cases side by side"
    _TABLES = COLUMNS
    _SHOWN = ("case", "status", "objective", "difference", "cost", "co2", "sites_open", "opens", "closes")

    def __init__(self, results: dict[str, Result], document: Row) -> None:
        super().__init__(document)
        self.results = results

    def write(self, directory: str | os.PathLike[str]) -> None:
        """Write what `gsc whatif` writes: the page, the workbook, the tables and a folder for each case.

        Args:
            directory: Created if need be.

        Raises:
            InputError: The folder cannot be written, or holds a network's tables.
            OSError: Writing failed, as on a full disk.
        """
        check_destination(Path(directory), FILES)
        for row in self.document["cases"]:
            if row["case"] in self.results:
                self.results[row["case"]].write(Path(directory, row["folder"]))
        write_side_by_side(self.document, Path(directory))
