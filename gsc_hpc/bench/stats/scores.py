"""Sets runs against the best objective known for their network."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeVar

from gsc_hpc.bench.job.spec import MATCH, BenchGroup, BestKnown, Instance
from gsc_hpc.bench.run.runner import Trial
from gsc_hpc.bench.run.store import Run
from gsc_hpc.model.gap import is_below

Item = TypeVar("Item")
Key = TypeVar("Key")


class Score(NamedTuple):
    trial: Trial
    reference: BestKnown | None
    target: float

    @property
    def run(self) -> Run:
        return self.trial.run

    def gap_of(self, objective: float | None) -> float | None:
        if objective is None or self.reference is None:
            return None
        return (objective - self.reference.value) / (abs(self.reference.value) or 1.0)

    @property
    def gap(self) -> float | None:
        return self.gap_of(self.run.objective)

    @property
    def is_match(self) -> bool:
        return self.gap is not None and self.gap <= MATCH

    @property
    def seconds_to_target(self) -> float | None:
        gaps = ((seconds, self.gap_of(objective)) for seconds, objective in self.run.history)
        return next((seconds for seconds, gap in gaps if gap is not None and gap <= self.target), None)

    @property
    def seconds_to_first_plan(self) -> float | None:
        return self.run.history[0][0] if self.run.history else None

    @property
    def evaluations_per_second(self) -> float | None:
        return self.run.evaluations / self.run.wall_seconds if self.run.evaluations else None


def score(group: BenchGroup, trials: list[Trial], stored: list[Run]) -> list[Score]:
    """`stored` is every run of the bench, whichever group it was made for."""
    runs = grouped(stored, lambda run: run.digest)
    scores = []
    for trial in trials:
        instance = trial.instance if group.kind in ("compare", "algorithms") else None
        known = _reference(instance, runs.get(instance.digest, []), group.reference) if instance else None
        scores.append(Score(trial, known, group.target))
    return scores


def _reference(instance: Instance, runs: list[Run], rule: str) -> BestKnown | None:
    if instance.known and (rule == "best" or instance.known.kind == "optimal"):
        return instance.known
    counted = [run for run in runs if rule == "best" or run.status == "optimal"]
    objectives = [run.objective for run in counted if run.objective is not None]
    kind = "best of this bench" if rule == "best" else "proven in this bench"
    return BestKnown(min(objectives), kind) if objectives else None


def with_better_formulations(scores: list[Score]) -> list[Score]:
    """Keep each baseline's best plan for an instance; of equal plans, the best proven, then the soonest."""
    kept = [score for score in scores if not score.trial.method.is_baseline]
    baselines = [score for score in scores if score.trial.method.is_baseline]
    for pair in grouped(baselines, lambda score: (score.trial.instance, score.trial.method.name)).values():
        least = min(map(_objective, pair))
        kept.append(min((score for score in pair if not is_below(least, _objective(score))), key=_proof))
    return kept


def _objective(score: Score) -> float:
    return math.inf if score.run.objective is None else score.run.objective


def _proof(score: Score) -> tuple[float, float]:
    gap = score.run.certified_gap
    return math.inf if gap is None else max(gap, MATCH), score.run.wall_seconds


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)


def over(summary: Callable[[list[float]], float], values: Iterable[float | None]) -> float | None:
    """The summary of the values that exist, or None if none does."""
    present = [value for value in values if value is not None]
    return summary(present) if present else None
