"""How long this machine takes to audit a plan, timed on a stand-in plan for a small part of the network."""

import math
import time
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from gsc_hpc.model.audit import audit
from gsc_hpc.model.derived import first_blocks, first_customers
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import BlockPlan, Plan
from gsc_hpc.util.arrays import Floats

FIRST_ORDERS = 300  # in the smallest part
LONG_ENOUGH = 0.02  # seconds, to be timed
TOO_LONG_TO_REPEAT = 0.3
LEAST_SHARE = 0.2  # of the mean time of an order, where noise has eaten the difference
_TIMED: WeakKeyDictionary[Network, float] = WeakKeyDictionary()


class _Timing(NamedTuple):
    orders: int  # in all its blocks
    seconds: float


def audit_seconds(network: Network) -> float:
    """For all blocks. It is measured once for each network."""
    if network not in _TIMED:
        _TIMED[network] = _timed(network)
    return _TIMED[network]


def _timed(network: Network) -> float:
    """The line through the times of a small part and a larger one, so that what is done once counts once.

    Short spans are timed on the processor. Other programs' share of it is taken over the whole rehearsal.
    """
    total = network.horizon.quantity.size
    if not total:
        return 0.0
    started = time.monotonic()
    started_on_processor = time.thread_time()
    small = large = _audit_of_part(network, min(len(network.orders.quantity), FIRST_ORDERS))
    wanted = 2 * small.orders
    while wanted <= total and large.seconds < LONG_ENOUGH + 2 * small.seconds:
        large = _audit_of_part(network, wanted)
        wanted = 3 * large.orders
    each = large.seconds / large.orders
    if large.orders > small.orders:
        each = max((large.seconds - small.seconds) / (large.orders - small.orders), LEAST_SHARE * each)
    on_processor = time.thread_time() - started_on_processor
    slowdown = (time.monotonic() - started) / on_processor if on_processor >= LONG_ENOUGH else 1.0
    return slowdown * (large.seconds + each * (total - large.orders))


def _audit_of_part(network: Network, orders: int) -> _Timing:
    """Of the first blocks, or the first customers of one, that have at least so many orders.

    A short audit is done twice, since it may have met a garbage collection.
    """
    in_block = len(network.orders.quantity)
    part = first_blocks(network, math.ceil(orders / in_block))
    if orders < in_block:
        part = first_customers(part, int(network.orders.customer[orders - 1]) + 1)
    plan = stand_in_plan(part)
    times: list[float] = []
    while len(times) < 2 and sum(times) < TOO_LONG_TO_REPEAT:
        started = time.thread_time()
        audit(part, plan)
        times.append(time.thread_time() - started)
    return _Timing(part.horizon.quantity.size, min(times))


def stand_in_plan(network: Network) -> BlockPlan:
    """Every site runs, and each order takes its customer's first lane. It is seldom feasible."""
    lanes = network.lanes
    design = np.searchsorted(network.options.site, np.arange(len(network.sites))).astype(np.int32)
    first_lane = np.full(network.n_nodes, len(lanes), np.int32)
    np.minimum.at(first_lane, lanes.destination, np.arange(len(lanes), dtype=np.int32))
    lane = first_lane[network.first_customer + network.orders.customer]
    orders = np.argsort(lane, kind="stable")
    orders = orders[lane[orders] < len(lanes)]

    def plan(quantity: Floats) -> Plan:
        used = orders[quantity[orders] > 0]
        return Plan(
            design, lane[used], quantity[used], np.zeros(len(network.energy)), network.orders.product[used]
        )

    return BlockPlan(tuple(tuple(map(plan, row)) for row in network.horizon.quantity))
