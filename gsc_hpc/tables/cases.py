"""The network of a case. Its tables are edited and read again, so that every check applies.

What `changes` can express is added to the end of that table. Anything else is written into its own.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from math import isfinite

import polars as pl

from gsc_hpc.errors import InputError
from gsc_hpc.model.block_networks import BlockNetworks
from gsc_hpc.model.network import NODE_TYPES, Network
from gsc_hpc.model.what_ifs import EMPTIED, Case, WhatIfRow
from gsc_hpc.tables.assembly.changes import columns_of
from gsc_hpc.tables.reading import read_frames
from gsc_hpc.tables.vocabulary.changeable import CHANGEABLE, KEYS
from gsc_hpc.tables.vocabulary.horizon_schema import ALL_PERIODS, EXPECTED
from gsc_hpc.tables.vocabulary.names import Vocabulary, choice_of, suggestion
from gsc_hpc.tables.vocabulary.schema import SCOPES
from gsc_hpc.tables.vocabulary.what_if_schema import LIMIT_KEYS, WHAT_IFS
from gsc_hpc.tables.write.frames import given_tables, with_blank_costs
from gsc_hpc.util.wording import joined, quoted

_Cells = dict[str, str | None]  # one row of a table
_CELL = re.compile(r"(\w+), row (\d+), column (\w+): (.*)", re.DOTALL)
_POOLED = {"period": ALL_PERIODS, "scenario": EXPECTED}
_KEYS = KEYS | {
    "limits": {key: key for key in (*LIMIT_KEYS, *_POOLED)} | dict.fromkeys(("id", "site", "group"), "scope"),
    "periods": {"id": "id", "period": "id"},
    "scenarios": {"id": "id", "scenario": "id"},
}
_SCOPES = Vocabulary(SCOPES)


class CaseNetworks:
    def __init__(self, base: Network) -> None:
        self._base = base

    @cached_property
    def _tables(self) -> dict[str, pl.DataFrame]:
        """A limit that is a share of last year's figure keeps the max that it has in the base."""
        limits = tuple(replace(limit, share=None, share_of=None) for limit in self._base.limits)
        base = replace(self._base, limits=limits)
        return with_blank_costs(base, given_tables(base, without=[WHAT_IFS]))

    @cached_property
    def _usual_warnings(self) -> set[str]:
        """The base has these under the names of the user's own files."""
        return set(read_frames(self._tables, self._base.name, is_logged=False).warnings)

    def network(self, case: Case) -> Network:
        """Raises InputError, which names the cells of the case."""
        base = self._base
        if not case.rows:
            return base
        editor = _Editor(base, self._tables, case)
        editor.apply()
        try:
            network = read_frames(editor.tables(), base.name, is_logged=False)
        except InputError as error:
            raise InputError(*map(editor.located, error.problems)) from None
        new = [editor.located(text) for text in network.warnings if text not in self._usual_warnings]
        if base.blocks is None and network.blocks:  # so that its results have the form of the base's
            network = BlockNetworks(network).block(0, 0)
        return replace(network, warnings=(*base.warnings, *new))


