"""The group kind `compare`: instances × methods × seeds, with general solvers as baselines."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import zip_longest
from pathlib import Path
from statistics import fmean, median

from gsc_hpc.bench.job.spec import MATCH, BenchGroup, Instance, Method
from gsc_hpc.bench.output.markdown import NONE, faults, number, percent, seconds, table
from gsc_hpc.bench.run.instances import instances_of
from gsc_hpc.bench.run.runner import Runner, Trial
from gsc_hpc.bench.run.store import GAP_ON_COST
from gsc_hpc.bench.stats.scores import Score, grouped, over, with_better_formulations


def trials(group: BenchGroup, runner: Runner) -> Iterator[Trial]:
    return seeded_trials(group, runner, partial(runner.solve, timeout=group.timeout))


def seeded_trials(
    group: BenchGroup, runner: Runner, solve: Callable[[Instance, Method], Trial]
) -> Iterator[Trial]:
    for instance in instances_of(group, runner):
        if isinstance(instance, Trial):
            yield instance
            continue
        # Methods take turns, so that a drift in the machine's speed favours none.
        for turn in zip_longest(*(for_each_seed(method, group) for method in group.methods)):
            yield from (solve(instance, method) for method in turn if method)


def for_each_seed(method: Method, group: BenchGroup) -> list[Method]:
    if method.settings.method == "exact" or not group.seeds:  # the exact method takes no seed
        return [method]
    return [method._replace(settings=replace(method.settings, seed=seed)) for seed in group.seeds]


def section(group: BenchGroup, scores: list[Score], out: Path) -> list[str]:
    from gsc_hpc.bench.output.plot import plot_gaps

    shown = with_better_formulations(scores)
    by_method = grouped(shown, lambda score: score.trial.method.name)
    baselines = grouped((score for score in shown if score.trial.method.is_baseline), _instance)
    best_baseline = {
        key: over(min, (score.run.objective for score in runs)) for key, runs in baselines.items()
    }
    notes = [
        "Gaps are to the reference in the table of instances, over the runs that found a plan.",
        f"The target is {percent(group.target)} above the reference; its time is the median of the runs "
        "that reached it. Other times are medians too, and memory is the highest of any run.",
    ]
    if baselines:
        notes.append(
            "Each peer ran the weak and the strong formulation; the better on each instance is shown."
        )
    if any(method.settings.method == "exact" and method.settings.solver == "cbc" for method in group.methods):
        notes.append("CBC runs without preprocessing.")
    has_revenue = any(GAP_ON_COST in score.run.figures for score in shown)
    if has_revenue:
        notes.append("The gap on cost is (objective - lower bound) / cost, for the networks with revenue.")
    blocks = [
        table([_method_row(name, runs, best_baseline, has_revenue) for name, runs in by_method.items()]),
        " ".join(notes),
        table(
            [row for runs in grouped(shown, _instance).values() for row in _instance_rows(runs, has_revenue)]
        ),
    ]
    if plot_gaps(group.name, by_method, out / f"{group.name}.png"):
        blocks.insert(2, f"![Gap against time]({group.name}.png)")
    return blocks


def _instance(score: Score) -> Instance | None:
    return score.trial.instance


def _method_row(
    name: str, scores: list[Score], best_baseline: dict[Instance | None, float | None], has_revenue: bool
) -> dict:
    method, count = scores[0].trial.method, len(scores)
    reached = [time for score in scores if (time := score.seconds_to_target) is not None]
    row = {
        "method": name,
        "limit": _limit(method),
        "mean gap": percent(over(fmean, (score.gap for score in scores))),
        "worst gap": percent(over(max, (score.gap for score in scores))),
        "matched or beaten": f"{sum(score.is_match for score in scores)} of {count}",
    }
    if best_baseline:
        wins = sum(_is_no_worse(score.run.objective, best_baseline.get(_instance(score))) for score in scores)
        row["no worse than the best peer"] = NONE if method.is_baseline else f"{wins} of {count}"
    return row | {
        "time to target": f"{seconds(over(median, reached))} ({len(reached)} of {count})",
        "mean certified gap": _certified(scores),
        **(_on_cost(scores) if has_revenue else {}),
        "first plan": seconds(over(median, (score.seconds_to_first_plan for score in scores))),
        "evaluations/s": number(over(fmean, (score.evaluations_per_second for score in scores)), 0),
        **_cost(scores),
    }


def _instance_rows(scores: list[Score], has_revenue: bool) -> Iterator[dict[str, str]]:
    instance, reference = _instance(scores[0]), scores[0].reference
    for name, runs in grouped(scores, lambda score: score.trial.method.name).items():
        method = runs[0].trial.method
        yield {
            "instance": instance.name if instance else NONE,
            "reference": f"{number(reference.value)} ({reference.kind})" if reference else "none",
            "method": f"{name} ({method.settings.formulation})" if method.is_baseline else name,
            "best objective": number(over(min, (score.run.objective for score in runs))),
            "mean gap": percent(over(fmean, (score.gap for score in runs))),
            "worst gap": percent(over(max, (score.gap for score in runs))),
            "matched or beaten": f"{sum(score.is_match for score in runs)} of {len(runs)}",
            "mean certified gap": _certified(runs),
            **(_on_cost(runs) if has_revenue else {}),
            **_cost(runs),
        }


def _is_no_worse(objective: float | None, rival: float | None) -> bool:
    return objective is not None and (rival is None or objective <= rival + MATCH * abs(rival))


def _limit(method: Method) -> str:
    limits = (method.settings.time_limit, "s"), (method.settings.generations, "generations")
    return ", ".join(f"{value:g} {unit}" for value, unit in limits if value is not None) or "none"


def _certified(scores: list[Score]) -> str:
    gaps = [score.run.certified_gap for score in scores if score.run.certified_gap is not None]
    share = f" ({len(gaps)} of {len(scores)})" if 0 < len(gaps) < len(scores) else ""
    return percent(over(fmean, gaps)) + share


def _on_cost(scores: list[Score]) -> dict[str, str]:
    return {"mean gap on cost": percent(over(fmean, (x.run.figures.get(GAP_ON_COST) for x in scores)))}


def _cost(scores: list[Score]) -> dict[str, str]:
    return {
        "peak memory": number(max(score.run.peak_bytes for score in scores) / 1e6, 0, "MB"),
        "wall time": seconds(median(score.run.wall_seconds for score in scores)),
        "faults": faults(score.run for score in scores),
    }
