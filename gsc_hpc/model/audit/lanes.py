"""The charges and rules of lanes, and what the flows bring to each place."""

from collections import defaultdict
from math import ceil, inf

from gsc_hpc.model.audit.lane_rates import LaneRates, LaneTerms
from gsc_hpc.model.audit.ledger import TOLERANCE, Ledger
from gsc_hpc.model.audit.names import lane_name
from gsc_hpc.model.plan import Plan

KM_ROUNDING = 1e-9  # between two ways of measuring one distance

Quantities = dict[tuple[int, int], list[float]]  # by node and product


class LaneChecker:
    def __init__(self, ledger: Ledger, plan: Plan, rates: LaneRates) -> None:
        network = ledger.network
        self.received: Quantities = defaultdict(list)
        self.sent: Quantities = defaultdict(list)
        self.sources: dict[tuple[int, int], list[int]] = defaultdict(list)  # of single-sourced orders
        self.last_lanes: list[tuple[int, float]] = []  # with their weights
        self.weights: dict[int, float] = {}  # by lane in use
        self.trips: dict[int, int] = {}
        self._ledger = ledger
        self._rates = rates
        self._first_customer = network.first_customer
        self._weight: list[float] = network.products.weight.tolist()
        self._sourcing = network.customer_rules.sourcing.tolist()
        self._max_km = network.figure("customers.max_km").tolist()

        lanes = plan.lanes.tolist()
        products = [0] * len(lanes) if plan.product is None else plan.product.tolist()
        terms_of = rates.of(lanes)
        weights: dict[int, float] = {}
        for lane, product, quantity in zip(lanes, products, plan.quantity.tolist(), strict=True):
            weight = self._enter_product(lane, terms_of[lane], product, quantity)
            weights[lane] = weights.get(lane, 0.0) + weight
        for lane, weight in weights.items():
            self._enter_lane(lane, terms_of[lane], weight)

    def _enter_product(self, lane: int, terms: LaneTerms, product: int, quantity: float) -> float:
        """Returns its weight."""
        ledger = self._ledger
        weight = quantity * self._weight[product]
        self.sent[terms.origin, product].append(quantity)
        self.received[terms.destination, product].append(quantity)
        capacity = inf
        if product in terms.named:
            capacity, unit = terms.named[product]
            ledger.charge("carriage", lane, unit, quantity, product)
        elif terms.carries_all:
            ledger.charge("carriage", lane, terms.unit, weight, product)
        elif weight > ledger.dust:
            ledger.violations.append(f"There is no {lane_name(ledger.network, lane, product)}.")
        if not 0 <= quantity <= capacity:
            ledger.check_quantity(lane_name(ledger.network, lane, product), quantity, capacity)
        customer = terms.destination - self._first_customer
        if customer >= 0 and self._sourcing[customer] and weight > ledger.dust:
            self.sources[terms.destination, product].append(terms.origin)
        return weight

    def _enter_lane(self, lane: int, terms: LaneTerms, weight: float) -> None:
        """What a lane's products share."""
        ledger = self._ledger
        ledger.violations += terms.faults
        if weight <= ledger.dust:
            return
        if weight > terms.capacity:
            ledger.check_quantity(lane_name(ledger.network, lane), weight, terms.capacity)
        self.weights[lane] = weight
        trips = 1 if weight <= terms.load else ceil(min(weight / terms.load, 1e300) - TOLERANCE)
        self.trips[lane] = trips
        if any(terms.trip):
            ledger.charge("trips", lane, terms.trip, trips)
        if terms.destination >= self._first_customer:
            self.last_lanes.append((lane, weight))
            most = self._max_km[terms.destination - self._first_customer]
            if most < inf and not (km := self._rates.km(lane)) <= most * (1 + KM_ROUNDING):
                self._report(lane, f"is {km:.10g} km, above the customer's max_km of {most:.10g}")

    def _report(self, lane: int, fault: str) -> None:
        self._ledger.violations.append(f"{lane_name(self._ledger.network, lane)} {fault}.")
