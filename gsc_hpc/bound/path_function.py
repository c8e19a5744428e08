"""The path relaxation as a `LagrangianFunction`: its workspaces, scaling and starting multipliers."""

import threading
from weakref import WeakKeyDictionary

import numpy as np

from gsc_hpc.bound.functions import LagrangianFunction
from gsc_hpc.bound.multipliers import Multipliers, limits_sites
from gsc_hpc.bound.path_model import PathModelBuilder
from gsc_hpc.config.constants import MAX_LINKING_MULTIPLIERS, PRODUCT_TREE_SHARE
from gsc_hpc.flow.design_space import Features
from gsc_hpc.flow.product_problem import ProductProblem
from gsc_hpc.kernels.continuous_knapsack import ITEM
from gsc_hpc.kernels.lagrangian.facility_subproblem import INF
from gsc_hpc.kernels.lagrangian.hyperpaths import Items, PathCosts
from gsc_hpc.kernels.lagrangian.knapsack_lp import new_covering_knapsack
from gsc_hpc.kernels.lagrangian.paths import (
    PathModel,
    PathMultipliers,
    PathWorkspace,
    evaluate_paths,
    finish_subgradient,
    iterate_paths,
    value_paths,
)
from gsc_hpc.kernels.lagrangian.volume import Round, VolumeState
from gsc_hpc.util.arrays import Floats, Index, Ints, Longs

_Built = tuple[PathModel, Floats, dict[bool, Items]]
_BUILT: WeakKeyDictionary[ProductProblem, _Built] = WeakKeyDictionary()  # once for each worker
_LOCK = threading.Lock()


def _built(problem: ProductProblem) -> _Built:
    with _LOCK:
        if problem not in _BUILT:
            builder = PathModelBuilder(problem.full_model, problem.products, problem.allowed)
            _BUILT[problem] = (
                builder.model,
                builder.row_size,
                {by_order: builder.items(by_order) for by_order in (False, True)},
            )
        return _BUILT[problem]


class PathFunction(LagrangianFunction):
    def __init__(self, problem: ProductProblem, work: Longs) -> None:
        self._graph, self._total = problem.graph, problem.products.max_weight
        self._model, self._row_size, self._items = _built(problem)
        self._n_linked = int((self._model.supply.linking_row >= 0).sum())
        self.allowed, self.knapsack = problem.allowed.copy(), new_covering_knapsack(problem.graph, work)
        self._spaces: dict[bool, PathWorkspace] = {}

    @staticmethod
    def supports(features: Features) -> bool:
        return features.has_path_bound and not features.has_blocks

    @staticmethod
    def least_work_share(gap: float) -> float:
        return PRODUCT_TREE_SHARE

    def starts_far(self) -> bool:
        return limits_sites(self._graph)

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
        vector, scratch = np.zeros((2, len(self.step_scaling(False))))
        start = self.views(vector)
        start.site[: len(price)] = np.maximum(price - model.least_price, 0.0) * model.is_upstream
        evaluate_paths(graph, model, space, start, self.views(scratch))

        site, order = np.repeat(np.arange(len(price)), np.diff(model.delivery_start)), model.delivery_order
        delivered = (
            model.cost[model.delivery_start[0] : model.delivery_start[-1]]
            + price[site] * model.order_weight[order]
        )
        start.order[:] = np.where(model.unserved >= 0, model.cost[model.unserved], INF)
        np.minimum.at(start.order, order, delivered + space.paths.handled[site, space.items.of_order[order]])
        start.order[(start.order > INF / 4) | (start.order < 0)] = 0.0
        return Multipliers.of(vector, disaggregated=False)

    def step_scaling(self, disaggregated: bool) -> Floats:
        model, sites = self._model, np.zeros(self._graph.n_locations)
        sites[: len(model.is_upstream)] = (
            np.maximum.reduceat(model.capacity, self._graph.choice_start[:-1]) * model.is_upstream
        )
        linking = np.tile(self._items[True].amount, self._n_linked * disaggregated)
        size = np.concatenate([sites, self._row_size, model.demand / model.order_weight, linking])
        return np.divide(1.0, size, out=np.zeros_like(size), where=size > 0)

    def views(self, vector: Floats) -> PathMultipliers:
        sizes = self._graph.n_locations, len(self._row_size), len(self._model.demand)
        site, row, order, linking = np.split(vector, np.cumsum(sizes))
        return PathMultipliers(
            site, row, order, linking.reshape(-1, len(self._items[True].product) if len(linking) else 1)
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

    def value_choices(self, trial: PathMultipliers, subgradient: PathMultipliers) -> float:
        """The first half of `evaluate`: it leaves v_c in the knapsack, and returns the rest of the value."""
        space = self._space(len(trial.linking) > 0)
        return float(value_paths(self._graph, self._model, space, trial, subgradient)) - self._rounding(trial)

    def finish_subgradient(self, design: Ints, trial: PathMultipliers, subgradient: PathMultipliers) -> None:
        self.knapsack.design[:] = design
        finish_subgradient(self._graph, self._model, self._space(len(trial.linking) > 0), trial, subgradient)

    def _rounding(self, trial: PathMultipliers) -> float:
        model = self._model
        orders = (trial.order * model.demand).sum()
        rows = (trial.row * np.abs(model.row_bound)).sum()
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
                np.zeros(n_sites, bool),
                np.zeros((depth, 2), np.int64),
                np.zeros(depth),
            )
            cost, usage = np.zeros((2, len(model.cost)))
            sales = np.zeros(len(model.demand) + n_items + 1, ITEM)
            self._spaces[by_order] = PathWorkspace(
                items,
                paths,
                self.knapsack,
                self.allowed,
                np.zeros(n_sites, bool),
                np.zeros(n_sites),
                cost,
                usage,
                sales,
            )
        return self._spaces[by_order]
