"""How long this machine takes to audit a plan over all the blocks, timed on a stand-in plan for a few."""

import math
import time
import weakref
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gsc_hpc.model.audit import audit
from gsc_hpc.model.blocks import Blocks
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import BlockPlan, Plan
from gsc_hpc.util.arrays import Floats

LONG_ENOUGH = 0.02  # seconds, to be timed
TOO_LONG_TO_REPEAT = 0.3
LEAST_SHARE = 0.2  # of the mean time of a block, where noise has eaten the difference
_TIMED: dict[int, float] = {}  # by the id of a network that is alive


class _Timing(NamedTuple):
    blocks: int
    seconds: float


def audit_seconds(network: Network) -> float:
    """0 without several blocks. It is measured once for each network."""
    if network.blocks is None:
        return 0.0
    if id(network) not in _TIMED:
        _TIMED[id(network)] = _timed(network, network.blocks)
        weakref.finalize(network, _TIMED.pop, id(network), None)
    return _TIMED[id(network)]


def _timed(network: Network, blocks: Blocks) -> float:
    """What an audit does only once is left out, by taking off the time for a single block.

    Short spans are timed on the processor. Other programs' share of it is taken over the whole rehearsal.
    """
    total = math.prod(blocks.shape)
    if total == 1:
        return 0.0
    started = time.monotonic()
    started_on_processor = time.thread_time()
    single = _audit_of_first(network, 1)
    several = _audit_of_first(network, count := 2)
    while several.seconds < LONG_ENOUGH + 2 * single.seconds and (count := 3 * count) <= total // 4:
        several = _audit_of_first(network, count)
    each = (several.seconds - single.seconds) / (several.blocks - 1)
    on_processor = time.thread_time() - started_on_processor
    slowdown = (time.monotonic() - started) / on_processor if on_processor >= LONG_ENOUGH else 1.0
    return slowdown * total * max(each, LEAST_SHARE * several.seconds / several.blocks)


def _audit_of_first(network: Network, count: int) -> _Timing:
    """A short one is done twice, since it may have met a garbage collection."""
    few = first_blocks(network, count)
    plan, times = stand_in_plan(few), list[float]()
    while len(times) < 2 and sum(times) < TOO_LONG_TO_REPEAT:
        started = time.thread_time()
        audit(few, plan)
        times.append(time.thread_time() - started)
    return _Timing(sum(map(len, plan.plans)), min(times))


def first_blocks(network: Network, count: int) -> Network:
    """With about this many, from the first periods and scenarios."""
    assert network.blocks
    blocks = network.blocks
    scenarios = min(count, len(blocks.scenarios))
    periods = min(math.ceil(count / scenarios), len(blocks.periods))
    few = blocks._replace(
        periods=blocks.periods[:periods],
        scenarios=blocks.scenarios[:scenarios],
        probability=np.full(scenarios, 1 / scenarios),
        quantity=blocks.quantity[:periods, :scenarios],
        changes=tuple(x for x in blocks.changes if x.period < periods and x.scenario < scenarios),
        declared=None,
    )
    limits = tuple(x for x in network.limits if x.period < periods and x.scenario < scenarios)
    return replace(network, blocks=few, limits=limits)


def stand_in_plan(network: Network) -> BlockPlan:
    """Every site runs, and each order takes its customer's first lane. It is seldom feasible."""
    assert network.blocks
    lanes, terms = network.lanes, network.terms
    design = np.searchsorted(network.options.site, np.arange(len(network.sites))).astype(np.int32)
    first_lane = np.full(network.n_nodes, len(lanes), np.int32)
    np.minimum.at(first_lane, lanes.destination, np.arange(len(lanes), dtype=np.int32))
    lane = first_lane[network.first_customer :]
    lane = lane[terms.orders.customer] if terms else lane
    orders = np.argsort(lane, kind="stable")
    orders = orders[lane[orders] < len(lanes)]

    def plan(quantity: Floats) -> Plan:
        used = orders[quantity[orders] > 0]
        product = terms.orders.product[used] if terms else None
        return Plan(design, lane[used], quantity[used], np.zeros(len(network.energy)), product)

    return BlockPlan(tuple(tuple(map(plan, row)) for row in network.blocks.quantity))
