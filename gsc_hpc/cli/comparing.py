"""What `gsc compare` does once its arguments are understood."""

from functools import partial
from pathlib import Path

from gsc_hpc.cli.job import Job
from gsc_hpc.cli.process import Exit, console, notices
from gsc_hpc.cli.solving import read_and_announce, write_uninterrupted
from gsc_hpc.cli.summary import describe_objective, describe_warnings
from gsc_hpc.parallel.monitor.reporter import StatusReporter
from gsc_hpc.results.rows import Row
from gsc_hpc.studies.comparison import wording
from gsc_hpc.studies.comparison.files import PAGE, write_comparison
from gsc_hpc.studies.comparison.function import run_comparison
from gsc_hpc.studies.comparison.hedged import bring_hedged
from gsc_hpc.studies.workers import StudyRun
from gsc_hpc.util.clock import Clock
from gsc_hpc.util.formatting import columns, figure, share
from gsc_hpc.util.wording import counted, listed

MOST_DESIGNS, MOST_SITES, MOST_FAILURES = 12, 10, 5


def _write(document: Row, run: StudyRun, directory: Path) -> None:
    """The run's own folder has the hedged plan already. It comes first, as the page links to it."""
    if directory != run.folder:
        bring_hedged(run, directory)
    write_comparison(document, directory)


def run_comparison_job(
    job: Job, reporter: StatusReporter, started: float | None, quiet: bool, resume: bool
) -> Exit:
    screen, signals = console(stderr=True), list[int]()
    run = StudyRun(job.settings, Clock(job.settings.time_limit, started), job.out, reporter)

    def keep(document: Row) -> None:
        write_uninterrupted(partial(_write, document, run), job.out, signals)

    with notices(screen, quiet), run.running():
        network = read_and_announce(job, quiet)
        if (document := run_comparison(network, run, job.designs, resume, keep)) is None:
            screen.print("Interrupted before a plan was found. Nothing was written.")
            return Exit.INTERRUPTED
    if not (quiet and document["designs"]):
        screen.print(describe_comparison(document, job.out))
    if signals or run.record["interrupted"]:
        return Exit.INTERRUPTED
    if document["designs"]:
        return Exit.OK
    return Exit.INFEASIBLE if document["hedged"]["status"] == "infeasible" else Exit.NO_PLAN


def describe_comparison(document: Row, out: Path) -> str:
    designs, names, groups = (
        document["designs"],
        wording.design_names(document),
        wording.site_groups(document),
    )
    counts = f"{counted(len(document['what_ifs']), 'scenario')} and {counted(len(designs), 'design')}"
    lines = [
        "Interrupted. " * document["run"]["interrupted"] + f"{counts}, after {document['seconds']:.1f} s."
    ]
    labels = wording.group_labels(document)
    width = len(labels["all"])
    lines += [
        f"  {label:<{width}}  {listed(groups[x], MOST_SITES)}" for x, label in labels.items() if groups[x]
    ]
    has_unserved = wording.has_unserved(document)
    table = [
        ["design", "for", "wanted by", "objective", *["unserved"] * has_unserved, "most regret", "fails"]
    ]
    table += [
        [
            *(str(row["design"]), wording.design_label(names[row["design"]]), share(row["probability"])),
            figure(row["objective"]),
            *[wording.unserved(row)] * has_unserved,
            wording.most_regret(row),
            wording.verdict(row, len(document["what_ifs"])),
        ]
        for row in designs[:MOST_DESIGNS]
    ]
    lines += columns(table, left=(1, len(table[0]) - 1)) if designs else []
    lines += [f"  designs.csv has {len(designs) - MOST_DESIGNS:,} more."] * (len(designs) > MOST_DESIGNS)
    lines += describe_objective(document)
    if failing := [row for row in document["outcomes"] if not row["served"]]:
        lines.append("Where a design cannot serve:")
        lines += [f"  {x['design']} in {x['scenario']}: {x['shortfalls']}" for x in failing[:MOST_FAILURES]]
        lines += [f"  outcomes.csv has {len(failing) - MOST_FAILURES:,} more."] * (
            len(failing) > MOST_FAILURES
        )
    for label, row in (
        ("The hedged design", document["hedged"]),
        ("Perfect foresight", document["foresight"]),
    ):
        if row["objective"] is not None:
            lines.append(f"{label}: {figure(row['objective'])}, {wording.proof(row)}.")
    lines += [
        *filter(None, [wording.hedging(document), wording.foresight(document)]),
        *wording.caveats(document),
    ]
    lines += describe_warnings(document["warnings"])
    return "\n".join([*lines, f"Written to {out}. Open {out / PAGE} first."])
