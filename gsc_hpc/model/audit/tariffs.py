"""A lane's length, load and charges, from its own figures, its mode's and the coordinates."""

from bisect import bisect_left, bisect_right
from functools import cached_property
from math import atan2, cos, dist, inf, isclose, radians, sin, sqrt
from typing import NamedTuple

from gsc_hpc.model.audit.names import lane_name
from gsc_hpc.model.network import METRICS, Network
from gsc_hpc.util.arrays import Floats

TOLERANCE = 1e-6  # of the figure concerned
_EARTH_DIAMETER_KM = 2 * 6371.0088

_ModeRates = list[tuple[list[float], list[float]]]  # for each mode, its flat charges and those for a km


class Charge(NamedTuple):
    rates: list[float]  # for each metric
    faults: list[str]  # where the solvers took them to be something else


class LaneTariff(NamedTuple):
    origin: int
    destination: int
    capacity: float
    unit: Charge  # for a unit of weight, on the lane's row that names no product


class LaneRules(NamedTuple):
    """What terms add to a lane."""

    carries_all: bool
    min_flow: float
    load: float
    trip: Charge
    named: dict[int, tuple[float, Charge]]  # the capacity and the charge for a unit, by product


class Tariffs:
    """Each lane is worked out on first use.

    `is_changed` says that changes were applied to the own figures, and not to the sums that solvers read.
    """

    def __init__(
        self, network: Network, known_km: dict[int, float] | None = None, is_changed: bool = False
    ) -> None:
        self._network = network
        self._km = {} if known_km is None else known_km
        self._is_changed = is_changed
        self._lanes: dict[int, LaneTariff] = {}
        self._rules: dict[int, LaneRules] = {}

    def km(self, lane: int) -> float:
        if lane not in self._km:
            lanes, mode = self._network.lanes, self._network.lanes.mode[lane]
            if lanes.rates is None or mode >= len(lanes.rates) or lanes.has_given_km(lane):
                self._km[lane] = float(lanes.km[lane])
            else:
                direct = _direct_km(self._network, int(lanes.origin[lane]), int(lanes.destination[lane]))
                self._km[lane] = direct * float(lanes.rates.circuity[mode])
        return self._km[lane]

    def lane(self, lane: int) -> LaneTariff:
        if lane not in self._lanes:
            lanes = self._network.lanes
            own = lanes.own_unit if self._has_mode_charges or self._is_changed else lanes.unit
            given = [0.0] * len(METRICS) if own is None else own[lane].tolist()
            rates = self._plus_mode(lane, given, self._unit_rates) if self._has_mode_charges else given
            ends = int(lanes.origin[lane]), int(lanes.destination[lane])
            unit = self._compared(lane, "unit", rates, lanes.unit[lane])
            self._lanes[lane] = LaneTariff(*ends, float(lanes.capacity[lane]), unit)
        return self._lanes[lane]

    def rules(self, lane: int) -> LaneRules:
        if lane not in self._rules:
            assert self._network.terms
            terms, lanes = self._network.terms, self._network.lanes
            load, mode, named = float(terms.lanes.own_load[lane]), lanes.mode[lane], terms.lane_products
            trip = (terms.lanes.own_trip if self._has_own_figures else terms.lanes.trip)[lane].tolist()
            rows = range(bisect_left(named.lane, lane), bisect_right(named.lane, lane))
            self._rules[lane] = LaneRules(
                bool(terms.lanes.carries_all[lane]),
                float(terms.lanes.min_flow[lane]),
                load if load < inf or mode >= len(terms.modes.load) else float(terms.modes.load[mode]),
                self._compared(
                    lane, "trip", self._plus_mode(lane, trip, self._trip_rates), terms.lanes.trip[lane]
                ),
                {
                    int(named.product[row]): (float(named.capacity[row]), self._named(lane, row))
                    for row in rows
                },
            )
        return self._rules[lane]

    def _named(self, lane: int, row: int) -> Charge:
        """For a unit of the product that this row of `lane_products` names."""
        assert self._network.terms
        named, weights = self._network.terms.lane_products, self._network.terms.products.weight
        own = (named.own_unit if self._has_own_figures else named.unit)[row].tolist()
        rates = self._plus_mode(lane, own, self._unit_rates, float(weights[named.product[row]]))
        return self._compared(lane, "unit", rates, named.unit[row])

    @property
    def _has_own_figures(self) -> bool:
        return self._is_changed or self._network.lanes.rates is not None

    @cached_property
    def _has_mode_charges(self) -> bool:
        return any(any(flat) or any(per_km) for flat, per_km in self._unit_rates)

    @cached_property
    def _unit_rates(self) -> _ModeRates:
        rates = self._network.lanes.rates
        return [] if rates is None else list(zip(rates.unit.tolist(), rates.per_km.tolist(), strict=True))

    @cached_property
    def _trip_rates(self) -> _ModeRates:
        if self._network.lanes.rates is None or (terms := self._network.terms) is None:
            return []
        return list(zip(terms.modes.trip.tolist(), terms.modes.trip_per_km.tolist(), strict=True))

    def _plus_mode(self, lane: int, own: list[float], modes: _ModeRates, times: float = 1.0) -> list[float]:
        """own + times × (the mode's flat charge + km × its rate), for each metric."""
        if (mode := int(self._network.lanes.mode[lane])) >= len(modes):
            return own
        flat, per_km = modes[mode]
        km = self.km(lane) if any(per_km) else 0.0
        return [a + times * (b + km * rate) for a, b, rate in zip(own, flat, per_km, strict=True)]

    def _compared(self, lane: int, per: str, rates: list[float], folded: Floats) -> Charge:
        """`folded` is what the solvers took these rates to be."""
        if self._is_changed:
            return Charge(rates, [])
        faults = [
            f"{lane_name(self._network, lane)} has a {per} {metric} of {given:.10g} in the tables, "
            f"but {solved:.10g} in the model."
            for metric, given, solved in zip(METRICS, rates, folded.tolist(), strict=True)
            if not isclose(given, solved, rel_tol=TOLERANCE)
        ]
        return Charge(rates, faults)


def _direct_km(network: Network, origin: int, destination: int) -> float:
    """Euclidean on a plane; on the globe, the haversine formula."""
    if network.xy is not None:
        return dist(network.xy[origin], network.xy[destination])
    (lat1, lon1), (lat2, lon2) = _radians(network, origin), _radians(network, destination)
    haversine = min(sin((lat2 - lat1) / 2) ** 2 + cos(lat1) * cos(lat2) * sin((lon2 - lon1) / 2) ** 2, 1.0)
    return _EARTH_DIAMETER_KM * atan2(sqrt(haversine), sqrt(1 - haversine))


def _radians(network: Network, node: int) -> tuple[float, float]:
    for places in (network.suppliers, network.sites, network.customers):
        if node < len(places):
            break
        node -= len(places)
    return radians(places.lat[node]), radians(places.lon[node])
