"""The preset `paper` is the search as published, so it refuses what the paper's model lacks."""

import numpy as np

from gsc_hpc.config.settings import Settings
from gsc_hpc.errors import InputError
from gsc_hpc.model.network import Network


def check_preset(network: Network, settings: Settings) -> None:
    if settings.preset == "paper" and network.format_version > 1:
        used = ", ".join(features_beyond_paper(network)) or "further columns or tables"
        raise InputError(
            f"--preset paper is the search as published, whose model lacks what this network uses: {used}. "
            "Leave --preset out."
        )


def features_beyond_paper(network: Network) -> list[str]:
    horizon = network.horizon
    customers = network.customer_rules
    lanes = network.lane_rules
    modes = network.mode_trips
    metrics = {limit.metric for limit in network.limits}
    has_minimum = network.has_figure("options.min_throughput") or network.has_figure(
        "suppliers.min_throughput"
    )
    has_trips = any(part.any() for part in (lanes.trip, modes.trip, modes.trip_per_km))
    is_used = {
        "periods": horizon.has_periods,
        "scenarios": horizon.has_scenarios,
        "changes": network.format_version == 3 and not (horizon.has_periods or horizon.has_scenarios),
        "products": network.has_products,
        "a bill of materials (bom)": len(network.bom.product),
        "products by site (site_products)": len(network.site_products.node),
        "lanes by product": len(network.lane_products.lane),
        "any lanes (within a tier, backwards or past a tier)": _has_other_lanes(network),
        "modes with an origin_type and a destination_type": any(modes.origin_type),
        "single sourcing (single_source)": customers.sourcing.any(),
        "least throughputs (min_throughput)": has_minimum,
        "least flows (min_flow)": network.has_figure("lanes.min_flow"),
        "suppliers that are chosen like sites": network.supplier_rules.is_chosen.any(),
        "groups": any(network.groups),
        "limits on throughput": "throughput" in metrics,
        "unserved demand (unserved_cost)": network.has_figure("customers.unserved_cost"),
        "a customer's greatest distance (max_km)": network.has_figure("customers.max_km"),
        "a mean distance (mean_km)": "mean_km" in metrics,
        "a service level": "service" in metrics,
        "trips (load, trip_cost)": has_trips or np.isfinite(np.append(lanes.load, modes.load)).any(),
    }
    return [name for name, used in is_used.items() if used]


def _has_other_lanes(network: Network) -> bool:
    """Any but those from a tier to the next one present, or from a plant to a customer."""
    tier = np.repeat(np.arange(4, dtype=np.int8), network.size)
    present = np.flatnonzero(network.size)
    is_usual = np.zeros((4, 4), bool)
    is_usual[present[:-1], present[1:]] = is_usual[1, 3] = True
    return not is_usual[tier[network.lanes.origin], tier[network.lanes.destination]].all()
