"""Networks made from another, for the questions that are asked about it."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gsc_hpc.errors import InputError
from gsc_hpc.model.block_networks import BlockNetworks, figure_at, with_default_parts, with_figure
from gsc_hpc.model.blocks import EACH, NO_METRIC, POOLED, Blocks, Change
from gsc_hpc.model.figures import FIGURES
from gsc_hpc.model.income import without_income
from gsc_hpc.model.network import METRICS, Limit, Network
from gsc_hpc.model.operations import Returns
from gsc_hpc.model.optional import CustomerRules, OptionalParts, Orders
from gsc_hpc.model.places_and_lanes import Options
from gsc_hpc.model.scopes import FIRST_SCOPE, with_scope_rows
from gsc_hpc.util.arrays import Floats, Mask
from gsc_hpc.util.wording import listed

_EMPHASIS = 1e4  # of the period whose total is minimised
_PRICES = ("co2_price", "water_price")
_SOCIAL = ("options.social_cost", "options.risk_rate", "options.risk_loss")
_STORED_AS = {
    "site_products": "optional.site_products",
    "lane_products": "optional.lane_products",
    "lane_rules": "optional.lanes",
    "mode_trips": "optional.modes",
    "supplier_rules": "optional.suppliers",
    "customer_rules": "optional.customers",
    "unserved_metric": "optional.unserved_metric",
    "site_recipes": "optional.site_recipes",
    "stock": "optional.stock",
    "tariffs": "optional.tariffs",
}
_CHARGES = {
    "suppliers": ("unit",),
    "supplier_rules": ("fixed",),
    "options": ("opening", "fixed", "closing", "unit", "social_cost", "risk_loss"),
    "energy": ("unit",),
    "site_products": ("unit",),
    "lanes": ("unit", "own_unit"),
    "lanes.rates": ("unit", "per_km"),
    "lane_rules": ("trip", "own_trip"),
    "lane_products": ("unit", "own_unit"),
    "mode_trips": ("trip", "trip_per_km"),
    "site_recipes": ("unit",),
    "stock": ("holding",),
    "tariffs": ("unit_cost", "cost_per_km", "step_cost"),
}
_CHANGED_CHARGES = (
    *_PRICES,
    *_SOCIAL,
    "customers.unserved_cost",
    *(f"optional.tariffs.{column}" for column in _CHARGES["tariffs"]),
)


def has_stock_or_returns(network: Network) -> bool:
    """If so, a block cannot be taken for a network of its own: these tables look at the others."""
    return bool(len(network.stock.node) or len(network.returns.returned))


def with_lanes(network: Network, rows: NDArray[np.integer]) -> Network:
    """Only these lanes, given in ascending order."""
    lanes = network.lanes
    if len(rows) == len(lanes):
        return network
    columns: dict[str, Any] = {
        name: value[rows] for name, value in vars(lanes).items() if isinstance(value, np.ndarray)
    }
    return replace(
        network,
        lanes=replace(lanes, **columns),
        optional=network.optional and network.optional.with_lanes(rows),
    )


def with_options(network: Network, is_kept: Mask) -> Network:
    """One block's network with only these options. Every site must keep one."""
    options = network.options
    columns: dict[str, Any] = {
        name: value[is_kept] for name, value in vars(options).items() if name != "names"
    }
    return replace(
        network,
        options=replace(options, names=tuple(compress(options.names, is_kept)), **columns),
        optional=network.optional and network.optional.with_figure_rows("options", is_kept),
        scopes=with_scope_rows(network.scopes, "options", np.flatnonzero(is_kept)),
    )


def with_free_lanes(network: Network, pairs: list[tuple[int, int]]) -> Network:
    """With a new lane, unlimited and free, between each of these ascending pairs of nodes."""
    lanes, n_nodes = network.lanes, network.n_nodes
    origin, destination = np.array(pairs, np.int64).T
    at = np.searchsorted(
        lanes.origin.astype(np.int64) * n_nodes + lanes.destination, origin * n_nodes + destination
    )
    added = {
        "origin": origin,
        "destination": destination,
        "mode": 0,
        "km": np.nan,
        "capacity": np.inf,
        "unit": 0,
    }
    columns: dict[str, Any] = {
        name: np.insert(getattr(lanes, name), at, values, axis=0)  # type: ignore[call-overload]
        for name, values in added.items()
    }
    # The new lanes pay no mode's rates, so `unit` is no longer the sum of its terms.
    return replace(network, lanes=replace(lanes, **columns, rates=None, own_unit=None, is_km_given=None))


def priced(network: Network, co2_price: float, water_price: float) -> Network:
    """With these prices on what a front trades, and no others. Later ones offset the discount."""
    is_everywhere = network.traded_period == POOLED
    if blocks := network.blocks:
        blocks = _without_price_changes(blocks)
        raised = [
            Change(figure, NO_METRIC, np.zeros(1, np.int32), price / discount, np.nan, period)
            for figure, price in zip(_PRICES, (co2_price, water_price), strict=True)
            for period, discount in enumerate(blocks.discount.tolist())
            if price and (discount != 1 if is_everywhere else period == network.traded_period)
        ]
        network = replace(
            network, blocks=blocks.with_changes([*blocks.changes, *raised]) if raised else blocks
        )
    return replace(network, co2_price=co2_price * is_everywhere, water_price=water_price * is_everywhere)


