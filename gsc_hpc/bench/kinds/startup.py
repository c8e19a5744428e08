"""The group kind `startup`: what a user waits for before any search."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from gsc_hpc.bench.job.spec import BenchGroup, Instance, Method
from gsc_hpc.bench.output.markdown import faults, seconds, table
from gsc_hpc.bench.run.measuring import measure
from gsc_hpc.bench.run.runner import COMPILE, DEFAULT_TIMEOUT, Runner, Trial
from gsc_hpc.bench.run.solving import run_of
from gsc_hpc.bench.run.store import Run, key_of
from gsc_hpc.bench.stats.scores import Score, grouped, over
from gsc_hpc.config.settings import Settings
from gsc_hpc.tables.reading import read
from gsc_hpc.tables.write.examples import write_example


def trials(group: BenchGroup, runner: Runner) -> Iterator[Trial]:
    timeout = group.timeout or DEFAULT_TIMEOUT

    def command(name: str, arguments: tuple[str, ...], repeat: int) -> Trial:
        def with_empty_cache() -> Run:
            with tempfile.TemporaryDirectory(dir=runner.scratch) as cache:
                return run_of(measure(arguments, timeout, {"NUMBA_CACHE_DIR": cache}))

        run = runner.once(key_of(name, repeat), name, with_empty_cache, needs_kernels=False)
        return Trial(None, Method(name, Settings()), run, repeat)

    folder = Path(tempfile.mkdtemp(dir=runner.scratch))
    write_example(folder)
    network = read(folder)
    example = Instance("electronics", folder, network.digest, measured_digest=network.measured_digest)
    example = runner.digests.resolve(example)
    for repeat in range(group.repeats):
        yield command("gsc --help", ("-m", "gsc_hpc", "--help"), repeat)
        yield runner.solve(
            example, group.methods[0]._replace(name="solve the example"), group.timeout, repeat
        )
    yield command("compile into an empty cache", COMPILE, 0)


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
