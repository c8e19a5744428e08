"""`evaluate`, as a Python program and the command call it, and what it gives back."""

import logging
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, NamedTuple, Unpack

from gsc_hpc.config.toml_rules import WHOLE, KeyRule, checked
from gsc_hpc.errors import InputError, SolverError
from gsc_hpc.model.network import Network
from gsc_hpc.results.rows import Row
from gsc_hpc.results.stored import Solution, plan_document
from gsc_hpc.results.table_result import StudyResult, typed
from gsc_hpc.solver.call import WorkerOptions, called, plain
from gsc_hpc.studies.evaluation.result import FORMAT_VERSION, estimate_rows, findings, write_evaluation
from gsc_hpc.studies.evaluation.run import run_batches
from gsc_hpc.studies.evaluation.solution import design_in, in_sample, own_sample
from gsc_hpc.studies.sampling.folder import SampleSource
from gsc_hpc.studies.sampling.function import Outages, SampleResult, UncertaintyFlags
from gsc_hpc.studies.sampling.futures import Sampler, sample_names
from gsc_hpc.studies.workers import StudyRun
from gsc_hpc.util.formatting import share
from gsc_hpc.util.wording import counted

LOG = logging.getLogger("gsc_hpc")
MOST_SAMPLES = 100_000
_RULES = {
    "samples": KeyRule(
        f"a whole number from 2 to {MOST_SAMPLES:,}", lambda n: type(n) is int and 2 <= n <= MOST_SAMPLES
    ),
    "confidence": KeyRule("a share from 0.5 to 0.999", lambda x: type(x) is float and 0.5 <= x <= 0.999),
    "seed": WHOLE,
}
_SAMPLED_TWICE = (
    "The scenarios are named like sampled ones, and the futures vary them further. To draw from the network "
    "that was sampled, give evaluate the sample itself, or the path of its folder."
)


class EvaluationResult(StudyResult):
    """What `evaluate` gives. Its tables are "estimates", "samples", "shortfalls" and "expected_limits".

    Attributes:
        document: The content of evaluation.json, which also says whether its own sample flattered the design.
    """

    _TITLE = "the design in fresh futures"
    _TABLES: ClassVar = {
        "estimates": {"figure": str} | typed(float, "mean low high in_sample"),
        "samples": {"sample": str, "served": bool, "shortfalls": str}
        | typed(float, "value cost co2 water demand unserved"),
        "shortfalls": typed(str, "rule kind period") | {"samples": int} | typed(float, "mean most"),
        "expected_limits": typed(str, "name period")
        | typed(float, "min max mean low high")
        | typed(int, "batches batches_beyond"),
    }

    def write(self, directory: str | os.PathLike[str]) -> None:
        """Write what `gsc evaluate` writes: evaluation.json, estimates.csv and samples.csv.

        Args:
            directory: Created if need be.

        Raises:
            InputError: The folder cannot be written, or holds a network's tables.
        """
        write_evaluation(self.document, Path(directory))

    def _rows(self, name: str) -> list[Row]:
        return estimate_rows(self.document) if name == "estimates" else self.document[name]

    def _remarks(self) -> list[str]:
        done = self.document["samples_done"]
        with_flows = self.document["samples_with_flows"]
        remarks = [f"{counted(done, 'future')}, with {share(self.document['confidence'])} intervals."]
        if with_flows < done:
            remarks.append(f"The totals are over the {with_flows:,} in which every order can be met.")
        return remarks


@dataclass(frozen=True)
class Futures:
    """How many to draw, and how. Raises InputError unless that makes sense."""

    samples: int
    seed: int | None
    confidence: float

    def __post_init__(self) -> None:
        problems: list[str] = []
        given = {"samples": self.samples, "confidence": self.confidence, "seed": self.seed or 0}
        checked(given, _RULES, "evaluate", problems)
        if problems:
            raise InputError(*problems)


class Subject(NamedTuple):
    """What is evaluated."""

    network: Network  # as it was given
    source: SampleSource
    solution: Row
    path: Path | None  # of the solution
    warnings: tuple[str, ...] = ()


