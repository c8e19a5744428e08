"""Which rows a long sheet keeps. Scenarios go first, and then the smallest rows, but never a whole period."""

from typing import NamedTuple

import numpy as np

from gsc_hpc.results.report.blocks import PlanBlocks, amount_column
from gsc_hpc.results.report.study import Row, product_weights
from gsc_hpc.util.arrays import Floats, Index, Mask
from gsc_hpc.util.wording import counted


class CutRows(NamedTuple):
    rows: list[Row]
    note: str  # what is kept; empty if all is


def cut_blocks(blocks: PlanBlocks, table: str, most: int) -> CutRows:
    """Of a table with rows for each block. With a single period, one scenario is always whole."""
    periods, scenarios = blocks.shape
    numbers = blocks.numbers(table)
    counts = np.bincount(numbers, minlength=blocks.count).reshape(blocks.shape)[:, blocks.priority]
    fitting = max(int(np.searchsorted(counts.sum(axis=0).cumsum(), most, "right")), 1)
    chosen = np.zeros(blocks.shape, bool)
    chosen[:, blocks.priority[:fitting]] = True
    lacking = np.flatnonzero(counts.any(axis=1) & ~counts[:, :fitting].any(axis=1))
    chosen[lacking, blocks.priority[(counts[lacking] > 0).argmax(axis=1)]] = True
    wanted = chosen.ravel()[numbers]
    notes = [] if wanted.all() else [blocks.scenario_coverage(fitting)]
    if len(lacking):
        notes.append(f"and a further scenario in {counted(len(lacking), 'period')} with no rows in those")
    count = int(wanted.sum())
    if periods > 1 and count > most:
        sizes = _sizes(blocks, table)[wanted]
        wanted[np.flatnonzero(wanted)] = _largest_in_each(numbers[wanted] // scenarios, sizes, most)
        if wanted.sum() < count:
            notes.append("with " * bool(notes) + _largest_note(int(wanted.sum()), count))
    return CutRows(blocks.rows_where(table, wanted), ", ".join(notes))


def cut_periods(blocks: PlanBlocks, rows: list[Row], figure: str, most: int) -> CutRows:
    """Of rows that name a period, or none. `figure` says how large each is."""
    if len(rows) <= most:
        return CutRows(rows, "")
    periods = np.unique([row.get("period") or "" for row in rows], return_inverse=True)[1]
    wanted = _largest_in_each(periods, _sizes_of(blocks.plan, rows, figure), most)
    kept = [rows[at] for at in np.flatnonzero(wanted)]
    return CutRows(kept, _largest_note(len(kept), len(rows)) if len(kept) < len(rows) else "")


def _largest_note(kept: int, count: int) -> str:
    return f"the largest rows of each period ({kept:,} of {count:,})"


def _sizes(blocks: PlanBlocks, table: str) -> Floats:
    if table == "flows" and blocks.flow_file:
        return blocks.flow_file.weights()
    return _sizes_of(blocks.plan, blocks.plan[table], amount_column(table))


def _sizes_of(plan: Row, rows: list[Row], figure: str) -> Floats:
    weights = product_weights(plan)
    return np.array([abs(row.get(figure) or 0.0) * weights.get(row.get("product", ""), 1) for row in rows])


def _largest_in_each(periods: Index, sizes: Floats, most: int) -> Mask:
    """The periods take turns, each with its largest row that is left. Each has at least one turn."""
    order = np.lexsort((-sizes, periods))
    turn = np.empty(len(order), np.int64)
    turn[order] = np.arange(len(order)) - np.searchsorted(periods[order], periods[order])
    wanted = turn == 0
    wanted[np.lexsort((-sizes, turn))[:most]] = True
    return wanted
