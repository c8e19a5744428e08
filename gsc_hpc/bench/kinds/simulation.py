"""The group kind `simulation`: how soon more cores would reach the gap that the fewest reach in time."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from gsc_hpc.bench.job.spec import BenchGroup, Instance
from gsc_hpc.bench.output.markdown import NONE, number, percent, seconds, table
from gsc_hpc.bench.run.instances import instances_of
from gsc_hpc.bench.run.runner import Runner, Trial, identity
from gsc_hpc.bench.run.solving import network_of
from gsc_hpc.bench.run.store import Run, key_of
from gsc_hpc.bench.stats.scores import Score, grouped
from gsc_hpc.bench.timing.overheads import Overheads, measure_overheads
from gsc_hpc.bench.timing.simulation import simulate
from gsc_hpc.config.settings import Settings
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.model.gap import relative_gap
from gsc_hpc.model.income import objective_offset
from gsc_hpc.parallel.backends import open_backend
from gsc_hpc.util.clock import Clock


def trials(group: BenchGroup, runner: Runner) -> Iterator[Trial]:
    overheads = cache(_overheads_on_dask)
    for instance in instances_of(group, runner):
        if isinstance(instance, Trial):
            continue
        gap = None
        for method in group.methods:
            settings = replace(method.settings, gap=max(gap or 0.0, method.settings.gap))
            run = runner.once(
                key_of("simulation", instance.digest, identity(settings), settings.workers),
                f"{instance.name}, {settings.workers} cores",
                partial(_run, instance, settings, overheads),
            )
            gap = run.certified_gap if gap is None else gap
            yield Trial(instance, method, run)


def _overheads_on_dask() -> Overheads:
    from gsc_hpc.tables.write.generator import generated_network

    with open_backend(Settings(backend="dask"), Clock(), None) as dask:
        dask.get_ready()
        dask.broadcast(WorkerContext(generated_network((5, 5, 5, 5), 0)))
        return measure_overheads(dask)


def _run(instance: Instance, settings: Settings, measured: Callable[[], Overheads]) -> Run:
    """The sub-MIP runs against the real clock, and is left out."""
    network, limit, overheads = network_of(instance), settings.time_limit or 0.0, measured()
    settings = replace(settings, without=(*settings.without, "core"))
    loading_kernels = replace(settings, workers=1, islands=1, width=1, generations=1, time_limit=1.0)
    simulate(network, loading_kernels, overheads)
    played = simulate(network, settings, overheads)
    offset = objective_offset(network)
    steps = [
        [row.seconds, row.objective, relative_gap(row.objective, row.lower_bound, offset)]
        for row in played.history
        if row.objective is not None and row.seconds <= limit
    ]
    figures = overheads._asdict() | {"busy": played.busy_seconds / played.seconds / (settings.workers or 1)}
    figures |= {"nodes": played.n_nodes, "bytes_per_task": played.bytes_per_task}
    gap = steps[-1][2] if steps else None
    return Run("done", played.seconds, certified_gap=gap, figures=figures, details={"steps": steps})


def section(group: BenchGroup, scores: list[Score], out: Path) -> list[str]:
    from gsc_hpc.bench.output.simulation_plot import plot_simulations

    series = grouped(
        (score.trial for score in scores), lambda trial: trial.instance.name if trial.instance else NONE
    )
    figures = scores[0].run.figures
    note = (
        "A simulation: tasks really ran, and their CPU times were scheduled on this many cores. Each cost "
        f"the driver {1e3 * figures['per_task']:.1f} ms, and {1e9 * figures['per_byte']:.1f} ms a MB, as "
        "measured on Dask. Start-up, the network between nodes and the sub-MIP are left out."
    )
    steps = {
        name: {f"{trial.method.settings.workers} cores": trial.run.details["steps"] for trial in runs}
        for name, runs in series.items()
    }
    rows = [row for name, runs in series.items() for row in _rows(name, runs)]
    return [table(rows), note, plot_simulations(steps, group.name, out)]


def _rows(name: str, series: list[Trial]) -> Iterator[dict[str, str]]:
    wanted = series[0].run.certified_gap
    times = [_seconds_to(max(wanted or 0.0, trial.method.settings.gap), trial.run) for trial in series]
    for trial, time in zip(series, times, strict=True):
        steps = trial.run.details["steps"]
        yield {
            "instance": name,
            "cores": str(trial.method.settings.workers),
            "islands": str(trial.method.settings.island_count),
            "best plan": number(steps[-1][1] if steps else None),
            "certified gap": percent(trial.run.certified_gap),
            "time to the gap of the fewest": seconds(time),
            "speed-up": number(times[0] / time if times[0] and time else None, 1),
            "cores busy": number(100 * trial.run.figures["busy"], 0, "%"),
            "nodes": number(trial.run.figures.get("nodes"), 0),
            "bytes for each step": number(trial.run.figures.get("bytes_per_task"), 0),
        }


def _seconds_to(gap: float, run: Run) -> float | None:
    return next(
        (time for time, _, reached in run.details["steps"] if reached is not None and reached <= gap), None
    )
