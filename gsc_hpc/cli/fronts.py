"""What `gsc pareto` does once its arguments are understood."""

from functools import partial
from pathlib import Path
from typing import Any

from gsc_hpc.cli.job import Job
from gsc_hpc.cli.process import Exit, console, notices
from gsc_hpc.cli.solving import hand_over, keep_result, read_and_announce, write_uninterrupted
from gsc_hpc.cli.summary import describe_warnings
from gsc_hpc.model.gap import Interval
from gsc_hpc.parallel.monitor.reporter import StatusReporter
from gsc_hpc.results.interval_wording import compared, span
from gsc_hpc.results.report.differences import extra_cost, marginal_cost
from gsc_hpc.results.report.study import unit_of
from gsc_hpc.results.result import Result
from gsc_hpc.studies.front.files import remove_front, write_front
from gsc_hpc.studies.front.result import Front
from gsc_hpc.studies.front.run import run_front
from gsc_hpc.util.clock import Clock
from gsc_hpc.util.formatting import columns, figure, percent, share

_WORDS = {"co2": "CO2", "water": "water"}


def run_front_job(
    job: Job, reporter: StatusReporter, started: float | None, quiet: bool, resume: bool
) -> Exit:
    screen, clock = console(stderr=True), Clock(job.settings.time_limit, started)
    signals: list[int] = []

    def keep(front: Front | Result) -> None:
        if isinstance(front, Result):
            keep_result(job.out, signals, front)
        else:
            write_uninterrupted(partial(write_front, front), job.out, signals)

    with notices(screen, quiet):
        network = read_and_announce(job, quiet)
        front = run_front(network, job.front, job.settings, clock, job.out, resume, keep, reporter)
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
    has_unserved = any(row["unserved_share"] for row in points)
    prices = [f"cost per {name} avoided" for name in metrics]
    table = [["point", "cost", *metrics, *["unserved"] * has_unserved, *prices, "gap", ""]]
    for row in points:
        cells = [str(row["point"]), *(figure(row[name]) for name in ("cost", *metrics))]
        cells += [share(row["unserved_share"])] * has_unserved
        cells += [span(price) if (price := marginal_cost(row, name)) else "-" for name in metrics]
        gap = "optimal" if row["status"] == "optimal" else percent(row["gap"])
        table.append([*cells, gap, "knee" if row["knee"] else ""])
    traded = " and ".join(_WORDS[name] for name in metrics)
    traded += f" in {front['period']}" if "period" in front else ""
    title = f"The front of cost against {traded}, after {front['seconds']:.1f} s."
    if len(points) == 1 and not front["run"]["interrupted"]:
        title += f" No plan was found with less {traded} than the cheapest."
    return "\n".join(
        [
            ("Interrupted. " if front["run"]["interrupted"] else "") + title,
            *columns(table),
            *_describe_axes(front, traded),
            *(_describe_cut(cut, front, traded) for cut in front["cuts"]),
            *_describe_today(front),
            *describe_warnings(front["warnings"]),
            f"Written to {out}. Open {out / 'report.html'} first.",
        ]
    )


def _describe_axes(front: dict[str, Any], traded: str) -> list[str]:
    if "cost_axis" not in front:
        return []
    if front.get("is_one_block") or "period" in front:
        return [f"Cost: {front['cost_axis']}."]
    return [f"Cost: {front['cost_axis']}. Totals of {traded}: expected over all periods, not discounted."]


def _describe_cut(cut: dict[str, Any], front: dict[str, Any], traded: str) -> str:
    subject = f"{cut['percent']:g} % less {traded} than {cut['below']}"
    if cut["point"] is None:
        return f"{subject} {'is impossible' if cut['impossible'] else 'was not reached'}."
    unit = unit_of(front, "cost")

    def step(than: str) -> str:
        added = extra_cost(front, Interval.from_row(cut["least_cost"]), than)
        if not added.is_proven:
            return compared(added, unit, than)
        size = f"{figure(abs(added.value))} {unit}".rstrip()
        return f"{size} {'less' if added.value < 0 else 'more'} than {than}"

    steps = map(step, dict.fromkeys(["the cheapest plan", cut["below"]]))
    unserved = front["points"][cut["point"] - 1]["unserved_share"]
    shortage = f", which leaves {share(unserved)} of demand unserved" if unserved else ""
    return f"{subject} costs {' and '.join(steps)}: point {cut['point']}{shortage}."


def _describe_today(front: dict[str, Any]) -> list[str]:
    unserved = (front["today"] or {}).get("unserved_share")
    return [f"Today's sites leave {share(unserved)} of demand unserved."] if unserved else []
