"""The tables as a period and a scenario see them, worked out apart from the solvers' own blocks."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import is_dataclass, replace
from functools import lru_cache, reduce
from math import isnan
from typing import Any

import numpy as np

from gsc_hpc.model.audit.change_cells import changed_cells
from gsc_hpc.model.audit.demand import DemandTable, overlapping
from gsc_hpc.model.audit.lane_rates import LaneRates
from gsc_hpc.model.audit.scopes import after_scope_change
from gsc_hpc.model.blocks import NO_METRIC, Change
from gsc_hpc.model.figures import FIGURES
from gsc_hpc.model.network import Network
from gsc_hpc.model.operations import Recipes
from gsc_hpc.model.optional import Orders
from gsc_hpc.model.plan import CLOSED, BlockPlan
from gsc_hpc.model.scopes import FIRST_SCOPE
from gsc_hpc.util.arrays import Floats, Ints

_OF_LANES = ("lanes.", "optional.lanes.", "optional.lane_products.", "optional.modes.")
_CACHED_LANES = 2 * 10**6  # over all the rates that are kept


class ChangedTables:
    """A network that was made from another has no rows of its own, so its cells are taken as matched."""

    def __init__(self, network: Network, plan: BlockPlan) -> None:
        tables = network.horizon.declared
        self._quantity = network.horizon.quantity
        self._price = network.horizon.price
        self._network = replace(network, blocks=None)
        self._changes = list(changed_cells(network, tables, plan) if tables else network.horizon.changes)
        self._demand = DemandTable(network, tables) if tables else None
        self._numbers: dict[tuple[int, int], list[int]] = defaultdict(list)
        for number, change in enumerate(self._changes):
            if len(change.rows):
                self._numbers[change.period, change.scenario].append(number)
        self._km: dict[int, float] = {}  # no change alters a length
        self._rates = lru_cache(1 + _CACHED_LANES // max(len(network.lanes), 10**5))(self._new_rates)

    def widest_recipes(self) -> Recipes:
        """With every input and output that any block has. A change does not alter what a product is."""
        recipes = self._network.recipes
        if not recipes.ids:
            return recipes
        given = (x for x in self._changes if x.figure.startswith("optional.recipes.") and x.value > 0)
        return _applied(self._network, list(given)).recipes

    def block(self, period: int, scenario: int, previous: Ints | None) -> tuple[Network, LaneRates]:
        """Changes to lanes and modes are in the rates alone. `previous` is the design that ran before."""
        numbers = sorted(n for when in overlapping(period, scenario) for n in self._numbers.get(when, ()))
        of_lanes = tuple(n for n in numbers if self._changes[n].figure.startswith(_OF_LANES))
        others = [self._changes[n] for n in numbers if not self._changes[n].figure.startswith(_OF_LANES)]
        network = _applied(self._network, others)
        if previous is not None:
            existing = np.zeros(len(network.options), bool)
            existing[previous[previous != CLOSED]] = True
            network = _replaced(network, "options.existing", existing)
        return _ordering(network, *self._orders(period, scenario)), self._rates(of_lanes)

    def _new_rates(self, numbers: tuple[int, ...]) -> LaneRates:
        network = self._network
        if not numbers:
            return LaneRates(network, self._km)
        lanes = network.lanes
        if lanes.own_unit is None:
            has_mode_charges = lanes.rates is not None and lanes.rates.has_charges
            own_unit = np.broadcast_to(0.0, lanes.unit.shape) if has_mode_charges else lanes.unit
            network = _replaced(network, "lanes.own_unit", own_unit)
        return LaneRates(_applied(network, [self._changes[n] for n in numbers]), self._km, is_changed=True)

    def _orders(self, period: int, scenario: int) -> tuple[Orders, Floats | None]:
        if self._demand:
            return self._demand.orders(period, scenario)
        quantity = self._quantity[period, scenario]
        ordered = np.flatnonzero(quantity).astype(np.int32)
        orders = self._network.orders
        price = self._network.price
        if price is not None:
            price = (price if self._price is None else self._price[period, scenario])[ordered]
        return Orders(orders.customer[ordered], orders.product[ordered], quantity[ordered]), price


def _ordering(network: Network, orders: Orders, price: Floats | None) -> Network:
    weights = orders.quantity * network.products.weight[orders.product]
    if network.optional:  # else the orders follow from the customers' demand
        network = replace(network, optional=network.optional._replace(orders=orders, price=price))
    demand = np.zeros(len(network.customers))
    np.add.at(demand, orders.customer, weights)
    return _replaced(network, "customers.demand", demand)


def _applied(network: Network, changes: Sequence[Change]) -> Network:
    arrays: dict[str, np.ndarray] = {}
    for change in changes:
        if change.figure not in arrays:
            arrays[change.figure] = np.array(_read(network, change.figure), ndmin=1)
        array = arrays[change.figure]
        if change.metric >= FIRST_SCOPE:
            network = after_scope_change(network, array, change)
            continue
        column = array if change.metric == NO_METRIC else array[:, change.metric]
        if isnan(change.value):
            filled = change.rows[np.isfinite(column[change.rows])]  # a factor leaves a blank cell blank
            column[filled] *= change.factor
        else:
            column[change.rows] = change.value
    for path, array in arrays.items():
        network = _replaced(network, path, array if "." in path else float(array[0]))
    return network


def _read(network: Network, path: str) -> Any:
    return network.figure(path) if path in FIGURES else reduce(getattr, path.split("."), network)


def _replaced(record: Any, path: str, value: Any) -> Any:
    """A copy with `value` at a path such as "options.capacity", or as one of FIGURES."""
    if path in FIGURES:
        return _replaced(record, "optional.figures", {**record.optional.figures, path: value})
    name, *rest = path.split(".", 1)
    part = _replaced(getattr(record, name), rest[0], value) if rest else value
    if is_dataclass(record) and not isinstance(record, type):
        return replace(record, **{name: part})
    return record._replace(**{name: part})
