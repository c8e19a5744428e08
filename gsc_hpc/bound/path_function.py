"""The path relaxation as a `LagrangianFunction`: its workspaces, scaling and starting multipliers."""

import threading
from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from gsc_hpc.bound.functions import LagrangianFunction
from gsc_hpc.bound.multipliers import Multipliers
from gsc_hpc.bound.path_cuts import arcs_of_variables, violated_cuts, without_costs
from gsc_hpc.bound.path_model import PathModelBuilder
from gsc_hpc.bound.path_rows import PoolRows
from gsc_hpc.bound.separation import Cut, can_cut
from gsc_hpc.compile.side_rows import NO_COLUMN
from gsc_hpc.config.constants import (
    MANY_PRODUCT_FLOWS,
    MAX_LINKING_MULTIPLIERS,
    PRODUCT_TREE_SHARE,
    ROOT_VOLUME,
    VolumeParams,
)
from gsc_hpc.flow.design_space import Features
from gsc_hpc.flow.product_problem import ProductProblem
from gsc_hpc.kernels.continuous_knapsack import ITEM
from gsc_hpc.kernels.lagrangian.cuts import Cuts, new_cut_pool, no_cuts
from gsc_hpc.kernels.lagrangian.facility_subproblem import INF
from gsc_hpc.kernels.lagrangian.hyperpaths import DEPARTURE, Items, PathCosts
from gsc_hpc.kernels.lagrangian.knapsack_lp import new_covering_knapsack
from gsc_hpc.kernels.lagrangian.path_arrays import PathCuts, PathModel, PathMultipliers, PathWorkspace
from gsc_hpc.kernels.lagrangian.paths import evaluate_paths, finish_subgradient, iterate_paths, value_paths
from gsc_hpc.kernels.lagrangian.volume import Round, VolumeState
from gsc_hpc.kernels.lagrangian.whole_orders import new_core
from gsc_hpc.util.arrays import Floats, Index, Ints, Longs


class _Built(NamedTuple):
    """What is kept of a `PathModelBuilder`."""

    model: PathModel
    row_size: Floats
    customer: Index
    items: dict[bool, Items]
    columns: Index
    most: Floats
    pool_rows: PoolRows


_BUILT: WeakKeyDictionary[ProductProblem, _Built] = WeakKeyDictionary()  # once for each worker
_LOCK = threading.Lock()


def _built(problem: ProductProblem) -> _Built:
    with _LOCK:
        if problem not in _BUILT:
            builder = PathModelBuilder(problem.full_model, problem.products, problem.allowed)
            items = {by_order: builder.items(by_order) for by_order in (False, True)}
            kept = slice(None if problem.full_model.operation_flows else 0)
            _BUILT[problem] = _Built(
                model=builder.model,
                row_size=builder.row_size,
                customer=builder.customer,
                items=items,
                columns=builder.columns[kept].copy(),
                most=builder.most[kept].copy(),
                pool_rows=builder.pool_rows,
            )
        return _BUILT[problem]


