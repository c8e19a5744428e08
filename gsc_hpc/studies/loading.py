"""`load`: the result of a solve or of a study, from the files that it wrote."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from gsc_hpc.errors import InputError
from gsc_hpc.model.gap import relative_gap
from gsc_hpc.results import alternative_files
from gsc_hpc.results.alternatives import Alternative, with_alternatives
from gsc_hpc.results.columns import NUMBER, Maybe
from gsc_hpc.results.files import load_json
from gsc_hpc.results.reading import FRONT, SOLUTION, read_study
from gsc_hpc.results.report.shapes import ShapeError, conform
from gsc_hpc.results.result import Result
from gsc_hpc.results.rows import Row
from gsc_hpc.results.side_by_side import files as side_by_side
from gsc_hpc.results.stored import read_result, stored_result
from gsc_hpc.results.table_result import StudyResult
from gsc_hpc.studies.cases.study import WhatIfResult
from gsc_hpc.studies.comparison import files as comparison
from gsc_hpc.studies.comparison.function import ComparisonResult, stored_hedged
from gsc_hpc.studies.comparison.old_comparisons import complete_comparison
from gsc_hpc.studies.evaluation import result as evaluation
from gsc_hpc.studies.evaluation.function import EvaluationResult
from gsc_hpc.studies.front.function import FrontResult
from gsc_hpc.studies.front.result import Front
from gsc_hpc.studies.placement.result import TABLE_FILES
from gsc_hpc.studies.placement.stored import StoredGreenfield
from gsc_hpc.util.wording import listed


def load(path: str | os.PathLike[str]) -> Any:
    """Read back what a command, or a result's `write`, has written. The files of earlier releases open too.

    The figures are taken as they are stated. `verify` checks those of a plan.

    Args:
        path: The folder, or its solution.json, front.json, comparison.json, evaluation.json,
            side-by-side.json or greenfield.csv. Of several in one folder, the newest is read.

    Returns:
        What `solve`, `pareto`, `compare`, `evaluate`, `what_if` or `greenfield` returned.

    Raises:
        InputError: There is no result there, or it is damaged.
        TypeError: `path` is not a path.
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"load takes the path of a result, not {type(path).__name__}")
    file = _main_file(Path(path))
    if file.name == TABLE_FILES["greenfield"]:
        return StoredGreenfield(file.parent)
    if file.suffix.lower() in (".xlsx", ".html", ".csv", ".parquet"):
        raise InputError(f"{file}: is only a part of a result. Name its folder.")
    document = load_json(file)
    keys = document if isinstance(document, dict) else ()
    reader = next((reader for key, reader in _READERS.items() if key in keys), _solution)
    try:
        return reader(file, document)
    except ShapeError as error:
        raise InputError(f"{file}: is damaged: {error}.") from None


def _main_file(path: Path) -> Path:
    if path.is_file():
        return path
    if not path.is_dir():
        raise InputError(f"{path}: there is no such file or folder.")
    if found := [path / name for name in _MAIN_FILES if (path / name).is_file()]:
        return max(found, key=lambda file: file.stat().st_mtime_ns)
    hint = " For a network's tables, use gsc_hpc.read." * any(path.glob("*.csv"))
    raise InputError(
        f"{path}: holds no result. It has none of {listed(_MAIN_FILES, len(_MAIN_FILES))}.{hint}"
    )


def _solution(file: Path, document: Row) -> Result:
    best = read_result(file)
    if not document.get("alternatives"):
        return best
    shapes = {"alternatives": [{"extra_low": float, "proven": bool}], "sites_in_all": [str]}
    rows = conform(document, shapes)["alternatives"]
    others = [
        _alternative(best, row, read_result(file.parent / alternative_files.FOLDER / str(place) / SOLUTION))
        for place, row in enumerate(rows[1:], 1)
    ]
    names = set(document["sites_in_all"])
    in_all = [(x["type"], x["id"]) for x in best.sites if {x["id"], f"{x['type']}:{x['id']}"} & names]
    stated: Row = {name: document[name] for name in shapes}
    return replace(with_alternatives(best, others, in_all), **stated)


def _alternative(best: Result, row: Row, result: Result) -> Alternative:
    """extra_low is its bound less the best plan's objective, or 0 if that is less."""
    if best.objective is None or result.objective is None:
        raise InputError("The result has alternatives, but it or one of them holds no plan.")
    bound = best.objective + row["extra_low"] if row["extra_low"] > 0 else best.lower_bound
    return Alternative(result, bound, 0.0 if row["proven"] else relative_gap(result.objective, bound, 0.0))


def _front(file: Path, document: Row) -> FrontResult:
    completed = read_study(file).front or {}
    if "least_cost" not in document:  # the first release stated no ranges, and `read_study` works them out
        document = {name: value for name, value in completed.items() if value is not None or name in document}
    points = [stored_result(file.parent / row["folder"] / SOLUTION) for row in document["points"]]
    return FrontResult(Front(document, points))


def _comparison(file: Path, document: Row) -> ComparisonResult:
    _check(file, document, ComparisonResult)
    standing = {"status": str, "objective": NUMBER, "gap": NUMBER}
    risk = {"weight": float, "level": float}
    shapes = {"hedged": standing, "mean": standing, "foresight": standing, "risk": risk, "periods": [str]}
    conform(document, shapes | {"vss": Maybe({}), "evpi": Maybe({}), "flows_are_optimal": bool})
    hedged = stored_hedged(document, file.parent)
    if "basis" not in document:
        complete_comparison(document, hedged)
    return ComparisonResult(document, hedged)


def _evaluation(file: Path, document: Row) -> EvaluationResult:
    _check(file, document, EvaluationResult)
    conform(
        document, {"cannot_serve": {}, "samples_done": int, "samples_with_flows": int, "confidence": float}
    )
    return EvaluationResult(document)


def _what_ifs(file: Path, document: Row) -> WhatIfResult:
    _check(file, document, WhatIfResult)
    if document.get("kind") != "case":
        raise InputError(f"{file}: sets results of their own side by side. Load each from its folder.")
    results = {}
    for row in (row for row in document["cases"] if row["folder"]):
        folder = Path(row["folder"])
        if folder.is_absolute() or ".." in folder.parts:
            raise InputError(f"{file}: the folder of the case {row['case']} must be beside this file.")
        results[row["case"]] = read_result(file.parent / folder / SOLUTION)
    return WhatIfResult(results, document)


def _check(file: Path, document: Row, kind: type[StudyResult]) -> None:
    if document.get("format_version") != 1:
        raise InputError(f"{file}: is not a study of gsc with format_version 1.")
    conform(document, kind.stored_shape())


_MAIN_FILES = (
    *(SOLUTION, FRONT, comparison.DOCUMENT, evaluation.FILES[-1]),
    *(side_by_side.DOCUMENT, TABLE_FILES["greenfield"]),
)
# By a key that only its document has, since a file may have been renamed.
_READERS: dict[str, Callable[[Path, Row], StudyResult]] = {
    "points": _front,
    "designs": _comparison,
    "estimates": _evaluation,
    "cases": _what_ifs,
}
