"""Writes the parts of the manual that follow from the code: `python -m gsc_hpc.cli.manual docs`."""

import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from typer.main import get_command

from gsc_hpc.cli.commands import app
from gsc_hpc.results.columns import CSV_FILES, TABLES, first_format
from gsc_hpc.tables.write import reference
from gsc_hpc.util.formatting import markdown_table

_PART = re.compile(r"(<!-- generated: (.+?) -->\n).*?(<!-- end -->)", re.DOTALL)
_FLAG = re.compile(r"--[a-z][a-z0-9-]*")


def refreshed(page: str) -> str:
    """With its generated parts written anew."""
    if reference.MARKER in page:
        return reference.refreshed(page)
    return _PART.sub(lambda part: f"{part[1]}{_text(part[2])}\n{part[3]}", page)


def _text(part: str) -> str:
    if part.startswith("gsc "):
        return _command_options(part.removeprefix("gsc "))
    if part == "operations":
        return _operation_tables()
    return _result_tables(int(part.removeprefix("format ")))


def _command_options(command: str) -> str:
    """Those that it shares with `gsc solve` are only named."""
    rows = _option_rows(command)
    solving = _option_rows("solve") if command != "solve" else {}
    shared = [flag for flag, row in rows.items() if solving.get(flag) == row]
    own = [row for flag, row in rows.items() if flag not in shared]
    also = f"\n\nIt also takes these options of `gsc solve`: {_code(shared)}." if shared else ""
    return markdown_table(("Option", "Default", "Meaning"), own) + also


def _option_rows(command: str) -> dict[str, tuple[str, str, str]]:
    commands: Any = get_command(app)
    rows = {}
    for option in commands.commands[command].params:
        if option.param_type_name == "option":
            usage = f"{option.opts[0]} {option.metavar or ''}".strip().replace("|", r"\|")
            meaning, _, default = _FLAG.sub(r"`\g<0>`", option.help).partition(" Default: ")
            rows[option.opts[0]] = f"`{usage}`", default.removesuffix("."), meaning
    return rows


def _result_tables(version: int) -> str:
    """What this format adds."""
    new = [
        (f"`{name}`", _code([CSV_FILES[name]] if table.file else []), table.row, _code(table.added[version]))
        for name, table in TABLES.items()
        if first_format(name) == version and not table.is_optional
    ]
    widened = [
        (f"`{name}`", _code(table.added[version]))
        for name, table in TABLES.items()
        if first_format(name) < version and version in table.added and not table.is_optional
    ]
    further = "\n\n" + markdown_table(("Key", "Further columns"), widened) if widened else ""
    return markdown_table(("Key", "File", "One row for each", "Columns"), new) + further


def _operation_tables() -> str:
    rows = [
        (f"`{name}`", _code([CSV_FILES[name]]), table.row, _code(table.added[first_format(name)]))
        for name, table in TABLES.items()
        if table.is_optional
    ]
    return markdown_table(("Key", "File", "One row for each", "Columns"), rows)


def _code(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


if __name__ == "__main__":
    for path in Path(sys.argv[1], "reference").glob("*.md"):
        path.write_text(refreshed(path.read_text(encoding="utf-8")), encoding="utf-8")