class PathFunction(LagrangianFunction):
    """After `finish_subgradient`, `usage` has the amount of each variable in the relaxed solution.

    Where there are operations, which may join periods, `columns` has its `Activities.column` and `upper` a
    bound on it. Elsewhere they are empty.
    """

    def __init__(self, problem: ProductProblem, work: Longs) -> None:
        self._graph = problem.graph
        self._total = problem.products.max_weight
        built = _built(problem)
        self._model = built.model
        self._row_size = built.row_size
        # A row with no bound, such as a pool's, is a difference of terms as large as its quantity.
        quantity = built.row_size * built.model.supply.weight.max(initial=1.0)
        self._row_reach = np.where(built.model.row_bound == 0, quantity, np.abs(built.model.row_bound))
        self._customer = built.customer
        self._items = built.items
        self._pool_rows = built.pool_rows
        self.columns = built.columns
        self.upper = built.most
        self.usage = np.zeros(len(self._model.cost))
        self._problem = problem
        none = np.zeros(0)
        self._cuts = PathCuts(new_cut_pool(self._graph, no_cuts(), False), np.zeros(0, np.int64), none, none)
        self._n_linked = int((self._model.supply.linking_row >= 0).sum())
        self.allowed, self.knapsack = problem.allowed.copy(), new_covering_knapsack(problem.graph, work)
        self._spaces: dict[bool, PathWorkspace] = {}

    @staticmethod
    def supports(features: Features) -> bool:
        return features.has_path_bound and not features.has_blocks

    @staticmethod
    def least_work_share(gap: float) -> float:
        return PRODUCT_TREE_SHARE

    def last_root_volume(self) -> VolumeParams | None:
        return ROOT_VOLUME if self.can_cut() else None

    def can_cut(self) -> bool:
        """The cuts take all that leaves or enters a site to be its throughput, which operations break."""
        problem = self._problem
        is_plain = problem.full_model.operation_flows is None
        return is_plain and problem.n_product_flows <= MANY_PRODUCT_FLOWS and can_cut(self._graph)

    def set_cuts(self, cuts: Cuts, averages_flows: bool) -> None:
        self._graph = graph = without_costs(self._graph)
        arc, weight = arcs_of_variables(graph, self._model, self._customer)
        kept = slice(None if averages_flows or len(cuts.bound) else 0)
        pool = new_cut_pool(without_costs(self._graph), cuts, averages_flows)
        self._cuts = PathCuts(pool, arc[kept], weight[kept], np.zeros(len(graph.tail)))
        self._spaces = {key: space._replace(cuts=self._cuts) for key, space in self._spaces.items()}

    def mean_flows(self) -> list[Floats]:
        return [self._cuts.pool.mean_flow]

    def violated_cuts(self, flows: Sequence[Floats], y_frac: Floats, work: Longs, seed: int) -> list[Cut]:
        return violated_cuts(self._graph, self._model, flows[0], y_frac, work, seed)

    def average_flows(self, alpha: float) -> None:
        """Take the last relaxed solution into the mean flows from which cuts are separated."""
        mean_flow = self._cuts.pool.mean_flow
        mean_flow += alpha * (self._cuts.flow[: len(mean_flow)] - mean_flow)

    def starts_far(self) -> bool:
        return True

    def linking_starts_far(self) -> bool:
        return True

    @property
    def n_linking(self) -> int:
        return self._n_linked * len(self._items[True].product)

    def can_disaggregate(self) -> bool:
        return 0 < self.n_linking <= MAX_LINKING_MULTIPLIERS

    def initial_multipliers(self) -> Multipliers:
        """Each order's cheapest supply, if every site ran full and spread its fixed cost over its output."""
        model, graph, space = self._model, self._graph, self._space(False)
        fixed, unit = model.cost[model.first_y :], model.cost[model.first_throughput : model.first_y]
        extra = np.maximum(fixed - fixed[graph.choice_start[graph.choice_site]], 0.0)
        full_load = unit + np.divide(
            extra, model.capacity, out=np.full(len(extra), np.inf), where=model.capacity > 0
        )
        price = np.nan_to_num(np.minimum.reduceat(full_load, graph.choice_start[:-1]), posinf=0.0)
        for at in np.flatnonzero(np.diff(model.energy_start)):
            price[at] += model.cost[model.energy_start[at] : model.energy_start[at + 1]].min()
        vector = np.zeros(len(self.step_scaling(False)))
        start = self.views(vector)
        start.site[: len(price)] = np.maximum(price - model.least_price, 0.0) * model.is_upstream
        pools = self._pool_rows
        if len(pools.node):
            worth = self._prices_without(model.supply.inflows[:, 3], start)[pools.node]
            start.row[pools.at_most] = np.maximum(np.nan_to_num(worth, posinf=0.0), 0.0)
        self.node_prices(start)

        site, order = np.repeat(np.arange(len(price)), np.diff(model.delivery_start)), model.delivery_order
        delivered = (
            model.cost[model.delivery_start[0] : model.delivery_start[-1]]
            + price[site] * model.order_weight[order]
        )
        start.order[:] = np.where(model.unserved >= 0, model.cost[model.unserved], INF)
        product = model.order_product[order]
        ready = space.paths.inflow_cost[DEPARTURE, site, product] - price[site] * model.order_weight[order]
        np.minimum.at(start.order, order, delivered + np.minimum(space.paths.handled[site, product], ready))
        start.order[(start.order > INF / 4) | (start.order < 0)] = 0.0
        return Multipliers.of(vector, disaggregated=False)

    def node_prices(self, trial: PathMultipliers) -> Floats:
        """(nodes,) the cost of a unit at the sites' nodes, where there are operations and no opening stock.

        It is inf where none can be had. `trial` has no linking multipliers.
        """
        inflows = self._model.supply.inflows[:, 3]
        return self._prices_without(inflows[self.columns[inflows] != NO_COLUMN], trial)

    def _prices_without(self, variables: Index, trial: PathMultipliers) -> Floats:
        barred = None
        if len(variables):
            barred = np.zeros(len(self.usage))
            barred[variables] = np.inf
        self.value_choices(trial, self.views(np.zeros(sum(part.size for part in trial))), barred)
        problem = self._problem.full_model
        prices = np.full(len(problem.balances.demand), np.inf)
        if flows := problem.operation_flows:
            paths = self._space(False).paths
            prices[flows.arrival] = prices[flows.use] = paths.arriving
            prices[flows.departure] = paths.leaving
        return np.where(prices < INF / 2, prices, np.inf)

    def step_scaling(self, disaggregated: bool) -> Floats:
        model, sites = self._model, np.zeros(self._graph.n_locations)
        sites[: len(model.is_upstream)] = (
            np.maximum.reduceat(model.capacity, self._graph.choice_start[:-1]) * model.is_upstream
        )
        linking = np.tile(self._items[True].amount, self._n_linked * disaggregated)
        size = np.concatenate(
            [sites, self._row_size, model.demand / model.order_weight, linking, self._cuts.pool.cuts.size]
        )
        return np.divide(1.0, size, out=np.zeros_like(size), where=size > 0)

    def views(self, vector: Floats) -> PathMultipliers:
        sizes = self._graph.n_locations, len(self._row_size), len(self._model.demand)
        first_cut = len(vector) - len(self._cuts.pool.cuts.bound)
        site, row, order, linking, cut = np.split(vector, [*np.cumsum(sizes), first_cut])
        return PathMultipliers(
            site, row, order, linking.reshape(-1, len(self._items[True].product) if len(linking) else 1), cut
        )

    def price_levels(self) -> list[tuple[Index, Floats]]:
        """The orders' prices, with and without those of the sites that supply others."""
        weights, sites = self._model.order_weight, np.flatnonzero(self._model.is_upstream)
        orders = self._graph.n_locations + len(self._row_size) + np.arange(len(weights))
        levels: list[tuple[Index, Floats]] = [(orders, weights)] if len(orders) else []
        if levels and len(sites):
            levels.insert(0, (np.append(sites, orders), np.append(np.ones(len(sites)), weights)))
        return levels

    def evaluate(self, state: VolumeState) -> tuple[float, float]:
        trial = state.trial
        value, gain = evaluate_paths(
            self._graph, self._model, self._space(len(trial.linking) > 0), trial, state.subgradient
        )
        return value - self._rounding(trial), gain

    def value_choices(
        self, trial: PathMultipliers, subgradient: PathMultipliers, added_cost: Floats | None = None
    ) -> float:
        """The first half of `evaluate`: it leaves v_c in the knapsack, and returns the rest of the value.

        `added_cost` is (variables,). It may not be negative on a lane between sites, nor on handling.
        """
        space = self._space(len(trial.linking) > 0)
        model = (
            self._model if added_cost is None else self._model._replace(cost=self._model.cost + added_cost)
        )
        return float(value_paths(self._graph, model, space, trial, subgradient)) - self._rounding(trial)

    def finish_subgradient(self, design: Ints, trial: PathMultipliers, subgradient: PathMultipliers) -> None:
        self.knapsack.design[:] = design
        finish_subgradient(self._graph, self._model, self._space(len(trial.linking) > 0), trial, subgradient)

    def _rounding(self, trial: PathMultipliers) -> float:
        model = self._model
        orders = (trial.order * model.demand).sum()
        rows = (trial.row * self._row_reach).sum() + self._total * trial.cut.sum()
        return 1e-13 * float(orders + self._total * trial.site.max() + rows)

    def iterate(self, state: VolumeState, goal: Round) -> None:
        iterate_paths(self._graph, self._model, self._space(len(state.trial.linking) > 0), state, goal)

    def _space(self, by_order: bool) -> PathWorkspace:
        if by_order not in self._spaces:
            model, items = self._model, self._items[by_order]
            n_sites, n_items = len(model.is_upstream), len(items.product)
            depth = 8 + n_sites + len(model.supply.component)
            arriving, handled, leaving = np.zeros((3, n_sites, n_items))
            paths = PathCosts(
                arriving,
                handled,
                leaving,
                np.zeros(n_sites),
                np.zeros(n_sites, bool),
                np.zeros((depth, 2), np.int64),
                np.zeros(depth),
                np.full((2, n_sites, len(model.supply.weight)), INF),
                np.zeros((2, n_sites, len(model.supply.weight)), np.int64),
                np.zeros(n_sites),
                np.zeros((len(model.supply.weight), n_sites)),
            )
            n_operations = np.diff(model.operations.start).max()
            sales = np.zeros(len(model.demand) + n_operations + n_items + 1, ITEM)
            self._spaces[by_order] = PathWorkspace(
                items,
                paths,
                self.knapsack,
                self.allowed,
                np.zeros(n_sites, bool),
                np.zeros(len(model.cost)),
                self.usage,
                np.zeros(len(model.supply.weight)),
                sales,
                np.zeros(n_sites, ITEM),
                np.zeros(len(sales) + n_sites, ITEM),
                new_core(),
                self._cuts,
            )
        return self._spaces[by_order]
