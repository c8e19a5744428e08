"""What `gsc pareto` does once its arguments are understood."""

from functools import partial
from pathlib import Path
from typing import Any

from gsc_hpc.cli.job import Job
from gsc_hpc.cli.process import Exit, console, notices
from gsc_hpc.cli.solving import hand_over, keep_result, read_and_announce, write_uninterrupted
from gsc_hpc.cli.summary import describe_warnings
from gsc_hpc.pareto.files import remove_front, write_front
from gsc_hpc.pareto.result import Front
from gsc_hpc.pareto.run import run_front
from gsc_hpc.results.result import Result
from gsc_hpc.util.clock import Clock
from gsc_hpc.util.folder_lock import hold_folder
from gsc_hpc.util.formatting import columns, figure, percent

_WORDS = {"co2": "CO2", "water": "water"}


def run_front_job(job: Job, started: float | None, quiet: bool, resume: bool) -> Exit:
    screen, clock = console(stderr=True), Clock(job.settings.time_limit, started)
    signals: list[int] = []

    def keep(front: Front | Result) -> None:
        if isinstance(front, Result):
            keep_result(job.out, signals, front)
        else:
            write_uninterrupted(partial(write_front, front), job.out, signals)

    with notices(screen, quiet):
        network = read_and_announce(job, quiet)
        with hold_folder(job.out):
            front = run_front(network, job.front, job.settings, clock, job.out, resume, keep)
            if isinstance(front, Result):
                status = hand_over(network, front, job.out, quiet, signals)
                if status != Exit.INTERRUPTED:
                    remove_front(job.out)
                return status
    if not quiet:
        screen.print(describe_front(front.document, job.out))
    return Exit.INTERRUPTED if signals or front.document["run"]["interrupted"] else Exit.OK


def describe_front(front: dict[str, Any], out: Path) -> str:
    points, metrics = front["points"], front["against"]
    table = [["point", "cost", *metrics, *(f"cost per {name} avoided" for name in metrics), "gap", ""]]
    for row in points:
        figures = [
            row["cost"],
            *(row[name] for name in metrics),
            *(row[f"marginal_cost_{m}"] for m in metrics),
        ]
        gap = "optimal" if row["status"] == "optimal" else percent(row["gap"])
        table.append([str(row["point"]), *map(figure, figures), gap, "knee" if row["knee"] else ""])
    traded = " and ".join(_WORDS[name] for name in metrics)
    title = f"The front of cost against {traded}, after {front['seconds']:.1f} s."
    if len(points) == 1 and not front["run"]["interrupted"]:
        title += f" No plan was found with less {traded} than the cheapest."
    return "\n".join(
        [
            ("Interrupted. " if front["run"]["interrupted"] else "") + title,
            *columns(table),
            *_describe_axes(front, traded),
            *(_describe_cut(cut, front, traded) for cut in front["cuts"]),
            *describe_warnings(front["warnings"]),
            f"Written to {out}. Open {out / 'report.html'} first.",
        ]
    )


def _describe_axes(front: dict[str, Any], traded: str) -> list[str]:
    if "cost_axis" not in front:
        return []
    return [f"Cost: {front['cost_axis']}. Totals of {traded}: expected over all periods, not discounted."]


def _describe_cut(cut: dict[str, Any], front: dict[str, Any], traded: str) -> str:
    subject = f"{cut['percent']:g} % less {traded} than {cut['below']}"
    if cut["point"] is None:
        return f"{subject} {'is impossible' if cut['impossible'] else 'was not reached'}."
    cost = front["points"][cut["point"] - 1]["cost"]
    bases = {"the cheapest plan": front["points"][0]["cost"]}
    bases |= {"today": front["today"]["cost"]} if cut["below"] == "today" else {}
    unit = f" {front['network'].get('cost_unit', '')}".rstrip()
    steps = (
        f"{figure(abs(cost - base))}{unit} {'less' if cost < base else 'more'} than {name}"
        for name, base in bases.items()
    )
    return f"{subject} costs {' and '.join(steps)}: point {cut['point']}."
