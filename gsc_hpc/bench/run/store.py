"""Finished runs, one file each, so that a bench can be stopped and taken up again."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from gsc_hpc.bench.run import machine
from gsc_hpc.model.network import Network
from gsc_hpc.util.atomic import replace_files

FORMAT_VERSION = 1
GAP_ON_COST = "certified_gap_on_cost"  # among the figures of a run with revenue


@dataclass(frozen=True)
class Run:
    """What one command gave. It has an objective only if its plan passed the audit."""

    status: str  # that of solution.json, or: done (not a solve), crashed, killed, invalid
    wall_seconds: float = 0.0
    peak_bytes: int = 0
    remark: str = ""
    digest: str = ""
    objective: float | None = None
    co2: float | None = None
    lower_bound: float | None = None
    certified_gap: float | None = None
    generations: int | None = None
    evaluations: int | None = None
    overran: bool = False
    history: list[list[float]] = field(default_factory=list)  # seconds and objective of each better plan
    figures: dict[str, float] = field(default_factory=dict)  # what only one kind of group measures
    details: dict[str, Any] = field(default_factory=dict)  # the same, but too much for runs.csv
    hardware: str = field(default_factory=machine.hardware)
    versions: str = field(default_factory=machine.versions)

    @property
    def fault(self) -> str | None:
        if self.status not in ("optimal", "feasible", "done"):
            return self.status.replace("no_solution", "no plan")
        return "overran" if self.overran else None


def improvements(history: Iterable[tuple[float, float | None]]) -> list[list[float]]:
    steps: list[list[float]] = []
    for seconds, objective in history:
        if objective is not None and (not steps or objective < steps[-1][1]):
            steps.append([seconds, objective])
    return steps


def gap_on_cost(
    network: Network, objective: float | None, bound: float | None, cost: float | None
) -> dict[str, float]:
    """As figures of a run. A thin margin makes any gap in the objective look wide, but not this one."""
    if network.price is None or objective is None or bound is None or not cost:
        return {}
    return {GAP_ON_COST: (objective - bound) / cost}


def key_of(*parts: Any) -> str:
    return hashlib.sha256(json.dumps([FORMAT_VERSION, *parts], sort_keys=True).encode()).hexdigest()[:24]


class RunStore:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def get(self, key: str) -> Run | None:
        try:
            return Run(**json.loads((self._folder / f"{key}.json").read_bytes()))
        except (FileNotFoundError, TypeError, ValueError):  # a damaged file is a run to do again
            return None

    def put(self, key: str, run: Run) -> None:
        replace_files(self._folder, {f"{key}.json": json.dumps(asdict(run))})

    def all(self) -> list[Run]:
        return [run for path in sorted(self._folder.glob("*.json")) if (run := self.get(path.stem))]
