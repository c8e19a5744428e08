"""The flows of all blocks, kept in arrays since there may be millions."""

from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gsc_hpc.analysis.per_block import PlannedBlock
from gsc_hpc.model.accounting import lane_trips, lane_weights, products_of
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import Plan
from gsc_hpc.results.rows import Table, Texts
from gsc_hpc.util.arrays import Floats, Index


class BlockRows:
    """Gathers columns block by block, and notes the period and scenario of each row."""

    def __init__(self, network: Network) -> None:
        self._horizon = network.horizon
        self._parts: dict[str, list[np.ndarray]] = defaultdict(list)
        self._blocks: list[tuple[int, int, int]] = []  # the period, the scenario and the number of rows

    def add(self, block: PlannedBlock, quantity: Floats, **columns: np.ndarray) -> None:
        """Only the rows that have a quantity."""
        (used,) = quantity.nonzero()
        for name, column in (columns | {"quantity": quantity}).items():
            self._parts[name].append(column[used])
        self._blocks.append((block.period, block.scenario, len(used)))

    def __getitem__(self, name: str) -> np.ndarray:
        """A column, once all blocks are added."""
        if "period" not in self._parts:
            period, scenario, count = np.array(self._blocks, np.int32).T
            self._parts["period"] = [period.repeat(count)]
            self._parts["scenario"] = [scenario.repeat(count)]
        parts = self._parts[name]
        if len(parts) > 1:
            parts[:] = [np.concatenate(parts)]
        return parts[0]

    def __len__(self) -> int:
        return len(self["quantity"])

    def when(self) -> Table:
        return {
            "period": Texts(self._horizon.periods, self["period"]),
            "scenario": Texts(self._horizon.scenarios, self["scenario"]),
        }


class ChargedFlows(NamedTuple):
    origin: Index
    destination: Index
    charges: Floats  # (flows, metrics)


class MeanFlows(NamedTuple):
    flows: ChargedFlows
    period: Index
    weight: Floats
    table: Table  # as `mean_flows`


class FlowTable:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._rows = BlockRows(network)
        self.has_trips = bool(network.lane_rules.trip.any())  # a change may add some

    def add(self, block: PlannedBlock, charges: Floats) -> None:
        plan = block.plan
        is_paid_by_trip = block.network.lane_rules.trip[plan.lanes].any(axis=1)
        trips = np.full(len(plan.lanes), np.nan)
        fill = trips.copy()
        if is_paid_by_trip.any():
            self.has_trips = True
            # A lane's trips and fill are on its first row, so that the column of trips can be summed.
            used = np.flatnonzero(is_paid_by_trip & (plan.quantity != 0))
            first = used[np.diff(plan.lanes[used], prepend=-1) != 0]
            trips[first] = lane_trips(block.network, plan)[first]
            room = np.maximum(trips, 1) * block.network.lane_rules.load[plan.lanes]
            fill = lane_weights(block.network, plan) / room
            fill[fill == 0] = np.nan
        self._rows.add(
            block,
            plan.quantity,
            lane=plan.lanes,
            product=products_of(plan),
            trips=trips,
            fill=fill,
            charges=charges,
        )

    def __len__(self) -> int:
        return len(self._rows)

    def by_block(self) -> Table:
        rows = self._rows
        further = {"km": self._network.lanes.km[rows["lane"]], "trips": rows["trips"], "fill": rows["fill"]}
        return self._carried(rows["lane"], rows["product"], rows["quantity"]) | further | rows.when()

    @property
    def quantity(self) -> Floats:
        return self._rows["quantity"]

    def charged(self) -> ChargedFlows:
        """For the rows of `by_block`."""
        return self._charged(self._rows["lane"], self._rows["charges"])

    @cached_property
    def means(self) -> MeanFlows:
        """The expected flows of each period, each with the probability that there is any."""
        network = self._network
        rows = self._rows
        chance = network.horizon.probability[rows["scenario"]]
        key = rows["period"].astype(np.int64) * len(network.lanes) + rows["lane"]
        key = key * len(network.products.ids) + rows["product"]
        _, first, group = np.unique(key, return_index=True, return_inverse=True)
        probability = np.minimum(np.bincount(group, chance), 1.0)
        is_likely = probability > 0
        first = first[is_likely]

        def mean(figure: Floats) -> Floats:
            return np.bincount(group, figure * chance).astype(float)[is_likely]

        lane = rows["lane"][first]
        product = rows["product"][first]
        quantity = mean(rows["quantity"])
        table: Table = self._carried(lane, product, quantity)
        table |= {
            "probability": probability[is_likely],
            "period": Texts(network.horizon.periods, rows["period"][first]),
        }
        flows = self._charged(lane, np.column_stack([mean(figure) for figure in rows["charges"].T]))
        return MeanFlows(flows, rows["period"][first], quantity * network.products.weight[product], table)

    def pooled(self) -> Plan:
        """Each flow times its probability. It has no design, and lists a lane again for each block."""
        rows = self._rows
        expected = rows["quantity"] * self._network.horizon.probability[rows["scenario"]]
        return Plan(np.zeros(0, np.int32), rows["lane"], expected, np.zeros(0), rows["product"])

    def _charged(self, lane: Index, charges: Floats) -> ChargedFlows:
        lanes = self._network.lanes
        return ChargedFlows(lanes.origin[lane], lanes.destination[lane], charges)

    def _carried(self, lane: Index, product: Index, quantity: Floats) -> Table:
        network = self._network
        origin = network.lanes.origin[lane]
        destination = network.lanes.destination[lane]
        return {
            "origin": Texts(network.node_ids, origin),
            "origin_type": Texts(network.node_types, origin),
            "destination": Texts(network.node_ids, destination),
            "destination_type": Texts(network.node_types, destination),
            "mode": Texts(network.lanes.mode_names, network.lanes.mode[lane]),
            "quantity": quantity,
            "product": Texts(network.products.ids, product),
            "weight": quantity * network.products.weight[product],
        }
