"""Each block as a network of its own: the tables after its changes. Unchanged arrays are shared."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import is_dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np

from gsc_hpc.model.blocks import EACH, NO_METRIC, Change
from gsc_hpc.model.figures import FIGURES
from gsc_hpc.model.network import N_METRICS, Limit, Network
from gsc_hpc.model.optional import Orders
from gsc_hpc.model.scopes import FIRST_SCOPE, Co2Scopes, co2_column, scope_shares, shares_of
from gsc_hpc.util.arrays import Floats, Ints, Longs

# The figures from which the lanes' `unit`, `load` and `trip` are worked out.
_FOLDED = (
    "lanes.own_",
    "lanes.rates.",
    "optional.lanes.own_",
    "optional.lane_products.own_",
    "optional.modes.",
)
_CACHED_LANES = 2 * 10**6  # over all the networks with changed rates that are kept


class BlockNetworks:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.blocks = network.horizon
        self._changes: dict[tuple[int, int], list[int]] = defaultdict(list)
        for number, change in enumerate(self.blocks.changes):
            self._changes[change.period, change.scenario].append(number)
        self._is_folded = [change.figure.startswith(_FOLDED) for change in self.blocks.changes]
        # A block's prices are its own, after changes, and no longer those that the tables give.
        declared = network.declared._replace(prices=None) if network.declared else None
        self._base = replace(network, blocks=None, converter=None, declared=declared)
        rows = len(network.lanes) + len(network.lane_products.lane)
        cache = lru_cache(maxsize=1 + _CACHED_LANES // max(rows, 10**4))
        self._with_rates = cache(partial(_after_numbered, self._base, self.blocks.changes))

    def changes(self, period: int, scenario: int) -> list[int]:
        """The numbers of those that apply, in order."""
        keys = ((t, s) for t in (period, EACH) for s in (scenario, EACH))
        return sorted(number for key in keys for number in self._changes.get(key, ()))

    @cached_property
    def kinds(self) -> Longs:
        """(periods, scenarios) the same number for blocks to which the same changes apply."""
        n_periods, n_scenarios = self.blocks.shape
        period = np.array([t if (t, EACH) in self._changes else EACH for t in range(n_periods)])
        scenario = np.array([s if (EACH, s) in self._changes else EACH for s in range(n_scenarios)])
        kinds = (period[:, None] + 1) * (n_scenarios + 1) + scenario + 1
        for number, block in enumerate(block for block in self._changes if EACH not in block):
            kinds[block] = -1 - number
        return np.unique(kinds, return_inverse=True)[1].reshape(kinds.shape)

    def first_of_each_kind(self) -> list[tuple[int, int]]:
        """Their periods and scenarios."""
        numbers = np.unique(self.kinds, return_index=True)[1].tolist()
        return [divmod(number, self.blocks.shape[1]) for number in numbers]

    def distinct(self) -> Iterator[Network]:
        """One block of each kind."""
        return (self.block(*block) for block in self.first_of_each_kind())

    def block(self, period: int, scenario: int, previous: Ints | None = None) -> Network:
        """It has the limits that hold in this block alone.

        Args:
            period: Its number.
            scenario: Its number.
            previous: The design of the period before, whose rows then count as the existing ones.
        """
        changes, numbers = self.blocks.changes, self.changes(period, scenario)
        folded = tuple(number for number in numbers if self._is_folded[number])
        network = self._with_rates(folded) if folded else self._base
        network = _changed(network, [changes[number] for number in numbers if not self._is_folded[number]])
        if previous is not None:
            existing = np.isin(np.arange(len(network.options)), previous)
            network = replace(network, options=replace(network.options, existing=existing))
        limits = tuple(
            _in_one_block(limit)
            for limit in network.limits
            if limit.period in (EACH, period) and limit.scenario in (EACH, scenario)
        )
        price = None if self.blocks.price is None else self.blocks.price[period, scenario]
        return replace(with_quantities(network, self.blocks.quantity[period, scenario], price), limits=limits)


def after_changes(network: Network, changes: Sequence[Change]) -> Network:
    """With these applied in order, whatever their periods and scenarios."""
    if not any(change.figure.startswith(_FOLDED) for change in changes):
        return _changed(network, changes)
    lanes = network.lanes
    if lanes.own_unit is None:
        has_rates = lanes.rates is not None and lanes.rates.has_charges
        network = replace(
            network, lanes=replace(lanes, own_unit=np.zeros_like(lanes.unit) if has_rates else lanes.unit)
        )
    return _with_rates_folded(_changed(network, changes))


def _after_numbered(network: Network, changes: Sequence[Change], numbers: tuple[int, ...]) -> Network:
    return after_changes(network, [changes[number] for number in numbers])


def with_quantities(network: Network, quantity: Floats, price: Floats | None = None) -> Network:
    """With this demand, one figure for each order as in `Blocks.quantity`.

    A network that has prices takes these, if any are given.
    """
    if (optional := network.optional) is None:
        return replace(network, customers=replace(network.customers, demand=quantity.copy()))
    orders = Orders._make(column[quantity > 0] for column in (*optional.orders[:2], quantity))
    demand = orders.weights(optional.products, len(network.customers))
    if optional.price is not None:
        optional = optional._replace(price=(optional.price if price is None else price)[quantity > 0])
    return replace(
        network,
        customers=replace(network.customers, demand=demand),
        optional=optional._replace(orders=orders),
    )


def with_default_parts(network: Network) -> Network:
    """With them stored. Customers that never order then lose their column of `Blocks.quantity`."""
    if network.optional:
        return network
    optional, blocks = network.optional_or_defaults(), network.blocks
    if blocks:
        blocks = blocks.taking(np.s_[:, :, optional.orders.customer])
    return replace(network, optional=optional, blocks=blocks)


def _in_one_block(limit: Limit) -> Limit:
    return replace(limit, period=EACH, scenario=EACH)


def _changed(network: Network, changes: Sequence[Change]) -> Network:
    figures: dict[str, Any] = {}
    for change in changes:
        if change.figure not in figures:
            figures[change.figure] = np.array(figure_at(network, change.figure))
        array = np.atleast_1d(figures[change.figure])
        if change.metric >= FIRST_SCOPE:
            network = _with_scope_changed(network, array[:, co2_column(network)], change)
            continue
        cells = change.rows if change.metric == NO_METRIC else (change.rows, change.metric)
        if np.isnan(change.value):  # inf is a blank, which a factor leaves so
            is_blank = np.isinf(array[cells])
            array[cells] = np.where(is_blank, np.inf, np.where(is_blank, 0.0, array[cells]) * change.factor)
        else:
            array[cells] = change.value
    for path, array in figures.items():
        network = with_figure(network, path, array if array.ndim else float(array))
    return network


def _with_scope_changed(network: Network, co2: Floats, change: Change) -> Network:
    """With the new shares. It writes the new sums into `co2`."""
    shares = scope_shares(network, change.figure).copy()
    parts = co2[change.rows, None] * shares[change.rows]
    part = parts[:, change.metric - FIRST_SCOPE]
    part[:] = part * change.factor if np.isnan(change.value) else change.value
    co2[change.rows] = parts.sum(axis=1)
    shares[change.rows] = shares_of(parts, shares[change.rows])
    return replace(network, scopes=Co2Scopes({**network.scopes.shares, change.figure: shares}))


def figure_at(record: Any, path: str) -> Any:
    if path in FIGURES:
        return record.figure(path)
    for name in path.split("."):
        record = getattr(record, name)
    return record


def with_figure(record: Any, path: str, value: Any) -> Any:
    if path in FIGURES:
        return replace(record, optional=record.optional.with_figures({path: value}))
    name, _, rest = path.partition(".")
    parts = {name: with_figure(getattr(record, name), rest, value) if rest else value}
    return replace(record, **parts) if is_dataclass(record) else record._replace(**parts)  # type: ignore[type-var]


def _with_rates_folded(network: Network) -> Network:
    """Work out again what the solvers read from the lanes' own figures and their modes'."""
    lanes, optional = network.lanes, network.optional
    assert lanes.own_unit is not None
    km = np.nan_to_num(lanes.km)[:, None]

    def by_lane(figures: Floats, missing: float = 0.0) -> Floats:
        absent = np.full((len(lanes.mode_names) - len(figures), *figures.shape[1:]), missing)
        return np.concatenate([figures, absent])[lanes.mode]

    rates = np.zeros((len(lanes), N_METRICS))
    if lanes.rates is not None:
        rates = by_lane(lanes.rates.unit) + km * by_lane(lanes.rates.per_km)
    if optional:
        own, named, modes = optional.lanes, optional.lane_products, optional.modes
        optional = optional._replace(
            lanes=own._replace(
                load=np.where(np.isfinite(own.own_load), own.own_load, by_lane(modes.load, np.inf)),
                trip=own.own_trip + (by_lane(modes.trip) + km * by_lane(modes.trip_per_km)),
            ),
            lane_products=named._replace(
                unit=named.own_unit + optional.products.weight[named.product, None] * rates[named.lane]
            ),
        )
    return replace(network, lanes=replace(lanes, unit=lanes.own_unit + rates), optional=optional)
