"""Reads the public benchmark formats: files of whitespace-separated numbers, and scflp's JSON."""

import re
from itertools import islice
from pathlib import Path

import numpy as np

from gsc_hpc.errors import InputError
from gsc_hpc.model.network import Network
from gsc_hpc.tables.assembly.benchmark_layouts import LAYOUTS, BenchmarkFormat
from gsc_hpc.tables.assembly.meaning import check_meaning
from gsc_hpc.tables.assembly.scflp import read_scflp
from gsc_hpc.tables.validation import ValidationErrors
from gsc_hpc.util.arrays import Floats
from gsc_hpc.util.wording import quoted

FORMATS = (*LAYOUTS, "scflp")
_UFLLIB_TITLE = re.compile(rb"\s*FILE:[^\r\n]*")


def read_benchmark(path: Path, format: str | None, problems: ValidationErrors | None = None) -> Network:
    problems = ValidationErrors() if problems is None else problems
    data = path.read_bytes().removeprefix(b"\xef\xbb\xbf")
    if format == "scflp" or (format is None and data.lstrip().startswith(b"{") and b'"demands"' in data):
        network = read_scflp(path.name, data)
        check_meaning(network, [path.name] * 6, problems)
        return network
    if title := format in (None, "ufllib") and _UFLLIB_TITLE.match(data):
        format, data = "ufllib", b"\n" * title[0].count(b"\n") + data[title.end() :]
    if format == "holmberg":
        data = data.partition(b"\0")[
            0
        ]  # the published files are padded with NULs, and with debris after those
    numbers = _numbers(path.name, data, format)
    format = format or _detect(path.name, data, numbers, problems)
    if format == "ufllib" and not title and _is_uncapacitated_orlib(numbers):
        format = "orlib"
    layout = LAYOUTS[format]
    sizes = _sizes(numbers, layout)
    if sizes is None:
        raise InputError(f"{path.name}, row 1: the {format} format opens with {layout.sizes} counts above 0.")
    expected = layout.sizes + layout.length(*sizes)
    if format == "holmberg" and len(numbers) > expected:
        problems.warn(
            path.name, f"is read only as far as its last cost, number {expected:,} of {len(numbers):,}."
        )
    elif len(numbers) != expected:
        raise InputError(
            f"{path.name}: has {len(numbers):,} numbers, but the {format} format "
            f"of size {' × '.join(map(str, sizes))} needs {expected:,}."
        )
    network = layout.parse(numbers[layout.sizes : expected], *sizes)
    check_meaning(network, [path.name] * 6, problems)
    return network


def _numbers(source: str, data: bytes, format: str | None) -> Floats:
    tokens = data.split()
    try:
        numbers = np.array(tokens, dtype=float)
    except ValueError:
        numbers = np.array([_float_or_nan(token) for token in tokens])
    wrong = np.flatnonzero(~np.isfinite(numbers) | (numbers < 0))
    if format is None and (not tokens or 0 in wrong[:1]):
        raise InputError(
            f"{source}: not a network. Give a folder of CSV tables, an .xlsx workbook, or a benchmark file."
        )

    def describe(index: int) -> tuple[str, str]:
        start = next(islice(re.finditer(rb"\S+", data), index, None)).start()
        row = data.count(b"\n", 0, start) + 1
        column = len(data[data.rfind(b"\n", 0, start) + 1 : start].split()) + 1
        what = "is negative" if numbers[index] < 0 else "is not a finite number"
        return (
            f"{source}, row {row}, column {column}",
            f"{quoted(tokens[index].decode(errors='replace'))} {what}.",
        )

    problems = ValidationErrors()
    problems.add_many(source, wrong, describe)
    problems.raise_if_any()
    return numbers


def _float_or_nan(token: bytes) -> float:
    try:
        return float(token)
    except ValueError:
        return np.nan


def _sizes(numbers: Floats, layout: BenchmarkFormat) -> list[int] | None:
    head = numbers[: layout.sizes]
    whole = len(head) == layout.sizes and all(size >= 1 and size.is_integer() for size in head)
    return [int(size) for size in head] if whole else None


def _fits(numbers: Floats, layout: BenchmarkFormat) -> bool:
    sizes = _sizes(numbers, layout)
    return sizes is not None and len(numbers) == layout.sizes + layout.length(*sizes)


def _is_uncapacitated_orlib(numbers: Floats) -> bool:
    """As UflLib's M files are, which have no title."""
    return _fits(numbers, LAYOUTS["orlib"]) and not numbers[2 : 2 + 2 * int(numbers[0]) : 2].any()


def _detect(source: str, data: bytes, numbers: Floats, problems: ValidationErrors) -> str:
    """Never holmberg, which is as long as orlib and avella, but another problem."""
    fitting = [name for name in ("tscflp", "orlib", "avella") if _fits(numbers, LAYOUTS[name])]
    if not fitting and _fits(numbers, LAYOUTS["mauri"]):
        return "mauri"
    if fitting == ["orlib", "avella"]:
        fitting = _by_line_breaks(data, int(numbers[0]), int(numbers[1])) or fitting
        if len(fitting) == 1:
            what = (
                "going by its line breaks, as orlib and avella files are equally long. --format settles it."
            )
            problems.warn(source, f"is read as {fitting[0]}, {what}")
            if fitting == ["avella"] and _opens_with_pairs(data, int(numbers[0]), int(numbers[1])):
                problems.warn(source, "has a pair for each site first, so it may need --format holmberg.")
    if len(fitting) != 1:
        fault = f"could be {' or '.join(fitting)}" if fitting else "fits no benchmark format by its length"
        raise InputError(f"{source}: {fault}. Name its format with --format {'|'.join(FORMATS)}.")
    return fitting[0]


def _opens_with_pairs(data: bytes, sites: int, customers: int) -> bool:
    lines = islice(filter(bytes.strip, data.splitlines()), 1 + sites)
    return customers > 2 and all(len(line.split()) == 2 for line in lines)


def _by_line_breaks(data: bytes, sites: int, customers: int) -> list[str]:
    """Orlib and avella files of one size are equally long, but end their lines in different places."""
    ends = set(np.cumsum([len(line.split()) for line in data.splitlines()]).tolist())
    blocks = {
        "orlib": [2] * (1 + sites) + [1 + sites] * customers,
        "avella": [2, customers, sites, sites] + [customers] * sites,
    }
    fitting = [name for name, lengths in blocks.items() if ends.issuperset(np.cumsum(lengths).tolist())]
    # The published avella files run some rows of costs together, so their opening blocks are enough.
    return fitting or (["avella"] if ends.issuperset(np.cumsum(blocks["avella"][:4]).tolist()) else [])
