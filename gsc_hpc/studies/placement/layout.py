"""Some sites and the customers that each serves, measured from the coordinates that are written."""

import math
from collections.abc import Iterable

import numpy as np

from gsc_hpc.kernels.placement.weber import WeightedPoints
from gsc_hpc.model.demand_map import DemandMap
from gsc_hpc.results.rows import Row
from gsc_hpc.studies.placement import space
from gsc_hpc.studies.placement.covering import ServiceLevel
from gsc_hpc.util.arrays import Floats


class Layout:
    """The sites that stay come first, and then the others by the weight that they serve.

    `weight`, `site` and `km` have an entry for each of `ordering`, the customers that order anything.
    """

    def __init__(self, demand: DemandMap, xyz: Floats) -> None:
        radius = space.radius_of(demand.is_plane)
        n_staying = len(demand.staying)
        self._demand = demand
        self.ordering = np.flatnonzero(demand.weight > 0)
        self.weight = demand.weight[self.ordering]
        customers = WeightedPoints(space.to_xyz(demand.points[self.ordering], radius), self.weight, radius)
        served = np.bincount(space.nearest_sites(customers, xyz)[0], self.weight, len(xyz))
        placed = xyz[n_staying + np.argsort(-served[n_staying:], kind="stable")]
        self.points = np.vstack([demand.staying_points, space.to_coordinates(placed, radius)])
        self.site, self.km = space.nearest_sites(customers, space.to_xyz(self.points, radius))
        self.sites = self._site_rows()

    def figures(self, level: ServiceLevel | None) -> Row:
        weighted_km = math.fsum(self.weight * self.km)
        total = math.fsum(self.weight)
        return {
            "sites": len(self.sites),
            "weighted_km": weighted_km,
            "mean_km": weighted_km / total,
            "max_km": float(self.km.max()),
            "within_km": level.km if level else None,
            "service": math.fsum(self.weight[self.km <= level.km]) / total if level else None,
        }

    def assignments(self) -> list[Row]:
        ids = self._demand.customers
        return [
            {"sites": len(self.sites), "customer": ids[customer], "site": self.sites[site]["id"], "km": km}
            for customer, site, km in zip(
                self.ordering.tolist(), self.site.tolist(), self.km.tolist(), strict=True
            )
        ]

    def _site_rows(self) -> list[Row]:
        demand = self._demand
        count = len(self.points)
        axes = ("x", "y") if demand.is_plane else ("lat", "lon")
        rows: list[Row] = [dict(zip(axes, point, strict=True)) for point in self.points.tolist()]
        names = [f"Site {number + 1}" for number in range(count)]
        if not demand.is_plane:
            from gsc_hpc.tables.gazetteer import nearest_towns

            towns = nearest_towns(*self.points.T)
            names = [town.name for town in towns]
            for row, town in zip(rows, towns, strict=True):
                row |= {"town": town.name, "country": town.country, "town_km": town.km}
        ids = distinct_names([*demand.staying, *names[len(demand.staying) :]])
        served = np.bincount(self.site, self.weight, count).tolist()
        customers = np.bincount(self.site, minlength=count).tolist()
        return [
            {"id": ids[number], **row, "status": "open" if number < len(demand.staying) else None}
            | {"customers": customers[number], "weight": served[number]}
            for number, row in enumerate(rows)
        ]


def distinct_names(names: Iterable[str]) -> list[str]:
    """A second Lyon is Lyon 2."""
    taken: dict[str, None] = {}
    for name in names:
        numbered = (f"{name} {number}" for number in range(2, len(taken) + 3))
        taken[next(each for each in (name, *numbered) if each not in taken)] = None
    return list(taken)