def evaluate(
    network: Network | SampleResult | str | os.PathLike[str],
    solution: Solution,
    *,
    samples: int = 500,
    seed: int | None = None,
    confidence: float = 0.95,
    spread: float | None = None,
    correlation: float | None = None,
    persistence: float | None = None,
    outages: Outages | None = None,
    uncertainty: str | os.PathLike[str] | None = None,
    **settings: Unpack[WorkerOptions],
) -> EvaluationResult:
    """Test a finished design on fresh futures. Ctrl-C returns the estimates from the futures so far.

    Args:
        network: A sample or its folder, which say what is uncertain; or a `Network` or its path.
        solution: A `Result`, or the path of its solution.json or folder. Only its design is used.
        samples: How many futures to draw, from 2 to 100,000.
        seed: Of the futures. By default, one more than that of the sample.
        confidence: Of the intervals.
        spread: As for `sample`. This and the next four win over what a sample says.
        correlation: As for `sample`.
        persistence: As for `sample`.
        outages: As for `sample`.
        uncertainty: As for `sample`.
        settings: `time_limit`, `flow`, and those of `solve` that choose the workers, such as `client`.
            Several local workers are processes, so a script needs `if __name__ == "__main__":`.

    Returns:
        Cost, CO2 and service, with confidence intervals.

    Raises:
        InputError: An argument is bad, nothing is uncertain, or the design does not fit the network.
        SolverError: The time ran out, or a backend failed, before the first futures were done.
        TypeError: `network` or `solution` is none of the above, or there is no such setting.
    """
    futures = Futures(plain(samples), plain(seed), plain(confidence))
    with called("evaluate", settings, WorkerOptions) as call, call.folder() as folder:
        flags = UncertaintyFlags(spread, correlation, persistence, outages, uncertainty)
        given, source = flags.source_of("evaluate", network)
        warnings = (_SAMPLED_TWICE,) * _looks_sampled(source.network)
        subject = Subject(given, source, *read_design(solution), warnings)
        run = StudyRun(call.settings, call.clock, folder)
        with run.running():
            document = run_evaluation(subject, futures, run)
    if document is not None:
        return EvaluationResult(document)
    if run.record["interrupted"]:
        raise KeyboardInterrupt
    raise SolverError("The time ran out before the first samples were done.")


def read_design(solution: Solution) -> tuple[Row, Path | None]:
    return plan_document(solution, "evaluate", "a design is read")


def _looks_sampled(network: Network) -> bool:
    names = list(network.horizon.scenarios)
    return names == list(sample_names(range(len(names)), len(names)))


def run_evaluation(
    subject: Subject, futures: Futures, run: StudyRun, keep: Callable[[Row], None] = lambda _: None
) -> Row | None:
    """The content of evaluation.json, which `keep` is given first. None if no sample was done."""
    network, uncertainty, drawn = subject.source
    solution = subject.solution
    seed = (drawn.seed + 1 if drawn else 1) if futures.seed is None else futures.seed
    warnings = list(subject.warnings)
    if drawn and seed == drawn.seed:
        warnings.append(f"Seed {seed} is that of gsc sample, so the first {drawn.scenarios:,} are not fresh.")
    for warning in warnings:
        LOG.warning("%s", warning)
    design = design_in(network, solution, subject.path or "solution")
    sampler = Sampler(network, uncertainty, seed)
    if not (batches := run_batches(run, sampler, design, futures.samples)):
        run.finish("no samples")
        return None
    own = in_sample(network, solution), own_sample(network, solution)
    found = findings(network, batches, futures.samples, futures.confidence, *own)
    path = subject.path and str(subject.path)
    about = {"solution": path, "seed": seed, "uncertainty": uncertainty.as_dict()}
    document = run.document(FORMAT_VERSION, subject.network, about | found, warnings)
    keep(document)
    run.finish(counted(document["samples_done"], "sample"))
    return document
