"""Where a scenario leaves less capacity than its period usually has."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gsc_hpc.analysis.per_block import PlannedBlock
from gsc_hpc.analysis.sensitivity.rows import capacity_name
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import CLOSED, Plan
from gsc_hpc.util.arrays import Floats, Index


class Outages:
    """Of one period. A site is judged by the option that it runs, or else by its largest."""

    def __init__(self, usual: Network, plan: Plan) -> None:
        self._usual, options = usual, usual.options
        by_size = np.lexsort((-options.capacity, options.site))
        largest = by_size[np.searchsorted(options.site, np.arange(len(usual.sites)))]
        self._options = np.where(plan.design == CLOSED, largest, plan.design)
        self._runs = np.ones(usual.n_nodes, bool)
        self._runs[: usual.first_site] = True if plan.suppliers is None else plan.suppliers
        self._runs[usual.first_site : usual.first_customer] = plan.design != CLOSED

    def of(self, block: PlannedBlock) -> Iterator[dict[str, Any]]:
        usual = self._usual
        for kind, table, column in (
            ("supplier", "suppliers", "capacity"),
            ("site", "options", "capacity"),
            ("energy", "energy", "capacity"),
            ("lane", "lanes", "capacity"),
            ("machine", "machines", "hours"),
            ("recipe", "site_recipes", "capacity"),
        ):
            before: Floats = getattr(getattr(usual, table), column)
            after: Floats = getattr(getattr(block.network, table), column)
            if after is before:
                continue
            if kind == "site":
                before, after = before[self._options], after[self._options]
            for row in np.flatnonzero(after < before).tolist():
                kind_name, name = capacity_name(usual, kind, row)
                yield {
                    "id": name,
                    "type": kind_name,
                    "open": bool(self._runs[self._nodes(kind, row)].all()),
                    "capacity": float(before[row]) if np.isfinite(before[row]) else None,
                    "capacity_left": float(after[row]),
                    "share_lost": float(1 - after[row] / before[row]),
                }

    def _nodes(self, kind: str, row: int) -> Index:
        usual = self._usual
        if kind == "lane":
            return np.array([usual.lanes.origin[row], usual.lanes.destination[row]])
        if kind in ("machine", "recipe"):
            return np.array([(usual.machines if kind == "machine" else usual.site_recipes).node[row]])
        site = usual.energy.site[row] if kind == "energy" else row
        return np.array([row if kind == "supplier" else usual.first_site + site])
