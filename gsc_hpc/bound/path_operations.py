"""Recipes, returns and stock as the path relaxation sees them: operations, inflows and pools.

A pool is the balance of a node that runs or collections feed, or at which returns arise:

    what is taken − what is given + what hyperpaths draw = what arises

A site's use node is merged with its arrival node. That only lets goods that have waited be passed on.
"""

from typing import NamedTuple

import numpy as np

from gsc_hpc.bound.path_sources import starts
from gsc_hpc.compile.problem import (
    NO_INPUTS,
    NO_PRODUCT,
    Activities,
    Inputs,
    Operation,
    ProblemData,
    ProductFlows,
    new_activities,
)
from gsc_hpc.config.bound_constants import RETURN_POOL_SIZE, SITE_POOL_SIZE
from gsc_hpc.kernels.graph import NONE
from gsc_hpc.kernels.lagrangian.hyperpaths import ARRIVAL, DEPARTURE
from gsc_hpc.kernels.lagrangian.path_arrays import PathOperations
from gsc_hpc.util.arrays import Floats, Index, Longs

_BOUNDED = Operation.RUN, Operation.STOCK, Operation.WAIT, Operation.UNCOLLECTED, Operation.FORGONE


class Pools(NamedTuple):
    node: Index  # (pools,) ascending
    arising: Floats  # (pools,)
    size: Floats  # (pools,) the quantity in each, which scales the steps of its price
    entries: Inputs  # of the operations and then the inflows


def own_uses(problem: ProblemData) -> Index:
    """The operations that keep for a site's own use what is ready to leave it."""
    if (flows := problem.operation_flows) is None:
        return np.zeros(0, np.int64)
    uses = flows.of_kind(Operation.USE)
    return uses[problem.operations.tail[uses] == flows.departure[flows.place[uses], flows.product[uses]]]


class RelaxedOperations:
    """`activities` has the operations by site, and then the inflows. `most` bounds each of them."""

    def __init__(
        self, problem: ProblemData, products: ProductFlows, collections: Activities, capacity: Floats
    ) -> None:
        """`collections` are the lanes from customers, and `capacity` is each site's largest."""
        self._problem = problem
        self._products = products
        self._capacity = capacity
        self._side = np.full(len(products.node_product), NONE)
        self._merged = np.arange(len(self._side))
        self._arising = np.zeros(len(self._side))
        if flows := problem.operation_flows:
            self._merged[flows.use] = flows.arrival
            self._side[flows.arrival] = ARRIVAL
            self._side[flows.departure] = DEPARTURE
            self._arising = flows.arising
        self._add_operations(collections)
        self._add_inflows()

    def for_kernel(self, first: int) -> PathOperations:
        """`first` is the variable of the first operation."""
        count = len(self._site)
        activity, node, amount = self._entries
        product = self._products.node_product[node].astype(np.int64)
        is_weight = product == NO_PRODUCT
        is_input = (amount > 0) & (self._side[node] == ARRIVAL)
        is_stocked = (amount > 0) & (self._side[node] == DEPARTURE)
        weight = np.bincount(activity[is_weight], amount[is_weight], count).astype(float)
        weight[activity[is_stocked]] = self._products.weight[product[is_stocked]]
        stocked = np.full(count, NONE, np.int64)
        stocked[activity[is_stocked]] = product[is_stocked]
        return PathOperations(
            first=first,
            start=starts(self._site, len(self._capacity) + 1),
            most=self.most[:count].copy(),
            weight=weight,
            stocked=stocked,
            is_parallel=np.append(self._is_parallel, False),
            input_start=starts(activity[is_input], count),
            input_product=product[is_input],
            input_amount=amount[is_input],
        )

    def inflows(self, first: int) -> Longs:
        """As in `SupplyGraph`."""
        own = np.arange(len(self._site), len(self.most))
        node = self._merged[self.activities.head[own]]
        columns = self._side[node], self._problem.balances.location[node], self._products.node_product[node]
        return np.column_stack([*columns, first + own]).astype(np.int64)

    def _add_operations(self, collections: Activities) -> None:
        problem = self._problem
        flows = problem.operation_flows
        table = collections
        site = problem.balances.location[collections.head]
        most = self._arising[collections.tail]
        inputs = NO_INPUTS
        n_collections = len(site)
        if flows:
            table = Activities.join([collections, problem.operations])
            site = np.append(site, np.minimum(flows.place, len(self._capacity)))
            most = np.append(most, flows.most * np.isin(flows.kind, _BOUNDED))
            inputs = flows.inputs._replace(activity=flows.inputs.activity + n_collections)
        kept = np.flatnonzero(most > 0)
        # The collections of one return to one site come together, since they share its quantity.
        origin = np.where(kept < n_collections, table.tail[kept], len(self._side) + kept)
        order = np.lexsort((origin, site[kept]))
        kept = kept[order]
        self._site = site[kept]
        self._is_parallel = (np.diff(origin[order], prepend=-1) == 0) & (np.diff(self._site, prepend=-1) == 0)
        self.activities = table.take(kept)
        self.most = most[kept]
        self.collection = np.where(kept < n_collections, kept, NONE)  # behind each operation

        number = np.full(len(most), NONE)
        number[kept] = each = np.arange(len(kept))
        activity = np.concatenate([each, each, number[inputs.activity]])
        node = np.concatenate([self.activities.tail, self.activities.head, inputs.node])
        amount = np.concatenate([np.ones(len(kept)), -np.ones(len(kept)), inputs.amount])
        entries = np.flatnonzero((activity != NONE) & (node != problem.balances.super_source))
        entries = entries[np.argsort(activity[entries], kind="stable")]
        self._entries = Inputs(activity[entries], self._merged[node[entries]], amount[entries])

    def _add_inflows(self) -> None:
        """Opening stock, and a draw on each pool at a site."""
        problem = self._problem
        location = problem.balances.location
        activity, node, amount = self._entries
        in_pool = (amount < 0) | (location[node] >= len(self._capacity))
        nodes = np.union1d(node[in_pool], np.flatnonzero(self._arising))
        drawn = nodes[self._side[nodes] != NONE]
        given = np.maximum(-amount, 0.0) * (self.most * ~self._is_parallel)[activity]
        fed = np.bincount(node, given, len(location))[drawn]

        tables = [self.activities]
        most = [self.most]
        if flows := problem.operation_flows:
            opening = flows.of_kind(Operation.FROM_STOCK, Operation.FROM_WAIT)
            opening = opening[flows.most[opening] > 0]
            tables.append(problem.operations.take(opening))
            most.append(flows.most[opening])
        free = np.full(len(drawn), np.inf), np.zeros((len(drawn), self.activities.coefficients.shape[1]))
        tables.append(new_activities(problem.balances.super_source, drawn, *free, location[drawn]))
        self.activities = Activities.join(tables)
        self.most = np.concatenate([*most, fed])

        draws = len(self.most) - len(drawn) + np.arange(len(drawn))
        entries = Inputs(
            np.append(activity[in_pool], draws),
            np.append(node[in_pool], drawn),
            np.append(amount[in_pool], np.ones(len(drawn))),
        )
        weight = self._products.weight[self._products.node_product[nodes]]
        quantity = RETURN_POOL_SIZE * self._arising[nodes]
        at_site = self._side[nodes] != NONE
        quantity[at_site] = SITE_POOL_SIZE * np.minimum(
            fed, self._capacity[location[drawn]] / weight[at_site]
        )
        least = 1e-6 * (problem.balances.total_demand or 1.0)
        self.pools = Pools(nodes, self._arising[nodes], np.maximum(quantity, least) / weight, entries)
