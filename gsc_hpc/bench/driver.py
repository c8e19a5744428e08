"""Runs a bench job and writes its reports."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Protocol

from gsc_hpc.bench.job.spec import BenchGroup, BenchJob
from gsc_hpc.bench.kinds import (
    algorithms,
    compare,
    epochs,
    flow,
    plan_table,
    reading,
    run_time,
    scaling,
    simulation,
    speedup,
    spread,
    startup,
)
from gsc_hpc.bench.output.markdown import escaped
from gsc_hpc.bench.output.runs_csv import runs_csv
from gsc_hpc.bench.run.runner import LOG, Runner, Trial
from gsc_hpc.bench.run.store import Run
from gsc_hpc.bench.stats.scores import Score, score
from gsc_hpc.util.atomic import replace_files
from gsc_hpc.util.folder_lock import hold_folder


class GroupKind(Protocol):
    """A kind of group is a module with these two functions, and an entry in `job.keys.GROUPS`."""

    def trials(self, group: BenchGroup, runner: Runner) -> Iterator[Trial]: ...

    def section(self, group: BenchGroup, scores: list[Score], out: Path) -> list[str]:
        """Blocks of Markdown. Figures go into `out`."""


KINDS: dict[str, GroupKind] = {
    "compare": compare,
    "flow": flow,
    "epochs": epochs,
    "speedup": speedup,
    "startup": startup,
    "reading": reading,
    "algorithms": algorithms,
    "plan": plan_table,
    "spread": spread,
    "runtime": run_time,
    "scaling": scaling,
    "simulation": simulation,
}


def run_bench(job: BenchJob) -> list[Trial]:
    """The reports are written even if the bench is interrupted, and then say so."""
    done: dict[str, list[Trial]] = {group.name: [] for group in job.groups}
    is_complete = False
    with hold_folder(job.out), tempfile.TemporaryDirectory(prefix="gsc-bench-") as scratch:
        runner = Runner(job.out, Path(scratch))
        try:
            for group in job.groups:
                LOG.info("Group %s", group.name)
                for trial in KINDS[group.kind].trials(group, runner):
                    done[group.name].append(trial)
            is_complete = True
        finally:
            runner.in_process.close()
            if any(done.values()):
                _write_reports(job, done, runner.store.all(), is_complete)
    return [trial for trials in done.values() for trial in trials]


def _write_reports(job: BenchJob, done: dict[str, list[Trial]], stored: list[Run], is_complete: bool) -> None:
    groups = [group for group in job.groups if done[group.name]]
    scores = {group.name: score(group, done[group.name], stored) for group in groups}
    runs = [trial.run for trials in done.values() for trial in trials]
    blocks = [f"# Bench: {escaped(job.name)}"]
    if not is_complete:
        blocks.append("**Incomplete:** the bench was stopped. Run it again to go on.")
    blocks += [f"Hardware: {escaped(text)}." for text in dict.fromkeys(run.hardware for run in runs)]
    blocks += [f"Versions: {escaped(text)}." for text in dict.fromkeys(run.versions for run in runs)]
    for group in groups:
        blocks += [f"## {escaped(group.name)}", escaped(group.note)]
        blocks += KINDS[group.kind].section(group, scores[group.name], job.out)
    summary = "\n\n".join(filter(None, blocks)) + "\n"
    replace_files(job.out, {"runs.csv": runs_csv(scores), "summary.md": summary})
