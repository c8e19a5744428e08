"""The command `gsc export`."""

from pathlib import Path
from typing import Annotated

import typer

from gsc_hpc.cli.arguments import Format, NetworkPath, SingleSource, option
from gsc_hpc.cli.process import console, friendly_errors, notices
from gsc_hpc.util.cores import limit_threads
from gsc_hpc.util.wording import counted


def export(
    network: NetworkPath,
    file: Annotated[Path, typer.Argument(help="A name ending in .mps or .lp.")],
    formulation: Annotated[
        str, option("strong|weak", "With or without a linking row for each lane. Default: strong.")
    ] = "strong",
    format: Format = None,
    single_source: SingleSource = False,
) -> None:
    """Write the MILP as an MPS or LP file, for Gurobi, CPLEX or any other solver."""
    screen = console(stderr=True)
    with friendly_errors(), notices(screen, quiet=False):
        limit_threads()
        import gsc_hpc
        from gsc_hpc.mip.export.files import check_export

        check_export(file, formulation)
        tables = gsc_hpc.read(network, format, single_source=single_source)
        size = gsc_hpc.export(tables, file, formulation=formulation)
    counts = f"{counted(size.rows, 'row')} and {counted(size.columns, 'column')}"
    screen.print(f"Wrote {file}: {counts}, {size.integers:,} of them integer.")
