"""A sampled network on disk, and the way back from it to the network that was sampled.

Sampling only adds rows, unless the network has scenarios of its own. Then the tables that named them
are kept in the folder `unsampled`, which the reader passes over.
"""

import hashlib
import logging
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import polars as pl

from gsc_hpc.errors import InputError
from gsc_hpc.model.network import Network
from gsc_hpc.studies.sampling.futures import Future, Sampler
from gsc_hpc.studies.sampling.tables import NAMING_SCENARIOS, names_a_scenario, sampled_tables
from gsc_hpc.studies.sampling.uncertainty import FILE, Drawn, Uncertainty, read_uncertainty, uncertainty_text
from gsc_hpc.tables.sizes import too_many_blocks
from gsc_hpc.tables.write.csv_folder import write_new_folder
from gsc_hpc.tables.write.frames import given_tables
from gsc_hpc.util.wording import counted, quoted_list

LOG = logging.getLogger("gsc_hpc")
UNSAMPLED = "unsampled"
MOST_FACTORS = 2 * 10**6  # rows of changes


class SampleSource(NamedTuple):
    """What to draw from."""

    network: Network
    uncertainty: Uncertainty
    drawn: Drawn | None  # the draw on record


class Draw(NamedTuple):
    network: Network  # with the sampled scenarios
    futures: list[Future]
    drawn: Drawn
    tables: dict[str, pl.DataFrame]  # by the name of their file
    description: str  # uncertainty.toml


def find_source(path: Path, network: Network) -> SampleSource:
    """`network` was read from `path`."""
    uncertainty, drawn = read_uncertainty(path / FILE) if (path / FILE).is_file() else (Uncertainty(), None)
    if drawn:
        network = _unsampled(path, network, drawn)
    return SampleSource(network, uncertainty, drawn)


def draw_sample(sampler: Sampler, count: int) -> Draw:
    network, blocks = sampler.network, sampler.network.horizon
    _check_size(sampler, count)
    futures = [sampler.draw(number) for number in range(count)]
    changed = sampled_tables(network, futures)
    given = given_tables(network, without=())
    originals = {
        name: given[name]
        for name in ("scenarios", *NAMING_SCENARIOS)
        if name in given and (name == "scenarios" or given[name].filter(names_a_scenario(given[name])).height)
    }
    with _without_warnings():
        sampled = network.with_tables(**{name: x if x.height else None for name, x in changed.items()})
    drawn = Drawn(count, sampler.seed, _digest(sampled, originals))
    tables = {f"{name}.csv": table for name, table in (given | changed).items() if table.height}
    tables |= {f"{UNSAMPLED}/{name}.csv": table for name, table in originals.items()}
    sources = {future.source for future in futures}
    if missed := [x for s, x in enumerate(blocks.scenarios) if blocks.probability[s] and s not in sources]:
        LOG.warning("No sample varies the scenario %s. More samples would.", quoted_list(missed))
    return Draw(sampled, futures, drawn, tables, uncertainty_text(sampler.uncertainty, drawn))


def write_sample(draw: Draw, folder: Path) -> None:
    if (folder / UNSAMPLED).exists():
        raise InputError(f"{folder}: already holds {UNSAMPLED}. Choose a new or empty folder.")
    files = {name: _csv(table) for name, table in draw.tables.items()}
    write_new_folder(folder, files | {FILE: draw.description})


def _check_size(sampler: Sampler, count: int) -> None:
    network = sampler.network
    periods, _, orders = network.horizon.quantity.shape
    products = len(network.products.ids)
    if problem := too_many_blocks(periods, count, len(network.lanes), products, orders):
        raise InputError(problem)
    if sampler.uncertainty.spread and (rows := count * sampler.draw(0).factors.size) > MOST_FACTORS:
        what = f"would take {rows:,} rows of changes, and the limit is {MOST_FACTORS:,}"
        raise InputError(f"The demand of {counted(count, 'scenario')} {what}. Use fewer.")


def _csv(table: pl.DataFrame) -> str:
    """A space, which the reader drops, keeps a spreadsheet from running text as a formula."""
    guarded = pl.col(pl.String).str.replace(r"^([=+\-@])", " $1")
    return table.with_columns(guarded, pl.col(pl.Boolean).cast(pl.Int8)).write_csv()


def _digest(network: Network, whole: Collection[str]) -> str:
    """Of all that `_unsampled` takes away: the rows that name a scenario, and the tables in `whole`."""
    digest = hashlib.sha256()
    for name in ("scenarios", *NAMING_SCENARIOS):
        table = network.table(name)
        if name != "scenarios" and name not in whole:
            table = table.filter(names_a_scenario(table))
        for column in sorted(table, key=lambda column: column.name):
            if column.null_count() < table.height:  # 12 digits survive a spreadsheet
                cells = [f"{x:.12g}" if isinstance(x, float) else x for x in column.to_list()]
                digest.update(repr((name, column.name, cells)).encode())
    return digest.hexdigest()[:16]


def _unsampled(path: Path, network: Network, drawn: Drawn) -> Network:
    files = {name: path / UNSAMPLED / f"{name}.csv" for name in ("scenarios", *NAMING_SCENARIOS)}
    files = {name: file for name, file in files.items() if file.is_file()}
    if _digest(network, files) != drawn.digest:
        raise InputError(
            f"{path}: its scenarios are no longer those that gsc sample drew, and fresh samples would miss "
            f"the edit. Edit the network that was sampled, and name that, with --uncertainty {path / FILE}."
        )
    changes = network.table("changes")
    changes = changes.filter(~names_a_scenario(changes))
    # One scenario, as a limit may be `expected`.
    tables = {"scenarios": pl.DataFrame({"id": ["base"]}), "changes": changes if changes.height else None}
    for name, file in files.items():
        try:
            # Given a path, Polars would take it for a pattern.
            tables[name] = pl.read_csv(file.read_bytes(), infer_schema=False)
        except pl.exceptions.PolarsError as error:
            raise InputError(f"{file}: cannot be read: {str(error).splitlines()[0]}") from None
    with _without_warnings():
        return network.with_tables(**tables)


@contextmanager
def _without_warnings() -> Iterator[None]:
    """Those of the tables were given when they were first read."""
    level = LOG.level
    LOG.setLevel(logging.ERROR)
    try:
        yield
    finally:
        LOG.setLevel(level)
