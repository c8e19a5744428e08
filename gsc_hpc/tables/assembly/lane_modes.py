"""The mode that each listed lane takes, and the modes and rates that none does."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from gsc_hpc.model.network import NODE_TYPES
from gsc_hpc.tables.assembly.distances import Coordinates
from gsc_hpc.tables.assembly.legs import LaneContext
from gsc_hpc.tables.assembly.modes import Modes
from gsc_hpc.tables.assembly.text_columns import refuse_hidden_column
from gsc_hpc.tables.cells.table import Table
from gsc_hpc.tables.grid import MODE
from gsc_hpc.tables.validation import REPEATS_SHOWN, Reading
from gsc_hpc.tables.vocabulary.names import suggestion
from gsc_hpc.tables.vocabulary.words import words
from gsc_hpc.util.arrays import Floats, Ints
from gsc_hpc.util.wording import quoted, quoted_list


def modes_of_rows(table: Table, modes: Modes, coordinates: Coordinates) -> pl.Series:
    """Where a table names no mode and only one can be meant, its lanes take that one."""
    cells, problems = table.series("mode"), table.problems
    if (rule := table.rule(MODE)).read_as:
        if rule.read_as not in modes.names:
            what = f"mode {quoted(rule.read_as)} is not in the modes table."
            problems.add(rule.where, what + suggestion(rule.read_as, modes.names))
        return cells.replace("", rule.read_as)
    if not modes.names or not len(table) or not table.blank("mode").all():
        return cells
    own, has_km = table.charged("unit_{}", "trip_{}"), ~table.blank("km")
    by_mode = (modes.per_km + modes.unit + modes.trips.trip + modes.trips.trip_per_km).sum(axis=0) > 0
    own[0] |= not table.blank("tariff").all()
    by_mode[0] |= not modes.table.blank("tariff").all()
    can_be_priced = has_km.any() or (
        not own.any() and (not modes.charges_by_km.any() or coordinates.is_known)
    )
    gives_load = not by_mode.any() and np.isfinite(modes.trips.load).any() and table.charged("trip_{}").any()
    if not gives_load and (not by_mode.any() or (own & by_mode).any() or not can_be_priced):
        return cells  # the lanes' own charges may be the whole of it
    if refuse_hidden_column(table, "mode", modes.names):
        return cells
    in_name = [name for name in modes.names if words(name) and set(words(name)) <= set(words(table.label))]
    meant = in_name or modes.names
    if len(meant) > 1:
        problems.readings.append(Reading(table.source, MODE, "", f"one of {quoted_list(meant)}"))
        (problems.warn if own.any() else problems.add)(
            table.source,
            f"no lane names its mode, so none is charged the rates of {quoted_list(meant)}. "
            f"Add a column mode, or read {MODE} as one of them in {problems.mapping}.",
        )
        return cells
    why = "which its name gives" if in_name else "the only one"
    problems.warn(table.source, f"no lane names a mode, so they take {quoted(meant[0])}, {why}.")
    problems.readings.append(Reading(table.source, MODE, meant[0], why))
    return cells.replace("", meant[0])


def check_unlisted_modes(table: Table, names: Sequence[str], mode: Ints, modes: Modes, own: Floats) -> None:
    """A mode need not be listed, but a misspelt one would silently drop its charges."""
    unlisted = list(filter(None, names[len(modes.names) :])) if modes.names else []
    for name in unlisted[:REPEATS_SHOWN]:
        if not (uses := mode == names.index(name)).any():
            continue
        what, hint = f"mode {quoted(name)} is not in the modes table", suggestion(name, modes.names)
        other_case = name.casefold() in map(str.casefold, modes.names)
        if other_case or (hint and not (own + table.charges("trip_{}"))[uses].any()):
            table.report(uses, "mode", f"{what}.{hint}")
        else:
            where = table.where(int(np.argmax(uses)), "mode")
            table.problems.warn(where, f"{what}, so its lanes have only their own charges.{hint}")


def warn_of_idle_modes(modes: Modes, mode: Ints, km: Floats, matrices: Sequence[Table]) -> None:
    table = modes.table
    if not modes.names:
        return
    is_taken = np.bincount(mode, minlength=len(modes.names))[: len(modes.names)] > 0
    if not is_taken.all():
        idle = [name for name, taken in zip(modes.names, is_taken, strict=True) if not taken]
        how = "Name a mode in the column mode of the lanes."
        if of_costs := [matrix.source for matrix in matrices if matrix.has("unit_cost")]:
            how = f"{of_costs[0]} is read as costs; if it holds distances, write km or miles in its corner."
        what = f"no lane takes {quoted_list(idle)}, so those figures are used by nothing. {how}"
        table.problems.warn(table.where(int(np.argmin(is_taken)), "id"), what)
    for name, bounds, is_beyond in (("max_km", modes.max_km, np.greater), ("min_km", modes.min_km, np.less)):
        for index in np.flatnonzero(is_taken & np.isfinite(bounds) & (bounds > 0))[:REPEATS_SHOWN].tolist():
            beyond = np.count_nonzero(is_beyond(km[mode == index], bounds[index]))
            what = f" {beyond:,} listed lanes are beyond it and may be used; delete them to rule them out."
            table.problems.warn(
                table.where(index, name),
                f"{name} is not used, as it holds only for lanes built from coordinates."
                + what * bool(beyond),
            )


def warn_of_mode_types(context: LaneContext, origin: Ints, destination: Ints, mode: Ints) -> None:
    """Like min_km and max_km, they hold only for lanes built from coordinates."""
    trips, table = context.modes.trips, context.modes.table
    for index in np.flatnonzero(~table.blank("origin_type"))[:REPEATS_SHOWN].tolist():
        is_other = np.zeros(np.count_nonzero(mode == index), bool)
        for nodes, types in ((origin, trips.origin_type), (destination, trips.destination_type)):
            tier = context.tiers[NODE_TYPES.index(types[index])]
            places = nodes[mode == index] - tier.first_node
            is_other |= (places < 0) | (places >= len(tier))
        what = f" {is_other.sum():,} listed lanes join other types, and may be used."
        table.problems.warn(
            table.where(index, "origin_type"),
            "origin_type and destination_type build no lanes, as there is a lanes table."
            + what * bool(is_other.any()),
        )
