"""What `gsc sample` does once its arguments are understood."""

from pathlib import Path

from gsc_hpc.cli.process import console, notices
from gsc_hpc.errors import InputError
from gsc_hpc.studies.sampling.function import SampleResult, UncertaintyFlags, draw_problems
from gsc_hpc.tables.reading import read
from gsc_hpc.util.folder_lock import check_free


def sample_network(
    path: Path,
    format: str | None,
    single_source: bool,
    flags: UncertaintyFlags,
    count: int,
    seed: int,
    folder: Path,
) -> None:
    screen = console(stderr=True)
    problems = draw_problems(count, seed)
    if folder.resolve() == path.resolve():
        problems.append(f"{folder}: is the network itself. Choose a new or empty folder for its copy.")
    if problems:
        raise InputError(*problems)
    check_free(folder)
    with notices(screen, quiet=False):
        network = read(path, format, single_source=single_source)
        drawn = SampleResult(flags.source(network, path), count, seed)
        drawn.write(folder)
    screen.print(str(drawn))
