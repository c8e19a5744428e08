"""What `gsc rank` does once its arguments are understood."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from operator import itemgetter
from pathlib import Path

from rich.cells import cell_len

from gsc_hpc.cli.process import console, notices
from gsc_hpc.errors import InputError
from gsc_hpc.ranking.ahp import ACCEPTABLE_RATIO
from gsc_hpc.ranking.evaluation import COLUMNS, TIER_NAMES, UNIT_FIGURES, Evaluation, Row, evaluate
from gsc_hpc.results.files import check_destination
from gsc_hpc.results.texts import csv_text
from gsc_hpc.tables.reading import read
from gsc_hpc.util.atomic import replace_files
from gsc_hpc.util.formatting import figure

LOG = logging.getLogger("gsc_hpc")


def rank_partners(
    path: Path, format: str | None, out: Path | None, ahp_share: float | None, single_source: bool
) -> None:
    if ahp_share is not None and not 0 <= ahp_share <= 1:
        raise InputError(f"--lambda must be between 0 and 1, not {ahp_share:g}.")
    if out is not None:
        check_destination(out, [f"{table}.csv" for table in COLUMNS])
    with notices(console(stderr=True), quiet=False):
        network = read(path, format, single_source=single_source)
        if ahp_share is not None and network.scorecard is not None:
            network = replace(network, scorecard=replace(network.scorecard, ahp_share=ahp_share))
        found = evaluate(network)
        if ahp_share is not None and not found.weights:
            LOG.warning("--lambda has no effect, because the network has no indicator values.")
        if network.format_version == 3 and any(row["basis"] == "network" for row in found.ranking):
            LOG.info("Own figures are those before any change by period or scenario, at the mean demand.")
        if out is not None:
            # An empty table is written too, so that none is left over from another network.
            texts = {f"{table}.csv": csv_text(COLUMNS[table], getattr(found, table)) for table in COLUMNS}
            replace_files(out, texts)
            LOG.info("Written to %s: %s", out, ", ".join(texts))
    console().print("\n\n".join(_sections(found)))


def _sections(found: Evaluation) -> Iterator[str]:
    if found.priorities:
        yield _priorities(found.priorities)
        yield _consistency(found.consistency)
    for kind, group in groupby(found.ranking, itemgetter("type")):
        if weights := [row for row in found.weights if row["type"] == kind]:
            yield _weights(TIER_NAMES[kind], weights)
        yield _ranking(TIER_NAMES[kind], list(group))


def _priorities(rows: list[Row]) -> str:
    cells = [
        ["  " * (row["level"] - 1) + row["criterion"], *_decimals(row, "local_weight", "global_weight")]
        for row in rows
    ]
    return _table("AHP weights", ["criterion", "local", "global"], "<>>", cells)


def _consistency(rows: list[Row]) -> str:
    cells = [
        [
            "(whole hierarchy)" if row["scope"] == "hierarchy" else row["parent"] or "(top)",
            str(row["criteria"]),
            str(row["judgments"]),
            *_decimals(row, "consistency_ratio"),
            f"above {ACCEPTABLE_RATIO}" if (row["consistency_ratio"] or 0) > ACCEPTABLE_RATIO else "",
        ]
        for row in rows
    ]
    return _table("Consistency", ["group", "criteria", "judgments", "ratio", ""], "<>>><", cells)


def _weights(tier: str, rows: list[Row]) -> str:
    cells = [[row["indicator"], row["better"], *_decimals(row, "alpha", "beta", "psi")] for row in rows]
    title = f"Indicator weights for {tier}, with lambda {rows[0]['lambda']:g}"
    return _table(title, ["indicator", "better", "AHP", "DEA", "combined"], "<<>>>", cells)


def _ranking(tier: str, rows: list[Row]) -> str:
    headings = ["rank", "id", "preference", "efficiency"]
    cells = [[str(row["rank"]), row["id"], *_decimals(row, "preference", "efficiency")] for row in rows]
    if rows[0]["basis"] != "network":
        for line, row in zip(cells, rows, strict=True):
            line.append("no values: the median preference" if row["basis"] == "median" else "")
        return _table(f"Ranking of {tier}", [*headings, ""], "><>><", cells)
    for line, row in zip(cells, rows, strict=True):
        line += [*(figure(row[name]) for name in UNIT_FIGURES), row["option"]]
    headings += ["cost", "co2", "water", "option" if any(row["option"] for row in rows) else ""]
    title = f"Ranking of {tier}, by their own cost, CO2 and water for a unit at full load"
    return _table(title, headings, "><>>>>><", cells)


def _decimals(row: Row, *names: str) -> list[str]:
    return ["-" if row[name] is None else f"{row[name]:.3f}" for name in names]


def _table(title: str, headings: list[str], alignment: str, cells: Sequence[list[str]]) -> str:
    rows = [[_printable(cell) for cell in row] for row in (headings, *cells)]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]

    def padded(cell: str, side: str, width: int) -> str:
        padding = " " * (width - cell_len(cell))
        return cell + padding if side == "<" else padding + cell

    return "\n".join(
        [title, *("  " + "  ".join(map(padded, row, alignment, widths)).rstrip() for row in rows)]
    )


def _printable(cell: str) -> str:
    return "".join(character if character.isprintable() else " " for character in cell)
