"""The best flows of one design in every block, by a deadline."""

import math
import threading
import time

from gsc_hpc.model.block_networks import BlockNetworks
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import BlockPlan, Plan
from gsc_hpc.util.arrays import Ints, Mask

Paths = list[tuple[Plan, ...] | None]  # for each scenario a plan for each period, or None if it is not served


def flows_by(
    deadline: float, network: Network, design: Ints, suppliers: Mask | None, has_kernels: bool
) -> Paths | None:
    """None if the time ran out. `deadline` is a `time.monotonic()` reading, or inf."""
    from gsc_hpc.flow.blocks.design_flows import flows_of_design
    from gsc_hpc.kernels.work import BUDGET, work_counter

    if (seconds := deadline - time.monotonic()) <= 0:
        return None
    work = work_counter()
    timer = threading.Timer(seconds, work.__setitem__, (BUDGET, -1))
    if seconds < math.inf:
        timer.start()
    try:
        paths = flows_of_design(network, design, suppliers, has_kernels, work)
    finally:
        timer.cancel()
    return None if work[BUDGET] < 0 and None in paths else paths


def whole_plan(paths: Paths | None) -> BlockPlan | None:
    """None unless every scenario is served."""
    served = [path for path in paths or () if path]
    return BlockPlan(tuple(zip(*served, strict=True))) if paths and len(served) == len(paths) else None


def has_whole_lanes(network: Network) -> bool:
    """Whether single sources, trips or least flows make a design's flows more than an LP."""
    assert network.blocks
    if network.terms is None:
        return False
    is_changed = any(
        change.figure.startswith(("terms.lanes", "terms.modes")) for change in network.blocks.changes
    )
    blocks = BlockNetworks(network).distinct() if is_changed else [network]
    return bool(network.terms.customers.sourcing.any()) or any(
        block.terms and (block.terms.lanes.trip.any() or block.terms.lanes.min_flow.any()) for block in blocks
    )
