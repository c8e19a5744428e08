"""A network in a few lines, for people."""

from collections import Counter
from collections.abc import Iterable
from typing import SupportsInt

import numpy as np

from gsc_hpc.analysis.as_is.shares import share_rows
from gsc_hpc.model.blocks import EACH, POOLED
from gsc_hpc.model.figures import FIGURES
from gsc_hpc.model.network import Network
from gsc_hpc.model.operations import NO_TARIFF
from gsc_hpc.model.optional import Sourcing
from gsc_hpc.results.as_is_wording import limit_share
from gsc_hpc.results.report.basis import MoneyBasis
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats, Mask
from gsc_hpc.util.formatting import figure
from gsc_hpc.util.wording import counted, listed

MOST_NAMES = 12
_TIERS = ("supplier", "plant", "DC", "customer")


def some_of(names: list[str]) -> str:
    return listed(names, MOST_NAMES) or "none"


def aligned(rows: dict[str, str]) -> list[str]:
    return [f"  {label:<10} {text}" for label, text in rows.items()]


def headline(network: Network) -> str:
    horizon = network.horizon
    counts = [
        *zip(network.size, _TIERS, strict=True),
        (len(network.lanes), "lane"),
        (len(network.products.ids) * network.has_products, "product"),
        (len(horizon.periods) * horizon.has_periods, "period"),
        (len(horizon.scenarios) * horizon.has_scenarios, "scenario"),
    ]
    return ", ".join(counted(count, noun) for count, noun in counts if count)


def describe_network(network: Network) -> str:
    options = network.options
    basis = MoneyBasis.of_network(network)
    rows = {
        "demand": _demand(network),
        "sites": f"{counted(len(options), 'option')}, {options.existing.sum()} running today",
        "energies": some_of(sorted(set(network.energy.names))),
        "modes": some_of([name for name in network.lanes.mode_names if name]),
        "limits": _limits(network),
        "prices": f"{basis.price_range('co2')} for CO2, {basis.price_range('water')} for water",
        **_rules(network),
        **_operations(network),
        **_horizon(network),
        **_baseline(network),
    }
    if (card := network.scorecard) is not None:
        rated = int((~np.isnan(card.values)).any(axis=1).sum())
        rows["criteria"] = (
            f"{len(card.criteria):,}, with {counted(len(card.judgments), 'judgment')} "
            f"and values for {counted(rated, 'partner')}"
        )
    shares = [limit_share(row, network.labels) for row in share_rows(network)]
    return "\n".join([f"The tables are valid: {headline(network)}.", *aligned(rows), *shares])


def _baseline(network: Network) -> dict[str, str]:
    if (recorded := network.baseline) is None:
        return {}
    parts = [
        (len(recorded.origin), "row", " of flows"),
        (np.isfinite(recorded.paid).sum(), "row", " with what was paid"),
        ((recorded.current_source >= 0).sum(), "customer", " with a current source"),
    ]
    return {"baseline": _counts(parts)}


def _demand(network: Network) -> str:
    horizon = network.horizon
    by_weight = " by weight" if network.has_products else ""
    if axes := " and ".join(["period"] * horizon.has_periods + ["scenario"] * horizon.has_scenarios):
        weights = dot(horizon.quantity, network.products.weight[network.orders.product])
        return f"{_range(weights)}{by_weight} in each {axes}"
    orders = f", in {counted(len(network.orders.quantity), 'order')}" if network.has_products else ""
    return f"{figure(float(network.customers.demand.sum()))}{by_weight}{orders}"


def _rules(network: Network) -> dict[str, str]:
    """Only what the tables use, so that a column that was not read is seen to be missing."""
    lanes = network.lane_rules
    customers = network.customer_rules
    has_trips = lanes.trip.any(axis=1)
    has_load = np.isfinite(lanes.load)
    tier = np.repeat(np.arange(len(_TIERS), dtype=np.int8), network.size)
    counts = {
        "products": [
            (len(network.products.ids) * network.has_products, "product", ""),
            (len(set(network.bom.product)), "bill", " of materials"),
            (len(set(network.site_products.node)), "place", " limited to some"),
        ],
        "places": [
            (network.supplier_rules.is_chosen.sum(), "supplier", " to choose from"),
            (len(set(network.groups) - {""}), "group", ""),
        ],
        "lanes": [
            (
                (
                    (tier[network.lanes.destination] <= tier[network.lanes.origin]) & ~_is_return(network)
                ).sum(),
                "lane",
                " sideways or back",
            ),
            ((has_trips & has_load).sum(), "lane", " paid by the trip"),
            ((has_trips & ~has_load).sum(), "lane", " with a charge for use"),
            (len(network.lane_products.lane), "row", " for one product"),
        ],
        "service": [
            ((customers.sourcing == Sourcing.CUSTOMER).sum(), "customer", " with one source"),
            ((customers.sourcing == Sourcing.PRODUCT).sum(), "customer", " with one source for each product"),
        ],
    }
    rows = {label: _counts(parts) for label, parts in counts.items()}
    rows["rules"] = ", ".join(_cells_given(network, name) for name in network.given_figures)
    return {label: text for label, text in rows.items() if text}


