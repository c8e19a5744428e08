"""A result with the next best designs: their rows in solution.json, and their files."""

import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from gsc_hpc.model.gap import OPTIMAL_GAP
from gsc_hpc.results.alternative_files import COLUMNS, FOLDER, STEM
from gsc_hpc.results.files import solution_document
from gsc_hpc.results.result import Result
from gsc_hpc.results.rows import Row
from gsc_hpc.results.side_by_side.files import frame_of, write_page_and_workbook
from gsc_hpc.results.side_by_side.findings import findings
from gsc_hpc.results.side_by_side.outline import Place, outline_of
from gsc_hpc.results.texts import csv_text
from gsc_hpc.util.atomic import replace_files
from gsc_hpc.util.frames import Library


class Alternative(NamedTuple):
    """The bound and the gap are those of its place in the order."""

    result: Result
    lower_bound: float | None
    gap: float | None


@dataclass(frozen=True)
class ResultWithAlternatives(Result):
    """What `solve` gives if `alternatives` are asked for.

    Attributes:
        alternatives: A dict for the plan itself and for each next best design, with what it costs more.
        sites_in_all: The ids of the sites and chosen suppliers that all of them use.
        alternative_results: The full result of each next best design.
    """

    alternatives: list[Row] = field(default_factory=list, repr=False)
    sites_in_all: list[str] = field(default_factory=list, repr=False)
    alternative_results: tuple[Result, ...] = field(default=(), repr=False)
    side_by_side: Row = field(default_factory=dict, repr=False)

    def table(self, name: str, library: Library = "polars") -> Any:
        """As `Result.table`, which here also has the table alternatives."""
        return frame_of(self.alternatives, COLUMNS, library) if name == STEM else super().table(name, library)

    def write(self, directory: str | os.PathLike[str]) -> None:
        """As `Result.write`, and also the alternatives' table, page and workbook, and a folder for each."""
        super().write(directory)
        if not self.alternatives:
            return
        for place, result in enumerate(self.alternative_results, 1):
            result.write(Path(directory, FOLDER, str(place)))
        replace_files(Path(directory), {f"{STEM}.csv": csv_text(tuple(COLUMNS), self.alternatives)})
        write_page_and_workbook(self.side_by_side, Path(directory), STEM)


def with_alternatives(best: Result, others: Sequence[Alternative], in_all: Collection[Place]) -> Result:
    fields: Row = vars(best) | {"optional_keys": (*best.optional_keys, STEM, "sites_in_all")}
    if best.objective is None:
        return ResultWithAlternatives(**fields)
    outlines = [outline_of("the best plan", ".", solution_document(best))]
    is_proven = best.status == "optimal"
    for place, other in enumerate(others, 1):
        own = outline_of(f"alternative {place}", f"{FOLDER}/{place}", solution_document(other.result))
        is_proven &= other.gap is not None and other.gap <= OPTIMAL_GAP
        rank = {
            "status": "optimal" if is_proven else "feasible",
            "lower_bound": other.lower_bound,
            "gap": other.gap,
        }
        outlines.append(own._replace(totals=own.totals | rank, warnings=[]))
    document = findings("design", outlines)
    names = {name for kind, id_ in in_all for name in (id_, f"{kind}:{id_}")}
    document["sites_in_all"] = [name for name in document["sites_in_all"] if name in names]
    rows = []
    for place, row in enumerate(document["cases"]):
        if row["difference_low"] is None or row["difference_low"] < 0:  # no design is better than the best
            row["difference_low"] = 0.0
        own_row = {key.replace("difference", "extra"): value for key, value in row.items()}
        own_row |= {"alternative": place, "proven": row["status"] == "optimal"}
        rows.append({name: own_row[name] for name in COLUMNS})
    return ResultWithAlternatives(
        **fields,
        alternatives=rows,
        sites_in_all=document["sites_in_all"],
        alternative_results=tuple(other.result for other in others),
        side_by_side=document,
    )
