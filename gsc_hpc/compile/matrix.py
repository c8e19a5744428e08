"""Collect the rows of a sparse matrix, a family at a time."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gsc_hpc.util.arrays import Floats, Index, Ints


class RowCollector:
    def __init__(self) -> None:
        self.n_rows = 0
        self.blocks: list[tuple[str, Index]] = []  # each kind of row in order, with what each row is about
        self._bounds: list[tuple[NDArray, ...]] = [(np.zeros(0), np.zeros(0))]
        self._entries: list[tuple[NDArray, ...]] = []

    def add_rows(
        self, kind: str, subjects: Index, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf
    ) -> Ints:
        count = len(subjects)
        self.blocks.append((kind, subjects))
        self._bounds.append((np.full(count, lower, float), np.full(count, upper, float)))
        self.n_rows += count
        return np.arange(self.n_rows - count, self.n_rows, dtype=np.int32)

    def put(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        """Set entries, broadcasting the arguments. Zeros, and entries in row -1, are left out."""
        arrays = np.broadcast_arrays(rows, columns, values)
        kept = (arrays[0] >= 0) & (arrays[2] != 0)
        self._entries.append(tuple(array[kept] for array in arrays))

    def row_bounds(self) -> tuple[Floats, Floats]:
        lower, upper = map(np.concatenate, zip(*self._bounds, strict=True))
        return lower, upper

    def pop_entries(self) -> tuple[Index, Index, Floats]:
        """Their rows, columns and values."""
        entries = self._entries or [(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))]
        self._entries = []
        rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
        return rows, columns, values
