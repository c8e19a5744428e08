"""`sample`, as a Python program and the command call it, and what it gives back."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from gsc_hpc.config.toml_rules import COUNT, WHOLE, checked
from gsc_hpc.errors import InputError
from gsc_hpc.model.network import Network
from gsc_hpc.results import notebook
from gsc_hpc.solver.call import check_network, plain
from gsc_hpc.studies.sampling.folder import SampleSource, draw_sample, find_source, write_sample
from gsc_hpc.studies.sampling.futures import Sampler
from gsc_hpc.studies.sampling.uncertainty import Uncertainty, read_uncertainty, with_flags
from gsc_hpc.tables.reading import read
from gsc_hpc.util.frames import Library
from gsc_hpc.util.wording import counted

Outages = Mapping[str, float | tuple[float, float]] | Iterable[str] | str


class SampleResult:
    """What `sample` gives. `evaluate` takes it in place of a network, and draws fresh futures like these.

    Attributes:
        network: The network with the sampled scenarios, to solve.
    """

    def __init__(self, source: SampleSource, count: int, seed: int) -> None:
        self._draw = draw_sample(Sampler(source.network, source.uncertainty, seed), count)
        self._source = source._replace(drawn=self._draw.drawn)
        self.network = self._draw.network

    def table(self, name: str = "scenarios", library: Library = "polars") -> Any:
        """One table of the sampled network.

        Args:
            name: "scenarios", "changes", or any other that `Network.table` gives.
            library: "polars", or "pandas" if that is installed.

        Raises:
            InputError: There is no such table or library.
        """
        return self.network.table(name, library)

    def write(self, directory: str | os.PathLike[str]) -> None:
        """Write what `gsc sample` writes: the network's tables, and uncertainty.toml.

        Args:
            directory: A new or empty folder.

        Raises:
            InputError: The folder cannot be written, or holds tables already.
        """
        write_sample(self._draw, Path(directory))

    def __str__(self) -> str:
        drawn = self._draw.drawn
        struck = sum(bool(future.strikes) for future in self._draw.futures)
        outages = f", {struck:,} with an outage" * bool(self._source.uncertainty.outages)
        return f"Drew {counted(drawn.scenarios, 'scenario')} from seed {drawn.seed}{outages}."

    def __repr__(self) -> str:
        return f"<SampleResult of {self.network!r}>"

    def _repr_html_(self) -> str:
        return notebook.view(str(self), notebook.table("scenarios", self.table().to_dicts()))


class UncertaintyFlags(NamedTuple):
    spread: float | None
    correlation: float | None
    persistence: float | None
    outages: Outages | None
    uncertainty: str | os.PathLike[str] | None  # a TOML file

    def source(self, network: Network, path: Path | None = None) -> SampleSource:
        """`path` is where the network was read from."""
        source = find_source(path, network) if path else SampleSource(network, Uncertainty(), None)
        return self._applied(source)

    def source_of(self, function: str, given: Any) -> tuple[Network, SampleSource]:
        """The network that a Network, a SampleResult or a path stands for, and what to draw from."""
        if isinstance(given, SampleResult):
            return given.network, self._applied(given._source)
        if isinstance(given, str | os.PathLike):
            network = read(given)
            return network, self.source(network, Path(given))
        check_network(function, given)
        return given, self.source(given)

    def _applied(self, source: SampleSource) -> SampleSource:
        """A file takes the place of the folder's own, and a flag wins over both."""
        if self.uncertainty:
            uncertainty, drawn = read_uncertainty(Path(self.uncertainty))
            source = SampleSource(source.network, uncertainty, source.drawn or drawn)
        demand = {name: plain(getattr(self, name)) for name in ("spread", "correlation", "persistence")}
        return source._replace(uncertainty=with_flags(source.uncertainty, demand, _texts(self.outages)))


def _texts(outages: Outages | None) -> list[str]:
    """As --outage takes them."""
    if isinstance(outages, Mapping):
        risks = {at: plain(risk) for at, risk in outages.items()}
        return [f"{at}={':'.join(map(str, x if isinstance(x, list) else [x]))}" for at, x in risks.items()]
    return [outages] if isinstance(outages, str) else list(map(str, outages or []))


def draw_problems(count: int, seed: int) -> list[str]:
    problems: list[str] = []
    checked({"scenarios": count, "seed": seed}, {"scenarios": COUNT, "seed": WHOLE}, "sample", problems)
    return problems


def sample(
    network: Network | SampleResult | str | os.PathLike[str],
    scenarios: int = 50,
    *,
    seed: int = 0,
    spread: float | None = None,
    correlation: float | None = None,
    persistence: float | None = None,
    outages: Outages | None = None,
    uncertainty: str | os.PathLike[str] | None = None,
) -> SampleResult:
    """Draw equally likely scenarios of demand and outages for a network.

    Args:
        network: A `Network`, or its path. An earlier sample, or its folder, is drawn again from its source.
        scenarios: How many to draw.
        seed: The same seed gives the same scenarios.
        spread: The standard deviation of each order, as a share of its mean.
        correlation: Between any two orders, from 0 to 1.
        persistence: Of the shocks from one period to the next, from 0 to 1. By default 1.
        outages: For a place, a group or a tier, its chance of failing in a period, or that chance and the
            share of capacity lost: `{"Lodz": 0.1, "suppliers": (0.05, 0.5)}`.
        uncertainty: A TOML file that says all this. The other arguments win over it.

    Returns:
        The sample, whose `network` is the one to solve.

    Raises:
        InputError: An argument is bad, or nothing is uncertain.
        TypeError: `network` is none of the above.
    """
    if problems := draw_problems(plain(scenarios), plain(seed)):
        raise InputError(*problems)
    flags = UncertaintyFlags(spread, correlation, persistence, outages, uncertainty)
    return SampleResult(flags.source_of("sample", network)[1], int(scenarios), int(seed))
