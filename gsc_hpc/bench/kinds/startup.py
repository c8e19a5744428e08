"""The group kind `startup`: what a user waits for before any search."""

import compileall
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from statistics import median

import gsc_hpc
from gsc_hpc.bench.job.spec import BenchGroup, Instance, Method
from gsc_hpc.bench.output.markdown import faults, seconds, table
from gsc_hpc.bench.run.measuring import measure
from gsc_hpc.bench.run.runner import DEFAULT_TIMEOUT, Runner, Trial
from gsc_hpc.bench.run.solving import run_of
from gsc_hpc.bench.run.store import Run, key_of
from gsc_hpc.bench.stats.scores import Score, grouped, over
from gsc_hpc.config.settings import Settings
from gsc_hpc.solver.milp_first import ALWAYS_SEARCH
from gsc_hpc.tables.reading import read
from gsc_hpc.tables.write.examples import write_example

FIRST_SOLVES = ("tiny", "electronics", "bicycles", "heat-pumps")  # examples, each with an empty cache


def trials(group: BenchGroup, runner: Runner) -> Iterator[Trial]:
    timeout = group.timeout or DEFAULT_TIMEOUT

    def trial(name: str, action: Callable[[Path], Run], repeat: int = 0) -> Trial:
        def in_empty_folder() -> Run:
            with tempfile.TemporaryDirectory(dir=runner.scratch) as scratch:
                return action(Path(scratch))

        run = runner.once(key_of(name, repeat), name, in_empty_folder, needs_kernels=False)
        return Trial(None, Method(name, Settings()), run, repeat)

    folder = Path(tempfile.mkdtemp(dir=runner.scratch))
    write_example(folder)
    network = read(folder)
    example = Instance("electronics", folder, network.digest, measured_digest=network.measured_digest)
    example = runner.digests.resolve(example)
    for repeat in range(group.repeats):
        yield trial("gsc --help", partial(_gsc, ["--help"], timeout), repeat)
        yield runner.solve(
            example, group.methods[0]._replace(name="solve the example"), group.timeout, repeat
        )
    for name in FIRST_SOLVES:
        yield trial(f"first solve of {name}", partial(_solve, name, timeout))
    yield trial("first solve of electronics after a reinstall", partial(_solve_reinstalled, timeout))
    yield trial("gsc compile", partial(_gsc, ["compile"], timeout))


def _gsc(arguments: Sequence[str | Path], timeout: float, scratch: Path, **variables: str) -> Run:
    """With its cache in `scratch`."""
    variables |= {"NUMBA_CACHE_DIR": str(scratch / "cache"), ALWAYS_SEARCH: ""}
    return run_of(measure(["-m", "gsc_hpc", *arguments], timeout, variables))


def _solve(example: str, timeout: float, scratch: Path, **variables: str) -> Run:
    folder = Path(tempfile.mkdtemp(dir=scratch))
    write_example(folder / "network", example)
    return _gsc(["solve", folder / "network", "--out", folder / "out"], timeout, scratch, **variables)


def _solve_reinstalled(timeout: float, scratch: Path) -> Run:
    """From a copy of the package with another path and other dates, once the first has filled the cache."""
    if (first := _solve("electronics", timeout, scratch)).fault:
        return first
    install = scratch / "install"
    shutil.copytree(Path(gsc_hpc.__file__).parent, install / "gsc_hpc", copy_function=shutil.copy)
    compileall.compile_dir(install, quiet=1)  # as pip does
    return _solve("electronics", timeout, scratch, PYTHONPATH=os.pathsep.join([str(install), *sys.path]))


def section(group: BenchGroup, scores: list[Score], out: Path) -> list[str]:
    rows = []
    for name, repeats in grouped(scores, lambda score: score.trial.method.name).items():
        walls = [score.run.wall_seconds for score in repeats if not score.run.fault]
        rows.append(
            {
                "command": name,
                "runs": str(len(repeats)),
                "median": seconds(over(median, walls)),
                "slowest": seconds(over(max, walls)),
                "faults": faults(score.run for score in repeats),
            }
        )
    return [table(rows)]
