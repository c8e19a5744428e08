"""The outcome of a greenfield study, as tables and as files."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gsc_hpc.errors import InputError
from gsc_hpc.model.demand_map import DemandMap
from gsc_hpc.results import notebook
from gsc_hpc.results.files import check_destination
from gsc_hpc.results.rows import Row
from gsc_hpc.results.texts import csv_text
from gsc_hpc.studies.placement.covering import ServiceLevel
from gsc_hpc.studies.placement.layout import Layout, distinct_names
from gsc_hpc.studies.placement.page import greenfield_page
from gsc_hpc.util.atomic import replace_files
from gsc_hpc.util.frames import Library, check_table_name, in_library

PAGE = "greenfield.html"
INTERRUPTED = "The search was interrupted."
TABLE_FILES = {
    "greenfield": "greenfield.csv",
    "sites": "greenfield-sites.csv",
    "customers": "greenfield-customers.csv",
    "dcs": "dcs.csv",
}
MOST_ASSIGNMENTS = 1_000_000  # rows of the table customers; past this it has only the last count


class Greenfield:
    """The sites that `gsc_hpc.greenfield` placed. Its public API is `table`, `write` and `is_interrupted`."""

    def __init__(
        self, demand: DemandMap, layouts: Sequence[Layout], level: ServiceLevel | None, is_interrupted: bool
    ) -> None:
        self._demand = demand
        self._layouts = layouts
        self._level = level
        self.is_interrupted = is_interrupted

    def table(self, name: str = "greenfield", library: Library = "polars") -> Any:
        """One table, with the columns of its CSV file.

        Args:
            name: "greenfield" has a row for each count of sites, "sites" for each site, and "customers" for
                each customer. "dcs" has the sites as candidates for a network.
            library: "polars", or "pandas" if that is installed.

        Raises:
            InputError: There is no such table or library.
        """
        import polars as pl

        check_table_name(name, TABLE_FILES)
        return in_library(pl.DataFrame(self._rows(name), infer_schema_length=None), library)

    def write(self, directory: str | os.PathLike[str]) -> None:
        """Write the four tables as CSV files, and greenfield.html.

        Raises:
            InputError: The folder cannot be written, or holds a network's own tables.
        """
        check_greenfield_folder(Path(directory))
        tables = {file: self._rows(name) for name, file in TABLE_FILES.items()}
        texts = {file: csv_text(tuple(rows[0]), rows) for file, rows in tables.items()}
        replace_files(Path(directory), texts | {PAGE: self._page()})

    def _repr_html_(self) -> str:
        return notebook.view(
            "Sites placed anywhere",
            notebook.cautions(self.is_interrupted, []),
            notebook.table("greenfield", self._rows("greenfield")),
        )

    def _page(self) -> str:
        return greenfield_page(self._demand, self._layouts, self._level, [INTERRUPTED] * self.is_interrupted)

    def _rows(self, name: str) -> list[Row]:
        if name == "greenfield":
            return [layout.figures(self._level) for layout in self._layouts]
        if name == "sites":
            return [{"sites": len(layout.sites)} | site for layout in self._layouts for site in layout.sites]
        if name == "dcs":
            return _candidates(self._layouts, self._demand.is_plane)
        fits = len(self._layouts) * len(self._demand.customers) <= MOST_ASSIGNMENTS
        return [row for layout in self._layouts[0 if fits else -1 :] for row in layout.assignments()]


def check_greenfield_folder(directory: Path) -> None:
    """A dcs.csv that no greenfield study wrote is the user's own."""
    check_destination(directory, (*TABLE_FILES.values(), PAGE))
    if (directory / "dcs.csv").exists() and not (directory / TABLE_FILES["greenfield"]).exists():
        raise InputError(
            f"{directory}: has a dcs.csv, which the results would replace. Choose another folder."
        )


def _candidates(layouts: Sequence[Layout], is_plane: bool) -> list[Row]:
    """Every site of the largest count, and those of the others that are somewhere else."""
    columns = ("x", "y", "status") if is_plane else ("lat", "lon", "town", "country", "status")

    def place(site: Mapping[str, Any]) -> tuple[Any, ...]:
        if is_plane or site["status"]:
            return tuple(np.round([site[axis] for axis in columns[:2]], 3))
        return site["town"], site["country"]

    sites = list(layouts[-1].sites)
    for layout in reversed(layouts[:-1]):
        taken = set(map(place, sites))
        sites += [site for site in layout.sites if place(site) not in taken]
    names = (
        f"Site {n}" if is_plane and not site["status"] else site["id"] for n, site in enumerate(sites, 1)
    )
    return [
        {"id": key} | {name: site[name] for name in columns}
        for key, site in zip(distinct_names(names), sites, strict=True)
    ]
