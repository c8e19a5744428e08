"""The one shape of result: all the tables of an audited plan, from one pass over its blocks."""

from dataclasses import replace

import numpy as np

from gsc_hpc.analysis.breakdown import Breakdown
from gsc_hpc.analysis.circles import circle_warnings
from gsc_hpc.analysis.cost_to_serve import ATTRIBUTED, ExpectedCostToServe
from gsc_hpc.analysis.free_use import FreeUse
from gsc_hpc.analysis.itemised import itemised
from gsc_hpc.analysis.outages import Outages
from gsc_hpc.analysis.per_block import PlannedBlock, each_block, objective_weights, period_networks
from gsc_hpc.analysis.plan_charges import PlanCharges
from gsc_hpc.analysis.service import service_summary
from gsc_hpc.model.accounting import arises_at
from gsc_hpc.model.audit import Audit
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.model.scopes import SCOPE_METRICS
from gsc_hpc.results.audited_tables import audited_tables, limit_rows, risk_summary
from gsc_hpc.results.flow_table import BlockRows, FlowTable
from gsc_hpc.results.hand_over import HandOver
from gsc_hpc.results.ledger import LedgerBuilder
from gsc_hpc.results.operation_tables import OperationTables, site_amounts
from gsc_hpc.results.rows import Row, Table, Texts, as_table
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats
from gsc_hpc.util.wording import capitalised

MOST_CIRCLES = 5  # among several blocks; one block has at most one for each product


