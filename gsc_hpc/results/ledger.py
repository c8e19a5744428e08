"""The ledger: one row for each charge of a plan, kept in arrays since there may be millions."""

from collections import defaultdict
from typing import Any

import numpy as np

from gsc_hpc.analysis.itemised import (
    NONE,
    ChargeGroup,
    ChargeItems,
    ChargeKind,
    as_items,
    detail_names,
    first_details,
)
from gsc_hpc.analysis.sensitivity.rows import limit_name
from gsc_hpc.model.audit import Audit
from gsc_hpc.model.audit.limits import trade
from gsc_hpc.model.blocks import POOLED
from gsc_hpc.model.income import is_soft
from gsc_hpc.model.network import METRICS, Network
from gsc_hpc.model.scopes import CO2_SCOPES
from gsc_hpc.results.rows import Table, Texts
from gsc_hpc.util.arrays import Floats, Index

_TEXTS = (
    *("kind", "place", "place_type", "origin", "origin_type", "destination", "destination_type"),
    *("mode", "product", "detail"),
)
# Every ledger has these, with their types. Those that only some have are figures.
COLUMNS: dict[str, Any] = {"period": str, "scenario": str, "probability": float} | dict.fromkeys(_TEXTS, str)
COLUMNS |= {"scope": int} | dict.fromkeys(("quantity", *METRICS), float)
_KIND_NAMES = tuple("tariff" if kind is ChargeKind.LANE_TARIFF else kind.name.lower() for kind in ChargeKind)
_APART_FROM_COST = {"revenue": ChargeKind.REVENUE, "trading": ChargeKind.TRADING}


class LedgerBuilder:
    def __init__(self, network: Network, checked: Audit) -> None:
        self._network = network
        self._trades = _trades(network, checked)
        self._parts: list[ChargeItems] = []
        self._blocks: list[tuple[int, int, int]] = []  # the period, the scenario and the number of rows
        self.co2 = np.zeros((*network.horizon.shape, len(CO2_SCOPES)))

    def add(self, period: int, scenario: int, items: ChargeItems) -> None:
        self.co2[period, scenario] = items.co2_by_scope
        parts = [items]
        if trades := self._trades.get((period, scenario)):
            detail = first_details(self._network).limit + np.array(list(trades))
            parts.append(
                as_items(
                    [ChargeGroup(ChargeKind.TRADING, NONE, np.array(list(trades.values())), detail=detail)]
                )
            )
        self._parts += parts
        self._blocks.append((period, scenario, sum(len(part.kind) for part in parts)))

    def ledger(self) -> "LedgerTable":
        """Once all blocks are added."""
        items = ChargeItems._make(map(np.concatenate, zip(*self._parts, strict=True)))
        self._parts = [items]
        period, scenario, count = np.array(self._blocks, np.int32).T
        return LedgerTable(self._network, items, period.repeat(count), scenario.repeat(count))


def _trades(network: Network, checked: Audit) -> dict[tuple[int, int], dict[int, float]]:
    """By block and soft limit. A sum over periods falls in the last, and an expected one in each scenario."""
    n_periods, n_scenarios = network.horizon.shape
    trades: dict[tuple[int, int], dict[int, float]] = defaultdict(dict)
    for x in checked.limits:
        if is_soft(limit := network.limits[x.limit]):
            period = n_periods - 1 if x.period == POOLED else x.period
            for scenario in range(n_scenarios) if x.scenario == POOLED else [x.scenario]:
                trades[period, scenario][x.limit] = trade(limit, x.figure).cost
    return trades


class LedgerTable:
    """It keeps the names that it needs, and not the network, since a result may be sent between processes."""

    def __init__(self, network: Network, items: ChargeItems, period: Index, scenario: Index) -> None:
        self._items = items
        self._period = period
        self._scenario = scenario
        horizon = network.horizon
        self._periods = horizon.periods
        self._scenarios = horizon.scenarios
        self._probability = horizon.probability
        # A blank comes last, where NONE finds it.
        self._ids = (*network.node_ids, "")
        self._types = (*network.node_types, "")
        self._modes = (*network.lanes.mode_names, "")
        self._products = (*network.products.ids, "")
        limits = (f"{limit_name(network, limit, is_min=False)} {limit.metric}" for limit in network.limits)
        self._details = (*detail_names(network), *limits, "")
        is_on_lane = (items.kind >= ChargeKind.CARRIAGE) & (items.kind <= ChargeKind.LANE_TARIFF)
        self._node = np.where(is_on_lane, NONE, items.place)
        lanes = network.lanes
        self._lane = np.full((3, len(period)), NONE, np.int32)
        for own, column in zip(self._lane, (lanes.origin, lanes.destination, lanes.mode), strict=True):
            own[is_on_lane] = column[items.place[is_on_lane]]
        has = {"revenue": network.price is not None, "trading": any(map(is_soft, network.limits))}
        self._further = [name for name in has if has[name]]

    def __len__(self) -> int:
        return len(self._period)

    def table(self) -> Table:
        items = self._items
        origin, destination, mode = self._lane
        probability = self._probability[self._scenario]
        figures = dict(zip(METRICS, items.charges.T, strict=True))
        money = figures["cost"]
        figures["cost"] = np.where(items.kind < ChargeKind.REVENUE, money, 0.0)
        figures |= {x: np.where(items.kind == _APART_FROM_COST[x], money, 0.0) for x in self._further}
        if len(self._scenarios) > 1:
            figures |= {f"expected_{name}": figure * probability for name, figure in figures.items()}
        return {
            "period": Texts(self._periods, self._period),
            "scenario": Texts(self._scenarios, self._scenario),
            "probability": probability,
            "kind": Texts(_KIND_NAMES, items.kind),
            **self._place("place", self._node),
            **self._place("origin", origin),
            **self._place("destination", destination),
            "mode": Texts(self._modes, mode),
            "product": Texts(self._products, items.product),
            "detail": Texts(self._details, items.detail),
            "scope": Texts(("", *map(str, CO2_SCOPES)), items.scope),
            "quantity": items.quantity,
            **figures,
        }

    def at_places(self) -> Floats:
        """(periods, nodes, metrics) what is charged at each, as a mean over the scenarios."""
        rows = np.flatnonzero((self._node != NONE) & (self._items.kind < ChargeKind.REVENUE))
        sums = np.zeros((len(self._periods), len(self._ids) - 1, len(METRICS)))
        expected = self._items.charges[rows] * self._probability[self._scenario[rows], None]
        np.add.at(sums, (self._period[rows], self._node[rows]), expected)
        return sums

    def _place(self, name: str, node: Index) -> Table:
        return {name: Texts(self._ids, node), f"{name}_type": Texts(self._types, node)}
