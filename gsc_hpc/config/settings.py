"""The settings of a run."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from itertools import pairwise
from numbers import Integral, Real
from typing import Any

from gsc_hpc.config.constants import CORES_PER_ISLAND, PAPER_ISLANDS, THRESHOLDS
from gsc_hpc.config.slurm import SlurmOptions, resolve, table_problems
from gsc_hpc.errors import InputError
from gsc_hpc.util.cores import allowed_cores, within_allocation

CHOICES = {
    "method": ("sadea", "saea", "ga", "exact"),
    "preset": ("fast", "paper"),
    "flow": ("auto", "cbc"),
    "backend": ("local", "dask", "slurm", "spark"),
    "solver": ("cbc", "highs", "scip"),
    "formulation": ("auto", "weak", "strong"),
}
ADDRESSES = {"scheduler": "dask", "master": "spark"}  # and the backend that each belongs to
PARTS = ("crossover", "pool", "islands", "local-search", "core", "branching", "cuts")
_LEAST = {"generations": 0, "seed": 0, "islands": 1, "workers": 1, "width": 1}


@dataclass(frozen=True)
class Settings:
    """Raises InputError, with every problem at once, unless all the values make sense."""

    time_limit: float | None = None
    generations: int | None = None
    seed: int = 0
    gap: float = 1e-6
    method: str = "sadea"
    preset: str = "fast"
    flow: str = "auto"
    islands: int | None = None
    backend: str = "local"
    workers: int | None = None
    scheduler: str | None = None
    interface: str | None = None
    master: str | None = None  # of Spark
    dashboard: str | None = None  # the address that it listens on
    slurm: dict[str, Any] = field(default_factory=dict, hash=False)
    solver: str = "cbc"  # for the exact method
    formulation: str = "auto"  # for the exact method
    without: tuple[str, ...] = ()  # for ablation: PARTS to leave out
    thresholds: tuple[int, ...] = THRESHOLDS  # of the operator pool, in generations with no new best
    width: int | None = None  # the number of shards

    def __post_init__(self) -> None:
        if problems := list(self._problems()):
            raise InputError(*problems)
        # NumPy's numbers and TOML's lists become the plain types that hash and go into JSON.
        plain: dict[str, type] = {"time_limit": float, "gap": float, "without": tuple, "thresholds": tuple}
        plain |= dict.fromkeys(_LEAST, int)
        for name, kind in plain.items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, kind(getattr(self, name)))

    @classmethod
    def of(cls, **given: Any) -> "Settings":
        """From what a user gave: None is the default, and a scheduler or a master implies its backend."""
        given = {name: value for name, value in given.items() if value is not None}
        for address, backend in ADDRESSES.items():
            if address in given:
                given.setdefault("backend", backend)
        return cls(**given)

    @property
    def cores(self) -> int:
        """Workers asked for, or else every core that this process may use."""
        if self.backend == "slurm" and self.method != "exact":
            return self.slurm_options.workers
        return within_allocation(self.workers) if self.workers else allowed_cores()

    @property
    def slurm_options(self) -> SlurmOptions:
        return resolve(self.slurm, self.workers, self.interface)

    @property
    def fills_cores(self) -> bool:
        """Whether cores with no island search the tree. A plan for given generations must not need them."""
        return self.preset == "fast" and self.generations is None and "branching" not in self.without

    @property
    def island_count(self) -> int:
        return self.islands_on(self.cores)

    @property
    def sizes_itself(self) -> bool:
        """Whether the islands, and with them the length of epochs, follow the cores."""
        return self.fills_cores and self.islands is None

    def with_island_count(self, count: int) -> "Settings":
        return self if self.island_count == count else replace(self, islands=count)

    def islands_on(self, cores: int) -> int:
        """Few where the tree can use the shards. Else the paper's four, or on Slurm one for each core."""
        if self.method != "sadea" or "islands" in self.without:
            return 1
        if self.islands:
            return self.islands
        if self.fills_cores:
            width = self.width or cores
            return max(min(width // 2, PAPER_ISLANDS), width // CORES_PER_ISLAND, 1)
        width = self.width or max(PAPER_ISLANDS, cores if self.backend == "slurm" else 0)
        return max(min(width, PAPER_ISLANDS), width // CORES_PER_ISLAND) if self.preset == "fast" else width

    def width_on(self, cores: int) -> int:
        """With generations the default ignores the cores, so that a seed gives one plan; but not on Slurm."""
        islands = self.islands_on(cores)
        if self.preset != "fast":
            return islands
        if self.width:
            return self.width
        if self.fills_cores:
            return max(cores, islands)
        follows_cores = self.backend == "slurm" and self.islands is None and islands > 1
        return max(islands + islands // PAPER_ISLANDS, cores if follows_cores else 0)

    def _problems(self) -> Iterator[str]:
        yield from table_problems(self.slurm)
        for setting in (setting for setting in fields(self) if setting.name != "slurm"):
            value = getattr(self, setting.name)
            is_unset = value is None and setting.default is None
            if not is_unset and (wanted := _unmet(setting.name, value)):
                yield f"{setting.name} must be {wanted}, not {value!r}."
        for address, backend in ADDRESSES.items():
            if getattr(self, address) and self.backend != backend:
                yield f"{address} needs the backend {backend}, not {self.backend}."
        if self.solver != "cbc" and self.method != "exact":
            yield f"solver {self.solver} needs the method exact."
        if self.width is not None and self.preset == "paper":
            yield "width needs the preset fast. The paper's search has only its islands."
        if (
            isinstance(self.width, Integral)
            and isinstance(self.islands, Integral)
            and self.width < self.islands
        ):
            yield f"width must be at least the {self.islands} islands, not {self.width}."


def _unmet(name: str, value: Any) -> str | None:
    """What the setting should be, if the value is not that."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if name in CHOICES:
        return None if value in CHOICES[name] else f"one of {', '.join(CHOICES[name])}"
    if name in _LEAST:
        is_whole = is_number and isinstance(value, Integral)
        return None if is_whole and value >= _LEAST[name] else f"a whole number, {_LEAST[name]} or more"
    if name == "time_limit":
        return None if is_number and 0 < value < math.inf else "a number of seconds above 0"
    if name == "gap":
        return None if is_number and 0 <= value <= 1 else "a fraction from 0 to 1"
    if name == "dashboard":
        return None if isinstance(value, str) and re.fullmatch(r"[\w.-]*:\d{1,5}", value) else "HOST:PORT"
    if name == "without":
        is_parts = isinstance(value, list | tuple) and all(part in PARTS for part in value)
        return None if is_parts else f"a list of any of {', '.join(PARTS)}"
    if name == "thresholds":
        is_whole = isinstance(value, list | tuple) and all(type(count) is int for count in value)
        is_rising = (
            is_whole and len(value) == len(THRESHOLDS) and all(a < b for a, b in pairwise([0, *value]))
        )
        return None if is_rising else f"{len(THRESHOLDS)} rising whole numbers above 0"
    return None if isinstance(value, str) and value else "text"
