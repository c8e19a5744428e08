"""A greenfield study: the best sites for each count, or the fewest that meet a service level."""

import math
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from numbers import Integral
from threading import Event
from typing import Any

import numpy as np

from gsc_hpc.config.settings import Settings
from gsc_hpc.errors import InputError
from gsc_hpc.kernels.placement.weber import WeightedPoints
from gsc_hpc.model.demand_map import DemandMap, demand_map_of
from gsc_hpc.model.network import Network
from gsc_hpc.studies.placement import space
from gsc_hpc.studies.placement.covering import ServiceLevel, fewest_sites
from gsc_hpc.studies.placement.layout import Layout
from gsc_hpc.studies.placement.medians import ROUGH, best_medians, call_kernels, settled
from gsc_hpc.studies.placement.result import Greenfield
from gsc_hpc.tables.reading import read_demand_map
from gsc_hpc.util.arrays import Floats
from gsc_hpc.util.wording import counted, quoted_list

USUAL_COUNTS = 8
MOST_COUNTS = 200
MOST_POINTS = 3000  # in the search; more customers are gathered into this many cells
FINALISTS = 3  # layouts of the cells that are tried on the customers themselves


def greenfield(
    network: Any,
    sites: int | Iterable[int] | None = None,
    *,
    within: float | None = None,
    share: float | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
) -> Greenfield:
    """Place sites anywhere, so that weight × distance to the customers is least. Ctrl-C ends the search.

    Args:
        network: A `Network`; the path of one, which needs only its customers; or a table of customers.
            DCs whose status is open stay where they are.
        sites: A count, or several, such as `range(1, 9)`. It includes the DCs that stay. By default, the
            fewest that give the service; or with no service to give, the eight smallest counts.
        within: The km that count as good service. By default, those of the network's limit on service.
        share: Of the weight that is to be that near. By default all, or the limit's.
        time_limit: Seconds for all the counts. Without it, the same seed gives the same sites.
        seed: Of the search.
        workers: How many counts are placed at once. By default, one on each core.

    Returns:
        The best sites found for each count.

    Raises:
        InputError: A table or an argument is bad, or a customer has no coordinates.
    """
    settings = Settings.of(time_limit=time_limit, seed=seed, workers=workers)
    demand = demand_map_of(network) if isinstance(network, Network) else read_demand_map(network)
    level = _service_level(demand, within, share)
    radius = space.radius_of(demand.is_plane)
    points = _ordering_points(demand, radius)
    fixed = space.to_xyz(demand.staying_points, radius)
    study = _Placement(points, fixed, settings)
    if level and sites is None:
        found = study.in_threads(lambda _, is_stopped: study.fewest(level, is_stopped), [0])
    else:
        wanted = sites if sites is None or isinstance(sites, Iterable) else [sites]
        found = study.in_threads(study.medians, _checked_counts(wanted, len(fixed), len(points.weight)))
    return Greenfield(demand, [Layout(demand, each) for each in found], level, study.stop.is_set())


class _Placement:
    def __init__(self, points: WeightedPoints, fixed: Floats, settings: Settings) -> None:
        self._points = points
        self._cells = space.aggregated(points, MOST_POINTS, by_weight=True)[0]
        self._fixed = fixed
        self._settings = settings
        self.stop = Event()

    def in_threads(
        self, task: Callable[[int, Callable[[], bool]], Floats], counts: list[int]
    ) -> list[Floats]:
        """Each count has an equal share of any time limit."""
        workers = min(self._settings.cores, len(counts))
        seconds = (self._settings.time_limit or math.inf) / math.ceil(len(counts) / workers)
        call_kernels()  # compiling is not on the clock

        def timed(count: int) -> Floats:
            deadline = time.monotonic() + 0.8 * seconds
            return task(count, lambda: self.stop.is_set() or time.monotonic() > deadline)

        with ThreadPoolExecutor(workers) as pool:
            futures = [pool.submit(timed, count) for count in reversed(counts)][::-1]
            try:
                return [future.result() for future in futures]
            except KeyboardInterrupt:
                self.stop.set()
                return [future.result() for future in futures]

    def medians(self, count: int, is_stopped: Callable[[], bool]) -> Floats:
        n_fixed = len(self._fixed)
        if count == n_fixed:
            return self._fixed
        found = best_medians(self._cells, self._fixed, count, self._settings.seed, is_stopped)
        finalists = found[: 1 if is_stopped() else FINALISTS]
        tried = (settled(self._points, each.sites, n_fixed, ROUGH) for each in finalists)
        return settled(self._points, min(tried, key=lambda each: each.weighted_km).sites, n_fixed).sites

    def fewest(self, level: ServiceLevel, is_stopped: Callable[[], bool]) -> Floats:
        """As many medians are better still, if they happen to meet the level."""
        sites = fewest_sites(self._points, self._fixed, level, self._settings.seed, is_stopped)
        medians = self.medians(len(sites), is_stopped)
        weight = self._points.weight
        km, median_km = (space.nearest_sites(self._points, each)[1] for each in (sites, medians))
        is_nearer = math.fsum(weight * median_km) < math.fsum(weight * km)
        return medians if is_nearer and level.is_met(weight, median_km <= level.km) else sites


def _ordering_points(demand: DemandMap, radius: float) -> WeightedPoints:
    orders = demand.weight > 0
    if not orders.any():
        raise InputError("No customer orders anything, so there is nothing to place sites for.")
    is_lost = np.isnan(np.vstack([demand.points, demand.staying_points]).sum(axis=1))
    is_lost[: len(orders)] &= orders
    if is_lost.any():
        ids = (*demand.customers, *demand.staying)
        lost = quoted_list([ids[place] for place in np.flatnonzero(is_lost)])
        raise InputError(f"To place sites, coordinates or a town are needed for {lost}.")
    xyz = space.to_xyz(demand.points[orders], radius)
    return space.distinct(WeightedPoints(xyz, demand.weight[orders], radius))


def _service_level(demand: DemandMap, within: float | None, share: float | None) -> ServiceLevel | None:
    if within is not None and not 0 < within < math.inf:
        raise InputError(f"within must be a number of km above 0, not {within:g}.")
    if share is not None and not 0 < share <= 1:
        raise InputError(f"share must be above 0 and at most 1, such as 0.9, not {share:g}.")
    if within is not None:
        return ServiceLevel(within, share or 1.0)
    if (limit := demand.service) and limit.km > 0 and (share or limit.min) > 0:
        return ServiceLevel(limit.km, share or limit.min)
    if share is not None:
        raise InputError("share needs within, the km that it is about.")
    return None


def _checked_counts(counts: Iterable[int] | None, n_fixed: int, n_places: int) -> list[int]:
    """Those from the number of sites that stay, up to one more for each place that orders."""
    least = max(n_fixed, 1)
    most = n_fixed + n_places
    wanted = list(range(least, least + USUAL_COUNTS) if counts is None else counts)
    if not wanted or not all(isinstance(count, Integral) and int(count) > 0 for count in wanted):
        raise InputError("sites must be whole numbers above 0, such as 5 or 1:8.")
    possible = sorted({int(count) for count in wanted if least <= count <= most})
    if len(possible) > MOST_COUNTS:
        raise InputError(f"sites has {len(possible):,} counts. Ask for at most {MOST_COUNTS} at a time.")
    if not possible:
        staying = f", which includes the {counted(n_fixed, 'DC')} whose status is open" * bool(n_fixed)
        raise InputError(f"sites must be from {least} to {most:,} here{staying}. More would serve nobody.")
    return possible
