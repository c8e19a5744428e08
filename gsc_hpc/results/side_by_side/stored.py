"""Results that are on the disk already, whichever release wrote them."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from gsc_hpc.errors import InputError
from gsc_hpc.results.reading import SOLUTION, find_source, read_study
from gsc_hpc.results.report.files import PAGE
from gsc_hpc.results.rows import Row
from gsc_hpc.results.side_by_side.findings import findings
from gsc_hpc.results.side_by_side.outline import Outline, outline_of


def differences(paths: Sequence[Path], out: Path) -> Row:
    """The findings, for a page in `out`. A front stands for all its points."""
    outlines: list[Outline] = []
    problems: list[str] = []
    for path, name in zip(paths, _names(paths), strict=True):
        try:
            outlines += _outlines(path, name, out)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    if len(outlines) < 2:
        raise InputError("Name at least two results, or a front.")
    return findings("result", outlines)


def _names(paths: Sequence[Path]) -> list[str]:
    """The fewest last parts of their paths that tell them all apart."""
    whole = [Path(os.path.abspath(path)) for path in paths]
    whole = [path.parent if path.name == SOLUTION else path for path in whole]
    for count in range(1, max(len(path.parts) for path in whole) + 1):
        if len(set(names := [Path(*path.parts[-count:]).as_posix() for path in whole])) == len(names):
            return names
    twice = next(path for path, own in zip(paths, whole, strict=True) if whole.count(own) > 1)
    raise InputError(f"{twice}: is named twice.")


def _outlines(path: Path, name: str, out: Path) -> Iterator[Outline]:
    source = find_source(path)
    study = read_study(source)
    for place, plan in enumerate(study.plans):
        folder = source.parent / (study.front["points"][place]["folder"] if study.front else "")
        link = None
        with suppress(ValueError):  # no path leads from one of Windows's drives to another
            if (folder / PAGE).is_file():
                link = Path(os.path.relpath(folder.resolve(), out.resolve())).as_posix()
        yield outline_of(f"{name}, point {place + 1}" if study.front else name, link, plan, folder)
