"""The result files: writing them, and reading solution.json back."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import NoneType
from typing import Any, Protocol

from gsc_hpc.errors import InputError
from gsc_hpc.model.solver_output import Progress
from gsc_hpc.results import flow_file
from gsc_hpc.results.columns import FORMAT_VERSIONS, TABLES, columns_of, first_format
from gsc_hpc.results.report.files import add_reports
from gsc_hpc.results.report.study import Study
from gsc_hpc.results.texts import csv_text, json_text
from gsc_hpc.util.atomic import check_writable, replace_files

FIGURES = ("objective", "cost", "co2", "water", "lower_bound", "gap", "seconds")
_WITHOUT_CSV = ("production", "breakdown", "places", "diagnosis", "products", "mean_flows")
_CSV_FILES = {table: f"{table}.csv" for table in TABLES if table not in (*_WITHOUT_CSV, "history")}
_CSV_FILES["limits"] = "limits_reached.csv"

PLAN_FILES = ("solution.json", "history.csv", *_CSV_FILES.values(), flow_file.NAME)
_SECTIONS = (  # of solution.json, as each format adds them
    (
        *("warnings", "diagnosis", "today", "network", "run"),
        *("sites", "production", "binding", "breakdown", "flows", "customers", "places"),
    ),
    ("products", "service", "made", "unserved", "orders"),
    ("risk", "periods", "scenarios", "totals", "limits", "outages", "mean_flows", "flows_file"),
)

_SOURCE_TABLES = ("suppliers.csv", "plants.csv", "dcs.csv")  # every network has one

_Kind = tuple[str, tuple[type, ...]]
_TEXT: _Kind = "text", (str,)
_NAME: _Kind = "text or null", (str, NoneType)
_NUMBER: _Kind = "a number", (float,)
_FIGURE: _Kind = "a number or null", (float, NoneType)
_FIELDS: dict[str, dict[str, _Kind]] = {
    "sites": {"id": _TEXT, "type": _TEXT, "open": ("true or false", (bool,))}
    | {"option": _NAME, "throughput": _FIGURE},
    "flows": dict.fromkeys(columns_of("flows", 1), _TEXT)
    | {"mode": _NAME, "quantity": _NUMBER, "product": _NAME, "weight": _FIGURE, "trips": _FIGURE},
    "production": {"plant": _TEXT, "energy": _TEXT, "quantity": _NUMBER},
    "made": {"site": _TEXT, "product": _NAME, "quantity": _NUMBER},
    "unserved": {"customer": _TEXT, "product": _NAME, "quantity": _NUMBER},
    "periods": {"id": _TEXT},
    "scenarios": {"id": _TEXT},
    "totals": {},
    "limits": {"name": _TEXT, "metric": _TEXT},
}
_BLOCK = {"period": _NAME, "scenario": _NAME}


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
        return file.readline().strip() in [",".join(columns_of(table, each)) for each in FORMAT_VERSIONS]


def write_result(result: ResultFields, directory: Path) -> None:
    check_destination(directory)
    replace_files(directory, plan_files(result, directory))
    add_reports(Study([solution_document(result)]), directory)


def plan_files(result: ResultFields, directory: Path) -> dict[str, str | bytes | None]:
    """The CSV files and solution.json, with None for those in the directory that this result removes."""
    texts: dict[str, str | bytes | None] = {}
    for table, name in _CSV_FILES.items():
        rows = getattr(result, table)
        is_always_written = first_format(table) == 1
        if result.objective is not None and (rows or (is_always_written and rows is not None)):
            texts[name] = csv_text(columns_of(table, result.format_version), rows)
        elif is_always_written or _is_ours(directory / name, table):
            texts[name] = None
    if result.flow_table is not None:
        texts[flow_file.NAME] = flow_file.parquet_bytes(result.flow_table)
    elif flow_file.is_flow_file(directory / flow_file.NAME):
        texts[flow_file.NAME] = None
    texts["history.csv"] = csv_text(columns_of("history", 1), (row._asdict() for row in result.history))
    # Last, so that whoever sees the new solution.json finds the files that go with it.
    texts["solution.json"] = json_text(solution_document(result))
    return texts


def solution_document(result: ResultFields) -> dict[str, Any]:
    """All that `gsc report` needs."""
    sections = sum(_SECTIONS[: result.format_version], ())
    document = {name: getattr(result, name) for name in ("format_version", "status", *FIGURES, *sections)}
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
    yield from _wrong_kinds(document, dict.fromkeys(FIGURES, _FIGURE), "")
    run = document.get("run", {})
    caps = run.get("caps", {}) if isinstance(run, dict) else None
    if not (isinstance(caps, dict) and caps.keys() <= {"co2", "water"}):
        yield "run must be an object, and its caps an object with co2, water or both."
    else:
        yield from _wrong_kinds(caps, dict.fromkeys(caps, _NUMBER), "run.caps.")
    tables = {table: kinds | _BLOCK for table, kinds in _FIELDS.items()}
    if not isinstance(document.get("risk"), dict | None):
        yield "risk must be an object or null."
    if document["format_version"] == 3 and document.get("flows", []) is None:
        del tables["flows"]
        name = document.get("flows_file")
        if not (isinstance(name, str) and name.isprintable() and Path(name).name == name):
            yield "flows is null, so flows_file must name a file in the same folder."
    for table, kinds in tables.items():
        rows = document.get(table, None if first_format(table) == 1 else [])
        if not (isinstance(rows, list) and all(isinstance(row, dict) for row in rows)):
            yield f"{table} must be a list of objects."
            continue
        for number, row in enumerate(rows):
            yield from _wrong_kinds(row, kinds, f"{table}[{number}].")


def _wrong_kinds(row: dict[str, Any], kinds: dict[str, _Kind], place: str) -> Iterator[str]:
    for name, (wanted, types) in kinds.items():
        if not isinstance(row.get(name), types):
            yield f"{place}{name} must be {wanted}."
