"""runs.csv: one row for each run."""

import json
from typing import Any

from gsc_hpc.bench.run.runner import identity
from gsc_hpc.bench.stats.scores import Score
from gsc_hpc.results.texts import csv_text


def runs_csv(scores: dict[str, list[Score]]) -> str:
    rows = [_row(group, score) for group, members in scores.items() for score in members]
    blank = dict.fromkeys(column for row in rows for column in row)
    return csv_text(tuple(blank), (blank | row for row in rows))


def _row(group: str, score: Score) -> dict[str, Any]:
    instance, method, run, repeat = score.trial
    settings, reference = method.settings, score.reference
    return {
        "group": group,
        "instance": instance and instance.name,
        "method": method.name,
        "formulation": settings.formulation if settings.method == "exact" else None,
        "seed": settings.seed,
        "repeat": repeat,
        "status": run.status,
        "overran": run.overran,
        "objective": run.objective,
        "reference": reference and reference.value,
        "reference_kind": reference and reference.kind,
        "gap": score.gap,
        "lower_bound": run.lower_bound,
        "certified_gap": run.certified_gap,
        "seconds_to_first_plan": score.seconds_to_first_plan,
        "seconds_to_target": score.seconds_to_target,
        "wall_seconds": run.wall_seconds,
        "generations": run.generations,
        "evaluations": run.evaluations,
        "evaluations_per_second": score.evaluations_per_second,
        "peak_bytes": run.peak_bytes or None,
        "co2": run.co2,
        "co2_limit": instance and instance.co2_limit,
        "backend": settings.backend,
        "workers": settings.cores,
        "time_limit": settings.time_limit,
        "settings": json.dumps(identity(settings)),
        "digest": instance and instance.digest,
        "remark": run.remark,
        **run.figures,
    }
