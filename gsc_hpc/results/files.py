"""The result files: writing them, and reading solution.json back."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol

from gsc_hpc.errors import InputError
from gsc_hpc.model.solver_output import Progress
from gsc_hpc.results import flow_file, hand_over_files
from gsc_hpc.results.alternative_files import remove_alternatives
from gsc_hpc.results.columns import (
    CSV_FILES,
    FORMAT_VERSIONS,
    NUMBER,
    OPTIONAL_TOTALS,
    TABLES,
    TOTALS,
    IdIn,
    Maybe,
    columns_of,
    columns_with_extras,
    first_format,
    type_of,
)
from gsc_hpc.results.hand_over import HandOver
from gsc_hpc.results.hand_over_files import Content, further_columns
from gsc_hpc.results.report.files import add_reports
from gsc_hpc.results.report.study import Study
from gsc_hpc.results.texts import csv_text, json_text
from gsc_hpc.util.atomic import check_writable, replace_files

FIGURES = (*TOTALS, "lower_bound", "gap", "seconds")
PLAN_FILES = ("solution.json", *CSV_FILES.values(), flow_file.NAME, *hand_over_files.NAMES)
_SECTIONS = (  # of solution.json, as each format adds them. Any other table follows.
    (
        *("warnings", "diagnosis", "today", "network", "run"),
        *("sites", "production", "binding", "breakdown", "flows", "customers", "places"),
    ),
    ("products", "service", "made", "unserved", "orders"),
    ("risk", "periods", "scenarios", "totals", "limits", "outages", "mean_flows", "flows_file"),
)

_SOURCE_TABLES = ("suppliers.csv", "plants.csv", "dcs.csv")  # every network has one
_KINDS = {str: "text", float: "a number", bool: "true or false"}


class ResultFields(Protocol):
    """Has each key of solution.json as an attribute."""

    @property
    def format_version(self) -> int: ...

    @property
    def objective(self) -> float | None: ...

    @property
    def history(self) -> list[Progress]: ...

    @property
    def flow_table(self) -> Any: ...

    @property
    def hand_over(self) -> HandOver | None: ...

    @property
    def optional_keys(self) -> tuple[str, ...]: ...


def check_destination(directory: Path, files: Sequence[str] = PLAN_FILES) -> None:
    """Raise InputError unless results can be written there. Creates nothing."""
    try:
        nearest = next(path for path in (directory, *directory.parents) if path.exists() or path.is_symlink())
        if not nearest.is_dir():
            raise InputError(f"{directory}: cannot hold the results, because {nearest} is not a folder.")
        for name in files:
            if (directory / name).is_dir():
                raise InputError(f"{directory / name}: is a folder, where a result file has to go.")
        if _holds_network(directory):
            harm = "replace its customers.csv" if "customers.csv" in files else "be taken for more of them"
            raise InputError(
                f"{directory}: holds a network's tables, and the results would {harm}. "
                f"Choose another folder, such as {directory / 'results'}."
            )
        check_writable(nearest)
    except OSError as error:
        raise InputError(f"{directory}: cannot hold the results: {error.strerror}.") from error


def _holds_network(directory: Path) -> bool:
    customers = directory / "customers.csv"
    if not customers.exists():
        return False
    return not _is_ours(customers, "customers") or any((directory / name).exists() for name in _SOURCE_TABLES)


def _is_ours(path: Path, table: str) -> bool:
    """By its headings. A user's own orders.csv is not to be taken for an old result."""
    if not path.is_file():
        return False
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        headings = tuple(x for x in file.readline().strip().split(",") if x not in TABLES[table].extras)
    return headings in [columns_of(table, each) for each in FORMAT_VERSIONS]


def write_result(result: ResultFields, directory: Path) -> None:
    check_destination(directory)
    if result.hand_over or not _is_stored_in(directory, result):  # the folder's own files say more
        replace_files(directory, plan_files(result, directory))
        remove_alternatives(directory, PLAN_FILES)
    add_reports(Study([solution_document(result)]), directory)


def _is_stored_in(directory: Path, result: ResultFields) -> bool:
    """Whether the folder has this very result, with its ledger, as it does for one loaded from there."""
    stored = directory / "solution.json"
    if not stored.is_file() or not any((directory / name).is_file() for name in hand_over_files.NAMES):
        return False
    with suppress(InputError):
        return bool(load_json(stored) == json.loads(json_text(solution_document(result))))
    return False


def plan_files(result: ResultFields, directory: Path) -> dict[str, Content]:
    """The data files and solution.json, with None for those in the directory that this result removes."""
    document = solution_document(result)
    hand_over = hand_over_files.if_current(result.hand_over, document["flows"], document["sites"])
    texts = hand_over_files.contents(hand_over, document["sites"], directory)
    for table, name in CSV_FILES.items():
        rows = document.get(table)
        is_known = result.objective is not None or table == "history"
        is_always_written = first_format(table) == 1
        if is_known and (rows or (is_always_written and rows is not None)):
            further = hand_over.further_columns(table, rows) if hand_over else None
            texts[name] = csv_text(columns_with_extras(table, result.format_version, rows), rows, further)
        elif is_always_written or _is_ours(directory / name, table):
            texts[name] = None
    if result.flow_table is not None:
        further = further_columns(hand_over, "flows", [])
        texts[flow_file.NAME] = flow_file.flow_bytes(result.flow_table, further)
    elif flow_file.is_flow_file(directory / flow_file.NAME):
        texts[flow_file.NAME] = None
    # Last, so that whoever sees the new solution.json finds the files that go with it.
    texts["solution.json"] = json_text(document)
    return texts