class PlanTables:
    def __init__(self, network: Network, plan: BlockPlan, checked: Audit) -> None:
        self._network = network
        self._plan = plan
        self._checked = checked
        self.flows = FlowTable(network)
        self.breakdown = Breakdown(network)
        self._ledger = LedgerBuilder(network, checked)
        self.may_go_unserved = False
        self._served = ExpectedCostToServe(network)
        self._free_use = FreeUse(network)
        self._plants = slice(network.first_site, network.first_dc)
        self._is_made = arises_at(network)[self._plants]
        self._sources = np.arange(len(network.energy))
        self._production = BlockRows(network)
        self._made = BlockRows(network)
        self._unserved = BlockRows(network)
        has_operations = checked.blocks[0][0].handlings is not None or network.machines.ids
        self._operations = OperationTables(network) if has_operations else None
        self._outages: list[Row] = []
        self._circles: dict[str, str] = {}  # each warning, with the first block that has it
        horizon = network.horizon
        weights = objective_weights(horizon, checked.tail)
        periods = zip(period_networks(network), plan.plans, strict=True)
        outages = [Outages(usual, plans[0]) for usual, plans in periods]
        may_circle = (network.lanes.destination <= network.lanes.origin).any()
        for block in each_block(network, plan):
            self._add(block, weights[block.period, block.scenario])
            when = {"period": horizon.periods[block.period], "scenario": horizon.scenarios[block.scenario]}
            self._outages += [row | when for row in outages[block.period].of(block)]
            for warning in circle_warnings(block.network, block.plan) if may_circle else ():
                self._circles.setdefault(warning, horizon.name(block.period, block.scenario))

    def _add(self, block: PlannedBlock, weight: float) -> None:
        """`weight` is what the block counts in the objective."""
        network = block.network
        plan = block.plan
        probability = float(self._network.horizon.probability[block.scenario])
        checked = self._checked.blocks[block.period][block.scenario]
        charges = PlanCharges(network, plan, checked)
        items = itemised(charges, checked)
        self._ledger.add(block.period, block.scenario, items)
        self.flows.add(block, charges.flows)
        self.breakdown.add(charges, probability, items)
        self._served.add(block, charges, probability, weight, checked)
        self._free_use.add(network, plan)
        self._production.add(block, plan.production, source=self._sources)
        if self._operations:
            self._operations.add(block, checked)
        if checked.handlings is None:
            made = charges.handled[self._plants] * self._is_made
        else:
            made = site_amounts(network, checked, "made")[: network.sites.n_plants]
        site, product = np.nonzero(made)
        self._made.add(block, made[site, product], site=site, product=product)
        short = np.zeros(0) if plan.unserved is None else plan.unserved
        self._unserved.add(block, short, customer=network.orders.customer, product=network.orders.product)
        self.may_go_unserved |= network.has_figure("customers.unserved_cost")

    def tables(self) -> dict[str, Table]:
        network = self._network
        products = network.products.ids
        source = self._production["source"]
        by_customer = dict(zip(ATTRIBUTED, self._served.customers.T, strict=True))
        by_order = dict(zip(ATTRIBUTED, self._served.orders.T, strict=True))
        revenue = self._served.revenue
        of_customers = np.bincount(network.orders.customer, revenue, len(network.customers)).astype(float)
        return self._with_scopes(audited_tables(network, self._plan, self._checked)) | {
            "flows": self.flows.by_block(),
            "production": {
                "plant": Texts(network.sites.ids, network.energy.site[source]),
                "energy": [network.energy.names[row] for row in source.tolist()],
                "quantity": self._production["quantity"],
                **self._production.when(),
            },
            "made": {
                "site": Texts(network.sites.ids, self._made["site"]),
                "product": Texts(products, self._made["product"]),
                "quantity": self._made["quantity"],
                **self._made.when(),
            },
            "unserved": {
                "customer": Texts(network.customers.ids, self._unserved["customer"]),
                "product": Texts(products, self._unserved["product"]),
                "quantity": self._unserved["quantity"],
                **self._unserved.when(),
            },
            "customers": {
                "id": list(network.customers.ids),
                "name": list(network.customers.names),
                "demand": by_customer["quantity"],
                **{name: by_customer[name] for name in ("cost", "co2", "water", "objective", "unserved")},
                **self._earnings(of_customers, by_customer["cost"]),
            },
            "orders": {
                "customer": Texts(network.customers.ids, network.orders.customer),
                "product": Texts(products, network.orders.product),
                **by_order,
                **self._earnings(revenue, by_order["cost"]),
            },
            "outages": as_table(self._outages),
            **(self._operations.tables() if self._operations else {}),
        }

    def _with_scopes(self, tables: dict[str, Table]) -> dict[str, Table]:
        by_scope = np.moveaxis(self._ledger.co2, 2, 0)
        for name, co2 in zip(SCOPE_METRICS, by_scope, strict=True):
            tables["periods"][name] = dot(co2, self._network.horizon.probability)
            tables["scenarios"][name] = co2.sum(axis=0)
            tables["totals"][name] = co2.ravel()
        return tables

    def hand_over(self) -> HandOver:
        return HandOver(self._network, self._ledger.ledger(), self.flows)

    def _earnings(self, revenue: Floats, cost: Floats) -> Table:
        return {} if self._network.price is None else {"revenue": revenue, "margin": revenue - cost}

    def risk(self) -> Row:
        return risk_summary(self._network, self._checked)

    def service(self) -> Row | None:
        """Of all the blocks together. A limit is shown with the worst figure of those that it bounds."""
        network = self._network
        expected = replace(network.customers, demand=self._served.customers[:, 0])
        limits = {
            number: x for number, x in enumerate(network.limits, 1) if x.metric in ("service", "mean_km")
        }
        served = replace(network, customers=expected, limits=tuple(limits.values()))
        service = service_summary(served, self.flows.pooled())
        if service is None:
            return None
        reached = [row for row in limit_rows(network, self._checked) if row["value"] is not None]
        for number, shown in zip(limits, service["limits"], strict=True):
            worst = min if shown["metric"] == "service" else max
            values = [row["value"] for row in reached if row["limit"] == number]
            shown["value"] = worst(values, default=shown["value"])
        return service

    def warnings(self) -> list[str]:
        circles = [
            f"{capitalised(where)}: {warning}" if where else warning
            for place, (warning, where) in enumerate(self._circles.items())
            if place < MOST_CIRCLES or not where
        ]
        return circles + self._free_use.warnings()
