"""What a bench job asks for, once it has been read and checked."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from gsc_hpc.config.settings import Settings
from gsc_hpc.tables.write.generator_options import PLAIN, GeneratorOptions

MATCH = 1e-6  # a plan this close to a reference matches it: published values are rounded


def size_name(size: tuple[int, int, int, int]) -> str:
    return "/".join(map(str, size))


class BestKnown(NamedTuple):
    """An objective to measure gaps against, and where it comes from."""

    value: float
    kind: str


@dataclass(frozen=True)
class Instance:
    """A network ready to be solved."""

    name: str
    path: Path
    digest: str
    format: str | None = None
    known: BestKnown | None = None
    co2_limit: float | None = None
    size: str = ""
    single_source: bool = False  # as by --single-source
    is_plain: bool = True  # with one product, period and scenario, and only the rules of the paper
    measured_digest: str = ""  # see `Network.measured_digest`


@dataclass(frozen=True)
class Generated:
    """A network still to be written."""

    size: tuple[int, int, int, int]
    seed: int
    co2_fraction: float | None = None
    options: GeneratorOptions = PLAIN
    shape: str | None = None  # in place of the green network

    @property
    def is_plain(self) -> bool:
        return self.options == PLAIN

    @property
    def name(self) -> str:
        limit = "" if self.co2_fraction is None else f" co2 {self.co2_fraction:g}"
        kind = [self.shape] if self.shape else self.options.names
        return " ".join([size_name(self.size), *kind, f"seed {self.seed}{limit}"])


class Method(NamedTuple):
    """A baseline, under `peers` in a job, is two methods with one name: one for each formulation."""

    name: str
    settings: Settings
    is_baseline: bool = False


@dataclass(frozen=True)
class BenchGroup:
    name: str
    kind: str
    sources: tuple[Instance | Generated, ...]
    methods: tuple[Method, ...]
    note: str = ""
    subject: str = ""  # the method that the others are set against
    seeds: tuple[int, ...] = ()  # none: the seed of each method
    target: float = MATCH
    reference: str = "best"
    repeats: int = 3
    swaps: int = 200
    lanes: tuple[int, ...] = ()
    workbook_lanes: tuple[int, ...] = ()
    timeout: float | None = None


class BenchJob(NamedTuple):
    name: str
    out: Path
    groups: list[BenchGroup]
