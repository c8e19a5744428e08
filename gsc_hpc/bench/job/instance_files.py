"""Finds the networks that a bench job names, with their best known values."""

import csv
import glob
import math
from pathlib import Path
from typing import NamedTuple

from gsc_hpc.bench.job.spec import BestKnown, Instance, size_name
from gsc_hpc.errors import InputError
from gsc_hpc.tables.reading import read

_SINGLE_SOURCE = "single source"


class _Published(NamedTuple):
    name: str
    format: str
    single_source: bool
    known: BestKnown


def find_instances(
    format: str | None,
    single_source: bool,
    problems: list[str],
    folder: Path,
    patterns: list[str],
    best: list[Path],
) -> list[Instance]:
    """Each network is read once here, so that a bad one is reported before any time is spent."""
    published = [row for path in best for row in _read_best(path, problems)] if patterns else []
    paths: list[Path] = []
    for pattern in patterns:
        names = [pattern] if (folder / pattern).exists() else sorted(glob.glob(pattern, root_dir=folder))
        if not names:
            problems.append(f"{folder / pattern}: no such file or folder.")
        paths += [(folder / name).resolve() for name in names]
    instances = []
    for path in dict.fromkeys(paths):
        name = path.name if path.is_dir() else path.stem
        rows = [row for row in reversed(published) if row.name == name]
        layout = format or next((row.format for row in rows if row.format), None)
        try:
            network = read(path, layout, single_source=single_source)
        except InputError as error:
            problems += error.problems
            continue
        # A value with split demand is no reference for single sourcing, nor the other way round.
        fitting = [row for row in rows if row.single_source == single_source or layout == "holmberg"]
        instances.append(
            Instance(
                name,
                path,
                network.digest,
                layout,
                fitting[0].known if fitting else None,
                size=size_name(network.size),
                single_source=single_source,
                is_plain=network.format_version == 1,
                measured_digest=network.measured_digest,
            )
        )
    return instances


def _read_best(path: Path, problems: list[str]) -> list[_Published]:
    try:
        rows = list(csv.DictReader(path.read_text(encoding="utf-8-sig", errors="replace").splitlines()))
    except (OSError, csv.Error) as error:
        problems.append(f"{path}: cannot be read: {getattr(error, 'strerror', error)}.")
        return []
    published = []
    for line, row in enumerate(rows, 2):
        try:
            name, value = row.get("instance") or Path(row["file"]).stem, float(row["value"])
        except (KeyError, TypeError, ValueError):
            value = math.nan
        if math.isfinite(value):
            kind = (row.get("kind") or "best known").replace("_", " ")
            layout = row.get("format") or row.get("layout") or ""
            format = layout.removesuffix(_SINGLE_SOURCE).strip(", ")
            published.append(
                _Published(name, format, layout.endswith(_SINGLE_SOURCE), BestKnown(value, kind))
            )
        else:
            problems.append(f"{path}, line {line}: needs an instance and a number as its value.")
    return published
