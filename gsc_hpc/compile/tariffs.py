"""Compile a block's tariffs: the amounts that they charge, and the steps that those can reach.

The rate that every unit of an amount pays goes into its activities' cost. So a tariff with one rate within
reach leaves no steps, and a heuristic that ignores the steps still sees the least that a unit can cost.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gsc_hpc.compile.activity_bounds import most_of_activities, room_at_ends
from gsc_hpc.compile.machines import machine_use
from gsc_hpc.compile.matrix import RowCollector
from gsc_hpc.compile.problem import SUPPLIES, Activities, Operation, ProblemData
from gsc_hpc.compile.side_rows import SideRows
from gsc_hpc.compile.steps import NO_CHOICE, ON_BREAK, ROUNDING, Steps
from gsc_hpc.compile.tariff_terms import has_tariffs, tariffs_of
from gsc_hpc.errors import SolverError
from gsc_hpc.model.network import Network
from gsc_hpc.model.operations import NO_TARIFF, Tariffs
from gsc_hpc.util.arrays import Floats, Index, Ints, Mask


class _Sums(NamedTuple):
    """The amount of each row of a table. Each entry adds `value` × the activity of a `column` to a `row`."""

    table: str
    row: Index  # (entries,) or -1
    column: Index  # (entries,)
    value: Floats | float  # (entries,)
    capacity: Floats  # (rows,) on the sum


class _ChargedColumns(NamedTuple):
    """(columns,) of the side rows."""

    most: Floats  # some optimal plan keeps within these
    account: Ints
    choice: Ints  # whose throughput each is, or NO_CHOICE


def with_tariffs(model: ProblemData) -> ProblemData:
    """`model` is split by product, and its activities have their columns."""
    network = model.network
    if not has_tariffs(network):
        return model
    collector = RowCollector()
    columns = _columns(model)
    parts = [_add_amounts(network, columns, sums, collector) for sums in _sums(model)]
    tariff, account, choice, km, is_firm = map(np.concatenate, zip(*parts, strict=True))
    amounts = SideRows.of(collector, len(columns.most))
    steps = Steps(amounts, account, choice, *_steps_within(network.tariffs, tariff, km, amounts.upper))

    common = _common_rates(steps)
    steps = steps._replace(
        base=_less(steps.base, common[steps.amount] * steps.start),
        rate=_less(steps.rate, common[steps.amount]),
    )
    falls = np.bincount(steps.amount, steps.jump < 0, len(tariff)) > 0
    steps = steps._replace(amounts=amounts._replace(lower=np.where(falls, 0.0, -np.inf)))
    # An amount that lost steps to a bound that no other row enforces must be held to it.
    is_trimmed = (
        np.bincount(steps.amount, minlength=len(tariff)) < np.bincount(network.tariffs.tariff)[tariff]
    )
    is_charged = np.bincount(steps.amount, steps.top, len(tariff)) > 0
    charged: dict[str, Any] = {
        name: _charged(table, amounts, common, network.unserved_metric)
        for name, table in model.tables.items()
    }
    return replace(model, **charged, steps=steps.take(is_charged | (is_trimmed & ~is_firm)))


def _sums(model: ProblemData) -> Iterator[_Sums]:
    network = model.network
    products = model.products
    assert products
    weight = products.weight[products.product]
    most = np.minimum(products.lanes.max_weight, room_at_ends(model))
    yield _Sums("lanes", products.lane, model.transport.column, weight, most)

    option = model.decisions.option
    for table, is_own in (("suppliers", option == SUPPLIES), ("options", option >= 0)):
        columns = model.throughput.column[is_own]
        yield _Sums(table, np.arange(len(columns)), columns, 1.0, np.full(len(columns), np.inf))

    listed = network.site_products
    row = np.full(products.role.shape, -1)
    row[listed.node, listed.product] = np.arange(len(listed.node))
    row = row[np.nonzero(products.role)]
    yield _Sums("site_products", row, model.handling.column[: len(row)], 1.0, listed.capacity)

    if flows := model.operation_flows:
        runs = model.operations.column[flows.of_kind(Operation.RUN)]
        yield _Sums("site_recipes", np.arange(len(runs)), runs, 1.0, network.site_recipes.capacity)
    if "machines" in network.tariffs_named:
        yield _Sums("machines", *machine_use(model), network.machines.hours)


def _columns(model: ProblemData) -> _ChargedColumns:
    most = most_of_activities(model)
    columns = _ChargedColumns(most, np.zeros(len(most), np.int32), np.full(len(most), NO_CHOICE, np.int32))
    for table in model.tables.values():
        columns.account[table.column] = table.account
    columns.choice[model.throughput.column] = np.arange(len(model.throughput.column))
    return columns


def _add_amounts(
    network: Network, columns: _ChargedColumns, sums: _Sums, collector: RowCollector
) -> tuple[Index, Index, Index, Floats, Mask]:
    """A row for each that has a tariff and can be above 0.

    Returns its tariff, account, choice and km, and whether the other rows keep it within its bound.
    """
    tariff = tariffs_of(network, sums.table, len(sums.capacity))
    is_entry = np.append(tariff, NO_TARIFF)[sums.row] != NO_TARIFF
    row = sums.row[is_entry]
    column = sums.column[is_entry]
    value = np.broadcast_to(sums.value, len(is_entry))[is_entry]
    most = np.minimum(np.bincount(row, value * columns.most[column], len(tariff)), sums.capacity)
    if np.isinf(most).any():
        name = network.tariffs.ids[tariff[most.argmax()]]
        raise SolverError(f"Nothing bounds what the tariff {name} charges. Give its rows a capacity.")
    subjects = np.flatnonzero(most > 0)
    number = np.full(len(tariff), -1)
    number[subjects] = collector.add_rows(f"{sums.table}.tariff", subjects, upper=most[subjects])
    collector.put(number[row], column, value)

    any_column = np.zeros(len(tariff), np.int32)
    any_column[row] = column
    own = any_column[subjects]
    km = np.zeros(len(own))
    is_firm = most[subjects] == sums.capacity[subjects]
    if sums.table == "lanes":
        km = network.lanes.km[subjects]
        is_firm = network.lanes.destination[subjects] >= network.first_customer
    return tariff[subjects], columns.account[own], columns.choice[own], km, is_firm


def _steps_within(
    tariffs: Tariffs, tariff: Index, km: Floats, most: Floats
) -> tuple[Ints, Floats, Floats, Floats, Floats]:
    """The fields of `Steps` from `amount` on, for amounts with these tariffs, lengths and bounds."""
    first = np.searchsorted(tariffs.tariff, np.arange(len(tariffs.ids) + 1))
    counts = np.diff(first)[tariff]
    amount = np.repeat(np.arange(len(tariff), dtype=np.int32), counts)
    place = np.arange(len(amount)) - (np.cumsum(counts) - counts)[amount]
    row = first[tariff[amount]] + place
    start = tariffs.start[row]
    following = np.where(place == counts[amount] - 1, np.inf, np.roll(start, -1))
    per_km = tariffs.cost_per_km[row]
    rate = tariffs.unit_cost[row] + per_km * np.where(per_km > 0, km[amount], 0.0)  # a km may be unknown
    below = np.zeros(len(amount))  # what the units in the earlier steps pay, each at its own rate
    for number in range(1, counts.max(initial=0)):
        own = np.flatnonzero(place == number)
        below[own] = below[own - 1] + rate[own - 1] * (start[own] - start[own - 1])
    base = tariffs.step_cost[row] + np.where(tariffs.is_all_units[tariff[amount]], rate * start, below)

    most = most[amount]
    end = np.minimum(following, most)
    is_cheaper = base < np.roll(base + rate * (end - start), 1) * (1 - ROUNDING)
    is_reached = (start < most) | ((start <= most * (1 + ON_BREAK)) & is_cheaper)
    start = np.minimum(start, most)
    return amount[is_reached], start[is_reached], end[is_reached], base[is_reached], rate[is_reached]


def _common_rates(steps: Steps) -> Floats:
    """(amounts,) the most that can be taken from every rate, with no rate or base left negative."""
    mean = np.divide(steps.base, steps.start, out=np.full(len(steps.base), np.inf), where=steps.start > 0)
    common = np.full(steps.n_amounts, np.inf)
    np.minimum.at(common, steps.amount, np.minimum(steps.rate, mean))
    return common


def _less(figures: Floats, part: Floats) -> Floats:
    rest = figures - part
    return np.where(rest > ROUNDING * figures, rest, 0.0)


def _charged(activities: Activities, amounts: SideRows, rates: Floats, metric: int) -> Activities:
    """The `metric` is cost, unless the metrics have changed places."""
    row, place, value = amounts.entries(activities.column)
    if not rates[row].any():
        return activities
    coefficients = activities.coefficients.copy()
    coefficients[:, metric] += np.bincount(place, rates[row] * value, len(coefficients))
    return activities._replace(coefficients=coefficients)
