"""The stages of a study: the base, every case from its plan, and where a sweep's design changes."""

import logging
import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from gsc_hpc.config.settings import Settings
from gsc_hpc.errors import InputError
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.model.network import Network
from gsc_hpc.model.what_ifs import EMPTIED, Case, WhatIfRow
from gsc_hpc.parallel.executor import Executor, cores_of
from gsc_hpc.parallel.kernel_files import KernelSet
from gsc_hpc.results.files import check_destination, solution_document
from gsc_hpc.results.reading import SOLUTION, read_study
from gsc_hpc.results.result import Result
from gsc_hpc.results.rows import Row
from gsc_hpc.results.side_by_side.findings import FORMAT_VERSION, brackets, findings
from gsc_hpc.results.side_by_side.outline import Outline, outline_of, unsolved
from gsc_hpc.results.side_by_side.wording import number, proof
from gsc_hpc.search.kernel_sets import kernels_needed
from gsc_hpc.solver.memory_estimate import check_memory
from gsc_hpc.solver.paper_preset import check_preset
from gsc_hpc.solver.start import read_start
from gsc_hpc.solver.task import collect, deadline_of, shared_with, turns
from gsc_hpc.studies.cases.sweep import Sweep
from gsc_hpc.studies.cases.task import Attempt, solve_case, start_of
from gsc_hpc.studies.workers import StudyRun
from gsc_hpc.tables.cases import CaseNetworks
from gsc_hpc.util.formatting import figure
from gsc_hpc.util.wording import counted, listed, quoted

LOG = logging.getLogger("gsc_hpc")
BASE = "base"
FOLDER = "cases"
BASE_SHARE = 0.3  # the most of the time in which the other workers wait for a start
CASE_SHARE = 0.85  # of the time left; the last tasks need the rest to hand in their results
SWEEP_SHARE = 0.6  # likewise, where changes of design are still to be narrowed down
HALVINGS = 7  # of a sweep's step, which leaves less than 1 % of it
MOST_PROBES = 16  # in one halving
AGAIN_SHARE = 0.2  # of the time limit; if that is left, the cases with a gap get it
MOST_LETTERS = 50  # in the name of a folder
_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d")  # which Windows has in every folder


@dataclass
class Entry:
    """A case, and what is known of it."""

    case: Case
    varied: tuple[float, ...]
    outline: Outline
    folder: str = ""
    digest: str = ""
    start: Row | None = None  # its own plan, while that may be needed


class Cases:
    """The base, and the cases of its table or of a sweep. Raises InputError with the faults of them all."""

    def __init__(self, network: Network, settings: Settings, vary: Sequence[str]) -> None:
        self.network = network
        self.sweep = Sweep(vary)
        points = [(self.sweep.case(point), point) for point in self.sweep.points]
        cases = [(Case(BASE), ()), *(points or [(case, ()) for case in _table_cases(network)])]
        self.entries = [Entry(case, point, unsolved(case.name)) for case, point in cases]
        self.kernels: list[KernelSet] = []
        networks = CaseNetworks(network)
        problems: list[str] = []
        for entry, folder in zip(self.entries, folder_names([case.name for case, _ in cases]), strict=True):
            entry.folder = f"{FOLDER}/{folder}"
            try:
                self._check(entry, networks.network(entry.case), settings)
            except InputError as error:
                problems += error.problems
        if problems:
            raise InputError(*dict.fromkeys(problems))

    def _check(self, entry: Entry, network: Network, settings: Settings) -> None:
        check_preset(network, settings)
        check_memory(network, settings.method)
        entry.digest = network.digest
        if settings.method != "exact":
            self.kernels = list(dict.fromkeys([*self.kernels, *kernels_needed(network)]))

    def check_folders(self, directory: Path) -> None:
        for entry in self.entries:
            check_destination(directory / entry.folder)