def solution_document(result: ResultFields) -> dict[str, Any]:
    """All that `gsc report` needs."""
    usual = [table for table in TABLES if not TABLES[table].is_optional]
    tables = tuple(table for table in usual if first_format(table) <= result.format_version)
    sections = sum(_SECTIONS[: result.format_version], ()) + tables + result.optional_keys
    figures = (*FIGURES, *(name for name in OPTIONAL_TOTALS if name in result.optional_keys))
    document = {name: getattr(result, name) for name in ("format_version", "status", *figures, *sections)}
    return document | {"history": [row._asdict() for row in result.history]}


def find_solution(path: Path, use: str = "a plan is verified") -> Path:
    """The solution.json that a user means by a file or a folder."""
    file = path / "solution.json" if path.is_dir() else path
    if file.name == "front.json" or (not file.exists() and (path / "front.json").is_file()):
        points = file.parent / "points"
        point = min(points.glob("[0-9]*"), default=points / "01")
        raise InputError(f"{path}: is a front, with a plan for each point. Name one, such as {point}.")
    if file.suffix.lower() in (".xlsx", ".html", ".csv"):
        raise InputError(f"{path}: {use} from its solution.json. Name that, or its folder.")
    return file


def load_json(path: Path, **parsers: Any) -> Any:
    try:
        return json.loads(path.read_bytes(), **parsers)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not JSON: {error}.") from error


def read_solution(path: Path, use: str = "verify") -> dict[str, Any]:
    """A solution.json that holds a plan, with every field of the right kind."""
    document = load_json(path, parse_int=float)
    if not isinstance(document, dict) or document.get("format_version") not in FORMAT_VERSIONS:
        raise InputError(f"{path}: is not a solution with format_version 1, 2 or 3.")
    if document.get("status") not in ("optimal", "feasible"):
        raise InputError(f"{path}: holds no plan to {use}; its status is {document.get('status')!r}.")
    if problems := [f"{path}: {problem}" for problem in _shape_problems(document)]:
        raise InputError(*problems)
    is_apart = document["flows"] is None
    return document | {
        "flow_table": flow_file.read_flows(path.parent / document["flows_file"]) if is_apart else None
    }


def _shape_problems(document: dict[str, Any]) -> Iterator[str]:
    yield from _wrong_kinds([document], dict.fromkeys((*FIGURES, *OPTIONAL_TOTALS), NUMBER), "")
    run = document.get("run", {})
    caps = run.get("caps", {}) if isinstance(run, dict) else None
    if not (isinstance(caps, dict) and caps.keys() <= {"co2", "water"}):
        yield "run must be an object, and its caps an object with co2, water or both."
    else:
        yield from _wrong_kinds([caps], dict.fromkeys(caps, float), "run.caps.")
    tables = {name: table.shapes for name, table in TABLES.items() if table.is_audited}
    for table in ("periods", "scenarios", "totals", "limits"):  # their figures are for `verify` to judge
        keys = (*TABLES[table].keys, "period", "scenario")
        tables[table] = {key: shape for key, shape in TABLES[table].shapes.items() if key in keys}
    if not isinstance(document.get("risk"), dict | None):
        yield "risk must be an object or null."
    if document["format_version"] >= 3 and document.get("flows", []) is None:
        del tables["flows"]
        name = document.get("flows_file")
        if not (isinstance(name, str) and name.isprintable() and Path(name).name == name):
            yield "flows is null, so flows_file must name a file in the same folder."
    for table, shapes in tables.items():
        rows = document.get(table, None if first_format(table) == 1 else [])
        if not (isinstance(rows, list) and all(isinstance(row, dict) for row in rows)):
            yield f"{table} must be a list of objects."
            continue
        yield from _wrong_kinds(rows, shapes, table + "[{}].")


def _wrong_kinds(rows: list[dict[str, Any]], shapes: dict[str, Any], place: str) -> Iterator[str]:
    """`place` has a slot for the row's number. Whole numbers have been read as floats."""
    kinds = {name: float if type_of(shape) is int else type_of(shape) for name, shape in shapes.items()}
    nullable = {name for name, shape in shapes.items() if isinstance(shape, Maybe | IdIn)}
    for number, row in enumerate(rows):
        for name, kind in kinds.items():
            cell = row.get(name)
            if not (isinstance(cell, kind) or (cell is None and name in nullable)):
                yield f"{place.format(number)}{name} must be {_KINDS[kind]}{' or null' * (name in nullable)}."
