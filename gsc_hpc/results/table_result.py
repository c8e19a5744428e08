"""What the results of the studies have in common."""

from collections.abc import Mapping
from typing import Any, ClassVar

from gsc_hpc.results import notebook
from gsc_hpc.results.columns import Maybe
from gsc_hpc.results.rows import Row
from gsc_hpc.util.frames import Library, check_table_name, in_library

Columns = Mapping[str, type]


def typed(kind: type, names: str) -> dict[str, type]:
    return dict.fromkeys(names.split(), kind)


class StudyResult:
    """Has the content of the study's JSON file as `document`."""

    _TITLE: ClassVar[str]
    # The first is the main one. A table has these columns with these types, and any others of its rows.
    _TABLES: ClassVar[Mapping[str, Columns]]
    _SHOWN: ClassVar[tuple[str, ...]] = ()  # the columns of the main table that a notebook shows

    def __init__(self, document: Row) -> None:
        self.document = document

    @classmethod
    def stored_shape(cls) -> Row:
        """What a stored document must have, for `shapes.conform`."""
        tables = {
            name: [{x: Maybe(kind) for x, kind in types.items()}] for name, types in cls._TABLES.items()
        }
        return tables | {"network": {}, "run": {}, "warnings": Maybe([str])}

    @property
    def is_interrupted(self) -> bool:
        """Whether Ctrl-C ended the study early."""
        return bool(self.document.get("run", {}).get("interrupted"))

    @property
    def warnings(self) -> list[str]:
        """To read before trusting the rest."""
        return self.document.get("warnings") or []

    def table(self, name: str | None = None, library: Library = "polars") -> Any:
        """One table as a DataFrame, which has its columns even if it has no rows.

        Args:
            name: One of those that the class lists. By default, the first.
            library: "polars", or "pandas" if that is installed.

        Returns:
            A new DataFrame.

        Raises:
            InputError: There is no such table or library.
        """
        import polars as pl

        name = self._main if name is None else name
        check_table_name(name, self._TABLES)
        rows = self._rows(name)
        types: Mapping[str, Any] = self._TABLES[name]
        is_whole = not rows or rows[0].keys() <= types.keys()
        names = types if is_whole else dict.fromkeys([*rows[0], *types])
        columns = [pl.Series(x, [row.get(x) for row in rows], types.get(x), strict=False) for x in names]
        return in_library(pl.DataFrame(columns), library)

    @property
    def _main(self) -> str:
        return next(iter(self._TABLES))

    def _rows(self, name: str) -> list[Row]:
        return self.document[name]

    def _remarks(self) -> list[str]:
        return []

    def _repr_html_(self) -> str:
        return notebook.view(
            f"{self.document.get('network', {}).get('name') or 'Network'}: {self._TITLE}",
            notebook.cautions(self.is_interrupted, self.warnings),
            notebook.table(self._main, self._rows(self._main), self._SHOWN),
            notebook.notes(self._remarks()),
        )

    def __repr__(self) -> str:
        counts = ", ".join(f"{name}: {len(self._rows(name)):,}" for name in self._TABLES)
        return f"<{type(self).__name__} with rows of {counts}>"