class _Editor:
    def __init__(self, base: Network, tables: dict[str, pl.DataFrame], case: Case) -> None:
        self._base = base
        self._given = tables
        self._case = case
        self._edited: dict[str, list[_Cells]] = {}
        self._authors: dict[int, WhatIfRow] = {}  # by the `id` of a row that is in `_edited`

    def apply(self) -> None:
        problems: list[str] = []
        for row in self._case.rows:
            try:
                if _is_change(row):
                    self._add_change(row)
                elif row.table == "settings":
                    self._edit_setting(row)
                else:
                    self._edit(row)
            except InputError as error:
                problems += error.problems
        if problems:
            raise InputError(*problems)

    def tables(self) -> dict[str, object]:
        return {**self._given, **{name: rows or None for name, rows in self._edited.items()}}

    def located(self, message: str) -> str:
        """A message about the edited tables, as one about the cell of the case that is behind it."""
        if found := _CELL.fullmatch(message):
            table, number, column, what = found.groups()
            cells = self._edited.get(table, [])[int(number) - 2 :][:1]
            if cells and (author := self._authors.get(id(cells[0]))):
                if table == "changes" or column in author.keys:
                    return f"{author.where(column)}: {what}"
                return f"{author.where('')}: with this change, column {column} of {table}: {what}"
        return f"{self._case.rows[0].where('case')}: in the case {quoted(self._case.name)}, {message}"

    def _rows(self, table: str) -> list[_Cells]:
        if table not in self._edited:
            self._edited[table] = self._given.get(table, pl.DataFrame()).cast(pl.String).to_dicts()
        return self._edited[table]

    def _add(self, table: str, cells: _Cells, author: WhatIfRow) -> _Cells:
        self._rows(table).append(cells)
        self._authors[id(cells)] = author
        return cells

    def _add_change(self, row: WhatIfRow) -> None:
        _check_keys(row, [key for key in row.keys if key not in LIMIT_KEYS])
        cells: _Cells = {"table": row.table, "column": row.column, **row.keys}
        cells["value"] = "free" if row.value == EMPTIED else row.value
        cells["factor"] = None if row.factor is None else repr(row.factor)
        self._add("changes", cells, row)

    def _edit_setting(self, row: WhatIfRow) -> None:
        _check_keys(row, ())
        settings = self._rows("settings")
        cells = next((cells for cells in settings if cells["key"] == row.column), None)
        cells = cells or self._add("settings", {"key": row.column}, row)
        self._write(cells, "value", row)
        if cells["value"] is None:
            settings.remove(cells)

    def _edit(self, row: WhatIfRow) -> None:
        if row.table == "lanes" and not self._base.lanes.is_listed:
            what = f"the lanes are built from coordinates, so they have no {row.column} of their own."
            raise _fault(row, "column", f"{what} Change modes instead.")
        keys = _KEYS.get(row.table) or {key: key for key in row.keys if key in columns_of(row.table)}
        _check_keys(row, list(keys))
        if row.table == "limits":
            self._edit_limits(row, {keys[key]: cell for key, cell in row.keys.items()})
            return
        picked = self._rows(row.table)
        if not picked:
            raise _fault(row, "table", f"this change matches no row of {row.table}, which has none.")
        for key, typed in row.keys.items():
            known = [cells.get(keys[key]) or "" for cells in picked]
            picked = [cells for cells, cell in zip(picked, known, strict=True) if _is_same(cell, typed)]
            if not picked:
                what = f"this change matches no row of {row.table}: none has the {key} {quoted(typed)}."
                raise _fault(row, key, what + suggestion(typed, known))
        heading = f"{row.column} (km)" if row.column in ("x", "y") else row.column
        for cells in picked:
            self._write(cells, heading, row)

    def _edit_limits(self, row: WhatIfRow, keys: dict[str, str]) -> None:
        """A limit that is not there is added, and one that is left with no bound is removed."""
        keys = self._limit_keys(keys)
        for axis in _POOLED:
            if keys.get(axis, _POOLED[axis]) != _POOLED[axis]:
                self._split_limits(axis, keys)
        limits = self._rows("limits")
        picked = [cells for cells in limits if _has_keys(cells, keys)]
        for axis, pooled in _POOLED.items():
            if row.factor is None and len({cells.get(axis) == pooled for cells in picked}) > 1:
                what = f"this picks limits on single {axis}s, and one over them all. Give the {axis}."
                raise _fault(row, axis, what)
        if not picked:
            if row.column not in ("max", "min") or row.value in ("", EMPTIED) or "metric" not in keys:
                what = (
                    "this change matches no limit. To add one, give its metric, and a value for max or min."
                )
                raise _fault(row, "metric", what)
            scope = "customers" if keys["metric"] in ("service", "mean_km", "collected") else "total"
            picked = [self._add("limits", {"scope": scope, **keys}, row)]
        for cells in picked:
            self._write(cells, row.column, row)
        limits[:] = [cells for cells in limits if cells.get("max") or cells.get("min")]

    def _limit_keys(self, keys: dict[str, str]) -> dict[str, str]:
        """In the words of `Network.table`. What is unknown is left for the reader to report."""
        words = {axis: pooled for axis, pooled in _POOLED.items() if keys.get(axis, "").casefold() == pooled}
        if "metric" in keys:
            words["metric"] = choice_of(columns_of("limits")["metric"], keys["metric"]) or keys["metric"]
        base = self._base
        names = {*base.node_ids[: base.first_customer], *(base.declared or base).groups}
        names.update(base.customer_groups.names if base.customer_groups else ())
        if "scope" in keys and keys["scope"] not in names:
            words["scope"] = _SCOPES.find_any(keys["scope"]) or keys["scope"]
        return keys | words

    def _split_limits(self, axis: str, keys: dict[str, str]) -> None:
        """A limit that holds in each period, or scenario, gets a row for each, so that one may differ."""
        ids = getattr(self._base.horizon, f"{axis}s")
        others = {key: cell for key, cell in keys.items() if key not in _POOLED}
        limits = self._rows("limits")
        if keys[axis] in ids:
            limits[:] = [
                part
                for cells in limits
                for part in (
                    [cells | {axis: id_} for id_ in ids]
                    if not cells.get(axis) and _has_keys(cells, others)
                    else [cells]
                )
            ]

    def _write(self, cells: _Cells, heading: str, row: WhatIfRow) -> None:
        self._authors[id(cells)] = row
        if row.factor is None:
            cells[heading] = None if row.value == EMPTIED else row.value
            return
        before = cells.get(heading) or repr(columns_of(row.table)[row.column].default)
        sign = "%" * before.endswith("%")
        after = float(before.removesuffix("%")) * row.factor
        cells[heading] = f"{after!r}{sign}" if isfinite(after) else None  # a blank stays blank


def _is_change(row: WhatIfRow) -> bool:
    return row.column in CHANGEABLE.get(row.table, ()) and (row.value != EMPTIED or row.column == "status")


def _fault(row: WhatIfRow, column: str, what: str) -> InputError:
    return InputError(f"{row.where(column)}: {what}")


def _check_keys(row: WhatIfRow, allowed: Sequence[str]) -> None:
    for key in row.keys:
        if key in allowed:
            continue
        if key in _POOLED:
            subject = "an emptied cell" if row.value == EMPTIED else f"{row.column} of {row.table}"
            raise _fault(row, key, f"{subject} cannot differ by {key}. Leave this blank.")
        own = list(dict.fromkeys(_KEYS.get(row.table, {}).values()))
        how = f"Its rows are picked by {joined(own)}." if own else "Leave it blank."
        raise _fault(row, key, f"picks no rows of {row.table}. {how}")


def _has_keys(cells: _Cells, keys: dict[str, str]) -> bool:
    return all(_is_same(cells.get(key) or "", typed) for key, typed in keys.items())


def _is_same(cell: str, typed: str) -> bool:
    """Either may have its kind before it, as `plant:ID` has. A number may end in ".0"."""
    kinds = [f"{kind}:" for kind in (*NODE_TYPES, "group")]
    if cell in (typed, f"{typed}.0") or any(typed == kind + cell for kind in kinds):
        return True
    return typed not in SCOPES and any(cell == kind + typed for kind in kinds)
