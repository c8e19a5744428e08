"""The elastic model: with no rules and no charges, every order may go unserved at 1 for each unit of weight.

It says how far capacities and lanes fall short, and what would help, where a maximum flow is not exact.
"""

from collections.abc import Iterator
from decimal import ROUND_FLOOR

import numpy as np

from gsc_hpc.analysis.capacity_use import full_rows
from gsc_hpc.analysis.infeasibility.budget import Budget
from gsc_hpc.analysis.infeasibility.changes import FeasibilityRepair, largest_row, less_demand, more_capacity
from gsc_hpc.analysis.infeasibility.rules import under
from gsc_hpc.analysis.infeasibility.wording import Row, amount, as_typed, ids_of, named, row
from gsc_hpc.analysis.volumes import PlanVolumes
from gsc_hpc.model.derived import free_of_charge, with_figures
from gsc_hpc.model.network import N_METRICS, Network
from gsc_hpc.util.arrays import Floats

MOST_TRIALS = 8  # of capacities that might be enough alone
NOISE = 1e-10
_UNPROVEN = "That would work, though a smaller change might."


class Shortfall:
    """The plan for one block that leaves the least weight unserved."""

    def __init__(self, network: Network, budget: Budget) -> None:
        self._network = network
        self._budget = budget
        self._is_due = np.isinf(network.figure("customers.unserved_cost"))
        self._bare = free_of_charge(under(network, []))
        self._result = budget.solve(self._with_unserved_cost(1.0), 1 / 2)
        self._plan = self._result.plan and self._result.plan.plans[0][0]
        orders = network.orders
        self._unserved = np.zeros(len(orders.quantity))
        if self._plan and (unserved := self._plan.unserved) is not None:
            self._unserved = unserved * (self._is_due[orders.customer] & (unserved > NOISE * orders.quantity))

    def rows(self) -> list[Row]:
        network = self._network
        least = self._result.lower_bound
        if not (least and self._unserved.any()):
            return []
        nodes = network.first_customer + np.unique(network.orders.customer[self._unserved > 0])
        products = np.unique(network.orders.product[self._unserved > 0]).tolist()
        weight = amount(network, least * (1 + NOISE), rounding=ROUND_FLOOR)
        message = (
            f"The capacities and lanes leave at least {weight} of the orders unserved, whatever the limits "
            f"and statuses. The best plan found is short at {named(network, nodes)}."
        )
        ids = [network.products.ids[product] for product in products if network.has_products]
        return [row("shortfall", message, short=least, customers=ids_of(network, nodes), products=ids)]

    def more_capacity(self) -> Iterator[FeasibilityRepair]:
        """Each capacity that this plan fills is lifted alone, and its use minimised."""
        network = self._network
        full = full_rows(PlanVolumes(network, self._plan)) if self._plan and self._unserved.any() else {}
        candidates = [(table, int(index)) for (table, _), rows in full.items() for index in rows]
        for table, index in candidates[:MOST_TRIALS]:
            if table == "options":
                index = largest_row(network, table, network.options.site[index])
            result = self._budget.solve(self._charging(table, index), 1 / 4)
            old = getattr(network, table).capacity[index]
            if result.objective is not None and result.objective * (1 - NOISE) > old:
                extra = as_typed(result.objective * (1 - NOISE)) - as_typed(old)
                verdict = "No smaller change to it would do." if result.finished else _UNPROVEN
                yield FeasibilityRepair(
                    [more_capacity(network, table, index, extra)], verdict, result.finished
                )

    def less_demand(self) -> list[FeasibilityRepair]:
        network = self._network
        quantity = network.orders.quantity
        is_whole = self._unserved >= quantity * (1 - NOISE)
        cuts = np.where(is_whole, quantity, self._unserved * (1 - NOISE))
        if is_whole.all() or not cuts.any():
            return []  # to serve nobody is no repair
        changes = [
            less_demand(network, order, as_typed(cuts[order])) for order in np.flatnonzero(cuts).tolist()
        ]
        is_least = self._result.finished
        return [
            FeasibilityRepair(changes, "No less weight can go unserved." if is_least else _UNPROVEN, is_least)
        ]

    def _with_unserved_cost(self, cost: float) -> Network:
        figures = {"customers.unserved_cost": np.where(self._is_due, cost, 0.0), "unserved_metric": 0}
        return with_figures(self._bare, figures)

    def _charging(self, table: str, index: int) -> Network:
        """This capacity is lifted, and the only cost is 1 for each unit of it that is used."""
        network = self._network
        part = getattr(network, table)
        is_lifted = np.arange(len(part.capacity)) == index
        costs: dict[str, Floats] = {table: 1.0 * is_lifted}
        if table == "options":
            costs[table] = 1.0 * (part.site == part.site[index])
        if table == "lanes":
            of_products = network.lane_products
            costs["lane_products"] = (of_products.lane == index) * network.products.weight[
                of_products.product
            ]
        figures = {f"{table}.capacity": np.where(is_lifted, np.inf, part.capacity)}
        for name, cost in costs.items():
            for column in ("unit", "own_unit") if "lane" in name else ("unit",):
                figures[f"{name}.{column}"] = np.pad(cost[:, None], ((0, 0), (0, N_METRICS - 1)))
        return with_figures(self._with_unserved_cost(np.inf), figures)
