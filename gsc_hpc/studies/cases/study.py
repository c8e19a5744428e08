"""What `what_if` gives back."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gsc_hpc.results.files import check_destination
from gsc_hpc.results.result import Result
from gsc_hpc.results.rows import Row
from gsc_hpc.results.side_by_side.files import FILES, frame_of, write_side_by_side
from gsc_hpc.results.side_by_side.findings import COLUMNS
from gsc_hpc.util.frames import Library, check_table_name


@dataclass(frozen=True)
class WhatIfResult:
    """The base and its cases, side by side.

    Attributes:
        results: The full result of each case by its name, with "base" first. A case that the run did not
            reach has none.
    """

    results: dict[str, Result]
    _document: Row = field(repr=False)

    def table(self, name: str, library: Library = "polars") -> Any:
        """One table as a DataFrame, which has its columns even if it has no rows.

        Args:
            name: cases, sites, moves or design_changes.
            library: "polars", or "pandas" if that is installed.

        Returns:
            A new DataFrame.

        Raises:
            InputError: There is no such table or library.
        """
        check_table_name(name, COLUMNS)
        return frame_of(self._document[name], COLUMNS[name], library)

    def write(self, directory: str | os.PathLike[str]) -> None:
        """Write what `gsc whatif` writes: the page, the workbook, the tables and a folder for each case.

        Args:
            directory: Created if need be.

        Raises:
            InputError: The folder cannot be written, or holds a network's tables.
            OSError: Writing failed, as on a full disk.
        """
        check_destination(Path(directory), FILES)
        for row in self._document["cases"]:
            if row["case"] in self.results:
                self.results[row["case"]].write(Path(directory, row["folder"]))
        write_side_by_side(self._document, Path(directory))
