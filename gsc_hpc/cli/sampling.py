"""What `gsc sample` does once its arguments are understood."""

from pathlib import Path
from typing import NamedTuple

from gsc_hpc.cli.process import console, notices
from gsc_hpc.config.toml_rules import COUNT, WHOLE, checked
from gsc_hpc.errors import InputError
from gsc_hpc.model.network import Network
from gsc_hpc.studies.sampling.folder import SampleSource, find_source, write_sample
from gsc_hpc.studies.sampling.futures import Sampler
from gsc_hpc.studies.sampling.uncertainty import with_flags
from gsc_hpc.tables.reading import read
from gsc_hpc.util.folder_lock import check_free
from gsc_hpc.util.wording import counted


class UncertaintyFlags(NamedTuple):
    spread: float | None
    correlation: float | None
    persistence: float | None
    outages: list[str] | None
    uncertainty: Path | None  # a TOML file

    def source(self, path: Path, network: Network) -> SampleSource:
        source = find_source(path, network, self.uncertainty)
        demand = {"spread": self.spread, "correlation": self.correlation, "persistence": self.persistence}
        return source._replace(uncertainty=with_flags(source.uncertainty, demand, self.outages or []))


def sample_network(
    path: Path,
    format: str | None,
    single_source: bool,
    flags: UncertaintyFlags,
    count: int,
    seed: int,
    folder: Path,
) -> None:
    screen, problems = console(stderr=True), list[str]()
    checked({"scenarios": count, "seed": seed}, {"scenarios": COUNT, "seed": WHOLE}, "sample", problems)
    if folder.resolve() == path.resolve():
        problems.append(f"{folder}: is the network itself. Choose a new or empty folder for its copy.")
    if problems:
        raise InputError(*problems)
    check_free(folder)
    with notices(screen, quiet=False):
        network, uncertainty, _ = flags.source(path, read(path, format, single_source=single_source))
        futures = write_sample(Sampler(network, uncertainty, seed), count, folder)
    struck = f", {sum(bool(x.strikes) for x in futures):,} with an outage" * bool(uncertainty.outages)
    screen.print(f"Drew {counted(count, 'scenario')} from seed {seed}{struck}.")
