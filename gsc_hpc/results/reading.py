"""Reads a study back from the files of `gsc solve` or `gsc pareto`."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gsc_hpc.errors import InputError
from gsc_hpc.results.columns import FORMAT_VERSIONS
from gsc_hpc.results.files import load_json
from gsc_hpc.results.old_fronts import complete_front
from gsc_hpc.results.report import shapes
from gsc_hpc.results.report.differences import KEY_OF_BASE
from gsc_hpc.results.report.income import has_income_or_trading
from gsc_hpc.results.report.lifting import lift_study
from gsc_hpc.results.report.study import Row, Study

FRONT, SOLUTION = "front.json", "solution.json"


def find_source(path: Path) -> Path:
    """The file itself, or the newer of a folder's two, since a solve and a front may share a folder."""
    if path.is_file():
        return path
    if not path.is_dir():
        raise InputError(f"{path}: there is no such folder.")
    found = [path / name for name in (FRONT, SOLUTION) if (path / name).is_file()]
    if not found:
        raise InputError(
            f"{path}: has no {SOLUTION} or {FRONT}. Name the --out folder of a solve or a front."
        )
    return max(found, key=lambda file: file.stat().st_mtime_ns)


def read_study(source: Path) -> Study:
    document = _load(source)
    if source.name != FRONT and "points" not in document:
        return lift_study(Study([_solution(source, document)]), source.parent)
    _conform(source, document, shapes.FRONT)
    numbers = list(range(1, len(document["points"]) + 1))
    if not numbers or not document["against"] or [row["point"] for row in document["points"]] != numbers:
        raise InputError(f"{source}: must have points numbered from 1, and say what they are against.")
    if any(cut["point"] not in (None, *numbers) for cut in document["cuts"]):
        raise InputError(f"{source}: has a cut at a point that is not there.")
    plans = [_point(source, row, document["period"]) for row in document["points"]]
    if document["least_cost"] is None:
        complete_front(document, plans)
    _check_ranges(source, document)
    return lift_study(Study(plans, document), source.parent)


def _check_ranges(source: Path, front: Row) -> None:
    bases = {
        name: front[key] for name, key in KEY_OF_BASE.items() if front[key] and front[key]["serves_demand"]
    }
    for name in {cut["below"] for cut in front["cuts"]} & KEY_OF_BASE.keys() - bases.keys():
        raise InputError(f"{source}: has a cut below {name}, but no figures for {name}.")
    for row in [*bases.values(), *(cut for cut in front["cuts"] if cut["point"])]:
        _conform(source, row, shapes.WITH_LEAST_COST)


def _point(source: Path, row: Row, period: str | None) -> Row:
    if not re.fullmatch(r"points/\d+", row["folder"]):
        raise InputError(f"{source}: the folder of point {row['point']} must be points/NN.")
    path = source.parent / row["folder"] / SOLUTION
    plan = _solution(path, _load(path))
    is_net = plan["format_version"] >= 3 or has_income_or_trading(plan)
    cost = plan["objective" if is_net else "cost"]  # less any revenue, discounted, and weighted for risk
    traded = next((own for own in plan["periods"] if own["id"] == period), plan)
    if cost is None or not (math.isclose(cost, row["cost"]) and math.isclose(traded["co2"], row["co2"])):
        raise InputError(f"{path}: is not point {row['point']} of {source}; their totals differ.")
    return plan


def _solution(path: Path, document: Row) -> Row:
    with _checking(path):
        return shapes.conform_solution(document)


def _conform(path: Path, document: Row, shape: Row) -> None:
    with _checking(path):
        shapes.conform(document, shape)


@contextmanager
def _checking(path: Path) -> Iterator[None]:
    try:
        yield
    except shapes.ShapeError as error:
        raise InputError(f"{path}: is damaged: {error}.") from None


def _load(path: Path) -> Row:
    document = load_json(path, parse_constant=_finite, parse_float=_finite)
    if not isinstance(document, dict) or document.get("format_version") not in FORMAT_VERSIONS:
        raise InputError(f"{path}: is not a result of gsc with format_version 1, 2 or 3.")
    return document


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(f"{text} is not a finite number")
    return number
