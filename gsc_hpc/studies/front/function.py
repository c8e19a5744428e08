"""`pareto`, as a Python program calls it, and what it gives back."""

import os
from collections.abc import Iterable
from numbers import Real
from pathlib import Path
from typing import ClassVar, Unpack

from gsc_hpc.errors import InputError
from gsc_hpc.model.network import Network
from gsc_hpc.results.result import Result
from gsc_hpc.results.rows import Row
from gsc_hpc.results.table_result import StudyResult, typed
from gsc_hpc.solver.call import RunOptions, called, check_network, plain
from gsc_hpc.studies.front.files import remove_front, write_front
from gsc_hpc.studies.front.request import Request
from gsc_hpc.studies.front.result import Front
from gsc_hpc.studies.front.run import run_front


class FrontResult(StudyResult):
    """What `pareto` gives. Its tables are "points" and "cuts".

    Attributes:
        results: The full result of each point, cheapest first. Point 1 is `results[0]`.
        without_plan: If there is no point at all, the result that says why. Otherwise None.
        document: The content of front.json.
    """

    _TITLE = "the front"
    _TABLES: ClassVar = {
        "points": {"point": int, "status": str, "knee": bool, "sites_open": int}
        | typed(float, "cost co2 water lower_bound gap"),
        "cuts": {"percent": float, "below": str, "point": int, "impossible": bool}
        | typed(float, "least_cost extra_cost extra_cost_today"),
    }
    _SHOWN = (
        *("point", "cost", "co2", "water", "marginal_cost_co2", "marginal_cost_water"),
        *("sites_open", "status", "knee"),
    )

    def __init__(self, found: Front | Result) -> None:
        self.without_plan = found if isinstance(found, Result) else None
        if isinstance(found, Result):
            about = {name: getattr(found, name) for name in ("network", "run", "warnings")}
            found = Front(about | {"points": [], "cuts": []}, [])
        super().__init__(found.document)
        self.results = found.results

    def write(self, directory: str | os.PathLike[str]) -> None:
        """Write what `gsc pareto` writes: front.json, front.csv, the reports and a folder for each point.

        Args:
            directory: Created if need be.

        Raises:
            InputError: The folder cannot be written, or holds a network's tables.
        """
        if self.without_plan is None:
            write_front(Front(self.document, self.results), Path(directory))
        else:
            self.without_plan.write(directory)
            remove_front(Path(directory))

    def _rows(self, name: str) -> list[Row]:
        return self.document["points"] if name == "points" else list(map(_flat, self.document["cuts"]))

    def _remarks(self) -> list[str]:
        return [f"Cost: {self.document['cost_axis']}."] if self.document.get("cost_axis") else []

    def _repr_html_(self) -> str:
        return self.without_plan._repr_html_() if self.without_plan else super()._repr_html_()


def _flat(cut: Row) -> Row:
    """`caps` becomes `caps_co2`, and a range becomes `extra_cost`, `extra_cost_low` and so on."""
    row: Row = {}
    for name, cell in cut.items():
        if name.endswith(("_cost", "_cost_today")):
            cell = cell or dict.fromkeys(("value", "low", "high", "proven"))
        parts = cell if isinstance(cell, dict) else {"value": cell}
        row |= {name if part == "value" else f"{name}_{part}": value for part, value in parts.items()}
    return row


def pareto(
    network: Network,
    *,
    against: str = "co2",
    points: int = 20,
    cuts: float | Iterable[float] = (),
    period: str | int | None = None,
    **settings: Unpack[RunOptions],
) -> FrontResult:
    """Find what less CO2 or water costs. Ctrl-C returns the points so far.

    Args:
        network: From `read`, `from_tables` or `Network.with_tables`.
        against: "co2", "water" or "both".
        points: The most points that the front is to have.
        cuts: Reductions in per cent, such as `[20, 40]`, each of which gets a point.
        period: The id of the one period whose CO2 or water is traded. By default, all of them.
        settings: Those of `solve`, but `start`, `on_progress` and `alternatives`. The time limit is for the
            whole front. Several local workers are processes, so a script needs `if __name__ == "__main__":`.

    Returns:
        The audited points. A network with no plan gives no points, and `without_plan` says why.

    Raises:
        InputError: An argument is bad, or another run is using `checkpoints`.
        SolverError: A solver or a backend failed before any point was found.
        TypeError: `network` is not a Network, or there is no such setting.
    """
    check_network("pareto", network)
    if isinstance(cuts, Iterable) and not isinstance(cuts, str):
        cuts = list(cuts)
    wanted = {"against": against, "points": plain(points)}
    wanted["cuts"] = plain([cuts] if isinstance(cuts, Real) else cuts)
    if period is not None:
        wanted["period"] = plain(period)
    problems: list[str] = []
    request = Request.of(wanted, problems)
    if problems:
        raise InputError(*problems)
    with called("pareto", settings) as call, call.folder() as folder:
        return FrontResult(run_front(network, request, call.settings, call.clock, folder, call.resume))
