"""The charges and rules of lanes, and what the flows bring to each place."""

from collections import defaultdict
from math import ceil, inf

from gsc_hpc.model.audit.ledger import TRANSPORT, Ledger
from gsc_hpc.model.audit.names import lane_name
from gsc_hpc.model.audit.tariffs import TOLERANCE, LaneTariff, Tariffs
from gsc_hpc.model.plan import Plan

KM_ROUNDING = 1e-9  # between two ways of measuring one distance

Quantities = dict[tuple[int, int], list[float]]  # by node and product


class LaneChecker:
    def __init__(self, ledger: Ledger, plan: Plan, tariffs: Tariffs) -> None:
        network = ledger.network
        self.received: Quantities = defaultdict(list)
        self.sent: Quantities = defaultdict(list)
        self.sources: dict[tuple[int, int], list[int]] = defaultdict(list)  # of single-sourced orders
        self.last_lanes: list[tuple[int, float]] = []  # with their weights
        self.weights: dict[int, float] = {}  # by lane in use
        self.trips: dict[int, int] = {}
        self._ledger = ledger
        self._tariffs = tariffs
        self._first_customer = network.first_customer
        self._weight: list[float] = network.products.weight.tolist()
        self._sourcing = network.customer_rules.sourcing.tolist()
        self._max_km = network.figure("customers.max_km").tolist()

        lanes = plan.lanes.tolist()
        products = [0] * len(lanes) if plan.product is None else plan.product.tolist()
        tariff_of = tariffs.of(lanes)
        weights: dict[int, float] = {}
        for lane, product, quantity in zip(lanes, products, plan.quantity.tolist(), strict=True):
            weight = self._enter_product(lane, tariff_of[lane], product, quantity)
            weights[lane] = weights.get(lane, 0.0) + weight
        for lane, weight in weights.items():
            self._enter_lane(lane, tariff_of[lane], weight)

    def _enter_product(self, lane: int, tariff: LaneTariff, product: int, quantity: float) -> float:
        """Returns its weight."""
        ledger = self._ledger
        weight = quantity * self._weight[product]
        self.sent[tariff.origin, product].append(quantity)
        self.received[tariff.destination, product].append(quantity)
        capacity = inf
        if product in tariff.named:
            capacity, unit = tariff.named[product]
            ledger.charge(TRANSPORT, unit, quantity)
        elif tariff.carries_all:
            ledger.charge(TRANSPORT, tariff.unit, weight)
        elif weight > ledger.dust:
            ledger.violations.append(f"There is no {lane_name(ledger.network, lane, product)}.")
        if not 0 <= quantity <= capacity:
            ledger.check_quantity(lane_name(ledger.network, lane, product), quantity, capacity)
        customer = tariff.destination - self._first_customer
        if customer >= 0 and self._sourcing[customer] and weight > ledger.dust:
            self.sources[tariff.destination, product].append(tariff.origin)
        return weight

    def _enter_lane(self, lane: int, tariff: LaneTariff, weight: float) -> None:
        """What a lane's products share."""
        ledger = self._ledger
        ledger.violations += tariff.faults
        if weight <= ledger.dust:
            return
        if weight > tariff.capacity:
            ledger.check_quantity(lane_name(ledger.network, lane), weight, tariff.capacity)
        self.weights[lane] = weight
        trips = 1 if weight <= tariff.load else ceil(min(weight / tariff.load, 1e300) - TOLERANCE)
        self.trips[lane] = trips
        if any(tariff.trip):
            ledger.charge(TRANSPORT, tariff.trip, trips)
        if tariff.destination >= self._first_customer:
            self.last_lanes.append((lane, weight))
            most = self._max_km[tariff.destination - self._first_customer]
            if most < inf and not (km := self._tariffs.km(lane)) <= most * (1 + KM_ROUNDING):
                self._report(lane, f"is {km:.10g} km, above the customer's max_km of {most:.10g}")

    def _report(self, lane: int, fault: str) -> None:
        self._ledger.violations.append(f"{lane_name(self._ledger.network, lane)} {fault}.")
