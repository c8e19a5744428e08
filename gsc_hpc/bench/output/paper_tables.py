"""A table for a paper, written as CSV, Markdown and LaTeX."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from gsc_hpc.bench.output import markdown
from gsc_hpc.results.texts import csv_text
from gsc_hpc.util.atomic import replace_files

_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}"}
_LATEX |= {markdown.NONE: "--"}


class Number(NamedTuple):
    """CSV gets the value in full; the others get it in this format."""

    value: float | None
    format: str = ",.2f"


Row = Mapping[str, str | Number]


def write_table(name: str, caption: str, rows: Sequence[Row], out: Path) -> list[str]:
    """Write NAME.csv, NAME.md and NAME.tex. Returns the blocks of Markdown."""
    columns = tuple(dict.fromkeys(column for row in rows for column in row))
    shown = [{column: _shown(row.get(column, "")) for column in columns} for row in rows]
    values = ({column: _value(row.get(column)) for column in columns} for row in rows)
    is_number = [any(isinstance(row.get(column), Number) for row in rows) for column in columns]
    blocks = [f"**{markdown.escaped(name)}.** {markdown.escaped(caption)}", markdown.table(shown)]
    texts = {"csv": csv_text(columns, values), "md": "\n\n".join(blocks) + "\n"}
    texts["tex"] = _latex(caption, columns, is_number, shown)
    replace_files(out, {f"{name}.{suffix}": text for suffix, text in texts.items()})
    return blocks


def _value(cell: str | Number | None) -> str | float | None:
    return cell.value if isinstance(cell, Number) else cell


def _shown(cell: str | Number) -> str:
    if isinstance(cell, str):
        return cell
    return markdown.NONE if cell.value is None else f"{cell.value:z{cell.format}}"


def _escaped(text: str) -> str:
    return re.sub(
        r"[\\~^<>|\[*–&%$#_{}]", lambda mark: _LATEX.get(mark[0], "\\" + mark[0]), " ".join(text.split())
    )


def _latex(caption: str, columns: Sequence[str], is_number: list[bool], rows: list[dict[str, str]]) -> str:
    head, *body = (" & ".join(map(_escaped, cells)) + r" \\" for cells in (columns, *map(dict.values, rows)))
    lines = [
        r"% Needs the packages booktabs and adjustbox.",
        r"\begin{table}\centering",
        rf"\caption{{{_escaped(caption)}}}",
        r"\begin{adjustbox}{max width=\linewidth}",
        rf"\begin{{tabular}}{{{''.join('r' if is_right else 'l' for is_right in is_number)}}}",
        *(r"\toprule", head, r"\midrule", *body, r"\bottomrule"),
        *(r"\end{tabular}", r"\end{adjustbox}", r"\end{table}"),
    ]
    return "\n".join(lines) + "\n"
