"""The one interface through which an island makes designs and improves them."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.flow.design_space import Features
from gsc_hpc.flow.solver import Solution
from gsc_hpc.kernels.genetic.generation import OperatorRates
from gsc_hpc.kernels.neighbourhood.error_model import ErrorModel
from gsc_hpc.search.operator_pool import Operator
from gsc_hpc.search.params import SearchParams
from gsc_hpc.search.population import Individual, SeenDesigns
from gsc_hpc.search.sampling_bias import SamplingBias
from gsc_hpc.util.arrays import Hashes, Ints, Longs


class Variation(Protocol):
    def initial(self) -> Ints | None: ...

    def child(
        self, parent1: Individual, parent2: Individual | None, crossed: float, mutated: float
    ) -> Ints | None: ...


class DesignEvaluator(Protocol):
    seen: SeenDesigns
    best: Solution | None
    passes: Callable[[Solution], bool]  # asked of each solution that is about to be `best`

    def evaluate(
        self, design: Ints | None, population: list[Individual], strength: float
    ) -> list[Individual]: ...

    def evaluate_child(
        self, design: Ints | None, population: list[Individual], operator: Operator, parents: list[Individual]
    ) -> list[Individual]: ...


class Tools(NamedTuple):
    """What an island works with for one epoch."""

    operators: Variation
    evaluator: DesignEvaluator
    # Designs to start the epoch with, given the island's elite and the epoch's work.
    construct: Callable[[list[Individual], int], list[Ints]] | None = None
    # The paper preset's offspring, given the population, the rates, their number and the hashes seen.
    whole_generation: Callable[[list[Individual], OperatorRates, int, Hashes], list[Individual]] | None = None


class Neighbourhood(Protocol):
    """Each is listed in `selection.NEIGHBOURHOODS`. It travels with every task, so it keeps nothing."""

    def supports(self, features: Features) -> bool: ...

    def new_error_model(self, context: WorkerContext) -> ErrorModel:
        """In which an island learns how far its estimates of moves err."""

    def equip(
        self,
        context: WorkerContext,
        params: SearchParams,
        bias: SamplingBias,
        rng: np.random.Generator,
        error_model: ErrorModel,
        work: Longs,
    ) -> Tools: ...