def _table_cases(network: Network) -> list[Case]:
    if network.what_ifs is None or not any(network.what_ifs):
        raise InputError("There are no cases. Give the network a table what_ifs, or name a figure to vary.")
    if network.what_ifs.problems:
        raise InputError(*network.what_ifs.problems)
    cases = network.what_ifs.cases
    for case in cases:
        if case.name.casefold() == BASE:
            what = f"{quoted(case.name)} is the name of the network as it stands. Choose another."
            raise InputError(f"{case.rows[0].where('case')}: {what}")
    return cases


def folder_names(names: Sequence[str]) -> list[str]:
    """Distinct on any file system, and with nothing that a path or a shell would read."""
    folders: dict[str, None] = {}
    for name in names:
        words = re.findall(r"[^\W_]+(?:\.\d+)?", unicodedata.normalize("NFKC", name).casefold())
        stem = "-".join(words)[:MOST_LETTERS].strip("-.") or "case"
        stem = f"case-{stem}" if _DEVICES.fullmatch(stem.partition(".")[0]) else stem
        spellings = (f"{stem}-{count}" if count > 1 else stem for count in range(1, len(names) + 1))
        folders[next(folder for folder in spellings if folder not in folders)] = None
    return list(folders)


class CaseSolver:
    """`keep` is given each result as it comes, with its entry. `is_stopped` tells of a signal meanwhile."""

    def __init__(
        self,
        cases: Cases,
        run: StudyRun,
        keep: Callable[[Entry, Result], None],
        is_stopped: Callable[[], bool] = lambda: False,
    ) -> None:
        self._is_stopped = is_stopped
        self._cases = cases
        self._run = run
        self._keep = keep
        self._base = cases.entries[0]
        self._probes: list[Outline] = []

    @property
    def has_results(self) -> bool:
        return any(entry.outline.is_decided for entry in self._cases.entries)

    def restore(self) -> None:
        """Each case's folder is its checkpoint. One that holds another problem's result is solved again."""
        for entry in self._cases.entries:
            folder = self._run.folder / entry.folder
            if not (folder / SOLUTION).is_file():
                continue
            document = read_study(folder / SOLUTION).plans[0]
            if document["run"].get("input_hash") == entry.digest:
                entry.outline = outline_of(entry.case.name, entry.folder, document, folder)
                if entry.outline.has_plan and (entry is self._base or self._has_gap(entry)):
                    entry.start = start_of(read_start(folder))
        solved = sum(entry.outline.is_decided for entry in self._cases.entries)
        LOG.info("Resuming with %d of %d cases solved.", solved, len(self._cases.entries))

    def solve(self, start: Row | None = None) -> None:
        """`start` is an earlier solution, for the base to start from."""
        self._base.start = self._base.start or (start and start_of(start))
        self._run.on_workers(self._work, self._cases.kernels, lambda: self.has_results, "the cases")

    def document(self) -> Row:
        outlines = [
            entry.outline._replace(
                varied=entry.varied, changes="" if entry.varied else _described(entry.case)
            )
            for entry in self._cases.entries
        ]
        found = findings("case", outlines, self._cases.sweep.names, self._probes)
        network = self._cases.network
        own = [text for text in found.pop("warnings") if text not in network.warnings]
        del found["network"]
        return self._run.document(FORMAT_VERSION, network, found, own)

    def _work(self, workers: Executor) -> None:
        entries = self._cases.entries
        clock = self._run.clock
        settings = self._run.settings
        may_improve = settings.time_limit is not None and settings.generations is None
        is_narrowed = len(self._cases.sweep.axes) == 1
        with shared_with(workers, WorkerContext(self._cases.network)):
            if not self._base.outline.is_decided:
                rounds = math.ceil(len(entries) / cores_of(workers, settings))
                self._solve(workers, [self._base], min(1 / (rounds + 1), BASE_SHARE), is_thorough=False)
            wanted = [entry for entry in entries if not entry.outline.is_decided]
            if may_improve and wanted and self._has_gap(self._base):
                wanted.insert(0, self._base)
            self._solve(workers, wanted, SWEEP_SHARE if is_narrowed else CASE_SHARE)
            if may_improve and clock.remaining > AGAIN_SHARE * clock.limit:
                again = [entry for entry in entries if self._has_gap(entry) or not entry.outline.is_decided]
                self._solve(workers, again, SWEEP_SHARE if is_narrowed else CASE_SHARE)
            for _ in range(HALVINGS if is_narrowed else 0):
                self._halve(workers)

    def _has_gap(self, entry: Entry) -> bool:
        gap = entry.outline.totals["gap"]
        return entry.outline.totals["status"] == "feasible" and (gap is None or gap > self._run.settings.gap)

    def _solve(self, workers: Executor, entries: list[Entry], share: float, is_thorough: bool = True) -> None:
        def take(place: int, result: Result) -> None:
            entry = entries[place]
            if entry.outline.has_plan and result.objective is None:
                return
            result = replace(result, run=result.run | {"case": entry.case.name})
            document = solution_document(result)
            self._keep(entry, result)
            entry.outline = outline_of(entry.case.name, entry.folder, document)
            if result.objective is not None and (entry is self._base or self._has_gap(entry)):
                entry.start = start_of(document | {"flow_table": result.flow_table})
            standing = f"{figure(result.objective)}, " * (result.objective is not None) + proof(document)
            LOG.info("%6.1f s  %s: %s", self._run.clock.elapsed, entry.case.name, standing)
            self._run.tell(f"{place + 1:,} of {len(entries):,} cases")
            if self._is_stopped():
                raise KeyboardInterrupt

        attempts = [
            Attempt(x.case, x.start or self._base.start, x.outline.totals["lower_bound"], is_thorough)
            for x in entries
        ]
        self._submit(workers, attempts, share, take)

    def _halve(self, workers: Executor) -> None:
        """Solve the middle of each stretch in which the design is proven to change."""
        known = [entry.outline._replace(varied=entry.varied) for entry in self._cases.entries] + self._probes
        points = [
            (middle,)
            for low, high in brackets(known, 0)
            if low.is_proven and high.is_proven
            if low.varied[0] < (middle := _middle(low.varied[0], high.varied[0])) < high.varied[0]
        ][:MOST_PROBES]
        cases = [self._cases.sweep.case(point) for point in points]

        def take(place: int, result: Result) -> None:
            outline = outline_of(cases[place].name, None, solution_document(result))
            if outline.is_proven:
                self._probes.append(outline._replace(varied=points[place]))

        if points and self._run.clock.remaining > 0:
            message = f"narrowing down {counted(len(points), 'change')} of design"
            LOG.info("%6.1f s  %s", self._run.clock.elapsed, message)
            self._run.tell(message)
        attempts = [Attempt(case, self._base.start, is_probe=True) for case in cases]
        self._submit(workers, attempts, CASE_SHARE, take)

    def _submit(
        self, workers: Executor, attempts: list[Attempt], share: float, take: Callable[[int, Result], None]
    ) -> None:
        clock = self._run.clock
        settings = self._run.settings
        if clock.remaining <= 0:
            return
        with clock.share(share):
            own_turns = turns(len(attempts), cores_of(workers, settings), deadline_of(clock))
        tasks = [
            workers.submit(f"case-{place}", solve_case, attempt, settings, turn)
            for place, (attempt, turn) in enumerate(zip(attempts, own_turns, strict=True))
        ]
        collect(tasks, clock, take)


def _middle(low: float, high: float) -> float:
    """Rounded to a hundredth of the stretch or less, so that it is short to write."""
    return float(number(round((low + high) / 2, 2 - math.floor(math.log10(high - low)))))


def _described(case: Case) -> str:
    return listed([_change(row) for row in case.rows], 3)


def _change(row: WhatIfRow) -> str:
    subject = row.column if row.table == "settings" else f"{row.column} of {row.table}"
    keys = f" ({', '.join(row.keys.values())})" if row.keys else ""
    if row.factor is not None:
        return f"{subject}{keys} × {number(row.factor)}"
    return f"no {subject}{keys}" if row.value == EMPTIED else f"{subject}{keys} = {row.value}"
