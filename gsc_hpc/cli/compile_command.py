"""The command `gsc compile`."""

from pathlib import Path
from typing import Annotated

import typer

from gsc_hpc.cli.arguments import Format, SingleSource, option
from gsc_hpc.cli.process import console, friendly_errors, notices
from gsc_hpc.config.settings import Settings
from gsc_hpc.errors import SolverError
from gsc_hpc.util.cores import limit_threads


def compile(
    network: Annotated[
        Path | None, typer.Argument(help="Compile only what this network needs. Default: everything.")
    ] = None,
    workers: Annotated[int | None, option("N", "Processes to compile in. Default: all cores.")] = None,
    format: Format = None,
    single_source: SingleSource = False,
) -> None:
    """Compile the kernels now, so that no run has to wait for them."""
    screen = console(stderr=True)
    with friendly_errors(), notices(screen, quiet=False):
        cores = Settings.of(workers=workers).cores
        limit_threads(cores)
        from gsc_hpc.flow.selection import design_space
        from gsc_hpc.kernels.cache import cache_folder, named_root, processor, readable_folders
        from gsc_hpc.parallel.compilation import compile_all, needs_compiling
        from gsc_hpc.search.kernel_sets import all_kernels, kernels_for
        from gsc_hpc.studies.placement import medians
        from gsc_hpc.tables.reading import read

        sets = [*all_kernels(), medians.KERNELS]
        if network:
            sets = kernels_for(design_space(read(network, format, single_source=single_source)).features)
        folder = cache_folder()
        if any(map(needs_compiling, sets)):
            # A run would make do with another folder, or none. A build that did so would be of no use.
            if (root := named_root()) and not (folder and folder.parent == root):
                raise SolverError(
                    f"{root} must be a folder that you own and can write. Check NUMBA_CACHE_DIR."
                )
            if folder is None:
                raise SolverError("No cache folder can be written. Set NUMBA_CACHE_DIR to one that can.")
        if not compile_all(sets, cores):
            raise SolverError(f"The kernels are not all in {folder}.")
    used = (each for each in readable_folders() if any((each / x.marker_file).exists() for x in sets))
    screen.print(f"The kernels for the processor {processor()[0]} are in {' and '.join(map(str, used))}.")
