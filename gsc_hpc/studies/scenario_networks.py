"""Networks that differ from another in their scenarios."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from gsc_hpc.model.block_networks import BlockNetworks, figure_at, with_quantities
from gsc_hpc.model.blocks import EACH, NO_METRIC, POOLED, Blocks, Change
from gsc_hpc.model.derived import with_horizon
from gsc_hpc.model.network import Limit, Network
from gsc_hpc.util.arrays import Floats, Ints

_Rule = TypeVar("_Rule", Change, Limit)


def with_blocks(network: Network, blocks: Blocks) -> Network:
    """Orders that no block has are dropped."""
    mean = blocks.quantity.mean(axis=(0, 1))
    network = with_quantities(network, mean)
    if len(network.orders.quantity) < len(mean):
        blocks = blocks._replace(quantity=np.ascontiguousarray(blocks.quantity[..., mean > 0]))
    return replace(with_horizon(network, blocks._replace(declared=None)), converter=None)


def with_scenarios(network: Network, chosen: Sequence[int], probability: Floats | None = None) -> Network:
    """Only these, in this order; one may come several times. By default they are equally likely."""
    blocks, copies = network.horizon, defaultdict(list)
    for new, old in enumerate(chosen):
        copies[old].append(new)

    def renumbered(rules: Sequence[_Rule]) -> tuple[_Rule, ...]:
        return tuple(
            rule._replace(scenario=new) if isinstance(rule, Change) else replace(rule, scenario=new)
            for rule in rules
            for new in (copies.get(rule.scenario, ()) if rule.scenario >= 0 else [rule.scenario])
        )

    blocks = blocks._replace(
        scenarios=tuple(blocks.scenarios[old] for old in chosen),
        probability=np.full(len(chosen), 1 / len(chosen)) if probability is None else probability,
        quantity=np.ascontiguousarray(blocks.quantity[:, list(chosen)]),
        changes=renumbered(blocks.changes),
    )
    return with_blocks(replace(network, limits=renumbered(network.limits)), blocks)


def is_expected(limit: Limit) -> bool:
    return limit.scenario == POOLED


def has_expected_limits(network: Network) -> bool:
    """Whether limits tie the flows of its scenarios together. A count of sites is the same in all."""
    return any(is_expected(limit) and limit.metric != "sites" for limit in network.limits)


def simplest_form(network: Network) -> Network:
    """A network of one scenario as it is best solved: without blocks if it has one period."""
    blocks = network.horizon
    is_single = len(blocks.periods) == 1
    limits = tuple(replace(x, scenario=EACH, period=EACH if is_single else x.period) for x in network.limits)
    network = with_horizon(replace(network, limits=limits), blocks._replace(risk_weight=0.0))
    return BlockNetworks(network).block(0, 0) if is_single else network


def mean_network(network: Network) -> Network:
    """One scenario, in which every figure is its expectation. Limits that name a scenario are left out."""
    blocks = network.horizon
    common = tuple(change for change in blocks.changes if change.scenario == EACH)
    mean = blocks._replace(
        scenarios=("mean",),
        probability=np.ones(1),
        quantity=np.einsum("tso,s->to", blocks.quantity, blocks.probability)[:, None],
        changes=common + _changes_to_mean(network, common),
    )
    return with_blocks(replace(network, limits=tuple(x for x in network.limits if x.scenario < 0)), mean)


def _changes_to_mean(network: Network, common: tuple[Change, ...]) -> tuple[Change, ...]:
    """Those that take each figure from where the `common` changes leave it to its mean."""
    blocks, touched = network.horizon, defaultdict(list)
    for change in blocks.changes:
        if change.scenario != EACH:
            touched[change.figure, change.metric].append(change.rows)
    # A factor of 1 for each figure, so that every block has its array.
    neutral = [Change(*key, np.unique(np.concatenate(rows)), np.nan, 1.0) for key, rows in touched.items()]
    every, usual = (
        BlockNetworks(with_horizon(network, blocks._replace(changes=(*neutral, *changes))))
        for changes in (blocks.changes, common)
    )
    found: list[Change] = []
    for period in range(len(blocks.periods) if neutral else 0):
        means = [np.zeros(len(change.rows)) for change in neutral]
        for scenario in np.flatnonzero(blocks.probability).tolist():
            block = every.block(period, scenario)
            for change, mean in zip(neutral, means, strict=True):
                mean += blocks.probability[scenario] * _cells(block, change)
        block = usual.block(period, 0)
        for change, mean in zip(neutral, means, strict=True):
            found += _fewest_changes(change._replace(period=period), _cells(block, change), mean)
    return tuple(found)


def _cells(network: Network, change: Change) -> Floats:
    array = np.atleast_1d(figure_at(network, change.figure))
    return array[change.rows] if change.metric == NO_METRIC else array[change.rows, change.metric]


def _fewest_changes(change: Change, before: Floats, after: Floats) -> list[Change]:
    """Cells that grow by the same ratio share a factor, and the others share values."""
    scales = np.isfinite(before) & np.isfinite(after) & (before > 0)
    is_set = ~scales & (before != after)
    ratios = np.round(after[scales] / before[scales], 12)

    def groups(rows: Ints, keys: Floats) -> list[tuple[float, Ints]]:
        order = np.argsort(keys, kind="stable")
        distinct, starts = np.unique(keys[order], return_index=True)
        return list(zip(distinct.tolist(), np.split(rows[order], starts[1:]), strict=False))

    return [
        *(change._replace(rows=rows, factor=ratio) for ratio, rows in groups(change.rows[scales], ratios)),
        *(change._replace(rows=rows, value=x) for x, rows in groups(change.rows[is_set], after[is_set])),
    ]
