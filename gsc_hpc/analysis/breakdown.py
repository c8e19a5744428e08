"""A plan's cost, CO2 and water by tier, by transport mode and by energy, and its CO2 by scope."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gsc_hpc.analysis.itemised import ChargeItems, itemised
from gsc_hpc.analysis.plan_charges import PlanCharges
from gsc_hpc.model.accounting import energy_charges, flow_weights, unserved_weights
from gsc_hpc.model.network import METRICS, Network
from gsc_hpc.model.scopes import CO2_SCOPES
from gsc_hpc.util.arrays import Floats

_FIGURES = ("quantity", *METRICS)


class Breakdown:
    """The weighted sum of a plan's blocks."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._places = np.zeros((network.first_customer, len(_FIGURES)))
        self._energy = np.zeros((len(network.energy), len(_FIGURES)))
        self._unserved = np.zeros((1, len(_FIGURES)))
        self._uncollected = np.zeros((1, len(_FIGURES)))
        self._modes: dict[int, Floats] = {}  # in the order of their first use
        self._scopes = np.zeros((len(CO2_SCOPES), len(_FIGURES)))

    def add(self, charges: PlanCharges, weight: float = 1.0, items: ChargeItems | None = None) -> None:
        """`items` are those of `charges`, if they are at hand."""
        if not weight:
            return
        network = charges.network
        plan = charges.plan
        end = len(self._places)
        self._scopes[:, _FIGURES.index("co2")] += weight * (items or itemised(charges)).co2_by_scope
        self._places += weight * np.column_stack([charges.throughput[:end], charges.nodes[:end]])
        self._energy += weight * np.column_stack([plan.production, energy_charges(network, plan)])
        self._unserved += weight * np.append(
            unserved_weights(network, plan).sum(), charges.unserved.sum(axis=0)
        )
        if plan.uncollected is not None and charges.uncollected is not None:
            left = (plan.uncollected * network.products.weight).sum()
            self._uncollected += weight * np.append(left, charges.uncollected.sum(axis=(0, 1)))
        modes = network.lanes.mode[plan.lanes]
        carried = np.column_stack([flow_weights(network, plan), charges.flows])
        for mode in dict.fromkeys(modes.tolist()):
            self._modes[mode] = self._modes.get(mode, 0.0) + weight * carried[modes == mode].sum(axis=0)

    def rows(self) -> list[dict[str, Any]]:
        """The tiers add up to the totals, the modes to transport, and the energies to a part of the plants.

        Quantities are weights. Demand that goes unserved is a tier of its own, as are returns that are left.
        The scopes divide the CO2 alone, and a plan without any has none.
        """
        network, used = self._network, np.flatnonzero(self._energy[:, 0])
        tiers = [f"{kind}s" for kind in network.node_types[: len(self._places)]]
        carried = np.array(list(self._modes.values()))
        return [
            *_sums("tier", tiers, self._places),
            *_sums("tier", ["transport"] * len(carried), carried),
            *_sums("tier", ["unserved"] * bool(self._unserved[0, 0]), self._unserved),
            *_sums("tier", ["uncollected"] * bool(self._uncollected[0, 0]), self._uncollected),
            *_sums("mode", [network.lanes.mode_names[mode] for mode in self._modes], carried),
            *_sums("energy", [network.energy.names[row] for row in used], self._energy[used]),
            *_sums("scope", [f"scope {scope}" for scope in CO2_SCOPES if self._scopes.any()], self._scopes),
        ]


def _sums(by: str, names: Sequence[str], figures: Floats) -> Iterator[dict[str, Any]]:
    labels = np.array(names, object)
    for name in dict.fromkeys(names):
        sums = figures[labels == name].sum(axis=0).tolist()
        yield {"by": by, "name": name or None, **dict(zip(_FIGURES, sums, strict=True))}
