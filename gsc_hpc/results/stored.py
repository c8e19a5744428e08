"""A `Result` from its solution.json, and the content of that file from a `Result`."""

import json
import os
from dataclasses import fields, replace
from pathlib import Path

from gsc_hpc.errors import InputError
from gsc_hpc.model.solver_output import Progress
from gsc_hpc.results import flow_file
from gsc_hpc.results.files import find_solution, load_json, read_solution, solution_document
from gsc_hpc.results.reading import read_study
from gsc_hpc.results.result import Result
from gsc_hpc.results.rows import Row
from gsc_hpc.results.texts import json_text

Solution = Result | str | os.PathLike[str]


def read_result(file: Path) -> Result:
    """Raises InputError if it is no solution.json, or is damaged."""
    read_study(file)
    return stored_result(file)


def stored_result(file: Path) -> Result:
    """Of a solution.json that `read_study` has accepted, whichever release wrote it."""
    document = load_json(file)
    names = {field.name for field in fields(Result)} - {"flow_table", "optional_keys", "hand_over"}
    stored = {name: value for name, value in document.items() if name in names and value is not None}
    stored["history"] = [Progress(*map(row.get, Progress._fields)) for row in stored.get("history", [])]
    if stored.get("flows_file") and "flows" not in stored:
        stored["flows"] = None
        stored["flow_table"] = flow_file.read_flows(file.parent / stored["flows_file"])
    result = Result(**stored)
    usual = solution_document(result)
    return replace(result, optional_keys=tuple(x for x in document if x in names and x not in usual))


def plan_document(solution: Solution, use: str, phrase: str) -> tuple[Row, Path | None]:
    """What `read_solution` gives, and the file if there is one. `phrase` is for `find_solution`."""
    if isinstance(solution, str | os.PathLike):
        path = find_solution(Path(solution), phrase)
        return read_solution(path, use), path
    if not isinstance(solution, Result):
        raise TypeError(f"{use} takes a Result or the path of one, not {type(solution).__name__}")
    if solution.objective is None:
        raise InputError(f"The result holds no plan to {use}; its status is {solution.status!r}.")
    document = json.loads(json_text(solution_document(solution)), parse_int=float)
    return document | {"flow_table": solution.flow_table}, None
