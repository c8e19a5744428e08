"""The settings table."""

from typing import NamedTuple

import numpy as np

from gsc_hpc.model.column import Kind
from gsc_hpc.tables.cells.table import Table
from gsc_hpc.tables.headings.columns import Matcher
from gsc_hpc.tables.vocabulary.names import choice_of, fold
from gsc_hpc.tables.vocabulary.schema import SETTINGS
from gsc_hpc.util.wording import quoted


class NetworkSettings(NamedTuple):
    numbers: dict[str, float]
    choices: dict[str, str]
    labels: dict[str, str]


def read_settings(table: Table) -> NetworkSettings:
    numbers = {setting.name: setting.default for setting in SETTINGS if setting.kind is Kind.NUMBER}
    choices: dict[str, str] = {}
    labels: dict[str, str] = {}
    if not table.complete or table.grid is None:
        return NetworkSettings(numbers, choices, labels)
    rules, typed, values = {rule.name: rule for rule in SETTINGS}, table.texts("key"), table.series("value")
    cells = values.replace("", None)
    matcher = Matcher(
        "settings",
        SETTINGS,
        table.grid,
        table.problems,
        lambda n: table.where(n, "key"),
        lambda n: cells[n : n + 1],
        "setting",
    )
    units = next(
        (cells for heading, cells in table.left_out.items() if fold(heading) in ("unit", "units")), None
    )
    matched = matcher.match(typed)
    table.left_out = matched.left_out
    for key, index in matched.positions.items():
        if key == "encoding" or values[index] in (
            "",
            *rules[key].blanks,
        ):  # the encoding is no part of the network
            continue
        if rules[key].kind is Kind.NUMBER:
            value = table.read_numbers("value", rules[key], np.arange(len(table)) == index)[index]
            said = f"{typed[index]} ({units[index]})" if units is not None and units[index] else typed[index]
            numbers[key] = float(value) * table.factor(key, typed[index], said)
            _check_range(table, index, key, numbers[key])
        elif rules[key].kind is Kind.CHOICE:
            choices[key] = choice_of(rules[key], values[index])
            if not choices[key]:
                what = f"{quoted(values[index])} is not one of {', '.join(rules[key].choices)}."
                table.problems.add(table.where(index, "value"), what)
        else:
            labels[key] = values[index]
    return NetworkSettings(numbers, choices, dict(sorted(labels.items())))


def _check_range(table: Table, index: int, key: str, value: float) -> None:
    where = table.where(index, "value")
    if key in ("risk_weight", "risk_level") and value >= 1:
        table.problems.add(where, f"{key} must be below 1, such as 0.99.")
    elif key == "discount_rate" and value > 1:
        what = f"discount_rate is read as {value:.0%} a period. For {value:g}%, write {value / 100:g}."
        table.problems.warn(where, what)
