"""The flows of all blocks as one DataFrame, since there may be millions."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from gsc_hpc.analysis.blocks.iteration import PlannedBlock
from gsc_hpc.model.accounting import product_weights, products_of
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import Plan
from gsc_hpc.results.terms_rows import trip_columns
from gsc_hpc.util.arrays import Floats, Index


class FlowTable:
    def __init__(self, network: Network) -> None:
        assert network.blocks
        self._network, self._blocks = network, network.blocks
        self._parts: list[tuple[np.ndarray, ...]] = []
        self._trips: list[tuple[Floats, Floats]] = []
        self._has_trips = bool(network.terms and network.terms.lanes.trip.any())

    def add(self, block: PlannedBlock) -> None:
        plan, terms = block.plan, block.network.terms
        used = plan.quantity != 0
        when = (np.full(np.count_nonzero(used), each, np.int32) for each in (block.period, block.scenario))
        self._parts.append((*when, plan.lanes[used], products_of(plan)[used], plan.quantity[used]))
        if terms and terms.lanes.trip[plan.lanes].any():
            self._has_trips = True
            self._trips.append(trip_columns(block.network, terms, plan))
        else:
            blank = np.full(np.count_nonzero(used), np.nan)
            self._trips.append((blank, blank))

    def by_block(self) -> pl.DataFrame:
        """With only the columns that the network has a use for."""
        network, blocks = self._network, self._blocks
        period, scenario, lanes, product, quantity = self._columns()
        columns = self._lane_columns(lanes, product, quantity)
        if network.terms:
            columns["weight"] = pl.Series(quantity * product_weights(network)[product])
            columns["km"] = pl.Series(network.lanes.km[lanes], nan_to_null=True)
        if self._has_trips:
            trips, fill = (
                pl.Series(np.concatenate(x), nan_to_null=True) for x in zip(*self._trips, strict=True)
            )
            columns |= {"trips": trips.cast(pl.Int64, strict=False), "fill": fill}
        if blocks.has_periods:
            columns["period"] = _texts(blocks.periods, period)
        if blocks.has_scenarios:
            columns["scenario"] = _texts(blocks.scenarios, scenario)
        return pl.DataFrame(columns)

    def by_period(self) -> pl.DataFrame:
        """The expected flows, each with the probability that there is any."""
        period, scenario, lanes, product, quantity = self._columns()
        weights, chance = product_weights(self._network), self._blocks.probability[scenario]
        key = (period.astype(np.int64) * len(self._network.lanes) + lanes) * len(weights) + product
        _, first, group = np.unique(key, return_index=True, return_inverse=True)
        mean = np.bincount(group, quantity * chance).astype(float)
        columns = self._lane_columns(lanes[first], product[first], mean)
        columns["weight"] = pl.Series(mean * weights[product[first]])
        columns["probability"] = pl.Series(np.minimum(np.bincount(group, chance), 1.0))
        if self._blocks.has_periods:
            columns["period"] = _texts(self._blocks.periods, period[first])
        return pl.DataFrame(columns).filter(pl.col("probability") > 0)

    def pooled(self) -> Plan:
        """Each flow times its probability. It has no design, and lists a lane again for each block."""
        _, scenario, lanes, product, quantity = self._columns()
        nothing = np.zeros(0, np.int32)
        return Plan(nothing, lanes, quantity * self._blocks.probability[scenario], np.zeros(0), product)

    def _columns(self) -> tuple[np.ndarray, ...]:
        self._parts = [tuple(np.concatenate(column) for column in zip(*self._parts, strict=True))]
        return self._parts[0]

    def _lane_columns(self, rows: Index, product: Index, quantity: Floats) -> dict[str, pl.Series]:
        network, lanes, columns = self._network, self._network.lanes, dict[str, pl.Series]()
        for end, nodes in (("origin", lanes.origin[rows]), ("destination", lanes.destination[rows])):
            columns |= {
                end: _texts(network.node_ids, nodes),
                f"{end}_type": _texts(network.node_types, nodes),
            }
        columns |= {"mode": _texts(lanes.mode_names, lanes.mode[rows]), "quantity": pl.Series(quantity)}
        if network.terms and network.terms.has_products:
            columns["product"] = _texts(network.terms.products.ids, product)
        return columns


def _texts(names: Sequence[str], rows: Index) -> pl.Series:
    return pl.Series([name or None for name in names], dtype=pl.String).gather(rows)
