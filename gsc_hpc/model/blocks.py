"""Periods and scenarios. A block is one pair of them, with flows of its own.

Blocks are numbered period × scenarios + scenario. Without a periods table there is one period, of id "",
and likewise for scenarios. A network with neither, and no changes, has no `Blocks`.
"""

from collections.abc import Iterable
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from gsc_hpc.model.digests import digest_of, stored_path
from gsc_hpc.util.arrays import Floats, Ints, Mask

EACH = -1  # a blank period or scenario
POOLED = -2  # of a limit: the sum over all periods, or the expectation over the scenarios
NO_METRIC = -1


class Change(NamedTuple):
    """A row of `changes`, or a period's co2_price, matched to the cells that it picks."""

    figure: str  # one of FIGURES, or a path from the network, as "options.capacity" or "co2_price"
    metric: int  # the column of a charge, or NO_METRIC
    rows: Ints
    value: float  # nan where there is a factor
    factor: float
    period: int = EACH
    scenario: int = EACH


class DemandRows(NamedTuple):
    """(rows,) of `demand`, and of the customers' own column."""

    customer: Ints
    product: Ints
    quantity: Floats  # perhaps 0
    period: Ints  # a number, or EACH
    scenario: Ints
    price: Floats  # of a unit; nan for a blank

    @property
    def is_general(self) -> Mask:
        is_general: Mask = (self.period == EACH) & (self.scenario == EACH)
        return is_general


class ChangeRow(NamedTuple):
    """A row of `changes`, under the standard names."""

    row: int  # counted from 0
    table: str
    column: str
    keys: tuple[tuple[str, str], ...]  # the key columns that are filled in, with their ids
    value: float  # nan where there is a factor; of a status, a `Status`
    factor: float
    period: int
    scenario: int


class BlockTables(NamedTuple):
    """The tables as given, from which `Network.table` gives them back. A blank is nan."""

    period_factor: Floats  # (rows of periods,)
    co2_price: Floats  # (rows of periods,)
    probability: Floats  # (rows of scenarios,)
    scenario_factor: Floats  # (rows of scenarios,)
    demand: DemandRows
    changes: tuple[ChangeRow, ...] = ()


class Blocks(NamedTuple):
    """The network that has these holds the figures before any change, and the blocks' mean demand."""

    periods: tuple[str, ...]
    scenarios: tuple[str, ...]
    probability: Floats  # (scenarios,) they sum to 1
    # (periods, scenarios, orders) after changes and factors, and perhaps 0. The orders are those of
    # `OptionalParts.orders`; without those, there is one for each customer.
    quantity: Floats
    changes: tuple[Change, ...] = ()  # in the order in which they apply; those of demand are in `quantity`
    discount_rate: float = 0.0
    risk_weight: float = 0.0
    risk_level: float = 0.9
    declared: BlockTables | None = None  # not hashed
    stages: tuple[str, ...] = ()  # (periods,) "" for a stage of its own; empty if none is named
    years: tuple[float, ...] = ()  # (periods,) empty if each is 1
    # As `quantity`, what a unit earns after changes. None where `OptionalParts.price` holds in every block.
    price: Floats | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.periods), len(self.scenarios)

    @property
    def has_periods(self) -> bool:
        return self.periods != ("",)

    @property
    def has_scenarios(self) -> bool:
        return self.scenarios != ("",)

    @property
    def discount(self) -> Floats:
        """(periods,) what a unit of each one's objective counts."""
        lengths = self.years or (1,) * len(self.periods)
        return np.array(
            [(1 + self.discount_rate) ** -before for before in accumulate(lengths[:-1], initial=0)]
        )

    @property
    def stage(self) -> Ints:
        """(periods,) numbered from 0. Those of one stage run the same rows."""
        names = self.stages or ("",) * len(self.periods)
        starts = [not name or name != before for before, name in pairwise(names)]
        return np.cumsum([0, *starts], dtype=np.int32)

    def taking(self, cells: Any) -> "Blocks":
        """With only `quantity[cells]`, and the prices that go with it."""
        price = None if self.price is None else np.ascontiguousarray(self.price[cells])
        return self._replace(quantity=np.ascontiguousarray(self.quantity[cells]), price=price)

    def with_changes(self, changes: Iterable[Change]) -> "Blocks":
        """The tables no longer describe the result, so its audit applies these changes instead."""
        return self._replace(changes=tuple(changes), declared=None)

    def name(self, period: int, scenario: int) -> str:
        """As "in 2031, in scenario flood"; empty where there is nothing to tell apart."""
        parts = [f"in {self.periods[period]}"] if period >= 0 and self.has_periods else []
        parts += [f"in scenario {self.scenarios[scenario]}"] if scenario >= 0 and self.has_scenarios else []
        return ", ".join(parts)

    def digest(self) -> str:
        whole = self._replace(changes=(), declared=None)
        changes = (x._replace(figure=stored_path(x.figure)) for x in self.changes)
        calendar = (self.stages, self.years) if self.stages or self.years else ()  # older hashes have none
        prices = () if self.price is None else (self.price,)
        always = whole[: self._fields.index("stages")]
        return digest_of((*always, *(part for change in changes for part in change), *calendar, *prices))
