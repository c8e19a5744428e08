"""The settings of a run."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any

from gsc_hpc.cores import allowed_cores
from gsc_hpc.errors import InputError

CHOICES = {
    "method": ("sadea", "saea", "ga", "exact"),
    "preset": ("fast", "paper"),
    "flow": ("auto", "cbc"),
    "backend": ("local", "dask"),
    "solver": ("cbc", "highs"),
    "formulation": ("auto", "weak", "strong"),
}
PARTS = ("crossover", "pool", "islands", "local-search", "core", "branching")
_LEAST = {"generations": 0, "seed": 0, "islands": 1, "workers": 1}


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
    solver: str = "cbc"  # for the exact method
    formulation: str = "auto"  # for the exact method
    without: tuple[str, ...] = ()  # for ablation: PARTS to leave out

    def __post_init__(self) -> None:
        if problems := list(self._problems()):
            raise InputError(*problems)
        # NumPy's numbers and TOML's lists become the plain types that hash and go into JSON.
        plain = dict.fromkeys(_LEAST, int) | {"time_limit": float, "gap": float, "without": tuple}
        for name, kind in plain.items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, kind(getattr(self, name)))

    @classmethod
    def of(cls, **given: Any) -> "Settings":
        """From what a user gave: None is the default, and a scheduler implies the dask backend."""
        given = {name: value for name, value in given.items() if value is not None}
        if "scheduler" in given:
            given.setdefault("backend", "dask")
        return cls(**given)

    @property
    def cores(self) -> int:
        """Workers asked for, or else every core that this process may use."""
        return self.workers or allowed_cores()

    def _problems(self) -> Iterator[str]:
        for setting in fields(self):
            value = getattr(self, setting.name)
            is_unset = value is None and setting.default is None
            if not is_unset and (wanted := _unmet(setting.name, value)):
                yield f"{setting.name} must be {wanted}, not {value!r}."
        if self.scheduler and self.backend == "local":
            yield "scheduler needs the backend dask, not local."
        if self.solver == "highs" and self.method != "exact":
            yield "solver highs needs the method exact."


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
    if name == "without":
        is_parts = isinstance(value, list | tuple) and all(part in PARTS for part in value)
        return None if is_parts else f"a list of any of {', '.join(PARTS)}"
    return None if isinstance(value, str) and value else "text"
