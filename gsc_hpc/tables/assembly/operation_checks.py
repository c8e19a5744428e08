"""Checks of stock, returns and tariffs that must hold in every block, and so wait for the changes."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gsc_hpc.model.block_networks import BlockNetworks, after_changes
from gsc_hpc.model.blocks import EACH, ChangeRow
from gsc_hpc.model.network import Network
from gsc_hpc.model.operations import ANY
from gsc_hpc.tables.assembly.change_rows import match_changes, step_key
from gsc_hpc.tables.cells.table import Table
from gsc_hpc.util.arrays import Index, Mask
from gsc_hpc.util.wording import quoted

_CHECKED = {
    "stock": ("initial", "min", "max", "final", "loss"),
    "returns": ("rate", "quantity"),
    "tariffs": ("from",),
}


class _Fault(NamedTuple):
    table: str
    columns: tuple[str, ...]  # that bear on it; the first is the one to name
    is_wrong: Mask  # (rows of the network's part,)
    describe: Callable[[int], str]
    reach: int = 0  # how many rows before its own bear on it too


def check_in_blocks(
    network: Network,
    tables: Mapping[str, Table],
    table_rows: Mapping[str, Index],
    changes: Sequence[ChangeRow],
) -> None:
    """A fault is blamed on the last change that bears on it, or else on the table's own cell."""
    if not any(len(tables[name]) for name in _CHECKED):
        return
    of_changes = tables["changes"]
    changes = [change for change in changes if change.column in _CHECKED.get(change.table, ())]
    matched = match_changes(network, changes, of_changes)  # one for each
    blocks = BlockNetworks(replace(network, blocks=network.horizon.with_changes(matched)))
    last = blocks.blocks.shape[0] - 1
    at_end = [(last, int(scenario)) for scenario in np.unique(blocks.kinds[last], return_index=True)[1]]
    found: dict[str, str] = {}  # by cell
    for period, scenario in dict.fromkeys([*blocks.first_of_each_kind(), *at_end]):
        numbers = blocks.changes(period, scenario)
        for fault in _faults(after_changes(network, [matched[n] for n in numbers]), period == last):
            bearing = [
                n for n in numbers if changes[n].table == fault.table and changes[n].column in fault.columns
            ]
            table = tables[fault.table]
            for row in np.flatnonzero(fault.is_wrong).tolist():
                own = int(table_rows[fault.table][row])
                rows = range(row - fault.reach, row + 1)
                if blamed := [changes[n] for n in bearing if np.isin(rows, matched[n].rows).any()]:
                    where = of_changes.where(
                        blamed[-1].row, "factor" if np.isnan(blamed[-1].value) else "value"
                    )
                    when = blocks.blocks.name(blamed[-1].period, blamed[-1].scenario)
                    what = f"after this change{when and ' ' + when}, the {fault.columns[0]} in "
                    found.setdefault(
                        where, f"{what}{table.source}, row {table.row(own)} {fault.describe(row)}"
                    )
                else:
                    found.setdefault(table.where(own, fault.columns[0]), fault.describe(row))
    of_changes.problems.add_many(of_changes.source, list(found.items()), lambda cell: cell)
    _warn_of_idle_changes(network, of_changes, changes, [change.rows for change in matched])


def _faults(block: Network, is_last: bool) -> Iterator[_Fault]:
    stock, returns, tariffs = block.stock, block.returns, block.tariffs
    yield _Fault(
        "stock", ("min", "max"), stock.min > stock.max, lambda i: f"is above the max of {stock.max[i]:g}."
    )
    yield _Fault(
        "stock",
        ("final", "max"),
        (stock.final > stock.max) & is_last,
        lambda i: f"is above the max of {stock.max[i]:g}.",
    )
    yield _Fault("stock", ("loss",), stock.loss > 1, lambda _: "is larger than 1.")
    is_shared = (stock.product == ANY) & (len(block.products.ids) > 1)
    levels = {"initial": stock.initial > 0, "min": stock.min > 0, "final": stock.final > 0}
    for name, is_given in (levels | {"max": np.isfinite(stock.max)}).items():
        yield _Fault(
            "stock",
            (name,),
            is_shared & is_given,
            lambda _: "names no product, and there are several. Give each product a row of its own.",
        )

    for name, is_given, other in (
        ("rate", returns.rate > 0, "a quantity"),
        ("quantity", (returns.lag > 0) | (returns.product != ANY), "a lag or a product delivered"),
    ):
        yield _beside_a_quantity(name, is_given & (returns.quantity > 0), other)

    is_first = np.diff(tariffs.tariff, prepend=-1) != 0
    before = np.roll(tariffs.start, 1)
    yield _Fault(
        "tariffs", ("from",), is_first & (tariffs.start > 0), lambda _: "is not 0, as a first step's must be."
    )
    yield _Fault(
        "tariffs",
        ("from",),
        ~is_first & (tariffs.start <= before),
        lambda i: (
            f"puts the steps of {quoted(tariffs.ids[tariffs.tariff[i]])} out of order: "
            f"{step_key(float(tariffs.start[i]))} is not above {step_key(float(before[i]))}."
        ),
        reach=1,
    )


def _beside_a_quantity(name: str, is_wrong: Mask, other: str) -> _Fault:
    what = f"stands beside {other}. Pick the rows by more keys, or give a factor."
    return _Fault("returns", (name, "quantity"), is_wrong, lambda _: what)


def _warn_of_idle_changes(
    network: Network, table: Table, changes: Sequence[ChangeRow], picked: Sequence[Index]
) -> None:
    """Those for a block in which the figure plays no part."""
    counted_in = {"initial": (0, "first"), "final": (network.horizon.shape[0] - 1, "last")}
    returns = network.returns
    for change, rows in zip(changes, picked, strict=True):
        period, which = counted_in.get(change.column, (change.period, ""))
        if change.period not in (EACH, period):
            what = f"this change does nothing, as {change.column} counts only in the {which} period."
            table.problems.warn(table.where(change.row, "period"), what)
        if change.table == "returns":
            holds = np.ones(len(rows), bool)
            for own, wanted in ((returns.period, change.period), (returns.scenario, change.scenario)):
                holds &= (own[rows] == ANY) | (own[rows] == wanted) | (wanted == EACH)
            if not holds.any():
                what = "this change does nothing, as its rows of returns are for other periods or scenarios."
                table.problems.warn(table.where(change.row, "table"), what)