def _without_price_changes(blocks: Blocks) -> Blocks:
    """The user's other rows are kept, so that the audit of a front's plan still reads them."""
    tables = blocks.declared and blocks.declared._replace(
        co2_price=np.full_like(blocks.declared.co2_price, np.nan),
        changes=tuple(row for row in blocks.declared.changes if row.table != "settings"),
    )
    changes = tuple(change for change in blocks.changes if change.figure not in _PRICES)
    return blocks._replace(changes=changes, declared=tables)


def capped(network: Network, caps: dict[str, float]) -> Network:
    """The problem of a point on a front: least cost alone, with these totals of CO2 or water at most.

    With blocks, a total is the expected sum over all periods, or else that of `traded_period`.
    """
    when = POOLED if network.blocks else EACH
    limits = tuple(
        Limit("total", metric, cap, period=network.traded_period if network.blocks else EACH, scenario=when)
        for metric, cap in caps.items()
        if cap < np.inf
    )
    return replace(priced(network, 0.0, 0.0), limits=network.limits + limits)


def with_traded_period(network: Network, period: str | None) -> Network:
    """By its id. Raises InputError."""
    if period is None:
        return network
    horizon = network.horizon
    if not horizon.has_periods:
        raise InputError(f"The period {period!r} cannot be cut, as the network has no periods table.")
    if period not in horizon.periods:
        raise InputError(f"There is no period {period!r}. The periods are {listed(horizon.periods)}.")
    return replace(network, traded_period=horizon.periods.index(period))


def minimising(network: Network, metric: str) -> Network:
    """The same plans, with this metric alone as the objective. It changes places with cost.

    With blocks, the objective is its expected sum over all periods, with no discount and no risk.
    A `traded_period` counts so many times more that the others only break ties.
    """
    network = priced(without_income(network), 0.0, 0.0)
    names = {name: name for name in METRICS} | {"cost": metric, metric: "cost"}
    order = [METRICS.index(names[name]) for name in METRICS]

    def swapped(table: Any, *columns: str) -> Any:
        given = (name for name in columns if getattr(table, name) is not None)
        return replace(
            table, **{name: np.ascontiguousarray(getattr(table, name)[:, order]) for name in given}
        )

    options, fixed = network.options, network.options.fixed.copy()
    fixed[:, 0] = _running_cost(options)
    none = np.zeros(len(options))
    options = replace(options, fixed=fixed, social_cost=none, risk_rate=none, risk_loss=none)
    limits = [replace(limit, metric=names.get(limit.metric, limit.metric)) for limit in network.limits]
    emphasis = [
        Limit("total", "cost", 0.0, period=network.traded_period, scenario=POOLED, excess_cost=_EMPHASIS)
    ]
    rates = None if network.lanes.rates is None else swapped(network.lanes.rates, "unit", "per_km")
    return replace(
        network,
        suppliers=swapped(network.suppliers, "unit"),
        options=swapped(options, "opening", "fixed", "closing", "unit"),
        energy=swapped(network.energy, "unit"),
        lanes=replace(swapped(network.lanes, "unit", "own_unit"), rates=rates),
        optional=network.optional and _parts_swapped(network.optional, order),
        limits=(*limits, *emphasis * (network.traded_period != POOLED)),
        blocks=network.blocks and _blocks_swapped(network, order),
    )


def _running_cost(options: Options) -> Floats:
    return options.fixed[:, 0] + (options.social_cost + options.risk_rate * options.risk_loss)


def _blocks_swapped(network: Network, order: list[int]) -> Blocks:
    assert network.blocks
    changes = tuple(
        change._replace(metric=order.index(change.metric))
        if NO_METRIC < change.metric < FIRST_SCOPE
        else change
        for change in _with_social_cost_folded(network)
    )
    return network.blocks.with_changes(changes)._replace(discount_rate=0.0, risk_weight=0.0)


def _with_social_cost_folded(network: Network) -> list[Change]:
    """The changes, for fixed costs that include the social cost: each block is given its own sums."""
    assert network.blocks
    changes, base = network.blocks.changes, _running_cost(network.options)
    if not any(x.figure in _SOCIAL for x in changes) and np.array_equal(base, network.options.fixed[:, 0]):
        return list(changes)

    def is_folded(change: Change) -> bool:
        return change.figure in _SOCIAL or (change.figure, change.metric) == ("options.fixed", 0)

    kept, folded = [x for x in changes if not is_folded(x)], tuple(filter(is_folded, changes))
    networks = BlockNetworks(replace(network, blocks=network.blocks.with_changes(folded)))
    for period, scenario in np.ndindex(network.blocks.shape) if folded else ():
        cost = _running_cost(networks.block(period, scenario).options)
        kept += [
            Change("options.fixed", 0, np.array([row], np.int32), float(cost[row]), np.nan, period, scenario)
            for row in np.flatnonzero(cost != base)
        ]
    return kept


