"""Results side by side in a few lines, for people."""

from pathlib import Path
from textwrap import shorten

from gsc_hpc.results.rows import Row
from gsc_hpc.results.side_by_side import wording
from gsc_hpc.results.side_by_side.files import PAGE
from gsc_hpc.util.formatting import columns, figure

MOST_ROWS = 25
MOST_LETTERS = 70  # on the sites that differ


def describe_side_by_side(document: Row, out: Path) -> str:
    changes = [wording.design_change(document, row) for row in document["design_changes"][:MOST_ROWS]]
    reasons = [
        f"  {row['case']}: {row['diagnosis'].splitlines()[0]}"
        for row in document["cases"]
        if row["diagnosis"]
    ]
    lines = [
        "Interrupted. " * document.get("run", {}).get("interrupted", False) + wording.headline(document),
        *side_by_side_table(document),
        *(changes if len(changes) > 1 else []),
        *filter(None, [wording.in_all(document)]),
        *wording.caveats(document),
        *reasons[:MOST_ROWS],
        *(f"Warning: {text}" for text in document["warnings"][:MOST_ROWS]),
    ]
    return "\n".join([*lines, f"Written to {out}. Open {out / PAGE} first."])


def side_by_side_table(document: Row) -> list[str]:
    rows = document["cases"]
    table = [[document["kind"], "objective", "", "difference", "CO2", "sites"]]
    table += [
        [
            row["case"] if row["case"].isprintable() else repr(row["case"]),
            figure(row["objective"]),
            wording.proof(row),
            "" if row is rows[0] else wording.difference(row),
            figure(row["co2"]),
            shorten(wording.design_shift(document, row), MOST_LETTERS, placeholder=" ..."),
        ]
        for row in rows[:MOST_ROWS]
    ]
    more = [f"and {len(rows) - MOST_ROWS:,} more"] * (len(rows) > MOST_ROWS)
    return [f"  {line}" for line in (*columns(table, left=(0, 2, 5)), *more)]
