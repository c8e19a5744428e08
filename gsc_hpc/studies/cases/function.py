"""`what_if`, as a Python program calls it."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

from gsc_hpc.errors import InputError
from gsc_hpc.model.network import Network
from gsc_hpc.parallel.monitor.reporter import StatusReporter
from gsc_hpc.results.reading import SOLUTION
from gsc_hpc.results.result import Result
from gsc_hpc.results.stored import stored_result
from gsc_hpc.solver.call import RunOptions, called, check_network
from gsc_hpc.solver.start import start_solution
from gsc_hpc.studies.cases.run import Cases, CaseSolver, Entry
from gsc_hpc.studies.cases.study import WhatIfResult
from gsc_hpc.studies.workers import StudyRun
from gsc_hpc.tables.assembly.what_ifs import frame_what_ifs


def what_if(
    network: Network,
    what_ifs: Any = None,
    *,
    vary: str | Sequence[str] = (),
    start: Result | str | os.PathLike[str] | None = None,
    **settings: Unpack[RunOptions],
) -> WhatIfResult:
    """Solve a network and each of its cases. Ctrl-C returns the cases so far.

    Args:
        network: From `read`, `from_tables` or `Network.with_tables`.
        what_ifs: The cases, in any form that `from_tables` takes. By default, the network's own table.
        vary: In place of those, one or two figures with their ranges, such as "co2_price=0:200:50".
        start: An earlier result, or its path, for the base to start from.
        settings: Those of `solve`, but `on_progress` and `alternatives`. The time limit is for all the cases.
            Each case's result is written to `checkpoints` as it comes, and `resume` solves only the others.
            Several local workers are processes, so a script needs `if __name__ == "__main__":`.

    Returns:
        The results side by side. An infeasible case is a result too, with a `diagnosis`.

    Raises:
        InputError: A case or a setting is bad. Nothing has been solved then.
        SolverError: A solver or a backend failed before any case was solved.
        TypeError: `network` is not a Network, or `start` is neither a Result nor a path.
    """
    check_network("what_if", network)
    if what_ifs is not None:
        if vary:
            raise InputError("Give what_ifs or vary, not both.")
        network = replace(network, what_ifs=frame_what_ifs(what_ifs))
    solution = None if start is None else start_solution(start)
    results: dict[str, Result] = {}

    def keep(entry: Entry, result: Result) -> None:
        results[entry.case.name] = result
        if call.checkpoints is not None:
            result.write(Path(call.checkpoints, entry.folder))

    with called("what_if", settings) as call, call.folder() as folder:
        cases = Cases(network, call.settings, [vary] if isinstance(vary, str) else vary)
        cases.check_folders(folder)
        run = StudyRun(call.settings, call.clock, folder, StatusReporter(folder, call.resume))
        with run.running():
            solving = CaseSolver(cases, run, keep)
            if call.resume:
                solving.restore()
            solving.solve(solution)
            run.finish("cases")
        ordered = {
            entry.case.name: results.get(entry.case.name) or stored_result(folder / entry.folder / SOLUTION)
            for entry in cases.entries
            if entry.outline.folder
        }
        return WhatIfResult(ordered, solving.document())
