"""What `gsc evaluate` does once its arguments are understood."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from gsc_hpc.cli.job import Job
from gsc_hpc.cli.process import Exit, console, notices
from gsc_hpc.cli.solving import read_and_announce, write_uninterrupted
from gsc_hpc.cli.summary import describe_objective, describe_warnings
from gsc_hpc.model.gap import Interval
from gsc_hpc.parallel.monitor.reporter import StatusReporter
from gsc_hpc.results.files import check_destination
from gsc_hpc.results.interval_wording import more_or_less
from gsc_hpc.results.report.study import unit_of
from gsc_hpc.results.rows import Row
from gsc_hpc.studies.evaluation.function import Futures, Subject, read_design, run_evaluation
from gsc_hpc.studies.evaluation.result import FILES, write_evaluation
from gsc_hpc.studies.sampling.function import UncertaintyFlags
from gsc_hpc.studies.workers import StudyRun
from gsc_hpc.util.clock import Clock
from gsc_hpc.util.formatting import columns, figure, share
from gsc_hpc.util.wording import counted

MOST_SHORTFALLS = 6


class EvaluationRequest(NamedTuple):
    solution: Path
    uncertainty: UncertaintyFlags
    samples: int
    seed: int | None
    confidence: float


def run_evaluation_job(
    job: Job, reporter: StatusReporter, request: EvaluationRequest, started: float | None, quiet: bool
) -> Exit:
    screen = console(stderr=True)
    signals: list[int] = []
    futures = Futures(request.samples, request.seed, request.confidence)
    run = StudyRun(job.settings, Clock(job.settings.time_limit, started), job.out, reporter)

    def keep(document: Row) -> None:
        write_uninterrupted(partial(write_evaluation, document), job.out, signals)

    with notices(screen, quiet), run.running():
        check_destination(job.out, FILES)
        solution, path = read_design(request.solution)
        network = read_and_announce(job, quiet)
        subject = Subject(network, request.uncertainty.source(network, job.network), solution, path)
        if (document := run_evaluation(subject, futures, run, keep)) is None:
            why = "Interrupted" if run.record["interrupted"] else "The time ran out"
            screen.print(f"{why} before the first samples were done. Nothing was written.")
            return Exit.INTERRUPTED if run.record["interrupted"] else Exit.NO_PLAN
    if not quiet:
        screen.print(describe_evaluation(document, job.out))
    return Exit.INTERRUPTED if signals or run.record["interrupted"] else Exit.OK


def describe_evaluation(document: Row, out: Path) -> str:
    done, asked = document["samples_done"], document["samples_asked"]
    count = f"{done:,}" + f" of {asked:,}" * (done < asked)
    title = f"The design in {count} fresh futures from seed {document['seed']}"
    table = [["", "in its sample", "fresh", f"{share(document['confidence'])} interval", ""]]
    rows = {row["figure"]: row for row in document["estimates"]}
    for name, row in rows.items():
        is_idle = name == "water" and not (row["mean"] or row["in_sample"])
        if not (is_idle or (name == "expected_value" and row["mean"] == rows["objective"]["mean"])):
            shown = _percent if name == "service" else figure
            unit = unit_of(
                document, "cost" if name in ("expected_value", "cvar", "revenue", "trading") else name
            )
            table.append([name, shown(row["in_sample"]), shown(row["mean"]), _interval(row, shown), unit])
    lines = [
        "Interrupted. " * document["run"]["interrupted"] + f"{title}, after {document['seconds']:.1f} s.",
        *columns(table, left=(0, 4)),
        *describe_objective(document),
        *_thin_tail(document),
        *_verdict(document),
        *_failures(document),
        *(_expected(row) for row in document["expected_limits"]),
        *describe_warnings(document["warnings"]),
    ]
    return "\n".join([*lines, f"Written to {out}."])


def _percent(fraction: float | None) -> str:
    return "-" if fraction is None else f"{100 * fraction:.2f} %"


def _interval(row: Row, shown: Callable[[float | None], str] = figure) -> str:
    return "-" if row["low"] is None else f"{shown(row['low'])} to {shown(row['high'])}"


def _thin_tail(document: Row) -> list[str]:
    if not (needed := document["samples_for_cvar"]) or not document["samples_with_flows"]:
        return []
    return [f"Too few futures lie in the tail to give CVaR an interval. That takes {needed:,} samples."]


def _verdict(document: Row) -> list[str]:
    with_flows = document["samples_with_flows"]
    if with_flows < document["samples_done"]:
        return [
            f"All but service are over the {counted(with_flows, 'future')} in which every order can be met."
        ]
    found = document["optimism"]
    if not (found and found["in_sample"]):
        return []
    name = found["figure"].replace("_", " ")
    change = Interval(found["difference"], found["low"], found["high"]).over(abs(found["in_sample"]) / 100)
    size = more_or_less(change, "%")
    opening = {
        "flattered": "Its own sample flattered it",
        "harder": "Its own sample was the harder",
        "alike": "Chance can explain the difference from its own sample",
    }[found["verdict"]]
    lines = [f"{opening}: in fresh futures the {name} is {size}."]
    if max(map(abs, change)) < 1e-6:
        lines = [f"Its {name} is the same in fresh futures as in its own sample."]
    if found["figure"] != "objective":
        lines.append("The objectives are not compared, since a sample has too few futures in its tail.")
    return lines


def _failures(document: Row) -> list[str]:
    failing, rows = document["cannot_serve"], document["shortfalls"]
    if not rows:
        return [f"It serves all of them. The share that it cannot serve is at most {share(failing['high'])}."]
    lines = [f"It cannot serve {share(failing['mean'])} of them ({_interval(failing, share)}):"]
    for row in rows[:MOST_SHORTFALLS]:
        amounts = f", by {figure(row['mean'])}" * bool(row["most"])
        amounts += f" on average and {figure(row['most'])} at most" * (row["most"] != row["mean"])
        lines.append(f"  {row['rule']}: {counted(row['samples'], 'future')}{amounts}")
    return lines + [f"  evaluation.json has {len(rows) - MOST_SHORTFALLS:,} more."] * (
        len(rows) > MOST_SHORTFALLS
    )


def _expected(row: Row) -> str:
    when = {None: "", "all": " over all periods"}.get(row["period"], f" in {row['period']}")
    bounds = " and ".join(f"a {x} of {figure(row[x])}" for x in ("min", "max") if row[x] is not None)
    return (
        f"Expected {row['name']}{when}: {figure(row['mean'])} ({_interval(row)}), against {bounds}. "
        f"Batches that cannot meet it: {row['batches_beyond']:,} of {row['batches']:,}."
    )
