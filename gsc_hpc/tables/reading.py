"""Reads a network from a folder of CSV files, a workbook, a benchmark file or tables in memory."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gsc_hpc.errors import InputError
from gsc_hpc.model.block_networks import with_default_parts
from gsc_hpc.model.declared import Declared
from gsc_hpc.model.demand_map import DemandMap, demand_map_of
from gsc_hpc.model.network import Network
from gsc_hpc.tables.assembly.benchmarks import FORMATS, read_benchmark
from gsc_hpc.tables.sizes import MAX_FILE_BYTES, Unreadable
from gsc_hpc.tables.validation import ValidationErrors
from gsc_hpc.tables.vocabulary.names import Vocabulary
from gsc_hpc.tables.vocabulary.schema import SCHEMAS, SETTINGS
from gsc_hpc.util.frames import check_table_name

if TYPE_CHECKING:
    from gsc_hpc.tables.grid import Grid, Source
    from gsc_hpc.tables.headings.mapping import UserMapping

    _Found = tuple[Mapping[str, Sequence[Grid | None]], UserMapping]

_WORKBOOKS = (".xlsx", ".xlsm")


def read(path: str | os.PathLike[str], format: str | None = None, single_source: bool = False) -> Network:
    """Read and check a network.

    Args:
        path: A folder of CSV tables, an .xlsx workbook, or a benchmark file.
        format: "tscflp", "orlib", "avella", "mauri", "holmberg", "ufllib" or "scflp", for a benchmark file
            whose layout cannot be detected.
        single_source: Whether every customer must get all its goods from one place, whatever the tables say.

    Returns:
        The checked network. Its warnings go to the logger `gsc_hpc`, and into every result.

    Raises:
        InputError: With every problem found.
    """
    network = read_and_record(Path(path), format, ValidationErrors(), [])
    return single_sourced(network) if single_source else network


def single_sourced(network: Network) -> Network:
    network = with_default_parts(network)
    optional = network.optional_or_defaults()
    groups = network.declared.groups if network.declared else optional.groups
    settings = network.declared.block_settings if network.declared else ()
    prices = network.declared.prices if network.declared else None
    declared = Declared(groups, ("",) * len(network.customers), "yes", settings, prices)
    customers = optional.customers._replace(sourcing=declared.sourcing)
    return replace(network, optional=optional._replace(customers=customers, groups=groups), declared=declared)


def read_and_record(
    path: Path, format: str | None, problems: ValidationErrors, sources: "list[Source]"
) -> Network:
    """As `read`, leaving in `problems` and `sources` how everything was read, even if it is refused."""
    if format is not None and format not in FORMATS:
        raise InputError(f"Unknown format {format!r}. Choose from {', '.join(FORMATS)}.")
    with _named_failures(path):
        network = _read(path, format, problems, sources)
    return replace(
        network, name=path.resolve().name, warnings=tuple(problems.warnings), converter=_Converter()
    )


def read_demand_map(source: Any) -> DemandMap:
    """From the path of a network that may have only its customers, or from a table of them in memory."""
    from gsc_hpc.tables.assembly.demand_map import assemble_demand_map

    problems = ValidationErrors()
    if not isinstance(source, str | os.PathLike):
        return assemble_demand_map("customers", _frame_grids({"customers": source}, problems)[0], problems)
    path = Path(source)
    with _named_failures(path):
        if not (path.is_dir() or path.suffix.lower() in _WORKBOOKS):
            return demand_map_of(_read(path, None, problems, []))
        return assemble_demand_map(path.resolve().name, _file_grids(path, problems, [])[0], problems)


@contextmanager
def _named_failures(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"{path}: no such file or folder.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}.") from None


def _read(path: Path, format: str | None, problems: ValidationErrors, sources: "list[Source]") -> Network:
    size, suffix = path.stat().st_size, path.suffix.lower()
    if path.is_dir() or suffix in _WORKBOOKS:
        if format is not None:
            raise InputError(f"{path}: --format is for benchmark files, not for folders or workbooks.")
        return _read_tables(path, problems, sources)
    if format is None and suffix in (".csv", ".tsv"):
        raise InputError(f"{path}: this is one table. Give the folder that holds all the network's tables.")
    if suffix in (".xls", ".xlsb", ".ods", ".numbers"):
        raise InputError(f"{path}: save this workbook as .xlsx.")
    if size > MAX_FILE_BYTES:
        raise InputError(f"{path}: is larger than {MAX_FILE_BYTES // 10**9} GB.")
    return read_benchmark(path, format, problems)


def _read_tables(path: Path, problems: ValidationErrors, sources: "list[Source]") -> Network:
    # Polars is slow to import, so it loads only when it is needed.
    from gsc_hpc.tables.assembly.network import assemble

    grids, mapping = _file_grids(path, problems, sources)
    return assemble(path.resolve().name, grids, problems, lambda: mapping.check_used(problems))


def _file_grids(path: Path, problems: ValidationErrors, sources: "list[Source]") -> "_Found":
    from gsc_hpc.tables.headings.sources import open_sources
    from gsc_hpc.tables.headings.table_names import find_tables

    with ExitStack() as stack:
        found, mapping = open_sources(path, stack, problems)
        sources += found
        return find_tables(found, mapping, problems), mapping


def read_frames(tables: Mapping[str, Any], name: str, is_logged: bool = True) -> Network:
    """From tables in memory, by their names. None is a table that is absent."""
    from gsc_hpc.tables.assembly.network import assemble

    problems = ValidationErrors(is_logged)
    grids, mapping = _frame_grids(tables, problems)
    network = assemble(name, grids, problems, lambda: mapping.check_used(problems))
    return replace(network, name=name, converter=_Converter())


def _frame_grids(tables: Mapping[str, Any], problems: ValidationErrors) -> "_Found":
    from gsc_hpc.tables.formats.frames import frame_grid
    from gsc_hpc.tables.grid import Source
    from gsc_hpc.tables.headings.mapping import UserMapping, read_mapping
    from gsc_hpc.tables.headings.table_names import find_tables

    def load(key: str, _: str | None) -> "Grid":
        return frame_grid(key, tables[key])

    mapping = UserMapping()
    problems.mapping = "the mapping table"
    if tables.get("mapping") is not None:
        try:
            mapping = read_mapping(load("mapping", None), problems)
        except Unreadable as error:
            raise InputError(f"mapping: cannot be read: {error}.") from None
    sources = [Source(key, "", key, partial(load, key)) for key in SCHEMAS if tables.get(key) is not None]
    grids = find_tables(sources, mapping, problems, are_labels_sure=True)
    if any(grid and grid.text.height == 1 for grid in grids.get("indicators", ())):
        del grids["indicators"]  # headings alone, which is how `Network.table` says that there are none
    return grids, mapping


class _Converter:
    """It has no state, so a pickled network carries no tables."""

    def table(self, network: Network, name: str) -> Any:
        from gsc_hpc.tables.write.frames import input_table

        check_table_name(name, SCHEMAS)
        return input_table(network, name)

    def with_tables(self, network: Network, tables: Mapping[str, Any]) -> Network:
        from gsc_hpc.tables.formats.frames import has_rows, is_plain_dict
        from gsc_hpc.tables.write.frames import given_tables, with_blank_costs

        for name in tables:
            check_table_name(name, [*SCHEMAS, "mapping"])
        merged = {**with_blank_costs(network, given_tables(network, without=list(tables))), **tables}
        if "customers" not in tables and has_rows("demand", tables.get("demand")):
            merged["customers"] = merged["customers"].drop("demand", strict=False)
        if is_plain_dict(changes := tables.get("settings", ())):
            named = {Vocabulary(SETTINGS).find_heading(str(key), stand_ins=True) for key in changes}
            rows = self.table(network, "settings").rows()
            merged["settings"] = {key: value for key, value in rows if key not in named} | dict(changes)
        return read_frames(merged, network.name)
