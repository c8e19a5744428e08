"""The runs on each instance as samples, and whether two methods' samples really differ."""

from statistics import fmean, stdev
from typing import NamedTuple

from gsc_hpc.bench.job.spec import Instance
from gsc_hpc.bench.output.paper_tables import Number
from gsc_hpc.bench.stats.rank_tests import holm, rank_sum_p, signed_rank_p
from gsc_hpc.bench.stats.scores import Score, grouped, over

LEVEL = 0.05


class Sample(NamedTuple):
    instance: Instance
    methods: dict[str, list[Score]]

    @property
    def optimum(self) -> float | None:
        runs = (score.run for scores in self.methods.values() for score in scores)
        return over(min, (run.objective for run in runs if run.status == "optimal"))

    def objectives(self, method: str) -> list[float]:
        """Rounded, since one plan reached by two routes differs in its last digits, and must tie."""
        found = (score.run.objective for score in self.methods.get(method, []))
        return [float(f"{objective:.10g}") for objective in found if objective is not None]

    def mean(self, method: str) -> float | None:
        return over(fmean, self.objectives(method))

    def deviation(self, method: str) -> float | None:
        objectives = self.objectives(method)
        return stdev(objectives) if len(objectives) > 1 else None

    def improvement(self, subject: str, rival: str) -> float | None:
        above = percent_above(self.mean(subject), self.mean(rival))
        return None if above is None else -above


def by_instance(scores: list[Score]) -> list[Sample]:
    return [
        Sample(instance, grouped(members, lambda score: score.trial.method.name))
        for instance, members in grouped(scores, lambda score: score.trial.instance).items()
        if instance
    ]


def percent_above(value: float | None, base: float | None) -> float | None:
    return None if value is None or not base else 100 * (value - base) / abs(base)


class Comparison(NamedTuple):
    """For each instance; None where either method has no plan."""

    improvements: list[float | None]
    p_values: list[float | None]

    def summary(self) -> dict[str, Number]:
        pairs = zip(self.improvements, self.p_values, strict=True)
        real = [gain for gain, p_value in pairs if gain and p_value is not None and p_value < LEVEL]
        gains = [gain for gain in self.improvements if gain is not None]
        return {
            "better": Number(sum(gain > 0 for gain in real), ".0f"),
            "no difference shown": Number(len(gains) - len(real), ".0f"),
            "worse": Number(sum(gain < 0 for gain in real), ".0f"),
            "mean improvement (%)": Number(over(fmean, gains), ".3f"),
            "p over the instances": Number(signed_rank_p(gains) if gains else None, ".2g"),
        }


def compared(samples: list[Sample], subject: str, rival: str) -> Comparison:
    pairs = [(sample.objectives(subject), sample.objectives(rival)) for sample in samples]
    adjusted = iter(holm([rank_sum_p(*pair) for pair in pairs if all(pair)]))
    return Comparison(
        [sample.improvement(subject, rival) for sample in samples],
        [next(adjusted) if all(pair) else None for pair in pairs],
    )
