"""Where capacities and lanes fall short whatever the rules: the least unserved, and what would help."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR
from typing import Any, NamedTuple

import numpy as np

from gsc_hpc.analysis.capacity_use import OF_TERMS, full_rows, table_of
from gsc_hpc.analysis.infeasibility.changes import TableEdit, more_capacity
from gsc_hpc.analysis.infeasibility.oracle import Budget
from gsc_hpc.analysis.infeasibility.rules import under
from gsc_hpc.analysis.infeasibility.wording import (
    Row,
    amount,
    as_typed,
    exactly,
    goods,
    ids_of,
    lane_fields,
    lane_words,
    name_of,
    named,
    rounded,
    row,
)
from gsc_hpc.analysis.volumes import PlanVolumes
from gsc_hpc.model.network import N_METRICS, Network
from gsc_hpc.model.plan import Plan
from gsc_hpc.model.terms import Orders
from gsc_hpc.util.arrays import Index

MOST_TRIALS = 8  # of capacities that might be enough alone
NOISE = 1e-10


class DeliveryRepair(NamedTuple):
    """With no rules, the changed network can serve its orders."""

    network: Network
    changes: list[TableEdit]
    is_smallest: bool


class Shortfall:
    """The plan that leaves the least weight unserved, with no limits, statuses or other rules."""

    def __init__(self, network: Network, budget: Budget) -> None:
        assert network.terms
        self._network, self._terms, self._budget = network, network.terms, budget
        self._is_due = np.isinf(network.terms.customers.unserved_cost)
        self._bare = _free_of_charge(under(network, []))
        self._result = budget.solve(self._with_unserved_cost(1.0), 1 / 2)
        self._plan = self._result.plan if isinstance(self._result.plan, Plan) else None
        plan, orders = self._plan, network.terms.orders
        unserved = plan.unserved if plan and plan.unserved is not None else np.zeros(len(orders.quantity))
        self._unserved = unserved * (self._is_due[orders.customer] & (unserved > NOISE * orders.quantity))

    def rows(self) -> list[Row]:
        network, least = self._network, self._result.lower_bound
        if not (least and self._unserved.any()):
            return []
        nodes = network.first_customer + np.unique(self._terms.orders.customer[self._unserved > 0])
        products = np.unique(self._terms.orders.product[self._unserved > 0]).tolist()
        message = (
            f"The capacities and lanes leave at least "
            f"{amount(network, least * (1 + NOISE), rounding=ROUND_FLOOR)} of the "
            f"orders unserved, whatever the limits and statuses. The best plan found is short at "
            f"{named(network, nodes)}."
        )
        ids = [self._terms.products.ids[product] for product in products if self._terms.has_products]
        return [row("shortfall", message, short=least, customers=ids_of(network, nodes), products=ids)]

    def more_capacity(self) -> Iterator[DeliveryRepair]:
        """Each capacity that this plan fills is lifted alone, and its use minimised."""
        plan = self._plan
        full = full_rows(PlanVolumes(self._network, plan)) if plan and self._unserved.any() else {}
        candidates = [(table, int(index)) for table, rows in full.items() for index in rows]
        for table, index in candidates[:MOST_TRIALS]:
            if table == "options":
                own = self._rows_of_site(index)
                index = int(own[self._network.options.capacity[own].argmax()])
            trial = _with_capacity(self._charging(table, index), table, index, np.inf)
            result, old = self._budget.solve(trial, 1 / 4), table_of(self._network, table).capacity[index]
            if result.objective is not None and result.objective > old:
                change = _raised(self._network, table, index, result.objective * (1 - NOISE))
                changed = _with_capacity(self._network, table, index, change.fields["to"])
                yield DeliveryRepair(changed, [change], result.finished)

    def less_demand(self) -> Iterator[DeliveryRepair]:
        network, terms, orders = self._network, self._terms, self._terms.orders
        quantity, changes = orders.quantity.copy(), []
        for order in np.flatnonzero(self._unserved).tolist():
            old, cut = float(quantity[order]), as_typed(self._unserved[order] * (1 - NOISE))
            quantity[order] = new = max(rounded(as_typed(old) - cut, ROUND_FLOOR, cut), 0.0)
            node, product = network.first_customer + orders.customer[order], int(orders.product[order])
            what, keys = (
                f"demand of {name_of(network, node)}",
                {"table": "customers", "id": network.node_ids[node], "column": "demand"},
            )
            if terms.has_products:
                what += f" for {goods(network, product)}"
                keys = {
                    "table": "demand",
                    "customer": keys["id"],
                    "product": terms.products.ids[product],
                    "column": "quantity",
                }
            changes.append(
                TableEdit(
                    f"lower the {what} from {exactly(old)} to {exactly(new)}",
                    keys | {"value": old, "to": new},
                )
            )
        if changes and quantity.any():  # to serve nobody is no repair
            left = Orders._make(column[quantity > 0] for column in orders._replace(quantity=quantity))
            demand = np.bincount(
                left.customer, left.quantity * terms.products.weight[left.product], len(network.customers)
            )
            customers = replace(network.customers, demand=demand.astype(float))
            yield DeliveryRepair(
                replace(network, customers=customers, terms=terms._replace(orders=left)),
                changes,
                self._result.finished,
            )

    def _rows_of_site(self, option: int) -> Index:
        return np.flatnonzero(self._network.options.site == self._network.options.site[option])

    def _with_unserved_cost(self, cost: float) -> Network:
        terms = self._bare.terms
        assert terms
        customers = terms.customers._replace(unserved_cost=np.where(self._is_due, cost, 0.0))
        return replace(self._bare, terms=terms._replace(customers=customers, unserved_metric=0))

    def _charging(self, table: str, index: int) -> Network:
        """Its only cost is 1 for each unit of this capacity that is used."""
        network, named_rows = self._with_unserved_cost(np.inf), self._terms.lane_products
        rows = np.arange(len(table_of(network, table).capacity))
        costs = {table: np.isin(rows, self._rows_of_site(index) if table == "options" else index) * 1.0}
        if table == "lanes":
            costs["lane_products"] = (named_rows.lane == index) * self._terms.products.weight[
                named_rows.product
            ]
        for name, cost in costs.items():
            unit = np.pad(cost[:, None], ((0, 0), (0, N_METRICS - 1)))
            network = _with_columns(network, name, unit=unit, **{"own_unit": unit} if "lane" in name else {})
        return network


def _raised(network: Network, table: str, index: int, capacity: float) -> TableEdit:
    part = table_of(network, table)
    old = float(part.capacity[index])
    extra = as_typed(capacity) - as_typed(old)
    if table not in OF_TERMS:
        kind = {"lanes": "lane", "energy": "energy"}.get(table, "capacity")
        subject = network.first_site + int(part.site[index]) if table in ("options", "energy") else index
        return more_capacity(network, kind, subject, extra)
    assert network.terms
    product, new = int(part.product[index]), rounded(as_typed(capacity), ROUND_CEILING, extra)
    if table == "site_products":
        owner, keys = (
            name_of(network, part.node[index]),
            {"table": table, "site": network.node_ids[part.node[index]]},
        )
    else:
        owner, keys = (
            f"the lane {lane_words(network, part.lane[index])}",
            {"table": "lanes", **lane_fields(network, part.lane[index])},
        )
    words = (
        f"raise the capacity of {owner} for {goods(network, product)} from {exactly(old)} to {exactly(new)}"
    )
    return TableEdit(
        words,
        keys
        | {"product": network.terms.products.ids[product], "column": "capacity", "value": old, "to": new},
    )


def _with_columns(network: Network, table: str, **columns: Any) -> Network:
    part = table_of(network, table)
    if network.terms and table in OF_TERMS:
        return replace(network, terms=network.terms._replace(**{table: part._replace(**columns)}))
    return replace(network, **{table: replace(part, **columns)})


def _with_capacity(network: Network, table: str, index: int, value: float) -> Network:
    capacity = table_of(network, table).capacity.copy()
    capacity[index] = value
    return _with_columns(network, table, capacity=capacity)


def _free_of_charge(network: Network) -> Network:
    def zeros(part: Any, *columns: str) -> dict[str, Any]:
        return {
            name: np.zeros(getattr(part, name).shape) for name in columns if getattr(part, name) is not None
        }

    def free(part: Any, *columns: str) -> Any:
        return (
            part._replace(**zeros(part, *columns))
            if hasattr(part, "_replace")
            else replace(part, **zeros(part, *columns))
        )

    terms = network.terms
    assert terms
    rates = None if network.lanes.rates is None else free(network.lanes.rates, "unit", "per_km")
    return replace(
        network,
        suppliers=free(network.suppliers, "unit"),
        options=free(network.options, "opening", "fixed", "closing", "unit", "social_cost", "risk_loss"),
        energy=free(network.energy, "unit"),
        lanes=replace(free(network.lanes, "unit", "own_unit"), rates=rates),
        terms=terms._replace(
            site_products=free(terms.site_products, "unit"),
            lanes=free(terms.lanes, "trip", "own_trip"),
            lane_products=free(terms.lane_products, "unit", "own_unit"),
            modes=free(terms.modes, "trip", "trip_per_km"),
            suppliers=free(terms.suppliers, "fixed"),
        ),
    )
