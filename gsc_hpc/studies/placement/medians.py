"""The continuous p-median by a memetic algorithm. It counts work, so that a seed gives the same sites."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gsc_hpc.kernels.placement.medians import PICKS, improve_medians, new_median_search
from gsc_hpc.kernels.placement.weber import WeightedPoints
from gsc_hpc.parallel.kernel_files import KernelSet
from gsc_hpc.util.arrays import Floats

USUAL_WORK = 3 * 10**9  # for one count of sites; a few seconds
POPULATION = 12
ROUGH = 1e-3  # the gradient at which a site counts as placed in the search, as a share of its weight
FINE = 1e-7
SAME_VALUE = 1e-6
CONFIRMATIONS = 3  # populations that must end at the best value for the search to stop early
KERNELS = KernelSet("the medians", "medians", f"{__name__}:call_kernels", 4)


class Medians(NamedTuple):
    weighted_km: float
    sites: Floats  # (sites, 3) the fixed ones first


def settled(points: WeightedPoints, sites: Floats, n_fixed: int, tolerance: float = FINE) -> Medians:
    """Each free site at the Weber point of the customers to which it is nearest."""
    search = new_median_search(points, len(sites), n_fixed)
    search.kept.sites[:] = sites
    return Medians(improve_medians(search, np.zeros((0, PICKS), np.int64), tolerance), search.kept.sites)


def call_kernels() -> None:
    settled(WeightedPoints(np.zeros((1, 3)), np.ones(1), 0.0), np.zeros((1, 3)), 0)


def best_medians(
    points: WeightedPoints,
    fixed: Floats,
    n_sites: int,
    seed: int,
    is_stopped: Callable[[], bool],
    work: float = USUAL_WORK,
) -> list[Medians]:
    """The best layouts of this many sites, fixed ones included, with the best first."""
    evolution = _Evolution(points, fixed, n_sites, np.random.default_rng([seed, n_sites]), is_stopped, work)
    found = evolution.run([])
    ends = [found[0].weighted_km]
    while not evolution.is_over and sum(_is_same(end, min(ends)) for end in ends) < CONFIRMATIONS:
        fresh = evolution.run([])
        ends.append(fresh[0].weighted_km)
        found = evolution.run(found[: POPULATION // 2] + fresh[: POPULATION // 2])
    return found


def _is_same(value: float, other: float) -> bool:
    return abs(value - other) <= SAME_VALUE * value


class _Evolution:
    def __init__(
        self,
        points: WeightedPoints,
        fixed: Floats,
        n_sites: int,
        rng: np.random.Generator,
        is_stopped: Callable[[], bool],
        work: float,
    ) -> None:
        self._points = points
        self._fixed = fixed
        self._n_free = n_sites - len(fixed)
        self._rng = rng
        self._is_stopped = is_stopped
        self._work = work
        self._search = new_median_search(points, n_sites, len(fixed))
        self._cumulative = np.cumsum(points.weight)

    @property
    def is_over(self) -> bool:
        return self._search.work[0] >= self._work or self._is_stopped()

    def run(self, start: list[Medians]) -> list[Medians]:
        """From these, or else from new layouts, until the best has long stood. The best comes first."""
        population = list[Medians]()
        for each in start:
            _admit(population, each)
        for _ in range(0 if start else POPULATION):
            if not population or not self.is_over:
                _admit(population, self._improved(self._scattered(), 2 * self._n_free))
        failures = 0
        while len(population) > 1 and failures < POPULATION + 3 * self._n_free and not self.is_over:
            first, second = self._rng.choice(len(population), 2, replace=False)
            child = self._improved(
                self._crossed(population[first], population[second]), 3 + self._n_free // 3
            )
            best = population[0].weighted_km
            failures = 0 if child.weighted_km < best * (1 - SAME_VALUE) else failures + 1
            _admit(population, child)
        return population

    def _improved(self, free: Floats, moves: int) -> Medians:
        sites = self._search.kept.sites
        sites[:] = np.vstack([self._fixed, free])
        picks = np.searchsorted(self._cumulative, self._rng.random((moves, PICKS)) * self._cumulative[-1])
        return Medians(improve_medians(self._search, picks, ROUGH), sites.copy())

    def _scattered(self) -> Floats:
        """Each site is on a customer, drawn by weight × distance from the sites so far."""
        xyz, weight, _ = self._points
        away = np.full(len(weight), np.ptp(xyz, axis=0).sum())
        for site in self._fixed:
            away = np.minimum(away, _chords(xyz, site))
        chosen = []
        for _ in range(self._n_free):
            cumulative = np.cumsum(weight * away)
            chosen.append(int(np.searchsorted(cumulative, self._rng.random() * cumulative[-1])))
            away = np.minimum(away, _chords(xyz, xyz[chosen[-1]]))
        return xyz[np.array(chosen, int)]

    def _crossed(self, first: Medians, second: Medians) -> Floats:
        """The first's sites about some customer, and the second's elsewhere."""
        centre = self._points.xyz[self._rng.integers(len(self._cumulative))]
        count = self._rng.integers(1, self._n_free // 2 + 2)
        inner, outer = (
            free[np.argsort(_chords(free, centre), kind="stable")]
            for free in (first.sites[len(self._fixed) :], second.sites[len(self._fixed) :])
        )
        return np.vstack([inner[:count], outer[count:]])


def _admit(population: list[Medians], new: Medians) -> None:
    """It stays sorted, with no two of the same value."""
    if not any(_is_same(new.weighted_km, each.weighted_km) for each in population):
        population.append(new)
        population.sort(key=lambda each: each.weighted_km)
        del population[POPULATION:]


def _chords(xyz: Floats, point: Floats) -> Floats:
    return np.sqrt(((xyz - point) ** 2).sum(axis=1))
