"""Compile a block's tariffs: the amounts that they charge, and the steps that those can reach.

The rate that every unit of an amount pays goes into its activities' cost. So a tariff with one rate within
reach leaves no steps, and a heuristic that ignores the steps still sees the least that a unit can cost.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gsc_hpc.compile.machines import machine_use
from gsc_hpc.compile.matrix import RowCollector
from gsc_hpc.compile.problem import SUPPLIES, Activities, Operation, ProblemData
from gsc_hpc.compile.side_rows import SideRows
from gsc_hpc.compile.steps import NO_CHOICE, ON_BREAK, ROUNDING, Steps
from gsc_hpc.compile.tariff_terms import has_tariffs, tariffs_of
from gsc_hpc.errors import SolverError
from gsc_hpc.model.operations import NO_TARIFF, Tariffs
from gsc_hpc.util.arrays import Floats, Index, Mask


class _Sums(NamedTuple):
    """The amount of each row of a table. Each entry adds `value` × an activity of one table to a `row`."""

    table: str
    activities: Activities
    most: Floats  # (activities,) some optimal plan keeps within these
    row: Index  # (entries,) or -1
    activity: Index  # (entries,)
    value: Floats  # (entries,)
    capacity: Floats  # (rows,) on the sum


def with_tariffs(model: ProblemData) -> ProblemData:
    """`model` is split by product, and its activities have their columns."""
    network = model.network
    if not has_tariffs(network):
        return model
    collector = RowCollector()
    parts = [_add_amounts(model, sums, collector) for sums in _sums(model)]
    tariff, account, choice, km, is_firm = map(np.concatenate, zip(*parts, strict=True))
    n_columns = len(model.decisions.site) + sum(len(table.tail) for table in model.tables.values())
    amounts = SideRows.of(collector, n_columns)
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
    charged: dict[str, Any] = {name: _charged(table, amounts, common) for name, table in model.tables.items()}
    return replace(model, **charged, steps=steps.take(is_charged | (is_trimmed & ~is_firm)))


def _sums(model: ProblemData) -> Iterator[_Sums]:
    network = model.network
    products = model.products
    assert products
    lanes = model.transport
    most = np.minimum(lanes.upper, np.minimum(model.max_flow[lanes.tail], model.max_flow[lanes.head]))
    weight = products.weight[products.product]
    yield _Sums("lanes", lanes, most, products.lane, np.arange(len(most)), weight, products.lanes.max_weight)

    throughput = model.throughput
    option = model.decisions.option
    handled = _most_handled(model)
    inputs = model.inputs
    drawn = np.bincount(inputs.node, handled[inputs.activity] * inputs.amount, len(model.max_flow))
    if flows := model.operation_flows:
        drawn = drawn + np.bincount(
            flows.inputs.node, flows.most[flows.inputs.activity] * flows.inputs.amount, len(drawn)
        )
    most = np.minimum(np.minimum(model.capacity(throughput), drawn[throughput.head]), model.max_weight)
    for table, choices in (("suppliers", option == SUPPLIES), ("options", option >= 0)):
        own = np.flatnonzero(choices)
        yield _Sums(table, throughput, most, np.arange(len(own)), own, np.ones(len(own)), most[own])

    listed = network.site_products
    row = np.full(products.role.shape, -1)
    row[listed.node, listed.product] = np.arange(len(listed.node))
    row = row[np.nonzero(products.role)]
    yield _Sums(
        "site_products", model.handling, handled, row, np.arange(len(row)), np.ones(len(row)), listed.capacity
    )

    working = model.handling
    if flows:
        runs = flows.of_kind(Operation.RUN)
        capacity = network.site_recipes.capacity
        yield _Sums("site_recipes", model.operations, flows.most, runs, runs, np.ones(len(runs)), capacity)
        working = Activities.join([working, model.operations])
        handled = np.append(handled, flows.most)
    machine, column, hours = machine_use(model)
    activity = np.searchsorted(working.column, column)
    yield _Sums("machines", working, handled, machine, activity, hours, network.machines.hours)


def _most_handled(model: ProblemData) -> Floats:
    """(handling,) by its own bound, by the flow through its nodes, and by its site's largest option."""
    handling = model.handling
    inputs = model.inputs
    room = model.max_flow.copy()
    throughput = model.throughput
    largest = np.zeros(len(room))
    np.maximum.at(largest, throughput.head, model.capacity(throughput))
    room[throughput.head] = np.minimum(room, largest)[throughput.head]
    room[model.balances.super_source] = np.inf
    most = np.minimum(handling.upper, np.minimum(room[handling.head], room[handling.tail]))
    is_entry = inputs.amount != 0
    np.minimum.at(
        most, inputs.activity[is_entry], room[inputs.node[is_entry]] / np.abs(inputs.amount[is_entry])
    )
    return most


def _add_amounts(
    model: ProblemData, sums: _Sums, collector: RowCollector
) -> tuple[Index, Index, Index, Floats, Mask]:
    """A row for each that has a tariff and can be above 0.

    Returns its tariff, account, choice and km, and whether the other rows keep it within its bound.
    """
    network = model.network
    tariff = tariffs_of(network, sums.table, len(sums.capacity))
    is_entry = (np.append(tariff, NO_TARIFF)[sums.row] != NO_TARIFF) & (sums.value > 0)
    row = sums.row[is_entry]
    activity = sums.activity[is_entry]
    value = sums.value[is_entry]
    most = np.minimum(np.bincount(row, value * sums.most[activity], len(tariff)), sums.capacity)
    subjects = np.flatnonzero(most > 0)
    if np.isinf(most).any():
        name = network.tariffs.ids[tariff[most.argmax()]]
        raise SolverError(
            f"Nothing bounds an amount that the tariff {name} charges. Give its row a capacity."
        )
    number = np.full(len(tariff), -1)
    number[subjects] = collector.add_rows(f"{sums.table}.tariff", subjects, upper=most[subjects])
    collector.put(number[row], sums.activities.column[activity], value)

    any_activity = np.zeros(len(tariff), np.int32)
    any_activity[row] = activity
    own = any_activity[subjects]
    choice = own if sums.activities is model.throughput else np.full(len(own), NO_CHOICE, np.int32)
    km = np.zeros(len(own))
    is_firm = most[subjects] == 0
    if sums.table == "lanes":
        km = network.lanes.km[subjects]
        is_firm = network.lanes.destination[subjects] >= network.first_customer
    return tariff[subjects], sums.activities.account[own], choice, km, is_firm


def _steps_within(
    tariffs: Tariffs, tariff: Index, km: Floats, most: Floats
) -> tuple[Index, Floats, Floats, Floats, Floats]:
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


def _charged(activities: Activities, amounts: SideRows, rates: Floats) -> Activities:
    row, place, value = amounts.entries(activities.column)
    if not rates[row].any():
        return activities
    coefficients = activities.coefficients.copy()
    coefficients[:, 0] += np.bincount(place, rates[row] * value, len(coefficients))
    return activities._replace(coefficients=coefficients)
