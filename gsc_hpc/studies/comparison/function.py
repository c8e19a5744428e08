"""`compare`, as a Python program and the command call it, and what it gives back."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import ClassVar, Unpack

from gsc_hpc.config.toml_rules import WHOLE, checked
from gsc_hpc.errors import InputError
from gsc_hpc.model.network import Network
from gsc_hpc.parallel.monitor.reporter import StatusReporter
from gsc_hpc.results.files import check_destination
from gsc_hpc.results.reading import SOLUTION
from gsc_hpc.results.result import Result
from gsc_hpc.results.rows import Row
from gsc_hpc.results.stored import read_result
from gsc_hpc.results.table_result import StudyResult, typed
from gsc_hpc.solver.call import RunOptions, called, check_network, plain
from gsc_hpc.studies.comparison import wording
from gsc_hpc.studies.comparison.files import FILES, write_comparison
from gsc_hpc.studies.comparison.hedged import FOLDER
from gsc_hpc.studies.comparison.result import FORMAT_VERSION, findings
from gsc_hpc.studies.comparison.run import Comparer, check_comparable
from gsc_hpc.studies.workers import StudyRun
from gsc_hpc.util.wording import counted

_PLACE = typed(str, "id type period")
_TOTALS = typed(float, "cost co2 water unserved_share")


class ComparisonResult(StudyResult):
    """What `compare` gives. Its tables are "designs", "what_ifs", "sites", "design_sites" and "outcomes".

    Attributes:
        hedged: The full result of the search for one design for all scenarios. None if that was not reached.
        document: The content of comparison.json, which also has what hedging and foresight are worth.
    """

    _TITLE = "the scenarios' designs compared"
    _TABLES: ClassVar = {
        "designs": typed(int, "design wanted_by scenarios_tried scenarios_failed")
        | typed(float, "probability probability_failed objective most_regret")
        | _TOTALS
        | {"shortfalls": str},
        "what_ifs": {"scenario": str, "probability": float, "design": int, "status": str} | _TOTALS,
        "sites": _PLACE
        | {"what_ifs": int, "probability": float}
        | typed(str, "wanted likeliest_option hedged_option mean_option")
        | typed(bool, "hedged_open mean_open proven"),
        "design_sites": {"design": int} | _PLACE | {"option": str},
        "outcomes": {"design": int, "scenario": str, "served": bool, "shortfalls": str}
        | typed(float, "regret value demand unserved")
        | _TOTALS,
    }
    _SHOWN = ("design", "probability", "objective", "cost", "co2", "most_regret", "scenarios_failed")

    def __init__(self, document: Row, hedged: Result | None) -> None:
        super().__init__(document)
        self.hedged = hedged

    def write(self, directory: str | os.PathLike[str]) -> None:
        """Write what `gsc compare` writes: comparison.json, the page, the tables and the hedged plan.

        Args:
            directory: Created if need be.

        Raises:
            InputError: The folder cannot be written, or holds a network's tables.
        """
        check_destination(Path(directory), FILES)
        if self.hedged is not None:
            self.hedged.write(Path(directory, FOLDER))
        write_comparison(self.document, Path(directory))

    def _remarks(self) -> list[str]:
        worth = wording.hedging(self.document), wording.foresight(self.document)
        return [*filter(None, worth), *wording.caveats(self.document)]


def compare(network: Network, *, designs: int = 20, **settings: Unpack[RunOptions]) -> ComparisonResult:
    """Solve each scenario by itself, and try the designs in all of them. Ctrl-C returns the designs so far.

    Args:
        network: One with at least two scenarios.
        designs: How many of the scenarios' own designs to try in each, likeliest first.
        settings: Those of `solve`, but `start`, `on_progress` and `alternatives`. The time limit is for the
            whole study. Several local workers are processes, so a script needs `if __name__ == "__main__":`.

    Returns:
        The designs side by side, with the one that is best over all scenarios.

    Raises:
        InputError: An argument is bad, there are no scenarios, or another run is using `checkpoints`.
        SolverError: A solver or a backend failed before any design was found.
        TypeError: `network` is not a Network, or there is no such setting.
    """
    check_network("compare", network)
    problems: list[str] = []
    checked({"designs": plain(designs)}, {"designs": WHOLE}, "compare", problems)
    if problems:
        raise InputError(*problems)
    with called("compare", settings) as call, call.folder() as folder:
        run = StudyRun(call.settings, call.clock, folder, StatusReporter(folder, call.resume))
        with run.running():
            document = run_comparison(network, run, int(designs), call.resume)
            if document is None:
                raise KeyboardInterrupt
            hedged = run.plans.get(FOLDER) or (stored_hedged(document, folder) if call.resume else None)
    return ComparisonResult(document, hedged)


def run_comparison(
    network: Network, run: StudyRun, designs: int, resume: bool, keep: Callable[[Row], None] = lambda _: None
) -> Row | None:
    """The content of comparison.json, which `keep` is given first. None if Ctrl-C came before any design."""
    check_destination(run.folder, FILES)
    check_comparable(network, run.settings)
    comparer = Comparer(network, run, designs, resume)
    comparer.compare()
    if run.record["interrupted"] and not comparer.state.has_design:
        run.finish("no designs")
        return None
    document = run.document(FORMAT_VERSION, network, findings(network, comparer.state))
    keep(document)
    run.finish(counted(len(document["designs"]), "design"))
    return document


def stored_hedged(document: Row, folder: Path) -> Result | None:
    """The hedged plan in a comparison's folder, unless it is left from another network."""
    file = folder / FOLDER / SOLUTION
    if not file.is_file():
        return None
    result = read_result(file)
    return result if result.run.get("input_hash") == document["run"].get("input_hash") else None
