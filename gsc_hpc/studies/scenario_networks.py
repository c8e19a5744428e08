"""Networks that differ from another in their scenarios."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import TypeVar

import numpy as np

from gsc_hpc.model.block_networks import BlockNetworks, figure_at, with_figure, with_quantities
from gsc_hpc.model.blocks import EACH, NO_METRIC, POOLED, Blocks, Change
from gsc_hpc.model.derived import with_horizon
from gsc_hpc.model.network import Limit, Network
from gsc_hpc.model.operations import ANY, Returns
from gsc_hpc.model.scopes import FIRST_SCOPE, SCOPE_METRICS, co2_column, in_scopes
from gsc_hpc.util.arrays import Floats, Ints

_Rule = TypeVar("_Rule", Change, Limit)
_RETURNED = ("optional.returns.rate", "optional.returns.quantity")


def with_blocks(network: Network, blocks: Blocks) -> Network:
    """Orders that no block has are dropped."""
    mean = blocks.quantity.mean(axis=(0, 1))
    network = with_quantities(network, mean)
    if len(network.orders.quantity) < len(mean):
        blocks = blocks.taking(np.s_[..., mean > 0])
    return replace(with_horizon(network, blocks._replace(declared=None)), converter=None)


def with_scenarios(network: Network, chosen: Sequence[int], probability: Floats | None = None) -> Network:
    """Only these, in this order; one may come several times. By default they are equally likely."""
    picked = picked_scenarios(network, chosen, probability)
    return with_blocks(picked, picked.horizon)


def picked_scenarios(network: Network, chosen: Sequence[int], probability: Floats | None = None) -> Network:
    """The same with all the orders as they were, ready for `with_blocks`."""
    blocks, copies = network.horizon, defaultdict(list)
    for new, old in enumerate(chosen):
        copies[old].append(new)

    def renumbered(rules: Sequence[_Rule]) -> tuple[_Rule, ...]:
        return tuple(
            rule._replace(scenario=new) if isinstance(rule, Change) else replace(rule, scenario=new)
            for rule in rules
            for new in (copies.get(rule.scenario, ()) if rule.scenario >= 0 else [rule.scenario])
        )

    blocks = blocks.taking(np.s_[:, list(chosen)])._replace(
        scenarios=tuple(blocks.scenarios[old] for old in chosen),
        probability=np.full(len(chosen), 1 / len(chosen)) if probability is None else probability,
        changes=renumbered(blocks.changes),
    )
    return _with_returns_copied(replace(network, limits=renumbered(network.limits), blocks=blocks), copies)


def _with_returns_copied(network: Network, copies: Mapping[int, list[int]]) -> Network:
    """A row that names a scenario, once for each copy of it. Changes follow the rows that they picked."""
    returns = network.returns
    if (returns.scenario == ANY).all():
        return network
    scenarios = [[ANY] if old == ANY else copies.get(old, []) for old in returns.scenario.tolist()]
    source = np.repeat(np.arange(len(scenarios)), [len(each) for each in scenarios])
    returns = Returns._make(column[source] for column in returns)
    returns = returns._replace(scenario=np.array(list(chain(*scenarios)), np.int32))
    changes = [
        x._replace(rows=np.flatnonzero(np.isin(source, x.rows)).astype(np.int32))
        if x.figure in _RETURNED
        else x
        for x in network.horizon.changes
    ]
    return with_horizon(
        with_figure(network, "optional.returns", returns), network.horizon.with_changes(changes)
    )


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
        quantity=_expected(blocks.quantity, blocks),
        changes=common + _changes_to_mean(network, common),
    )
    if blocks.price is not None:  # by quantity, which keeps the expected revenue
        revenue = _expected(blocks.price * blocks.quantity, blocks)
        mean = mean._replace(price=revenue / np.where(mean.quantity > 0, mean.quantity, 1.0))
    if (named := network.returns.scenario).size:
        network = with_figure(network, "optional.returns.scenario", np.full_like(named, ANY))
    return with_blocks(replace(network, limits=tuple(x for x in network.limits if x.scenario < 0)), mean)


def _expected(figures: Floats, blocks: Blocks) -> Floats:
    """(periods, 1, orders)"""
    return np.asarray(np.einsum("tso,s->to", figures, blocks.probability)[:, None])


def _changes_to_mean(network: Network, common: tuple[Change, ...]) -> tuple[Change, ...]:
    """Those that take each figure from where the `common` changes leave it to its mean."""
    blocks, touched = network.horizon, defaultdict(list)
    for change in blocks.changes:
        if change.scenario != EACH:
            touched[change.figure, change.metric].append(change.rows)
    for figure in dict.fromkeys(figure for figure, metric in touched if metric >= FIRST_SCOPE):
        if whole := touched.pop((figure, co2_column(network)), None):  # its parts then stand for it
            for scope in range(len(SCOPE_METRICS)):
                touched[figure, FIRST_SCOPE + scope] += whole
    named = network.returns.scenario
    for figure in _RETURNED if (named != ANY).any() else ():
        touched[figure, NO_METRIC].append(np.flatnonzero(named != ANY).astype(np.int32))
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
                cells = _cells(block, change)
                if change.figure in _RETURNED:  # a row gives nothing in the scenarios that it does not name
                    cells = cells * np.isin(named[change.rows], (ANY, scenario))
                mean += blocks.probability[scenario] * cells
        block = usual.block(period, 0)
        for change, mean in zip(neutral, means, strict=True):
            found += _fewest_changes(change._replace(period=period), _cells(block, change), mean)
    return tuple(found)


def _cells(network: Network, change: Change) -> Floats:
    array = np.atleast_1d(figure_at(network, change.figure))
    if change.metric >= FIRST_SCOPE:
        return in_scopes(network, change.figure, array)[change.rows, change.metric - FIRST_SCOPE]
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
