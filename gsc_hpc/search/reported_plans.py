"""Takes the plans out of the shards' reports, so that none is relied on unaudited and none is lost."""

from contextlib import suppress
from typing import Any

from gsc_hpc.bound.subtree import SubtreeReport
from gsc_hpc.flow.solver import Incumbent
from gsc_hpc.parallel.agenda import Agenda, Pending
from gsc_hpc.parallel.executor import FETCH_SECONDS
from gsc_hpc.parallel.failures import FAILURES
from gsc_hpc.search import sub_mip
from gsc_hpc.search.shard import BOUND, ISLAND
from gsc_hpc.search.statistics import Statistics

FINDERS = {ISLAND: "islands", BOUND: "bound"}  # as the record of a run names them


def audited_reports(agenda: Agenda, statistics: Statistics, steps: list[Pending], finder: str) -> list[Any]:
    """Take the steps' best plan. A step that a bad plan may have misled is done again, with audits."""
    reports = [agenda.results(step)[0] for step in steps]
    failed = statistics.take_best([report.incumbent for report in reports], finder)
    again = [
        number
        for number, report in enumerate(reports)
        if number in failed or (isinstance(report, SubtreeReport) and report.contradiction)
    ]
    for number in again:
        (order,) = steps[number].job.calls[0]
        agenda.repeat(steps[number], order._replace(audits_each_plan=True))
    for number in again:
        reports[number] = agenda.results(steps[number])[0]
    statistics.take_best([reports[number].incumbent for number in again], finder)
    return reports


def keep_finished(agenda: Agenda, statistics: Statistics, sub_mips: sub_mip.SubMip) -> None:
    """A failed or late task ends the run, but must not cost the plans of those that have finished."""
    found: dict[str, list[Incumbent | None]] = {kind: [] for kind in FINDERS}
    for pending in agenda.pending:
        kind = pending.job.kind
        with suppress(*FAILURES, KeyboardInterrupt):
            if kind in found and pending.is_done():
                found[kind].append(pending.tasks[0].result(FETCH_SECONDS).incumbent)
            elif kind in sub_mip.FUNCTIONS and pending.is_done():
                sub_mips.take(pending, pending.tasks[0].result(FETCH_SECONDS), None)
    for kind, incumbents in found.items():
        statistics.take_best(incumbents, FINDERS[kind])
