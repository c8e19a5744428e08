"""Blocks that are min-cost flows: one product, and no term but unserved demand and the customers' max_km.

Demand that may go unserved comes from one more supplier, the first, by a lane that costs `unserved_cost`.
"""

from dataclasses import replace

import numpy as np

from gsc_hpc.compile.blocks.data import BlockData
from gsc_hpc.compile.builder import compile_in_form, lane_capacity, needs_products
from gsc_hpc.compile.problem import ProblemData
from gsc_hpc.model.network import METRICS, N_METRICS, Lanes, Network, Suppliers
from gsc_hpc.model.plan import Plan
from gsc_hpc.model.terms import Terms
from gsc_hpc.util.arrays import Floats, Index


def is_single_flow(network: Network) -> bool:
    if (terms := network.terms) is None:
        return True
    changed = {change.figure for change in network.horizon.changes if change.figure.startswith("terms.")}
    if changed - {"terms.customers.unserved_cost", "terms.customers.max_km"}:
        return False
    if any((x.scope, x.metric) == ("transport", METRICS[terms.unserved_metric]) for x in network.limits):
        return False  # the new lanes would count
    served = terms.customers._replace(unserved_cost=np.full(len(network.customers), np.inf))
    return not needs_products(replace(network, terms=terms._replace(customers=served)))


class SingleFlowData(BlockData):
    def alike_blocks(self) -> list[Index]:
        """The numbers of blocks whose models differ in demand alone, set by set."""
        is_later = np.arange(self.n_periods)[:, None] > 0  # the first period has other running charges
        kinds = (2 * self.networks.kinds[:, self.scenarios] + is_later).ravel()
        order = np.argsort(kinds, kind="stable")
        sets = np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1)
        return sorted(sets, key=lambda blocks: blocks[0])

    def demand(self, blocks: Index) -> Floats:
        """(blocks, locations)"""
        balances, terms = self.first.balances, self.network.terms
        period, scenario = np.divmod(blocks, self.n_scenarios)
        quantity = self.blocks.quantity[period, self.scenarios[scenario]]
        demand = np.zeros((len(blocks), balances.n_locations))
        if terms:  # of one product, so a customer has one order at most
            weight = terms.products.weight[terms.orders.product]
            demand[:, balances.first_customer + terms.orders.customer] = quantity * weight
        else:
            demand[:, balances.first_customer :] = quantity
        return demand

    def plan(self, plan: Plan, period: int, scenario: int) -> Plan:
        """One of the compiled block, as one of the block's network."""
        network = self.network
        if network.terms is None:
            return plan
        lanes, n_new = self.first.network.lanes, len(self.first.network.lanes) - len(network.lanes)
        is_real, orders = plan.lanes >= n_new, network.terms.orders
        arriving = np.bincount(lanes.destination[plan.lanes] - 1, plan.quantity * ~is_real, network.n_nodes)
        is_ordered = self.blocks.quantity[period, self.scenarios[scenario]] > 0
        return Plan(
            plan.design,
            plan.lanes[is_real] - n_new,
            plan.quantity[is_real],
            plan.production,
            product=np.zeros(is_real.sum(), np.int32),
            made=arriving[network.first_site : network.first_dc, None].astype(float),
            unserved=arriving[network.first_customer + orders.customer[is_ordered]].astype(float),
            suppliers=np.ones(network.first_site, bool),
        )

    def _compile(self, network: Network) -> ProblemData:
        plain = _with_unserved_supplier(network, network.terms) if network.terms else network
        return compile_in_form(plain, with_products=False)


def _with_unserved_supplier(network: Network, terms: Terms) -> Network:
    """Where there are no suppliers, it also feeds the first tier for nothing."""
    suppliers, lanes, cost = network.suppliers, network.lanes, terms.customers.unserved_cost
    fed = np.arange(0 if len(suppliers) else network.n_sources)
    heads = np.append(fed, network.first_customer + np.arange(len(cost))).astype(np.int32)
    unit, is_optional = np.zeros((len(heads), N_METRICS)), np.isfinite(cost)
    unit[len(fed) :, terms.unserved_metric] = np.where(is_optional, cost, 0.0)
    capacity = lane_capacity(network)
    origin = np.append(np.zeros_like(heads), lanes.origin + 1)
    return replace(
        network,
        suppliers=Suppliers(
            ("", *suppliers.ids),
            ("", *suppliers.names),
            np.append(np.nan, suppliers.lat),
            np.append(np.nan, suppliers.lon),
            np.append(np.inf, suppliers.capacity),
            np.vstack([np.zeros(N_METRICS), suppliers.unit]),
        ),
        lanes=Lanes(
            origin,
            np.append(heads, lanes.destination) + 1,
            np.zeros_like(origin),
            ("",),
            np.broadcast_to(np.nan, len(origin)),
            np.concatenate([np.full(len(fed), np.inf), np.where(is_optional, np.inf, 0.0), capacity]),
            np.vstack([unit, lanes.unit]),
        ),
        limits=tuple(replace(x, node=x.node + 1) if x.scope == "node" else x for x in network.limits),
        terms=None,
    )
