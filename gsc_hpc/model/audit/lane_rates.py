"""A lane's length, load and charges, from its own figures, its mode's and the coordinates."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from math import atan2, cos, dist, inf, isclose, radians, sin, sqrt
from typing import NamedTuple

import numpy as np

from gsc_hpc.model.audit.ledger import TOLERANCE
from gsc_hpc.model.audit.names import lane_name
from gsc_hpc.model.network import METRICS, Network
from gsc_hpc.util.arrays import Floats

_EARTH_DIAMETER_KM = 2 * 6371.0088
_NOTHING = (0.0,) * len(METRICS)

Rates = Sequence[float]  # for each metric
_ModeRates = dict[int, tuple[Rates, Rates]]  # of each mode that charges: flat, and for a km
_Named = dict[int, tuple[float, Rates]]  # by product: its capacity, and its charges for a unit


class LaneTerms(NamedTuple):
    origin: int
    destination: int
    capacity: float
    unit: Rates  # for a unit of weight, on the lane's row that names no product
    carries_all: bool  # it has such a row
    load: float
    trip: Rates
    named: _Named
    faults: tuple[str, ...]  # where the solvers took a charge to be something else


class LaneRates:
    """Each lane is worked out on first use.

    `is_changed` says that changes were applied to the own figures, and not to the sums that solvers read.
    """

    def __init__(self, network: Network, known_km: dict[int, float], is_changed: bool = False) -> None:
        self.network = network
        self._km = known_km
        self._is_changed = is_changed
        self._known: dict[int, LaneTerms] = {}
        rates = network.lanes.rates
        trips = network.mode_trips
        self._unit_rates = {} if rates is None else _mode_rates(rates.unit, rates.per_km)
        self._trip_rates = {} if rates is None else _mode_rates(trips.trip, trips.trip_per_km)
        self._circuity = [] if rates is None else rates.circuity.tolist()
        self._has_own_figures = is_changed or rates is not None

    def of(self, lanes: Iterable[int]) -> Mapping[int, LaneTerms]:
        """By lane; of these at least."""
        if new := sorted(set(lanes).difference(self._known)):
            self._known.update(zip(new, self._worked_out(np.array(new)), strict=True))
        return self._known

    def km(self, lane: int) -> float:
        if lane not in self._km:
            lanes = self.network.lanes
            mode = lanes.mode.item(lane)
            if mode >= len(self._circuity) or lanes.has_given_km(lane):
                self._km[lane] = lanes.km.item(lane)
            else:
                direct = self._direct_km(lanes.origin.item(lane), lanes.destination.item(lane))
                self._km[lane] = direct * self._circuity[mode]
        return self._km[lane]

    def _worked_out(self, rows: np.ndarray) -> Iterator[LaneTerms]:
        lanes = self.network.lanes
        rules = self.network.lane_rules
        own_unit = lanes.own_unit if self._unit_rates or self._is_changed else lanes.unit
        own_trip = rules.own_trip if self._has_own_figures else rules.trip
        mode_loads = dict(enumerate(self.network.mode_trips.load.tolist()))
        named, named_faults = self._named(rows)
        none: _Named = {}
        columns = lanes.mode, lanes.origin, lanes.destination, lanes.capacity
        columns += rules.carries_all, rules.own_load  # type: ignore[assignment]
        figures = zip(*(column[rows].tolist() for column in columns), strict=True)
        unit_rates = self._with_modes(rows, own_unit, self._unit_rates)
        trip_rates = self._with_modes(rows, own_trip, self._trip_rates)
        unit_faults = self._faults_of(rows, "unit", unit_rates, lanes.unit)
        trip_faults = self._faults_of(rows, "trip", trip_rates, rules.trip)
        for lane, own, unit, trip in zip(
            rows.tolist(), figures, _as_rates(unit_rates), _as_rates(trip_rates), strict=True
        ):
            mode, origin, destination, capacity, carries_all, load = own
            faults = unit_faults.get(lane, ()) if carries_all else ()
            faults += trip_faults.get(lane, ()) + named_faults.get(lane, ())
            load = load if load < inf else mode_loads.get(mode, inf)
            products = named.get(lane, none)
            yield LaneTerms(origin, destination, capacity, unit, carries_all, load, trip, products, faults)

    def _with_modes(self, rows: np.ndarray, own: Floats | None, modes: _ModeRates) -> Floats:
        """(rows, metrics) as `_plus_mode` gives them for each lane."""
        rates = _picked(own, rows)
        mode_of = self.network.lanes.mode[rows]
        for mode, (flat, per_km) in modes.items():
            is_on_mode = mode_of == mode
            km = [self.km(lane) for lane in rows[is_on_mode].tolist()] if any(per_km) else [0.0]
            rates[is_on_mode] += flat + np.outer(km, per_km)
        return rates

    def _faults_of(
        self, rows: np.ndarray, per: str, rates: Floats, solved: Floats | None
    ) -> dict[int, tuple[str, ...]]:
        """By lane, for those whose rates are not plainly the solvers'."""
        taken = _picked(solved, rows)
        with np.errstate(invalid="ignore"):
            agrees = (np.abs(rates - taken) <= TOLERANCE / 2 * np.minimum(abs(rates), abs(taken))).all(axis=1)
        return {
            rows.item(n): self._faults(rows.item(n), per, rates[n].tolist(), taken[n].tolist())
            for n in np.flatnonzero(~agrees).tolist()
        }

    def _named(self, lanes: np.ndarray) -> tuple[dict[int, _Named], dict[int, tuple[str, ...]]]:
        """By lane, its rows that name a product, and their faults."""
        table = self.network.lane_products
        own = table.own_unit if self._has_own_figures else table.unit
        named: dict[int, _Named] = {}
        faults: dict[int, tuple[str, ...]] = {}
        first = np.searchsorted(table.lane, lanes.astype(table.lane.dtype), "left")
        end = np.searchsorted(table.lane, lanes.astype(table.lane.dtype), "right")
        for place in np.flatnonzero(first < end).tolist():
            lane = lanes.item(place)
            mode = self._unit_rates.get(self.network.lanes.mode.item(lane))
            for row in range(first[place], end[place]):
                product = table.product.item(row)
                rates = self._plus_mode(
                    lane, own[row].tolist(), mode, self.network.products.weight.item(product)
                )
                named.setdefault(lane, {})[product] = table.capacity.item(row), rates
                faults[lane] = faults.get(lane, ()) + self._faults(
                    lane, "unit", rates, table.unit[row].tolist()
                )
        return named, faults

    def _plus_mode(
        self, lane: int, own: Rates, mode: tuple[Rates, Rates] | None, times: float = 1.0
    ) -> Rates:
        """own + times × (the mode's flat charge + km × its rate), for each metric."""
        if mode is None:
            return own
        flat, per_km = mode
        km = self.km(lane) if any(per_km) else 0.0
        return tuple([a + times * (b + km * rate) for a, b, rate in zip(own, flat, per_km, strict=True)])

    def _faults(self, lane: int, per: str, rates: Rates, solved: Rates) -> tuple[str, ...]:
        """`solved` is what the solvers took these rates to be."""
        if self._is_changed or rates == solved:
            return ()
        return tuple(
            f"{lane_name(self.network, lane)} has a {per} {metric} of {given:.10g} in the tables, "
            f"but {taken:.10g} in the model."
            for metric, given, taken in zip(METRICS, rates, solved, strict=True)
            if not isclose(given, taken, rel_tol=TOLERANCE)
        )

    def _direct_km(self, origin: int, destination: int) -> float:
        """Euclidean on a plane; on the globe, the haversine formula."""
        if (xy := self.network.xy) is not None:
            return dist(xy[origin], xy[destination])
        lat, lon = self._degrees
        lat1, lon1, lat2, lon2 = map(radians, (lat[origin], lon[origin], lat[destination], lon[destination]))
        haversine = min(
            sin((lat2 - lat1) / 2) ** 2 + cos(lat1) * cos(lat2) * sin((lon2 - lon1) / 2) ** 2, 1.0
        )
        return _EARTH_DIAMETER_KM * atan2(sqrt(haversine), sqrt(1 - haversine))

    @cached_property
    def _degrees(self) -> tuple[list[float], list[float]]:
        """The latitude and the longitude of each node."""
        tiers = self.network.suppliers, self.network.sites, self.network.customers
        lat = np.concatenate([tier.lat for tier in tiers])
        lon = np.concatenate([tier.lon for tier in tiers])
        return lat.tolist(), lon.tolist()


def _mode_rates(flat: Floats, per_km: Floats) -> _ModeRates:
    pairs = enumerate(zip(flat.tolist(), per_km.tolist(), strict=True))
    return {mode: pair for mode, pair in pairs if any(pair[0]) or any(pair[1])}


def _picked(table: Floats | None, rows: np.ndarray) -> Floats:
    return np.zeros((len(rows), len(METRICS))) if table is None else table[rows].astype(float, copy=False)


def _as_rates(rates: Floats) -> Iterable[Rates]:
    return zip(*rates.T.tolist(), strict=True) if rates.any() else [_NOTHING] * len(rates)
