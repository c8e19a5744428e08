"""The flows of a result that keeps them in a Parquet file."""

import logging
from pathlib import Path

import numpy as np

from gsc_hpc.errors import InputError
from gsc_hpc.results.flow_file import read_flows
from gsc_hpc.results.report.study import Row
from gsc_hpc.util.arrays import Floats, Index, Mask

LOG = logging.getLogger("gsc_hpc")


class FlowFile:
    """One that cannot be read has no rows, and a `problem`: the rest of a report does not depend on it."""

    def __init__(self, path: Path, periods: list[str | None], scenarios: list[str | None]) -> None:
        import polars as pl  # slow to import

        def number(name: str, ids: list[str | None]) -> pl.Expr:
            numbers = {key or "": at for at, key in enumerate(ids)}
            return pl.col(name).fill_null("").replace_strict(numbers, return_dtype=pl.Int64)

        self.problem = ""
        self.numbers: Index = np.zeros(0, np.int64)
        try:
            self._frame = read_flows(path)
            blocks = number("period", periods) * len(scenarios) + number("scenario", scenarios)
            self.numbers = self._frame.select(blocks).to_series().to_numpy()
        except (InputError, pl.exceptions.PolarsError):
            fault = "cannot be read as this plan's" if path.exists() else "is missing"
            self.problem = f"{path.name} {fault}"
            LOG.warning("%s: %s, so its flows are left out.", path.parent, self.problem)

    def weights(self) -> Floats:
        weight = self._frame.get_column("weight", default=None)
        return (self._frame["quantity"] if weight is None or weight.null_count() else weight).to_numpy()

    def rows(self, wanted: Mask) -> list[Row]:
        return self._frame.filter(wanted).to_dicts() if wanted.any() else []