def _parts_swapped(optional: OptionalParts, order: list[int]) -> OptionalParts:
    """With the metrics in this order."""

    def swapped(part: Any, *columns: str) -> Any:
        return part._replace(
            **{name: np.ascontiguousarray(getattr(part, name)[:, order]) for name in columns}
        )

    return optional._replace(
        site_products=swapped(optional.site_products, "unit"),
        lanes=swapped(optional.lanes, "trip", "own_trip"),
        lane_products=swapped(optional.lane_products, "unit", "own_unit"),
        modes=swapped(optional.modes, "trip", "trip_per_km"),
        suppliers=swapped(optional.suppliers, "fixed"),
        site_recipes=swapped(optional.site_recipes, "unit"),
        stock=swapped(optional.stock, "holding"),
        unserved_metric=order.index(optional.unserved_metric),
    )


def first_blocks(network: Network, count: int) -> Network:
    """With at least this many, or all, from the first periods and scenarios."""
    if (blocks := network.blocks) is None:
        return network
    scenarios = min(count, len(blocks.scenarios))
    periods = min(-(-count // scenarios), len(blocks.periods))
    few = blocks.taking(np.s_[:periods, :scenarios])._replace(
        periods=blocks.periods[:periods],
        scenarios=blocks.scenarios[:scenarios],
        probability=np.full(scenarios, 1 / scenarios),
        stages=blocks.stages[:periods],
        years=blocks.years[:periods],
        changes=tuple(x for x in blocks.changes if x.period < periods and x.scenario < scenarios),
        declared=None,
    )
    limits = tuple(x for x in network.limits if x.period < periods and x.scenario < scenarios)
    return replace(network, blocks=few, limits=limits)


def first_customers(network: Network, count: int) -> Network:
    """With only this many, and without changes, which name customers and lanes by their numbers."""
    orders = int(np.searchsorted(network.orders.customer, count))
    n_nodes = network.first_customer + count
    ends = np.maximum(network.lanes.origin, network.lanes.destination)
    network = with_lanes(network, np.flatnonzero(ends < n_nodes))
    if optional := network.optional:
        optional = optional.with_figure_rows("customers", slice(count))._replace(
            orders=Orders._make(column[:orders] for column in optional.orders),
            customers=CustomerRules._make(column[:count] for column in optional.customers),
            returns=Returns._make(column[optional.returns.customer < count] for column in optional.returns),
            price=None if optional.price is None else optional.price[:orders],
        )
    if blocks := network.blocks:
        blocks = blocks.with_changes(()).taking(np.s_[:, :, :orders])
    columns = {name: column[:count] for name, column in vars(network.customers).items()}
    return replace(
        network,
        customers=replace(network.customers, **columns),
        customer_groups=network.customer_groups and network.customer_groups.first(count),
        optional=optional,
        blocks=blocks,
        declared=network.declared and network.declared._replace(prices=None),
        xy=None if network.xy is None else network.xy[:n_nodes],
        baseline=None,
    )


def with_horizon(network: Network, horizon: Blocks) -> Network:
    """With these periods, scenarios and changes."""
    return replace(network, blocks=horizon)


def with_figures(network: Network, figures: Mapping[str, Any]) -> Network:
    """Each is one of FIGURES, or is named as it is read: "lanes.capacity", "supplier_rules.status"."""
    for path, values in figures.items():
        if not isinstance(values, tuple) and np.array_equal(figure_at(network, path), values):
            continue
        part = path.partition(".")[0]
        if path in FIGURES or part in _STORED_AS:
            network = with_default_parts(network)
        stored = path if path in FIGURES else path.replace(part, _STORED_AS.get(part, part), 1)
        network = with_figure(network, stored, values)
    return network


def free_of_charge(network: Network) -> Network:
    """Only unserved demand costs anything, as it does before any change. Nothing is earned."""
    network = without_income(network)
    if blocks := network.blocks:
        changes = [
            x._replace(value=0.0) if x.figure == "customers.uncollected_cost" and x.value < np.inf else x
            for x in blocks.changes
            if x.metric == NO_METRIC and x.figure not in _CHANGED_CHARGES
        ]
        network = with_horizon(network, blocks.with_changes(changes))
    zeros = {
        f"{table}.{column}": np.zeros(charges.shape)
        for table, columns in _CHARGES.items()
        for column in columns
        if (charges := getattr(figure_at(network, table), column, None)) is not None
    }
    uncollected = network.figure("customers.uncollected_cost")
    zeros["customers.uncollected_cost"] = np.where(np.isinf(uncollected), np.inf, 0.0)
    return with_figures(network, zeros)


def by_weight(network: Network) -> Network:
    """One block's network with one product, and no rules but its limits and the statuses of its sites."""
    return replace(network, optional=None)


def lifted(network: Network, names: Iterable[str], period: int = EACH, scenario: int = EACH) -> list[Change]:
    """The changes that make these of FIGURES blank in every row."""
    rows = {name: np.arange(len(network.figure(name)), dtype=np.int32) for name in names if network.optional}
    return [
        Change(name, NO_METRIC, rows[name], FIGURES[name].default, np.nan, period, scenario) for name in rows
    ]
