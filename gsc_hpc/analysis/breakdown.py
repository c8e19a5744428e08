"""A plan's cost, CO2 and water by tier, by transport mode and by energy."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gsc_hpc.network.charges import closed_charges, running_charges
from gsc_hpc.network.model import METRICS, Floats, Network
from gsc_hpc.network.plan import CLOSED, Plan


def sent_by(network: Network, plan: Plan) -> Floats:
    """What leaves each node."""
    return np.bincount(network.lanes.origin[plan.lanes], plan.quantity, network.n_nodes).astype(float)


def node_charges(network: Network, plan: Plan) -> Floats:
    """All that is charged at each node: everything but transport."""
    sent, charges = sent_by(network, plan), np.zeros((network.n_nodes, len(METRICS)))
    charges[: network.first_site] = network.suppliers.unit * sent[: network.first_site, None]
    charges[network.first_site : network.first_customer] = closed_charges(network)
    running = np.flatnonzero(plan.design != CLOSED)
    node, option = network.first_site + running, plan.design[running]
    charges[node] = running_charges(network)[option] + network.options.unit[option] * sent[node, None]
    np.add.at(charges, network.first_site + network.energy.site, _energy_charges(network, plan))
    return charges


def lane_charges(network: Network, plan: Plan) -> Floats:
    return network.lanes.unit[plan.lanes] * plan.quantity[:, None]


def _energy_charges(network: Network, plan: Plan) -> Floats:
    return network.energy.unit * plan.production[:, None]


def breakdown(network: Network, plan: Plan) -> list[dict[str, Any]]:
    """The tiers add up to the totals, the modes to transport, and the energies to a part of the plants."""
    upstream, lanes = slice(network.first_customer), network.lanes
    tiers = [f"{kind}s" for kind in network.node_types[upstream]]
    modes = [lanes.mode_names[mode] for mode in lanes.mode[plan.lanes]]
    carried, used = lane_charges(network, plan), np.flatnonzero(plan.production)
    energies = [network.energy.names[row] for row in used]
    return [
        *_sums("tier", tiers, sent_by(network, plan)[upstream], node_charges(network, plan)[upstream]),
        *_sums("tier", ["transport"] * len(modes), plan.quantity, carried),
        *_sums("mode", modes, plan.quantity, carried),
        *_sums("energy", energies, plan.production[used], _energy_charges(network, plan)[used]),
    ]


def _sums(by: str, names: Sequence[str], quantity: Floats, charges: Floats) -> Iterator[dict[str, Any]]:
    labels = np.array(names, object)
    for name in dict.fromkeys(names):
        rows = labels == name
        figures = dict(zip(METRICS, charges[rows].sum(axis=0).tolist(), strict=True))
        yield {"by": by, "name": name or None, "quantity": float(quantity[rows].sum()), **figures}
