"""What `gsc check` says of how each table and column was read, and the mapping that it drafts."""

import shlex
from pathlib import Path

from gsc_hpc.cli.process import console
from gsc_hpc.cli.town_list import describe_towns
from gsc_hpc.errors import InputError
from gsc_hpc.model.freight_factors import citation
from gsc_hpc.model.network import Network
from gsc_hpc.tables.grid import IGNORE, Source
from gsc_hpc.tables.headings.mapping import UNDECIDED, draft, mapping_path
from gsc_hpc.tables.reading import read_and_record, single_sourced
from gsc_hpc.tables.validation import Reading, ValidationErrors
from gsc_hpc.util.wording import quoted


def read_and_show(path: Path, format: str | None, should_draft: bool, single_source: bool) -> Network:
    problems = ValidationErrors()
    sources: list[Source] = []

    def show() -> None:
        if not sources:
            return
        console().print("\n".join(_described(sources, problems)))
        if should_draft:
            console().print(_write_draft(path, sources, problems))
        elif any(not reading.read_as for reading in problems.readings):
            command = f"gsc check {shlex.quote(str(path))} --draft-mapping"
            console().print(f"To settle each {UNDECIDED} and keep your own names, run: {command}")
        console().print()

    try:
        network = read_and_record(path, format, problems, sources)
    except InputError:
        show()
        raise
    show()
    if network.towns:
        console().print(describe_towns(network.towns), end="\n\n")
    for named in network.freight_factors:
        console().print(citation(**named.as_row()))
    return single_sourced(network) if single_source else network


def _described(sources: list[Source], problems: ValidationErrors) -> list[str]:
    lines = []
    for source in sources:
        readings = [reading for reading in problems.readings if reading.source == source.name]
        lines += [f"{source.name}: {_outcome(reading)}" for reading in readings if not reading.column][-1:]
        plain = [r.column for r in readings if r.column and r.column == r.read_as and not r.value]
        lines += [f"  as named: {', '.join(plain)}"] if plain else []
        lines += [
            f"  {_subject(r)}: {_outcome(r)}" for r in readings if r.value or r.column not in ("", r.read_as)
        ]
    return lines


def _subject(reading: Reading) -> str:
    column = quoted(reading.column)
    return f"{quoted(reading.value)} under {column}" if reading.value else column


def _outcome(reading: Reading) -> str:
    output = {"": UNDECIDED, IGNORE: "ignored"}.get(reading.read_as, reading.read_as)
    return f"{output} ({reading.note.rstrip('.')})" if reading.note else output


def _write_draft(network: Path, sources: list[Source], problems: ValidationErrors) -> str:
    """A mapping that is there already is the user's, and is never touched."""
    path = mapping_path(network)
    if path.exists() or problems.mapping != path.name:
        rows = draft(sources, problems, only_undecided=True)
        kept = f"{problems.mapping} is there already, and is left as it is."
        return f"{kept} These rows are still undecided:\n{rows}" if rows.count("\n") > 1 else kept
    try:
        with path.open("x", encoding="utf-8-sig", newline="") as file:
            file.write(draft(sources, problems))
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}.") from None
    how = f"replace each {UNDECIDED} with a name, {IGNORE} or what its note offers."
    return f"Wrote {path}. Under read_as, check each name, and {how}"
