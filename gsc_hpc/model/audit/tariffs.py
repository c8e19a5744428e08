"""What the stepped tariffs charge."""

from collections.abc import Callable, Sequence
from math import inf, isnan
from typing import NamedTuple

from gsc_hpc.model.audit.ledger import Ledger
from gsc_hpc.model.audit.names import lane_name
from gsc_hpc.model.operations import NO_TARIFF

_ON_BREAK = 1e-7  # relative; a solver aims at a break, and its rounding must not lose the discount
_NOTHING = 1e-9  # of the block's weight; rounding must not pay a set-up charge either


class TariffStep(NamedTuple):
    start: float
    unit_cost: float
    cost_per_km: float
    step_cost: float


def tariff_charge(steps: Sequence[TariffStep], is_all_units: bool, amount: float, km: float = 0.0) -> float:
    """For an amount above 0. On a break, the cheaper of the steps that meet there."""
    ends = [step.start for step in steps[1:]] + [inf]
    charges = []
    earlier = 0.0  # what the units of all the steps before pay at their own rates
    for step, end in zip(steps, ends, strict=True):
        if amount < step.start * (1 - _ON_BREAK):
            break
        rate = step.unit_cost + km * step.cost_per_km
        if amount <= end * (1 + _ON_BREAK):
            units = rate * amount if is_all_units else earlier + rate * max(amount - step.start, 0.0)
            charges.append(units + step.step_cost)
        earlier += rate * (end - step.start)
    return min(charges)


class TariffCharger:
    def __init__(self, ledger: Ledger) -> None:
        self.amounts: dict[tuple[str, int], float] = {}  # those charged, by table and row
        self.charges: dict[tuple[str, int], float] = {}  # and what each comes to
        self._ledger = ledger
        self._named = ledger.network.tariffs_named
        self._table = table = ledger.network.tariffs
        self._steps: list[list[TariffStep]] = [[] for _ in table.ids]
        if table.ids:
            columns = table.tariff, table.start, table.unit_cost, table.cost_per_km, table.step_cost
            for tariff, *figures in zip(*(column.tolist() for column in columns), strict=True):
                self._steps[tariff].append(TariffStep(*figures))

    def charge_place(
        self, table: str, row: int, node: int, amount: float, weight: float, product: int | None = None
    ) -> None:
        """By the tariff that this row names, if any. `weight` is that of the goods behind the amount."""
        tariff = self._tariff_of(table, row)
        if tariff != NO_TARIFF and amount > 0 and self._is_something(weight):
            self.amounts[table, row] = amount
            self.charges[table, row] = charge = self._charge(tariff, amount)
            self._ledger.charge_money("tariff", node, charge, product)

    def charge_lanes(self, weights: dict[int, float], km_of: Callable[[int], float]) -> None:
        """A lane's own tariff wins over its mode's."""
        if "lanes" not in self._named and "modes" not in self._named:
            return
        network = self._ledger.network
        for lane, weight in weights.items():
            tariff = self._tariff_of("lanes", lane)
            if tariff == NO_TARIFF:
                tariff = self._tariff_of("modes", network.lanes.mode.item(lane))
            if tariff == NO_TARIFF or not self._is_something(weight):
                continue
            km = km_of(lane) if any(step.cost_per_km for step in self._steps[tariff]) else 0.0
            if isnan(km):
                self._ledger.violations.append(f"{lane_name(network, lane)} has no km for its tariff.")
            else:
                self.amounts["lanes", lane] = weight
                self.charges["lanes", lane] = charge = self._charge(tariff, weight, km)
                self._ledger.charge_money("lane tariff", lane, charge)

    def _tariff_of(self, table: str, row: int) -> int:
        """A lane's mode need not have a row in `modes`."""
        named = self._named.get(table)
        return NO_TARIFF if named is None or row >= len(named) else int(named[row])

    def _is_something(self, weight: float) -> bool:
        return weight > _NOTHING * self._ledger.scale

    def _charge(self, tariff: int, amount: float, km: float = 0.0) -> float:
        return tariff_charge(self._steps[tariff], bool(self._table.is_all_units[tariff]), amount, km)
