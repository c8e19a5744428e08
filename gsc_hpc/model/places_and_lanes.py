"""The parts that every network has: its places, their options and energy, and the lanes between them."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from gsc_hpc.model.read_only import ReadOnlyArrays
from gsc_hpc.util.arrays import Floats, Ints, Mask


@dataclass(frozen=True, eq=False)
class Places(ReadOnlyArrays):
    ids: tuple[str, ...]
    names: tuple[str, ...]
    lat: Floats  # (places,) degrees
    lon: Floats  # (places,) degrees

    def __len__(self) -> int:
        return len(self.ids)


@dataclass(frozen=True, eq=False)
class Suppliers(Places):
    capacity: Floats  # (suppliers,)
    unit: Floats  # (suppliers, metrics)


@dataclass(frozen=True, eq=False)
class Sites(Places):
    n_plants: int
    status: NDArray[np.int8]  # (sites,) Status


@dataclass(frozen=True, eq=False)
class Customers(Places):
    demand: Floats  # (customers,)


@dataclass(frozen=True, eq=False)
class Options(ReadOnlyArrays):
    """The rows of `plants` and `dcs`, sorted by site. Every site has at least one."""

    site: Ints  # (options,)
    names: tuple[str, ...]
    capacity: Floats  # (options,)
    existing: Mask  # (options,)
    opening: Floats  # (options, metrics)
    fixed: Floats  # (options, metrics)
    closing: Floats  # (options, metrics)
    unit: Floats  # (options, metrics)
    social_cost: Floats  # (options,)
    risk_rate: Floats  # (options,)
    risk_loss: Floats  # (options,)

    def __len__(self) -> int:
        return len(self.site)


@dataclass(frozen=True, eq=False)
class Energy(ReadOnlyArrays):
    """Energy sources, sorted by site."""

    site: Ints  # (sources,)
    names: tuple[str, ...]
    capacity: Floats  # (sources,)
    unit: Floats  # (sources, metrics)

    def __len__(self) -> int:
        return len(self.site)


@dataclass(frozen=True, eq=False)
class ModeRates(ReadOnlyArrays):
    """The modes table. Its rows are the first of `Lanes.mode_names`; later names have no rates."""

    unit: Floats  # (modes, metrics)
    per_km: Floats  # (modes, metrics)
    circuity: Floats  # (modes,)
    min_km: Floats  # (modes,)
    max_km: Floats  # (modes,)

    def __len__(self) -> int:
        return len(self.circuity)

    @property
    def has_charges(self) -> bool:
        return bool(self.unit.any() or self.per_km.any())


@dataclass(frozen=True, eq=False)
class Lanes(ReadOnlyArrays):
    """Lanes sorted by origin node, then destination node.

    Solvers read `unit` = own_unit + rates.unit[mode] + km × rates.per_km[mode]. The audit reads those
    figures themselves. Where no mode has a charge, `unit` is the lanes' own.
    """

    origin: Ints  # (lanes,) node
    destination: Ints  # (lanes,) node
    mode: Ints  # (lanes,) index into mode_names, where "" stands for no mode
    mode_names: tuple[str, ...]
    km: Floats  # (lanes,)
    capacity: Floats  # (lanes,)
    unit: Floats  # (lanes, metrics)
    rates: ModeRates | None = field(default=None, compare=False)
    own_unit: Floats | None = field(default=None, compare=False)  # (lanes, metrics); None if all are 0
    is_km_given: Mask | None = field(default=None, compare=False)  # (lanes,); see `has_given_km`
    is_listed: bool = field(default=True, compare=False)  # or else built from coordinates

    def __len__(self) -> int:
        return len(self.origin)

    def has_given_km(self, lane: int) -> bool:
        """Whether `km` is as the user gave it, or left it blank, and was not measured."""
        return self.is_listed if self.is_km_given is None else bool(self.is_km_given[lane])