def _counts(parts: Iterable[tuple[SupportsInt, str, str]]) -> str:
    return ", ".join(counted(int(count), noun) + rest for count, noun, rest in parts if int(count))


def _is_return(network: Network) -> Mask:
    return network.lanes.origin >= network.first_customer


def _operations(network: Network) -> dict[str, str]:
    if network.optional is None:
        return {}
    runs, returns, stock = network.site_recipes, network.returns, network.stock
    products = network.products.ids
    rows = {}
    if network.recipes.ids:
        rows["recipes"] = (
            f"{some_of(list(network.recipes.ids))}; run at {counted(len(set(runs.node)), 'site')}"
        )
    if network.machines.ids:
        sites = counted(len(set(network.machines.node)), "site")
        rows["machines"] = f"{some_of(list(network.machines.ids))}; at {sites}"
    if len(returns.returned):
        lag = f", up to {counted(int(returns.lag.max()), 'period')} later" * bool(returns.lag.any())
        returned = some_of([products[product] for product in np.unique(returns.returned)])
        rows["returns"] = f"{returned}{lag}; {counted(int(_is_return(network).sum()), 'lane')} from customers"
    if not_sold := [products[product] for product in np.flatnonzero(network.unsold)]:
        rows["no seller"] = f"{some_of(not_sold)}; only made here or returned"
    if len(stock.node):
        initial = [(np.count_nonzero(stock.initial), "row", " with initial stock")]
        rows["stock"] = "at " + _counts([(len(set(stock.node)), "site", ""), *initial])
    if network.tariffs.ids:
        naming = sum(int((numbers != NO_TARIFF).sum()) for numbers in network.tariffs_named.values())
        steps = counted(len(network.tariffs.tariff), "step")
        rows["tariffs"] = f"{some_of(list(network.tariffs.ids))}; {steps}, named in {counted(naming, 'row')}"
    if network.price is not None:
        horizon = network.horizon
        revenue = (horizon.quantity * (network.price if horizon.price is None else horizon.price)).sum(axis=2)
        priced = f"{np.count_nonzero(network.price):,} of {counted(len(network.price), 'order')} with a price"
        rows["revenue"] = f"{_range(revenue)} if all is delivered; {priced}"
    return rows


def _cells_given(network: Network, name: str) -> str:
    table, column = name.split(".")
    count = np.count_nonzero(network.figure(name) != FIGURES[name].default)
    return f"{column} in {counted(int(count), 'row')} of {'plants and dcs' if table == 'options' else table}"


def _horizon(network: Network) -> dict[str, str]:
    horizon = network.horizon
    rows = {}
    if horizon.has_periods:
        step = "a year" if horizon.years else "each"
        rows["periods"] = f"{_ids(horizon.periods)}; discounted by {100 * horizon.discount_rate:g} % {step}"
    if horizon.years:
        rows["years"] = f"{sum(horizon.years):.4g} in all"
    if horizon.stages:
        rows["stages"] = (
            f"{counted(int(horizon.stage[-1]) + 1, 'design')} for {counted(len(horizon.periods), 'period')}"
        )
    if horizon.has_scenarios:
        rows["scenarios"] = f"{_ids(horizon.scenarios)}; {_chances(horizon.probability)}"
    if horizon.has_scenarios and horizon.risk_weight:
        rows["risk"] = f"weight {horizon.risk_weight:g} on the worst {100 * (1 - horizon.risk_level):g} %"
    if given := horizon.declared:
        kinds = Counter(f"{change.column} of {change.table}" for change in given.changes)
        if kinds:
            rows["changes"] = listed([f"{count:,} to {kind}" for kind, count in kinds.items()], MOST_NAMES)
    return rows


def _ids(ids: tuple[str, ...]) -> str:
    return ", ".join(ids if len(ids) <= MOST_NAMES else [*ids[:3], "...", ids[-1]])


def _range(values: Floats) -> str:
    return " to ".join(
        dict.fromkeys(f"{v:.3g}" if v < 1 else figure(float(v)) for v in (values.min(), values.max()))
    )


def _chances(probability: Floats) -> str:
    if (probability == probability[0]).all():
        return "equally likely"
    tests = int((probability == 0).sum())
    return (
        f"probabilities of {_range(probability[probability > 0])}"
        + f", and {counted(tests, 'stress test')}" * bool(tests)
    )


def _limits(network: Network) -> str:
    counts = {
        "in one period": sum(limit.period > EACH for limit in network.limits),
        "over all periods": sum(limit.period == POOLED for limit in network.limits),
        "in one scenario": sum(limit.scenario > EACH for limit in network.limits),
        "in expectation": sum(limit.scenario == POOLED for limit in network.limits),
        "that may be passed at a cost": sum(limit.excess_cost < np.inf for limit in network.limits),
        "whose surplus is sold": sum(limit.surplus_value > 0 for limit in network.limits),
    }
    parts = ", ".join(f"{count:,} {kind}" for kind, count in counts.items() if count)
    return f"{len(network.limits):,}, with {parts}" if parts else str(len(network.limits))
