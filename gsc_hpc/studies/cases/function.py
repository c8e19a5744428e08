"""`what_if`, as a Python program calls it."""

import os
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from gsc_hpc.config.settings import Settings
from gsc_hpc.errors import InputError
from gsc_hpc.model.network import Network
from gsc_hpc.results.result import Result
from gsc_hpc.results.side_by_side.stored import stored_result
from gsc_hpc.solver.start import start_solution
from gsc_hpc.studies.cases.run import Cases, CaseSolver, Entry
from gsc_hpc.studies.cases.study import WhatIfResult
from gsc_hpc.studies.workers import StudyRun
from gsc_hpc.tables.assembly.what_ifs import frame_what_ifs
from gsc_hpc.util.clock import Clock


def what_if(
    network: Network,
    what_ifs: Any = None,
    *,
    vary: str | Sequence[str] = (),
    time_limit: float | None = None,
    generations: int | None = None,
    seed: int = 0,
    gap: float = 1e-6,
    method: str = "sadea",
    preset: str = "fast",
    flow: str = "auto",
    islands: int | None = None,
    backend: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    interface: str | None = None,
    master: str | None = None,
    dashboard: str | None = None,
    slurm: dict[str, Any] | None = None,
    solver: str = "cbc",
    checkpoints: str | os.PathLike[str] | None = None,
    resume: bool = False,
    start: Result | str | os.PathLike[str] | None = None,
) -> WhatIfResult:
    """Solve a network and each of its cases. Ctrl-C returns the cases so far.

    The settings that are not listed here are those of `solve`. With several local workers these are
    processes, so a script needs `if __name__ == "__main__":`.

    Args:
        network: From `read`, `from_tables` or `Network.with_tables`.
        what_ifs: The cases, in any form that `from_tables` takes. By default, the network's own table.
        vary: In place of those, one or two figures with their ranges, such as "co2_price=0:200:50".
        time_limit: Seconds of wall time for all the cases together.
        checkpoints: A folder to which each case's result is written as it comes.
        resume: Solve only the cases of which that folder has no result.
        start: An earlier result, or its path, for the base to start from.

    Returns:
        The results side by side. An infeasible case is a result too, with a `diagnosis`.

    Raises:
        InputError: A case or a setting is bad. Nothing has been solved then.
        SolverError: A solver or a backend failed before any case was solved.
        TypeError: `network` is not a Network, or `start` is neither a Result nor a path.
    """
    given = {name: value for name, value in locals().items() if name in {f.name for f in fields(Settings)}}
    if not isinstance(network, Network):
        raise TypeError(f"what_if takes the network that gsc_hpc.read returns, not {type(network).__name__}")
    if resume and checkpoints is None:
        raise InputError("resume needs the folder of the checkpoints.")
    settings = Settings.of(**given)
    clock = Clock(settings.time_limit)
    if what_ifs is not None:
        if vary:
            raise InputError("Give what_ifs or vary, not both.")
        network = replace(network, what_ifs=frame_what_ifs(what_ifs))
    cases = Cases(network, settings, [vary] if isinstance(vary, str) else vary)
    solution = None if start is None else start_solution(start)
    results: dict[str, Result] = {}

    def keep(entry: Entry, result: Result) -> None:
        results[entry.case.name] = result
        if checkpoints is not None:
            result.write(Path(checkpoints, entry.folder))

    with ExitStack() as stack:
        if checkpoints is None:  # Slurm's workers must see the folder
            parent = Path() if settings.backend == "slurm" else None
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="gsc-", dir=parent)))
        else:
            folder = Path(checkpoints)
            cases.check_folders(folder)
        run = StudyRun(settings, clock, folder)
        stack.enter_context(run.running())
        run.take_folder()
        solving = CaseSolver(cases, run, keep)
        if resume:
            solving.restore()
        solving.solve(solution)
        run.finish("cases")
        ordered = {
            entry.case.name: results.get(entry.case.name) or stored_result(folder / entry.folder)
            for entry in cases.entries
            if entry.outline.folder
        }
        return WhatIfResult(ordered, solving.document())
