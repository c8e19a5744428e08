"""`verify` and `export`: the ways to check a plan without trusting the search."""

import math
import os
from pathlib import Path
from typing import Any, NamedTuple

from gsc_hpc.model.network import Network
from gsc_hpc.results import notebook
from gsc_hpc.results.audited_tables import optional_totals
from gsc_hpc.results.columns import TOTALS
from gsc_hpc.results.rows import Row
from gsc_hpc.results.stored import Solution, plan_document
from gsc_hpc.results.verify import verify as verify_document
from gsc_hpc.solver.call import check_network
from gsc_hpc.util.frames import Library, check_table_name, in_library


class Verification:
    """What `verify` gives. It is true if the plan holds.

    Attributes:
        faults: Each rule that the plan breaks, and each figure that it misstates.
        totals: Has the recomputed `objective`, `cost`, `co2` and `water`. They are NaN if they cannot be had.
    """

    def __init__(self, network: Network, solution: Row) -> None:
        self.totals, self.faults = verify_document(network, solution)
        found = {name: getattr(self.totals, name) for name in (*TOTALS, *optional_totals(network))}
        self._rows = [
            {"figure": name, "stated": solution.get(name), "recomputed": None if math.isnan(x) else x}
            for name, x in found.items()
        ]

    def table(self, name: str = "totals", library: Library = "polars") -> Any:
        """One table as a DataFrame.

        Args:
            name: "totals" has each total as stated and as recomputed. "faults" has a row for each fault.
            library: "polars", or "pandas" if that is installed.

        Raises:
            InputError: There is no such table or library.
        """
        import polars as pl

        check_table_name(name, ("totals", "faults"))
        if name == "faults":
            return in_library(pl.DataFrame({"fault": self.faults}, {"fault": str}), library)
        schema = {"figure": str, "stated": float, "recomputed": float}
        return in_library(pl.DataFrame(self._rows, schema), library)

    def __bool__(self) -> bool:
        return not self.faults

    def __str__(self) -> str:
        return "\n  ".join([self._verdict, *self.faults])

    def __repr__(self) -> str:
        return f"<Verification: {self}>"

    def _repr_html_(self) -> str:
        return notebook.view(self._verdict, notebook.notes(self.faults), notebook.table("totals", self._rows))

    @property
    def _verdict(self) -> str:
        if self.faults:
            return "The plan does not hold:"
        return "The plan is feasible, and its figures agree with the tables."


def verify(network: Network, solution: Solution) -> Verification:
    """Recompute a plan from the tables, and check every figure that it states.

    Args:
        network: From `read`, `from_tables` or `Network.with_tables`.
        solution: A `Result`, or the path of its solution.json or folder.

    Returns:
        The verdict, which is true if the plan holds. A plan that does not hold is no error.

    Raises:
        InputError: `solution` cannot be read, or holds no plan.
        TypeError: `network` is not a Network, or `solution` is neither a Result nor a path.
    """
    check_network("verify", network)
    return Verification(network, plan_document(solution, "verify", "a plan is verified")[0])


class ProgramSize(NamedTuple):
    rows: int
    columns: int
    integers: int  # among the columns


def export(network: Network, file: str | os.PathLike[str], *, formulation: str = "strong") -> ProgramSize:
    """Write the network's MILP for Gurobi, CPLEX or any other solver. It is written whole or not at all.

    Args:
        network: From `read`, `from_tables` or `Network.with_tables`.
        file: A name that ends in .mps or .lp, which chooses the format.
        formulation: "strong" has a linking row for each lane, and "weak" has none.

    Returns:
        The numbers of `rows`, `columns` and `integers`.

    Raises:
        InputError: The name or the formulation is bad, or the file cannot be written.
        TypeError: `network` is not a Network.
    """
    from gsc_hpc.mip.export.files import export_milp  # it loads SciPy, which `verify` does without

    check_network("export", network)
    program = export_milp(network, Path(file), formulation)
    return ProgramSize(len(program.row_lower), len(program.cost), len(program.integers))
