"""The periods and scenarios of a network, if its tables have any."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from gsc_hpc.model.blocks import Blocks, BlockTables, ChangeRow, DemandRows
from gsc_hpc.model.network import Network
from gsc_hpc.tables.assembly.change_rows import match_changes, price_changes
from gsc_hpc.tables.assembly.horizon_ids import Axes, Axis
from gsc_hpc.tables.cells.table import Table
from gsc_hpc.tables.vocabulary import unmodelled
from gsc_hpc.tables.vocabulary.horizon_schema import BLOCK_SETTINGS
from gsc_hpc.util.arrays import Floats
from gsc_hpc.util.wording import quoted

_SUM_TOLERANCE = 1e-6


def check_axes(axes: Axes, tables: Mapping[str, Table]) -> None:
    axes.check_size()
    for axis in axes:
        if axis.is_given:
            _check_ids(axis)
            _refuse_other_columns(axis, tables)
    _check_probabilities(axes.scenarios.table)
    _check_calendar(axes.periods.table)


def _check_calendar(table: Table) -> None:
    table.report(table.numbers("years") == 0, "years", "must be above 0. Leave it blank for 1.")
    stages = table.texts("stage")
    last_row: dict[str, int] = {}
    for row, stage in enumerate(stages):
        if stage and last_row.get(stage, row - 1) != row - 1:
            what = f"the periods of stage {quoted(stage)} are not consecutive: it ended in row "
            what += f"{table.row(last_row[stage])}. Put them together, or give this stage another name."
            table.problems.add(table.where(row, "stage"), what)
        last_row[stage] = row


def _check_ids(axis: Axis) -> None:
    ids, table = axis.ids, axis.table
    table.report_repeats([pl.Series(ids).replace("", None)], "id", lambda i: f"id {quoted(ids[i])}")
    what = f"is reserved for limits over the {axis.name}s. Choose another id."
    table.report([id_.casefold() == axis.pooled for id_ in ids], "id", lambda i: f"{quoted(ids[i])} {what}")


def _refuse_other_columns(axis: Axis, tables: Mapping[str, Table]) -> None:
    """One period throughout a table says nothing only while the network has no others."""
    for name, table in tables.items():
        for heading, cells in table.left_out.items():
            feature = unmodelled.for_column(name, heading)
            if feature is None or not feature.needs_several or axis.name not in feature.name:
                continue
            values = cells.drop_nulls().unique().to_list()
            if len(values) == 1 and axis.has(values[0]):  # several are refused already
                refusal = unmodelled.refusal(f"column {quoted(heading)}", feature, table.problems.mapping)
                table.problems.add_first(table.source, refusal)


def _check_probabilities(table: Table) -> None:
    is_blank, total = table.blank("probability"), float(table.numbers("probability").sum())
    if is_blank.all():
        return
    table.report(is_blank, "probability", "is blank, but others are given. Give all of them, or none.")
    if abs(total - 1) > _SUM_TOLERANCE:
        how = "Give more digits, or leave" if abs(total - 1) < 0.02 else "Correct them, or leave"
        what = f"the probabilities sum to {total:.9g}, not 1. {how} them all blank for equal ones."
        table.problems.add(f"{table.source}, column probability", what)


def warn_of_idle_settings(axes: Axes, numbers: Mapping[str, float], table: Table) -> None:
    if numbers["discount_rate"] and not axes.periods.is_given:
        table.problems.warn(table.source, "discount_rate is used by nothing, as there is no periods table.")
    if numbers["risk_weight"] and not axes.scenarios.is_given:
        table.problems.warn(table.source, "risk_weight is used by nothing, as there is no scenarios table.")


def with_blocks(
    network: Network,
    axes: Axes,
    demand: DemandRows,
    quantity: Floats,
    price: Floats | None,
    changes: Sequence[ChangeRow],
    of_changes: Table,
) -> Network:
    """`quantity` has a column for each order that any block has."""
    if network.optional is None:
        of_orders, quantity = quantity, np.zeros((*quantity.shape[:2], len(network.customers)))
        quantity[:, :, network.customers.demand > 0] = of_orders
    quantity.flags.writeable = False
    if np.isnan(demand.price).all():  # it then takes no memory
        demand = demand._replace(price=np.broadcast_to(np.nan, len(demand.price)))
    periods, scenarios = (axis.table for axis in axes)
    declared = BlockTables(
        periods.numbers("demand_factor"),
        periods.numbers("co2_price"),
        scenarios.numbers("probability"),
        scenarios.numbers("demand_factor"),
        demand,
        tuple(changes),
    )
    weights = np.ones(len(axes.scenarios)) if scenarios.blank("probability").all() else declared.probability
    assert network.declared
    settings = {s.name: s.default for s in BLOCK_SETTINGS} | dict(network.declared.block_settings)
    blocks = Blocks(
        axes.periods.ids,
        axes.scenarios.ids,
        weights if abs(weights.sum() - 1) < 1e-12 else weights / weights.sum(),
        quantity,
        (*price_changes(declared.co2_price.tolist()), *match_changes(network, changes, of_changes)),
        settings["discount_rate"],
        settings["risk_weight"],
        settings["risk_level"],
        declared,
        tuple(periods.texts("stage")) if any(periods.texts("stage")) else (),
        tuple(periods.numbers("years").tolist()) if (periods.numbers("years") != 1).any() else (),
        price,
    )
    return replace(network, blocks=blocks)
